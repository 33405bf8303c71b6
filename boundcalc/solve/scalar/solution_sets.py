"""The whole set of values of one symbol at which some inequalities hold, in high precision.

The symbol's domain is mapped onto the real line and scanned. Every sign change is closed in on,
and so is every peak or dip that could hide one between two nodes.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial, reduce
from itertools import pairwise
from typing import NamedTuple

from mpmath import mpf

from boundcalc.base.numerals import MAX_EXPONENT
from boundcalc.base.quantities import LEAST_P, LEAST_P_EXCESS, declaration
from boundcalc.base.rounding import DOWN, UP, Number, rounded
from boundcalc.solve.brackets import climb, either
from boundcalc.solve.scalar import high_precision, searches
from boundcalc.solve.scalar.high_precision import mp
from boundcalc.solve.scalar.searches import Slack
from theorems.records import EITHER_SIDE, Orders
from theorems.symbols import Quantity

FINE = 1e-34
_STEPS = [k / 3 for k in range(24)] + [8 * 1.25**k for k in range(12)]
_STEPS += [100 * 4**k for k in range(25)]
_STEEPEST = 1e6  # no slack changes faster along the chart; p = 10,000 gives slopes of 1e4
_NEAREST_END = 75  # how closely, in e-folds, the scan approaches an end other than 0


class End(NamedTuple):
    """An end of an interval. ``beyond`` is a point just outside; the domain's own end has none."""

    at: mpf
    beyond: mpf | None = None


Interval = tuple[End, End]


@dataclass(frozen=True)
class Chart:
    """An increasing map from the real line onto a symbol's domain."""

    declared: Quantity

    @classmethod
    def of(cls, name: str, orders: Orders = EITHER_SIDE) -> "Chart":
        """For p it covers one range, so that the nodes crowd toward 2, where formulas change."""
        if name != "p":
            return cls(declaration(name))
        low = max(LEAST_P, Fraction(orders.low))
        return cls(replace(declaration(name), low=low, high=orders.high, low_closed=True))

    @property
    def ends(self) -> tuple[mpf, mpf]:
        low = -mp.inf if self.declared.low is None else self.declared.low
        return high_precision.number(low), high_precision.number(self.declared.high or mp.inf)

    def point(self, u: mpf, ends: tuple[mpf, mpf], exp: Callable[[mpf], mpf]) -> mpf:
        low, high = ends
        if self.declared.low is None:
            return exp(u) - exp(-u)
        if self.declared.high is not None:
            return low + (high - low) / (1 + exp(-u))
        return exp(u) + (low - 1 if self.declared.integer else low)

    def place(self, x: mpf) -> mpf:
        """The inverse of ``point``."""
        low, high = self.ends
        if self.declared.low is None:
            return mp.asinh(x / 2)
        if self.declared.high is not None:
            return mp.log((x - low) / (high - x))
        return mp.log(x - (low - 1 if self.declared.integer else low))

    def nodes(self, steps: Sequence[float] = tuple(_STEPS)) -> list[float]:
        low, high = self.declared.low, self.declared.high
        least = -_NEAREST_END if low else -mp.inf
        most = _NEAREST_END if high is not None else mp.inf
        if self.declared.integer:
            least = 0
        if self.declared.name == "p" and high is None:
            most = 10
        return sorted({u for step in steps for u in (step, -step) if least <= u <= most})


def _turning_point(slack: Slack, sign: int, before: mpf, after: mpf, width: float) -> mpf:
    """A peak (sign 1) or a dip (-1), found only as closely as it takes to tell if it crosses 0."""
    for top, height, gap in climb(lambda u: sign * slack(u), before, after, either):
        hopeless = height < -_STEEPEST * gap
        if height >= width or hopeless or gap <= width**0.6 * max(1, abs(top)):
            break
    return top


def scan(
    slack: Slack, chart: Chart, nodes: Iterable[mpf] | None = None, width: float = FINE
) -> tuple[list[Interval], mpf]:
    """The intervals on which a slack is met, and the point where it is greatest."""
    ends = chart.ends
    exp = partial(mp.exp, dps=2 * high_precision.DIGITS)  # long inputs need no longer trial points

    def logged(u: mpf) -> mpf:
        return slack(chart.point(u, ends, exp))

    seen = {mp.mpf(u): logged(mp.mpf(u)) for u in (nodes or chart.nodes())}
    order = sorted(seen)
    for before, u, after in zip(order, order[1:], order[2:], strict=False):
        sign = -1 if seen[u] >= 0 else 1
        rises = [sign * (seen[u] - seen[other]) for other in (before, after)]
        if min(rises) >= 0 and max(rises) > width and mp.isfinite(seen[u]):
            top = _turning_point(logged, sign, before, after, width)
            seen[top] = logged(top)
    order = sorted(seen)
    found = [End(ends[0])] if seen[order[0]] >= 0 else []
    for left, right in pairwise(order):
        if (seen[left] >= 0) != (seen[right] >= 0):
            bad, good = (left, right) if seen[right] >= 0 else (right, left)
            bad, good = searches.boundary(logged, bad, good, width)
            found.append(End(chart.point(good, ends, exp), chart.point(bad, ends, exp)))
    if seen[order[-1]] >= 0:
        found.append(End(ends[1]))
    top = max(seen.values())
    best = next(u for u in (order[-1], order[0], *order) if seen[u] >= top - 1000 * width)
    return list(zip(found[::2], found[1::2], strict=True)), chart.point(best, ends, exp)


def overlap(sets: Iterable[list[Interval]]) -> list[Interval]:
    def both(first: list[Interval], second: list[Interval]) -> list[Interval]:
        pairs = [
            (max(a[0], b[0], key=lambda e: e.at), min(a[1], b[1], key=lambda e: e.at))
            for a in first
            for b in second
        ]
        return [(low, high) for low, high in pairs if low.at <= high.at * (1 + mp.mpf(100 * FINE))]

    return reduce(both, sets)


def union(intervals: Iterable[Interval]) -> list[Interval]:
    merged: list[Interval] = []
    for low, high in sorted(intervals, key=lambda interval: interval[0].at):
        if merged and low.at - merged[-1][1].at <= mp.mpf(10) ** -28 * abs(low.at):
            merged[-1] = (merged[-1][0], max(high, merged[-1][1], key=lambda e: e.at))
        else:
            merged.append((low, high))
    return merged


def _first_inside(declared: Quantity, end: mpf, side: int) -> Number:
    """The nearest input to a chart's end, for a set that comes up to it but lacks it."""
    step = LEAST_P_EXCESS if declared.name == "p" else Fraction(1, 10**MAX_EXPONENT)
    return rounded(end + side * high_precision.number(step))


def _is_met(value: Number, make_slack: Callable[[], Slack]) -> bool:
    """With the digits that a substitution uses, and with more, which undo a tie of rounding."""
    for extra in (0, 30):
        with mp.extradps(extra):
            if make_slack()(high_precision.number(value)) < 0:
                return False
    return True


def reported_end(
    end: End, side: int, declared: Quantity, make_slack: Callable[[], Slack]
) -> Number | None:
    """An end moved inward to a reportable number, and verified there by substitution."""
    if end.beyond is None and declared.integer and mp.isfinite(end.at):
        return int(end.at)
    if end.beyond is None:
        member = mp.isfinite(end.at) and (declared.name == "p" or declared.low_closed)
        if member and make_slack()(end.at) < 0:
            return _first_inside(declared, end.at, side)
        return rounded(end.at)
    if declared.integer:
        return searches.whole_boundary(make_slack, end.beyond, end.at)
    simple = rounded(end.at, digits=15)
    close = abs(high_precision.number(simple) - end.at) <= 1000 * FINE * abs(end.at)
    nudged = end.at + side * abs(end.at) * mp.mpf(10) ** -20
    inward = [rounded(end.at, side), rounded(nudged, side)]
    candidates = [simple, *inward] if close else inward
    return next((each for each in candidates if _is_met(each, make_slack)), None)


def reported(
    intervals: list[Interval], declared: Quantity, make_slack: Callable[[], Slack]
) -> list[tuple[Number, Number]]:
    """The intervals that still hold a reportable number."""
    lows = [reported_end(low, UP, declared, make_slack) for low, _ in intervals]
    highs = [reported_end(high, DOWN, declared, make_slack) for _, high in intervals]
    pairs = zip(lows, highs, strict=True)
    return [(a, b) for a, b in pairs if a is not None and b is not None and a <= b]
