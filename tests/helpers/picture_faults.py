"""What is wrong with a drawn figure, read from its artists' extents and none of our own code."""

from itertools import combinations

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.text import Text


def users_figure(size, **options):
    figure = Figure(figsize=size, **options)
    FigureCanvasAgg(figure)
    return figure


def words(figure):
    return " ".join(" ".join(each.get_text() for each in figure.findobj(Text)).split())


def _tick_labels(ruler):
    low, high = sorted(ruler.get_view_interval())
    slack = 1e-9 * np.abs([low, high])
    ticks = [*ruler.get_major_ticks(), *ruler.get_minor_ticks()]
    shown = [t for t in ticks if low - slack[0] <= (t.get_loc() or 0) <= high + slack[1]]
    return [label for each in shown for label in (each.label1, each.label2)]


def _lettering(ax):
    texts = [*ax.texts, ax.title, ax.xaxis.label, ax.yaxis.label]
    texts += [*_tick_labels(ax.xaxis), *_tick_labels(ax.yaxis)]
    return [each for each in texts if each.get_visible() and each.get_text().strip()]


def _lines(ax, *, of_ratio):
    """The contours of the ratio, which alone have a group ID, or else the boundaries."""
    lines = [each for each in ax.collections if isinstance(each, ContourSet) and not each.filled]
    return [each for each in lines if bool(each.get_gid()) == of_ratio]


def boundaries(ax):
    """The pieces of each boundary, as data points."""
    return [[p for p in each.allsegs[0] if len(p)] for each in _lines(ax, of_ratio=False)]


def contour_labels(ax):
    """Each label that lies on a contour of the ratio, with the contour's points."""
    return {
        text.get_text(): np.concatenate(each.allsegs[0])
        for each in _lines(ax, of_ratio=True)
        for text in ax.texts
        if text.get_bbox_patch() and _crosses(ax, each, text.get_window_extent())
    }


def _crosses(ax, contour, box):
    return ax.transData.transform_path(contour.get_paths()[0]).intersects_bbox(box, filled=False)


def _curves(ax):
    paths = [line.get_transform().transform_path(line.get_path()) for line in ax.lines]
    return [each for each in paths if len(each) > 1]


def faults(figure, dpi=200):
    """At another resolution than that of the layout, since files are written so."""
    figure.set_dpi(dpi)
    figure.draw_without_rendering()
    panels = [*figure.axes, *(bar for ax in figure.axes for bar in ax.child_axes)]
    texts = [*figure.texts, *(text for ax in panels for text in _lettering(ax))]
    keys = [ax.get_legend() for ax in panels if ax.get_legend()]
    boxes = {each: each.get_window_extent().padded(-0.5) for each in (*texts, *keys)}
    found = [
        f"{each} is cut off"
        for each, box in boxes.items()
        if not (figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max))
    ]
    found += [f"{a} overlaps {b}" for a, b in combinations(boxes, 2) if boxes[a].overlaps(boxes[b])]
    found += [f"{each} is too small to read" for each in texts if each.get_fontsize() < 5.99]
    found += [f"{a} overlaps {b}" for a, b in combinations(panels, 2) if a.bbox.overlaps(b.bbox)]
    for ax in panels:
        inner = [each for each in ax.texts if ax.bbox.contains(*boxes[each].min)]
        outer = [each for each in boxes if each not in inner]
        found += [f"{each} covers {ax}" for each in outer if boxes[each].overlaps(ax.bbox)]
        stars = [line.get_window_extent() for line in ax.lines if line.get_marker() == "*"]
        for text in inner:
            crossed = sum(path.intersects_bbox(boxes[text], filled=False) for path in _curves(ax))
            lines = _lines(ax, of_ratio=False)
            if framed := bool(text.get_bbox_patch()):  # it names the one curve that it is on
                lines += _lines(ax, of_ratio=True)
            crossed += sum(_crosses(ax, each, boxes[text]) for each in lines)
            if crossed != framed:
                found.append(f"{text} lies on {crossed} curves")
            if not ax.bbox.contains(*boxes[text].max):
                found.append(f"{text} leaves its panel")
            if text.get_text() != "your point":
                near = boxes[text].padded(0.04 * dpi)
                found += [f"{text} touches the star" for star in stars if near.overlaps(star)]
    return found
