"""Symbols by any spelling of their names, and values held to their declared domains."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from boundcalc.base.errors import InputError, unknown
from boundcalc.base.numerals import exact
from boundcalc.base.rounding import brief
from theorems.symbols import QUANTITIES, Quantity

MAX_P = 10_000
LEAST_P_EXCESS = Fraction(1, 10**9)


def name_key(name: str) -> str:
    """What is left of a name once letter case, dashes and underscores are ignored."""
    return name.lower().replace("-", "").replace("_", "")


SPELLINGS = {
    name_key(name): each for each in QUANTITIES.values() for name in (each.name, *each.aliases)
}


def quantity(name: object) -> Quantity:
    """The declaration behind a name or a sympy symbol."""
    try:
        return SPELLINGS[name_key(str(name))]
    except KeyError:
        raise unknown("symbol", str(name), QUANTITIES) from None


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
