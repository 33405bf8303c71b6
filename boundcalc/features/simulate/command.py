"""``boundcalc simulate``."""

from __future__ import annotations

import click

from boundcalc.commandline.options import (
    Command,
    json_option,
    noise_options,
    objective_option,
    run_options,
    symbol_options,
)
from boundcalc.commandline.pictures import output_option, print_and_draw
from boundcalc.features.simulate.api import simulate


@click.command("simulate", cls=Command)
@click.option(
    "--model", metavar="NAME", help="mean, convex, quadratic, epochs or lsa.  [default: mean]"
)
@click.option(
    "--method", "--methods", metavar="LIST", help="Any of U, WG, NC and DC.  [default: U,WG]"
)
@noise_options
@symbol_options(
    ["N", "lam", "eta", "p", "delta", "D", "R_0", "H", "mu", "L", "Xi", "gamma", "k_0"],
    others=False,
)
@click.option("--dim", metavar="D", help="Dimension.  [default: 1]")
@objective_option
@click.option("--signal", metavar="X", help="mean, convex: norm of the true gradient.")
@click.option(
    "--average", metavar="WHEN", help="before (the default) or after each update, or none."
)
@click.option("--epochs", metavar="S", help="epochs: how many doubling epochs share N.")
@click.option("--lengths", metavar="LIST", help="epochs: their lengths, in place of N.")
@click.option(
    "--anchor-batch", metavar="B", help="DC: gradients per anchor; 0 is exact.  [default: 256]"
)
@click.option("--plant", metavar="X", help="An outlier that replaces one step's noise.")
@click.option("--plant-at", metavar="K", help="That step, from 1.  [default: a random one]")
@click.option("--quantiles", metavar="LIST", help="Levels to report.  [default: 0.5,0.95,0.99]")
@run_options
@output_option
@json_option
def simulate_command(**values: str | None) -> None:
    """Run SGD, clipped or not, on common random numbers.

    Without --lam or --eta, it uses the theorems' tuning at --p (default 3) and --delta (0.05).
    With --D inf, the model convex does not project. With -o, it draws the quantiles over N.
    """
    print_and_draw(simulate, values, [])
