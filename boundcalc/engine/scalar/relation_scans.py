"""The scan of one relation along its unknown, with extra nodes on both sides of every jump.

A formula jumps where it changes case, and at each step of a ceiling or a floor. There may be
infinitely many steps. So each ceiling is first replaced by its argument plus the interval [0, 1],
and steps are listed only on the segments where that leaves the relation undecided.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import SupportsFloat

import numpy as np
import sympy as sp
from mpmath import mpf

from boundcalc.engine.arrays.float_intervals import FLOATS, fails, is_met, on_axis
from boundcalc.engine.arrays.log_floats import FLOAT_RANGE, floats
from boundcalc.engine.cases import SpecialisedCase
from boundcalc.engine.intervals import Enclosure
from boundcalc.engine.program import Inputs, Program
from boundcalc.engine.scalar import adaptive, high_precision
from boundcalc.engine.scalar.high_precision import DIGITS, digits_in, mp
from boundcalc.engine.scalar.precise_intervals import PreciseIntervals
from boundcalc.engine.scalar.searches import NEAR
from boundcalc.engine.scalar.solution_sets import (
    MOST_STEPS,
    Scan,
    SearchAxis,
    Segment,
    end_positions,
    nodes_beside,
    scan,
)
from theorems.records import at_most
from theorems.unevaluated import SYMPY_LOCK

_FRACTION = sp.Symbol("part of a step")


def jumps_in(spec: SpecialisedCase, relation: sp.Rel, name: str) -> list[sp.Basic]:
    """The conditions, ceilings and floors that depend on the unknown."""
    parts = spec.program(relation).parts_with(name)
    return [x for x in parts if isinstance(x, sp.Rel | sp.ceiling | sp.floor) and x != relation]


class RelationScan:
    def __init__(self, spec: SpecialisedCase, relation: sp.Rel, values: Inputs, axis: SearchAxis):
        self._form, self._relation, self._values, self._axis = spec, relation, values, axis
        self._name = axis.declared.name
        jumps = jumps_in(spec, relation, self._name)
        self._conditions = [each for each in jumps if each.is_Relational]
        self._steps = [each for each in jumps if not each.is_Relational]

    def _in_floats(self, program: Program, values: Inputs) -> dict[float, Enclosure]:
        """The margin at the axis's nodes, all at once, wherever floats can tell its sign."""
        nodes = np.array(self._axis.nodes())
        with np.errstate(all="ignore"):
            outputs = program.along(FLOATS, values, self._name)
            [x] = outputs(FLOATS.number(on_axis(self._axis, nodes)))
            table = np.broadcast_arrays(nodes, floats(x.low), floats(x.high), is_met(x) | fails(x))
        rows = zip(*(each.tolist() for each in table), strict=True)
        return {
            u: Enclosure(low, high)
            for u, low, high, sure in rows
            if sure and math.isfinite(low + high)
        }

    def _scan(
        self, relation: sp.Rel, nodes: Sequence[mpf], left_out: Sequence[Segment] = ()
    ) -> Scan:
        program = self._form.program(relation)
        precise = adaptive.margin_function(program, self._values, self._name)

        def margin(x: mpf) -> mpf:
            out = any(low <= high_precision.number(x) < high for low, high in left_out)
            return -mp.inf if out else precise(x)

        known = {} if left_out else self._in_floats(program, self._values)
        in_floats = {u: x.low / 2 + x.high / 2 for u, x in known.items()}
        return scan(margin, self._axis, nodes, in_floats=in_floats)._replace(left_out=left_out)

    def _undecided_segments(self, nodes: Sequence[mpf]) -> list[Segment]:
        """The segments on which the answer depends on what a ceiling or a floor rounds away."""
        with SYMPY_LOCK:
            loose = {
                step: step.args[0] + (_FRACTION if isinstance(step, sp.ceiling) else -_FRACTION)
                for step in self._steps
            }
        spec = replace(self._form, supplied={**self._form.supplied, **loose})
        program, axis = spec.program(self._relation), self._axis
        values: Inputs = {**self._values, _FRACTION.name: Enclosure(mp.zero, mp.one)}

        def enclosed(point: SupportsFloat) -> Enclosure:
            with mp.workdps(DIGITS + digits_in(abs(mp.mag(high_precision.number(point))))):
                return program.run(PreciseIntervals(), {**values, self._name: point})[0]

        margin: Callable[..., Enclosure] = cache(enclosed)
        known = self._in_floats(program, values).items()
        sure = scan(lambda x: margin(x).low, axis, nodes, in_floats={u: x.low for u, x in known})
        maybe = scan(lambda x: margin(x).high, axis, nodes, in_floats={u: x.high for u, x in known})
        ends = sorted(
            [min(nodes), max(nodes), *end_positions(axis, sure.intervals + maybe.intervals)]
        )
        wide = [(a, b) for a, b in pairwise(ends) if b - a > NEAR * max(1, abs(a))]
        middles = [margin(axis.value_at((a + b) / 2)) for a, b in wide]
        return [each for each, x in zip(wide, middles, strict=True) if x.low < 0 <= x.high]

    def _step_conditions(self, nodes: Sequence[mpf]) -> list[sp.Rel] | None:
        """A condition for each step between some nodes, or None if there are too many."""
        arguments = [step.args[0] for step in self._steps]
        program, levels = self._form.program(*arguments), list[sp.Rel]()
        points = ({**self._values, self._name: self._axis.value_at(u)} for u in nodes)
        table = zip(*(adaptive.estimates(program, at) for at in points), strict=True)
        for argument, found in zip(arguments, table, strict=True):
            known = [each for each in found if not mp.isnan(each)] or [mp.zero]
            if not max(known) - min(known) + len(levels) <= MOST_STEPS:
                return None
            if max(map(abs, known)) < 1 / NEAR:  # finer steps are passed over as smooth
                whole = range(int(mp.ceil(min(known))), int(mp.floor(max(known))) + 1)
                levels += [at_most(level, argument) for level in whole]
        return levels

    def _around(self, conditions: Sequence[sp.Rel], nodes: Sequence[mpf]) -> list[mpf]:
        return [
            u
            for each in conditions
            for u in nodes_beside(self._axis, self._scan(each, nodes).intervals)
        ]

    def run(self, given: Sequence[mpf]) -> Scan:
        nodes, left_out = [*given, *self._around(self._conditions, given)], []
        near, axis = [u for u in nodes if abs(u) < FLOAT_RANGE], self._axis
        for low, high in self._undecided_segments(near) if self._steps and near else []:
            inner = [low, *(u for u in near if low < u < high), high]
            nodes += inner
            if (levels := self._step_conditions(inner)) is not None:
                nodes += self._around(levels, inner)
                continue
            first = axis.ends[0] if low == min(near) else axis.value_at(low)
            left_out.append((first, axis.ends[1] if high == max(near) else axis.value_at(high)))
        return self._scan(self._relation, nodes, left_out)
