"""The maps of the threshold: its window, and the limiting variance that it gives."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import to_fraction
from boundcalc.base.quantities import USUAL_VALUES
from boundcalc.base.rounding import format_number
from boundcalc.base.typedefs import Array
from boundcalc.display.figures.records import Axis, Curve, CurvePanel
from boundcalc.engine.results import as_number
from boundcalc.features.maps.request import MapRequest, drawable
from boundcalc.features.maps.result import Map
from boundcalc.simulator.laws.clipping import clipped_limit
from boundcalc.simulator.laws.law import Law
from boundcalc.simulator.laws.noise import noise_from
from theorems.paper import asymptotics, concentration, crossovers
from theorems.records import Entry

_MAX_LAWS = 6


def _first_open_n(request: MapRequest) -> float:
    """The N from which the window is not empty. Both ends are powers of N."""
    first = request.query(crossovers.threshold_window, {"N": Fraction(1)}).evaluate()
    gap = math.log(as_number(first.terms["low"])) - math.log(as_number(first.terms["high"]))
    low, high = (float(as_number(first.extras[name])) for name in ("beta_low", "beta_high"))
    rate = high - low
    if gap <= 0:
        return 1.0
    return math.exp(gap / rate) if gap < 570 * rate else math.inf


def _terms(request: MapRequest, entry: Entry, axis: Axis) -> dict[str, Array]:
    terms = request.query(entry, {axis.name: axis.values}).evaluate().terms
    return {name: np.asarray(each) for name, each in terms.items()}


def threshold_window(request: MapRequest) -> Map:
    request.take("p", USUAL_VALUES["p"])
    request.take("delta", USUAL_VALUES["delta"])
    request.take_scales(("sigma_2", "sigma_p"))
    order, start = float(request.fixed["p"]), _first_open_n(request)
    marked_lam = request.marked("lam")
    top = 1e12 if start == math.inf else max(1e9, min(start, 1e100) ** 2.5, start * 10)
    count = request.points(300)
    x = request.axis("x", "N", (1, top), count, request.marked("N"))
    y_range = request.limits("y", "lam")
    request.finish()
    ends = _terms(request, crossovers.threshold_window, x)
    radius = request.query(concentration.mean_clipped, {"N": x.values}).evaluate()
    balanced = np.asarray(radius.tuning["lam"])
    orders = Axis("p", np.linspace(2, max(10, 1.2 * order), count), False, order)
    exponents = _terms(request, crossovers.threshold_exponents, orders)
    names = ("bias\ntoo large", "window", "increments\ntoo large")
    interval = [
        Curve("least", ends["low"], hue=1),
        Curve("greatest", ends["high"]),
        Curve("balanced", balanced, "part", 6),
    ]
    powers = [Curve("", exponents["low"], hue=1), Curve("", exponents["high"])]
    finite = CurvePanel(
        "At a finite horizon", x, r"threshold $\lambda$", interval, True, y_range, names
    )
    title = r"For $\lambda = N^\beta$ as $N$ grows"
    limit = CurvePanel(title, orders, r"exponent $\beta$", powers, False, (0, 0.7), names)
    panels = [replace(finite, marked_y=marked_lam, y_name="lam"), limit]
    if order == 2:
        empty = ", and at this delta the window is empty for every N" if start > 1 else ""
        notes = [f"At p = 2 both ends grow as sqrt(N), so no exponent fits{empty}."]
    elif start > 1:
        until = f"below N = {format_number(start, 3)}" if start < math.inf else "at any N in reach"
        notes = [f"The window is empty {until}."]
    else:
        notes = []
    columns = {
        "N": x.values,
        "lam_low": ends["low"],
        "lam_high": ends["high"],
        "lam_balanced": balanced,
        "exponent_p": orders.values,
        "beta_low": exponents["low"],
        "beta_high": exponents["high"],
    }
    shows = (
        "For a threshold in the window, the bias and increment terms of the noise-clipped mean "
        "(NC) are each at most its standard error."
    )
    meaning = "The window for the exponent is asymptotic."
    title = "Where a threshold costs nothing in leading order"
    return Map(title, lambda: panels, columns, shows, meaning, notes)


def _laws(request: MapRequest) -> list[Law]:
    specs = request.option("noise")
    if specs is None:
        order = request.take("p")
        specs = ["gaussian", "student:10", "student:5", "student:3"]
        specs += [f"student:{format_number(order + Fraction(1, 2))}"] if order else []
    if not isinstance(specs, list | tuple):
        specs = specs.replace(",", " ").split() if isinstance(specs, str) else [specs]
    scale = request.option("scale")
    laws = [noise_from(spec, scale) for spec in specs]
    laws = list({law.name: law for law in laws if isinstance(law, Law)}.values())
    if not 0 < len(laws) <= _MAX_LAWS:
        raise InputError(f"noise must name from 1 to {_MAX_LAWS} laws, such as gaussian,student:3")
    if scale is not None:
        request.fixed["scale"] = scale
    return [law for law in laws if isinstance(law, Law)]


def variance(request: MapRequest) -> Map:
    laws = _laws(request)
    unit = drawable(laws[0].scale)
    x = request.axis(
        "x", "lam", (0.03 * unit, 100 * unit), request.points(150), request.marked("lam")
    )
    y_range = request.limits("y", None)
    request.finish()
    ratios, notes = {}, []
    for law in laws:
        _, slope, spread = np.array([clipped_limit(law, lam) for lam in x.values]).T
        regular, ratio = (slope > 0) & (spread > 0), np.full(x.values.size, np.nan)
        plain = {"H": Fraction(1), "Sigma": to_fraction(law.moment(2) ** 2)}
        unclipped = request.query(asymptotics.pr_covariance, plain).evaluate().value
        if regular.any():
            values = {"A_lam": slope[regular], "Sigma_lam": spread[regular]}
            clipped = request.query(asymptotics.clipped_covariance, values).evaluate().value
            ratio[regular] = np.asarray(clipped) / float(as_number(unclipped))
        ratios[law.name] = ratio
        if not regular.all():
            notes.append(f"Under {law.name} there is no limit where all noise is clipped.")
        if not law.symmetric:
            notes.append(f"Clipping also biases the limit under {law.name}, which is skewed.")
    curves = [Curve(name, ratio, hue=hue) for hue, (name, ratio) in enumerate(ratios.items())]
    curves.append(Curve("no clipping", np.ones(x.values.size), "faint"))
    panel = CurvePanel("", x, "limiting variance, clipped / unclipped", curves, False, y_range)
    shows = (
        "The curves show the limiting variance of scalar averaged SGD with clipping over that "
        "without, for each noise law. Below 1, clipping lowers the variance."
    )
    meaning = "The values are asymptotic, not finite-sample guarantees."
    title = "What a fixed threshold does to the variance"
    return Map(title, lambda: [panel], {"lam": x.values, **ratios}, shows, meaning, notes)
