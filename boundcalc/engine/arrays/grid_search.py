"""The ends of a solution set at many points at once, in floats.

The margin is computed at fixed nodes along the unknown's axis. A sign change between two nodes
brackets an end. A local maximum below 0, or a minimum above it, may hide two more, so it is located
more closely. Newton's method finds the root in each bracket, and interval arithmetic confirms the
signs on both sides. A point at which any sign is uncertain is marked as doubtful.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from boundcalc.base.typedefs import Array, Values
from boundcalc.engine.arrays import log_floats
from boundcalc.engine.arrays.float_intervals import FLOATS, TOLERANCE, fails, is_met, on_axis
from boundcalc.engine.arrays.log_floats import FLOAT_RANGE, VAST, floats
from boundcalc.engine.arrays.minimiser import GridMinimiser
from boundcalc.engine.arrays.roots import find_roots
from boundcalc.engine.program import Program
from boundcalc.engine.scalar.solution_sets import FARTHEST, SearchAxis

# Steps along the axis. None is round, since round inputs would tie with the unknown there.
_FAR_STEPS = (690.1, 1e4, 1e8, float(FARTHEST))
_COUNT_STEPS = (0, 1.01, 5.01, 10.01, 15.01, 20.01, 30.01, 60.01, *_FAR_STEPS)
_STEPS = (*np.arange(0.251, 6, 0.5), 7.01, 8.01, 10.01, 12.01, 15.01, 19.01, 24.01, 30.01, 45.01)
_STEPS += (100.01, 250.01, *_FAR_STEPS)
_FAR_ROUNDING = 1e4  # more than rounding can add to a logarithm at the farthest step
_CLOSEST_TO_END = 31  # how closely, in e-folds, floats can approach an end other than 0
_OFFSETS = TOLERANCE / np.array([1000, 400, 100, 20, 1])  # tried until both sides are certain
_PEAK_WIDTH = 1e-6  # the share of its bracket to which a peak is located


class Ends(NamedTuple):
    """For each end of each set: its grid point, its rank there, and a number on either side."""

    point: Array
    rank: Array
    inside: Array
    outside: Array


class _Brackets(NamedTuple):
    """Brackets on the axis, each around one end of one point's set."""

    point: Array
    bad: Array
    good: Array


class GridSearch:
    """The least margin of some relations at ``size`` points, along the axis of one symbol."""

    def __init__(self, program: Program, values: Values, axis: SearchAxis, size: int):
        self.program, self.values, self.axis, self.size = program, values, axis, size
        self._name = axis.declared.name

    def values_at(self, points: Array) -> Values:
        return {k: v[points] if isinstance(v, np.ndarray) else v for k, v in self.values.items()}

    def _number(self, u: Array) -> Array:
        return self.axis.value_at(u, np.exp)

    def _margin(self, points: Array, u: Array) -> Array:
        """The least margin in plain floats. ``u`` has a row of trial positions for each point."""
        at = {**self.values_at(points[:, None]), self._name: on_axis(self.axis, u)}
        least = reduce(np.minimum, map(floats, self.program.run(log_floats, at)))
        return np.broadcast_to(np.clip(np.nan_to_num(least, nan=-VAST), -VAST, VAST), u.shape)

    def _checked_margins(self, points: Array, places: Sequence[Array]) -> tuple[Array, Array]:
        """The margin at each position, and where its sign is certain. Else it is a lower bound."""
        outputs = self.program.along(FLOATS, self.values_at(points), self._name)
        shape = len(places), points.size
        margins, certain = np.empty(shape), np.empty(shape, bool)
        for row, u in enumerate(places):
            far = FLOAT_RANGE < np.max(np.abs(u)) < np.inf
            found = outputs(FLOATS.number(on_axis(self.axis, u) if far else self._number(u)))
            least = reduce(np.minimum, (floats(x.low) for x in found))
            most = reduce(np.minimum, (floats(x.high) for x in found))
            failing = reduce(np.logical_or, map(fails, found))
            certain[row] = failing | reduce(np.logical_and, map(is_met, found))
            margins[row] = np.where(certain[row], most, least)
        return np.where(np.isnan(margins), -np.inf, margins), certain

    def _nodes(self) -> Array:
        declared = self.axis.declared
        nodes = np.array(self.axis.nodes(_COUNT_STEPS if declared.integer else _STEPS))
        least = -_CLOSEST_TO_END if declared.low else -np.inf
        return nodes[(nodes >= least) & (nodes <= (_CLOSEST_TO_END if declared.high else np.inf))]

    def _scan(self, nodes: Array) -> tuple[Array, Array]:
        """The margin at each node, and the points at which some node is in doubt.

        At the outermost nodes, logarithms have no digits left. An uncertain sign there is copied
        from the next node, unless that is met and the margin may have fallen by more than rounding.
        """
        margins, certain = self._checked_margins(np.arange(self.size), list(nodes))
        for row, inner in ((0, 1), (-1, -2)):
            if abs(nodes[row]) == FARTHEST:
                follows = ~certain[row] & ((margins[inner] < 0) | (margins[row] > -_FAR_ROUNDING))
                margins[row, follows], certain[row, follows] = margins[inner, follows], True
        return margins, np.asarray(~certain.all(axis=0))

    def _brackets_between_nodes(
        self, nodes: Array, margins: Array, doubtful: Array
    ) -> list[_Brackets]:
        """The crossings of the peaks and dips that lie between nodes."""
        signs = np.where(margins[1:-1] >= 0, -1, 1)
        left, right = signs * (margins[1:-1] - margins[:-2]), signs * (margins[1:-1] - margins[2:])
        turning = (left > 0) & (right >= 0) & (np.maximum(left, right) > TOLERANCE)
        row, point = np.nonzero(turning)
        before, after = np.clip([nodes[row], nodes[row + 2]], -_FAR_STEPS[-2], _FAR_STEPS[-2])
        sign, width = signs[row, point], after - before

        def place(rows: Array, shares: Array) -> Array:
            return before[rows, None] + width[rows, None] * np.clip(shares, 0, 1)

        def depth(rows: Array, points: Sequence[Array]) -> Array:
            return -sign[rows, None] * self._margin(point[rows], place(rows, *points))

        minimiser = GridMinimiser(depth, [(0, 1)], point.size)
        minimiser.refine(_PEAK_WIDTH)
        top, height = place(np.arange(point.size), minimiser.point.T)[:, 0], -minimiser.value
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
            return -self._margin(point[rows], inward[rows, None] * turned)

        bad, good = inward * bad, inward * good
        root = inward * find_roots(excess, left, (bad + good) / 2, bad, _OFFSETS[0], most=good).at
        inside, outside = np.full((2, root.size), np.nan)
        for offset in _OFFSETS:
            if not left.size:
                break
            places = [root[left] + side * offset * inward[left] for side in (1, -1)]
            margins, certain = self._checked_margins(point[left], places)
            near, far = map(self._number, places)
            fine = certain.all(axis=0) & (margins[0] >= 0) & (margins[1] < 0)
            fine &= np.abs(near - far) <= 3 * TOLERANCE * np.abs(near)
            inside[left[fine]], outside[left[fine]] = near[fine], far[fine]
            left = left[~fine]
        return inside, outside

    def ends(self) -> tuple[Ends, Array]:
        """The ends of the sets, and the points whose ends cannot be trusted."""
        nodes = self._nodes()
        margins, doubtful = self._scan(nodes)
        met = margins >= 0
        if self.axis.declared.low_closed and not self.axis.declared.integer:
            at_end, certain = self._checked_margins(np.arange(self.size), [np.array(-np.inf)])
            doubtful |= ~certain[0] | ((at_end[0] >= 0) != met[0])
        point, row = np.nonzero((met[:-1] != met[1:]).T)
        rising = met[row + 1, point]
        seen = _Brackets(point, nodes[row + 1 - rising], nodes[row + rising])
        every = zip(seen, *self._brackets_between_nodes(nodes, margins, doubtful), strict=True)
        point, bad, good = map(np.concatenate, every)
        doubtful[point[np.maximum(np.abs(bad), np.abs(good)) > FLOAT_RANGE]] = True
        point, bad, good = (each[~doubtful[point]] for each in (point, bad, good))
        inside, outside = self._verified(_Brackets(point, bad, good))
        doubtful[point[np.isnan(inside)]] = True
        for there, end in zip(met[[0, -1]], map(float, self.axis.ends), strict=True):
            reaching = np.flatnonzero(there)
            point = np.r_[point, reaching]
            inside, outside = (np.r_[x, np.full(reaching.size, end)] for x in (inside, outside))
        order = np.lexsort((inside, point))
        order = order[~doubtful[point[order]]]
        rank = np.arange(order.size) - np.searchsorted(point[order], point[order])
        return Ends(point[order], rank, inside[order], outside[order]), doubtful
