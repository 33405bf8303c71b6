"""Averaged SGD on a table, as a job for the simulator's runner."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.features.forecast.objective import Objective
from boundcalc.features.forecast.selection import Variant
from boundcalc.simulator.runner import blocks

DECAY_POWER = 0.6
_BLOCK_STEPS = 16
_CHUNK_RUNS, _CHUNK_VALUES = 2048, 2**18  # side by side: runs, and numbers in one array


@dataclass(frozen=True, eq=False)
class _State:
    """``x`` and ``total``, the sum of the iterates, go by trial, feature and variant."""

    rng: np.random.Generator
    x: Array
    total: Array
    results: Array


@dataclass(frozen=True, eq=False)
class TableSGD:
    """Runs from 0, on rows drawn with replacement. All variants of a trial share its rows.

    Step k, from 0, is eta (1 + k/decay)^-0.6, which is constant if ``decay`` is infinite. Each of
    ``measures`` maps points, as columns, to their losses. Results are those of the average of the
    iterates after each step, by variant, measure, checkpoint and trial.
    """

    objective: Objective
    measures: Sequence[Callable[[Array], Array]]
    variants: Sequence[Variant]
    checkpoints: tuple[int, ...]
    batch_size: int = 1
    decay: float = np.inf

    @property
    def steps(self) -> int:
        return self.checkpoints[-1]

    @property
    def dim(self) -> int:
        return len(self.variants) * self.batch_size

    @property
    def chunk(self) -> int:
        width, count = self.objective.penalty.size, len(self.variants)
        values = max(width * count, self.batch_size * max(width, count))
        return max(1, min(128, _CHUNK_RUNS // count, _CHUNK_VALUES // values))

    def start(self, seed: np.random.SeedSequence, trials: int) -> _State:
        shape = (trials, self.objective.penalty.size, len(self.variants))
        results = np.empty((len(self.variants), len(self.measures), len(self.checkpoints), trials))
        return _State(np.random.default_rng(seed), np.zeros(shape), np.zeros(shape), results)

    def _single_rows(self, state: _State, drawn: Array, etas: Array, lams: Array) -> None:
        """Several steps at once, where each moves x along its row alone.

        Step j subtracts c_j a_j from x, so step k's score is a_k.x minus the sum over j < k of
        c_j a_j.a_k. The loop finds the numbers c_k, and then x and its sum are updated once.
        """
        rows, slope, drawn = self.objective.rows, self.objective.loss.slope, drawn[..., 0]
        features, weights = rows.features.take(drawn.T, axis=0), rows.weights.take(drawn)
        directions = np.ascontiguousarray((features * weights.T[..., None]).transpose(0, 2, 1))
        overlaps = features @ directions
        # These go by step first, so that each step works on one contiguous block.
        scores = np.ascontiguousarray((features @ state.x).transpose(1, 0, 2))
        caps = lams / (weights * self.objective.lengths.take(drawn))[..., None]
        targets = np.repeat(rows.targets.take(drawn)[..., None], lams.size, axis=2)
        floors, sizes = -caps, np.repeat(etas[:, None], len(features), axis=1)
        by_step = np.empty_like(scores)
        moves = by_step.transpose(1, 0, 2)
        for k, move in enumerate(by_step):
            shifts = overlaps[:, k, None, :k] @ moves[:, :k]
            np.minimum(slope(scores[k] - shifts[:, 0], targets[k]), caps[k], out=move)
            np.maximum(move, floors[k], out=move)
            move *= sizes[k]
        state.total[...] += len(etas) * state.x
        state.x[...] -= directions @ moves
        by_step *= np.arange(len(etas), 0, -1.0)[:, None, None]  # the iterates that each one moves
        state.total[...] -= directions @ moves

    def _batches(self, state: _State, drawn: Array, etas: Array, lams: Array) -> None:
        rows, slope, x = self.objective.rows, self.objective.loss.slope, state.x
        for batch, eta in zip(drawn, etas, strict=True):
            features = rows.features.take(batch, axis=0)
            shares = rows.weights[batch, None] / self.batch_size
            slopes = slope(features @ x, rows.targets[batch, None]) * shares
            gradients = features.transpose(0, 2, 1) @ slopes
            norms = np.sqrt(np.einsum("tdv,tdv->tv", gradients, gradients))
            gradients *= (eta * np.fmin(1, lams / norms))[:, None]
            if self.objective.ridge:
                x *= 1 - self.objective.penalty[:, None] * eta
            x -= gradients
            state.total[...] += x

    def advance(self, state: _State, begin: int, end: int) -> None:
        (trials, width, count), (eta, lams) = state.x.shape, np.array(self.variants).T.copy()
        simple = self.batch_size == 1 and not self.objective.ridge
        for first, last in blocks(begin, end, _BLOCK_STEPS, self.checkpoints):
            shape = (last - first, trials, self.batch_size)
            drawn = state.rng.integers(self.objective.rows.targets.size, size=shape)
            etas = eta * (1 + np.arange(first, last)[:, None] / self.decay) ** -DECAY_POWER
            (self._single_rows if simple else self._batches)(state, drawn, etas, lams)
            if last in self.checkpoints:
                averages = (state.total / last).transpose(1, 2, 0).reshape(width, -1)
                for index, measure in enumerate(self.measures):
                    found = measure(averages).reshape(count, trials)
                    state.results[:, index, self.checkpoints.index(last)] = found

    def finish(self, state: _State) -> Array:
        return state.results
