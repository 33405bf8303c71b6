"""One-dimensional searches in high precision. Each keeps a bracket, so none can stray.

A *slack* is a function that is at least 0 exactly where a requirement is met.
"""

from collections.abc import Callable

from mpmath import mpf

from boundcalc.base.rounding import UP, Number, rounded
from boundcalc.solve.brackets import Bracket, climb, either
from boundcalc.solve.scalar import high_precision
from boundcalc.solve.scalar.high_precision import mp

Slack = Callable[[mpf], mpf]

EXACT_DIGITS = 1000  # longer sample counts are rounded up to 17 digits


def boundary(slack: Slack, bad: mpf, good: mpf, width: mpf) -> tuple[mpf, mpf]:
    """Close in on a sign change by secants.

    It bisects whenever five of them gain little, and once the slack has a plateau at 0.
    """
    ends, step, checkpoint = Bracket(bad, good, slack(bad), slack(good)), 0, abs(good - bad)
    plateau = False
    while (gap := abs(ends.good - ends.bad)) > (least := width * max(1, abs(ends.good))):
        step, share = step + 1, 0.5
        stalled = plateau or (step % 5 == 0 and gap > checkpoint / 2)
        checkpoint = gap if step % 5 == 0 else checkpoint
        if not stalled and mp.isfinite(drop := ends.at_bad - ends.at_good) and drop:
            share = min(max(ends.at_bad / drop, least / gap / 2), 1 - least / gap / 2)
        point = ends.bad + (ends.good - ends.bad) * share
        value = slack(point)
        plateau = plateau or (value == 0 and ends.at_good == 0)
        ends = ends.narrowed(point, value, value >= 0, either)
    return ends.bad, ends.good


def summit(function: Slack, low: mpf, high: mpf, width: mpf) -> mpf:
    """Where a function is greatest."""
    steps = climb(function, low, high, either)
    return next(x for x, _, gap in steps if gap <= width * max(1, abs(x)))


def whole_boundary(make_slack: Callable[[], Slack], bad: mpf, good: mpf) -> Number | None:
    """The last whole number that meets a slack, going from ``good`` toward ``bad``.

    The slack is made anew at a precision that can tell neighbouring whole numbers apart.
    """
    toward = 1 if bad > good else -1
    digits = max(0, mp.mag(good)) * 31 // 100
    if digits > EXACT_DIGITS * 1.03:
        return rounded(good * (1 - toward * mp.mpf(10) ** -20), -toward * UP)
    with mp.workdps(max(mp.dps, high_precision.DIGITS + digits)):
        slack = make_slack()
        if digits > 15:
            pad = 1 + toward * mp.mpf(10) ** -24
            ends = mp.log(bad * pad), mp.log(good / pad)
            fine = mp.mpf(10) ** (-digits - 8)
            good = mp.exp(boundary(lambda u: slack(mp.exp(u)), *ends, fine)[1])
        nearest = int(mp.nint(good))
        for candidate in (nearest + toward, nearest, nearest - toward):
            if candidate >= 0 and slack(mp.mpf(candidate)) >= 0:
                return candidate
    return None


def least_whole(make_slack: Callable[[], Slack], start: int = 1) -> Number | None:
    """The least whole number from ``start`` that meets a slack which grows with it."""
    slack = make_slack()
    if slack(mp.mpf(start)) >= 0:
        return start

    def logged(u: mpf) -> mpf:
        return slack(mp.exp(u))

    bad, stride = mp.log(start), 16
    while logged(bad + stride) < 0:
        bad, stride = bad + stride, stride * 8
        if stride > 10**17:
            return None
    bad, good = boundary(logged, bad, bad + stride, mp.mpf(10) ** -34)
    return whole_boundary(make_slack, mp.exp(bad), mp.exp(good))
