"""One-dimensional searches in high precision. Each keeps a bracket, so none can stray.

A *slack* is a function that is at least 0 exactly where a requirement is met.
"""

from __future__ import annotations

from collections.abc import Callable

import mpmath
from mpmath import mp, mpf

from boundcalc.base.rounding import UP, Number, rounded
from boundcalc.solve.scalar import high_precision

Slack = Callable[[mpf], mpf]

EXACT_DIGITS = 1000  # longer sample counts are rounded up to 17 digits


def boundary(slack: Slack, bad: mpf, good: mpf, width: mpf) -> tuple[mpf, mpf]:
    """Close in on a sign change, by the Illinois rule with bisection as a safeguard."""
    at_bad, at_good = slack(bad), slack(good)
    kept, step, checkpoint = 0, 0, abs(good - bad)
    while abs(good - bad) > width * max(1, abs(good)):
        step += 1
        share = mpf(0.5)
        stalled = step % 5 == 0 and abs(good - bad) > checkpoint / 2
        if step % 5 == 0:
            checkpoint = abs(good - bad)
        if not stalled and mpmath.isfinite(at_bad) and mpmath.isfinite(at_good):
            least = width * max(1, abs(good)) / abs(good - bad) / 2
            share = min(max(at_bad / (at_bad - at_good), least), 1 - least)
        point = bad + (good - bad) * share
        value = slack(point)
        if value >= 0:
            good, at_good, at_bad, kept = point, value, at_bad / (2 if kept < 0 else 1), -1
        else:
            bad, at_bad, at_good, kept = point, value, at_good / (2 if kept > 0 else 1), 1
    return bad, good


def summit(function: Slack, low: mpf, high: mpf, width: mpf, enough: mpf = mpmath.inf) -> mpf:
    """Golden-section search for a maximum; it stops early at a value of ``enough``."""
    ratio = (mpmath.sqrt(5) - 1) / 2
    left, right = high - ratio * (high - low), low + ratio * (high - low)
    at_left, at_right = function(left), function(right)
    while high - low > width * max(1, abs(low)) and max(at_left, at_right) < enough:
        if at_left > at_right:
            high, right, at_right = right, left, at_left
            left = high - ratio * (high - low)
            at_left = function(left)
        else:
            low, left, at_left = left, right, at_right
            right = low + ratio * (high - low)
            at_right = function(right)
    return left if at_left > at_right else right


def whole_boundary(make_slack: Callable[[], Slack], bad: mpf, good: mpf) -> Number | None:
    """The last whole number that meets a slack, going from ``good`` toward ``bad``.

    The slack is made anew at a precision that can tell neighbouring whole numbers apart.
    """
    toward = 1 if bad > good else -1
    digits = max(0, mpmath.mag(good) * 31 // 100)
    if digits > EXACT_DIGITS * 1.03:
        return rounded(good * (1 - toward * mpf(10) ** -20), -toward * UP)
    with mp.workdps(max(mp.dps, high_precision.DIGITS + digits)):
        slack = make_slack()
        if digits > 15:
            pad = 1 + toward * mpf(10) ** -24
            ends = mpmath.log(bad * pad), mpmath.log(good / pad)
            fine = mpf(10) ** (-digits - 8)
            good = mpmath.exp(boundary(lambda u: slack(mpmath.exp(u)), *ends, fine)[1])
        nearest = int(mpmath.nint(good))
        for candidate in (nearest + toward, nearest, nearest - toward):
            if candidate >= 0 and slack(mpf(candidate)) >= 0:
                return candidate
    return None


def least_whole(make_slack: Callable[[], Slack], start: int = 1) -> Number | None:
    """The least whole number from ``start`` that meets a slack which grows with it."""
    slack = make_slack()
    if slack(mpf(start)) >= 0:
        return start

    def logged(u: mpf) -> mpf:
        return slack(mpmath.exp(u))

    bad, stride = mpmath.log(start), 16
    while logged(bad + stride) < 0:
        bad, stride = bad + stride, stride * 8
        if stride > 10**17:
            return None
    bad, good = boundary(logged, bad, bad + stride, mpf(10) ** -34)
    return whole_boundary(make_slack, mpmath.exp(bad), mpmath.exp(good))
