"""Keeping panels, with all that hangs on them, inside their share of a figure.

A constrained layout does this itself. Lengths are in pixels.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from boundcalc.base.typedefs import Array

_EDGE, _BETWEEN = 0.04, 0.06  # inches
_MARGINS = ((-0.65, -0.5), (0.1, 0.3))  # inches, for the labels of axes that are on no grid


def room(ax: Axes) -> Bbox:
    """The axes and the margins that are theirs. A gap is for the labels of the axes after it."""
    figure, spec = ax.figure, ax.get_subplotspec()
    whole = figure.bbox.padded(-_EDGE * figure.dpi).get_points()
    if spec is None:
        margins = np.multiply(_MARGINS, figure.dpi)
        return Bbox(np.clip(ax.bbox.get_points() + margins, *whole))
    lows, highs = [whole[0]], [whole[1]]
    for cell in (spec, spec.get_topmost_subplotspec()):
        bottoms, tops, _, rights = cell.get_gridspec().get_grid_positions(figure)
        rows, columns = cell.rowspan, cell.colspan
        left = 0 if cell.is_first_col() else rights[columns[0] - 1] + 0.01
        right = 1 if cell.is_last_col() else rights[columns[-1]]
        top = 1 if cell.is_first_row() else 0.7 * tops[rows[0]] + 0.3 * bottoms[rows[0] - 1]
        bottom = 0 if cell.is_last_row() else 0.6 * tops[rows[-1] + 1] + 0.4 * bottoms[rows[-1]]
        low, high = figure.transSubfigure.transform([(left, bottom), (right, top)])
        lows.append(low)
        highs.append(high)
    return Bbox([np.max(lows, axis=0), np.min(highs, axis=0)])


def outline(ax: Axes) -> Bbox:
    """The axes with their ticks and labels, however long those are."""
    return ax.get_tightbbox(for_layout_only=True) or ax.bbox


def _boxes(line: Sequence[Axes], cell: Bbox, limits: Bbox, stacked: bool) -> list[Array]:
    """Equal boxes that fill as much of the cell as leaves their labels within the limits."""
    along, across = int(stacked), int(not stacked)
    line = line[::-1] if stacked else line
    margins = np.array([abs(outline(ax).get_points() - ax.bbox.get_points()) for ax in line])
    before, after = margins[:, 0], margins[:, 1]
    low, high = np.maximum(cell.min, limits.min + before), np.minimum(cell.max, limits.max - after)
    gaps = [*(after[:-1, along] + before[1:, along] + _BETWEEN * line[0].figure.dpi), 0]
    corner, size = np.empty(2), np.empty(2)
    corner[along], corner[across] = low[0, along], low[:, across].max()
    size[along] = (high[-1, along] - corner[along] - sum(gaps)) / len(line)
    size[across] = high[:, across].min() - corner[across]
    size = np.maximum(size, cell.size / (4 * len(line)))  # a room that is too small overflows
    boxes = []
    for gap in gaps:
        boxes.append(np.array([corner, corner + size]))
        corner[along] += size[along] + gap
    return boxes[::-1] if stacked else boxes


class Slot:
    """The place of one of the user's axes, which one panel or a line of panels fills."""

    def __init__(self, ax: Axes, count: int = 1):
        self.limits, self._cell = room(ax), ax.bbox.frozen()
        self._spec = ax.get_subplotspec()
        self.stacked = count > 1 and self.limits.height > 1.1 * self.limits.width
        self.panels = [ax]
        figure, current = ax.figure, ax.figure.gca()
        for _ in range(1, count):
            place = self._spec or ax.get_position()
            add = figure.add_subplot if self._spec else figure.add_axes
            self.panels.append(add(place, axes_class=type(ax)))
        figure.sca(current)
        self._divide(None)

    def _divide(self, gap: float | None) -> None:
        if self._spec and (count := len(self.panels)) > 1:
            shape = (count, 1) if self.stacked else (1, count)
            cells = self._spec.subgridspec(*shape, wspace=gap, hspace=gap)
            for index, ax in enumerate(self.panels):
                ax.set_subplotspec(cells[index])

    def fit(self) -> None:
        """Shrink the panels no more than is needed, and leave all other axes where they are."""
        boxes = _boxes(self.panels, self._cell, self.limits, self.stacked)
        if len(boxes) > 1:  # the grid keeps the gap, for a later tight_layout
            corners = np.array(boxes)[:, :, int(self.stacked)]
            self._divide(abs(np.diff(corners[:, 0])).max() / np.ptp(corners[0]) - 1)
        for ax, box in zip(self.panels, boxes, strict=True):
            ax.set_position(Bbox(box).transformed(ax.figure.transSubfigure.inverted()))
            ax.set_in_layout(True)
