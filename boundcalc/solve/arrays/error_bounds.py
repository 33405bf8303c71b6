"""The array arithmetic again, with a bound on the rounding error of every result.

It says which of an array's numbers and comparisons floats can vouch for. The rest are redone in
high precision. Call it under ``numpy.errstate(all="ignore")``.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import partial, reduce
from typing import NamedTuple, SupportsFloat

import numpy as np

from boundcalc.base.numerals import fraction
from boundcalc.base.typedefs import Array
from boundcalc.solve.arrays import log_floats
from boundcalc.solve.arrays.log_floats import Floats, Signed, floats
from boundcalc.solve.program import Operation

ROUNDING = 2.3e-16  # of one operation, with a factor of 2 to spare
_NEGLIGIBLE = 1e-13  # errors this small are not worth weighing against each other
_LEAST_LOG = -1e300


class Rough(NamedTuple):
    """A value whose logarithm is off by at most ``error``.

    Where the error is not finite, even the sign is in doubt. ``plain`` is the value as floats, if
    they are exact: that is how p = 3 is told from the next float.
    """

    value: Signed
    error: Floats
    plain: Floats | None = None


def sure(x: Rough) -> Array:
    """Where the sign is known, and so whether a relation holds."""
    return np.asarray(np.isfinite(x.error) & ~np.isnan(x.value.log))


def _size(x: Signed) -> Floats:
    """The size of the logarithm. Zero is held exactly, and has none."""
    return np.where(x.log == -np.inf, 0.0, np.abs(x.log))


def _rounded(value: Signed, inherited: Floats) -> Rough:
    return Rough(value, inherited + ROUNDING * _size(value))


def _from_relative(error: Floats) -> Floats:
    return np.where(error < 1, -np.log1p(-error), np.inf)


def number(value: SupportsFloat | Rough) -> Rough:
    if isinstance(value, Rough):
        return value
    signed = log_floats.number(value)
    plain: Floats | None = None
    if not isinstance(value, Fraction | int):
        plain = np.asarray(value)
    elif _size(signed) < 700 and fraction(float(value)) == value:
        plain = float(value)
    is_exact = np.isinf(signed.log) | ((signed.log == 0) & (plain is not None))
    return _rounded(signed, np.where(is_exact, 0, ROUNDING))._replace(plain=plain)


def _add(*terms: Rough) -> Rough:
    if len(terms) == 1:
        return terms[0]
    total = log_floats.operation("Add")(*(term.value for term in terms))
    worst = reduce(np.maximum, (term.error for term in terms))
    signs = [term.value.sign for term in terms]
    alike = all(isinstance(sign, int) and sign == signs[0] for sign in signs)
    if alike and np.max(worst) < _NEGLIGIBLE:
        return _rounded(total, worst + ROUNDING)
    shares = (
        np.exp(np.fmin(value.log + error - total.log, 700)) * np.minimum(error, 1)
        for value, error, _ in terms
    )
    weighed = _from_relative(sum(shares))
    return _rounded(total, (np.minimum(weighed, worst) if alike else weighed) + ROUNDING)


def _multiply(*factors: Rough) -> Rough:
    product = log_floats.operation("Mul")(*(factor.value for factor in factors))
    return _rounded(product, sum(factor.error for factor in factors))


def _power(base: Rough, exponent: Rough) -> Rough:
    result = log_floats.operation("Pow")(base.value, exponent.value)
    from_base = np.exp(exponent.value.log) * base.error
    return _rounded(result, from_base + _size(result) * np.expm1(exponent.error))


def _exp(x: Rough) -> Rough:
    result = Signed(1, np.maximum(floats(x.value), _LEAST_LOG))
    return _rounded(result, _size(result) * np.expm1(x.error))


def _log(x: Rough) -> Rough:
    relative = np.where(x.error == 0, 0, x.error / np.abs(x.value.log))
    return _rounded(log_floats.operation("log")(x.value), _from_relative(relative) + ROUNDING)


def _slack(small: Rough, large: Rough, *, strict: bool = False) -> Rough:
    """Only its sign is vouched for."""
    gap = log_floats.slack(small.value, large.value)
    if small.plain is not None and large.plain is not None:
        met = large.plain > small.plain if strict else large.plain >= small.plain
        return Rough(log_floats.number(np.where(met, 1, -1) * np.fmax(np.abs(gap), 1e-17)), 0.0)
    if log_floats.positive(small.value) and log_floats.positive(large.value):
        known = np.abs(gap) > small.error + large.error
    else:
        difference = _add(large, Rough(log_floats.negative(small.value), small.error))
        known = sure(difference) & (difference.value.log > -np.inf)
    return Rough(log_floats.number(gap), np.where(known, 0, np.inf))


def _match(left: Rough, right: Rough) -> Rough:
    return _extreme(1, _slack(left, right), _slack(right, left))


def _select(condition: Rough, a: Rough, b: Rough, doubt: Floats = np.inf) -> Rough:
    """``a`` where a slack is met, else ``b``. ``doubt`` is the error where that is not known."""
    met = np.asarray(condition.value.sign > 0)
    error = np.where(sure(condition), np.where(met, a.error, b.error), doubt)
    return Rough(log_floats.select(met, a.value, b.value), error)


def _extreme(sign: int, *items: Rough) -> Rough:
    """The least of some values for sign 1, and the greatest for sign -1."""

    def of_two(a: Rough, b: Rough) -> Rough:
        return _select(_slack(a, b) if sign > 0 else _slack(b, a), a, b, 2 * (a.error + b.error))

    return reduce(of_two, items)


def _piecewise(*parts: Rough) -> Rough:
    result = Rough(Signed(1, np.nan), np.inf)
    for value, condition in zip(parts[-2::-2], parts[::-2], strict=True):
        result = _select(condition, value, result)
    return result


def _whole(to_whole: np.ufunc, x: Rough) -> Rough:
    """A ceiling or a floor, which is exact unless a whole number lies within the error."""
    if x.plain is not None:
        return number(to_whole(x.plain))
    near, far = (to_whole(floats(x.value) * np.exp(side * x.error)) for side in (-1, 1))
    small, result = np.asarray(x.value.log < 36), number(far)
    if np.all(small & (near == far)):
        return result
    step = np.where(near == far, 0, 2 * x.error + np.abs(np.log(far / near)))
    error = np.where(small, result.error + step, x.error + ROUNDING)
    return Rough(log_floats.select(small, result.value, x.value), error)


def _probed(name: Operation, *arguments: Rough) -> Rough:
    """Any other function: its error is what moving each argument by its own error does."""
    function, values = log_floats.operation(name), [each.value for each in arguments]
    result = function(*values)
    error: Floats = 8 * ROUNDING
    for position, (value, reach, _) in enumerate(arguments):
        moved = Signed(value.sign, value.log + 4 * reach)
        other = function(*values[:position], moved, *values[position + 1 :])
        change = np.where(other.log == result.log, 0, np.abs(other.log - result.log))
        error = error + np.where(other.sign == result.sign, change, np.inf)
    return _rounded(result, error)


_OPERATIONS: dict[Operation, Callable[..., Rough]] = {
    "Add": _add,
    "Mul": _multiply,
    "Pow": _power,
    "exp": _exp,
    "log": _log,
    "Min": partial(_extreme, 1),
    "Max": partial(_extreme, -1),
    "ceiling": partial(_whole, np.ceil),
    "floor": partial(_whole, np.floor),
    "Piecewise": _piecewise,
    "slack": _slack,
    "strict_slack": partial(_slack, strict=True),
    "match": _match,
}


def operation(name: Operation) -> Callable[..., Rough]:
    return _OPERATIONS.get(name) or partial(_probed, name)
