"""Signs that a log of norms is not a steady sample of raw gradients."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from boundcalc.base.rounding import brief
from boundcalc.base.typedefs import Array

_DRIFT = 1.25  # a ratio of medians that matters
_SIGNIFICANT = 0.002
_LEAST_BLOCK = 8
_MOST_COMPARED = 5000
_CORRELATED = 0.3


def clipping_level(norms: Array) -> tuple[float, int] | None:
    """The largest norm and the count at it, where that outweighs a ten times wider band below."""
    top = norms.max()
    near = norms[norms > 0.989 * top]
    at_top = int(np.sum(near >= 0.999 * top))
    return (float(top), at_top) if at_top >= 4 and 2 * at_top > near.size else None


def _differ(first: Array, second: Array) -> bool:
    first, second = (each[:: 1 + each.size // _MOST_COMPARED] for each in (first, second))
    low, high = sorted((np.median(first), np.median(second)))
    if min(first.size, second.size) < _LEAST_BLOCK or high <= _DRIFT * low:
        return False
    from scipy import stats

    return bool(stats.mannwhitneyu(first, second).pvalue < _SIGNIFICANT)


def drift(norms: Array, skipped: int) -> str | None:
    """Compares blocks of the log, which are short near its start, with its last third."""
    size = norms.size
    if size < 3 * _LEAST_BLOCK:
        return None
    reference, edges = norms[2 * size // 3 :], [0]
    for edge in [size >> k for k in range(12, 3, -1)] + [size * k // 12 for k in range(2, 13)]:
        if edge - edges[-1] >= _LEAST_BLOCK:
            edges.append(edge)
    moved = [(a, b) for a, b in pairwise(edges) if _differ(norms[a:b], reference)]
    if not moved:
        return None
    (first, last), settled = moved[0], moved[-1][1]
    advice = f"Try --skip {settled + skipped}."
    if settled > 2 * size // 3:
        advice = "They do not settle; use --skip to keep a late stretch, or log at a fixed point."
    return (
        f"The norms drift: the median is {brief(np.median(norms[first:last]), 3)} in values "
        f"{first + skipped + 1:,} to {last + skipped:,}, and {brief(np.median(reference), 3)} in "
        f"the last third. The estimates mix these stages. {advice}"
    )


def correlation(norms: Array) -> str | None:
    """Whether neighbours fall on the same side of the median far more often than by chance."""
    above = norms[-1_000_000:] > np.median(norms[-1_000_000:])
    if above.size < 200 or not 0.2 < above.mean() < 0.8:
        return None
    if np.corrcoef(above[1:], above[:-1])[0, 1] < _CORRELATED:
        return None
    return "Neighbouring norms are correlated or smoothed, so the intervals are too narrow."
