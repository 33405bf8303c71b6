"""Clipping and objectives. Points are arrays whose last axis is the dimension."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from boundcalc.base.typedefs import Array

GradientFunction = Callable[..., Array]  # (x, out) -> a multiple of the gradient at x

CHUNK_VALUES = 2048  # per array operation: enough to hide its overhead, and stay in cache
BLOCK_VALUES = 2**15  # of noise that is drawn at once


def norms(x: Array) -> Array:
    return np.abs(x[..., 0]) if x.shape[-1] == 1 else np.sqrt(np.einsum("...i,...i->...", x, x))


def clipped(x: Array, limit: float) -> Array:
    """The projection onto the ball of radius ``limit``."""
    if x.shape[-1] == 1:
        return np.clip(x, -limit, limit)
    return x * (limit / np.maximum(norms(x), limit))[..., None]


def clipper(dim: int, limit: float) -> Callable[[Array], Array | None]:
    """``clipped`` in place. Scalars may come as a flat array."""
    if dim > 1:
        return lambda x: np.copyto(x, clipped(x, limit))
    low, high = np.array(-limit), np.array(limit)  # numpy takes these faster than floats
    return lambda x: x.clip(low, high, x)


@dataclass(frozen=True, eq=False)
class Quadratic:
    """``x' H x / 2``. The drift ``H x`` needs no symmetry, and a 1 x 1 ``H`` is a multiple of I."""

    hessian: Array

    def gradient_function(self, dim: int, factor: float = 1.0) -> GradientFunction:
        if self.hessian.size == 1:
            return partial(np.multiply, np.array(factor * self.hessian.item()))
        matrix = factor * self.hessian.T
        return lambda x, out=None: np.matmul(x, matrix, out)

    def gap(self, x: Array) -> Array:
        return np.einsum("...i,...i->...", x, self.gradient_function(x.shape[-1])(x)) / 2

    def distance(self, gap: float) -> float:
        """Where a scalar has this gap."""
        return math.sqrt(2 * gap / self.hessian.item())


@dataclass(frozen=True)
class Cone:
    """``slope |x|``: convex, and not smooth at its optimum."""

    slope: float

    def gradient_function(self, dim: int, factor: float = 1.0) -> GradientFunction:
        size = np.array(factor * self.slope)
        if dim == 1:
            return partial(np.copysign, size)
        return lambda x, out=None: np.multiply(
            x, (size / np.maximum(norms(x), 1e-300))[..., None], out
        )

    def gap(self, x: Array) -> Array:
        return self.slope * norms(x)

    def distance(self, gap: float) -> float:
        return gap / self.slope


@dataclass(frozen=True)
class Ramp:
    """``slope x[0]`` where ``x[0] >= 0``. A run is projected onto that half-space."""

    slope: float

    def gradient_function(self, dim: int, factor: float = 1.0) -> GradientFunction:
        gradient = factor * self.slope * (np.eye(dim)[0] if dim > 1 else np.array(1.0))
        return lambda x, out=None: np.broadcast_to(gradient, x.shape) if out is None else gradient

    def gap(self, x: Array) -> Array:
        return self.slope * x[..., 0]

    def distance(self, gap: float) -> float:
        return gap / self.slope


Objective = Quadratic | Cone | Ramp


def projector(
    objective: Objective, dim: int, radius: float | None
) -> Callable[[Array], Array | None] | None:
    """The projection onto the feasible set, in place, if there is any."""
    if not isinstance(objective, Ramp):
        return clipper(dim, radius) if radius else None
    if dim == 1:
        low, high = np.array(0.0), np.array(radius or math.inf)
        return lambda x: x.clip(low, high, x)

    def project(x: Array) -> None:
        np.maximum(x[..., 0], 0, out=x[..., 0])
        if radius:
            np.copyto(x, clipped(x, radius))

    return project
