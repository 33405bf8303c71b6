"""One case of a statement, specialised to the symbols that a request gives."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import to_fraction
from boundcalc.base.printing import format_formula
from boundcalc.base.quantities import declaration
from boundcalc.base.rounding import format_number
from boundcalc.engine.program import Definitions, Inputs, Program
from boundcalc.engine.scalar import adaptive
from theorems.notation import SECOND_MOMENTS
from theorems.records import (
    ANY_ORDER,
    BELOW_TWO,
    EITHER_SIDE,
    FROM_TWO,
    WITH_A_VARIANCE,
    Case,
    Kind,
    OrderRange,
    Statement,
    Terms,
    above,
    at_least,
    at_most,
    below,
    bounds_on_p,
    order_range,
)
from theorems.symbols import QUANTITIES, Quantity, p

SUMS = (Kind.BOUND, Kind.SAMPLES, Kind.FORMULA)
Wording = Mapping[sp.Rel, str]
_NONE: Mapping[sp.Basic, sp.Expr] = {}


@lru_cache(maxsize=256)
def _compiled(
    outputs: tuple[sp.Basic, ...], definitions: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()
) -> Program:
    """Compile once, so that requests in a loop share their programs."""
    return Program(outputs, dict(definitions))


def names_in(expressions: Iterable[sp.Basic]) -> set[str]:
    return {symbol.name for each in expressions for symbol in each.free_symbols}


def in_order(names: Iterable[str]) -> list[str]:
    """Names in the order in which they are declared. A user's own come last."""
    wanted = set(names)
    return [name for name in QUANTITIES if name in wanted] + sorted(wanted - set(QUANTITIES))


def formula_symbols(statement: Statement) -> list[str]:
    """The symbols on which a statement's value or truth depends."""
    return in_order(names_in(statement.formulas))


def accepted_symbols(statement: Statement) -> list[str]:
    """The formulas' symbols, and those that only the hypotheses or the extras mention."""
    return in_order(names_in(statement.symbols))


def declared_ranges(statement: Statement) -> list[sp.Rel]:
    """The ranges of an entry's symbols that a custom formula would not bring, as hypotheses."""
    found = []
    for symbol in [] if statement.is_custom else sorted(statement.symbols, key=str):
        ours, wider = declaration(symbol.name), declaration(symbol.name, custom=True)
        if ours.low != wider.low:
            found.append((at_least if ours.low_closed else above)(symbol, ours.low))
        if ours.high != wider.high:
            found.append(below(symbol, ours.high))
    return found


def _range_of_p(order: Any) -> OrderRange:
    """Whether a value of p, or every value in an array, is below 2 or at least 2."""
    least, most = (order.min(), order.max()) if hasattr(order, "shape") else (order, order)
    return FROM_TWO if least >= 2 else BELOW_TWO if most < 2 else EITHER_SIDE


@dataclass(frozen=True)
class SpecialisedCase:
    """One case of a statement, in which a given symbol is no longer tuned.

    The code calls an instance ``spec``. ``supplied`` defines further symbols in terms of others,
    such as the moments of a noise law.
    """

    statement: Statement
    case: Case
    given: frozenset[str]
    supplied: Definitions = field(default_factory=dict)

    @cached_property
    def tuning(self) -> dict[sp.Symbol, sp.Expr]:
        return {s: value for s, value in self.case.tuning.items() if s.name not in self.given}

    @cached_property
    def terms(self) -> Terms:
        fully = len(self.tuning) == len(self.case.tuning)
        return self.case.tuned if fully and self.case.tuned else self.case.terms

    @cached_property
    def total(self) -> sp.Expr:
        return sp.Add(*self.terms.values(), evaluate=False)

    @cached_property
    def goals(self) -> tuple[sp.Rel, ...]:
        """The inequalities to solve: bound <= target, or those of a condition."""
        if self.statement.kind in SUMS:
            return (at_most(self.total, self.statement.target),)
        return self.case.holds

    @cached_property
    def _programs(self) -> dict[tuple[sp.Basic, ...], Program]:
        return {}

    def program(self, *outputs: sp.Basic) -> Program:
        """Compile some formulas, with the tuned and the supplied symbols defined."""
        if outputs not in self._programs:
            own = {**self.case.fixed, **self.tuning}
            if self.supplied:
                self._programs[outputs] = Program(outputs, {**self.supplied, **own})
            else:
                self._programs[outputs] = _compiled(outputs, tuple(own.items()))
        return self._programs[outputs]

    @cached_property
    def orders(self) -> OrderRange:
        return order_range((*self.case.when, *self.statement.hypotheses))

    def declaration(self, name: str) -> Quantity:
        return declaration(name, self.statement.is_custom)

    def applies(self, values: Inputs) -> bool:
        """False only where p, or a whole array of it, is outside this case's range."""
        if "p" not in values:
            return True
        if hasattr(values["p"], "shape"):
            return {self.orders, _range_of_p(values["p"])} != {BELOW_TWO, FROM_TWO}
        return _covers_p(self.case.when, to_fraction(values["p"]))


def all_of(relations: Iterable[sp.Rel]) -> sp.Tuple:
    """The relations as one output of a program. sympy's And would try to simplify them."""
    return sp.Tuple(*relations)


def holds(relations: Iterable[sp.Rel], values: Inputs) -> bool:
    return adaptive.holds(_compiled(tuple(relations)), values)


@lru_cache(maxsize=1024)
def _covers_p(when: tuple[sp.Rel, ...], order: Fraction) -> bool:
    return holds(when, {"p": order})


def orders_at(values: Inputs, relations: Iterable[sp.Rel]) -> OrderRange:
    """The side of 2 on which p lies: by its value, or else by what is known to hold."""
    return _range_of_p(values["p"]) if "p" in values else order_range(relations)


def orders_of(spec: SpecialisedCase, values: Inputs) -> OrderRange:
    """The range of p that may be assumed when deciding the sign of a formula."""
    return orders_at(values, (*spec.case.when, *spec.statement.hypotheses))


def _assumes_variance(statement: Statement, values: Inputs) -> bool:
    """Whether to take a free p as at least 2: a second moment is given, or nothing says p <= 2."""
    if WITH_A_VARIANCE in statement.hypotheses or p not in statement.symbols:
        return False
    if not statement.is_custom and any(name in values for name in SECOND_MOMENTS):
        return any(order_range(case.when) != BELOW_TWO for case in statement.cases)
    limits = (side for each in bounds_on_p(statement.hypotheses) for side in each.args)
    return not any(each.is_Number and each <= 2 for each in limits)


def _restricted_to_p_from_two(statement: Statement) -> Statement:
    cases = tuple(case for case in statement.cases if order_range(case.when) != BELOW_TWO)
    others = (each for each in statement.hypotheses if each != ANY_ORDER)
    return replace(statement, cases=cases, hypotheses=(WITH_A_VARIANCE, *others))


def require_no_variance(statement: Statement, values: Inputs) -> None:
    """Refuse a second moment beside a p below 2."""
    given = [name for name in SECOND_MOMENTS if name in values]
    if given and not statement.is_custom and orders_at(values, ()) == BELOW_TWO:
        raise InputError(
            f"{given[0]} is given, so the noise has a variance; use p = 2, or leave it out"
        )


def require_order(statement: Statement, values: Inputs) -> None:
    """Refuse a p below the statement's range."""
    if "p" not in values or WITH_A_VARIANCE not in statement.hypotheses:
        return
    order: Any = values["p"]
    if (least := order.min() if hasattr(order, "shape") else order) < 2:
        fix = f"below 2, use {statement.instead}" if statement.instead else "use p >= 2"
        raise InputError(
            f"{statement.id} needs a variance, which is p >= 2, but p = "
            f"{format_number(least, 17)}; {fix}"
        )


def specialise(
    statement: Statement, values: Inputs, free: Collection[str] = (), supplied: Definitions = _NONE
) -> list[SpecialisedCase]:
    """The cases that can apply: one, once p is a single number."""
    require_order(statement, values)
    if "p" not in values and _assumes_variance(statement, values):
        statement = _restricted_to_p_from_two(statement)
    given = frozenset([*values, *free])
    every = [SpecialisedCase(statement, case, given, supplied) for case in statement.cases]
    return [spec for spec in every if spec.applies(values)]


def needed_symbols(cases: Iterable[SpecialisedCase], *, goals: bool) -> set[str]:
    """The symbols that the value needs, or with ``goals`` those that solving needs."""
    parts = [(spec, spec.goals if goals or not spec.terms else [spec.total]) for spec in cases]
    return {name for spec, each in parts for name in spec.program(*each, *spec.case.when).inputs}


def hypothesis_text(relation: sp.Rel, words: Wording) -> str:
    """A hypothesis in its statement's own words, where it has some."""
    return words.get(relation) or format_formula(relation)


def hypothesis_error(
    source: str, relation: sp.Rel, values: Inputs, words: Wording = _NONE
) -> InputError:
    """The error for a hypothesis that fails."""
    names = in_order(names_in([relation]) & set(values))
    shown = ", ".join(f"{name} = {format_number(values[name])}" for name in names)
    fix = f"change {' or '.join(names)}"
    small, large = relation.lts, relation.gts
    if small.is_Symbol and large.is_Symbol:
        fix = f"raise {large} or lower {small}"
    return InputError(f"{source} needs {hypothesis_text(relation, words)}, but {shown}; {fix}")


def require_hypotheses(
    source: str,
    hypotheses: Iterable[sp.Rel],
    values: Inputs,
    extra: Definitions = _NONE,
    words: Wording = _NONE,
) -> None:
    """Refuse values that break a hypothesis. One that has a free symbol is skipped."""
    for relation in hypotheses:
        program = Program([relation], extra) if extra else _compiled((relation,))
        if program.inputs <= set(values) and not adaptive.holds(program, values):
            known = [s for s in relation.free_symbols if s in extra]
            derived = adaptive.estimates(Program(known, extra), values)
            shown = {**values, **dict(zip(map(str, known), derived, strict=True))}
            raise hypothesis_error(source, relation, shown, words)
