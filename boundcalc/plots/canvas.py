"""Figures, panels, colours and captions that every picture shares."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from boundcalc.base.errors import InputError

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#8c8c8c"
STAR: dict[str, Any] = {"color": "white", "markeredgecolor": "black", "zorder": 5}
SMALL = 8.5  # points
_SIZES = {1: (7.0, 5.4), 2: (9.6, 4.9), 3: (11.5, 4.9)}  # inches, by the number of panels
_CHARACTER = 0.53 * SMALL / 72  # inches


class _Showing(Axes):
    """Axes that show their figure in a notebook, which pyplot would otherwise have to do."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        root_figure(self).savefig(buffer, format="png", dpi=90)
        return buffer.getvalue()


def root_figure(ax: Axes) -> Figure:
    figure: Any = ax.figure
    return figure.figure


def _split(ax: Axes, count: int) -> list[Axes]:
    """Further panels take their room from the axes, as a colour bar does."""
    figure: Any = ax.figure
    if (spec := ax.get_subplotspec()) is not None:
        cells = spec.subgridspec(
            1, count, wspace=None if root_figure(ax).get_constrained_layout() else 0.45
        )
        ax.set_subplotspec(cells[0])
        return [ax, *(figure.add_subplot(cells[k]) for k in range(1, count))]
    left, bottom, width, height = ax.get_position().bounds
    boxes = [
        (left + k * width / (count - 0.3), bottom, 0.7 * width / (count - 0.3), height)
        for k in range(count)
    ]
    ax.set_position(boxes[0])
    return [ax, *map(figure.add_axes, boxes[1:])]


def checked(ax: object) -> list[Axes]:
    """The user's axes as a list, which is empty for none."""
    given = [] if ax is None else list(np.ravel(np.asarray(ax, object)))
    if not all(isinstance(each, Axes) for each in given):
        raise InputError(f"ax must be matplotlib axes or a list of them, not {type(ax).__name__}")
    return given


def panels(ax: object, count: int) -> list[Axes]:
    given = checked(ax)
    if not given:
        figure = Figure(figsize=_SIZES[count], layout="constrained")
        return [figure.add_subplot(1, count, k + 1, axes_class=_Showing) for k in range(count)]
    if len(given) not in (1, count):
        raise InputError(f"this picture has {count} panels; give one axes or {count}")
    return given if len(given) == count else _split(given[0], count)


def plain_ticks(ax: Axes) -> None:
    """On a short logarithmic x axis, a few plain numbers in place of crowded powers of ten."""
    low, high = ax.get_xlim()
    if high < 30 * low:
        ax.xaxis.set_major_locator(
            ticker.MaxNLocator(5) if high < 4 * low else ticker.LogLocator(subs=(1, 2, 5))
        )
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def inches(ax: Axes) -> tuple[float, float]:
    box, dpi = ax.get_window_extent(), ax.figure.dpi
    return box.width / dpi, box.height / dpi


def _wrapped(lines: Sequence[str], width: float) -> str:
    """Lines that fit. A formula has no spaces, and counts at about its typeset length."""
    rows: list[str] = []
    for line in lines:
        used = width
        for word in line.split():
            plain = re.sub(r"\\[a-z]+", "x", word)
            size = (
                len(plain.translate(dict.fromkeys(map(ord, "${}_^")))) + 1 + 2 * word.count("=")
            ) * _CHARACTER
            if used + size > width:
                rows.append(word)
                used = size
            else:
                rows[-1] += f" {word}"
                used += size
    return "\n".join(rows)


def _make_room(axes: Sequence[Axes], height: float) -> None:
    """Raise the axes' bottom edge by some inches, where no layout engine will."""
    bars = [image.colorbar.ax for each in axes for image in each.images if image.colorbar]
    for each in (*axes, *bars):
        left, bottom, width, tall = each.get_position(original=True).bounds
        lift = min(height / inches(each)[1], 0.4) * tall
        each.set_position((left, bottom + lift, width, tall - lift))
        each.set_in_layout(True)


def annotate(axes: Sequence[Axes], title: str, caption: Sequence[str]) -> None:
    """A title and a caption: on our own figure, or else within the room of the user's axes."""
    first, figure = axes[0], root_figure(axes[0])
    style: dict[str, Any] = {"fontsize": SMALL, "color": "#333333", "ha": "left"}
    if len(axes) == 1:
        first.set_title(title)
    if isinstance(first, _Showing):
        if len(axes) > 1:
            figure.suptitle(title)
        figure.supxlabel(_wrapped(caption, figure.get_figwidth() - 0.3), x=0.015, **style)
    else:
        text = _wrapped(caption, max(sum(inches(each)[0] for each in axes), 1.5))
        style |= {"xycoords": ("axes fraction", first.xaxis.label), "textcoords": "offset points"}
        # The layout sees only the caption's height, so that its width squeezes no panel.
        for words, counted in ((text, False), (" \n" * text.count("\n") + " ", True)):
            first.annotate(
                words, (0, 0), (0, -6), va="top", annotation_clip=False, in_layout=counted, **style
            )
        if not figure.get_layout_engine():
            _make_room(axes, (text.count("\n") + 2) * 1.35 * SMALL / 72)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
