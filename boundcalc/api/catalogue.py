"""``bc.theorem``: a statement that can be shown, simplified, evaluated, solved and checked."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, TypeAlias

import sympy as sp

from boundcalc.api.checking import Check
from boundcalc.api.solutions import Evaluation, Solution
from boundcalc.base.errors import InputError, choose, unknown
from boundcalc.base.quantities import named, quantity
from boundcalc.base.typedefs import NumberLike
from boundcalc.queries import formulas
from boundcalc.queries.query import CONSTANTS, Query, read_values, standing_of
from boundcalc.render import statements as rendering
from boundcalc.render.page import Page
from boundcalc.solve.forms import SUMS, Form, accepted_symbols, formula_symbols, in_order
from boundcalc.solve.symbolic import expressions, simplification
from theorems.index import ENTRIES
from theorems.records import Case, Standing, Statement, rewritten

Name: TypeAlias = str | sp.Symbol


@dataclass(frozen=True, repr=False, eq=False)
class Theorem:
    """A statement of the paper, or a user's formula. Get one from ``bc.theorem``.

    It never changes: ``subs``, ``simplify`` and ``leading`` return new ones. Methods that take
    symbols as keywords also take ``noise``, ``scale`` and ``weights`` to derive moments from.

    >>> radius = bc.theorem("mean-unclipped")
    >>> radius.kind, radius.symbols
    ('bound', ('p', 'delta', 'eps', 'N', 'sigma_2', 'sigma_p'))
    """

    _query: Query
    _simplified: bool = False
    _inherited: tuple[str, ...] = ()

    @property
    def id(self) -> str:
        """The name that ``bc.theorem`` and the commands take."""
        return self._query.statement.id

    @property
    def title(self) -> str:
        """What the statement is, in a line."""
        return self._query.statement.title

    @property
    def kind(self) -> str:
        """``bound``, ``samples``, ``formula``, ``condition`` or ``window``."""
        return self._query.statement.kind.value

    @property
    def standing(self) -> str:
        """``upper bound``, ``lower bound``, ``identity``, ``limit`` or ``hypothesis``."""
        return self._query.statement.standing.value

    @property
    def labels(self) -> tuple[str, ...]:
        """The paper's LaTeX labels that this entry encodes."""
        return self._query.statement.labels

    @property
    def constants(self) -> str:
        """``explicit``, ``tight``, ``unit``, ``symbolic``, or ``custom`` for your own formula."""
        return "tight" if self._query.tight else self._query.statement.constants

    @property
    def hypotheses(self) -> tuple[sp.Rel, ...]:
        """The inequalities that the symbols must meet."""
        return self._query.statement.hypotheses

    @property
    def symbols(self) -> tuple[str, ...]:
        """The names that this statement takes."""
        return tuple(in_order([*accepted_symbols(self._query.statement), *self._inherited]))

    def _forms(self) -> list[Form]:
        if self._query.tight:
            raise InputError("a tight bound is a number, not a formula; use constants explicit")
        return self._query.forms()

    def _shown(self, form: Form, item: sp.Basic) -> sp.Basic:
        item = expressions.filled(form, item, self._query.values)
        return simplification.simplify(item) if self._simplified else item

    @property
    def expr(self) -> sp.Basic:
        """The bound or the condition, with eta and lam tuned unless they were substituted."""
        return expressions.expression(self._forms(), self._shown)

    @property
    def terms(self) -> dict[str, sp.Expr]:
        """The named terms. With p free, a term is 0 on a range of p that lacks it."""
        return expressions.terms(self._forms(), self._shown)

    def _with(self, raw: Mapping[str, object], extra: tuple[str, ...] = ()) -> Query:
        raw = dict(raw)
        sources: dict[str, Any] = {key: raw.pop(key, None) for key in ("noise", "scale", "weights")}
        if sources["noise"] is not None and "Sigma_lam" in self.symbols:
            extra += ("lam", "mu")
        values = read_values(self._query.statement, raw, in_order([*self.symbols, *extra]))
        return self._query.given(values).with_sources(**sources)

    def subs(
        self, values: Mapping[Name, NumberLike] | None = None, /, **keywords: NumberLike | None
    ) -> Theorem:
        """The statement with some symbols fixed at numbers or replaced by formulas.

        Args:
            values: A value for each name or sympy symbol.
            **keywords: The same, as keywords. ``lam="lam"`` frees a tuned symbol.

        >>> bc.theorem("sigma_2/sqrt(N)").subs(N=100, sigma_2="2*G_2").expr
        G_2/5
        """
        raw = named({**(values or {}), **keywords})
        moved = {
            quantity(name).symbol: formulas.adopt(raw.pop(name))
            for name, value in list(raw.items())
            if formulas.is_formula(value)
        }
        query = self._with(raw)
        if not all(isinstance(value, Fraction) for value in query.values.values()):
            raise InputError("subs takes single numbers; pass arrays to evaluate or solve")
        if moved:
            query = replace(query, statement=self._moved(moved))
        query.forms()
        return replace(self, _query=query)

    def _moved(self, mapping: dict[sp.Symbol, sp.Expr]) -> Statement:
        statement = self._query.statement
        for symbol in mapping:
            if symbol.name not in self.symbols or symbol.name == "p" or symbol == statement.target:
                raise InputError(f"{symbol} cannot be replaced by a formula in {self.id}")
        self._forms()  # refuses a tight bound
        cases = tuple(_untuned(case, mapping) for case in statement.cases)
        changed = any(symbol != value for symbol, value in mapping.items())
        about = "" if changed else statement.about
        return rewritten(replace(statement, cases=cases, about=about, matrix=None), mapping)

    def simplify(self) -> Theorem:
        """The same statement with powers and like terms merged, using p > 2 and 0 < delta < 1.

        >>> bc.theorem("sqrt((p - 2)^2) / N").simplify().expr
        (p - 2)/N
        """
        return replace(self, _simplified=True)

    def leading(self, symbol: Name) -> Theorem:
        """The leading term as ``N`` grows or ``delta`` shrinks. It is no longer a bound.

        Args:
            symbol: ``N`` or ``delta``, by name or as a sympy symbol.

        >>> bc.theorem("mean-unclipped").subs(p=3).leading("N").expr
        sqrt(2)*sigma_2*sqrt(log(4/delta))/sqrt(N)
        """
        statement, along = self._query.statement, quantity(symbol).symbol
        if statement.kind not in SUMS or along.name not in formula_symbols(statement):
            raise InputError(f"{self.id} is not a sum of terms in {along}, so none leads")
        if along.name in self._query.values:
            raise InputError(f"{along} is fixed, so no term leads in it; leave its value out")
        cases = tuple(
            Case({"leading": expressions.leading(form.written(form.terms), along)}, form.case.when)
            for form in self._forms()
        )
        trend = "N grows" if along.name == "N" else "delta shrinks"
        statement = replace(
            statement,
            title=f"{statement.title}: leading term as {trend}",
            says=f"The part of the value that leads as {trend}, all else fixed.",
            standing=Standing.LIMIT,
            cases=cases,
            about="",
        )
        return Theorem(replace(self._query, statement=statement), True, self.symbols)

    def evaluate(self, **values: object) -> Any:
        """The value, rounded to the safe side. It warns where that is no guarantee after all.

        Args:
            **values: A number or an array for each symbol. Arrays broadcast.

        Returns:
            A number for a bound or a formula, a truth value for a condition, and a pair of ends
            for a window; arrays of them for arrays; a formula if symbolic constants remain.

        >>> bc.theorem("sigma_2/sqrt(N)").evaluate(sigma_2=1, N=100)
        0.1
        """
        result = self.breakdown(**values)
        for note in result.notes:
            warnings.warn(f"{self.id}: {note}", stacklevel=2)
        return result.value

    def breakdown(self, **values: object) -> Evaluation:
        """The value with its terms, its tuning, and whether it is a guarantee.

        Args:
            **values: As for ``evaluate``.

        >>> bc.theorem("1/N + 1/sqrt(N)").breakdown(N=100).terms
        {'term_1': 0.01, 'term_2': 0.1}
        """
        return Evaluation._of(self._with(values).evaluate())

    def solve(self, symbol: Name, /, **values: object) -> Solution:
        """Where a bound is at most eps, or a condition holds.

        Args:
            symbol: The unknown, by name or as a sympy symbol.
            **values: A number or an array for each other symbol. Arrays broadcast. With some
                symbols left out, the answer is a closed form.

        >>> bc.theorem("sigma_2/sqrt(N)").solve("N").expression
        sigma_2**2/eps**2
        """
        return Solution._of(self._with(values).solve(symbol))

    def check(self, **values: object) -> Check:
        """Test the statement against exact laws and simulation.

        Args:
            **values: A number for each symbol; what is left out is assumed. It also takes
                ``trials``, ``seed``, ``workers``, ``scheduler``, ``dim`` and ``objective``.

        >>> bc.theorem("mean-unclipped").check(noise="rademacher", p=3, delta=0.01, N=100).verdict
        'holds'
        """
        from boundcalc.checks import plans

        options = {name: values.pop(name, None) for name in plans.OPTIONS}
        query = self._with(values, plans.instance_symbols(self._query.statement))
        return Check._of(plans.check(query, options))

    def _display(self) -> rendering.Display:
        statement, values = self._query.statement, self._query.values
        cases = [rendering.case_display(form, values, self._simplified) for form in self._forms()]
        return rendering.Display(statement, values, standing_of(statement)[1], cases)

    def latex(self) -> str:
        r"""LaTeX for math mode. It needs only amsmath.

        >>> print(bc.theorem("sigma_2/N").latex())
        \begin{aligned}
        & \text{bound} = \frac{\sigma_2}{N}
        \end{aligned}
        """
        return rendering.latex(self._display())

    def to_dict(self) -> dict[str, Any]:
        """The value that ``show --json`` prints.

        >>> bc.theorem("sigma_2/N").to_dict()["expression"]
        'sigma_2/N'
        """
        return {
            "id": self.id,
            "title": self.title,
            "kind": self.kind,
            "standing": self.standing,
            "labels": list(self.labels),
            "constants": self.constants,
            "says": self._query.statement.says,
            "hypotheses": [*map(str, self.hypotheses), *self._query.statement.assumes],
            "symbols": list(self.symbols),
            "expression": str(self.expr),
            "terms": {name: str(term) for name, term in self.terms.items()},
            "latex": self.latex(),
        }

    def _page(self) -> Page:
        return rendering.page(self._display())

    def __str__(self) -> str:
        return repr(self) if self._query.tight else self._page().text()

    def __repr__(self) -> str:
        return f"<Theorem {self.id}, constants {self.constants}>"

    def _repr_latex_(self) -> str | None:
        return None if self._query.tight else f"$${self.latex()}$$"


def _untuned(case: Case, freed: Mapping[sp.Symbol, sp.Expr]) -> Case:
    tuning = {symbol: value for symbol, value in case.tuning.items() if symbol not in freed}
    return case if tuning == case.tuning else replace(case, tuned=None, tuning=tuning)


def _lookup(name: str, constants: str) -> Statement:
    key = name.strip().lower().replace("_", "-")
    if key not in ENTRIES:
        if labelled := [each for each in ENTRIES if name in ENTRIES[each]().labels]:
            raise InputError(f"{name} is a label of the paper; use {' or '.join(labelled)}")
        raise unknown("ID", name, ENTRIES)
    return ENTRIES[key]("explicit" if constants == "tight" else constants)


def theorem(
    source: str | sp.Basic, /, *, constants: str = "explicit", like: str | None = None
) -> Theorem:
    """A statement to show, simplify, evaluate, solve or check.

    Args:
        source: The ID of a catalogue entry, or your own bound or inequality, as sympy or as text.
        constants: ``explicit`` or ``tight`` for guarantees; ``unit`` or ``symbolic`` for the
            orders that the paper prints.
        like: The ID of the entry whose quantity your formula bounds, which lets ``check`` test it.

    >>> bc.theorem("gaussian-dominance")
    <Theorem gaussian-dominance, constants explicit>
    """
    constants = choose("constants", constants, CONSTANTS)
    if isinstance(source, str) and re.fullmatch(r"[\w:\- ]*", source):
        if like is not None:
            raise InputError("like goes with a formula of your own, not with an ID")
        statement = _lookup(source, constants)
    elif constants != "explicit":
        raise InputError(f"your own formula has no {constants} constants; leave constants out")
    else:
        statement = formulas.custom(source, _lookup(like, constants) if like else None)
    if constants == "tight":
        from boundcalc.tight.tight_solver import require_support

        require_support(statement)
    inherited = accepted_symbols(_lookup(like, constants)) if like else []
    return Theorem(Query(statement, {}, constants == "tight"), _inherited=tuple(inherited))


def theorems(*, constants: str = "explicit") -> list[Theorem]:
    """Every catalogue entry, in the order of the topics.

    Args:
        constants: As for ``theorem``. Under ``tight``, only entries that have a tight form.

    >>> "mean-clipped" in [each.id for each in bc.theorems()]
    True
    """
    if choose("constants", constants, CONSTANTS) == "tight":
        from boundcalc.tight.tight_solver import supports

        return [theorem(name, constants="tight") for name in ENTRIES if supports(ENTRIES[name]())]
    return [theorem(name, constants=constants) for name in ENTRIES]
