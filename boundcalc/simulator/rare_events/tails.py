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
FINE = 1e-9  # the relative error of a quantile, unless its tail is noisy or dear
_TRIPLINGS = 60  # between a guess and the quantile, at most


class Chance(NamedTuple):
    """A probability's ends. ``estimate`` is ``None`` where only they are known."""

    estimate: float | None
    low: float
    high: float


@dataclass(frozen=True)
class TailEvidence:
    """The chance of exceeding a size, and the size that is exceeded with the chance in question.

    ``instance`` says how a stand-in differs from the job. Unless ``sharp``, the quantile is only
    known to be no larger.
    """

    found: Chance
    quantile: float | None
    estimator: str
    trials: int | None = None
    instance: str = ""
    sharp: bool = True
    enclosed: bool = False  # whether an approximation, and not sampling alone, sets its width


def final_errors(job: Average | Recursion, runner: Runner, stream: int = 0) -> Array:
    """Of plain trials. One that diverges has an infinite error."""
    errors = runner.run(replace(job, checkpoints=(job.steps,)), stream=stream)[0, 0]
    return np.where(np.isnan(errors), np.inf, errors)


def share_above(errors: Array, size: float, confidence: float) -> Chance:
    """With no trials, nothing is known."""
    if not errors.size:
        return Chance(None, 0.0, 1.0)
    hits = int(np.sum(errors > size))
    return Chance(hits / errors.size, *proportion(hits, errors.size, confidence))


def quantile_of(
    tail: Callable[[float], float | None], level: float, guess: float, tolerance: float = FINE
) -> float | None:
    """The size that is exceeded with probability ``level``, within a relative ``tolerance``."""

    @cache  # a sampled tail must not change its mind about the bracket
    def excess(log: float) -> float:
        return math.log(max(tail(guess * math.exp(log)) or 0, SMALLEST) / level)

    too_low = excess(0.0) > 0
    step = math.log(3) if too_low else -math.log(3)
    for k in range(_TRIPLINGS):
        if (excess((k + 1) * step) > 0) != too_low:
            return guess * math.exp(brentq(excess, k * step, (k + 1) * step, xtol=tolerance))
    return None
