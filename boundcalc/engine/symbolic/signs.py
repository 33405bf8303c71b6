"""The signs of formulas. ``sign`` knows the symbols' domains, and two classes build on it.

``Signs`` serves closed forms, which state a sign that the given numbers leave open. ``Scope``
serves limits, which need a sign to hold throughout the hypotheses, closed ends included.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, lru_cache
from itertools import product
from typing import TypeVar

import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.printing import format_formula, with_shorthand
from boundcalc.engine.symbolic.box import Box
from boundcalc.engine.symbolic.building import substitute
from boundcalc.engine.symbolic.ranges import Range
from boundcalc.engine.symbolic.size_limits import MAY_BE_CUSTOM, check_deadline, distinct_parts
from theorems.records import EITHER_SIDE, OrderRange, above, order_range
from theorems.symbols import QUANTITIES, p

_Result = TypeVar("_Result")
_MAX_DEGREE = 50
_SUM_WEIGHT = 6  # a power of a sum costs more to put over one denominator
_MOST_CORNERS = 64
_MAX_OPERATIONS = 40  # in a formula that counts as short


def is_small_fraction(expr: sp.Expr) -> bool:
    """Whether it is a rational function that sympy can factor quickly and exactly."""
    powers = [each for each in expr.atoms(sp.Pow) if each.exp.is_Integer]
    degree = sum(abs(each.exp) * (_SUM_WEIGHT if each.base.is_Add else 1) for each in powers)
    exact = all(part.is_Rational for part in distinct_parts(expr) if part.is_number)
    return degree <= _MAX_DEGREE and exact and bool(expr.is_rational_function())


@cache
def _interiors(orders: OrderRange, custom: bool) -> dict[sp.Symbol, sp.Expr]:
    """``custom`` only keys the cache, since ``Range.of`` reads it itself."""
    ranges = {each.symbol: Range.of(each.symbol, ()) for each in QUANTITIES.values()}
    ranges[p] = Range(sp.S(orders.low), sp.S(orders.high or sp.oo))
    return {symbol: each.inside(symbol) for symbol, each in ranges.items()}


def _evident_sign(expr: sp.Expr) -> int | None:
    known = {0: expr.is_zero, 1: expr.is_positive, -1: expr.is_negative}
    return next((direction for direction, holds in known.items() if holds), None)


def _by_parts(expr: sp.Expr, sign_of: Callable[[sp.Expr], int | None]) -> int | None:
    """The sign, where it follows from those of the formula's parts."""
    if isinstance(expr, sp.exp):
        return 1
    if isinstance(expr, sp.log):
        return sign_of(expr.args[0] - 1)
    if expr.is_Pow and expr.exp.is_Integer and sign_of(expr.base) == -1:
        return -1 if expr.exp % 2 else 1
    if expr.is_Pow or isinstance(expr, sp.ceiling):
        return 1 if sign_of(expr.args[0]) == 1 else None
    if expr.is_Mul:
        signs = [direction for direction in map(sign_of, expr.args) if direction is not None]
        return math.prod(signs) if len(signs) == len(expr.args) else None
    if not isinstance(expr, sp.Add | sp.Min | sp.Max | sp.Piecewise | sp.erf | sp.erfinv):
        return None
    parts = [piece.expr for piece in expr.args] if expr.is_Piecewise else expr.args
    kinds = {sign_of(part) for part in parts}
    return kinds.pop() if len(kinds) == 1 else None


def _is_step(expr: sp.Expr, orders: OrderRange) -> bool:
    """Whether it is positive in some cases and 0 in the others."""
    return expr.is_Piecewise and {sign(piece.expr, orders) for piece in expr.args} == {0, 1}


def sign(expr: sp.Expr, orders: OrderRange = EITHER_SIDE) -> int | None:
    """1, 0 or -1 where the domains decide it, with p strictly inside its range."""
    return _sign(expr, orders, MAY_BE_CUSTOM.get())


@lru_cache(maxsize=4096)
def _sign(expr: sp.Expr, orders: OrderRange, custom: bool) -> int | None:
    check_deadline()
    if expr.is_number:
        return _evident_sign(expr)
    if expr.is_Symbol:
        return 1 if expr.is_nonnegative else None
    found = _by_parts(expr, lambda part: sign(part, orders))
    if found is not None or not expr.is_Add:
        return found
    if {sign(term, orders) for term in expr.args if not _is_step(term, orders)} == {1}:
        return 1
    if len(expr.free_symbols) > 2 or not is_small_fraction(expr):
        return None
    return _evident_sign(sp.factor(sp.together(expr.xreplace(_interiors(orders, custom)))))


def is_whole(exponent: sp.Expr) -> bool:
    """Whether a power with this exponent is defined for a negative base."""
    return bool(exponent.is_number and (exponent % 1).is_zero)


class Signs:
    """Decides signs within a ``Box``.

    A formula that is assumed positive is replaced by a positive symbol, so that its roots and
    powers simplify, until ``restored`` writes it back.
    """

    def __init__(self, box: Box, orders: OrderRange):
        self.box, self.orders = box, orders
        self._stand_ins: dict[sp.Dummy, sp.Expr] = {}

    def restored(self, expr: sp.Basic) -> sp.Basic:
        return substitute(expr, self._stand_ins)

    def of(self, expr: sp.Expr) -> int | None:
        """1, 0 or -1, where the domains, the hypotheses and the given numbers decide it."""
        if (direction := sign(expr, self.orders)) is not None:
            return direction
        low, high, _ = self.box.span(self.restored(expr))
        if low == high == 0:
            return 0
        if low > 0 or high < 0:
            return 1 if low > 0 else -1
        return None

    def typical_sign(self, expr: sp.Expr) -> int:
        """The sign, or else the one at typical values."""
        return self.of(expr) or (-1 if self.box.typical(self.restored(expr)) < 0 else 1)

    def _same_sign(self, expr: sp.Expr) -> sp.Expr:
        """A simpler formula with the same sign, where this one is defined and not 0."""
        if direction := sign(expr, self.orders):
            return sp.S(direction)
        if expr.is_Mul:
            return sp.Mul(*map(self._same_sign, expr.args))
        if expr.is_Pow and expr.exp.is_number:
            return self._same_sign(expr.base) if expr.exp.is_odd else sp.S.One
        return expr

    def positive(self, expr: sp.Expr) -> tuple[sp.Rel, ...]:
        """The condition that a formula is positive, unless that is certain."""
        return () if self.of(expr) == 1 else (above(self.restored(self._same_sign(expr)), 0),)

    def defined(self, expr: sp.Basic) -> Iterator[sp.Rel]:
        """What the roots and logarithms need. Solving may square them away, or never reach them."""
        for part in distinct_parts(expr):
            if isinstance(part, sp.log) or (part.is_Pow and not is_whole(part.exp)):
                yield from self.positive(part.args[0])

    def taken_positive(self, expr: sp.Expr) -> sp.Expr:
        """The same value, written so that it is evidently positive."""
        found = [(each, sign(each, self.orders)) for each in sp.Mul.make_args(expr)]
        evident = sp.Mul(*(direction * each for each, direction in found if direction))
        rest = sp.Mul(*(direction or each for each, direction in found))
        if rest == 1:
            return evident
        stand_in = sp.Dummy(positive=True)
        self._stand_ins[stand_in] = self.restored(rest)
        return evident * stand_in


class _SignChanges(Exception):
    """A sign differs between parts of the range of p."""

    def __init__(self, cells: Sequence[Range]):
        self.cells = cells


def _roots_in_p(expr: sp.Expr) -> list[sp.Expr]:
    parts = [part for each in sp.Mul.make_args(expr) for part in each.as_numer_denom()]
    curves = [each for each in parts if each.free_symbols == {p} and each.is_polynomial()]
    return [root for each in curves for root in sp.Poly(each, p).ground_roots()]


@dataclass(frozen=True)
class Scope:
    """Where the symbols may lie: at their given values, or wherever the relations hold."""

    relations: tuple[sp.Rel, ...]
    values: Mapping[str, Fraction] = field(default_factory=dict)
    _signs: dict[sp.Expr, int | None] = field(default_factory=dict, init=False)

    def range(self, symbol: sp.Symbol) -> Range:
        if symbol.name in self.values:
            return Range.point(sp.S(self.values[symbol.name]))
        return Range.of(symbol, self.relations)

    @property
    def orders(self) -> OrderRange:
        return order_range(self.range(p).relations(p))

    def _sign_throughout(self, expr: sp.Expr) -> int | None:
        """The sign, if it is evident and the same inside each range and at its closed ends."""
        symbols = list(expr.free_symbols)
        places = [[cell.inside(each) for cell in self.range(each).cut()] for each in symbols]
        signs = set()
        for count, corner in enumerate(product(*places)):
            moved = dict(zip(symbols, corner, strict=True))
            signs.add(sign(substitute(expr, moved)) if count < _MOST_CORNERS else None)
            if None in signs or len(signs) > 1:
                return None
        return signs.pop()

    def _sign_by_hypothesis(self, expr: sp.Expr) -> int | None:
        """The sign of a multiple of what a strict hypothesis says is positive."""
        strict = (each for each in self.relations if each.rel_op in ("<", ">"))
        gaps = (each.gts - each.lts for each in strict if each.free_symbols <= expr.free_symbols)
        ratios = (expr / gap for gap in gaps if sp.count_ops(gap) <= _MAX_OPERATIONS)
        return next(filter(None, (self._sign_throughout(sp.cancel(each)) for each in ratios)), None)

    def _known_sign(self, expr: sp.Expr) -> int | None:
        """By the signs of its parts. Only a short formula is looked at as a whole."""
        if expr not in self._signs:
            found = None if expr.is_number else _by_parts(expr, self._known_sign)
            if expr.is_Add and (power := 1 - expr).is_Pow and self._known_sign(power.base) == 1:
                found = self._known_sign(-power.exp * sp.log(power.base))
            if found is None and (expr.is_number or sp.count_ops(expr) <= _MAX_OPERATIONS):
                found = self._sign_throughout(expr)
                found = self._sign_by_hypothesis(expr) if found is None else found
            self._signs[expr] = found
        return self._signs[expr]

    def sign(self, expr: sp.Expr) -> int | None:
        """1, 0 or -1, or None where it is not known. Call it only under ``by_order``."""
        if (found := self._known_sign(expr)) is not None:
            return found
        if expr.has(p) and len(cells := self.range(p).cut(_roots_in_p(expr))) > 1:
            raise _SignChanges(cells)
        return None

    def decided(self, expr: sp.Expr) -> int:
        """The same, or an error that says which case is needed."""
        if (found := self.sign(expr)) is not None:
            return found
        if (unknown := [e for e in sp.Mul.make_args(expr) if not self.sign(e)]) and expr.is_Mul:
            expr = sp.Mul(*unknown)
        shown = format_formula(with_shorthand(expr))
        raise InputError(
            f"the answer depends on the sign of {shown}; pick a case, as in "
            f'where("{shown} > 0"), or give values'
        )

    def by_order(self, work: Callable[[Scope], _Result]) -> list[tuple[Range, _Result]]:
        """Run ``work``, splitting the range of p wherever a sign turns out to depend on it."""
        try:
            return [(self.range(p), work(self))]
        except _SignChanges as found:
            parts = (replace(self, relations=self.relations + c.relations(p)) for c in found.cells)
            return [each for part in parts for each in part.by_order(work)]
