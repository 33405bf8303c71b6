"""Unclipped SGD on ``slope max(x, 0)``, with no projection, under noise with one rare outlier.

The outlier throws the iterate away from the optimum, and the earlier it comes, the longer the run
stays there. Before and after it the iterates fall at known speeds, so their sum is bounded below by
arithmetic series. A search over the outlier's step then finds the last one at which the average
still ends above the start.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.simulator.laws.law import Discrete

_TIMES = 65  # at which the outlier is tried in each round


@dataclass(frozen=True)
class HingeRun:
    """The law's lower value is the outlier. Lengths are over the step, and from the start.

    So the kink is at ``-start``, and a step moves by the stochastic gradient itself.
    """

    slope: float
    law: Discrete
    steps: int
    start: float

    def _descent(self, first: Array, count: Array) -> tuple[Array, Array]:
        """Lower bounds on the sum of ``count`` iterates from ``first`` on, and on the last one.

        A run falls fast above the kink and slowly below it, and further outliers only lift it.
        """
        slow = self.law.atoms[1]
        fast = slow + self.slope
        below = np.minimum(first, -self.start - fast)
        steep = np.minimum(count, np.ceil((first - below) / self.slope))
        total = steep * (first - fast * (steep - 1) / 2)
        total += (count - steep) * (below - slow * (count + steep - 1) / 2)
        return total, np.maximum(first - fast * (count - 1), below - slow * (count - 1))

    def average_rise(self, times: Array) -> Array:
        """How far the average lies above the start at least, by the first outlier's step."""
        before, last = self._descent(np.zeros(times.shape), times + 1)
        thrown = last - self.slope - self.law.atoms[0]
        return (before + self._descent(thrown, self.steps - times - 1)[0]) / self.steps

    def early_steps(self) -> float:
        """How many of the first steps there are at which an outlier keeps the average that high."""
        low, high = 0.0, float(self.steps)
        while high - low > max(0.5, 1e-13 * high):
            times = np.unique(np.floor(np.linspace(low, high, _TIMES, endpoint=False)))
            late = np.flatnonzero(self.average_rise(times) < 0)
            if late.size:
                times, high = times[: late[0]], times[late[0]]
            low = times[-1] + 1 if times.size else low
        return low
