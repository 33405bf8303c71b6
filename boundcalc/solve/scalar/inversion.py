"""Solving a statement for one symbol when all the others are single numbers."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import mpmath
import sympy as sp
from mpmath import mpf

from boundcalc.base.printing import shortened, text
from boundcalc.base.rounding import Number, brief, rounded, to_decimal
from boundcalc.solve.forms import SUMS, Form
from boundcalc.solve.program import Definitions, Program
from boundcalc.solve.results import Solution
from boundcalc.solve.scalar import high_precision, searches, solution_sets
from boundcalc.solve.scalar.searches import Slack
from theorems.symbols import QUANTITIES


def from_intervals(intervals: list[tuple[Number, Number]], reason: str) -> Solution:
    if not intervals:
        return Solution("never", reason=reason)
    return Solution("solved", intervals[0][0], intervals[0], intervals=intervals)


def slack_of(program: Program, values: Mapping[str, Any], name: str) -> Slack:
    """The least slack of a program's relations, as a function of one symbol."""
    outputs = program.along(high_precision, values, name)
    return lambda x: min(outputs(x))


def least_horizon(form: Form, values: Mapping[str, Any], start: int = 1) -> Number | None:
    """The least N that meets a form's goal, where a larger N can only help."""
    program = Program(form.goals, form.tuning)
    with high_precision.precision(values.values()):
        return searches.least_whole(lambda: slack_of(program, values, "N"), start)


def why_never(
    form: Form, values: Mapping[str, Any], name: str, best: mpf, extra: Definitions | None = None
) -> str:
    """Why no value of a symbol meets the goal, given the value that comes closest."""
    definitions, at = {**(extra or {}), **form.tuning}, {**values, name: best}
    where = f"at {name} = {brief(best, 4)}"
    if abs(mpmath.mag(best)) > 4000:
        where = f"as {name} {'grows' if best > 1 else 'shrinks'}"
    if form.statement.kind not in SUMS:
        slacks = Program(form.goals, definitions).run(high_precision, at)
        worst = form.goals[slacks.index(min(slacks))]
        factor = brief(mpmath.exp(-min(slacks)), 4)
        return (
            f"no {name} satisfies {text(shortened(worst))}; the closest, {where}, misses by a "
            f"factor of {factor}"
        )
    *parts, target = Program([*form.terms.values(), form.statement.target], definitions).run(
        high_precision, at
    )
    largest = list(form.terms)[parts.index(max(parts))].replace("_", " ")
    reason = (
        f"no {name} brings the value to {form.statement.target} = {brief(target)}: its least is "
        f"{brief(sum(parts), 4)}, {where}, and the {largest} term sets that floor"
    )
    fixed = [s.name for s in form.case.tuning if s.name in values]
    return reason + (f"; leave out {' and '.join(fixed)} to have it tuned" if fixed else "")


def limits(form: Form, known: set[str], name: str, definitions: Definitions) -> list[sp.Rel]:
    """The provisos, and the hypotheses that restrict the unknown."""
    return [
        relation
        for relation in (*form.case.when, *form.statement.hypotheses, *form.case.provided)
        if (needs := Program([relation], definitions).inputs) <= known
        and (name in needs or relation in form.case.provided)
    ]


def _nodes(chart: solution_sets.Chart, relations: list[sp.Rel], symbol: sp.Symbol) -> list[Any]:
    """The chart's nodes, and both sides of each point at which a formula switches."""
    nodes: list[Any] = list(chart.nodes())
    low, high = chart.ends
    if mpmath.isfinite(low) and not mpmath.isfinite(high) and not chart.declared.integer:
        for switch in {each for relation in relations for each in relation.atoms(sp.Rel)}:
            slope, rest = (switch.lhs - switch.rhs).as_independent(symbol, as_Add=True)[::-1]
            at = -rest / (slope / symbol) if slope != 0 else sp.nan
            if at.is_Rational and at > low:
                u = mpmath.log(mpf(at.p) / at.q - low)
                nodes += [u - mpf(10) ** -30, u + mpf(10) ** -30]
    return nodes


def _just_inside(chart: solution_sets.Chart, intervals: list[solution_sets.Interval]) -> list[mpf]:
    """Nodes beside a hypothesis's ends, since a formula may have a pole there."""
    ends = [end for interval in intervals for end in interval if end.beyond is not None]
    return [chart.place(e.at) + mpmath.sign(e.at - e.beyond) * mpf(10) ** -25 for e in ends]


def solve(
    forms: list[Form], values: Mapping[str, Any], name: str, extra: Definitions | None = None
) -> Solution:
    """The set on which the goal, the hypotheses and the case's own range all hold."""
    declared = QUANTITIES[name]
    chart, known = solution_sets.Chart(declared), {*values, name}
    found: list[solution_sets.Interval] = []
    programs, reason = [], f"the set is too narrow to hold a{' whole' * declared.integer} number"
    with high_precision.precision(values.values()):
        for form in forms:
            definitions = {**(extra or {}), **form.tuning}
            relations = [*form.goals, *limits(form, known, name, definitions)]
            program = Program(relations, definitions)
            programs.append(program)
            low = chart.ends[0]
            if any(isinstance(relation, sp.Eq) for relation in relations):
                if slack_of(program, values, name)(low) >= 0:
                    found.append((solution_sets.End(low), solution_sets.End(low)))
                continue
            nodes = _nodes(chart, relations, declared.symbol)
            scans, pieces = {}, []
            for relation in relations[::-1]:
                slack = slack_of(Program([relation], definitions), values, name)
                scans[relation] = solution_sets.scan(slack, chart, nodes)
                if relation not in form.goals:
                    nodes += _just_inside(chart, scans[relation][0])
            for relation in relations:
                intervals, best = scans[relation]
                pieces.append(intervals)
                if not solution_sets.overlap(pieces):
                    if relation in form.goals and not intervals:
                        reason = why_never(form, values, name, best, extra)
                    else:
                        reason = f"every {name} that would do breaks {text(relation)}"
                    break
            else:
                found += solution_sets.overlap(pieces)

        if found and found[-1][1].at == mpmath.inf:
            reason = f"the value tends to the target as {name} grows, but never reaches it"

        def make_slack() -> Slack:
            each = [slack_of(program, values, name) for program in programs]
            return lambda x: max(slack(x) for slack in each)

        return from_intervals(
            solution_sets.reported(solution_sets.union(found), declared, make_slack), reason
        )


def minimise(
    program: Program, values: Mapping[str, Any], name: str, scale: float
) -> tuple[Number, Number]:
    """The point within a factor of 1e9 of ``scale`` where an output is least, and that least.

    The point is infinite where the output is still falling at the end of that range.
    """
    with high_precision.precision():
        outputs = program.along(high_precision, values, name)

        def gain(u: mpf) -> mpf:
            value = outputs(scale * mpmath.exp(u))[0]
            return -mpmath.inf if mpmath.isnan(value) else -value

        nodes = [mpf(k) / 2 for k in range(42, -43, -1)]  # downward, so ties go to the largest
        best = max(nodes, key=lambda u: float(mpmath.nstr(gain(u), 14)))
        if best == nodes[0]:
            return math.inf, rounded(-gain(best))
        if best > nodes[-1]:
            best = searches.summit(gain, best - 0.5, best + 0.5, mpf(10) ** -8)
        return rounded(to_decimal(scale * mpmath.exp(best), 7)), rounded(-gain(best))
