"""``boundcalc forecast``."""

from __future__ import annotations

from typing import Any

import click

from boundcalc.commandline.options import Command, json_option, run_options
from boundcalc.commandline.pictures import output_option, print_and_draw
from boundcalc.features.forecast.api import forecast


@click.command("forecast", cls=Command)
@click.argument("data", metavar="[FILE]", required=False)
@click.option("--y", metavar="COLUMN", help="The column to predict.")
@click.option("--x", metavar="A,B", help="The features.  [default: every other column]")
@click.option("--drop", metavar="A,B", help="Columns to leave out.")
@click.option(
    "--loss",
    metavar="NAME",
    help="squared, logistic, poisson, or a convex formula in the score z and the target y.  "
    "[default: squared]",
)
@click.option("--weight", metavar="COLUMN", help="A factor on each row's loss.")
@click.option("--ridge", metavar="X", help="Add X/2 times the squared coefficients to the loss.")
@click.option("--raw", is_flag=True, help="Do not standardise the numeric features.")
@click.option("--batch-size", metavar="B", help="Rows in each step.  [default: 1]")
@click.option("--N", "--steps", "N", metavar="N", help="Steps to take.  [default: one pass]")
@click.option(
    "--lam",
    "--lambda",
    "--max-grad-norm",
    "lam",
    metavar="X,Y",
    help="Your clipping threshold, and any more to add to the table.",
)
@click.option("--eta", "--lr", "eta", metavar="X", help="The step size.  [default: tuned]")
@click.option("--decay", metavar="K", help="Multiply step k by (1 + k/K)^-0.6.")
@click.option("--test", metavar="FILE", help="Held-out rows, whose loss is reported too.")
@click.option("--decimal", metavar="MARK", help="The file's decimal mark, where it is in doubt.")
@run_options
@click.option("--verbose", is_flag=True, help="Show every simulated N, and all coefficients.")
@output_option
@json_option
def forecast_command(verbose: bool, **values: Any) -> None:
    """On your own data, does clipping help, and for how many steps?

    FILE is a CSV or Parquet table, to which averaged SGD fits a linear model. Without one, a table
    is generated. For each threshold, a formula gives where the run ends up and how long it stays
    ahead of no clipping, and a simulation checks that.

    The simulation makes 100 runs, of as many steps as about 15 seconds allow. With --trials it
    goes all the way to N, and --trials 0 skips it.
    """
    print_and_draw(
        forecast, values, [values["data"], values["test"]], lambda found: found._page(verbose)
    )
