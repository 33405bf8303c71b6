"""Splitting a formula that switches on p into one formula for each range of p."""

from __future__ import annotations

from functools import lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple

import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.solve.symbolic.budget import distinct_parts
from boundcalc.solve.symbolic.building import built
from theorems.records import ANY_ORDER, BELOW_TWO, above, at_least, at_most, below, equal, orders_in
from theorems.symbols import p


class _Cell(NamedTuple):
    """One value of p, or the open interval between two."""

    low: sp.Expr
    high: sp.Expr

    @property
    def inside(self) -> sp.Expr:
        return self.low + 1 if self.high is sp.oo else (self.low + self.high) / 2


class CasesOfP(NamedTuple):
    covered: tuple[sp.Rel, ...]  # where the formula has a case at all
    cases: list[tuple[tuple[sp.Rel, ...], sp.Basic]]


def _is_range(condition: sp.Basic) -> bool:
    if isinstance(condition, sp.And | sp.Or):
        return all(map(_is_range, condition.args))
    if condition.is_Relational:
        return p in condition.args and any(side.is_Rational for side in condition.args)
    return condition is sp.true


def _switches(expr: sp.Basic) -> list[sp.Basic]:
    """The ranges of p between which a node chooses. A constant such as c(p) stays whole."""
    if isinstance(expr, sp.Piecewise) and expr.free_symbols != {p}:
        ranges = [piece.cond for piece in expr.args]
        return ranges if all(map(_is_range, ranges)) else []
    if isinstance(expr, sp.Or):
        return [each for case in expr.args for each in sp.And.make_args(case) if _is_range(each)]
    return []


@lru_cache(maxsize=1024)
def _chosen(expr: sp.Basic, order: sp.Expr) -> sp.Basic | None:
    """The formula that applies at one value of p, if any does."""
    met = {each: bool(each.subs(p, order)) for each in _switches(expr)}
    if met and isinstance(expr, sp.Piecewise):
        return next((_chosen(part, order) for part, when in expr.args if met[when]), None)
    if met:
        cases = [sp.And.make_args(case) for case in expr.args]
        left = [set(case) - set(met) for case in cases if all(met.get(c, True) for c in case)]
        return sp.Or(*(sp.And(*case, evaluate=False) for case in left)) if left else None
    parts = [_chosen(each, order) for each in expr.args]
    if None in parts:
        return None
    if parts == list(expr.args):
        return expr
    return expr.func(*parts, evaluate=False) if expr.is_Relational else built(expr.func, *parts)


def _range(first: _Cell, last: _Cell) -> tuple[sp.Rel, ...]:
    if first.low == last.high:
        return (equal(p, first.low),)
    lower = (at_least if first.low == first.high else above)(p, first.low)
    upper = (at_most if last.low == last.high else below)(p, last.high)
    return tuple(each for each in (lower, upper) if each not in (ANY_ORDER, below(p, sp.oo)))


def split(expr: sp.Basic) -> CasesOfP:
    """The formula's cases. One that does not switch on p has a single case, for every p."""
    switches = [each for part in distinct_parts(expr) for each in _switches(part)]
    if not switches:
        return CasesOfP((), [((), expr)])
    cuts = sorted({sp.S(2), *(c for each in switches for c in each.atoms(sp.Rational) if c > 1)})
    cells = []
    for low, high in pairwise([sp.S.One, *cuts, sp.oo]):
        cells += [_Cell(low, low), _Cell(low, high)]
    runs = [
        (part, list(run)) for part, run in groupby(cells[1:], lambda c: _chosen(expr, c.inside))
    ]
    if runs[0][1][-1] == _Cell(2, 2):  # p = 2 stays a case of its own
        runs[:1] = [(runs[0][0], runs[0][1][:-1]), (runs[0][0], runs[0][1][-1:])]
    places = [place for place, (part, _) in enumerate(runs) if part is not None]
    if not places or len(places) <= places[-1] - places[0]:
        raise InputError("the cases of the formula must cover one unbroken range of p")
    defined = [runs[place] for place in places]
    covered = _range(defined[0][1][0], defined[-1][1][-1])
    if len({_chosen(expr, cell.inside) for cell in cells[1:] if cell.inside <= 2}) > 1:
        covered = covered or (ANY_ORDER,)  # it has a case of its own below 2
    cases = [(_range(run[0], run[-1]), part) for part, run in defined]
    # As in the catalogue, p = 2 and then p < 2 come last.
    cases.sort(key=lambda case: (orders_in(case[0]) == BELOW_TWO, case[0] == (equal(p, 2),)))
    return CasesOfP(covered, cases)
