"""The limit of a statement's value, under its hypotheses."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.typedefs import Exact
from boundcalc.engine.cases import SpecialisedCase
from boundcalc.engine.symbolic.building import substitute, with_tuning
from boundcalc.engine.symbolic.given_numbers import with_numbers
from boundcalc.engine.symbolic.growth import Trend, UnknownGrowth, without_zeros
from boundcalc.engine.symbolic.ranges import Range, merge_by_result
from boundcalc.engine.symbolic.signs import Scope
from boundcalc.engine.symbolic.simplification import simplify
from theorems.symbols import p

_MAX_OPERATIONS = 60  # in a formula that is left to sympy, which nothing can interrupt


def _by_growth(expr: sp.Expr, trend: Trend) -> sp.Expr:
    lasting = [each for each in map(trend.of, trend.terms(expr)) if trend.compare(each) >= 0]
    if all(trend.compare(each) == 0 for each in lasting):
        return simplify(sp.Add(*(each.scale for each in lasting)), trend.scope.orders)
    if sign := trend.scope.decided(trend.of_sum(expr, lasting).scale):
        return sign * sp.oo
    raise trend.unknown(expr)


def _suits_sympy(part: sp.Basic, trend: Trend) -> bool:
    """Whether a subexpression is smooth, and has no exponent whose sign sympy would guess."""
    if isinstance(part, sp.Min | sp.Max | sp.ceiling | sp.floor | sp.Piecewise | sp.Abs):
        return False
    if isinstance(part, sp.exp):
        return part.exp.free_symbols == {trend.symbol} or bool(part.exp.is_negative)
    if not part.is_Pow or part.exp.is_number or part.free_symbols == {trend.symbol}:
        return True
    return not part.exp.has(trend.symbol) and trend.compare(trend.of(part.base)) == 0


def _by_sympy(expr: sp.Expr, trend: Trend) -> sp.Expr | None:
    moving = (each for each in sp.preorder_traversal(expr) if each.has(trend.symbol))
    if sp.count_ops(expr) > _MAX_OPERATIONS or not all(
        _suits_sympy(each, trend) for each in moving
    ):
        return None
    try:
        found = sp.limit(expr, trend.symbol, sp.oo if trend.direction == 1 else 0)
    except (NotImplementedError, sp.PoleError):
        return None
    signs = {each: sp.S(trend.scope.decided(each.args[0])) for each in found.atoms(sp.sign)}
    found = found.xreplace(signs)
    return None if found.has(sp.Limit, sp.AccumBounds, sp.nan, sp.zoo) else found


def _limit(expr: sp.Expr, symbol: sp.Symbol, direction: int, scope: Scope) -> sp.Expr:
    trend = Trend(symbol, direction, scope, strict=True)
    with suppress(UnknownGrowth):
        return _by_growth(without_zeros(expr, scope.values), trend)
    known = {each: scope.range(each) for each in expr.free_symbols - {symbol}}
    points = {each: at.low for each, at in known.items() if at.low == at.high}
    with suppress(UnknownGrowth):
        if (found := _by_sympy(substitute(trend.eventual_case(expr), points), trend)) is not None:
            return found
    raise InputError(
        f"no limit was found: the formula's growth in {symbol.name} is not a power times a power "
        "of a logarithm; evaluate it at numbers instead"
    )


def _side(ranges: Sequence[Range], point: sp.Expr) -> tuple[int, list[bool]]:
    """1 to come from above the point and -1 from below, with the ranges that lie on that side."""
    from_above = [bool(each.low <= point < each.high) for each in ranges]
    from_below = [bool(each.low < point <= each.high) for each in ranges]
    return (1, from_above) if any(from_above) else (-1, from_below)


def limit(
    specs: Sequence[SpecialisedCase],
    values: Exact,
    symbol: sp.Symbol,
    point: sp.Expr,
    factor: sp.Expr,
) -> sp.Expr:
    """The limit of the factor times the value. It has cases if it depends on the range of p."""
    scopes = [Scope((*spec.case.when, *spec.statement.hypotheses), values) for spec in specs]
    side, reached = _side([scope.range(symbol) for scope in scopes], point)
    if not any(reached):
        raise InputError(
            f"{symbol} cannot tend to {point} within the hypotheses; choose another end"
        )
    t = sp.Dummy(symbol.name, positive=True)
    path, direction = (-side * t, 1) if point.is_infinite else (point + side * t, -1)
    results = []
    for spec, scope, is_reached in zip(specs, scopes, reached, strict=True):
        if is_reached:
            value = substitute(
                with_tuning(factor * sp.Add(*spec.terms.values()), spec.tuning), {symbol: path}
            )
            results += scope.by_order(partial(_limit, value, t, direction))
    pieces = [(with_numbers(value, values), cell) for cell, value in merge_by_result(results)]
    if len({value for value, _ in pieces}) == 1:
        return pieces[0][0]
    return sp.Piecewise(*((v, sp.And(*cell.relations(p))) for v, cell in pieces), evaluate=False)
