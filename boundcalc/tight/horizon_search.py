"""Where a bound falls to its target as N grows, in floats and for many problems at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from boundcalc.base.typedefs import Array

FARTHEST = 30_000.0  # a log N beyond any that inputs within the limits need

# Takes some rows, and log N by row and trial. It gives log(bound/target).
Excess = Callable[[Array, Array], Array]


class Crossing(NamedTuple):
    """``log_n`` is where the target is met, or else where the bound comes closest."""

    log_n: Array
    found: Array


def crossing(
    excess: Excess, rows: Array, guess: Array, least: float, tolerance: float, *, may_rise: bool
) -> Crossing:
    """Newton's method within a bracket, from ``least`` on.

    ``may_rise`` says that the bound can turn upward again, or cease to apply, as N grows.
    """
    at, found = np.clip(guess, least, FARTHEST), np.zeros(rows.size, bool)
    low, high = np.full(rows.size, -np.inf), np.full(rows.size, np.inf)
    k = np.arange(rows.size)
    for _ in range(80):
        u, width = at[k], 1e-5 * (1 + at[k] / 30)
        here, further = excess(rows[k], np.stack([u, u + width], axis=1)).T
        with np.errstate(all="ignore"):
            slope, meets = (further - here) / width, here <= 0
            step = np.where(slope < 0, -here / slope, np.where(meets, -np.inf, np.inf))
        beyond = meets | (may_rise & ~(slope <= 0))
        low[k], high[k] = np.where(beyond, low[k], u), np.where(beyond, u, high[k])
        settled = np.abs(step) <= tolerance * (1 + u)
        found[k] |= meets | settled
        newton = np.clip(u + np.clip(step, -12 - u, 12 + u), least, FARTHEST)
        inside = settled | ((low[k] < newton) & (newton < high[k]))
        middle = np.where(low[k] < least, least, (low[k] + np.minimum(high[k], FARTHEST)) / 2)
        narrow = high[k] - low[k] <= np.where(found[k], tolerance, 1e-3) * (1 + u)
        stuck = ~settled & (narrow | (high[k] <= least) | (low[k] >= FARTHEST))
        at[k] = np.where(stuck, np.minimum(high[k], FARTHEST), np.where(inside, newton, middle))
        k = k[~(settled | stuck)]
        if not k.size:
            break
    return Crossing(at, found)
