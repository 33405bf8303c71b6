"""The check of the break-even step, against clipped and unclipped runs on the same noise."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.rounding import format_number
from boundcalc.engine.results import as_number
from boundcalc.features.check.result import CONFIDENCE, INCONCLUSIVE, Check, verdict_of
from boundcalc.features.check.setup import Setup
from boundcalc.features.check.subjects import limits
from boundcalc.simulator import statistics
from boundcalc.simulator.estimate import Estimate
from boundcalc.simulator.laws.clipping import clipped_limit
from boundcalc.simulator.laws.law import Law
from theorems.methods import Method

_FACTOR = 1.25  # the tolerance: the step is a small difference over a small square
_STEPS = 3000, 30_000  # by default a run takes twice the stated steps, within these
_RARE = 10  # the runs cannot weigh noise that all of them together meet fewer times than this


def _unseen_variance(law: Law, lam: float, draws: int) -> float:
    level = lam
    while draws * law.outside(level) > _RARE:
        level *= 1.1
    return law.removed_square(level, 0.0)


def _simulated(setup: Setup, law: Law, root: float, slope: float) -> tuple[Estimate, int]:
    """The variance that clipping saves, over the square of the distance between the averages."""
    job = limits.long_run(setup, 1.0, law, root, 0.7 / slope)
    job = replace(job, eta={**job.eta, Method.U: 0.7}, gamma=limits.GAMMA)
    clipped, unclipped = setup.runner(limits.TRIALS).run(job)[:, -1]
    savings = job.steps * ((unclipped - unclipped.mean()) ** 2 - (clipped - clipped.mean()) ** 2)
    saved, shift = (statistics.mean(each, CONFIDENCE) for each in (savings, clipped - unclipped))
    if saved.low is None or saved.high is None or shift.low is None or shift.high is None:
        raise InputError("this check needs at least two trials; raise trials")

    def ratio(variance: float, distance: float) -> float:
        return 0.0 if variance <= 0 else variance / distance**2 if distance else math.inf

    most_saved = saved.high + _unseen_variance(law, setup["lam"], job.steps * savings.size)
    return Estimate(
        ratio(float(savings.mean()), (shift.low + shift.high) / 2),
        ratio(saved.low, max(-shift.low, shift.high)),
        ratio(most_saved, max(shift.low, -shift.high, 0)),
    ), savings.size


def steps(setup: Setup) -> Check:
    """A stated infinity passes if clipping is ahead for the whole run."""
    law = setup.law("lognormal:1")
    setup.assume(lam=float(f"{2 * law.moment(2):.1g}"))
    stated = setup.evaluation()
    value = float(as_number(stated.value))
    horizon = setup.steps(np.clip(2 * value if value < math.inf else 0, *_STEPS))
    root, slope, _ = clipped_limit(law, setup["lam"])
    if slope == 0:
        raise InputError("no noise falls inside the threshold, so there is no limit; raise lam")
    variance = law.shifted_power(2, root, setup["lam"]) / slope**2
    exact = {"shift": root, "variance": variance, "unclipped": law.variance}
    for name, side_value in stated.extras.items():
        setup.also_check(name, as_number(side_value), exact[name], tolerance=1e-6)
    found, trials = _simulated(setup, law, root, slope)
    least, most = horizon if value == math.inf else value / _FACTOR, max(value * _FACTOR, 1)
    assert found.low is not None
    assert found.high is not None
    verdict = verdict_of(
        least <= found.low and found.high <= most, found.high < least or most < found.low
    )
    target = f"within a factor of {_FACTOR} of {format_number(value)}"
    target = {0: "0", math.inf: "beyond the end of the runs"}.get(value, target)
    summary = f"At this N, the simulated break-even step {limits.IS[verdict]} {target}."
    summary += " More trials, or a larger N, may settle it." if verdict == INCONCLUSIVE else ""
    estimator = "clipped and unclipped runs on the same noise, with normal intervals"
    return Check(verdict, "limit", estimator, summary, value, observed=found, trials=trials)
