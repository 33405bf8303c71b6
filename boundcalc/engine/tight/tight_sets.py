"""The whole set of values of one symbol at which a tight bound meets eps.

Each evaluation is a numerical optimisation, so few nodes are used. Where the bound is monotone in
the symbol, bisection finds the one end. Otherwise each recipe is scanned and the sets are united.
Every end then moves inward until the certified bound meets eps there.
"""

from bisect import bisect_left
from fractions import Fraction
from functools import partial

from mpmath import mpf

from boundcalc.base.numerals import to_fraction
from boundcalc.base.quantities import MIN_P_EXCESS
from boundcalc.base.rounding import DOWN, UP, format_number, rounded
from boundcalc.base.typedefs import Exact, Number
from boundcalc.engine.cases import specialise
from boundcalc.engine.program import Program
from boundcalc.engine.results import Solution, as_number
from boundcalc.engine.scalar import high_precision, inversion, searches, solution_sets
from boundcalc.engine.scalar.adaptive import Margin, margin_function
from boundcalc.engine.scalar.high_precision import mp
from boundcalc.engine.scalar.solution_sets import End, Interval, SearchAxis
from boundcalc.engine.tight import recipe_search
from boundcalc.engine.tight.objective import Cells, candidate_recipes
from boundcalc.engine.tight.tight_values import at_point, completed
from theorems.records import Statement
from theorems.symbols import QUANTITIES

_STEPS = (0, 1, 2, 4, 7, 11, 16, 30, 100, 700, 2300)  # in e-folds
_BELOW_N = (0.001, 0.1, 0.7, 2, 4)  # in e-folds
_ALLOWANCE = 0.3  # in logarithms: how far above eps the leading recipe is still refined
_WIDTH = 1e-7  # to which an end is located
_NUDGES = (0, 1e-15, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2)  # inward, until an end is verified
_NOT_MONOTONE = ("eta", "lam", "burn_in", "N")  # the bound moves one way in any other symbol


class _SetSearch:
    def __init__(self, statement: Statement, values: Exact, axis: SearchAxis):
        self.statement, self.values, self.axis = statement, values, axis
        self.declared = axis.declared
        self.name = name = axis.declared.name
        programs = [Program([relation]) for relation in statement.hypotheses]
        self.hypotheses = [
            margin_function(program, values, name)
            for program in programs
            if name in program.inputs and program.inputs <= {*values, name}
        ]

    def _cells(self, x: mpf) -> Cells:
        return Cells(completed(self.statement, {**self.values, self.name: to_fraction(x, 17)}))

    def margin(self, x: mpf, recipe: int | None = None) -> mpf:
        """Of one recipe, or of their minimum. It is rough where its sign is clear."""
        cells = self._cells(x)
        every, target = candidate_recipes(self.statement.topic, cells), cells.log("eps")[0]
        searches = [recipe_search.RecipeSearch(each, cells) for each in every]
        searches = searches if recipe is None else [searches[recipe]]
        for search in searches:
            search.minimiser.refine(recipe_search.COARSE)
            if search.cost[0] < target - recipe_search.REFINE_WITHIN:
                break
        else:  # refine no recipe that an evaluation would leave rough
            allowance = _ALLOWANCE if len(searches) == len(every) else 0
            recipe_search.refine_contenders(searches, target + allowance)
        return mp.mpf(round(target - recipe_search.least_cost(searches)[0], 9))

    def recipe_margins(self) -> list[Margin]:
        count = len(candidate_recipes(self.statement.topic, self._cells(mp.mpf(1))))
        return [partial(self.margin, recipe=index) for index in range(count)]

    def nodes(self) -> list[float]:
        nodes = [u for u in self.axis.nodes(_STEPS) if self.declared.high is None or u <= 30]
        if self.name == "burn_in":  # its useful values lie just below N
            top = float(mp.log(high_precision.number(self.values["N"])))
            nodes = sorted({*nodes, *(top - step for step in _BELOW_N if step < top)})
        return [u for u in nodes if self.name != "p" or abs(u) <= 16]

    def allowed(self) -> list[Interval]:
        """Where the hypotheses hold."""
        pieces = [solution_sets.scan(margin, self.axis).intervals for margin in self.hypotheses]
        return solution_sets.intersection([[self.axis.whole], *pieces])

    def verified(self, x: Number) -> bool:
        if not all(margin(x) >= 0 for margin in self.hypotheses):
            return False
        at = {**self.values, self.name: to_fraction(x)}
        bound = at_point(self.statement, at)
        return not bound.notes and to_fraction(as_number(bound.value)) <= at["eps"]

    def reported(self, end: End, side: int) -> Number | None:
        """An end moved inward to a number at which the bound is verified."""
        whole = self.declared.integer
        if end.beyond is None and self.name == "p" and (end.at, side) == (2, DOWN):
            return rounded(2 - MIN_P_EXCESS)  # p = 2 has other bounds
        if end.beyond is None:
            return int(end.at) if whole and mp.isfinite(end.at) else rounded(end.at)
        for nudge in _NUDGES:
            at = end.at * (1 + side * mp.mpf(nudge))
            candidate = rounded(at, digits=15) if nudge == 0 else rounded(at, side)
            if whole and at < 1e300:
                candidate = int(mp.ceil(at) if side == UP else mp.floor(at))
            if self.verified(candidate):
                return candidate
        return None


def _monotone_set(problem: _SetSearch, allowed: Interval) -> tuple[list[Interval], mpf]:
    """The part of an interval on which a monotone bound meets eps, and its greatest margin."""
    axis, (low, high) = problem.axis, allowed
    first, last = (
        axis.position_of(end.at) if end.beyond is not None else far
        for end, far in zip(allowed, (-mp.inf, mp.inf), strict=True)
    )
    inner = [mp.mpf(u) for u in problem.nodes() if first < u < last]
    nodes = [u for u in (first, *inner, last) if mp.isfinite(u)]

    def margin(u: mpf) -> mpf:
        return problem.margin(axis.value_at(u))

    at_low, at_high = margin(nodes[0]), margin(nodes[-1])
    if (at_low >= 0) == (at_high >= 0):
        return [allowed] if at_low >= 0 else [], max(at_low, at_high)
    if at_low >= 0:
        nodes.reverse()
    met = bisect_left(nodes, True, 1, len(nodes) - 1, key=lambda u: margin(u) >= 0)
    bad, good = searches.find_root(margin, nodes[met - 1], nodes[met], _WIDTH)
    end = End(*(axis.value_at(u) for u in (good, bad)))
    return [(low, end) if at_low >= 0 else (end, high)], max(at_low, at_high)


def _skipping(margin: Margin, met: list[Interval]) -> Margin:
    """The margin, except on intervals that are known to be met."""

    def outside(x: mpf) -> mpf:
        at = high_precision.number(x)
        return mp.one if any(low.at <= at <= high.at for low, high in met) else margin(x)

    return outside


def _union_of_recipes(problem: _SetSearch, allowed: Interval) -> tuple[list[Interval], mpf]:
    """The union of each recipe's own set, since their minimum can have several dips."""
    found: list[Interval] = []
    axis, greatest = problem.axis, -mp.inf
    for own in problem.recipe_margins():
        ends = [end for interval in found for end in interval if end.beyond is not None]
        nodes = [*problem.nodes(), *(axis.position_of(x) for end in ends for x in end)]
        margin = _skipping(own, found)
        intervals, best, _ = solution_sets.scan(margin, axis, nodes, _WIDTH)
        found = solution_sets.union([*found, *intervals])
        greatest = max(greatest, margin(best))
    return solution_sets.intersection([found, [allowed]]), greatest


def solve(statement: Statement, values: Exact, name: str) -> Solution:
    """The explicit bound's set, joined with the sets of the optimised ones."""
    cases = specialise(statement, values, [name])
    explicit = inversion.solve(cases, values, name)
    pieces = [(as_number(low), as_number(high)) for low, high in explicit.intervals]
    reason = f"every {name} that would do breaks a hypothesis"
    search = _union_of_recipes if name in _NOT_MONOTONE else _monotone_set
    with high_precision.precision(values.values()):
        axes = dict.fromkeys(SearchAxis.of(QUANTITIES[name], spec.orders) for spec in cases)
        questions = [_SetSearch(statement, values, axis) for axis in axes]
        for problem, allowed in ((each, part) for each in questions for part in each.allowed()):
            intervals, greatest = search(problem, allowed)
            for low, high in intervals:
                first, last = problem.reported(low, UP), problem.reported(high, DOWN)
                if first is not None and last is not None and first <= last:
                    pieces.append((first, last))
            reason = f"no {name} brings the tight bound to eps"
            if mp.isfinite(greatest):
                least = high_precision.number(values.get("eps", Fraction(1))) / mp.exp(greatest)
                reason += f"; its least is near {format_number(least, 4)}"
    pieces = solution_sets.merged_pieces(pieces, whole=QUANTITIES[name].integer)
    return inversion.from_intervals(pieces, reason)
