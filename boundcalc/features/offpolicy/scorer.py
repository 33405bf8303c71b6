"""Projected SGD on the Brier risk of a click scorer with one weight per cell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.features.offpolicy.click_logs import Clicks
from boundcalc.simulator.geometry import BLOCK_VALUES
from boundcalc.simulator.runner import blocks


@dataclass(frozen=True, eq=False)
class Risk:
    """A log's excess Brier risk: the sum over cells of curvature (w - optimum)^2 / 2."""

    curvature: Array
    optimum: Array

    @classmethod
    def of(cls, log: Clicks, cells: int) -> Risk:
        mass = np.bincount(log.cells, log.weights, cells)
        clicked = np.flatnonzero(log.clicks)
        weights = None if log.weights is None else log.weights[clicked]
        hits = np.bincount(log.cells[clicked], weights, cells)
        return cls(mass / log.cells.size, np.divide(hits, mass, np.zeros(cells), where=mass > 0))

    def gap(self, scores: Array) -> Array:
        return ((scores - self.optimum) ** 2 * self.curvature).sum(axis=-1) / 2


@dataclass(frozen=True, eq=False)
class _State:
    rng: np.random.Generator
    scores: Array
    timed_changes: Array
    gaps: Array


@dataclass(frozen=True, eq=False)
class Scorer:
    """Runs from 0, on rows that all variants share. A variant is a step and a threshold.

    Results are the excess risks of the averaged iterate, by variant, risk, checkpoint and trial.

    A step changes one cell, and so the average is kept without touching the others: the sum of the
    first N iterates is N w[N] minus the sum over k of (k - 1) (w[k] - w[k-1]). ``timed_changes``
    holds that last sum.
    """

    log: Clicks
    risks: Sequence[Risk]
    variants: Sequence[tuple[float, float]]
    checkpoints: tuple[int, ...]
    chunk: int

    @property
    def steps(self) -> int:
        return self.checkpoints[-1]

    @property
    def dim(self) -> int:
        return len(self.variants)

    def start(self, seed: np.random.SeedSequence, trials: int) -> _State:
        shape = (self.dim, trials, self.risks[0].optimum.size)
        gaps = np.empty((self.dim, len(self.risks), len(self.checkpoints), trials))
        return _State(np.random.default_rng(seed), np.zeros(shape), np.zeros(shape), gaps)

    def advance(self, state: _State, begin: int, end: int) -> None:
        count, trials, cells = state.scores.shape
        # An unpickled array has its own dtype object, which sends add.at down a far slower path.
        scores, timed_changes = (
            each.reshape(-1).view(np.float64) for each in (state.scores, state.timed_changes)
        )
        offsets = cells * np.arange(count * trials).reshape(count, trials)
        eta, lam = np.array(self.variants).T[:, :, None]
        high = np.repeat(eta * lam, trials)
        low, zero, one = -high, np.zeros_like(high), np.ones_like(high)
        minimum, maximum, weights = np.minimum, np.maximum, self.log.weights
        assert weights is not None
        for first, last in blocks(begin, end, BLOCK_VALUES // high.size, self.checkpoints):
            rows = state.rng.integers(weights.size, size=(last - first, 1, trials))
            places = (self.log.cells[rows] + offsets).reshape(len(rows), -1)
            changes = (eta * weights[rows]).reshape(places.shape)
            clicks = np.repeat(self.log.clicks[rows].astype(float), count, 1).reshape(places.shape)
            for place, change, new in zip(places, changes, clicks, strict=True):
                old = scores.take(place)
                new -= old
                new *= change  # so far the step times the weight
                maximum(minimum(new, high, out=new), low, out=new)
                new += old
                scores[place] = maximum(minimum(new, one, out=new), zero, out=new)
                np.subtract(new, old, change)
            changes *= np.arange(first, last)[:, None]
            np.add.at(timed_changes, places.ravel(), changes.ravel())
            if last in self.checkpoints:
                average = state.scores - state.timed_changes / last
                for index, risk in enumerate(self.risks):
                    state.gaps[:, index, self.checkpoints.index(last)] = risk.gap(average)

    def finish(self, state: _State) -> Array:
        return state.gaps
