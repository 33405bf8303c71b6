"""Schedules of epochs that each halve the gap: their shares of delta, and rough lengths."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from boundcalc.base.numerals import fraction, singles
from boundcalc.base.rounding import DOWN
from boundcalc.base.typedefs import Array, Exact
from boundcalc.comparison.least_samples import rough_horizons
from boundcalc.queries.query import Query
from boundcalc.solve.arrays import log_floats
from boundcalc.solve.program import Program
from boundcalc.solve.scalar import high_precision
from boundcalc.solve.scalar.high_precision import mp
from boundcalc.tight import recipe_search
from boundcalc.tight.objective import Cells
from boundcalc.tight.optimiser import Choice
from theorems import restarts

_TIGHT_EPOCHS = 16  # earlier epochs are so short that their explicit lengths serve
_SHARE_DIGITS = 80  # beyond what the length of an epoch that is solved exactly can feel


@dataclass(frozen=True)
class Schedule:
    """``count`` epochs of the bound in ``base``.

    With a ``rate``, shares of delta double toward the end at that rate, and the last epochs use
    tight bounds. Without one, the shares are the paper's.
    """

    base: Query
    count: int
    rate: float | None = None

    @cached_property
    def shortest(self) -> int:
        values = singles(self.base.values)
        return math.ceil(4 * values["L"] / values["mu"])

    @property
    def first_tight(self) -> int:
        return self.count if self.rate is None else max(self.count - _TIGHT_EPOCHS, 0)

    @cached_property
    def failures(self) -> list[Fraction]:
        """Each share of delta, rounded down."""
        total = singles(self.base.values)["delta"]
        if self.rate is not None:
            powers = (self.rate * max(s + 1 - self.count, -900) for s in range(self.count))
            weights = [fraction(2**power, 3) for power in powers]
            unit = total / sum(weights)
            return [fraction(unit * each, 6, DOWN) for each in weights]
        with mp.workdps(_SHARE_DIGITS + 15):
            program = Program([restarts.EPOCH_FAILURE])
            share = program.along(high_precision, {"delta": total}, "epoch_number")
            shares = (share(mp.mpf(s + 1))[0] for s in range(self.count))
            return [fraction(each, _SHARE_DIGITS, DOWN) for each in shares]

    def values(self, s: int) -> Exact:
        """The inputs of the epoch with this index."""
        values = singles(self.base.values)
        gap = values["Delta_0"] / 2**s
        return {**values, "Delta_0": gap, "eps": gap / 2, "delta": self.failures[s]}

    @cached_property
    def _cells(self) -> Cells:
        values = singles(self.base.values)
        gaps = log_floats.number(values["Delta_0"]).log - math.log(2) * np.arange(self.count)
        shares = np.array([log_floats.number(each).log for each in self.failures])
        logs = {"Delta_0": gaps, "eps": gaps - math.log(2), "delta": shares}
        return Cells({k: v for k, v in values.items() if k not in logs}, logs)

    @cached_property
    def _searches(self) -> list[recipe_search.RecipeSearch]:
        last = self._cells.only(np.arange(self.first_tight, self.count))
        return recipe_search.search_all(
            self.base.statement.topic, last, least=math.log(self.shortest)
        )

    def choice(self, s: int) -> Choice:
        """The recipe and parameters behind a tight epoch's estimate."""
        row = s - self.first_tight
        return Choice.of(min(self._searches, key=lambda search: search.cost[row]), row)

    @cached_property
    def log_lengths(self) -> Array:
        """Float estimates, infinite where an epoch cannot halve the gap."""
        lengths = rough_horizons(self.base.forms("N")[0], self._cells, self.shortest)
        if self.first_tight < self.count:
            last = slice(self.first_tight, None)
            lengths[last] = np.minimum(lengths[last], recipe_search.least_cost(self._searches))
        return lengths

    @property
    def log_cost(self) -> float:
        """With each length rounded up."""
        short = np.minimum(self.log_lengths, 30)
        whole = np.where(short < 30, np.log(np.ceil(np.exp(short) - 1e-6)), self.log_lengths)
        return float(np.logaddexp.reduce(whole))
