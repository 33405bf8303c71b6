"""Choose a recipe's parameters in floats; evaluate the choice again in high precision."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from boundcalc.base.numerals import to_fraction
from boundcalc.base.rounding import DOWN, UP, rounded
from boundcalc.base.typedefs import Array, Exact, Number
from boundcalc.engine.results import Evaluation, Value, as_number
from boundcalc.engine.scalar import high_precision
from boundcalc.engine.scalar.high_precision import mp
from boundcalc.engine.scalar.precise_intervals import PreciseIntervals
from boundcalc.engine.tight.objective import Cells, CompiledRecipe, with_whole_p
from boundcalc.engine.tight.recipe_search import HorizonSearch, RecipeSearch, least_cost, search_all
from theorems.subjects import About

EXACT_UP_TO = 10**8  # a search cannot place a larger N to the last unit
_LEAST_GAIN = 10**4  # a larger N is lowered only if that gains one part in this many
_SUBTRACTED = ("lam", "burn_in")  # their last digits can matter, beside G_2 and N
_SAFE_SIDE = {"eta": DOWN, "lam": UP, "burn_in": UP}  # at which the hypotheses still hold
_MOST_ATTEMPTS = 12
_MOST_DIGITS = 1000  # of a sample count that is reported as a whole number


@dataclass(frozen=True)
class RecipeChoice:
    """A recipe with its parameters fixed. Every such choice is a valid bound."""

    compiled: CompiledRecipe
    parameters: Exact

    def certify(self, values: Exact) -> Evaluation | None:
        """The bound in interval arithmetic, rounded up, or None if a proviso may fail."""
        recipe, inputs = self.compiled.recipe, {**with_whole_p(values), **self.parameters}
        with high_precision.precision(values.get(name) for name in _SUBTRACTED):
            parts = iter(self.compiled.parts.run(PreciseIntervals(), inputs))
            terms = {name: next(parts).high for name in recipe.terms}
            tuned = {symbol.name: next(parts).high for symbol in self.compiled.tuned}
            total = mp.fsum(terms.values())
            if not (mp.isfinite(total) and all(margin.low >= 0 for margin in parts)):
                return None
            tuning: dict[str, Value] = {k: rounded(v, _SAFE_SIDE[k]) for k, v in tuned.items()}
            if "burn_in" in tuned:
                tuning["burn_in"] = int(tuned["burn_in"])
            return Evaluation(
                rounded(total, UP),
                {name: rounded(term, UP) for name, term in terms.items()},
                {"inequality": recipe.name},
                tuning,
                side=UP,
            )


class CertifiedBound(NamedTuple):
    """A bound at a horizon, and the choice that gives it."""

    N: int
    bound: Evaluation
    choice: RecipeChoice


def _proof(search: RecipeSearch, row: int, values: Exact) -> CertifiedBound | None:
    chosen = (to_fraction(math.exp(u), 9) for u in search.minimiser.point[:, row])
    choice = RecipeChoice(
        search.compiled, dict(zip(search.compiled.recipe.free, chosen, strict=True))
    )
    bound = choice.certify(values)
    return CertifiedBound(int(values["N"]), bound, choice) if bound else None


def _winners(about: About, problems: Sequence[Exact]) -> list[RecipeSearch]:
    """For each problem, the search whose recipe is the best at its N."""
    searches = search_all(about, Cells.of(problems))
    return [searches[k] for k in np.argmin([search.cost for search in searches], axis=0)]


def least_bounds(about: About, problems: Sequence[Exact]) -> list[CertifiedBound | None]:
    """The least bound that the search finds at each problem's N."""
    winners = _winners(about, problems)
    return [_proof(winners[row], row, values) for row, values in enumerate(problems)]


def least_bound(about: About, values: Exact) -> Evaluation | None:
    [proof] = least_bounds(about, [values])
    return proof.bound if proof else None


def whole_horizon(log_n: float) -> int:
    """The least whole number that is not below exp(log_n) by more than its rounding."""
    return math.ceil(to_fraction(mp.exp(log_n - 1e-14 * (1 + log_n)), 17, UP))


def reportable(horizon: int) -> Number:
    return horizon if horizon < 10**_MOST_DIGITS else rounded(horizon, UP)


def _crossings(winners: list[RecipeSearch], problems: list[Exact], start: int) -> list[int | None]:
    """The least N for each problem, with the recipe and the parameters that were found for it."""
    cells, costs = Cells.of(problems), np.full(len(problems), np.inf)
    for search in dict.fromkeys(winners):
        rows = np.flatnonzero([each is search for each in winners])
        held = HorizonSearch(search.compiled, cells, math.log(start))
        held.minimiser.point, held.log_n = search.minimiser.point, search.log_n.copy()
        held.solve_for_n(rows, 1e-10)
        costs[rows] = held.cost[rows]
    return [max(whole_horizon(cost), start) if cost < np.inf else None for cost in costs]


@dataclass
class _HorizonTrial:
    """One problem's next horizon to try, the last that failed, and the best proof so far."""

    values: Exact
    horizon: int | None
    failed: int = 0
    found: CertifiedBound | None = None

    def advance(self, attempt: int, proof: CertifiedBound | None, crossing: int | None) -> None:
        """Take in the result at this horizon, and pick the next one or none."""
        horizon, self.horizon = self.horizon or 0, None
        if proof and to_fraction(as_number(proof.bound.value)) <= self.values["eps"]:
            self.found = proof
            gain = 0 if horizon < EXACT_UP_TO else horizon // _LEAST_GAIN
            if crossing and self.failed < crossing < horizon - gain:
                self.horizon = crossing + gain // 1000  # to allow for the floats' rounding
        elif not self.found:
            self.failed, extra = horizon, horizon * 3**attempt // EXACT_UP_TO
            self.horizon = max(crossing or 0, horizon + 1) + extra


def least_horizons(
    about: About, problems: Sequence[Exact], estimates: Iterable[float], start: int = 1
) -> list[CertifiedBound | None]:
    """The least N near each estimate of log N at which ``least_bound`` itself meets eps.

    Tune the parameters at a trial N and certify the bound there. Then solve for N in floats with
    the parameters fixed, which gives the next trial. Only a certified N is ever returned.
    """
    trials = [
        _HorizonTrial(values, max(whole_horizon(log_n), start) if log_n < math.inf else None)
        for values, log_n in zip(problems, estimates, strict=True)
    ]
    for attempt in range(_MOST_ATTEMPTS):
        if not (active := [trial for trial in trials if trial.horizon]):
            break
        at = [{**each.values, "N": to_fraction(reportable(each.horizon or 0))} for each in active]
        winners = _winners(about, at)
        crossings = _crossings(winners, [trial.values for trial in active], start)
        for row, trial in enumerate(active):
            trial.advance(attempt, _proof(winners[row], row, at[row]), crossings[row])
    return [trial.found for trial in trials]


def estimated_horizons(about: About, problems: Sequence[Exact], start: int = 1) -> Array:
    """The logarithm of each least N from ``start``, in floats."""
    return least_cost(search_all(about, Cells.of(problems), least=math.log(start)))
