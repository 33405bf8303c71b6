"""The map that ``compare --plot`` draws around a problem."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.typedefs import Number
from boundcalc.features.compare.result import Comparison
from boundcalc.features.compare.settings import CERTIFICATE, setting_named
from boundcalc.features.compare.verdict import ADVICE
from boundcalc.features.maps.compute import compute
from boundcalc.features.maps.kinds.decisions import SAME_VERDICT
from boundcalc.features.maps.request import AXIS_LIMIT, drawable
from boundcalc.features.maps.result import Map

_POINTS = 15
_MAX_DELTA = 0.45


def _range_through(
    marked: Number, step: float, least: float, most: float, fewest: int
) -> tuple[float, float]:
    """A range within some limits, one of whose evenly spaced points is the user's own.

    As far as the limits allow, at least ``fewest`` points lie below that one.
    """
    centre = drawable(marked)
    room_below, room_above = math.log(centre) - math.log(least), math.log(most) - math.log(centre)
    below = min(max(math.floor(room_below / math.log(step)), 0), fewest)
    above = min(max(math.floor(room_above / math.log(step)), 0), _POINTS - 1 - below)
    return centre / step ** (_POINTS - 1 - above), centre * step**above


def _decision(
    setting: str, values: Mapping[str, Number], x: str, within: tuple[float, float]
) -> Map:
    """Whatever the user's delta, the view runs up to a delta near 1/2."""
    rise = max(6, (_MAX_DELTA / drawable(values["delta"])) ** (1 / 11.01))
    view = {
        "x": x,
        "x_range": _range_through(values[x], 1.6 if x == "D" else 2, *within, _POINTS // 2),
        "y_range": _range_through(values["delta"], rise, 1 / AXIS_LIMIT, _MAX_DELTA, 3),
    }
    return compute("decision", "tight", {**values, **view, "setting": setting, "points": _POINTS})


def _decisions(setting: str, values: Mapping[str, Number]) -> Map:
    """The map along eps or N. With a projection, one panel along D and one with no projection."""
    goal = "eps" if "eps" in values else "N"
    projected = values.get("D", math.inf) != math.inf
    free = {**values, "D": math.inf} if projected else values
    # No method needs a sample for an eps above the starting point's error.
    start = math.prod(drawable(values[k]) for k in setting_named(setting).start_scales(values))
    within = (
        (1, AXIS_LIMIT) if goal == "N" else (1 / AXIS_LIMIT, drawable(min(0.6 * start, AXIS_LIMIT)))
    )
    along_goal = _decision(setting, free, goal, within)
    if not projected:
        return along_goal
    along_diameter = _decision(setting, values, "D", (drawable(values["R_0"]), AXIS_LIMIT))
    first, second = along_diameter.table(), along_goal.table()
    second["D"] = np.full(second[goal].size, np.inf)
    columns = {name: np.r_[first[name], second[name]] for name in ("D", *along_goal.columns)}
    order = np.argsort(columns[goal], kind="stable")
    titled = {"With a projection": along_diameter, "With no projection": along_goal}
    return replace(
        along_diameter,
        panels=lambda: [replace(each.panels()[0], title=title) for title, each in titled.items()],
        columns={name: each[order] for name, each in columns.items()},
        inputs={**along_diameter.inputs, "D": values["D"]},
        notes=[note for note in along_goal.notes if note != SAME_VERDICT],
    )


def map_around(comparison: Comparison) -> Map:
    """The decision map through the problem. With no best guarantee, the paper's own map."""
    values = {k: v for k, v in comparison.inputs.items() if k not in CERTIFICATE}
    if best := comparison.best:
        found = _decisions(comparison.setting, values)
        advice = ADVICE[best.decision].lower()
        if best.decision == "do-not-clip":
            advice = f"lam is {best.threshold.verdict} for the bound" if best.threshold else advice
        found = replace(found, notes=[f"At the star: {advice}.", *found.notes])
    elif values.get("D") == math.inf:
        raise InputError("the paper's bounds need a finite D, so there is no map; give one")
    else:
        kind = "samples" if "eps" in values else "terms"
        found = compute(kind, comparison.constants, {**values, "setting": comparison.setting})
    if not comparison.guaranteed and comparison.constants != "unit":
        found = replace(found, meaning="The scales are estimated, so these are not guarantees.")
    return replace(found, assumed=[*comparison.assumed], estimated=[*comparison.estimated])
