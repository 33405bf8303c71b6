"""A map's panels, with their title and caption."""

from __future__ import annotations

from dataclasses import replace

from matplotlib.axes import Axes

from boundcalc.display.figures import canvas
from boundcalc.display.figures.curve_panels import draw_curves
from boundcalc.display.figures.figure_text import for_latex, input_sentences, with_symbols
from boundcalc.display.figures.frames import Frame
from boundcalc.display.figures.looks import DEFAULT_LOOK, Look
from boundcalc.display.figures.records import CurvePanel
from boundcalc.features.maps.figure.colour_scale import RatioScale
from boundcalc.features.maps.figure.regions import RegionDrawing
from boundcalc.features.maps.result import Map, RegionPanel

_CONSTANTS = {
    "explicit": "All constants are explicit.",
    "tight": "The constants are optimised numerically.",
    "unit": "All constants are set to 1, so the values are orders of magnitude, not guarantees.",
}
_LEAST_LENGTH = 4.5  # inches: a picture whose longer side is below it gets the compact map


def fitted(found: Map, ax: object, look: Look) -> Map:
    """The map, or its compact form where its panels would be too narrow."""
    given = canvas.given_axes(ax, look)
    size = canvas.size_in_inches(given[0]) if len(given) == 1 else look.size
    if found.compact and size and max(size) < _LEAST_LENGTH:
        return replace(found, **found.compact._asdict())
    return found


def _caption(found: Map) -> tuple[list[str], list[str]]:
    """What every caption says, and the notes that follow where there is room."""

    def typeset(sentence: str) -> str:
        for plain, formula in found.typeset.items():
            sentence = sentence.replace(plain, formula)
        return with_symbols(sentence)

    inputs = {k: v for k, v in found.inputs.items() if k not in ("setting", "projection", "noise")}
    values = input_sentences(inputs, {"Estimated": found.estimated, "Assumed": found.assumed})
    facts = [typeset(found.shows), typeset(found.meaning), values]
    constants = (
        ""
        if found.kind in ("variance", "decision", "break-even")
        else _CONSTANTS.get(found.constants)
    )
    notes = [*map(typeset, found.notes)]
    (facts if found.constants == "unit" else notes).append(constants or "")
    return facts, notes


def latex_caption(found: Map) -> str:
    """The whole caption, for a paper that sets it under the picture."""
    facts, notes = _caption(found)
    return for_latex(" ".join(filter(None, [*facts, *notes])))


def draw(found: Map, ax: object = None, look: Look = DEFAULT_LOOK) -> Axes:
    found = fitted(found, ax, look)
    panels = found.panels()
    if curves := [each for each in panels if isinstance(each, CurvePanel)]:
        return draw_curves(curves, ax, look, found.title, *_caption(found))
    regions = [each for each in panels if isinstance(each, RegionPanel)]
    frame = Frame(ax, len(regions), look)
    ratios = [each.ratio for each in regions if each.ratio]
    scale = RatioScale(ratios) if ratios else None
    drawings = [
        RegionDrawing(frame, *pair, scale) for pair in zip(frame.axes, regions, strict=True)
    ]
    if scale:
        for each in frame.axes[-1:] if frame.side_by_side else frame.axes:
            scale.bar(each, frame.small_font)
    titles = [each.title for each in regions]
    return frame.finish_panels(titles, drawings, found.title, *_caption(found))
