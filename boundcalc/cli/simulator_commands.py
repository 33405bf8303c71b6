"""``boundcalc simulate`` and ``check``."""

from __future__ import annotations

import click

from boundcalc.api.catalogue import theorem, theorems
from boundcalc.api.checking import Check, CheckTable
from boundcalc.api.simulating import simulate
from boundcalc.base import progress
from boundcalc.checks.outcome import VIOLATED, worst
from boundcalc.checks.plans import RUN_OPTIONS
from boundcalc.cli.catalogue_commands import StatementCommand, source_options
from boundcalc.cli.options import (
    Command,
    complete_id,
    constants_option,
    given,
    json_option,
    noise_options,
    run_options,
    symbol_options,
)
from boundcalc.cli.output import emit
from boundcalc.cli.pictures import output_option, report
from boundcalc.render import simulations

FOUND_VIOLATION = 1

_dim = click.option("--dim", metavar="D", help="Dimension.  [default: 1]")
_objective = click.option(
    "--objective", metavar="NAME", help="convex: nonsmooth, smooth or linear."
)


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
@_dim
@_objective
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
    report(simulate, values, [])


def _check_all(constants: str, options: dict[str, str]) -> CheckTable:
    if extra := sorted(set(options) - set(RUN_OPTIONS)):
        raise click.UsageError(f"--all uses each check's own inputs; leave out {', '.join(extra)}")
    entries, checks = theorems(constants=constants), []
    for entry in entries:
        checks.append(entry.check(**options))
        progress.report("checks", len(checks) / len(entries))
    return CheckTable(worst(each.verdict for each in checks), checks)


@click.command("check", cls=StatementCommand)
@click.argument("name", metavar="ID", required=False, shell_complete=complete_id)
@click.option("--all", "everything", is_flag=True, help="Check every statement, as a table.")
@click.option(
    "--like",
    metavar="ID",
    shell_complete=complete_id,
    help="For a formula of your own: the entry that it replaces.",
)
@source_options
@_objective
@click.option("--signal", metavar="X", help="convex: the slope.  [default for linear: the hardest]")
@click.option(
    "--estimator",
    metavar="NAME",
    help="Insist on plain trials, or on a rare estimator: plain or rare.",
)
@run_options
@click.option("--verbose", is_flag=True, help="Add the estimator, and every further comparison.")
@symbol_options(["dim"])
@constants_option
@json_option
def check_command(
    name: str | None,
    everything: bool,
    like: str | None,
    verbose: bool,
    constants: str,
    as_json: bool,
    **values: str | None,
) -> None:
    """Test a statement against exact laws and simulation. A violation exits with status 1.

    Values that you leave out are assumed, and shown. With no --noise, it tries the hardest laws
    that we know, and says which was worst. With --eps, that error is tested in place of the bound.
    ID may also be the paper's number or label.
    """
    if everything == (name is not None):
        raise click.UsageError("give one ID, or --all")
    result: Check | CheckTable
    if everything:
        result = _check_all(constants, given(values))
    else:
        result = theorem(name, constants=constants, like=like).check(**given(values))
    page = simulations.check(result, verbose=verbose) if isinstance(result, Check) else None
    emit(result, as_json, page)
    if result.verdict == VIOLATED:
        raise SystemExit(FOUND_VIOLATION)
