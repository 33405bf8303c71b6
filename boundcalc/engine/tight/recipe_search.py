"""The search over a subject's recipes and their parameters, in floats.

A *cost* is the logarithm of the bound where N is given, and of the least N where eps is. Every
recipe is minimised coarsely, and only those close to the best are refined.
"""

from collections.abc import Sequence

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.engine.arrays.minimiser import GridMinimiser
from boundcalc.engine.arrays.roots import find_roots
from boundcalc.engine.tight.objective import Cells, CompiledRecipe, LogBound, candidate_recipes
from theorems.subjects import About

COARSE, FINE = 0.7, 0.002  # how closely the parameters' logarithms are located
REFINE_WITHIN = 0.16  # how far, in logarithms, a rough cost may trail and still be refined
_FIRST_LOG_N = 13.0


class RecipeSearch:
    """One recipe's search for its least bound at the cells' own N."""

    def __init__(self, compiled: CompiledRecipe, cells: Cells):
        self.compiled, self._cells = compiled, cells
        self._log_bound = LogBound(compiled.total, compiled.recipe.free, cells)
        self.minimiser = GridMinimiser(self._bound, list(compiled.recipe.free.values()), cells.size)
        self.log_n = cells.log("N") if "N" in cells else np.full(cells.size, _FIRST_LOG_N)

    def _bound(self, rows: Array, points: Sequence[Array]) -> Array:
        return self._log_bound(rows, self.log_n[rows].reshape(-1, *[1] * len(points)), points)

    @property
    def cost(self) -> Array:
        return self.minimiser.value

    def start(self, to_beat: Array) -> None:
        self.minimiser.refine(COARSE)

    def finish(self, rows: Array, resolution: float) -> None:
        self.minimiser.refine(resolution, rows)


class HorizonSearch(RecipeSearch):
    """One recipe's search for its least N. It moves N and the parameters in turns."""

    def __init__(self, compiled: CompiledRecipe, cells: Cells, least: float):
        super().__init__(compiled, cells)
        self._least, self._target = least, cells.log("eps")
        self._found = np.zeros(cells.size, bool)

    @property
    def cost(self) -> Array:
        return np.where(self._found, self.log_n, np.inf)

    def _excess(self, rows: Array, log_n: Array) -> Array:
        bound = self._log_bound(rows, log_n, list(self.minimiser.point[:, rows, None]))
        return bound - self._target[rows, None]

    def solve_for_n(self, rows: Array, tolerance: float) -> Array:
        """Solve for N with the parameters held, and say how far it moved."""
        before, fixed_tuning = self.log_n[rows], bool(self._cells.given_tuning)
        self.log_n[rows], self._found[rows] = find_roots(
            self._excess, rows, before, self._least, tolerance, may_rise=fixed_tuning
        )
        return np.abs(self.log_n[rows] - before)

    def start(self, to_beat: Array) -> None:
        """Search coarsely. Give up where, tuned at the N to beat, the recipe still needs more."""
        rows = np.arange(self._cells.size)
        self.solve_for_n(rows, 0.02)
        self.log_n = np.minimum(self.log_n, to_beat)
        for _ in range(5):
            self.minimiser.restart(rows)
            self.minimiser.refine(COARSE, rows)
            moved = self.solve_for_n(rows, 1e-3)
            rows = rows[(moved > 1) & (self.log_n[rows] < to_beat[rows])]
            if not rows.size:
                break

    def finish(self, rows: Array, resolution: float) -> None:
        self.minimiser.refine(resolution, rows)
        self.solve_for_n(rows, 1e-7)


def search_all(
    about: About,
    cells: Cells,
    to_beat: Array | float = np.inf,
    least: float = 0,
    resolution: float = FINE,
) -> list[RecipeSearch]:
    """Each recipe's search, refined where it could beat the others and the cost ``to_beat``."""
    searches = [
        RecipeSearch(each, cells) if "N" in cells else HorizonSearch(each, cells, least)
        for each in candidate_recipes(about, cells)
    ]
    best = np.broadcast_to(to_beat, cells.size)
    for search in searches:
        search.start(best)
        best = np.minimum(best, search.cost)
    refine_contenders(searches, to_beat, resolution)
    return searches


def refine_contenders(
    searches: list[RecipeSearch], to_beat: Array | float, resolution: float = FINE
) -> None:
    best = np.minimum(least_cost(searches), to_beat)
    for search in searches:
        if (rows := np.flatnonzero(search.cost <= best + REFINE_WITHIN)).size:
            search.finish(rows, resolution)


def least_cost(searches: list[RecipeSearch]) -> Array:
    return np.min([search.cost for search in searches], axis=0)
