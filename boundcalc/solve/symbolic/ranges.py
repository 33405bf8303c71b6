"""The range that hypotheses leave to each symbol, and the signs that follow from it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise, product
from typing import NamedTuple, TypeVar

import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.printing import shortened, text
from boundcalc.base.quantities import declaration
from boundcalc.solve.forms import Form
from boundcalc.solve.symbolic.building import rebuilt
from boundcalc.solve.symbolic.simplification import sign
from theorems.records import Orders, above, at_least, at_most, below, equal, orders_in
from theorems.symbols import p

_Result = TypeVar("_Result")
_MOST_CORNERS = 64
_MOST_STEPS = 40  # in a formula that counts as short


class Range(NamedTuple):
    low: sp.Expr
    high: sp.Expr
    low_closed: bool = False
    high_closed: bool = False

    @classmethod
    def of(cls, symbol: sp.Symbol, relations: Iterable[sp.Basic]) -> Range:
        """The symbol's domain, narrowed by those of the relations that compare it with a number."""
        declared = declaration(symbol.name)
        lows = [(-sp.oo if declared.low is None else sp.S(declared.low), not declared.low_closed)]
        highs = [(sp.oo if declared.high is None else sp.S(declared.high), False)]
        for each in relations:
            if not each.is_Relational or symbol not in each.args or each.rel_op == "!=":
                continue
            each = each if each.lhs == symbol else each.reversed
            if each.rhs.is_Number and each.rel_op[0] != "<":
                lows.append((each.rhs, each.rel_op == ">"))
            if each.rhs.is_Number and each.rel_op[0] != ">":
                highs.append((each.rhs, each.rel_op != "<"))
        (low, low_open), (high, high_closed) = max(lows), min(highs)
        return cls(low, high, not low_open, high_closed)

    @classmethod
    def point(cls, value: sp.Expr) -> Range:
        return cls(value, value, True, True)

    @property
    def is_empty(self) -> bool:
        touching = self.low == self.high and self.low_closed and self.high_closed
        return bool(self.low >= self.high) and not touching

    def relations(self, symbol: sp.Symbol) -> tuple[sp.Rel, ...]:
        if self.low == self.high:
            return (equal(symbol, self.low),)
        lower = (at_least if self.low_closed else above)(symbol, self.low)
        upper = (at_most if self.high_closed else below)(symbol, self.high)
        return tuple(each for each in (lower, upper) if each.rhs.is_finite)

    def cut(self, points: Iterable[sp.Expr] = ()) -> list[Range]:
        """As open intervals and single points: its closed ends, and these points inside it."""
        inner = sorted({each for each in points if self.low < each < self.high})
        ends = [self.low] * self.low_closed + [self.high] * self.high_closed
        spans = [Range(*pair) for pair in pairwise([self.low, *inner, self.high])]
        cells = [*map(Range.point, {*inner, *ends}), *spans]
        return sorted(each for each in cells if not each.is_empty)

    def inside(self) -> sp.Expr | None:
        """A formula in a positive symbol that runs through the interior, unless that is all."""
        t = sp.Dummy(positive=True)
        if self.low.is_finite and self.high.is_finite:
            return self.low if self.low == self.high else (self.low * t + self.high) / (1 + t)
        return (
            self.low + t if self.low.is_finite else self.high - t if self.high.is_finite else None
        )


def orders_covered(form: Form) -> Range:
    return Range.of(p, (*form.case.when, *form.statement.hypotheses))


def united(ranges: Iterable[Range]) -> list[Range]:
    """Ranges that do not overlap, with those that touch made one."""
    found: list[Range] = []
    for each in sorted(set(ranges)):
        if found and found[-1].high == each.low and (found[-1].high_closed or each.low_closed):
            found[-1] = found[-1]._replace(high=each.high, high_closed=each.high_closed)
        else:
            found.append(each)
    return found


class _Turns(Exception):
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
    def orders(self) -> Orders:
        return orders_in(self.range(p).relations(p))

    def _throughout(self, expr: sp.Expr) -> int | None:
        """The sign, if it is evident and the same inside each range and at its closed ends."""
        symbols = list(expr.free_symbols)
        places = [[cell.inside() for cell in self.range(each).cut()] for each in symbols]
        signs = set()
        for count, corner in enumerate(product(*places)):
            moved = {
                s: value for s, value in zip(symbols, corner, strict=True) if value is not None
            }
            signs.add(sign(rebuilt(expr, moved)) if count < _MOST_CORNERS else None)
            if None in signs or len(signs) > 1:
                return None
        return signs.pop()

    def _stated(self, expr: sp.Expr) -> int | None:
        """The sign of a multiple of what a strict hypothesis says is positive."""
        strict = (each for each in self.relations if each.rel_op in ("<", ">"))
        gaps = (each.gts - each.lts for each in strict if each.free_symbols <= expr.free_symbols)
        ratios = (expr / gap for gap in gaps if sp.count_ops(gap) <= _MOST_STEPS)
        return next(filter(None, (self._throughout(sp.cancel(each)) for each in ratios)), None)

    def _by_parts(self, expr: sp.Expr) -> int | None:
        if isinstance(expr, sp.log):
            return self._known(expr.args[0] - 1)
        if expr.is_Add and (power := 1 - expr).is_Pow and self._known(power.base) == 1:
            return self._known(-power.exp * sp.log(power.base))
        signs = [self._known(each) for each in expr.args[: 1 if expr.is_Pow else None]]
        if expr.is_Mul and all(signs):
            return (-1) ** signs.count(-1)
        rising = sp.Add | sp.Min | sp.Max | sp.erf | sp.erfinv
        if isinstance(expr, rising) or (isinstance(expr, sp.Pow | sp.ceiling) and signs == [1]):
            return signs[0] if len(set(signs)) == 1 else None
        return None

    def _known(self, expr: sp.Expr) -> int | None:
        """By the signs of its parts. Only a short formula is looked at as a whole."""
        if expr not in self._signs:
            found = None if expr.is_Piecewise or expr.is_number else self._by_parts(expr)
            if found is None and (expr.is_number or sp.count_ops(expr) <= _MOST_STEPS):
                found = self._throughout(expr)
                found = self._stated(expr) if found is None else found
            self._signs[expr] = found
        return self._signs[expr]

    def sign(self, expr: sp.Expr) -> int | None:
        """1, 0 or -1, or None where it is not known. Call it only under ``by_order``."""
        if (found := self._known(expr)) is not None:
            return found
        if expr.has(p) and len(cells := self.range(p).cut(_roots_in_p(expr))) > 1:
            raise _Turns(cells)
        return None

    def decided(self, expr: sp.Expr) -> int:
        """The same, or an error that says which case is needed."""
        if (found := self.sign(expr)) is not None:
            return found
        if (unknown := [e for e in sp.Mul.make_args(expr) if not self.sign(e)]) and expr.is_Mul:
            expr = sp.Mul(*unknown)
        shown = text(shortened(expr))
        raise InputError(
            f"the answer depends on the sign of {shown}; pick a case, as in "
            f'where("{shown} > 0"), or give values'
        )

    def by_order(self, work: Callable[[Scope], _Result]) -> list[tuple[Range, _Result]]:
        """The work's result on each part of the range of p that its signs call for."""
        try:
            return [(self.range(p), work(self))]
        except _Turns as turns:
            parts = (replace(self, relations=self.relations + c.relations(p)) for c in turns.cells)
            return [each for part in parts for each in part.by_order(work)]


def gathered(results: Iterable[tuple[Range, sp.Expr]]) -> list[tuple[Range, sp.Expr]]:
    """With one range for neighbours that share a result, and with a single p written in."""
    ranges: dict[sp.Expr, list[Range]] = {}
    for cell, result in results:
        ranges.setdefault(result, []).append(cell)
    return [
        (cell, rebuilt(result, {p: cell.low}) if cell.low == cell.high else result)
        for result, cells in ranges.items()
        for cell in united(cells)
    ]
