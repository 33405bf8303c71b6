"""What an answer means: whether it is a guarantee, its failure probability, tuning and caveats."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

import sympy as sp

from boundcalc.base.printing import format_formula
from boundcalc.base.rounding import NEAREST, format_number
from boundcalc.base.typedefs import Array, Number
from boundcalc.engine.cases import SpecialisedCase, all_of, orders_at
from boundcalc.engine.program import Inputs
from boundcalc.engine.results import Evaluation, Solution, Value
from boundcalc.engine.scalar import evaluation
from boundcalc.engine.scalar.evaluation import Part, Parts
from theorems.records import FROM_TWO, Kind, Standing, Statement

AnyAnswer = TypeVar("AnyAnswer", Evaluation, Solution)
_LEVEL = "level"
OUR_CREDIT = "boundcalc's own result, not the paper's"
FROM_YOUR_FORMULA = "not a guarantee of ours: it comes from your own formula"
_MEANINGS = {
    Standing.UPPER: "a guarantee, under the statement's hypotheses",
    Standing.LOWER: "a proven lower bound, not a guarantee of accuracy",
    Standing.IDENTITY: "exact for the formulas it is about, not a guarantee of accuracy",
    Standing.LIMIT: "an asymptotic value, not a finite-sample guarantee",
    Standing.HYPOTHESIS: "not a guarantee: it rests on an unproved hypothesis",
}
_UNPROVED = {
    "unit": "not a guarantee: an order of magnitude, with every hidden constant set to 1",
    "symbolic": "not a guarantee: it depends on constants that the paper leaves unspecified",
    "custom": FROM_YOUR_FORMULA,
}


def _proved(standing: Standing, level: str, solved: bool) -> str:
    if standing is Standing.UPPER and level:
        return (
            f"a guarantee that may fail with probability {level}, under the statement's hypotheses"
        )
    if standing is Standing.LOWER and level and solved:
        return (
            f"necessary only for a failure probability below {level}, not for delta; not a "
            "guarantee"
        )
    if standing is Standing.LOWER and level:
        return (
            "a proven lower bound under its own law: it rules out a guarantee only at a failure "
            f"probability below {level}, not at delta"
        )
    if standing is Standing.LOWER and solved:
        return "a necessary condition, not a guarantee"
    return _MEANINGS[standing]


def meaning_of(
    statement: Statement, level: str = "", solved: bool = False, *, below_two: bool = False
) -> tuple[bool, str]:
    """Whether a statement's numbers are guarantees, and what they are in words.

    ``level`` is the statement's own failure probability, as it is to be shown. ``below_two`` says
    that p < 2, where the paper has no result.
    """
    if statement.constants in _UNPROVED and statement.standing is not Standing.HYPOTHESIS:
        return False, _UNPROVED[statement.constants]
    ours = statement.ours or (below_two and bool(statement.labels))
    credit = f"; {OUR_CREDIT}" if ours else ""
    return statement.standing is Standing.UPPER, _proved(statement.standing, level, solved) + credit


def _is_array(value: object) -> bool:
    return bool(getattr(value, "ndim", 0))


def _everywhere(met: Value) -> bool:
    return bool(met.all() if hasattr(met, "all") else met)


def _side_parts(form: SpecialisedCase) -> Parts:
    statement, case = form.statement, form.case
    parts = {Part("tuning", symbol.name, NEAREST): symbol for symbol in case.fixed}
    if statement.level is not None:
        parts[Part(_LEVEL, "", evaluation.safe_side(statement))] = statement.level
    for note, relations in case.caveats.items():
        parts[Part("caveats", note)] = all_of(relations)
    return parts


def _side_values(cases: list[SpecialisedCase], values: Inputs) -> dict[Part, Value]:
    """Those of the fixed tuning, failure probability and caveats that the values determine."""
    if any(map(_is_array, values.values())):
        from boundcalc.engine.arrays import grid_evaluation

        return dict(grid_evaluation.at_answers(cases, values, _side_parts))
    form, *others = [form for form in cases if form.applies(values)] or cases
    parts = {k: v for k, v in _side_parts(form).items() if k.group == _LEVEL or not others}
    return evaluation.numbers(form, values, parts)


def _finite_ends(form: SpecialisedCase, result: Solution) -> list[Number | Array]:
    """The ends of a set that are members of it, the least first."""
    if not isinstance(result.status, str):
        return [end for piece in result.intervals for end in piece]
    if result.status != "solved":
        return []
    declared = form.declaration(result.symbol)
    outside = [-math.inf, math.inf, declared.high, None if declared.low_closed else declared.low]
    return [end for piece in result.intervals for end in piece if end not in outside]


def _inputs_at_answer(form: SpecialisedCase, values: Inputs, result: AnyAnswer) -> list[Inputs]:
    """The inputs, completed by the answer. Tuning is reported at the first of them."""
    if isinstance(result, Solution):
        return [{**values, result.symbol: point} for point in _finite_ends(form, result)] or [
            values
        ]
    target, value = form.statement.target.name, result.value
    if form.statement.kind is not Kind.SAMPLES or target in values:
        return [values]
    if value is None or isinstance(value, tuple | sp.Basic):
        return [values]
    if isinstance(value, float):
        return [{**values, target: max(math.ceil(value), 1)}]
    if getattr(value, "dtype", None) == "float64":
        return [{**values, target: -(-value // 1)}]  # the ceiling, without importing numpy
    return [{**values, target: value}]


def _reaches_one(level: Value | None) -> bool:
    """Whether a failure probability reaches 1 anywhere."""
    if level is None or isinstance(level, sp.Basic):
        return False
    return not _everywhere((level < 1) | (level != level))


def _level_shown(formula: sp.Expr, level: Value, side: int) -> str:
    if isinstance(level, sp.Basic) or _is_array(level):
        return format_formula(formula)
    return f"{format_number(level, 6, side)} ({format_formula(formula)})"


def with_meaning(result: AnyAnswer, cases: list[SpecialisedCase], values: Inputs) -> AnyAnswer:
    """The answer with its meaning, and with whatever else its statement says of it."""
    statement, found = cases[0].statement, []
    if any(_side_parts(form) for form in cases):
        found = [
            _side_values(cases, place) for place in _inputs_at_answer(cases[0], values, result)
        ]
    first = found[0] if found else {}
    level, shown = None, ""
    if statement.level is not None:
        side = evaluation.safe_side(statement)
        known = {s: values.get(s.name) for s in statement.level.free_symbols}
        formula = statement.level.xreplace(
            {s: sp.S(v) for s, v in known.items() if isinstance(v, Fraction)}
        )
        level = first.get(Part(_LEVEL, "", side), formula)
        shown = _level_shown(statement.level, level, side)
    below_two = "p" in values and orders_at(values, ()) != FROM_TWO
    guaranteed, meaning = meaning_of(
        statement, shown, isinstance(result, Solution), below_two=below_two
    )
    if guaranteed and result.notes:
        guaranteed, meaning = False, "not a guarantee at these inputs"
    if guaranteed and _reaches_one(level):
        guaranteed, meaning = False, f"not a guarantee: it may fail with probability {shown}"
    caveats: list[str] = [
        part.name
        for parts in found
        for part, met in parts.items()
        if part.group == "caveats" and not _everywhere(met)
    ]
    return replace(
        result,
        guaranteed=guaranteed,
        meaning=meaning,
        failure_probability=level,
        tuning=result.tuning | evaluation.group("tuning", first),
        notes=[*result.notes, *dict.fromkeys(caveats)],
    )
