"""Minimising a function of a few parameters on a shrinking grid, one array call per round."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from boundcalc.base.typedefs import Array

_POINTS = {0: 1, 1: 33, 2: 13, 3: 7, 4: 5, 5: 5}  # per axis, by the number of axes
_MAX_ROUNDS = 60


@cache
def _pattern(axes: int) -> Array:
    """The grid on [-1, 1]^axes, from the centre outward, so that ties stay near the centre."""
    if not axes:
        return np.zeros((0, 1))
    line = np.linspace(-1, 1, _POINTS[axes])
    points = np.stack(np.meshgrid(*[line] * axes)).reshape(axes, -1)
    return points[:, np.argsort(np.abs(points).sum(axis=0), kind="stable")]


class Zoom:
    """A deterministic search. It may leave the starting ranges, by up to their own width."""

    def __init__(self, function: Callable[..., Array], ranges: Sequence[tuple[float, float]]):
        self._function = function
        low, high = np.array(ranges, float).reshape(-1, 2).T
        self._limits = (2 * low - high)[:, None], (2 * high - low)[:, None]
        self._reach = (high - low) / 2
        self.point = (low + high) / 2
        self.value = np.inf

    def refine(self, reach: float) -> Zoom:
        """Go on until the grid extends no further than ``reach`` from its centre."""
        pattern = _pattern(self.point.size)
        shrink = min(0.55, 3.6 / max(_POINTS[self.point.size] - 1, 1))
        for _ in range(_MAX_ROUNDS):
            if np.isfinite(self.value) and self._reach.max(initial=0) <= reach:
                break
            points = np.clip(self.point[:, None] + self._reach[:, None] * pattern, *self._limits)
            values = np.broadcast_to(self._function(*points), pattern.shape[1])
            values = np.where(np.isfinite(values), values, np.inf)
            best = int(np.argmax(values <= values.min() + 1e-12))
            moving = (
                values[best] < self.value - 1e-5 and np.abs(pattern[:, best]).max(initial=0) == 1
            )
            self.point, self.value = points[:, best], values[best]
            self._reach = self._reach * (0.85 if moving else shrink)
        return self
