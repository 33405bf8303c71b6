"""The ends of a solution set at many points at once, in floats, with what is in doubt marked."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from boundcalc.base.typedefs import Array, Values
from boundcalc.solve.arrays import error_bounds, log_floats
from boundcalc.solve.arrays.error_bounds import ROUNDING, Rough
from boundcalc.solve.arrays.grid_evaluation import FLOAT_RANGE, TOLERANCE
from boundcalc.solve.arrays.log_floats import Signed, floats
from boundcalc.solve.brackets import Bracket, climb
from boundcalc.solve.program import Program
from boundcalc.solve.scalar.solution_sets import Chart

# Steps along the chart. None is round, since round inputs would tie with the unknown there.
_FAR_STEPS = (690.1, 1e4, 1e8, 1e16)
_COUNT_STEPS = (0, 1.01, 5.01, 10.01, 15.01, 20.01, 30.01, 60.01, *_FAR_STEPS)
_STEPS = (*np.arange(0.251, 6, 0.5), 7.01, 8.01, 10.01, 12.01, 15.01, 19.01, 24.01, 30.01, 45.01)
_STEPS += (100.01, 250.01, *_FAR_STEPS)
_NEAREST_END = 31  # how closely, in e-folds, floats can approach an end other than 0
_WIDTH = 2e-15
_MARGINS = (2e-13, 5e-12, TOLERANCE)  # tried in turn, until both sides of an end are certain
_CLIMB_WIDTH, _FLAT, _TOUCHING = 1e-8, 1e-9, 1e-5


class Ends(NamedTuple):
    """Every end of every set: whose it is, its place in order, and numbers on both sides of it."""

    point: Array
    rank: Array
    inside: Array
    outside: Array


class _Crossings(NamedTuple):
    """Brackets on the chart, each around one end of one point's set."""

    point: Array
    bad: Array
    good: Array


class Search:
    """The least slack of some relations at ``size`` points, along the chart of one symbol."""

    def __init__(self, program: Program, values: Values, chart: Chart, size: int):
        self.program, self.values, self.chart, self.size = program, values, chart, size
        self.domain = float(chart.ends[0]), float(chart.ends[1])
        self._name = chart.declared.name

    @cached_property
    def _outputs(self) -> Callable[..., list[Signed]]:
        return self.program.along(log_floats, self.values, self._name)

    @cached_property
    def _rough_outputs(self) -> Callable[..., list[Rough]]:
        return self.program.along(error_bounds, self.values, self._name)

    def only(self, index: Array) -> Search:
        if np.array_equal(index, np.arange(self.size)):
            return self
        some = {k: v[index] if isinstance(v, np.ndarray) else v for k, v in self.values.items()}
        return Search(self.program, some, self.chart, index.size)

    def _number(self, u: Array) -> Array:
        return self.chart.point(u, self.domain, np.exp)

    def _unknown(self, u: Array) -> Signed:
        """The symbol at a place on the chart, which may be beyond a float."""
        sign, log = log_floats.number(self._number(np.clip(u, -FLOAT_RANGE, FLOAT_RANGE)))
        excess = np.maximum(np.abs(u) - FLOAT_RANGE, 0)
        return Signed(sign, log + np.where(np.abs(log) > FLOAT_RANGE - 2, np.sign(log) * excess, 0))

    def slack(self, u: Array) -> Array:
        least = reduce(np.minimum, map(floats, self._outputs(self._unknown(u))))
        return np.broadcast_to(np.where(np.isnan(least), -np.inf, least), self.size)

    def _judged(self, places: Sequence[Array]) -> tuple[Array, Array]:
        """The slack at each place, and where its sign is certain."""
        slacks, certain = (
            np.empty((len(places), self.size)),
            np.empty((len(places), self.size), bool),
        )
        for row, u in enumerate(places):
            x = error_bounds.number(self._number(u))
            if FLOAT_RANGE < np.max(np.abs(u)) < np.inf:
                x = Rough(self._unknown(u), ROUNDING * np.abs(u))
            results = self._rough_outputs(x)
            sure = [error_bounds.sure(each) for each in results]
            values = [floats(each.value) for each in results]
            fails = reduce(np.logical_or, (s & (v < 0) for s, v in zip(sure, values, strict=True)))
            least = reduce(np.minimum, values)
            slacks[row] = np.where(np.isnan(least), -np.inf, least)
            certain[row] = fails | reduce(np.logical_and, sure)
        return slacks, certain

    def _nodes(self) -> Array:
        declared = self.chart.declared
        nodes = np.array(self.chart.nodes(_COUNT_STEPS if declared.integer else _STEPS))
        least = -_NEAREST_END if declared.low else -np.inf
        return nodes[(nodes >= least) & (nodes <= (_NEAREST_END if declared.high else np.inf))]

    def _scan(self, nodes: Array) -> tuple[Array, Array]:
        """The slack at each node, and the points at which some node is in doubt.

        At the farthest, logarithms have no digits left, so it is enough to agree with the next.
        """
        slacks, certain = self._judged(list(nodes))
        for row, inner in ((0, 1), (-1, -2)):
            if abs(nodes[row]) == _FAR_STEPS[-1]:
                certain[row] |= (slacks[row] >= 0) == (slacks[inner] >= 0)
        return slacks, np.asarray(~certain.all(axis=0))

    def _hidden(self, nodes: Array, slacks: Array, doubtful: Array) -> list[_Crossings]:
        """The crossings of the peaks and dips that lie between nodes."""
        signs = np.where(slacks[1:-1] >= 0, -1, 1)
        left, right = signs * (slacks[1:-1] - slacks[:-2]), signs * (slacks[1:-1] - slacks[2:])
        row, point = np.nonzero((left > 0) & (right >= 0) & (np.maximum(left, right) > _FLAT))
        if not point.size:
            return []
        some, sign = self.only(point), signs[row, point]
        before, after = np.clip([nodes[row], nodes[row + 2]], -_FAR_STEPS[-2], _FAR_STEPS[-2])
        steps = climb(lambda u: sign * some.slack(u), before, after, np.where)
        top, height, _ = next(
            step for step in steps if (step[2] < _CLIMB_WIDTH * (1 + abs(step[0]))).all()
        )
        doubtful[point[np.abs(height) < _TOUCHING]] = True
        peak, dip = (height > 0) & (sign > 0), (height > 0) & (sign < 0)
        return [
            *(_Crossings(point[peak], side[peak], top[peak]) for side in (before, after)),
            *(_Crossings(point[dip], top[dip], side[dip]) for side in (before, after)),
        ]

    def _boundary(self, bad: Array, good: Array) -> Array:
        """Where the slack turns negative, by secants and bisection."""
        search, result, active = self, good.copy(), np.arange(good.size)
        ends = Bracket(bad, good, self.slack(bad), self.slack(good))
        for step in range(200):
            least = _WIDTH * (1 + np.abs(ends.good)) / np.abs(ends.good - ends.bad)
            result[active] = ends.good
            keep = np.flatnonzero(least < 0.5)
            if not keep.size:
                break
            if keep.size < active.size / 2:
                search, active, least = search.only(keep), active[keep], least[keep]
                ends = Bracket(*(each[keep] for each in ends))
            share = ends.at_bad / (ends.at_bad - ends.at_good)
            wild = np.isnan(share) | np.isinf(ends.at_good) | (step > 9 and step % 2 == 0)
            share = np.where(wild | (least >= 0.5), 0.5, np.clip(share, least, 1 - least))
            point = ends.bad + (ends.good - ends.bad) * share
            value = search.slack(point)
            ends = ends.narrowed(point, value, value >= 0, np.where)
        return result

    def _verified(self, root: Array, inward: Array) -> tuple[Array, Array]:
        """Numbers that surely lie inside and outside of each end, or nan where none is found."""
        inside, outside = np.full((2, root.size), np.nan)
        left = np.flatnonzero(np.abs(root) < FLOAT_RANGE - 1)
        for margin in _MARGINS:
            if not left.size:
                break
            places = [root[left] + side * margin * inward[left] for side in (1, -1)]
            slacks, certain = self.only(left)._judged(places)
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
            at_end, certain = self._judged([np.array(-np.inf)])
            doubtful |= ~certain[0] | ((at_end[0] >= 0) != met[0])
        point, row = np.nonzero((met[:-1] != met[1:]).T)
        rising = met[row + 1, point]
        seen = _Crossings(point, nodes[row + 1 - rising], nodes[row + rising])
        every = zip(seen, *self._hidden(nodes, slacks, doubtful), strict=True)
        point, bad, good = map(np.concatenate, every)
        doubtful[point[np.maximum(np.abs(bad), np.abs(good)) > FLOAT_RANGE]] = True
        point, bad, good = (each[~doubtful[point]] for each in (point, bad, good))
        inside = outside = np.empty(0)
        if point.size:
            some = self.only(point)
            inside, outside = some._verified(some._boundary(bad, good), np.sign(good - bad))
            doubtful[point[np.isnan(inside)]] = True
        for there, end in zip(met[[0, -1]], self.domain, strict=True):
            reach = np.flatnonzero(there)
            point = np.r_[point, reach]
            inside, outside = (np.r_[x, np.full(reach.size, end)] for x in (inside, outside))
        order = np.lexsort((inside, point))
        order = order[~doubtful[point[order]]]
        rank = np.arange(order.size) - np.searchsorted(point[order], point[order])
        return Ends(point[order], rank, inside[order], outside[order]), doubtful
