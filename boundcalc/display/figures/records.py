"""What a panel of curves holds before it is drawn. It does not load matplotlib."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from boundcalc.base.typedefs import Array


def spaced(ends: tuple[float, float], count: int, log: bool) -> Array:
    """Evenly spaced values. Linear ones are rounded, so that a p meant to be 2 is exactly 2."""
    return np.geomspace(*ends, count) if log else np.linspace(*ends, count).round(12)


@dataclass(frozen=True)
class Axis:
    """A symbol's values along an axis. ``marked`` is the user's own value of it.

    ``label`` replaces the text that the symbol's name would give.
    """

    name: str
    values: Array
    log: bool = True
    marked: float | None = None
    label: str = ""

    def subdivided(self) -> Axis:
        ends = self.values[0], self.values[-1]
        return replace(self, values=spaced(ends, 2 * self.values.size - 1, self.log))


@dataclass(frozen=True)
class Curve:
    """``hue`` indexes the palette, and with it the dashes.

    ``style`` is "main" or "solid" (thick), "part" (thin), "faint" (grey) or "points".
    """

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
    crossings: Sequence[tuple[float, float]] = ()  # points where two curves meet
