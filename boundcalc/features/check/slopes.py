"""The slope at which a linear objective is hardest for SGD.

Too steep a slope is soon descended, and too flat a one costs little wherever the run is.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import special
from scipy.optimize import minimize_scalar

from boundcalc.simulator.geometry import Ramp
from boundcalc.simulator.laws.law import CoinOutlier
from boundcalc.simulator.rare_events.chain_tails import UpperTail
from boundcalc.simulator.rare_events.sparse_runs import SparseRun
from boundcalc.simulator.rare_events.walks import Walk
from boundcalc.simulator.sgd.recursion import Phase, Recursion
from theorems.methods import Method

_MODEL_STEPS = 900
_MODEL_STATES = range(4, 150)
_MODEL_TRIALS = 1000


def biased_coin(bias: float, size: float = 1.0) -> CoinOutlier:
    """The noise of a gradient that is plus or minus ``size``, with mean ``bias`` times that."""
    return CoinOutlier.make(
        f"two-point:{(1 + bias) / 2:.9g}", size * math.sqrt(1 - bias**2), (1 + bias) / 2
    )


def hardest_slope(
    steps: int, eta: float, spread: float, start: float, radius: float, delta: float
) -> float:
    """The slope with the largest error quantile, under coin flips of size ``spread``.

    Within a projection it is searched for, on a shorter run of coin flips with the same diffusion
    limit. Otherwise it is ``(start/eta + z spread sqrt(steps/3))/steps``, with z the normal
    quantile at 1 - delta: over the run, the drift then cancels the start and an unlucky noise sum.
    """
    push = -special.ndtri(min(delta, 0.1)) * spread * math.sqrt(steps / 3)
    guess = max((start / eta + push) / steps, 2 * eta * spread**2 / radius)
    short = min(steps, _MODEL_STEPS)
    speed = math.sqrt(steps / short)
    stride = eta * spread * speed
    if radius / stride > _MODEL_STATES.stop or round(radius / stride) not in _MODEL_STATES:
        return guess
    top, first = round(radius / stride), round(start / stride)

    def loss(bias: float) -> float:
        law, phases = biased_coin(bias), (Phase(short, {}),)
        job = Recursion(
            Ramp(bias), law, np.array([first]), {Method.U: 1.0}, phases, (short,), radius=top
        )
        return (
            -bias
            * UpperTail(Walk(job, law, 1.0, first, 0, top).chain, 1, delta, False).rough_quantile
        )

    most = min(3 * guess * speed / spread, 0.7)
    found = minimize_scalar(loss, bounds=(most / 8, most), options={"xatol": most / 50})
    return float(found.x) * spread / speed


def hardest_under_outlier(
    job_at: Callable[[float], Recursion], steepest: float, delta: float
) -> float:
    """``job_at`` gives the run on a ramp of some slope, under a law of one rare outlier."""

    def loss(log: float) -> float:
        run = SparseRun(job_at(math.exp(log)))
        averages = run.averages(np.random.default_rng(0), _MODEL_TRIALS)
        return -log - math.log(np.quantile(averages, max(1 - delta / run.chance, 0)) + 1e-300)

    top = math.log(steepest)
    return math.exp(minimize_scalar(loss, bounds=(top - 20, top), options={"xatol": 0.05}).x)
