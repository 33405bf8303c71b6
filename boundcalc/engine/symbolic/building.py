"""Building formulas so that no number in them grows without limit.

sympy works out every power of exact numbers at once, however large. Here a power that would be
long is rounded to a float, and a tower of exponentials is refused.
"""

from collections.abc import Iterable, Mapping
from functools import lru_cache

import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.engine.scalar import high_precision
from boundcalc.engine.symbolic.size_limits import (
    MAX_BITS,
    MAX_DIGITS,
    bits,
    check_deadline,
    distinct_parts,
    is_too_large,
)
from theorems import unevaluated

_ROOT_BITS = 1500  # sympy tries to factor what is under a root
_CURVE_BITS, _CURVE_DEGREE = 32, 4
SHOWN_DIGITS, WORKING_DIGITS = 15, 40
_MAX_DEGREE = 100
_FEW_PARTS = 20
_UNEVALUATED = {sp.Min: unevaluated.Min, sp.Max: unevaluated.Max, sp.ceiling: unevaluated.ceiling}
_SLOW = (*_UNEVALUATED, sp.floor, sp.LambertW)  # Skip automatic evaluation, which is slow.


def _require_small_exponent(exponent: sp.Expr) -> None:
    for term in sp.Add.make_args(exponent):
        if is_too_large(sp.Mul(*(each for each in sp.Mul.make_args(term) if each.is_number))):
            raise InputError(
                f"an exponent in this formula is beyond the limit of 1e{MAX_DIGITS}; use smaller "
                "numbers, or fewer powers of powers"
            )


def _exact_bits(expr: sp.Expr) -> int:
    return sum(bits(each) for each in expr.atoms(sp.Rational) if abs(each) != 1)


def _is_long(base: sp.Expr, exponent: sp.Rational) -> bool:
    limit = MAX_BITS if exponent.is_Integer else _ROOT_BITS
    return bool(_exact_bits(base) * max(abs(exponent.p), exponent.q) > limit)


@lru_cache(maxsize=4096)
def _degree(expr: sp.Expr) -> int:
    """The degree as a polynomial, in which any other subexpression counts as a symbol."""
    if expr.is_Pow and expr.exp.is_Integer:
        return abs(int(expr.exp)) * _degree(expr.base)
    if expr.is_Add or expr.is_Mul:
        return (max if expr.is_Add else sum)(map(_degree, expr.args))
    return int(not expr.is_Number)


def _with_float_exponents(expr: sp.Expr, powers: Iterable[sp.Expr], max_degree: int) -> sp.Expr:
    """Give these powers a float exponent if their degree is high, so sympy sees no polynomial."""
    floats = {}
    for each in powers:
        base, n = each.as_base_exp()
        if n.is_Integer and abs(n) * _degree(base) > max_degree:
            floats[each] = base ** sp.Float(n)
    return expr.xreplace(floats)


def _cheap_product(term: sp.Expr) -> sp.Expr:
    """Limit the factors' degrees. To find a sum's sign, sympy lists every coefficient."""
    powers = [each for each in sp.Mul.make_args(term) if each.as_base_exp()[1] not in (1, -1)]
    return _with_float_exponents(term, powers, _MAX_DEGREE)


def _cheap_base(total: sp.Expr) -> sp.Expr:
    """Prepare a sum in one symbol to be a power's base, whose turning points sympy will seek.

    That may never end at a degree that is high for the coefficients' length, or where a long
    coefficient holds n log(x), which sympy rewrites as log(x^n). Floats prevent both.
    """
    if len(total.free_symbols) != 1:
        return total
    powers, size = [each for each in total.atoms(sp.Pow) if each.free_symbols], _exact_bits(total)
    max_degree = max(_CURVE_DEGREE, _CURVE_DEGREE * _CURVE_BITS // max(size, 1))
    total = _with_float_exponents(total, [x for x in powers if x.base.is_Add], max_degree)
    has_logarithm = any(each.is_number for each in total.atoms(sp.log))
    if size > _CURVE_BITS and powers and has_logarithm and total.is_rational_function():
        return total.evalf(WORKING_DIGITS)
    return total


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """``base**exponent``, exact unless its numbers would be long."""
    check_deadline()
    if base is sp.E:
        return exponential(exponent)
    _require_small_exponent(exponent)
    factors = sp.Mul.make_args(base)
    for factor in factors:  # as in (2^N)^(k/N), whose exponents sympy multiplies
        inner, times = factor.as_base_exp()
        hidden = inner.is_number and inner.is_positive and not times.is_number
        if hidden and (times * exponent).is_number:
            others = sp.Mul(*(each for each in factors if each != factor))
            return power(inner, times * exponent) * power(others, exponent)
    number = sp.Mul(*(each for each in factors if each.is_number))
    constant, varying = exponent.as_coeff_Add()
    if varying != 0 and constant.is_Rational and _is_long(number, constant):
        exponent = varying + sp.Float(constant, WORKING_DIGITS)  # sympy may split that power off
    mixed = number.is_Mul and number.has(sp.Float)  # sympy's root of such a product may never end
    if not exponent.is_Rational or not (_is_long(number, exponent) or (mixed and exponent.q > 1)):
        return _cheap_product(base**exponent)
    rest = sp.Mul(*(each for each in factors if not each.is_number))
    size = number.evalf(WORKING_DIGITS + bits(exponent) // 3)
    if size.is_negative:
        size, rest = -size, -rest
    rounded = size ** exponent.evalf(WORKING_DIGITS + bits(exponent) // 3)
    return rounded.evalf(SHOWN_DIGITS) * _cheap_product(rest**exponent)


def _long_multiples(term: sp.Expr) -> set[sp.Rational]:
    """Each n in a product n log(x) for which x^n would be long."""
    products = [each.as_coeff_mul() for each in distinct_parts(term) if each.is_Mul]
    return {
        times
        for times, factors in products
        if any(isinstance(each, sp.log) and _is_long(each.args[0], times) for each in factors)
        and abs(times) != 1
    }


def exponential(exponent: sp.Expr) -> sp.Expr:
    """``exp(exponent)``, in which sympy would turn a multiple of a logarithm into a power."""
    _require_small_exponent(exponent)
    powers, others = [], []
    for term in sp.Add.make_args(exponent):
        factors = sp.Mul.make_args(term)
        logs = [each for each in factors if isinstance(each, sp.log)]
        rest = sp.Mul(*(each for each in factors if each not in logs))
        if len(logs) == 1 and rest.is_number:
            powers.append(power(logs[0].args[0], rest))
        elif term.is_Rational and abs(term.p) > _MAX_DEGREE:  # to sympy, a power of exp(1/q)
            powers.append(sp.exp(term.evalf(WORKING_DIGITS + bits(term))).evalf(SHOWN_DIGITS))
        else:
            floats = {each: sp.Float(each, WORKING_DIGITS) for each in _long_multiples(term)}
            others.append(substitute(term, floats))
    return sp.Mul(*powers) * sp.exp(sp.Add(*others))


def _inverse_erf(x: sp.Float) -> sp.Float:
    """sympy's own takes many seconds on a long number near 1."""
    with high_precision.precision():
        size = high_precision.operation("erfcinv")(high_precision.number(1 - abs(x)))
    return sp.sign(x) * sp.Float(size, WORKING_DIGITS)


def _is_undefined(number: sp.Expr) -> bool:
    return number is sp.nan or number.is_extended_real is False


def build_node(function: type, *arguments: sp.Basic) -> sp.Basic:
    """One node of a formula, from parts that were built in the same way."""
    check_deadline()
    if function is sp.Pow:
        base, exponent = arguments
        return power(_cheap_base(base) if base.is_Add else base, exponent)
    if function is sp.exp:
        return exponential(*arguments)
    if function is sp.Mul:
        return _cheap_product(sp.Mul(*arguments))
    numbers = [each for each in arguments if each.is_number]
    numeric = len(numbers) == len(arguments)
    if issubclass(function, sp.Min | sp.Max | sp.Rel) and any(map(_is_undefined, numbers)):
        raise InputError("a part of the formula has no real value at these inputs; change them")
    if numeric and issubclass(function, sp.ceiling | sp.floor) and is_too_large(*arguments):
        return arguments[0]  # it is whole, to every digit that is kept
    if function is sp.erfinv and arguments[0].is_Float and 0.5 < abs(arguments[0]) < 1:
        return _inverse_erf(*arguments)
    if numeric or function not in _SLOW:
        return function(*arguments)
    if len(distinct_parts(sp.Tuple(*arguments))) > _FEW_PARTS:
        function = _UNEVALUATED.get(function, function)
    return function(*arguments, evaluate=False)


def substitute(expr: sp.Basic, mapping: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """The formula with some parts replaced. An inequality stays one, even between numbers."""
    done = dict(mapping)

    def replaced(node: sp.Basic) -> sp.Basic:
        if node not in done:
            arguments = tuple(map(replaced, node.args))
            done[node] = node if arguments == node.args else build_node(node.func, *arguments)
        return done[node]

    if expr.is_Relational:
        return expr.func(*map(replaced, expr.args), evaluate=False)
    return replaced(expr) if mapping else expr


def with_tuning(expr: sp.Basic, tuning: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """The formula with a tuning written in, whose values may use one another."""
    values = {}
    for symbol in filter(expr.has, tuning):
        others = {each: value for each, value in tuning.items() if each != symbol}
        values[symbol] = with_tuning(tuning[symbol], others)
    return substitute(expr, values)
