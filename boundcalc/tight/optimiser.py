"""Choose a recipe's parameters in floats; evaluate the choice again in high precision."""

import math
from dataclasses import dataclass

import numpy as np

from boundcalc.base.numerals import fraction
from boundcalc.base.rounding import DOWN, UP, rounded
from boundcalc.base.typedefs import Exact, Number
from boundcalc.solve.results import Evaluation, Value, single
from boundcalc.solve.scalar import high_precision
from boundcalc.solve.scalar.high_precision import mp
from boundcalc.tight.objective import Cells, Compiled
from boundcalc.tight.recipe_search import HorizonSearch, RecipeSearch, least_cost, search_all
from theorems.subjects import About

EXACT_UP_TO = 10**8  # a search cannot place a larger N to the last unit
_WORTH_A_STEP = 10**4  # such an N is lowered only by more than one part in this many
_SUBTRACTED = ("lam", "burn_in")  # their last digits can matter, beside G_2 and N
_SAFE_SIDE = {"eta": DOWN, "lam": UP, "burn_in": UP}  # at which the hypotheses still hold
_MOST_DIGITS = 1000  # of a sample count that is reported as a whole number


@dataclass(frozen=True)
class Choice:
    """A recipe with its parameters fixed. Every such choice is a valid bound."""

    compiled: Compiled
    parameters: Exact

    @classmethod
    def of(cls, search: RecipeSearch, row: int = 0) -> "Choice":
        chosen = (fraction(math.exp(u), 9) for u in search.zoom.point[:, row])
        return cls(search.compiled, dict(zip(search.compiled.recipe.free, chosen, strict=True)))

    def certify(self, values: Exact) -> Evaluation | None:
        """The bound, rounded up, unless a proviso fails."""
        recipe = self.compiled.recipe
        with high_precision.precision(values.get(name) for name in _SUBTRACTED):
            parts = iter(self.compiled.parts.run(high_precision, {**values, **self.parameters}))
            terms = {name: next(parts) for name in recipe.terms}
            tuned = {symbol.name: next(parts) for symbol in self.compiled.tuned}
            total = mp.fsum(terms.values())
            if not mp.isfinite(total) or any(slack < 0 for slack in parts):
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


def _winner(about: About, values: Exact) -> RecipeSearch:
    return min(search_all(about, Cells(values)), key=lambda search: search.cost[0])


def least_bound(about: About, values: Exact) -> Evaluation | None:
    """The least bound that the search finds at the given N."""
    return Choice.of(_winner(about, values)).certify(values)


def whole_horizon(log_n: float) -> int:
    """The least whole number that is not below exp(log_n) by more than its rounding."""
    with high_precision.precision():
        size = mp.exp(log_n - 1e-14 * (1 + log_n))
        return math.ceil(fraction(size, 17, UP))


def reportable(horizon: int) -> Number:
    return horizon if horizon < 10**_MOST_DIGITS else rounded(horizon, UP)


def _crossing_of(search: RecipeSearch, values: Exact, start: int) -> int | None:
    """The least N for a finished search's recipe and parameters."""
    held = HorizonSearch(search.compiled, Cells(values), math.log(start))
    held.zoom.point, held.log_n = search.zoom.point, search.log_n.copy()
    held.move(np.arange(1), 1e-10)
    return max(whole_horizon(held.cost[0]), start) if held.cost[0] < np.inf else None


def settled(
    about: About, values: Exact, log_n: float, start: int = 1
) -> tuple[int, Evaluation] | None:
    """The least N near an estimate at which ``least_bound`` itself meets eps, and that bound."""
    if log_n == math.inf:
        return None
    horizon, found, failed = max(whole_horizon(log_n), start), None, 0
    for attempt in range(12):
        at = {**values, "N": fraction(reportable(horizon))}
        search = _winner(about, at)
        bound = Choice.of(search).certify(at)
        if bound and fraction(single(bound.value)) <= values["eps"]:
            found = horizon, bound
            lower = _crossing_of(search, values, start)
            worth = 0 if horizon < EXACT_UP_TO else horizon // _WORTH_A_STEP
            if lower is None or not failed < lower < horizon - worth:
                break
            horizon = lower + worth // 1000  # a margin for the floats' rounding
        elif found:
            break
        else:
            failed, margin = horizon, horizon * 3**attempt // EXACT_UP_TO
            horizon = max(_crossing_of(search, values, start) or 0, horizon + 1) + margin
    return found


def estimated_horizon(about: About, values: Exact, start: int = 1) -> float:
    """The logarithm of the least N from ``start``, in floats."""
    return float(least_cost(search_all(about, Cells(values), least=math.log(start)))[0])
