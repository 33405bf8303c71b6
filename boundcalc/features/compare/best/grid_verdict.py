"""``compare``'s best guarantees in floating point, at every point of a map."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from boundcalc.base.numerals import to_fraction
from boundcalc.base.typedefs import Array, Exact
from boundcalc.engine.cases import specialise
from boundcalc.engine.tight.objective import Cells, CompiledRecipe, LogBound, order_class
from boundcalc.engine.tight.tight_values import with_implied_moments
from boundcalc.features.compare.best.float_search import estimates
from boundcalc.features.compare.best.lower_bounds import hypotheses_on_delta
from boundcalc.features.compare.ranking import both_trivial
from boundcalc.features.compare.settings import Setting
from theorems.methods import Method
from theorems.notation import SECOND_MOMENTS
from theorems.records import Entry
from theorems.tight.recipes import Recipe

_MOMENTS = ("sigma_2", "sigma_p", "G_2", "G_p")


class Costs(NamedTuple):
    """Each method's best cost. Clipping is proved better where ``margin`` is positive.

    That is the logarithm of U's lower bound over WG's guarantee, at WG's N.
    """

    U: Array
    WG: Array
    margin: Array


def _lower_bound(entry: Entry, order: Fraction) -> CompiledRecipe:
    """A lower bound in its case for this p. It gives nan where it does not apply."""
    [form] = specialise(entry(), {"p": order})
    return CompiledRecipe(Recipe(entry.id, form.terms, {}, {}, hypotheses_on_delta(entry())))


def _margin(setting: Setting, cells: Cells, clipped: Array) -> Array:
    if setting.lower_bound_for_U is None or "D" in cells:
        return np.full(cells.size, -np.inf)
    log_n, error = (cells.log("N"), clipped) if "N" in cells else (clipped, cells.log("eps"))
    known, lower = np.isfinite(clipped), _lower_bound(setting.lower_bound_for_U, cells.fixed["p"])
    value = LogBound(lower.total, (), cells)
    margin = value(np.arange(cells.size), np.where(known, log_n, 0)) - error
    return np.where(known & np.isfinite(margin), margin, -np.inf)


def _costs(setting: Setting, cells: Cells, resolution: float) -> Costs:
    unclipped, clipped = (
        np.min([*estimates(setting, method, own, resolution).values()], axis=0)
        for method, own in ((Method.U, cells.without("lam")), (Method.WG, cells))
    )
    if "lam" not in cells:  # a threshold that is too high to clip has U's bound
        clipped = np.minimum(clipped, unclipped)
    start = sum(cells.log(name) for name in setting.start_scales([*cells.fixed, *cells.logs]))
    if "N" in cells:
        trivial = both_trivial(unclipped, clipped, start)
        if setting.iterates and "eta" not in cells:
            unclipped, clipped = np.minimum(unclipped, start), np.minimum(clipped, start)
        unclipped, clipped = np.where(trivial, start, unclipped), np.where(trivial, start, clipped)
    else:
        trivial = setting.iterates & (start <= cells.log("eps"))
        unclipped, clipped = (
            np.where(trivial, -np.inf, unclipped),
            np.where(trivial, -np.inf, clipped),
        )
    return Costs(unclipped, clipped, np.where(trivial, -np.inf, _margin(setting, cells, clipped)))


def _cells(fixed: Exact, varying: Mapping[str, Array], order: Fraction) -> Cells:
    """With the scales that a search at this p may use."""
    shared, own = {**fixed, "p": order}, dict(varying)
    if not set(_MOMENTS).isdisjoint(own):  # they bound one another, so they vary together
        size = len(next(iter(own.values())))
        own |= {k: np.full(size, float(shared.pop(k))) for k in _MOMENTS if k in shared}
    if order < 2:
        shared = {k: v for k, v in shared.items() if k not in SECOND_MOMENTS}
        own = {k: v for k, v in own.items() if k not in SECOND_MOMENTS}
    shared, own = (
        with_implied_moments(shared, order, min),
        with_implied_moments(own, order, np.minimum),
    )
    return Cells(shared, {name: np.log(each) for name, each in own.items()})


def best_costs(
    setting: Setting, fixed: Exact, varying: Mapping[str, Array], resolution: float
) -> Costs:
    """The ``varying`` inputs are flat arrays."""
    size = len(next(iter(varying.values())))
    orders = [*map(to_fraction, varying["p"])] if "p" in varying else [fixed["p"]] * size
    groups: dict[object, list[int]] = {}
    for row, order in enumerate(orders):
        groups.setdefault(order_class(order), []).append(row)
    found = Costs(*np.empty((3, size)))
    for rows in groups.values():
        cells = _cells(fixed, {k: v[rows] for k, v in varying.items()}, orders[rows[0]])
        found.U[rows], found.WG[rows], found.margin[rows] = _costs(setting, cells, resolution)
    return found
