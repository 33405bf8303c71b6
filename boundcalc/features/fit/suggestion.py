"""The advice that a user reads: the decision in sentences, for their threshold and run."""

from __future__ import annotations

import math
from dataclasses import dataclass

from boundcalc.base.rounding import DOWN, counted, format_number
from boundcalc.features.fit import caveats, decision
from boundcalc.features.fit.decision import Basis, Change, Choice, Decision, Plan
from boundcalc.features.fit.evidence import Evidence
from boundcalc.features.fit.noise_sample import MAX_STEPS, Effect, Speedup
from boundcalc.features.fit.thresholds import format_gain, format_range, percent

_NO_SPEEDUP = Speedup(math.nan, math.nan)
_RATE_TOLERANCE = 0.9  # a larger change of the mean step calls for a new learning rate
_USUAL_CAUSES = "as with a skewed target or a rare class"


@dataclass(frozen=True)
class Suggestion:
    """What to do in a run of ``horizon`` steps, as an estimate. ``text`` has it in words.

    ``decision`` is "clip", "either" or "unknown". Under "either" no threshold gains much. Under
    "unknown" a threshold below ``lam``, such as ``gamble``, may gain or lose, and ``reason`` says
    how to find out. If the log supports no threshold at all, there is no ``lam`` and the ends of
    ``worth`` are NaN.

    ``horizon_from`` is "N" if you gave it, else "steps" for those that the log spans, or "length".
    ``basis`` says what justifies ``lam``: "worst-case", "burst" or "symmetric". ``worth`` is its
    gain at best, and ``worst_worth`` its gain if the large gradients all point one way.

    ``given`` is "keep", "raise" or "lower", if you gave a threshold. Plain SGD keeps its mean
    step, from your threshold or from none to the advised one, if its learning rate is multiplied by
    ``eta_factor``. ``your_rate`` words that, and ``your_run`` what it all means for your number of
    steps.
    """

    decision: str
    lam: float | None
    basis: str
    horizon: int
    horizon_from: str
    worth: Speedup
    worst_worth: float | None
    gamble: float | None
    share_clipped: float | None
    step_factor: float | None
    given: str | None
    eta_factor: float | None
    reason: str | None
    text: str
    your_rate: str | None
    your_run: str | None
    caveats: list[str]


def _clips(effect: Effect) -> str:
    return f"clips {percent(effect.share)} of steps"


def _outcome(gain: float, limit: str = "") -> str:
    """What a gain does to the error, as the end of a sentence."""
    if 0.95 <= gain <= 1.05:
        return "leaves the error about the same"
    if gain > 1:
        return f"makes the error {format_gain(gain)} times smaller"
    return f"makes the error {limit}{format_gain(1 / max(gain, 1e-300))} times larger"


def _both_ends(effect: Effect, horizon: int) -> str:
    worst = _outcome(effect.worst(horizon), "up to ")
    return (
        f"At best, {format_number(effect.lam)} {_outcome(effect.worth.low)}. If the large "
        f"gradients all point one way, {_USUAL_CAUSES}, it {worst}"
    )


def _how_to_find_out(evidence: Evidence) -> str:
    if evidence.one_sided is None:
        return "To find out, fit gradient vectors (--vectors), or run forecast on your data."
    if evidence.one_sided:
        return "To see for how many steps a lower one still helps, run forecast on your data."
    return "These vectors show no bias, but that proves little: run forecast on your data."


def _why_clip(choice: Choice, effect: Effect) -> str:
    """The rest of a first sentence that ends on a threshold, and what follows it."""
    clips = f"It {_clips(effect)}, and at best {_outcome(effect.worth.low)}."
    if choice.basis is Basis.SYMMETRIC:
        worst = _outcome(effect.worst(choice.horizon), "up to ")
        return f", since you state symmetric noise. {clips} Otherwise it {worst}."
    if choice.basis is Basis.BURST:
        return (
            f", since the large gradients come in bursts, and rows drawn at random do not. {clips} "
            "Unshuffled data would look the same, and clipping could then cut off signal."
        )
    return (
        f": even in the worst case, where the large gradients all point one way, that "
        f"{_outcome(choice.gain(effect))}. {clips}"
    )


def _why_not_lower(evidence: Evidence, choice: Choice, effect: Effect, lower: Effect | None) -> str:
    """Why the suggested threshold is no clear gain. ``lower`` is the gamble to describe."""
    if choice.decision is Decision.EITHER:
        return "Clipping makes little difference here: no threshold gains much, even at best."
    if lower is None:
        return f"{_both_ends(effect, choice.horizon)}. {_how_to_find_out(evidence)}"
    if evidence.one_sided:
        return (
            "The large gradients point one way, so a lower threshold cuts off signal: at worst, "
            f"{format_number(lower.lam)} {_outcome(lower.worst(choice.horizon))}. "
            f"{_how_to_find_out(evidence)}"
        )
    both = _both_ends(lower, choice.horizon)
    return f"A lower threshold is a gamble. {both}. {_how_to_find_out(evidence)}"


def _advice(evidence: Evidence, choice: Choice, effect: Effect) -> str:
    """Where the user gave no threshold."""
    lam, steps = format_number(effect.lam), counted(choice.horizon, "step")
    if choice.decision is Decision.CLIP:
        return f"Clip at {lam} for a run of {steps}{_why_clip(choice, effect)}"
    reason = _why_not_lower(evidence, choice, effect, choice.gamble)
    if choice.decision is Decision.EITHER:
        return f"{reason} Over {steps}, {lam} guards against spikes, and {_clips(effect)}."
    return f"For a run of {steps}, clip no lower than {lam}, which {_clips(effect)}. {reason}"


def _keep_text(evidence: Evidence, choice: Choice, own: Effect, new: Effect) -> str:
    opening = (
        f"Keep your threshold of {format_number(own.lam)} for a run of "
        f"{counted(choice.horizon, 'step')}"
    )
    if choice.is_risky(own):
        safe = counted(math.floor(own.safe_steps or 0), "step", side=DOWN)
        return (
            f"{opening}, but know that it is a gamble. {_both_ends(own, choice.horizon)}, and is "
            f"safe for only {safe}. A threshold of {format_number(new.lam)} avoids that risk. "
            f"{_how_to_find_out(evidence)}"
        )
    if choice.decision is Decision.CLIP and choice.gain(own) > 1:
        return opening + _why_clip(choice, own)
    if choice.decision is Decision.CLIP:
        return f"{opening}: it {_clips(own)}. {_advice(evidence, choice, new)}"
    return f"{opening}: it {_clips(own)}. {_why_not_lower(evidence, choice, new, choice.gamble)}"


def _fault_of(evidence: Evidence, choice: Choice, change: Change, own: Effect) -> str:
    """What is wrong with the user's threshold."""
    if change is Change.LOWER:
        return "lets too much of the spikes through" if own.share else "clips nothing"
    if decision.clips_most(evidence, own):
        return f"{_clips(own)}, so it mostly acts as a smaller learning rate"
    if evidence.one_sided and choice.is_risky(own):
        return "cuts off signal, since the large gradients point one way"
    return f"{_clips(own)}, which costs more than it gains"


def _change_text(
    evidence: Evidence, choice: Choice, change: Change, own: Effect, new: Effect
) -> str:
    opening = (
        f"{change.value.capitalize()} your threshold from {format_number(own.lam)} to "
        f"{format_number(new.lam)} for a run of {counted(choice.horizon, 'step')}"
    )
    fault = _fault_of(evidence, choice, change, own)
    if choice.decision is Decision.CLIP:
        return f"{opening}{_why_clip(choice, new)} Yours {fault}."
    if fault.startswith("cuts off signal"):
        return f"{opening}: yours {fault}. At worst it {_outcome(own.worst(choice.horizon))}."
    return f"{opening}: yours {fault}. {_why_not_lower(evidence, choice, new, choice.gamble)}"


def _no_threshold_text(evidence: Evidence, change: Change | None, own: Effect | None) -> str:
    text = f"This log cannot tell whether to clip: {evidence.shortcoming}"
    if own is None or (evidence.implausible and change is Change.KEEP):
        return text
    if change is Change.KEEP:
        return f"{text} Keep your threshold of {format_number(own.lam)} until then."
    return (
        f"{text} Your threshold of {format_number(own.lam)} {_clips(own)}, so it mostly acts as a "
        "smaller learning rate: raise it, and with plain SGD lower the rate to match."
    )


def _text(evidence: Evidence, choice: Choice, change: Change | None, own: Effect | None) -> str:
    if choice.effect is None:
        return _no_threshold_text(evidence, change, own)
    if own is None or change is None:
        return _advice(evidence, choice, choice.effect)
    if change is Change.KEEP:
        return _keep_text(evidence, choice, own, choice.effect)
    return _change_text(evidence, choice, change, own, choice.effect)


def _learning_rate(factor: float, eta: float | None) -> str | None:
    if _RATE_TOLERANCE < factor < 1 / _RATE_TOLERANCE:
        return f"Keep {format_number(eta)}." if eta else None
    new = f", from {format_number(eta)} to {format_number(eta * factor, 2)}" if eta else ""
    return (
        f"With plain SGD, multiply it by {format_number(factor, 2)}{new}, to keep the mean step. "
        "Adam rescales its steps, so leave its rate alone."
    )


def _your_run(effect: Effect, steps: int) -> str:
    clipped = format_number(round(min(steps, MAX_STEPS) * effect.share), 3)
    return (
        f"A threshold of {format_number(effect.lam)} clips about {clipped} of your "
        f"{counted(steps, 'step')}. Its gain is {format_range(effect.worth)} at best, and "
        f"{format_gain(effect.worst(steps))} at worst."
    )


def suggest(evidence: Evidence, plan: Plan) -> Suggestion:
    choice = decision.choose(evidence, plan.N or evidence.span, plan.symmetric)
    change, own = decision.judge(evidence, choice, plan.lam) if plan.lam else (None, None)
    new, factor, rate, run, reason = choice.effect, None, None, None, None
    if new:
        used = own if own and change is Change.KEEP else new
        factor = (own.step_factor if own else 1) / used.step_factor
        rate = _learning_rate(factor, plan.eta) if own or plan.eta else None
        run = _your_run(evidence.effects([used.lam])[0], plan.N) if plan.N else None
    if choice.decision is Decision.UNKNOWN:
        reason = _how_to_find_out(evidence) if new else evidence.shortcoming
    return Suggestion(
        decision=choice.decision.value,
        lam=new.lam if new else None,
        basis=choice.basis.value,
        horizon=choice.horizon,
        horizon_from="N" if plan.N else "steps" if evidence.unit == "step" else "length",
        worth=new.worth if new else _NO_SPEEDUP,
        worst_worth=evidence.effects([new.lam])[0].worst(choice.horizon) if new else None,
        gamble=choice.gamble.lam if choice.gamble else None,
        share_clipped=new.share if new else None,
        step_factor=new.step_factor if new else None,
        given=change.value if change else None,
        eta_factor=factor,
        reason=reason,
        text=_text(evidence, choice, change, own),
        your_rate=rate,
        your_run=run,
        caveats=caveats.of_choice(evidence, choice, plan),
    )
