"""A solution set as intervals whose ends are formulas, with the conditions that it rests on."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy as sp

from boundcalc.engine.symbolic.building import build_node


class Piece(NamedTuple):
    """An interval. An end of ``None`` is no limit, and a strict end is not in the interval."""

    low: sp.Expr | None
    high: sp.Expr | None
    strict_low: bool = False
    strict_high: bool = False


class SymbolicSet(NamedTuple):
    """A solution set. Where ``assumes`` holds, it is the pieces if ``needs`` holds, else empty.

    ``partial`` says why the pieces are only a part of the set, if they are.
    """

    pieces: tuple[Piece, ...]
    needs: tuple[sp.Rel, ...] = ()
    assumes: tuple[sp.Rel, ...] = ()
    partial: tuple[str, ...] = ()

    def rewritten(self, change: Callable[[sp.Basic], sp.Basic]) -> SymbolicSet:
        def end(limit: sp.Expr | None) -> sp.Expr | None:
            return None if limit is None else change(limit)

        pieces = tuple(Piece(end(low), end(high), *strict) for low, high, *strict in self.pieces)
        needs, assumes = (tuple(dict.fromkeys(map(change, each))) for each in self[1:3])
        return SymbolicSet(pieces, needs, assumes, self.partial)


NOWHERE, EVERYWHERE = SymbolicSet(()), SymbolicSet((Piece(None, None),))


def with_conditions(
    found: SymbolicSet | None,
    needs: tuple[sp.Rel, ...] = (),
    assumes: tuple[sp.Rel, ...] = (),
    partial: tuple[str, ...] = (),
) -> SymbolicSet | None:
    """The same set with more conditions, or more reasons why it is only a part."""
    if found is None:
        return None
    partial = tuple(dict.fromkeys(partial + found.partial))
    return SymbolicSet(found.pieces, needs + found.needs, assumes + found.assumes, partial)


def _parts(pick: type, end: sp.Expr) -> tuple[sp.Expr, ...]:
    return end.args if issubclass(end.func, pick) else (end,)


def _min_or_max(pick: type, first: sp.Expr | None, second: sp.Expr | None) -> sp.Expr | None:
    if first is None or second is None or first == second:
        return second if first is None else first
    parts = [part for end in (first, second) for part in _parts(pick, end)]
    return build_node(pick, *parts)


def _overlap(first: Piece, second: Piece) -> Piece:
    """Where it is open which of two ends binds, the end is strict if either is."""
    return Piece(
        _min_or_max(sp.Max, first.low, second.low),
        _min_or_max(sp.Min, first.high, second.high),
        first.strict_low or second.strict_low,
        first.strict_high or second.strict_high,
    )


def intersection(sets: Sequence[SymbolicSet | None]) -> SymbolicSet | None:
    """The common part of some sets, if each is known or one is certainly empty."""
    if NOWHERE in sets:
        return NOWHERE
    both = EVERYWHERE
    for each in sets:
        if each is None:
            return None
        pieces = tuple(_overlap(first, second) for first in both.pieces for second in each.pieces)
        partial = tuple(dict.fromkeys(both.partial + each.partial))
        both = SymbolicSet(pieces, both.needs + each.needs, both.assumes + each.assumes, partial)
    return both
