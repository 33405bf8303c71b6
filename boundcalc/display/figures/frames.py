"""A picture's panels with their title, key and caption, fitted to the room that they have."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, Protocol, cast

import numpy as np
from matplotlib import rcParams, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Axis
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from matplotlib.transforms import Affine2DBase, Bbox, ScaledTranslation, Transform

from boundcalc.base.errors import InputError
from boundcalc.display.figures import canvas, figure_text, spacing
from boundcalc.display.figures.looks import Look

_SIZES = {1: (7.0, 5.4), 2: (9.6, 4.9), 3: (11.5, 4.9)}  # inches, by the number of panels
_MAX_SHARE = 0.2  # of the height: the most that a caption or a key should take
_GAP = 0.04  # inches
_ROUNDS = 4
_KEY: dict[str, Any] = {
    "loc": "upper center",
    "frameon": False,
    "borderpad": 0,
    "borderaxespad": 0,
    "columnspacing": 1.2,
    "handletextpad": 0.5,
    "labelspacing": 0.3,
}


def _inches_from(ax: Axes, x: float, y: float) -> Transform:
    """Inches from a point of the axes, so that what is placed there moves with them."""
    return ax.figure.dpi_scale_trans + ScaledTranslation(x, y, cast(Affine2DBase, ax.transAxes))


def _text_and_size(text: Text) -> tuple[str, float]:
    return text.get_text(), float(text.get_fontsize())


def _thin_ticks(axis: Axis) -> None:
    """Drop ticks until their labels stand apart."""
    low, high = sorted(axis.get_view_interval())
    ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
    shown = [(at, each) for at, each in ticks if low * (1 - 1e-9) <= at <= high * (1 + 1e-9)]
    boxes = [each.get_window_extent().expanded(1.15, 1) for _, each in shown]
    step = 1
    while any(a.overlaps(b) for a, b in pairwise(boxes[::step])):
        step += 1
    if step > 1:
        axis.set_major_locator(ticker.FixedLocator([at for at, _ in shown[::step]]))


class Drawing(Protocol):
    """What is on one panel. ``key`` and ``label`` are as for ``Frame.finish``."""

    key: list[Artist]

    def label(self) -> list[Artist]: ...


class Frame:
    """``count`` panels: on a figure of our own, on the user's axes, or dividing one of them.

    Draw on ``axes``, then call ``finish``. ``small_font`` is the font size for notes, and
    ``stroke`` a line's width. ``size`` is that of our own figure, unless the look has one.
    """

    def __init__(self, ax: object, count: int, look: Look, size: tuple[float, float] | None = None):
        given = canvas.given_axes(ax, look)
        if len(given) not in (0, 1, count):
            wanted = f"{count} panels; give one axes or {count}"
            raise InputError(
                f"this picture has {wanted if count > 1 else 'one panel; give one axes'}"
            )
        self._look, self.own = look, not given
        hosts = given or [canvas.own_axes(look.size or size or _SIZES[count])]
        self._areas = [spacing.PanelArea(each, count // len(hosts)) for each in hosts]
        self.axes = [panel for area in self._areas for panel in area.panels]
        self.side_by_side = len(hosts) < count and not self._areas[0].stacked
        self._figure, self._dpi = canvas.root_figure(hosts[0]), hosts[0].figure.dpi
        self._struts: list[Artist] = []
        self._titles: dict[Axes, Text] = {}
        self._original_text: dict[Text, tuple[str, float]] = {}
        usual = float(hosts[0].xaxis.label.get_fontsize())
        scale = min(self._max_font_size() / usual, 1) if self.own or len(hosts) < count else 1
        self.small_font = max(
            0.85 * min(usual, self._max_font_size()), min(usual, figure_text.MIN_FONT_SIZE)
        )
        self.line_width = rcParams["lines.linewidth"] * scale
        self._title_size = FontProperties(size=rcParams["axes.titlesize"]).get_size() * scale
        for each in self.axes if scale < 1 else []:
            each.tick_params(which="both", labelsize=self.small_font, pad=2)
            for axis in (each.xaxis, each.yaxis):
                axis.label.set_fontsize(scale * usual)
                axis.get_offset_text().set_fontsize(self.small_font)
                axis.labelpad *= scale / 2

    def _max_font_size(self) -> float:
        """The largest font size, in points, that leaves room for the panels."""
        area = self._areas[0]
        shares = (1, len(area.panels)) if area.stacked else (len(area.panels), 1)
        width, height = np.divide(area.limits.size, shares) / self._dpi
        return 7.0 if width < 2 else max(8.0, 3 * min(width, height))

    def title_panel(self, ax: Axes, words: str) -> None:
        size = self._title_size
        self._titles[ax] = ax.set_title(words, fontsize=0.95 * size, pad=size / 2)

    def grid(self) -> None:
        """A faint grid, unless the axes are the user's."""
        for each in self.axes if self.own and not rcParams["axes.grid"] else []:
            each.grid(alpha=0.2)

    def _arrange(self) -> None:
        engine = self._figure.get_layout_engine()
        for area in self._areas:
            if not (isinstance(engine, ConstrainedLayoutEngine) and area.on_grid):
                area.fit()
        if engine:
            engine.execute(self._figure)

    def _row(self, top: bool) -> list[Axes]:
        """The panels along the top or the bottom, from the left."""
        heights = {each: each.bbox.y1 if top else -each.bbox.y0 for each in self.axes}
        edge = max(heights.values())
        row = [each for each in self.axes if edge - heights[each] < each.bbox.height / 2]
        return sorted(row, key=lambda each: each.bbox.x0)

    def _span(self, row: Sequence[Axes]) -> Bbox:
        return Bbox.union([spacing.outline(each) for each in row])

    def _fit_labels(self) -> bool:
        """Fit each panel's title, labels and ticks to it. True if any label changed."""
        changed = False
        for ax in self.axes:
            across = ax.bbox.width + 0.1 * self._dpi
            if len(self.axes) == 1:
                box, middle = spacing.outline(ax), ax.bbox.intervalx.mean()
                across = 2 * min(middle - box.x0, box.x1 - middle)
            lengths = {ax.xaxis.label: across, ax.yaxis.label: ax.bbox.height}
            if title := self._titles.get(ax):
                lengths[title] = across if title is ax.title else ax.bbox.width
            lengths |= {bar.yaxis.label: ax.bbox.height for bar in ax.child_axes}
            for text, length in lengths.items():
                before = _text_and_size(text)
                figure_text.fit_text(text, *self._original_text.setdefault(text, before), length)
                changed |= _text_and_size(text) != before
            _thin_ticks(ax.xaxis)
            _thin_ticks(ax.yaxis)
        return changed

    def _text(self, ax: Axes, **style: object) -> Text:
        text = ax.text(0, 0, "", transform=ax.transAxes, clip_on=False, in_layout=False)
        text.update(style)
        return text

    def _heading(self, title: str, width: float) -> Text | None:
        """One panel takes the title itself. Over several it is returned, for ``_attach``."""
        first, chosen = self.axes[0], self._look.title
        words = chosen if isinstance(chosen, str) else title
        if not chosen:
            return None
        if len(self.axes) == 1:
            theirs = first.get_title("left") or first.get_title() or first.get_title("right")
            if chosen is not True or not theirs:
                self._titles[first] = first.set_title(words, fontsize=self._title_size)
            return None
        if self.own:
            text = self._figure.suptitle(words)
        else:
            text = self._text(self._row(top=True)[0], ha="center", va="bottom")
        figure_text.fit_text(text, words, self._title_size, width)
        return None if self.own else text

    def _caption(self, sentences: Sequence[str], notes: Sequence[str], room: Bbox) -> Text | None:
        """A smaller font, and then fewer notes, keep it to its share of the room."""
        if not (chosen := self._look.caption):
            return None
        text = self._text(self._row(top=False)[0], ha="left", va="top")
        sizes, counts = figure_text.sizes_from(self.small_font), range(len(notes), -1, -1)
        for size, count in [
            *((each, len(notes)) for each in sizes),
            *((sizes[-1], k) for k in counts),
        ]:
            ours = figure_text.escaped(" ".join(filter(None, [*sentences, *notes[:count]])))
            text.set_fontsize(size)
            figure_text.wrap(text, chosen if isinstance(chosen, str) else ours, room.width)
            if text.get_window_extent().height <= _MAX_SHARE * room.height:
                break
        return text

    def _key(self, handles: Sequence[Artist], room: Bbox) -> Legend | None:
        """In as few rows as its width allows."""
        if not handles:
            return None
        ax = self._row(top=False)[0]
        for size in figure_text.sizes_from(self.small_font):
            for rows in range(1, len(handles) + 1):
                columns = -(-len(handles) // rows)
                key = ax.legend(handles=handles, ncols=columns, fontsize=size, **_KEY)
                if (box := key.get_window_extent()).width <= figure_text.LINE_FILL * room.width:
                    break
            if box.width <= room.width and box.height <= _MAX_SHARE / 2 * room.height:
                break
        key.set_in_layout(False)
        return key

    def _attach(self, heading: Text | None, key: Legend | None, caption: Text | None) -> None:
        """Put them over and under the panels.

        The layout sees only their heights, through a strut on each panel. If it saw their widths,
        it would squeeze the panel that they are attached to.
        """
        while self._struts:
            self._struts.pop().remove()
        for top, parts in ((True, [heading]), (False, [key, caption])):
            if not any(parts):
                continue
            row, side = self._row(top), 1 if top else -1
            span, first = self._span(row), row[0]
            left, right = (span.intervalx - first.bbox.x0) / self._dpi
            reach = (span.y1 - first.bbox.y1 if top else span.y0 - first.bbox.y0) / self._dpi
            for part in filter(None, parts):
                reach += side * _GAP
                place = (left if part is caption else (left + right) / 2, reach)
                if isinstance(part, Legend):
                    part.set_bbox_to_anchor(place, _inches_from(first, 0, top))
                else:
                    part.set(position=place, transform=_inches_from(first, 0, top))
                reach += side * part.get_window_extent().height / self._dpi
            for each in row:
                strut = Rectangle((0, 0), 0.01, reach, transform=_inches_from(each, 0.5, top))
                strut.set(fill=False, linewidth=0, clip_on=False)
                self._struts.append(each.add_artist(strut))

    def finish(
        self,
        title: str,
        caption: Sequence[str],
        notes: Sequence[str] = (),
        key: Sequence[Artist] = (),
        label: Callable[[], Sequence[Artist]] = list,
    ) -> Axes:
        """Lay the picture out, and return its first axes.

        ``notes`` follow the caption as far as there is room. ``key`` has labelled artists, for one
        legend under the panels. ``label`` writes on the panels once they have their size, and
        returns entries for the key in place of the labels that it could not fit. Since
        a longer key shrinks the panels, the layout is repeated until nothing changes.
        """
        room = Bbox.union([area.limits for area in self._areas])
        if not self.own:  # the user's layout decides how much of that the panels span
            self._arrange()
            width = self._span(self._row(top=False)).width
            room = Bbox.from_bounds(0, 0, min(width, room.width), room.height)
        heading, text = self._heading(title, room.width), self._caption(caption, notes, room)
        entries = {each.get_label(): each for each in key}
        for _ in range(_ROUNDS):
            legend = self._key(list(entries.values()), room)
            for _ in range(_ROUNDS):
                self._attach(heading, legend, text)
                self._arrange()
                if not self._fit_labels():
                    break
            self._attach(heading, legend, text)
            more = {each.get_label(): each for each in label()}
            if more.keys() <= entries.keys():
                break
            entries |= more
        return self.axes[0]

    def finish_panels(
        self,
        titles: Sequence[str],
        drawings: Sequence[Drawing],
        title: str,
        caption: Sequence[str],
        notes: Sequence[str],
    ) -> Axes:
        """``finish``, for one drawing on each panel. Panels side by side share an equal y axis."""
        for each, words in zip(self.axes, titles, strict=True) if len(titles) > 1 else []:
            self.title_panel(each, words)
        if self.side_by_side and len({(ax.get_ylabel(), ax.get_ylim()) for ax in self.axes}) == 1:
            for each in self.axes[1:]:
                each.set_ylabel("")
                each.tick_params(which="both", labelleft=False)
        key = [entry for each in drawings for entry in each.key]
        return self.finish(
            title, caption, notes, key, lambda: [e for each in drawings for e in each.label()]
        )
