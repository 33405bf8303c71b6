"""What a reader must know to trust a suggestion."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from boundcalc.base.rounding import brief
from boundcalc.base.typedefs import Array
from boundcalc.features.fit import suggestion
from boundcalc.features.fit.advice import figure
from boundcalc.features.fit.clipping import percent
from boundcalc.features.fit.noise_sample import Effect, NoiseSample
from boundcalc.features.fit.suggestion import Decision, Evidence, Ruling
from boundcalc.readers.logs.series import Log

_FEW = 5
_LEFT = 1 / 3  # the worth rests on steps without which no more than this share of its gain is left
_SPIKE = 3  # times the usual norm
_GAP = 20  # values between two spikes of one burst
_BURST = 3  # spikes
_LASTING = 0.05  # of the run
_RUNAWAY = 5  # times the usual level


def _spikes(sample: NoiseSample, lam: float) -> Array:
    """The places of the clipped norms that stand far above their level."""
    fence = _SPIKE * np.median(sample.relative(sample.outline))
    clipped = (places[sample.norms[places] > lam] for places in sample.chunks())
    return np.concatenate([places[sample.relative(places) > fence] for places in clipped])


def _heaviest_burst(spikes: Array, sizes: Array, length: int) -> Array:
    """The spikes of the short stretch that holds the most noise. Empty if they are too few."""
    groups = np.r_[0, np.cumsum(np.diff(spikes) > _GAP)]
    burst = spikes[groups == np.bincount(groups, sizes**2).argmax()]
    short = burst[-1] - burst[0] <= max(_LASTING * length, _GAP)
    return burst if short and burst.size >= _BURST else burst[:0]


def _support(sample: NoiseSample, effect: Effect, unit: str) -> list[str]:
    """Says so if most of a threshold's worth comes from one burst, or from a few steps."""
    if not (spikes := _spikes(sample, effect.lam)).size:
        return []
    sizes = sample.relative(spikes)
    burst = _heaviest_burst(spikes, sizes, sample.norms.size)
    largest = spikes[np.argsort(-sizes)[:_FEW]]
    suspects = [largest[:count] for count in range(1, largest.size + 1)]
    if burst.size:
        suspects.insert(0, burst)

    def worth_without(places: Array) -> float:
        return replace(sample, omitted=places).effects([effect.lam])[0].worth.low

    def carries(places: Array) -> bool:
        return worth_without(places) - 1 <= _LEFT * (effect.worth.low - 1)

    if not (burst.size and carries(burst)) and not carries(largest):
        return []
    places = next(filter(carries, suspects))
    steps = [str(int(sample.steps[at])) for at in np.sort(places)]
    what = f"{len(steps)} steps ({unit}s {', '.join(steps)})"
    if places is burst:
        what = f"one burst of {len(steps):,} spikes ({unit}s {steps[0]} to {steps[-1]})"
    elif len(steps) == 1:
        what = f"one step ({unit} {steps[0]})"
    return [
        f"The worth rests on {what}, and is otherwise {figure(worth_without(places))}. "
        "Another run may gain far more, or less."
    ]


def _moving_level(sample: NoiseSample, effect: Effect, clips: bool) -> list[str]:
    """``clips`` says that a fixed threshold is worth having all the same."""
    if sample.level is None:
        return []
    level = sample.level.at(sample.outline)
    low, usual, high = np.quantile(level, [0, 0.5, 1])
    text = (
        f"The norms drift between levels of {brief(low, 3)} and {brief(high, 3)}, which is not "
        "counted as noise."
    )
    if level[-1] > _RUNAWAY * usual:
        text += " They end far above their usual level: if the run diverged, fit the part before."
    if (share := float(np.mean(level > effect.lam))) > _LASTING:
        text += f" For {percent(share)} of the run, the level itself is above the threshold."
    if not clips:
        following, _ = suggestion.best(sample.levelled(), 0)
        if following:
            text += (
                f" A threshold that follows them, at {brief(following.lam)} times their recent "
                f"upper quartile, would be worth {figure(following.worth.low)}."
            )
    return [text]


def _warm_up(seen: Evidence) -> list[str]:
    starts = [0, *(run.stop for run in seen.runs[:-1])]
    early = np.concatenate(
        [seen.norms[a : run.start] for a, run in zip(starts, seen.runs, strict=True)]
    )
    if not early.size:
        return []
    which = "The first value is" if early.size == 1 else f"The first {early.size:,} values are"
    if len(seen.runs) > 1:
        which = f"Of the runs' first values, {early.size:,} are"
    text = f"{which} left out as a warm-up, with norms up to {brief(early.max(), 3)}."
    effect = seen.ruling.effect
    if effect and (share := float(np.mean(early > effect.lam))) > 2 * effect.share:
        text += f" A threshold of {brief(effect.lam)} clips {percent(share)} of the warm-up."
    return [text]


def of_the_worth(seen: Evidence, has_stages: bool) -> list[str]:
    """What was left out of it, and what it rests on."""
    ruling, found = seen.ruling, _warm_up(seen)
    if ruling.effect is None:
        return found
    clips = ruling.decision is Decision.CLIP
    if clips:
        found[:0] = _support(seen.sample, ruling.effect, seen.unit)
    if seen.averaged:
        found.append("Single steps vary more than these values: expect more of them to be clipped.")
    if has_stages and not seen.may_drift:
        found.append("The norms drift, and as they are taken as they stand, that counts as noise.")
    if zeros := seen.norms.size - int(np.count_nonzero(seen.norms)):
        found.append(f"A step with a norm of 0 moves nothing, so the worth leaves out {zeros:,}.")
    return found + _moving_level(seen.sample, ruling.effect, clips)


def of_the_log(log: Log, scales: Mapping[str, float], ruling: Ruling) -> list[str]:
    """What it hides. Only gradient vectors show whether the norms are mostly noise."""
    found = []
    if log.non_finite:
        found.append(
            f"{log.non_finite:,} NaN or infinite values were left out. If they are true spikes and "
            "not loss-scaling overflows, clipping is worth more than estimated."
        )
    if scales.get("sigma_2", math.inf) < scales["G_2"] / math.sqrt(2):
        found.append("The mean gradient outweighs the noise, and the worth assumes the opposite.")
    said = log.averaged if log.averaged and log.averaged in (ruling.obstacle or "") else None
    return found + [each for each in log.warnings if not (said and said in each)]
