"""Solving a statement for one symbol when all the others are single numbers."""

import math
from contextlib import nullcontext
from dataclasses import replace

import sympy as sp
from mpmath import mpf

from boundcalc.base.printing import shortened, text
from boundcalc.base.quantities import declaration
from boundcalc.base.rounding import Number, brief, rounded
from boundcalc.solve.forms import SUMS, Form, worded
from boundcalc.solve.program import Inputs, Program
from boundcalc.solve.results import Solution, single
from boundcalc.solve.scalar import evaluation, high_precision, searches, solution_sets
from boundcalc.solve.scalar.high_precision import mp
from boundcalc.solve.scalar.searches import Slack
from boundcalc.solve.scalar.solution_sets import Chart, End, Interval, overlap, scan

Pieces = list[tuple[Number, Number]]


def from_intervals(intervals: Pieces, reason: str) -> Solution:
    if not intervals:
        return Solution("never", reason=reason)
    return Solution("solved", intervals[0][0], intervals[0], intervals=[*intervals])


def slack_of(program: Program, values: Inputs, name: str) -> Slack:
    """The least slack of a program's relations, as a function of one symbol."""
    outputs = program.along(high_precision, values, name)
    return lambda x: min(outputs(x))


def least_horizon(form: Form, values: Inputs, start: int = 1) -> Number | None:
    """The least N that meets a form's goal, where a larger N can only help."""
    program = form.program(*form.goals)
    with high_precision.precision(values.values()):
        return searches.least_whole(lambda: slack_of(program, values, "N"), start)


def why_never(form: Form, values: Inputs, name: str, best: mpf) -> str:
    """Why no value of a symbol meets the goal, given the value that comes closest."""
    at = {**values, name: best}
    where = f"at {name} = {brief(best, 4)}"
    if abs(mp.mag(best)) > 4000:
        where = f"as {name} {'grows' if best > 1 else 'shrinks'}"
    if form.statement.kind not in SUMS:
        slacks = form.program(*form.goals).run(high_precision, at)
        worst = form.goals[slacks.index(min(slacks))]
        factor = brief(mp.exp(-min(slacks)), 4)
        return (
            f"no {name} satisfies {text(shortened(worst))}; the closest, {where}, misses by a "
            f"factor of {factor}"
        )
    program = form.program(*form.terms.values(), form.statement.target)
    *parts, target = program.run(high_precision, at)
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


def _nodes(chart: Chart, relations: list[sp.Rel]) -> list[mpf]:
    """The chart's nodes, and both sides of each point at which a formula switches."""
    nodes, symbol = chart.nodes(), chart.declared.symbol
    low, high = chart.ends
    if mp.isfinite(low) and not mp.isfinite(high) and not chart.declared.integer:
        for switch in {each for relation in relations for each in relation.atoms(sp.Rel)}:
            slope, rest = (switch.lhs - switch.rhs).as_independent(symbol, as_Add=True)[::-1]
            at = -rest / (slope / symbol) if slope != 0 else sp.nan
            if at.is_Rational and at > low:
                u = mp.log(mp.mpf(at.p) / at.q - low)
                nodes += [u - 1e-30, u + 1e-30]
    return nodes


def _just_inside(chart: Chart, intervals: list[Interval]) -> list[mpf]:
    """Nodes beside a hypothesis's ends, since a formula may have a pole there."""
    ends = [end for interval in intervals for end in interval if end.beyond is not None]
    return [chart.place(e.at) + mp.sign(e.at - e.beyond) * 1e-25 for e in ends]


def _hides_an_excess(form: Form, values: Inputs, name: str, best: mpf) -> bool:
    """Whether, of the terms without the unknown, one equals the target and another adds to it."""
    if form.statement.kind not in SUMS or name == form.statement.target.name:
        return False
    terms, at = list(form.terms.values()), {**values, name: best}
    *parts, target = form.program(*terms, form.statement.target).run(high_precision, at)
    if target not in parts or min(parts) < 0:
        return False
    pairs = zip(terms, parts, strict=True)
    fixed = [part for term, part in pairs if part > 0 and name not in form.program(term).inputs]
    return target in fixed and len(fixed) > 1


def _case_set(form: Form, values: Inputs, name: str) -> tuple[list[Interval], str]:
    """The set on which one case's goal and limits all hold, or the reason why it is empty."""
    chart, relations = Chart.of(name, form.orders), [*form.goals, *limits(form, values, name)]
    if points := [each.rhs for each in relations if isinstance(each, sp.Eq)]:  # the case p = 2
        end = End(high_precision.number(points[0]))
        met = slack_of(form.program(*relations), values, name)(end.at) >= 0
        return [(end, end)] if met else [], ""
    nodes, scans, pieces = _nodes(chart, relations), {}, []
    for relation in relations[::-1]:
        scans[relation] = scan(slack_of(form.program(relation), values, name), chart, nodes)
        if relation not in form.goals:
            nodes += _just_inside(chart, scans[relation][0])
    for relation in relations:
        intervals, best = scans[relation]
        pieces.append(intervals)
        if relation in form.goals and not intervals:
            return [], why_never(form, values, name, best)
        if relation in form.goals and _hides_an_excess(form, values, name, best):
            return [], "one term alone equals the target, and another adds to it"
        if not overlap(pieces):
            hypothesis = worded(relation, form.statement.in_words)
            return [], f"every {name} that would do breaks {hypothesis}"
    return overlap(pieces), ""


def solution_set(forms: list[Form], values: Inputs, name: str) -> tuple[Pieces, str]:
    """Where the goal, the hypotheses and a case's own range all hold, and why not if nowhere."""
    declared = declaration(name)
    programs = [form.program(*form.goals, *limits(form, values, name)) for form in forms]
    reason = f"the set is too narrow to hold a {'whole number' if declared.integer else 'number'}"

    def make_slack() -> Slack:
        each = [slack_of(program, values, name) for program in programs]
        return lambda x: max(slack(x) for slack in each)

    with high_precision.precision(values.values()):
        found: list[Interval] = []
        for form in forms:
            quicker = high_precision.scan_precision(values.values())
            with nullcontext() if declared.integer else quicker:
                intervals, why_empty = _case_set(form, values, name)
            found, reason = found + intervals, why_empty or reason
        if found and found[-1][1].at == mp.inf:
            reason = f"the value tends to the target as {name} grows, but never reaches it"
        elif found and found[0][0].beyond is None and not declared.integer:
            reason = f"the value tends to the target as {name} shrinks, but never reaches it"
        return solution_sets.reported(solution_sets.union(found), declared, make_slack), reason


def solve(forms: list[Form], values: Inputs, name: str) -> Solution:
    """That set, with the tuning at its least point."""
    result = from_intervals(*solution_set(forms, values, name))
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
            best = searches.summit(gain, best - 0.5, best + 0.5, 1e-8)
        return rounded(scale * mp.exp(best), digits=7), rounded(-gain(best))
