"""High-precision arithmetic for programs. Undefined results are nan, never complex.

It does not notice cancellation: reported numbers come through ``adaptive``.

All of boundcalc's high-precision work goes through ``mp``. It is private, and each thread has its
own, so no call can see or change the precision of another, or that of ``mpmath.mp``. A number
belongs to the thread that made it: keep none in a constant or a cache.
"""

import math
import numbers
import operator
import threading
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from decimal import Decimal
from fractions import Fraction
from functools import partial, reduce
from statistics import NormalDist
from typing import SupportsFloat

from mpmath import MPContext, mpf

from boundcalc.base.errors import InputError
from boundcalc.base.rounding import GUARD_DIGITS

DIGITS = 50
MAX_DIGITS = 2_500  # enough for the longest number that can be typed
_HUGE_BITS = 80  # exp of anything larger would take mpmath as many bits as the argument has
_FAR_BITS = 1100  # beyond a double, most functions are at their limits, or too slow to compute
_SLOWLY_GROWING = ("LambertW", "asinh", "acosh")  # these are quick at any size
_MAX_SERIES = 30_000  # the largest argument at which an exponential series is summed


class _Context(MPContext, threading.local):
    """``threading.local`` runs ``__init__`` anew in each thread that uses the instance."""

    def __init__(self) -> None:
        MPContext.__init__(self)
        self.dps = DIGITS


mp = _Context()


def number(value: SupportsFloat) -> mpf:
    if isinstance(value, numbers.Rational):
        return mp.mpf(int(value.numerator)) / int(value.denominator)
    return mp.mpf(str(value) if isinstance(value, float | Decimal) else value)


def digits_in(bits: int) -> int:
    return bits * 31 // 100


def precision(values: Iterable[object] = ()) -> AbstractContextManager[None]:
    """A context with enough digits to tell each value from its neighbours, and 1 + it from 1."""
    exact = [each for each in values if isinstance(each, Fraction | int)]
    bits = [part.bit_length() for each in exact for part in each.as_integer_ratio()]
    return mp.workdps(min(DIGITS + digits_in(max(bits, default=0)), MAX_DIGITS))


def tie_tolerance() -> mpf:
    """Relative differences below this are rounding, and count as ties."""
    return mp.ldexp(1, 10 * GUARD_DIGITS // 3 - mp.prec)


def _exp(x: mpf) -> mpf:
    if mp.mag(x) > _HUGE_BITS:
        return mp.inf if x > 0 else mp.exp(-mp.ldexp(1, _HUGE_BITS - 1))
    return mp.exp(x)


def _log(x: mpf) -> mpf:
    return mp.log(x) if x >= 0 else mp.nan


def _power(base: mpf, exponent: mpf) -> mpf:
    if base == 0:
        return mp.inf if exponent < 0 else mp.mpf(exponent == 0)
    if mp.mag(exponent) > 30:
        return _exp(exponent * _log(base))
    return base**exponent if base > 0 or mp.isint(exponent) else mp.nan


def exact_margin(small: mpf, large: mpf) -> mpf:
    """At least 0 where ``small <= large``: the logarithm of their ratio, if both are positive."""
    if mp.isnan(small) or mp.isnan(large):
        return -mp.inf
    if small == large:
        return mp.zero
    if small > 0 and large > 0:
        return mp.ln(large / small, dps=DIGITS)  # the ratio needs every digit, its logarithm not
    with mp.workdps(DIGITS):
        return mp.sign(large - small) * mp.log1p(abs(large - small))


def _margin(small: mpf, large: mpf) -> mpf:
    tied = abs(large - small) < tie_tolerance() * max(abs(small), abs(large))
    return mp.zero if tied else exact_margin(small, large)


def _min_or_max(pick: Callable[[Iterable[mpf]], mpf], *items: mpf) -> mpf:
    return mp.nan if any(map(mp.isnan, items)) else pick(items)


def _piecewise(*parts: mpf) -> mpf:
    pieces = zip(parts[::2], parts[1::2], strict=True)
    return next((value for value, margin in pieces if margin >= 0), mp.nan)


def _ceiling(x: mpf) -> mpf:
    nearest = mp.nint(x)
    return nearest if abs(x - nearest) <= tie_tolerance() * abs(x) else mp.ceil(x)


def _exp_terms(first: mpf, last: mpf, x: mpf) -> mpf:
    """An upper bound on the sum of x^j / j! over first <= j <= last; last < 0 means no end."""
    if not x < _MAX_SERIES and not 0 <= last < _MAX_SERIES:
        return _exp(x)
    start, stop = int(first), int(last)
    term = x**start / math.factorial(start)
    if stop < 0:
        return term * mp.hyp1f1(1, start + 1, x, maxterms=10 * _MAX_SERIES)
    total = mp.zero
    for j in range(start + 1, stop + 2):
        total, term = total + term, term * x / j
    return total


def _log_gamma(x: mpf) -> mpf:
    """At many digits mpmath takes seconds for a small argument, and no time for a large one."""
    if not x > 0:
        return mp.nan
    shift = mp.prec if mp.dps > 2 * DIGITS and x < mp.prec else 0
    with mp.extradps(10):
        return mp.loggamma(x + shift) - mp.log(mp.fprod(x + k for k in range(shift)))


def _erfc(x: mpf) -> mpf:
    if not abs(x) > 1e30:
        return mp.erfc(x)
    return _exp(-x * x) / (x * mp.sqrt(mp.pi)) if x > 0 else mp.mpf(2)


def _erfcinv(x: mpf) -> mpf:
    """By Newton's method on log erfc, which is concave. mpmath's own takes seconds for a tiny x."""
    if not 0 < x < 1:
        return -_erfcinv(2 - x) if 1 < x <= 2 else {0: mp.inf, 1: mp.zero}.get(x, mp.nan)
    level, enough = mp.log(x), mp.sqrt(mp.eps)
    z = (
        mp.mpf(-NormalDist().inv_cdf(float(x) / 2)) / mp.sqrt(2)
        if level > -700
        else mp.sqrt(-level)
    )
    while True:
        tail = mp.erfc(z)
        step = (mp.log(tail) - level) * tail * mp.exp(z * z) * mp.sqrt(mp.pi) / 2
        z += step
        if abs(step) <= enough * max(z, 1):
            return z


_OPERATIONS: dict[str, Callable[..., mpf]] = {
    "Add": lambda *terms: sum(terms[1:], terms[0]),
    "Mul": lambda *factors: reduce(operator.mul, factors),
    "Pow": _power,
    "exp": _exp,
    "expm1": lambda x: _exp(x) - 1 if abs(x) > 1 else mp.expm1(x),
    "log": _log,
    "log1p": lambda x: mp.log1p(x) if x >= -1 else mp.nan,
    "Min": partial(_min_or_max, min),
    "Max": partial(_min_or_max, max),
    "Abs": abs,
    "ceiling": _ceiling,
    "floor": lambda x: -_ceiling(-x),
    "Piecewise": _piecewise,
    "Pi": lambda: +mp.pi,
    "Exp1": lambda: +mp.e,
    "margin": _margin,
    "strict_margin": lambda small, large: _margin(small, large) or -tie_tolerance(),
    "erf": lambda x: mp.sign(x) if abs(x) > 1e6 else mp.erf(x),
    "loggamma": _log_gamma,
    "erfc": _erfc,
    "erfcinv": _erfcinv,
    "erfinv": lambda x: _erfcinv(1 - x),
    "ExpTerms": _exp_terms,
}


def operation(name: str | Callable[..., float]) -> Callable[..., mpf]:
    if callable(name):
        return lambda *arguments: mp.mpf(name(*map(float, arguments)))
    if name in _OPERATIONS:
        return _OPERATIONS[name]
    function = getattr(mp, name.lower(), None)
    if not callable(function):
        raise InputError(f"cannot compute the function {name}; use one that mpmath has")

    def guarded(*arguments: mpf) -> mpf:
        if name not in _SLOWLY_GROWING:
            arguments = tuple(x * mp.inf if mp.mag(x) > _FAR_BITS else x for x in arguments)
        try:
            result = function(*arguments)
        except (ArithmeticError, ValueError, mp.NoConvergence):
            return mp.nan
        return result if isinstance(result, mp.mpf) else mp.nan

    return guarded
