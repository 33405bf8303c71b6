"""Finds a symbol by any spelling of its name, and checks values against its declared domain."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from boundcalc.base.errors import InputError, unknown_name
from boundcalc.base.numerals import read_exact
from boundcalc.base.rounding import format_number
from boundcalc.base.typedefs import Array
from theorems.symbols import QUANTITIES, Quantity

MIN_P, MAX_P = Fraction(21, 20), 10_000
MIN_P_EXCESS = Fraction(1, 10**9)
USUAL_VALUES = {"p": "3", "delta": "1e-6", "eps": "0.01", "N": "1e6", "rho": "0.01"}  # in pictures
_HINTS = {
    "p": " (at p = 1 and below, no average need converge at any rate)",
    "delta": " (delta is the failure probability, such as 0.05 or 1e-6)",
}
_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


def name_key(name: str) -> str:
    """What is left of a name once letter case, dashes and underscores are ignored."""
    return name.lower().replace("-", "").replace("_", "")


SPELLINGS = {
    name_key(name): each for each in QUANTITIES.values() for name in (each.name, *each.aliases)
}


def declaration(name: str, custom: bool = False) -> Quantity:
    """A symbol's declaration. One that a user's formula brings is any positive number.

    In a ``custom`` formula, only p, delta and N bring their ranges.
    """
    found = QUANTITIES.get(name) or Quantity(name, name, "a symbol of your own")
    if not custom or name in ("p", "delta", "N") or found.low is None:
        return found
    return replace(found, low=0, high=None, low_closed=found.symbol.is_zero is None, integer=False)


def find_quantity(name: object, own: Collection[str] = ()) -> Quantity:
    """The declaration behind a name or a sympy symbol. ``own`` names need none."""
    if str(name) in own:
        return declaration(str(name))
    try:
        return SPELLINGS[name_key(str(name))]
    except KeyError:
        raise unknown_name("symbol", str(name), own or QUANTITIES) from None


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def did_you_mean(name: str, taken: Collection[str]) -> str:
    """What a user may have meant by a symbol that does not apply, such as sigma for sigma_2.

    It is a clause to add to a message, or nothing.
    """
    stem = name.lower().partition("_")[0]
    near = [each for each in taken if each != name and each.lower().partition("_")[0] == stem]
    if not near:
        return ""
    return "; did you mean " + " or ".join(f"{each} ({flag(each)})" for each in near) + "?"


def in_domain(declared: Quantity, value: Fraction | Array) -> bool | Array:
    """Whether a number, or each entry of an array, lies in the domain."""
    if declared.low is None:
        return value == value
    end = Fraction if isinstance(value, Fraction) else float
    enough = value >= end(declared.low) if declared.low_closed else value > end(declared.low)
    return enough if declared.high is None else enough & (value < end(declared.high))


def read_value(name: str, value: object, custom: bool = False) -> Fraction:
    """An exact value for a declared symbol."""
    declared, number = declaration(name, custom), read_exact(name, value)
    if not in_domain(declared, number) or (declared.integer and number.denominator != 1):
        hint = _HINTS.get(name, "")
        raise InputError(
            f"{name} = {format_number(number)} is out of range; use {declared.domain}{hint}"
        )
    if name == "p" and number < MIN_P:
        raise InputError(
            f"p = {format_number(number, 17)} is beyond the limits: this close to 1 the "
            "sample counts are "
            f"astronomical; use p >= {format_number(MIN_P)}"
        )
    if name == "p" and (number > MAX_P or 0 < number - 2 < MIN_P_EXCESS):
        raise InputError(
            f"p = {format_number(number, 17)} is beyond the limits; use a value from "
            f"{format_number(MIN_P)} to "
            f"2, or from 2 + 1e-9 to {MAX_P}"
        )
    return number


def by_symbol_name(
    values: Mapping[_Key, _Value | None], own: Collection[str] = ()
) -> dict[str, _Value]:
    """The values under their declared names, without those that are ``None``."""
    result: dict[str, _Value] = {}
    for key, value in values.items():
        name = find_quantity(key, own).name
        if value is not None:
            if name in result:
                raise InputError(f"{name} is given twice; give it once")
            result[name] = value
    return result
