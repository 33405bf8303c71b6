"""Reads numbers. Each becomes an exact fraction, never through a float or ``eval``.

``read_exact`` checks what a user gave. ``to_fraction`` takes a number that we computed ourselves.
"""

import numbers
import re
from decimal import Decimal
from fractions import Fraction
from typing import SupportsFloat

from boundcalc.base.errors import InputError
from boundcalc.base.rounding import NEAREST, format_number, to_decimal
from boundcalc.base.typedefs import NumberLike, Values

MAX_EXPONENT = 1000
MAX_CHARACTERS = 1100
MAX_COMPUTED_EXPONENT = 100_000  # of a computed number that must be held exactly

_LARGEST = 10**MAX_EXPONENT
_DIGITS = r"[0-9](?:_?[0-9])*"
_DECIMAL = rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?"
_MULTIPLES = {"k": 10**3, "K": 10**3, "M": 10**6, "B": 10**9}
_FACTOR = rf"({_DECIMAL}[{''.join(_MULTIPLES)}]?)(?:(?:\^|\*\*)\(?([-+]?[0-9]+)\)?)?"
_NUMBER = re.compile(rf"([-+]?){_FACTOR}(?:([*/]){_FACTOR})?(%?)")


def _beyond_limits(name: str, text: str) -> InputError:
    return InputError(
        f"{name} = {text} is beyond the limits; use a size between 1e-{MAX_EXPONENT} and "
        f"1e{MAX_EXPONENT}"
    )


def _power(name: str, text: str, base: str, exponent: str | None) -> Fraction:
    multiple, base = _MULTIPLES.get(base[-1], 1), base.rstrip("".join(_MULTIPLES))
    _, _, tens = base.lower().partition("e")
    if abs(int(tens or 0)) > 3 * MAX_EXPONENT:
        raise _beyond_limits(name, text)
    value, power = Fraction(Decimal(base)) * multiple, int(exponent or 1)
    bits = max(value.numerator, value.denominator).bit_length()
    if abs(power) * bits > 30 * MAX_EXPONENT:
        raise _beyond_limits(name, text)
    return value**power


def _parse(name: str, text: str) -> Fraction:
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{name} has {len(text)} characters; use at most {MAX_CHARACTERS}")
    if "," in text:
        raise InputError(
            f"{name} = {text!r} has a comma, which could mark decimals or thousands; "
            "write 0.05 with a point, and 1000 or 1_000 without a comma"
        )
    compact = re.sub(r"\s*([*/^%])\s*", r"\1", text.strip().replace("\N{MINUS SIGN}", "-"))
    match = _NUMBER.fullmatch(compact)
    if not match:
        raise InputError(
            f"{name} = {text!r} is not a finite number; write it like 0.01, 1e-6, 1/3, 10^6, 5%, "
            "50k or 2M"
        )
    sign, base, exponent, operator, other, other_exponent, percent = match.groups()
    try:
        value = _power(name, text, base, exponent)
        if operator:
            value *= _power(name, text, other, other_exponent) ** (1 if operator == "*" else -1)
    except ZeroDivisionError:
        raise InputError(f"{name} = {text!r} divides by zero; give a finite number") from None
    return (-value if sign == "-" else value) / (100 if percent else 1)


def _from_decimal(value: Decimal) -> Fraction:
    if not value.is_finite() or (value and abs(value.adjusted()) > MAX_COMPUTED_EXPONENT):
        raise InputError(
            f"the work would need the number {format_number(value)}, which is too long to "
            "hold exactly; "
            "use less extreme inputs"
        )
    return Fraction(value)


def to_fraction(value: SupportsFloat, digits: int | None = None, side: int = NEAREST) -> Fraction:
    """A finite number as a fraction, cut to ``digits`` toward ``side`` if they are given.

    A float stands for its shortest decimal, so 0.1 is 1/10.
    """
    if digits is not None:
        return _from_decimal(to_decimal(value, digits, side))
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    return _from_decimal(Decimal(str(value)))


def read_exact(name: str, value: object) -> Fraction:
    """A user's number, or text such as 1e-400 or 1/3, as a fraction within the limits."""
    if isinstance(value, bool):
        raise InputError(f"{name} = {value} is not a number; give a number")
    if isinstance(value, numbers.Rational):
        result = to_fraction(value)
    elif isinstance(value, str | numbers.Real | Decimal):
        result = _parse(name, str(value))
    elif hasattr(value, "item") and getattr(value, "shape", None) == ():
        return read_exact(name, value.item())
    elif hasattr(value, "evalf") and getattr(value, "is_number", False):
        result = _parse(name, str(value.evalf(60)))
    else:
        raise InputError(f"{name} must be a single number, not a {type(value).__name__}")
    if result and not Fraction(1, _LARGEST) <= abs(result) <= _LARGEST:
        raise _beyond_limits(name, format_number(result))
    return result


def scalars_in(values: Values) -> dict[str, Fraction]:
    """Those of the values that are single numbers."""
    return {name: value for name, value in values.items() if isinstance(value, Fraction)}


def as_list(value: object) -> list[NumberLike]:
    """The items of a list, or of text with commas or spaces between them."""
    if isinstance(value, str):
        return [*value.replace(",", " ").split()]
    import numpy as np  # the main job never needs it

    return np.ravel(np.asarray(value, object)).tolist()


def read_integer(name: str, value: object, least: int, most: int) -> int:
    """A whole number within limits, for counts such as trials and workers."""
    number = read_exact(name, value)
    if number.denominator != 1 or not least <= number <= most:
        raise InputError(
            f"{name} = {format_number(number)} is out of range; use a whole number from {least} to "
            f"{format_number(most)}"
        )
    return int(number)


def read_float(name: str, value: object, *, positive: bool = True) -> float:
    """A value that a simulation can hold in floating point."""
    number = read_exact(name, value)
    if positive and number <= 0:
        raise InputError(f"{name} = {format_number(number)} is out of range; use {name} > 0")
    if number and not 1e-150 <= abs(number) <= 1e150:
        raise InputError(
            f"{name} = {format_number(number)} is beyond floating-point work; use a size "
            "between 1e-150 "
            "and 1e150"
        )
    return float(number)
