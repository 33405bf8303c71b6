"""Where a formula jumps, so that a scan can look on both sides: at its cases and at its steps.

A ceiling or a floor may jump without end. It lies within 1 of its argument, and only where that
leaves the answer open do its steps matter.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise

import sympy as sp
from mpmath import mpf

from boundcalc.solve.forms import Form
from boundcalc.solve.intervals import Enclosure
from boundcalc.solve.program import Inputs
from boundcalc.solve.scalar import settling
from boundcalc.solve.scalar.high_precision import DIGITS, digits_in, mp
from boundcalc.solve.scalar.searches import NEAR
from boundcalc.solve.scalar.solution_sets import Chart, Interval, scan
from theorems.records import at_most

MOST_STEPS = 100  # in one stretch
_FARTHEST = 700  # in e-folds: beyond it, steps are not followed
_PART = sp.Symbol("part of a step")

Stretch = tuple[mpf, mpf]  # of places on the chart


def steps_in(form: Form, relations: Sequence[sp.Rel], name: str) -> list[sp.Expr]:
    parts = form.program(*relations).parts_with(name)
    return [each for each in parts if isinstance(each, sp.ceiling | sp.floor)]


def switches_in(form: Form, relations: Sequence[sp.Rel], name: str) -> list[sp.Rel]:
    parts = form.program(*relations).parts_with(name)
    return [each for each in parts if each.is_Relational and each not in relations]


def _places(chart: Chart, intervals: Sequence[Interval]) -> list[mpf]:
    return [chart.place(end.at) for each in intervals for end in each if end.beyond is not None]


def beside(chart: Chart, intervals: Sequence[Interval]) -> list[mpf]:
    """Nodes on both sides of each end that is not the domain's own."""
    return [u + side * NEAR * max(1, abs(u)) for u in _places(chart, intervals) for side in (-1, 1)]


class Jumps:
    """Those of one relation, along the chart of its unknown."""

    def __init__(self, form: Form, relation: sp.Rel, values: Inputs, chart: Chart):
        self._form, self._relation, self._values, self._chart = form, relation, values, chart
        self._name = chart.declared.name
        self._steps = steps_in(form, [relation], self._name)

    def _around(self, switch: sp.Rel, nodes: Sequence[mpf]) -> list[mpf]:
        slack = settling.slack_of(self._form.program(switch), self._values, self._name)
        return beside(self._chart, scan(slack, self._chart, nodes)[0])

    def _open_stretches(self, nodes: Sequence[mpf]) -> list[Stretch]:
        """Where the relation holds or fails depending on what its steps round away."""
        loose = {
            step: step.args[0] + (_PART if isinstance(step, sp.ceiling) else -_PART)
            for step in self._steps
        }
        form = replace(self._form, supplied={**self._form.supplied, **loose})
        program, chart = form.program(self._relation), self._chart

        @cache
        def slack(x: mpf) -> Enclosure:
            with mp.workdps(DIGITS + digits_in(abs(mp.mag(x)))):
                at = {**self._values, self._name: x, _PART.name: Enclosure(mp.zero, mp.one)}
                return program.run(settling.PreciseIntervals(), at)[0]

        sure, _ = scan(lambda x: slack(x).low, chart, nodes)
        possible, _ = scan(lambda x: slack(x).high, chart, nodes)
        ends = sorted([min(nodes), max(nodes), *_places(chart, [*sure, *possible])])
        wide = [(a, b) for a, b in pairwise(ends) if b - a > NEAR * max(1, abs(a))]
        middles = [slack(chart.point((a + b) / 2)) for a, b in wide]
        return [each for each, x in zip(wide, middles, strict=True) if x.low < 0 <= x.high]

    def _around_steps(self, nodes: Sequence[mpf]) -> list[mpf] | None:
        """Nodes beside every step between some nodes, unless there are too many."""
        arguments = [step.args[0] for step in self._steps]
        program, switches = self._form.program(*arguments), []
        points = ({**self._values, self._name: self._chart.point(u)} for u in nodes)
        table = zip(*(settling.estimates(program, at) for at in points), strict=True)
        for argument, found in zip(arguments, table, strict=True):
            known = [each for each in found if not mp.isnan(each)] or [0]
            if not max(known) - min(known) + len(switches) <= MOST_STEPS:
                return None
            levels = range(int(mp.floor(min(known))), int(mp.ceil(max(known))) + 1)
            switches += [at_most(level, argument) for level in levels]
        return [u for switch in switches for u in self._around(switch, nodes)]

    def nodes(self, given: Sequence[mpf]) -> tuple[list[mpf], list[Stretch]]:
        """Further nodes for a scan, and the stretches that have too many steps to follow."""
        switches = switches_in(self._form, [self._relation], self._name)
        found, crowded = [u for switch in switches for u in self._around(switch, given)], []
        near = [u for u in (*given, *found) if abs(u) < _FARTHEST]
        for low, high in self._open_stretches(near) if self._steps else []:
            inner = [low, *(u for u in near if low < u < high), high]
            found += [*inner, *((around := self._around_steps(inner)) or [])]
            if around is None:
                crowded.append(
                    (low if low > min(near) else -mp.inf, high if high < max(near) else mp.inf)
                )
        return found, crowded
