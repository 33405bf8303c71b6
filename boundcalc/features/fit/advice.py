"""The suggestion as a record, and in an engineer's words."""

from __future__ import annotations

import math
from dataclasses import dataclass

from boundcalc.base.rounding import brief
from boundcalc.features.fit.clipping import percent
from boundcalc.features.fit.noise_sample import Effect, Worth
from boundcalc.features.fit.suggestion import MATTERS, MOST, Change, Decision, Evidence, Ruling

_NO_WORTH = Worth(math.nan, math.nan)
_MOST_STEPS = 10**15  # of a run that anyone could plan
_NOTICED = 0.9  # a change of the mean step, by this factor, that calls for another learning rate


@dataclass(frozen=True)
class Plan:
    """The user's own threshold, learning rate and number of steps, where they gave them."""

    lam: float | None = None
    eta: float | None = None
    N: int | None = None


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
    worth: Worth
    share_clipped: float | None
    step_factor: float | None
    given: str | None
    eta_factor: float | None
    reason: str | None
    text: str
    your_rate: str | None
    your_run: str | None
    caveats: list[str]


def figure(worth: float) -> str:
    return f"{worth:.2f}" if 0.005 <= worth < 10 else brief(round(worth), 2)


def span(worth: Worth) -> str:
    """Both limits, or one figure where they print alike."""
    return " to ".join(dict.fromkeys(map(figure, (worth.low, worth.high))))


def _clips(effect: Effect) -> str:
    return f"clips {percent(effect.share)} of steps"


def _gain(effect: Effect) -> str:
    return (
        f"{_clips(effect)}, and is worth {span(effect.worth)} times the steps: a run without "
        "clipping would take that much longer"
    )


def _decided(ruling: Ruling) -> str:
    if ruling.effect is None:
        return f"This log cannot tell whether to clip: {ruling.obstacle}"
    lam = brief(ruling.effect.lam)
    if ruling.decision is Decision.CLIP:
        return f"Clip at {lam}. That {_gain(ruling.effect)}."
    return (
        f"Clipping makes little difference here: a threshold of {lam} only guards against spikes. "
        f"It {_clips(ruling.effect)}, and is worth {span(ruling.effect.worth)} times the steps."
    )


def _kept(ruling: Ruling, own: Effect) -> str:
    opening = f"Keep your threshold of {brief(own.lam)}"
    if ruling.decision is Decision.CLIP:
        return f"{opening}. It {_gain(own)}."
    return (
        f"{opening}: it {_clips(own)}, and guards against spikes. Clipping makes little "
        f"difference here, since no threshold is surely worth {MATTERS} times the steps."
    )


def _fault(change: Change, own: Effect) -> str:
    if change is Change.LOWER:
        if not own.share:
            return "clips nothing, and would let large spikes through"
        return f"lets too much of the spikes through, and is worth only {span(own.worth)}"
    if own.share > MOST:
        return f"{_clips(own)}, so it mostly acts as a smaller learning rate"
    return f"{_clips(own)}, and may be worth as little as {figure(own.worth.low)}"


def _changed(ruling: Ruling, change: Change, own: Effect, new: Effect) -> str:
    lam = brief(new.lam)
    text = (
        f"{change.value.capitalize()} your threshold from {brief(own.lam)} to {lam}: yours "
        f"{_fault(change, own)}."
    )
    if ruling.decision is Decision.CLIP:
        return f"{text} A threshold of {lam} {_gain(new)}."
    return (
        f"{text} Clipping makes little difference here; {lam} {_clips(new)}, and only guards "
        "against spikes."
    )


def _untold(ruling: Ruling, change: Change, own: Effect) -> str:
    advice = f"Keep your threshold of {brief(own.lam)} until then."
    if change is Change.RAISE:
        advice = (
            f"Your threshold of {brief(own.lam)} {_fault(change, own)}: raise it, and with plain "
            "SGD lower the rate to match."
        )
    return f"{_decided(ruling)} {advice}"


def _learning_rate(factor: float, plan: Plan) -> str | None:
    if _NOTICED < factor < 1 / _NOTICED:
        return f"Keep {brief(plan.eta)}." if plan.eta else None
    new = f", from {brief(plan.eta)} to {brief(plan.eta * factor, 2)}" if plan.eta else ""
    return (
        f"With plain SGD, multiply it by {brief(factor, 2)}{new}, to keep the mean step. Adam "
        "rescales its steps, so leave its rate alone."
    )


def _your_run(effect: Effect, steps: int, logged: int) -> str:
    ends = (float(brief(steps * end, 2)) for end in (effect.worth.low, effect.worth.high))
    matched = " to ".join(dict.fromkeys(f"{end:,.0f}" for end in ends))
    text = (
        f"At a threshold of {brief(effect.lam)}, about {steps * effect.share:,.0f} of your "
        f"{steps:,} steps are clipped, and the run does the work of {matched} unclipped steps."
    )
    if steps > 2 * logged:
        text += f" It may meet spikes too rare to show in {logged:,} values."
    return text


def _worded(seen: Evidence, own: Effect | None) -> str:
    ruling = seen.ruling
    if own is None:
        return _decided(ruling)
    change = seen.change(own)
    if ruling.effect is None:
        return _untold(ruling, change, own)
    if change is Change.KEEP:
        return _kept(ruling, own)
    return _changed(ruling, change, own, ruling.effect)


def suggested(seen: Evidence, plan: Plan, caveats: list[str]) -> Suggestion:
    ruling, new = seen.ruling, seen.ruling.effect
    own = seen.effect(plan.lam) if plan.lam else None
    change, factor, rate, run = seen.change(own) if own else None, None, None, None
    if new:
        used = own if own and change is Change.KEEP else new
        factor = (own.step_factor if own else 1) / used.step_factor
        rate = _learning_rate(factor, plan) if own or plan.eta else None
        run = _your_run(used, plan.N, seen.norms.size) if plan.N and plan.N < _MOST_STEPS else None
    return Suggestion(
        decision=ruling.decision.value,
        lam=new.lam if new else None,
        worth=new.worth if new else _NO_WORTH,
        share_clipped=new.share if new else None,
        step_factor=new.step_factor if new else None,
        given=change.value if change else None,
        eta_factor=factor,
        reason=ruling.obstacle,
        text=_worded(seen, own),
        your_rate=rate,
        your_run=run,
        caveats=caveats,
    )
