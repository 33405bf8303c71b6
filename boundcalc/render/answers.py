"""Evaluations and solutions."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import AbstractContextManager

import sympy as sp

from boundcalc.base import printing
from boundcalc.base.errors import InputError
from boundcalc.base.quantities import declaration
from boundcalc.base.rounding import DOWN, UP
from boundcalc.render.page import Page, input_rows, listed, shown, words
from boundcalc.render.typesetting import layout, merging, tree, writing
from boundcalc.render.typesetting.arranging import Arranger, number
from boundcalc.render.typesetting.layout import Row
from boundcalc.render.typesetting.merging import Passage, Remark
from boundcalc.render.typesetting.tree import SIGNS, Node, Shape, related
from boundcalc.solve.results import Evaluation, Solution, Span, Value
from boundcalc.solve.symbolic.budget import limited
from boundcalc.solve.symbolic.ranges import Range
from theorems.patient import ALGEBRA
from theorems.records import above, at_least, at_most, below, bounds_on_p
from theorems.symbols import Quantity, p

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
    copied = gap == "\n" or isinstance(value, sp.Basic)
    page = Page().say(f"{result.id}:{gap}{answer}", strong=True, verbatim=copied)
    for title, parts in (("term", result.terms), ("also", result.extras)):
        rows = [[words(name), shown(part, 6, result.side)] for name, part in parts.items()]
        page.table([title, "value"], rows if len(rows) > 1 or title == "also" else [], right=[1])
    return page.table(None, _facts(result) + [["Note", note] for note in result.notes])


def _piece(declared: Quantity, low: Value, high: Value, strict: tuple[bool, bool]) -> Node:
    """One piece of a set. An open end of the symbol's domain is strict, an infinite one unsaid."""
    name = Arranger([declared.symbol])(declared.symbol)
    least, most = number(shown(low, DIGITS, UP)), number(shown(high, DIGITS, DOWN))
    after = "" if strict[0] or (low == declared.low and not declared.low_closed) else "="
    before = "" if strict[1] or high == declared.high else "="
    if str(low) == "-inf":
        return (
            tree.phrase("every", name) if str(high) == "inf" else related(name, f"<{before}", most)
        )
    if str(high) == "inf":
        return related(name, f">{after}", least)
    if low == high and after == before:
        return related(name, "==", least)
    return tree.node(Shape.CHAIN, least, SIGNS[f"<{after}"], name, SIGNS[f"<{before}"], most)


def _pieces(result: Solution) -> list[tuple[Span, tuple[bool, bool]]]:
    strict = result.strict or [(False, False)] * len(result.intervals)
    return list(zip(result.intervals, strict, strict=True))


def _numeric_set(result: Solution) -> Node:
    declared = declaration(result.symbol)
    return tree.joined(tree.OR, (_piece(declared, *ends, s) for ends, s in _pieces(result)))


def _alternatives(result: Solution) -> list[tuple[sp.Basic, ...]]:
    """The conditions of each case. Cases come as one condition, which starts with their ranges."""
    if len(result.conditions) != 1:
        return [tuple(result.conditions)]
    return [sp.And.make_args(each) for each in sp.Or.make_args(result.conditions[0])]


def _ranges(result: Solution) -> list[sp.Basic]:
    """The cases of p that have a closed form."""
    ends = [end for piece in result.intervals for end in piece if isinstance(end, sp.Piecewise)]
    found = [when for end in ends for _, when in end.args]
    if not found and result.symbol != "p":
        found = [sp.And(*bounds_on_p(each)) for each in _alternatives(result)]
    return list(dict.fromkeys(found)) or [sp.true]


def _conditions(result: Solution, when: sp.Basic) -> list[sp.Basic]:
    """What the closed form needs in one case."""
    own, cases = set(sp.And.make_args(when)), _alternatives(result)
    chosen = next((each for each in cases if own <= set(each)), cases[0] if len(cases) == 1 else ())
    return [printing.shortened(each) for each in chosen if each not in own]


def _inequalities(result: Solution, when: sp.Basic) -> list[list[sp.Rel]]:
    """Each piece of the set in one case, without the ends of the symbol's domain."""
    declared, found = declaration(result.symbol), []
    symbol, unsaid = declared.symbol, (declared.low, declared.high, sp.oo, -sp.oo)
    for piece, strict in _pieces(result):
        ends = [
            {w: v for v, w in e.args}.get(when) if e.is_Piecewise else e for e in map(sp.S, piece)
        ]
        relations = (above if strict[0] else at_least, below if strict[1] else at_most)
        if None not in ends:
            pairs = zip(relations, ends, strict=True)
            found.append(
                [rel(symbol, printing.shortened(e)) for rel, e in pairs if e not in unsaid]
            )
    return found


def _closed_form(
    result: Solution, orders: Sequence[Range], *, provisos: bool
) -> tuple[list[Row], list[Row]]:
    symbol, ranges = declaration(result.symbol).symbol, _ranges(result)
    sets = [_inequalities(result, when) for when in ranges]
    needs = [_conditions(result, when) if provisos else [] for when in ranges]
    formulas = [each for lists in (*sets, needs) for part in lists for each in part]
    arrange, passages = Arranger([symbol, *formulas]), []
    every = tree.phrase("every", arrange(symbol))
    for when, pieces, needed in zip(ranges, sets, needs, strict=True):
        whole = tree.joined(tree.OR, ([*arrange.conditions(each), every][0] for each in pieces))
        remarks = tuple(Remark("provided that", each, each) for each in map(arrange, needed))
        own = orders if when is sp.true and orders else [Range.of(p, sp.And.make_args(when))]
        passages.append(Passage(tuple(own), (whole,), remarks))
    rows = layout.passages(merging.merged(passages), headed=bool(orders) or ranges != [sp.true])
    return rows, layout.meanings(formulas)


def _working_on(result: Solution) -> AbstractContextManager[object]:
    """Only a user's formula has a deadline."""
    return limited() if result.constants == "custom" else ALGEBRA


def solution(result: Solution, orders: Sequence[Range] = ()) -> Page:
    """``orders`` are the ranges of p that the statement covers, where p is free."""
    page, never = Page(), str(result.status) == "never"
    if not isinstance(result.status, str):
        page.say(f"{result.id}: least {result.symbol}\n{result.value}", verbatim=True)
    elif result.status == "solved":
        page.say(f"{result.id}: {writing.text(_numeric_set(result))}", strong=True)
    elif result.expression is None:
        page.say(f"{result.id}: {'never' if never else 'no closed form'}", strong=True)
    else:
        kind = "sufficient condition" if result.sufficient else "closed form"
        with _working_on(result):
            lines = layout.lines(*_closed_form(result, orders, provisos=False), layout.TEXT)
        page.say(f"{result.id}: {kind}", strong=True).say("\n".join(lines), verbatim=True)
    reason = [["Reason" if never else "Note", result.reason]] if result.reason else []
    return page.table(None, reason + _facts(result) + [["Note", note] for note in result.notes])


def solution_latex(result: Solution, orders: Sequence[Range] = ()) -> str:
    if not isinstance(result.status, str):
        raise InputError("a solution for arrays has no LaTeX; solve at single numbers")
    with _working_on(result):
        name = Arranger([])(sp.Symbol(result.symbol))
        if result.status == "solved":
            rows, last = [Row(_numeric_set(result))], list[Row]()
        elif result.expression is not None:
            rows, last = _closed_form(result, orders, provisos=True)
        else:
            missing = "no solution for" if result.status == "never" else "no closed form for"
            return writing.latex(tree.phrase(missing, name))
        if result.sufficient:
            rows = layout.opened(["Sufficient, though it may not be sharp"], rows)
        return layout.aligned(rows, last)
