"""The maps against N: the bounds with their terms, and how tight the radius is."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from boundcalc.base import progress
from boundcalc.base.errors import InputError
from boundcalc.base.numerals import read_integer
from boundcalc.base.quantities import USUAL_VALUES
from boundcalc.base.rounding import format_number
from boundcalc.base.typedefs import Array
from boundcalc.display.figures.records import Axis, Curve, CurvePanel
from boundcalc.engine.tight import witnesses
from boundcalc.features.check import plans
from boundcalc.features.check.result import Check
from boundcalc.features.maps.kinds.regimes import crossing
from boundcalc.features.maps.request import MapRequest, drawable
from boundcalc.features.maps.result import CompactForm, Map
from boundcalc.simulator.laws.noise import noise_from
from boundcalc.simulator.runner import MAX_TRIALS
from theorems.methods import Method
from theorems.paper import concentration, crossovers
from theorems.records import Entry

_MAX_DEFAULT_N = 1e24  # of a default range: further out the curves cannot be told apart
_SIMULATED = 5  # horizons
_TRIALS = 2000
_LONGEST_PLAIN, _LONGEST_RARE = 10_000, 10**9  # the N of a simulated run, by its estimator
_HUES = {  # the terms of one map share a key, so those that can meet have different hues
    "gaussian": 0,
    "deviation": 0,
    "heavy_tail": 1,
    "chebyshev": 1,
    "noise": 1,
    "bias": 1,
    "optimisation": 2,
    "contraction": 2,
    "squared_gradient": 3,
}


def _n_axis(request: MapRequest, count: int, shortest: float = 1) -> tuple[Axis, list[str]]:
    """An axis for N that shows where the Gaussian term takes over, or a note on why it cannot."""
    least = max(shortest, 10)
    start, notes = crossing(request, crossovers.gaussian_dominance, "N", {}), []
    top = 100 * float(start) if start and 100 * start < _MAX_DEFAULT_N else 1e12
    top = max(top, 1e8, 1e3 * least)
    axis = request.axis("x", "N", (least, top), request.points(count), request.marked("N"))
    if start is None:
        notes.append("At p = 2, U's bound is Chebyshev's and has no Gaussian regime.")
    elif start > int(axis.values[-1]):
        notes.append(
            f"U's Gaussian term leads only from N = {format_number(start, 3)}, out of view."
        )
    return replace(axis, values=np.unique(np.ceil(np.maximum(axis.values, shortest)))), notes


def _simulation(request: MapRequest) -> dict[str, object] | None:
    """The options of the checks that give quantiles. Moments that are not given are the law's."""
    if not request.option("simulate") and "noise" not in request.options:
        return None
    plain_trials = request.setting.may_project  # the others have estimators for rare events
    options = {name: request.option(name) for name in ("noise", "scale", *plans.RUN_OPTIONS)}
    request.take("delta", "0.01" if plain_trials else USUAL_VALUES["delta"])
    order, needed = float(request.fixed["p"]), math.ceil(5 / request.fixed["delta"])
    options["trials"] = read_integer("trials", options["trials"] or _TRIALS, 1, MAX_TRIALS)
    if plain_trials and options["trials"] < needed:
        raise InputError(
            f"the quantile at this delta needs {format_number(needed)} plain trials; "
            "raise delta or "
            "trials, or use setting mean"
        )
    spec = options["noise"] or f"student:{order + 0.5:g}"
    law = noise_from(spec, options["scale"])
    if options["noise"] is None and {"sigma_2", "sigma_p", "chi"} & set(request.given):
        request.take_scales(("sigma_2", "sigma_p"))
        sizes = (
            float(request.fixed[k]) / law.moment(r) for k, r in (("sigma_2", 2), ("sigma_p", order))
        )
        options["scale"] = float(f"{0.9999 * min(sizes):.5g}")
    second = request.take("sigma_2", law.moment(2))
    higher = request.take("sigma_p", max(law.moment(order), law.moment(2)))
    if (
        request.setting.may_project
        and second
        and higher
        and not {"G_2", "G_p"} & set(request.given)
    ):
        whole_second = request.take("G_2", math.sqrt(2) * second)  # a signal as large as the noise
        request.take("G_p", second + higher if order > 2 else whole_second)
    request.fixed["noise"] = law.name
    return options | {"noise": spec}


def _quantiles(
    request: MapRequest, entry: Entry, horizons: Array, options: dict[str, object]
) -> list[Check]:
    checks = []
    for horizon in horizons:
        checks.append(
            plans.check(request.query(entry, {"N": Fraction(int(horizon))}, tight=True), options)
        )
        progress.report(f"{entry.id}: quantiles", len(checks) / len(horizons))
    return checks


def _in_one_panel(plain: CurvePanel, clipped: CurvePanel) -> list[CurvePanel]:
    """Both bounds with any simulated points, and the terms of U's."""
    curves = []
    for panel, hue in ((plain, 6), (clipped, 5)):
        curves.append(Curve(panel.title, panel.curves[0].values, "solid", hue))
        points = (each.values for each in panel.curves if each.style == "points")
        curves += [Curve(f"{panel.title}, simulated", each, "points", hue) for each in points]
    return [replace(plain, curves=curves + [c for c in plain.curves if c.style == "part"])]


def terms(request: MapRequest) -> Map:
    setting = request.take_setting()
    request.take("p", USUAL_VALUES["p"])
    options = _simulation(request)
    request.take("delta", USUAL_VALUES["delta"])
    request.take_scales(setting.scales)
    request.take_tuning()
    fixed = request.fixed
    least = 4 * fixed["L"] / fixed["mu"] if "mu" in fixed else 1
    x, notes = _n_axis(request, 40 if request.constants == "tight" else 200, drawable(least))
    y_range, marked = request.limits("y", None), request.marked("eps")
    request.finish()
    entries = {name: entry for name, entry in setting.paper.items() if name is not Method.DC}
    found = {
        name: request.query(entry, {"N": x.values}, tight=True).evaluate()
        for name, entry in entries.items()
    }
    bounds = {name: np.asarray(each.value, float) for name, each in found.items()}

    floor = min(*(bound.min() / 30 for bound in bounds.values()), marked / 3 if marked else np.inf)
    columns = {"N": x.values}
    panels: dict[Method, CurvePanel] = {}
    for name, result in found.items():
        parts = {term: np.asarray(values, float) for term, values in result.terms.items()}
        curves = [Curve("bound", bounds[name], hue=6)]
        curves += [
            Curve(
                term.replace("_", " ").replace("gauss", "Gauss"), values, "part", _HUES.get(term, 4)
            )
            for term, values in parts.items()
        ]
        title = str(name) if name.implementable else f"{name} (oracle)"
        if name.clips:
            curves.append(Curve("U's bound", bounds[Method.U], "faint"))
        columns[str(name)] = bounds[name]
        columns |= {f"{name}_{term}": values for term, values in parts.items()}
        if options:
            longest = _LONGEST_PLAIN if setting.may_project else _LONGEST_RARE
            reach = np.flatnonzero(x.values <= max(longest, x.values[0]))
            index = np.unique(np.linspace(0, reach[-1], _SIMULATED).astype(int))
            checks = _quantiles(request, entries[name], x.values[index], options)
            quantiles = np.full(x.values.size, np.nan)
            quantiles[index] = [each.quantile or np.nan for each in checks]
            curves.append(Curve(r"simulated $1-\delta$ quantile", quantiles, "points", 5))
            columns[f"{name}_quantile"] = quantiles
            floor = min(floor, np.nanmin(quantiles, initial=np.inf) / 3)
        panels[name] = CurvePanel(title, x, setting.error, curves, marked_y=marked, y_name="eps")
    y_range = y_range or (floor, 3 * max(marked or 0, *(each.max() for each in bounds.values())))
    if setting.restarts:
        notes.append("N is the length of one epoch.")
    if options:
        notes.append(f"Points are simulated 1 - delta quantiles under {fixed['noise']} noise.")
    panels = {name: replace(each, y_range=y_range) for name, each in panels.items()}
    subject = f"error bounds of unclipped (U) and clipped (%s) SGD in the {setting.name} setting"
    clipped = ", ".join(str(name) for name in found if name.clips)
    shows = f"The panels show the {subject % clipped}, with their terms."
    compact = CompactForm(
        lambda: _in_one_panel(panels[Method.U], panels[setting.rival]),
        f"Solid lines are the {subject % setting.rival}; the others are the terms of U's.",
    )
    title, meaning = (
        "Each method's bound and its terms",
        f"Each bound is {found[Method.U].meaning}.",
    )
    return Map(title, lambda: [*panels.values()], columns, shows, meaning, notes, compact=compact)


def tightness(request: MapRequest) -> Map:
    if request.constants == "unit":
        raise InputError(
            "the map tightness shows explicit and tight constants; leave constants out"
        )
    request.constants = "tight"
    request.take("p", USUAL_VALUES["p"])
    request.take("delta", USUAL_VALUES["delta"])
    request.take_scales(("sigma_2", "sigma_p"))
    x, notes = _n_axis(request, 36)
    y_range = request.limits("y", None)
    request.finish()
    if request.fixed["delta"] < witnesses.LEAST_DELTA:
        raise InputError(f"witnesses work in floats; use delta >= {witnesses.LEAST_DELTA:g}")
    radii = {}
    for name in ("explicit", "tight"):
        query = request.query(concentration.mean_unclipped, {"N": x.values}, tight=name == "tight")
        radii[name] = np.asarray(query.evaluate().value, float)
    budget = witnesses.NoiseClass(
        *(float(request.fixed[name]) for name in witnesses.NoiseClass._fields)
    )
    attained = np.full(x.values.size, np.nan)
    for index, horizon in enumerate(x.values):
        if witness := witnesses.strongest(budget, int(horizon)):
            attained[index] = witness.radius
        progress.report("witnesses", (index + 1) / x.values.size)
    if np.isnan(attained).all():
        raise InputError(f"witnesses work in floats; use N <= {witnesses.MOST_N:g}")
    lines = {**radii, "attained": attained}
    styles = [("main", 1), ("main", 0), ("part", 6)]
    absolute = [
        Curve(name, values, *style)
        for (name, values), style in zip(lines.items(), styles, strict=True)
    ]
    relative = [replace(each, label="", values=each.values / attained) for each in absolute]
    worst = np.nanmax(relative[0].values)
    panels = [
        CurvePanel("Radii", x, "radius of U's mean", absolute, y_range=y_range),
        CurvePanel(
            "Ratio to the attained radius",
            x,
            "radius / attained",
            relative,
            False,
            (0.9, max(1.1 * worst, 1.5)),
        ),
    ]
    if worst < 1.01:
        notes.append("The three radii coincide.")
    shows = (
        "The curves show the error bound of an unclipped mean with explicit and with tight "
        "constants, and the error that the worst known noise law attains."
    )
    meaning = "Both bounds are guarantees, and no valid bound lies below the attained error."
    columns = {"N": x.values, **lines}
    return Map("How tight the guarantee is", lambda: panels, columns, shows, meaning, notes)
