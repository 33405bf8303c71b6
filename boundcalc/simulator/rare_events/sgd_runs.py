"""The probability that a scalar SGD run ends far from the optimum, far below 1/trials.

A draw of the noise is big (an outlier) if it exceeds a cut that a run seldom meets. The event is
split by the number of outliers. With none, the run lies between two Markov chains on a lattice,
whose tails are computed; the lattice is refined until the question is decided. With one, we put an
outlier at a random step of plain trials, and weight the result by its probability. Two or more are
bounded. The interval is for the given run, unless the caller allows a rounded one in its place.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.simulator.geometry import Cone, Ramp
from boundcalc.simulator.laws.law import Discrete, Law
from boundcalc.simulator.rare_events import rounded_runs, sparse_runs
from boundcalc.simulator.rare_events.chain_tails import UpperTail
from boundcalc.simulator.rare_events.chains import MAX_COST
from boundcalc.simulator.rare_events.cut_laws import CutLaw
from boundcalc.simulator.rare_events.tails import (
    QUANTILE_TOLERANCE,
    SMALLEST,
    Probability,
    TailEvidence,
    final_errors,
    quantile_of,
    share_above,
)
from boundcalc.simulator.rare_events.walks import Walk, coarsest_unit, enclosing_walk, keeps_order
from boundcalc.simulator.runner import Runner
from boundcalc.simulator.sgd.outliers import Outlier
from boundcalc.simulator.sgd.recursion import Recursion
from theorems.methods import Method

MAX_STEPS = 10**9
_NEGLIGIBLE = 1e-3  # of the probability in question
_BIG_SHARE = 20  # the expected number of planted draws, at most, over that probability
_SPARSE_TRIALS = 20_000
_CHEAP_STATES, _MAX_REFINED_STATES = 200, 2000
_NO_TRIALS = np.empty(0)


class TailQuestion(NamedTuple):
    """Is ``P(|output| > radius)`` above ``probability``?"""

    radius: float
    probability: float
    confidence: float


def applies(job: Recursion) -> bool:
    plain = job.dim == len(job.eta) == len(job.phases) == 1 and not job.gamma and job.xi is None
    averaged = job.average == "after" or (job.average == "before" and not job.phases[0].burn_in)
    known = isinstance(job.noise, Law) and job.method != Method.DC and job.steps <= MAX_STEPS
    return plain and averaged and known


class _SmallDrawTail(NamedTuple):
    """The tail of the run that meets no big draw, and the name of its estimator."""

    name: str
    at: Callable[[float], Probability]


def _between(name: str, least: float, most: float) -> _SmallDrawTail:
    """A run whose output is only known to lie between two sizes, which may be the same."""

    def at(radius: float) -> Probability:
        low, high = float(least > radius), float(most > radius)
        return Probability(low if low == high else None, low, high)

    return _SmallDrawTail(name, at)


def _chain_tail(walks: dict[int, Walk], question: TailQuestion) -> _SmallDrawTail:
    """The tails of walks, each on the side that is its key, and their chance of leaving."""
    radius, probability, _ = question
    walk = max(walks.values(), key=lambda each: each.states)
    unit, cone = walk.spacing / walk.chain.summed, isinstance(walk.job.objective, Cone)
    exit_probability = sum(sum(each.exit_probability(probability)) for each in set(walks.values()))
    tails, rough = [], 0.0
    for side, each in walks.items():
        enough = min(rough, radius / unit) / 1.2
        tails.append(UpperTail(each.chain, side, probability, cone, enough))
        rough = max(rough, tails[-1].rough_quantile)
    for tail in tails:
        if not walk.round_toward:
            tail.invert(math.floor(min(rough, tail.top - 1)) + 0.5, decisive=False)
        if radius < unit * tail.top:
            tail.invert(math.floor(radius / unit) + 0.5, decisive=not walk.round_toward)

    def at(size: float) -> Probability:
        level = float(size) / unit * (1 + 1e-12)
        total = _mixture([(1.0, tail.at(min(level, tail.top))) for tail in tails])
        return total._replace(high=total.high + exit_probability)

    method = "Fourier inversion" if tails[0].exact else "Chernoff's bound"
    return _SmallDrawTail(f"{method} for a Markov chain of {walk.states:,} states", at)


def _enclosures(job: Recursion, law: CutLaw, question: TailQuestion) -> Iterator[_SmallDrawTail]:
    """Bounds on the tail from ever finer lattices, while they are affordable and help.

    The walk that rounds away from the optimum gives a tail's upper end, and the other its lower
    end. Each end is the best that any lattice gives.
    """
    if not keeps_order(job):
        return
    radius, chance, _ = question
    unit, before = coarsest_unit(job, law, radius), math.inf
    sides = (1,) if isinstance(job.objective, Ramp) else (1, -1)
    outer: list[_SmallDrawTail] = []
    inner: list[_SmallDrawTail] = []

    def at(size: float) -> Probability:
        low = max((each.at(size).low for each in inner), default=0.0)
        return Probability(None, low, min([1.0, *(each.at(size).high for each in outer)]))

    while True:
        walks = {}
        for side in sides:
            if (walk := enclosing_walk(job, law, unit, side, chance)) is None:
                return
            walks[side] = walk
        states = walks[1].states
        if 2 * states > _CHEAP_STATES:
            outer.append(_chain_tail(walks, question))
            if at(radius).high > chance:
                inward = {
                    k: walks.get(-k) or enclosing_walk(job, law, unit, -k, chance) for k in sides
                }
                if small := {k: w for k, w in inward.items() if w and w.chain.cost <= MAX_COST}:
                    inner.append(_chain_tail(small, question))
            yield _SmallDrawTail(f"{outer[-1].name} that encloses the run", at)
            now = at(radius)
            if states > _MAX_REFINED_STATES or (now.high > before / 2 and not now.low):
                return
            before = now.high
        unit /= max(min(_CHEAP_STATES // states, 16), 3)


def _mixture(parts: list[tuple[float, Probability]]) -> Probability:
    """A weighted sum. It has an estimate unless a part that matters has none."""
    known = sum(weight * part.estimate for weight, part in parts if part.estimate is not None)
    unknown = sum(weight * part.high for weight, part in parts if part.estimate is None)
    low = sum(weight * part.low for weight, part in parts)
    high = sum(weight * part.high for weight, part in parts)
    return Probability(known if unknown <= known / 10 else None, low, high)


@dataclass(frozen=True)
class _SplitByOutliers:
    """The tail as a mixture of runs with no outlier, with one (``planted``), and with more.

    ``plain_errors`` are plain trials of the run with no outlier, which narrow its interval.
    """

    question: TailQuestion
    no_outlier: _SmallDrawTail
    planted: Array
    plain_errors: Array
    no_outlier_chance: float
    planted_chance: float
    unknown_chance: float = 0.0
    max_size: float = math.inf  # no run of any kind ends beyond it

    def _mixed(self, no_outlier: Probability, planted: Probability) -> Probability:
        return _mixture([(self.no_outlier_chance, no_outlier), (self.planted_chance, planted)])

    def _found(self) -> Probability:
        radius, _, confidence = self.question
        if radius >= self.max_size:
            return Probability(0.0, 0.0, SMALLEST)
        no_outlier, sampled = (
            self.no_outlier.at(radius),
            share_above(self.plain_errors, radius, confidence),
        )
        low, high = max(sampled.low, no_outlier.low), min(sampled.high, no_outlier.high)
        if low <= high:
            no_outlier = Probability(sampled.estimate or no_outlier.estimate, low, high)
        found = self._mixed(no_outlier, share_above(self.planted, radius, confidence))
        high = min(max(found.high + self.unknown_chance, SMALLEST), 1.0)
        return Probability(min(max(found.estimate or 0.0, found.low), high), found.low, high)

    def is_undecided(self) -> bool:
        """Whether there is no verdict yet, and a sharper tail with no outlier could give one."""
        radius, probability, _ = self.question
        found, no_outlier = self._found(), self.no_outlier.at(radius)
        return (
            found.low <= probability < found.high
            and no_outlier.high - no_outlier.low > probability / 10
        )

    def _quantile(self) -> tuple[float | None, bool]:
        """The quantile, ignoring sampling error, and whether it is an estimate or only a bound."""

        def likely(size: float) -> Probability:
            planted = Probability(None, 0.0, 1.0)
            if self.planted.size:
                share = float(np.mean(self.planted > size))
                planted = Probability(share, 0.0, share)
            return self._mixed(self.no_outlier.at(size), planted)

        def beyond(size: float) -> float:
            each = likely(size)
            chance = each.high if each.estimate is None else each.estimate
            return chance + self.unknown_chance if size < self.max_size else 0.0

        radius, probability, _ = self.question
        if (quantile := quantile_of(beyond, probability, radius)) is None:
            return None, False
        below, above = (
            quantile * (1 - 2 * QUANTILE_TOLERANCE),
            quantile * (1 + 2 * QUANTILE_TOLERANCE),
        )
        return above, None not in (likely(below).estimate, likely(above).estimate)

    def report(self, instance: str = "") -> TailEvidence:
        name, (quantile, sharp) = self.no_outlier.name, self._quantile()
        if self.planted.size:
            name += ", and planted outliers"
        if self.plain_errors.size:
            name += ", and plain trials"
        trials = self.planted.size or self.plain_errors.size or None
        return TailEvidence(self._found(), quantile, name, trials, instance, sharp)


def _cut(job: Recursion, law: Law, probability: float, trials: int) -> tuple[CutLaw, bool]:
    """Where to cut the law, and whether to sample its big draws or only to bound them.

    They are sampled under a heavy tail that no threshold or projection caps. The cut is so high
    that two of them account for at most a twentieth of the probability.
    """

    def at(expected: float) -> CutLaw:
        return CutLaw.at_chance(law, max(expected / job.steps, SMALLEST))

    two_valued = isinstance(law, Discrete) and law.values.size == 2
    share = max(trials / _BIG_SHARE, 0.5)  # as many as the trials can clear
    share = share if two_valued else min(share, _BIG_SHARE)
    far = at(_NEGLIGIBLE * probability)
    near = at(min(share * probability, math.sqrt(probability / 10)))
    cap = min(job.threshold, (job.radius or math.inf) / job.eta[job.method])
    if 2 * near.cut < far.cut and (two_valued or 2 * near.cut < cap):
        return near, True
    return far, False


def _small_draw_tails(
    job: Recursion, law: CutLaw, question: TailQuestion, affordable: bool
) -> Iterator[_SmallDrawTail]:
    """Estimators for the run with no outlier, from the cheapest to the sharpest."""
    small = law.small
    if isinstance(small, Discrete) and small.values.size == 1 and affordable:
        size = float(final_errors(replace(job, noise=small), Runner(1))[0])
        yield _between("one exact run", size, size)
        return
    start, stride = job.origin.item(), job.largest_gradient + law.cut
    stride = min(stride, job.threshold) if job.method == Method.WG else stride
    travel = job.eta[job.method] * stride * (job.steps + 1) / 2
    enclosures = _enclosures(job, law, question)
    yield next(enclosures, _between("how far a run can move", start - travel, start + travel))
    yield from enclosures


def _sparse(
    job: Recursion, question: TailQuestion, trials: int, seed: int
) -> _SplitByOutliers | None:
    if not sparse_runs.applies(job):
        return None
    if (run := sparse_runs.SparseRun(job)).chance > question.probability * trials / _BIG_SHARE:
        return None
    no_outlier = _between("one exact run", run.no_outlier_average, run.no_outlier_average)
    planted = run.averages(np.random.default_rng(seed), trials)
    return _SplitByOutliers(question, no_outlier, planted, _NO_TRIALS, 1 - run.chance, run.chance)


def tail(
    job: Recursion,
    question: TailQuestion,
    runner: Runner | None,
    seed: int = 0,
    moment_order: float | None = None,
) -> TailEvidence:
    """Without a ``runner``, no run is sampled step by step.

    With a ``moment_order``, the job may be replaced by a rounded run that has the same start, and
    no larger moments of that order and of order 2.
    """
    job, trials = replace(job, measure="norm"), runner.trials if runner else 0
    assert isinstance(job.noise, Law)
    if parts := _sparse(job, question, max(trials, _SPARSE_TRIALS), seed):
        return parts.report()
    law, plants = _cut(job, job.noise, question.probability, trials)
    small_draw_job, changes = replace(job, noise=law.small), ""
    tails = _small_draw_tails(job, law, question, trials > 0)
    order = moment_order if isinstance(job.noise, Discrete) and not law.chance else None
    if order and (near := rounded_runs.rounded_run(job, order, question.probability)):
        small_draw_job, changes = near.job, near.changes
        tails = iter([_chain_tail({1: near.walk, -1: near.walk}, question)])
    none = math.exp(job.steps * math.log1p(-law.chance))
    chances = (
        none,
        job.steps * law.chance * none / (1 - law.chance),
        (job.steps * law.chance) ** 2 / 2,
    )
    question = question._replace(confidence=(1 + question.confidence) / 2)  # for two samples
    planted = plain_errors = _NO_TRIALS
    if runner and plants:
        planted = final_errors(replace(small_draw_job, outlier=Outlier(law.big)), runner, 1)
    for no_outlier in tails:
        parts = _SplitByOutliers(
            question, no_outlier, planted, plain_errors, *chances, job.radius or math.inf
        )
        if runner and not plain_errors.size and parts.is_undecided():
            plain_errors = final_errors(small_draw_job, runner, 2)  # they can show a violation
            parts = replace(parts, plain_errors=plain_errors)
        if not parts.is_undecided():
            break
    assert parts
    return parts.report(changes)
