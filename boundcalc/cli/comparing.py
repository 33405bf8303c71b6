"""``boundcalc compare``."""

from __future__ import annotations

from typing import Any

import click

from boundcalc.cli.options import Command, constants_option, given, json_option, symbol_options
from boundcalc.cli.output import emit
from boundcalc.compare.problem import OPTIONAL, REQUEST, SCALES
from boundcalc.compare.run import compare

_SHOWN = dict.fromkeys(
    [
        *REQUEST,
        *(name for table in (SCALES, OPTIONAL) for names in table.values() for name in names),
    ]
)


@click.command("compare", cls=Command)
@click.option(
    "--setting",
    default="convex",
    show_default=True,
    metavar="NAME",
    help="convex, mean or quadratic.",
)
@symbol_options(_SHOWN)
@constants_option
@json_option
def compare_command(as_json: bool, **values: Any) -> None:
    """Compare the guarantees of averaged SGD with and without clipping.

    --p and --delta are required. Give --eps (default 0.01) for sample sizes, or --N for errors.
    A scale that is left out copies its nearest neighbour, or is 1, and is shown as assumed.
    """
    emit(compare(**given(values)), as_json)
