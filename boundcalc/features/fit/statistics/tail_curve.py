"""The curve of a tail with the estimated index, for the survival plot."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from boundcalc.base.typedefs import Array
from boundcalc.features.fit.statistics.tail_estimate import (
    POWERS,
    TailIndex,
    bent_sums,
    excess,
    largest,
)

_LEAST_TOP = 12
_RANKS = 40  # the largest values, which the eye compares with the curve
_MISFIT = 0.02


@dataclass(frozen=True)
class TailCurve:
    """A bent power law through the ``top`` largest of ``size`` values, from ``start`` on."""

    start: float
    top: int
    size: int
    index: float
    power: float
    bend: float

    def survival(self, levels: Array) -> Array:
        """The fitted share of norms above each level."""
        bent = np.logaddexp(0, excess(np.log(levels / self.start), self.power) - self.bend)
        return self.top / self.size * np.exp(-self.index * bent / self.power)


def _likeliest(top: Array, size: int, index: float) -> TailCurve:
    """``top`` is in falling order, and ends with the start of the curve."""
    logs = np.log(top[top > top[-1]] / top[-1])
    bends = math.log(np.median(logs)) + np.linspace(-6, 9, 300)
    fits = []
    for power in POWERS:
        sums, slopes = bent_sums(logs, power, bends)
        heights = slopes - index * sums
        fits.append((heights.max(), power, float(bends[heights.argmax()])))
    _, power, bend = max(fits)
    return TailCurve(float(top[-1]), logs.size, size, index, power, bend)


def _plausibility(curve: TailCurve, top: Array) -> float:
    """The least chance, under the curve, of as many values as stand above one of the largest."""
    levels = top[: min(_RANKS, curve.top)]
    expected = curve.size * curve.survival(levels)
    return float(special.gammainc(np.arange(1, levels.size + 1), expected).min())


def fitted(norms: Array, index: TailIndex) -> TailCurve:
    """The estimator's own curve, unless the largest values stand clearly above it.

    Spikes on a narrow band of norms have a sharper knee than the curve can take. Then it keeps its
    index, and is fitted to half as many values, as often as needed.
    """
    top, count = largest(norms, index.top + 1), index.top
    curves = []
    while count >= _LEAST_TOP and top[0] > top[count]:
        curves.append(_likeliest(top[: count + 1], norms.size, index.estimate))
        if _plausibility(curves[-1], top) >= _MISFIT:
            break
        count //= 2
    return max(curves, key=lambda curve: _plausibility(curve, top))
