"""``boundcalc sweep``."""

from __future__ import annotations

import click

from boundcalc.commandline.options import Command, json_option, symbol_options
from boundcalc.commandline.output import print_message, print_result
from boundcalc.display.page import Page
from boundcalc.engine.cases import in_order
from boundcalc.features.compare.settings import SYMBOLS
from boundcalc.features.sweep import grid, screen


@click.command("sweep", cls=Command)
@click.option(
    "--setting",
    default="convex",
    show_default=True,
    metavar="LIST",
    help="convex, mean, quadratic.",
)
@symbol_options(SYMBOLS)
@click.option(
    "--constants",
    default="explicit",
    show_default=True,
    metavar="LIST",
    help="explicit or tight (guarantees), unit (the paper's orders).",
)
@click.option("--columns", metavar="LIST", help="The columns to print. --csv names them all.")
@click.option("--workers", metavar="K", help="Local worker processes.  [default: 1]")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
@click.option("--latex", is_flag=True, help="Print a LaTeX tabular.")
@json_option
def sweep_command(
    setting: str,
    constants: str,
    columns: str | None,
    workers: str | None,
    as_csv: bool,
    latex: bool,
    as_json: bool,
    **values: str | None,
) -> None:
    """Compare every combination of some inputs, one row each.

    The flags are those of compare, and each takes a list with commas:
    boundcalc sweep --p 2.5,3 --delta 1e-3,1e-6
    """
    if [as_csv, latex, as_json].count(True) > 1:
        raise click.UsageError("choose one of --csv, --latex and --json")
    asked = {"setting": setting, "constants": constants, **{k: values[k] for k in in_order(values)}}
    names = None
    if columns is not None:  # a misspelt name is refused before the work
        names = screen.find_columns(columns, grid.columns(grid.combinations(asked)))
    rows = grid.rows(asked, workers)
    picked = [{name: row[name] for name in names or row} for row in rows]
    if as_csv:
        click.get_current_context().obj.close()  # the progress bar
        click.echo(screen.as_csv(picked), nl=False)
    elif latex:
        print_result(picked, False, Page().say(screen.latex(rows, names), verbatim=True))
    else:
        print_result(picked, as_json, None if as_json else screen.page(rows, names))
    if warning := grid.refusal_warning(rows):
        print_message(f"Warning: {warning}")
