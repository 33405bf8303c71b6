"""A panel of regions, with their boundaries and the user's own point."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from boundcalc.base.typedefs import Array
from boundcalc.display.figures.axes import mark, set_up_axis
from boundcalc.display.figures.canvas import DASHES
from boundcalc.display.figures.frames import Frame
from boundcalc.display.figures.labels import LabelPlacer
from boundcalc.features.maps.figure.colour_scale import RatioScale, ratio_text, region_colour
from boundcalc.features.maps.result import Boundary, Ratio, Region, RegionPanel

_HALO = {"color": "black", "path_effects": [patheffects.withStroke(linewidth=2.5, foreground="w")]}
_FRAMED: dict[str, Any] = {
    "color": "k",
    "bbox": {"boxstyle": "round,pad=0.15", "fc": "w", "ec": "k", "lw": 0.5},
}
_CONTOUR: dict[str, Any] = {"colors": "#444444", "linestyles": "solid"}
_ON_CONTOUR = {
    "color": "k",
    "bbox": {"boxstyle": "round,pad=0.1", "fc": "w", "lw": 0, "alpha": 0.8},
}
_HATCH = "#b0b0b0"


def _paint(ax: Axes, colours: Array) -> None:
    """Cells are evenly spaced on the page, so they are an image in the axes' scaled units."""
    low, high = ax.transScale.transform(ax.viewLim.get_points())
    half = (high - low) / (2 * np.array(colours.shape[1::-1]) - 2)
    (left, bottom), (right, top) = low - half, high + half
    image = AxesImage(ax, interpolation="bilinear", origin="lower")
    image.set(data=colours, extent=(left, right, bottom, top), in_layout=False)
    image.set(transform=ax.transLimits + ax.transAxes, clip_path=ax.patch)
    ax.add_image(image)


def _swatch(region: Region) -> Patch:
    label, colour = region.label.replace("\n", " "), region_colour(region.tint)
    return Patch(fc=colour, ec="gray", hatch=region.hatch * 2, label=label)


class RegionDrawing:
    """``key`` has what the legend must explain. A panel with a ratio needs a ``scale``."""

    def __init__(self, frame: Frame, ax: Axes, panel: RegionPanel, scale: RatioScale | None):
        self._ax, self._panel = ax, panel
        self._placer = LabelPlacer(ax, frame.small_font / 0.9)
        set_up_axis(ax, "x", panel.x)
        set_up_axis(ax, "y", panel.y)
        self._regions = [region for region in panel.regions if region.cells.any()]
        colours = np.ones((*panel.regions[0].cells.shape, 4))
        for region in self._regions:
            colours[region.cells & (not region.hatch)] = region_colour(region.tint)
        _paint(ax, colours)
        self._bands = np.zeros(colours.shape[:2], int)
        self._contours: dict[str, list[Array]] = {}
        if panel.ratio and scale:
            self._shade(panel.ratio, scale, 0.35 * frame.line_width)
        for region in self._regions:
            if region.hatch:
                grid = panel.x.values, panel.y.values, region.cells
                marks = ax.contourf(*grid, [0.5, 2], colors="none", hatches=[region.hatch])
                marks.set(edgecolor=_HATCH, linewidth=0)
        self._curves = [self._trace(each, 0.85 * frame.line_width) for each in panel.boundaries]
        self._mark = mark(frame, ax, (panel.x.name, panel.y.name), panel.x.marked, panel.y.marked)
        self._starred = None not in (panel.x.marked, panel.y.marked)
        self.key: list[Artist] = [self._mark] if self._mark and not self._starred else []

    def _shade(self, ratio: Ratio, scale: RatioScale, width: float) -> None:
        """Bands of colour with contours between them. A cell with no ratio keeps its region's."""
        values = np.clip(ratio.values, scale.edges[0], scale.edges[-1])
        if not ratio.tie:
            values[values == 0] = np.nan  # an exact tie belongs to neither band
        grid = self._panel.x.values, self._panel.y.values, values
        self._bands = np.searchsorted(scale.edges, values)
        if np.isfinite(values).any():
            self._ax.contourf(*grid, scale.edges, colors=scale.colours)
        for level in scale.contours:
            if (values < level).any() and (values > level).any():
                lines = self._ax.contour(*grid, [level], linewidths=width, **_CONTOUR)
                lines.set_gid(f"contour {level:g}")
                self._contours[ratio_text(level)] = [p for p in lines.allsegs[0] if len(p)]

    def _trace(self, boundary: Boundary, width: float) -> tuple[Line2D, list[Array]]:
        """A boundary's entry for the key, and its pieces."""
        dashes, field, panel = DASHES[boundary.dashes], boundary.field, self._panel
        entry = Line2D([], [], color="black", linewidth=width, ls=dashes, label=boundary.label)
        if not np.nanmin(field, initial=0) < 0 < np.nanmax(field, initial=0):
            return entry, []
        grid = panel.x.values, panel.y.values, field
        lines = self._ax.contour(*grid, [0], colors="black", linewidths=width, linestyles=[dashes])
        return entry, [piece for piece in lines.allsegs[0] if len(piece)]

    def label(self) -> list[Artist]:
        """Name all that has room for a name, and return the rest."""
        placer, left = self._placer, list[Artist]()
        placer.restart()
        for _, pieces in self._curves:
            for piece in pieces:
                placer.avoid(piece)
        if self._mark:
            if self._starred and not placer.beside_star(self._mark, **_HALO):
                left.append(self._mark)
            placer.avoid_mark(self._mark)
        for entry, pieces in self._curves:
            if not (name := str(entry.get_label())) or not pieces:
                continue
            if self._panel.crowded or not placer.on_curve(name, max(pieces, key=len), **_FRAMED):
                left.append(entry)
        style = _HALO if self._panel.ratio else {"color": "black"}
        for region in self._regions:
            bands = self._bands[region.cells]  # a label between two contours reads best
            places = region.cells & (self._bands == np.bincount(bands).argmax()), region.cells
            if region.label and not any(placer.in_region(region.label, p, **style) for p in places):
                left.append(_swatch(region))
        for piece in (piece for pieces in self._contours.values() for piece in pieces):
            placer.avoid(piece)
        for name, pieces in self._contours.items():  # the colour bar names those that do not fit
            if pieces:
                placer.on_curve(name, max(pieces, key=len), minor=True, **_ON_CONTOUR)
        return left
