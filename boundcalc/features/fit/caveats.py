"""What a reader must know to trust a suggestion."""

from __future__ import annotations

import math

import numpy as np

from boundcalc.base.rounding import counted, format_number
from boundcalc.base.typedefs import Array
from boundcalc.features.fit import decision
from boundcalc.features.fit.decision import Basis, Choice, Decision, Plan
from boundcalc.features.fit.evidence import Evidence
from boundcalc.features.fit.noise_sample import Effect
from boundcalc.features.fit.statistics import diagnostics
from boundcalc.features.fit.statistics.moments import scale
from boundcalc.features.fit.thresholds import format_gain, percent
from boundcalc.readers.logs.log import Log
from boundcalc.simulator.laws.tail_estimate import TailIndex

_FEW_STEPS = 5
_GAIN_LEFT = 1 / 3  # a gain rests on some steps if at most this share is left without them
_LASTING_SHARE = 0.05  # of the run


def _source_of_gain(evidence: Evidence, effect: Effect) -> list[str]:
    """Says so if most of a threshold's gain comes from one burst, or from a few steps."""
    sample, unit = evidence.sample, evidence.unit
    spikes = sample.spikes[sample.norms[sample.spikes] > effect.lam]
    largest = spikes[np.argsort(-sample.relative(spikes))[:_FEW_STEPS]]
    burst = max(sample.bursts, key=lambda each: np.sum(sample.relative(each) ** 2), default=None)
    suspects = [largest[:count] for count in range(1, largest.size + 1)]

    def gain_without(positions: Array) -> float:
        return sample.without(positions).effects([effect.lam])[0].worth.low

    def explains_gain(positions: Array) -> bool:
        return gain_without(positions) - 1 <= _GAIN_LEFT * (effect.worth.low - 1)

    if burst is not None and explains_gain(burst):
        positions = burst
    elif suspects and explains_gain(largest):
        positions = next(filter(explains_gain, suspects))
    else:
        return []
    steps = [str(int(sample.steps[at])) for at in np.sort(positions)]
    what = f"{len(steps)} steps ({unit}s {', '.join(steps)})"
    if positions is burst:
        what = f"one burst of {len(steps):,} spikes ({unit}s {steps[0]} to {steps[-1]})"
    elif len(steps) == 1:
        what = f"one step ({unit} {steps[0]})"
    return [
        f"The gain rests on {what}, and is otherwise {format_gain(gain_without(positions))}. "
        "Another run may gain far more, or less."
    ]


def _current_level(evidence: Evidence, choice: Choice, symmetric: bool) -> str:
    """The advice on the last stretch of a run alone, if its level is not that of the rest."""
    if not (current := evidence.current):
        return ""
    text = (
        f" Since {evidence.unit} {int(current.steps[0]):,} their median is "
        f"{format_number(current.median, 3)}"
    )
    if found := decision.choose(current, choice.horizon, symmetric).effect:
        return f"{text}, and for that level alone the threshold is {format_number(found.lam)}."
    return f"{text}."


def _moving_level(evidence: Evidence, choice: Choice, lam: float, symmetric: bool) -> list[str]:
    sample = evidence.sample
    if sample.level is None:
        return []
    level = sample.level.at(sample.subsample)
    text = (
        f"The norms drift between levels of {format_number(level.min(), 3)} and "
        f"{format_number(level.max(), 3)}, which is not counted as noise."
    )
    text += _current_level(evidence, choice, symmetric)
    if (share := float(np.mean(level > lam))) > _LASTING_SHARE:
        text += f" For {percent(share)} of the run, the level itself is above the threshold."
    if choice.decision is Decision.EITHER and (
        following := decision.best(decision.candidates(sample.levelled()))
    ):
        text += (
            f" A threshold that follows them, at {format_number(following.lam)} times their recent "
            f"upper quartile, would gain {format_gain(following.worth.low)} at best."
        )
    return [text]


def _warm_up(evidence: Evidence, effect: Effect | None) -> list[str]:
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
    if effect and (share := float(np.mean(early > effect.lam))) > 2 * effect.share:
        text += (
            f" A threshold of {format_number(effect.lam)} clips {percent(share)} of the warm-up."
        )
    return [text]


def _direction(evidence: Evidence, choice: Choice, symmetric: bool) -> list[str]:
    """What gradient vectors show, where the advice does not say it already."""
    if evidence.one_sided and symmetric:
        return [
            "The vectors contradict your statement that the noise is symmetric, so it is unused."
        ]
    if evidence.one_sided is None or choice.decision is Decision.UNKNOWN:
        return []
    if evidence.one_sided:
        return ["The large gradients point one way, so a lower threshold cuts off signal."]
    return [
        "These vectors show no bias, but that proves little: a long run feels a far smaller one."
    ]


def no_variance(index: TailIndex | None) -> list[str]:
    if index is None or index.estimate > 2:
        return []
    return [
        f"The tail index {format_number(index.estimate, 3)} is at or below 2: the variance looks "
        "infinite, so a longer run may meet larger spikes, and gain more from clipping."
    ]


def of_choice(evidence: Evidence, choice: Choice, plan: Plan) -> list[str]:
    """What the gains rest on and leave out, and then what the log hides."""
    effect, size = choice.effect, evidence.norms.size
    if evidence.implausible:
        return evidence.warnings
    found = _warm_up(evidence, effect)
    if evidence.one_sided is None and (growth := diagnostics.final_growth(evidence.norms)):
        found.append(
            f"The last norms are {format_number(growth, 2)} times the earlier ones, so the run may "
            "be blowing up. If it diverged, fit the part before."
        )
    if effect is None:
        said = evidence.averaged if (evidence.averaged or "") in evidence.shortcoming else None
        return found + [each for each in evidence.warnings if not (said and said in each)]
    if choice.decision is Decision.CLIP:
        found[:0] = _source_of_gain(evidence, effect)
    if choice.margin > 1:
        found.append(
            f"The run is longer than the log, and may meet spikes too rare to show in "
            f"{counted(size, 'value')}. So the threshold is {format_number(choice.margin, 2)} "
            "times the one for the log's own length."
        )
    elif choice.basis is Basis.SYMMETRIC and choice.horizon > 2 * size:
        found.append(f"The run may meet spikes too rare to show in {counted(size, 'value')}.")
    if evidence.averaged:
        found.append("Single steps vary more than these values: expect more of them to be clipped.")
    if evidence.stages and not evidence.may_drift:
        found.append("The norms drift, and as they are taken as they stand, that counts as noise.")
    if (zeros := size - evidence.count) > size / 1000:
        found.append(
            f"A step with a norm of 0 moves nothing, so the gain leaves out {zeros:,}. Each share "
            "clipped is of all steps."
        )
    found += _direction(evidence, choice, plan.symmetric)
    found += _moving_level(evidence, choice, effect.lam, plan.symmetric) + evidence.warnings
    return found + no_variance(evidence.tail_index if choice.decision is Decision.EITHER else None)


def of_log(log: Log, norms: Array, deviations: Array | None) -> list[str]:
    """What the log hides. Only gradient vectors show whether the norms are mostly noise."""
    found = []
    if log.non_finite:
        found.append(
            f"{log.non_finite:,} NaN or infinite values were left out. If they are true spikes and "
            "not loss-scaling overflows, clipping gains more than estimated."
        )
    if deviations is not None and math.sqrt(2) * scale(deviations, 2) < scale(norms, 2):
        found.append("The mean gradient outweighs the noise, and the gain assumes the opposite.")
    return found + log.warnings
