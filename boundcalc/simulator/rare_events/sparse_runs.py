"""Runs on a ramp whose noise is one usual value, but for a few outliers.

Between two outliers such a run moves at one speed until a wall stops it. So a trial costs a step
for each outlier, however long the run is.
"""

from __future__ import annotations

import math

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.simulator.geometry import Ramp
from boundcalc.simulator.laws.law import Discrete
from boundcalc.simulator.sgd.recursion import Recursion

_MAX_OUTLIERS = 5  # that a run is expected to meet


def applies(job: Recursion) -> bool:
    law = job.noise
    if not (isinstance(law, Discrete) and isinstance(job.objective, Ramp)):
        return False
    few = law.values.size == 2 and job.steps * law.masses.min() <= _MAX_OUTLIERS
    return bool(few and job.average == "before")


class SparseRun:
    """``chance`` is the probability that a run meets an outlier at all."""

    def __init__(self, job: Recursion):
        assert isinstance(job.noise, Discrete) and isinstance(job.objective, Ramp)
        order = np.argsort(job.noise.masses)
        directions = job.directions(np.array(job.objective.slope), job.noise.atoms[order])
        self._jump, self._stride = -job.eta[job.method] * directions
        self._log_usual = math.log1p(-job.noise.masses[order[0]])
        self._start, self._steps, self._top = job.origin.item(), job.steps, job.radius or math.inf
        self.chance = -math.expm1(job.steps * self._log_usual)

    def _sum(self, first: Array, count: Array) -> Array:
        """The sum of ``count`` iterates, from ``first`` on, with no outlier between them."""
        if not self._stride:
            return count * first
        wall = self._top if self._stride > 0 else 0.0
        free = np.minimum(count, np.ceil((wall - first) / self._stride))
        stopped = (count - free) * wall if wall < math.inf else 0.0
        return free * (first + self._stride * (free - 1) / 2) + stopped

    @property
    def no_outlier_average(self) -> float:
        """The average of the run that meets no outlier."""
        return float(self._sum(np.array(self._start), np.array(float(self._steps)))) / self._steps

    def averages(self, rng: np.random.Generator, trials: int) -> Array:
        """The averages of sampled runs that meet at least one outlier."""
        points, left = np.full(trials, self._start), np.full(trials, float(self._steps))
        sums, chance = np.zeros(trials), self.chance
        while left.any():
            usual = np.floor(np.log1p(-chance * rng.random(trials)) / self._log_usual)
            usual = np.minimum(usual, left)
            count = np.minimum(usual + 1, left)
            sums += self._sum(points, count)
            points = np.clip(points + usual * self._stride, 0, self._top)
            points = np.clip(points + self._jump, 0, self._top)
            left, chance = left - count, 1.0
        return sums / self._steps
