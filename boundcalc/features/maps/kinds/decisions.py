"""The map of the verdict: the best guarantee without clipping over the best with it."""

import math
from dataclasses import replace
from decimal import Context, Decimal
from fractions import Fraction
from functools import partial

import numpy as np

from boundcalc.base import progress
from boundcalc.base.errors import InputError
from boundcalc.base.typedefs import Array
from boundcalc.features.compare.best import grid_verdict
from boundcalc.features.compare.problem import is_infinite
from boundcalc.features.compare.ranking import EITHER
from boundcalc.features.maps.boundaries import Fields, Survey
from boundcalc.features.maps.planes import AxisChoice, Sheet, inconsistent, region_names
from boundcalc.features.maps.request import MapRequest, drawable
from boundcalc.features.maps.result import Axis, Boundary, Map, Plane, Region
from theorems.methods import Method
from theorems.notation import SECOND_MOMENTS

MOST_POINTS = 200  # along one axis, since every cell is a search
FLAT = "The verdict is the same throughout."
_FINEST = 96  # points along an axis, where a boundary runs
_REACH = 0.05  # to which a cell's parameters are located; its N is then within about 1%
_AT_ONCE = 2000  # cells
_BAND = math.log10(EITHER)
_ORDERS = (1.25, 5.25)  # the usual range of p, on whose grid 2 lies
_DECISIONS = ["clip", "clip", "either", "do-not-clip", "do-not-clip", "clip", "either", ""]


def _measure(sheet: Sheet) -> Fields:
    """The fields of ``grid_verdict.Costs``, which are nan where the inputs are inconsistent."""
    request = sheet.request
    fixed = {k: v for k, v in request.fixed.items() if isinstance(v, Fraction)}
    valid = np.flatnonzero(sheet.slack(request.setting.hypotheses) >= 0)
    found = np.full((3, math.prod(sheet.shape)), np.nan)
    for start in range(0, valid.size, _AT_ONCE):
        rows = valid[start : start + _AT_ONCE]
        varying = {k: v.ravel()[rows] for k, v in sheet.varying.items() if k != "chi"}
        found[:, rows] = grid_verdict.on_a_grid(request.setting, fixed, varying, _REACH)
        progress.report("best guarantees", (start + rows.size) / valid.size)
    return dict(zip(grid_verdict.Costs._fields, found.reshape(3, *sheet.shape), strict=True))


def _log_ratio(costs: Fields) -> Array:
    plain, clipped = costs[Method.U], costs[Method.WG]
    with np.errstate(invalid="ignore"):
        return np.where(plain == clipped, 0, plain - clipped)


def _lean(costs: Fields) -> Array:
    """U's cost over WG's as a decimal logarithm, where both have a bound."""
    bounded = np.maximum(costs[Method.U], costs[Method.WG]) < np.inf
    return np.where(bounded, np.clip(_log_ratio(costs) / math.log(10), -1e6, 1e6), np.nan)


def _regions(sheet: Sheet, costs: Fields) -> list[Region]:
    """In the order of ``_DECISIONS``. WG can lose only at a threshold that the user gave."""
    lacks_u, lacks_wg = (costs[method] == np.inf for method in (Method.U, Method.WG))
    lean, proved = _lean(costs), costs["margin"] > 0
    return [
        Region("clip\n(better bound)", (lean > _BAND) & ~proved, -1),
        Region("clip\n(proved better)", (lean > _BAND) & proved, -1),
        Region(f"either\n(within {EITHER})", np.abs(lean) <= _BAND, 0, "/"),
        Region("this $\\lambda$ does not\nsuit the bound", lean < -_BAND, 1),
        Region("no bound for WG\nat this $\\lambda$", lacks_wg & ~lacks_u, None),
        Region("clip:\nno bound for U", lacks_u & ~lacks_wg, None),
        Region("no bound\nfor either", lacks_u & lacks_wg, None),
        inconsistent(np.isnan(costs[Method.U])),
    ]


def _sheet(request: MapRequest) -> tuple[Sheet, str]:
    """The plane, and whether eps or N is the goal."""
    scales, fixed = list(request.setting.scales), request.fixed
    if "D" in scales and is_infinite(request.given.get("D")):
        scales.remove("D")
        request.given.pop("D")
        fixed["projection"] = "none"
    axes = {str(request.options.get(side)).upper() for side in "xy"}
    goal = "N" if "N" in {*request.given, *axes} else "eps"
    usual = ("D" if "D" in scales else goal, "delta")
    choice = AxisChoice.of(request, usual, ("p", "delta", goal, *scales))
    request.take_tuning()
    noise, start = fixed.get("sigma_2", fixed["sigma_p"]), fixed.get("R_0", 1)
    unit, start = drawable(fixed.get("Delta_0", noise * start)), drawable(start)
    ranges = {"D": (start, 1000 * start), "eps": (1e-4 * unit, 0.45 * unit), "N": (100, 1e10)}
    if not choice.with_variance:
        ranges["p"] = _ORDERS
    sheet = choice.sheet(ranges, 25 if set(choice.names) == {"D", "delta"} else 17)
    if max(sheet.shape) > MOST_POINTS:
        raise InputError(f"the map decision takes at most {MOST_POINTS} points along an axis")
    if "p" in sheet.varying and sheet.varying["p"].max() < 2:
        for name in SECOND_MOMENTS:
            fixed.pop(name, None)
    return sheet, goal


def _drawn(axis: Axis, request: MapRequest) -> Axis:
    """D is drawn in units of R_0."""
    if axis.name != "D" or "R_0" not in request.fixed:
        return axis
    start = drawable(request.fixed["R_0"])
    own = None if axis.own is None else axis.own / start
    return replace(axis, name="D/R_0", values=axis.values / start, own=own)


def _panels(survey: Survey, goal: str) -> list[Plane]:
    fine, request = survey.located(_FINEST), survey.sheet.request
    lean = _lean(fine.fields)
    proved = np.clip(np.minimum(fine.fields["margin"], lean - _BAND), -1, 1)
    edges = [Boundary(lean - _BAND), Boundary(lean + _BAND), Boundary(proved, dashes=1)]
    label = r"best $N_\mathrm{U}\,/\,N_\mathrm{WG}$" if goal == "eps" else "best error, U / WG"
    x, y = _drawn(fine.sheet.x, request), _drawn(fine.sheet.y, request)
    return [Plane(x, y, fine.regions, edges, (label, lean))]


def _from_logs(logs: Array, whole: bool = False) -> Array:
    """Floats, and a Decimal where one would overflow, as a count can near p = 1."""
    with np.errstate(over="ignore"):
        values = np.ceil(np.exp(logs)) if whole else np.exp(logs)
    if (huge := np.isinf(values) & np.isfinite(logs)).any():
        values = values.astype(object)
        values[huge] = [Decimal(each).exp(Context(prec=4)) for each in logs[huge]]
    return values


def _columns(survey: Survey, goal: str) -> dict[str, Array]:
    sheet, costs, regions = survey.sheet, survey.fields, survey.regions
    columns = dict(sheet.varying)
    if "p" in columns:
        for name in set(SECOND_MOMENTS) & {*columns, *sheet.request.fixed}:
            value = columns[name] if name in columns else sheet.usual[name]
            columns[name] = np.where(columns["p"] < 2, np.nan, value)
    names = ("N_U", "N_C") if goal == "eps" else (str(Method.U), str(Method.WG))
    for name, method in zip(names, (Method.U, Method.WG), strict=True):
        columns[name] = _from_logs(costs[method], whole=goal == "eps")
    columns["ratio"] = _from_logs(_log_ratio(costs))
    return columns | {"decision": region_names(regions, _DECISIONS), "proved": costs["margin"] > 0}


def _notes(survey: Survey) -> list[str]:
    sheet, costs, regions = survey.sheet, survey.fields, survey.regions
    notes, inputs = [], {*sheet.request.fixed, *sheet.varying}
    if "p" in sheet.varying and sheet.varying["p"].min() < 2 <= sheet.varying["p"].max():
        second = " and ".join(name for name in SECOND_MOMENTS if name in inputs)
        notes.append(f"Below p = 2 the noise has no variance, so the map does without {second}.")
    if (costs["margin"] > 0).any():
        notes.append("Where it is proved, U can fail while WG is guaranteed.")
    elif "D" in inputs:
        notes.append("D is enforced by a projection. For where clipping is proved, see D = inf.")
    else:
        notes.append("No lower bound proves clipping better in this view.")
    if sum(region.cells.any() for region in regions) == 1:
        notes.append(FLAT)
    return notes + sheet.remarks()


def decision(request: MapRequest) -> Map:
    if request.constants == "unit":
        raise InputError("the map decision shows our best guarantees; leave constants out")
    request.any_order = True
    request.take_setting()
    sheet, goal = _sheet(request)
    survey = Survey.of(sheet, _measure, _regions)
    if np.isnan(survey.fields[Method.U]).all():
        raise InputError("the inputs are inconsistent at every point of the map; change its ranges")
    standing = "It compares our best upper bounds, each to about 1%."
    panels = partial(_panels, survey, goal)
    return Map("Should you clip?", panels, _columns(survey, goal), standing, _notes(survey))
