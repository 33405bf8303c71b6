"""Evaluating and solving a statement with tight constants, at single numbers or on arrays."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import zip_longest
from typing import TypeVar

import numpy as np

from boundcalc.base import progress
from boundcalc.base.errors import InputError
from boundcalc.base.numerals import scalars_in, to_fraction
from boundcalc.base.rounding import UP
from boundcalc.base.typedefs import Array, Exact, Values
from boundcalc.engine.arrays.grid_evaluation import Grid
from boundcalc.engine.cases import require_hypotheses
from boundcalc.engine.program import Program
from boundcalc.engine.results import Evaluation, Solution, Span, as_number
from boundcalc.engine.scalar import inversion, searches
from boundcalc.engine.scalar.adaptive import margin_function
from boundcalc.engine.scalar.solution_sets import Pieces
from boundcalc.engine.tight import tight_sets
from boundcalc.engine.tight.tight_values import at_point, least_horizon
from theorems.records import Statement
from theorems.tight.recipes import SUBJECTS, TUNING

_Result = TypeVar("_Result")

MAX_POINTS = 10_000


def supports(statement: Statement) -> bool:
    return statement.about is not None and statement.about.subject in SUBJECTS


def require_support(statement: Statement) -> None:
    if not supports(statement):
        raise InputError(
            f"{statement.id} has no tight form; use constants explicit, or an entry that "
            "`list --constants tight` shows"
        )


def _pointwise(
    statement: Statement, values: Values, work: Callable[[Exact], _Result]
) -> tuple[Callable[[Iterable[object]], Array], list[_Result]]:
    grid, results = Grid(values), []
    if grid.size > MAX_POINTS:
        raise InputError(f"tight constants take at most {MAX_POINTS:,} points, not {grid.size:,}")
    for index in range(grid.size):
        at = grid.exact_at(index)
        require_hypotheses(statement.id, statement.hypotheses, at)
        results.append(work(at))
        progress.report("tight bounds", (index + 1) / grid.size)
    return (lambda items: np.array(list(items)).reshape(grid.shape)), results


def evaluate(statement: Statement, values: Values) -> Evaluation:
    if len(exact := scalars_in(values)) == len(values):
        return at_point(statement, exact)
    gather, results = _pointwise(statement, values, lambda at: at_point(statement, at))

    def table(field: str) -> dict[str, Array]:
        tables = [getattr(result, field) for result in results]
        names = dict.fromkeys(name for each in tables for name in each)
        return {name: gather(each.get(name, 0.0) for each in tables) for name in names}

    extras, notes = table("extras"), []
    if unmet := sum(bool(result.notes) for result in results):
        extras["guaranteed"] = gather(not result.notes for result in results)
        notes.append(f"Not a guarantee at {unmet:,} points, where its proviso fails.")
    value = gather(result.value for result in results)
    return Evaluation(value, {**table("terms")}, {**extras}, {**table("tuning")}, notes, UP)


def _least_allowed_n(statement: Statement, values: Exact) -> int:
    """The least N that the hypotheses allow."""
    known = {*values, "N"}
    program = Program([each for each in statement.hypotheses if Program([each]).inputs <= known])
    return math.ceil(
        to_fraction(searches.least_integer(margin_function(program, values, "N")) or 1)
    )


def _solve_for_n(statement: Statement, values: Exact) -> Solution:
    horizon = least_horizon(statement, values, _least_allowed_n(statement, values))
    if not (statement.ours and any(symbol.name in values for symbol in TUNING)):
        reason = "no N brings the tight bound to eps: a value that is given sets a floor above it"
        return inversion.from_intervals([(horizon, math.inf)] if horizon else [], reason)
    # At a fixed step or threshold, a longer run can have the worse bound.
    found = tight_sets.solve(statement, values, "N")
    pieces = [(as_number(low), as_number(high)) for low, high in found.intervals]
    if horizon and pieces and horizon <= pieces[0][1]:
        pieces[0] = (min(horizon, pieces[0][0]), pieces[0][1])
    return inversion.from_intervals(pieces, found.reason or "")


def _solve_point(statement: Statement, values: Exact, name: str) -> Solution:
    if name == "eps":
        bound = at_point(statement, values)
        pieces: Pieces = [] if bound.notes else [(as_number(bound.value), math.inf)]
        result = inversion.from_intervals(pieces, " ".join(bound.notes))
    elif name == "N":
        result = _solve_for_n(statement, values)
    else:
        result = tight_sets.solve(statement, values, name)
    if result.status == "solved" and 0 < as_number(result.value) < math.inf:
        at: dict[str, Fraction] = {**values, name: to_fraction(as_number(result.value))}
        return replace(result, tuning=at_point(statement, at).tuning)
    return result


def solve(statement: Statement, values: Values, name: str) -> Solution:
    """On arrays, a piece's ends are nan at the points whose set has fewer pieces."""
    if len(exact := scalars_in(values)) == len(values):
        return _solve_point(statement, exact, name)
    gather, results = _pointwise(statement, values, lambda at: _solve_point(statement, at, name))
    none = (np.nan, np.nan)
    pieces: list[Span] = [
        (gather(low for low, _ in piece), gather(high for _, high in piece))
        for piece in zip_longest(*(each.intervals or [none] for each in results), fillvalue=none)
    ]
    status = gather(each.status for each in results)
    return Solution(status, pieces[0][0], pieces[0], intervals=pieces)
