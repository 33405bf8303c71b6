"""The bounds that compete for a method's best guarantee, and a float estimate of each."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.tight import recipe_search
from boundcalc.tight.objective import Cells, Compiled, Objective, options
from theorems import concentration, convex, sharper, tight_recipes
from theorems.methods import Method
from theorems.records import Entry
from theorems.subjects import About, Subject


class Family(NamedTuple):
    """An entry in its tight form. ``about`` is its statement's, which need not be built."""

    entry: Entry
    about: About
    ours: bool = True
    needs_D: bool = False


# Those that need D come last, since a floor often shows that they cannot win.
FAMILIES: Mapping[str, Mapping[str, tuple[Family, ...]]] = {
    "convex": {
        Method.U: (
            Family(sharper.free_unclipped, About(Subject.FREE, Method.U)),
            Family(sharper.capped_unclipped, About(Subject.CAPPED, Method.U), needs_D=True),
            Family(
                convex.convex_unclipped, About(Subject.CONVEX, Method.U), ours=False, needs_D=True
            ),
        ),
        Method.WG: (
            Family(sharper.free_clipped, About(Subject.FREE, Method.WG)),
            Family(sharper.capped_clipped, About(Subject.CAPPED, Method.WG), needs_D=True),
            Family(
                convex.convex_clipped, About(Subject.CONVEX, Method.WG), ours=False, needs_D=True
            ),
        ),
    },
    "mean": {
        Method.U: (
            Family(concentration.mean_unclipped, About(Subject.MEAN, Method.U), ours=False),
        ),
        Method.WG: (
            Family(concentration.mean_whole_gradient, About(Subject.MEAN, Method.WG), ours=False),
            Family(sharper.mean_above_signal, About(Subject.SIGNAL, Method.WG)),
        ),
    },
    "quadratic": {
        Method.U: (Family(sharper.quadratic_unclipped, About(Subject.SINGLE, Method.U)),),
        Method.WG: (Family(sharper.quadratic_clipped, About(Subject.SINGLE, Method.WG)),),
    },
}


def _could_win(family: Family, cells: Cells, rival: Array) -> Array:
    """The rows where the family's floor is below the rival's bound, at the rival's N."""
    if not family.needs_D:
        return np.arange(cells.size)
    log_n, bound = (cells.log("N"), rival) if "N" in cells else (rival, cells.log("eps"))
    known = np.isfinite(rival)
    floor = Objective(Compiled(tight_recipes.floor(family.about)).total, (), cells)
    rows = np.arange(cells.size)
    lowest = floor(rows, np.where(known, log_n, 0)[:, None], np.empty((0, rows.size, 1)))
    return np.flatnonzero(~known | (lowest[:, 0] < bound))


def _estimate(family: Family, cells: Cells, rival: Array, reach: float) -> Array:
    """Cells that differ only in inputs that the family does not use share one search."""
    used = {"eps"}.union(*(each.total.inputs for each in options(family.about, cells)))
    distinct, places = cells.distinct(used)
    weakest = np.full(distinct.size, -np.inf)
    np.maximum.at(weakest, places, rival)
    return recipe_search.least_cost(
        recipe_search.search_all(family.about, distinct, weakest, reach=reach)
    )[places]


def estimates(
    setting: str, method: str, cells: Cells, reach: float = recipe_search.FINE
) -> dict[Family, Array]:
    """Each family's cost in each cell, as ``recipe_search`` defines it.

    It is accurate where the family could be the best of those so far, and too large elsewhere.
    """
    found, rival = {}, np.full(cells.size, np.inf)
    for family in FAMILIES[setting][method]:
        if family.needs_D and "D" not in cells:
            continue
        found[family] = np.full(cells.size, np.inf)
        if (rows := _could_win(family, cells, rival)).size:
            found[family][rows] = _estimate(family, cells.only(rows), rival[rows], reach)
        rival = np.minimum(rival, found[family])
    return found
