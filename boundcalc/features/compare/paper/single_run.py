"""One method's row in the settings that take a single run: convex and mean."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from boundcalc.base.numerals import scalars_in, to_fraction
from boundcalc.base.rounding import to_number
from boundcalc.base.typedefs import Number
from boundcalc.engine.cases import specialise
from boundcalc.engine.queries.query import Query
from boundcalc.engine.results import Evaluation, as_number
from boundcalc.engine.scalar import evaluation, inversion
from boundcalc.engine.scalar.high_precision import mp
from boundcalc.engine.tight import tight_values
from boundcalc.features.compare.least_samples import least_horizons
from boundcalc.features.compare.problem import Problem
from boundcalc.features.compare.rows import MethodResult
from theorems.methods import Method


def why_never(query: Query) -> str:
    return inversion.why_never(query.forms("N")[0], query.values, "N", mp.mpf(10) ** 10**9)


def largest(terms: Mapping[str, Number]) -> str | None:
    return max(terms, key=terms.__getitem__, default=None)


def solved_row(row: MethodResult, horizon: Number, bound: Evaluation) -> MethodResult:
    terms = {name: as_number(term) for name, term in bound.terms.items()}
    tuning = {name: as_number(value) for name, value in bound.tuning.items()}
    return replace(
        row,
        N=horizon,
        error=as_number(bound.value),
        terms={**terms},
        largest=largest(terms),
        eta=tuning.get("eta"),
        lam=tuning.get("lam"),
        burn_in=int(tuning["burn_in"]) if "burn_in" in tuning else None,
    )


def _horizons(queries: Sequence[Query]) -> Iterable[Number | None]:
    statement, problems = queries[0].statement, [scalars_in(each.values) for each in queries]
    if "N" in problems[0]:
        return [to_number(values["N"]) for values in problems]
    if queries[0].tight:
        return [tight_values.least_horizon(statement, values) for values in problems]
    return least_horizons(statement, problems)


def _row_at(query: Query, row: MethodResult, horizon: Number | None) -> MethodResult:
    """A horizon may be a ``Decimal`` that is too long to hold as a whole number."""
    if horizon is None:
        return replace(row, status="never", reason=why_never(query))
    statement, values = query.statement, scalars_in(query.values)
    if query.tight:
        bound = tight_values.at_point(statement, {"N": to_fraction(horizon), **values})
    else:
        bound = evaluation.evaluate(specialise(statement, values)[0], {"N": horizon, **values})
    return solved_row(row, horizon, bound)


def rows(problems: Sequence[Problem], method: Method) -> list[MethodResult]:
    """For similar problems."""
    entry = problems[0].methods[method]
    queries = [problem.query(entry, tight=True) for problem in problems]
    row = MethodResult(entry.id, method.implementable)
    if problems[0].constants == "symbolic":
        return [symbolic_row(query, row) for query in queries]
    return [_row_at(query, row, N) for query, N in zip(queries, _horizons(queries), strict=True)]


def symbolic_row(query: Query, row: MethodResult) -> MethodResult:
    """The bound as a formula in the unspecified constants, and in N unless it is given."""
    from boundcalc.engine.symbolic import expressions

    values = scalars_in(query.values)
    result = expressions.evaluate(query.forms()[0], values)
    return replace(
        row,
        status="symbolic",
        N=to_number(values["N"]) if "N" in values else None,
        error=result.value,
        terms={**result.terms},
        eta=result.tuning.get("eta"),
        lam=result.tuning.get("lam"),
    )
