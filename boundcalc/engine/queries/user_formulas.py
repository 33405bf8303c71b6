"""A user's own formula, as a statement."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import as_list, read_exact
from boundcalc.engine.cases import declared_ranges
from boundcalc.engine.program import Program
from boundcalc.engine.queries.parsing import NOT_SYMBOLS, names_typed, parse, readings, symbols_for
from boundcalc.engine.symbolic import p_ranges, size_limits
from boundcalc.engine.symbolic.building import substitute
from theorems.records import (
    ANY_ORDER,
    BELOW_TWO,
    EITHER_SIDE,
    WITH_A_VARIANCE,
    Case,
    Kind,
    Standing,
    Statement,
    bounds_on_p,
    order_range,
)
from theorems.symbols import QUANTITIES, N, eps

UNNAMED = "your formula"
_INEQUALITY = sp.Le | sp.Lt | sp.Ge | sp.Gt


def is_formula(value: object) -> bool:
    """Whether a value holds symbols. The e of 1e-6 is none."""
    if isinstance(value, str):
        return bool(re.search(r"(?<![0-9.])[A-Za-z]", value))
    if isinstance(value, sp.Basic):
        size_limits.require_small(value)
    return bool(getattr(value, "free_symbols", None))


def _symbols(formula: object, own: Collection[str]) -> dict[str, sp.Symbol]:
    if isinstance(formula, str):
        return symbols_for([*own, *names_typed(formula)], own)
    return symbols_for([str(each) for each in getattr(formula, "free_symbols", ())], own)


def readings_of(formula: object, own: Collection[str]) -> tuple[str, ...]:
    """Notes on the names in a formula, or a number, that were read as our symbols."""
    return readings(_symbols(formula, own)) if is_formula(formula) else ()


def own_symbols(formula: object, own: Collection[str] = ()) -> dict[sp.Symbol, sp.Symbol]:
    """For each symbol that a sympy formula brings, the user's object by our stand-in for it."""
    symbols = {} if isinstance(formula, str) else _symbols(formula, own)
    found = {symbols[str(each)]: each for each in getattr(formula, "free_symbols", ())}
    return {ours: theirs for ours, theirs in found.items() if ours.name not in QUANTITIES}


def read_own(own: object, names: Collection[str]) -> frozenset[str]:
    """The symbols that a user declares as theirs, among the ``names`` in their formulas."""
    if own is None:
        return frozenset()
    listed = own if isinstance(own, Iterable) and not isinstance(own, str) else as_list(str(own))
    for name in (found := frozenset(map(str, listed))):
        if name in ("p", "delta", "eps", "N", *NOT_SYMBOLS):
            raise InputError(f"{name} has a fixed meaning, so it cannot be your own; rename it")
        if name not in names:
            raise InputError(f"own names {name}, but no formula of yours has that symbol")
    return found


def names_of(formula: object) -> list[str]:
    """The names in a formula, as the user spelt them."""
    if isinstance(formula, str):
        return re.findall(r"[^\W\d]\w*", formula)
    if isinstance(formula, sp.Basic):
        size_limits.require_small(formula)
    return [str(each) for each in getattr(formula, "free_symbols", ())]


def read_formula(formula: object, own: Collection[str] = ()) -> sp.Basic:
    """A formula in our symbols. Symbols of the same name but other assumptions are replaced."""
    expr = parse(formula, _symbols(formula, own)) if isinstance(formula, str) else formula
    if hasattr(expr, "_sympy_"):
        expr = expr._sympy_()
    if not isinstance(expr, sp.Basic):
        raise InputError(f"expected an ID or a sympy expression, not a {type(formula).__name__}")
    size_limits.require_small(expr)
    with size_limits.within_limits():
        if expr.has(sp.nan, sp.zoo, sp.I):
            raise InputError("a part of the formula has no finite real value, as 1/0 has none")
        size_limits.require_bounded_numbers(expr, computed=True)
        if negative := [each for each in expr.free_symbols if each.is_nonpositive]:
            raise InputError(f"{negative[0]} is taken as positive; write its sign in the formula")
        symbols = {} if isinstance(formula, str) else _symbols(expr, own)
        return substitute(expr, {s: symbols.get(str(s), s) for s in expr.free_symbols})


def operand(value: object, own: Collection[str] = ()) -> sp.Expr:
    """A number or a formula that a bound is compared with."""
    if is_formula(value) or isinstance(value, sp.Basic):
        return read_formula(value, own)
    return sp.S(read_exact("the other side", value))


def assignments(values: object, value: object) -> dict[str, object]:
    """What sympy's ``subs`` takes: one symbol and its value, a mapping, or pairs."""
    if value is not None:
        return {str(values): value}
    pairs = values.items() if isinstance(values, Mapping) else values or ()
    if not isinstance(pairs, Iterable) or isinstance(pairs, str):
        raise InputError(f"subs needs a value for {values}; write it like subs(N=100)")
    return {str(name): each for name, each in pairs}


def inequalities(expr: sp.Basic) -> tuple[sp.Rel, ...]:
    """The parts of a condition, all of which must hold."""
    parts = expr.args if isinstance(expr, sp.And) else (expr,)
    if not all(isinstance(part, _INEQUALITY) for part in parts):
        raise InputError(
            f"say what to solve {expr} against: write it as an inequality, or several with 'and'"
        )
    return parts


def _case(when: tuple[sp.Rel, ...], expr: sp.Basic) -> Case:
    if isinstance(expr, sp.Expr) and not {eps, N} <= expr.free_symbols:
        return Case({f"term_{i}": term for i, term in enumerate(expr.as_ordered_terms(), 1)}, when)
    return Case({}, when, holds=inequalities(expr))


def _tuned_like(like: Statement, cases: tuple[Case, ...]) -> Iterator[Case]:
    """Each case with the entry's tuning, which differs on the two sides of p = 2."""
    low = next((each for each in like.cases if order_range(each.when) == BELOW_TWO), None)
    usual = next((each for each in like.cases if each is not low), like.cases[0])
    pairs = {*usual.tuning.items()} ^ {*low.tuning.items()} if low else set()
    for case in cases:
        differs = any(term.has(symbol) for term in case.terms.values() for symbol, _ in pairs)
        if low and differs and order_range(case.when) == EITHER_SIDE:
            yield replace(case, tuning=usual.tuning, when=(WITH_A_VARIANCE, *case.when))
            yield replace(case, tuning=low.tuning, when=(*low.when, *case.when))
        else:
            source = low if low and order_range(case.when) == BELOW_TWO else usual
            yield replace(case, tuning=source.tuning)


def statement_from(
    formula: object, like: Statement | None = None, own: Collection[str] = ()
) -> Statement:
    """``like`` is the catalogue entry whose quantity the formula claims to bound."""
    expr = read_formula(formula, own)
    if not expr.free_symbols:
        raise InputError(f"the formula {expr} has no symbol to work with")
    with size_limits.within_limits():
        covered, parts = p_ranges.split(expr)
        cases = tuple(_case(when, part) for when, part in parts)
        Program([expr])  # refuses what cannot be computed
    limits = (side for each in bounds_on_p(expr.atoms(sp.Rel)) for side in each.args)
    if not covered and any(each.is_Number and each < 2 for each in limits):
        covered = (ANY_ORDER,)
    blank = Statement("Your formula", Kind.BOUND, Standing.UPPER, (), "", cases, hypotheses=covered)
    yours: dict[str, Any] = {"own": frozenset(own), "readings": readings_of(formula, own)}
    statement = replace(blank, id=UNNAMED, constants="custom", **yours)
    if cases[0].holds:
        sides = (expr.lts, expr.gts) if expr.is_Relational else ()
        return replace(statement, kind=Kind.CONDITION, sides=sides)
    if like:
        return replace(
            like,
            title=f"Your formula, in place of {like.id}",
            labels=(),
            cases=tuple(_tuned_like(like, cases)),
            hypotheses=tuple(dict.fromkeys((*like.hypotheses, *declared_ranges(like), *covered))),
            id=statement.id,
            constants=statement.constants,
            matrix=None,
            ours=False,
            **yours,
        )
    return replace(statement, kind=Kind.SAMPLES, target=N) if expr.has(eps) else statement
