"""The signs on which a closed form rests: decided where they can be, and otherwise stated."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from boundcalc.solve.symbolic.budget import distinct_parts
from boundcalc.solve.symbolic.building import built, rebuilt
from boundcalc.solve.symbolic.enclosures import Box
from boundcalc.solve.symbolic.simplification import sign
from theorems.records import Orders, above


class Piece(NamedTuple):
    """An interval. An end of ``None`` is no limit, and a strict end is not in the interval."""

    low: sp.Expr | None
    high: sp.Expr | None
    strict_low: bool = False
    strict_high: bool = False


class Found(NamedTuple):
    """A solution set. Where ``assumes`` holds, it is the pieces if ``needs`` holds, else empty.

    ``partial`` says why the pieces are only a part of the set, if they are.
    """

    pieces: tuple[Piece, ...]
    needs: tuple[sp.Rel, ...] = ()
    assumes: tuple[sp.Rel, ...] = ()
    partial: tuple[str, ...] = ()

    def rewritten(self, change: Callable[[sp.Basic], sp.Basic]) -> Found:
        def end(limit: sp.Expr | None) -> sp.Expr | None:
            return None if limit is None else change(limit)

        pieces = tuple(Piece(end(low), end(high), *strict) for low, high, *strict in self.pieces)
        needs, assumes = (tuple(dict.fromkeys(map(change, each))) for each in self[1:3])
        return Found(pieces, needs, assumes, self.partial)


NOWHERE, EVERYWHERE = Found(()), Found((Piece(None, None),))


def where(
    found: Found | None,
    needs: tuple[sp.Rel, ...] = (),
    assumes: tuple[sp.Rel, ...] = (),
    partial: tuple[str, ...] = (),
) -> Found | None:
    """The same set with more conditions, or more reasons why it is only a part."""
    if found is None:
        return None
    partial = tuple(dict.fromkeys(partial + found.partial))
    return Found(found.pieces, needs + found.needs, assumes + found.assumes, partial)


def _parts(pick: type, end: sp.Expr) -> tuple[sp.Expr, ...]:
    return end.args if issubclass(end.func, pick) else (end,)


def _extreme(pick: type, first: sp.Expr | None, second: sp.Expr | None) -> sp.Expr | None:
    if first is None or second is None or first == second:
        return second if first is None else first
    parts = [part for end in (first, second) for part in _parts(pick, end)]
    return built(pick, *parts)


def _common(first: Piece, second: Piece) -> Piece:
    """Where it is open which of two ends binds, the end is strict if either is."""
    return Piece(
        _extreme(sp.Max, first.low, second.low),
        _extreme(sp.Min, first.high, second.high),
        first.strict_low or second.strict_low,
        first.strict_high or second.strict_high,
    )


def meet(sets: Sequence[Found | None]) -> Found | None:
    """The common part of some sets, if each is known or one is certainly empty."""
    if NOWHERE in sets:
        return NOWHERE
    both = EVERYWHERE
    for each in sets:
        if each is None:
            return None
        pieces = tuple(_common(first, second) for first in both.pieces for second in each.pieces)
        partial = tuple(dict.fromkeys(both.partial + each.partial))
        both = Found(pieces, both.needs + each.needs, both.assumes + each.assumes, partial)
    return both


def is_whole(exponent: sp.Expr) -> bool:
    """Whether a power with this exponent is defined for a negative base."""
    return bool(exponent.is_number and (exponent % 1).is_zero)


class Signs:
    """Decides signs within a box. A formula that is taken as positive gets a positive stand-in,
    so that its roots and powers simplify, until ``restored`` writes it back."""

    def __init__(self, box: Box, orders: Orders):
        self.box, self.orders = box, orders
        self._meanings: dict[sp.Dummy, sp.Expr] = {}

    def restored(self, expr: sp.Basic) -> sp.Basic:
        return rebuilt(expr, self._meanings)

    def of(self, expr: sp.Expr) -> int | None:
        """1, 0 or -1, where the domains, the hypotheses and the given numbers decide it."""
        if (turn := sign(expr, self.orders)) is not None:
            return turn
        low, high = self.box.span(self.restored(expr))
        if low == high == 0:
            return 0
        if low > 0 or high < 0:
            return 1 if low > 0 else -1
        return None

    def usual(self, expr: sp.Expr) -> int:
        """The sign, or else the one at typical values."""
        return self.of(expr) or (-1 if self.box.typical(self.restored(expr)) < 0 else 1)

    def _core(self, expr: sp.Expr) -> sp.Expr:
        """A simpler formula with the same sign, where this one is defined and not 0."""
        if turn := sign(expr, self.orders):
            return sp.S(turn)
        if expr.is_Mul:
            return sp.Mul(*map(self._core, expr.args))
        if expr.is_Pow and expr.exp.is_number:
            return self._core(expr.base) if expr.exp.is_odd else sp.S.One
        return expr

    def positive(self, expr: sp.Expr) -> tuple[sp.Rel, ...]:
        """The condition that a formula is positive, unless that is certain."""
        return () if self.of(expr) == 1 else (above(self.restored(self._core(expr)), 0),)

    def defined(self, expr: sp.Basic) -> Iterator[sp.Rel]:
        """What the roots and logarithms need. Solving may square them away, or never reach them."""
        for part in distinct_parts(expr):
            if isinstance(part, sp.log) or (part.is_Pow and not is_whole(part.exp)):
                yield from self.positive(part.args[0])

    def taken_positive(self, expr: sp.Expr) -> sp.Expr:
        """The same value, written so that it is evidently positive."""
        turns = [(each, sign(each, self.orders)) for each in sp.Mul.make_args(expr)]
        evident = sp.Mul(*(turn * each for each, turn in turns if turn))
        rest = sp.Mul(*(turn or each for each, turn in turns))
        if rest == 1:
            return evident
        stand_in = sp.Dummy(positive=True)
        self._meanings[stand_in] = self.restored(rest)
        return evident * stand_in
