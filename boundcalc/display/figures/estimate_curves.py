"""Simulated values of each method, with their intervals as bands."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from boundcalc.base.typedefs import Array
from boundcalc.display.figures.canvas import colour, plain_ticks, tick_label
from theorems.methods import Method

_HUES = {Method.U: 1, Method.WG: 0, Method.NC: 2, Method.DC: 3}
_MARKERS = {Method.U: "o", Method.WG: "s", Method.NC: "^", Method.DC: "D"}


class EstimateCurve(NamedTuple):
    """``rows`` hold x, an estimate and its interval's ends, with nan for what is unknown."""

    method: Method
    rows: Array
    style: dict[str, Any]


def method_style(method: Method, line_width: float) -> dict[str, Any]:
    """U's markers are larger, so that they show where a clipped method coincides with it."""
    size = (2.2 if method.clips else 4) * line_width
    return {
        "color": colour(_HUES[method]),
        "marker": _MARKERS[method],
        "ms": size,
        "lw": line_width,
    }


def draw_estimates(ax: Axes, curves: Sequence[EstimateCurve], line_width: float) -> list[Line2D]:
    """A band runs off the axes on a side where the trials give its interval no end."""
    values = np.concatenate([each.rows[:, 1:].ravel() for each in curves])
    values = values[np.isfinite(values)]
    ax.set_xscale("log")
    if values.size and 0 < 10 * values.min() < values.max():
        ax.set_yscale("log")
    else:  # what varies less than tenfold, or reaches 0, reads better on a linear axis
        ax.yaxis.set_major_formatter(tick_label)
    lines = []
    for method, rows, style in curves:
        lines += ax.plot(*rows[:, :2].T, **(method_style(method, line_width) | style))
        ax.update_datalim(np.c_[np.repeat(rows[:, 0], 3), rows[:, 1:].ravel()])
    ax.autoscale_view()
    bottom, top = ax.set_ylim(ax.get_ylim())
    for line, curve in zip(lines, curves, strict=True):
        x, middle, low, high = curve.rows.T
        ends = np.nan_to_num(low, nan=bottom), np.nan_to_num(high, nan=top)
        ax.fill_between(x, *ends, np.isfinite(middle), color=line.get_color(), alpha=0.18, lw=0)
    plain_ticks(ax)
    if ax.get_yscale() == "log":
        plain_ticks(ax, "y")
    return lines
