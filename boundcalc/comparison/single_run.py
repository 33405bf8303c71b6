"""One method's row in the settings that take a single run: convex and mean."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from boundcalc.base.numerals import fraction, singles
from boundcalc.base.rounding import Number, plain
from boundcalc.comparison import least_samples
from boundcalc.comparison.problem import Problem
from boundcalc.comparison.rows import MethodResult
from boundcalc.queries.query import Query
from boundcalc.solve.forms import forms
from boundcalc.solve.results import single
from boundcalc.solve.scalar import evaluation, inversion
from boundcalc.solve.scalar.evaluation import Evaluation
from boundcalc.solve.scalar.high_precision import mp
from theorems.methods import Method


def why_never(query: Query) -> str:
    return inversion.why_never(query.forms("N")[0], query.values, "N", mp.mpf(10) ** 10**9)


def largest(terms: Mapping[str, Number]) -> str | None:
    return max(terms, key=terms.__getitem__, default=None)


def solved_row(row: MethodResult, horizon: Number, bound: Evaluation) -> MethodResult:
    terms = {name: single(term) for name, term in bound.terms.items()}
    tuning = {name: single(value) for name, value in bound.tuning.items()}
    return replace(
        row,
        N=horizon,
        error=single(bound.value),
        terms={**terms},
        largest=largest(terms),
        eta=tuning.get("eta"),
        lam=tuning.get("lam"),
        burn_in=int(tuning["burn_in"]) if "burn_in" in tuning else None,
    )


def _tight(query: Query) -> tuple[Number, Evaluation] | None:
    from boundcalc.tight import tight_values

    values = singles(query.values)
    horizon = (
        plain(values["N"]) if "N" in values else tight_values.least_horizon(query.statement, values)
    )
    if horizon is None:
        return None
    return horizon, query.given({"N": values.get("N", fraction(horizon))}).evaluate()


def _closed_form(query: Query, proposal: float) -> tuple[Number, Evaluation] | None:
    """A horizon may be a ``Decimal`` that is too long to hold as a whole number."""
    values = singles(query.values)
    [form] = forms(query.statement, values, ["N"])
    if "N" in values:
        return plain(values["N"]), evaluation.evaluate(form, values)
    if (horizon := least_samples.least_horizon(form, values, proposal)) is None:
        return None
    return horizon, evaluation.evaluate(form, {**values, "N": horizon})


def run(problem: Problem, method: Method, proposal: float = math.inf) -> MethodResult:
    """``proposal`` is a float estimate of log N."""
    entry = problem.methods[method]
    query, row = problem.query(entry, tight=True), MethodResult(entry.id, method.implementable)
    if problem.constants == "symbolic":
        return symbolic_row(query, row)
    found = _tight(query) if query.tight else _closed_form(query, proposal)
    return (
        solved_row(row, *found) if found else replace(row, status="never", reason=why_never(query))
    )


def symbolic_row(query: Query, row: MethodResult) -> MethodResult:
    """The bound as a formula in the unspecified constants, and in N unless it is given."""
    from boundcalc.solve.symbolic import expressions

    values = singles(query.values)
    result = expressions.evaluate(query.forms()[0], values)
    return replace(
        row,
        status="symbolic",
        N=plain(values["N"]) if "N" in values else None,
        error=result.value,
        terms={**result.terms},
        eta=result.tuning.get("eta"),
        lam=result.tuning.get("lam"),
    )
