"""A statement that can be shown, simplified, evaluated, solved and checked."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import read_exact, scalars_in
from boundcalc.base.printing import format_formula
from boundcalc.base.quantities import by_symbol_name, find_quantity
from boundcalc.display.page import Page
from boundcalc.engine.cases import SUMS, SpecialisedCase, accepted_symbols, in_order
from boundcalc.engine.queries import derived, user_formulas
from boundcalc.engine.queries.query import Query, read_values
from boundcalc.engine.results import Evaluation, Solution
from boundcalc.engine.symbolic import expressions, free_solutions, limit_values
from boundcalc.engine.symbolic.building import substitute
from boundcalc.engine.symbolic.size_limits import within_limits
from boundcalc.features.catalogue import statement_screen
from boundcalc.features.catalogue.operators import AsExpression
from boundcalc.features.check.result import Check
from theorems.paper import numbering
from theorems.records import Statement, above, at_least, at_most, below
from theorems.subjects import About
from theorems.symbols import QUANTITIES, N, delta, eps

Name: TypeAlias = str | sp.Symbol

SOURCES = ("noise", "scale", "weights")  # keywords from which moments are derived


@dataclass(frozen=True, repr=False, eq=False)
class Theorem(AsExpression):
    """A statement of the paper, or a user's formula. Get one from ``bc.theorem``.

    It never changes: ``subs``, ``where``, ``simplify`` and ``leading`` return new ones. Methods
    that take symbols as keywords also take ``noise``, ``scale`` and ``weights`` to derive moments
    from. It goes wherever sympy takes an expression. Arithmetic on it gives plain sympy, and
    ``<=`` gives a condition, which is a theorem again.

    >>> radius = bc.theorem("mean-unclipped")
    >>> radius.kind, radius.symbols
    ('bound', ('p', 'delta', 'eps', 'N', 'sigma_2', 'sigma_p'))
    """

    _base: Query  # the statement and the given values, before any noise law supplies moments
    _simplified: bool = False
    _inherited: tuple[str, ...] = ()  # symbols that it accepts, though its formulas lack them
    _sources: Mapping[str, Any] = field(default_factory=dict)  # a law or weights, from ``subs``
    # The user's own sympy symbols, by the positive symbols that stand in for them
    _user_symbols: Mapping[sp.Symbol, sp.Symbol] = field(default_factory=dict)
    _about: About | None = None  # what it still bounds, after formulas have replaced its scales
    _side_names: tuple[str, ...] = ()  # of a comparison's lesser and greater side

    @property
    def id(self) -> str:
        """The name that ``bc.theorem`` and the commands take."""
        return self._base.statement.id

    @property
    def name(self) -> str:
        """What legends call it: your name for it, or a main theorem's number, or its ID."""
        statement = self._base.statement
        cited = numbering.citation(statement)
        return statement.name or (cited if re.match(r"Theorem \d", cited) else self.id)

    @property
    def title(self) -> str:
        """What the statement is, in a line."""
        return self._base.statement.title

    @property
    def kind(self) -> str:
        """``bound``, ``samples``, ``formula``, ``condition`` or ``window``."""
        return self._base.statement.kind.value

    @property
    def standing(self) -> str:
        """``upper bound``, ``lower bound``, ``identity``, ``limit`` or ``hypothesis``."""
        return self._base.statement.standing.value

    @property
    def labels(self) -> tuple[str, ...]:
        """The paper's LaTeX labels that this entry encodes."""
        return self._base.statement.labels

    @property
    def number(self) -> str | None:
        """The paper's number for it, such as ``Theorem 3.1``."""
        return numbering.number_of(self._base.statement)

    @property
    def ours(self) -> bool:
        """Whether it is boundcalc's own result, which is not in the paper."""
        return self._base.statement.ours

    @property
    def constants(self) -> str:
        """``explicit``, ``tight``, ``unit``, ``symbolic``, or ``custom`` for your own formula."""
        return "tight" if self._base.tight else self._base.statement.constants

    @property
    def hypotheses(self) -> tuple[sp.Rel, ...]:
        """The inequalities that the symbols must meet."""
        return self._base.statement.hypotheses

    @property
    def symbols(self) -> tuple[str, ...]:
        """The names that this statement takes."""
        names = [*accepted_symbols(self._base.statement), *self._inherited]
        follows_threshold = "noise" in self._sources and "Sigma_lam" in names
        return tuple(in_order([*names, *["lam"] * follows_threshold]))

    @property
    def _own(self) -> list[str]:
        """The user's symbols, which keep their meaning in any further formula."""
        return [name for name in self.symbols if name not in QUANTITIES]

    @cached_property
    def _query(self) -> Query:
        """With the moments of any law or weights. While p is free, only second moments."""
        if not self._sources or "p" in self._base.values or "p" not in self.symbols:
            return self._base.with_sources(**self._sources)
        at_two = self._base.assuming({"p": 2}).with_sources(**self._sources)
        return at_two.without(*{"p", "sigma_p", "M_p", "W_p"} - set(self._base.values))

    def _forms(self, *free: str) -> list[SpecialisedCase]:
        if self._base.tight:
            raise InputError("a tight bound is a number, not a formula; use constants explicit")
        return self._query.forms(*free)

    def _filled_in(self, form: SpecialisedCase, item: sp.Basic) -> sp.Basic:
        item = expressions.tuned_at_values(
            form, item, scalars_in(self._query.values), self._simplified
        )
        return substitute(item, self._user_symbols)

    @property
    def expr(self) -> sp.Basic:
        """The bound or the condition, with eta and lam tuned unless they were substituted."""
        return expressions.expression(self._forms(), self._filled_in)

    @property
    def terms(self) -> dict[str, sp.Expr]:
        """The named terms. With p free, a term is 0 on a range of p that lacks it."""
        return expressions.terms(self._forms(), self._filled_in)

    def _with_values(self, raw: Mapping[str, object], extra: tuple[str, ...] = ()) -> Theorem:
        """With values for symbols, and any ``noise``, ``scale`` or ``weights`` among them."""
        sources = {**self._sources, **{k: raw[k] for k in SOURCES if raw.get(k) is not None}}
        if "noise" in sources and "Sigma_lam" in self.symbols:
            extra += ("lam", "mu")
        raw = {name: value for name, value in raw.items() if name not in SOURCES}
        values = read_values(self._base.statement, raw, in_order([*self.symbols, *extra]))
        return replace(self, _base=self._base.given(values), _sources=sources)

    def _query_with(self, raw: Mapping[str, object]) -> Query:
        fixed = self._with_values(raw)
        return fixed._base.with_sources(**fixed._sources)

    def _with_statement(self, statement: Statement) -> Theorem:
        return replace(self, _base=replace(self._base, statement=statement))

    def subs(self, values: object = None, value: object = None, /, **keywords: object) -> Theorem:
        """The statement with some symbols fixed at numbers or replaced by formulas.

        Args:
            values: A mapping, or pairs, from names or sympy symbols to values. Or one symbol, and
                then ``value`` is its value, as in sympy.
            **keywords: The same, as keywords, and ``noise``, ``scale`` and ``weights``.
                ``lam="lam"`` frees a tuned symbol.

        >>> bc.theorem("sigma_2/sqrt(N)").subs(N=100, sigma_2="2*G_2").expr
        G_2/5
        >>> bc.theorem("sigma_2/sqrt(N)").subs(noise="rademacher", scale=3).expr
        3/sqrt(N)
        """
        raw = user_formulas.assignments(values, value) | keywords
        sources = {key: raw.pop(key, None) for key in SOURCES}
        raw = by_symbol_name(raw, self.symbols)
        replacements = {
            name: raw.pop(name) for name in list(raw) if user_formulas.is_formula(raw[name])
        }
        result = self._with_values(raw | sources)
        if len(scalars_in(result._base.values)) < len(result._base.values):
            raise InputError("subs takes single numbers; pass arrays to evaluate or solve")
        if replacements:
            result = result._with_formulas(replacements)
        result._query.forms()  # refuses values that break a hypothesis
        return result

    def _with_formulas(self, replacements: Mapping[str, object]) -> Theorem:
        statement, mapping, user_symbols = self._base.statement, {}, dict(self._user_symbols)
        self._forms()  # refuses a tight bound
        for name, formula in replacements.items():
            symbol = find_quantity(name, self.symbols).symbol
            is_target = symbol == statement.target and self.kind != "condition"
            if name not in self.symbols or is_target:
                raise InputError(f"{name} cannot be replaced by a formula in {self.id}")
            mapping[symbol] = user_formulas.read_formula(formula, self._own)
            user_symbols |= user_formulas.own_symbols(formula, self._own)
            readings = (*statement.readings, *user_formulas.readings_of(formula, self._own))
            statement = replace(statement, readings=readings)
        renumbered = any(mapping.get(each, each) != each for each in (N, delta, eps))
        about = None if renumbered else statement.about or self._about
        result = self._with_statement(derived.substituted(statement, mapping))
        return replace(result, _user_symbols=user_symbols, _about=about)

    def where(self, condition: str | sp.Basic, /) -> Theorem:
        """The statement under a further hypothesis, without the cases of p that it excludes.

        Args:
            condition: Inequalities, as sympy or as text, such as ``"p > 2"`` or ``"2 < p <= 4"``.

        >>> bc.theorem("mean-clipped").where("p > 2").terms["clipping"]
        sigma_p*(2*log(4/delta)/(3*N))**(1 - 1/p)
        """
        relations = user_formulas.inequalities(user_formulas.read_formula(condition, self._own))
        values = scalars_in(self._query.values)
        statement = derived.restricted(self._base.statement, relations, values)
        readings = (*statement.readings, *user_formulas.readings_of(condition, self._own))
        return self._with_statement(replace(statement, readings=readings))

    def _compared(self, other: object, relation: Callable[..., sp.Rel]) -> Theorem:
        """Values that both sides share stay inputs. The others are substituted on their side."""
        mine, statement = scalars_in(self._query.values), self._base.statement
        if isinstance(other, Theorem):
            theirs, others = other._base.statement, scalars_in(other._query.values)
            derived.require_comparable(statement, theirs)
            shared = dict(mine.items() & others.items())
            only_theirs = dict(others.items() - shared.items())
            right, needs = derived.side_of(theirs, other._forms(), only_theirs)
            name, user_symbols, inherited = other.name, other._user_symbols, other.symbols
            readings = (*statement.readings, *theirs.readings)
        else:
            right, needs = user_formulas.operand(other, self._own), []
            shared = {k: v for k, v in mine.items() if k not in map(str, right.free_symbols)}
            name, inherited = format_formula(right), ()
            readings = (*statement.readings, *user_formulas.readings_of(other, self._own))
            user_symbols = user_formulas.own_symbols(other, self._own)
        only_mine = dict(mine.items() - shared.items())
        left, hypotheses = derived.side_of(statement, self._forms(), only_mine)
        condition = relation(left, right)
        title = f"{self.name} {condition.rel_op} {name}"
        compared = derived.comparison(condition, [*hypotheses, *needs], title)
        names = (self.name, name) if condition.lts == left else (name, self.name)
        return Theorem(
            Query(replace(compared, readings=readings), shared),
            _inherited=(*self.symbols, *inherited),
            _user_symbols={**self._user_symbols, **user_symbols},
            _side_names=names,
        )

    def __le__(self, other: object) -> Theorem:
        return self._compared(other, at_most)

    def __lt__(self, other: object) -> Theorem:
        return self._compared(other, below)

    def __ge__(self, other: object) -> Theorem:
        return self._compared(other, at_least)

    def __gt__(self, other: object) -> Theorem:
        return self._compared(other, above)

    def __bool__(self) -> bool:
        """A comparison is true or false only once it has numbers. Any other theorem is true."""
        return self.id != derived.COMPARISON or bool(self.evaluate())

    def simplify(self) -> Theorem:
        """The same statement with powers and like terms merged, using p > 2 and 0 < delta < 1.

        >>> bc.theorem("sqrt((p - 2)^2) / N").simplify().expr
        (p - 2)/N
        """
        return replace(self, _simplified=True)

    def minimise(self, symbol: Name) -> Theorem:
        """The statement with one symbol tuned to make its value least, within the hypotheses.

        Two opposite powers of the symbol give a closed form. Otherwise the best value is found
        numerically at each evaluation, and formulas show it as a function such as ``best_eta``.

        Args:
            symbol: A step, a threshold or any other positive symbol, by name or as a sympy symbol.

        >>> tuned = bc.theorem("R_0^2/(eta*N) + eta*G_2^2").minimise("eta")
        >>> tuned.expr, tuned.breakdown(R_0=1, G_2=1, N=100).tuning
        (2*G_2*R_0/sqrt(N), {'eta': 0.1})
        """
        from boundcalc.engine.queries import tuning

        name = find_quantity(symbol, self.symbols).name
        self._forms()  # refuses a tight bound
        if name in self._query.values:
            raise InputError(f"{name} is fixed, so it cannot be tuned; leave its value out")
        return self._with_statement(tuning.minimised(self._base.statement, name))

    def leading(self, symbol: Name) -> Theorem:
        """The leading term as ``N`` grows, or ``delta`` or ``eps`` shrinks. It is no bound.

        Args:
            symbol: ``N``, ``delta`` or ``eps``, by name or as a sympy symbol.

        >>> bc.theorem("mean-unclipped").subs(p=3).leading("N").expr
        sqrt(2)*sigma_2*sqrt(log(4/delta))/sqrt(N)
        """
        along = find_quantity(symbol, self.symbols)
        if along.name in self._query.values:
            raise InputError(f"{along.name} is fixed, so no term leads in it; leave its value out")
        result = self._with_statement(
            derived.leading(self._forms(), along.symbol, scalars_in(self._query.values))
        )
        return replace(result, _simplified=True, _inherited=self.symbols, _about=None)

    def limit(self, symbol: Name, point: object, /, *, times: object = 1) -> sp.Expr:
        """The value's limit under the hypotheses. It has cases where it depends on the range of p.

        Args:
            symbol: The symbol that moves, by name or as a sympy symbol.
            point: Where it tends: a number, or ``"oo"``. It comes from above, if it can.
            times: A formula that multiplies the value first, such as ``"sqrt(N)"``.

        >>> bc.theorem("mean-unclipped").where("p > 2").limit("N", "oo", times="sqrt(N)")
        sqrt(2)*sigma_2*sqrt(log(4/delta))
        """
        along, statement = find_quantity(symbol, self.symbols), self._base.statement
        factor = user_formulas.operand(times, self._own)
        if statement.kind not in SUMS or not isinstance(factor, sp.Expr):
            raise InputError(f"a limit needs a value, not a condition; see the terms of {self.id}")
        if along.name in self._query.values:
            raise InputError(f"{along.name} is fixed, so it has no limit; leave its value out")
        if along.name not in self.symbols and not factor.has(along.symbol):
            raise InputError(f"{self.id} does not use {along.name}; choose from its symbols")
        forms, values = self._forms(along.name), scalars_in(self._query.values)
        with within_limits(statement, timed=True):
            found = limit_values.limit(forms, values, along.symbol, _point(point), factor)
            return substitute(
                found, {**self._user_symbols, **user_formulas.own_symbols(times, self._own)}
            )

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
            warnings.warn(f"{result.id}: {note}", stacklevel=2)
        return result.value

    def breakdown(self, **values: object) -> Evaluation:
        """The value with its terms, its tuning, and whether it is a guarantee.

        Args:
            **values: As for ``evaluate``.

        >>> bc.theorem("1/N + 1/sqrt(N)").breakdown(N=100).terms
        {'term_1': 0.01, 'term_2': 0.1}
        """
        query = self._query_with(values)
        return query.with_remarks(query.evaluate())

    def solve(self, symbol: Name, /, **values: object) -> Solution:
        """Where a bound is at most eps, or a condition holds.

        Args:
            symbol: The unknown, by name or as a sympy symbol.
            **values: A number or an array for each other symbol. Arrays broadcast. With some
                symbols left out, the answer is a closed form.

        >>> bc.theorem("sigma_2/sqrt(N)").solve("N").expression
        sigma_2**2/eps**2
        """
        query = self._query_with(values)
        found = query.with_remarks(query.solve(symbol, explain=True))
        if self._user_symbols and found.expression is not None:
            found = free_solutions.renamed(found, self._user_symbols)
        return found

    def check(self, **values: object) -> Check:
        """Test the statement against exact laws and simulation.

        Args:
            **values: A number for each symbol; what is left out is assumed. Without ``noise``,
                the law is the hardest that we know. It also takes ``trials``, ``seed``,
                ``workers``, ``scheduler``, ``dim``, ``objective``, ``signal`` and ``estimator``.

        >>> bc.theorem("mean-unclipped").check(noise="rademacher", p=3, delta=0.01, N=100).verdict
        'holds'
        """
        from boundcalc.features.check import plans

        options = {name: values.pop(name, self._sources.get(name)) for name in plans.OPTIONS}
        fixed = self._with_values(values, plans.instance_symbols(self._base.statement))
        return plans.check(fixed._base, options)

    def _view(self) -> statement_screen.StatementView:
        about, values = self._base.statement.about or self._about, scalars_in(self._query.values)
        return statement_screen.StatementView(self._forms(), values, about, self._simplified)

    def latex(self) -> str:
        r"""LaTeX for math mode. It needs only amsmath, and fits the line of a page.

        >>> print(bc.theorem("chebyshev").latex())
        \begin{aligned}
        & \text{With probability at least } 1-\delta \text{:} \\
        & \biggl\|\sum_{k=1}^N d_k\biggr\| \le v/\sqrt{\delta}
        \end{aligned}
        """
        with within_limits(self._base.statement):
            return statement_screen.latex(self._view())

    def to_dict(self) -> dict[str, Any]:
        """The value that ``show --json`` prints.

        >>> bc.theorem("sigma_2/N").to_dict()["expression"]
        'sigma_2/N'
        """
        forms, level = self._forms(), self._base.statement.level
        with within_limits(self._base.statement):
            expression = str(self.expr)
            terms = {name: str(term) for name, term in self.terms.items()}
            tuning = {k: str(v) for k, v in expressions.tuning(forms, self._filled_in).items()}
        return {
            "id": self.id,
            "name": self.name,
            "title": self.title,
            "kind": self.kind,
            "standing": self.standing,
            "labels": list(self.labels),
            "number": self.number,
            "constants": self.constants,
            "says": self._base.statement.says,
            "hypotheses": [*map(str, self.hypotheses), *self._base.statement.assumes],
            "symbols": list(self.symbols),
            "expression": expression,
            "terms": terms,
            "latex": self.latex(),
            "ours": self.ours,
            "tuning": tuning,
            "failure_probability": None if level is None else str(self._filled_in(forms[0], level)),
            "notes": [*self._view().unmet(), *self._base.statement.readings],
        }

    def details(self) -> str:
        """The text of ``show --verbose``, with side values, labels and each symbol's meaning.

        >>> "target error" in bc.theorem("mean-unclipped").details()
        True
        """
        return self._page(verbose=True).text()

    def _page(self, *, verbose: bool = False) -> Page:
        with within_limits(self._base.statement):
            return statement_screen.page(self._view(), verbose=verbose)

    def __str__(self) -> str:
        return repr(self) if self._base.tight else self._page().text()

    def __repr__(self) -> str:
        return f"<Theorem {self.id}, constants {self.constants}>"

    def _repr_latex_(self) -> str | None:
        return None if self._base.tight else f"$${self.latex()}$$"


def _point(point: object) -> sp.Expr:
    ends = {"oo": sp.oo, "inf": sp.oo, "infinity": sp.oo, "-oo": -sp.oo, "-inf": -sp.oo}
    return ends.get(str(point).strip().lower().lstrip("+")) or sp.S(read_exact("the point", point))
