"""The range that hypotheses leave to a symbol."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from boundcalc.base.quantities import declaration
from boundcalc.engine.cases import SpecialisedCase
from boundcalc.engine.symbolic.building import substitute
from boundcalc.engine.symbolic.size_limits import MAY_BE_CUSTOM
from theorems.records import above, at_least, at_most, below, equal
from theorems.symbols import p


class Range(NamedTuple):
    low: sp.Expr
    high: sp.Expr
    low_closed: bool = False
    high_closed: bool = False

    @classmethod
    def of(cls, symbol: sp.Symbol, relations: Iterable[sp.Basic]) -> Range:
        """The symbol's domain, narrowed by those of the relations that compare it with a number."""
        declared = declaration(symbol.name, MAY_BE_CUSTOM.get())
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

    def inside(self, symbol: sp.Symbol) -> sp.Expr:
        """The symbol as a function of a positive one, so that signs become evident.

        It runs through the interior of the range. On the whole line it is the symbol itself.
        """
        t = sp.Dummy(positive=True)
        if self.low.is_finite and self.high.is_finite:
            return self.low if self.low == self.high else (self.low * t + self.high) / (1 + t)
        if self.low.is_finite:
            return self.low + t
        return self.high - t if self.high.is_finite else symbol


def orders_covered(spec: SpecialisedCase) -> Range:
    return Range.of(p, (*spec.case.when, *spec.statement.hypotheses))


def merge_ranges(ranges: Iterable[Range]) -> list[Range]:
    """Ranges that do not overlap, with those that touch made one."""
    found: list[Range] = []
    for each in sorted(set(ranges)):
        if found and found[-1].high == each.low and (found[-1].high_closed or each.low_closed):
            found[-1] = found[-1]._replace(high=each.high, high_closed=each.high_closed)
        else:
            found.append(each)
    return found


def merge_by_result(results: Iterable[tuple[Range, sp.Expr]]) -> list[tuple[Range, sp.Expr]]:
    """Merge neighbouring ranges that share a result. Where a range is one p, substitute it."""
    ranges: dict[sp.Expr, list[Range]] = {}
    for cell, result in results:
        ranges.setdefault(result, []).append(cell)
    return [
        (cell, substitute(result, {p: cell.low}) if cell.low == cell.high else result)
        for result, cells in ranges.items()
        for cell in merge_ranges(cells)
    ]
