"""Evaluations and solutions."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from boundcalc.base import printing
from boundcalc.base.quantities import declaration
from boundcalc.base.rounding import DOWN, UP
from boundcalc.render.page import Page, input_rows, listed, shown, words
from boundcalc.solve.results import Evaluation, Solution, Value
from theorems.symbols import Quantity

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
    lead: str  # "or", where another piece of the set begins
    relation: str
    formula: sp.Expr
    when: sp.Basic | None  # the range of p


def _limits(result: Solution) -> list[_Limit]:
    """Each end and case of a closed form, but for the ends of the symbol's domain."""
    declared, rows = declaration(result.symbol), []
    unsaid = (declared.low, declared.high, sp.oo, -sp.oo)
    for index, ends in enumerate(result.intervals):
        lead = "or " if index else ""
        for relation, end in zip((">=", "<="), ends, strict=True):
            for limit, when in end.args if isinstance(end, sp.Piecewise) else [(sp.S(end), None)]:
                if limit not in unsaid:
                    rows.append(_Limit(lead, relation, printing.shortened(limit), when))
                    lead = ""
    return rows


def _shorthand(result: Solution) -> dict[sp.Symbol, sp.Expr]:
    stated = [part for each in result.conditions for part in each.atoms(sp.Rel)]
    return printing.shorthand_in(
        [*(row.formula for row in _limits(result)), *map(printing.shortened, stated)]
    )


def _closed_form(result: Solution) -> str:
    lines = []
    for lead, relation, limit, when in _limits(result):
        case = "" if when is None else f"For {printing.text(when)}:  "
        lines.append(f"{lead}{case}{result.symbol} {relation} {printing.text(limit)}")
    meanings = [f"where {s} = {printing.text(value)}" for s, value in _shorthand(result).items()]
    return "\n".join((lines or [f"every {result.symbol}"]) + meanings)


def solution(result: Solution) -> Page:
    page, never = Page(), str(result.status) == "never"
    if not isinstance(result.status, str):
        page.say(f"{result.id}: least {result.symbol}\n{result.value}", verbatim=True)
    elif result.status == "solved":
        pieces = [_inequality(declaration(result.symbol), *ends) for ends in result.intervals]
        page.say(f"{result.id}: {' or '.join(pieces)}", strong=True)
    elif result.expression is None:
        page.say(f"{result.id}: {'never' if never else 'no closed form'}", strong=True)
    else:
        kind = "sufficient condition" if result.sufficient else "closed form"
        page.say(f"{result.id}: {kind}", strong=True).say(_closed_form(result), verbatim=True)
    reason = [["Reason" if never else "Note", result.reason]] if result.reason else []
    return page.table(None, reason + _facts(result) + [["Note", note] for note in result.notes])


def solution_latex(result: Solution) -> str:
    tex, signs = printing.latex, {">=": r"\ge", "<=": r"\le"}
    name = tex(declaration(result.symbol).symbol)
    lines = [r"& \text{Sufficient, not sharp:}"] if result.sufficient else []
    for lead, relation, limit, when in _limits(result):
        start = rf"\text{{{lead}}} " if lead else ""
        case = "" if when is None else rf" \quad \text{{for }} {tex(when)}"
        lines.append(f"& {start}{name} {signs[relation]} {tex(limit)}{case}")
    lines = lines or [rf"& \text{{every }} {name}"]
    stated = (tex(printing.shortened(each)) for each in result.conditions)
    lines += [rf"& \text{{provided that }} {each}" for each in stated]
    lines += [rf"& \text{{where }} {tex(s)} = {tex(v)}" for s, v in _shorthand(result).items()]
    return r"\begin{aligned}" + r" \\ ".join(lines) + r"\end{aligned}"
