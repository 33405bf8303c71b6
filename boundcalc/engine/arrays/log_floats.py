"""Array arithmetic for programs, on signs and logarithms, so that nothing overflows.

Call it under ``numpy.errstate(all="ignore")``: zero and undefined values are -inf and nan.
"""

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from itertools import chain
from typing import NamedTuple, SupportsFloat

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.engine.scalar import high_precision
from boundcalc.engine.scalar.high_precision import mp

Floats = float | Array

FLOAT_RANGE = 700  # a float holds numbers from exp(-700) to exp(700)
VAST = 1e300  # stands for infinity where a finite float is needed
ROUNDING = 1e-15  # more than the relative error of a few operations
_TIE = 1e-13  # a number this close to a whole one is whole


class Signed(NamedTuple):
    """``sign * exp(log)``. The sign is the int 1 or -1 where it is the same throughout."""

    sign: int | Array
    log: Floats


def number(value: SupportsFloat | Signed) -> Signed:
    if isinstance(value, Signed):
        return value
    if isinstance(value, Fraction | int):
        if not value:
            return Signed(1, -math.inf)
        top, bottom = abs(value.numerator), value.denominator
        size = math.log(top) - math.log(bottom)
        if abs(size) < FLOAT_RANGE:  # dividing first loses fewer digits
            size = (
                math.log1p((top - bottom) / bottom) if abs(size) < 0.5 else math.log(top / bottom)
            )
        return Signed(1 if value > 0 else -1, size)
    if isinstance(value, mp.mpf | Decimal):
        x = high_precision.number(value)
        return Signed(-1 if x < 0 else 1, float(mp.log(abs(x))))
    array = np.asarray(value)
    return Signed(_signs(array < 0), np.log(np.abs(array)))


def _signs(below: bool | np.bool_ | Array) -> int | Array:
    if not isinstance(below, np.ndarray):
        return -1 if below else 1
    return np.where(below, -1, 1) if below.any() else 1


def floats(x: Signed) -> Array:
    return np.exp(x.log) if positive(x) else x.sign * np.exp(x.log)


def positive(x: Signed) -> bool:
    return isinstance(x.sign, int) and x.sign == 1


def _add(a: Signed, b: Signed) -> Signed:
    top = np.maximum(a.log, b.log)
    ratio = np.exp(np.fmin(-np.abs(a.log - b.log), 0))  # fmin drops the nan of inf - inf
    if isinstance(a.sign, int) and isinstance(b.sign, int) and a.sign == b.sign:
        return Signed(a.sign, top + np.log1p(ratio))
    below = np.where(a.log >= b.log, a.sign, b.sign) < 0
    return Signed(_signs(below), top + np.log1p(a.sign * b.sign * ratio))


def _multiply(a: Signed, b: Signed) -> Signed:
    return Signed(a.sign * b.sign, a.log + b.log)


def _power(base: Signed, exponent: Signed) -> Signed:
    power = floats(exponent)
    log = power * base.log
    if not np.all(power):
        log = np.where(power == 0, 0.0, log)
    if positive(base):
        return Signed(1, log)
    whole = np.round(power)
    defined = (base.sign > 0) | (np.abs(power - whole) <= _TIE * np.abs(whole))
    return Signed(_signs((base.sign < 0) & (whole % 2 == 1)), np.where(defined, log, np.nan))


def _log(x: Signed) -> Signed:
    return number(x.log if positive(x) else np.where(x.sign > 0, x.log, np.nan))


def _log1p(x: Signed) -> Signed:
    return select(x.log < -40, x, _log(_add(Signed(1, 0.0), x)))


def _expm1(x: Signed) -> Signed:
    value = floats(x)
    return select(x.log < -40, x, select(value > 40, Signed(1, value), number(np.expm1(value))))


def margin(small: Signed, large: Signed) -> Floats:
    """At least 0 where ``small <= large``: the logarithm of their ratio, if both are positive."""
    gap = large.log - small.log
    if not (positive(small) and positive(large)):
        sign, log = _add(large, negative(small))
        mixed = sign * np.where(
            log > -np.inf, np.logaddexp(0, np.maximum(log, -FLOAT_RANGE)), np.exp(log)
        )
        gap = np.where((small.sign > 0) & (large.sign > 0), gap, mixed)
    return gap


def select(choice: bool | Array, a: Signed, b: Signed) -> Signed:
    if np.ndim(choice) == 0:
        return a if choice else b
    sign = 1 if positive(a) and positive(b) else _signs(np.where(choice, a.sign, b.sign) < 0)
    return Signed(sign, np.where(choice, a.log, b.log))


def _min_or_max(pick: np.ufunc, a: Signed, b: Signed) -> Signed:
    if positive(a) and positive(b):
        return Signed(1, pick(a.log, b.log))
    if positive(negative(a)) and positive(negative(b)):
        return Signed(-1, -pick(-a.log, -b.log))
    return select((pick(margin(a, b), 0) == 0) | np.isnan(a.log), a, b)


def _piecewise(*parts: Signed) -> Signed:
    result = Signed(1, math.nan)
    for value, condition in zip(parts[-2::-2], parts[::-2], strict=True):
        result = select((condition.sign > 0) & ~np.isnan(condition.log), value, result)
    return result


def _ceiling(x: Signed) -> Signed:
    value = floats(x)
    return select(x.log < 35, number(np.ceil(value - _TIE * np.abs(value))), x)


def negative(x: Signed) -> Signed:
    return Signed(-x.sign, x.log)


def _margin_or_tie(small: Signed, large: Signed, tie: float) -> Signed:
    gap = margin(small, large)
    tied = (np.abs(large.log - small.log) < ROUNDING) | (large.log == small.log)
    return number(np.where(tied & (small.sign == large.sign), tie, gap)[()])


def _log_gamma(x: Signed) -> Signed:
    from scipy import special

    return number(special.gammaln(floats(x)))


def _erfcinv(x: Signed) -> Signed:
    from scipy import special

    return number(-special.ndtri_exp(np.where(x.sign > 0, x.log - math.log(2), np.nan)) / 2**0.5)


def _exp_terms(first: Signed, last: Signed, x: Signed) -> Signed:
    from scipy import special

    start, stop, value = round(float(floats(first))), round(float(floats(last))), floats(x)
    leading = start * x.log - math.lgamma(start + 1)
    if stop < 0:
        share = special.gammainc(start, value)
    elif stop - start < 8:
        total: Floats = 1.0
        for j in range(stop, start, -1):
            total = 1 + total * value / j
        return Signed(1, leading + np.log(total) if stop >= start else leading - math.inf)
    else:
        share = np.where(
            value < stop,
            special.gammainc(start, value) - special.gammainc(stop + 1, value),
            special.gammaincc(stop + 1, value) - special.gammaincc(start, value),
        )
        leading = np.fmax(leading, stop * x.log - math.lgamma(stop + 1))
    return Signed(1, np.fmax(value + np.log(share), leading))


_OPERATIONS: dict[str, Callable[..., Signed]] = {
    "Add": lambda *terms: reduce(_add, sorted(terms, key=lambda x: np.size(x.log))),
    "Mul": lambda *factors: reduce(_multiply, sorted(factors, key=lambda x: np.size(x.log))),
    "Pow": _power,
    "exp": lambda x: Signed(1, floats(x)),
    "expm1": _expm1,
    "log": _log,
    "log1p": _log1p,
    "Min": lambda *xs: reduce(lambda a, b: _min_or_max(np.minimum, a, b), xs),
    "Max": lambda *xs: reduce(lambda a, b: _min_or_max(np.maximum, a, b), xs),
    "Abs": lambda x: Signed(1, x.log),
    "ceiling": _ceiling,
    "floor": lambda x: negative(_ceiling(negative(x))),
    "Piecewise": _piecewise,
    "Pi": lambda: number(math.pi),
    "Exp1": lambda: Signed(1, 1.0),
    "margin": lambda small, large: _margin_or_tie(small, large, 0.0),
    "strict_margin": lambda small, large: _margin_or_tie(small, large, -ROUNDING),
    "ExpTerms": _exp_terms,
    "loggamma": _log_gamma,
    "erfcinv": _erfcinv,
}


def operation(name: str | Callable[..., float]) -> Callable[..., Signed]:
    if isinstance(name, str) and name in _OPERATIONS:
        return _OPERATIONS[name]
    if hasattr(name, "on_arrays"):
        return name.on_arrays
    function = high_precision.operation(name)

    def at_point(*parts: float) -> Signed:
        exp, precise = high_precision.operation("exp"), high_precision.number
        pairs = zip(parts[::2], parts[1::2], strict=True)
        return number(function(*(int(sign) * exp(precise(log)) for sign, log in pairs)))

    def at_each(*arguments: Signed) -> Signed:
        signs, logs = np.vectorize(at_point, otypes=[int, float])(*chain(*arguments))
        return Signed(_signs(signs < 0), logs)

    return at_each
