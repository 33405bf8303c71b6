"""How often an error exceeds a bound, by the strongest estimator that applies."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from boundcalc.base.errors import InputError, choose
from boundcalc.base.rounding import UP, brief
from boundcalc.base.typedefs import Number
from boundcalc.checks.outcome import CONFIDENCE, HOLDS, INCONCLUSIVE, VIOLATED, Check, verdict_of
from boundcalc.checks.setup import LEAST_DELTA, ROUNDING, Setup
from boundcalc.simulator import exact, rare, rare_runs, statistics
from boundcalc.simulator.averages import Average
from boundcalc.simulator.linear import LinearSum
from boundcalc.simulator.recursion import Recursion
from boundcalc.simulator.statistics import Estimate

PLAIN = "plain trials with a Clopper-Pearson interval"
PLAIN_TRIALS = 10_000
RARE_TRIALS = 4000
PLANTED_TRIALS = 400
ESTIMATORS = ("plain", "rare")
UNFALSIFIABLE = "could not have failed"
_PLAIN_WORK = 4e9  # steps in all, beyond which there are fewer trials unless they are asked for
_UNREACHED = f"no estimator reaches this N under this law; use N <= {rare.MAX_DRAWS:g}"
_RELATIONS = {HOLDS: "at most", VIOLATED: "above", INCONCLUSIVE: "not yet separated from"}


@dataclass(frozen=True)
class Experiment:
    """An error to sample. With a ``curvature`` it is that times the sum squared, over 2.

    If the job is the hardest of a family, ``rivals`` is the largest error in that family.
    """

    job: Average | Recursion | None
    linear: LinearSum | None = None
    curvature: float | None = None
    rivals: float = 0.0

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


@dataclass(frozen=True)
class _Evidence:
    """A probability of exceeding the bound, and the error's quantile."""

    found: Estimate
    quantile: float | None
    estimator: str
    trials: int | None = None
    instance: str | None = None
    sharp: bool = True


def _linear(setup: Setup, experiment: Experiment, bound: float, level: float) -> _Evidence | None:
    total, radius = experiment.linear, experiment.radius(bound)
    if total is None:
        return None
    if name := exact.name(total):
        quantile = _quantile(lambda r: exact.tail(total, r).estimate or 0, level, radius, 24)
        return _Evidence(exact.tail(total, radius), quantile and experiment.error(quantile), name)
    if total.draws > rare.MAX_DRAWS:
        raise InputError(_UNREACHED)
    if total.slop >= radius / 100:
        return None
    trials, rng, rough = setup.runner(RARE_TRIALS).trials, setup.rng(), total.binned(4)
    found = rare.tail(total, radius, trials, rng, CONFIDENCE)
    quantile = _quantile(
        lambda r: rare.tail(rough, r, 400, rng, CONFIDENCE).estimate or 0, level, radius, 7
    )
    return _Evidence(found, quantile and experiment.error(quantile), rare.NAME, trials)


def _chained(setup: Setup, experiment: Experiment, bound: float, level: float) -> _Evidence | None:
    job = experiment.job
    if not isinstance(job, Recursion) or job.measure != "gap" or not rare_runs.applies(job):
        return None
    radius, runner = job.objective.distance(bound), setup.runner(PLANTED_TRIALS)
    tail = rare_runs.tail(job, radius, min(level, 0.5), setup["p"], runner, CONFIDENCE)
    if tail is None:
        return None
    quantile = tail.quantile and float(job.objective.gap(np.array([tail.quantile])))
    return _Evidence(
        tail.found, quantile, tail.estimator, tail.trials, tail.instance or None, tail.sharp
    )


def _plain(setup: Setup, experiment: Experiment, bound: float, level: float) -> _Evidence | None:
    if (job := experiment.job) is None:
        return None
    affordable = int(_PLAIN_WORK / (job.steps * job.dim))
    if affordable < 100 and setup.options.get("trials") is None:
        raise InputError(
            f"only plain trials apply here, and {job.steps:,} steps make them slow; lower N, or "
            "give trials to run them anyway"
        )
    if level * affordable < 1:  # they can only find a gross violation
        affordable = max(affordable // 10, 20)
    runner = setup.runner(min(PLAIN_TRIALS, affordable))
    errors, trials = runner.run(replace(job, checkpoints=(job.steps,)))[0, 0], runner.trials
    errors[np.isnan(errors)] = np.inf
    hits = int(np.sum(errors > bound))
    found = Estimate(hits / trials, *statistics.proportion(hits, trials, CONFIDENCE))
    quantile = float(statistics.empirical_quantile(errors, max(1 - level, 0)))
    return _Evidence(found, quantile if level * trials >= 5 else None, PLAIN, trials)


def _evidence(setup: Setup, experiment: Experiment, bound: float, level: float) -> _Evidence:
    """Plain trials test the very run that was asked for, so they go first if they can settle it."""
    short = setup.law_given and experiment.job is not None and experiment.job.steps <= 10**5
    asked = setup.options.get("trials") is not None
    estimators = [_linear, _chained, _plain]
    if (wanted := setup.options.get("estimator")) is not None:
        plain = choose("estimator", wanted, ESTIMATORS) == "plain"
        estimators = [_plain] if plain else [_linear, _chained]
    elif (asked and level >= 1e-3) or (short and level >= 5e-3):
        estimators = [_linear, _plain]
    for estimator in estimators:
        if evidence := estimator(setup, experiment, bound, level):
            return evidence
    if wanted:
        raise InputError(f"no {wanted} estimator applies to this instance; leave estimator out")
    raise InputError(_UNREACHED)


def coverage(setup: Setup, experiment: Experiment, bound: Number, level: float, what: str) -> Check:
    """Whether the error exceeds ``bound`` with probability at most ``level``."""
    if not level >= LEAST_DELTA or not 1e-150 < bound < 1e150:
        raise InputError(
            f"a check works in floats; use delta >= {LEAST_DELTA:g}, and scales that keep the "
            "bound between 1e-150 and 1e150"
        )
    bound = float(bound)
    evidence = _evidence(
        setup, experiment, bound * (1 + ROUNDING), level
    )  # a bound may be attained
    found, trials = evidence.found, evidence.trials
    assert found.low is not None and found.high is not None
    verdict = verdict_of(found.high <= level, found.low > level)
    summary = f"The probability that {what} exceeds {brief(bound, 6, UP)} is "
    summary += f"{_RELATIONS[verdict]} {brief(level)}."
    if level >= 1 or bound >= max(experiment.largest, experiment.rivals):
        summary += f" On this instance the check {UNFALSIFIABLE}, so it is no evidence."
    elif bound >= experiment.largest:
        setup.notes.append(
            "This slope has the largest quantile, but no run on it reaches the bound, so the slack "
            "is the evidence."
        )
    needed = None
    if verdict == INCONCLUSIVE and trials and not evidence.instance:
        needed = _trials_needed(found, level, trials, evidence.estimator == PLAIN)
    return Check(
        verdict,
        "coverage",
        evidence.estimator,
        summary,
        bound=bound,
        exceedance=found,
        delta=level,
        quantile=evidence.quantile,
        slack=bound / evidence.quantile if evidence.quantile else None,
        trials=trials,
        trials_needed=needed,
        slack_is_floor=not evidence.sharp,
        instance=evidence.instance,
    )
