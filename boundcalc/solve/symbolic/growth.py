"""The part of a formula that leads as N grows, or as delta or eps shrinks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.printing import shortened, text
from boundcalc.solve.symbolic.building import built
from boundcalc.solve.symbolic.simplification import sign, simplify, spread, tidy_exponent
from theorems.symbols import N, delta, eps

TRENDS = {N: "N grows", delta: "delta shrinks", eps: "eps shrinks"}


class _Growth(NamedTuple):
    """``part`` grows as t^power log(t)^log, where t is the symbol or its inverse."""

    part: sp.Expr
    power: sp.Expr = sp.S.Zero
    log: sp.Expr = sp.S.Zero

    def against(self, other: _Growth) -> int | None:
        """1 if it outgrows the other, -1 if it is outgrown, and 0 if they grow alike."""
        if -sp.oo in (self.power, other.power):
            return int(other.power == -sp.oo) - int(self.power == -sp.oo)
        gap = sign(tidy_exponent(self.power - other.power))
        return sign(tidy_exponent(self.log - other.log)) if gap == 0 else gap


_CONSTANT = _Growth(sp.S.One)
_SLOWLY = sp.Rational(1, 10**30)  # log(log(t)) ranks as a power of log(t) below any that is in use


def _unknown(expr: sp.Expr, symbol: sp.Symbol) -> InputError:
    return InputError(
        f"the growth of {text(shortened(expr))} in {symbol} is not a power times a power of a "
        "logarithm; evaluate it at numbers instead"
    )


def _foremost(parts: Sequence[_Growth]) -> list[_Growth]:
    return [each for each in parts if all(other.against(each) != 1 for other in parts)]


def _of_several(expr: sp.Expr, symbol: sp.Symbol) -> _Growth:
    """A sum or a maximum grows as its foremost parts do, and a minimum as its hindmost."""
    parts = [_growth(each, symbol) for each in expr.args]
    if isinstance(expr, sp.Min):
        kept = [each for each in parts if all(each.against(other) != 1 for other in parts)]
    else:
        kept = _foremost(parts)
    may_cancel = expr.is_Add and len(kept) > 1 and len({sign(each.part) for each in kept}) > 1
    if may_cancel or any(each.against(kept[0]) != 0 for each in kept):
        raise _unknown(expr, symbol)
    return kept[0]._replace(part=built(expr.func, *(each.part for each in kept)))


def _of_function(expr: sp.Expr, symbol: sp.Symbol) -> _Growth:
    inner = _growth(expr.args[0], symbol)
    trend = inner.against(_CONSTANT)
    if isinstance(expr, sp.exp) and trend == -1:
        return _CONSTANT
    if isinstance(expr, sp.exp) and sign(inner.power) == 1 and sign(inner.part) == -1:
        return _Growth(expr, -sp.oo)
    if isinstance(expr, sp.log) and sign(inner.power):
        return _Growth(sp.log(inner.part), log=sp.S.One)
    if isinstance(expr, sp.log) and trend == 0 and inner.part != 1:
        return _Growth(sp.log(inner.part))
    if isinstance(expr, sp.ceiling | sp.floor) and trend == 1:
        return inner
    if isinstance(expr, sp.ceiling) and trend == -1 and sign(inner.part) == 1:
        return _CONSTANT
    if isinstance(expr, sp.log) and inner.power == 0 and trend == 1:
        return _Growth(sp.log(inner.part), log=_SLOWLY)
    raise _unknown(expr, symbol)


def _growth(expr: sp.Expr, symbol: sp.Symbol) -> _Growth:
    if not expr.has(symbol):
        return _Growth(expr)
    if expr == symbol:
        return _Growth(expr, sp.S(1 if symbol == N else -1))
    if expr.is_Mul:
        parts, powers, logs = zip(*(_growth(each, symbol) for each in expr.args), strict=True)
        return _Growth(sp.Mul(*parts), sp.Add(*powers), sp.Add(*logs))
    if expr.is_Pow and not expr.exp.has(symbol):
        base = _growth(expr.base, symbol)
        if base.power != -sp.oo or sign(expr.exp) == 1:
            power = base.power if base.power == -sp.oo else base.power * expr.exp
            return _Growth(built(sp.Pow, base.part, expr.exp), power, base.log * expr.exp)
    elif expr.is_Pow and not expr.base.has(symbol):
        return _of_function(sp.exp(expr.exp * sp.log(expr.base), evaluate=False), symbol)
    elif isinstance(expr, sp.Add | sp.Min | sp.Max):
        return _of_several(expr, symbol)
    elif len(expr.args) == 1:
        return _of_function(expr, symbol)
    raise _unknown(expr, symbol)


def leading(expr: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """The terms that no other outgrows. With p free, that may leave several orders."""
    terms = sp.Add.make_args(simplify(sp.Add(*spread(expr, symbol))))
    kept = _foremost([_growth(term, symbol) for term in terms])
    found = simplify(sp.Add(*(each.part for each in kept)))
    if found == 0:
        raise _unknown(expr, symbol)
    return found
