"""The search over a subject's recipes and their parameters, in floats.

A *cost* is the logarithm of the bound where N is given, and of the least N where eps is.
"""

from collections.abc import Sequence

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.engine.arrays.roots import crossing
from boundcalc.engine.arrays.zoom import Zoom
from boundcalc.engine.tight.objective import Cells, Compiled, LogBound, options
from theorems.subjects import About

COARSE, FINE = 0.7, 0.002  # how closely the parameters' logarithms are located
CONTENDER = 0.16  # how far, in logarithms, a rough cost may trail and still be refined
_USUAL_LOG_N = 13.0


class RecipeSearch:
    """One recipe's search for its least bound at the cells' own N."""

    def __init__(self, compiled: Compiled, cells: Cells):
        self.compiled, self._cells = compiled, cells
        self._log_bound = LogBound(compiled.total, compiled.recipe.free, cells)
        self.zoom = Zoom(self._bound, list(compiled.recipe.free.values()), cells.size)
        self.log_n = cells.log("N") if "N" in cells else np.full(cells.size, _USUAL_LOG_N)

    def _bound(self, rows: Array, points: Sequence[Array]) -> Array:
        return self._log_bound(rows, self.log_n[rows].reshape(-1, *[1] * len(points)), points)

    @property
    def cost(self) -> Array:
        return self.zoom.value

    def start(self, rival: Array) -> None:
        self.zoom.refine(COARSE)

    def finish(self, rows: Array, reach: float) -> None:
        self.zoom.refine(reach, rows)


class HorizonSearch(RecipeSearch):
    """One recipe's search for its least N. It moves N and the parameters in turns."""

    def __init__(self, compiled: Compiled, cells: Cells, least: float):
        super().__init__(compiled, cells)
        self._least, self._target = least, cells.log("eps")
        self._found = np.zeros(cells.size, bool)

    @property
    def cost(self) -> Array:
        return np.where(self._found, self.log_n, np.inf)

    def _excess(self, rows: Array, log_n: Array) -> Array:
        bound = self._log_bound(rows, log_n, list(self.zoom.point[:, rows, None]))
        return bound - self._target[rows, None]

    def move(self, rows: Array, tolerance: float) -> Array:
        """Solve for N with the parameters held, and say how far it moved."""
        before, fixed_tuning = self.log_n[rows], bool(self._cells.given_tuning)
        self.log_n[rows], self._found[rows] = crossing(
            self._excess, rows, before, self._least, tolerance, may_rise=fixed_tuning
        )
        return np.abs(self.log_n[rows] - before)

    def start(self, rival: Array) -> None:
        """A recipe that is tuned at its rival's N, and still needs more, is given up."""
        rows = np.arange(self._cells.size)
        self.move(rows, 0.02)
        self.log_n = np.minimum(self.log_n, rival)
        for _ in range(5):
            self.zoom.restart(rows)
            self.zoom.refine(COARSE, rows)
            moved = self.move(rows, 1e-3)
            rows = rows[(moved > 1) & (self.log_n[rows] < rival[rows])]
            if not rows.size:
                break

    def finish(self, rows: Array, reach: float) -> None:
        self.zoom.refine(reach, rows)
        self.move(rows, 1e-7)


def search_all(
    about: About, cells: Cells, rival: Array | float = np.inf, least: float = 0, reach: float = FINE
) -> list[RecipeSearch]:
    """Each recipe's search, refined where it could beat the others and the cost ``rival``."""
    searches = [
        RecipeSearch(each, cells) if "N" in cells else HorizonSearch(each, cells, least)
        for each in options(about, cells)
    ]
    lead = np.broadcast_to(rival, cells.size)
    for search in searches:
        search.start(lead)
        lead = np.minimum(lead, search.cost)
    refine_contenders(searches, rival, reach)
    return searches


def refine_contenders(
    searches: list[RecipeSearch], rival: Array | float, reach: float = FINE
) -> None:
    lead = np.minimum(least_cost(searches), rival)
    for search in searches:
        if (rows := np.flatnonzero(search.cost <= lead + CONTENDER)).size:
            search.finish(rows, reach)


def least_cost(searches: list[RecipeSearch]) -> Array:
    return np.min([search.cost for search in searches], axis=0)
