"""Float estimates of the bounds that compete for a method's best guarantee, for many problems.

A *cost* is the logarithm of the error where N is given, and of the least N where eps is.
"""

from functools import cache

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.engine.tight import recipe_search
from boundcalc.engine.tight.objective import Cells, CompiledRecipe, LogBound, candidate_recipes
from boundcalc.features.compare.settings import Candidate, Setting
from theorems.methods import Method
from theorems.tight import recipes


@cache
def _lowest(candidate: Candidate) -> CompiledRecipe:
    return CompiledRecipe(recipes.lowest_possible(candidate.about))


def _could_win(candidate: Candidate, cells: Cells, rival: Array) -> Array:
    """The rows where the candidate's bound could be below the rival's, at the rival's N."""
    every = np.arange(cells.size)
    if not candidate.needs_D or "sigma_2" not in cells:
        return every
    log_n, bound = (cells.log("N"), rival) if "N" in cells else (rival, cells.log("eps"))
    known = np.isfinite(rival)
    lowest = LogBound(_lowest(candidate).total, (), cells)(every, np.where(known, log_n, 0))
    return np.flatnonzero(~known | (lowest < bound))


def _estimate(candidate: Candidate, cells: Cells, rival: Array, resolution: float) -> Array:
    """Cells that differ only in inputs that the candidate does not use share one search."""
    used = {"eps"}.union(*(each.total.inputs for each in candidate_recipes(candidate.about, cells)))
    distinct, places = cells.distinct(used)
    weakest = np.full(distinct.size, -np.inf)
    np.maximum.at(weakest, places, rival)
    searches = recipe_search.search_all(candidate.about, distinct, weakest, resolution=resolution)
    return recipe_search.least_cost(searches)[places]


def estimates(
    setting: Setting, method: Method, cells: Cells, resolution: float = recipe_search.FINE
) -> dict[Candidate, Array]:
    """Each candidate's cost in each cell.

    It is accurate where the candidate could be the best of those so far, and too large elsewhere.
    """
    found, rival = {}, np.full(cells.size, np.inf)
    for candidate in setting.candidates:
        if candidate.about.method is not method or (candidate.needs_D and "D" not in cells):
            continue
        if candidate.needs_variance and "sigma_2" not in cells:
            continue
        found[candidate] = np.full(cells.size, np.inf)
        if (rows := _could_win(candidate, cells, rival)).size:
            found[candidate][rows] = _estimate(candidate, cells.only(rows), rival[rows], resolution)
        rival = np.minimum(rival, found[candidate])
    return found
