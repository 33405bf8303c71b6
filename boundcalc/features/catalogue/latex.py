"""``bc.latex``: any formula, in the paper's notation."""

from __future__ import annotations

import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.display.typesetting import layout
from boundcalc.engine.queries import formulas
from boundcalc.engine.symbolic.budget import limited, require_small
from boundcalc.features.catalogue.api import Theorem
from boundcalc.features.catalogue.result import Solution


def latex(formula: sp.Basic | Theorem | Solution | str | float, /) -> str:
    r"""LaTeX for math mode, with the paper's symbols and as a person would write it.

    A formula that is too long for a line becomes an ``aligned`` block, which needs amsmath.

    Args:
        formula: A sympy object, a formula as text, a theorem or a solution.

    >>> print(bc.latex("sqrt(2)*sigma_2/sqrt(N) + lam/N"))
    \frac{\lambda}{N} + \sigma_2 \sqrt{2/N}
    """
    if isinstance(formula, Theorem | Solution):
        return formula.latex()
    try:
        expr = (
            formulas.adopt(formula)
            if isinstance(formula, str)
            else sp.sympify(formula, strict=True)
        )
    except sp.SympifyError:
        raise InputError(f"expected a formula, not a {type(formula).__name__}") from None
    if not isinstance(expr, sp.Basic):  # a mutable matrix
        expr = sp.ImmutableMatrix(expr)
    require_small(expr)
    with limited():
        return layout.bare(expr)
