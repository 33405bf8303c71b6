"""The threshold to use, and what to do with the user's own.

Norms do not show whether the large gradients point one way, in which case clipping them moves the
solution. So by default the threshold is the lowest *cautious* one: it and all higher ones lose
little even then. A lower one needs the user's word that the noise is symmetric, or spikes that come
in bursts.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from itertools import takewhile

import numpy as np

from boundcalc.base.numerals import read_float
from boundcalc.base.quantities import read_value
from boundcalc.base.rounding import round_numbers
from boundcalc.base.typedefs import Array, NumberLike
from boundcalc.features.fit.evidence import MIN_VALUES, SHORT_LOG, Evidence
from boundcalc.features.fit.noise_sample import MAX_STEPS, Effect, NoiseSample
from boundcalc.features.fit.statistics import symmetry
from boundcalc.simulator.laws.tail_estimate import TailIndex

MIN_GAIN = 1.25  # the gain above which clipping is advised
CAUTIOUS = 1 / MIN_GAIN  # the least gain of a cautious threshold in the worst case
_MIN_GAIN_IF_SHORT = 2  # in a short log, chance alone often gives MIN_GAIN
_MAX_SHARE = 0.5  # of the steps; a threshold that clips more acts as a learning rate
_ROUND_DIGITS = (1, 1.5, 2, 3, 5, 7)
_NEAR_BEST = 0.95
_GUARD_SHARE = 0.005  # the largest share of steps that a guard against spikes clips
_CLOSE_ENOUGH = 0.9  # a higher threshold is kept if it has this share of the suggested gain
_IDLE_FACTOR = 10  # a threshold this many times the largest norm guards against nothing


class Decision(str, Enum):
    CLIP = "clip"
    EITHER = "either"
    UNKNOWN = "unknown"


class Basis(str, Enum):
    WORST_CASE = "worst-case"
    BURST = "burst"
    SYMMETRIC = "symmetric"


class Change(str, Enum):
    KEEP = "keep"
    RAISE = "raise"
    LOWER = "lower"


@dataclass(frozen=True)
class Plan:
    """What the user says of their run: its threshold, learning rate, steps and noise."""

    lam: float | None = None
    eta: float | None = None
    N: int | None = None
    symmetric: bool = False

    def updated(self, lam: NumberLike | None, eta: NumberLike | None, N: NumberLike | None) -> Plan:
        return Plan(
            self.lam if lam is None else read_float("lam", lam),
            self.eta if eta is None else read_float("eta", eta),
            self.N if N is None else int(read_value("N", N)),
            self.symmetric,
        )


@dataclass(frozen=True)
class Choice:
    """A decision for a run of ``horizon`` steps.

    ``effect`` is that of the suggested threshold, if there is one. ``gamble`` is a lower one that
    gains more at best, and is not cautious. ``margin`` is the factor by which the cautious
    threshold was raised because the run is longer than the log.
    """

    decision: Decision
    basis: Basis
    horizon: int
    effect: Effect | None = None
    gamble: Effect | None = None
    margin: float = 1.0

    def gain(self, effect: Effect) -> float:
        """The least gain that the basis allows."""
        return effect.worth.low if self.basis is Basis.SYMMETRIC else effect.worst(self.horizon)

    def is_risky(self, effect: Effect) -> bool:
        return self.basis is not Basis.SYMMETRIC and self.gain(effect) < CAUTIOUS


def candidates(sample: NoiseSample, floor: float = 0) -> list[Effect]:
    """From the median on: a lower threshold looks good merely because some norms are small."""
    floor = max(floor, sample.median)
    above_all = math.nextafter(max(floor, sample.norms.max()), math.inf)
    return sample.effects(round_numbers(floor, above_all, _ROUND_DIGITS))


def best(
    effects: Sequence[Effect], gain: Callable[[Effect], float] = lambda each: each.worth.low
) -> Effect | None:
    """Of those that gain enough and nearly the most, the highest, since it clips least."""
    least = max(MIN_GAIN, _NEAR_BEST * max(map(gain, effects)))
    return next((each for each in reversed(effects) if gain(each) > least), None)


def one_sided(vectors: Array, deviations: Array) -> bool:
    """Two tests share the level: at the threshold that gains most, and at the largest vectors.

    The first alone can miss a rare class, where that threshold is as small as the mean's error.
    """
    sample = NoiseSample.of(deviations, range(deviations.size), [slice(0, deviations.size)], False)
    if sample.norms.size < MIN_VALUES:
        return False
    effects = candidates(sample)
    thresholds = ((best(effects) or effects[0]).lam, float(np.quantile(sample.norms, 0.98)))
    return any(symmetry.p_value(vectors, lam) <= symmetry.LEVEL / 2 for lam in thresholds)


def _lowest_cautious(
    effects: Sequence[Effect], horizon: int, logged: int, index: TailIndex | None
) -> tuple[float, float]:
    """The threshold, and the margin in it.

    A log has not met what is rarer than one in its length. So for a longer run, the threshold for
    the log's own length grows as the largest norm would, though never faster than a square root.
    """

    def lowest(steps: int) -> float:
        cautious = takewhile(lambda each: each.worst(steps) >= CAUTIOUS, reversed(effects))
        return min((each.lam for each in cautious), default=effects[-1].lam)

    if horizon <= logged:
        return lowest(horizon), 1.0
    margin = (min(horizon, MAX_STEPS) / logged) ** (1 / max(index.estimate if index else 2, 2))
    raised = float(f"{lowest(logged) * margin:.2g}")
    return (raised, margin) if raised > lowest(horizon) else (lowest(horizon), 1.0)


def _effects(evidence: Evidence, thresholds: Sequence[float], basis: Basis) -> list[Effect]:
    """Where bursts are the basis, only the other steps can bias the run."""
    effects = evidence.effects(thresholds)
    if basis is not Basis.BURST or not evidence.without_bursts:
        return effects
    others = evidence.without_bursts[0].effects(thresholds)
    return [replace(each, bias=other.bias) for each, other in zip(effects, others, strict=True)]


def _for_bursts(evidence: Evidence, thresholds: list[float], horizon: int) -> Choice | None:
    """The best threshold that is cautious for the other steps, if the bursts make it gain."""
    if not evidence.without_bursts:
        return None
    rest, index = evidence.without_bursts
    floor, margin = _lowest_cautious(rest.effects(thresholds), horizon, evidence.norms.size, index)
    allowed = [floor, *(lam for lam in thresholds if lam > floor)]
    found = best(_effects(evidence, allowed, Basis.BURST), lambda each: each.worst(horizon))
    if found is None or found.worth.low < MIN_GAIN * rest.effects([found.lam])[0].worth.low:
        return None
    margin = margin if found.lam == floor else 1.0
    return Choice(Decision.CLIP, Basis.BURST, horizon, found, margin=margin)


def choose(evidence: Evidence, horizon: int, symmetric: bool) -> Choice:
    """Vectors that point one way overrule ``symmetric``."""
    basis = Basis.SYMMETRIC if symmetric and not evidence.one_sided else Basis.WORST_CASE
    no_threshold = Choice(Decision.UNKNOWN, basis, horizon)
    if not evidence.usable or (evidence.averaged and basis is not Basis.SYMMETRIC):
        return no_threshold
    effects, short = candidates(evidence.sample, evidence.median), evidence.count < SHORT_LOG
    hopeful, needed = best(effects), _MIN_GAIN_IF_SHORT if short else MIN_GAIN
    if hopeful and hopeful.worth.low <= needed:
        hopeful = None
    if not hopeful and (short or evidence.averaged):
        return no_threshold

    if basis is Basis.SYMMETRIC:
        most = _GUARD_SHARE * evidence.sample.nonzero
        guard = next((each for each in effects if each.share <= most), effects[-1])
        return Choice(
            Decision.CLIP if hopeful else Decision.EITHER, basis, horizon, hopeful or guard
        )

    lam, margin = _lowest_cautious(effects, horizon, evidence.norms.size, evidence.tail_index)
    (effect,) = evidence.effects([lam])
    cautious = Choice(Decision.EITHER, basis, horizon, effect, margin=margin)
    if not hopeful:
        return cautious
    if for_bursts := _for_bursts(evidence, [each.lam for each in effects], horizon):
        return for_bursts
    if effect.worst(horizon) > needed:
        return replace(cautious, decision=Decision.CLIP)
    gamble = hopeful if hopeful.lam < lam else None
    return replace(cautious, decision=Decision.UNKNOWN, gamble=gamble)


def clips_most(evidence: Evidence, effect: Effect) -> bool:
    """Of the steps that have a gradient."""
    return effect.share > _MAX_SHARE * evidence.sample.nonzero


def judge(evidence: Evidence, choice: Choice, lam: float) -> tuple[Change, Effect]:
    """What to do with the user's own threshold, and its effect."""
    (own,), suggested = _effects(evidence, [lam], choice.basis), choice.effect
    always_clipped = math.isclose(evidence.norms.min(), lam, rel_tol=1e-3)
    if evidence.implausible and not (always_clipped and evidence.cap):
        return Change.KEEP, own
    if suggested is None:
        return (Change.RAISE if clips_most(evidence, own) else Change.KEEP), own
    if own.lam < suggested.lam:
        costly = MIN_GAIN * own.worth.low < suggested.worth.low
        if choice.basis is not Basis.SYMMETRIC:  # a threshold that may gain is the user's gamble
            costly = costly and own.worth.high <= MIN_GAIN
        cuts_signal = evidence.one_sided and choice.is_risky(own)
        too_low = costly or cuts_signal or clips_most(evidence, own)
        return (Change.RAISE if too_low else Change.KEEP), own
    if choice.decision is Decision.CLIP:
        too_high = choice.gain(own) < _CLOSE_ENOUGH * choice.gain(suggested)
    else:
        idle = own.lam > max(suggested.lam, _IDLE_FACTOR * float(evidence.norms.max()))
        too_high = idle and choice.decision is Decision.EITHER
    return (Change.LOWER if too_high else Change.KEEP), own
