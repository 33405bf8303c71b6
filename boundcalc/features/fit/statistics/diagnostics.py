"""Signs that a log of norms is not a steady sample of raw gradients."""

from __future__ import annotations

import numpy as np

from boundcalc.base.typedefs import Array

AT_CAP = 0.999  # a clipped norm is logged as at least this share of the threshold
_CORRELATED = 0.3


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


def correlation_warnings(norms: Array) -> list[str]:
    """Whether neighbours fall on the same side of the median far more often than by chance."""
    above = norms[-1_000_000:] > np.median(norms[-1_000_000:])
    if above.size < 200 or not 0.2 < above.mean() < 0.8:
        return []
    if np.corrcoef(above[1:], above[:-1])[0, 1] < _CORRELATED:
        return []
    return ["Neighbouring norms are correlated or smoothed, so the intervals are too narrow."]
