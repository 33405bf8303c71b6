"""Rounds and formats numbers. Guarantees round ``UP`` and lower bounds ``DOWN``, to stay true.

A reported float stands for its shortest decimal, as an input float does. A value outside a
double's range is a ``Decimal``.
"""

import decimal
import math
import numbers
import sys
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import SupportsFloat

from boundcalc.base.typedefs import Number

UP, NEAREST, DOWN = 1, 0, -1
GUARD_DIGITS = 12  # the last digits of a high-precision value are rounding noise
_MODES = {UP: decimal.ROUND_CEILING, NEAREST: decimal.ROUND_HALF_EVEN, DOWN: decimal.ROUND_FLOOR}
_MAX_EXPONENT = 10**17
_MAX_BITS = 3_330 * _MAX_EXPONENT // 1000  # a little more than that many digits take


def _context(digits: int, side: int) -> decimal.Context:
    return decimal.Context(digits, _MODES[side], Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)


def _beyond_decimals(sign: int, large: bool, side: int) -> Decimal:
    """For an exponent beyond a Decimal's: the extreme Decimal, 0 or infinity, as ``side`` says."""
    if large:
        return Decimal(f"{sign}e{_MAX_EXPONENT}" if side == -sign else sign * math.inf)
    return Decimal(f"{sign}e-{_MAX_EXPONENT}" if side == sign else 0)


def to_decimal(value: SupportsFloat, digits: int, side: int = NEAREST) -> Decimal:
    """Round any real number to some significant digits, toward ``side``."""
    context = _context(digits, side)
    if isinstance(value, numbers.Rational):
        return context.divide(Decimal(int(value.numerator)), Decimal(int(value.denominator)))
    if hasattr(value, "_mpf_") and hasattr(value, "context"):
        mp = value.context
        if value and mp.isfinite(value) and abs(mp.mag(value)) > _MAX_BITS:
            return _beyond_decimals(int(mp.sign(value)), mp.mag(value) > 0, side)
        value = mp.nstr(value, max(mp.dps - GUARD_DIGITS, digits))
    return context.plus(Decimal(str(value)))


def rounded(value: SupportsFloat, side: int = NEAREST, digits: int = 25) -> Number:
    """The nearest reportable number on the given side of a value, with at most some digits."""
    precise = to_decimal(value, digits, side)
    if not precise.is_finite():
        return float(precise)
    if precise and not -307 <= precise.adjusted() <= 307:
        return _context(17, side).normalize(precise)
    result = float(precise)
    if side and (Decimal(repr(result)) - precise) * side < 0:
        result = math.nextafter(result, side * math.inf)
    return result


def round_numbers(low: float, high: float, digits: Sequence[float] = (1, 2, 5)) -> list[float]:
    """The digits times powers of ten, from ``low`` on, up to the first that reaches ``high``."""
    decades = range(math.floor(math.log10(low)) - 1, math.floor(math.log10(high)) + 2)
    found = [float(f"{digit}e{decade}") for decade in decades for digit in digits]
    last = min(each for each in found if each >= high)
    return [min(each, sys.float_info.max) for each in found if low <= each <= last]


def is_finite(value: SupportsFloat) -> bool:
    """As ``math.isfinite``, also for what lies beyond a double."""
    return isinstance(value, int | Decimal) or math.isfinite(value)


def to_number(value: Fraction) -> Number:
    """An exact input as a reportable number."""
    return int(value) if value.denominator == 1 and abs(value) < 10**308 else rounded(value)


def format_number(value: SupportsFloat, digits: int = 6, side: int = NEAREST) -> str:
    """A number in few characters."""
    number = to_decimal(value, digits, side)
    if not number.is_finite():
        return str(float(number))
    number = _context(digits, side).normalize(number)
    if -4 <= number.adjusted() < max(digits, 6) or not number:
        return f"{number:f}"
    return f"{number:e}".replace("e+", "e")


def format_roughly(value: float) -> str:
    """To two digits, with commas where that gives a whole number."""
    text = format_number(value, 2)
    return f"{float(text):,.0f}" if 10 <= value < 1e9 else text


def format_exact(value: Fraction) -> str:
    """An input as text that reads back exactly."""
    text = format_number(value, 17)
    return text if Fraction(text) == value else str(value)


def format_count(value: Number, side: int = UP) -> str:
    """A sample count: every digit while that is readable."""
    return (
        f"{value:,}" if isinstance(value, int) and value < 10**15 else format_number(value, 6, side)
    )


def counted(count: Number, one: str, many: str = "", side: int = UP) -> str:
    """A count with the words that agree with it: "1 row", "1,200 rows", "1 row is", "2 rows are".

    ``many`` is needed where the plural is not ``one`` with an s.
    """
    return f"{format_count(count, side)} {one if count == 1 else many or one + 's'}"
