"""What sets each end of a solution set: an exact fraction, or a hypothesis in place of the goal."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

import sympy as sp

from boundcalc.base.numerals import to_fraction
from boundcalc.engine.cases import SpecialisedCase, hypothesis_text
from boundcalc.engine.program import Inputs
from boundcalc.engine.results import Solution, as_number
from boundcalc.engine.scalar import adaptive
from boundcalc.engine.scalar.inversion import restrictions
from theorems.records import at_least, at_most

_MAX_DENOMINATOR = 1000


def _holds(spec: SpecialisedCase, at: Inputs, *relations: sp.Rel) -> bool:
    return adaptive.holds(spec.program(*relations), at)


def _exact_end(
    spec: SpecialisedCase, values: Inputs, name: str, end: float
) -> tuple[Fraction, bool] | None:
    """A simple fraction beside the end at which two sides are equal, and if it is left out."""
    near = Fraction(end).limit_denominator(_MAX_DENOMINATOR)
    if near == to_fraction(end) or not math.isclose(near, end, rel_tol=1e-13):
        return None
    at, relations = {**values, name: near}, (*spec.goals, *restrictions(spec, values, name))
    if any(_holds(spec, at, at_most(*each.args), at_least(*each.args)) for each in relations):
        return near, not _holds(spec, at, *relations)
    return None


def _binding_hypothesis(spec: SpecialisedCase, values: Inputs, name: str, beyond: Fraction) -> str:
    """The hypothesis that fails just outside the set, where the goal itself is still met."""
    at, limits = {**values, name: beyond}, restrictions(spec, values, name)
    failing = [each for each in limits if not _holds(spec, at, each)]
    if not failing or not _holds(spec, at, *spec.goals):
        return ""
    text = hypothesis_text(failing[0], spec.statement.in_words)
    return f"a hypothesis sets this {name}, not the target alone: {text}"


def explained(
    result: Solution, specs: list[SpecialisedCase], values: Inputs, name: str
) -> Solution:
    if result.status != "solved" or len(specs) != 1:
        return result
    (spec,), exact, reasons = specs, {}, [result.reason]
    declared = spec.declaration(name)
    for piece in result.intervals:
        for side, end in zip((-1, 1), map(as_number, piece), strict=True):
            if not 1e-300 < abs(float(min(end, 1e300))) < 1e300 or end in (
                declared.low,
                declared.high,
            ):
                continue
            if isinstance(end, float) and (found := _exact_end(spec, values, name, end)):
                exact[end] = found
            step = 1 if declared.integer else abs(to_fraction(end)) / 10**9
            reasons.append(_binding_hypothesis(spec, values, name, to_fraction(end) + side * step))
    reason = "; ".join(dict.fromkeys(filter(None, reasons)))
    return replace(result, reason=reason or result.reason, _exact_ends=exact)
