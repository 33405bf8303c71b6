"""Writing given numbers into a formula: exactly where that stays readable, or else as floats."""

from collections import defaultdict

import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.quantities import declaration
from boundcalc.base.typedefs import Exact
from boundcalc.engine.program import Program
from boundcalc.engine.scalar import adaptive
from boundcalc.engine.symbolic.building import SHOWN_DIGITS, WORKING_DIGITS, substitute
from boundcalc.engine.symbolic.size_limits import (
    MAX_BITS,
    MAX_DIGITS,
    bits,
    check_deadline,
    distinct_parts,
)

Numbers = dict[sp.Basic, sp.Expr]  # for symbols, and for whole parts of a formula

_MAX_CANCELLATION = 100  # a sum that is this many times smaller than a term has lost digits


def _rounded(number: sp.Expr, digits: int) -> sp.Float:
    """A number near 1 keeps the digits of its distance from 1, as the base of a power must."""
    distance = abs(abs(sp.Float(number, MAX_DIGITS)) - 1)
    near = 0 < distance < sp.Rational(1, 1000) and not number.is_Rational
    return sp.Float(number, digits + (int(-sp.log(distance.evalf(3), 10)) if near else 0))


def printable(expr: sp.Basic, digits: int = SHOWN_DIGITS) -> sp.Basic:
    """The formula with floats of one length, which also stand for very long exact numbers."""
    numbers = [each for each in distinct_parts(expr) if isinstance(each, sp.Float | sp.Rational)]
    long = [each for each in numbers if each.is_Float or bits(each) > MAX_BITS]
    return substitute(expr, {each: _rounded(each, digits) for each in long})


def is_simple_order(values: Exact) -> bool:
    """Whether p allows exact numbers. Otherwise roots such as 2^(100/237) would be huge."""
    return "p" not in values or (values["p"].denominator <= 4 and values["p"] <= 20)


def _numbers(expr: sp.Basic, values: Exact) -> Numbers:
    numbers, simple = {}, is_simple_order(values)
    powers = [part for part in distinct_parts(expr) if part.is_Pow or part.is_Function]
    raised = set(distinct_parts(sp.Tuple(*powers)))
    sizes = sum(bits(sp.Rational(*value.as_integer_ratio())) for value in values.values())
    digits = WORKING_DIGITS + min(sizes // 3, MAX_DIGITS)  # so that 1 - eta mu stays below 1
    for name, value in values.items():
        number = sp.Rational(value.numerator, value.denominator)
        smaller, larger = sorted([abs(number.p), number.q])
        short = simple and smaller < 10**12 and larger < 10**18
        symbol = declaration(name).symbol
        most = 10**4 if symbol in raised else 10**WORKING_DIGITS  # a plain count keeps its digits
        small = number.is_Integer and abs(number) < most
        numbers[symbol] = number if short or small else sp.Float(number, digits)
    return numbers


def _precise_sum(factors: list[sp.Expr], values: Exact, numbers: Numbers) -> sp.Float | None:
    """The sum of some numbers, computed on intervals, or None if floats would not cancel in it."""
    if len(factors) == 1 or not printable(substitute(sp.Tuple(*factors), numbers)).has(sp.Float):
        return None
    try:
        program = Program([sp.Add(*factors, evaluate=False), *factors])
        total, *parts = adaptive.estimates(program, values)
    except InputError:  # a function that we cannot compute stays as it is written
        return None
    cancels = abs(total) * _MAX_CANCELLATION < max(map(abs, parts))
    return sp.Float(total, WORKING_DIGITS) if cancels else None


def _without_cancellation(
    total: sp.Add, known: set[sp.Basic], values: Exact, numbers: Numbers
) -> sp.Expr | None:
    """The sum with numbers written in and like terms added precisely, or None if none cancel."""
    alike, terms, changed = defaultdict(list), [], False
    for term in total.args:
        given, free = sp.sift(sp.Mul.make_args(term), known.__contains__, binary=True)
        alike[tuple(free)].append(sp.Mul(*given, evaluate=False))
    for free, factors in alike.items():
        precise = _precise_sum(factors, values, numbers)
        changed |= precise is not None
        terms += [(each, *free) for each in (factors if precise is None else [precise])]
    if not changed:
        return None
    return sp.Add(*(sp.Mul(*substitute(sp.Tuple(*term), numbers)) for term in terms))


def with_numbers(expr: sp.Basic, values: Exact, digits: int = SHOWN_DIGITS) -> sp.Basic:
    """The formula with given numbers written in."""
    numbers = _numbers(expr, values)
    known = set(numbers)
    for part in distinct_parts(expr) if values else ():
        check_deadline()
        is_constant = part.is_Rational or part.is_Float or part.is_NumberSymbol
        if is_constant or (part.args and known.issuperset(part.args)):
            known.add(part)
        if (
            part.is_Add
            and (total := _without_cancellation(part, known, values, numbers)) is not None
        ):
            numbers[part] = total
    return printable(substitute(expr, numbers), digits)
