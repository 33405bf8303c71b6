"""Limits on a user's own formula: on its size, depth and numbers, and on the time spent on it."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import sympy as sp

from boundcalc.base.errors import InputError
from theorems.records import Statement
from theorems.unevaluated import SYMPY_LOCK

MAX_PARTS = 50_000
MAX_DEPTH = 64
MAX_DIGITS = 4000  # of an exact number or an exponent; Python prints integers up to 4300
MAX_BITS = MAX_DIGITS * 332 // 100
MAX_SECONDS = 4  # of processor time, for one symbolic step

_LARGEST = sp.Float(10) ** MAX_DIGITS
_deadline = ContextVar("deadline", default=math.inf)
# Whether the formula at hand may be a user's, in which only p, delta and N bring their ranges
MAY_BE_CUSTOM = ContextVar("may be custom", default=True)


def bits(number: sp.Rational) -> int:
    return int(max(abs(number.p), number.q).bit_length())


def distinct_parts(expr: sp.Basic) -> list[sp.Basic]:
    """Each part of a formula once, after its own parts."""
    seen: dict[sp.Basic, None] = {}

    def visit(node: sp.Basic) -> None:
        if node not in seen:
            for part in node.args:
                visit(part)
            seen[node] = None

    visit(expr)
    return list(seen)


def is_too_large(number: sp.Expr) -> bool:
    return bool(number.is_finite and abs(number.evalf(3)) > _LARGEST)


def has_user_formulas(statement: Statement) -> bool:
    """Whether a user wrote the statement's formulas, or a part of them."""
    return statement.is_custom or not statement.about


def require_small(expr: sp.Basic) -> None:
    """Refuse a formula that is too large or too deep, without walking all of it."""
    level, parts = [expr], 0
    for _ in range(MAX_DEPTH):
        if (parts := parts + len(level)) > MAX_PARTS:
            raise InputError(f"the formula has over {MAX_PARTS:,} parts; use a shorter one")
        level = [part for each in level for part in each.args]
    if level:
        raise InputError(f"the formula is nested over {MAX_DEPTH} deep; use a flatter one")


def require_bounded_numbers(expr: sp.Basic, *, computed: bool = False) -> None:
    """Refuse a formula that holds a huge number. Its innermost parts are tried first.

    One that will be ``computed`` has its numbers made exact, so they may not be tiny either.
    """
    for part in distinct_parts(expr):
        if not isinstance(part, sp.Expr) or not part.is_number:
            continue
        long = part.is_Rational and bits(part) > MAX_BITS
        tiny = part.is_Float and not part.is_zero and is_too_large(1 / part)
        if is_too_large(part) or (computed and (long or tiny)):
            raise InputError(
                f"a number in the formula is beyond the limits; use sizes from 1e-{MAX_DIGITS} to "
                f"1e{MAX_DIGITS}, and at most {MAX_DIGITS} digits"
            )


class TooHard(InputError):
    """A symbolic step went beyond the limits."""

    @classmethod
    def needing(cls, need: str) -> TooHard:
        return cls(
            f"this formula needs {need}, which is beyond the limits; use a simpler formula or "
            "smaller numbers, or give a value for each symbol"
        )


def check_deadline() -> None:
    """Call this in every loop of symbolic work. A call into sympy cannot be interrupted."""
    if (due := _deadline.get()) < math.inf and time.thread_time() > due:
        raise TooHard.needing(f"more than {MAX_SECONDS} seconds of algebra")


@contextmanager
def within_limits(statement: Statement | None = None, *, timed: bool = False) -> Iterator[None]:
    """One symbolic step. It has a deadline if the formula is a user's, or if it is ``timed``."""
    timed = timed or statement is None or has_user_formulas(statement)
    due = time.thread_time() + MAX_SECONDS if timed else math.inf
    with SYMPY_LOCK:
        token = _deadline.set(min(due, _deadline.get()))
        custom = MAY_BE_CUSTOM.set(statement is None or statement.is_custom)
        try:
            yield
        except (RecursionError, ArithmeticError, MemoryError):
            raise TooHard.needing("more room than sympy has") from None
        finally:
            _deadline.reset(token)
            MAY_BE_CUSTOM.reset(custom)
