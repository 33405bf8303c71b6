"""The map of any condition, ours or a user's, over any two of its symbols."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.quantities import USUAL_VALUES
from boundcalc.display.figures import figure_text
from boundcalc.engine.arrays import log_floats
from boundcalc.engine.cases import (
    SpecialisedCase,
    all_of,
    hypothesis_text,
    needed_symbols,
    specialise,
)
from boundcalc.engine.queries.query import Query
from boundcalc.engine.scalar.evaluation import missing_error
from boundcalc.features.catalogue.theorem import Theorem
from boundcalc.features.compare.settings import CONVEX, QUADRATIC
from boundcalc.features.maps.input_grid import AxisChoice, InputGrid, region_names
from boundcalc.features.maps.region_grid import Fields, RegionGrid
from boundcalc.features.maps.request import MapRequest
from boundcalc.features.maps.result import Boundary, Map, Ratio, Region, RegionPanel

_POINTS = 101
_RANGES = {"eps": (1e-4, 1), "N": (10, 1e12)}


def _sides(spec: SpecialisedCase) -> tuple[sp.Expr, ...]:
    """The lesser and the greater side, if the condition is one inequality."""
    if len(spec.goals) > 1:
        return ()
    return spec.statement.sides or (spec.goals[0].lts, spec.goals[0].gts)


def _fields(query: Query, failing: dict[str, None], grid: InputGrid) -> Fields:
    """The condition's margin and the logarithm of its sides' ratio, or nan where it says nothing.

    ``failing`` collects the hypotheses that fail somewhere.
    """
    values = {**query.values, **grid.request.fixed, **grid.varying}
    margin, log_ratio = np.full((2, *grid.shape), np.nan)

    def run(spec: SpecialisedCase, formula: sp.Basic) -> log_floats.Signed | None:
        program = spec.program(formula)
        return program.run(log_floats, values)[0] if program.inputs <= {*values} else None

    def holds(spec: SpecialisedCase, relation: sp.Basic) -> np.ndarray:
        found = run(spec, relation)
        return np.full(grid.shape, found is None or log_floats.floats(found) >= 0)

    with np.errstate(all="ignore"):
        for spec in specialise(query.statement, values, (), query.supplied):
            here = valid = holds(spec, all_of([sp.true, *spec.case.when]))
            for relation in (*spec.statement.hypotheses, *spec.case.provided):
                if not (met := holds(spec, relation))[here].all():
                    failing[hypothesis_text(relation, spec.statement.in_words)] = None
                valid = valid & met
            if found := run(spec, all_of(spec.goals)):
                margin = np.where(valid, log_floats.floats(found), margin)
            lesser, greater = [run(spec, each) for each in _sides(spec)] or (None, None)
            if lesser and greater:
                positive = (lesser.sign > 0) & (greater.sign > 0)
                ratio = np.where(positive, (greater.log - lesser.log) / math.log(10), np.nan)
                log_ratio = np.where(valid, np.clip(ratio, -300, 300), log_ratio)
    return {"margin": margin, "log_ratio": log_ratio}


def _regions(labels: tuple[str, str], grid: InputGrid, fields: Fields) -> list[Region]:
    margin = fields["margin"]
    return [
        Region(labels[0], margin >= 0, -1),
        Region(labels[1], margin < 0, 1),
        Region("a hypothesis\nfails", np.isnan(margin), None),
    ]


def _panels(mapped: RegionGrid, ratio: str) -> list[RegionPanel]:
    fine = mapped.refine_boundaries()
    margin, log_ratio = fine.fields["margin"], fine.fields["log_ratio"]
    coloured = np.isfinite(log_ratio[~np.isnan(margin)]).all()
    boundary = Boundary(log_ratio, "equal") if coloured else Boundary(margin)
    scale = Ratio(ratio, log_ratio) if coloured else None
    return [RegionPanel(fine.grid.x, fine.grid.y, fine.regions, [boundary], scale)]


def _take_values(request: MapRequest, condition: Theorem) -> tuple[Query, AxisChoice]:
    """Values that the theorem holds already count as given. Our usual symbols may be assumed."""
    symbols, statement = condition.symbols, condition._base.statement
    if not {"x", "y"} <= {*request.options}:
        raise InputError(f"give x and y, the symbols on the axes: two of {', '.join(symbols)}")
    request.custom, request.any_order = statement.is_custom, True
    request.setting = QUADRATIC if {"mu", "L", "Delta_0"} & {*symbols} else CONVEX
    axes = [request.symbol_name(request.options[side]) for side in "xy"]
    if "p" in axes and "noise" in (*request.options, *condition._sources):
        raise InputError("a law's moments need one value of p; choose another axis than p")
    law = {name: request.option(name) for name in ("noise", "scale")}
    if law["noise"] is not None and "p" in symbols:
        law["p"] = request.take("p", condition._base.values.get("p", USUAL_VALUES["p"]))
    query = condition._query_with(law)
    request.given = {
        **{k: v for k, v in query.values.items() if k not in request.fixed},
        **request.given,
    }
    if query.noise:
        request.fixed["noise"] = query.noise.name
    order = {"p": request.number("p", request.given["p"])} if "p" in request.given else {}
    specs = specialise(
        statement, {} if "p" in axes else order, [*request.given, *axes], query.supplied
    )
    needed = needed_symbols(specs, goals=True)
    needed |= {name for spec in specs for name in spec.program(*_sides(spec)).inputs}
    choice = AxisChoice.of(request, ("", ""), needed | ({*axes, *request.given} & {*symbols}))
    for name in symbols:
        default = statement.defaults.get(sp.Symbol(name, positive=True))
        usual = default if default is None or default.is_Number else request.fixed.get(default.name)
        request.take(name, usual if name in needed and name not in axes else None)
    if missing := needed - {*request.fixed, *axes}:
        raise missing_error(request.kind, missing)
    return query, choice


def _side_names(condition: Theorem, query: Query) -> tuple[str, str] | None:
    if condition._side_names:
        return condition._side_names[0], condition._side_names[1]
    if condition.kind in ("bound", "samples"):
        return condition.name, f"${figure_text.math_symbol(query.statement.target.name)}$"
    names = [figure_text.math_formula(each) for each in query.statement.sides]
    return (str(names[0]), str(names[1])) if names and all(names) else None


def any_condition(request: MapRequest, condition: Theorem) -> Map:
    query, choice = _take_values(request, condition)
    grid, failing = choice.grid(_RANGES, _POINTS), dict[str, None]()
    names, statement = _side_names(condition, query), query.statement
    labels = ("holds", "does not hold")
    shows = f"The map shows where the condition of {condition.name} holds."
    lesser, greater = names or ("left side", "right side")
    if names:
        labels = (f"{lesser}\nis lower", f"{greater}\nis lower")
        shows = f"Colour shows the ratio of {greater} to {lesser}."
    mapped = RegionGrid.of(grid, partial(_fields, query, failing), partial(_regions, labels))
    margin = mapped.fields["margin"]
    failures = " or ".join(failing) or "the formula's domain"
    if np.isnan(margin).all():
        raise InputError(f"a hypothesis fails at every point of the map: {failures}")
    notes = [*grid.notes(), *statement.readings]
    if np.isnan(margin).any():
        notes.insert(0, f"In the grey area this fails: {failures}.")
    if not np.nanmin(margin) < 0 <= np.nanmax(margin):
        notes.append("No boundary is in view.")
    columns = {**grid.varying, "ratio": 10 ** mapped.fields["log_ratio"]}
    columns["region"] = region_names(mapped.regions, ("holds", "fails", "a hypothesis fails"))
    title = statement.name or (f"{lesser} against {greater}" if names else statement.title)
    meaning = "It compares formulas, not actual errors."
    return Map(
        title, partial(_panels, mapped, f"{greater} / {lesser}"), columns, shows, meaning, notes
    )
