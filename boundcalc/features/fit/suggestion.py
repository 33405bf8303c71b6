"""The advice that a user reads: the decision in sentences, for their threshold and run."""

from __future__ import annotations

import math
from dataclasses import dataclass

from boundcalc.base.numerals import read_float
from boundcalc.base.quantities import read_value
from boundcalc.base.rounding import format_number
from boundcalc.base.typedefs import NumberLike
from boundcalc.features.fit.decision import (
    MAX_SHARE,
    MIN_SPEEDUP,
    Change,
    Choice,
    Decision,
    Evidence,
)
from boundcalc.features.fit.noise_sample import Effect, Speedup
from boundcalc.features.fit.thresholds import percent

_NO_SPEEDUP = Speedup(math.nan, math.nan)
_MAX_STEPS = 10**15  # a longer run gets no sentence of its own
_RATE_TOLERANCE = 0.9  # a larger change of the mean step calls for a new learning rate


@dataclass(frozen=True)
class Plan:
    """The user's own threshold, learning rate and number of steps, where they gave them."""

    lam: float | None = None
    eta: float | None = None
    N: int | None = None

    def updated(self, lam: NumberLike | None, eta: NumberLike | None, N: NumberLike | None) -> Plan:
        return Plan(
            self.lam if lam is None else read_float("lam", lam),
            self.eta if eta is None else read_float("eta", eta),
            self.N if N is None else int(read_value("N", N)),
        )


@dataclass(frozen=True)
class Suggestion:
    """What to do, as an estimate from the norms after the warm-up. ``text`` has it in words.

    ``decision`` is "clip", "either" or "unknown". Under "either", ``lam`` only guards against
    spikes. Under "unknown" there is no ``lam``, the ends of ``worth`` are NaN, and ``reason`` says
    what to log instead.

    ``given`` is "keep", "raise" or "lower", if you gave a threshold. Plain SGD keeps its mean
    step, from your threshold or from none to the advised one, if its learning rate is multiplied by
    ``eta_factor``. ``your_rate`` words that, and ``your_run`` what it all means for your number of
    steps.
    """

    decision: str
    lam: float | None
    worth: Speedup
    share_clipped: float | None
    step_factor: float | None
    given: str | None
    eta_factor: float | None
    reason: str | None
    text: str
    your_rate: str | None
    your_run: str | None
    caveats: list[str]


def format_speedup(worth: float) -> str:
    return f"{worth:.2f}" if 0.005 <= worth < 10 else format_number(round(worth), 2)


def format_range(worth: Speedup) -> str:
    """Both limits, or one figure where they print alike."""
    return " to ".join(dict.fromkeys(map(format_speedup, (worth.low, worth.high))))


def _clips(effect: Effect) -> str:
    return f"clips {percent(effect.share)} of steps"


def _gain(effect: Effect) -> str:
    return (
        f"{_clips(effect)}, and is worth {format_range(effect.worth)} times the steps: a run "
        "without clipping would take that much longer"
    )


def _decision_text(choice: Choice) -> str:
    if choice.effect is None:
        return f"This log cannot tell whether to clip: {choice.why_unknown}"
    lam = format_number(choice.effect.lam)
    if choice.decision is Decision.CLIP:
        return f"Clip at {lam}. That {_gain(choice.effect)}."
    return (
        f"Clipping makes little difference here: a threshold of {lam} only guards against spikes. "
        f"It {_clips(choice.effect)}, and is worth {format_range(choice.effect.worth)} times the "
        "steps."
    )


def _keep_text(choice: Choice, own: Effect) -> str:
    opening = f"Keep your threshold of {format_number(own.lam)}"
    if choice.decision is Decision.CLIP:
        return f"{opening}. It {_gain(own)}."
    return (
        f"{opening}: it {_clips(own)}, and guards against spikes. Clipping makes little "
        f"difference here, since no threshold is surely worth {MIN_SPEEDUP} times the steps."
    )


def _reason_to_change(change: Change, own: Effect) -> str:
    if change is Change.LOWER:
        if not own.share:
            return "clips nothing, and would let large spikes through"
        return f"lets too much of the spikes through, and is worth only {format_range(own.worth)}"
    if own.share > MAX_SHARE:
        return f"{_clips(own)}, so it mostly acts as a smaller learning rate"
    return f"{_clips(own)}, and may be worth as little as {format_speedup(own.worth.low)}"


def _change_text(choice: Choice, change: Change, own: Effect, new: Effect) -> str:
    lam = format_number(new.lam)
    text = (
        f"{change.value.capitalize()} your threshold from {format_number(own.lam)} to {lam}: yours "
        f"{_reason_to_change(change, own)}."
    )
    if choice.decision is Decision.CLIP:
        return f"{text} A threshold of {lam} {_gain(new)}."
    return (
        f"{text} Clipping makes little difference here; {lam} {_clips(new)}, and only guards "
        "against spikes."
    )


def _unknown_text(choice: Choice, change: Change, own: Effect) -> str:
    advice = f"Keep your threshold of {format_number(own.lam)} until then."
    if change is Change.RAISE:
        advice = (
            f"Your threshold of {format_number(own.lam)} "
            f"{_reason_to_change(change, own)}: raise it, and "
            "with plain SGD lower the rate to match."
        )
    return f"{_decision_text(choice)} {advice}"


def _learning_rate(factor: float, plan: Plan) -> str | None:
    if _RATE_TOLERANCE < factor < 1 / _RATE_TOLERANCE:
        return f"Keep {format_number(plan.eta)}." if plan.eta else None
    new = (
        f", from {format_number(plan.eta)} to {format_number(plan.eta * factor, 2)}"
        if plan.eta
        else ""
    )
    return (
        f"With plain SGD, multiply it by {format_number(factor, 2)}{new}, to keep the "
        "mean step. Adam "
        "rescales its steps, so leave its rate alone."
    )


def _your_run(effect: Effect, steps: int, logged: int) -> str:
    ends = (float(format_number(steps * end, 2)) for end in (effect.worth.low, effect.worth.high))
    matched = " to ".join(dict.fromkeys(f"{end:,.0f}" for end in ends))
    text = (
        f"At a threshold of {format_number(effect.lam)}, about {steps * effect.share:,.0f} of your "
        f"{steps:,} steps are clipped, and the run does the work of {matched} unclipped steps."
    )
    if steps > 2 * logged:
        text += f" It may meet spikes too rare to show in {logged:,} values."
    return text


def _text(evidence: Evidence, own: Effect | None) -> str:
    choice = evidence.choice
    if own is None:
        return _decision_text(choice)
    change = evidence.change(own)
    if choice.effect is None:
        return _unknown_text(choice, change, own)
    if change is Change.KEEP:
        return _keep_text(choice, own)
    return _change_text(choice, change, own, choice.effect)


def suggest(evidence: Evidence, plan: Plan, caveats: list[str]) -> Suggestion:
    choice, new = evidence.choice, evidence.choice.effect
    own = evidence.effect(plan.lam) if plan.lam else None
    change, factor, rate, run = evidence.change(own) if own else None, None, None, None
    if new:
        used = own if own and change is Change.KEEP else new
        factor = (own.step_factor if own else 1) / used.step_factor
        rate = _learning_rate(factor, plan) if own or plan.eta else None
        run = (
            _your_run(used, plan.N, evidence.norms.size) if plan.N and plan.N < _MAX_STEPS else None
        )
    return Suggestion(
        decision=choice.decision.value,
        lam=new.lam if new else None,
        worth=new.worth if new else _NO_SPEEDUP,
        share_clipped=new.share if new else None,
        step_factor=new.step_factor if new else None,
        given=change.value if change else None,
        eta_factor=factor,
        reason=choice.why_unknown,
        text=_text(evidence, own),
        your_rate=rate,
        your_run=run,
        caveats=caveats,
    )
