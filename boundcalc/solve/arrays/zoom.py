"""The minimiser for floats: shrinking grids over a few parameters, one array call per round."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from boundcalc.base.typedefs import Array

# Takes the rows that are being searched, and points by parameter, row and trial.
Function = Callable[[Array, Array], Array]

_POINTS = {0: 1, 1: 33, 2: 13, 3: 7, 4: 5, 5: 5}  # per axis, by the number of axes
_MAX_ROUNDS = 60
_TIE = 1e-12  # values this close are equal
_PROGRESS = 1e-5  # a grid whose edge gains this much moves on, and hardly shrinks
_CHUNK = 8192  # trials that are worked on together, to stay in the processor's cache


@cache
def _pattern(axes: int) -> Array:
    """The grid on [-1, 1]^axes, from the centre outward, so that ties stay near the centre."""
    if not axes:
        return np.zeros((0, 1))
    line = np.linspace(-1, 1, _POINTS[axes])
    points = np.stack(np.meshgrid(*[line] * axes)).reshape(axes, -1)
    return points[:, np.argsort(np.abs(points).sum(axis=0), kind="stable")]


class Zoom:
    """A deterministic search for each of several rows, which do not affect each other.

    It may leave the starting ranges, by up to their own width.
    """

    def __init__(self, function: Function, ranges: Sequence[tuple[float, float]], rows: int = 1):
        self._function = function
        low, high = np.array(ranges, float).reshape(-1, 2).T
        self._centre, self._half = (low + high)[:, None] / 2, (high - low)[:, None] / 2
        self._pattern = _pattern(low.size)
        self._shrink = min(0.55, 3.6 / max(_POINTS[low.size] - 1, 1))
        self.point = np.empty((low.size, rows))
        self.value, self._scale = np.empty(rows), np.empty(rows)
        self.restart(np.arange(rows))

    def restart(self, rows: Array) -> None:
        self.point[:, rows], self.value[rows], self._scale[rows] = self._centre, np.inf, 1

    def _round(self, rows: Array) -> None:
        centre, half = self._centre[..., None], self._half[..., None]
        offsets = half * self._scale[rows, None] * self._pattern[:, None]
        points = np.clip(self.point[:, rows, None] + offsets, centre - 3 * half, centre + 3 * half)
        values = self._function(rows, points)
        values = np.where(np.isfinite(values), values, np.inf)
        best = np.argmax(values <= values.min(axis=1, keepdims=True) + _TIE, axis=1)
        each = np.arange(rows.size)
        on_edge = np.abs(self._pattern[:, best]).max(axis=0, initial=0) == 1
        moving = on_edge & (values[each, best] < self.value[rows] - _PROGRESS)
        self.point[:, rows], self.value[rows] = points[:, each, best], values[each, best]
        self._scale[rows] *= np.where(moving, 0.85, self._shrink)

    def refine(self, reach: float, rows: Array | None = None) -> None:
        """Go on until each row's grid extends no further than ``reach`` from its centre."""
        rows = np.arange(self.value.size) if rows is None else rows
        together = max(_CHUNK // self._pattern.shape[1], 1)
        for _ in range(_MAX_ROUNDS):
            scale = self._scale[rows]
            rows = rows[(scale == 1) | (scale * self._half.max(initial=0) > reach)]
            if not rows.size:
                break
            for start in range(0, rows.size, together):
                self._round(rows[start : start + together])
