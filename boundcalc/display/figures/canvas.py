"""Figures, panels and colours that every picture shares."""

from __future__ import annotations

import io
import os
import threading
from typing import Any

import numpy as np
from matplotlib import rc_context, rcParams, rcParamsDefault, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from boundcalc.base.errors import InputError
from boundcalc.display.figures.figure_text import math_number
from boundcalc.display.figures.looks import Look

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
TEXT_HUE = len(COLOURS)  # the palette's index for the style's text colour
GREY = "#8c8c8c"
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (2, 3)), (0, (1, 3)))
STAR: dict[str, Any] = {
    "marker": "*",
    "linestyle": "",
    "color": "white",
    "markeredgecolor": "black",
    "markeredgewidth": 0.8,
    "zorder": 5,
}
_SAVING = threading.Lock()


class OwnFigure(Figure):
    """A figure whose files have TrueType fonts, since publishers refuse the usual Type 3."""

    def savefig(self, fname: Any, **options: Any) -> None:
        # PdfPages embeds its fonts when it closes, and its pages must agree with that setting.
        one_file = isinstance(fname, str | os.PathLike) or hasattr(fname, "write")
        with _SAVING, rc_context({"pdf.fonttype": 42, "ps.fonttype": 42} if one_file else {}):
            super().savefig(fname, **options)


class _NotebookAxes(Axes):
    """Axes that show their figure in a notebook, which pyplot would otherwise have to do."""

    def _repr_png_(self) -> bytes:
        buffer, figure = io.BytesIO(), root_figure(self)
        figure.savefig(
            buffer, format="png", dpi=figure.dpi * (1 if figure.get_figwidth() > 5 else 1.5)
        )
        return buffer.getvalue()


def own_axes(size: tuple[float, float]) -> Axes:
    """Axes on a new figure, outside pyplot."""
    figure = OwnFigure(figsize=size, layout="constrained")
    FigureCanvasAgg(figure)  # it keeps one renderer, which remembers the formulas that it has set
    return figure.add_subplot(axes_class=_NotebookAxes)


def root_figure(ax: Axes) -> Figure:
    figure: Any = ax.figure
    return figure.figure


def given_axes(ax: object, look: Look | None = None) -> list[Axes]:
    """The user's axes as a list, which is empty for none."""
    given = [] if ax is None else list(np.ravel(np.asarray(ax, object)))
    if not all(isinstance(each, Axes) for each in given):
        raise InputError(f"ax must be matplotlib axes or a list of them, not {type(ax).__name__}")
    if given and look and look.size:
        raise InputError("size is for a new figure, and ax already has one; give one of them")
    return given


def colour(hue: int) -> ColorType:
    """From the style's own cycle, if the user has set one that is long enough."""
    cycle = rcParams["axes.prop_cycle"]
    theirs = [] if cycle == rcParamsDefault["axes.prop_cycle"] else cycle.by_key().get("color", [])
    return [*(theirs[:TEXT_HUE] if len(theirs) >= TEXT_HUE else COLOURS), rcParams["text.color"]][
        hue
    ]


def tick_label(value: float, position: float) -> str:
    return f"${math_number(value)}$"


def plain_ticks(ax: Axes, side: str = "x") -> None:
    """On a short logarithmic axis, a few plain numbers in place of crowded powers of ten."""
    axis: Axis = getattr(ax, f"{side}axis")
    low, high = axis.get_view_interval()
    axis.set_minor_formatter(ticker.NullFormatter())
    if high < 30 * low:
        axis.set_major_locator(
            ticker.MaxNLocator(5) if high < 4 * low else ticker.LogLocator(subs=(1, 2, 5))
        )
        axis.set_major_formatter(tick_label)


def size_in_inches(ax: Axes) -> tuple[float, float]:
    box, dpi = ax.get_window_extent(), ax.figure.dpi
    return box.width / dpi, box.height / dpi
