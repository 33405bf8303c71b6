"""Evaluating and solving a statement with tight constants."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np
from mpmath import mpf

from boundcalc.base import progress
from boundcalc.base.errors import InputError
from boundcalc.base.rounding import UP, Number, brief, plain, rounded, to_decimal
from boundcalc.base.typedefs import Array
from boundcalc.solve.arrays.grid_evaluation import Grid
from boundcalc.solve.forms import forms, require
from boundcalc.solve.program import Program
from boundcalc.solve.scalar import evaluation, high_precision, inversion, searches, solution_sets
from boundcalc.solve.scalar.evaluation import Evaluation
from boundcalc.solve.scalar.high_precision import mp
from boundcalc.solve.scalar.inversion import Solution
from boundcalc.tight.optimiser import Choice, optimise
from theorems.records import Statement
from theorems.symbols import QUANTITIES
from theorems.tight_recipes import SUBJECTS

_Result = TypeVar("_Result")

MAX_POINTS = 10_000
_STEPS = (0, 1, 2, 4, 7, 11, 16, 30, 100, 700, 2300)
_FAR = 10**300  # a horizon at which only a floor is left


def supports(statement: Statement) -> bool:
    return statement.about.split("/")[0] in SUBJECTS


def require_support(statement: Statement) -> None:
    if not supports(statement):
        raise InputError(
            f"{statement.id} has no tight form; use constants explicit, or one of the "
            f"{', '.join(SUBJECTS)} bounds"
        )


def _at_point(statement: Statement, values: Mapping[str, Fraction]) -> Evaluation:
    """The smaller of the optimised and the explicit bound."""
    explicit = evaluation.evaluate(forms(statement, values)[0], values)
    tight = optimise(statement.about, values).certify(values)
    if not to_decimal(tight.value, 25).is_finite() or explicit.value < tight.value:
        return replace(explicit, extras={"inequality": "explicit"})
    fixed = {name: plain(values[name]) for name in explicit.tuning if name in values}
    return replace(tight, tuning=tight.tuning | fixed)


def _pointwise(
    statement: Statement, values: Mapping[str, Any], work: Callable[[dict[str, Fraction]], _Result]
) -> tuple[Callable[[Iterable[object]], Array], list[_Result]]:
    grid, results = Grid(values), []
    if grid.size > MAX_POINTS:
        raise InputError(f"tight constants take at most {MAX_POINTS:,} points, not {grid.size:,}")
    for index in range(grid.size):
        at = grid.exact_at(index)
        with high_precision.precision():
            require(statement.id, statement.hypotheses, at)
        results.append(work(at))
        progress.report("tight bounds", (index + 1) / grid.size)
    return (lambda items: np.array(list(items)).reshape(grid.shape)), results


def evaluate(statement: Statement, values: Mapping[str, Any]) -> Evaluation:
    if not any(map(np.ndim, values.values())):
        return _at_point(statement, values)
    gather, results = _pointwise(statement, values, lambda at: _at_point(statement, at))

    def table(field: str) -> dict[str, Array]:
        tables = [getattr(result, field) for result in results]
        names = dict.fromkeys(name for each in tables for name in each)
        return {name: gather(each.get(name, 0.0) for each in tables) for name in names}

    return Evaluation(
        gather(r.value for r in results), table("terms"), table("extras"), table("tuning"), side=UP
    )


def _least_with(choice: Choice, values: Mapping[str, Fraction], start: int) -> Number | None:
    inputs = choice.inputs(values)
    with high_precision.precision(values.values()):
        return searches.least_whole(
            lambda: inversion.slack_of(choice.compiled.goal, inputs, "N"), start
        )


def least_horizon(
    statement: Statement, values: Mapping[str, Fraction], start: int = 1
) -> Number | None:
    """The least N, by optimising at a horizon and then lowering it with the choice held."""
    explicit = inversion.least_horizon(forms(statement, values, ["N"])[0], values, start)

    def lowered(horizon: Number | Fraction) -> Number | None:
        return _least_with(
            optimise(statement.about, {**values, "N": Fraction(horizon)}), values, start
        )

    best = explicit or lowered(_FAR)
    if best is None:
        return None
    for _ in range(12):
        found = lowered(max(Fraction(best) - 1, Fraction(start)))
        if found is None or found >= best:
            break
        best = found
    # Evaluating at the answer optimises afresh, and must agree with it.
    while best != explicit and _at_point(
        statement, {**values, "N": Fraction(best)}
    ).value > rounded(values["eps"], UP):
        again = lowered(best)
        best = (
            again
            if again and again > best
            else math.ceil(Fraction(best) * Fraction(1_000_001, 10**6))
        )
        best = min(best, explicit or best)
    return best


def _solution_set(statement: Statement, values: Mapping[str, Fraction], name: str) -> Solution:
    declared = QUANTITIES[name]
    chart = solution_sets.Chart(declared)

    def slack(x: mpf) -> mpf:
        at = {**values, name: Fraction(to_decimal(x, 17))}
        return mp.log(
            high_precision.number(at["eps"]) / high_precision.number(_at_point(statement, at).value)
        )

    with high_precision.precision(values.values()):
        nodes = [u for u in chart.nodes(_STEPS) if declared.high is None or u <= 30]
        nodes = [u for u in nodes if not declared.low or abs(u) <= 16]
        found, best = solution_sets.scan(slack, chart, nodes, mp.mpf(10) ** -7)
        least = high_precision.number(values["eps"]) / mp.exp(slack(best))
        reason = f"no {name} brings the tight bound to eps; its least is near {brief(least, 4)}"
        pieces = [found]
        for relation in statement.hypotheses:
            program = Program([relation])
            if name in program.inputs and program.inputs <= {*values, name}:
                pieces.append(
                    solution_sets.scan(inversion.slack_of(program, values, name), chart)[0]
                )
        if found and not solution_sets.overlap(pieces):
            reason = f"every {name} that would do breaks a hypothesis"
        return inversion.from_intervals(
            solution_sets.reported(solution_sets.overlap(pieces), declared, lambda: slack), reason
        )


def _solve_point(statement: Statement, values: Mapping[str, Fraction], name: str) -> Solution:
    if name == "eps":
        result = inversion.from_intervals([(_at_point(statement, values).value, math.inf)], "")
    elif name == "N":
        loose = inversion.solve(
            forms(statement, {**values, "eps": 10**999}, ["N"]),
            {**values, "eps": Fraction(10**999)},
            "N",
        )
        horizon = least_horizon(statement, values, loose.value)
        reason = "no N brings the tight bound to eps: the given eta or lam sets a floor above it"
        result = inversion.from_intervals([(horizon, math.inf)] if horizon else [], reason)
    else:
        result = _solution_set(statement, values, name)
    if result.status == "solved" and 0 < result.value < math.inf:
        at = {**values, name: Fraction(str(result.value))}
        return replace(result, tuning=_at_point(statement, at).tuning)
    return result


def solve(statement: Statement, values: Mapping[str, Any], name: str) -> Solution:
    if not any(map(np.ndim, values.values())):
        return _solve_point(statement, values, name)
    gather, results = _pointwise(statement, values, lambda at: _solve_point(statement, at, name))
    low, high = (
        gather(r.interval[side] if r.interval else np.nan for r in results) for side in (0, 1)
    )
    return Solution(gather(r.status for r in results), low, (low, high), intervals=[(low, high)])
