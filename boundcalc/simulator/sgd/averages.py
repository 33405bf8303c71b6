"""Weighted sums of gradients at a fixed point, clipped or not."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.simulator.geometry import BLOCK_VALUES, CHUNK_VALUES, clipped, norms
from boundcalc.simulator.laws.noise import Noise, draw_vectors
from boundcalc.simulator.runner import blocks
from boundcalc.simulator.sgd.outliers import Outlier
from theorems.methods import Method


@dataclass(frozen=True, eq=False)
class Average:
    """The error of the mean direction, where each gradient is ``signal`` plus noise.

    Results are indexed by method, row and trial. There is a row of norms per checkpoint, and
    then the signed first coordinate at the end. ``weights`` replace 1/N. With ``peak``, the norm
    is that of the largest partial sum.
    """

    noise: Noise
    lam: Mapping[Method, float]  # U's is not used
    checkpoints: tuple[int, ...]
    dim: int = 1
    signal: float = 0.0
    weights: Array | None = None
    offset: float = 0.0
    peak: bool = False
    outlier: Outlier | None = None

    @property
    def steps(self) -> int:
        return self.checkpoints[-1]

    @property
    def chunk(self) -> int:
        return max(CHUNK_VALUES // self.dim, 16)

    def start(self, seed: np.random.SeedSequence, trials: int) -> SimpleNamespace:
        return SimpleNamespace(
            rng=np.random.default_rng(seed),
            planted=self.outlier and self.outlier.draw(seed, trials, self.steps),
            sums=np.zeros((len(self.lam), trials, self.dim)),
            peaks=np.zeros((len(self.lam), trials)),
            results=np.empty((len(self.lam), len(self.checkpoints) + 1, trials)),
        )

    def advance(self, state: SimpleNamespace, begin: int, end: int) -> None:
        shape, axis = state.sums.shape[1:], np.eye(self.dim)[0]
        for first, last in blocks(begin, end, BLOCK_VALUES // state.sums[0].size, self.checkpoints):
            noise = draw_vectors(self.noise, state.rng, (last - first, *shape))
            if state.planted:
                state.planted.into(noise, first)
            for index, (method, lam) in enumerate(self.lam.items()):
                errors = noise
                if method == Method.WG and self.signal:
                    errors = clipped(noise + self.signal * axis, lam) - self.signal * axis
                elif method != Method.U:
                    errors = clipped(noise, lam)
                if self.weights is not None:
                    errors = errors * self.weights[first:last, None, None]
                if self.peak:
                    highest = norms(state.sums[index] + errors.cumsum(axis=0)).max(axis=0)
                    state.peaks[index] = np.maximum(state.peaks[index], highest)
                state.sums[index] += errors.sum(axis=0)
            if last in self.checkpoints:
                divisor = last if self.weights is None else 1
                value = state.sums / divisor + self.offset * axis
                size = state.peaks / divisor if self.peak else norms(value)
                state.results[:, self.checkpoints.index(last)] = size
                state.results[:, -1] = value[..., 0]

    def finish(self, state: SimpleNamespace) -> Array:
        return state.results
