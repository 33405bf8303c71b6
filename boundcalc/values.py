"""Reading names and numbers exactly, and holding them to their declared domains."""

from __future__ import annotations

import numbers
import re
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from boundcalc.errors import InputError, unknown
from boundcalc.rounding import brief
from theorems.symbols import QUANTITIES, Quantity

MAX_EXPONENT = 1000
MAX_CHARACTERS = 1100
MAX_P = 10_000
LEAST_P_EXCESS = Fraction(1, 10**9)

_LARGEST = 10**MAX_EXPONENT
_DIGITS = r"[0-9](?:_?[0-9])*"
_DECIMAL = rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?"
_FACTOR = rf"({_DECIMAL})(?:(?:\^|\*\*)\(?([-+]?[0-9]+)\)?)?"
_NUMBER = re.compile(rf"([-+]?){_FACTOR}(?:([*/]){_FACTOR})?(%?)")


def name_key(name: str) -> str:
    """What is left of a name once letter case, dashes and underscores are ignored."""
    return name.lower().replace("-", "").replace("_", "")


_BY_KEY = {
    name_key(name): each for each in QUANTITIES.values() for name in (each.name, *each.aliases)
}


def quantity(name: object) -> Quantity:
    """The declaration behind a name or a sympy symbol."""
    try:
        return _BY_KEY[name_key(str(name))]
    except KeyError:
        raise unknown("symbol", str(name), QUANTITIES) from None


def _beyond_limits(name: str, shown: str) -> InputError:
    return InputError(
        f"{name} = {shown} is beyond the limits; use a size between 1e-{MAX_EXPONENT} and "
        f"1e{MAX_EXPONENT}"
    )


def _power(name: str, text: str, base: str, exponent: str | None) -> Fraction:
    _, _, tens = base.lower().partition("e")
    if abs(int(tens or 0)) > 3 * MAX_EXPONENT:
        raise _beyond_limits(name, text)
    value, power = Fraction(Decimal(base)), int(exponent or 1)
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
            f"{name} = {text!r} is not a finite number; write it like 0.01, 1e-6, 1/3, 10^6 or 5%"
        )
    sign, base, exponent, operator, other, other_exponent, percent = match.groups()
    try:
        value = _power(name, text, base, exponent)
        if operator:
            value *= _power(name, text, other, other_exponent) ** (1 if operator == "*" else -1)
    except ZeroDivisionError:
        raise InputError(f"{name} = {text!r} divides by zero; give a finite number") from None
    return value * (-1 if sign == "-" else 1) / (100 if percent else 1)


def exact(name: str, value: Any) -> Fraction:
    """A value as a fraction. A float stands for its shortest decimal, so 0.1 is 1/10."""
    if isinstance(value, bool):
        raise InputError(f"{name} = {value} is not a number; give a number")
    if isinstance(value, numbers.Rational):
        result = Fraction(int(value.numerator), int(value.denominator))
    elif isinstance(value, str | numbers.Real | Decimal):
        result = _parse(name, str(value))
    elif getattr(value, "shape", None) == ():
        return exact(name, value.item())
    elif getattr(value, "is_number", False):
        result = _parse(name, str(value.evalf(60)))
    else:
        raise InputError(f"{name} must be a single number, not a {type(value).__name__}")
    if result and not Fraction(1, _LARGEST) <= abs(result) <= _LARGEST:
        raise _beyond_limits(name, brief(result))
    return result


def inside(declared: Quantity, value: Any) -> Any:
    """Whether a number, or each entry of an array, lies in the domain."""
    if declared.low is None:
        return value == value
    ends: list[Any] = [declared.low, declared.high]
    low, high = ends if isinstance(value, Fraction) else (end and float(end) for end in ends)
    enough = value >= low if declared.low_closed else value > low
    return enough if high is None else enough & (value < high)


def read(name: str, value: Any) -> Fraction:
    """An exact value for a declared symbol."""
    declared, number = QUANTITIES[name], exact(name, value)
    if not inside(declared, number) or (declared.integer and number.denominator != 1):
        hint = ""
        if name == "p":
            hint = " (the theory needs a finite variance)"
        elif name == "delta":
            hint = " (delta is the failure probability, such as 0.05 or 1e-6)"
        raise InputError(f"{name} = {brief(number)} is out of range; use {declared.domain}{hint}")
    if name == "p" and (number > MAX_P or 0 < number - 2 < LEAST_P_EXCESS):
        raise InputError(
            f"p = {brief(number, 17)} is beyond the limits; use 2, or a value from 2 + 1e-9 to "
            f"{MAX_P}"
        )
    return number


def named(values: Mapping[Any, Any]) -> dict[str, Any]:
    """The values under their declared names, without those that are ``None``."""
    result: dict[str, Any] = {}
    for key, value in values.items():
        name = quantity(key).name
        if name in result and value is not None:
            raise InputError(f"{name} is given twice; give it once")
        if value is not None:
            result[name] = value
    return result


def whole(name: str, value: Any, least: int, most: int) -> int:
    """A whole number within limits, for counts such as trials and workers."""
    number = exact(name, value)
    if number.denominator != 1 or not least <= number <= most:
        raise InputError(
            f"{name} = {brief(number)} is out of range; use a whole number from {least} to "
            f"{brief(most)}"
        )
    return int(number)


def real(name: str, value: Any, *, positive: bool = True) -> float:
    """A value that a simulation can hold in floating point."""
    number = exact(name, value)
    if positive and number <= 0:
        raise InputError(f"{name} = {brief(number)} is out of range; use {name} > 0")
    if number and not 1e-150 <= abs(number) <= 1e150:
        raise InputError(
            f"{name} = {brief(number)} is beyond floating-point work; use a size between 1e-150 "
            "and 1e150"
        )
    return float(number)
