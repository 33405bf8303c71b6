"""Solving a statement for one symbol at every point of a numpy grid.

It is the high-precision search again, for all points at once and in logarithmic floats. Points
that floats cannot settle are handed to the high-precision search.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import islice

import numpy as np

from boundcalc.base import progress
from boundcalc.base.typedefs import Array, Values
from boundcalc.solve.arrays import log_floats
from boundcalc.solve.arrays.grid_evaluation import Grid, rounding_error
from boundcalc.solve.arrays.log_floats import Signed, floats
from boundcalc.solve.brackets import Bracket, climb
from boundcalc.solve.forms import Form
from boundcalc.solve.program import Program
from boundcalc.solve.results import Solution, single
from boundcalc.solve.scalar import high_precision, inversion
from boundcalc.solve.scalar.solution_sets import Chart
from theorems.symbols import QUANTITIES

_COUNT_STEPS = (0, 1, 5, 10, 15, 20, 30, 60, 700, 1e16)
_STEPS = (*np.arange(0, 6, 0.5), 6, 7, 8, 10, 12, 15, 19, 24, 30, 45, 100, 700, 1e16)
_RANGE = 700  # e-folds that a float holds
_WIDTH = 2e-15


class _Search:
    """The least slack of some relations at some points of the grid, along the chart."""

    def __init__(self, program: Program, values: Values, chart: Chart):
        self.program, self.values, self.chart = program, values, chart
        self.ends = float(chart.ends[0]), float(chart.ends[1])
        self._outputs = program.along(log_floats, values, chart.declared.name)

    def only(self, index: Array) -> _Search:
        some = {k: v[index] if isinstance(v, np.ndarray) else v for k, v in self.values.items()}
        return _Search(self.program, some, self.chart)

    def point(self, u: Array) -> Array:
        return self.chart.point(u, self.ends, np.exp)

    def __call__(self, u: Array) -> Array:
        declared = self.chart.declared
        if declared.high is None and (declared.integer or declared.low == 0):
            x = Signed(1, u)
        elif declared.high is not None and declared.low == 0:
            x = Signed(1, np.log(self.ends[1]) - np.logaddexp(0, -u))
        else:
            x = log_floats.number(self.point(u))
        least = reduce(np.minimum, map(floats, self._outputs(x)))
        return np.where(np.isnan(least), -np.inf, least)


def _boundary(search: _Search, bad: Array, good: Array, margin: Array) -> Array:
    """Where the slack falls to ``margin``, by secants and bisection."""
    result, active = good.copy(), np.arange(good.size)
    ends = Bracket(bad, good, search(bad) - margin, np.maximum(search(good) - margin, 0))
    for step in range(200):
        share = ends.at_bad / (ends.at_bad - ends.at_good)
        wild = ~((share >= 0) & (share <= 1)) | (step > 8 and step % 2 == 0)
        point = ends.bad + (ends.good - ends.bad) * np.where(wild, 0.5, share)
        value = search(point) - margin
        ends = ends.narrowed(point, value, value >= -margin / 4, np.where)
        result[active] = ends.good
        narrow = np.abs(ends.good - ends.bad) <= _WIDTH * (1 + np.abs(ends.good))
        keep = np.flatnonzero(~narrow & ~(np.abs(value) <= margin / 4))
        if not keep.size:
            break
        if keep.size < active.size / 2:
            search, active, margin = search.only(keep), active[keep], margin[keep]
            ends = Bracket(*(each[keep] for each in ends))
    return result


def _first_interval(search: _Search, size: int) -> tuple[Array, Array]:
    """Its ends on the chart: infinite at the domain's ends, nan where the set is empty."""
    steps = _COUNT_STEPS if search.chart.declared.integer else _STEPS
    nodes = np.array(search.chart.nodes(steps), float)
    nodes = nodes[np.abs(nodes) <= 30] if search.chart.declared.low not in (0, 1) else nodes
    slacks = np.array([np.broadcast_to(search(u), size) for u in nodes])
    met, last = slacks >= 0, nodes.size - 1
    first = met.argmax(axis=0)
    after = ~met & (np.arange(nodes.size)[:, None] > first)
    stop = np.where(after.any(axis=0), after.argmax(axis=0), nodes.size)
    inner = np.array([nodes[first], nodes[stop - 1]])
    outer = np.array([np.r_[-np.inf, nodes][first], np.r_[nodes, np.inf][stop]])
    found = np.asarray(met.any(axis=0))
    if (hidden := np.flatnonzero(~found)).size:
        some, best = search.only(hidden), slacks[:, hidden].argmax(axis=0)
        outer[:, hidden] = nodes[np.maximum(best - 1, 0)], nodes[np.minimum(best + 1, last)]
        low, high = np.clip(outer[:, hidden], -_RANGE, _RANGE)
        inner[:, hidden], top, _ = next(islice(climb(some, low, high, np.where), 46, None))
        found[hidden] = top >= 0
    ends = np.where(found, outer, np.nan)
    for side in (0, 1):
        if (index := np.flatnonzero(np.isfinite(ends[side]))).size:
            some = search.only(index)
            margin = rounding_error(some.values, np.minimum(np.abs(inner[side, index]), _RANGE))
            margin = np.broadcast_to(margin, index.size)
            ends[side, index] = _boundary(some, outer[side, index], inner[side, index], margin)
    return ends[0], ends[1]


def _whole_ends(
    ends: Array, side: int, index: Array, grid: Grid, program: Program, name: str
) -> Array:
    """Round inward, and settle in high precision what lies within rounding of a whole number."""
    result = np.ceil(ends) if side > 0 else np.floor(ends)
    close = (ends < 4e9) & (ends > 1) & (np.abs(result - side - ends) < 1e-11 * ends)
    with high_precision.precision():
        for i in np.flatnonzero(close):
            at = {**grid.exact_at(index[i]), name: int(result[i]) - side}
            if min(program.run(high_precision, at)) >= 0:
                result[i] -= side
    return result


def solve(forms: Sequence[Form], values: Values, name: str) -> Solution:
    """Arrays of status and ends. Where the status is ``never`` the ends are nan."""
    grid, chart = Grid(values), Chart(QUANTITIES[name])
    ends = np.full((2, grid.size), np.nan)
    hard = np.full(grid.size, name == "p")  # the formula itself changes with p
    with np.errstate(all="ignore"):
        grid.require(forms[0])
        for form, index in () if name == "p" else grid.chunks(forms):
            program = form.program(*form.goals, *inversion.limits(form, values, name))
            search = _Search(program, grid.at(index), chart)
            for row, u in enumerate(_first_interval(search, index.size)):
                hard[index] |= np.isfinite(u) & (np.abs(u) > _RANGE - 1)
                x = np.where(np.isinf(u), search.ends[row], search.point(u))
                if chart.declared.integer:
                    x = _whole_ends(x, 1 - 2 * row, index, grid, program, name)
                ends[row, index] = x
        ends[:, ends[0] > ends[1]] = np.nan
    total = int(hard.sum())
    for done, i in enumerate(np.flatnonzero(hard), 1):
        at = grid.exact_at(int(i))
        found = inversion.solve([f for f in forms if f.applies(at)], at, name)
        interval = found.interval or (np.nan, np.nan)
        if any(not isinstance(end, float) and not 1e-307 < single(end) < 1e307 for end in interval):
            ends = ends.astype(object, copy=False)
        ends[:, i] = interval
        progress.report("points in high precision", done / total)
    low, high = (row.reshape(grid.shape) for row in ends)
    never = low != low
    reason = f"no solution at {never.sum():,} of {grid.size:,} points" if never.any() else None
    status = np.where(never, "never", "solved")
    return Solution(status, low, (low, high), reason=reason, intervals=[(low, high)])
