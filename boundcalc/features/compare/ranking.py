"""Which method has the smaller bound, and by how much."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from boundcalc.base.numerals import to_fraction
from boundcalc.base.rounding import NEAREST, rounded
from boundcalc.base.typedefs import Number
from boundcalc.engine.results import as_number
from boundcalc.engine.scalar import high_precision
from boundcalc.features.compare.problem import Problem
from boundcalc.features.compare.rows import Best, LowerBound, MethodResult
from theorems.methods import Method

TIE_FACTOR = 1.25  # within this factor, two upper bounds are no reason to prefer a method


class Ranking(NamedTuple):
    winner: str | None = None
    factor: Number | None = None


def cost(problem: Problem, bound: MethodResult | LowerBound) -> Number:
    """A solved bound's error where N is given, and otherwise its N."""
    return as_number(bound.error if problem.at_given_N else bound.N)


def beats(problem: Problem, first: MethodResult, second: MethodResult) -> bool:
    if "never" in (first.status, second.status):
        return first.status == "solved"
    return cost(problem, first) < cost(problem, second)


def both_trivial(unclipped: Any, clipped: Any, start: Any) -> Any:
    """Whether neither error is below the start's: for exact numbers, or arrays of logarithms."""
    return (unclipped >= start) & (clipped >= start)


def neither_beats_the_start(problem: Problem, best: Best) -> bool:
    unclipped, clipped = (
        to_fraction(as_number(row.error)) if row.status == "solved" else problem.start
        for row in (best.U, best.WG)
    )
    return problem.at_given_N and both_trivial(unclipped, clipped, problem.start)


def ratio(larger: Number, smaller: Number, side: int = NEAREST) -> Number:
    return rounded(high_precision.number(larger) / high_precision.number(smaller), side)


def rank(problem: Problem, methods: Mapping[str, MethodResult]) -> Ranking:
    """The implementable method with the least cost, and the runner-up's cost over it."""
    costs = {
        name: cost(problem, method)
        for name, method in methods.items()
        if method.status == "solved" and method.implementable
    }
    order = sorted(costs, key=costs.__getitem__)
    if not order:
        return Ranking()
    if len(order) == 1 or costs[order[0]] == 0:
        return Ranking(order[0])
    return Ranking(order[0], ratio(costs[order[1]], costs[order[0]]))


def decide(problem: Problem, unclipped: MethodResult, clipped: MethodResult) -> Best:
    winner, factor = rank(problem, {Method.U: unclipped, Method.WG: clipped})
    if unclipped.status == clipped.status == "solved" and factor is None:
        factor = 1.0  # neither needs a sample
    decision = "do-not-clip" if winner == Method.U else "clip"
    if winner is None or (factor is not None and factor <= TIE_FACTOR):
        decision = "either"
    return Best(decision, factor, unclipped, clipped)
