"""Min, Max and ceiling that evaluate only on numbers. sympy's take minutes on long formulas."""

import threading
from collections.abc import Callable

import sympy as sp

# sympy sets mpmath's global precision while it works, so only one thread may use it at a time.
SYMPY_LOCK = threading.RLock()

_DIGITS = 60


class _NumbersOnly:
    is_real = True
    pick: Callable[..., sp.Expr]

    def __new__(cls, *parts: sp.Expr, evaluate: bool = True) -> sp.Expr:
        parts = tuple(map(sp.S, parts))
        if evaluate and all(part.is_number for part in parts):
            sizes = [part.evalf(_DIGITS) for part in parts]
            if all(size.is_extended_real for size in sizes):
                return parts[sizes.index(cls.pick(sizes))]
            if all(size.is_Atom or size.has(sp.I) for size in sizes):  # some part is not real
                return sp.nan
        result = sp.Expr.__new__(cls, *parts)
        result._argset = frozenset(parts)
        return result


class Min(_NumbersOnly, sp.Min):
    pick = min


class Max(_NumbersOnly, sp.Max):
    pick = max


class ceiling(sp.ceiling):
    @classmethod
    def eval(cls, argument: sp.Expr) -> sp.Expr | None:
        return sp.ceiling(argument.evalf(_DIGITS)) if argument.is_number else None

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return sp.S.Zero  # between its steps


def least(*parts: sp.Expr) -> sp.Expr:
    return Min(*parts, evaluate=False)


def greatest(*parts: sp.Expr) -> sp.Expr:
    return Max(*parts, evaluate=False)
