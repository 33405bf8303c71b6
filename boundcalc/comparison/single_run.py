"""One method's row in the settings that take a single run: convex and mean."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from boundcalc.base.numerals import fraction, singles
from boundcalc.base.rounding import Number, plain
from boundcalc.comparison.problem import Problem
from boundcalc.comparison.rows import MethodResult
from boundcalc.queries.query import Query
from boundcalc.solve.results import single
from boundcalc.solve.scalar import evaluation, high_precision, inversion
from boundcalc.solve.scalar.evaluation import Evaluation
from boundcalc.solve.scalar.high_precision import mp
from theorems.methods import Method
from theorems.records import Entry


def _least_samples(query: Query) -> Number | None:
    if query.tight:
        from boundcalc.tight import tight_values

        return tight_values.least_horizon(query.statement, singles(query.values))
    return inversion.least_horizon(query.forms("N")[0], query.values)


def why_never(query: Query) -> str:
    with high_precision.precision():
        return inversion.why_never(query.forms("N")[0], query.values, "N", mp.mpf(10) ** 10**9)


def _at_horizon(query: Query, horizon: Number | Fraction) -> Evaluation:
    """The bound at a horizon, which may be a ``Decimal`` too long to hold as a whole number."""
    if query.tight:
        return query.given({"N": fraction(horizon)}).evaluate()
    return evaluation.evaluate(query.forms("N")[0], {**query.values, "N": horizon})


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


def run(problem: Problem, method: Method, entry: Entry) -> MethodResult:
    query = problem.query(entry, tight=True)
    row = MethodResult(entry.id, method.implementable)
    if problem.constants == "symbolic":
        return symbolic_row(query, row)
    horizon = plain(problem.values["N"]) if "N" in problem.values else _least_samples(query)
    if horizon is None:
        return replace(row, status="never", reason=why_never(query))
    return solved_row(row, horizon, _at_horizon(query, problem.values.get("N", horizon)))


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
