"""The range of a formula over all the values that its free symbols may take."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial, reduce

import sympy as sp
from mpmath import mpf

from boundcalc.base.quantities import declaration
from boundcalc.base.typedefs import Exact
from boundcalc.engine.intervals import Enclosure
from boundcalc.engine.program import Operation
from boundcalc.engine.scalar import solution_sets
from boundcalc.engine.scalar.high_precision import mp, number, operation
from boundcalc.engine.scalar.precise_intervals import PreciseIntervals
from boundcalc.engine.scalar.searches import NEAR
from boundcalc.engine.symbolic.size_limits import MAY_BE_CUSTOM, check_deadline
from theorems.records import EITHER_SIDE, FROM_TWO

_ROUNDS = 3  # the longest chain of hypotheses, such as sigma_2 <= G_2 <= G_p, plus one
_TIE = 1e-9  # the miss that a scan still counts as met
_PROBES = (0, 3, -3, 10, -10, 30, -30)
_MONOTONE = ("Add", "Min", "Max", "exp", "ceiling", "floor", "erf", "erfc", "erfinv")
_WITH_RULES = (*_MONOTONE, "Mul", "Pow", "log", "Abs", "LambertW")


def _lambert(argument: Enclosure, branch: Enclosure | None = None) -> Enclosure:
    """Each real branch is monotone, and both start from -1 at -1/e."""
    lower, ends = bool(branch and branch.low), []
    for end in argument[:2]:
        if end <= -1 / mp.e:
            ends.append(mp.mpf(-1))
        elif lower and end >= 0:
            ends.append(-mp.inf)
        else:
            ends.append(mp.re(mp.lambertw(end, -1 if lower else 0)))
    return Enclosure(*sorted(ends))


class _Ranges(PreciseIntervals):
    """The interval rules for wide ranges, of which only the part that is defined counts.

    Ends are not rounded outward, so that a range which ends at 0 keeps its sign.
    """

    def widened(self, low: mpf, high: mpf) -> Enclosure:
        unknown = mp.isnan(low) or mp.isnan(high)
        return Enclosure(-mp.inf, mp.inf) if unknown else Enclosure(*sorted([low, high]))

    def hull(self, values: list[mpf]) -> tuple[mpf, mpf]:
        defined = [value for value in values if not mp.isnan(value)] or [-mp.inf, mp.inf]
        return min(defined), max(defined)

    def operation(self, name: Operation) -> Callable[..., Enclosure]:
        if name == "Mul":
            return lambda *factors: reduce(partial(self._at_corners, name), factors)
        if name in ("log", "Abs"):
            return partial(self._at_corners, name)
        if name in _MONOTONE:
            return partial(self._increasing, name)
        return _lambert if name == "LambertW" else super().operation(name)

    def _power(self, base: Enclosure, exponent: Enclosure) -> Enclosure:
        order = exponent.low
        pole = order < 0 <= base.high and mp.isint(order) and not mp.isint(order / 2)
        if base.low < 0 and (pole or order != exponent.high):
            return Enclosure(-mp.inf, mp.inf)
        return self._at_corners("Pow", base, exponent)


class Box:
    """A range for each symbol: its given value, or its domain as the hypotheses narrow it."""

    def __init__(self, values: Exact | Mapping[str, mpf], hypotheses: Sequence[sp.Rel] = ()):
        self._values, self._hypotheses, self._rules = values, hypotheses, _Ranges()
        self._spans = {name: Enclosure(number(x), number(x)) for name, x in values.items()}
        self._known: dict[sp.Basic, Enclosure] = {}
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
            low, high, _ = self.span(symbol)
            if symbol == small:
                high = max(low, min(high, self.span(large).high))
            else:
                low = min(high, max(low, self.span(small).low))
            if (low, high) != self.span(symbol)[:2]:
                self._spans[symbol.name] = Enclosure(low, high)
                self._known.clear()

    def span(self, expr: sp.Expr) -> Enclosure:
        """Ends between which the formula lies, wherever it is defined."""
        if expr not in self._known:
            check_deadline()
            self._known[expr] = self._enclosure(expr)
        return self._known[expr]

    def _enclosure(self, expr: sp.Expr) -> Enclosure:
        name = type(expr).__name__
        if expr.is_Symbol:
            domain = solution_sets.SearchAxis.of(declaration(expr.name, MAY_BE_CUSTOM.get())).ends
            return self._spans.get(expr.name, Enclosure(*domain))
        if name in _WITH_RULES:
            return self._rules.operation(name)(*map(self.span, expr.args))
        ends = []
        if expr.is_Rational:
            ends = [mp.mpf(expr.p) / expr.q]
        elif expr.is_Float or expr.is_NumberSymbol:
            ends = [mp.mpf(expr.evalf(mp.dps)._mpf_)]
        elif expr.is_Piecewise:
            ends = [end for part in self._possible(expr) for end in self.span(part)[:2]]
        return Enclosure(*self._rules.hull(ends))

    def _possible(self, expr: sp.Piecewise) -> Iterable[sp.Expr]:
        for part, when in expr.args:
            if self.margin(when) >= 0:
                yield part
                if self.is_sure(when):
                    return

    def margin(self, condition: sp.Basic) -> mpf:
        """Negative only if the condition fails everywhere in the box."""
        if isinstance(condition, sp.And | sp.Or):
            pick = min if isinstance(condition, sp.And) else max
            return pick(map(self.margin, condition.args))
        if isinstance(condition, sp.Eq):
            left, right = map(self.span, condition.args)
            margin = operation("margin")
            return min(margin(left.low, right.high), margin(right.low, left.high))
        if isinstance(condition, sp.Le | sp.Lt | sp.Ge | sp.Gt):
            margin = operation("margin" if "=" in condition.rel_op else "strict_margin")
            small, large = self.span(condition.lts).low, self.span(condition.gts).high
            return mp.inf if mp.inf in (large, -small) else margin(small, large)
        return mp.mpf(-1 if condition is sp.false else 1)

    def is_sure(self, condition: sp.Basic) -> bool:
        """Whether the condition is seen to hold everywhere in the box."""
        if isinstance(condition, sp.And):
            return all(map(self.is_sure, condition.args))
        if isinstance(condition, sp.Eq):
            left, right = map(self.span, condition.args)
            return len({*left[:2], *right[:2]}) == 1
        if condition.is_Relational:
            return bool(self.margin(condition.negated) < 0)
        return condition is sp.true

    def at(self, name: str, value: mpf) -> Box:
        return Box({**self._values, name: value}, self._hypotheses)

    def typical(self, expr: sp.Expr) -> mpf:
        """The formula's value with each free symbol at a usual value that is allowed."""
        box = self
        for symbol in sorted(expr.free_symbols, key=str):
            low, high, _ = box.span(symbol)
            usual = number(declaration(symbol.name).typical[1])
            box = box.at(symbol.name, min(max(usual, low), high))
        return box.span(expr).high

    def rules_out(self, relations: Sequence[sp.Rel]) -> bool:
        """Whether the relations and the hypotheses hold together nowhere.

        A range is too wide where a symbol occurs more than once. So each symbol in turn is
        also scanned, as the numeric solver does, while the others keep their ranges.
        """
        relations = [*relations, *self._hypotheses]
        if any(self.margin(each) < 0 for each in relations):
            return True
        symbols = {symbol for each in relations for symbol in each.free_symbols}
        free = [s for s in sorted(symbols, key=str) if self.span(s).low < self.span(s).high]
        return any(self._fails_along(symbol, relations) for symbol in free)

    def _fails_along(self, symbol: sp.Symbol, relations: Sequence[sp.Rel]) -> bool:
        def margin(value: mpf) -> mpf:
            box = self.at(symbol.name, value)
            return min(box.margin(each) for each in relations) + _TIE

        ends = self.span(symbol)
        declared = declaration(symbol.name, MAY_BE_CUSTOM.get())
        axis = solution_sets.SearchAxis.of(declared, FROM_TWO if ends.low >= 2 else EITHER_SIDE)
        probes = [axis.value_at(mp.mpf(u)) for u in _PROBES]
        probes += [end for end in ends[:2] if end not in axis.ends or axis.declared.low_closed]
        if any(margin(x) >= 0 for x in probes if ends.low <= x <= ends.high and mp.isfinite(x)):
            return False
        return not solution_sets.scan(margin, axis, width=NEAR).intervals
