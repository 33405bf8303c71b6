"""How often an error exceeds a bound, by the strongest estimator that applies."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from boundcalc.base.errors import InputError, match_choice
from boundcalc.base.rounding import UP, format_number
from boundcalc.base.typedefs import Number
from boundcalc.features.check.result import (
    CONFIDENCE,
    HOLDS,
    INCONCLUSIVE,
    VIOLATED,
    Check,
    verdict_of,
)
from boundcalc.features.check.setup import LEAST_DELTA, ROUNDING, Setup
from boundcalc.simulator import statistics
from boundcalc.simulator.estimate import Estimate
from boundcalc.simulator.rare_events import exact, linear_sums, sgd_runs, sparse_runs
from boundcalc.simulator.rare_events.tails import (
    Probability,
    TailEvidence,
    final_errors,
    quantile_of,
    share_above,
)
from boundcalc.simulator.sgd.averages import Average
from boundcalc.simulator.sgd.linear import LinearSum
from boundcalc.simulator.sgd.recursion import Recursion

PLAIN = "plain trials with a Clopper-Pearson interval"
PLAIN_TRIALS = 10_000
RARE_TRIALS = 4000
ESTIMATORS = ("plain", "rare")
UNFALSIFIABLE = "could not have failed"
_PLAIN_WORK = 4e9  # steps in all, beyond which there are fewer trials unless they are asked for
_QUICK_WORK = 5e7  # the same, where trials are not the main evidence
_QUICK_TRIALS = range(30, 50_001)
_PLAIN_DELTA = 1e-3  # the least delta that plain trials settle in good time
_SAMPLED_TOLERANCE = 0.005  # the relative error of a quantile whose tail is sampled
_NO_ESTIMATOR = f"no estimator reaches this N under this law; use N <= {linear_sums.MAX_DRAWS:g}"
_RELATIONS = {HOLDS: "at most", VIOLATED: "above", INCONCLUSIVE: "not yet separated from"}


@dataclass(frozen=True)
class Experiment:
    """An error to sample. With a ``curvature`` it is that times the sum squared, over 2.

    If the job is the hardest of a family, ``family_max_error`` is the largest error in it.
    """

    job: Average | Recursion | None
    linear: LinearSum | None = None
    curvature: float | None = None
    family_max_error: float = 0.0

    def radius(self, error: float) -> float:
        return math.sqrt(2 * error / self.curvature) if self.curvature else error

    @property
    def largest(self) -> float:
        """An error that no run can exceed, as far as one is known."""
        if self.linear:
            return self.error(self.linear.max_size)
        if isinstance(job := self.job, Recursion) and job.radius:
            return float(job.objective.gap(job.radius * np.eye(job.dim)[0]))
        return math.inf

    def error(self, radius: float) -> float:
        return self.curvature * radius**2 / 2 if self.curvature else radius


def _trials_needed(found: Probability, delta: float, trials: int, plain: bool) -> int | None:
    """Roughly how many trials would put the interval on one side, if the estimate is right."""
    estimate = found.estimate or 0.0
    if plain and estimate == 0:
        return math.ceil(math.log((1 - CONFIDENCE) / 2) / math.log1p(-delta))
    width = found.high - estimate if estimate <= delta else estimate - found.low
    return math.ceil(trials * 1.2 * (width / max(abs(estimate - delta), delta / 100)) ** 2)


def _verdict(found: Probability, delta: float) -> str:
    return verdict_of(found.high <= delta, found.low > delta)


def _widened(found: Probability, extra_failure_probability: float) -> Probability:
    return Probability(
        found.estimate,
        max(found.low - extra_failure_probability, 0),
        min(found.high + extra_failure_probability, 1),
    )


def _linear_sum_evidence(
    setup: Setup, experiment: Experiment, bound: float, delta: float
) -> TailEvidence | None:
    total, radius = experiment.linear, experiment.radius(bound)
    if total is None:
        return None
    if name := exact.name(total):
        quantile = quantile_of(lambda r: exact.tail(total, r).estimate, delta, radius)
        found = _widened(exact.tail(total, radius), total.extra_failure_probability)
        return TailEvidence(found, quantile and experiment.error(quantile), name)
    if total.draws > linear_sums.MAX_DRAWS:
        raise InputError(_NO_ESTIMATOR)
    enclosed = total.error_margin >= radius / 100
    if enclosed and (delta >= _PLAIN_DELTA or total.error_margin >= radius / 4):
        return None
    runner, rough = setup.runner(RARE_TRIALS), total.binned(4)
    trials, rng = runner.trials, np.random.default_rng(runner.seed)
    found = _widened(
        linear_sums.tail(total, radius, trials, rng, CONFIDENCE), total.extra_failure_probability
    )
    quantile = quantile_of(
        lambda r: linear_sums.tail(rough, r, 400, rng, CONFIDENCE).estimate,
        delta,
        radius,
        _SAMPLED_TOLERANCE,
    )
    quantile = quantile and experiment.error(quantile)
    enclosed |= delta >= _PLAIN_DELTA and found.high - found.low > delta
    return TailEvidence(found, quantile, linear_sums.NAME, trials, enclosed=enclosed)


def _markov_chain_evidence(
    setup: Setup, experiment: Experiment, bound: float, delta: float
) -> TailEvidence | None:
    """A rounded run may replace the job only if the check, not the user, chose the law."""
    job = experiment.job
    if not isinstance(job, Recursion) or job.measure != "gap" or not sgd_runs.applies(job):
        return None
    runner = setup.runner(min(int(_QUICK_WORK / job.steps), _QUICK_TRIALS[-1]) or 1)
    sampled = runner.trials in _QUICK_TRIALS or "trials" in setup.given
    question = sgd_runs.TailQuestion(job.objective.distance(bound), min(delta, 0.5), CONFIDENCE)
    order = None if setup.law_given else setup["p"]
    tail = sgd_runs.tail(job, question, runner if sampled else None, runner.seed, order)
    quantile = tail.quantile and float(job.objective.gap(np.array([tail.quantile])))
    return replace(tail, quantile=quantile, enclosed=not sparse_runs.applies(job))


def _plain_trial_evidence(
    setup: Setup, experiment: Experiment, bound: float, delta: float
) -> TailEvidence | None:
    if (job := experiment.job) is None:
        return None
    affordable = int(_PLAIN_WORK / (job.steps * job.dim))
    if affordable < 100 and setup.options.get("trials") is None:
        raise InputError(
            f"only plain trials apply here, and {job.steps:,} steps make them slow; lower N, or "
            "give trials to run them anyway"
        )
    quick = int(_QUICK_WORK / (job.steps * job.dim))
    if delta * affordable < 1:  # they can only find a gross violation
        affordable = max(affordable // 10, 20)
    usual = max(PLAIN_TRIALS, min(int(30 / max(delta, _PLAIN_DELTA)), quick))
    runner = setup.runner(min(usual, affordable))
    errors, trials = final_errors(job, runner), runner.trials
    found = share_above(errors, bound, CONFIDENCE)
    quantile = float(statistics.empirical_quantile(errors, max(1 - delta, 0)))
    return TailEvidence(found, quantile if delta * trials >= 5 else None, PLAIN, trials)


def _plain_goes_first(setup: Setup, experiment: Experiment, delta: float) -> bool:
    """Plain trials approximate nothing, so prefer them on a user's run that they can decide."""
    if (job := experiment.job) is None:
        return False
    if "trials" in setup.given:
        return delta >= min(_PLAIN_DELTA, 5 / setup.runner(1).trials)
    if delta < _PLAIN_DELTA:
        return False
    own = setup.law_given or bool(setup.given & {"eps", "R_0", "Delta_0"})
    quicker = isinstance(job, Recursion) and sgd_runs.applies(job) and sparse_runs.applies(job)
    return own and not quicker and job.steps <= (10**5 if delta >= 5 * _PLAIN_DELTA else 2 * 10**4)


def _evidence(setup: Setup, experiment: Experiment, bound: float, delta: float) -> TailEvidence:
    estimators = [_linear_sum_evidence, _markov_chain_evidence, _plain_trial_evidence]
    if (wanted := setup.options.get("estimator")) is not None:
        plain = match_choice("estimator", wanted, ESTIMATORS) == "plain"
        estimators = (
            [_plain_trial_evidence] if plain else [_linear_sum_evidence, _markov_chain_evidence]
        )
    elif _plain_goes_first(setup, experiment, delta):
        estimators = [_linear_sum_evidence, _plain_trial_evidence]
    job = experiment.job
    settles = (
        job and not wanted and delta >= _PLAIN_DELTA and job.steps <= _PLAIN_WORK / PLAIN_TRIALS
    )
    for estimator in estimators:
        if (evidence := estimator(setup, experiment, bound, delta)) is None:
            continue
        if not (settles and evidence.enclosed and _verdict(evidence.found, delta) == INCONCLUSIVE):
            return evidence
    if wanted:
        raise InputError(f"no {wanted} estimator applies to this instance; leave estimator out")
    raise InputError(_NO_ESTIMATOR)


def _why_inconclusive(setup: Setup, delta: float) -> str:
    ways = f"about {format_number(math.log(2 / (1 - CONFIDENCE)) / delta, 2, UP)} plain trials"
    if setup.law_given:
        ways += "; with no noise given, the check tries hard laws that it can compute"
    return (
        "On this run it can only be bounded from both sides, and the bounds are too "
        f"far apart. Showing that it holds takes {ways}."
    )


def coverage(setup: Setup, experiment: Experiment, bound: Number, delta: float, what: str) -> Check:
    """Whether the error exceeds ``bound`` with probability at most ``level``."""
    if not delta >= LEAST_DELTA or not 1e-150 < bound < 1e150:
        raise InputError(
            f"a check works in floats; use delta >= {LEAST_DELTA:g}, and scales that keep the "
            "bound between 1e-150 and 1e150"
        )
    bound = float(bound)  # it may be attained, so the size in question is a little above it
    evidence = _evidence(setup, experiment, bound * (1 + ROUNDING), delta)
    found, trials = evidence.found, evidence.trials
    verdict = _verdict(found, delta)
    summary = f"The probability that {what} exceeds {format_number(bound, 6, UP)} is "
    summary += f"{_RELATIONS[verdict]} {format_number(delta)}."
    if delta >= 1 or bound >= max(experiment.largest, experiment.family_max_error):
        summary += f" On this instance the check {UNFALSIFIABLE}, so it is no evidence."
    elif bound >= experiment.largest:
        setup.notes.append(
            "This slope has the largest quantile, but no run on it reaches the bound, so the slack "
            "is the evidence."
        )
    needed = None
    if verdict == INCONCLUSIVE and evidence.enclosed:
        summary += f" {_why_inconclusive(setup, delta)}"
    elif verdict == INCONCLUSIVE and trials:
        needed = _trials_needed(found, delta, trials, evidence.estimator == PLAIN)
    return Check(
        verdict,
        "coverage",
        evidence.estimator,
        summary,
        bound=bound,
        exceedance=Estimate(*found),
        delta=delta,
        quantile=evidence.quantile,
        slack=bound / evidence.quantile if evidence.quantile else None,
        trials=trials,
        trials_needed=needed,
        slack_is_floor=not evidence.sharp,
        instance=evidence.instance or None,
    )
