"""How a formula behaves as one symbol grows without limit, or shrinks to 0.

Each subexpression gets a ``Growth``, from the leaves up. A product adds the exponents, and a sum
keeps its fastest terms. Unlike ``sympy.limit``, this never guesses the sign of an exponent in p.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.printing import format_formula, with_shorthand
from boundcalc.base.typedefs import Exact
from boundcalc.engine.symbolic.building import build_node, substitute
from boundcalc.engine.symbolic.signs import Scope
from boundcalc.engine.symbolic.simplification import expand_in, simplify, tidy_exponent
from theorems.symbols import N, delta, eps

TRENDS = {N: "N grows", delta: "delta shrinks", eps: "eps shrinks"}


class Growth(NamedTuple):
    """``part`` leads, and behaves as scale t^power log(t)^log, where t grows.

    An infinite power stands for an exponential, of whose scale only the sign counts.
    """

    part: sp.Expr
    scale: sp.Expr
    power: sp.Expr = sp.S.Zero
    log: sp.Expr = sp.S.Zero


class UnknownGrowth(InputError):
    """A part of a formula is not a power times a power of a logarithm."""


_CONSTANT = Growth(sp.S.One, sp.S.One)
_LOG_LOG = sp.Rational(1, 10**30)  # log(log(t)) ranks as a power of log(t) below any that is in use


def _exponent_gaps(first: Growth, second: Growth) -> list[sp.Expr]:
    """Formulas whose first sign that is not 0 says whether the first outgrows the second."""
    if first.power.is_infinite or second.power.is_infinite:
        ranks = [sp.sign(e.power) if e.power.is_infinite else sp.S.Zero for e in (first, second)]
        return [ranks[0] - ranks[1]]
    return [tidy_exponent(first.power - second.power), tidy_exponent(first.log - second.log)]


@dataclass(frozen=True)
class Trend:
    """The symbol grows if ``direction`` is 1, and shrinks to 0 if it is -1.

    Unless it is ``strict``, a factor that can vanish only by chance is taken not to.
    """

    symbol: sp.Symbol
    direction: int
    scope: Scope
    strict: bool = False

    def unknown(self, expr: sp.Expr) -> UnknownGrowth:
        return UnknownGrowth(
            f"the growth of {format_formula(with_shorthand(expr))} in {self.symbol.name} "
            "is not a power times a "
            "power of a logarithm; evaluate it at numbers instead"
        )

    def compare(self, first: Growth, second: Growth = _CONSTANT) -> int:
        """1 if the first outgrows the second, -1 if it is outgrown, and 0 if they grow alike."""
        return next(filter(None, map(self.scope.decided, _exponent_gaps(first, second))), 0)

    def surely_outgrows(self, first: Growth, second: Growth) -> bool:
        signs = map(self.scope.sign, _exponent_gaps(first, second))
        return next((each for each in signs if each != 0), 0) == 1

    def terms(self, expr: sp.Expr) -> list[sp.Expr]:
        """The formula multiplied out, with like terms merged."""
        merged = simplify(
            sp.Add(*expand_in(self.eventual_case(expr), self.symbol)), self.scope.orders
        )
        return list(sp.Add.make_args(merged))

    def eventual_case(self, expr: sp.Expr) -> sp.Expr:
        """Replace each Piecewise that switches on the symbol by the case that holds in the end."""
        switching = [
            e for e in expr.atoms(sp.Piecewise) if any(c.has(self.symbol) for _, c in e.args)
        ]
        chosen = {
            e: next((v for v, when in e.args if self._holds(when)), sp.nan) for e in switching
        }
        return self.eventual_case(substitute(expr, chosen)) if chosen else expr

    def _holds(self, condition: sp.Basic) -> bool:
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(map(self._holds, condition.args))
        if not condition.is_Relational:
            return bool(condition)
        sign = self.scope.decided(self.of(condition.lhs - condition.rhs).scale)
        return bool(condition.func(sign, 0))

    def of(self, expr: sp.Expr) -> Growth:
        if not expr.has(self.symbol):
            return Growth(expr, expr, -sp.oo if expr == 0 else sp.S.Zero)
        if expr == self.symbol:
            return Growth(expr, sp.S.One, sp.S(self.direction))
        if expr.is_Mul:
            parts, scales, powers, logs = zip(*map(self.of, expr.args), strict=True)
            if not {sp.oo, -sp.oo} <= set(powers):
                power = next((each for each in powers if each.is_infinite), sp.Add(*powers))
                return Growth(sp.Mul(*parts), sp.Mul(*scales), power, sp.Add(*logs))
        elif expr.is_Pow and expr.exp.has(self.symbol):
            return self._of_exponential(expr, expr.exp * sp.log(expr.base))
        elif expr.is_Pow:
            return self._of_power(expr)
        elif expr.is_Add:
            return self._near_one(expr) or self.of_sum(expr, [self.of(each) for each in expr.args])
        elif isinstance(expr, sp.Min | sp.Max):
            return self._of_extreme(expr)
        elif isinstance(expr, sp.exp):
            return self._of_exponential(expr, expr.args[0])
        elif len(expr.args) == 1:
            return self._of_function(expr)
        raise self.unknown(expr)

    def _near_one(self, expr: sp.Add) -> Growth | None:
        """A power that tends to 1, less 1, behaves as its logarithm."""
        constant, rest = expr.as_coeff_Add()
        power = -rest / constant if constant else rest
        if constant and isinstance(power, sp.Pow | sp.exp) and self.of(power)[1:] == _CONSTANT[1:]:
            return self.of(-constant * power.exp * sp.log(power.base))
        return None

    def of_sum(self, expr: sp.Expr, parts: Sequence[Growth]) -> Growth:
        """A sum grows as its fastest terms do, unless they cancel."""
        kept = [e for e in parts if not any(self.surely_outgrows(other, e) for other in parts)]
        for each in kept:
            self.compare(each, kept[0])  # refuses parts whose order is not known
        scale = simplify(sp.Add(*(each.scale for each in kept)), self.scope.orders)
        exponential = len(kept) > 1 and kept[0].power.is_infinite
        if scale == 0 or (exponential and len({self.scope.sign(e.scale) for e in kept}) > 1):
            raise self.unknown(expr)
        return kept[0]._replace(part=sp.Add(*(each.part for each in kept)), scale=scale)

    def _of_extreme(self, expr: sp.Expr) -> Growth:
        wanted = 1 if isinstance(expr, sp.Max) else -1

        def beats(first: Growth, second: Growth) -> bool:
            order = self.compare(first, second)
            larger = first if order == 1 else second
            return bool(order) and order * self.scope.decided(larger.scale) == wanted

        parts = [self.of(each) for each in expr.args]
        kept = [each for each in parts if not any(beats(other, each) for other in parts)]
        if len(kept) == 1:
            return kept[0]
        part, scale = (build_node(expr.func, *each) for each in list(zip(*kept, strict=True))[:2])
        return kept[0]._replace(part=part, scale=scale)

    def _require_nonzero(self, expr: sp.Expr, growth: Growth) -> None:
        if self.strict and self.scope.decided(growth.scale) == 0:
            raise self.unknown(expr)

    def _of_power(self, expr: sp.Pow) -> Growth:
        base, exponent = self.of(expr.base), expr.exp
        if self.scope.sign(exponent) != 1:
            self._require_nonzero(expr, base)
        part, scale = (build_node(sp.Pow, each, exponent) for each in base[:2])
        if not base.power.is_infinite:
            return Growth(part, scale, base.power * exponent, base.log * exponent)
        sign = self.scope.decided(exponent)
        return Growth(part, scale, base.power * sign) if sign else _CONSTANT

    def _of_exponential(self, expr: sp.Expr, exponent: sp.Expr) -> Growth:
        inner = self.of(exponent)
        if (trend := self.compare(inner)) < 1:
            value = build_node(sp.exp, inner.scale) if trend == 0 else sp.S.One
            return Growth(value, value)
        if self.scope.decided(inner.power) == 1 and (sign := self.scope.decided(inner.scale)):
            return Growth(expr, sp.S.One, sign * sp.oo)
        raise self.unknown(expr)

    def _of_function(self, expr: sp.Expr) -> Growth:
        inner = self.of(expr.args[0])
        trend = self.compare(inner)
        if isinstance(expr, sp.log) and not inner.power.is_infinite:
            self._require_nonzero(expr, inner)
            if trend == 0 and inner.scale == 1:
                return self.of(expr.args[0] - 1)
            if trend == 0:
                return Growth(sp.log(inner.part), sp.log(inner.scale))
            if self.scope.decided(inner.power):
                return Growth(sp.log(inner.part), inner.power, log=sp.S.One)
            if abs(inner.log) != _LOG_LOG:
                return Growth(sp.log(inner.part), inner.log, log=_LOG_LOG)
        if isinstance(expr, sp.Abs):
            return inner._replace(part=abs(inner.part), scale=abs(inner.scale))
        if isinstance(expr, sp.ceiling | sp.floor) and trend == 1:
            return inner
        if isinstance(expr, sp.ceiling | sp.floor) and trend == -1:
            return self.of(expr.func(sp.Rational(self.scope.decided(inner.scale), 2)))
        raise self.unknown(expr)


def without_zeros(expr: sp.Expr, values: Exact) -> sp.Expr:
    """Drop the parts that the given values make 0, so that none is taken to lead."""
    return substitute(expr, {s: sp.S.Zero for s in expr.free_symbols if values.get(s.name) == 0})


def leading(expr: sp.Expr, symbol: sp.Symbol, scope: Scope) -> sp.Expr:
    """The terms that no other outgrows. Where a free symbol decides, that leaves several orders."""
    trend = Trend(symbol, 1 if symbol == N else -1, scope)
    parts = [trend.of(term) for term in trend.terms(expr)]
    kept = [e.part for e in parts if not any(trend.surely_outgrows(other, e) for other in parts)]
    if (found := simplify(sp.Add(*kept), scope.orders)) == 0:
        raise trend.unknown(expr)
    return found
