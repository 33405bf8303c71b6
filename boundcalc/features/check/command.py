"""``boundcalc check``."""

from __future__ import annotations

import click

from boundcalc.base import progress
from boundcalc.commandline.options import (
    complete_id,
    constants_option,
    json_option,
    objective_option,
    run_options,
    symbol_options,
    used_flags,
)
from boundcalc.commandline.output import print_result
from boundcalc.features.catalogue.api import theorem, theorems
from boundcalc.features.catalogue.command import StatementCommand, own_option, source_options
from boundcalc.features.check import screen
from boundcalc.features.check.plans import RUN_OPTIONS
from boundcalc.features.check.result import VIOLATED, Check, CheckTable, worst

FOUND_VIOLATION = 1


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
@own_option
@source_options
@objective_option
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
    own: str | None,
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
        result = _check_all(constants, used_flags(values))
    else:
        result = theorem(name, constants=constants, like=like, own=own).check(**used_flags(values))
    page = screen.check(result, verbose=verbose) if isinstance(result, Check) else None
    print_result(result, as_json, page)
    if result.verdict == VIOLATED:
        raise SystemExit(FOUND_VIOLATION)
