"""How often an error exceeds a bound, by the strongest estimator that applies."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.rounding import UP, brief
from boundcalc.base.typedefs import Number
from boundcalc.checks.outcome import CONFIDENCE, HOLDS, INCONCLUSIVE, VIOLATED, Check, verdict_of
from boundcalc.checks.setup import Setup
from boundcalc.simulator import exact, rare, statistics
from boundcalc.simulator.averages import Average
from boundcalc.simulator.linear import LinearSum
from boundcalc.simulator.recursion import Recursion
from boundcalc.simulator.statistics import Estimate

PLAIN = "plain trials with a Clopper-Pearson interval"
PLAIN_TRIALS = 10_000
RARE_TRIALS = 4000
LEAST_DELTA = 1e-280
_RELATIONS = {HOLDS: "at most", VIOLATED: "above", INCONCLUSIVE: "not yet separated from"}


@dataclass(frozen=True)
class Experiment:
    """An error to sample. With a ``curvature`` it is that times the sum squared, over 2."""

    job: Average | Recursion | None
    linear: LinearSum | None = None
    curvature: float | None = None

    def radius(self, error: float) -> float:
        return math.sqrt(2 * error / self.curvature) if self.curvature else error

    @property
    def largest(self) -> float:
        """An error that no run can exceed, as far as one is known."""
        if self.linear:
            return self.error(self.linear.reach)
        if isinstance(job := self.job, Recursion) and job.radius:
            return float(job.objective.gap(job.radius * np.eye(job.dim)[0]))
        return math.inf

    def error(self, radius: float) -> float:
        return self.curvature * radius**2 / 2 if self.curvature else radius


def _quantile(
    tail: Callable[[float], float], level: float, guess: float, rounds: int
) -> float | None:
    """The radius that is exceeded with probability ``level``, by bisection and a last secant."""
    low = high = guess
    at_low = at_high = tail(guess)
    for _ in range(60):
        if at_high > level:
            low, at_low, high = high, at_high, high * 3
            at_high = tail(high)
        elif at_low <= level:
            high, at_high, low = low, at_low, low / 3
            at_low = tail(low)
        else:
            break
    else:
        return None
    for _ in range(rounds):
        middle = math.sqrt(low * high)
        if (value := tail(middle)) > level:
            low, at_low = middle, value
        else:
            high, at_high = middle, value
    share = math.log(at_low / level) / math.log(at_low / at_high) if at_high else 0.5
    return low * (high / low) ** share


def _trials_needed(found: Estimate, level: float, trials: int, plain: bool) -> int | None:
    """Roughly how many trials would put the interval on one side, if the estimate is right."""
    estimate, low, high = (value or 0.0 for value in (found.estimate, found.low, found.high))
    if plain and estimate == 0:
        return math.ceil(math.log((1 - CONFIDENCE) / 2) / math.log1p(-level))
    reach = high - estimate if estimate <= level else estimate - low
    return math.ceil(trials * 1.2 * (reach / max(abs(estimate - level), level / 100)) ** 2)


def _linear_tail(
    setup: Setup, total: LinearSum, radius: float, level: float
) -> tuple[Estimate, float | None, str, int | None]:
    if name := exact.name(total):
        quantile = _quantile(lambda r: exact.tail(total, r).estimate or 0, level, radius, 24)
        return exact.tail(total, radius), quantile, name, None
    trials, rng, rough = setup.runner(RARE_TRIALS).trials, setup.rng(), total.binned(4)
    found = rare.tail(total, radius, trials, rng, CONFIDENCE)
    quantile = _quantile(
        lambda r: rare.tail(rough, r, 400, rng, CONFIDENCE).estimate or 0, level, radius, 3
    )
    return found, quantile, rare.NAME, trials


def coverage(setup: Setup, experiment: Experiment, bound: Number, level: float, what: str) -> Check:
    """Whether the error exceeds ``bound`` with probability at most ``level``."""
    if not level >= LEAST_DELTA or not 1e-150 < bound < 1e150:
        raise InputError(
            f"a check works in floats; use delta >= {LEAST_DELTA:g}, and scales that keep the "
            "bound between 1e-150 and 1e150"
        )
    total, bound = experiment.linear, float(bound)
    radius = experiment.radius(bound)
    if total and (
        exact.name(total) or (total.draws <= rare.MAX_DRAWS and total.slop < radius / 100)
    ):
        found, quantile, estimator, trials = _linear_tail(setup, total, radius, level)
        quantile = quantile and experiment.error(quantile)
    elif experiment.job is None or (total and total.draws > rare.MAX_DRAWS):
        raise InputError(f"no estimator reaches this N under this law; use N <= {rare.MAX_DRAWS:g}")
    else:
        runner, job = setup.runner(PLAIN_TRIALS), experiment.job
        errors = runner.run(replace(job, checkpoints=(job.steps,)))[0, 0]
        errors[np.isnan(errors)] = np.inf
        hits, trials, estimator = int(np.sum(errors > bound)), runner.trials, PLAIN
        found = Estimate(hits / trials, *statistics.proportion(hits, trials, CONFIDENCE))
        quantile = (
            float(statistics.empirical_quantile(errors, 1 - level)) if level * trials >= 5 else None
        )
    assert found.low is not None and found.high is not None
    verdict = verdict_of(found.high <= level, found.low > level)
    summary = f"The probability that {what} exceeds {brief(bound, 6, UP)} is "
    summary += f"{_RELATIONS[verdict]} {brief(level)}."
    if level >= 1 or bound >= experiment.largest:
        summary += " On this instance the check could not have failed, so it is no evidence."
    needed = None
    if verdict == INCONCLUSIVE and trials:
        needed = _trials_needed(found, level, trials, estimator == PLAIN)
    return Check(
        verdict,
        "coverage",
        estimator,
        summary,
        bound=bound,
        exceedance=found,
        delta=level,
        quantile=quantile,
        slack=bound / quantile if quantile else None,
        trials=trials,
        trials_needed=needed,
    )
