"""Formulas as text for messages, with the paper's shorthand."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache, lru_cache

import sympy as sp

from theorems.notation import bias_constant, c_fn, ell, fuk_nagaev_constant
from theorems.symbols import p

_SHORT_NAMES = ("l", "c(p)", "c(p/2)", "k(p)")
# Rebuilt without automatic evaluation, which is slow
_UNEVALUATED = (sp.And, sp.Or, sp.Min, sp.Max, sp.ceiling, sp.floor, sp.log)


@cache
def _shorthand() -> dict[sp.Symbol, sp.Expr]:
    meanings = (ell, c_fn, fuk_nagaev_constant(p / 2), bias_constant(p))
    return {
        sp.Symbol(name, positive=True): meaning
        for name, meaning in zip(_SHORT_NAMES, meanings, strict=True)
    }


def with_names(expr: sp.Basic, names: Mapping[sp.Basic, sp.Symbol]) -> sp.Basic:
    """Replace parts by names. A named product is also found among the factors of a larger one."""
    done: dict[sp.Basic, sp.Basic] = dict(names)
    products = [(set(part.args), name) for part, name in names.items() if part.is_Mul]

    def named(node: sp.Basic) -> sp.Basic:
        if node not in done:
            parts = list(map(named, node.args))
            for factors, name in products:
                if node.is_Mul and factors <= set(parts):
                    parts = [name, *(each for each in parts if each not in factors)]
            kept = (
                {"evaluate": False} if node.is_Relational or isinstance(node, _UNEVALUATED) else {}
            )
            done[node] = node if tuple(parts) == node.args else node.func(*parts, **kept)
        return done[node]

    return named(expr)


@lru_cache(maxsize=256)
def with_shorthand(expr: sp.Basic) -> sp.Basic:
    """The expression with l, c(p) and k(p) for what they stand for."""
    return with_names(expr, {meaning: symbol for symbol, meaning in _shorthand().items()})


def shorthand_in(expressions: Iterable[sp.Basic]) -> dict[sp.Symbol, sp.Expr]:
    """The shorthand that some shortened expressions use."""
    used = {symbol for expr in expressions for symbol in expr.free_symbols}
    return {symbol: meaning for symbol, meaning in _shorthand().items() if symbol in used}


class _Text(sp.printing.str.StrPrinter):
    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        pieces = [
            self._print(value) + ("" if when is sp.true else f" if {self._print(when)}")
            for value, when in expr.args
        ]
        return f"({' else '.join(pieces)})"

    def _print_Relational(self, expr: sp.Rel) -> str:
        sign = "=" if expr.rel_op == "==" else expr.rel_op
        return f"{self._print(expr.lhs)} {sign} {self._print(expr.rhs)}"

    def _print_And(self, expr: sp.And) -> str:
        return " and ".join(map(self._print, expr.args))


def format_formula(expr: sp.Basic) -> str:
    return str(_Text().doprint(expr)).replace("**", "^")
