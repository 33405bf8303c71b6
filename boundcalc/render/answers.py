"""Evaluations and solutions."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from boundcalc.base import printing
from boundcalc.base.rounding import DOWN, UP
from boundcalc.render.page import Page, input_rows, listed, shown, words
from boundcalc.solve.results import Evaluation, Solution, Value
from theorems.symbols import QUANTITIES, Quantity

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
    gap = "\n" if getattr(value, "ndim", 0) else " "
    page = Page().say(f"{result.id}:{gap}{answer}", strong=True, verbatim=True)
    for title, parts in (("term", result.terms), ("also", result.extras)):
        rows = [[words(name), shown(part, 6, result.side)] for name, part in parts.items()]
        page.table([title, "value"], rows if len(rows) > 1 or title == "also" else [], right=[1])
    return page.table(None, _facts(result) + [["Note", note] for note in result.notes])


def _inequality(declared: Quantity, low: Value, high: Value) -> str:
    """One piece of a set. An open end of the symbol's domain is strict, an infinite one unsaid."""
    name, least, most = declared.name, shown(low, DIGITS, UP), shown(high, DIGITS, DOWN)
    above = "" if low == declared.low and not declared.low_closed else "="
    below = "" if high == declared.high else "="
    if str(low) == "-inf":
        return f"every {name}" if str(high) == "inf" else f"{name} <{below} {most}"
    if str(high) == "inf":
        return f"{name} >{above} {least}"
    if low == high and above == below:
        return f"{name} = {least}"
    return f"{least} <{above} {name} <{below} {most}"


class _Limit(NamedTuple):
    relation: str
    formula: sp.Expr
    when: sp.Basic | None  # the range of p


def _limits(result: Solution) -> list[_Limit]:
    """Each end and case of a closed form, but for the ends of the symbol's domain."""
    declared, rows = QUANTITIES[result.symbol], []
    for relation, end in zip((">=", "<="), result.intervals[0], strict=True):
        if end not in (declared.low, declared.high, sp.oo, -sp.oo):
            cases = end.args if isinstance(end, sp.Piecewise) else [(end, None)]
            rows += [_Limit(relation, printing.shortened(limit), when) for limit, when in cases]
    return rows


def _closed_form(result: Solution) -> str:
    rows, lines = _limits(result), []
    for relation, limit, when in rows:
        case = "" if when is None else f"For {printing.text(when)}:  "
        lines.append(f"{case}{result.symbol} {relation} {printing.text(limit)}")
    used = printing.shorthand_in(row.formula for row in rows)
    return "\n".join(lines + [f"where {s} = {printing.text(value)}" for s, value in used.items()])


def solution(result: Solution) -> Page:
    page, never = Page(), str(result.status) == "never"
    if not isinstance(result.status, str):
        page.say(f"{result.id}: least {result.symbol}\n{result.value}", verbatim=True)
    elif result.status == "solved":
        pieces = [_inequality(QUANTITIES[result.symbol], *ends) for ends in result.intervals]
        page.say(f"{result.id}: {' or '.join(pieces)}", strong=True)
    elif result.expression is None:
        page.say(f"{result.id}: {'never' if never else 'no closed form'}", strong=True)
    else:
        kind = "sufficient condition" if result.sufficient else "closed form"
        page.say(f"{result.id}: {kind}", strong=True).say(_closed_form(result), verbatim=True)
    reason = [["Reason" if never else "Note", result.reason]] if result.reason else []
    return page.table(None, reason + _facts(result))


def solution_latex(result: Solution) -> str:
    tex, rows = printing.latex, _limits(result)
    name, signs = QUANTITIES[result.symbol].latex, {">=": r"\ge", "<=": r"\le"}
    lines = [r"& \text{Sufficient, not sharp:}"] if result.sufficient else []
    lines += [
        f"& {name} {signs[sign]} {tex(limit)}"
        + (rf" \quad \text{{for }} {tex(when)}" if when is not None else "")
        for sign, limit, when in rows
    ]
    used = printing.shorthand_in(row.formula for row in rows)
    lines += [rf"& \text{{where }} {tex(s)} = {tex(value)}" for s, value in used.items()]
    return r"\begin{aligned}" + r" \\ ".join(lines) + r"\end{aligned}"
