"""Curves in words, as a table to read, and as LaTeX."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from boundcalc.base.quantities import declaration
from boundcalc.base.rounding import NEAREST
from boundcalc.base.typedefs import Number
from boundcalc.display.page import Page, format_value, input_rows
from boundcalc.display.tabular import latex_number, latex_text, tabular
from boundcalc.engine.typesetting import layout
from boundcalc.features.curves.tracing import TIE

if TYPE_CHECKING:
    from boundcalc.features.curves.result import Curve, Curves


def number(value: Number, digits: int = 6, side: int = NEAREST) -> str:
    """A whole number keeps every digit, while that is readable."""
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e12
    return format_value(None if value != value else int(value) if whole else value, digits, side)


def _leaders(result: Curves) -> list[tuple[Curve, float]]:
    """The lowest curve, or the largest term, on each stretch, and where that stretch starts."""
    terms = [each for each in result.curves if each.term]
    rivals, found = terms or result.curves, list[tuple["Curve", float]]()
    heights = np.array([each.values for each in rivals], float) * (-1 if terms else 1)
    leader, before = None, -np.inf
    for point, row in zip(result.points, heights.T, strict=True):
        if not np.isnan(row).all():
            best = int(np.nanargmin(row))
            if leader is None or not np.isclose(row[leader], row[best], rtol=TIE, atol=0):
                pair = {rivals[best].name, rivals[leader or 0].name}
                met = [c.at for c in result.crossings if {c.lower, c.higher} == pair]
                found.append(
                    (rivals[best], max([x for x in met if before < x <= point] or [point]))
                )
                leader, before = best, found[-1][1]
    return found


def summary(result: Curves, name: Callable[[Curve], str], at: Callable[[float], str]) -> str:
    """Which curve is lowest where. ``name`` and ``at`` write a curve and a point."""
    leaders, (first, *others) = _leaders(result), result.curves
    span = f"From {at(result.points[0])} to {at(result.points[-1])}"
    if not others or not leaders:
        values = first.values[first.values == first.values].tolist()
        if not values:
            return f"{span}, there is no value to show."
        low, high = (number(each(values), 4, first.side) for each in (min, max))
        return f"{span}, {name(first)} lies between {low} and {high}."
    subject = "the lowest is" if result.y in ("bound", "value") else f"the least {result.y} is for"
    if others[0].term:
        subject = f"the largest term of {name(first)} is"
    later = [f"then {name(curve)} from {at(start)}" for curve, start in leaders[1:]]
    return f"{span}, {subject} {', '.join([name(leaders[0][0]), *later])}."


def meanings(result: Curves, name: Callable[[Curve], str]) -> list[tuple[str, str]]:
    """What the numbers are, for each group of curves of which the same is true."""
    groups: dict[str, list[str]] = {}
    for curve in result.curves:
        if not curve.term:
            groups.setdefault(curve.meaning, []).append(name(curve))
    return [(" and ".join(names), meaning) for meaning, names in groups.items()]


def _cells(result: Curves) -> list[list[str]]:
    columns = [[number(each) for each in result.points[result._shown].tolist()]]
    for curve in result.curves:
        values = curve.values[result._shown].tolist()
        columns.append([number(each, 4, curve.side) for each in values])
    return [[*row] for row in zip(*columns, strict=True)]


def page(result: Curves) -> Page:
    def at(point: float) -> str:
        return f"{result.x} = {number(float(point))}"

    headings = [result.x, *(each.name for each in result.curves)]
    shown = Page().say(summary(result, lambda curve: curve.name, at), strong=True)
    shown.table(headings, _cells(result), range(len(headings)), unbroken=True)
    facts = [
        ["Crossing", f"{each.lower} falls below {each.higher} at {at(each.at)}"]
        for each in result.crossings
        if len(result.curves) > 2 and not result.curves[-1].term  # else the summary has them all
    ]
    facts += [
        ["Values", f"{names}: {words}"] for names, words in meanings(result, lambda c: c.name)
    ]
    facts += input_rows(result.inputs, result.assumed) + [["Note", each] for each in result.notes]
    shown.table(None, facts)
    if result._shown.size < result.points.size:
        part = f"The table has {result._shown.size} of the {result.points.size} points."
        shown.hint(f"{part} --csv prints all, and -o FILE draws them.", f"{part} .rows has all.")
    return shown


def _latex_heading(curve: Curve) -> str:
    formula = layout.formula_latex(curve.formula) if curve.formula is not None else ""
    return f"${formula}$" if formula and r"\begin" not in formula else latex_text(curve.name)


def latex(result: Curves) -> str:
    symbol = layout.formula_latex(declaration(result.x).symbol)
    headings = [f"${symbol}$", *map(_latex_heading, result.curves)]
    rows = [[*map(latex_number, row)] for row in _cells(result)]
    return tabular("r" * len(headings), headings, rows)
