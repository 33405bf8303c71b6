"""Splitting a formula that switches on p into one formula for each range of p."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.engine.symbolic.building import build_node
from boundcalc.engine.symbolic.ranges import Range, merge_ranges
from boundcalc.engine.symbolic.size_limits import distinct_parts
from theorems.records import ANY_ORDER, BELOW_TWO, equal, order_range
from theorems.symbols import p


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
def _at_order(expr: sp.Basic, order: sp.Expr) -> sp.Basic | None:
    """The formula that applies at one value of p, if any does."""
    met = {each: bool(each.subs(p, order)) for each in _switches(expr)}
    if met and isinstance(expr, sp.Piecewise):
        return next((_at_order(part, order) for part, when in expr.args if met[when]), None)
    if met:
        cases = [sp.And.make_args(case) for case in expr.args]
        left = [set(case) - set(met) for case in cases if all(met.get(c, True) for c in case)]
        return sp.Or(*(sp.And(*case, evaluate=False) for case in left)) if left else None
    parts = [_at_order(each, order) for each in expr.args]
    if None in parts:
        return None
    if parts == list(expr.args):
        return expr
    return (
        expr.func(*parts, evaluate=False) if expr.is_Relational else build_node(expr.func, *parts)
    )


def _inside(cell: Range) -> sp.Expr:
    return cell.low + 1 if cell.high is sp.oo else (cell.low + cell.high) / 2


def _as_relations(cells: Iterable[Range]) -> tuple[sp.Rel, ...]:
    """The union of neighbouring ranges, as inequalities on p."""
    [whole] = merge_ranges(cells)
    return tuple(each for each in whole.relations(p) if each != ANY_ORDER)


def split(expr: sp.Basic) -> CasesOfP:
    """The formula's cases. One that does not switch on p has a single case, for every p."""
    switches = [each for part in distinct_parts(expr) for each in _switches(part)]
    if not switches:
        return CasesOfP((), [((), expr)])
    cuts = {sp.S(2), *(cut for each in switches for cut in each.atoms(sp.Rational))}
    parts = {cell: _at_order(expr, _inside(cell)) for cell in Range.of(p, ()).cut(cuts)}
    defined = [cell for cell, part in parts.items() if part is not None]
    if len(merge_ranges(defined)) != 1:
        raise InputError("the cases of the formula must cover one unbroken range of p")
    covered = _as_relations(defined)
    if len({part for cell, part in parts.items() if cell.high <= 2}) > 1:
        covered = covered or (ANY_ORDER,)  # it has a case of its own below 2
    runs = [list(run) for _, run in groupby(defined, parts.get)]
    if runs[0][0].low == 1 and runs[0][-1] == Range.point(2):  # p = 2 stays a case of its own
        runs.insert(1, [runs[0].pop()])
    cases = [(_as_relations(run), parts[run[0]]) for run in runs]
    # As in the catalogue, p = 2 and then p < 2 come last.
    cases.sort(key=lambda case: (order_range(case[0]) == BELOW_TWO, case[0] == (equal(p, 2),)))
    return CasesOfP(covered, cases)
