"""A map's panels, with their title and caption."""

from __future__ import annotations

from matplotlib.axes import Axes

from boundcalc.maps.shapes import Map, Plane
from boundcalc.plots import canvas, curves, regions
from boundcalc.plots.labels import assignment


def caption(found: Map) -> list[str]:
    inputs = dict(found.inputs)
    facts = [f"Setting {inputs.pop('setting')}."] if "setting" in inputs else []
    if inputs.pop("projection", None):
        facts.append("No projection.")
    for label, assumed in (("Given", False), ("Assumed", True)):
        names = [name for name in inputs if (name in found.assumed) == assumed]
        if names:
            facts.append(f"{label}: {', '.join(assignment(k, found.inputs[k]) for k in names)}.")
    constants = f"{found.constants.capitalize()} constants"
    constants += ": orders of magnitude, not guarantees." if found.constants == "unit" else "."
    if found.kind not in ("variance", "decision"):
        facts.append(constants)
    return [line for line in (" ".join(facts), " ".join([found.standing, *found.notes])) if line]


def draw(found: Map, ax: object = None) -> Axes:
    axes = canvas.panels(ax, len(found.panels))
    labelling = [
        regions.draw(each, panel) if isinstance(panel, Plane) else curves.draw(each, panel)
        for each, panel in zip(axes, found.panels, strict=True)
    ]
    canvas.annotate(axes, found.title, caption(found))
    for step in labelling:
        step()
    return axes[0]
