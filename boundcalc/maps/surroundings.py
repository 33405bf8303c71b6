"""The map that ``compare --plot`` draws around a problem."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.typedefs import Number
from boundcalc.comparison.problem import CERTIFICATE
from boundcalc.comparison.report import Comparison
from boundcalc.comparison.verdict import ADVICE
from boundcalc.maps.kinds import compute
from boundcalc.maps.request import WIDEST, drawable
from boundcalc.maps.shapes import Map

_POINTS = 15
_MOST_DELTA = 0.45


def _through(
    own: Number, step: float, least: float, most: float, fewest: int
) -> tuple[float, float]:
    """A range within some limits, one of whose evenly spaced points is the user's own.

    As far as the limits allow, at least ``fewest`` points lie below that one.
    """
    centre = drawable(own)
    room_below, room_above = math.log(centre) - math.log(least), math.log(most) - math.log(centre)
    below = min(max(math.floor(room_below / math.log(step)), 0), fewest)
    above = min(max(math.floor(room_above / math.log(step)), 0), _POINTS - 1 - below)
    return centre / step ** (_POINTS - 1 - above), centre * step**above


def _decision(setting: str, values: Mapping[str, Number], x: str, least: float) -> Map:
    """Whatever the user's delta, the view runs up to where confidence is cheap."""
    rise = max(6, (_MOST_DELTA / drawable(values["delta"])) ** (1 / 11.01))
    view = {
        "x": x,
        "x_range": _through(values[x], 1.6 if x == "D" else 2, least, WIDEST, _POINTS // 2),
        "y_range": _through(values["delta"], rise, 1 / WIDEST, _MOST_DELTA, 3),
    }
    return compute("decision", "tight", {**values, **view, "setting": setting, "points": _POINTS})


def _decisions(setting: str, values: Mapping[str, Number]) -> Map:
    """Along the goal. A projection often decides, so it is shown by its reach, and taken away."""
    goal = "eps" if "eps" in values else "N"
    projected = values.get("D", math.inf) != math.inf
    free = {**values, "D": math.inf} if projected else values
    along_goal = _decision(setting, free, goal, 1 if goal == "N" else 1 / WIDEST)
    if not projected:
        return along_goal
    along_reach = _decision(setting, values, "D", drawable(values["R_0"]))
    first, second = along_reach.table(), along_goal.table()
    second["D"] = np.full(second[goal].size, np.inf)
    columns = {name: np.r_[first[name], second[name]] for name in ("D", *along_goal.columns)}
    order = np.argsort(columns[goal], kind="stable")
    titles = "With a projection", "With no projection"
    panels = (*along_reach.panels, *along_goal.panels)
    return replace(
        along_reach,
        panels=[replace(each, title=title) for each, title in zip(panels, titles, strict=True)],
        columns={name: each[order] for name, each in columns.items()},
        inputs={**along_reach.inputs, "D": values["D"]},
        notes=along_goal.notes,
    )


def around(comparison: Comparison) -> Map:
    """The decision map through the problem. With no best guarantee, the paper's own map."""
    values = {k: v for k, v in comparison.inputs.items() if k not in CERTIFICATE}
    if "G_p" in comparison.assumed and values["G_p"] < values["sigma_p"]:
        del values["G_p"]  # the map assumes the same value, and then treats it as compare does
    if best := comparison.best:
        found = _decisions(comparison.setting, values)
        note = f"At your point: {ADVICE[best.decision].lower()}."
        found = replace(found, notes=[*found.notes, note])
    elif values.get("D") == math.inf:
        raise InputError("the paper's bounds need a finite D, so there is no map; give one")
    else:
        kind = "samples" if "eps" in values else "terms"
        found = compute(kind, comparison.constants, {**values, "setting": comparison.setting})
    if not comparison.guaranteed and comparison.constants != "unit":
        found = replace(found, standing="Upper bounds at estimated scales, so not guarantees.")
    return replace(found, assumed=[*comparison.assumed], estimated=[*comparison.estimated])
