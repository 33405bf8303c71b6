"""The whole set of values of one symbol at which some inequalities hold, in high precision.

The symbol's domain is mapped onto the real line, and the margin is computed at fixed nodes. A local
maximum below 0, or a minimum above it, may hide two sign changes, so it is located and becomes a
node. A root search then finds each sign change. Last, each end is rounded inward and checked.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, reduce
from itertools import pairwise
from typing import NamedTuple

from mpmath import mpf

from boundcalc.base.numerals import MAX_EXPONENT, to_fraction
from boundcalc.base.quantities import MIN_P, MIN_P_EXCESS
from boundcalc.base.rounding import DOWN, UP, Number, rounded
from boundcalc.engine.scalar import high_precision, searches
from boundcalc.engine.scalar.adaptive import Margin, cancellation_error
from boundcalc.engine.scalar.high_precision import mp
from boundcalc.engine.scalar.searches import FINE, NEAR, NUDGE
from theorems.records import EITHER_SIDE, OrderRange
from theorems.symbols import Quantity

MOST_STEPS = 100  # of a ceiling or a floor, that are followed in one segment
_STEPS = [k / 3 for k in range(24)] + [8 * 1.25**k for k in range(12)]
_STEPS += [100 * 4**k for k in range(25)]
FARTHEST = _STEPS[-1]  # in e-folds, that any scan looks
_FLAT = 1e-9  # smaller differences between margins in floats may be rounding
_SHARPEST = 1e-4  # a peak is located this closely before it is judged to stay below 0
_CLOSEST_TO_END = 75  # how closely, in e-folds, the scan approaches an end other than 0


class End(NamedTuple):
    """An end of an interval. ``beyond`` is a point just outside; the domain's own end has none."""

    at: mpf
    beyond: mpf | None = None


Interval = tuple[End, End]
Pieces = list[tuple[Number, Number]]  # intervals as they are reported
Segment = tuple[mpf, mpf]


class Scan(NamedTuple):
    intervals: list[Interval]  # on which a margin is met
    best: mpf  # the point where it is greatest
    left_out: Sequence[Segment] = ()  # values that were not looked at, for their many steps


@dataclass(frozen=True)
class SearchAxis:
    """An increasing map from the real line onto a symbol's domain: exp, logistic or sinh."""

    declared: Quantity

    @classmethod
    def of(cls, declared: Quantity, orders: OrderRange = EITHER_SIDE) -> SearchAxis:
        """For p it covers one range, so that the nodes crowd toward 2, where formulas change."""
        if declared.name != "p":
            return cls(declared)
        low = max(MIN_P, Fraction(orders.low))
        return cls(replace(declared, low=low, high=orders.high, low_closed=True))

    @cached_property
    def ends(self) -> tuple[mpf, mpf]:
        low = -mp.inf if self.declared.low is None else self.declared.low
        return high_precision.number(low), high_precision.number(self.declared.high or mp.inf)

    @property
    def whole(self) -> Interval:
        return End(self.ends[0]), End(self.ends[1])

    def value_at(self, u: mpf, exp: Callable[[mpf], mpf] | None = None) -> mpf:
        """With numpy's ``exp`` it works on arrays of floats."""
        low, high = map(float, self.ends) if exp else self.ends
        exp = exp or mp.exp
        if self.declared.low is None:
            return exp(u) - exp(-u)
        if self.declared.high is not None:
            return low + (high - low) / (1 + exp(-u))
        return exp(u) + (low - 1 if self.declared.integer else low)

    def position_of(self, x: mpf) -> mpf:
        """The inverse of ``value_at``."""
        low, high = self.ends
        if self.declared.low is None:
            return mp.asinh(x / 2)
        if self.declared.high is not None:
            return mp.log((x - low) / (high - x))
        return mp.log(x - (low - 1 if self.declared.integer else low))

    def nodes(self, steps: Sequence[float] = tuple(_STEPS)) -> list[float]:
        low, high = self.declared.low, self.declared.high
        least = -_CLOSEST_TO_END if low else -mp.inf
        most = _CLOSEST_TO_END if high is not None else mp.inf
        if self.declared.integer:
            least = 0
        if self.declared.name == "p" and high is None:
            most = 10
        return sorted({u for step in steps for u in (step, -step) if least <= u <= most})


def _turning_point(
    margin: Margin, axis: SearchAxis, sign: int, around: tuple[mpf, mpf], width: float
) -> tuple[mpf, mpf]:
    """A peak (sign 1) or a dip (-1), found only as closely as it takes to tell if it crosses 0."""

    def is_enough(step: searches.SearchStep) -> bool:
        # Toward a pole the drop stays large, so the search goes on.
        hopeless = step.width < _SHARPEST and step.height < -100 * step.drop
        return step.height >= width or hopeless or step.width <= width**0.6

    steps = searches.golden_section_max(lambda u: sign * margin(axis.value_at(u)), *around)
    top, height, *_ = next(filter(is_enough, steps))
    if -width < height <= 0:  # it may touch 0 at a round number
        touch = rounded(axis.value_at(top), digits=15)
        if axis.ends[0] < (at := high_precision.number(touch)) < axis.ends[1]:
            return axis.position_of(at), margin(touch)
    return top, sign * height


def scan(
    margin: Margin,
    axis: SearchAxis,
    nodes: Iterable[mpf] | None = None,
    width: float = FINE,
    in_floats: Mapping[mpf, mpf] | None = None,
) -> Scan:
    """Where a margin is met.

    A node at which the margin is nan is skipped. ``in_floats`` has the margin at some nodes
    already, with the right sign and a float's accuracy.
    """
    in_floats, nodes = in_floats or {}, [mp.mpf(u) for u in nodes or axis.nodes()]
    seen = {u: mp.mpf(in_floats[u]) if u in in_floats else margin(axis.value_at(u)) for u in nodes}
    order = sorted(u for u in seen if not mp.isnan(seen[u]))
    if not order:
        raise cancellation_error()
    for before, u, after in zip(order, order[1:], order[2:], strict=False):
        sign = -1 if seen[u] >= 0 else 1
        flat = _FLAT * max(1, abs(seen[u])) if u in in_floats else width
        rises = [sign * (seen[u] - seen[other]) for other in (before, after)]
        if min(rises) >= 0 and max(rises) > flat and mp.isfinite(seen[u]):
            top, seen_there = _turning_point(margin, axis, sign, (before, after), width)
            seen[top] = seen_there
    order = sorted(u for u in seen if not mp.isnan(seen[u]))

    def along(u: mpf) -> mpf:
        return seen[u] if u in seen else margin(axis.value_at(u))

    found = [End(axis.ends[0])] if seen[order[0]] >= 0 else []
    for left, right in pairwise(order):
        if (seen[left] >= 0) != (seen[right] >= 0):
            bad, good = (left, right) if seen[right] >= 0 else (right, left)
            bad, good = searches.find_root(along, bad, good, width)
            found.append(End(axis.value_at(good), axis.value_at(bad)))
    if seen[order[-1]] >= 0:
        found.append(End(axis.ends[1]))
    top, flat = max(seen[u] for u in order), _FLAT if in_floats else 1000 * width
    best = next(u for u in (order[-1], order[0], *order) if seen[u] >= top - flat)
    return Scan(list(zip(found[::2], found[1::2], strict=True)), axis.value_at(best))


def end_positions(axis: SearchAxis, intervals: Iterable[Interval]) -> list[mpf]:
    """Where the intervals' ends lie on the axis, leaving out the domain's own ends."""
    return [
        axis.position_of(end.at) for each in intervals for end in each if end.beyond is not None
    ]


def nodes_beside(axis: SearchAxis, intervals: Iterable[Interval]) -> list[mpf]:
    """A node just to each side of each such end."""
    return [
        u + side * NEAR * max(1, abs(u)) for u in end_positions(axis, intervals) for side in (-1, 1)
    ]


def _touches(high: End, low: End) -> bool:
    return high.at >= low.at or low.at - high.at <= NEAR * abs(low.at)


def intersection(sets: Iterable[list[Interval]]) -> list[Interval]:
    def both(first: list[Interval], second: list[Interval]) -> list[Interval]:
        pairs = [
            (max(a[0], b[0], key=lambda e: e.at), min(a[1], b[1], key=lambda e: e.at))
            for a in first
            for b in second
        ]
        return [(low, high) for low, high in pairs if _touches(high, low)]

    return reduce(both, sets)


def union(intervals: Iterable[Interval]) -> list[Interval]:
    merged: list[Interval] = []
    for low, high in sorted(intervals, key=lambda interval: interval[0].at):
        if merged and _touches(merged[-1][1], low):
            merged[-1] = (merged[-1][0], max(high, merged[-1][1], key=lambda e: e.at))
        else:
            merged.append((low, high))
    return merged


def merged_pieces(pieces: Pieces, *, whole: bool) -> Pieces:
    """The union of reported pieces. Consecutive integers leave no gap."""
    merged: Pieces = []
    for low, high in sorted(pieces):
        last = merged[-1][1] if merged else None
        if last is not None and low <= (last + 1 if whole and isinstance(last, int) else last):
            merged[-1] = (merged[-1][0], max(high, last))
        else:
            merged.append((low, high))
    return merged


def _reported_end(end: End, side: int, declared: Quantity, margin: Margin) -> Number | None:
    """An end moved inward to a reportable number, and verified there by substitution."""
    if end.beyond is None:
        if not mp.isfinite(end.at) or not (declared.low_closed or declared.name == "p"):
            return rounded(end.at)
        if declared.integer:
            return int(end.at)
        step = MIN_P_EXCESS if declared.name == "p" else Fraction(1, 10**MAX_EXPONENT)
        own = rounded(end.at)
        return own if margin(own) >= 0 else rounded(to_fraction(own) + side * step)
    if declared.integer:
        return searches.last_integer(margin, end.beyond, end.at)
    simple = rounded(end.at, digits=15)
    close = abs(high_precision.number(simple) - end.at) <= NEAR * abs(end.at)
    inward = [rounded(end.at, side), rounded(end.at + side * abs(end.at) * NUDGE, side)]
    return next((x for x in ([simple, *inward] if close else inward) if margin(x) >= 0), None)


def reported(intervals: list[Interval], declared: Quantity, margin: Margin) -> Pieces:
    """The intervals that still hold a reportable number."""
    lows = [_reported_end(low, UP, declared, margin) for low, _ in intervals]
    highs = [_reported_end(high, DOWN, declared, margin) for _, high in intervals]
    pairs = zip(lows, highs, strict=True)
    pieces = [(a, b) for a, b in pairs if a is not None and b is not None and a <= b]
    return merged_pieces(pieces, whole=declared.integer)
