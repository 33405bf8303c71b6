"""A plane of regions, with their boundaries and the user's own point."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize, TwoSlopeNorm, to_rgba
from matplotlib.image import AxesImage
from matplotlib.patches import Patch

from boundcalc.base.typedefs import Array
from boundcalc.maps.shapes import Plane
from boundcalc.plots.canvas import SMALL, STAR
from boundcalc.plots.labels import Labeller, fractions, lay_axis, typeset

_SCALE = colormaps["PuOr"]  # orange for U and purple for clipping; safe for colour-blind readers
_BLANK = "#dddddd"
_HALO = [patheffects.withStroke(linewidth=2.5, foreground="white")]


def _colour(lean: float | None) -> tuple[float, float, float, float]:
    if lean is None:
        return to_rgba(_BLANK)
    return _SCALE(0.5 - lean * (0.2 if lean < 0 else 0.21))


def _paint(ax: Axes, cells: Array, **style: Any) -> AxesImage:
    """Cells are evenly spaced on the page, so they are an image over the axes."""
    reach = 0.5 / (len(cells) - 1)
    limits = ax.get_xlim(), ax.get_ylim()
    image = ax.imshow(
        cells, origin="lower", aspect="auto", extent=(1, 2, 1, 2), interpolation="bilinear", **style
    )
    image.set_transform(ax.transAxes)
    image.set_extent((-reach, 1 + reach, -reach, 1 + reach))
    ax.set(xlim=limits[0], ylim=limits[1])
    return image


def _ticks(reach: float) -> list[float]:
    """A few round ratios, as logarithms, up to ``reach``."""
    if reach >= 2:
        step = math.ceil(reach / 4)
        return list(range(step, int(reach) + 1, step))
    ratios = (1.5, 2, 3) if reach > 0.2 else (1.1, 1.25, 1.5)
    if reach > 0.7:
        return [math.log10(each) for each in (2, 5, 10, 30) if math.log10(each) <= reach]
    return [math.log10(each) for each in ratios if math.log10(each) <= reach]


def _shade(ax: Axes, label: str, ratio: Array, even: bool) -> None:
    """An ``even`` scale keeps small ratios pale. Otherwise each half spans its own range."""
    low, high = (max(np.nanmax(side * ratio, initial=0), 0.1) for side in (-1, 1))
    tones, norm = np.linspace(-1, 1, 255), Normalize(-low, high)
    above, below = _ticks(high), _ticks(low)
    if even:
        tones = np.linspace(-low, high, 255) / max(low, high, 1)
        above, below = ([t for t in each if t > (low + high) / 12] for each in (above, below))
    else:
        norm = TwoSlopeNorm(0, -low, high)
    colours = ListedColormap(_SCALE(0.5 + 0.36 * tones)).with_extremes(bad=_BLANK)
    image = _paint(ax, ratio, cmap=colours, norm=norm)
    bar = ax.figure.colorbar(image, ax=ax, label=label, pad=0.02)
    names = [f"$1/{typeset(10**t)}$" for t in below] + [f"${typeset(10**t)}$" for t in (0, *above)]
    bar.set_ticks([-t for t in below] + [0, *above], labels=names)


def _hatch(ax: Axes, plane: Plane, ratio: Array) -> None:
    if (np.abs(ratio) <= plane.hatched).any():
        levels = [-plane.hatched, plane.hatched]
        marks = ax.contourf(
            plane.x.values, plane.y.values, ratio, levels, colors="none", hatches=["/"]
        )
        marks.set(edgecolor="#bbbbbb", linewidth=0)


def _boundary(
    ax: Axes, plane: Plane, label: str, field: Array, labeller: Labeller, share: float
) -> None:
    if not np.nanmin(field, initial=0) < 0 < np.nanmax(field, initial=0):
        return
    lines = ax.contour(plane.x.values, plane.y.values, field, [0], colors="black", linewidths=1.4)
    labeller.avoid(np.concatenate(lines.allsegs[0]))
    if label.strip():
        path = max(lines.allsegs[0], key=len)
        inner = path[(abs(fractions(ax, path) - 0.5) < 0.44).all(axis=1)]
        if len(inner):
            point = inner[np.argsort(inner[:, 1])[int(share * len(inner))]]
            box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "linewidth": 0.5}
            ax.annotate(label, point, ha="center", va="center", size=SMALL, bbox=box)
            labeller.avoid([point], (0.3, 0.12))


def _own_point(ax: Axes, plane: Plane, labeller: Labeller) -> None:
    x, y = plane.x.own, plane.y.own
    if x is not None and y is not None:
        ax.plot(x, y, "*", markersize=15, clip_on=False, **STAR)
        shift, side = (-10, "right") if fractions(ax, [(x, y)])[0, 0] > 0.75 else (10, "left")
        note = ax.annotate("your point", (x, y), (shift, 0), textcoords="offset points")
        note.set(va="center", ha=side, size=SMALL, path_effects=_HALO, zorder=5)
        labeller.avoid([(x, y)], (0.85, 0.15))
    elif x is not None:
        ax.axvline(x, color="black", linestyle=":", linewidth=1)
        labeller.avoid([(x, each) for each in plane.y.values])
    elif y is not None:
        ax.axhline(y, color="black", linestyle=":", linewidth=1)
        labeller.avoid([(each, y) for each in plane.x.values])


def draw(ax: Axes, plane: Plane) -> Callable[[], None]:
    """Returns the last step, which places the labels once the layout has settled."""
    lay_axis(ax, "x", plane.x)
    lay_axis(ax, "y", plane.y)
    present = [region for region in plane.regions if region.cells.any()]
    if plane.shade:
        _shade(ax, *plane.shade, even=bool(plane.hatched))
        if plane.hatched:
            _hatch(ax, plane, plane.shade[1])
    else:
        picture = np.ones((*plane.regions[0].cells.shape, 4))
        for region in present:
            picture[region.cells] = _colour(region.lean)
        _paint(ax, picture)

    def label() -> None:
        labeller = Labeller(ax)
        for index, (name, field) in enumerate(plane.boundaries.items()):
            share = 0.5 if len(plane.boundaries) == 1 else 0.2 + 0.17 * (index % 4)
            _boundary(ax, plane, name, field, labeller, share)
        _own_point(ax, plane, labeller)
        style = {"path_effects": _HALO} if plane.shade else {}
        patches = []
        for region in present:
            if region.label and not labeller.place(region.label, region.cells, **style):
                words = region.label.replace("\n", " ")
                hatch = "//" if plane.hatched and region.lean == 0 else ""
                patches.append(Patch(fc=_colour(region.lean), ec="black", hatch=hatch, label=words))
        if patches:
            ax.legend(handles=patches, loc="lower left", fontsize=SMALL, framealpha=1)

    return label
