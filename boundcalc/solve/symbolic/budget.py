"""Limits on a user's own formula: on its size, and on the work that sympy may spend on it."""

from __future__ import annotations

import inspect
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.solve.symbolic.building import (
    MAX_BITS,
    MAX_DIGITS,
    bits,
    distinct_parts,
    is_too_large,
)
from theorems.records import Statement

MAX_PARTS = 50_000
MAX_DEPTH = 64
MAX_SECONDS = 4  # of processor time, for one symbolic step

_MAX_POWER_BITS = 200_000
_EVENTS_PER_LOOK = 256
_one_at_a_time = threading.RLock()  # sympy sets mpmath's global precision while it works


def is_custom(statement: Statement) -> bool:
    """Whether a user wrote the statement's formulas, or a part of them."""
    return statement.constants == "custom" or not statement.about


def require_small(expr: sp.Basic) -> None:
    """Refuse a formula that is too large or too deep, without walking all of it."""
    level, parts = [expr], 0
    for _ in range(MAX_DEPTH):
        if (parts := parts + len(level)) > MAX_PARTS:
            raise InputError(f"the formula has over {MAX_PARTS:,} parts; use a shorter one")
        level = [part for each in level for part in each.args]
    if level:
        raise InputError(f"the formula is nested over {MAX_DEPTH} deep; use a flatter one")


def require_modest_numbers(expr: sp.Basic, *, computed: bool = False) -> None:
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


class _Spent(BaseException):
    """Not an Exception, so that no handler inside sympy swallows it."""


class _Watch:
    """A profile function that stops sympy once it is late, or before it takes a huge power."""

    def __init__(self) -> None:
        self._due, self._events = time.thread_time() + MAX_SECONDS, 0

    def _is_late(self, frame: FrameType) -> bool:
        """Only the algebra is stopped: a finaliser that runs meanwhile would swallow the stop."""
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        return package in ("sympy", "mpmath", "boundcalc") and time.thread_time() > self._due

    def __call__(self, frame: FrameType, event: str, _: object) -> None:
        if event != "call" or frame.f_code.co_flags & inspect.CO_GENERATOR:
            return  # Python ignores what is raised while it closes a generator
        self._events += 1
        if self._events % _EVENTS_PER_LOOK == 0 and self._is_late(frame):
            raise _Spent(f"more than {MAX_SECONDS} seconds of algebra")
        if frame.f_code.co_name == "_eval_power":  # one such call cannot be stopped midway
            base, exponent = (frame.f_locals[name] for name in frame.f_code.co_varnames[:2])
            exact = all(isinstance(each, sp.Rational) for each in (base, exponent))
            if exact and (bits(base) - 1) * max(abs(exponent.p), exponent.q) > _MAX_POWER_BITS:
                raise _Spent("a power that is too large to hold exactly")


@contextmanager
def limited(statement: Statement | None = None, *, watch_all: bool = False) -> Iterator[None]:
    """One symbolic step. Watching slows it, so the catalogue's own formulas usually go without.

    Under a profiler, and inside another step, no further watch is set.
    """
    watched = statement is None or is_custom(statement) or watch_all
    watch = _Watch() if watched and sys.getprofile() is None else None
    with _one_at_a_time:
        try:
            if watch:
                sys.setprofile(watch)
            yield
        except (_Spent, RecursionError, ArithmeticError, MemoryError) as stop:
            need = stop if isinstance(stop, _Spent) else "more room than sympy has"
            raise TooHard(
                f"this formula needs {need}, which is beyond the limits; use a simpler formula or "
                "smaller numbers, or give a value for each symbol"
            ) from None
        finally:
            if watch:
                sys.setprofile(None)
