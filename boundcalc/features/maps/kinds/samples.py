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
from boundcalc.engine.results import single
from boundcalc.engine.scalar import high_precision
from boundcalc.features.compare.settings import MEAN, Setting
from boundcalc.features.maps.boundaries import Fields, Survey
from boundcalc.features.maps.planes import AxisChoice, Sheet, inconsistent
from boundcalc.features.maps.request import MapRequest, drawable
from boundcalc.features.maps.result import Boundary, Map, Plane, Region
from theorems.methods import Method
from theorems.paper import crossovers, restarts
from theorems.records import Entry

_EXTREME = 1e60  # beyond it a sample size can leave the range of floats
_SIGNAL = {"G_2": 3, "G_p": 10}  # with no scale given; at G_p = sigma_p there is no crossover
_MOST_EPOCHS = 60


def _solved(sheet: Sheet, entry: Entry, values: dict[str, Array]) -> Array:
    found = np.asarray(sheet.request.query(entry, values, tight=True).solve("N").value, float)
    return np.where(np.isnan(found), np.inf, found)


def _restarted(sheet: Sheet, entry: Entry, valid: Array) -> Array:
    """The sum of the least lengths of the epochs that each cell needs."""
    known = {**sheet.request.fixed, **sheet.varying}
    start, target, failure = (
        np.full(sheet.shape, np.asarray(known[k], float)) for k in ("Delta_0", "eps", "delta")
    )
    count = int(np.ceil(np.log2(start / target).max()))
    if count > _MOST_EPOCHS:
        raise InputError(f"Delta_0/eps takes {count} epochs; a map takes at most {_MOST_EPOCHS}")
    total, share = np.zeros(sheet.shape), Program([restarts.EPOCH_FAILURE])
    for s in range(count):
        if (active := valid & (start / 2**s > target)).any():
            gap = start[active] / 2**s
            part = share.run(high_precision, {"delta": 1, "epoch_number": s + 1})[0]
            values = {"Delta_0": gap, "eps": gap / 2, "delta": failure[active] * float(part)}
            total[active] += _solved(sheet, entry, sheet.only(active).varying | values)
        progress.report(f"{entry.id}: epochs", (s + 1) / count)
    return total[valid]


def _sizes(entries: Sequence[Entry], sheet: Sheet) -> Fields:
    """U's and its rival's N, their ratio, and as ``lean`` its logarithm where both are finite."""
    valid = sheet.slack([h for entry in entries for h in entry().hypotheses]) >= 0
    plain, clipped = sizes = np.full((2, *sheet.shape), np.nan)
    for size, entry in zip(sizes, entries if valid.any() else [], strict=False):
        if sheet.request.setting.restarts:
            size[valid] = _restarted(sheet, entry, valid)
        else:
            size[valid] = _solved(sheet, entry, sheet.only(valid).varying)
    with np.errstate(all="ignore"):
        ratio = np.where(plain == 0, 1, plain / clipped)
        lean = np.where(np.isfinite(plain + clipped), np.log10(ratio), np.nan)
    return {"N_U": plain, "N_C": clipped, "ratio": ratio, "lean": lean}


def _regions(sheet: Sheet, sizes: Fields) -> list[Region]:
    rival = sheet.request.setting.rival
    plain, clipped, never = sizes["N_U"], sizes["N_C"], "never\nreaches $\\varepsilon$"
    return [
        Region(f"{rival} needs\nfewer samples", sizes["lean"] > 0, -1),
        Region("U needs\nfewer samples", sizes["lean"] < 0, 1),
        Region(f"{rival} {never}", np.isinf(clipped) & np.isfinite(plain), None),
        Region(f"U {never}", np.isinf(plain), None),
        inconsistent(np.isnan(plain)),
    ]


def _panels(survey: Survey, finest: int) -> list[Plane]:
    fine, rival = survey.located(finest), survey.sheet.request.setting.rival
    sheet, lean = fine.sheet, fine.fields["lean"]
    label = rf"$N_\mathrm{{U}}\,/\,N_\mathrm{{{rival}}}$"
    return [Plane(sheet.x, sheet.y, fine.regions, [Boundary(lean, "equal")], (label, lean))]


def _ranges(choice: AxisChoice) -> dict[str, tuple[float, float]]:
    request, fixed = choice.request, choice.request.fixed
    setting = request.setting
    unit = drawable(fixed["Delta_0"] if setting.restarts else fixed["sigma_2"] * fixed.get("D", 1))
    least, order = 1e-12, fixed.get("p", Fraction(3))
    if order > 2 and "G_p" in fixed:
        even = request.query(crossovers.correction_crossover, {"p": order, "delta": None}).solve(
            "delta"
        )
        least = min(least, max(drawable(single(even.value or 1)), 1e-30) ** 1.6)
    return {
        "eps": (1e-4 * unit, 0.45 * unit),
        "delta": (least, 0.9 if order < 2.5 and not setting.restarts else 0.4),
    }


def _notes(ratio: Array, setting: Setting) -> list[str]:
    if np.nanmin(ratio, initial=1) < 0 < np.nanmax(ratio, initial=-1):
        return []
    if np.nanmax(ratio, initial=-1) <= 0:
        return [
            f"No crossover in view: {setting.rival} gains only at a smaller delta or a smaller "
            "G_p/sigma_p."
        ]
    if setting.restarts:
        return ["No crossover in view: NC clips no signal."]
    cause = "U gains only where G_p is well above sigma_p and delta is large"
    return [f"No crossover in view: {cause}."]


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
        endpoint = request.number("p", request.given.get("p", 3)) == 2
        for name, value in _SIGNAL.items():
            request.take(name, _SIGNAL["G_2"] if endpoint else value)
    choice = AxisChoice.of(request, ("eps", "delta"), ("p", "delta", "eps", *setting.scales))
    request.take_tuning()
    points = 120 if setting.restarts else 400
    sheet = choice.sheet(_ranges(choice), 9 if tight else points)
    for name, value in {**request.fixed, **sheet.varying}.items():
        if name != "setting" and not 1 / _EXTREME <= np.min(value) <= np.max(value) <= _EXTREME:
            raise InputError(f"{name} is beyond this map's limits; use sizes from 1e-60 to 1e60")
    entries = [setting.paper[name] for name in (Method.U, rival)]
    survey = Survey.of(sheet, partial(_sizes, entries), _regions)
    if np.isnan(survey.fields["N_U"]).all():
        raise InputError("the inputs are inconsistent at every point of the map; change its ranges")
    columns = {**sheet.varying, **{k: survey.fields[k] for k in ("N_U", "N_C", "ratio")}}
    standing = "It compares the paper's upper bounds; the map decision has the best."
    if not rival.implementable:
        standing += " NC is an oracle."
    notes = sheet.remarks() + _notes(survey.fields["lean"], setting)
    panels = partial(_panels, survey, 33 if tight else 200)
    return Map("Samples needed, by the paper's bounds", panels, columns, standing, notes)
