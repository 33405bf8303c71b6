"""Formulas as text for messages, with the paper's shorthand."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache, lru_cache

import sympy as sp

from theorems.notation import bias_constant, c_fn, ell, fuk_nagaev_constant
from theorems.symbols import p

_SHORT_NAMES = ("l", "c(p)", "c(p/2)", "k(p)")


@cache
def _shorthand() -> dict[sp.Symbol, sp.Expr]:
    meanings = (ell, c_fn, fuk_nagaev_constant(p / 2), bias_constant(p))
    return {
        sp.Symbol(name, positive=True): meaning
        for name, meaning in zip(_SHORT_NAMES, meanings, strict=True)
    }


def with_product_named(expr: sp.Basic, product: sp.Expr, name: sp.Symbol) -> sp.Basic:
    """With a name for these factors, wherever a product has them all."""
    if expr.is_Relational:
        sides = (with_product_named(each, product, name) for each in expr.args)
        return expr.func(*sides, evaluate=False)
    factors = set(sp.Mul.make_args(product))
    if not all(map(expr.has, factors)):
        return expr
    return expr.replace(
        lambda node: node.is_Mul and factors <= set(node.args),
        lambda node: sp.Mul(name, *(each for each in node.args if each not in factors)),
    )


@lru_cache(maxsize=256)
def shortened(expr: sp.Basic) -> sp.Basic:
    """The expression with l, c(p) and k(p) for what they stand for."""
    *whole, (k, product) = _shorthand().items()
    if expr.is_Relational or isinstance(expr, sp.And | sp.Or):
        return expr.func(*map(shortened, expr.args), evaluate=False)
    return with_product_named(expr.xreplace({meaning: s for s, meaning in whole}), product, k)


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


def text(expr: sp.Basic) -> str:
    return str(_Text().doprint(expr)).replace("**", "^")
