"""The ends of a solution set at many points at once, in floats, with what is in doubt marked."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from boundcalc.base.typedefs import Array, Values
from boundcalc.engine.arrays import log_floats
from boundcalc.engine.arrays.float_intervals import FLOATS, TOLERANCE, fails, is_met, on_chart
from boundcalc.engine.arrays.log_floats import FLOAT_RANGE, VAST, floats
from boundcalc.engine.arrays.roots import crossing
from boundcalc.engine.arrays.zoom import Zoom
from boundcalc.engine.program import Program
from boundcalc.engine.scalar.solution_sets import FARTHEST, Chart

# Steps along the chart. None is round, since round inputs would tie with the unknown there.
_FAR_STEPS = (690.1, 1e4, 1e8, float(FARTHEST))
_COUNT_STEPS = (0, 1.01, 5.01, 10.01, 15.01, 20.01, 30.01, 60.01, *_FAR_STEPS)
_STEPS = (*np.arange(0.251, 6, 0.5), 7.01, 8.01, 10.01, 12.01, 15.01, 19.01, 24.01, 30.01, 45.01)
_STEPS += (100.01, 250.01, *_FAR_STEPS)
_FAR_ROUNDING = 1e4  # more than rounding can add to a logarithm at the farthest step
_NEAREST_END = 31  # how closely, in e-folds, floats can approach an end other than 0
_MARGINS = TOLERANCE / np.array([1000, 400, 100, 20, 1])  # tried until both sides are certain
_PEAK_WIDTH = 1e-6  # the share of its bracket to which a peak is located


class Ends(NamedTuple):
    """Every end of every set: whose it is, its place in order, and numbers on both sides of it."""

    point: Array
    rank: Array
    inside: Array
    outside: Array


class _Brackets(NamedTuple):
    """Brackets on the chart, each around one end of one point's set."""

    point: Array
    bad: Array
    good: Array


class GridSearch:
    """The least slack of some relations at ``size`` points, along the chart of one symbol."""

    def __init__(self, program: Program, values: Values, chart: Chart, size: int):
        self.program, self.values, self.chart, self.size = program, values, chart, size
        self._name = chart.declared.name

    def values_at(self, points: Array) -> Values:
        return {k: v[points] if isinstance(v, np.ndarray) else v for k, v in self.values.items()}

    def _number(self, u: Array) -> Array:
        return self.chart.point(u, np.exp)

    def _slack(self, points: Array, u: Array) -> Array:
        """In plain floats, at places by point and trial."""
        at = {**self.values_at(points[:, None]), self._name: on_chart(self.chart, u)}
        least = reduce(np.minimum, map(floats, self.program.run(log_floats, at)))
        return np.broadcast_to(np.clip(np.nan_to_num(least, nan=-VAST), -VAST, VAST), u.shape)

    def _judged(self, points: Array, places: Sequence[Array]) -> tuple[Array, Array]:
        """The slack at each place, and where its sign is certain. In doubt it is the least."""
        outputs = self.program.along(FLOATS, self.values_at(points), self._name)
        shape = len(places), points.size
        slacks, certain = np.empty(shape), np.empty(shape, bool)
        for row, u in enumerate(places):
            far = FLOAT_RANGE < np.max(np.abs(u)) < np.inf
            found = outputs(FLOATS.number(on_chart(self.chart, u) if far else self._number(u)))
            least = reduce(np.minimum, (floats(x.low) for x in found))
            most = reduce(np.minimum, (floats(x.high) for x in found))
            failing = reduce(np.logical_or, map(fails, found))
            certain[row] = failing | reduce(np.logical_and, map(is_met, found))
            slacks[row] = np.where(certain[row], most, least)
        return np.where(np.isnan(slacks), -np.inf, slacks), certain

    def _nodes(self) -> Array:
        declared = self.chart.declared
        nodes = np.array(self.chart.nodes(_COUNT_STEPS if declared.integer else _STEPS))
        least = -_NEAREST_END if declared.low else -np.inf
        return nodes[(nodes >= least) & (nodes <= (_NEAREST_END if declared.high else np.inf))]

    def _scan(self, nodes: Array) -> tuple[Array, Array]:
        """The slack at each node, and the points at which some node is in doubt.

        At the farthest, logarithms have no digits left. A doubt there follows the next node,
        unless that is met and the slack may have fallen by more than rounding.
        """
        slacks, certain = self._judged(np.arange(self.size), list(nodes))
        for row, inner in ((0, 1), (-1, -2)):
            if abs(nodes[row]) == FARTHEST:
                follows = ~certain[row] & ((slacks[inner] < 0) | (slacks[row] > -_FAR_ROUNDING))
                slacks[row, follows], certain[row, follows] = slacks[inner, follows], True
        return slacks, np.asarray(~certain.all(axis=0))

    def _hidden(self, nodes: Array, slacks: Array, doubtful: Array) -> list[_Brackets]:
        """The crossings of the peaks and dips that lie between nodes."""
        signs = np.where(slacks[1:-1] >= 0, -1, 1)
        left, right = signs * (slacks[1:-1] - slacks[:-2]), signs * (slacks[1:-1] - slacks[2:])
        turning = (left > 0) & (right >= 0) & (np.maximum(left, right) > TOLERANCE)
        row, point = np.nonzero(turning)
        before, after = np.clip([nodes[row], nodes[row + 2]], -_FAR_STEPS[-2], _FAR_STEPS[-2])
        sign, width = signs[row, point], after - before

        def place(rows: Array, shares: Array) -> Array:
            return before[rows, None] + width[rows, None] * np.clip(shares, 0, 1)

        def depth(rows: Array, points: Sequence[Array]) -> Array:
            return -sign[rows, None] * self._slack(point[rows], place(rows, *points))

        zoom = Zoom(depth, [(0, 1)], point.size)
        zoom.refine(_PEAK_WIDTH)
        top, height = place(np.arange(point.size), zoom.point.T)[:, 0], -zoom.value
        doubtful[point[np.abs(height) < 100 * _PEAK_WIDTH * np.minimum(width, 100)]] = True
        peak, dip = (height > 0) & (sign > 0), (height > 0) & (sign < 0)
        return [
            *(_Brackets(point[peak], side[peak], top[peak]) for side in (before, after)),
            *(_Brackets(point[dip], top[dip], side[dip]) for side in (before, after)),
        ]

    def _verified(self, brackets: _Brackets) -> tuple[Array, Array]:
        """Numbers that surely lie inside and outside of each end, or nan where none is found."""
        point, bad, good = brackets
        inward, left = np.sign(good - bad), np.arange(point.size)

        def excess(rows: Array, turned: Array) -> Array:
            return -self._slack(point[rows], inward[rows, None] * turned)

        bad, good = inward * bad, inward * good
        root = inward * crossing(excess, left, (bad + good) / 2, bad, _MARGINS[0], most=good).at
        inside, outside = np.full((2, root.size), np.nan)
        for margin in _MARGINS:
            if not left.size:
                break
            places = [root[left] + side * margin * inward[left] for side in (1, -1)]
            slacks, certain = self._judged(point[left], places)
            near, far = map(self._number, places)
            fine = certain.all(axis=0) & (slacks[0] >= 0) & (slacks[1] < 0)
            fine &= np.abs(near - far) <= 3 * TOLERANCE * np.abs(near)
            inside[left[fine]], outside[left[fine]] = near[fine], far[fine]
            left = left[~fine]
        return inside, outside

    def ends(self) -> tuple[Ends, Array]:
        """The ends of the sets, and the points whose ends cannot be trusted."""
        nodes = self._nodes()
        slacks, doubtful = self._scan(nodes)
        met = slacks >= 0
        if self.chart.declared.low_closed and not self.chart.declared.integer:
            at_end, certain = self._judged(np.arange(self.size), [np.array(-np.inf)])
            doubtful |= ~certain[0] | ((at_end[0] >= 0) != met[0])
        point, row = np.nonzero((met[:-1] != met[1:]).T)
        rising = met[row + 1, point]
        seen = _Brackets(point, nodes[row + 1 - rising], nodes[row + rising])
        every = zip(seen, *self._hidden(nodes, slacks, doubtful), strict=True)
        point, bad, good = map(np.concatenate, every)
        doubtful[point[np.maximum(np.abs(bad), np.abs(good)) > FLOAT_RANGE]] = True
        point, bad, good = (each[~doubtful[point]] for each in (point, bad, good))
        inside, outside = self._verified(_Brackets(point, bad, good))
        doubtful[point[np.isnan(inside)]] = True
        for there, end in zip(met[[0, -1]], map(float, self.chart.ends), strict=True):
            reach = np.flatnonzero(there)
            point = np.r_[point, reach]
            inside, outside = (np.r_[x, np.full(reach.size, end)] for x in (inside, outside))
        order = np.lexsort((inside, point))
        order = order[~doubtful[point[order]]]
        rank = np.arange(order.size) - np.searchsorted(point[order], point[order])
        return Ends(point[order], rank, inside[order], outside[order]), doubtful
