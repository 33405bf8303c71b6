"""The threshold to use, and what to do with the user's own."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import numpy as np

from boundcalc.base.rounding import format_number
from boundcalc.base.typedefs import Array
from boundcalc.features.fit.noise_sample import Effect, NoiseSample
from boundcalc.features.fit.statistics.diagnostics import AT_CAP

MIN_SPEEDUP = 1.25  # the speed-up above which clipping is advised
SHORT_LOG = 100  # values; a shorter log needs _MIN_SPEEDUP_IF_SHORT, since chance gives less
MIN_VALUES = 30
MAX_SHARE = 0.5  # of the steps; a threshold that clips more acts as a learning rate
_MIN_SPEEDUP_IF_SHORT = 2
_ROUND_DIGITS = ("1", "1.5", "2", "3", "5", "7")
_NEAR_BEST = 0.95
_GUARD_SHARE = 0.005  # the largest share of steps that a guard against spikes clips
_CLOSE_ENOUGH = 0.9  # a higher threshold is kept if it has this share of the suggested speed-up
_IDLE_FACTOR = 10  # a threshold this many times the largest norm guards against nothing


class Decision(str, Enum):
    CLIP = "clip"
    EITHER = "either"
    UNKNOWN = "unknown"


class Change(str, Enum):
    KEEP = "keep"
    RAISE = "raise"
    LOWER = "lower"


@dataclass(frozen=True)
class Choice:
    """``effect`` is that of the suggested threshold. ``why_unknown`` says why there is none."""

    decision: Decision
    effect: Effect | None = None
    why_unknown: str | None = None


def round_thresholds(low: float, high: float) -> list[float]:
    """The round numbers from ``low`` on, up to the first that exceeds ``high``."""
    decades = range(math.floor(math.log10(low)) - 1, math.floor(math.log10(high)) + 2)
    numbers = [float(f"{digits}e{decade}") for decade in decades for digits in _ROUND_DIGITS]
    last = min(each for each in numbers if each > high)
    return [min(each, np.finfo(float).max) for each in numbers if low <= each <= last]


def best_and_guard(sample: NoiseSample, floor: float) -> tuple[Effect | None, Effect]:
    """The threshold to clip at, if one gains enough, and one that only guards against spikes.

    Of those that are nearly the best, the highest clips least and depends least on the theory.
    """
    floor = max(floor, sample.median)
    effects = sample.effects(round_thresholds(floor, max(floor, sample.norms.max())))
    top = max(each.worth.low for each in effects)
    good = [each for each in effects if each.worth.low > max(MIN_SPEEDUP, _NEAR_BEST * top)]
    guard = next((each for each in effects if each.share <= _GUARD_SHARE), effects[-1])
    return (good[-1] if good else None), guard


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the decision needs to know of a log. ``runs`` are its parts after each warm-up.

    ``cap`` has the level at which it is clipped already, and the count there. ``averaged`` says
    what its values are if they are no single steps, and ``unit`` what ``steps`` counts.
    """

    norms: Array
    steps: Array | range
    runs: list[slice]
    may_drift: bool
    sample: NoiseSample
    percentiles: dict[str, float]
    cap: tuple[float, int] | None
    averaged: str | None
    unit: str

    @cached_property
    def choice(self) -> Choice:
        count = int(np.count_nonzero(self.norms))
        if count >= MIN_VALUES and self.sample.norms.size >= MIN_VALUES / 2 and not self.cap:
            clip, guard = best_and_guard(self.sample, self.percentiles["50"])
            if clip and (count >= SHORT_LOG or clip.worth.low > _MIN_SPEEDUP_IF_SHORT):
                return Choice(Decision.CLIP, clip)
            if count >= SHORT_LOG and not self.averaged:
                return Choice(Decision.EITHER, guard)
        return Choice(Decision.UNKNOWN, why_unknown=self._why_unknown(count))

    def _why_unknown(self, count: int) -> str:
        if not count or (count >= MIN_VALUES and self.sample.norms.size < MIN_VALUES / 2):
            which = "nearly every norm after the warm-up" if count else "every norm"
            return (
                f"{which} is 0, so the logging or the run is broken. Log the norm after the "
                "backward pass, before the gradients are zeroed."
            )
        if self.cap:
            return (
                f"it is clipped already, with {self.cap[1]:,} norms at "
                f"{format_number(self.cap[0])}. Log "
                "the norm before clipping, which is what clip_grad_norm_ returns."
            )
        kind = "value" if count == self.norms.size else "positive value"
        reason = f"it is too short, with {count:,} {kind}{'s' * (count > 1)}"
        if self.averaged:
            reason = f"each value is {self.averaged}, which hides spikes"
        return f"{reason}. Log every step's own norm, for {SHORT_LOG} steps or far more."

    def effect(self, lam: float) -> Effect:
        """In a log that is clipped already, the norms at the threshold were above it."""
        (found,) = self.sample.effects([lam * AT_CAP if self.cap else lam])
        return replace(found, lam=lam)

    def change(self, own: Effect) -> Change:
        """Where the log cannot tell, only a threshold that clips most steps is clearly wrong."""
        suggested = self.choice.effect
        if suggested is None:
            return Change.RAISE if own.share > MAX_SHARE else Change.KEEP
        if own.lam < suggested.lam:
            costly = MIN_SPEEDUP * own.worth.low < suggested.worth.low or own.share > MAX_SHARE
            return Change.RAISE if costly else Change.KEEP
        if self.choice.decision is Decision.CLIP:
            return (
                Change.LOWER if own.worth.low < _CLOSE_ENOUGH * suggested.worth.low else Change.KEEP
            )
        return Change.LOWER if own.lam > _IDLE_FACTOR * float(self.norms.max()) else Change.KEEP
