"""The map of the verdict: the best guarantee without clipping over the best with it."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from boundcalc.base import progress
from boundcalc.base.errors import InputError, choose
from boundcalc.base.numerals import fraction
from boundcalc.base.typedefs import Array
from boundcalc.comparison import families
from boundcalc.comparison.problem import METHODS, ORDERS, SCALES, is_infinite
from boundcalc.comparison.ranking import EITHER
from boundcalc.maps.boundaries import Fields, located
from boundcalc.maps.planes import AxisChoice, Sheet, inconsistent, region_names
from boundcalc.maps.request import MapRequest, drawable
from boundcalc.maps.shapes import Axis, Boundary, Map, Plane, Region
from boundcalc.tight.objective import Cells
from boundcalc.tight.tight_values import at_endpoint, implied
from theorems.methods import Method

MOST_POINTS = 200  # along one axis, since every cell is a search
_REACH = 0.05  # to which a cell's parameters are located; its N is then within about 1%
_BAND = math.log10(EITHER)


def _cells(sheet: Sheet, where: Array, order: Fraction, method: str) -> Cells:
    """The problems at some points of the sheet, which share p."""
    fixed = {k: v for k, v in sheet.request.fixed.items() if isinstance(v, Fraction)}
    if method == Method.U:
        fixed.pop("lam", None)
    varying = {k: v[where] for k, v in sheet.varying.items() if k not in ("p", "chi")}
    if moments := {"sigma_2", "sigma_p", "G_2", "G_p"} & set(varying):
        for name in {"sigma_2", "sigma_p", "G_2", "G_p"} & set(fixed) - moments:
            varying[name] = np.full(where.sum(), drawable(fixed.pop(name)))
    if method == Method.U and "G_p" in sheet.request.assumed:  # it must not lower a given sigma_p
        if "G_p" in fixed:
            fixed["G_p"] += fixed["sigma_p"]
        elif "G_p" not in (sheet.x.name, sheet.y.name):
            varying["G_p"] = varying["G_p"] + varying["sigma_p"]
    fixed, varying = implied(fixed, min), implied(varying, np.minimum)
    if order == 2:
        fixed, varying = at_endpoint(fixed), at_endpoint(varying)
    return Cells({**fixed, "p": order}, {name: np.log(each) for name, each in varying.items()})


def _least_cost(setting: str, method: str, cells: Cells) -> Array:
    cost = np.min(list(families.estimates(setting, method, cells, _REACH).values()), axis=0)
    if setting != "quadratic":
        return np.asarray(cost)
    start = cells.log("Delta_0")  # the start itself is a guarantee
    if "N" in cells:
        return np.minimum(cost, start)
    return np.where(start <= cells.log("eps"), -np.inf, cost)


def _costs(setting: str, sheet: Sheet) -> Fields:
    """The logarithm of each method's best N or error."""
    valid = sheet.slack(ORDERS) >= 0
    orders = sheet.varying.get("p")
    if orders is None:
        groups = [(valid, sheet.request.fixed["p"])]
    else:
        groups = [(valid & (orders == each), fraction(each)) for each in np.unique(orders[valid])]
    costs: dict[str, Array] = {
        method: np.full(sheet.shape, np.nan) for method in (Method.U, Method.WG)
    }
    for done, (where, order) in enumerate(groups, 1):
        for method, cost in costs.items():
            cost[where] = _least_cost(setting, method, _cells(sheet, where, order, method))
        progress.report("best guarantees", done / len(groups))
    with np.errstate(invalid="ignore"):
        plain, clipped = costs.values()
        return costs | {"lean": np.where(plain == clipped, 0, plain - clipped) / math.log(10)}


def _regions(sheet: Sheet, costs: Fields) -> list[Region]:
    lacks_u, lacks_wg = (costs[method] == np.inf for method in (Method.U, Method.WG))
    lean = _finite_lean(costs)
    return [
        Region("clip", lean > _BAND, -1),
        Region(f"either\n(within {EITHER})", np.abs(lean) <= _BAND, 0, "/"),
        Region("do not clip", lean < -_BAND, 1),
        Region("do not clip:\nno bound for WG", lacks_wg & ~lacks_u, None),
        Region("clip:\nno bound for U", lacks_u & ~lacks_wg, None),
        Region("no bound\nfor either", lacks_u & lacks_wg, None),
        inconsistent(np.isnan(costs[Method.U])),
    ]


def _finite_lean(costs: Fields) -> Array:
    return np.where(np.maximum(costs[Method.U], costs[Method.WG]) == np.inf, np.nan, costs["lean"])


def _sheet(request: MapRequest, setting: str) -> tuple[Sheet, str]:
    """The plane, and whether eps or N is the goal."""
    scales = list(SCALES[setting])
    if "D" in scales and is_infinite(request.given.get("D")):
        scales.remove("D")
        request.given.pop("D")
        request.fixed["projection"] = "none"
    named = {*request.given, *(str(request.options.get(side)).upper() for side in "xy")}
    goal = "N" if "N" in named else "eps"
    usual = ("D" if "D" in scales else goal, "delta")
    layout = AxisChoice.of(request, usual, ("p", "delta", goal, *scales), setting)
    request.fixed["setting"] = setting
    request.take_tuning(setting)
    fixed = request.fixed
    unit = drawable(fixed["Delta_0"] if "mu" in fixed else fixed["sigma_2"] * fixed.get("R_0", 1))
    start = drawable(fixed.get("R_0", 1))
    ranges = {"D": (start, 1000 * start), "eps": (1e-4 * unit, 0.45 * unit), "N": (100, 1e10)}
    sheet = layout.sheet(ranges, 33 if set(layout.names) == {"D", "delta"} else 17)
    if max(sheet.shape) > MOST_POINTS:
        raise InputError(f"the map decision takes at most {MOST_POINTS} points along an axis")
    return sheet, goal


def _drawn(axis: Axis, request: MapRequest) -> Axis:
    """D is drawn in units of R_0."""
    if axis.name != "D" or "R_0" not in request.fixed:
        return axis
    start = drawable(request.fixed["R_0"])
    own = None if axis.own is None else axis.own / start
    return replace(axis, name="D/R_0", values=axis.values / start, own=own)


def decision(request: MapRequest) -> Map:
    setting = choose("setting", request.option("setting", "convex"), METHODS)
    if request.constants == "unit":
        raise InputError("the map decision shows our best guarantees; leave constants out")
    sheet, goal = _sheet(request, setting)
    finest = 60 if "p" in sheet.varying else 100  # each value of p is a search of its own
    coarse, fine = located(sheet, partial(_costs, setting), _regions, finest)
    if coarse.regions[-1].cells.all():
        raise InputError("the inputs are inconsistent at every point of the map; change its ranges")
    with np.errstate(over="ignore"):
        plain, clipped = (np.exp(coarse.fields[method]) for method in (Method.U, Method.WG))
        ratio = 10 ** coarse.fields["lean"]
    columns = {**sheet.varying, str(Method.U): plain, str(Method.WG): clipped}
    label = "best error: U / WG"
    if goal == "eps":
        columns = {**sheet.varying, "N_U": np.ceil(plain), "N_C": np.ceil(clipped)}
        label = r"best $N_\mathrm{U}\,/\,N_\mathrm{WG}$"
    decisions = ["clip", "either", "do-not-clip", "do-not-clip", "clip", "either", ""]
    columns |= {"ratio": ratio, "decision": region_names(coarse.regions, decisions)}
    lean = _finite_lean(fine.fields)
    edges = [Boundary(lean - _BAND), Boundary(lean + _BAND)]
    x, y = _drawn(fine.sheet.x, request), _drawn(fine.sheet.y, request)
    plane = Plane(x, y, fine.regions, edges, (label, lean))
    standing = "It compares the best upper bounds that we can prove, each to about 1%."
    notes = sheet.remarks()
    if "D" in {*request.fixed, *sheet.varying}:
        notes.append("D is enforced by a projection.")
    return Map("Should you clip?", [plane], columns, standing, notes)
