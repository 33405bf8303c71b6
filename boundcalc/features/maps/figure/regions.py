"""A plane of regions, with their boundaries and the user's own point."""

from __future__ import annotations

import numpy as np
from matplotlib import patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from boundcalc.base.typedefs import Array
from boundcalc.display.figures.canvas import DASHES
from boundcalc.display.figures.frames import Frame
from boundcalc.features.maps.figure import shading
from boundcalc.features.maps.figure.labels import Labeller, lay_axis, mark
from boundcalc.features.maps.result import Boundary, Plane, Region

_HALO = {"color": "black", "path_effects": [patheffects.withStroke(linewidth=2, foreground="w")]}
_FRAMED = {"color": "k", "bbox": {"boxstyle": "round,pad=0.15", "fc": "w", "ec": "k", "lw": 0.5}}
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


def _swatch(region: Region, colours: Array) -> Patch:
    """In the colour that is typical of the region as it is drawn."""
    label, typical = region.label.replace("\n", " "), np.median(colours[region.cells], axis=0)
    return Patch(fc=tuple(typical), ec="gray", hatch=region.hatch * 2, label=label)


class PlaneDrawing:
    """``key`` has what the legend must explain. A plane with a shade needs a ``scale``."""

    def __init__(self, frame: Frame, ax: Axes, plane: Plane, scale: shading.RatioScale | None):
        self._ax, self._plane = ax, plane
        self._labeller = Labeller(ax, frame.small / 0.9)
        lay_axis(ax, "x", plane.x)
        lay_axis(ax, "y", plane.y)
        self._regions = [region for region in plane.regions if region.cells.any()]
        if plane.shade and scale:
            colours = scale.colours(plane.shade[1])
        else:
            colours = np.ones((*plane.regions[0].cells.shape, 4))
            for region in self._regions:
                colours[region.cells] = shading.flat(region.lean)
        _paint(ax, colours)
        self._colours = colours
        for region in self._regions:
            if region.hatch:
                grid = plane.x.values, plane.y.values, region.cells
                marks = ax.contourf(*grid, [0.5, 2], colors="none", hatches=[region.hatch])
                marks.set(edgecolor=_HATCH, linewidth=0)
        self._curves = [self._trace(each, 0.85 * frame.stroke) for each in plane.boundaries]
        self._mark = mark(frame, ax, (plane.x.name, plane.y.name), plane.x.own, plane.y.own)
        self._starred = None not in (plane.x.own, plane.y.own)
        self.key: list[Artist] = [self._mark] if self._mark and not self._starred else []

    def _trace(self, boundary: Boundary, width: float) -> tuple[Line2D, list[Array]]:
        """A boundary's entry for the key, and its pieces."""
        dashes, field, plane = DASHES[boundary.dashes], boundary.field, self._plane
        entry = Line2D([], [], color="black", linewidth=width, ls=dashes, label=boundary.label)
        if not np.nanmin(field, initial=0) < 0 < np.nanmax(field, initial=0):
            return entry, []
        grid = plane.x.values, plane.y.values, field
        lines = self._ax.contour(*grid, [0], colors="black", linewidths=width, linestyles=[dashes])
        return entry, [piece for piece in lines.allsegs[0] if len(piece)]

    def label(self) -> list[Artist]:
        """Name all that has room for a name, and return the rest."""
        labeller, left = self._labeller, list[Artist]()
        labeller.restart()
        for _, pieces in self._curves:
            for piece in pieces:
                labeller.avoid(piece)
        if self._mark:
            if self._starred and not labeller.beside(self._mark, **_HALO):
                left.append(self._mark)
            labeller.avoid_mark(self._mark)
        for entry, pieces in self._curves:
            name = str(entry.get_label())
            if name and pieces and not labeller.on(name, max(pieces, key=len), **_FRAMED):
                left.append(entry)
        style = _HALO if self._plane.shade else {"color": "black"}
        for region in self._regions:
            if region.label and not labeller.inside(region.label, region.cells, **style):
                left.append(_swatch(region, self._colours))
        return left
