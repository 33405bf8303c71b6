"""The curve of a tail with the estimated index, for the survival plot."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from boundcalc.base.typedefs import Array
from boundcalc.simulator.laws.tail_estimate import (
    POWERS,
    TailIndex,
    largest,
    likelihood_terms,
    log_excess,
)

_MIN_TOP = 12
_RANKS = 40  # the largest values, which the eye compares with the curve
_MIN_P_VALUE = 0.02


@dataclass(frozen=True)
class TailCurve:
    """A shifted power law through the ``top`` largest of ``size`` values, from ``start`` on."""

    start: float
    top: int
    size: int
    index: float
    power: float
    log_shift: float

    def survival(self, levels: Array) -> Array:
        """The fitted share of norms above each level."""
        shifted = np.logaddexp(
            0, log_excess(np.log(levels / self.start), self.power) - self.log_shift
        )
        return self.top / self.size * np.exp(-self.index * shifted / self.power)


def _maximum_likelihood(top: Array, size: int, index: float) -> TailCurve:
    """``top`` is in falling order, and ends with the start of the curve."""
    logs = np.log(top[top > top[-1]] / top[-1])
    log_shifts = math.log(np.median(logs)) + np.linspace(-6, 9, 300)
    fits = []
    for power in POWERS:
        sums, log_jacobians = likelihood_terms(logs, power, log_shifts)
        log_likelihoods = log_jacobians - index * sums
        fits.append((log_likelihoods.max(), power, float(log_shifts[log_likelihoods.argmax()])))
    _, power, log_shift = max(fits)
    return TailCurve(float(top[-1]), logs.size, size, index, power, log_shift)


def _p_value(curve: TailCurve, top: Array) -> float:
    """The least Poisson p-value, under the curve, for the count above each of the top values."""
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
    while count >= _MIN_TOP and top[0] > top[count]:
        curves.append(_maximum_likelihood(top[: count + 1], norms.size, index.estimate))
        if _p_value(curves[-1], top) >= _MIN_P_VALUE:
            break
        count //= 2
    return max(curves, key=lambda curve: _p_value(curve, top))
