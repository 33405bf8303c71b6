"""The row of the paper's decision table that a problem falls in, and that row's advice."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from boundcalc.engine.results import Value, as_number
from boundcalc.engine.scalar import evaluation
from boundcalc.features.compare.paper import single_run
from boundcalc.features.compare.problem import Problem
from boundcalc.features.compare.rows import MethodResult
from theorems.methods import Method
from theorems.paper import crossovers

_ADVICE = {
    "finite-variance": "With only a variance, the plain average pays polynomially for confidence: "
    "use clipping or robust aggregation.",
    "heavy-tail": "U's heavy-tail term is not yet of lower order, so clipping can help the "
    "paper's bound if its bias is controlled.",
    "gaussian": "U's Gaussian term leads its heavy-tail term, so clipping can change constants "
    "but not the leading order.",
    None: "The regime depends on the unspecified constants.",
}


def _exceeds(terms: Mapping[str, Value], name: str) -> bool:
    """Whether a term of U's bound is larger than its Gaussian term."""
    return {name, "gaussian"} <= set(terms) and as_number(terms[name]) > as_number(
        terms["gaussian"]
    )


def advice(regime: str | None, methods: Mapping[str, MethodResult]) -> str:
    if regime == "gaussian" and _exceeds(methods[Method.U].terms, "squared_gradient"):
        return (
            "U's heavy-tail term is below its Gaussian term, but its squared-gradient term is "
            "above, so clipping can still help the paper's bound."
        )
    return _ADVICE[regime]


def regime(problem: Problem, methods: Mapping[str, MethodResult]) -> str | None:
    """The row of the paper's decision table. It never contradicts the terms of U's bound."""
    values, unclipped = dict(problem.values), methods[Method.U]
    if values["p"] <= 2:
        return "finite-variance" if problem.has_variance else "heavy-tail"
    if problem.constants == "symbolic":
        return None
    if "D" in values and problem.constants == "tight":
        [unclipped] = single_run.rows([replace(problem, constants="explicit")], Method.U)
    if _exceeds(unclipped.terms, "heavy_tail"):
        return "heavy-tail"
    if "gaussian" in unclipped.terms and problem.setting.may_project:
        return "gaussian"
    if problem.unprojected:
        values["D"] = values["R_0"]
    entry = crossovers.gaussian_dominance if "N" in values else crossovers.accuracy_unclipped
    rho = {crossovers.rho: problem.setting.accuracy}
    form = replace(problem.query(entry).forms()[0], supplied=rho)
    return "gaussian" if evaluation.evaluate(form, values).value else "heavy-tail"
