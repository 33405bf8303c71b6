"""Closed-form solutions, found by matching known shapes. ``sympy.solve`` is never called.

The solver first collects an inequality into terms c x^a log(x)^b. One such term gives a root or
Lambert's W, and two may give a quadratic. Failing that, it undoes the outermost operation and
recurses. As a last resort each of k terms gets 1/k of the target, which gives part of the set. A
step that needs an unknown sign takes the sign at typical values, and records that as a condition.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy as sp

from boundcalc.engine.symbolic.building import exponential, power
from boundcalc.engine.symbolic.pieces import (
    EVERYWHERE,
    NOWHERE,
    Piece,
    SymbolicSet,
    intersection,
    with_conditions,
)
from boundcalc.engine.symbolic.signs import Signs, is_whole
from boundcalc.engine.symbolic.simplification import (
    expand_in,
    logarithm_in,
    monomial,
    simplify,
    tidy_exponent,
)
from boundcalc.engine.symbolic.size_limits import check_deadline, distinct_parts
from theorems.records import at_least, at_most, below

AT_MOST, AT_LEAST = 1, -1

_MAX_PARTS = 2000  # a longer formula is slow to take apart, and has no readable answer
_SHARES = "each of the k terms in {} is held to 1/k of the target"
_BRANCH = "only one argument of a minimum or maximum is used"
_CONSTANT, _LINEAR = (sp.S.Zero, sp.S.Zero), (sp.S.One, sp.S.Zero)


class _Inequality(NamedTuple):
    """``expr <= limit``, or ``>=``, where only ``expr`` holds the unknown."""

    expr: sp.Expr
    limit: sp.Expr
    direction: int = AT_MOST


_Step = Callable[[_Inequality], SymbolicSet | None]


def _root(value: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    return power(value, tidy_exponent(1 / exponent))


class _Solver:
    """Solves one inequality for one symbol. Each method gives ``None`` if it knows no way."""

    def __init__(self, symbol: sp.Symbol, signs: Signs, strict: bool):
        self.symbol, self.signs, self.strict = symbol, signs, strict

    def between(self, small: sp.Expr, large: sp.Expr) -> SymbolicSet | None:
        if not large.has(self.symbol):
            return self._solve(_Inequality(small, large))
        if not small.has(self.symbol):
            return self._solve(_Inequality(large, small, AT_LEAST))
        return self._by_monomials(small, large)

    def _piece(self, low: sp.Expr | None, high: sp.Expr | None) -> Piece:
        return Piece(low, high, self.strict and low is not None, self.strict and high is not None)

    def _simplified(self, expr: sp.Expr) -> sp.Expr:
        return simplify(expr, self.signs.orders)

    def _solve(self, side: _Inequality) -> SymbolicSet | None:
        check_deadline()
        expr, limit, direction = side
        small, large = (expr, limit) if direction == AT_MOST else (limit, expr)
        if not expr.has(self.symbol):
            return with_conditions(
                EVERYWHERE, needs=((below if self.strict else at_most)(small, large),)
            )
        if expr == self.symbol:
            return self._undo_outermost(side)
        found = self._by_monomials(small, large) or self._undo_outermost(side)
        if direction == AT_MOST:
            return found or self._by_reciprocal(expr, limit) or self._by_equal_shares(expr, limit)
        return found

    def _undo_outermost(self, side: _Inequality) -> SymbolicSet | None:
        """Solve by undoing the outermost operation."""
        expr, limit, direction = side
        if expr == self.symbol:
            ends = (None, limit) if direction == AT_MOST else (limit, None)
            return SymbolicSet((self._piece(*ends),))
        outside, inside = expr.as_independent(self.symbol, as_Add=expr.is_Add)
        if expr.is_Add and inside != expr:
            return self._solve(_Inequality(inside, limit - outside, direction))
        if expr.is_Mul and inside != expr:
            return self._divide_out(outside, _Inequality(inside, limit, direction), self._solve)
        if expr.is_Pow and not expr.exp.has(self.symbol):
            return self._power(side)
        if isinstance(expr, sp.exp) or (expr.is_Pow and not expr.base.has(self.symbol)):
            return self._for_positive(side, self._exponential)
        if isinstance(expr, sp.log):
            return self._solve(_Inequality(expr.args[0], exponential(limit), direction))
        if isinstance(expr, sp.ceiling) and direction == AT_MOST:
            most = sp.ceiling(limit) - 1 if self.strict else sp.floor(limit)
            return _Solver(self.symbol, self.signs, strict=False).between(expr.args[0], most)
        if isinstance(expr, sp.Abs):
            return self._min_or_max(sp.Max, (expr.args[0], -expr.args[0]), side)
        if isinstance(expr, sp.Min | sp.Max):
            return self._min_or_max(expr.func, expr.args, side)
        return None

    def _divide_out(self, factor: sp.Expr, side: _Inequality, solve: _Step) -> SymbolicSet | None:
        """Solve ``factor * expr`` against the limit."""
        expr, limit, direction = side
        if (known := self.signs.of(factor)) == 0:
            return self._solve(_Inequality(sp.S.Zero, limit, direction))
        if limit == 0 and (expr.is_positive or self.signs.box.span(expr).low > 0):
            return self._solve(_Inequality(factor, limit, direction))
        # A positive expr reaches a limit on the far side of 0 only with a factor of that sign.
        forced = not known and self.signs.of(expr) == 1 and self.signs.of(limit) == -direction
        sign = -direction if forced else self.signs.typical_sign(factor)
        size = self.signs.taken_positive(sign * factor)
        found = solve(_Inequality(expr, self._simplified(sign * limit / size), sign * direction))
        stated = self.signs.positive(sign * factor)
        return (
            with_conditions(found, needs=stated)
            if forced
            else with_conditions(found, assumes=stated)
        )

    def _for_positive(self, side: _Inequality, solve: _Step) -> SymbolicSet | None:
        """Solve for a positive ``expr``, which lies above every limit that is not positive."""
        expr, limit, direction = side
        if self.signs.of(limit) == 0 and not all(each.is_positive for each in expr.free_symbols):
            return None if direction == AT_MOST or self.strict else EVERYWHERE  # it may be 0
        if self.signs.of(limit) in (0, -1):
            return NOWHERE if direction == AT_MOST else EVERYWHERE
        found = solve(_Inequality(expr, self.signs.taken_positive(limit), direction))
        stated = self.signs.positive(limit)
        return (
            with_conditions(found, needs=stated)
            if direction == AT_MOST
            else with_conditions(found, assumes=stated)
        )

    def _power(self, side: _Inequality) -> SymbolicSet | None:
        """A whole power is also defined for a negative base, and then needs the base's sign."""
        base, exponent = side.expr.as_base_exp()
        if not is_whole(exponent) or self.signs.of(base) == 1:
            return self._take_root(base, exponent, side)
        even = is_whole(exponent / 2)
        if even and (found := self._take_root(sp.Abs(base, evaluate=False), exponent, side)):
            return found
        sign = self.signs.typical_sign(base)
        if not even:
            side = _Inequality(side.expr, sign * side.limit, sign * side.direction)
        found = self._take_root(sign * base, exponent, side)
        return with_conditions(found, assumes=self.signs.positive(sign * base))

    def _take_root(self, base: sp.Expr, exponent: sp.Expr, side: _Inequality) -> SymbolicSet | None:
        """Solve ``base^exponent`` against the limit, for a base that is not negative."""
        sign = self.signs.typical_sign(exponent)
        if self.signs.of(base) == -1 or self.signs.of(exponent) == 0:
            return None

        def undone(side: _Inequality) -> SymbolicSet | None:
            root = self._simplified(_root(side.limit, exponent))
            return self._solve(_Inequality(base, root, sign * side.direction))

        touches = sign == 1 and self.signs.of(side.limit) == 0 and not base.is_positive
        found = undone(side) if touches else self._for_positive(side, undone)
        return with_conditions(found, assumes=self.signs.positive(sign * exponent))

    def _exponential(self, side: _Inequality) -> SymbolicSet | None:
        base, exponent = side.expr.as_base_exp()
        size = sp.log(self.signs.taken_positive(base))
        found = self._solve(_Inequality(exponent * size, sp.log(side.limit), side.direction))
        return with_conditions(found, assumes=self.signs.positive(base))

    def _min_or_max(
        self, pick: type, parts: Sequence[sp.Expr], side: _Inequality
    ) -> SymbolicSet | None:
        sets = [self._solve(side._replace(expr=part)) for part in parts]
        if issubclass(pick, sp.Max) == (side.direction == AT_MOST):
            return intersection(sets)
        known = [each for each in sets if each]
        if len(known) == len(sets) and all(each == SymbolicSet(each.pieces) for each in known):
            return SymbolicSet(tuple(piece for each in known for piece in each.pieces))
        limiting = [each for each in known if each.pieces and each.pieces != EVERYWHERE.pieces]
        return with_conditions(limiting[0], partial=(_BRANCH,)) if limiting else None

    def _by_monomials(self, small: sp.Expr, large: sp.Expr) -> SymbolicSet | None:
        """Solve ``small <= large`` where every term is a power of the symbol and of a logarithm."""
        symbol, logarithm = self.symbol, logarithm_in(small - large, self.symbol)
        groups: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for term in (*expand_in(small, symbol), *(-term for term in expand_in(large, symbol))):
            if (parts := monomial(term, symbol, logarithm, self.signs.orders)) is None:
                return None
            groups[parts[1:]] += parts[0]
        level = -groups.pop(_CONSTANT, sp.S.Zero)
        groups = {shape: factor for shape, factor in groups.items() if factor != 0}
        if not groups:
            return self._solve(_Inequality(sp.S.Zero, level))
        if not symbol.is_nonnegative and set(groups) != {_LINEAR}:
            return None
        if any(b != 0 for _, b in groups) and self.signs.of(logarithm) != 1:
            return None
        if level == 0 and len(groups) == 2:
            ordered = sorted(groups.items(), key=lambda group: self.signs.of(group[1]) != 1)
            ((a, b), first), ((c, d), second) = ordered
            groups, level = {(tidy_exponent(a - c), tidy_exponent(b - d)): first}, -second
        if len(groups) == 1:
            (((a, b), factor),) = groups.items()
            return self._one_monomial(factor, a, b, logarithm, level)
        for index, base in enumerate((symbol, logarithm)):
            if len(groups) == 2 and all(shape[1 - index] == 0 for shape in groups):
                return self._quadratic(
                    {shape[index]: c for shape, c in groups.items()}, base, level
                )
        return None

    def _one_monomial(
        self, factor: sp.Expr, a: sp.Expr, b: sp.Expr, logarithm: sp.Expr, level: sp.Expr
    ) -> SymbolicSet | None:
        """Solve ``factor symbol^a logarithm^b <= level``."""

        def mixed(side: _Inequality) -> SymbolicSet | None:
            return self._for_positive(side, lambda side: self._lambert(a, b, logarithm, side))

        side = _Inequality(self.symbol**a * logarithm**b, level)
        return self._divide_out(factor, side, self._undo_outermost if 0 in (a, b) else mixed)

    def _lambert(
        self, a: sp.Expr, b: sp.Expr, logarithm: sp.Expr, side: _Inequality
    ) -> SymbolicSet | None:
        """Solve ``symbol^a logarithm^b`` against a limit, as ``y log(k/y)^c`` against a level.

        Here y is the symbol or its inverse. For c > 0 the function peaks at y = k exp(-c), and
        for c < 0 it rises throughout.
        """
        k, inside = logarithm.args[0].as_independent(self.symbol, as_Add=False)
        flip = -1 if inside == self.symbol else 1
        c, sign = tidy_exponent(flip * b / a), self.signs.of(flip * a)
        if not sign or not self.signs.of(c):
            return None
        size = self._simplified(_root(_root(side.limit, flip * a) / k, c) / c)
        lower, principal = (
            k**flip * sp.exp(flip * c * sp.LambertW(-size, branch, evaluate=False), evaluate=False)
            for branch in (-1, 0)
        )
        under = side.direction * sign == AT_MOST
        if self.signs.of(c) == 1 and self.signs.of(size - sp.exp(-1)) == 1:
            return EVERYWHERE if under else NOWHERE
        if self.signs.of(c) == -1:
            ends = [(None, principal) if under else (principal, None)]
        else:
            ends = [(None, lower), (principal, None)] if under else [(lower, principal)]
        found = SymbolicSet(tuple(self._piece(*each[::flip]) for each in ends))
        peaks = (at_most(size, sp.exp(-1)),) if self.signs.of(c) == 1 else ()
        return (
            with_conditions(found, assumes=peaks) if under else with_conditions(found, needs=peaks)
        )

    def _quadratic(
        self, groups: dict[sp.Expr, sp.Expr], base: sp.Expr, level: sp.Expr
    ) -> SymbolicSet | None:
        """Solve ``A base^a + B base^b <= level`` for b = 2a or b = -a, with A and B positive."""
        (a, first), (b, second) = groups.items()
        if self.signs.of(first) != 1 or self.signs.of(second) != 1:
            return None
        if tidy_exponent(a - 2 * b) == 0:
            (a, first), (b, second) = (b, second), (a, first)

        def doubled(side: _Inequality) -> SymbolicSet | None:
            top = 2 * side.limit / (first + sp.sqrt(first**2 + 4 * second * side.limit))
            return self._undo_outermost(side._replace(limit=top))

        if tidy_exponent(b - 2 * a) == 0:
            return self._for_positive(_Inequality(base**a, level), doubled)
        if tidy_exponent(a + b) == 0 and base == self.symbol and (sign := self.signs.of(a)):
            least = at_least(level, self._simplified(2 * power(first * second, sp.S.Half)))
            wide = level + sp.sqrt(level**2 - 4 * first * second)  # a difference would cancel
            ends = _root(2 * second / wide, a), _root(wide / (2 * first), a)
            low, high = ends if sign == 1 else reversed(ends)
            return SymbolicSet((self._piece(low, high),), needs=(least,))
        return None

    def _by_reciprocal(self, small: sp.Expr, large: sp.Expr) -> SymbolicSet | None:
        """Solve ``power / sum <= large`` by taking reciprocals."""
        top, bottom = sp.fraction(small)
        if not bottom.is_Add or not bottom.has(self.symbol) or self.signs.of(top) != 1:
            return None
        turned = sp.Add(*(term / top for term in expand_in(bottom, self.symbol)))
        found = self._for_positive(
            _Inequality(small, large), lambda side: self._by_monomials(1 / side.limit, turned)
        )
        return with_conditions(found, assumes=self.signs.positive(bottom))

    def _by_equal_shares(self, small: sp.Expr, level: sp.Expr) -> SymbolicSet | None:
        """Part of the set: each of the k terms that vary takes 1/k of what the others leave."""
        shapes: dict[object, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        logarithm = logarithm_in(small, self.symbol)
        for term in expand_in(small, self.symbol):
            parts = monomial(term, self.symbol, logarithm, self.signs.orders)
            if parts and parts[1:] == _CONSTANT:
                level -= parts[0]
            else:
                shapes[parts[1:] if parts else term] += term
        if len(shapes) < 2:
            return None

        def shared(side: _Inequality) -> SymbolicSet | None:
            share = side.limit / len(shapes)
            sets = []
            hardest_first = sorted(shapes.values(), key=lambda term: -len(distinct_parts(term)))
            for term in hardest_first:
                if (found := self._solve(_Inequality(term, share))) is None:
                    return None
                sets.append(found)
            return with_conditions(intersection(sets), partial=(_SHARES.format(self.symbol),))

        side = _Inequality(small, level)
        positive = all(self.signs.of(term) == 1 for term in shapes.values())
        return self._for_positive(side, shared) if positive else shared(side)


def _inequality(relation: sp.Basic, symbol: sp.Symbol, signs: Signs) -> SymbolicSet | None:
    if not relation.has(symbol):
        return with_conditions(EVERYWHERE, needs=(relation,))
    if not isinstance(relation, sp.Le | sp.Lt | sp.Ge | sp.Gt):
        return None
    solver = _Solver(symbol, signs, strict=isinstance(relation, sp.Lt | sp.Gt))
    return solver.between(relation.lts, relation.gts)


def solved(relations: Sequence[sp.Basic], symbol: sp.Symbol, signs: Signs) -> SymbolicSet | None:
    """The set on which all the inequalities hold, or a part of it that is marked as such."""
    moved = [each for each in relations if symbol not in each.args]
    if any(sum(1 for _ in sp.preorder_traversal(each)) > _MAX_PARTS for each in moved):
        return None
    found = intersection([_inequality(relation, symbol, signs) for relation in relations])
    found = with_conditions(
        found, needs=tuple(need for each in moved for need in signs.defined(each))
    )
    return found and found.rewritten(signs.restored)
