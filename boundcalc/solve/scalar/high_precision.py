"""High-precision arithmetic for programs. Undefined results are nan, never complex."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import mpmath
from mpmath import mp, mpf

from boundcalc.base.errors import InputError
from boundcalc.base.rounding import GUARD_DIGITS

DIGITS = 50
_HUGE_BITS = 80  # exp of anything larger would take mpmath as many bits as the argument has


def number(value: Any) -> mpf:
    if isinstance(value, Fraction):
        return mpf(value.numerator) / value.denominator
    return mpf(str(value)) if isinstance(value, float | Decimal) else mpf(value)


def precision(values: Iterable[Any] = ()) -> Any:
    """A context with enough digits to tell each of the values from its neighbours."""
    bits = [
        abs(value.numerator).bit_length() for value in values if isinstance(value, Fraction | int)
    ]
    return mp.workdps(DIGITS + max(bits, default=0) * 31 // 100)


def noise() -> mpf:
    """Relative differences below this are rounding, and count as ties."""
    return mpmath.ldexp(1, 10 * GUARD_DIGITS // 3 - mp.prec)


def _exp(x: mpf) -> mpf:
    if mpmath.isfinite(x) and mpmath.mag(x) > _HUGE_BITS:
        return mpmath.inf if x > 0 else mpmath.exp(-mpmath.ldexp(1, _HUGE_BITS - 1))
    return mpmath.exp(x)


def _log(x: mpf) -> mpf:
    return mpmath.log(x) if x >= 0 else mpmath.nan


def _power(base: mpf, exponent: mpf) -> mpf:
    if base == 0:
        return mpmath.inf if exponent < 0 else mpf(exponent == 0)
    if mpmath.mag(exponent) > 30:
        return _exp(exponent * _log(base))
    return base**exponent if base > 0 or mpmath.isint(exponent) else mpmath.nan


def _slack(small: mpf, large: mpf) -> mpf:
    if mpmath.isnan(small) or mpmath.isnan(large):
        return -mpmath.inf
    if small == large:
        return mpf(0)
    gap = mpmath.log(large / small) if small > 0 and large > 0 else mpmath.asinh(large - small)
    tied = abs(large - small) < noise() * max(abs(small), abs(large))
    return mpf(0) if tied else gap


def _piecewise(*parts: mpf) -> mpf:
    pieces = zip(parts[::2], parts[1::2], strict=True)
    return next((value for value, slack in pieces if slack >= 0), mpmath.nan)


def _ceiling(x: mpf) -> mpf:
    nearest = mpmath.nint(x)
    return nearest if abs(x - nearest) <= noise() * abs(x) else mpmath.ceil(x)


def _exp_terms(first: mpf, last: mpf, x: mpf) -> mpf:
    """An upper bound on the sum of x^j / j! over first <= j <= last; last < 0 means no end."""
    j = int(first)
    term, total = x**j / mpmath.factorial(j), mpf(0)
    while last < 0 or j <= last:
        if j >= 2 * x and term <= total * mp.eps:
            return total + 2 * term  # from here each term is at most half the one before
        total, j = total + term, j + 1
        term *= x / j
    return total


_OPERATIONS: dict[str, Callable[..., mpf]] = {
    "Add": lambda *terms: sum(terms[1:], terms[0]),
    "Mul": lambda *factors: mpmath.fprod(factors),
    "Pow": _power,
    "exp": _exp,
    "log": _log,
    "log1p": lambda x: mpmath.log1p(x) if x >= -1 else mpmath.nan,
    "Min": min,
    "Max": max,
    "Abs": abs,
    "ceiling": _ceiling,
    "floor": lambda x: -_ceiling(-x),
    "Piecewise": _piecewise,
    "Pi": lambda: +mpmath.pi,
    "Exp1": lambda: +mpmath.e,
    "slack": _slack,
    "strict_slack": lambda small, large: _slack(small, large) or -noise(),
    "match": lambda left, right: -abs(_slack(left, right)),
    "ExpTerms": _exp_terms,
}


def operation(name: str | Callable[..., float]) -> Callable[..., mpf]:
    if callable(name):
        return lambda *arguments: mpf(name(*map(float, arguments)))
    if name in _OPERATIONS:
        return _OPERATIONS[name]
    function = getattr(mpmath, name.lower(), None)
    if not callable(function):
        raise InputError(f"cannot compute the function {name}; use one that mpmath has")

    def guarded(*arguments: mpf) -> mpf:
        try:
            result = function(*arguments)
        except (ArithmeticError, ValueError):
            return mpmath.nan
        return result if isinstance(result, mpf) else mpmath.nan

    return guarded
