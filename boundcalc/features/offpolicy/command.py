"""``boundcalc offpolicy``."""

from __future__ import annotations

from typing import Any

import click

from boundcalc.commandline.options import Command, json_option, run_options, symbol_options
from boundcalc.commandline.pictures import output_option, print_and_draw
from boundcalc.features.offpolicy.api import offpolicy


@click.command("offpolicy", cls=Command)
@click.option("--source", metavar="FILE", help="The logging policy's impressions.")
@click.option("--items", metavar="FILE", help="The item file, with item_id and the feature.")
@click.option("--target", metavar="FILE", help="The uniform policy's impressions.")
@click.option("--feature", metavar="NAME", help="The items' category.  [default: item_feature_1]")
@symbol_options(["eta", "lam", "N"], others=False)
@run_options
@output_option
@json_option
def offpolicy_command(**values: Any) -> None:
    """Run the paper's click-prediction experiment on logs in the Open Bandit format.

    With no files it runs on a generated log. A step or threshold that is left out is chosen on
    separate source-only runs. N defaults to 262,144 and the trials to 512.
    """
    print_and_draw(offpolicy, values, [values[name] for name in ("source", "items", "target")])
