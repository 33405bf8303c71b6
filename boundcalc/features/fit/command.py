"""``boundcalc fit``."""

from __future__ import annotations

from functools import partial

import click

from boundcalc.commandline.options import Command, json_option, log_options, symbol_options
from boundcalc.commandline.pictures import output_option, print_and_draw
from boundcalc.features.fit import screen
from boundcalc.features.fit.api import fit


@click.command("fit", cls=Command)
@click.argument("file")
@symbol_options(["lam", "eta", "N", "p"], others=False)
@log_options
@output_option
@click.option("--verbose", is_flag=True, help="Add the percentiles, the tail and the scales.")
@json_option
def fit_command(file: str, verbose: bool, **values: str | bool | None) -> None:
    """Say from a log of gradient norms whether to clip, and at what threshold.

    Give your own --max-grad-norm to be told whether to keep, raise or lower it. The advice is for
    --steps, or else for as many steps as the log spans. With --lr it also gives the learning rate.

    FILE is console output, CSV, JSON, JSON Lines, a number per line, a TensorBoard event file or
    run folder, an MLflow metric or database, .npy or Parquet, gzipped or not. Use - for standard
    input.
    """
    print_and_draw(partial(fit, file), values, [file], partial(screen.fit, verbose=verbose))
