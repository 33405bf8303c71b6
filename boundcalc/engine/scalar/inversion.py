"""Solving a statement for one symbol when all the others are single numbers."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy as sp
from mpmath import mpf

from boundcalc.base.errors import InputError
from boundcalc.base.printing import format_formula, with_shorthand
from boundcalc.base.rounding import Number, format_number, rounded
from boundcalc.engine.cases import SUMS, SpecialisedCase, hypothesis_text
from boundcalc.engine.program import Inputs, Program
from boundcalc.engine.results import Solution, as_number
from boundcalc.engine.scalar import evaluation, high_precision, searches, solution_sets
from boundcalc.engine.scalar.adaptive import estimates, margin_function, read_narrow, read_outputs
from boundcalc.engine.scalar.high_precision import mp
from boundcalc.engine.scalar.solution_sets import (
    MOST_STEPS,
    End,
    Interval,
    Pieces,
    Scan,
    SearchAxis,
    Segment,
    end_positions,
    intersection,
    nodes_beside,
)
from theorems.records import at_most, below
from theorems.unevaluated import SYMPY_LOCK

_REMAINDER = sp.Symbol("room for the terms that vary")
_LEAST_WIDTH = 1e-8  # to which the place of a least value is located


class _CaseSet(NamedTuple):
    intervals: list[Interval]
    why_empty: str = ""
    left_out: Sequence[Segment] = ()


def from_intervals(intervals: Pieces, reason: str) -> Solution:
    if not intervals:
        return Solution("never", reason=reason)
    return Solution("solved", intervals[0][0], intervals[0], intervals=[*intervals])


def least_horizon(spec: SpecialisedCase, values: Inputs, start: int = 1) -> Number | None:
    """The least N that meets the goal, where a larger N can only help.

    Search in plain mpmath numbers, which is several times quicker, then confirm with intervals.
    """
    program = spec.program(*spec.goals)
    plain, margin = (
        program.along(high_precision, values, "N"),
        margin_function(program, values, "N"),
    )
    found = searches.least_integer(lambda n: min(plain(mp.mpf(n))), start)
    if isinstance(found, int) and margin(found) >= 0 and (found == start or margin(found - 1) < 0):
        return found
    return searches.least_integer(margin, start)


def why_never(spec: SpecialisedCase, values: Inputs, name: str, best: mpf) -> str:
    """Why no value of a symbol meets the goal, given the value that comes closest."""
    at = {**values, name: best}
    far = f"as {name} {'grows' if best > 1 else 'shrinks'}"
    where = far if abs(mp.mag(best)) > 4000 else f"at {name} = {format_number(best, 4)}"
    if spec.statement.kind not in SUMS:
        margins = [margin_function(spec.program(goal), values, name)(best) for goal in spec.goals]
        worst = spec.goals[margins.index(min(margins))]
        factor = format_number(mp.exp(-min(margins)), 4)
        return (
            f"no {name} satisfies {format_formula(with_shorthand(worst))}; the closest, "
            f"{where}, misses by a "
            f"factor of {factor}"
        )
    program = spec.program(*spec.terms.values(), spec.statement.target)
    *parts, target = estimates(program, at)
    if abs(sum(parts) - target) <= searches.FINE * abs(target):
        return f"the value tends to the target {far}, but never reaches it"
    largest = list(spec.terms)[parts.index(max(parts))].replace("_", " ")
    reason = (
        f"no {name} brings the value to {spec.statement.target} = "
        f"{format_number(target)}: its least is "
        f"{format_number(sum(parts), 4)}, {where}, and the {largest} term sets that floor"
    )
    fixed = [s.name for s in spec.case.tuning if s.name in values]
    return reason + (f"; leave out {' and '.join(fixed)} to have it tuned" if fixed else "")


def restrictions(spec: SpecialisedCase, values: Inputs, name: str) -> list[sp.Rel]:
    """The provisos, and the hypotheses that restrict the unknown."""
    return [
        relation
        for relation in (*spec.case.when, *spec.statement.hypotheses, *spec.case.provided)
        if (needs := spec.program(relation).inputs) <= {*values, name}
        and (name in needs or relation in spec.case.provided)
    ]


def _with_constants_moved(
    spec: SpecialisedCase, relation: sp.Rel, values: Inputs, name: str
) -> tuple[sp.Rel, Inputs]:
    """Rewrite f(x) + c <= target as f(x) <= target - c, where c nearly equals the target.

    The difference is computed once, so a scan sees a tiny f(x) without needing more digits.
    """
    terms = [term for part in sp.Add.make_args(relation.lts) for term in sp.Add.make_args(part)]
    if len(terms) == 1 or name in spec.program(relation.gts).inputs:
        return relation, values
    varying = [each for each in terms if name in spec.program(each).inputs]
    fixed = [-each for each in terms if each not in varying]
    program = spec.program(relation.gts, sp.Add(relation.gts, *fixed, evaluate=False))
    target, remainder = read_outputs(program, values, [read_narrow] * 2)
    if not (target and remainder and abs(remainder.low) < searches.NUDGE * abs(target.low)):
        return relation, values
    compared = at_most if "=" in relation.rel_op else below
    return compared(sp.Add(*varying, evaluate=False), _REMAINDER), {
        **values,
        _REMAINDER.name: remainder,
    }


def _scan_relation(
    spec: SpecialisedCase,
    relation: sp.Rel,
    values: Inputs,
    axis: SearchAxis,
    within: list[Interval],
) -> Scan:
    """A formula may have a pole at the end of a hypothesis, so the scan looks just inside it."""
    from boundcalc.engine.scalar.relation_scans import RelationScan

    def is_inside(u: mpf) -> bool:
        return any(low.at <= axis.value_at(u) <= high.at for low, high in within)

    nodes = [*axis.nodes(), *nodes_beside(axis, within)]
    if ends := end_positions(axis, within):
        nodes = [*filter(is_inside, nodes)] or ends
    with SYMPY_LOCK:
        relation, values = _with_constants_moved(spec, relation, values, axis.declared.name)
    return RelationScan(spec, relation, values, axis).run(nodes)


def _why_empty(
    spec: SpecialisedCase, values: Inputs, axis: SearchAxis, relations: list[sp.Rel]
) -> str:
    """Say that a goal is met nowhere, or else name the first relation that empties the set."""
    name = axis.declared.name
    found = [axis.whole]
    for relation in relations:
        scan = _scan_relation(spec, relation, values, axis, [axis.whole])
        if relation in spec.goals and not scan.intervals:
            return why_never(spec, values, name, scan.best)
        if not (found := intersection([found, scan.intervals])):
            break
    return f"every {name} that would do breaks {hypothesis_text(relation, spec.statement.in_words)}"


def _case_set(spec: SpecialisedCase, values: Inputs, name: str) -> _CaseSet:
    """The set on which one case's restrictions and goals all hold."""
    axis, restricting = (
        SearchAxis.of(spec.declaration(name), spec.orders),
        restrictions(spec, values, name),
    )
    if points := [each.rhs for each in restricting if isinstance(each, sp.Eq)]:  # the case p = 2
        end = End(high_precision.number(points[0]))
        met = margin_function(spec.program(*spec.goals, *restricting), values, name)(points[0]) >= 0
        return _CaseSet([(end, end)] if met else [])
    found, left_out = [axis.whole], list[Segment]()
    for relation in (*restricting, *spec.goals):
        scan = _scan_relation(spec, relation, values, axis, found)
        left_out += scan.left_out
        if not (found := intersection([found, scan.intervals])):
            return _CaseSet(
                [], _why_empty(spec, values, axis, [*spec.goals, *restricting]), left_out
            )
    return _CaseSet(found, "", left_out)


def solution_set(specs: list[SpecialisedCase], values: Inputs, name: str) -> Solution:
    """Where the goal, the hypotheses and a case's own range all hold, and why not if nowhere."""
    declared, sets = specs[0].declaration(name), [_case_set(spec, values, name) for spec in specs]
    programs = [spec.program(*spec.goals, *restrictions(spec, values, name)) for spec in specs]
    margins = [margin_function(program, values, name) for program in programs]

    def margin(x: mpf) -> mpf:
        return max((value for each in margins if not mp.isnan(value := each(x))), default=mp.nan)

    intervals = [each for found in sets for each in found.intervals]
    pieces = solution_sets.reported(intervals, declared, margin)
    if left_out := [each for found in sets for each in found.left_out]:
        where = " and ".join(
            f"from {format_number(low)} to {format_number(high)}" for low, high in left_out
        )
        steps = f"for {name} {where}, the answer turns on over {MOST_STEPS} steps"
        if not pieces:
            raise InputError(f"{steps}, which is beyond the limits; solve without ceiling or floor")
        reason = f"this is sufficient, not sharp: {steps}, and that stretch is left out"
        return replace(from_intervals(pieces, ""), sufficient=True, reason=reason)
    narrow = f"the set is too narrow to hold a {'whole number' if declared.integer else 'number'}"
    reasons = [each.why_empty for each in sets if each.why_empty and not intervals]
    return from_intervals(pieces, reasons[0] if reasons else narrow)


def solve(specs: list[SpecialisedCase], values: Inputs, name: str) -> Solution:
    """The solution set, with the tuning at its least point."""
    result = solution_set(specs, values, name)
    if result.value and specs[0].tuning and name != "p" and 0 < as_number(result.value) < math.inf:
        at = {**values, name: as_number(result.value)}
        tuning = evaluation.numbers(specs[0], at, evaluation.tuning_parts(specs[0]))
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
            steps = searches.golden_section_max(gain, best - 0.5, best + 0.5)
            best = next(step.best for step in steps if step.width < _LEAST_WIDTH)
        return rounded(scale * mp.exp(best), digits=7), rounded(-gain(best))
