"""The catalogue's lower bounds at a problem's values: how many samples are too few."""

from collections.abc import Sequence
from fractions import Fraction

import sympy as sp

from boundcalc.base.numerals import to_fraction
from boundcalc.base.rounding import DOWN, rounded, to_number
from boundcalc.base.typedefs import Exact, Number
from boundcalc.engine.cases import holds, specialise
from boundcalc.engine.scalar import adaptive
from boundcalc.features.compare.least_samples import least_horizons
from boundcalc.features.compare.problem import Problem
from boundcalc.features.compare.rows import LowerBound
from theorems.records import Entry, Statement
from theorems.symbols import delta

_PAST_THE_PEAK = 4  # the lower bound for U rises over the first few N
_JUST_BELOW = 1 - Fraction(1, 10**15)  # stands for "less 1" in a count too long to hold exactly


def hypotheses_on_delta(statement: Statement) -> tuple[sp.Rel, ...]:
    """The hypotheses on delta. Those on the order of the scales have been checked already."""
    return tuple(each for each in statement.hypotheses if delta in each.free_symbols)


def _applies(entry: Entry, values: Exact, horizon: Number | Fraction) -> bool:
    return holds(hypotheses_on_delta(entry()), {**values, "N": horizon})


def _error(entry: Entry, values: Exact, horizon: Number | Fraction) -> Number:
    """0 where the lower bound does not apply."""
    if not _applies(entry, values, horizon):
        return 0.0
    [form] = specialise(entry(), values, ["N"])
    return adaptive.number(form.program(form.total), {**values, "N": horizon}, DOWN)


def _before(entry: Entry, values: Exact, met: Number | None, first: int) -> LowerBound:
    """At the last N before the one at which the lower bound falls to eps."""
    if met is None or met == first or not _applies(entry, values, first):
        return LowerBound(0, 0.0, entry.id)
    last = met - 1 if isinstance(met, int) else rounded(to_fraction(met) * _JUST_BELOW, DOWN)
    return LowerBound(
        last, max(_error(entry, values, last), rounded(values["eps"], DOWN)), entry.id
    )


def _lower_bounds(entry: Entry, problems: Sequence[Exact], first: int = 1) -> list[LowerBound]:
    """At the given N, or else at the last N from ``first`` on at which it exceeds eps."""
    if "N" in problems[0]:
        return [LowerBound(to_number(v["N"]), _error(entry, v, v["N"]), entry.id) for v in problems]
    pairs = zip(problems, least_horizons(entry(), problems, first), strict=True)
    return [_before(entry, values, met, first) for values, met in pairs]


def stronger(first: LowerBound, second: LowerBound) -> LowerBound:
    return max(first, second, key=lambda each: (each.N, each.error))


def floors(problems: Sequence[Problem]) -> list[LowerBound]:
    """The lower bound for every method. It is the same for all D >= 2 R_0 as with no projection."""
    values = [each.values for each in problems]
    if problems[0].unprojected:
        values = [{**each, "D": 2 * each["R_0"]} for each in values]
    return _lower_bounds(problems[0].setting.floor, values)


def for_unclipped(problems: Sequence[Problem], floors: list[LowerBound]) -> list[LowerBound]:
    """The stronger of the floor and U's own lower bound, which holds only with no projection."""
    entry, values = problems[0].setting.lower_bound_for_U, [each.values for each in problems]
    if entry is None or "D" in values[0]:
        return floors
    return list(map(stronger, floors, _lower_bounds(entry, values, _PAST_THE_PEAK)))


def exceeds(problem: Problem, lower: LowerBound, horizon: Number, error: Number) -> bool:
    """Whether that lower bound for U exceeds an error at a horizon."""
    entry = problem.setting.lower_bound_for_U
    if entry is None or lower.statement != entry.id or not 0 < horizon <= lower.N:
        return False
    return to_fraction(_error(entry, problem.values, horizon)) > problem.values.get("eps", error)
