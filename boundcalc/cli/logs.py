"""``boundcalc fit`` and ``offpolicy``."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import click

from boundcalc.cli.options import Command, json_option, log_options, run_options, symbol_options
from boundcalc.cli.output import emit
from boundcalc.data.experiment import offpolicy
from boundcalc.data.fitting import fit
from boundcalc.plots import files

_output = click.option(
    "-o", "--output", metavar="FILE", help="Draw to .png, .svg or .pdf; .csv gets the numbers."
)


def _report(work: Callable[..., Any], values: dict[str, Any], inputs: Sequence[Any]) -> None:
    """The result is printed before it is drawn, so a failed write does not lose it."""
    output, as_json = values.pop("output"), values.pop("as_json")
    path = files.destination(output, *inputs) if output is not None else None
    result = work(**{name: value for name, value in values.items() if value is not None})
    emit(result, as_json)
    if path:
        files.save(path, result.plot, lambda: result._picture().table(result))
        click.echo(f"Wrote {output}", err=True)


@click.command("fit", cls=Command)
@click.argument("file")
@symbol_options(["p"], others=False)
@log_options
@_output
@json_option
def fit_command(file: str, **values: Any) -> None:
    """Estimate the tail index, p, G_2 and G_p from a log of gradient norms.

    FILE is CSV, TSV, JSON, JSON Lines, a number per line, .npy or Parquet, gzipped or not. Use -
    for standard input.
    """
    _report(lambda **options: fit(file, **options), values, [file])


@click.command("offpolicy", cls=Command)
@click.option("--source", metavar="FILE", help="The logging policy's impressions.")
@click.option("--items", metavar="FILE", help="The item file, with item_id and the feature.")
@click.option("--target", metavar="FILE", help="The uniform policy's impressions.")
@click.option("--feature", metavar="NAME", help="The items' category.  [default: item_feature_1]")
@symbol_options(["eta", "lam", "N"], others=False)
@run_options
@_output
@json_option
def offpolicy_command(**values: Any) -> None:
    """Run the paper's click-prediction experiment on logs in the Open Bandit format.

    With no files it runs on a generated log. A step or threshold that is left out is chosen on
    separate source-only runs. N defaults to 262,144 and the trials to 512.
    """
    _report(offpolicy, values, [values[name] for name in ("source", "items", "target")])
