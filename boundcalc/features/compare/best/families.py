"""Float estimates of the bounds that compete for a method's best guarantee, for many problems.

A *cost* is the logarithm of the error where N is given, and of the least N where eps is.
"""

from functools import cache

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.engine.tight import recipe_search
from boundcalc.engine.tight.objective import Cells, Compiled, LogBound, options
from boundcalc.features.compare.settings import Family, Setting
from theorems.methods import Method
from theorems.tight import recipes


@cache
def _lowest(family: Family) -> Compiled:
    return Compiled(recipes.lowest_possible(family.about))


def _could_win(family: Family, cells: Cells, rival: Array) -> Array:
    """The rows where the family's bound could be below the rival's, at the rival's N."""
    every = np.arange(cells.size)
    if not family.needs_D or "sigma_2" not in cells:
        return every
    log_n, bound = (cells.log("N"), rival) if "N" in cells else (rival, cells.log("eps"))
    known = np.isfinite(rival)
    lowest = LogBound(_lowest(family).total, (), cells)(every, np.where(known, log_n, 0))
    return np.flatnonzero(~known | (lowest < bound))


def _estimate(family: Family, cells: Cells, rival: Array, reach: float) -> Array:
    """Cells that differ only in inputs that the family does not use share one search."""
    used = {"eps"}.union(*(each.total.inputs for each in options(family.about, cells)))
    distinct, places = cells.distinct(used)
    weakest = np.full(distinct.size, -np.inf)
    np.maximum.at(weakest, places, rival)
    searches = recipe_search.search_all(family.about, distinct, weakest, reach=reach)
    return recipe_search.least_cost(searches)[places]


def estimates(
    setting: Setting, method: Method, cells: Cells, reach: float = recipe_search.FINE
) -> dict[Family, Array]:
    """Each family's cost in each cell.

    It is accurate where the family could be the best of those so far, and too large elsewhere.
    """
    found, rival = {}, np.full(cells.size, np.inf)
    for family in setting.families:
        if family.about.method is not method or (family.needs_D and "D" not in cells):
            continue
        if family.needs_variance and "sigma_2" not in cells:
            continue
        found[family] = np.full(cells.size, np.inf)
        if (rows := _could_win(family, cells, rival)).size:
            found[family][rows] = _estimate(family, cells.only(rows), rival[rows], reach)
        rival = np.minimum(rival, found[family])
    return found
