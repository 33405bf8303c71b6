"""A map's panels, with their title and caption."""

from __future__ import annotations

from matplotlib.axes import Axes

from boundcalc.display.figures.curve_panels import CurveDrawing
from boundcalc.display.figures.figure_text import for_latex, input_sentences, with_symbols
from boundcalc.display.figures.frames import Frame
from boundcalc.display.figures.looks import DEFAULT_LOOK, Look
from boundcalc.features.maps.figure.colour_scale import RatioScale
from boundcalc.features.maps.figure.regions import RegionDrawing
from boundcalc.features.maps.result import Map, RegionPanel


def _caption(found: Map) -> tuple[list[str], list[str]]:
    """What every caption says, and the notes that follow where there is room."""
    inputs = dict(found.inputs)
    facts = [f"Setting {inputs.pop('setting')}."] if "setting" in inputs else []
    if inputs.pop("projection", None):
        facts.append("No projection.")
    facts.append(input_sentences(inputs, {"Estimated": found.estimated, "Assumed": found.assumed}))
    constants = f"{found.constants.capitalize()} constants"
    constants += ": orders of magnitude, not guarantees." if found.constants == "unit" else "."
    if found.kind not in ("variance", "decision"):
        facts.append(constants)
    return [*facts, with_symbols(found.meaning)], [*map(with_symbols, found.notes)]


def latex_caption(found: Map) -> str:
    """The whole caption, for a paper that sets it under the picture."""
    facts, notes = _caption(found)
    return for_latex(" ".join(filter(None, [*facts, *notes])))


def _share_y_axis(axes: list[Axes]) -> None:
    """Panels side by side say the same axis once."""
    if len({(each.get_ylabel(), each.get_ylim()) for each in axes}) == 1:
        for each in axes[1:]:
            each.set_ylabel("")
            each.tick_params(which="both", labelleft=False)


def draw(found: Map, ax: object = None, look: Look = DEFAULT_LOOK) -> Axes:
    panels = found.panels()
    frame = Frame(ax, len(panels), look)
    ratios = [each.ratio for each in panels if isinstance(each, RegionPanel) and each.ratio]
    scale = RatioScale([ratio for _, ratio in ratios]) if ratios else None
    drawings: list[RegionDrawing | CurveDrawing] = []
    for each, panel in zip(frame.axes, panels, strict=True):
        if len(panels) > 1:
            frame.title_panel(each, panel.title)
        if isinstance(panel, RegionPanel):
            drawings.append(RegionDrawing(frame, each, panel, scale))
        else:
            drawings.append(CurveDrawing(frame, each, panel))
            frame.grid()
    if scale:
        for each in frame.axes[-1:] if frame.side_by_side else frame.axes:
            scale.bar(each, ratios[0][0], frame.small_font)
    if frame.side_by_side:
        _share_y_axis(frame.axes)
    return frame.finish(
        found.title,
        *_caption(found),
        key=[entry for each in drawings for entry in each.key],
        label=lambda: [entry for each in drawings for entry in each.label()],
    )
