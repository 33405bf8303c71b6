"""A panel of curves."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from boundcalc.maps.shapes import Panel
from boundcalc.plots.canvas import COLOURS, GREY, SMALL, STAR
from boundcalc.plots.labels import Labeller, fractions, lay_axis

_DASHES = ("--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), "--", "--")
_SOLID = ("-", "-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), "-")


def _style(style: str, hue: int) -> dict[str, Any]:
    """Dashes differ too, so that the curves survive a print in grey."""
    styles: dict[str, dict[str, Any]] = {
        "main": {"linewidth": 2, "linestyle": _SOLID[hue]},
        "part": {"linewidth": 1.3, "linestyle": _DASHES[hue], "zorder": 3},
        "faint": {"linewidth": 1, "color": GREY, "zorder": 1},
        "points": {"linestyle": "", "marker": "o", "markeredgecolor": "black", "clip_on": False},
    }
    return {"color": COLOURS[hue], **styles[style]}


def _name_band(ax: Axes, panel: Panel) -> None:
    if panel.band is None:
        return
    labeller, x = Labeller(ax), panel.x.values
    for series in panel.series:
        labeller.avoid(np.c_[x, series.values])
    if panel.x.own is not None:
        spaced = np.geomspace if panel.y_log else np.linspace
        labeller.avoid([(panel.x.own, y) for y in spaced(*ax.get_ylim(), 200)])
    low, high = (fractions(ax, np.c_[x, each.values])[:, 1] for each in panel.series[:2])
    height = np.linspace(0, 1, 200)[:, None]
    clear = ~((height > 0.72) & (np.linspace(0, 1, x.size) < 0.42) & (ax.get_legend() is not None))
    parts = (
        (height < low) & (height < high),
        (low < height) & (height < high),
        (height > high) & (height > low),
    )
    for name, cells in zip(panel.band, parts, strict=True):
        labeller.place(name, cells & clear)


def draw(ax: Axes, panel: Panel) -> Callable[[], None]:
    """Returns the last step, which places the labels once the layout has settled."""
    x = panel.x
    lay_axis(ax, "x", x)
    ax.set(title=panel.title, ylabel=panel.y_label, yscale="log" if panel.y_log else "linear")
    if panel.y_range:
        ax.set_ylim(panel.y_range)
    for series in panel.series:
        values = (
            np.where(series.values > 0, series.values, np.nan) if panel.y_log else series.values
        )
        ax.plot(x.values, values, label=series.label, **_style(series.style, series.hue))
    if panel.band:
        low, high = (each.values for each in panel.series[:2])
        ax.fill_between(
            x.values, low, high, where=list(low <= high), color=COLOURS[2], alpha=0.2, linewidth=0
        )
    if x.own is not None and panel.own_y is not None:
        ax.plot(x.own, panel.own_y, "*", markersize=14, label="your point", **STAR)
    elif x.own is not None:
        ax.axvline(x.own, color="black", linestyle=":", linewidth=1)
    elif panel.own_y is not None:
        ax.axhline(panel.own_y, color="black", linestyle=":", linewidth=1)
    ax.grid(alpha=0.2)
    if any(series.label for series in panel.series):
        ax.legend(fontsize=SMALL, loc="upper left" if panel.band else "best")
    return lambda: _name_band(ax, panel)
