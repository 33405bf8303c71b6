"""The maps of which term leads: gaussian-dominance and accuracy."""

from __future__ import annotations

import re
from fractions import Fraction
from functools import partial

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import several
from boundcalc.base.rounding import brief
from boundcalc.base.typedefs import Array, Number
from boundcalc.engine.results import single
from boundcalc.features.maps.boundaries import Fields, Survey
from boundcalc.features.maps.planes import AxisChoice, Sheet, inconsistent, region_names
from boundcalc.features.maps.request import MapRequest, drawable
from boundcalc.features.maps.result import Boundary, Map, Plane, Region
from theorems.paper import crossovers
from theorems.records import Entry

_STANDING = "It compares terms of upper bounds on the mean's radius."
_MOST_ORDERS = 8


def crossing(
    request: MapRequest, entry: Entry, name: str, values: dict[str, Fraction]
) -> Number | None:
    """The value of N or rho at which a condition starts or stops holding, if there is one."""
    query = request.query(entry, {**values, name: None})
    if query.values["p"] == 2 or (ends := query.solve(name).interval) is None:
        return None
    return single(ends[1 if name == "rho" else 0])


def _orders(request: MapRequest) -> list[Fraction]:
    """Several values of p, if the user gave several. The middle one stays with the request."""
    stated = request.given.get("p", [])
    doubtful = re.fullmatch(r"\d+,\d+", str(stated))  # the comma of 2,5 may be a decimal mark
    orders = sorted(
        {request.number("p", each) for each in ([stated] if doubtful else several(stated))}
    )
    if len(orders) > _MOST_ORDERS:
        raise InputError(
            f"{len(orders)} values of p would crowd the map; give at most {_MOST_ORDERS}"
        )
    if orders:
        request.given["p"] = orders[len(orders) // 2]
    return orders


def _panels(survey: Survey) -> list[Plane]:
    """Each field is a boundary's. A name that is a formula is its label."""
    fine = survey.located()
    edges = [
        Boundary(field, name, index) if name.startswith("$") else Boundary(field)
        for index, (name, field) in enumerate(fine.fields.items())
    ]
    return [Plane(fine.sheet.x, fine.sheet.y, fine.regions, edges)]


def _dominance_notes(sheet: Sheet, leads: Array, most: int) -> list[str]:
    if (leads == most).all():
        return ["The heavy-tail term leads nowhere in view; it needs a smaller N or delta."]
    if (leads > 0).any() or sheet.at_endpoint.all():
        return []
    return ["The Gaussian term leads nowhere in view; it needs a larger N, p or delta."]


def gaussian_dominance(request: MapRequest) -> Map:
    entry, orders = crossovers.gaussian_dominance, _orders(request)
    choice = AxisChoice.of(request, ("N", "delta"), ("p", "delta", "N", "sigma_2", "sigma_p"))
    if "p" in choice.names and len(orders) > 1:
        raise InputError("p is an axis, so it takes one value, which is marked; give at most one")
    start = drawable(crossing(request, entry, "N", choice.extremes()) or 1e10)
    last = 100 * start if "delta" in choice.names else min(start, 1e120) ** 2
    sheet = choice.sheet({"N": (1, max(last, 1e6))})
    cases: dict[str, dict[str, Fraction]] = {"": {}}
    columns, each, notes = dict(sheet.varying), "", sheet.remarks()
    if len(orders) > 1:
        request.fixed["p"], columns["p"] = orders, np.array(orders, float)[:, None, None]
        cases = {f"$p = {brief(order)}$": {"p": order} for order in orders}
        each = "\nfor each $p > 2$" if 2 in orders else "\nfor each $p$"
        if 2 in orders:
            notes.append("At p = 2 there is no boundary: the radius has no Gaussian term.")
    most = sum(order > 2 for order in orders) or 1

    def measure(cells: Sheet) -> Fields:
        return {label: cells.margin(entry, **values) for label, values in cases.items()}

    def divide(cells: Sheet, margins: Fields) -> list[Region]:
        stacked, endpoint = np.array([*margins.values()]), cells.at_endpoint
        leads, defined = (stacked >= 0).sum(axis=0), ~np.isnan(stacked[-1])
        return [
            Region(f"heavy-tail\nterm leads{each}", (leads == 0) & defined, -1),
            Region(f"Gaussian\nterm leads{each}", leads == most, 1),
            Region("no Gaussian regime\nat $p = 2$", endpoint, -0.5),
            inconsistent(~defined & ~endpoint),
            *(Region("", leads == k, 2 * k / most - 1) for k in range(1, most)),
        ]

    survey = Survey.of(sheet, measure, divide)
    stacked = np.array([*survey.fields.values()])
    columns["leading"] = np.select([stacked >= 0, stacked < 0], ["gaussian", "heavy_tail"], "")
    notes += _dominance_notes(sheet, (stacked >= 0).sum(axis=0), most)
    if sheet.at_endpoint.any():
        notes.append("At p = 2 the radius is Chebyshev's at every N.")
    if "p" in choice.names and request.constants != "unit":
        notes.append("The explicit constant jumps at p = 3.")
    return Map(
        "Which term of the unclipped radius leads",
        partial(_panels, survey),
        columns,
        _STANDING,
        notes,
    )


def _accuracy_margins(sheet: Sheet) -> Fields:
    entries = crossovers.accuracy_unclipped, crossovers.accuracy_clipped
    return {each.id: sheet.margin(each) for each in entries}


def _accuracy_regions(sheet: Sheet, margins: Fields) -> list[Region]:
    (unclipped, clipped), endpoint = margins.values(), sheet.at_endpoint
    heavy, gaussian, cheap, costly = unclipped < 0, unclipped >= 0, clipped >= 0, clipped < 0
    return [
        Region("heavy-tail regime:\nclipping can help", heavy & cheap, -1),
        Region("heavy tail, but WG's\nclipping term leads too", heavy & costly, -0.3),
        Region("Gaussian regime:\nno gain in leading order", gaussian & cheap, 0.5),
        Region("only WG's clipping\nterm leads: keep U", gaussian & costly, 1),
        Region("finite-variance regime:\nrobustify", endpoint, -1.4),
        inconsistent(np.isnan(unclipped + clipped) & ~endpoint),
    ]


def accuracy(request: MapRequest) -> Map:
    choice = AxisChoice.of(
        request, ("rho", "delta"), ("p", "delta", "rho", "sigma_2", "sigma_p", "G_p")
    )
    entries = crossovers.accuracy_unclipped, crossovers.accuracy_clipped
    low, high = (
        drawable(crossing(request, each, "rho", choice.extremes()) or 1) for each in entries
    )
    low = max(min(low, high, 0.1), 1e-120) ** (1.15 if "delta" in choice.names else 2) / 10
    sheet = choice.sheet({"rho": (low, max(30 * high, 10) if high < 300 else 10)})
    survey = Survey.of(sheet, _accuracy_margins, _accuracy_regions)
    (unclipped, clipped), endpoint = survey.fields.values(), sheet.at_endpoint
    notes = sheet.remarks()
    if not (endpoint.all() or (unclipped >= 0).any()):
        notes.append("The Gaussian regime needs a smaller rho than is in view.")
    if not (endpoint.all() or (unclipped < 0).any()):
        notes.append("The heavy-tail regime needs a larger rho or a smaller delta than is in view.")
    if endpoint.any():
        notes.append("At p = 2 the plain average pays 1/delta for confidence at every accuracy.")
    names = ["heavy-tail", "heavy-tail", "gaussian", "gaussian", "finite-variance", ""]
    columns = {**sheet.varying, "regime": region_names(survey.regions, names)}
    columns["clipping_term_leads"] = clipped < 0
    standing = f"{_STANDING} rho is the target over the noise."
    return Map("Regimes at a target accuracy", partial(_panels, survey), columns, standing, notes)
