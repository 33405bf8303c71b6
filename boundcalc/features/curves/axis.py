"""The points at which the curves are computed, and those of them that a table shows."""

from __future__ import annotations

import math

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import as_list, read_float, read_integer
from boundcalc.base.quantities import declaration
from boundcalc.base.typedefs import Array
from boundcalc.display.figures.records import Axis, spaced
from boundcalc.engine.arrays import grid_evaluation

MAX_POINTS, MAX_ROWS = 10_000, 25
_RANGES = {"N": (10, 1e10), "delta": (1e-12, 0.1), "eps": (1e-4, 1), "p": (2.1, 8)}


def _read(name: str, values: object) -> Array:
    numbers = [read_float(name, each, positive=False) for each in as_list(values)]
    return grid_evaluation.read(name, numbers)


def _default_range(name: str, marked: float | None) -> tuple[float, float]:
    """It holds the marked value. A symbol that can be any positive number gets several decades."""
    declared = declaration(name)
    if name in _RANGES or declared.high is not None or declared.low is None:
        low, high = _RANGES.get(name, declared.typical)
        return (low, high) if marked is None else (min(low, marked), max(high, marked))
    middle = marked or 10.0 ** round(math.log10(declared.typical[1]))
    return max(middle / 1000, float(declared.low), declared.integer), middle * 1000


def _round_values(ends: tuple[float, float], log: bool) -> Array:
    """About ten values that read well in a table: powers of ten, if the range has enough."""
    if log and ends[1] >= 1e4 * ends[0]:
        powers = np.arange(math.ceil(math.log10(ends[0])), math.floor(math.log10(ends[1])) + 1)
        return np.array([float(f"1e{each}") for each in powers[:: math.ceil(powers.size / 12)]])
    return _rounded(spaced(ends, 9, log), 2)


def _rounded(values: Array, digits: int) -> Array:
    return np.array([float(f"{each:.{digits}g}") for each in values])


def make_axis(
    name: str, given: object, span: object, points: object, usual: int
) -> tuple[Axis, Array]:
    """The axis, and the indices of a table's rows. ``given`` is the user's value for the symbol."""
    values = np.unique(_read(name, given)) if given is not None else np.empty(0)
    marked = float(values[0]) if values.size == 1 else None
    if values.size > 1 and (span is not None or points is not None):
        raise InputError(f"{name} lists the points already; leave x_range and points out")
    ends = (values[0], values[-1]) if values.size > 1 else _default_range(name, marked)
    if span is not None:
        stated = _read(name, span.split(":") if isinstance(span, str) else span)
        if stated.size != 2 or stated[0] >= stated[1]:
            raise InputError(f"x_range = {span} is not a range; write LOW:HIGH, with LOW < HIGH")
        ends = stated[0], stated[1]
        if marked is not None and not ends[0] <= marked <= ends[1]:
            raise InputError(f"{name} = {marked:g} is outside x_range; widen the range")
    log, shown = bool(name != "p" and 0 < 10 * ends[0] <= ends[1]), [*ends]
    if values.size <= 1:
        count = read_integer("points", usual if points is None else points, 2, MAX_POINTS)
        values = np.r_[ends[0], _rounded(spaced(ends, count, log), 6)[1:-1], ends[1]]
        if count > MAX_ROWS:  # the nearest inner points move onto those that the table shows
            shown += [each for each in _round_values(ends, log) if ends[0] < each < ends[1]]
            for each in (shown := shown + [marked] * (marked is not None))[2:]:
                values[1 + abs(values[1:-1] - each).argmin()] = each
    else:
        shown = [*values[:: math.ceil(values.size / 10)], ends[1]]
    if declaration(name).integer:
        values, shown = np.rint(values), [*np.rint(shown)]
    values = np.unique(values)
    rows = np.flatnonzero(np.isin(values, shown) | (values.size <= MAX_ROWS))
    return Axis(name, values, log, marked), rows
