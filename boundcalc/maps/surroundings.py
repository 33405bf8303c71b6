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


def _through(own: Number, step: float, least: float, most: float) -> tuple[float, float]:
    """A range within some limits, one of whose evenly spaced points is the user's own."""
    centre = drawable(own)
    room_below, room_above = math.log(centre) - math.log(least), math.log(most) - math.log(centre)
    below = min(max(math.floor(room_below / math.log(step)), 0), _POINTS // 2)
    above = min(max(math.floor(room_above / math.log(step)), 0), _POINTS - 1 - below)
    return centre / step ** (_POINTS - 1 - above), centre * step**above


def _decision(setting: str, values: Mapping[str, Number], x: str, least: float) -> Map:
    view = {
        "x": x,
        "x_range": _through(values[x], 1.6 if x == "D" else 2, least, WIDEST),
        "y_range": _through(values["delta"], 6, 1 / WIDEST, 0.45),
    }
    return compute("decision", "tight", {**values, **view, "setting": setting, "points": _POINTS})


def _decisions(setting: str, values: Mapping[str, Number]) -> Map:
    """Along the goal, and with a projection also along its reach, which often decides."""
    goal = "eps" if "eps" in values else "N"
    along_goal = _decision(setting, values, goal, 1 if goal == "N" else 1 / WIDEST)
    if values.get("D", math.inf) == math.inf:
        return along_goal
    along_reach = _decision(setting, values, "D", drawable(values["R_0"]))
    first, second = along_reach.table(), along_goal.table()
    columns = {name: np.r_[first[name], second[name]] for name in ("D", *along_goal.columns)}
    order = np.argsort(columns[goal], kind="stable")
    return replace(
        along_goal,
        panels=[*along_reach.panels, *along_goal.panels],
        columns={name: each[order] for name, each in columns.items()},
        inputs={**along_reach.inputs, **along_goal.inputs},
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
    assumed = [*comparison.assumed, *comparison.estimated]
    return replace(found, assumed=[name for name in assumed if name in found.inputs])
