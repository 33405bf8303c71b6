"""The screens of ``eval`` and ``solve``, and a solution's LaTeX."""

from __future__ import annotations

from contextlib import AbstractContextManager

import sympy as sp

from boundcalc.base import printing
from boundcalc.base.errors import InputError
from boundcalc.base.quantities import declaration
from boundcalc.base.rounding import DOWN, UP
from boundcalc.display.page import Page, format_inputs, format_name, format_value, input_rows
from boundcalc.engine.results import Evaluation, ExactEnds, Solution, Span
from boundcalc.engine.symbolic.pieces import Piece
from boundcalc.engine.symbolic.size_limits import within_limits
from boundcalc.engine.typesetting import layout, merging, tree, writing
from boundcalc.engine.typesetting.arranging import Arranger, number
from boundcalc.engine.typesetting.layout import Row
from boundcalc.engine.typesetting.merging import CaseBlock, Remark
from boundcalc.engine.typesetting.tree import SIGNS, Node, Shape, relation_of
from theorems.records import above, at_least, at_most, below
from theorems.symbols import Quantity
from theorems.unevaluated import SYMPY_LOCK

DIGITS = 11


def what_it_is(constants: str, meaning: str) -> str:
    """The meaning of some numbers. That of any but tight constants already tells its kind."""
    return f"{meaning}; with tight constants" if constants == "tight" else meaning


def _facts(result: Evaluation | Solution) -> list[list[str]]:
    rows = [["Tuning", format_inputs(result.tuning)]] if result.tuning else []
    rows += input_rows(result.inputs, result.assumed)
    return [*rows, ["This is", what_it_is(result.constants, result.meaning)]]


def evaluation(result: Evaluation) -> Page:
    value = result.value
    if isinstance(value, bool):
        answer = "holds" if value else "does not hold"
    elif isinstance(value, tuple):
        answer = (
            f"from {format_value(value[0], DIGITS, UP)} to {format_value(value[1], DIGITS, DOWN)}"
        )
    else:
        answer = "empty" if value is None else format_value(value, DIGITS, result.side)
    gap = "\n" if getattr(value, "ndim", 0) else " "
    verbatim = gap == "\n" or isinstance(value, sp.Basic)
    page = Page().say(f"{result.id}:{gap}{answer}", strong=True, verbatim=verbatim)
    numbers = (each for each in result.terms.values() if isinstance(each, int | float))
    cancel = (
        result.constants == "custom" and not isinstance(value, bool) and min(numbers, default=0) < 0
    )
    for title, parts in (("term", {} if cancel else result.terms), ("also", result.extras)):
        rows = [
            [format_name(name), format_value(part, 6, result.side)] for name, part in parts.items()
        ]
        page.table([title, "value"], rows if len(rows) > 1 or title == "also" else [], right=[1])
    return page.table(None, _facts(result) + [["Note", note] for note in result.notes])


def _piece(declared: Quantity, ends: Span, strict: tuple[bool, bool], exact: ExactEnds) -> Node:
    """One piece of a set. An open end of the symbol's domain is strict, an infinite one omitted."""
    name = Arranger([declared.symbol])(declared.symbol)
    low, high = ends
    least, most = (
        number(str(exact[end][0]) if end in exact else format_value(end, DIGITS, side))
        for end, side in ((low, UP), (high, DOWN))
    )
    strict = exact.get(low, (0, strict[0]))[1], exact.get(high, (0, strict[1]))[1]
    after = "" if strict[0] or (low == declared.low and not declared.low_closed) else "="
    before = "" if strict[1] or high == declared.high else "="
    if str(low) == "-inf":
        return (
            tree.phrase("every", name)
            if str(high) == "inf"
            else relation_of(name, f"<{before}", most)
        )
    if str(high) == "inf":
        return relation_of(name, f">{after}", least)
    if low == high and after == before:
        return relation_of(name, "==", least)
    return tree.node(Shape.CHAIN, least, SIGNS[f"<{after}"], name, SIGNS[f"<{before}"], most)


def _numeric_set(result: Solution) -> Node:
    declared = declaration(result.symbol, result.constants == "custom")
    strict = result.strict or [(False, False)] * len(result.intervals)
    pieces = zip(result.intervals, strict, strict=True)
    return tree.joined(tree.OR, (_piece(declared, *each, result._exact_ends) for each in pieces))


def _inequalities(declared: Quantity, piece: Piece) -> list[sp.Rel]:
    """One piece of a closed form, without the ends of the symbol's domain."""
    ends = (
        (above if piece.strict_low else at_least, piece.low),
        (below if piece.strict_high else at_most, piece.high),
    )
    domain_ends = (declared.low, declared.high, sp.oo, -sp.oo)
    return [
        relation(declared.symbol, printing.with_shorthand(end))
        for relation, end in ends
        if end not in domain_ends
    ]


def _closed_form(result: Solution, *, provisos: bool) -> tuple[list[Row], list[Row]]:
    declared, cases = declaration(result.symbol, result.constants == "custom"), result._cases
    sets = [[_inequalities(declared, piece) for piece in case.pieces] for case in cases]
    needs = [
        list(map(printing.with_shorthand, case.conditions)) if provisos else [] for case in cases
    ]
    formulas = [each for lists in (*sets, needs) for part in lists for each in part]
    arrange, blocks = Arranger([declared.symbol, *formulas]), []
    every = tree.phrase("every", arrange(declared.symbol))
    for case, pieces, needed in zip(cases, sets, needs, strict=True):
        whole = tree.joined(tree.OR, ([*arrange.conditions(each), every][0] for each in pieces))
        remarks = tuple(Remark("provided that", each, each) for each in map(arrange, needed))
        blocks.append(CaseBlock((case.orders,), (whole,), remarks))
    rows = layout.block_rows(merging.merged(blocks), headed=result._p_is_free)
    return rows, layout.shorthand_rows(formulas)


def _sympy_guard(result: Solution) -> AbstractContextManager[object]:
    """The lock on sympy, with a deadline if the formula is a user's."""
    return within_limits() if result.constants == "custom" else SYMPY_LOCK


def solution(result: Solution) -> Page:
    page, never = Page(), str(result.status) == "never"
    if not isinstance(result.status, str):
        page.say(f"{result.id}: least {result.symbol}\n{result.value}", verbatim=True)
    elif result.status == "solved":
        page.say(f"{result.id}: {writing.text(_numeric_set(result))}", strong=True)
    elif result.expression is None:
        page.say(f"{result.id}: {'never' if never else 'no closed form'}", strong=True)
    else:
        kind = "sufficient condition" if result.sufficient else "closed form"
        with _sympy_guard(result):
            lines = layout.lines(*_closed_form(result, provisos=False), layout.TEXT)
        page.say(f"{result.id}: {kind}", strong=True).say("\n".join(lines), verbatim=True)
    reason = [["Reason" if never else "Note", result.reason]] if result.reason else []
    return page.table(None, reason + _facts(result) + [["Note", note] for note in result.notes])


def solution_latex(result: Solution) -> str:
    if not isinstance(result.status, str):
        raise InputError("a solution for arrays has no LaTeX; solve at single numbers")
    with _sympy_guard(result):
        name = Arranger([])(sp.Symbol(result.symbol))
        if result.status == "solved":
            rows, last = [Row(_numeric_set(result))], list[Row]()
        elif result.expression is not None:
            rows, last = _closed_form(result, provisos=True)
        else:
            missing = "no solution for" if result.status == "never" else "no closed form for"
            return writing.latex(tree.phrase(missing, name))
        if result.sufficient:
            rows = layout.with_opening(["Sufficient, though it may not be sharp"], rows)
        return layout.aligned(rows, last)
