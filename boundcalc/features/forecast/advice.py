"""Which threshold to use at N, and what to do with the user's own."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from boundcalc.features.forecast.result import Simulated, Suggestion, Threshold

MATTERS = 1.25  # a factor in excess loss that is worth acting on
_NEARLY = 1.1  # a factor that is not


class _Ratio(NamedTuple):
    """A threshold's excess loss over the unclipped one, with the ends of its interval."""

    value: float
    low: float
    high: float


def _simulated(run: Simulated, unclipped: Simulated) -> _Ratio:
    """Where the trials are too few for an interval, they show nothing."""
    if run.diverged or unclipped.diverged:
        return _Ratio(*[math.inf if run.diverged else 0.0] * 3)
    ratio = run.ratio
    return _Ratio(ratio.estimate or 1.0, ratio.low or 0.0, ratio.high or math.inf)


def suggest(
    unclipped: Threshold,
    thresholds: Sequence[Threshold],
    simulated: Sequence[Simulated],
    steps: int,
    given: float | None,
) -> Suggestion:
    """The simulation decides if it reached N with an interval, and otherwise it has a veto.

    Of the thresholds that gain nearly the most, the highest is taken, since its bias is least. If
    none gains enough, the suggestion is the lowest from which on clipping costs next to nothing.
    """
    assert unclipped.error
    formula = {
        each.lam: _Ratio(*[(each.error or math.inf) / unclipped.error] * 3)
        for each in thresholds
        if each.lam
    }
    last = {each.lam: each for each in simulated}
    runs = {lam: _simulated(last[lam], last[None]) for lam in formula if last}
    telling = any(each.ratio.high or each.diverged for each in last.values())
    decides = telling and last[None].N == steps
    ratios, basis = (runs, "simulation") if decides else (formula, "formula")
    vetoed = {lam for lam, run in runs.items() if run.low > _NEARLY}
    gaining = {
        lam: ratio.value if ratio.value else last[lam].mean or 0.0  # if U diverged, the loss itself
        for lam, ratio in ratios.items()
        if ratio.value * MATTERS <= 1 and ratio.high * _NEARLY <= 1 and lam not in vetoed
    }
    if gaining:
        least = min(gaining.values())
        decision, lam = "clip", max(k for k, value in gaining.items() if value <= _NEARLY * least)
    elif decides and last[None].diverged:
        return Suggestion("unknown", None, None, basis)
    else:
        costly = [lam for lam in formula if formula[lam].value > _NEARLY or lam in vetoed]
        harmless = [lam for lam in formula if lam > max(costly, default=0)]
        if not harmless:
            return Suggestion("either", None, "raise" if given else None, basis)
        decision, lam = "either", min(harmless)
    if given is None:
        return Suggestion(decision, lam, None, basis)
    if ratios[lam].value:
        keep = ratios[given].value <= MATTERS * max(ratios[lam].value, decision == "either")
    else:
        keep = gaining.get(given, math.inf) <= MATTERS * gaining[lam]
    keep = given == lam or (keep and given not in vetoed) or (decision == "either" and given > lam)
    return Suggestion(decision, lam, "keep" if keep else "raise" if given < lam else "lower", basis)
