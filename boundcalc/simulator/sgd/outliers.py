"""One outlier in each trial, planted in place of a step's noise."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.simulator.laws.law import Discrete
from boundcalc.simulator.laws.noise import Sampler


@dataclass(frozen=True, eq=False)
class Outlier:
    """A draw of ``sizes`` along the first axis, at ``step`` (from 1), or else at a uniform one."""

    sizes: Discrete | Sampler
    step: int | None = None

    def draw(self, seed: np.random.SeedSequence, trials: int, steps: int) -> Planted:
        """It has a stream of its own, so the other noise is what it would be without it."""
        rng = np.random.default_rng([*seed.generate_state(4), 1])
        at = np.full(trials, self.step - 1) if self.step else rng.integers(steps, size=trials)
        return Planted(at, self.sizes.draw(rng, (trials,)))


@dataclass(frozen=True, eq=False)
class Planted:
    """Each trial's step, from 0, and its outlier."""

    steps: Array
    sizes: Array

    def into(self, noise: Array, first: int) -> None:
        """``noise`` is indexed by step from ``first``, trial and axis."""
        trials = np.flatnonzero((first <= self.steps) & (self.steps < first + len(noise)))
        noise[self.steps[trials] - first, trials] = 0
        noise[self.steps[trials] - first, trials, 0] = self.sizes[trials]
