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
from boundcalc.display.figures.records import Axis
from boundcalc.features.compare.best import grid_verdict
from boundcalc.features.compare.problem import is_infinite
from boundcalc.features.compare.ranking import TIE_FACTOR
from boundcalc.features.maps.input_grid import AxisChoice, InputGrid, inconsistent, region_names
from boundcalc.features.maps.region_grid import Fields, RegionGrid
from boundcalc.features.maps.request import MapRequest, drawable
from boundcalc.features.maps.result import Boundary, Map, Ratio, Region, RegionPanel
from theorems.methods import Method
from theorems.notation import SECOND_MOMENTS

_MAX_POINTS = 200  # along one axis, since every cell is a search
SAME_VERDICT = "The verdict is the same throughout."
_RESOLUTION = 96  # points along an axis, where a boundary runs
_SEARCH_TOLERANCE = 0.05  # for a cell's tuning parameters; its N is then within about 1%
_CHUNK = 2000  # cells
_LOG_EITHER = math.log10(TIE_FACTOR)
_ORDERS = (1.25, 5.25)  # the default range of p, on whose grid 2 lies
_DECISIONS = ["clip", "clip", "either", "do-not-clip", "do-not-clip", "clip", "either", ""]


def _costs(grid: InputGrid) -> Fields:
    """The fields of ``grid_verdict.Costs``, which are nan where the inputs are inconsistent."""
    request = grid.request
    fixed = {k: v for k, v in request.fixed.items() if isinstance(v, Fraction)}
    valid = np.flatnonzero(grid.log_margin(request.setting.hypotheses) >= 0)
    found = np.full((3, math.prod(grid.shape)), np.nan)
    for start in range(0, valid.size, _CHUNK):
        rows = valid[start : start + _CHUNK]
        varying = {k: v.ravel()[rows] for k, v in grid.varying.items() if k != "chi"}
        found[:, rows] = grid_verdict.best_costs(request.setting, fixed, varying, _SEARCH_TOLERANCE)
        progress.report("best guarantees", (start + rows.size) / valid.size)
    return dict(zip(grid_verdict.Costs._fields, found.reshape(3, *grid.shape), strict=True))


def _log_ratio(costs: Fields) -> Array:
    plain, clipped = costs[Method.U], costs[Method.WG]
    with np.errstate(invalid="ignore"):
        return np.where(plain == clipped, 0, plain - clipped)


def _bounded_log_ratio(costs: Fields) -> Array:
    """U's cost over WG's as a decimal logarithm, where both have a bound."""
    bounded = np.maximum(costs[Method.U], costs[Method.WG]) < np.inf
    return np.where(bounded, np.clip(_log_ratio(costs) / math.log(10), -1e6, 1e6), np.nan)


def _regions(grid: InputGrid, costs: Fields) -> list[Region]:
    """In the order of ``_DECISIONS``. WG can lose only at a threshold that the user gave."""
    lacks_u, lacks_wg = (costs[method] == np.inf for method in (Method.U, Method.WG))
    log_ratio, proved = _bounded_log_ratio(costs), costs["margin"] > 0
    return [
        Region("clip\n(better bound)", (log_ratio > _LOG_EITHER) & ~proved, -1),
        Region("clip\n(proved better)", (log_ratio > _LOG_EITHER) & proved, -1),
        Region(f"either\n(within {TIE_FACTOR}$\\times$)", np.abs(log_ratio) <= _LOG_EITHER, 0, "/"),
        Region("this $\\lambda$ does not\nsuit the bound", log_ratio < -_LOG_EITHER, 1),
        Region("no bound for WG\nat this $\\lambda$", lacks_wg & ~lacks_u, None),
        Region("clip:\nno bound for U", lacks_u & ~lacks_wg, None),
        Region("no bound\nfor either", lacks_u & lacks_wg, None),
        inconsistent(np.isnan(costs[Method.U])),
    ]


def _grid(request: MapRequest) -> tuple[InputGrid, str]:
    """The grid, and whether eps or N is the goal."""
    scales, fixed = list(request.setting.scales), request.fixed
    if "D" in scales and is_infinite(request.given.get("D")):
        scales.remove("D")
        request.given.pop("D")
        fixed["projection"] = "none"
    axes = {str(request.options.get(side)).upper() for side in "xy"}
    goal = "N" if "N" in {*request.given, *axes} else "eps"
    default = ("D" if "D" in scales else goal, "delta")
    choice = AxisChoice.of(request, default, ("p", "delta", goal, *scales))
    request.take_tuning()
    noise, start = fixed.get("sigma_2", fixed["sigma_p"]), fixed.get("R_0", 1)
    unit, start = drawable(fixed.get("Delta_0", noise * start)), drawable(start)
    ranges = {"D": (start, 1000 * start), "eps": (1e-4 * unit, 0.45 * unit), "N": (100, 1e10)}
    if not choice.with_variance:
        ranges["p"] = _ORDERS
    grid = choice.grid(ranges, 25 if set(choice.names) == {"D", "delta"} else 17)
    if max(grid.shape) > _MAX_POINTS:
        raise InputError(f"the map decision takes at most {_MAX_POINTS} points along an axis")
    if "p" in grid.varying and grid.varying["p"].max() < 2:
        for name in SECOND_MOMENTS:
            fixed.pop(name, None)
    return grid, goal


def _in_units_of_start(axis: Axis, request: MapRequest) -> Axis:
    """D is drawn in units of R_0."""
    if axis.name != "D" or "R_0" not in request.fixed:
        return axis
    start = drawable(request.fixed["R_0"])
    marked = None if axis.marked is None else axis.marked / start
    return replace(axis, name="D/R_0", values=axis.values / start, marked=marked)


def _panels(mapped: RegionGrid, goal: str) -> list[RegionPanel]:
    fine, request = mapped.refine_boundaries(_RESOLUTION), mapped.grid.request
    log_ratio = _bounded_log_ratio(fine.fields)
    proved = np.clip(np.minimum(fine.fields["margin"], log_ratio - _LOG_EITHER), -1, 1)
    edges = [
        Boundary(log_ratio - _LOG_EITHER),
        Boundary(log_ratio + _LOG_EITHER),
        Boundary(proved, dashes=1),
    ]
    label = r"best $N_\mathrm{U}\,/\,N_\mathrm{WG}$" if goal == "eps" else "best error, U / WG"
    x, y = _in_units_of_start(fine.grid.x, request), _in_units_of_start(fine.grid.y, request)
    return [RegionPanel(x, y, fine.regions, edges, Ratio(label, log_ratio, _LOG_EITHER))]


def _from_logs(logs: Array, whole: bool = False) -> Array:
    """Floats, and a Decimal where one would overflow, as a count can near p = 1."""
    with np.errstate(over="ignore"):
        values = np.ceil(np.exp(logs)) if whole else np.exp(logs)
    if (huge := np.isinf(values) & np.isfinite(logs)).any():
        values = values.astype(object)
        values[huge] = [Decimal(each).exp(Context(prec=4)) for each in logs[huge]]
    return values


def _columns(mapped: RegionGrid, goal: str) -> dict[str, Array]:
    grid, costs, regions = mapped.grid, mapped.fields, mapped.regions
    columns = dict(grid.varying)
    if "p" in columns:
        for name in set(SECOND_MOMENTS) & {*columns, *grid.request.fixed}:
            value = columns[name] if name in columns else grid.default[name]
            columns[name] = np.where(columns["p"] < 2, np.nan, value)
    names = ("N_U", "N_C") if goal == "eps" else (str(Method.U), str(Method.WG))
    for name, method in zip(names, (Method.U, Method.WG), strict=True):
        columns[name] = _from_logs(costs[method], whole=goal == "eps")
    columns["ratio"] = _from_logs(_log_ratio(costs))
    return columns | {"decision": region_names(regions, _DECISIONS), "proved": costs["margin"] > 0}


def _notes(mapped: RegionGrid) -> list[str]:
    grid, costs, regions = mapped.grid, mapped.fields, mapped.regions
    notes, inputs = [], {*grid.request.fixed, *grid.varying}
    if "p" in grid.varying and grid.varying["p"].min() < 2 <= grid.varying["p"].max():
        second = " and ".join(name for name in SECOND_MOMENTS if name in inputs)
        notes.append(
            f"Below p = 2 the noise has no variance, so the bounds there do without {second}."
        )
    if (costs["margin"] > 0).any():
        notes.append("Past the dashed line, a lower bound shows that U can fail where WG cannot.")
    elif "D" in inputs:
        notes.append("A projection keeps the iterates within D of the optimum.")
    else:
        notes.append("No lower bound proves clipping better in this view.")
    if sum(region.cells.any() for region in regions) == 1:
        notes.append(SAME_VERDICT)
    return notes + grid.notes()


def decision(request: MapRequest) -> Map:
    if request.constants == "unit":
        raise InputError("the map decision shows our best guarantees; leave constants out")
    request.any_order = True
    request.take_setting()
    grid, goal = _grid(request)
    mapped = RegionGrid.of(grid, _costs, _regions)
    if np.isnan(mapped.fields[Method.U]).all():
        raise InputError("the inputs are inconsistent at every point of the map; change its ranges")
    setting, free = request.setting.name, "projection" in request.fixed
    shows = (
        f"Colour shows the ratio of the {'samples' if goal == 'eps' else 'errors'} in the best "
        f"guarantees for unclipped (U) and clipped (WG) SGD, in the {setting} setting"
        f"{' with no projection' * free}."
    )
    meaning = "Both are upper bounds, computed to about 1%."
    panels, columns = partial(_panels, mapped, goal), _columns(mapped, goal)
    hint = "To see where clipping is proved better, add --D inf." * (
        request.setting.may_project and not free
    )
    return Map("Should you clip?", panels, columns, shows, meaning, _notes(mapped), hint)
