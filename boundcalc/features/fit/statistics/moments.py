"""Moment scales of a sample, with bootstrap intervals."""

from __future__ import annotations

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.simulator.statistics import LEVEL

_BLOCKS = 1000  # a longer log is resampled in blocks, so the cost stays fixed
_DRAWS = 1999


def _block_means(norms: Array, order: float, top: float) -> tuple[Array, Array]:
    """The mean of (norm / top)^order over each block of neighbours, and the blocks' lengths."""
    edges = np.linspace(0, norms.size, min(_BLOCKS, norms.size), endpoint=False).astype(int)
    blocks = np.split(norms, edges[1:])
    means = [np.mean((block / top) ** order) for block in blocks]
    return np.array(means), np.array([block.size for block in blocks])


def scale(norms: Array, order: float) -> float:
    """``mean(norms^order)^(1/order)``, without overflow."""
    top = norms.max()
    if not top:
        return 0.0
    means, lengths = _block_means(norms, order, top)
    return float(top * np.average(means, weights=lengths) ** (1 / order))


def interval(norms: Array, order: float) -> tuple[float, float] | None:
    """The BCa interval. ``None`` where the sample has no spread to resample."""
    from scipy import stats

    top = norms.max()
    if norms.size < 5 or norms.min() >= top * (1 - 1e-9):
        return None
    blocks, _ = _block_means(norms, order, top)
    if np.ptp(blocks) <= 1e-9 * blocks.max():
        return None
    rng = np.random.default_rng(0)
    found = stats.bootstrap(
        [blocks], np.mean, n_resamples=_DRAWS, batch=200, confidence_level=LEVEL, rng=rng
    )
    low, high = (float(top * end ** (1 / order)) for end in found.confidence_interval)
    return low, high
