"""Interval arithmetic on arrays of floats, which are held as logarithms.

It shows which results floats get right, so that only the others are redone in high precision. Call
it under ``numpy.errstate(all="ignore")``. An end of nan is unknown.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import SupportsFloat

import numpy as np

from boundcalc.base.numerals import to_fraction
from boundcalc.base.typedefs import Array
from boundcalc.engine.arrays import log_floats
from boundcalc.engine.arrays.log_floats import FLOAT_RANGE, ROUNDING, VAST, Signed, floats, select
from boundcalc.engine.intervals import Enclosure, Intervals
from boundcalc.engine.program import Operation
from boundcalc.engine.scalar.solution_sets import SearchAxis

TOLERANCE = 2e-10  # a float result with a larger relative error is redone in high precision
_LOG_MAX_INTEGER = 36  # a float holds every integer up to exp(36)


def _rounded_outward(x: Signed, side: int) -> Signed:
    step = ROUNDING / 2 * (1 + np.minimum(np.abs(x.log), VAST))
    return Signed(x.sign, x.log + side * x.sign * step)


def _as_float(x: Signed) -> Array:
    """The float value, which never underflows to 0."""
    return floats(
        Signed(x.sign, np.where(x.log == -np.inf, x.log, np.maximum(x.log, -FLOAT_RANGE)))
    )


class _FloatIntervals(Intervals):
    """Inputs and integers also keep their exact floats, to tell p = 3 from the next float."""

    plain = log_floats

    def number(self, value: SupportsFloat | Signed | Enclosure) -> Enclosure:
        if isinstance(value, Enclosure):
            return self.widened(*map(log_floats.number, value[:2]))
        x = log_floats.number(value)
        exact = value if isinstance(value, float | np.ndarray) else None
        if isinstance(value, Fraction | int):
            representable = not value or (
                np.abs(x.log) < FLOAT_RANGE and to_fraction(float(value)) == value
            )
            exact = float(value) if representable else None
        return self.widened(x, x)._replace(exact=exact)

    def widened(self, low: Signed, high: Signed) -> Enclosure:
        return Enclosure(_rounded_outward(low, -1), _rounded_outward(high, 1))

    def is_positive(self, x: Enclosure) -> bool:
        return log_floats.positive(x.low)

    def crosses_zero(self, x: Enclosure) -> bool:
        return bool(np.any(x.low.sign != x.high.sign))

    def to_integer(self, x: Enclosure, *, upward: bool) -> Enclosure:
        to_whole = np.ceil if upward else np.floor
        if x.exact is not None:
            return self.number(to_whole(x.exact))
        ends = self.widened(x.low, x.high)[:2]
        first, last = (to_whole(_as_float(end)) for end in ends)
        large = np.minimum(x.low.log, x.high.log) > _LOG_MAX_INTEGER
        if np.all((first == last) & ~large):
            return self.number(first)
        low, high = map(log_floats.number, (first, last))
        return self.widened(select(large, ends[0], low), select(large, ends[1], high))

    def margin(self, small: Enclosure, large: Enclosure, *, strict: bool) -> Enclosure:
        low, high = (
            log_floats.margin(small.high, large.low),
            log_floats.margin(small.low, large.high),
        )
        if small.exact is not None and large.exact is not None:
            met = large.exact > small.exact if strict else large.exact >= small.exact
            low = high = np.where(met, 1, -1) * np.fmax(np.abs(low), ROUNDING)
        unknown = np.isnan(low + high) & ~(low == high)
        ends = np.where(unknown, -np.inf, low), np.where(unknown, np.inf, high)
        return Enclosure(*map(log_floats.number, ends))

    def operation(self, name: Operation) -> Callable[..., Enclosure]:
        function = super().operation(name)

        def power(*arguments: Enclosure) -> Enclosure:
            """With an exponent beyond a float, the result is still neither 0 nor infinite."""
            (low, high, _), exponent = function(*arguments), arguments[-1]
            if not np.any(np.maximum(exponent.low.log, exponent.high.log) > FLOAT_RANGE):
                return Enclosure(low, high)
            low, high = np.minimum(low.log, VAST), np.maximum(high.log, -VAST)
            positive = name == "exp" or self.is_positive(arguments[0])
            return Enclosure(Signed(1, low if positive else np.nan), Signed(1, high))

        return power if name in ("exp", "Pow") else function


FLOATS = _FloatIntervals()


def on_axis(axis: SearchAxis, u: Array) -> Signed:
    """The symbol's values at some positions on its axis. They may overflow a plain float."""
    sign, log = log_floats.number(axis.value_at(np.clip(u, -FLOAT_RANGE, FLOAT_RANGE), np.exp))
    excess = np.maximum(np.abs(u) - FLOAT_RANGE, 0)
    return Signed(sign, log + np.where(np.abs(log) > FLOAT_RANGE - 2, np.sign(log) * excess, 0))


def is_met(margin: Enclosure) -> Array:
    return np.asarray(margin.low.sign > 0)


def fails(margin: Enclosure) -> Array:
    return np.asarray(margin.high.sign < 0)


def reported(x: Enclosure, side: int | None) -> tuple[Array, Array]:
    """Floats rounded to a side, or truth values if it is None, and a mask of the reliable ones."""
    if side is None:
        shape = np.broadcast_shapes(np.shape(x.low.log), np.shape(x.high.log))
        return is_met(x), np.broadcast_to(is_met(x) | fails(x), shape)
    if x.exact is not None:
        return x.exact, np.isfinite(x.exact)
    low, high, _ = FLOATS.widened(x.low, x.high)
    zero = (low.log == -np.inf) & (high.log == -np.inf)
    narrow = (low.sign == high.sign) & (np.abs(high.log - low.log) <= TOLERANCE)
    value = floats(high if side > 0 else low) if side else floats(low) / 2 + floats(high) / 2
    return value, zero | (narrow & (np.abs(low.log) < FLOAT_RANGE))
