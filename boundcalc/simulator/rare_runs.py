"""How often a scalar SGD run ends far from the optimum, far below 1/trials.

The event is split by how many draws are big, which here means very rare. With none, the run lies
between two chains on a lattice. With one, that draw is planted in plain trials. Two or more are
bounded. The interval is about the job itself, unless the caller lets a rounded run stand in for it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.simulator import envelopes, lattice, sparse_runs
from boundcalc.simulator.chain_tails import Chance, UpperTail
from boundcalc.simulator.chains import MOST_COST
from boundcalc.simulator.cuts import CutLaw
from boundcalc.simulator.envelopes import Envelope
from boundcalc.simulator.exact import SMALLEST
from boundcalc.simulator.geometry import Cone, Ramp
from boundcalc.simulator.laws import Discrete, Law
from boundcalc.simulator.outliers import Outlier
from boundcalc.simulator.recursion import Recursion
from boundcalc.simulator.runner import Runner
from boundcalc.simulator.statistics import Estimate, proportion
from boundcalc.simulator.walks import Walk
from theorems.methods import Method

MAX_STEPS = 10**9
_NEGLIGIBLE = 1e-3  # of the probability in question
_BIG_SHARE = 20  # the expected number of planted draws, at most, over that probability
_SPARSE_TRIALS = 20_000
_ROOMY_STATES, _MOST_REFINED_STATES = 200, 2000


class TailQuestion(NamedTuple):
    """Is ``P(|output| > radius)`` above ``probability``?"""

    radius: float
    probability: float
    confidence: float


@dataclass(frozen=True)
class RareTail:
    """``P(|output| > radius)``, and the radius that is exceeded with the probability in question.

    ``instance`` says how a stand-in differs from the job. Unless ``sharp``, the quantile is only
    known to be no larger.
    """

    found: Estimate
    quantile: float | None
    sharp: bool
    estimator: str
    instance: str
    trials: int | None


def applies(job: Recursion) -> bool:
    plain = job.dim == len(job.eta) == len(job.phases) == 1 and not job.gamma and job.xi is None
    averaged = job.average == "after" or (job.average == "before" and not job.phases[0].burn_in)
    known = isinstance(job.noise, Law) and job.method != Method.DC and job.steps <= MAX_STEPS
    return plain and averaged and known


def _sizes(job: Recursion, runner: Runner | None, stream: int) -> Array:
    if runner is None:
        return np.empty(0)
    job = replace(job, checkpoints=(job.steps,), measure="norm")
    return np.nan_to_num(runner.run(job, stream=stream)[0, 0], nan=np.inf)


@dataclass(frozen=True)
class _Sampled:
    """The outputs of trials. With none, nothing is known."""

    sizes: Array
    confidence: float

    def at(self, radius: float) -> Chance:
        if not (trials := self.sizes.size):
            return Chance(None, 0.0, 1.0)
        hits = int(np.sum(self.sizes > radius))
        return Chance(hits / trials, *proportion(hits, trials, self.confidence))

    def at_face_value(self, radius: float) -> Chance:
        if not self.sizes.size:
            return Chance(None, 0.0, 1.0)
        share = float(np.mean(self.sizes > radius))
        return Chance(share, 0.0, share)


class _QuietTail(Protocol):
    """Of the run that meets no big draw."""

    @property
    def name(self) -> str: ...

    def at(self, radius: float) -> Chance: ...


@dataclass(frozen=True)
class _Between:
    """A run whose output is only known to lie between two sizes, which may be the same."""

    name: str
    least: float
    most: float

    def at(self, radius: float) -> Chance:
        low, high = float(self.least > radius), float(self.most > radius)
        return Chance(low if low == high else None, low, high)


class _Chained:
    """The tails of walks, each on the side that is its key, and their chance of leaving."""

    def __init__(self, walks: dict[int, Walk], question: TailQuestion):
        radius, probability, _ = question
        walk = max(walks.values(), key=lambda each: each.states)
        self._unit, cone = walk.spacing / walk.chain.summed, isinstance(walk.job.objective, Cone)
        self._leaving = sum(sum(each.leaving(probability)) for each in set(walks.values()))
        self._tails, rough = [], 0.0
        for side, each in walks.items():
            enough = min(rough, radius / self._unit) / 1.2
            self._tails.append(UpperTail(each.chain, side, probability, cone, enough))
            rough = max(rough, self._tails[-1].rough_quantile)
        method = "Fourier inversion" if self._tails[0].exact else "Chernoff's bound"
        self.name = f"{method} for a Markov chain of {walk.states:,} states"
        for tail in self._tails:
            if not walk.lean:
                tail.invert(math.floor(min(rough, tail.top - 1)) + 0.5, decisive=False)
            if radius < self._unit * tail.top:
                tail.invert(math.floor(radius / self._unit) + 0.5, decisive=not walk.lean)

    def at(self, radius: float) -> Chance:
        level = float(radius) / self._unit * (1 + 1e-12)
        total = _mixture([(1.0, tail.at(min(level, tail.top))) for tail in self._tails])
        return total._replace(high=total.high + self._leaving)


class _Enclosed:
    """The walk that leans outward gives each tail's upper end, and the other its lower end."""

    def __init__(self, question: TailQuestion):
        self._question, self.name = question, ""
        self._outer: list[_Chained] = []
        self._inner: list[_Chained] = []

    def add(self, walks: dict[int, Walk], envelope: Envelope) -> None:
        """Each end is the best that any lattice gives."""
        radius, chance, _ = self._question
        self._outer.append(_Chained(walks, self._question))
        self.name = f"{self._outer[-1].name} that encloses the run"
        if self.at(radius).high > chance:
            inner = {side: walks.get(-side) or envelope.walk(-side, chance) for side in walks}
            if small := {k: w for k, w in inner.items() if w and w.chain.cost <= MOST_COST}:
                self._inner.append(_Chained(small, self._question))

    def at(self, radius: float) -> Chance:
        low = max((each.at(radius).low for each in self._inner), default=0.0)
        return Chance(None, low, min([1.0, *(each.at(radius).high for each in self._outer)]))


def _outward(envelope: Envelope, probability: float) -> dict[int, Walk] | None:
    walks = {}
    for side in (1,) if isinstance(envelope.job.objective, Ramp) else (1, -1):
        if (walk := envelope.walk(side, probability)) is None:
            return None
        walks[side] = walk
    return walks


def _enclosures(job: Recursion, law: CutLaw, question: TailQuestion) -> Iterator[_Enclosed]:
    """On ever finer lattices, while they are affordable and help."""
    radius, chance, _ = question
    if not envelopes.applies(job):
        return
    envelope = Envelope.coarsest(job, law, radius)
    walks = _outward(envelope, chance)
    enclosed, before = _Enclosed(question), Chance(None, 0.0, math.inf)
    while walks:
        states = walks[1].states
        if 2 * states > _ROOMY_STATES:
            enclosed.add(walks, envelope)
            yield enclosed
            now = enclosed.at(radius)
            if states > _MOST_REFINED_STATES or (now.high > before.high / 2 and not now.low):
                return
            before = now
        envelope = envelope.finer(max(min(_ROOMY_STATES // states, 16), 3))
        walks = _outward(envelope, chance)


def _mixture(parts: list[tuple[float, Chance]]) -> Chance:
    """A weighted sum. It has an estimate unless a part that matters has none."""
    known = sum(weight * part.estimate for weight, part in parts if part.estimate is not None)
    unknown = sum(weight * part.high for weight, part in parts if part.estimate is None)
    low = sum(weight * part.low for weight, part in parts)
    high = sum(weight * part.high for weight, part in parts)
    return Chance(known if unknown <= known / 10 else None, low, high)


def _last(beyond: Callable[[float], bool], guess: float) -> float | None:
    """The size at which ``beyond`` stops holding, approached from above."""
    sizes = guess * 2.0 ** np.arange(80, -80, -1)
    low = next((float(size) for size in sizes if beyond(size)), None)
    if low is None or low == sizes[0]:
        return None
    high = 2 * low
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (middle, high) if beyond(middle) else (low, middle)
    return high


@dataclass(frozen=True)
class _Parts:
    """A run is ``quiet`` or is like the ``planted`` ones, with these chances, or else unknown.

    Plain trials of the quiet run, where some were ``seen``, narrow its interval.
    """

    question: TailQuestion
    quiet: _QuietTail
    planted: _Sampled
    quiet_chance: float
    planted_chance: float
    unknown_chance: float = 0.0
    reach: float = math.inf  # no run of any kind ends beyond it

    def _mixed(self, quiet: Chance, planted: Chance) -> Chance:
        return _mixture([(self.quiet_chance, quiet), (self.planted_chance, planted)])

    def _found(self, seen: _Sampled | None) -> Chance:
        if (radius := self.question.radius) >= self.reach:
            return Chance(0.0, 0.0, SMALLEST)
        quiet = self.quiet.at(radius)
        if seen and (sampled := seen.at(radius)).estimate is not None:
            low, high = max(sampled.low, quiet.low), min(sampled.high, quiet.high)
            estimate = sampled.estimate or quiet.estimate
            quiet = Chance(estimate, low, high) if low <= high else quiet
        found = self._mixed(quiet, self.planted.at(radius))
        return found._replace(high=min(max(found.high + self.unknown_chance, SMALLEST), 1.0))

    def is_open(self, seen: _Sampled | None) -> bool:
        """Whether the question is open, and knowing more of the quiet run could settle it."""
        radius, probability, _ = self.question
        found, quiet = self._found(seen), self.quiet.at(radius)
        return found.low <= probability < found.high and quiet.high - quiet.low > probability / 10

    def _quantile(self) -> tuple[float | None, bool]:
        """With the planted trials at their face value; and whether it is more than a bound."""

        def likely(size: float) -> Chance:
            return self._mixed(self.quiet.at(size), self.planted.at_face_value(size))

        def beyond(size: float) -> bool:
            each = likely(size)
            chance = each.high if each.estimate is None else each.estimate
            chance += self.unknown_chance
            return size < self.reach and chance > self.question.probability

        if (quantile := _last(beyond, self.question.radius)) is None:
            return None, False
        around = (likely(quantile * (1 + shift)).estimate for shift in (-1e-6, 0))
        return quantile, None not in around

    def report(self, seen: _Sampled | None = None, instance: str = "") -> RareTail:
        found, name = self._found(seen), self.quiet.name
        if self.planted.sizes.size:
            name += ", and planted outliers"
        if trials := seen.sizes.size if seen else 0:
            name += ", and plain trials"
        estimate = min(max(found.estimate or 0.0, found.low), found.high)
        ends, trials = Estimate.of(estimate, *found[1:]), self.planted.sizes.size or trials
        return RareTail(ends, *self._quantile(), name, instance, trials or None)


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
        return near, trials > 0
    return far, False


def _quiet_tails(
    job: Recursion, law: CutLaw, question: TailQuestion, affordable: bool
) -> Iterator[_QuietTail]:
    """From the cheapest to the sharpest."""
    small = law.small
    if isinstance(small, Discrete) and small.values.size == 1 and affordable:
        size = float(_sizes(replace(job, noise=small), Runner(1), 0)[0])
        yield _Between("one exact run", size, size)
        return
    start, stride = job.origin.item(), job.largest_gradient + law.cut
    stride = min(stride, job.threshold) if job.method == Method.WG else stride
    travel = job.eta[job.method] * stride * (job.steps + 1) / 2
    enclosures = _enclosures(job, law, question)
    yield next(enclosures, _Between("how far a run can move", start - travel, start + travel))
    yield from enclosures


def _sparse(job: Recursion, question: TailQuestion, trials: int, seed: int) -> _Parts | None:
    if not sparse_runs.applies(job):
        return None
    if (run := sparse_runs.SparseRun(job)).chance > question.probability * trials / _BIG_SHARE:
        return None
    quiet = _Between("one exact run", run.quiet_average, run.quiet_average)
    planted = _Sampled(run.averages(np.random.default_rng(seed), trials), question.confidence)
    return _Parts(question, quiet, planted, 1 - run.chance, run.chance)


def tail(
    job: Recursion,
    question: TailQuestion,
    runner: Runner | None,
    seed: int = 0,
    stand_in_order: float | None = None,
) -> RareTail:
    """Without a ``runner``, no run is sampled step by step.

    With a ``stand_in_order``, a rounded run may stand in for the job, if it has the same start and
    no larger moments of that order and of order 2.
    """
    assert isinstance(job.noise, Law)
    trials = runner.trials if runner else 0
    if parts := _sparse(job, question, max(trials, _SPARSE_TRIALS), seed):
        return parts.report()
    law, plants = _cut(job, job.noise, question.probability, trials)
    quiet_job, changes = replace(job, noise=law.small), ""
    tails = _quiet_tails(job, law, question, trials > 0)
    order = stand_in_order if isinstance(job.noise, Discrete) and not law.chance else None
    if order and (near := lattice.stand_in(job, order, question.probability)):
        quiet_job, changes = near.job, near.changes
        tails = iter([_Chained({1: near.walk, -1: near.walk}, question)])
    none = math.exp(job.steps * math.log1p(-law.chance))
    chances = (
        none,
        job.steps * law.chance * none / (1 - law.chance),
        (job.steps * law.chance) ** 2 / 2,
    )
    confidence, sizes = (1 + question.confidence) / 2, np.empty(0)  # two samples share the risk
    if plants:
        sizes = _sizes(replace(quiet_job, outlier=Outlier(law.big)), runner, 1)
    planted, seen = _Sampled(sizes, confidence), None
    for quiet in tails:
        parts = _Parts(question, quiet, planted, *chances, job.radius or math.inf)
        if parts.is_open(seen):
            seen = seen or _Sampled(_sizes(quiet_job, runner, 2), confidence)  # they can refute
        if not parts.is_open(seen):
            break
    assert parts
    return parts.report(seen, changes)
