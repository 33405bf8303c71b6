"""The root finder and the minimiser for high-precision numbers. Each keeps a bracket.

A margin is at least 0 exactly where a requirement is met. It is so at ``good``, and not at ``bad``.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

from mpmath import mpf

from boundcalc.base.rounding import UP, Number, rounded
from boundcalc.engine.scalar.high_precision import DIGITS, digits_in, mp

Function = Callable[[mpf], mpf]

# Relative distances
FINE = 1e-34  # to which an end is located
NEAR = 1e-25  # close to an end, but far beyond the error in locating it
NUDGE = 1e-20  # larger again, but below the resolution of a float

EXACT_DIGITS = 1000  # longer sample counts are rounded up to 17 digits
_FARTHEST = 10**17  # in e-folds
_GOLDEN = (5**0.5 - 1) / 2


def find_root(
    margin: Function, bad: mpf, good: mpf, width: mpf = FINE, *, counts: bool = False
) -> tuple[mpf, mpf]:
    """Narrow a bracket around a sign change, by the Anderson-Bjorck secant rule.

    It bisects whenever five secant steps gain little, and once the margin is flat at 0. With
    ``counts``, the arguments are logarithms of integers, and a bracket within one unit is enough.
    """
    ends, weights = [bad, good], [margin(bad), margin(good)]
    step, checkpoint, plateau = 0, abs(good - bad), False
    while True:
        gap, least = abs(ends[1] - ends[0]), width * max(1, abs(ends[1]))
        if gap <= (least := max(least, mp.exp(-max(ends)) / 4) if counts else least):
            return ends[0], ends[1]
        step, share = step + 1, 0.5
        stalled = plateau or (step % 5 == 0 and gap > checkpoint / 2)
        checkpoint = gap if step % 5 == 0 else checkpoint
        if not stalled and mp.isfinite(drop := weights[0] - weights[1]) and drop:
            share = min(max(weights[0] / drop, least / gap / 2), 1 - least / gap / 2)
        point = ends[0] + (ends[1] - ends[0]) * share
        value = margin(point)
        plateau = plateau or (value == 0 and weights[1] == 0)
        moved = int(value >= 0)
        damping = 1 - value / (weights[moved] or 1)
        weights[1 - moved] *= damping if damping > 0 else 0.5
        ends[moved], weights[moved] = point, value


class SearchStep(NamedTuple):
    best: mpf
    height: mpf
    width: mpf  # of the bracket, relative to its place
    drop: mpf  # from the height to the lower end of the bracket


def golden_section_max(function: Function, low: mpf, high: mpf) -> Iterator[SearchStep]:
    """Yield the steps of a golden-section search for a maximum. The caller decides when to stop."""
    far, near, best = low, high, low + _GOLDEN * (high - low)
    at_far, at_near, height = -mp.inf, -mp.inf, function(best)
    while True:
        yield SearchStep(
            best, height, abs(far - near) / max(1, abs(best)), height - min(at_far, at_near)
        )
        fresh = far + _GOLDEN * (best - far)
        if (value := function(fresh)) > height:
            near, at_near, best, height = best, height, fresh, value
        else:
            far, at_far, near, at_near = near, at_near, fresh, value


def last_integer(margin: Function, bad: mpf, good: mpf) -> Number | None:
    """The last integer at which a margin is met, going from ``good`` toward ``bad``."""
    toward, digits = 1 if bad > good else -1, digits_in(max(0, mp.mag(good)))
    if digits > EXACT_DIGITS * 1.03:
        return rounded(good * (1 - toward * mp.mpf(NUDGE)), -toward * UP)
    with mp.workdps(max(mp.dps, DIGITS + digits)):
        if abs(bad - good) > 0.5 or digits > DIGITS // 2:
            pad = 1 + toward * mp.mpf(NEAR)
            ends = mp.log(bad * pad), mp.log(good / pad)
            bad = mp.exp(find_root(lambda u: margin(mp.exp(u)), *ends, mp.eps, counts=True)[0])
        last = toward * int(mp.floor(toward * bad + NUDGE))
        return next((n for n in (last, last - toward) if n >= 0 and margin(n) >= 0), None)


def least_integer(margin: Function, start: int = 1) -> Number | None:
    """The least integer from ``start`` at which an increasing margin is met."""
    if margin(start) >= 0:
        return start

    @cache
    def logged(u: mpf) -> mpf:
        return margin(mp.exp(u))

    bad, stride = mp.log(start), 16
    while not logged(bad + stride) >= 0:
        bad, stride = bad + stride, stride * 8
        if stride > _FARTHEST:
            return None
    return last_integer(margin, *map(mp.exp, find_root(logged, bad, bad + stride, counts=True)))
