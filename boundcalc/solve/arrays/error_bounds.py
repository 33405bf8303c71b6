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

    An infinite error says that only its size is known: the truth lies between it and its negative.
    With an error of nan nothing is known. ``plain`` is the value as floats, if they are exact: that
    is how p = 3 is told from the next float.
    """

    value: Signed
    error: Floats
    plain: Floats | None = None


def sure(x: Rough) -> Array:
    """Where the sign is known, and so whether a relation holds."""
    return np.asarray(np.isfinite(x.error) & ~np.isnan(x.value.log))


def _size(x: Signed) -> Floats:
    """The size of the logarithm. Zero is held exactly, and has none."""
    size = np.abs(x.log)
    return size if size.max(initial=0) < np.inf else np.where(x.log == -np.inf, 0.0, size)


def _rounded(value: Signed, inherited: Floats) -> Rough:
    return Rough(value, inherited + ROUNDING * _size(value))


def _finite(error: Floats) -> Floats:
    """The error, with nothing known wherever it is infinite."""
    return error + 0 * error


def _within(value: Signed, log_reach: Floats, known: Floats = np.inf) -> Rough:
    """A value that is off by at most ``exp(log_reach)``, and whose error is at most ``known``."""
    share = np.exp(np.where(log_reach == -np.inf, -np.inf, log_reach - value.log))
    error = np.minimum(np.where(share >= 1, np.inf, -np.log1p(-share)), known)
    if (lost := np.asarray(error == np.inf)).any():
        value = log_floats.select(lost, Signed(1, log_reach + 1), value)
    return _rounded(value, error)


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
    if alike and np.max(worst, initial=0) < _NEGLIGIBLE:
        return _rounded(total, worst + ROUNDING)
    top = reduce(np.maximum, (term.value.log for term in terms))
    reaches = (_log_reach(value, error + ROUNDING * (value.log < top)) for value, error, _ in terms)
    known = worst + ROUNDING
    if not alike:  # a term that dwarfs the others decides the sign, however rough it is
        rest = reduce(np.logaddexp, (np.where(x.log < top, x.log, -np.inf) for x, _, _ in terms))
        known = np.where((top - rest > 2 * worst + 2) & (total.log >= top - 1), worst + 1, np.inf)
    return _within(total, reduce(np.logaddexp, reaches), known)


def _log_reach(value: Signed, error: Floats) -> Floats:
    """The logarithm of a bound on the absolute error."""
    return value.log + np.where(error == np.inf, 1, error + np.log(np.minimum(error, 1)))


def _multiply(*factors: Rough) -> Rough:
    sign, log = log_floats.operation("Mul")(*(factor.value for factor in factors))
    error = reduce(np.add, sorted((factor.error for factor in factors), key=np.size))
    if not np.max(error, initial=0) < np.inf:
        widening = sum(np.where(x.error == np.inf, 0, x.error) for x in factors)
        log = np.where(error == np.inf, log + widening, log)
    return _rounded(Signed(sign, log), error)


def _power(base: Rough, exponent: Rough) -> Rough:
    result = log_floats.operation("Pow")(base.value, exponent.value)
    own = _size(result) * (np.expm1(exponent.error) + ROUNDING)
    return Rough(result, _finite(np.exp(exponent.value.log) * base.error + own))


def _exp(x: Rough) -> Rough:
    result = Signed(1, np.maximum(floats(x.value), _LEAST_LOG))
    return Rough(result, _finite(_size(result) * (np.expm1(x.error) + ROUNDING)))


def _log(x: Rough) -> Rough:
    reach = _finite(x.error) + ROUNDING * np.abs(x.value.log)
    return _within(log_floats.operation("log")(x.value), np.log(reach))


def _log1p(x: Rough) -> Rough:
    return _where(x.value.log < -40, _rounded(x.value, x.error), _log(_add(number(1), x)))


def _slack(small: Rough, large: Rough, *, strict: bool = False) -> Rough:
    """Only its sign is vouched for."""
    gap = log_floats.slack(small.value, large.value)
    if small.plain is not None and large.plain is not None:
        met = large.plain > small.plain if strict else large.plain >= small.plain
        return Rough(log_floats.number(np.where(met, 1, -1) * np.fmax(np.abs(gap), 1e-17)), 0.0)
    errors = small.error + large.error
    both_positive = log_floats.positive(small.value) and log_floats.positive(large.value)
    if both_positive and np.max(errors, initial=0) < np.inf:
        known = np.abs(gap) > errors
    else:
        difference = _add(large, Rough(log_floats.negative(small.value), small.error))
        known = sure(difference) & (difference.value.log > -np.inf)
        known |= both_positive & (np.abs(gap) > errors)
    return Rough(log_floats.number(gap), np.where(known, 0, np.nan))


def _match(left: Rough, right: Rough) -> Rough:
    return _extreme(1, _slack(left, right), _slack(right, left))


def _where(choice: bool | Array, a: Rough, b: Rough) -> Rough:
    return Rough(log_floats.select(choice, a.value, b.value), np.where(choice, a.error, b.error))


def _select(condition: Rough, a: Rough, b: Rough, doubt: Floats = np.nan) -> Rough:
    """``a`` where a slack is met, else ``b``. ``doubt`` is the error where that is not known."""
    value, error, _ = _where(condition.value.sign > 0, a, b)
    return Rough(value, np.where(sure(condition), error, doubt))


def _extreme(sign: int, *items: Rough) -> Rough:
    """The least of some values for sign 1, and the greatest for sign -1."""

    def of_two(a: Rough, b: Rough) -> Rough:
        first = _slack(a, b) if sign > 0 else _slack(b, a)
        return _select(first, a, b, _finite(2 * (a.error + b.error)))

    return reduce(of_two, items)


def _piecewise(*parts: Rough) -> Rough:
    result = Rough(Signed(1, np.nan), np.nan)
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
    step = np.where(near == far, 0, np.abs(np.log(far / near)))
    error = np.where(small, result.error + step, x.error + ROUNDING)
    return Rough(log_floats.select(small, result.value, x.value), _finite(error))


def _probed(name: Operation, *arguments: Rough) -> Rough:
    """Any other function: its error is what moving each argument by its own error does."""
    function, values = log_floats.operation(name), [each.value for each in arguments]
    result = function(*values)
    error: Floats = 8 * ROUNDING
    for position, (value, reach, _) in enumerate(arguments):
        moved = Signed(value.sign, value.log + 4 * _finite(reach))
        other = function(*values[:position], moved, *values[position + 1 :])
        change = np.where(other.log == result.log, 0, np.abs(other.log - result.log))
        error = error + np.where(other.sign == result.sign, change, np.nan)
    return _rounded(result, _finite(error))


_OPERATIONS: dict[Operation, Callable[..., Rough]] = {
    "Add": _add,
    "Mul": _multiply,
    "Pow": _power,
    "exp": _exp,
    "log": _log,
    "log1p": _log1p,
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
