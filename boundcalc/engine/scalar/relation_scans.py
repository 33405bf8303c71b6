"""The scan of one relation along its unknown, which also looks on both sides of every jump.

A formula jumps where it changes its case, and at the steps of a ceiling or a floor. Those may have
no end, but each lies within 1 of its argument, and matters only where that leaves the answer open.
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

from boundcalc.engine.arrays.float_intervals import FLOATS, fails, is_met, on_chart
from boundcalc.engine.arrays.log_floats import FLOAT_RANGE, floats
from boundcalc.engine.forms import Form
from boundcalc.engine.intervals import Enclosure
from boundcalc.engine.program import Inputs, Program
from boundcalc.engine.scalar import high_precision, settling
from boundcalc.engine.scalar.high_precision import DIGITS, digits_in, mp
from boundcalc.engine.scalar.precise_intervals import PreciseIntervals
from boundcalc.engine.scalar.searches import NEAR
from boundcalc.engine.scalar.solution_sets import (
    MOST_STEPS,
    Chart,
    Scan,
    Stretch,
    beside,
    places,
    scan,
)
from theorems.records import at_most
from theorems.unevaluated import SYMPY_LOCK

_PART = sp.Symbol("part of a step")


def jumps_in(form: Form, relation: sp.Rel, name: str) -> list[sp.Basic]:
    """The conditions, ceilings and floors that depend on the unknown."""
    parts = form.program(relation).parts_with(name)
    return [x for x in parts if isinstance(x, sp.Rel | sp.ceiling | sp.floor) and x != relation]


class RelationScan:
    def __init__(self, form: Form, relation: sp.Rel, values: Inputs, chart: Chart):
        self._form, self._relation, self._values, self._chart = form, relation, values, chart
        self._name = chart.declared.name
        jumps = jumps_in(form, relation, self._name)
        self._switches = [each for each in jumps if each.is_Relational]
        self._steps = [each for each in jumps if not each.is_Relational]

    def _in_floats(self, program: Program, values: Inputs) -> dict[float, Enclosure]:
        """The slack at the chart's nodes, all at once, wherever floats can tell its sign."""
        nodes = np.array(self._chart.nodes())
        with np.errstate(all="ignore"):
            outputs = program.along(FLOATS, values, self._name)
            [x] = outputs(FLOATS.number(on_chart(self._chart, nodes)))
            table = np.broadcast_arrays(nodes, floats(x.low), floats(x.high), is_met(x) | fails(x))
        rows = zip(*(each.tolist() for each in table), strict=True)
        return {
            u: Enclosure(low, high)
            for u, low, high, sure in rows
            if sure and math.isfinite(low + high)
        }

    def _scan(
        self, relation: sp.Rel, nodes: Sequence[mpf], left_out: Sequence[Stretch] = ()
    ) -> Scan:
        program = self._form.program(relation)
        precise = settling.slack_of(program, self._values, self._name)

        def slack(x: mpf) -> mpf:
            out = any(low <= high_precision.number(x) < high for low, high in left_out)
            return -mp.inf if out else precise(x)

        known = {} if left_out else self._in_floats(program, self._values)
        in_floats = {u: x.low / 2 + x.high / 2 for u, x in known.items()}
        return scan(slack, self._chart, nodes, in_floats=in_floats)._replace(left_out=left_out)

    def _open_stretches(self, nodes: Sequence[mpf]) -> list[Stretch]:
        """The places where the relation holds or fails by what its steps round away."""
        with SYMPY_LOCK:
            loose = {
                step: step.args[0] + (_PART if isinstance(step, sp.ceiling) else -_PART)
                for step in self._steps
            }
        form = replace(self._form, supplied={**self._form.supplied, **loose})
        program, chart = form.program(self._relation), self._chart
        values: Inputs = {**self._values, _PART.name: Enclosure(mp.zero, mp.one)}

        def enclosed(point: SupportsFloat) -> Enclosure:
            with mp.workdps(DIGITS + digits_in(abs(mp.mag(high_precision.number(point))))):
                return program.run(PreciseIntervals(), {**values, self._name: point})[0]

        slack: Callable[..., Enclosure] = cache(enclosed)
        known = self._in_floats(program, values).items()
        sure = scan(lambda x: slack(x).low, chart, nodes, in_floats={u: x.low for u, x in known})
        maybe = scan(lambda x: slack(x).high, chart, nodes, in_floats={u: x.high for u, x in known})
        ends = sorted([min(nodes), max(nodes), *places(chart, sure.intervals + maybe.intervals)])
        wide = [(a, b) for a, b in pairwise(ends) if b - a > NEAR * max(1, abs(a))]
        middles = [slack(chart.point((a + b) / 2)) for a, b in wide]
        return [each for each, x in zip(wide, middles, strict=True) if x.low < 0 <= x.high]

    def _levels(self, nodes: Sequence[mpf]) -> list[sp.Rel] | None:
        """A condition for each step between some nodes, unless there are too many."""
        arguments = [step.args[0] for step in self._steps]
        program, levels = self._form.program(*arguments), list[sp.Rel]()
        points = ({**self._values, self._name: self._chart.point(u)} for u in nodes)
        table = zip(*(settling.estimates(program, at) for at in points), strict=True)
        for argument, found in zip(arguments, table, strict=True):
            known = [each for each in found if not mp.isnan(each)] or [mp.zero]
            if not max(known) - min(known) + len(levels) <= MOST_STEPS:
                return None
            if max(map(abs, known)) < 1 / NEAR:  # finer steps are passed over as smooth
                whole = range(int(mp.ceil(min(known))), int(mp.floor(max(known))) + 1)
                levels += [at_most(level, argument) for level in whole]
        return levels

    def _around(self, switches: Sequence[sp.Rel], nodes: Sequence[mpf]) -> list[mpf]:
        return [
            u for each in switches for u in beside(self._chart, self._scan(each, nodes).intervals)
        ]

    def run(self, given: Sequence[mpf]) -> Scan:
        nodes, left_out = [*given, *self._around(self._switches, given)], []
        near, chart = [u for u in nodes if abs(u) < FLOAT_RANGE], self._chart
        for low, high in self._open_stretches(near) if self._steps and near else []:
            inner = [low, *(u for u in near if low < u < high), high]
            nodes += inner
            if (levels := self._levels(inner)) is not None:
                nodes += self._around(levels, inner)
                continue
            first = chart.ends[0] if low == min(near) else chart.point(low)
            left_out.append((first, chart.ends[1] if high == max(near) else chart.point(high)))
        return self._scan(self._relation, nodes, left_out)
