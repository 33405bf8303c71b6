"""``boundcalc fit``."""

from __future__ import annotations

from functools import partial

import click

from boundcalc.api.log_fits import fit
from boundcalc.cli.options import Command, json_option, log_options, symbol_options
from boundcalc.cli.pictures import output_option, report


@click.command("fit", cls=Command)
@click.argument("file")
@symbol_options(["p", "lam"], others=False)
@log_options
@output_option
@json_option
def fit_command(file: str, **values: str | bool | None) -> None:
    """Show what thresholds would clip in a log of gradient norms, and estimate its tail and scales.

    FILE is console output, CSV, JSON, JSON Lines, a number per line, a TensorBoard event file or
    run folder, an MLflow metric, .npy or Parquet, gzipped or not. Use - for standard input.
    """
    report(partial(fit, file), values, [file])
