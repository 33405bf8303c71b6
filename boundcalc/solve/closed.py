"""Closed-form solutions, found by matching known shapes. ``sympy.solve`` is never called."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import sympy as sp

from boundcalc.notation import shortened, text
from boundcalc.solve.algebra import (
    factors,
    logarithm_of,
    monomial,
    product,
    sign,
    simplify,
    spread,
    tidy_exponent,
)
from theorems.symbols import delta


class Range(NamedTuple):
    """``low <= symbol <= high``, where ``None`` is no limit."""

    low: sp.Expr | None = None
    high: sp.Expr | None = None
    remark: str = ""
    sufficient: bool = False


def _side(limit: sp.Expr, direction: int, remark: str = "") -> Range:
    """``symbol <= limit`` for direction 1, ``symbol >= limit`` for -1."""
    return Range(None, limit, remark) if direction > 0 else Range(limit, None, remark)


def _root(value: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    return value ** tidy_exponent(1 / exponent)


def _positive(expr: sp.Expr) -> str:
    return "" if sign(expr) == 1 else f"where {text(shortened(expr))} > 0"


def _peel(expr: sp.Expr, limit: sp.Expr, symbol: sp.Symbol, direction: int = 1) -> Range | None:
    """Solve ``expr <= limit`` (or >=, for direction -1) where the symbol occurs once."""
    remarks = []
    while expr != symbol:
        turn: int | None = 1
        if expr.is_Add or expr.is_Mul:
            outside, inside = expr.as_independent(symbol, as_Add=expr.is_Add)
            if inside == expr:
                return None
            if expr.is_Add:
                limit = limit - outside
            else:
                limit, turn = limit / outside, sign(outside)
                if turn is None:
                    turn = 1
                    remarks.append(_positive(outside))
            expr = inside
        elif expr.is_Pow and not expr.exp.has(symbol):
            remarks.append(_positive(limit))
            expr, limit, turn = expr.base, _root(limit, expr.exp), sign(expr.exp)
        elif expr.is_Pow and not expr.base.has(symbol):
            expr = sp.exp(expr.exp * sp.log(expr.base), evaluate=False)
        elif isinstance(expr, sp.exp):
            remarks.append(_positive(limit))
            expr, limit = expr.args[0], sp.log(limit)
        elif isinstance(expr, sp.log):
            expr, limit = expr.args[0], sp.exp(limit)
        elif isinstance(expr, sp.ceiling) and direction > 0:
            expr, limit = expr.args[0], sp.floor(limit)
        else:
            return None
        if not turn:
            return None
        direction *= turn
    return _side(limit, direction, ", ".join(dict.fromkeys(filter(None, remarks))))


def _lambert(b: sp.Expr, limit: sp.Expr, symbol: sp.Symbol, direction: int) -> Range | None:
    """Solve ``delta log(4/delta)^b >= limit``. The left side peaks at delta = 4 exp(-b)."""
    if symbol != delta or direction > 0 or sign(b) != 1:
        return None
    argument = -_root(limit / 4, b) / b
    ends = [
        4 * sp.exp(b * sp.LambertW(argument, k, evaluate=False), evaluate=False) for k in (-1, 0)
    ]
    remark = "cut to delta < 1, and empty where the argument of W is below -1/e"
    return Range(*ends, remark)


def _one_shape(
    a: sp.Expr, b: sp.Expr, limit: sp.Expr, symbol: sp.Symbol, direction: int
) -> Range | None:
    """Solve ``symbol^a logarithm^b <= limit`` (or >=, for direction -1)."""
    turn = sign(a)
    if a != 0 and b != 0:
        if not turn:
            return None
        return _lambert(tidy_exponent(b / a), simplify(_root(limit, a)), symbol, direction * turn)
    return _peel(symbol**a * logarithm_of(symbol) ** b, limit, symbol, direction)


def _quadratic(
    groups: dict[sp.Expr, sp.Expr], room: sp.Expr, base: sp.Expr, symbol: sp.Symbol
) -> Range | None:
    """Solve ``A base^a + B base^b <= room`` for b = 2a or b = -a, with A and B positive."""
    (a, first), (b, second) = groups.items()
    if sign(first) != 1 or sign(second) != 1:
        return None
    if tidy_exponent(a - 2 * b) == 0:
        (a, first), (b, second) = (b, second), (a, first)
    if tidy_exponent(b - 2 * a) == 0:
        top = 2 * room / (first + sp.sqrt(first**2 + 4 * second * room))
        found = _peel(base**a, top, symbol)
        return found and found._replace(remark=_positive(room))
    if tidy_exponent(a + b) == 0 and base == symbol and sign(a):
        gap = sp.sqrt(room**2 - 4 * first * second)
        ends = [_root((room + side * gap) / (2 * first), a) for side in (-1, 1)][:: sign(a)]
        return Range(*ends, "where the square root is real; otherwise empty")
    return None


def _by_shapes(small: sp.Expr, large: sp.Expr, symbol: sp.Symbol) -> Range | None:
    """Solve ``small <= large`` where every term is a power of the symbol and of its logarithm."""
    groups: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in (*spread(small, symbol), *(-term for term in spread(large, symbol))):
        if (parts := monomial(term, symbol)) is None:
            return None
        groups[parts[1:]] += parts[0]
    room = -groups.pop((sp.S.Zero, sp.S.Zero), sp.S.Zero)
    if room == 0 and len(groups) == 2:
        ((a, b), first), ((c, d), second) = groups.items()
        if sign(second) == 1:
            ((a, b), first), ((c, d), second) = ((c, d), second), ((a, b), first)
        groups, room = {(tidy_exponent(a - c), tidy_exponent(b - d)): first}, -second
    if len(groups) == 1:
        (((a, b), factor),) = groups.items()
        if (direction := sign(factor)) is None:
            found = _one_shape(a, b, room / factor, symbol, 1)
            return found and found._replace(remark=_positive(factor))
        return _one_shape(a, b, product(factors(room / factor)), symbol, direction)
    for index, base in enumerate((symbol, logarithm_of(symbol))):
        if len(groups) == 2 and all(key[1 - index] == 0 for key in groups):
            return _quadratic({key[index]: c for key, c in groups.items()}, room, base, symbol)
    return None


def _by_fraction(small: sp.Expr, large: sp.Expr, symbol: sp.Symbol) -> Range | None:
    """Solve a sum whose one term in the symbol is ``c x / (a + b x)``, by dividing through."""
    rest, term = (small - large).as_independent(symbol, as_Add=True)
    outside, inside = term.as_independent(symbol, as_Add=False)
    top, bottom = sp.fraction(inside)
    if not bottom.is_Add or monomial(top, symbol) is None:
        return None
    turned = sp.Add(*(part / top for part in spread(bottom, symbol)))
    return _by_shapes(-outside / rest, turned, symbol) if sign(outside) == 1 else None


def exactly(relation: sp.Rel, symbol: sp.Symbol) -> Range | None:
    """The set on which one inequality holds, if it has a shape that we know."""
    small, large = relation.lts, relation.gts
    for alone, other, direction in ((small, large, 1), (large, small, -1)):
        if alone == symbol and not other.has(symbol):
            return _side(other, direction)
    if found := _by_shapes(small, large, symbol):
        return found
    if small.count(symbol) + large.count(symbol) == 1:
        if small.has(symbol):
            return _peel(small, large, symbol)
        return _peel(large, small, symbol, -1)
    return _by_fraction(small, large, symbol)


def meet(ranges: list[Range]) -> Range:
    """The intersection."""

    def extreme(pick: type, ends: list[sp.Expr | None]) -> sp.Expr | None:
        known = list(dict.fromkeys(end for end in ends if end is not None))
        return None if not known else known[0] if len(known) == 1 else pick(*known, evaluate=False)

    return Range(
        extreme(sp.Max, [each.low for each in ranges]),
        extreme(sp.Min, [each.high for each in ranges]),
        ", ".join(dict.fromkeys(each.remark for each in ranges if each.remark)),
        any(each.sufficient for each in ranges),
    )


def sufficiently(relation: sp.Rel, symbol: sp.Symbol) -> Range | None:
    """Part of the set: each of the k terms that vary takes 1/k of what the others leave."""
    if relation.gts.has(symbol):
        return None
    shapes: dict[object, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    room = relation.gts
    for term in spread(relation.lts, symbol):
        parts = monomial(term, symbol)
        if not term.has(symbol) or (parts and parts[1:] == (0, 0)):
            room -= term
        else:
            shapes[parts[1:] if parts else term] += term
    ranges = []
    for term in shapes.values():
        found = exactly(sp.Le(term, room / len(shapes), evaluate=False), symbol)
        if found is None:
            return None
        ranges.append(found._replace(sufficient=True))
    return meet(ranges)


def solve(relations: tuple[sp.Rel, ...], symbol: sp.Symbol) -> Range | None:
    """The set on which all the inequalities hold, or a part of it marked as sufficient."""
    ranges = []
    for relation in relations:
        if not relation.has(symbol):
            ranges.append(Range(remark=f"where {text(shortened(relation))}"))
        elif found := exactly(relation, symbol) or sufficiently(relation, symbol):
            ranges.append(found)
        else:
            return None
    return meet(ranges)
