"""What the estimators of a tail report, and what they share: plain trials, and a quantile."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from boundcalc.base.typedefs import Array
from boundcalc.simulator.runner import Runner
from boundcalc.simulator.sgd.averages import Average
from boundcalc.simulator.sgd.recursion import Recursion
from boundcalc.simulator.statistics import proportion

SMALLEST = 1e-300  # a probability that underflows is reported as at most this
QUANTILE_TOLERANCE = 1e-9  # the relative error of a quantile, unless its tail is sampled or costly
_TRIPLINGS = 60  # between a guess and the quantile, at most


class Probability(NamedTuple):
    """A probability's ends. ``estimate`` is ``None`` where only they are known."""

    estimate: float | None
    low: float
    high: float


@dataclass(frozen=True)
class TailEvidence:
    """The chance of exceeding a size, and the size that is exceeded with the chance in question.

    ``instance`` says how a rounded run differs from the job. Unless ``sharp``, the quantile is only
    known to be no larger.
    """

    found: Probability
    quantile: float | None
    estimator: str
    trials: int | None = None
    instance: str = ""
    sharp: bool = True
    enclosed: bool = False  # whether an approximation, and not sampling alone, sets its width


def final_errors(job: Average | Recursion, runner: Runner, stream: int = 0) -> Array:
    """The errors of plain trials. A trial that diverges has an infinite error."""
    errors = runner.run(replace(job, checkpoints=(job.steps,)), stream=stream)[0, 0]
    return np.where(np.isnan(errors), np.inf, errors)


def share_above(errors: Array, size: float, confidence: float) -> Probability:
    """The share of errors above a size, with its interval; [0, 1] if there are none."""
    if not errors.size:
        return Probability(None, 0.0, 1.0)
    hits = int(np.sum(errors > size))
    return Probability(hits / errors.size, *proportion(hits, errors.size, confidence))


def quantile_of(
    tail: Callable[[float], float | None],
    level: float,
    guess: float,
    tolerance: float = QUANTILE_TOLERANCE,
) -> float | None:
    """The size that is exceeded with probability ``level``, within a relative ``tolerance``."""

    @cache  # a sampled tail must give the same value at the bracket's ends each time
    def excess(log: float) -> float:
        return math.log(max(tail(guess * math.exp(log)) or 0, SMALLEST) / level)

    too_low = excess(0.0) > 0
    step = math.log(3) if too_low else -math.log(3)
    for k in range(_TRIPLINGS):
        if (excess((k + 1) * step) > 0) != too_low:
            return guess * math.exp(brentq(excess, k * step, (k + 1) * step, xtol=tolerance))
    return None
