"""A value with its interval. It stands alone so that naming it loads no scipy."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Estimate:
    """A value with its interval. ``None`` stands for what the trials cannot tell."""

    estimate: float | None
    low: float | None = None
    high: float | None = None

    @classmethod
    def exactly(cls, value: float) -> Estimate:
        return cls.of(value, value, value)

    @classmethod
    def of(cls, *values: float) -> Estimate:
        return cls(*(float(value) if math.isfinite(value) else None for value in values))
