"""``bc.regime_map``."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes

from boundcalc.maps.kinds import compute
from boundcalc.plots import canvas
from boundcalc.plots.map_figure import draw


def regime_map(kind: str, /, *, ax: Any = None, constants: str = "explicit", **values: Any) -> Axes:
    """Draw a map, and return its first axes. docs/maps.md describes the kinds and their options.

    ``kind`` is gaussian-dominance, accuracy, samples, threshold-window, terms, variance or
    tightness. Symbols are fixed inputs, and a value for an axis's own symbol is marked. ``x`` and
    ``y`` choose the axes of a region map; ``x_range`` and ``y_range`` take pairs.

    Without ``ax`` it makes a figure of its own, outside pyplot: save it with
    ``axes.figure.savefig``. A map of several panels takes a list of axes, or divides one.
    """
    canvas.checked(ax)
    return draw(compute(kind, constants, values), ax)
