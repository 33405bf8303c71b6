"""Schedules of epochs that each halve the gap: their shares of delta, and rough lengths."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from boundcalc.base.numerals import fraction
from boundcalc.base.rounding import DOWN
from boundcalc.base.typedefs import Array, Exact
from boundcalc.engine.forms import Form
from boundcalc.engine.program import Program
from boundcalc.engine.scalar import high_precision
from boundcalc.engine.scalar.high_precision import mp
from boundcalc.engine.tight import optimiser
from boundcalc.engine.tight.objective import Cells
from boundcalc.features.compare.least_samples import rough_horizons
from theorems.paper import restarts

_TIGHT_EPOCHS = 16  # earlier epochs are so short that their explicit lengths serve
_SHARE_DIGITS = 34  # beyond what the length of an epoch that is solved exactly can feel


@dataclass(frozen=True)
class Schedule:
    """``count`` epochs of the bound in ``form``.

    With a ``rate``, shares of delta double toward the end at that rate, and the last epochs use
    tight bounds. Without one, the shares are the paper's.
    """

    form: Form
    values: Exact
    count: int
    rate: float | None = None

    @property
    def shortest(self) -> int:
        return math.ceil(4 * self.values["L"] / self.values["mu"])

    @property
    def first_tight(self) -> int:
        return self.count if self.rate is None else max(self.count - _TIGHT_EPOCHS, 0)

    def _failures(self) -> list[Fraction]:
        """Each share of delta, rounded down."""
        total = self.values["delta"]
        if self.rate is not None:
            powers = (self.rate * max(s + 1 - self.count, -900) for s in range(self.count))
            weights = [fraction(2**power, 3) for power in powers]
            unit = total / sum(weights)
            return [fraction(unit * each, 6, DOWN) for each in weights]
        program = Program([restarts.EPOCH_FAILURE])
        share = program.along(high_precision, {"delta": total}, "epoch_number")
        return [fraction(share(mp.mpf(s + 1))[0], _SHARE_DIGITS, DOWN) for s in range(self.count)]

    @cached_property
    def problems(self) -> list[Exact]:
        """The inputs of each epoch."""
        start = self.values["Delta_0"]
        return [
            {**self.values, "Delta_0": start / 2**s, "eps": start / 2 ** (s + 1), "delta": failure}
            for s, failure in enumerate(self._failures())
        ]

    @cached_property
    def log_lengths(self) -> Array:
        """Float estimates, infinite where an epoch cannot halve the gap."""
        lengths = rough_horizons(self.form, Cells.of(self.problems), self.shortest)
        if tight := self.problems[self.first_tight :]:
            estimates = optimiser.estimated_horizons(
                self.form.statement.topic, tight, self.shortest
            )
            lengths[self.first_tight :] = np.minimum(lengths[self.first_tight :], estimates)
        return lengths

    @property
    def log_cost(self) -> float:
        """With each length rounded up."""
        short = np.minimum(self.log_lengths, 30)
        whole = np.where(short < 30, np.log(np.ceil(np.exp(short) - 1e-6)), self.log_lengths)
        return float(np.logaddexp.reduce(whole))
