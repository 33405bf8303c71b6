"""How often a scalar SGD run ends far from the optimum, far below 1/trials.

The event is split by how many draws are big, which here means very rare. With none, the run is a
chain on a lattice. With one, that draw is planted in plain trials. Two or more are bounded.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.simulator import lattice
from boundcalc.simulator.chain_tails import Chance, UpperTail
from boundcalc.simulator.exact import SMALLEST
from boundcalc.simulator.geometry import Cone
from boundcalc.simulator.laws import Discrete, Law
from boundcalc.simulator.outliers import Outlier
from boundcalc.simulator.recursion import Recursion
from boundcalc.simulator.runner import Runner
from boundcalc.simulator.statistics import Estimate, proportion
from theorems.methods import Method

MAX_STEPS = 10**9
_CELLS = (200, 40)  # values of the law; the fewer only if the chain is too large otherwise
_BIG_SHARE = 20  # the expected number of big draws, at most, over the probability in question
_MOST_BIG = 0.02  # and in itself, so that two of them stay negligible
_MOST_SAMPLED_STEPS = 6 * 10**6  # of a run that is not rounded; a rounded step costs 8 of them


@dataclass(frozen=True)
class RareTail:
    """``P(|output| > radius)``, and the radius that is exceeded with the probability in question.

    ``instance`` says how the run that was tested differs from the job, if it does. Unless
    ``sharp``, the quantile is only known to be no larger.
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


class _Sampled:
    """Plain trials of a job. With none, nothing is known."""

    def __init__(self, job: Recursion, runner: Runner, stream: int, confidence: float):
        self._confidence, self.sizes = confidence, np.empty(0)
        if job.steps * (8 if job.spacing else 1) <= _MOST_SAMPLED_STEPS:
            job = replace(job, checkpoints=(job.steps,), measure="norm")
            self.sizes = np.nan_to_num(runner.run(job, stream=stream)[0, 0], nan=np.inf)

    def share(self, radius: float) -> float | None:
        return float(np.mean(self.sizes > radius)) if self.sizes.size else None

    def at(self, radius: float) -> Chance:
        if not self.sizes.size:
            return Chance(None, 0.0, 1.0)
        ends = proportion(int(np.sum(self.sizes > radius)), self.sizes.size, self._confidence)
        return Chance(self.share(radius), *ends)


class _Fixed:
    """A run whose small draws are all one value."""

    name = "one exact run"

    def __init__(self, job: Recursion):
        job = replace(job, checkpoints=(job.steps,), measure="norm")
        self._size = float(Runner(1).run(job)[0, 0, 0])

    def at(self, radius: float) -> Chance:
        beyond = float(not self._size <= radius)
        return Chance(beyond, beyond, beyond)


class _Chained:
    """A walk's two tails, and its chance of leaving the range."""

    def __init__(self, walk: lattice.Walk, radius: float, probability: float):
        chain, cone = walk.chain, isinstance(walk.job.objective, Cone)
        self._unit, self._leaving = (
            float(walk.spacing / chain.summed),
            sum(walk.leaving(probability)),
        )
        self._tails = [UpperTail(chain, sign, probability, cone) for sign in (1, -1)]
        self.exact = self._tails[0].exact
        method = "Fourier inversion" if self.exact else "Chernoff's bound"
        self.name = f"{method} for a Markov chain of {chain.places.size:,} states"
        rough = max(tail.rough_quantile for tail in self._tails)
        for tail in self._tails:
            tail.invert(math.floor(min(rough, tail.top - 1)) + 0.5, decisive=False)
            if radius < self._unit * tail.top:
                tail.invert(math.floor(radius / self._unit) + 0.5, decisive=True)

    def at(self, radius: float) -> Chance:
        level = float(radius) / self._unit * (1 + 1e-12)
        parts = [tail.at(min(level, tail.top)) for tail in self._tails]
        total = _mixture([(1.0, part) for part in parts])
        return total._replace(high=total.high + self._leaving)


def _mixture(parts: list[tuple[float, Chance]]) -> Chance:
    """A weighted sum. It has an estimate unless a part that matters has none."""
    known = sum(weight * part.estimate for weight, part in parts if part.estimate is not None)
    unknown = sum(weight * part.high for weight, part in parts if part.estimate is None)
    low = sum(weight * part.low for weight, part in parts)
    high = sum(weight * part.high for weight, part in parts)
    return Chance(known if unknown <= known / 10 else None, low, high)


def _big(job: Recursion, law: Discrete, probability: float) -> Array:
    """Which values are planted: the largest, where nothing caps them or the rest is one value."""
    order, big = np.argsort(-np.abs(law.values)), np.zeros(law.values.size, bool)
    if law.values.size == 2 or (job.method == Method.U and not job.radius):
        expected = job.steps * np.cumsum(law.masses[order])
        big[order] = expected <= min(_BIG_SHARE * probability, max(_MOST_BIG, 3 * probability))
        big[order[-1]] = False
    return big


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
class _Split:
    """The run with small draws only, and the law that also has the ``big`` ones."""

    quiet: _Fixed | _Chained
    job: Recursion
    law: Discrete
    big: Array
    instance: str = ""


def _split(job: Recursion, radius: float, probability: float, order: float) -> _Split | None:
    assert isinstance(job.noise, Law)
    for cells in _CELLS:
        law = lattice.few_values(job.noise, max(1e-3 * probability / job.steps, SMALLEST), cells)
        big = _big(job, law, probability)
        if np.sum(~big) == 1 and job.steps <= _MOST_SAMPLED_STEPS:
            small = replace(job, noise=law.given(~big))
            return _Split(_Fixed(small), small, law, big, "" if law is job.noise else law.name)
        if rounded := lattice.on_lattice(job, law, law.given(~big), order, probability):
            quiet, small = _Chained(rounded.walk, radius, probability), rounded.walk.run()
            return _Split(quiet, small, rounded.law, big, rounded.changes)
        if law is job.noise and law.values.size <= _CELLS[-1]:
            break
    return None


def _quantile(
    split: _Split,
    planted: _Sampled | None,
    chances: tuple[float, float],
    probability: float,
    guess: float,
) -> tuple[float | None, bool]:
    """With the planted trials at their face value; and whether it is more than an upper bound."""

    def likely(size: float) -> Chance:
        parts = [(chances[0], split.quiet.at(size))]
        if planted:
            share = planted.share(size)
            parts.append((chances[1], Chance(share, 0.0, 1.0 if share is None else share)))
        return _mixture(parts)

    def beyond(size: float) -> bool:
        each = likely(size)
        return (each.high if each.estimate is None else each.estimate) > probability

    if (quantile := _last(beyond, guess)) is None:
        return None, False
    around = (likely(quantile * (1 + shift)).estimate for shift in (-1e-6, 0))
    return quantile, None not in around


def tail(
    job: Recursion,
    radius: float,
    probability: float,
    order: float,
    runner: Runner,
    confidence: float,
) -> RareTail | None:
    """``None`` if the run is too large for a lattice. ``order`` is a moment that must not grow."""
    if (split := _split(job, radius, probability, order)) is None:
        return None
    quiet, job, law, big = split.quiet, split.job, split.law, split.big
    confidence, chance = (1 + confidence) / 2, float(law.masses[big].sum())
    none = math.exp(job.steps * math.log1p(-chance))
    one = job.steps * chance * none / (1 - chance)
    name, planted, plain = quiet.name, None, None
    if chance:
        planted = _Sampled(replace(job, outlier=Outlier(law.given(big))), runner, 1, confidence)
        name += ", and one planted outlier" if planted.sizes.size else ", and a bound on outliers"
    first = quiet.at(radius)
    if none * first.low <= probability < none * first.high:  # plain trials can still refute
        plain = _Sampled(job, runner, 2, confidence)
        seen = plain.at(radius)
        if seen.low > first.low:
            first = seen._replace(high=min(seen.high, first.high))
            name += ", and plain trials"
    parts = [(none, first), (one, planted.at(radius))] if planted else [(none, first)]
    found = _mixture(parts)
    high = min(max(found.high + (job.steps * chance) ** 2 / 2, SMALLEST), 1.0)
    quantile, sharp = _quantile(split, planted, (none, one), probability, radius)
    estimate = min(max(found.estimate or 0.0, found.low), high)
    sampled = any(each and each.sizes.size for each in (planted, plain))
    trials = runner.trials if sampled else None
    return RareTail(
        Estimate.of(estimate, found.low, high), quantile, sharp, name, split.instance, trials
    )
