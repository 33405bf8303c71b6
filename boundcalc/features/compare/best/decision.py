"""For U and for WG: the least guarantee and the strongest lower bound. Then the decision."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from boundcalc.base.numerals import to_fraction
from boundcalc.base.rounding import UP, rounded, to_number
from boundcalc.engine.results import as_number
from boundcalc.features.compare import ranking
from boundcalc.features.compare.best import guarantees, lower_bounds
from boundcalc.features.compare.best.guarantees import Guarantee
from boundcalc.features.compare.problem import Problem
from boundcalc.features.compare.rows import Attained, Best, GivenThreshold, LowerBound, MethodResult
from boundcalc.features.compare.settings import signal_scale
from theorems.methods import Method


class Decisions(NamedTuple):
    """For the problem as given, and with no projection. ``attained`` is a counterexample for U."""

    as_given: Best
    unprojected: Best | None
    attained: Attained | None = None


def _trivial_row(problem: Problem, statement: str) -> MethodResult | None:
    """The trivial guarantee: the error at the start, or the largest within the projection."""
    values = problem.values
    if not problem.setting.iterates or problem.start > values.get("eps", problem.start):
        return None
    if not ("eta" in values and problem.at_given_N):
        error = rounded(problem.start, UP)
        return MethodResult(statement, True, N=0, error=error, reason="stay at the start")
    if "D" not in values:
        return None
    error = rounded(values[signal_scale(values)] * values["D"], UP)
    reason = "no gap within the projection is larger"
    return MethodResult(statement, True, N=to_number(values["N"]), error=error, reason=reason)


def _row(problem: Problem, method: Method, found: Guarantee | None) -> MethodResult:
    if found:
        row = found.row()
    else:
        candidate = next(each for each in problem.setting.candidates if each.about.method is method)
        tuning = ("eta", "lam") if method.clips else ("eta",)
        fixed = [name for name in tuning if name in problem.values]
        outcome = "applies" if problem.at_given_N else "reaches eps"
        reason = f"no bound {outcome} at the given {' and '.join(fixed) or 'inputs'}"
        row = MethodResult(candidate.entry.id, True, "never", reason=reason)
    trivial = _trivial_row(problem, row.statement)
    return trivial if trivial and not ranking.beats(problem, row, trivial) else row


def _clipped_row(
    problem: Problem, clipped: Guarantee | None, unclipped: Guarantee | None
) -> MethodResult:
    """With a free threshold, WG can always do as well as U."""
    row = _row(problem, Method.WG, clipped)
    if "lam" not in problem.values and unclipped and ranking.beats(problem, unclipped.row(), row):
        return guarantees.with_inactive_threshold(unclipped) or row
    return row


def _given_threshold(problem: Problem, given: MethodResult, free: MethodResult) -> GivenThreshold:
    if not ranking.beats(problem, free, given):
        return GivenThreshold("good", given)
    if ranking.decide(problem, free, given).decision == "either" or free.lam is None:
        return GivenThreshold("good", free)
    is_low = problem.values["lam"] < to_fraction(as_number(free.lam))
    return GivenThreshold("too low" if is_low else "too high", free)


def _best(
    problem: Problem,
    floor: LowerBound,
    lower: LowerBound,
    unclipped: Guarantee | None,
    clipped: Guarantee | None,
    free: Guarantee | None,
) -> Best:
    """``free`` is WG's guarantee at its own best threshold."""
    U = replace(_row(problem, Method.U, unclipped), lower=lower)
    WG = replace(_clipped_row(problem, clipped, unclipped), lower=floor)
    threshold = None
    if "lam" in problem.values:
        threshold = _given_threshold(
            problem, WG, _clipped_row(problem.without("lam"), free, unclipped)
        )
    best = replace(ranking.decide(problem, U, WG), floor=floor, threshold=threshold)
    if ranking.neither_beats_the_start(problem, best):
        return replace(best, decision="either")
    proved = WG.N is not None and lower_bounds.exceeds(problem, lower, WG.N, as_number(WG.error))
    return replace(best, proved=proved)


def _with_a_witness(problem: Problem, found: Decisions) -> Decisions:
    if not problem.wants_a_witness:
        return found
    from boundcalc.features.compare.best import witness_search

    best, attained = witness_search.witnessed(problem, found.as_given)
    return Decisions(best, found.unprojected, attained)


def _all_best(
    problems: Sequence[Problem], floors: list[LowerBound], *least: Sequence[Guarantee | None]
) -> list[Best]:
    return list(map(_best, problems, floors, lower_bounds.for_unclipped(problems, floors), *least))


def find_all(problems: Sequence[Problem], *, witnesses: bool = True) -> list[Decisions]:
    """Similar problems (see ``Problem``) share their searches, which is far faster."""
    first = problems[0]
    unclipped = guarantees.least_guarantees(problems, Method.U)
    clipped = free = guarantees.least_guarantees(problems, Method.WG)
    if "lam" in first.values:
        free = guarantees.least_guarantees([each.without("lam") for each in problems], Method.WG)
    floors = lower_bounds.floors(problems)
    as_given = _all_best(problems, floors, unclipped.as_given, clipped.as_given, free.as_given)
    unprojected: Sequence[Best | None] = as_given if first.unprojected else [None] * len(as_given)
    if "D" in first.values:
        without = [each.without("D") for each in problems]
        if any(each.values["D"] < 2 * each.values["R_0"] for each in problems):
            floors = lower_bounds.floors(without)
        unprojected = _all_best(
            without, floors, unclipped.unprojected, clipped.unprojected, free.unprojected
        )
    found = list(map(Decisions, as_given, unprojected))
    return list(map(_with_a_witness, problems, found)) if witnesses else found
