"""Simplification under the declared domains. It always ends, unlike ``sympy.simplify``."""

from collections import defaultdict
from functools import lru_cache

import sympy as sp

from boundcalc.engine.symbolic.building import power
from boundcalc.engine.symbolic.signs import is_small_fraction, sign
from boundcalc.engine.symbolic.size_limits import MAY_BE_CUSTOM, check_deadline
from theorems.records import EITHER_SIDE, OrderRange
from theorems.symbols import p

Powers = dict[sp.Expr, sp.Expr]  # a product, as a table from each base to its exponent

_MAX_TERMS = 200


@lru_cache(maxsize=4096)
def tidy_exponent(expr: sp.Expr) -> sp.Expr:
    """A rational exponent in lowest terms, written as 1 - 1/p where that is possible."""
    if expr.is_Atom or not is_small_fraction(expr):
        return expr
    numerator, denominator = sp.fraction(sp.cancel(expr))
    if denominator.is_Add:
        return sp.factor(numerator / denominator)
    return sp.expand(numerator / denominator)


def _is_worth_factoring(number: sp.Rational, exponent: sp.Expr) -> bool:
    """Not under a count of steps, which can be long and would be repeated for each prime."""
    return number > 0 and max(number.p, number.q) < 10**12 and not exponent.has(sp.ceiling)


def _collect(expr: sp.Expr, exponent: sp.Expr, powers: Powers, orders: OrderRange) -> None:
    """Add the factors of ``expr**exponent`` to a table of bases and exponents."""
    splits = exponent.is_Integer
    if expr.is_Mul and (splits or all(sign(factor, orders) == 1 for factor in expr.args)):
        for factor in expr.args:
            _collect(factor, exponent, powers, orders)
    elif expr.is_Pow and (splits or sign(expr.base, orders) == 1):
        _collect(expr.base, expr.exp * exponent, powers, orders)
    elif isinstance(expr, sp.Abs) and (direction := sign(expr.args[0], orders)):
        _collect(direction * expr.args[0], exponent, powers, orders)
    elif expr.is_Rational and _is_worth_factoring(expr, exponent):
        for prime, times in sp.factorrat(expr).items():
            powers[sp.S(prime)] += times * exponent
    elif expr.is_Add and expr.free_symbols == {p} and expr.is_rational_function():
        _collect_factored(expr, exponent, powers, orders)
    elif expr.is_Add and not expr.has(sp.Piecewise) and not expr.is_number:
        inner = simplify(expr, orders)
        if inner.is_Add:
            powers[inner] += exponent
        else:
            _collect(inner, exponent, powers, orders)
    else:
        powers[expr] += exponent


def _collect_factored(expr: sp.Expr, exponent: sp.Expr, powers: Powers, orders: OrderRange) -> None:
    """The same for a rational function of p, whose factors are not split again."""
    factored = sp.factor(expr) if is_small_fraction(expr) else expr
    parts = [each.as_base_exp() for each in sp.Mul.make_args(factored)]
    if not all(sign(base, orders) == 1 for base, _ in parts):
        parts = [(expr, sp.S.One)]
    for base, times in parts:
        if base.is_Add:
            powers[base] += times * exponent
        else:
            _collect(base, times * exponent, powers, orders)


def factors(term: sp.Expr, orders: OrderRange = EITHER_SIDE) -> Powers:
    powers: Powers = defaultdict(lambda: sp.S.Zero)
    _collect(term, sp.S.One, powers, orders)
    tidied = {base: tidy_exponent(exponent) for base, exponent in powers.items()}
    return {base: exponent for base, exponent in tidied.items() if exponent != 0}


def product(powers: Powers, orders: OrderRange = EITHER_SIDE) -> sp.Expr:
    """The product, with bases that share a symbolic exponent under one power."""
    shared: Powers = defaultdict(lambda: sp.S.One)
    alone = []
    for base, exponent in powers.items():
        if exponent.is_number or sign(base, orders) != 1:
            alone.append(power(base, exponent))
        else:
            direction = sign(exponent, orders) or 1
            shared[tidy_exponent(direction * exponent)] *= base**direction
    return sp.Mul(*alone, *(power(base, exponent) for exponent, base in shared.items()))


def _ratio(first: Powers, second: Powers, orders: OrderRange) -> sp.Expr | None:
    """The quotient of two products, if it is a number or a rational function of p."""
    check_deadline()
    quotient = {}
    for base in {*first, *second}:
        exponent = tidy_exponent(sp.S(first.get(base, 0)) - second.get(base, 0))
        simple = exponent.is_Integer and base.free_symbols <= {p} and base.is_rational_function()
        if exponent != 0 and not (simple or (base.is_number and exponent.is_number)):
            return None
        quotient[base] = exponent
    return product(quotient, orders)


def simplify(expr: sp.Expr, orders: OrderRange = EITHER_SIDE) -> sp.Expr:
    """Merge powers of equal bases, then terms that are multiples of each other."""
    return _simplify(expr, orders, MAY_BE_CUSTOM.get())


@lru_cache(maxsize=4096)
def _simplify(expr: sp.Expr, orders: OrderRange, custom: bool) -> sp.Expr:
    """``custom`` only keys the cache, since signs depend on it."""
    if expr.is_Relational:
        return expr.func(*(simplify(side, orders) for side in expr.args), evaluate=False)
    groups: list[tuple[Powers, list[sp.Expr]]] = []
    for term in sp.Add.make_args(expr):
        powers = factors(term, orders)
        for known, multiples in groups:
            if (ratio := _ratio(powers, known, orders)) is not None:
                multiples.append(ratio)
                break
        else:
            groups.append((powers, [sp.S.One]))
    merged = (
        powers if len(times) == 1 else factors(product(powers, orders) * sp.Add(*times), orders)
        for powers, times in groups
    )
    return sp.Add(*(product(powers, orders) for powers in merged))


def expand_in(expr: sp.Expr, symbol: sp.Symbol) -> list[sp.Expr]:
    """The expression as a list of terms, multiplying out only sums that hold the symbol."""
    check_deadline()
    if expr.is_Add and expr.has(symbol):
        return [part for term in expr.args for part in expand_in(term, symbol)]
    if expr.is_Pow and expr.exp == 2 and expr.base.is_Add:
        pieces = [expr.base, expr.base]
    elif expr.is_Mul:
        pieces = list(expr.args)
    else:
        return [expr]
    terms = [sp.S.One]
    for piece in pieces:
        parts = expand_in(piece, symbol)
        if len(terms) * len(parts) > _MAX_TERMS:
            return [expr]
        terms = [term * part for term in terms for part in parts]
    return terms if expr.has(symbol) else [expr]


def logarithm_in(expr: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """The formula's log(k/symbol) or log(k symbol), if it has just one; else log(symbol)."""
    logs = [
        each
        for each in expr.atoms(sp.log)
        if each.args[0].as_independent(symbol, as_Add=False)[1] in (symbol, 1 / symbol)
    ]
    return logs[0] if len(logs) == 1 else sp.log(symbol)


def monomial(
    term: sp.Expr, symbol: sp.Symbol, logarithm: sp.Expr, orders: OrderRange
) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """``(c, a, b)`` with term = c symbol^a logarithm^b, if the term has that form."""
    powers = factors(term, orders)
    a, b = (powers.pop(base, sp.S.Zero) for base in (symbol, logarithm))
    rest = product(powers, orders)
    return None if any(part.has(symbol) for part in (rest, a, b)) else (rest, a, b)
