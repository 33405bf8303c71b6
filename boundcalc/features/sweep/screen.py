"""The rows of a sweep, as a table to read, as LaTeX and as CSV."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Collection, Mapping, Sequence

from boundcalc.base.errors import InputError, unknown_name
from boundcalc.base.record import jsonable
from boundcalc.base.rounding import DOWN, NEAREST, UP
from boundcalc.display.page import Page, format_inputs, format_value
from boundcalc.display.tabular import latex_number, latex_text, tabular
from boundcalc.features.sweep.grid import Cell, is_text
from theorems.methods import Method
from theorems.symbols import QUANTITIES

Rows = Sequence[Mapping[str, Cell]]

_CHOICES = ("setting", "constants")


def _inputs(rows: Rows) -> list[str]:
    return [name for name in rows[0] if name in (*_CHOICES, *QUANTITIES)]


def _is_assumed(name: str, rows: Rows) -> bool:
    having = [row for row in rows if row[name] is not None and not row["refusal"]]
    return bool(having) and all(name in str(row["assumed"]).split() for row in having)


def _values(name: str, rows: Rows) -> set[Cell]:
    return {row[name] for row in rows} - {None}


def _usual_columns(rows: Rows) -> list[str]:
    """The inputs that vary, what each method costs by the paper and at best, and the decision."""
    varying = [n for n in _inputs(rows) if len(_values(n, rows)) > 1 and not _is_assumed(n, rows)]
    cost = "error" if "N" in rows[0] else "N"
    results = [f"{method}_{cost}" for method in (*Method, f"best_{Method.U}", f"best_{Method.WG}")]
    results = [name for name in results if name in rows[0] and _has_answers(name, rows)]
    if not _values("decision", rows):
        return [*varying, *results, "winner"]
    return [*varying, *results, "decision", "proved", *{"threshold"} & set(rows[0])]


def _has_answers(name: str, rows: Rows) -> bool:
    return bool(_values(_status_of(name), rows) - {"not-applicable"})


def _status_of(name: str) -> str:
    return f"{name.rpartition('_')[0]}_status"


def find_columns(columns: str | Sequence[str], available: Collection[str]) -> list[str]:
    """Columns by name, in any letter case. Text has commas between them."""
    known = {name.lower(): name for name in available}
    wanted = columns.replace(",", " ").split() if isinstance(columns, str) else columns
    if not wanted:
        raise InputError("columns is an empty list; name some, or leave it out")
    for name in wanted:
        if name.lower() not in known:
            raise unknown_name("column", name, available)
    return [known[name.lower()] for name in wanted]


def _chosen(rows: Rows, columns: Sequence[str] | None) -> list[str]:
    return _usual_columns(rows) if columns is None else find_columns(columns, rows[0])


def rounding_side(column: str) -> int:
    """Guarantees round up and lower bounds down, so that each stays true."""
    if column in QUANTITIES or not column.endswith(("_N", "_error")):
        return NEAREST
    return DOWN if "_lower_" in column or "_floor_" in column else UP


def _cell(row: Mapping[str, Cell], name: str) -> str:
    if row[name] is None and name in ("decision", "winner") and row["refusal"]:
        return "refused"
    if rounding_side(name) == UP and row[_status_of(name)] == "never":
        return "never"
    return format_value(row[name], 6 if name in QUANTITIES else 4, rounding_side(name))


def page(rows: Rows, columns: Sequence[str] | None = None) -> Page:
    if not rows:
        return Page().say("No rows.")
    names = _chosen(rows, columns)
    numeric = [index for index, name in enumerate(names) if not is_text(name)]
    cells = [[_cell(row, name) for name in names] for row in rows]
    result = Page().table(names, cells, numeric, unbroken=True)
    rest = {name: _values(name, rows) for name in _inputs(rows) if name not in names}
    fixed = {name: next(iter(values)) for name, values in rest.items() if len(values) == 1}
    assumed = [name for name in rest if _is_assumed(name, rows)]
    answered = [row for row in rows if not row["refusal"]]
    facts = {
        "Given": format_inputs(
            {name: value for name, value in fixed.items() if name not in assumed}
        ),
        "Assumed": format_inputs({name: fixed.get(name, "as its neighbour") for name in assumed}),
        "Numbers": "guarantees, under each statement's hypotheses"
        if all(row["guaranteed"] for row in answered)
        else "not every row is a guarantee; see the column guaranteed",
    }
    if any(name.startswith("best_") for name in names):
        facts["Columns"] = (
            "U is unclipped, WG clips the gradient, and NC clips only its noise. Columns that "
            "start with best_ have our best bounds, and the others the paper's."
        )
    if "proved" in names:
        facts["Proved"] = "whether clipping is proved better, and not only its bound"
    refusals = dict.fromkeys(str(row["refusal"]) for row in rows if row["refusal"])
    lines = [[label, fact] for label, fact in facts.items() if fact]
    return result.table(None, lines + [["Refused", each] for each in refusals])


def _latex_heading(name: str) -> str:
    if name in QUANTITIES:
        return f"${QUANTITIES[name].latex}$"
    parts = re.fullmatch(rf"(?:(best|unprojected)_)?({'|'.join(Method)})_(N|error|eta|lam)", name)
    if not parts:
        return name.replace("_", " ")
    kind, method, field = parts.groups()
    symbol = QUANTITIES["eps" if field == "error" else field].latex
    raised = rf"^{{\mathrm{{{kind}}}}}" if kind else ""
    return rf"${symbol}_{{\mathrm{{{method}}}}}{raised}$"


def _latex_cell(row: Mapping[str, Cell], name: str) -> str:
    text = _cell(row, name)
    is_words = text != "-" and isinstance(row[name], str | bool | None)
    return latex_text(text) if is_words else latex_number(text)


def latex(rows: Rows, columns: Sequence[str] | None = None) -> str:
    """A tabular that needs no package."""
    names = _chosen(rows, columns)
    layout = "".join("l" if is_text(name) else "r" for name in names)
    body = [[_latex_cell(row, name) for name in names] for row in rows]
    return tabular(layout, list(map(_latex_heading, names)), body)


def as_csv(rows: Rows) -> str:
    """Every digit of every cell. A missing one is empty."""
    buffer = io.StringIO()
    writer = csv.DictWriter(buffer, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(jsonable(list(rows)))
    return buffer.getvalue()
