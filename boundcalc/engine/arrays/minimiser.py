"""Minimise over a few parameters in floats, for many problems at once."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from boundcalc.base.typedefs import Array

# Takes the rows that are being searched, and an array for each parameter. The first axis of each
# runs over the rows, and one more over its own values, so that together they broadcast to a grid.
# What depends on few parameters is then computed few times.
Function = Callable[[Array, Sequence[Array]], Array]

_POINTS = {0: 1, 1: 33, 2: 13, 3: 7, 4: 5, 5: 5}  # per axis, by the number of axes
_MAX_ROUNDS = 60
_TIE = 1e-12  # values this close are equal
_PROGRESS = 1e-5  # a grid whose edge gains this much moves on, and hardly shrinks
_CHUNK = 32_768  # trials that are worked on together, to stay in the processor's cache


class GridMinimiser:
    """A deterministic grid search for each of several independent problems (``rows``).

    Each round evaluates a small grid, centres it on its best point and shrinks it. While the best
    point is on the edge and still improving, the grid hardly shrinks, so it can travel up to one
    width beyond the starting ranges.
    """

    def __init__(self, function: Function, ranges: Sequence[tuple[float, float]], rows: int = 1):
        self._function = function
        low, high = np.array(ranges, float).reshape(-1, 2).T
        self._centre, self._half = (low + high)[:, None] / 2, (high - low)[:, None] / 2
        self._line = np.linspace(-1, 1, _POINTS[low.size])
        self._shape = (self._line.size,) * low.size
        self._grid = np.indices(self._shape).reshape(low.size, math.prod(self._shape))
        self._distance = np.abs(self._line[self._grid]).sum(axis=0)  # of a trial from the centre
        self._shrink = min(0.55, 3.6 / max(_POINTS[low.size] - 1, 1))
        self.point = np.empty((low.size, rows))
        self.value, self._scale = np.empty(rows), np.empty(rows)
        self.restart(np.arange(rows))

    def restart(self, rows: Array) -> None:
        self.point[:, rows], self.value[rows], self._scale[rows] = self._centre, np.inf, 1

    def _values(self, rows: Array, lines: Array) -> Array:
        """The function on each grid, a row for each problem. Undefined values become infinite."""
        axes = range(1, len(lines) + 1)
        points = [
            np.expand_dims(line, [axis for axis in axes if axis != own])
            for own, line in enumerate(lines, 1)
        ]
        values = self._function(rows, points).reshape(rows.size, -1)
        return np.where(np.isfinite(values), values, np.inf)

    def _round(self, rows: Array) -> None:
        centre, half = self._centre[..., None], self._half[..., None]
        offsets = half * self._scale[rows, None] * self._line
        lines = np.clip(self.point[:, rows, None] + offsets, centre - 3 * half, centre + 3 * half)
        values = self._values(rows, lines)
        tied = values <= values.min(axis=1, keepdims=True) + _TIE
        best = np.where(tied, self._distance, np.inf).argmin(axis=1)
        places, least = self._grid[:, best], values[np.arange(rows.size), best]
        on_edge = (np.abs(self._line[places]) == 1).any(axis=0)
        moving = on_edge & (least < self.value[rows] - _PROGRESS)
        self.point[:, rows] = np.take_along_axis(lines, places[..., None], axis=2)[..., 0]
        self.value[rows] = least
        self._scale[rows] *= np.where(moving, 0.85, self._shrink)

    def refine(self, resolution: float, rows: Array | None = None) -> None:
        """Go on until each row's grid extends no further than ``resolution`` from its centre."""
        rows = np.arange(self.value.size) if rows is None else rows
        together = max(_CHUNK // self._distance.size, 1)
        for _ in range(_MAX_ROUNDS):
            scale = self._scale[rows]
            rows = rows[(scale == 1) | (scale * self._half.max(initial=0) > resolution)]
            if not rows.size:
                break
            for start in range(0, rows.size, together):
                self._round(rows[start : start + together])
