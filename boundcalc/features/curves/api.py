"""``bc.curves``."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import read_exact
from boundcalc.base.printing import format_formula
from boundcalc.base.quantities import USUAL_VALUES, by_symbol_name, did_you_mean, find_quantity
from boundcalc.base.rounding import DOWN, NEAREST, UP, to_number
from boundcalc.base.typedefs import Array, NumberLike
from boundcalc.display.page import format_name
from boundcalc.engine.cases import in_order, needed_symbols
from boundcalc.engine.queries import derived, entry_names, user_formulas
from boundcalc.engine.results import Evaluation
from boundcalc.features.catalogue.api import Theorem, theorem
from boundcalc.features.catalogue.theorem import SOURCES
from boundcalc.features.compare.problem import completed_scales
from boundcalc.features.compare.settings import CONVEX, QUADRATIC
from boundcalc.features.curves import tracing
from boundcalc.features.curves.axis import make_axis
from boundcalc.features.curves.result import Crossing, Curve, Curves
from boundcalc.features.curves.screen import number
from boundcalc.features.curves.tracing import GREATEST, VALUE, Answer, Trace

MAX_CURVES = 12
_POINTS, _TIGHT_POINTS = 200, 25
_Line = tuple[Curve, Trace, str]  # with the trace and the key that compute it


def _theorems(sources: Sequence[Any], constants: str, own: object) -> list[Theorem]:
    if not 0 < len(sources) <= MAX_CURVES:
        raise InputError(f"give from 1 to {MAX_CURVES} entries or formulas to draw")
    names = [user_formulas.names_of(each) for each in sources]
    theirs = user_formulas.read_own(own, [name for each in names for name in each])
    found = []
    for source, spelt in zip(sources, names, strict=True):
        if isinstance(source, str) and entry_names.is_name(source) and source not in theirs:
            found.append(theorem(source, constants=constants))
        elif isinstance(source, Theorem):
            found.append(source)
        else:
            found.append(theorem(source, own=theirs & {*spelt}))
    return found


def _assumed(
    bounds: Sequence[Theorem], given: Mapping[str, Any], free: Collection[str], solving: bool
) -> dict[str, Any]:
    """Values for those of our usual symbols that are needed and were left out."""
    fixed = {*given, *free}
    fixed |= {"sigma_2", "sigma_p"} if "noise" in given else set()
    order = {"p": read_exact("p", given.get("p", 3))} if "p" not in free else {}
    needed: set[str] = set()
    for each in bounds:
        query = each._query.assuming(order if "p" in each.symbols else {})
        names = needed_symbols(query.forms(*fixed), goals=solving) | ({"p"} & {*each.symbols})
        needed |= names - {*each._query.values, *map(str, query.statement.defaults)}
    usual: dict[str, Any] = dict(USUAL_VALUES)
    for setting in (QUADRATIC, CONVEX):
        if missing := (needed - fixed) & {*setting.scales}:
            scales = completed_scales(setting, {**given, **order})
            usual |= {name: scales[name] for name in missing & {*scales}}
    return {name: usual[name] for name in in_order(needed - fixed) if name in usual}


def _gaps(name: str, x: str, runs: Sequence[tuple[Array, object]]) -> list[str]:
    missing = [(at[0], why) for at, why in runs if not isinstance(why, Answer)]
    if not missing:
        return []
    first, last = (number(float(missing[k][0])) for k in (0, -1))
    where = f"{x} = {first}" if first == last else f"points from {x} = {first} to {last}"
    return [f"{name} is left out at {where}: {missing[0][1]}"]


def _lines(trace: Trace, points: Array, alone: bool, notes: list[str]) -> Iterator[_Line]:
    """A statement's curves: its value, and its terms if it is ``alone`` or has no single value."""
    runs, name, formula = list(trace.answers(points)), trace.bound.name, None
    if name == user_formulas.UNNAMED:
        name = format_formula(formula := trace.bound.expr)
    if not (answers := [each for _, each in runs if isinstance(each, Answer)]):
        raise InputError(f"{name} has no value in this range of {trace.x}: {runs[0][1]}")
    notes += _gaps(name, trace.x, runs) + [f"{name}: {n}" for each in answers for n in each.notes]
    first, lines = answers[0], tracing.lines(runs)
    side = first.side if isinstance(first, Evaluation) else UP
    side = NEAREST if trace.bound.constants == "custom" and not trace.unknown else side
    whole = Curve(name, points, all(each.guaranteed for each in answers), first.meaning, side=side)
    if trace.unknown:
        upper = lines.pop(GREATEST)
        if trace.unknown not in ("N", "delta", "eps") and np.isfinite(upper.astype(float)).any():
            yield (
                replace(whole, name=f"{name}, {GREATEST}", values=upper, side=DOWN),
                trace,
                GREATEST,
            )
    for key, values in lines.items():
        if key == VALUE:
            yield replace(whole, values=values, formula=formula), trace, key
        elif VALUE not in lines:
            yield replace(whole, name=f"{name}: {format_name(key)}", values=values), trace, key
        elif alone and len(lines) > 2:
            formula = trace.bound.terms.get(key) if key.startswith("term_") else None
            label = format_name(key) if formula is None else format_formula(formula)
            yield replace(whole, name=label, values=values, term=True, formula=formula), trace, key


def _crossings(lines: Sequence[_Line], x: str, points: Array, slow: bool) -> Iterator[Crossing]:
    """Of any two curves. Of a single bound's terms, only where the largest changes."""
    terms = [each for each in lines if each[0].term]
    for pair in combinations(terms or lines, 2):

        def at(inner: Array, pair: tuple[_Line, _Line] = pair) -> Array:
            return np.array([t.at(inner).get(key, np.nan * inner) for _, t, key in pair], float)

        first, second = pair[0][0], pair[1][0]
        both = np.asarray(first.values, float), np.asarray(second.values, float)
        for where, value, falls in tracing.crossings(x, points, both, at, slow=slow):
            others = terms[0][1].at(np.array([where])) if terms else {}
            if all(
                others.get(key, 0) <= value * 1.01
                for c, _, key in terms
                if c not in (first, second)
            ):
                lower, higher = (first, second) if falls else (second, first)
                yield Crossing(where, value, lower.name, higher.name)


def _distinct_names(lines: Sequence[_Line]) -> list[_Line]:
    seen: list[str] = []
    found = []
    for curve, trace, key in lines:
        seen.append(curve.name)
        name = curve.name + f" ({seen.count(curve.name)})" * (seen.count(curve.name) > 1)
        found.append((replace(curve, name=name), trace, key))
    return found


def curves(
    *bounds: str | sp.Basic | Theorem,
    x: str | sp.Symbol = "N",
    x_range: str | Sequence[NumberLike] | None = None,
    points: NumberLike | None = None,
    solve_for: str | sp.Symbol | None = None,
    minimise: str | sp.Symbol | None = None,
    constants: str = "explicit",
    own: str | Sequence[str] | None = None,
    **values: object,
) -> Curves:
    """Any entries and formulas against one symbol. A single bound also shows its terms.

    Args:
        *bounds: Entries, formulas or theorems, as ``bc.theorem`` takes them.
        x: The symbol that varies.
        x_range: Its two ends, as a pair or as ``"LOW:HIGH"``.
        points: The number of points, 200 unless given.
        solve_for: A symbol whose solved value is drawn in place of the bound, such as ``"N"``.
        minimise: A symbol to tune in each statement that has it, such as ``"eta"``.
        constants: For the entries, as for ``bc.theorem``.
        own: The symbols of your formulas that are yours, as for ``bc.theorem``.
        **values: The other symbols, and ``noise`` and ``scale``. Each statement takes those that it
            uses. The usual ones are assumed as in ``compare`` if left out. For ``x`` itself, one
            value is marked, and a list gives the points.

    >>> found = bc.curves("Theorem 3.1", "Theorem 3.2", x="delta", solve_for="N", delta=[1e-6, 0.1])
    >>> [int(each.values[0]) for each in found.curves]
    [41169680, 509235]
    """
    sources = {name: value for name in SOURCES if (value := values.pop(name, None)) is not None}
    found = [each._with_values(sources) for each in _theorems(bounds, constants, own)]
    symbols = in_order(name for each in found for name in each.symbols)
    if minimise is not None:
        tuned = find_quantity(minimise, symbols).name
        found = [each.minimise(tuned) if tuned in each.symbols else each for each in found]
    along = find_quantity(x, symbols).name
    unknown = None if solve_for is None else find_quantity(solve_for, symbols).name
    given = by_symbol_name(values, symbols)
    for name in {along, unknown or along, *given} - {*symbols}:
        hint = did_you_mean(name, symbols) or f"; the symbols are {', '.join(symbols)}"
        raise InputError(f"none of these statements uses {name}{hint}")
    if along == unknown:
        raise InputError(f"{along} is both x and solved for; choose another x")
    for one, other in combinations(found, 2) if unknown is None else []:
        derived.require_comparable(one._base.statement, other._base.statement)
    slow = any(each.constants == "tight" for each in found)
    usual = _TIGHT_POINTS if slow else _POINTS
    axis, shown = make_axis(along, given.pop(along, None), x_range, points, usual)
    numbers = {name: read_exact(name, value) for name, value in given.items()}
    assumed = _assumed(found, numbers | sources, {along, unknown or along}, unknown is not None)
    numbers |= {name: read_exact(name, value) for name, value in assumed.items()}
    lines: list[_Line] = []
    notes: list[str] = []
    for each in found:
        taken = {name: value for name, value in numbers.items() if name in each.symbols}
        trace = Trace(each, along, unknown, taken)
        lines += _lines(trace, axis.values, len(found) == 1, notes)
    lines = _distinct_names(lines)
    inputs: dict[str, Any] = {name: to_number(numbers[name]) for name in in_order(numbers)}
    return Curves(
        x=along,
        y=unknown or ("bound" if all(each.kind == "bound" for each in found) else "value"),
        points=axis.values,
        curves=[curve for curve, _, _ in lines],
        crossings=sorted(_crossings(lines, along, axis.values, slow), key=lambda each: each.at),
        inputs=inputs | {k: v for k, v in sources.items() if isinstance(v, str)},
        assumed=list(assumed),
        notes=list(dict.fromkeys(notes)),
        _axis=axis,
        _shown=shown,
    )
