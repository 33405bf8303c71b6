"""Array arithmetic in ordinary floats, for searches whose inputs are far from overflow.

It is several times faster than logarithms, and needs no scipy. A search only proposes parameters,
so nothing that is reported rests on its accuracy.
"""

import math
from collections.abc import Callable
from functools import reduce
from statistics import NormalDist
from typing import SupportsFloat

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.engine.program import Operation

_LAST_TERM = 1e-12  # of a series, relative to its first


def number(value: SupportsFloat) -> Array:
    return np.asarray(value, float)[()]


def _piecewise(*parts: Array) -> Array:
    result = number(math.nan)
    for value, margin in zip(parts[-2::-2], parts[::-2], strict=True):
        result = np.where(margin >= 0, value, result)
    return result


def _finite_terms(first: int, last: int, x: Array) -> Array:
    """The sum of x^j / j! from first to last, by Horner's rule."""
    if last < first:
        return number(0)
    total = number(1 / math.factorial(last))
    for j in range(last - 1, first - 1, -1):
        total = total * x + 1 / math.factorial(j)
    return total * x**first


def _exp_terms(first: Array, last: Array, x: Array) -> Array:
    start, stop = int(first), int(last)
    if stop >= 0:
        return _finite_terms(start, stop, x)
    small = start**2 / 90  # below it, subtracting from exp would lose too many digits
    count = math.ceil(math.log(_LAST_TERM) / math.log(small / (start + 1)))
    series = _finite_terms(start, start + count, x)
    return np.where(x < small, series, np.expm1(x) - _finite_terms(1, start - 1, x))


def _log_gamma(x: Array) -> Array:
    """Stirling's series, within 1e-7 for the arguments here, which are at least 3."""
    y = 1 / (x * x)
    rest = (1 / 12 - y * (1 / 360 - y * (1 / 1260 - y / 1680))) / x
    return (x - 0.5) * np.log(x) - x + math.log(2 * math.pi) / 2 + rest


_OPERATIONS: dict[Operation, Callable[..., Array]] = {
    "Add": lambda *terms: reduce(np.add, terms),
    "Mul": lambda *factors: reduce(np.multiply, factors),
    "Pow": lambda base, exponent: base**exponent,
    "exp": np.exp,
    "expm1": np.expm1,
    "log": np.log,
    "log1p": np.log1p,
    "Min": lambda *parts: reduce(np.minimum, parts),
    "Max": lambda *parts: reduce(np.maximum, parts),
    "Abs": np.abs,
    "ceiling": np.ceil,
    "floor": np.floor,
    "Piecewise": _piecewise,
    "Pi": lambda: number(math.pi),
    "margin": lambda small, large: large - small,
    "strict_margin": lambda small, large: np.where(small < large, 1.0, -1.0),
    "ExpTerms": _exp_terms,
    "loggamma": _log_gamma,
    "erfcinv": np.vectorize(lambda x: -NormalDist().inv_cdf(x / 2) / 2**0.5, otypes=[float]),
}


def operation(name: Operation) -> Callable[..., Array]:
    return _OPERATIONS[name]
