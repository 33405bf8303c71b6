"""Writing a statement's own names for the long parts of its formulas."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from boundcalc.base.printing import with_names
from boundcalc.engine.symbolic.building import substitute

Names = Mapping[sp.Expr, sp.Symbol]


def names_for(shorthand: Mapping[str, sp.Expr]) -> Names:
    return {part: sp.Symbol(name, positive=True) for name, part in shorthand.items()}


def _size(item: sp.Basic) -> int:
    return sum(1 for _ in sp.preorder_traversal(item))


def _recovered(item: sp.Basic, product: sp.Expr, name: sp.Symbol) -> sp.Basic:
    """With the name of a product that sympy has merged with other factors, or raised to a power.

    One factor is written as the name over the others, if that rids the formula of a symbol.
    """
    item = with_names(item, {product: name})
    present = (each for each in product.args if each.free_symbols and item.has(each))
    options = (substitute(item, {each: name * each / product}) for each in present)
    better = [e for e in options if item.free_symbols - e.free_symbols and _size(e) < _size(item)]
    return min(better or [item], key=lambda each: (len(each.free_symbols), _size(each)))


def abbreviated(item: sp.Basic, names: Names, defining: sp.Symbol | None = None) -> sp.Basic:
    """A definition recovers only the names after its own, so that none goes round in a circle."""
    others = {part: name for part, name in names.items() if name != defining}
    first = 0 if defining is None else list(names.values()).index(defining) + 1
    item = substitute(item, others)
    for part, name in list(names.items())[first:]:
        if part.is_Mul:
            item = _recovered(item, sp.Mul(*(substitute(each, others) for each in part.args)), name)
    return item
