"""The root finder for floats: where a function falls to 0, for many problems at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from boundcalc.base.typedefs import Array

FARTHEST = 30_000.0  # a logarithm beyond any that inputs within the limits need
_PROBE = 1e-5  # the distance over which a slope is measured
_CLOSEST = 1e-3  # how closely a least value is located, where there is no root
_MAX_STEPS = 80

# Takes problem indices, and a row of trial points for each. At most 0 where the target is met.
Excess = Callable[[Array, Array], Array]


class Root(NamedTuple):
    """``at`` is where the target is first met, or else where the function comes closest."""

    at: Array
    found: Array


def find_roots(
    excess: Excess,
    rows: Array,
    guess: Array,
    least: Array | float,
    tolerance: float,
    *,
    most: Array | float = FARTHEST,
    may_rise: bool = False,
) -> Root:
    """Newton's method between ``least`` and ``most``, with bisection where it leaves its bracket.

    ``may_rise`` says that the function can turn upward again, or become undefined.
    """
    at, found = np.clip(guess, least, most), np.zeros(rows.size, bool)
    low, high = np.full(rows.size, -np.inf), np.full(rows.size, np.inf)
    limits, k = np.broadcast_arrays(least, most, at)[:2], np.arange(rows.size)
    for _ in range(_MAX_STEPS):
        if not k.size:
            break
        u, size, (first, last) = at[k], np.abs(at[k]), (each[k] for each in limits)
        width = _PROBE * (1 + size / 30)
        here, further = excess(rows[k], np.stack([u, u + width], axis=1)).T
        with np.errstate(all="ignore"):
            slope, meets = (further - here) / width, here <= 0
            step = np.where(slope < 0, -here / slope, np.where(meets, -np.inf, np.inf))
        beyond = meets | (may_rise & ~(slope <= 0))
        low[k], high[k] = np.where(beyond, low[k], u), np.where(beyond, u, high[k])
        settled = np.abs(step) <= tolerance * (1 + size)
        found[k] |= meets | settled
        newton = np.clip(u + np.clip(step, -12 - size, 12 + size), first, last)
        inside = settled | ((low[k] < newton) & (newton < high[k]))
        middle = np.where(low[k] < first, first, (low[k] + np.minimum(high[k], last)) / 2)
        narrow = high[k] - low[k] <= np.where(found[k], tolerance, _CLOSEST) * (1 + size)
        stuck = ~settled & (narrow | (high[k] <= first) | (low[k] >= last))
        at[k] = np.where(stuck, np.minimum(high[k], last), np.where(inside, newton, middle))
        k = k[~(settled | stuck)]
    return Root(at, found)
