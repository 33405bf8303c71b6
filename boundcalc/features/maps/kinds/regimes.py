"""The maps of which term leads: gaussian-dominance and accuracy."""

from __future__ import annotations

import re
from fractions import Fraction
from functools import partial

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import as_list
from boundcalc.base.rounding import format_number
from boundcalc.base.typedefs import Array, Number
from boundcalc.engine.results import as_number
from boundcalc.features.maps.input_grid import AxisChoice, InputGrid, inconsistent, region_names
from boundcalc.features.maps.region_grid import Fields, RegionGrid
from boundcalc.features.maps.request import MapRequest, drawable
from boundcalc.features.maps.result import Boundary, Map, Region, RegionPanel
from theorems.paper import crossovers
from theorems.records import Entry

_MEANING = "These are terms of upper bounds, not actual errors."
_MAX_ORDERS = 8
_ACCURACY = crossovers.accuracy_unclipped, crossovers.accuracy_clipped


def crossing(
    request: MapRequest, entry: Entry, name: str, values: dict[str, Fraction]
) -> Number | None:
    """The value of N or rho at which a condition starts or stops holding, if there is one."""
    query = request.query(entry, {**values, name: None})
    if query.values["p"] == 2 or (ends := query.solve(name).interval) is None:
        return None
    return as_number(ends[1 if name == "rho" else 0])


def _orders(request: MapRequest) -> list[Fraction]:
    """Several values of p, if the user gave several. The middle one stays with the request."""
    stated = request.given.get("p", [])
    doubtful = re.fullmatch(r"\d+,\d+", str(stated))  # the comma of 2,5 may be a decimal mark
    orders = sorted(
        {request.number("p", each) for each in ([stated] if doubtful else as_list(stated))}
    )
    if len(orders) > _MAX_ORDERS:
        raise InputError(
            f"{len(orders)} values of p would crowd the map; give at most {_MAX_ORDERS}"
        )
    if orders:
        request.given["p"] = orders[len(orders) // 2]
    return orders


def _panels(mapped: RegionGrid) -> list[RegionPanel]:
    """Each field is 0 on one boundary. Where its name is a formula, that is the label."""
    fine = mapped.refine_boundaries()
    edges = [
        Boundary(field, name, index) if name.startswith("$") else Boundary(field)
        for index, (name, field) in enumerate(fine.fields.items())
    ]
    return [RegionPanel(fine.grid.x, fine.grid.y, fine.regions, edges)]


def _dominance_notes(grid: InputGrid, leads: Array, most: int) -> list[str]:
    if (leads == most).all():
        return ["The heavy-tail term leads nowhere in view; it needs a smaller N or delta."]
    if (leads > 0).any() or grid.at_p_two.all():
        return []
    return ["The Gaussian term leads nowhere in view; it needs a larger N, p or delta."]


def gaussian_dominance(request: MapRequest) -> Map:
    entry, orders = crossovers.gaussian_dominance, _orders(request)
    choice = AxisChoice.of(request, ("N", "delta"), ("p", "delta", "N", "sigma_2", "sigma_p"))
    if "p" in choice.names and len(orders) > 1:
        raise InputError("p is an axis, so it takes one value, which is marked; give at most one")
    start = drawable(crossing(request, entry, "N", choice.reference_point()) or 1e10)
    last = 100 * start if "delta" in choice.names else min(start, 1e120) ** 2
    grid = choice.grid({"N": (1, max(last, 1e6))})
    cases: dict[str, dict[str, Fraction]] = {"": {}}
    columns, each, notes = dict(grid.varying), "", grid.notes()
    if len(orders) > 1:
        request.fixed["p"], columns["p"] = orders, np.array(orders, float)[:, None, None]
        cases = {f"$p = {format_number(order)}$": {"p": order} for order in orders}
        each = "\nfor each $p > 2$" if 2 in orders else "\nfor each $p$"
        if 2 in orders:
            notes.append("At p = 2 there is no boundary: the bound has no Gaussian term.")
    most = sum(order > 2 for order in orders) or 1

    def evaluate(cells: InputGrid) -> Fields:
        return {label: cells.condition_margin(entry, **values) for label, values in cases.items()}

    def classify(cells: InputGrid, margins: Fields) -> list[Region]:
        stacked, at_p_two = np.array([*margins.values()]), cells.at_p_two
        leads, defined = (stacked >= 0).sum(axis=0), ~np.isnan(stacked[-1])
        return [
            Region(f"heavy-tail\nterm leads{each}", (leads == 0) & defined, -1),
            Region(f"Gaussian\nterm leads{each}", leads == most, 1),
            Region("no Gaussian regime\nat $p = 2$", at_p_two, -0.5),
            inconsistent(~defined & ~at_p_two),
            *(Region("", leads == k, 2 * k / most - 1) for k in range(1, most)),
        ]

    mapped = RegionGrid.of(grid, evaluate, classify)
    stacked = np.array([*mapped.fields.values()])
    columns["leading"] = np.select([stacked >= 0, stacked < 0], ["gaussian", "heavy_tail"], "")
    notes += _dominance_notes(grid, (stacked >= 0).sum(axis=0), most)
    if grid.at_p_two.any():
        notes.append("At p = 2 the bound is Chebyshev's at every N.")
    if "p" in choice.names and request.constants != "unit":
        notes.append("The explicit constant jumps at p = 3.")
    shows = "The regions show which term is the larger in the error bound of an unclipped mean."
    title = "Which term of the unclipped radius leads"
    return Map(title, partial(_panels, mapped), columns, shows, _MEANING, notes)


def _accuracy_margins(grid: InputGrid) -> Fields:
    return {each.id: grid.condition_margin(each) for each in _ACCURACY}


def _accuracy_regions(grid: InputGrid, margins: Fields) -> list[Region]:
    (unclipped, clipped), at_p_two = margins.values(), grid.at_p_two
    heavy, gaussian, cheap, costly = unclipped < 0, unclipped >= 0, clipped >= 0, clipped < 0
    return [
        Region("heavy-tail regime:\nclipping can help", heavy & cheap, -1),
        Region("heavy tail, but WG's\nclipping term leads too", heavy & costly, -0.3),
        Region("Gaussian regime:\nno gain in leading order", gaussian & cheap, 0.5),
        Region("only WG's clipping\nterm leads: keep U", gaussian & costly, 1),
        Region("finite-variance regime:\nrobustify", at_p_two, -1.4),
        inconsistent(np.isnan(unclipped + clipped) & ~at_p_two),
    ]


def accuracy(request: MapRequest) -> Map:
    choice = AxisChoice.of(
        request, ("rho", "delta"), ("p", "delta", "rho", "sigma_2", "sigma_p", "G_p")
    )
    low, high = (
        drawable(crossing(request, each, "rho", choice.reference_point()) or 1)
        for each in _ACCURACY
    )
    low = max(min(low, high, 0.1), 1e-120) ** (1.15 if "delta" in choice.names else 2) / 10
    grid = choice.grid({"rho": (low, max(30 * high, 10) if high < 300 else 10)})
    mapped = RegionGrid.of(grid, _accuracy_margins, _accuracy_regions)
    (unclipped, clipped), at_p_two = mapped.fields.values(), grid.at_p_two
    notes = grid.notes()
    if not (at_p_two.all() or (unclipped >= 0).any()):
        notes.append("The Gaussian regime needs a smaller rho than is in view.")
    if not (at_p_two.all() or (unclipped < 0).any()):
        notes.append("The heavy-tail regime needs a larger rho or a smaller delta than is in view.")
    if at_p_two.any():
        notes.append(
            "At p = 2 the unclipped mean needs samples in proportion to 1/delta, at every accuracy."
        )
    names = ["heavy-tail", "heavy-tail", "gaussian", "gaussian", "finite-variance", ""]
    columns = {**grid.varying, "regime": region_names(mapped.regions, names)}
    columns["clipping_term_leads"] = clipped < 0
    shows = (
        "The regions show which terms lead in the error bounds of the unclipped (U) and clipped "
        "(WG) mean, when the target error is rho times the noise sigma_2."
    )
    title = "Regimes at a target accuracy"
    return Map(title, partial(_panels, mapped), columns, shows, _MEANING, notes)
