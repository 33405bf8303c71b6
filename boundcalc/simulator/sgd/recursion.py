"""Averaged SGD as the paper runs it, for all four directions on common random numbers."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace

import numpy as np
from numpy.typing import ArrayLike

from boundcalc.base.typedefs import Array
from boundcalc.simulator import geometry
from boundcalc.simulator.geometry import BLOCK_VALUES, Objective, Quadratic, clipped, clipper, norms
from boundcalc.simulator.laws.noise import Noise, draw_vectors
from boundcalc.simulator.runner import blocks
from boundcalc.simulator.sgd.outliers import Outlier
from theorems.methods import Method

_Draws = tuple[Array, Array]  # the additive noise, and the signs of ``xi``


@dataclass(frozen=True)
class Phase:
    """A run that restarts from the average of the one before, and skips ``burn_in`` iterates."""

    length: int
    lam: Mapping[Method, float]
    burn_in: int = 0
    anchor_batch: int = 0  # DC's fresh gradients at the phase's start; with 0 the anchor is exact


@dataclass(frozen=True, eq=False)
class Recursion:
    """``x <- project(x - step direction)``, with the optimum at 0.

    The gradient is the objective's, plus additive noise, plus ``xi x`` with a random sign.
    ``average`` is "before" or "after" each update, or "none" for the last iterate. With a
    ``spacing``, each new point is rounded at random to a multiple of it, without bias.

    Results are indexed by method, row and trial. There is a row per checkpoint for the
    ``measure`` ("gap", "norm", or "point" for the first coordinate), then the output's first
    ``coordinates``, then the count of gradient evaluations if ``counting``.
    """

    objective: Objective
    noise: Noise
    origin: Array
    eta: Mapping[Method, float]
    phases: tuple[Phase, ...]
    checkpoints: tuple[int, ...]
    gamma: float = 0.0
    k_0: float = 0.0
    radius: float | None = None
    xi: Array | None = None
    average: str = "before"
    measure: str = "gap"
    coordinates: int = 1
    counting: bool = False
    outlier: Outlier | None = None
    spacing: float = 0.0

    @classmethod
    def single(
        cls,
        hessian: ArrayLike,
        noise: Noise,
        start: ArrayLike,
        method: Method,
        eta: float,
        *phases: Phase,
    ) -> Recursion:
        """One method on a quadratic, measured at the end."""
        objective, steps = Quadratic(np.atleast_2d(hessian)), sum(each.length for each in phases)
        return cls(objective, noise, np.atleast_1d(start), {method: eta}, phases, (steps,))

    @cached_property
    def ends(self) -> list[int]:
        return list(itertools.accumulate(phase.length for phase in self.phases))

    @property
    def steps(self) -> int:
        return self.ends[-1]

    @property
    def dim(self) -> int:
        return self.origin.size

    @property
    def method(self) -> Method:
        """The first method, for jobs that have only one."""
        return next(iter(self.eta))

    @property
    def largest_gradient(self) -> float:
        """A bound on the true gradient's norm, wherever the run may go."""
        if not isinstance(self.objective, Quadratic):
            return self.objective.slope
        return float(np.linalg.norm(self.objective.hessian, 2)) * (self.radius or math.inf)

    @property
    def threshold(self) -> float:
        """Of the first method, in the first phase."""
        return (
            self.phases[0].lam.get(self.method, math.inf) if self.method != Method.U else math.inf
        )

    def directions(self, gradients: Array, noise: Array) -> Array:
        """What the first method steps along, for scalars and at that threshold."""
        lam = self.threshold
        if self.method == Method.WG:
            return np.clip(gradients + noise, -lam, lam)
        return gradients + np.clip(noise, -lam, lam)

    @property
    def chunk(self) -> int:
        return max(geometry.CHUNK_VALUES // min(self.dim, 8), 16)

    def step_sizes(self, method: Method, first: int, last: int) -> Array:
        return self.eta[method] * (np.arange(first + 1, last + 1) + self.k_0) ** -self.gamma

    def start(self, seed: np.random.SeedSequence, trials: int) -> SimpleNamespace:
        methods = len(self.eta)
        points = np.tile(self.origin, (methods, trials, 1))
        return SimpleNamespace(
            rng=np.random.default_rng(seed),
            side_rng=np.random.default_rng(seed.spawn(1)[0]),
            points=points,
            starts=points.copy(),
            outputs=points.copy(),
            sums=np.zeros_like(points),
            estimate=None,
            planted=self.outlier and self.outlier.draw(seed, trials, self.steps),
            evaluations=np.zeros(methods),
            rows=np.empty((methods, len(self.checkpoints), trials)),
        )

    def _draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> _Draws:
        noise = draw_vectors(self.noise, rng, shape)
        if self.xi is None:
            return noise, np.empty(0)
        return noise, 2.0 * rng.integers(2, size=(*shape[:2], 1)) - 1

    def _anchor_estimate(self, state: SimpleNamespace, anchor: Array, batch: int) -> Array:
        total = np.zeros_like(anchor)
        for first, last in blocks(0, batch, BLOCK_VALUES // anchor.size):
            noise, signs = self._draw(state.side_rng, (last - first, *anchor.shape))
            total += noise.sum(axis=0)
            if self.xi is not None:
                total += signs.sum(axis=0) * (anchor @ self.xi.T)
        return self.objective.gradient_function(self.dim)(anchor) + total / max(batch, 1)

    def _additive_path(self, method: Method, lam: float, x: Array, noise: Array) -> Array:
        """The iterates at a constant step. Each overwrites its noise, which saves array passes."""
        eta, dim = self.eta[method], self.dim
        spent = noise if method == list(self.eta)[-1] else None  # no later method needs it
        path = np.multiply(clipped(noise, lam) if method == Method.NC else noise, eta, spent)
        rows, x = (path[..., 0], x[..., 0]) if dim == 1 else (path, x)
        clip = clipper(dim, eta * lam) if method == Method.WG else None
        project = geometry.projector(self.objective, dim, self.radius)
        gradient, drift = self.objective.gradient_function(dim, eta), np.empty_like(x)
        add, subtract = np.add, np.subtract
        for row in rows:
            add(row, gradient(x, drift), row)
            if clip:
                clip(row)
            x = subtract(x, row, row)
            if project:
                project(x)
        return path

    def _general_path(
        self, state: SimpleNamespace, method: Method, lam: float, draws: _Draws, steps: Array
    ) -> Array:
        index, gradient = list(self.eta).index(method), self.objective.gradient_function(self.dim)
        x, anchor, (noise, signs) = state.points[index], state.starts[index], draws
        rows, at_anchor = np.empty_like(noise), gradient(anchor)
        project = geometry.projector(self.objective, self.dim, self.radius)
        dither = state.side_rng.random(noise.shape if self.spacing else 0)
        for t, step in enumerate(steps):
            if method == Method.DC:
                # Both gradients use one sample, so its additive noise cancels.
                difference = gradient(x) - at_anchor
                if self.xi is not None:
                    difference += signs[t] * ((x - anchor) @ self.xi.T)
                direction = state.estimate + clipped(difference, lam)
            else:
                error = noise[t] if self.xi is None else noise[t] + signs[t] * np.dot(x, self.xi.T)
                direction = gradient(x) + (clipped(error, lam) if method == Method.NC else error)
                direction = clipped(direction, lam) if method == Method.WG else direction
            x = x - step * direction
            if self.spacing:
                x = self.spacing * np.floor(x / self.spacing + dither[t])
            if project:
                project(x)
            rows[t] = x
        return rows

    def _output(self, state: SimpleNamespace, averaged: int) -> Array:
        if self.average == "none" or averaged <= 0:
            return state.points.copy()
        shift = state.starts - state.points if self.average == "before" else 0
        return (state.sums + shift) / averaged

    def _measured(self, output: Array) -> Array:
        if self.measure == "gap":
            return self.objective.gap(output)
        return norms(output) if self.measure == "norm" else output[..., 0]

    def advance(self, state: SimpleNamespace, begin: int, end: int) -> None:
        shape = state.points.shape[1:]
        rows = {mark: row for row, mark in enumerate(self.checkpoints)}
        averaging = [
            stop - each.length + each.burn_in
            for stop, each in zip(self.ends, self.phases, strict=True)
        ]
        marks = (*self.checkpoints, *self.ends, *averaging)
        for first, last in blocks(begin, end, BLOCK_VALUES // math.prod(shape), marks):
            number = bisect.bisect(self.ends, first)
            phase, draws = self.phases[number], self._draw(state.rng, (last - first, *shape))
            if state.planted:
                state.planted.into(draws[0], first)
            for index, method in enumerate(self.eta):
                lam = phase.lam.get(method, math.inf)
                if method == Method.DC and first == self.ends[number] - phase.length:
                    state.estimate = self._anchor_estimate(
                        state, state.starts[index], phase.anchor_batch
                    )
                    state.evaluations[index] += phase.anchor_batch
                if method == Method.DC or self.gamma or self.spacing or self.xi is not None:
                    steps = self.step_sizes(method, first, last)
                    path = self._general_path(state, method, lam, draws, steps)
                else:
                    path = self._additive_path(method, lam, state.points[index], draws[0])
                state.points[index] = path[-1]
                state.evaluations[index] += len(path) * (2 if method == Method.DC else 1)
                if first >= averaging[number]:
                    state.sums[index] += path.sum(axis=0)
            if last in rows or last == self.ends[number]:
                state.outputs = self._output(state, last - averaging[number])
            if last in rows:
                state.rows[:, rows[last]] = self._measured(state.outputs)
            if last == self.ends[number]:
                state.points, state.starts = state.outputs.copy(), state.outputs.copy()
                state.sums[...] = 0

    def finish(self, state: SimpleNamespace) -> Array:
        parts = [state.rows, state.outputs[..., : self.coordinates].transpose(0, 2, 1)]
        if self.counting:
            parts.append(np.broadcast_to(state.evaluations[:, None, None], state.rows[:, :1].shape))
        return np.concatenate(parts, axis=1)
