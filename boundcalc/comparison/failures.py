"""Where a method is known to fail: the catalogue's lower bounds at a problem's values."""

from fractions import Fraction

from boundcalc.base.numerals import fraction
from boundcalc.base.rounding import DOWN, plain, rounded
from boundcalc.base.typedefs import Exact, Number
from boundcalc.comparison.problem import Problem
from boundcalc.comparison.rows import LowerBound
from boundcalc.solve.forms import Form, forms, holds, names_in
from boundcalc.solve.results import single
from boundcalc.solve.scalar import evaluation, high_precision, inversion
from boundcalc.solve.scalar.evaluation import Part
from theorems.records import Entry

_PAST_THE_PEAK = 4  # the lower bound for U rises over the first few N
_JUST_BELOW = 1 - Fraction(1, 10**15)  # undoes the rounding of a count too long to hold


def _error(form: Form, values: Exact, horizon: Number | Fraction) -> Number:
    """The lower bound at a horizon, rounded down, or 0 where its hypotheses fail."""
    at = {**values, "N": horizon}
    with high_precision.precision():
        if not holds((h for h in form.statement.hypotheses if names_in([h]) <= set(at)), at):
            return 0.0
    [error] = evaluation.numbers(form, at, {Part("value", "", DOWN): form.total}).values()
    return single(error)


def _lower_bound(entry: Entry, values: Exact, first: int = 1) -> LowerBound:
    """At the given N, or else at the last N from ``first`` on at which it exceeds eps."""
    [form] = forms(entry(), values, ["N"])
    if "N" in values:
        return LowerBound(plain(values["N"]), _error(form, values, values["N"]), entry.id)
    if fraction(_error(form, values, first)) <= values["eps"]:
        return LowerBound(0, 0.0, entry.id)
    met = inversion.least_horizon(form, values, first)
    assert met is not None  # every lower bound tends to 0
    last = met - 1 if isinstance(met, int) else rounded(fraction(met) * _JUST_BELOW, DOWN)
    return LowerBound(last, max(_error(form, values, last), rounded(values["eps"], DOWN)), entry.id)


def floor(problem: Problem) -> LowerBound:
    """What no method can beat."""
    values = dict(problem.values)
    if problem.unprojected:
        values["D"] = 2 * values["R_0"]
    return _lower_bound(problem.setting.floor, values)


def stronger(first: LowerBound, second: LowerBound) -> LowerBound:
    return max(first, second, key=lambda each: (each.N, each.error))


def for_U(problem: Problem, any_method: LowerBound) -> LowerBound:
    """The stronger of the floor and U's own lower bound, which a projection would void."""
    entry = problem.setting.defeats_U
    if entry is None or "D" in problem.values:
        return any_method
    first = max(int(any_method.N) + 1, _PAST_THE_PEAK)
    return stronger(any_method, _lower_bound(entry, problem.values, first))


def defeats(problem: Problem, lower: LowerBound, horizon: Number, error: Number) -> bool:
    """Whether that lower bound for U exceeds an error at a horizon."""
    entry = problem.setting.defeats_U
    if entry is None or lower.statement != entry.id or not 0 < horizon <= lower.N:
        return False
    [form] = forms(entry(), problem.values, ["N"])
    return fraction(_error(form, problem.values, horizon)) > problem.values.get("eps", error)
