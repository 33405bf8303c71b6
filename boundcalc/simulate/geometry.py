"""Clipping and objectives. Points are arrays whose last axis is the dimension."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from boundcalc.simulate.laws import Array

CHUNK_VALUES = 2048  # per array operation: enough to hide its overhead, and stay in cache
BLOCK_VALUES = 2**15  # of noise that is drawn at once


def norms(x: Array) -> Array:
    return np.abs(x[..., 0]) if x.shape[-1] == 1 else np.sqrt(np.einsum("...i,...i->...", x, x))


def clipped(x: Array, limit: float) -> Array:
    """The projection onto the ball of radius ``limit``."""
    if x.shape[-1] == 1:
        return np.clip(x, -limit, limit)
    return x * (limit / np.maximum(norms(x), limit))[..., None]


def clipper(shape: tuple[int, ...], limit: float) -> Callable[[Array], Any]:
    """``clipped`` in place. For scalars two whole-array bounds are twice as fast as ``clip``."""
    if shape[-1] > 1:
        return lambda x: np.copyto(x, clipped(x, limit))
    high, low = np.full(shape, limit), np.full(shape, -limit)
    return lambda x: np.maximum(np.minimum(x, high, out=x), low, out=x)


@dataclass(frozen=True, eq=False)
class Quadratic:
    """``x' H x / 2``. The drift ``H x`` needs no symmetry."""

    hessian: Array

    def gradient(self, x: Array, factor: float = 1.0, out: Any = None) -> Array:
        if self.hessian.size == 1:
            return np.multiply(x, factor * self.hessian.item(), out)
        return np.matmul(x, factor * self.hessian.T, out)

    def gap(self, x: Array) -> Array:
        return np.einsum("...i,...i->...", x, self.gradient(x)) / 2


@dataclass(frozen=True)
class Cone:
    """``slope |x|``: convex, and not smooth at its optimum."""

    slope: float

    def gradient(self, x: Array, factor: float = 1.0, out: Any = None) -> Array:
        if x.shape[-1] == 1:
            return np.copysign(factor * self.slope, x, out)
        return np.multiply(x, (factor * self.slope / np.maximum(norms(x), 1e-300))[..., None], out)

    def gap(self, x: Array) -> Array:
        return self.slope * norms(x)
