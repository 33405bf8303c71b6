"""Placing labels inside a panel, where they touch no line and no other label."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.text import Text
from numpy.typing import ArrayLike

from boundcalc.base.typedefs import Array
from boundcalc.display.figures.canvas import size_in_inches
from boundcalc.display.figures.figure_text import sizes_from

_CELLS = 120  # along each side of the axes
_STAR_CLEARANCE = 0.2  # inches between the star and any label but its own


def axes_fractions(ax: Axes, points: ArrayLike) -> Array:
    """Data points as shares of the axes' width and height."""
    return np.asarray(ax.transAxes.inverted().transform(ax.transData.transform(points)))


def _cells_along(places: Array) -> Array:
    """The cells that a line passes through, in order, as columns and rows."""
    places = np.clip(places[np.isfinite(places).all(axis=1)], -1, 2) * _CELLS
    if not len(places):
        return places.astype(int)
    along = np.r_[0, np.abs(np.diff(places, axis=0)).max(axis=1).cumsum()]
    steps = np.union1d(along, np.arange(0, along[-1], 0.5))
    cells = np.column_stack([np.interp(steps, along, each) for each in places.T])
    inside = cells[(abs(cells - _CELLS / 2) <= _CELLS / 2 + 1e-6).all(axis=1)]
    return np.clip(inside, 0, _CELLS - 1).astype(int)


def _clear_boxes(free: Array, width: int, height: int) -> Array:
    """The cells on which a box of these half sizes can be centred, by a summed-area table."""
    sums = np.pad(~free, ((height + 1, height), (width + 1, width)), constant_values=True)
    sums, a, b = sums.cumsum(0).cumsum(1), 2 * height + 1, 2 * width + 1
    return np.asarray(sums[a:, b:] - sums[:-a, b:] - sums[a:, :-b] + sums[:-a, :-b] == 0)


class LabelPlacer:
    """Places labels on one panel. Each method that places one returns False if it fits nowhere.

    The panel is cut into a raster of cells, and those under a line or a label are occupied. A
    label is tried in one form and font size after another, until a box of its size is free.
    """

    def __init__(self, ax: Axes, size: float):
        self._ax, self._size, self._minor = ax, size, sizes_from(size)[:2][-1]
        self._texts: list[Text] = []
        self.restart()

    def restart(self) -> None:
        while self._texts:
            self._texts.pop().remove()
        self._lines = np.zeros((_CELLS, _CELLS), int)  # how many pass through each cell
        self._taken = np.zeros((_CELLS, _CELLS), bool)

    def _cells(self, width: float, height: float) -> Array:
        """Inches as numbers of cells."""
        return np.ceil(np.divide((width, height), size_in_inches(self._ax)) * _CELLS).astype(int)

    def _covered(self, points: ArrayLike) -> Array:
        cells = np.zeros((_CELLS, _CELLS), bool)
        columns, rows = _cells_along(axes_fractions(self._ax, points)).T
        cells[rows, columns] = True
        return cells

    def _take(self, centre: ArrayLike, half: ArrayLike) -> None:
        (left, low), (right, high) = np.maximum(np.subtract(centre, half), 0), np.add(centre, half)
        self._taken[low : high + 1, left : right + 1] = True

    def avoid(self, points: ArrayLike) -> None:
        """Keep clear of the line through some data points."""
        self._lines += self._covered(points)

    def avoid_mark(self, line: Line2D) -> None:
        """Keep clear of what ``mark`` drew."""
        pixels = line.get_transform().transform(line.get_xydata())
        points = self._ax.transData.inverted().transform(pixels)
        if len(points) > 1:
            self.avoid(points)
        for centre in _cells_along(axes_fractions(self._ax, points)) if len(points) == 1 else []:
            self._take(centre, self._cells(_STAR_CLEARANCE, _STAR_CLEARANCE * 0.75))

    def _candidates(
        self, forms: list[tuple[str, int]], size: float, style: dict[str, Any]
    ) -> Iterator[tuple[Text, Array]]:
        """A label in each form and size, with its half sizes in cells, until one is kept."""
        style = {"ha": "center", "va": "center", "in_layout": False, "zorder": 6, **style}
        for (words, turn), points in product(dict.fromkeys(forms), sizes_from(size)):
            text = self._ax.text(*self._ax.viewLim.min, words, size=points, rotation=turn, **style)
            self._texts.append(text)
            extent = np.divide(text.get_window_extent().size, self._ax.figure.dpi)
            yield text, self._cells(*(0.52 * extent + 0.015))
            self._texts.pop().remove()

    def _keep(self, text: Text, centre: Array, half: Array) -> bool:
        pixels = self._ax.transAxes.transform((centre + 0.5) / _CELLS)
        text.set_position(tuple(self._ax.transData.inverted().transform(pixels)))
        self._take(centre, half)
        return True

    def beside_star(self, star: Line2D, **style: Any) -> bool:
        """The star's own label, with no line between them. Call it before ``avoid_mark``."""
        at, free = _cells_along(axes_fractions(self._ax, star.get_xydata()))[0], self._lines == 0
        radius = self._cells(*[star.get_markersize() / 144] * 2)
        sides = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)]
        forms = [(str(star.get_label()), turn) for turn in (0, 90)]
        for text, half in self._candidates(forms, self._minor, style):
            clear = _clear_boxes(free, *half)
            for side in sides:
                centre = at + side * (half + radius // np.abs(side).sum())
                columns, rows = _cells_along((np.array([at, centre]) + 0.5) / _CELLS).T
                within = ((centre >= 0) & (centre < _CELLS)).all()
                if within and clear[centre[1], centre[0]] and free[rows, columns].all():
                    return self._keep(text, centre, half)
        return False

    def on_curve(self, words: str, points: Array, *, minor: bool = False, **style: Any) -> bool:
        """A curve's label, on it and on no other line, as near to its middle as may be."""
        cells = _cells_along(axes_fractions(self._ax, points))
        cells = cells[np.argsort(abs(np.arange(len(cells)) - len(cells) / 2))]
        free = (self._lines <= self._covered(points)) & ~self._taken
        size = sizes_from(self._size)[:4][-1] if minor else self._minor
        for text, half in self._candidates([(words, 0)], size, style):
            half += 1  # for its frame
            if (clear := _clear_boxes(free, *half)[cells[:, 1], cells[:, 0]]).any():
                return self._keep(text, cells[clear.argmax()], half)
        return False

    def in_region(self, words: str, cells: Array, **style: Any) -> bool:
        """A region's label, where its margin is widest. ``cells`` covers the axes evenly."""
        rows, columns = (np.linspace(0, n - 1, _CELLS).round().astype(int) for n in cells.shape)
        free = cells[np.ix_(rows, columns)] & (self._lines == 0) & ~self._taken
        line = words.replace("\n", " ")
        forms = [(words, 0), (line, 0), (line, 90), (words, 90)]
        for text, half in self._candidates(forms, self._size, style):
            places: Array = np.empty((0, 2))
            margin = 0
            while (clear := _clear_boxes(free, *(half + margin))).any():
                places, margin = np.argwhere(clear)[:, ::-1], margin + 2
            if places.size:
                middle = np.abs(places - places.mean(axis=0)).sum(axis=1).argmin()
                return self._keep(text, places[middle], half)
        return False
