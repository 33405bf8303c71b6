"""Drawing a panel of curves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from boundcalc.display.figures.axes import mark, set_up_axis
from boundcalc.display.figures.canvas import DASHES, GREY, TEXT_HUE, colour, plain_ticks
from boundcalc.display.figures.frames import Frame
from boundcalc.display.figures.labels import LabelPlacer, axes_fractions
from boundcalc.display.figures.looks import Look
from boundcalc.display.figures.records import Curve, CurvePanel

_MAIN, _PART = (0, 0, 1, 2, 3, 4, 0), (1, 2, 3, 4, 5, 6, 1)  # the dashes of each hue
_BAND = ((1, 0.08), (2, 0.22), (0, 0.08))  # the hue and opacity below, between and above


def _style(curve: Curve, line_width: float) -> dict[str, Any]:
    """Dashes differ too, so that the curves survive a print in grey."""
    hue, rounds = curve.hue % len(_MAIN), curve.hue // len(_MAIN)
    main, part = (DASHES[(each[hue] + rounds) % len(DASHES)] for each in (_MAIN, _PART))
    styles: dict[str, dict[str, Any]] = {
        "main": {"linewidth": 1.2 * line_width, "linestyle": main},
        "solid": {"linewidth": 1.2 * line_width, "linestyle": "-"},
        "part": {"linewidth": 0.85 * line_width, "linestyle": part, "zorder": 3},
        "faint": {"linewidth": 0.7 * line_width, "linestyle": "-", "color": GREY, "zorder": 1},
        "points": {"ls": "", "marker": "o", "ms": 3.5 * line_width, "mec": "black", "mew": 0.6},
    }
    return {"color": colour(hue), "marker": "", **styles[curve.style]}


class CurveDrawing:
    """``key`` has what the legend must explain."""

    def __init__(self, frame: Frame, ax: Axes, panel: CurvePanel):
        self._ax, self._panel, x = ax, panel, panel.x
        self._placer = LabelPlacer(ax, frame.small_font)
        set_up_axis(ax, "x", x)
        ax.set(ylabel=panel.y_label, yscale="log" if panel.y_log else "linear")
        lines = []
        for curve in panel.curves:
            values = (
                np.where(curve.values > 0, curve.values, np.nan) if panel.y_log else curve.values
            )
            lines += ax.plot(x.values, values, label=curve.label, **_style(curve, frame.line_width))
        self._mark = mark(frame, ax, (x.name, panel.y_name), x.marked, panel.marked_y)
        ax.set_ylim(panel.y_range or ax.get_ylim())
        for line in lines:  # a point at an end of the x axis stays whole
            shown = np.asarray(line.get_ydata())[np.isfinite(line.get_ydata())]
            if line.get_marker() == "o" and all(map(ax.viewLim.containsy, shown)):
                line.set(clip_on=False, in_layout=False)
        if panel.y_log:
            plain_ticks(ax, "y")
        self._parts = self._tint(panel.band) if panel.band else []
        named = [line for line, curve in zip(lines, panel.curves, strict=True) if curve.label]
        if len(panel.crossings):
            ring: dict[str, Any] = {"ms": 4 * frame.line_width, "mfc": "none", "zorder": 4}
            points = np.transpose(panel.crossings)
            named += ax.plot(*points, "o", color=colour(TEXT_HUE), label="crossing", **ring)
        self.key: list[Artist] = [*named, *filter(None, [self._mark])]

    def _tint(self, names: tuple[str, str, str]) -> list[Artist]:
        ax, x = self._ax, self._panel.x.values
        low, high = (each.values for each in self._panel.curves[:2])
        bottom, top = (np.full(x.size, end) for end in ax.get_ylim())
        edges = (bottom, low), (low, np.maximum(low, high)), (high, top)
        return [
            ax.fill_between(x, a, b, fc=colour(hue), alpha=depth, label=name.replace("\n", " "))
            for name, (a, b), (hue, depth) in zip(names, edges, _BAND, strict=True)
        ]

    def label(self) -> list[Artist]:
        """Name the parts of a band, and return those that have no room for a name."""
        panel, placer, x = self._panel, self._placer, self._panel.x.values
        if panel.band is None:
            return []
        placer.restart()
        for curve in panel.curves:
            placer.avoid(np.c_[x, curve.values])
        if self._mark:
            placer.avoid_mark(self._mark)
        low, high = (
            axes_fractions(self._ax, np.c_[x, each.values])[:, 1] for each in panel.curves[:2]
        )
        height = np.linspace(0, 1, 200)[:, None]
        below, above = height < low, height > high
        places = below & ~above, ~below & ~above, above & ~below
        return [
            part
            for name, cells, part in zip(panel.band, places, self._parts, strict=True)
            if cells.any() and not placer.in_region(name, cells)
        ]


def draw_curves(
    panels: Sequence[CurvePanel],
    ax: object,
    look: Look,
    title: str,
    caption: Sequence[str],
    notes: Sequence[str] = (),
) -> Axes:
    """A whole picture of such panels, with one key. It returns the first axes."""
    frame = Frame(ax, len(panels), look)
    drawings = [CurveDrawing(frame, *each) for each in zip(frame.axes, panels, strict=True)]
    frame.grid()
    return frame.finish_panels([each.title for each in panels], drawings, title, caption, notes)
