"""The table of thresholds: what each would have done to the logged steps, and its gain."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from boundcalc.base.rounding import DOWN, NEAREST, UP, format_number, format_roughly, rounded
from boundcalc.base.typedefs import Array
from boundcalc.features.fit.noise_sample import Effect, Speedup

USUAL_DEFAULT = 1.0  # the default of most training code
PERCENTILES = (50, 90, 99, 99.9)
_CHUNK = 2**20


@dataclass(frozen=True)
class Threshold:
    """``clipped`` of all the norms exceed ``lam``, and ``share_removed`` of their sum is above it.

    The other figures leave out the warm-up. ``share_settled`` of those steps are clipped, which
    multiplies their mean length by ``step_factor``. ``worth`` is the gain at best. If the large
    gradients all point one way, the gain at the horizon is ``worst_worth``, and it falls below 1
    after ``safe_steps``, which is ``None`` for never. ``given`` marks your own threshold.
    """

    lam: float
    clipped: int
    share_clipped: float
    share_removed: float
    share_settled: float
    step_factor: float
    worth: Speedup
    given: bool = False
    worst_worth: float = 1.0
    safe_steps: float | None = None


def table_row(norms: Array, effect: Effect, horizon: int, given: bool) -> Threshold:
    chunks = (norms[start : start + _CHUNK] for start in range(0, norms.size, _CHUNK))
    excess = sum(np.maximum(chunk - effect.lam, 0).sum() for chunk in chunks)
    clipped = int(np.count_nonzero(norms > effect.lam))
    return Threshold(
        lam=effect.lam,
        clipped=clipped,
        share_clipped=clipped / norms.size,
        share_removed=float(excess / norms.sum()) if clipped else 0.0,
        share_settled=effect.share,
        step_factor=effect.step_factor,
        worth=effect.worth,
        given=given,
        worst_worth=effect.worst(horizon),
        safe_steps=effect.safe_steps,
    )


def percentiles(norms: Array) -> dict[str, float]:
    values = np.percentile(norms, PERCENTILES)
    return {f"{level:g}": float(value) for level, value in zip(PERCENTILES, values, strict=True)}


def table_thresholds(levels: dict[str, float], *wanted: float | None) -> list[float]:
    """The wanted thresholds, the usual default, and round ones at the percentiles."""
    chosen = {float(rounded(value, UP, 2)) for value in levels.values() if value > 0}
    return sorted({*chosen, USUAL_DEFAULT, *filter(None, wanted)})


def percent(share: float) -> str:
    """A share that reads as 0% or 100% only if it is."""
    return format_number(100 * share, 3, DOWN if share > 0.999 else NEAREST) + "%"


def format_gain(gain: float) -> str:
    return f"{gain:.2f}" if 0.1 <= gain < 10 else format_roughly(gain)


def format_range(worth: Speedup) -> str:
    """Both limits, or one figure where they print alike."""
    return " to ".join(dict.fromkeys(map(format_gain, (worth.low, worth.high))))
