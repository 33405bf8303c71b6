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
from boundcalc.features.maps.kinds.decisions import FLAT
from boundcalc.features.maps.request import WIDEST, drawable
from boundcalc.features.maps.result import Map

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


def _decision(
    setting: str, values: Mapping[str, Number], x: str, within: tuple[float, float]
) -> Map:
    """Whatever the user's delta, the view runs up to where confidence is cheap."""
    rise = max(6, (_MOST_DELTA / drawable(values["delta"])) ** (1 / 11.01))
    view = {
        "x": x,
        "x_range": _through(values[x], 1.6 if x == "D" else 2, *within, _POINTS // 2),
        "y_range": _through(values["delta"], rise, 1 / WIDEST, _MOST_DELTA, 3),
    }
    return compute("decision", "tight", {**values, **view, "setting": setting, "points": _POINTS})


def _decisions(setting: str, values: Mapping[str, Number]) -> Map:
    """Along the goal. A projection often decides, so it is shown by its reach, and taken away."""
    goal = "eps" if "eps" in values else "N"
    projected = values.get("D", math.inf) != math.inf
    free = {**values, "D": math.inf} if projected else values
    # From the start's own error on, no method needs a sample.
    start = math.prod(drawable(values[k]) for k in setting_named(setting).start_scales(values))
    within = (1, WIDEST) if goal == "N" else (1 / WIDEST, drawable(min(0.6 * start, WIDEST)))
    along_goal = _decision(setting, free, goal, within)
    if not projected:
        return along_goal
    along_reach = _decision(setting, values, "D", (drawable(values["R_0"]), WIDEST))
    first, second = along_reach.table(), along_goal.table()
    second["D"] = np.full(second[goal].size, np.inf)
    columns = {name: np.r_[first[name], second[name]] for name in ("D", *along_goal.columns)}
    order = np.argsort(columns[goal], kind="stable")
    titled = {"With a projection": along_reach, "With no projection": along_goal}
    return replace(
        along_reach,
        panels=lambda: [replace(each.panels()[0], title=title) for title, each in titled.items()],
        columns={name: each[order] for name, each in columns.items()},
        inputs={**along_reach.inputs, "D": values["D"]},
        notes=[note for note in along_goal.notes if note != FLAT],
    )


def around(comparison: Comparison) -> Map:
    """The decision map through the problem. With no best guarantee, the paper's own map."""
    values = {k: v for k, v in comparison.inputs.items() if k not in CERTIFICATE}
    if best := comparison.best:
        found = _decisions(comparison.setting, values)
        advice = ADVICE[best.decision].lower()
        if best.decision == "do-not-clip":
            advice = f"lam is {best.threshold.verdict} for the bound" if best.threshold else advice
        found = replace(found, notes=[f"At your point: {advice}.", *found.notes])
    elif values.get("D") == math.inf:
        raise InputError("the paper's bounds need a finite D, so there is no map; give one")
    else:
        kind = "samples" if "eps" in values else "terms"
        found = compute(kind, comparison.constants, {**values, "setting": comparison.setting})
    if not comparison.guaranteed and comparison.constants != "unit":
        found = replace(found, standing="Upper bounds at estimated scales, so not guarantees.")
    return replace(found, assumed=[*comparison.assumed], estimated=[*comparison.estimated])
