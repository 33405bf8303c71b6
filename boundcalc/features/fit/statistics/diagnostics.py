"""Signs that a log of norms is not a steady sample of raw gradients."""

from __future__ import annotations

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.features.fit.statistics import drift

AT_CAP = 0.999  # a clipped norm is logged as at least this share of the threshold
_CORRELATED = 0.3
_DIVERGED = 4  # times the earlier median


def clipping_level(norms: Array) -> tuple[float, int] | None:
    """The threshold at which a log was clipped already, and the count of norms at it.

    More norms must lie within 0.1% of the largest than in the next 1%. In a log with few digits
    that band is empty, so they must also outnumber those at the next value.
    """
    top = norms.max()
    near, at_top = (int(np.count_nonzero(norms > share * top)) for share in (0.989, AT_CAP))
    if at_top < 4 or 2 * at_top <= near:
        return None
    below = norms.max(where=norms <= AT_CAP * top, initial=0)
    rivals = np.count_nonzero(norms == below) if below else 0
    return (float(top), at_top) if at_top > rivals else None


def correlated(norms: Array) -> bool:
    """Whether neighbours fall on the same side of the median far more often than by chance."""
    return norms.size >= 200 and drift.neighbour_correlation(norms) >= _CORRELATED


def final_growth(norms: Array) -> float | None:
    """How many times their earlier median the last norms are, if that suggests a divergence."""
    count = max(norms.size // 50, min(norms.size // 3, 8))
    earlier = norms[: norms.size // 2]
    if count < 3 or not (earlier := earlier[earlier > 0]).size:
        return None
    (usual, high), last = np.quantile(earlier, [0.5, 0.9]), np.median(norms[-count:])
    return float(last) / float(usual) if last > max(_DIVERGED * usual, high) else None
