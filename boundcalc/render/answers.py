"""Evaluations and solutions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from boundcalc.base import printing
from boundcalc.base.rounding import DOWN, UP
from boundcalc.render.page import Page, input_rows, listed, shown, words
from theorems.symbols import QUANTITIES

if TYPE_CHECKING:
    from boundcalc.solve.scalar.evaluation import Evaluation
    from boundcalc.solve.scalar.inversion import Solution

DIGITS = 11


def _facts(result: Evaluation | Solution) -> list[list[str]]:
    rows = [["Tuning", listed(result.tuning)]] if result.tuning else []
    rows += input_rows(result.inputs, result.assumed)
    return [*rows, ["Standing", f"{result.constants} constants; {result.meaning}"]]


def evaluation(result: Evaluation) -> Page:
    value = result.value
    if isinstance(value, bool):
        answer = "holds" if value else "does not hold"
    elif isinstance(value, tuple):
        answer = f"from {shown(value[0], DIGITS, UP)} to {shown(value[1], DIGITS, DOWN)}"
    else:
        answer = "empty" if value is None else shown(value, DIGITS, result.side)
    matrix = bool(getattr(value, "ndim", 0))
    page = Page().say(
        f"{result.id}:{chr(10) if matrix else ' '}{answer}", strong=True, verbatim=True
    )
    for title, parts in (("term", result.terms), ("also", result.extras)):
        rows = [[words(name), shown(part, 6, result.side)] for name, part in parts.items()]
        page.table([title, "value"], rows if len(rows) > 1 or title == "also" else [], right=[1])
    return page.table(None, _facts(result) + [["Note", note] for note in result.notes])


def _pieces(result: Solution) -> list[list[tuple[Any, bool] | None]]:
    """Each interval's ends as (end, strict), or ``None`` for an end that says nothing."""
    declared = QUANTITIES[result.symbol]
    pieces = []
    for low, high in result.intervals:
        ends: list[tuple[Any, bool] | None] = [(low, False), (high, False)]
        if str(low) in ("-inf", "-oo") or (low == declared.low and not declared.low_closed):
            ends[0] = None if result.status == "symbolic" or declared.low is None else (low, True)
        if str(high) in ("inf", "oo") or high == declared.high:
            ends[1] = None if result.status == "symbolic" or declared.high is None else (high, True)
        if result.status == "symbolic" and low == declared.low:
            ends[0] = None
        pieces.append(ends)
    return pieces


def _inequality(name: str, ends: list[tuple[Any, bool] | None]) -> str:
    low, high = (
        end and (shown(end[0], DIGITS, side), "" if end[1] else "=")
        for end, side in zip(ends, (UP, DOWN), strict=True)
    )
    if low and high:
        same = ends[0] == ends[1]
        return f"{name} = {low[0]}" if same else f"{low[0]} <{low[1]} {name} <{high[1]} {high[0]}"
    if low:
        return f"{name} >{low[1]} {low[0]}"
    return f"{name} <{high[1]} {high[0]}" if high else f"every {name}"


def _closed_rows(result: Solution) -> list[tuple[str, Any, Any]]:
    """(relation, limit, range of p) for each end and case of a closed form."""
    rows = []
    for sign, end in zip((">=", "<="), _pieces(result)[0], strict=True):
        if end:
            cases = end[0].args if end[0].is_Piecewise else [(end[0], None)]
            rows += [(sign, printing.shortened(limit), when) for limit, when in cases]
    return rows


def solution(result: Solution) -> Page:
    page, name = Page(), result.symbol
    if not isinstance(result.status, str):
        page.say(f"{result.id}: least {name}\n{result.value}", verbatim=True)
    elif result.status == "solved":
        answer = " or ".join(_inequality(name, ends) for ends in _pieces(result))
        page.say(f"{result.id}: {answer}", strong=True)
    elif result.expression is None:
        page.say(
            f"{result.id}: {'never' if result.status == 'never' else 'no closed form'}", strong=True
        )
    else:
        rows = _closed_rows(result)
        page.say(
            f"{result.id}: {'sufficient condition' if result.sufficient else 'closed form'}",
            strong=True,
        )
        lines = [
            (f"For {printing.text(when)}:  " if when is not None else "")
            + f"{name} {sign} {printing.text(limit)}"
            for sign, limit, when in rows
        ]
        used = printing.shorthand_in(limit for _, limit, _ in rows)
        lines += [f"where {s} = {printing.text(value)}" for s, value in used.items()]
        page.say("\n".join(lines), verbatim=True)
    return page.table(
        None,
        (
            [
                [
                    "Reason"
                    if result.status is not None and str(result.status) == "never"
                    else "Note",
                    result.reason,
                ]
            ]
            if result.reason
            else []
        )
        + _facts(result),
    )


def solution_latex(result: Solution) -> str:
    tex, rows = printing.latex, _closed_rows(result)
    name, signs = QUANTITIES[result.symbol].latex, {">=": r"\ge", "<=": r"\le"}
    lines = [r"& \text{Sufficient, not sharp:}"] if result.sufficient else []
    lines += [
        f"& {name} {signs[sign]} {tex(limit)}"
        + (rf" \quad \text{{for }} {tex(when)}" if when is not None else "")
        for sign, limit, when in rows
    ]
    used = printing.shorthand_in(limit for _, limit, _ in rows)
    lines += [rf"& \text{{where }} {tex(s)} = {tex(value)}" for s, value in used.items()]
    return r"\begin{aligned}" + r" \\ ".join(lines) + r"\end{aligned}"
