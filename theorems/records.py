"""The record types that hold a statement."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Enum
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import sympy as sp

from theorems.subjects import About
from theorems.symbols import QUANTITIES, eps, p
from theorems.unevaluated import SYMPY_LOCK

Terms = Mapping[str, sp.Expr]
Definitions = Mapping[sp.Symbol, sp.Expr]
Replacer = Callable[[sp.Basic, Definitions], sp.Basic]


class Kind(str, Enum):
    """The shape of a statement, which decides what evaluating and solving it mean."""

    BOUND = "bound"  # a sum of terms that bounds an error or a probability
    SAMPLES = "samples"  # a sum of terms that counts samples
    FORMULA = "formula"  # a sum of terms that gives a value
    CONDITION = "condition"  # inequalities that hold or fail
    WINDOW = "window"  # an interval for the statement's target symbol


class Standing(str, Enum):
    """What a statement establishes: a bound on one side, an equality, or only a conjecture."""

    UPPER = "upper bound"
    LOWER = "lower bound"
    IDENTITY = "identity"
    LIMIT = "limit"
    HYPOTHESIS = "hypothesis"


# Relations, built without sympy's slow attempt to decide them
at_most = partial(sp.Le, evaluate=False)
at_least = partial(sp.Ge, evaluate=False)
below = partial(sp.Lt, evaluate=False)
above = partial(sp.Gt, evaluate=False)
equal = partial(sp.Eq, evaluate=False)

WITH_A_VARIANCE = at_least(p, 2)
ANY_ORDER = above(p, 1)


class OrderRange(NamedTuple):
    """A range of p: below 2, from 2 on, or both. ``None`` is an infinite end."""

    low: int = 1
    high: int | None = None


EITHER_SIDE, BELOW_TWO, FROM_TWO = OrderRange(), OrderRange(1, 2), OrderRange(2)


def bounds_on_p(relations: Iterable[sp.Rel]) -> list[sp.Rel]:
    """Those of the relations that compare p with a number."""
    return [r for r in relations if p in r.args and any(side.is_Number for side in r.args)]


def order_range(relations: Iterable[sp.Rel]) -> OrderRange:
    for each in bounds_on_p(relations):
        lower, upper = each.args[::-1] if each.rel_op in (">", ">=") else each.args
        number = upper if lower == p else lower
        if number >= 2 and (upper == p or each.rel_op == "=="):
            return FROM_TWO
        if lower == p and (number < 2 or (number == 2 and each.rel_op in "<>")):
            return BELOW_TWO
    return EITHER_SIDE


@dataclass(frozen=True)
class Case:
    """A statement's formulas on one range of p."""

    terms: Terms
    when: tuple[sp.Rel, ...] = ()
    holds: tuple[sp.Rel, ...] = ()  # the inequalities of a condition or a window
    tuning: Definitions = field(default_factory=dict)  # eta and lam, unless they are given
    tuned: Terms | None = None  # replaces ``terms`` when all of the tuning applies
    extras: Terms = field(default_factory=dict)  # reported beside the value
    provided: tuple[sp.Rel, ...] = ()  # must hold at the value for it to be a guarantee
    shorthand: Terms = field(default_factory=dict)  # names under which long parts are shown
    # Tuning that the formulas assume and that cannot be given. One value may use an earlier one.
    fixed: Definitions = field(default_factory=dict)
    # A note is shown where one of its inequalities fails. The answer does not change.
    caveats: Mapping[str, tuple[sp.Rel, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class MatrixForm:
    """A formula in matrix symbols. ``residual`` is affine in ``unknown`` and vanishes at it."""

    value: sp.MatrixExpr
    stable: tuple[sp.MatrixExpr, ...]  # eigenvalues must have positive real parts
    unknown: sp.MatrixSymbol | None = None
    residual: sp.MatrixExpr | None = None
    drifts: tuple[sp.MatrixExpr, ...] = ()  # equally likely A, with E|I - eta A|^4 < 1


@dataclass(frozen=True)
class Statement:
    """One result under one choice of constants."""

    title: str
    kind: Kind
    standing: Standing
    labels: tuple[str, ...]
    says: str
    cases: tuple[Case, ...]
    about: About | None = None  # what a check must simulate
    orders: sp.Rel = WITH_A_VARIANCE  # the range of p; a hypothesis of an entry that uses p
    instead: str = ""  # the entry to use below that range
    assumes: tuple[str, ...] = ()  # hypotheses that no formula can test
    hypotheses: tuple[sp.Rel, ...] = ()
    target: sp.Symbol = eps  # solving asks where value <= target; a window bounds the target
    defaults: Definitions = field(default_factory=dict)  # assumed when a number is missing
    relations: tuple[sp.Rel, ...] = ()  # identities that belong to the statement
    compares: tuple[tuple[sp.Expr, sp.Expr], ...] = ()  # a crossover's (smaller, larger) terms
    matrix: MatrixForm | None = None
    best: sp.Symbol | None = None  # the symbol that a user will want to minimise over
    # For an upper bound, the probability that it fails, where that is not delta. For a lower
    # bound, the failure probability below which it rules a guarantee out.
    level: sp.Expr | None = None
    law: str = ""  # the only noise law that the statement is about
    finite_moment: sp.Expr | None = None  # a noise law's tail index must exceed this order
    in_words: Mapping[sp.Rel, str] = field(default_factory=dict)  # names for hypotheses
    may_be_infinite: bool = False  # whether infinity is a value with a meaning, and no error
    ours: bool = False  # boundcalc's own result, which is not in the paper
    id: str = ""
    constants: str = "explicit"
    name: str = ""  # the user's name for it, which is shown in place of the ID
    own: frozenset[str] = frozenset()  # the symbols that a user declared as theirs
    readings: tuple[str, ...] = ()  # notes on the user's spellings that were read as our symbols
    sides: tuple[sp.Expr, ...] = ()  # a comparison's lesser and greater side, as they were written

    @property
    def is_custom(self) -> bool:
        """Whether it is a user's formula, or a comparison."""
        return self.constants == "custom"

    @property
    def topic(self) -> About:
        """``about``, for a statement that is known to have one."""
        assert self.about is not None
        return self.about

    @property
    def formulas(self) -> list[sp.Basic]:
        """Those on which its value or its truth depends."""
        parts = [] if self.kind is Kind.CONDITION else [self.target]
        for case in self.cases:
            parts += [*case.terms.values(), *case.holds, *case.when, *case.tuning.values()]
            parts += (case.tuned or {}).values()
        return parts

    @cached_property
    def symbols(self) -> frozenset[sp.Symbol]:
        """The symbols of those, and the ones that only its hypotheses or side values mention."""
        parts = [*self.formulas, *self.hypotheses]
        for case in self.cases:
            parts += [*case.extras.values(), *case.provided]
        return frozenset(symbol for part in parts for symbol in part.free_symbols)


# A bound of our own. It cites no label, and holds on both sides of p = 2.
own_bound = partial(Statement, kind=Kind.BOUND, labels=(), orders=ANY_ORDER, ours=True)


def _key(key: str | sp.Basic, mapping: Definitions, write: Replacer) -> str | sp.Basic:
    """A key that is a hypothesis is rewritten too. A symbol names what is defined, and stays."""
    return rewritten(key, mapping, write) if isinstance(key, sp.Rel) else key


def rewritten(item: Any, mapping: Definitions, write: Replacer = sp.Basic.xreplace) -> Any:
    """A copy of a record, or of a container of formulas, with symbols replaced."""
    if isinstance(item, sp.Rel):
        return item.func(*(write(side, mapping) for side in item.args), evaluate=False)
    if isinstance(item, sp.Basic):
        return write(item, mapping)
    if isinstance(item, Statement | Case):
        names = [f.name for f in fields(item) if f.name not in ("target", "best", "matrix")]
        return replace(
            item, **{name: rewritten(getattr(item, name), mapping, write) for name in names}
        )
    if isinstance(item, Mapping):
        return {
            _key(key, mapping, write): rewritten(value, mapping, write)
            for key, value in item.items()
        }
    if isinstance(item, tuple) and not isinstance(item, About):
        return tuple(rewritten(value, mapping, write) for value in item)
    return item


def resolved(definitions: Definitions) -> Definitions:
    """Definitions that may use one another, with none of the defined symbols left in them."""
    for _ in range(len(definitions) - 1):
        definitions = rewritten(definitions, definitions)
    return definitions


@dataclass(frozen=True)
class Entry:
    """A statement that is built on first use: call it with explicit, unit or symbolic."""

    id: str
    build: Callable[[bool], Statement]

    def __call__(self, constants: str = "explicit") -> Statement:
        return _built(self, constants)


@cache
def _built(source: Entry, constants: str) -> Statement:
    with SYMPY_LOCK:
        statement = source.build(constants == "explicit")
        if constants == "unit":
            ones = {each.symbol: sp.S.One for each in QUANTITIES.values() if each.hidden}
            statement = rewritten(statement, ones)
    if p in statement.symbols and statement.orders not in statement.hypotheses:
        statement = replace(statement, hypotheses=(statement.orders, *statement.hypotheses))
    return replace(statement, id=source.id, constants=constants)


def entry(name: str) -> Callable[[Callable[[bool], Statement]], Entry]:
    """Give a statement its ID. The function takes ``explicit``: false for the paper's constants."""
    return lambda build: Entry(name, build)
