"""``boundcalc curves``."""

from __future__ import annotations

import csv
import io
from functools import partial
from typing import Any

import click

from boundcalc.commandline.options import complete_id
from boundcalc.commandline.pictures import output_option, print_and_draw
from boundcalc.display.page import Page
from boundcalc.features.catalogue.command import (
    StatementCommand,
    own_option,
    source_options,
    statement_options,
)
from boundcalc.features.curves.api import curves
from boundcalc.features.curves.result import Curves


def _page(result: Curves, latex: bool, as_csv: bool) -> Page:
    if not as_csv:
        return Page().say(result.latex(), verbatim=True) if latex else result._page()
    text, table = io.StringIO(), result._table()
    csv.writer(text, lineterminator="\n").writerows([table, *zip(*table.values(), strict=True)])
    return Page().say(text.getvalue(), verbatim=True)


@click.command("curves", cls=StatementCommand)
@click.argument("bounds", metavar="ID...", nargs=-1, required=True, shell_complete=complete_id)
@click.option("--x", metavar="SYMBOL", help="The symbol that varies.  [default: N]")
@click.option("--x-range", metavar="LOW:HIGH", help="Its two ends.")
@click.option("--points", metavar="K", help="The number of points.  [default: 200]")
@click.option("--for", "solve_for", metavar="SYMBOL", help="Draw this symbol's solved value: N.")
@click.option("--minimise", "--minimize", metavar="SYMBOL", help="Tune this symbol, such as eta.")
@own_option
@click.option("--latex", is_flag=True, help="Print the table as LaTeX.")
@click.option("--csv", "as_csv", is_flag=True, help="Print every point as CSV.")
@output_option
@source_options
@statement_options
def curves_command(bounds: tuple[str, ...], latex: bool, as_csv: bool, **values: Any) -> None:
    """Tabulate or draw any entries and formulas against one symbol, with their crossings.

    A single bound also shows its terms. Each ID may be the paper's number, or a formula in quotes.
    """
    if latex + as_csv + values["as_json"] > 1:
        raise click.UsageError("give one of --latex, --csv and --json")
    print_and_draw(partial(curves, *bounds), values, [], partial(_page, latex=latex, as_csv=as_csv))
