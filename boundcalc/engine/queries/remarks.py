"""What an answer carries beside its value: assumed tuning, failure probability and caveats."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

import sympy as sp

from boundcalc.base.printing import text
from boundcalc.base.quantities import declaration
from boundcalc.base.rounding import NEAREST, brief
from boundcalc.base.typedefs import Array, Number
from boundcalc.engine.forms import Form, all_of, orders_at
from boundcalc.engine.program import Inputs
from boundcalc.engine.queries.meanings import standing_of
from boundcalc.engine.results import Evaluation, Solution, Value
from boundcalc.engine.scalar import evaluation
from boundcalc.engine.scalar.evaluation import Part, Parts
from theorems.records import FROM_TWO, Kind

AnyAnswer = TypeVar("AnyAnswer", Evaluation, Solution)
_LEVEL = "level"


def _is_array(value: object) -> bool:
    return bool(getattr(value, "ndim", 0))


def _everywhere(met: Value) -> bool:
    return bool(met.all() if hasattr(met, "all") else met)


def _side_parts(form: Form) -> Parts:
    statement, case = form.statement, form.case
    parts = {Part("tuning", symbol.name, NEAREST): symbol for symbol in case.fixed}
    if statement.level is not None:
        parts[Part(_LEVEL, "", evaluation.safe_side(statement))] = statement.level
    for note, relations in case.caveats.items():
        parts[Part("caveats", note)] = all_of(relations)
    return parts


def _computed(cases: list[Form], values: Inputs) -> dict[Part, Value]:
    """Those of the side parts that the values determine."""
    if any(map(_is_array, values.values())):
        from boundcalc.engine.arrays import grid_evaluation

        return dict(grid_evaluation.at_answers(cases, values, _side_parts))
    form, *others = [form for form in cases if form.applies(values)] or cases
    parts = {k: v for k, v in _side_parts(form).items() if k.group == _LEVEL or not others}
    return evaluation.numbers(form, values, parts)


def _points(result: Solution) -> list[Number | Array]:
    """The ends of a set that are members of it, the least first."""
    if not isinstance(result.status, str):
        return [end for piece in result.intervals for end in piece]
    if result.status != "solved":
        return []
    declared = declaration(result.symbol)
    outside = [-math.inf, math.inf, declared.high, None if declared.low_closed else declared.low]
    return [end for piece in result.intervals for end in piece if end not in outside]


def _places(form: Form, values: Inputs, result: AnyAnswer) -> list[Inputs]:
    """The inputs, completed by the answer. Tuning is reported at the first of them."""
    if isinstance(result, Solution):
        return [{**values, result.symbol: point} for point in _points(result)] or [values]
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


def _is_void(level: Value | None) -> bool:
    """Whether a failure probability reaches 1 anywhere."""
    if level is None or isinstance(level, sp.Basic):
        return False
    return not _everywhere((level < 1) | (level != level))


def _level_shown(formula: sp.Expr, level: Value, side: int) -> str:
    if isinstance(level, sp.Basic) or _is_array(level):
        return text(formula)
    return f"{brief(level, 6, side)} ({text(formula)})"


def remarked(result: AnyAnswer, cases: list[Form], values: Inputs) -> AnyAnswer:
    """The answer with its meaning, and with whatever else its statement says of it."""
    statement, found = cases[0].statement, []
    if any(_side_parts(form) for form in cases):
        found = [_computed(cases, place) for place in _places(cases[0], values, result)]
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
    guaranteed, meaning = standing_of(
        statement, shown, isinstance(result, Solution), below_two=below_two
    )
    if guaranteed and result.notes:
        guaranteed, meaning = False, "not a guarantee at these inputs"
    if guaranteed and _is_void(level):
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
