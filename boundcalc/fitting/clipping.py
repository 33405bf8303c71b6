"""What a threshold would have done to the logged steps. This is counting, and needs no theory."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from boundcalc.base.rounding import DOWN, NEAREST, UP, brief, rounded
from boundcalc.base.typedefs import Array

CUSTOMARY = 1.0  # the default of most training code
PERCENTILES = (50, 90, 99, 99.9)
_CHUNK = 2**20


@dataclass(frozen=True)
class Threshold:
    """``clipped`` norms exceed ``lam``. ``share_removed`` is their excess over the sum of all."""

    lam: float
    clipped: int
    share_clipped: float
    share_removed: float
    given: bool = False


def effect(norms: Array, lam: float, given: bool = False) -> Threshold:
    chunks = (norms[start : start + _CHUNK] for start in range(0, norms.size, _CHUNK))
    excess = sum(np.maximum(chunk - lam, 0).sum() for chunk in chunks)
    clipped = int(np.count_nonzero(norms > lam))
    removed = float(excess / norms.sum()) if clipped else 0.0
    return Threshold(lam, clipped, clipped / norms.size, removed, given)


def percentiles(norms: Array) -> dict[str, float]:
    values = np.percentile(norms, PERCENTILES)
    return {f"{level:g}": float(value) for level, value in zip(PERCENTILES, values, strict=True)}


def thresholds(norms: Array, levels: dict[str, float], lam: float | None) -> list[Threshold]:
    """The effects of the user's threshold, the customary one, and round ones at the percentiles."""
    chosen = {float(rounded(value, UP, 2)) for value in levels.values() if value > 0}
    chosen |= {CUSTOMARY, lam or CUSTOMARY}
    return [effect(norms, each, each == lam) for each in sorted(chosen)]


def percent(share: float) -> str:
    """A share that reads as 0% or 100% only if it is."""
    return brief(100 * share, 3, DOWN if share > 0.999 else NEAREST) + "%"
