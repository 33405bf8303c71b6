"""One method's row in the settings that take a single run: convex and mean."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from boundcalc.base.rounding import UP, Number, plain, to_decimal
from boundcalc.comparison.problem import Problem
from boundcalc.comparison.report import MethodResult
from boundcalc.queries.query import Query
from boundcalc.solve.scalar import evaluation, high_precision, inversion
from boundcalc.solve.scalar.evaluation import Evaluation
from boundcalc.solve.scalar.high_precision import mp
from theorems.records import Entry


def least_samples(query: Query, start: int = 1) -> Number | None:
    if query.tight:
        from boundcalc.tight import tight_values

        return tight_values.least_horizon(query.statement, query.values, start)
    return inversion.least_horizon(query.forms("N")[0], query.values, start)


def why_never(query: Query) -> str:
    with high_precision.precision():
        return inversion.why_never(query.forms("N")[0], query.values, "N", mp.mpf(10) ** 10**9)


def at_horizon(query: Query, horizon: Number | Fraction) -> Evaluation:
    """The bound at a horizon, which may be a ``Decimal`` too long to hold as a whole number."""
    if query.tight:
        return query.given({"N": Fraction(horizon)}).evaluate()
    return evaluation.evaluate(query.forms("N")[0], {**query.values, "N": horizon})


def largest(terms: Mapping[str, Number]) -> str | None:
    return max(terms, key=lambda name: to_decimal(terms[name], 17, UP)) if terms else None


def run(problem: Problem, name: str, entry: Entry) -> MethodResult:
    query = problem.query(entry, tight=True)
    row = MethodResult(entry.id, implementable=name != "NC")
    if problem.constants == "symbolic":
        return symbolic_row(query, row)
    horizon = plain(query.values["N"]) if "N" in query.values else least_samples(query)
    if horizon is None:
        return replace(row, status="never", reason=why_never(query))
    result = at_horizon(query, query.values.get("N", horizon))
    return replace(
        row,
        N=horizon,
        error=result.value,
        terms=result.terms,
        largest=largest(result.terms),
        **result.tuning,
    )


def symbolic_row(query: Query, row: MethodResult) -> MethodResult:
    """The bound as a formula in the unspecified constants, and in N unless it is given."""
    from boundcalc.solve.symbolic import expressions

    result = expressions.evaluate(query.forms()[0], query.values)
    horizon = query.values.get("N")
    return replace(
        row,
        status="symbolic",
        N=horizon and plain(horizon),
        error=result.value,
        terms=result.terms,
        **result.tuning,
    )
