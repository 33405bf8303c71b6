"""How the level of the norms moves: a warm-up, later stages, and spikes above it.

Every test uses ranks or quantiles, so a heavy tail does not affect it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from boundcalc.base.typedefs import Array

_MIN_RATIO = 1.25  # two medians count as different beyond this ratio
_PEAK_P_VALUE = 0.002
_DRIFT_P_VALUE = 1e-4
_MIN_BLOCK = 12
_MAX_COMPARED = 5000
_MAX_RANKED = 100_000
_MAX_CORRELATED = 1_000_000
_WANDERING = 0.5  # a correlation of neighbours that shows drift left over
_STAGES = 6
_QUARTILE_RANK = 0.25  # a rank this far from the middle lies outside the quartiles
_MIN_RANK_SUM = 0.9  # reached by four values in a row that exceed the whole reference
_MAX_WARM_UP = 0.75  # the share of a stretch that its warm-up may take
_SPIKE_BLOCK, _SPIKE_BLOCKS = 100, 200
_LEVEL_BLOCKS, _LEVEL_RADIUS = 100, 5  # so a level must last for a twentieth of the log


def _thinned(values: Array, most: int = _MAX_COMPARED) -> Array:
    return values[:: 1 + values.size // most]


def _medians_differ(first: Array, second: Array) -> bool:
    low, high = sorted((np.median(_thinned(first)), np.median(_thinned(second))))
    return bool(high > _MIN_RATIO * low)


def _opening_length(stretch: Array, reference: Array) -> int:
    """For how many values a stretch stays above, or below, the quartiles of the reference.

    This is a CUSUM test on ranks: each value adds its distance beyond the quartile, and the
    opening ends where that sum peaks.
    """
    stride, ordered = 1 + stretch.size // _MAX_RANKED, np.sort(_thinned(reference))
    below, up_to = (np.searchsorted(ordered, stretch[::stride], side) for side in ("left", "right"))
    ranks = (below + up_to + 1) / (2 * ordered.size + 2) - 0.5
    sums = (np.cumsum(side * ranks - _QUARTILE_RANK) for side in (1, -1))
    ends = [int(each.argmax()) + 1 for each in sums if each.max() >= _MIN_RANK_SUM]
    return stride * max(ends, default=0)


def _opening_peak(norms: Array) -> int:
    """How many of the first three values exceed all others, where that is unlikely by chance."""
    for count in (3, 2, 1):
        unlikely = math.comb(norms.size, count) * _PEAK_P_VALUE >= 1
        if unlikely and norms[:count].min() > _MIN_RATIO * norms[count:].max():
            return count
    return 0


def warm_up(norms: Array) -> int:
    """How many values pass before the level settles.

    The first half of the log is ranked against the second. If it does not settle, the first
    quarter is ranked against the second quarter, and so on, which still finds a sharp opening.
    """
    length = norms.size // 2
    while length >= _MIN_BLOCK:
        reference = norms[length : 2 * length]
        end = _opening_length(norms[:length], reference)
        if 0 < end <= _MAX_WARM_UP * length and _medians_differ(norms[: 1 + end // 4], reference):
            return max(end, _opening_peak(norms))
        length //= 2
    return _opening_peak(norms)


def settled_runs(norms: Array, starts: Sequence[int], drop_warm_up: bool) -> list[slice]:
    """The slice of each pooled run, given the rows at which the later ones start."""
    runs = pairwise([0, *starts, norms.size])
    return [slice(a + (warm_up(norms[a:b]) if drop_warm_up else 0), b) for a, b in runs]


def _blocks(size: int, count: int) -> list[slice]:
    edges = [size * k // count for k in range(count + 1)]
    return [slice(first, last) for first, last in pairwise(edges)]


def stages(norms: Array) -> list[slice]:
    """Equal parts of a log whose level keeps moving. A steady log has none."""
    count = min(_STAGES, norms.size // _MIN_BLOCK)
    if count < 2:
        return []
    parts = _blocks(norms.size, count)
    lowest, *_, highest = sorted((_thinned(norms[part]) for part in parts), key=np.median)
    if not _medians_differ(lowest, highest):
        return []
    from scipy import stats

    chance = stats.mannwhitneyu(lowest, highest).pvalue * math.comb(count, 2)
    return parts if chance < _DRIFT_P_VALUE else []


def _block_levels(
    norms: Array, longest: int, radius: int, end: Literal["edge", "reflect"]
) -> tuple[list[slice], Array]:
    """Blocks, and the upper quartile about each. ``end`` is how numpy pads past the last.

    The median over ``reach`` blocks on each side keeps a burst of spikes from raising the level,
    and the largest of three keeps a sudden change of level from looking like spikes.
    """
    from scipy import ndimage

    edges = [0]
    while edges[-1] < norms.size:  # short at first, where the level moves fastest
        edges.append(edges[-1] + min(max(edges[-1] // 4, 4), longest))
    parts = [slice(first, last) for first, last in pairwise([0, *edges[1:-2], norms.size])]
    levels = np.array([np.percentile(_thinned(norms[part]), 75) for part in parts])
    padded = np.pad(levels, (0, radius), end)
    smooth = ndimage.median_filter(padded, 2 * radius + 1, mode="nearest")[: levels.size]
    return parts, ndimage.maximum_filter(smooth, 3)


def detrended(norms: Array) -> Array:
    """The norms rescaled, block by block, to the level at which the log ends."""
    parts, levels = _block_levels(norms, max(norms.size // _SPIKE_BLOCKS, 50), 1, "edge")
    if not levels.min() > levels.max() * 1e-100:
        return norms
    result = norms.copy()
    for part, level in zip(parts, levels, strict=True):
        result[part] *= levels[-1] / level
    return result


def tail_sample(norms: Array, warm_up: int, drifts: bool) -> Array:
    """The values for the tail index. Drift is removed, or it would pass for a heavy tail."""
    return detrended(norms[warm_up:]) if drifts else norms[warm_up:]


@dataclass(frozen=True, eq=False)
class Level:
    """A step function: each of the ``values`` holds up to its position in ``ends``."""

    ends: Array
    values: Array

    def at(self, positions: Array) -> Array:
        return self.values[np.searchsorted(self.ends, positions, side="right")]


def neighbour_correlation(values: Array) -> float:
    """The correlation between neighbours of lying above the median. It is near 0 for noise."""
    recent = values[-_MAX_CORRELATED:]
    above = recent > np.median(recent)
    if above.size < _MIN_BLOCK or not 0.2 < above.mean() < 0.8:
        return 0.0
    return float(np.corrcoef(above[1:], above[:-1])[0, 1])


def _slow_levels(run: Array) -> tuple[list[slice], Array]:
    """A level must last for a twentieth of the run, or less if the norms wander faster than so."""
    longest = max(run.size // _LEVEL_BLOCKS, 4)
    radius = min(max(run.size // (20 * longest), 1), _LEVEL_RADIUS)
    while True:
        parts, levels = _block_levels(run, longest, radius, "reflect")
        later = np.arange(max(run.size - _MAX_CORRELATED, 0), run.size)
        level = Level(np.array([part.stop for part in parts]), levels).at(later)
        if not radius or neighbour_correlation(np.log(run[later]) - np.log(level)) < _WANDERING:
            return parts, levels
        radius //= 2


def moving_level(runs: Sequence[Array]) -> Level | None:
    """The level of the positive norms of some runs, or ``None`` if it does not move significantly.

    The rank test also runs on a few long blocks, since those of a short log are too small for it.
    """
    blocks, long_blocks, levels = [], [], []
    for run in filter(len, runs):
        parts, found = _slow_levels(run)
        blocks += [run[part] for part in parts]
        levels += found.tolist()
        if run.size < 4 * _LEVEL_BLOCKS:
            long_blocks += np.array_split(run, max(run.size // _MIN_BLOCK, 1))
    if not levels or max(levels) <= _MIN_RATIO * min(levels):
        return None
    from scipy import stats

    for groups in (blocks, long_blocks):
        thinned = [_thinned(block, _MAX_COMPARED // 10) for block in groups]
        if len(groups) > 1 and stats.kruskal(*thinned).pvalue <= _DRIFT_P_VALUE:
            return Level(np.cumsum([block.size for block in blocks]), np.array(levels))
    return None


def spikes(norms: Array) -> Array:
    """The positions of the norms that stand far above their neighbours."""
    found = []
    for part in _blocks(norms.size, min(max(norms.size // _SPIKE_BLOCK, 1), _SPIKE_BLOCKS)):
        median, upper = np.percentile(norms[part], [50, 75])
        fence = max(2 * median, upper + 8 * (upper - median))
        found.append(part.start + np.flatnonzero(norms[part] > fence))
    return np.concatenate(found)
