"""Where a method is known to fail: the catalogue's lower bounds at a problem's values."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from boundcalc.base.numerals import fraction
from boundcalc.base.rounding import DOWN, plain, rounded
from boundcalc.base.typedefs import Exact, Number
from boundcalc.comparison.least_samples import least_horizon, proposals
from boundcalc.comparison.problem import Problem
from boundcalc.comparison.rows import LowerBound
from boundcalc.solve.forms import Form, forms, holds, names_in
from boundcalc.solve.results import single
from boundcalc.solve.scalar import evaluation
from boundcalc.solve.scalar.evaluation import Part
from theorems.records import Entry

_PAST_THE_PEAK = 4  # the lower bound for U rises over the first few N
_JUST_BELOW = 1 - Fraction(1, 10**15)  # undoes the rounding of a count too long to hold


class LowerBounds(NamedTuple):
    floor: LowerBound  # for every method
    U: LowerBound  # the stronger of that and U's own


def _applies(form: Form, values: Exact, horizon: Number | Fraction) -> bool:
    """The order of the scales has been checked already."""
    own = (each for each in form.statement.hypotheses if "delta" in names_in([each]))
    return holds(own, {**values, "N": horizon})


def _error(form: Form, values: Exact, horizon: Number | Fraction) -> Number:
    value = Part("value", "", DOWN)
    return single(evaluation.numbers(form, {**values, "N": horizon}, {value: form.total})[value])


def _lower_bound(entry: Entry, values: Exact, proposal: float, first: int) -> LowerBound:
    """At the given N, or else at the last N from ``first`` on at which it exceeds eps."""
    [form] = forms(entry(), values, ["N"])
    if "N" in values:
        error = _error(form, values, values["N"]) if _applies(form, values, values["N"]) else 0.0
        return LowerBound(plain(values["N"]), error, entry.id)
    met = least_horizon(form, values, proposal, first) if _applies(form, values, first) else None
    if met is None or met == first:
        return LowerBound(0, 0.0, entry.id)
    last = met - 1 if isinstance(met, int) else rounded(fraction(met) * _JUST_BELOW, DOWN)
    return LowerBound(last, max(_error(form, values, last), rounded(values["eps"], DOWN)), entry.id)


def _lower_bounds(entry: Entry, problems: Sequence[Exact], first: int = 1) -> list[LowerBound]:
    pairs = zip(problems, proposals(entry, problems, first), strict=True)
    return [_lower_bound(entry, values, proposal, first) for values, proposal in pairs]


def stronger(first: LowerBound, second: LowerBound) -> LowerBound:
    return max(first, second, key=lambda each: (each.N, each.error))


def lower_bounds(problems: Sequence[Problem]) -> list[LowerBounds]:
    """For problems that are alike. A projection voids U's own lower bound."""
    setting, values = problems[0].setting, [each.values for each in problems]
    reached = [{**v, "D": 2 * v["R_0"]} for v in values] if problems[0].unprojected else values
    floors = own = _lower_bounds(setting.floor, reached)
    if setting.defeats_U and "D" not in values[0]:
        own = _lower_bounds(setting.defeats_U, values, _PAST_THE_PEAK)
    return [LowerBounds(floor, stronger(floor, U)) for floor, U in zip(floors, own, strict=True)]


def defeats(problem: Problem, lower: LowerBound, horizon: Number, error: Number) -> bool:
    """Whether that lower bound for U exceeds an error at a horizon."""
    entry = problem.setting.defeats_U
    if entry is None or lower.statement != entry.id or not 0 < horizon <= lower.N:
        return False
    [form] = forms(entry(), problem.values, ["N"])
    if not _applies(form, problem.values, horizon):
        return False
    return fraction(_error(form, problem.values, horizon)) > problem.values.get("eps", error)
