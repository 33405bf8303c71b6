"""Solving a statement for one symbol when all the others are single numbers."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy as sp
from mpmath import mpf

from boundcalc.base.errors import InputError
from boundcalc.base.printing import shortened, text
from boundcalc.base.quantities import declaration
from boundcalc.base.rounding import Number, brief, rounded
from boundcalc.engine.forms import SUMS, Form, worded
from boundcalc.engine.program import Inputs, Program
from boundcalc.engine.results import Solution, single
from boundcalc.engine.scalar import evaluation, high_precision, searches, solution_sets
from boundcalc.engine.scalar.high_precision import mp
from boundcalc.engine.scalar.settling import estimates, read_fully, settled, slack_of
from boundcalc.engine.scalar.solution_sets import (
    MOST_STEPS,
    Chart,
    End,
    Interval,
    Pieces,
    Scan,
    Stretch,
    beside,
    overlap,
    places,
)
from theorems.records import at_most, below
from theorems.unevaluated import SYMPY_LOCK

_ROOM = sp.Symbol("room for the terms that vary")
_LEAST_WIDTH = 1e-8  # to which the place of a least value is located


class _CaseSet(NamedTuple):
    intervals: list[Interval]
    why_empty: str = ""
    left_out: Sequence[Stretch] = ()


def from_intervals(intervals: Pieces, reason: str) -> Solution:
    if not intervals:
        return Solution("never", reason=reason)
    return Solution("solved", intervals[0][0], intervals[0], intervals=[*intervals])


def least_horizon(form: Form, values: Inputs, start: int = 1) -> Number | None:
    """The least N that meets a form's goal, where a larger N can only help.

    A search in plain arithmetic is several times quicker, and its answer is verified.
    """
    program = form.program(*form.goals)
    plain, slack = program.along(high_precision, values, "N"), slack_of(program, values, "N")
    found = searches.least_whole(lambda n: min(plain(mp.mpf(n))), start)
    if isinstance(found, int) and slack(found) >= 0 and (found == start or slack(found - 1) < 0):
        return found
    return searches.least_whole(slack, start)


def why_never(form: Form, values: Inputs, name: str, best: mpf) -> str:
    """Why no value of a symbol meets the goal, given the value that comes closest."""
    at = {**values, name: best}
    far = f"as {name} {'grows' if best > 1 else 'shrinks'}"
    where = far if abs(mp.mag(best)) > 4000 else f"at {name} = {brief(best, 4)}"
    if form.statement.kind not in SUMS:
        slacks = [slack_of(form.program(goal), values, name)(best) for goal in form.goals]
        worst = form.goals[slacks.index(min(slacks))]
        factor = brief(mp.exp(-min(slacks)), 4)
        return (
            f"no {name} satisfies {text(shortened(worst))}; the closest, {where}, misses by a "
            f"factor of {factor}"
        )
    program = form.program(*form.terms.values(), form.statement.target)
    *parts, target = estimates(program, at)
    if abs(sum(parts) - target) <= searches.FINE * abs(target):
        return f"the value tends to the target {far}, but never reaches it"
    largest = list(form.terms)[parts.index(max(parts))].replace("_", " ")
    reason = (
        f"no {name} brings the value to {form.statement.target} = {brief(target)}: its least is "
        f"{brief(sum(parts), 4)}, {where}, and the {largest} term sets that floor"
    )
    fixed = [s.name for s in form.case.tuning if s.name in values]
    return reason + (f"; leave out {' and '.join(fixed)} to have it tuned" if fixed else "")


def limits(form: Form, values: Inputs, name: str) -> list[sp.Rel]:
    """The provisos, and the hypotheses that restrict the unknown."""
    return [
        relation
        for relation in (*form.case.when, *form.statement.hypotheses, *form.case.provided)
        if (needs := form.program(relation).inputs) <= {*values, name}
        and (name in needs or relation in form.case.provided)
    ]


def _apart(form: Form, relation: sp.Rel, values: Inputs, name: str) -> tuple[sp.Rel, Inputs]:
    """Where terms without the unknown all but use up the target, what is left is summed once.

    A scan then sees the other terms however small they are, at no cost in digits.
    """
    terms = [term for part in sp.Add.make_args(relation.lts) for term in sp.Add.make_args(part)]
    if len(terms) == 1 or name in form.program(relation.gts).inputs:
        return relation, values
    varying = [each for each in terms if name in form.program(each).inputs]
    fixed = [-each for each in terms if each not in varying]
    program = form.program(relation.gts, sp.Add(relation.gts, *fixed, evaluate=False))
    target, room = settled(program, values, [read_fully] * 2)
    if not (target and room and abs(room.low) < searches.NUDGE * abs(target.low)):
        return relation, values
    compared = at_most if "=" in relation.rel_op else below
    return compared(sp.Add(*varying, evaluate=False), _ROOM), {**values, _ROOM.name: room}


def _scanned(
    form: Form, relation: sp.Rel, values: Inputs, chart: Chart, within: list[Interval]
) -> Scan:
    """A formula may have a pole at the end of a hypothesis, so the scan looks just inside it."""
    from boundcalc.engine.scalar.relation_scans import RelationScan

    def is_inside(u: mpf) -> bool:
        return any(low.at <= chart.point(u) <= high.at for low, high in within)

    nodes = [*chart.nodes(), *beside(chart, within)]
    if ends := places(chart, within):
        nodes = [*filter(is_inside, nodes)] or ends
    with SYMPY_LOCK:
        relation, values = _apart(form, relation, values, chart.declared.name)
    return RelationScan(form, relation, values, chart).run(nodes)


def _why_empty(form: Form, values: Inputs, chart: Chart, relations: list[sp.Rel]) -> str:
    """That a goal is met nowhere, or else the first relation that rules out all that is left."""
    name = chart.declared.name
    found = [chart.whole]
    for relation in relations:
        scan = _scanned(form, relation, values, chart, [chart.whole])
        if relation in form.goals and not scan.intervals:
            return why_never(form, values, name, scan.best)
        if not (found := overlap([found, scan.intervals])):
            break
    return f"every {name} that would do breaks {worded(relation, form.statement.in_words)}"


def _case_set(form: Form, values: Inputs, name: str) -> _CaseSet:
    """The set on which one case's limits and goals all hold."""
    chart, limiting = Chart.of(name, form.orders), limits(form, values, name)
    if points := [each.rhs for each in limiting if isinstance(each, sp.Eq)]:  # the case p = 2
        end = End(high_precision.number(points[0]))
        met = slack_of(form.program(*form.goals, *limiting), values, name)(points[0]) >= 0
        return _CaseSet([(end, end)] if met else [])
    found, left_out = [chart.whole], list[Stretch]()
    for relation in (*limiting, *form.goals):
        scan = _scanned(form, relation, values, chart, found)
        left_out += scan.left_out
        if not (found := overlap([found, scan.intervals])):
            return _CaseSet([], _why_empty(form, values, chart, [*form.goals, *limiting]), left_out)
    return _CaseSet(found, "", left_out)


def solution_set(forms: list[Form], values: Inputs, name: str) -> Solution:
    """Where the goal, the hypotheses and a case's own range all hold, and why not if nowhere."""
    declared, sets = declaration(name), [_case_set(form, values, name) for form in forms]
    programs = [form.program(*form.goals, *limits(form, values, name)) for form in forms]
    slacks = [slack_of(program, values, name) for program in programs]

    def slack(x: mpf) -> mpf:
        return max((value for each in slacks if not mp.isnan(value := each(x))), default=mp.nan)

    intervals = [each for found in sets for each in found.intervals]
    pieces = solution_sets.reported(intervals, declared, slack)
    if left_out := [each for found in sets for each in found.left_out]:
        where = " and ".join(f"from {brief(low)} to {brief(high)}" for low, high in left_out)
        steps = f"for {name} {where}, the answer turns on over {MOST_STEPS} steps"
        if not pieces:
            raise InputError(f"{steps}, which is beyond the limits; solve without ceiling or floor")
        reason = f"this is sufficient, not sharp: {steps}, and that stretch is left out"
        return replace(from_intervals(pieces, ""), sufficient=True, reason=reason)
    narrow = f"the set is too narrow to hold a {'whole number' if declared.integer else 'number'}"
    reasons = [each.why_empty for each in sets if each.why_empty and not intervals]
    return from_intervals(pieces, reasons[0] if reasons else narrow)


def solve(forms: list[Form], values: Inputs, name: str) -> Solution:
    """That set, with the tuning at its least point."""
    result = solution_set(forms, values, name)
    if result.value and forms[0].tuning and name != "p" and 0 < single(result.value) < math.inf:
        at = {**values, name: single(result.value)}
        tuning = evaluation.numbers(forms[0], at, evaluation.tuning_parts(forms[0]))
        return replace(result, tuning=evaluation.group("tuning", tuning))
    return result


def minimise(program: Program, values: Inputs, name: str, scale: float) -> tuple[Number, Number]:
    """The point within a factor of 1e9 of ``scale`` where an output is least, and that least.

    The point is infinite where the output is still falling at the end of that range.
    """
    with high_precision.precision():
        outputs = program.along(high_precision, values, name)

        def gain(u: mpf) -> mpf:
            value = outputs(scale * mp.exp(u))[0]
            return -mp.inf if mp.isnan(value) else -value

        nodes = [mp.mpf(k) / 2 for k in range(42, -43, -1)]  # downward, so ties go to the largest
        best = max(nodes, key=lambda u: float(mp.nstr(gain(u), 14)))
        if best == nodes[0]:
            return math.inf, rounded(-gain(best))
        if best > nodes[-1]:
            steps = searches.summit(gain, best - 0.5, best + 0.5)
            best = next(step.best for step in steps if step.width < _LEAST_WIDTH)
        return rounded(scale * mp.exp(best), digits=7), rounded(-gain(best))
