"""Where a method is known to fail: the catalogue's lower bounds at a problem's values."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import sympy as sp

from boundcalc.base.numerals import fraction
from boundcalc.base.rounding import DOWN, plain, rounded
from boundcalc.base.typedefs import Exact, Number
from boundcalc.engine.forms import forms, holds
from boundcalc.engine.scalar import settling
from boundcalc.features.compare.least_samples import least_horizons
from boundcalc.features.compare.problem import Problem
from boundcalc.features.compare.rows import LowerBound
from theorems.records import Entry, Statement
from theorems.symbols import delta

_PAST_THE_PEAK = 4  # the lower bound for U rises over the first few N
_JUST_BELOW = 1 - Fraction(1, 10**15)  # undoes the rounding of a count too long to hold


class LowerBounds(NamedTuple):
    floor: LowerBound  # for every method
    U: LowerBound  # the stronger of that and U's own


def own_hypotheses(statement: Statement) -> tuple[sp.Rel, ...]:
    """Those that a problem may break. The order of its scales has been checked already."""
    return tuple(each for each in statement.hypotheses if delta in each.free_symbols)


def _applies(entry: Entry, values: Exact, horizon: Number | Fraction) -> bool:
    return holds(own_hypotheses(entry()), {**values, "N": horizon})


def _error(entry: Entry, values: Exact, horizon: Number | Fraction) -> Number:
    """0 where the lower bound does not apply."""
    if not _applies(entry, values, horizon):
        return 0.0
    [form] = forms(entry(), values, ["N"])
    return settling.number(form.program(form.total), {**values, "N": horizon}, DOWN)


def _before(entry: Entry, values: Exact, met: Number | None, first: int) -> LowerBound:
    """At the last N before the one at which the lower bound falls to eps."""
    if met is None or met == first or not _applies(entry, values, first):
        return LowerBound(0, 0.0, entry.id)
    last = met - 1 if isinstance(met, int) else rounded(fraction(met) * _JUST_BELOW, DOWN)
    return LowerBound(
        last, max(_error(entry, values, last), rounded(values["eps"], DOWN)), entry.id
    )


def _lower_bounds(entry: Entry, problems: Sequence[Exact], first: int = 1) -> list[LowerBound]:
    """At the given N, or else at the last N from ``first`` on at which it exceeds eps."""
    if "N" in problems[0]:
        return [LowerBound(plain(v["N"]), _error(entry, v, v["N"]), entry.id) for v in problems]
    pairs = zip(problems, least_horizons(entry(), problems, first), strict=True)
    return [_before(entry, values, met, first) for values, met in pairs]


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
    return fraction(_error(entry, problem.values, horizon)) > problem.values.get("eps", error)
