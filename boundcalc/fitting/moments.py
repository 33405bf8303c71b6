"""Moment scales of a sample, with bootstrap intervals."""

from __future__ import annotations

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.simulator.statistics import LEVEL

_BLOCKS = 1000  # a longer log is resampled in runs of neighbours, so the cost stays fixed
_DRAWS = 1999


def scale(norms: Array, order: float) -> float:
    """``mean(norms^order)^(1/order)``, without overflow."""
    top = norms.max()
    return float(top * np.mean((norms / top) ** order) ** (1 / order)) if top else 0.0


def interval(norms: Array, order: float) -> tuple[float, float] | None:
    """The BCa interval. ``None`` where the sample has no spread to resample."""
    from scipy import stats

    top = norms.max()
    if norms.size < 5 or norms.min() >= top * (1 - 1e-9):
        return None
    starts = np.linspace(0, norms.size, min(_BLOCKS, norms.size), endpoint=False).astype(int)
    blocks = np.add.reduceat((norms / top) ** order, starts) / np.diff(np.r_[starts, norms.size])
    if np.ptp(blocks) <= 1e-9 * blocks.max():
        return None
    rng = np.random.default_rng(0)
    found = stats.bootstrap([blocks], np.mean, n_resamples=_DRAWS, confidence_level=LEVEL, rng=rng)
    low, high = (float(top * end ** (1 / order)) for end in found.confidence_interval)
    return low, high
