"""Solving a statement while other symbols are free: a closed form with its conditions, or never.

Each case of p is solved apart. Interval arithmetic over the free symbols' ranges first tries to
show that there is no solution. Otherwise ``closed_forms`` matches the inequality against the
shapes that it knows, and conditions that always hold are dropped. The cases are then joined.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from boundcalc.base.printing import format_formula, with_shorthand
from boundcalc.base.quantities import declaration
from boundcalc.base.rounding import DOWN, format_number
from boundcalc.base.typedefs import Exact
from boundcalc.engine.cases import SUMS, SpecialisedCase, in_order, names_in, orders_of
from boundcalc.engine.program import holds_by_construction
from boundcalc.engine.results import Solution, SolvedCase, Span
from boundcalc.engine.scalar import high_precision
from boundcalc.engine.symbolic import closed_forms
from boundcalc.engine.symbolic.box import Box
from boundcalc.engine.symbolic.building import WORKING_DIGITS, with_tuning
from boundcalc.engine.symbolic.given_numbers import is_simple_order, with_numbers
from boundcalc.engine.symbolic.pieces import Piece, SymbolicSet
from boundcalc.engine.symbolic.ranges import orders_covered
from boundcalc.engine.symbolic.signs import Signs
from boundcalc.engine.symbolic.size_limits import (
    TooHard,
    has_user_formulas,
    require_small,
    within_limits,
)
from theorems.records import ANY_ORDER, at_most, below, rewritten
from theorems.symbols import Quantity, p

_ADVICE = "give the other symbols for a number"


class _Outcome(NamedTuple):
    """The solution in one case. If it has no pieces, ``remark`` says why."""

    form: SpecialisedCase
    remark: str
    pieces: tuple[Piece, ...] = ()
    conditions: tuple[sp.Basic, ...] = ()
    sufficient: bool = False
    never: bool = False  # proved to have no solution


def _joined(relations: Sequence[sp.Basic]) -> str:
    return " and ".join(format_formula(with_shorthand(each)) for each in relations)


def _tuned(form: SpecialisedCase, relations: Sequence[sp.Rel]) -> list[sp.Rel]:
    return [with_tuning(each, form.tuning) for each in relations]


def _why_never(form: SpecialisedCase, values: Exact, name: str, box: Box) -> str:
    statement, goals = form.statement, _tuned(form, form.goals)
    free = in_order(names_in(goals) - {*values, name})
    whatever = f", whatever {', '.join(free)}" if free else ""
    if statement.kind not in SUMS:
        return f"no {name} satisfies {_joined(form.goals)} within the hypotheses{whatever}"
    target = statement.target.name
    aim = f"{target} = {format_number(values[target])}" if target in values else target
    reason = f"no {name} brings the value to {aim} within the hypotheses{whatever}"
    floors = {key: box.span(with_tuning(term, form.tuning)).low for key, term in form.terms.items()}
    largest = max(floors, key=floors.__getitem__)
    if floors[largest] >= box.span(statement.target).high:
        floor = format_number(floors[largest], 4, DOWN)
        reason += f": the {largest.replace('_', ' ')} term alone is at least {floor}"
    fixed = [each.name for each in form.case.tuning if each.name in values]
    return reason + (f"; leave out {' and '.join(fixed)} to have it tuned" if fixed else "")


def _within(piece: Piece, declared: Quantity) -> list[sp.Rel]:
    """The inequalities that hold if the symbol lies both in the piece and in its domain."""
    (low, high), symbol = piece[:2], declared.symbol
    closed = [(low, symbol), (symbol, high)]
    least = None if declared.low_closed and not piece.strict_high else declared.low
    strict = [(low, declared.high), (least, high)]
    return [
        *(at_most(*pair) for pair in closed if None not in pair),
        *(below(*pair) for pair in strict if None not in pair),
    ]


def _pruned(found: SymbolicSet, declared: Quantity, box: Box) -> SymbolicSet:
    """Without the conditions that are certain, and the pieces that lie outside the domain."""
    needs = tuple(each for each in found.needs if not box.is_sure(each))
    assumes = tuple(each for each in found.assumes if not box.is_sure(each))
    pieces = [
        each for each in found.pieces if not box.rules_out([*needs, *_within(each, declared)])
    ]
    return SymbolicSet(tuple(pieces), needs, assumes, found.partial)


def _remark(found: SymbolicSet, limits: Sequence[sp.Basic]) -> str:
    remarks = []
    if found.partial:
        how = ", and ".join(found.partial)
        remarks.append(f"no exact closed form is known, so this is sufficient, not sharp: {how}")
    if found.needs:
        otherwise = "" if found.partial else " (otherwise there is no solution)"
        remarks.append(f"where {_joined(found.needs)}{otherwise}")
    if found.assumes:
        remarks.append(f"where {_joined(found.assumes)} (otherwise the answer has another form)")
    if limits:
        remarks.append(f"subject to {_joined(limits)}")
    return "; ".join(remarks)


def _domain(form: SpecialisedCase, name: str) -> tuple[sp.Expr, sp.Expr]:
    declared = form.declaration(name)
    low, high = form.orders.low if name == "p" else declared.low, declared.high
    return -sp.oo if low is None else sp.S(low), sp.oo if high is None else sp.S(high)


def _outcome(form: SpecialisedCase, values: Exact, name: str, alone: bool) -> _Outcome:
    symbol, statement = declaration(name).symbol, form.statement
    provisos = [each for each in form.case.provided if not holds_by_construction(each, form.tuning)]
    hypotheses, provided = _tuned(form, statement.hypotheses), _tuned(form, provisos)
    box = Box(values, (*form.case.when, *hypotheses))
    goals = _tuned(form, form.goals)
    if box.rules_out([*goals, *provided]):
        return _Outcome(form, _why_never(form, values, name, box), never=True)

    # An awkward p stays a symbol until the end, so that equal exponents are seen to be equal.
    late = {} if is_simple_order(values) else {"p": values["p"]}
    early = {key: value for key, value in values.items() if key not in late}
    # Spare digits are kept until the end, too, since terms may cancel as they change sides.
    found, goals = None, [with_numbers(goal, early, WORKING_DIGITS) for goal in goals]
    if name != "p" or alone:
        signs = Signs(box, orders_of(form, values))
        found = closed_forms.solved(goals, symbol, signs)
    if found is None:
        return _Outcome(form, f"no closed form for {name} is known; {_ADVICE}")
    found = _pruned(found, form.declaration(name), box)
    exact = not any(goal.has(sp.Float) for goal in goals)  # rounding may have closed a narrow set
    if exact and not (found.pieces or found.partial or found.assumes):
        return _Outcome(form, _why_never(form, values, name, box), never=True)
    if not found.pieces:
        return _Outcome(form, f"the known closed form for {name} gives nothing here; {_ADVICE}")

    found = found.rewritten(lambda formula: with_numbers(formula, late))
    restricting = (*(each for each in hypotheses if each.has(symbol)), *provided)
    # A lower end for p that is a formula can fall short of the statement's range.
    implied = statement.orders if all(each.low is None for each in found.pieces) else ANY_ORDER
    limits = [with_numbers(each, values) for each in restricting if each != implied]
    conditions = (*found.needs, *found.assumes, *limits)
    least, most = _domain(form, name)
    pieces = tuple(
        Piece(least if low is None else low, most if high is None else high, *strict)
        for low, high, *strict in found.pieces
    )
    return _Outcome(form, _remark(found, limits), pieces, conditions, bool(found.partial))


def _by_case(outcomes: Sequence[_Outcome], parts: Sequence[sp.Expr], whole: bool) -> sp.Expr:
    """One formula from one for each case. It is undefined in a case that has none."""
    if whole and len(set(parts)) == 1:
        return parts[0]
    cases = [sp.And(*each.form.case.when) for each in outcomes]
    return sp.Piecewise(*zip(parts, cases, strict=True), evaluate=False)


def _pieces(outcomes: Sequence[_Outcome], ends: tuple[sp.Expr, sp.Expr]) -> list[Piece]:
    pieces = []
    for index in range(max(len(each.pieces) for each in outcomes)):
        having = [each for each in outcomes if index < len(each.pieces)]
        sides = []
        for side, end in enumerate(ends):
            parts = [each.pieces[index][side] for each in having]
            whole = len(having) == len(outcomes) or set(parts) == {end}
            sides.append(_by_case(having, parts, whole))
        strict = zip(*(each.pieces[index][2:] for each in having), strict=True)
        pieces.append(Piece(*sides, *map(any, strict)))
    return pieces


def _conditions(outcomes: Sequence[_Outcome]) -> list[sp.Basic]:
    solved = [each for each in outcomes if each.pieces]
    if len(solved) == len(outcomes) and len({each.conditions for each in solved}) == 1:
        return list(solved[0].conditions)
    cases = (sp.And(*each.form.case.when, *each.conditions, evaluate=False) for each in solved)
    return [sp.Or(*cases, evaluate=False)]


def _reason(outcomes: Sequence[_Outcome]) -> str | None:
    if len({each.remark for each in outcomes}) == 1:
        return outcomes[0].remark or None
    return ". ".join(
        f"For {_joined(each.form.case.when)}: {each.remark or 'exact'}" for each in outcomes
    )


def _solution(forms: Sequence[SpecialisedCase], values: Exact, name: str) -> Solution:
    # Given numbers can make sympy very slow, so set a deadline. Solving for a bound's own target
    # only substitutes them, and needs none.
    statement = forms[0].statement
    for_target = statement.kind in SUMS and name == statement.target.name
    may_be_slow = bool(set(values) - {"p"}) and not for_target
    with within_limits(statement, timed=may_be_slow), high_precision.precision(values.values()):
        outcomes = [_outcome(form, values, name, alone=len(forms) == 1) for form in forms]
        if not any(each.pieces for each in outcomes):
            never = all(each.never for each in outcomes)
            return Solution("never" if never else "symbolic", reason=_reason(outcomes))
        least, most = _domain(forms[0], name)
        pieces = _pieces(outcomes, (least, most))
        intervals: list[Span] = [(each.low, each.high) for each in pieces]
        if has_user_formulas(statement):  # the answer must be printable, too
            require_small(sp.Tuple(*intervals))
        low, high = intervals[0]
        solved = [each for each in outcomes if each.pieces]
        return Solution(
            "symbolic",
            interval=(low, high),
            expression=high if low == least else low,
            reason=_reason(outcomes),
            intervals=intervals,
            strict=[(each.strict_low, each.strict_high) for each in pieces],
            sufficient=any(each.sufficient for each in outcomes),
            conditions=_conditions(outcomes),
            _cases=tuple(
                SolvedCase(orders_covered(each.form), each.pieces, each.conditions)
                for each in solved
            ),
            _p_is_free=p in statement.symbols and "p" not in (*values, name),
        )


def solve(forms: Sequence[SpecialisedCase], values: Exact, name: str) -> Solution:
    """The closed form, or a sufficient one, for each case that has one."""
    try:
        return _solution(forms, values, name)
    except TooHard:
        if has_user_formulas(forms[0].statement):
            raise
        reason = f"no closed form for {name} was found within the limits; {_ADVICE}"
        return Solution("symbolic", reason=reason)


def renamed(found: Solution, symbols: Mapping[sp.Symbol, sp.Symbol]) -> Solution:
    """A closed form in other symbols."""
    return replace(
        found,
        interval=rewritten(found.interval, symbols),
        expression=rewritten(found.expression, symbols),
        intervals=[rewritten(each, symbols) for each in found.intervals],
        conditions=[rewritten(each, symbols) for each in found.conditions],
    )
