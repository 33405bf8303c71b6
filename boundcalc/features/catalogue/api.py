"""``bc.theorem``, ``bc.theorems`` and ``bc.latex``."""

from __future__ import annotations

import sympy as sp

from boundcalc.base.errors import InputError, match_choice
from boundcalc.engine.cases import accepted_symbols
from boundcalc.engine.queries import entry_names, user_formulas
from boundcalc.engine.queries.query import CONSTANTS, Query
from boundcalc.engine.results import Solution
from boundcalc.engine.symbolic.size_limits import require_small, within_limits
from boundcalc.engine.typesetting import layout
from boundcalc.features.catalogue.theorem import Theorem
from theorems.index import ENTRIES
from theorems.records import Statement


def _lookup(name: str, constants: str) -> Statement:
    return ENTRIES[entry_names.entry_named(name)]("explicit" if constants == "tight" else constants)


def theorem(
    source: str | sp.Basic | Theorem, /, *, constants: str = "explicit", like: str | None = None
) -> Theorem:
    """A statement to show, simplify, evaluate, solve or check.

    Args:
        source: A catalogue entry, by its ID or by the paper's number or label. Or your own bound
            or inequality, as sympy or as text.
        constants: ``explicit`` or ``tight`` for guarantees; ``unit`` or ``symbolic`` for the
            orders that the paper prints.
        like: The entry whose quantity your formula bounds, which lets ``check`` test it.

    >>> bc.theorem("Proposition A.5")
    <Theorem gaussian-dominance, constants explicit>
    """
    constants = match_choice("constants", constants, CONSTANTS)
    if isinstance(source, Theorem) and like is None and constants == "explicit":
        return source
    if isinstance(source, str) and entry_names.is_name(source):
        if like is not None:
            raise InputError("like goes with a formula of your own, not with an ID")
        statement = _lookup(source, constants)
    elif constants != "explicit":
        raise InputError(f"your own formula has no {constants} constants; leave constants out")
    else:
        statement = user_formulas.statement_from(source, _lookup(like, constants) if like else None)
    if constants == "tight":
        from boundcalc.engine.tight.tight_solver import require_support

        require_support(statement)
    inherited = accepted_symbols(_lookup(like, constants)) if like else []
    query = Query(statement, {}, constants == "tight")
    return Theorem(
        query, _inherited=tuple(inherited), _user_symbols=user_formulas.own_symbols(source)
    )


def theorems(*, constants: str = "explicit") -> list[Theorem]:
    """Every catalogue entry, in the order of the topics.

    Args:
        constants: As for ``theorem``. Under ``tight``, only entries that have a tight form.

    >>> "mean-clipped" in [each.id for each in bc.theorems()]
    True
    """
    if match_choice("constants", constants, CONSTANTS) == "tight":
        from boundcalc.engine.tight.tight_solver import supports

        return [theorem(name, constants="tight") for name in ENTRIES if supports(ENTRIES[name]())]
    return [theorem(name, constants=constants) for name in ENTRIES]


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
            user_formulas.read_formula(formula)
            if isinstance(formula, str)
            else sp.sympify(formula, strict=True)
        )
    except sp.SympifyError:
        raise InputError(f"expected a formula, not a {type(formula).__name__}") from None
    if not isinstance(expr, sp.Basic):  # a mutable matrix
        expr = sp.ImmutableMatrix(expr)
    require_small(expr)
    with within_limits():
        return layout.formula_latex(expr)
