"""What a formula can amount to while its free symbols range over all that is allowed them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial, reduce
from itertools import product
from typing import NamedTuple

import sympy as sp
from mpmath import mpf

from boundcalc.base.quantities import declaration
from boundcalc.base.typedefs import Exact
from boundcalc.engine.scalar import solution_sets
from boundcalc.engine.scalar.high_precision import mp, number, operation
from boundcalc.engine.scalar.searches import NEAR
from boundcalc.engine.symbolic.budget import check_deadline
from theorems.records import EITHER_SIDE, FROM_TWO

_ROUNDS = 3  # the longest chain of hypotheses, such as sigma_2 <= G_2 <= G_p, and one to spare
_TIE = 1e-9  # the miss that a scan still counts as met
_PROBES = (0, 3, -3, 10, -10, 30, -30)


class Reach(NamedTuple):
    low: mpf
    high: mpf


def _hull(*points: mpf) -> Reach:
    if not points or any(mp.isnan(point) for point in points):
        return Reach(-mp.inf, mp.inf)
    return Reach(min(points), max(points))


def _over(name: str, *arguments: Reach) -> Reach:
    """A function that is monotone in each argument on either side of 0, wherever it is defined."""
    corners = product(*({*span, min(max(span.low, mp.zero), span.high)} for span in arguments))
    values = (operation(name)(*each) for each in corners)
    return _hull(*(value for value in values if not mp.isnan(value)))


def _power(base: Reach, exponent: Reach) -> Reach:
    order = exponent.low
    pole = order < 0 <= base.high and mp.isint(order) and not mp.isint(order / 2)
    if base.low < 0 and (pole or order != exponent.high):
        return _hull()
    return _over("Pow", base, exponent)


def _lambert(argument: Reach, branch: Reach | None = None) -> Reach:
    """Each real branch is monotone, and both start from -1 at -1/e."""
    lower, ends = bool(branch and branch.low), []
    for end in argument:
        if end <= -1 / mp.e:
            ends.append(mp.mpf(-1))
        elif lower and end >= 0:
            ends.append(-mp.inf)
        else:
            ends.append(mp.re(mp.lambertw(end, -1 if lower else 0)))
    return _hull(*ends)


_RULES: dict[str, Callable[..., Reach]] = {
    "Mul": lambda *factors: reduce(partial(_over, "Mul"), factors),
    "Pow": _power,
    "log": partial(_over, "log"),
    "Abs": partial(_over, "Abs"),
    "LambertW": _lambert,
}
_MONOTONE = ("Add", "Min", "Max", "exp", "ceiling", "floor", "erf", "erfc", "erfinv")


class Box:
    """A range for each symbol: its given value, or its domain as the hypotheses narrow it."""

    def __init__(self, values: Exact | Mapping[str, mpf], hypotheses: Sequence[sp.Rel] = ()):
        self._values, self._hypotheses = values, hypotheses
        self._spans = {name: Reach(number(value), number(value)) for name, value in values.items()}
        self._known: dict[sp.Basic, Reach] = {}
        for _ in range(_ROUNDS):
            for relation in hypotheses:
                if isinstance(relation, sp.Eq):
                    self._narrow(relation.lhs, relation.rhs)
                    self._narrow(relation.rhs, relation.lhs)
                else:
                    self._narrow(relation.lts, relation.gts)

    def _narrow(self, small: sp.Expr, large: sp.Expr) -> None:
        free = [side for side in (small, large) if side.is_Symbol and side.name not in self._values]
        for symbol in free:
            low, high = self.span(symbol)
            if symbol == small:
                high = max(low, min(high, self.span(large).high))
            else:
                low = min(high, max(low, self.span(small).low))
            if (low, high) != self.span(symbol):
                self._spans[symbol.name] = Reach(low, high)
                self._known.clear()

    def span(self, expr: sp.Expr) -> Reach:
        """Ends between which the formula lies, wherever it is defined."""
        if expr not in self._known:
            check_deadline()
            self._known[expr] = self._enclosure(expr)
        return self._known[expr]

    def _enclosure(self, expr: sp.Expr) -> Reach:
        name = type(expr).__name__
        if expr.is_Symbol:
            domain = solution_sets.Chart.of(expr.name).ends
            return self._spans.get(expr.name, Reach(*domain))
        if expr.is_Rational:
            return _hull(mp.mpf(expr.p) / expr.q)
        if expr.is_Float or expr.is_NumberSymbol:
            return _hull(mp.mpf(expr.evalf(mp.dps)._mpf_))
        if expr.is_Piecewise:
            return _hull(*(end for part in self._possible(expr) for end in self.span(part)))
        if name in _RULES:
            return _RULES[name](*map(self.span, expr.args))
        if name in _MONOTONE:
            ends = zip(*map(self.span, expr.args), strict=True)
            return _hull(*(operation(name)(*each) for each in ends))
        return _hull()

    def _possible(self, expr: sp.Piecewise) -> Iterable[sp.Expr]:
        for part, when in expr.args:
            if self.slack(when) >= 0:
                yield part
                if self.is_sure(when):
                    return

    def slack(self, condition: sp.Basic) -> mpf:
        """Negative only if the condition fails everywhere in the box."""
        if isinstance(condition, sp.And | sp.Or):
            pick = min if isinstance(condition, sp.And) else max
            return pick(map(self.slack, condition.args))
        if isinstance(condition, sp.Eq):
            left, right = map(self.span, condition.args)
            slack = operation("slack")
            return min(slack(left.low, right.high), slack(right.low, left.high))
        if isinstance(condition, sp.Le | sp.Lt | sp.Ge | sp.Gt):
            slack = operation("slack" if "=" in condition.rel_op else "strict_slack")
            small, large = self.span(condition.lts).low, self.span(condition.gts).high
            return mp.inf if mp.inf in (large, -small) else slack(small, large)
        return mp.mpf(-1 if condition is sp.false else 1)

    def is_sure(self, condition: sp.Basic) -> bool:
        """Whether the condition is seen to hold everywhere in the box."""
        if isinstance(condition, sp.And):
            return all(map(self.is_sure, condition.args))
        if isinstance(condition, sp.Eq):
            left, right = map(self.span, condition.args)
            return len({*left, *right}) == 1
        if condition.is_Relational:
            return bool(self.slack(condition.negated) < 0)
        return condition is sp.true

    def at(self, name: str, value: mpf) -> Box:
        return Box({**self._values, name: value}, self._hypotheses)

    def typical(self, expr: sp.Expr) -> mpf:
        """The formula's value with each free symbol at a usual value that is allowed."""
        box = self
        for symbol in sorted(expr.free_symbols, key=str):
            low, high = box.span(symbol)
            usual = number(declaration(symbol.name).typical[1])
            box = box.at(symbol.name, min(max(usual, low), high))
        return box.span(expr).high

    def rules_out(self, relations: Sequence[sp.Rel]) -> bool:
        """Whether the relations and the hypotheses hold together nowhere.

        A span is too wide where a symbol pulls a formula both ways. So each symbol in turn is
        also scanned, as the numeric solver does, while the others keep their spans.
        """
        relations = [*relations, *self._hypotheses]
        if any(self.slack(each) < 0 for each in relations):
            return True
        symbols = {symbol for each in relations for symbol in each.free_symbols}
        free = [s for s in sorted(symbols, key=str) if self.span(s).low < self.span(s).high]
        return any(self._fails_along(symbol, relations) for symbol in free)

    def _fails_along(self, symbol: sp.Symbol, relations: Sequence[sp.Rel]) -> bool:
        def slack(value: mpf) -> mpf:
            box = self.at(symbol.name, value)
            return min(box.slack(each) for each in relations) + _TIE

        ends = self.span(symbol)
        chart = solution_sets.Chart.of(symbol.name, FROM_TWO if ends.low >= 2 else EITHER_SIDE)
        probes = [chart.point(mp.mpf(u)) for u in _PROBES]
        probes += [end for end in ends if end not in chart.ends or chart.declared.low_closed]
        if any(slack(x) >= 0 for x in probes if ends.low <= x <= ends.high and mp.isfinite(x)):
            return False
        return not solution_sets.scan(slack, chart, width=NEAR).intervals
