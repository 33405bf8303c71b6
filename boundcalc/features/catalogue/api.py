"""``bc.theorem``, ``bc.theorems`` and ``bc.latex``."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import sympy as sp

from boundcalc.base.errors import InputError, match_choice
from boundcalc.engine.cases import accepted_symbols
from boundcalc.engine.queries import derived, entry_names, user_formulas
from boundcalc.engine.queries.query import CONSTANTS, Query
from boundcalc.engine.results import Solution
from boundcalc.engine.symbolic.size_limits import require_small, within_limits
from boundcalc.engine.typesetting import layout
from boundcalc.features.catalogue.theorem import Theorem
from theorems.index import ENTRIES
from theorems.records import Statement


def _lookup(name: str, constants: str) -> Statement:
    return ENTRIES[entry_names.entry_named(name)]("explicit" if constants == "tight" else constants)


def _named(found: Theorem, name: str | None) -> Theorem:
    """An entry or a comparison keeps its ID, by which the rest of the package knows it."""
    if name is None:
        return found
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"name must be some text, not {name!r}")
    statement, name = found._base.statement, " ".join(name.split())
    is_formula = statement.is_custom and statement.id != derived.COMPARISON
    return found._with_statement(
        replace(statement, name=name, id=name if is_formula else statement.id)
    )


def theorem(
    source: str | sp.Basic | Theorem,
    /,
    *,
    constants: str = "explicit",
    like: str | None = None,
    name: str | None = None,
    own: str | sp.Symbol | Iterable[str | sp.Symbol] | None = None,
) -> Theorem:
    """A statement to show, simplify, evaluate, solve or check.

    Args:
        source: A catalogue entry, by its ID or by the paper's number or label. Or your own bound
            or inequality, as sympy or as text.
        constants: ``explicit`` or ``tight`` for guarantees; ``unit`` or ``symbolic`` for the
            orders that the paper prints.
        like: The entry whose quantity your formula bounds, which lets ``check`` test it.
        name: What to call it on screens, in legends and in LaTeX.
        own: Symbols of your formula that are yours, such as ``"d"`` for a dimension. Otherwise a
            name that differs from one of ours only in letter case is read as ours.

    >>> bc.theorem("Proposition A.5")
    <Theorem gaussian-dominance, constants explicit>
    """
    constants = match_choice("constants", constants, CONSTANTS)
    if isinstance(source, Theorem) and like is None and constants == "explicit" and own is None:
        return _named(source, name)
    theirs = user_formulas.read_own(own, user_formulas.names_of(source))
    theirs |= {*source._own} if isinstance(source, Theorem) else set()
    if isinstance(source, str) and entry_names.is_name(source) and not theirs:
        if like is not None:
            raise InputError("like goes with a formula of your own, not with an ID")
        statement = _lookup(source, constants)
    elif constants != "explicit":
        raise InputError(f"your own formula has no {constants} constants; leave constants out")
    else:
        model = _lookup(like, constants) if like else None
        statement = user_formulas.statement_from(source, model, theirs)
    if constants == "tight":
        from boundcalc.engine.tight.tight_solver import require_support

        require_support(statement)
    inherited = accepted_symbols(_lookup(like, constants)) if like else []
    query = Query(statement, {}, constants == "tight")
    symbols = user_formulas.own_symbols(source, theirs)
    return _named(Theorem(query, _inherited=tuple(inherited), _user_symbols=symbols), name)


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
