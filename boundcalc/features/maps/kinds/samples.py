"""The map of N_U over N_C, from the same full bounds that ``compare`` solves."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from boundcalc.base import progress
from boundcalc.base.errors import InputError
from boundcalc.base.typedefs import Array
from boundcalc.engine.program import Program
from boundcalc.engine.results import as_number
from boundcalc.engine.scalar import high_precision
from boundcalc.features.compare.settings import MEAN, Setting
from boundcalc.features.maps.input_grid import AxisChoice, InputGrid, inconsistent
from boundcalc.features.maps.region_grid import Fields, RegionGrid
from boundcalc.features.maps.request import MapRequest, drawable
from boundcalc.features.maps.result import Boundary, Map, Ratio, Region, RegionPanel
from theorems.methods import Method
from theorems.paper import crossovers, restarts
from theorems.records import Entry

_MAX_INPUT = 1e60  # beyond it a sample size can leave the range of floats
_SIGNAL = {"G_2": 3, "G_p": 10}  # with no scale given; at G_p = sigma_p there is no crossover
_MAX_EPOCHS = 60


def _solved(grid: InputGrid, entry: Entry, values: dict[str, Array]) -> Array:
    found = np.asarray(grid.request.query(entry, values, tight=True).solve("N").value, float)
    return np.where(np.isnan(found), np.inf, found)


def _restarted(grid: InputGrid, entry: Entry, valid: Array) -> Array:
    """The sum of the least lengths of the epochs that each cell needs."""
    known = {**grid.request.fixed, **grid.varying}
    start, target, failure = (
        np.full(grid.shape, np.asarray(known[k], float)) for k in ("Delta_0", "eps", "delta")
    )
    count = int(np.ceil(np.log2(start / target).max()))
    if count > _MAX_EPOCHS:
        raise InputError(f"Delta_0/eps takes {count} epochs; a map takes at most {_MAX_EPOCHS}")
    total, share = np.zeros(grid.shape), Program([restarts.EPOCH_FAILURE])
    for s in range(count):
        if (active := valid & (start / 2**s > target)).any():
            gap = start[active] / 2**s
            part = share.run(high_precision, {"delta": 1, "epoch_number": s + 1})[0]
            values = {"Delta_0": gap, "eps": gap / 2, "delta": failure[active] * float(part)}
            total[active] += _solved(grid, entry, grid.subset(active).varying | values)
        progress.report(f"{entry.id}: epochs", (s + 1) / count)
    return total[valid]


def _sizes(entries: Sequence[Entry], grid: InputGrid) -> Fields:
    """Both methods' N, their ratio, and its decimal logarithm where both are finite."""
    valid = grid.log_margin([h for entry in entries for h in entry().hypotheses]) >= 0
    plain, clipped = sizes = np.full((2, *grid.shape), np.nan)
    for size, entry in zip(sizes, entries if valid.any() else [], strict=False):
        if grid.request.setting.restarts:
            size[valid] = _restarted(grid, entry, valid)
        else:
            size[valid] = _solved(grid, entry, grid.subset(valid).varying)
    with np.errstate(all="ignore"):
        ratio = np.where(plain == 0, 1, plain / clipped)
        log_ratio = np.where(np.isfinite(plain + clipped), np.log10(ratio), np.nan)
    return {"N_U": plain, "N_C": clipped, "ratio": ratio, "log_ratio": log_ratio}


def _regions(grid: InputGrid, sizes: Fields) -> list[Region]:
    rival = grid.request.setting.rival
    plain, clipped, never = sizes["N_U"], sizes["N_C"], "never\nreaches $\\varepsilon$"
    return [
        Region(f"{rival} needs\nfewer samples", sizes["log_ratio"] > 0, -1),
        Region("U needs\nfewer samples", sizes["log_ratio"] < 0, 1),
        Region(f"{rival} {never}", np.isinf(clipped) & np.isfinite(plain), None),
        Region(f"U {never}", np.isinf(plain), None),
        inconsistent(np.isnan(plain)),
    ]


def _panels(mapped: RegionGrid, resolution: int) -> list[RegionPanel]:
    fine, rival = mapped.refine_boundaries(resolution), mapped.grid.request.setting.rival
    grid, log_ratio = fine.grid, fine.fields["log_ratio"]
    label = rf"$N_\mathrm{{U}}\,/\,N_\mathrm{{{rival}}}$"
    return [
        RegionPanel(
            grid.x, grid.y, fine.regions, [Boundary(log_ratio, "equal")], Ratio(label, log_ratio)
        )
    ]


def _ranges(choice: AxisChoice) -> dict[str, tuple[float, float]]:
    request, fixed = choice.request, choice.request.fixed
    setting = request.setting
    unit = drawable(fixed["Delta_0"] if setting.restarts else fixed["sigma_2"] * fixed.get("D", 1))
    least, order = 1e-12, fixed.get("p", Fraction(3))
    if order > 2 and "G_p" in fixed:
        even = request.query(crossovers.correction_crossover, {"p": order, "delta": None}).solve(
            "delta"
        )
        least = min(least, max(drawable(as_number(even.value or 1)), 1e-30) ** 1.6)
    return {
        "eps": (1e-4 * unit, 0.45 * unit),
        "delta": (least, 0.9 if order < 2.5 and not setting.restarts else 0.4),
    }


def _notes(ratio: Array, setting: Setting) -> list[str]:
    if np.nanmin(ratio, initial=1) < 0 < np.nanmax(ratio, initial=-1):
        return []
    if np.nanmax(ratio, initial=-1) <= 0:
        cause = f"{setting.rival} gains only at a smaller delta or a smaller G_p/sigma_p"
    elif setting.restarts:
        cause = "NC clips only the noise, so it loses nothing"
    else:
        cause = "U gains only where G_p is well above sigma_p and delta is large"
    return [f"No crossover is in view: {cause}."]


def samples(request: MapRequest) -> Map:
    setting = request.take_setting()
    rival, tight = setting.rival, request.constants == "tight"
    if tight and setting.restarts:
        raise InputError(
            f"the {setting.name} samples map has no tight form; use constants explicit"
        )
    moments, axes = {"chi", *MEAN.scales}, {str(request.options.get(side)) for side in "xy"}
    if (
        not setting.restarts
        and not moments & set(request.given)
        and axes <= {"None", "p", "eps", "delta"}
    ):
        request.take("sigma_2", 1)
        request.take("sigma_p", 1)
        at_p_two = request.number("p", request.given.get("p", 3)) == 2
        for name, value in _SIGNAL.items():
            request.take(name, _SIGNAL["G_2"] if at_p_two else value)
    choice = AxisChoice.of(request, ("eps", "delta"), ("p", "delta", "eps", *setting.scales))
    request.take_tuning()
    points = 51 if setting.restarts else 101
    grid = choice.grid(_ranges(choice), 9 if tight else points)
    for name, value in {**request.fixed, **grid.varying}.items():
        if name != "setting" and not 1 / _MAX_INPUT <= np.min(value) <= np.max(value) <= _MAX_INPUT:
            raise InputError(f"{name} is beyond this map's limits; use sizes from 1e-60 to 1e60")
    entries = [setting.paper[name] for name in (Method.U, rival)]
    mapped = RegionGrid.of(grid, partial(_sizes, entries), _regions)
    if np.isnan(mapped.fields["N_U"]).all():
        raise InputError("the inputs are inconsistent at every point of the map; change its ranges")
    columns = {**grid.varying, **{k: mapped.fields[k] for k in ("N_U", "N_C", "ratio")}}
    shows = (
        f"Colour shows the ratio of the samples that unclipped (U) and clipped ({rival}) SGD need "
        f"for an error of eps, in the {setting.name} setting."
    )
    meaning = "It compares the published upper bounds, not actual errors."
    if not rival.implementable:
        meaning += " NC needs the exact gradient."
    notes = grid.notes() + _notes(mapped.fields["log_ratio"], setting)
    panels = partial(_panels, mapped, 33 if tight else 200)
    hint = "For our sharper bounds, see `boundcalc map decision`."
    return Map(
        "Samples needed, by the paper's bounds", panels, columns, shows, meaning, notes, hint
    )
