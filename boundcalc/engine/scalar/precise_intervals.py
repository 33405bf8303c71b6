"""Intervals of high-precision numbers."""

import numbers
from collections.abc import Callable
from typing import SupportsFloat

from mpmath import mpf

from boundcalc.base.numerals import to_fraction
from boundcalc.engine.intervals import Enclosure, Intervals
from boundcalc.engine.program import Operation
from boundcalc.engine.scalar import high_precision
from boundcalc.engine.scalar.high_precision import digits_in, mp

MOST_DIGITS = 4000
_ERROR_BITS = 8  # an operation is off by less than this many of the last bits
_SMALL_POWER = 100  # mpmath takes it to within those bits
_WITHOUT_ASYMPTOTE = ("Mul", "Pow", "Abs", "erfcinv")


class PreciseIntervals(Intervals):
    """At mpmath's current precision. Both ends are nan where a result is certainly undefined."""

    plain = high_precision

    def __init__(self) -> None:
        rounding = mp.ldexp(1, _ERROR_BITS - mp.prec)
        self._less, self._more = 1 - rounding, 1 + rounding
        self._zero = mp.zero  # comparing with an int takes twice as long

    def number(self, value: SupportsFloat | Enclosure) -> Enclosure:
        if isinstance(value, Enclosure):
            return value
        x = high_precision.number(value)
        if not mp.isfinite(x) or (isinstance(value, mp.mpf) and x == value):
            return Enclosure(x, x)
        if not isinstance(value, numbers.Rational | float):
            return self.widened(x, x)
        top, bottom = (exact := to_fraction(value)).as_integer_ratio()
        representable = bottom.bit_count() == 1 and top.bit_length() <= mp.prec
        return Enclosure(x, x, exact) if representable else self.widened(x, x)._replace(exact=exact)

    def widened(self, low: mpf, high: mpf) -> Enclosure:
        if low > self._zero:
            return Enclosure(low * self._less, high * self._more)
        if mp.isnan(low) != mp.isnan(high):
            return Enclosure(-mp.inf, mp.inf)
        return Enclosure(low * self._more, high * (self._more if high > self._zero else self._less))

    def hull(self, values: list[mpf]) -> tuple[mpf, mpf]:
        defined = [value for value in values if not mp.isnan(value)]
        if len(defined) < len(values):
            return (-mp.inf, mp.inf) if defined else (mp.nan, mp.nan)
        return min(values), max(values)

    def is_positive(self, x: Enclosure) -> bool:
        return x.low > self._zero

    def crosses_zero(self, x: Enclosure) -> bool:
        return x.low < self._zero <= x.high

    def to_integer(self, x: Enclosure, *, upward: bool) -> Enclosure:
        return Enclosure(*map(mp.ceil if upward else mp.floor, x[:2]))

    def margin(self, small: Enclosure, large: Enclosure, *, strict: bool) -> Enclosure:
        gap = high_precision.exact_margin
        low, high, _ = self.widened(gap(small.high, large.low), gap(small.low, large.high))
        if small.exact is not None and small.exact == large.exact:
            low = high = mp.zero
        return Enclosure(low or -mp.eps, high or -mp.eps) if strict else Enclosure(low, high)

    def operation(self, name: Operation) -> Callable[..., Enclosure]:
        return self._power if name == "Pow" else super().operation(name)

    def _power(self, base: Enclosure, exponent: Enclosure) -> Enclosure:
        """Through the logarithm, unless it is a small power of the base or of its root."""
        if not self.is_positive(base):
            if base.high < 0 and mp.ceil(exponent.low) == (whole := mp.floor(exponent.high)):
                exponent = Enclosure(whole, whole)  # no other power of a negative base is defined
            return self._at_corners("Pow", base, exponent)
        power = exponent.exact
        if power is None or power.denominator > 2 or abs(power.numerator) > _SMALL_POWER:
            return self._increasing("exp", self._product(exponent, self._increasing("log", base)))
        low, high = base.low**exponent.low, base.high**exponent.low
        return self.widened(low, high) if power.numerator > 0 else self.widened(high, low)


class SizeTrackingIntervals(PreciseIntervals):
    """Also records how many digits each input and each intermediate result may call for."""

    def __init__(self) -> None:
        super().__init__()
        self.sizes = {0}

    def number(self, value: SupportsFloat | Enclosure) -> Enclosure:
        if isinstance(value, numbers.Rational):
            self.sizes.add(digits_in(int(value.numerator).bit_length()))
        return self.measured(super().number(value))

    def measured(self, x: Enclosure) -> Enclosure:
        if (x.low > 0 or x.high < 0) and mp.isfinite(x.high) and x.high:
            self.sizes.add(digits_in(abs(mp.mag(x.high))))
        return x

    def widened(self, low: mpf, high: mpf) -> Enclosure:
        return self.measured(super().widened(low, high))

    def _at_corners(self, name: Operation, *arguments: Enclosure) -> Enclosure:
        if name not in _WITHOUT_ASYMPTOTE and not mp.isnan(x := arguments[0].high):
            self.sizes.add(int(min(x * x / 2, MOST_DIGITS)))  # how near erf comes to its limit
        return super()._at_corners(name, *arguments)


class TieBreakingIntervals(PreciseIntervals):
    """Takes an interval that contains 0 as 0, and a short one around an integer as that integer."""

    def widened(self, low: mpf, high: mpf) -> Enclosure:
        if low <= 0 <= high and mp.isfinite(high - low):
            return Enclosure(mp.zero, mp.zero)
        return super().widened(low, high)

    def to_integer(self, x: Enclosure, *, upward: bool) -> Enclosure:
        step = mp.ceil(x.low) if upward else mp.floor(x.high)
        return Enclosure(step, step) if x.high - x.low < 1 else x
