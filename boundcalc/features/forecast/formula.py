"""Where clipped SGD ends up on a table, and how fast: docs/theory/break-even.md has the theory.

The run converges to the root of the mean clipped gradient. With A the derivative of that mean, S
the covariance of one clipped gradient and H the Hessian of F, all at the root, the average of N
iterates has the excess loss bias + variance/N, where variance = trace(H A^-1 S A^-T)/2.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from boundcalc.base.errors import InputError
from boundcalc.base.typedefs import Array
from boundcalc.features.forecast.objective import (
    Batches,
    BatchGradients,
    Objective,
    RowGradients,
    mean_outer,
)

Gradients = RowGradients | BatchGradients
_FLAT = 1e-9  # a curvature this far below the usual counts as none
_NEWTON_STEPS, _SEARCH_STEPS = 100, 200


class Limit(NamedTuple):
    """A threshold's root x, with the two terms of its excess loss."""

    x: Array
    bias: float
    variance: float


def _line_search(at: Callable[[Array], Gradients], start: Gradients, step: Array) -> Gradients:
    """A point along the step where the gradient's component on it has at least halved."""
    initial, low, high, length = start.mean @ step, 0.0, math.inf, 1.0
    for _ in range(_SEARCH_STEPS):
        point = at(start.x - length * step)
        left = point.mean @ step / initial  # nan after an overflow, which counts as too far
        if -0.1 <= left <= 0.5 or high - low < 1e-9 * length:
            break
        low, high = (length, high) if left > 0 else (low, length)
        length = 2 * low if high == math.inf else (low + high) / 2 if low else high / 4
    return point


def _require_independent(gram: Array, names: Sequence[str]) -> None:
    """Name the first feature that is a combination of those before it, by a Cholesky factor."""
    scales = np.sqrt(np.diag(gram)) + 1e-150
    unit = gram / np.outer(scales, scales)
    factor, failed_at = linalg.lapack.dpotrf(unit)
    small = np.flatnonzero(np.diag(factor)[: failed_at - 1 if failed_at else None] < 1e-6)
    if small.size or failed_at:
        index = small[0] if small.size else failed_at - 1
        parts = np.linalg.lstsq(unit[:index, :index], unit[:index, index], rcond=None)[0]
        others = ", ".join(repr(names[k]) for k in np.flatnonzero(abs(parts) > 1e-4)[:5])
        raise InputError(
            f"column {names[index]!r} is collinear with {others or 'the others'}, so the optimum "
            "is not unique; leave it out with drop, or give a ridge such as 0.001"
        )


class Formula:
    """Finds F's optimum, which ``unclipped`` holds, and then the limit of any threshold."""

    def __init__(self, objective: Objective, names: Sequence[str], batch_size: int):
        self.objective, self.batch_size, rows = objective, batch_size, objective.rows
        count, width = rows.features.shape
        if count <= width and not objective.ridge:
            raise InputError(
                f"{count:,} rows are too few for {width:,} features; choose fewer columns with x, "
                "or give a ridge such as 0.001"
            )
        at = partial(RowGradients, objective, lam=math.inf)
        start = at(np.zeros(width))
        usual = objective.curvatures(start.scores).mean() / rows.weights.mean()
        usual = usual if usual > 1e-6 else 1 / (1 + abs(rows.targets).mean())
        gram = usual * mean_outer(rows.features, rows.weights) + np.diag(objective.penalty)
        _require_independent(gram, names)
        # In these coordinates the usual curvature is 1 in every direction, whatever the units.
        self._whiten = linalg.solve_triangular(np.linalg.cholesky(gram), np.eye(width), lower=True)
        self._gram = gram
        size = np.mean(objective.slopes(start.scores) ** 2) / (usual * rows.weights.mean())
        optimum, self.hessian, flat = self._root(at, start, 1e-20 * size)
        if flat is not None:
            raise self._no_optimum(
                names[1 + int(np.argmax((abs(flat) * np.diag(gram) ** 0.5)[1:]))]
            )
        self.scores, self._losses = optimum.scores, objective.losses(optimum.scores)
        variance = self._variance(optimum, self.hessian, self.hessian) / batch_size
        if variance * batch_size <= 1e-18 * size:
            raise InputError(
                "the features fit the target exactly, so there is no noise to clip; if a column "
                "repeats the target, leave it out with drop"
            )
        self.unclipped = Limit(optimum.x, 0.0, variance)
        self.batches = Batches(objective, batch_size) if batch_size > 1 else None
        sampled = self._gradients(optimum.x, math.inf)
        self.norms, self._limits = sampled.norms, {math.inf: self.unclipped}
        # A sample of batches misses U's known variance a little, and the others' alike.
        self._correction = variance / self._variance(sampled, self.hessian, self.hessian)

    def _no_optimum(self, name: str) -> InputError:
        cause = {
            "logistic": "some or all of the classes are separable",
            "poisson": "the features single out rows whose counts are all 0",
        }.get(self.objective.loss.name, "the loss is flat or falls for ever in some direction")
        return InputError(
            f"there is no unique optimum: {cause}, most of all by {name!r}; give a ridge such as "
            f"{max(0.001, 10 * self.objective.ridge):g}"
        )

    def _gradients(self, x: Array, lam: float) -> Gradients:
        if self.batches:
            return BatchGradients(self.batches, x, lam)
        return RowGradients(self.objective, x, lam)

    def _root(
        self, at: Callable[[Array], Gradients], point: Gradients, tolerance: float
    ) -> tuple[Gradients, Array, Array | None]:
        """Damped Newton steps, until a step's squared length in the usual curvature is tiny.

        Returns the root, the derivative there, and a direction in which no root is unique, if any.
        """
        whiten, found = self._whiten, False
        for _ in range(_NEWTON_STEPS):
            derivative = point.derivative()
            whitened = whiten @ derivative @ whiten.T
            damped = whitened + _FLAT / 100 * np.eye(len(whitened))
            step = np.linalg.solve(damped, whiten @ point.mean)
            if found := step @ step <= tolerance + 1e-24 * (point.x @ self._gram @ point.x):
                break
            if abs(whiten @ point.mean).max() < _FLAT / 10 * abs(step).max():
                break  # the gradient vanishes only because the curvature does
            after = _line_search(at, point, whiten.T @ step)
            if not np.isfinite(after.mean).all():
                break
            point = after
        _, curvatures, directions = np.linalg.svd(whitened)
        unique = found and curvatures[-1] > _FLAT
        return point, derivative, None if unique else whiten.T @ directions[-1]

    def _variance(self, root: Gradients, derivative: Array, hessian: Array) -> float:
        pull = self.objective.penalty * root.x  # at a root, minus the mean clipped gradient
        covariance = root.second_moment() - np.outer(pull, pull)
        whiten = self._whiten
        inverse = whiten.T @ np.linalg.solve(whiten @ derivative @ whiten.T, whiten)
        return float(np.trace(hessian @ inverse @ covariance @ inverse.T)) / 2

    def excess(self, x: Array, scores: Array) -> float:
        """F(x) - min F. Where a difference of losses would be mostly rounding, F's parabola."""
        optimum, objective = self.unclipped.x, self.objective
        parabola = float((x - optimum) @ self.hessian @ (x - optimum)) / 2
        if objective.loss.is_quadratic or parabola < 1e-9 * abs(self._losses).mean():
            return parabola
        penalty = objective.penalty @ (x**2 - optimum**2) / 2
        return float(np.mean(objective.losses(scores) - self._losses) + penalty)

    def limit(self, lam: float) -> Limit | None:
        """``None`` if the root is not unique. The search starts from the next higher limit."""
        if lam >= self.norms.max():
            return self.unclipped
        start = self._limits[min(each for each in self._limits if each >= lam)].x
        at, scale = partial(self._gradients, lam=lam), self.unclipped.variance
        root, derivative, flat = self._root(at, at(start), 1e-18 * scale)
        if flat is not None:
            return None
        quadratic = self.objective.loss.is_quadratic
        hessian = self.hessian if quadratic else self.objective.hessian(root.scores)
        bias = self.excess(root.x, root.scores)
        variance = self._correction * self._variance(root, derivative, hessian)
        self._limits[lam] = Limit(root.x, bias if bias > 1e-16 * scale else 0.0, variance)
        return self._limits[lam]
