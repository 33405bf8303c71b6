"""The least guarantee that we can prove for a method, for several problems at once.

A setting lists candidate bounds, each with free parameters. Every candidate is first optimised in
floating point. Only those that win or tie are then evaluated in high precision and rounded up, so
the search can make a guarantee loose but never wrong.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from boundcalc.base.numerals import to_fraction
from boundcalc.base.rounding import UP, rounded, to_number
from boundcalc.base.typedefs import Exact, Number
from boundcalc.engine.program import Program
from boundcalc.engine.results import Evaluation, as_number
from boundcalc.engine.scalar import adaptive
from boundcalc.engine.tight import optimiser, tight_values
from boundcalc.engine.tight.objective import Cells
from boundcalc.engine.tight.optimiser import CertifiedBound, RecipeChoice
from boundcalc.features.compare.best.float_search import estimates
from boundcalc.features.compare.paper import single_run
from boundcalc.features.compare.problem import Problem
from boundcalc.features.compare.rows import MethodResult
from boundcalc.features.compare.settings import Candidate
from theorems.methods import Method
from theorems.tight import recipes
from theorems.tight.radii import OrderCase

NEVER_CLIPS = "too high to clip, so U's bound holds"

_TIE = 1e-4  # float estimates this close are told apart in high precision
_CLIP_SHARES = [
    Fraction(1, 10**digits) for digits in (7, 18, 30)
]  # of delta, for the event of a clip


class Guarantee(NamedTuple):
    """A candidate's bound at one N. With no ``choice`` of a recipe, it is the closed form."""

    candidate: Candidate
    values: Exact
    N: Number
    bound: Evaluation
    choice: RecipeChoice | None = None

    @property
    def cost(self) -> Number:
        return as_number(self.bound.value) if "N" in self.values else self.N

    def row(self) -> MethodResult:
        bound = tight_values.with_given_tuning(self.bound, self.values)
        row = single_run.solved_row(MethodResult(self.candidate.entry.id, True), self.N, bound)
        never_clips = recipes.AS_U in str(bound.extras.get("inequality"))
        return replace(row, reason=NEVER_CLIPS) if never_clips else row

    def at_failure(self, delta: Fraction) -> Evaluation | None:
        """The same bound at another failure probability."""
        values = {**self.values, "N": to_fraction(self.N), "delta": delta}
        if self.choice:
            return self.choice.certify(values)
        return tight_values.closed_form(self.candidate.entry(), values)


def _values(problem: Problem, method: Method) -> Exact:
    values = tight_values.with_implied_moments(problem.values, problem.values["p"], min)
    return {name: value for name, value in values.items() if method.clips or name != "lam"}


def _closed_form(candidate: Candidate, values: Exact, rival: Guarantee | None) -> Guarantee | None:
    """The candidate's closed form, if it could be better than what the search found."""
    statement = candidate.entry()
    horizon: Number | None = to_number(values["N"]) if "N" in values else None
    if horizon is None:
        if rival:
            sooner = {**values, "N": max(to_fraction(rival.N) - 1, Fraction(1))}
            bound = tight_values.closed_form(statement, sooner)
            if not bound or to_fraction(as_number(bound.value)) > values["eps"]:
                return None
        if (horizon := tight_values.explicit_horizon(statement, values)) is None:
            return None
    bound = tight_values.closed_form(statement, {**values, "N": to_fraction(horizon)})
    return Guarantee(candidate, values, horizon, bound) if bound else None


def _least(found: Sequence[Guarantee | None]) -> Guarantee | None:
    return min(filter(None, found), key=lambda each: each.cost, default=None)


def _proved(
    candidate: Candidate, problems: list[Exact], costs: list[float]
) -> list[Guarantee | None]:
    """A candidate's bounds in high precision, starting from the float estimates of their costs."""
    proofs: list[CertifiedBound | None]
    if "N" in problems[0]:
        proofs = optimiser.least_bounds(candidate.about, problems)
    else:
        proofs = optimiser.least_horizons(candidate.about, problems, costs)
    found = []
    for values, proof in zip(problems, proofs, strict=True):
        tight = proof and Guarantee(candidate, values, optimiser.reportable(proof.N), *proof[1:])
        # With all of its tuning free, a tight form of ours is below its closed form.
        if not candidate.ours or "eta" in values or "lam" in values:
            tight = _least([tight, _closed_form(candidate, values, tight)])
        found.append(tight)
    return found


class LeastGuarantees(NamedTuple):
    """For each problem, a method's best guarantee, and the best that needs no projection."""

    as_given: list[Guarantee | None]
    unprojected: list[Guarantee | None]


def least_guarantees(problems: Sequence[Problem], method: Method) -> LeastGuarantees:
    """For similar problems."""
    values = [_values(problem, method) for problem in problems]
    costs = estimates(problems[0].setting, method, Cells.of(values))
    free = [candidate for candidate in costs if not candidate.needs_D]
    found: list[dict[Candidate, Guarantee | None]] = [{} for _ in problems]
    for candidate, own in costs.items():
        rivals = costs if candidate.needs_D else free
        rows = [k for k, cost in enumerate(own) if all(cost <= costs[r][k] + _TIE for r in rivals)]
        if rows:
            proved = _proved(candidate, [values[k] for k in rows], [own[k] for k in rows])
            for k, each in zip(rows, proved, strict=True):
                found[k][candidate] = each
    as_given = [_least([*each.values()]) for each in found]
    return LeastGuarantees(as_given, [_least([*map(each.get, free)]) for each in found])


def with_inactive_threshold(unclipped: Guarantee) -> MethodResult | None:
    """U's guarantee as one for WG, at a threshold that clips only on a tiny share of delta."""
    values = unclipped.values
    target = values.get("eps") or to_fraction(as_number(unclipped.bound.value))
    formula = recipes.inactive_threshold(
        unclipped.candidate.about.subject, OrderCase.at(values["p"])
    )
    for share in _CLIP_SHARES:
        bound = unclipped.at_failure(values["delta"] * (1 - share))
        if bound and to_fraction(as_number(bound.value)) <= target:
            row = unclipped._replace(bound=bound).row()
            tuning = {"N": to_fraction(unclipped.N), "eta": to_fraction(as_number(row.eta or 0))}
            at = {**values, **tuning, "delta": values["delta"] * share}
            lam = adaptive.number(Program([formula]), at, UP)
            return replace(row, lam=rounded(lam, UP, digits=6), reason=NEVER_CLIPS)
    return None
