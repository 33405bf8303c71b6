"""A noise law split at a level: the small draws, in ``(-cut, cut]``, and the big ones.

Small draws are sampled by rejection. Big ones may be too rare for that, so they are sampled by
inverting the tail probability.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.optimize.elementwise import find_root

from boundcalc.base.typedefs import Array
from boundcalc.simulator.laws.law import Discrete, Law, Shape
from boundcalc.simulator.laws.noise import Sampler

_FARTHEST = 600.0  # the logarithm of a draw's size, at most
_FINE_CELLS = 8000
_TAIL_SHARE = 0.3  # of the cells, spread evenly over the orders of magnitude


@dataclass(frozen=True, eq=False)
class CutLaw:
    law: Law
    cut: float

    @classmethod
    def at_chance(cls, law: Law, chance: float) -> CutLaw:
        """With about the lowest cut that makes a draw big with at most this chance."""
        found = cls(law, 1.01 * law.moment(1))
        while found.chance > chance:
            found = cls(law, 1.1 * found.cut)
        return found

    @cached_property
    def chance(self) -> float:
        """That a draw is big."""
        return float(self.law.above(self.cut) + self.law.at_most(-self.cut))

    def _is_small(self, values: Array) -> Array:
        return (-self.cut < values) & (values <= self.cut)

    def _draw_small(self, rng: Generator, shape: Shape) -> Array:
        values = self.law.draw(rng, shape)
        while (big := ~self._is_small(values)).any():
            values[big] = self.law.draw(rng, (int(big.sum()),))
        return values

    def _draw_big(self, rng: Generator, shape: Shape) -> Array:
        """Inverts the tails, in the logarithm of the size."""
        masses, upper = self.chance * (1 - rng.random(shape)), self.law.above(self.cut)

        def excess(log: Array, mass: Array) -> Array:
            size = np.exp(log)
            tail = np.where(mass <= upper, self.law.above(size), upper + self.law.at_most(-size))
            return tail - mass

        logs = find_root(excess, (math.log(self.cut / 2), _FARTHEST), args=(masses,)).x
        return np.where(masses <= upper, 1, -1) * np.exp(np.nan_to_num(logs, nan=_FARTHEST))

    @property
    def small(self) -> Discrete | Sampler:
        if isinstance(self.law, Discrete):
            return self.law.given(self._is_small(self.law.atoms))
        return Sampler(self.law.name, 1.0, self._draw_small)

    @property
    def big(self) -> Discrete | Sampler:
        if isinstance(self.law, Discrete):
            return self.law.given(~self._is_small(self.law.atoms))
        return Sampler(self.law.name, 1.0, self._draw_big)

    def rounded(self, cells: int, upward: bool) -> Discrete:
        """The small draws, each moved to one end of its cell.

        Cells are dense where the root of the density is large, which moves the mean least.
        """
        if isinstance(small := self.small, Discrete) and small.values.size <= cells:
            return small
        unit = self.law.moment(1)
        nodes = unit * np.sinh(np.linspace(-1, 1, _FINE_CELLS + 1) * math.asinh(self.cut / unit))
        nodes[[0, -1]] = -self.cut, self.cut
        masses = self.law.between(nodes)
        lows, highs, masses = (each[masses > 0] for each in (nodes[:-1], nodes[1:], masses))
        roots = np.sqrt(masses * (highs - lows))
        shares = (1 - _TAIL_SHARE) * roots / roots.sum() + _TAIL_SHARE / roots.size
        firsts = np.unique(np.floor(cells * (np.cumsum(shares) - shares)), return_index=True)[1]
        values = np.maximum.reduceat(highs, firsts) if upward else lows[firsts]
        return Discrete(self.law.name, 1.0, values, np.add.reduceat(masses, firsts) / masses.sum())
