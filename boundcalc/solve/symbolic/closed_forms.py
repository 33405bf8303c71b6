"""Closed-form solutions, found by matching known shapes. ``sympy.solve`` is never called."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import sympy as sp

from boundcalc.base.printing import shortened, text
from boundcalc.solve.program import Program
from boundcalc.solve.scalar import high_precision
from boundcalc.solve.symbolic.simplification import (
    logarithm_of,
    monomial,
    sign,
    simplify,
    spread,
    tidy_exponent,
)
from theorems.records import at_most
from theorems.symbols import QUANTITIES, delta


class Range(NamedTuple):
    """``low <= symbol <= high``, where ``None`` is no limit."""

    low: sp.Expr | None = None
    high: sp.Expr | None = None
    remarks: tuple[str, ...] = ()
    sufficient: bool = False


def _noted(found: Range | None, *remarks: str) -> Range | None:
    return found and found._replace(remarks=(*filter(None, remarks), *found.remarks))


def _directed(expr: sp.Expr, limit: sp.Expr, direction: int) -> sp.Rel:
    return at_most(expr, limit) if direction > 0 else at_most(limit, expr)


def _root(value: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    return value ** tidy_exponent(1 / exponent)


def _positive(expr: sp.Expr) -> str:
    return "" if sign(expr) == 1 else f"where {text(shortened(expr))} > 0"


def _usual_sign(expr: sp.Expr) -> tuple[int, str]:
    """The sign, or else the one at typical values, with a remark that states the condition."""
    turn = sign(expr)
    if not turn:
        typical = {name: each.typical[1] for name, each in QUANTITIES.items()}
        turn = -1 if Program([expr]).run(high_precision, typical)[0] < 0 else 1
    return turn, _positive(turn * expr)


def _peel(expr: sp.Expr, limit: sp.Expr, symbol: sp.Symbol, direction: int = 1) -> Range | None:
    """Solve ``expr <= limit`` (or >=, for direction -1) by undoing the outermost operations."""
    remarks, start = [], expr
    while expr != symbol:
        turn, remark = 1, ""
        outside, inside = expr.as_independent(symbol, as_Add=expr.is_Add)
        if expr.is_Add and inside != expr:
            expr, limit = inside, limit - outside
        elif expr.is_Mul and inside != expr:
            expr, limit, (turn, remark) = inside, limit / outside, _usual_sign(outside)
        elif expr.is_Pow and not expr.exp.has(symbol) and sign(expr.exp):
            turn, remark = sign(expr.exp) or 0, _positive(limit)
            remarks.append(_positive(expr.base))
            expr, limit = expr.base, _root(limit, expr.exp)
        elif expr.is_Pow and not expr.base.has(symbol):
            expr = sp.exp(expr.exp * sp.log(expr.base), evaluate=False)
        elif isinstance(expr, sp.exp):
            expr, limit, remark = expr.args[0], sp.log(limit), _positive(limit)
        elif isinstance(expr, sp.log):
            expr, limit = expr.args[0], sp.exp(limit)
        elif isinstance(expr, sp.ceiling) and direction > 0:
            expr, limit = expr.args[0], sp.floor(limit)
        elif expr == start:
            return None
        else:
            return _noted(_one(_directed(expr, limit, direction), symbol), *remarks)
        direction *= turn
        remarks.append(remark)
    return _noted(Range(None, limit) if direction > 0 else Range(limit, None), *remarks)


def _lambert(
    a: sp.Expr, b: sp.Expr, limit: sp.Expr, symbol: sp.Symbol, direction: int
) -> Range | None:
    """Solve ``symbol^a logarithm^b <= limit`` (or >=) as ``y log(k/y)^c`` against a level.

    Here y is delta, or the inverse of any other symbol. The function peaks at y = k exp(-c).
    """
    k, flip = (sp.S(4), 1) if symbol == delta else (sp.S.One, -1)
    c, turn = tidy_exponent(flip * b / a), sign(flip * a)
    if sign(c) != 1 or not turn:
        return None
    argument = -simplify(_root(_root(limit, flip * a) / k, c) / c)
    low, high = (
        k**flip * sp.exp(flip * c * sp.LambertW(argument, branch, evaluate=False), evaluate=False)
        for branch in (-1, 0)
    )
    if direction * turn < 0:
        remark = "cut to the symbol's domain, and empty where the argument of W is below -1/e"
        return Range(low, high, (remark,)) if flip > 0 else Range(high, low, (remark,))
    remark = (
        "it also holds beyond the same formula on W's principal branch, and everywhere if the "
        "argument of W is below -1/e"
    )
    return Range(None, low, (remark,)) if flip > 0 else Range(low, None, (remark,))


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
        return _noted(found and found._replace(remarks=()), _positive(room))
    if tidy_exponent(a + b) == 0 and base == symbol and (turn := sign(a)):
        gap = sp.sqrt(room**2 - 4 * first * second)
        low, high = (_root((room + side * turn * gap) / (2 * first), a) for side in (-1, 1))
        return _noted(Range(low, high), _positive(room), "empty unless the square root is real")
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
        (direction, remark), limit = _usual_sign(factor), simplify(room / factor)
        if a != 0 and b != 0:
            return _noted(_lambert(a, b, limit, symbol, direction), remark)
        found = _peel(symbol**a * logarithm_of(symbol) ** b, limit, symbol, direction)
        if found and b == 0:
            low, high = (simplify(end) if isinstance(end, sp.Pow) else end for end in found[:2])
            found = Range(low, high, found.remarks)
        return _noted(found, remark)
    for index, base in enumerate((symbol, logarithm_of(symbol))):
        if len(groups) == 2 and all(key[1 - index] == 0 for key in groups):
            return _quadratic({key[index]: c for key, c in groups.items()}, room, base, symbol)
    return None


def _by_fraction(small: sp.Expr, large: sp.Expr, symbol: sp.Symbol) -> Range | None:
    """Solve ``power / sum <= large`` by turning both sides over."""
    top, bottom = sp.fraction(small)
    if large.has(symbol) or not bottom.is_Add or monomial(top, symbol) is None:
        return None
    turned = sp.Add(*(term / top for term in spread(bottom, symbol)))
    return _noted(_by_shapes(1 / large, turned, symbol), _positive(large), _positive(bottom))


def _meet(ranges: list[Range]) -> Range:
    def extreme(pick: type, ends: list[sp.Expr | None]) -> sp.Expr | None:
        known = list(dict.fromkeys(end for end in ends if end is not None))
        return pick(*known, evaluate=False) if len(known) > 1 else next(iter(known), None)

    return Range(
        extreme(sp.Max, [each.low for each in ranges]),
        extreme(sp.Min, [each.high for each in ranges]),
        tuple(dict.fromkeys(remark for each in ranges for remark in each.remarks)),
        any(each.sufficient for each in ranges),
    )


def _by_shares(small: sp.Expr, room: sp.Expr, symbol: sp.Symbol) -> Range | None:
    """Part of the set: each of the k terms that vary takes 1/k of what the others leave."""
    if room.has(symbol):
        return None
    shapes: dict[object, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in spread(small, symbol):
        parts = monomial(term, symbol)
        if parts and parts[1:] == (0, 0):
            room -= term
        else:
            shapes[parts[1:] if parts else term] += term
    if len(shapes) < 2:
        return None
    found = solved([at_most(term, room / len(shapes)) for term in shapes.values()], symbol)
    return found and found._replace(sufficient=True)


def _one(relation: sp.Rel, symbol: sp.Symbol) -> Range | None:
    small, large = relation.lts, relation.gts
    if not relation.has(symbol):
        return Range(remarks=(f"where {text(shortened(relation))}",))
    if symbol in (small, large) and not (small.has(symbol) and large.has(symbol)):
        return Range(None, large) if small == symbol else Range(small, None)
    found = _by_shapes(small, large, symbol)
    if not found and small.has(symbol) != large.has(symbol):
        sides = (small, large, symbol, 1) if small.has(symbol) else (large, small, symbol, -1)
        found = _peel(*sides)
    return found or _by_fraction(small, large, symbol) or _by_shares(small, large, symbol)


def solved(relations: list[sp.Rel], symbol: sp.Symbol) -> Range | None:
    """The set on which all the inequalities hold, or a part of it marked as sufficient."""
    ranges = [found for relation in relations if (found := _one(relation, symbol))]
    return _meet(ranges) if len(ranges) == len(relations) else None
