"""Keeping panels, with their labels, inside their share of a figure.

A constrained layout does this itself. Lengths are in pixels.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.gridspec import GridSpecFromSubplotSpec, SubplotSpec
from matplotlib.transforms import Bbox

from boundcalc.base.typedefs import Array

_EDGE, _BETWEEN, _TITLE = 0.04, 0.06, 0.28  # inches
_MARGINS = ((-0.65, -0.5), (0.1, _TITLE))  # inches, for the labels of axes that are on no grid


def _on_grid(figure: Any, spec: SubplotSpec) -> Array:
    """The corners of a cell with its margins, on a figure or a subfigure.

    A gap is for the y labels on its right, and for the title under it and the x labels over it.
    """
    bottoms, tops, _, rights = spec.get_gridspec().get_grid_positions(figure)
    first, last = spec.rowspan[0], spec.rowspan[-1]
    title = _TITLE * figure.dpi / figure.bbox.height
    left = 0 if spec.is_first_col() else rights[spec.colspan[0] - 1] + 0.01
    right = 1 if spec.is_last_col() else rights[spec.colspan[-1]]
    top = 1 if spec.is_first_row() else min(tops[first] + title, bottoms[first - 1])
    bottom = 0 if spec.is_last_row() else min(tops[last + 1] + title, bottoms[last])
    return np.asarray(figure.transSubfigure.transform([(left, bottom), (right, top)]))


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
    size = np.maximum(size, np.divide(cell.size, 4 * len(line)))  # too small a room overflows
    boxes = []
    for gap in gaps:
        boxes.append(np.array([corner, corner + size]))
        corner[along] += size[along] + gap
    return boxes[::-1] if stacked else boxes


class _Margins(GridSpecFromSubplotSpec):
    """A cell, cut into panels and the spaces around them.

    Unlike a position of our own, this survives a later ``tight_layout``.
    """

    def __init__(self, cell: SubplotSpec, widths: Array, heights: Array):
        super().__init__(
            len(heights), len(widths), cell, 0, 0, height_ratios=heights[::-1], width_ratios=widths
        )
        self.cell = cell


class PanelArea:
    """The place of one of the user's axes, which one panel or a line of panels fills."""

    def __init__(self, ax: Axes, count: int = 1):
        self._figure: Any = ax.figure
        self._box = ax.bbox.frozen()
        self._spec = ax.get_subplotspec() if ax.get_in_layout() else None
        if isinstance(grid := ax.get_gridspec(), _Margins) and grid.get_geometry() == (3, 3):
            self._spec = grid.cell  # an earlier picture was drawn here
        self.stacked = count > 1 and self.limits.height > 1.1 * self.limits.width
        self.panels, current = [ax], self._figure.gca()
        if count > 1 and self._spec:
            cells = self._spec.subgridspec(*((count, 1) if self.stacked else (1, count)))
            ax.set_subplotspec(cells[0])
            for index in range(1, count):
                self.panels.append(self._figure.add_subplot(cells[index], axes_class=type(ax)))
        elif count > 1:
            place = ax.get_position().bounds
            self.panels += [self._figure.add_axes(place) for _ in range(1, count)]
            ax.set_axes_locator(None)  # type: ignore[arg-type]
        self._figure.sca(current)

    @property
    def on_grid(self) -> bool:
        return self._spec is not None

    @property
    def limits(self) -> Bbox:
        """The place, with the margins that belong to it."""
        figure, spec = self._figure, self._spec
        boxes = [figure.bbox.padded(-_EDGE * figure.dpi).get_points()]
        if spec:
            boxes += [_on_grid(figure, each) for each in (spec, spec.get_topmost_subplotspec())]
        else:
            boxes.append(self._box.get_points() + np.multiply(_MARGINS, figure.dpi))
        return Bbox([np.max(boxes, axis=0)[0], np.min(boxes, axis=0)[1]])

    def fit(self) -> None:
        """Shrink the panels no more than is needed, and leave all other axes where they are."""
        to_pixels, spec = self._figure.transSubfigure, self._spec
        cell = spec.get_position(self._figure).transformed(to_pixels) if spec else self._box
        boxes = np.array(_boxes(self.panels, cell, self.limits, self.stacked))
        if not spec:
            for ax, box in zip(self.panels, boxes, strict=True):
                ax.set_position(Bbox(box).transformed(to_pixels.inverted()))
        elif not np.allclose(boxes, self.panels[0].bbox.get_points()):
            cuts = [[*np.unique(boxes[..., k]), *cell.get_points()[:, k]] for k in (0, 1)]
            grid = _Margins(spec, *(np.diff(np.sort(each)) for each in cuts))
            for index, ax in enumerate(self.panels):
                step = 2 * index + 1
                ax.set_subplotspec(grid[step, 1] if self.stacked else grid[1, step])
