"""How often a scalar SGD run ends far from the optimum, far below 1/trials.

The event is split by how many draws are big, which here means very rare. With none, the run lies
between two chains on a lattice. With one, that draw is planted in plain trials. Two or more are
bounded. The interval is about the job itself, unless the caller lets a rounded run stand in for it.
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
from boundcalc.simulator.rare_events import envelopes, lattice, sparse_runs
from boundcalc.simulator.rare_events.chain_tails import UpperTail
from boundcalc.simulator.rare_events.chains import MOST_COST
from boundcalc.simulator.rare_events.cuts import CutLaw
from boundcalc.simulator.rare_events.tails import (
    FINE,
    SMALLEST,
    Chance,
    TailEvidence,
    final_errors,
    quantile_of,
    share_above,
)
from boundcalc.simulator.rare_events.walks import Walk
from boundcalc.simulator.runner import Runner
from boundcalc.simulator.sgd.outliers import Outlier
from boundcalc.simulator.sgd.recursion import Recursion
from theorems.methods import Method

MAX_STEPS = 10**9
_NEGLIGIBLE = 1e-3  # of the probability in question
_BIG_SHARE = 20  # the expected number of planted draws, at most, over that probability
_SPARSE_TRIALS = 20_000
_ROOMY_STATES, _MOST_REFINED_STATES = 200, 2000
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


class _Quiet(NamedTuple):
    """The tail of the run that meets no big draw, and the name of its estimator."""

    name: str
    at: Callable[[float], Chance]


def _between(name: str, least: float, most: float) -> _Quiet:
    """A run whose output is only known to lie between two sizes, which may be the same."""

    def at(radius: float) -> Chance:
        low, high = float(least > radius), float(most > radius)
        return Chance(low if low == high else None, low, high)

    return _Quiet(name, at)


def _chained(walks: dict[int, Walk], question: TailQuestion) -> _Quiet:
    """The tails of walks, each on the side that is its key, and their chance of leaving."""
    radius, probability, _ = question
    walk = max(walks.values(), key=lambda each: each.states)
    unit, cone = walk.spacing / walk.chain.summed, isinstance(walk.job.objective, Cone)
    leaving = sum(sum(each.leaving(probability)) for each in set(walks.values()))
    tails, rough = [], 0.0
    for side, each in walks.items():
        enough = min(rough, radius / unit) / 1.2
        tails.append(UpperTail(each.chain, side, probability, cone, enough))
        rough = max(rough, tails[-1].rough_quantile)
    for tail in tails:
        if not walk.lean:
            tail.invert(math.floor(min(rough, tail.top - 1)) + 0.5, decisive=False)
        if radius < unit * tail.top:
            tail.invert(math.floor(radius / unit) + 0.5, decisive=not walk.lean)

    def at(size: float) -> Chance:
        level = float(size) / unit * (1 + 1e-12)
        total = _mixture([(1.0, tail.at(min(level, tail.top))) for tail in tails])
        return total._replace(high=total.high + leaving)

    method = "Fourier inversion" if tails[0].exact else "Chernoff's bound"
    return _Quiet(f"{method} for a Markov chain of {walk.states:,} states", at)


def _enclosures(job: Recursion, law: CutLaw, question: TailQuestion) -> Iterator[_Quiet]:
    """On ever finer lattices, while they are affordable and help.

    The walk that leans outward gives each tail's upper end, and the other its lower end. Each end
    is the best that any lattice gives.
    """
    if not envelopes.applies(job):
        return
    radius, chance, _ = question
    unit, before = envelopes.coarsest_unit(job, law, radius), math.inf
    sides = (1,) if isinstance(job.objective, Ramp) else (1, -1)
    outer: list[_Quiet] = []
    inner: list[_Quiet] = []

    def at(size: float) -> Chance:
        low = max((each.at(size).low for each in inner), default=0.0)
        return Chance(None, low, min([1.0, *(each.at(size).high for each in outer)]))

    while True:
        walks = {}
        for side in sides:
            if (walk := envelopes.walk(job, law, unit, side, chance)) is None:
                return
            walks[side] = walk
        states = walks[1].states
        if 2 * states > _ROOMY_STATES:
            outer.append(_chained(walks, question))
            if at(radius).high > chance:
                inward = {
                    k: walks.get(-k) or envelopes.walk(job, law, unit, -k, chance) for k in sides
                }
                if small := {k: w for k, w in inward.items() if w and w.chain.cost <= MOST_COST}:
                    inner.append(_chained(small, question))
            yield _Quiet(f"{outer[-1].name} that encloses the run", at)
            now = at(radius)
            if states > _MOST_REFINED_STATES or (now.high > before / 2 and not now.low):
                return
            before = now.high
        unit /= max(min(_ROOMY_STATES // states, 16), 3)


def _mixture(parts: list[tuple[float, Chance]]) -> Chance:
    """A weighted sum. It has an estimate unless a part that matters has none."""
    known = sum(weight * part.estimate for weight, part in parts if part.estimate is not None)
    unknown = sum(weight * part.high for weight, part in parts if part.estimate is None)
    low = sum(weight * part.low for weight, part in parts)
    high = sum(weight * part.high for weight, part in parts)
    return Chance(known if unknown <= known / 10 else None, low, high)


@dataclass(frozen=True)
class _Parts:
    """A run is ``quiet`` or is like the ``planted`` ones, with these chances, or else unknown.

    Plain trials of the quiet run, where some were ``seen``, narrow its interval.
    """

    question: TailQuestion
    quiet: _Quiet
    planted: Array
    seen: Array
    quiet_chance: float
    planted_chance: float
    unknown_chance: float = 0.0
    reach: float = math.inf  # no run of any kind ends beyond it

    def _mixed(self, quiet: Chance, planted: Chance) -> Chance:
        return _mixture([(self.quiet_chance, quiet), (self.planted_chance, planted)])

    def _found(self) -> Chance:
        radius, _, confidence = self.question
        if radius >= self.reach:
            return Chance(0.0, 0.0, SMALLEST)
        quiet, sampled = self.quiet.at(radius), share_above(self.seen, radius, confidence)
        low, high = max(sampled.low, quiet.low), min(sampled.high, quiet.high)
        if low <= high:
            quiet = Chance(sampled.estimate or quiet.estimate, low, high)
        found = self._mixed(quiet, share_above(self.planted, radius, confidence))
        high = min(max(found.high + self.unknown_chance, SMALLEST), 1.0)
        return Chance(min(max(found.estimate or 0.0, found.low), high), found.low, high)

    def is_open(self) -> bool:
        """Whether the question is open, and knowing more of the quiet run could settle it."""
        radius, probability, _ = self.question
        found, quiet = self._found(), self.quiet.at(radius)
        return found.low <= probability < found.high and quiet.high - quiet.low > probability / 10

    def _quantile(self) -> tuple[float | None, bool]:
        """With the planted trials at their face value; and whether it is more than a bound."""

        def likely(size: float) -> Chance:
            planted = Chance(None, 0.0, 1.0)
            if self.planted.size:
                share = float(np.mean(self.planted > size))
                planted = Chance(share, 0.0, share)
            return self._mixed(self.quiet.at(size), planted)

        def beyond(size: float) -> float:
            each = likely(size)
            chance = each.high if each.estimate is None else each.estimate
            return chance + self.unknown_chance if size < self.reach else 0.0

        radius, probability, _ = self.question
        if (quantile := quantile_of(beyond, probability, radius)) is None:
            return None, False
        below, above = quantile * (1 - 2 * FINE), quantile * (1 + 2 * FINE)
        return above, None not in (likely(below).estimate, likely(above).estimate)

    def report(self, instance: str = "") -> TailEvidence:
        name, (quantile, sharp) = self.quiet.name, self._quantile()
        if self.planted.size:
            name += ", and planted outliers"
        if self.seen.size:
            name += ", and plain trials"
        trials = self.planted.size or self.seen.size or None
        return TailEvidence(self._found(), quantile, name, trials, instance, sharp)


def _cut(job: Recursion, law: Law, probability: float, trials: int) -> tuple[CutLaw, bool]:
    """And whether the big draws are planted: those of a heavy tail, which nothing caps.

    They stay so rare that two of them take a twentieth of the probability at most.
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


def _quiet_tails(
    job: Recursion, law: CutLaw, question: TailQuestion, affordable: bool
) -> Iterator[_Quiet]:
    """From the cheapest to the sharpest."""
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


def _sparse(job: Recursion, question: TailQuestion, trials: int, seed: int) -> _Parts | None:
    if not sparse_runs.applies(job):
        return None
    if (run := sparse_runs.SparseRun(job)).chance > question.probability * trials / _BIG_SHARE:
        return None
    quiet = _between("one exact run", run.quiet_average, run.quiet_average)
    planted = run.averages(np.random.default_rng(seed), trials)
    return _Parts(question, quiet, planted, _NO_TRIALS, 1 - run.chance, run.chance)


def tail(
    job: Recursion,
    question: TailQuestion,
    runner: Runner | None,
    seed: int = 0,
    stand_in_order: float | None = None,
) -> TailEvidence:
    """Without a ``runner``, no run is sampled step by step.

    With a ``stand_in_order``, a rounded run may stand in for the job, if it has the same start and
    no larger moments of that order and of order 2.
    """
    job, trials = replace(job, measure="norm"), runner.trials if runner else 0
    assert isinstance(job.noise, Law)
    if parts := _sparse(job, question, max(trials, _SPARSE_TRIALS), seed):
        return parts.report()
    law, plants = _cut(job, job.noise, question.probability, trials)
    quiet_job, changes = replace(job, noise=law.small), ""
    tails = _quiet_tails(job, law, question, trials > 0)
    order = stand_in_order if isinstance(job.noise, Discrete) and not law.chance else None
    if order and (near := lattice.stand_in(job, order, question.probability)):
        quiet_job, changes = near.job, near.changes
        tails = iter([_chained({1: near.walk, -1: near.walk}, question)])
    none = math.exp(job.steps * math.log1p(-law.chance))
    chances = (
        none,
        job.steps * law.chance * none / (1 - law.chance),
        (job.steps * law.chance) ** 2 / 2,
    )
    question = question._replace(confidence=(1 + question.confidence) / 2)  # for two samples
    planted = seen = _NO_TRIALS
    if runner and plants:
        planted = final_errors(replace(quiet_job, outlier=Outlier(law.big)), runner, 1)
    for quiet in tails:
        parts = _Parts(question, quiet, planted, seen, *chances, job.radius or math.inf)
        if runner and not seen.size and parts.is_open():
            seen = final_errors(quiet_job, runner, 2)  # they can refute
            parts = replace(parts, seen=seen)
        if not parts.is_open():
            break
    assert parts
    return parts.report(changes)
