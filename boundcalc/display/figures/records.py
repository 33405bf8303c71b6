"""What a panel of curves holds before it is drawn. It does not load matplotlib."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boundcalc.base.typedefs import Array


@dataclass(frozen=True)
class Axis:
    """A symbol's values along an axis. ``marked`` is the user's own value of it."""

    name: str
    values: Array
    log: bool = True
    marked: float | None = None

    @classmethod
    def between(cls, name: str, ends: Sequence[float], count: int, marked: float | None) -> Axis:
        if name == "p":  # rounded, so that a point meant to be 2 is not off by rounding
            return cls(name, np.linspace(ends[0], ends[-1], count).round(12), False, marked)
        return cls(name, np.geomspace(ends[0], ends[-1], count), True, marked)

    def subdivided(self) -> Axis:
        return Axis.between(self.name, list(self.values), 2 * self.values.size - 1, self.marked)


@dataclass(frozen=True)
class Curve:
    """``style`` is "main", "part", "faint" or "points"; ``hue`` indexes the palette."""

    label: str
    values: Array
    style: str = "main"
    hue: int = 0


@dataclass(frozen=True)
class CurvePanel:
    """``band`` shades between the first two curves, and names below, between and above."""

    title: str
    x: Axis
    y_label: str
    curves: list[Curve]
    y_log: bool = True
    y_range: tuple[float, float] | None = None
    band: tuple[str, str, str] | None = None
    marked_y: float | None = None
    y_name: str = ""  # the symbol of marked_y
