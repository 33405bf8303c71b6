"""Where clipped SGD settles on a scalar quadratic, and with what variance.

With additive noise X, the gradient at the limit is the shift s that solves ``E clip(s + X) = 0``.
N times the variance of the averaged gradient tends to ``V = E clip(s + X)^2 / P(|s + X| < lam)^2``.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from boundcalc.simulator.laws.law import Law

_LEAST_DIFFERENCE = 1e-5  # of the variance; a smaller one has lost digits, and is integrated
_LEAST_THRESHOLD = 1e-7  # of the noise's mean size; below it the shift has lost its digits
_LEAST_CLIPPED = 1e-200  # a smaller share of clipped steps is beyond the range of floats


class ClippedLimit(NamedTuple):
    shift: float  # s
    slope: float  # P(|s + X| < lam)
    square: float  # E clip(s + X)^2


def _shift(law: Law, lam: float) -> float:
    from scipy.optimize import brentq

    def clipped_gradient(shift: float) -> float:
        return shift + law.clipped_mean(lam, shift)

    if not (bias := clipped_gradient(0.0)):
        return 0.0
    end = -2 * bias  # the root lies within this unless most draws are clipped
    while math.copysign(1, bias) * clipped_gradient(end) > 0:
        end *= 4
    return end * brentq(lambda share: clipped_gradient(share * end) / bias, 0, 1, xtol=1e-15)


def clipped_limit(law: Law, lam: float) -> ClippedLimit:
    if law.symmetric:
        return ClippedLimit(0.0, law.inside(lam), law.clipped_square(lam))
    lam = max(lam, _LEAST_THRESHOLD * law.mean_size)  # V has reached its limit there
    shift = _shift(law, lam)
    slope = float(law.below(lam - shift) - law.at_most(-lam - shift))
    if law.tail_index > 2:
        square = law.variance + shift**2 - law.removed_square(lam, shift)
        if square > _LEAST_DIFFERENCE * law.variance:
            return ClippedLimit(shift, slope, square)
    return ClippedLimit(shift, slope, law.shifted_power(2, shift, lam))


def break_even_parts(law: Law) -> Callable[[float], tuple[float, float, float]]:
    """By threshold: the shift, the slope, and ``variance - V`` times the slope squared.

    Under a high threshold that difference would cancel, so it is summed from the tails alone.
    Beyond the range of floats the shift is 0, and the difference has its last known sign.
    """
    largest, highest = np.abs(law.support).max(), math.sqrt(law.variance / _LEAST_CLIPPED)
    while largest == math.inf and law.outside(highest) < _LEAST_CLIPPED:
        highest /= 2

    @lru_cache(maxsize=4096)
    def within_range(lam: float) -> tuple[float, float, float]:
        if lam >= largest:
            return 0.0, 1.0, 0.0
        shift, slope, square = clipped_limit(law, lam)
        if slope < 0.5:
            return shift, slope, law.variance * slope**2 - square
        slope_loss = law.variance * law.outside(lam, shift) * (1 + slope)
        return shift, slope, law.removed_square(lam, shift) - shift**2 - slope_loss

    def parts(lam: float) -> tuple[float, float, float]:
        shift, *rest = within_range(min(max(lam, _LEAST_THRESHOLD * law.mean_size), highest))
        return shift if lam <= highest else 0.0, rest[0], rest[1]

    return parts
