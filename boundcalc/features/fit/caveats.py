"""What a reader must know to trust a suggestion."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from boundcalc.base.rounding import format_number
from boundcalc.base.typedefs import Array
from boundcalc.features.fit import decision
from boundcalc.features.fit.decision import Choice, Decision, Evidence
from boundcalc.features.fit.noise_sample import Effect, NoiseSample
from boundcalc.features.fit.suggestion import format_speedup
from boundcalc.features.fit.thresholds import percent
from boundcalc.readers.logs.log import Log

_FEW_STEPS = 5
_GAIN_LEFT = 1 / 3  # a gain rests on some steps if at most this share is left without them
_SPIKE_FACTOR = 3  # times the usual norm
_BURST_GAP = 20  # values between two spikes of one burst
_MIN_BURST = 3  # spikes
_LASTING_SHARE = 0.05  # of the run
_DIVERGED_FACTOR = 5  # times the usual level


def _spikes(sample: NoiseSample, lam: float) -> Array:
    """The positions of the clipped norms that stand far above their level."""
    fence = _SPIKE_FACTOR * np.median(sample.relative(sample.subsample))
    clipped = (positions[sample.norms[positions] > lam] for positions in sample.chunks())
    return np.concatenate([positions[sample.relative(positions) > fence] for positions in clipped])


def _heaviest_burst(spikes: Array, sizes: Array, length: int) -> Array:
    """The spikes of the short stretch that holds the most noise. Empty if they are too few."""
    groups = np.r_[0, np.cumsum(np.diff(spikes) > _BURST_GAP)]
    burst = spikes[groups == np.bincount(groups, sizes**2).argmax()]
    short = burst[-1] - burst[0] <= max(_LASTING_SHARE * length, _BURST_GAP)
    return burst if short and burst.size >= _MIN_BURST else burst[:0]


def _source_of_gain(sample: NoiseSample, effect: Effect, unit: str) -> list[str]:
    """Says so if most of a threshold's gain comes from one burst, or from a few steps."""
    if not (spikes := _spikes(sample, effect.lam)).size:
        return []
    sizes = sample.relative(spikes)
    burst = _heaviest_burst(spikes, sizes, sample.norms.size)
    largest = spikes[np.argsort(-sizes)[:_FEW_STEPS]]
    suspects = [largest[:count] for count in range(1, largest.size + 1)]
    if burst.size:
        suspects.insert(0, burst)

    def speedup_without(positions: Array) -> float:
        return replace(sample, omitted=positions).effects([effect.lam])[0].worth.low

    def explains_gain(positions: Array) -> bool:
        return speedup_without(positions) - 1 <= _GAIN_LEFT * (effect.worth.low - 1)

    if not (burst.size and explains_gain(burst)) and not explains_gain(largest):
        return []
    positions = next(filter(explains_gain, suspects))
    steps = [str(int(sample.steps[at])) for at in np.sort(positions)]
    what = f"{len(steps)} steps ({unit}s {', '.join(steps)})"
    if positions is burst:
        what = f"one burst of {len(steps):,} spikes ({unit}s {steps[0]} to {steps[-1]})"
    elif len(steps) == 1:
        what = f"one step ({unit} {steps[0]})"
    return [
        f"The worth rests on {what}, and is otherwise "
        f"{format_speedup(speedup_without(positions))}. Another run may gain far more, or less."
    ]


def _moving_level(sample: NoiseSample, effect: Effect, clips: bool) -> list[str]:
    """``clips`` says that a fixed threshold gains in spite of the drift."""
    if sample.level is None:
        return []
    level = sample.level.at(sample.subsample)
    low, usual, high = np.quantile(level, [0, 0.5, 1])
    text = (
        f"The norms drift between levels of {format_number(low, 3)} and "
        f"{format_number(high, 3)}, which is not "
        "counted as noise."
    )
    if level[-1] > _DIVERGED_FACTOR * usual:
        text += " They end far above their usual level: if the run diverged, fit the part before."
    if (share := float(np.mean(level > effect.lam))) > _LASTING_SHARE:
        text += f" For {percent(share)} of the run, the level itself is above the threshold."
    if not clips:
        following, _ = decision.best_and_guard(sample.levelled(), 0)
        if following:
            text += (
                f" A threshold that follows them, at {format_number(following.lam)} times "
                "their recent "
                f"upper quartile, would be worth {format_speedup(following.worth.low)}."
            )
    return [text]


def _warm_up(evidence: Evidence) -> list[str]:
    starts = [0, *(run.stop for run in evidence.runs[:-1])]
    early = np.concatenate(
        [evidence.norms[a : run.start] for a, run in zip(starts, evidence.runs, strict=True)]
    )
    if not early.size:
        return []
    which = "The first value is" if early.size == 1 else f"The first {early.size:,} values are"
    if len(evidence.runs) > 1:
        which = f"Of the runs' first values, {early.size:,} are"
    text = f"{which} left out as a warm-up, with norms up to {format_number(early.max(), 3)}."
    effect = evidence.choice.effect
    if effect and (share := float(np.mean(early > effect.lam))) > 2 * effect.share:
        text += (
            f" A threshold of {format_number(effect.lam)} clips {percent(share)} of the warm-up."
        )
    return [text]


def speedup_caveats(evidence: Evidence, has_stages: bool) -> list[str]:
    """What the speed-up leaves out, and what it rests on."""
    choice, found = evidence.choice, _warm_up(evidence)
    if choice.effect is None:
        return found
    clips = choice.decision is Decision.CLIP
    if clips:
        found[:0] = _source_of_gain(evidence.sample, choice.effect, evidence.unit)
    if evidence.averaged:
        found.append("Single steps vary more than these values: expect more of them to be clipped.")
    if has_stages and not evidence.may_drift:
        found.append("The norms drift, and as they are taken as they stand, that counts as noise.")
    if zeros := evidence.norms.size - int(np.count_nonzero(evidence.norms)):
        found.append(f"A step with a norm of 0 moves nothing, so the worth leaves out {zeros:,}.")
    return found + _moving_level(evidence.sample, choice.effect, clips)


def log_caveats(log: Log, scales: Mapping[str, float], choice: Choice) -> list[str]:
    """What the log hides. Only gradient vectors show whether the norms are mostly noise."""
    found = []
    if log.non_finite:
        found.append(
            f"{log.non_finite:,} NaN or infinite values were left out. If they are true spikes and "
            "not loss-scaling overflows, clipping is worth more than estimated."
        )
    if scales.get("sigma_2", math.inf) < scales["G_2"] / math.sqrt(2):
        found.append("The mean gradient outweighs the noise, and the worth assumes the opposite.")
    said = log.averaged if log.averaged and log.averaged in (choice.why_unknown or "") else None
    return found + [each for each in log.warnings if not (said and said in each)]
