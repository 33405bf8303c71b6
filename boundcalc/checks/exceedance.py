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
from boundcalc.simulator import exact, rare, rare_runs, sparse_runs, statistics
from boundcalc.simulator.averages import Average
from boundcalc.simulator.linear import LinearSum
from boundcalc.simulator.recursion import Recursion
from boundcalc.simulator.statistics import Estimate

PLAIN = "plain trials with a Clopper-Pearson interval"
PLAIN_TRIALS = 10_000
RARE_TRIALS = 4000
ESTIMATORS = ("plain", "rare")
UNFALSIFIABLE = "could not have failed"
_PLAIN_WORK = 4e9  # steps in all, beyond which there are fewer trials unless they are asked for
_BRIEF_WORK = 5e7  # the same, where trials are not the main evidence
_BRIEF_TRIALS = range(30, 50_001)
_PLAIN_LEVEL = 1e-3  # the least delta that plain trials settle in good time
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


def quantile_of(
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
class _Exceedance:
    """A probability of exceeding the bound, and the error's quantile."""

    found: Estimate
    quantile: float | None
    estimator: str
    trials: int | None = None
    instance: str | None = None
    sharp: bool = True
    enclosed: bool = False  # whether an approximation, and not sampling alone, sets its width

    def verdict(self, level: float) -> str:
        assert self.found.low is not None and self.found.high is not None
        return verdict_of(self.found.high <= level, self.found.low > level)


def _spared(found: Estimate, spare: float) -> Estimate:
    low, high = max((found.low or 0) - spare, 0), min((found.high or 0) + spare, 1)
    return replace(found, low=low, high=high)


def _linear(setup: Setup, experiment: Experiment, bound: float, level: float) -> _Exceedance | None:
    total, radius = experiment.linear, experiment.radius(bound)
    if total is None:
        return None
    if name := exact.name(total):
        quantile = quantile_of(lambda r: exact.tail(total, r).estimate or 0, level, radius, 24)
        found = _spared(exact.tail(total, radius), total.spare)
        return _Exceedance(found, quantile and experiment.error(quantile), name)
    if total.draws > rare.MAX_DRAWS:
        raise InputError(_UNREACHED)
    enclosed = total.slop >= radius / 100
    if enclosed and (level >= _PLAIN_LEVEL or total.slop >= radius / 4):
        return None
    trials, rng, rough = setup.runner(RARE_TRIALS).trials, setup.rng(), total.binned(4)
    found = _spared(rare.tail(total, radius, trials, rng, CONFIDENCE), total.spare)
    quantile = quantile_of(
        lambda r: rare.tail(rough, r, 400, rng, CONFIDENCE).estimate or 0, level, radius, 7
    )
    quantile = quantile and experiment.error(quantile)
    enclosed |= level >= _PLAIN_LEVEL and (found.high or 0) - (found.low or 0) > level
    return _Exceedance(found, quantile, rare.NAME, trials, enclosed=enclosed)


def _chained(
    setup: Setup, experiment: Experiment, bound: float, level: float
) -> _Exceedance | None:
    """Only on a law of our choice may a rounded run stand in for the job."""
    job = experiment.job
    if not isinstance(job, Recursion) or job.measure != "gap" or not rare_runs.applies(job):
        return None
    runner = setup.runner(min(int(_BRIEF_WORK / job.steps), _BRIEF_TRIALS[-1]) or 1)
    sampled = runner.trials in _BRIEF_TRIALS or "trials" in setup.given
    question = rare_runs.TailQuestion(job.objective.distance(bound), min(level, 0.5), CONFIDENCE)
    order = None if setup.law_given else setup["p"]
    tail = rare_runs.tail(job, question, runner if sampled else None, runner.seed, order)
    quantile = tail.quantile and float(job.objective.gap(np.array([tail.quantile])))
    instance, enclosed = tail.instance or None, not sparse_runs.applies(job)
    return _Exceedance(
        tail.found, quantile, tail.estimator, tail.trials, instance, tail.sharp, enclosed
    )


def _plain(setup: Setup, experiment: Experiment, bound: float, level: float) -> _Exceedance | None:
    if (job := experiment.job) is None:
        return None
    affordable = int(_PLAIN_WORK / (job.steps * job.dim))
    if affordable < 100 and setup.options.get("trials") is None:
        raise InputError(
            f"only plain trials apply here, and {job.steps:,} steps make them slow; lower N, or "
            "give trials to run them anyway"
        )
    brisk = int(_BRIEF_WORK / (job.steps * job.dim))
    if level * affordable < 1:  # they can only find a gross violation
        affordable = max(affordable // 10, 20)
    usual = max(PLAIN_TRIALS, min(int(30 / max(level, _PLAIN_LEVEL)), brisk))
    runner = setup.runner(min(usual, affordable))
    errors, trials = runner.run(replace(job, checkpoints=(job.steps,)))[0, 0], runner.trials
    errors[np.isnan(errors)] = np.inf
    hits = int(np.sum(errors > bound))
    found = Estimate(hits / trials, *statistics.proportion(hits, trials, CONFIDENCE))
    quantile = float(statistics.empirical_quantile(errors, max(1 - level, 0)))
    return _Exceedance(found, quantile if level * trials >= 5 else None, PLAIN, trials)


def _plain_goes_first(setup: Setup, experiment: Experiment, level: float) -> bool:
    """They approximate nothing, so they suit the user's own run wherever they can settle it."""
    if (job := experiment.job) is None:
        return False
    if "trials" in setup.given:
        return level >= min(_PLAIN_LEVEL, 5 / setup.runner(1).trials)
    if level < _PLAIN_LEVEL:
        return False
    own = setup.law_given or bool(setup.given & {"eps", "R_0", "Delta_0"})
    quicker = isinstance(job, Recursion) and rare_runs.applies(job) and sparse_runs.applies(job)
    return own and not quicker and job.steps <= (10**5 if level >= 5 * _PLAIN_LEVEL else 2 * 10**4)


def _evidence(setup: Setup, experiment: Experiment, bound: float, level: float) -> _Exceedance:
    estimators = [_linear, _chained, _plain]
    if (wanted := setup.options.get("estimator")) is not None:
        plain = choose("estimator", wanted, ESTIMATORS) == "plain"
        estimators = [_plain] if plain else [_linear, _chained]
    elif _plain_goes_first(setup, experiment, level):
        estimators = [_linear, _plain]
    job = experiment.job
    settles = (
        job and not wanted and level >= _PLAIN_LEVEL and job.steps <= _PLAIN_WORK / PLAIN_TRIALS
    )
    for estimator in estimators:
        evidence = estimator(setup, experiment, bound, level)
        if evidence and not (
            settles and evidence.enclosed and evidence.verdict(level) == INCONCLUSIVE
        ):
            return evidence
    if wanted:
        raise InputError(f"no {wanted} estimator applies to this instance; leave estimator out")
    raise InputError(_UNREACHED)


def _why_open(setup: Setup, level: float) -> str:
    ways = f"about {brief(math.log(2 / (1 - CONFIDENCE)) / level, 2, UP)} plain trials"
    if setup.law_given:
        ways += "; with no noise given, the check tries hard laws that it can compute"
    return (
        "On this run it can only be bounded from both sides, and the bounds are too "
        f"far apart. Showing that it holds takes {ways}."
    )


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
    verdict = evidence.verdict(level)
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
    if verdict == INCONCLUSIVE and evidence.enclosed:
        summary += f" {_why_open(setup, level)}"
    elif verdict == INCONCLUSIVE and trials:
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
