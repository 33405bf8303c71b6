"""A statement's formulas, fitted to the symbols that a request gives."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.printing import text
from boundcalc.base.rounding import brief
from boundcalc.solve.program import Definitions, Program
from boundcalc.solve.scalar import high_precision
from theorems.records import Case, Kind, Statement, Terms, at_most, rewritten
from theorems.symbols import QUANTITIES

SUMS = (Kind.BOUND, Kind.SAMPLES, Kind.FORMULA)


def names_in(expressions: Iterable[sp.Basic]) -> set[str]:
    return {symbol.name for each in expressions for symbol in each.free_symbols}


def in_order(names: Iterable[str]) -> list[str]:
    """Names in the order in which they are declared."""
    wanted = set(names)
    return [name for name in QUANTITIES if name in wanted]


def formula_symbols(statement: Statement) -> list[str]:
    """The symbols on which a statement's value or truth depends."""
    parts: list[sp.Basic] = [statement.target]
    for case in statement.cases:
        parts += [*case.terms.values(), *case.holds, *case.when, *case.tuning.values()]
        parts += (case.tuned or {}).values()
    names = names_in(parts)
    if statement.kind is Kind.CONDITION:
        names = names_in(parts[1:])
    return in_order(names)


def accepted_symbols(statement: Statement) -> list[str]:
    """Those, and the ones that only its hypotheses or side values mention."""
    parts = list(statement.hypotheses)
    for case in statement.cases:
        parts += [*case.extras.values(), *case.provided]
    return in_order([*formula_symbols(statement), *names_in(parts)])


@dataclass(frozen=True)
class Form:
    """One case of a statement, with the tuning that is left once some symbols are given."""

    statement: Statement
    case: Case
    given: frozenset[str]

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
        """What solving asks for."""
        if self.statement.kind in SUMS:
            return (at_most(self.total, self.statement.target),)
        return self.case.holds

    def applies(self, values: Mapping[str, Any]) -> bool:
        """False only where p is a single number outside this case's range."""
        if "p" not in values or hasattr(values["p"], "shape"):
            return True
        with high_precision.precision():
            return holds(self.case.when, values)

    def written(self, item: Any) -> Any:
        """A formula with the tuning written in."""
        return rewritten(item, self.tuning)


def holds(relations: Iterable[sp.Rel], values: Mapping[str, Any]) -> bool:
    return all(slack >= 0 for slack in Program(list(relations)).run(high_precision, values))


def forms(
    statement: Statement, values: Mapping[str, Any], free: Collection[str] = ()
) -> list[Form]:
    """The cases that can apply: one, once p is a single number."""
    every = [Form(statement, case, frozenset([*values, *free])) for case in statement.cases]
    return [form for form in every if form.applies(values)]


def broken(source: str, relation: sp.Rel, values: Mapping[str, Any]) -> InputError:
    """The error for a hypothesis that fails."""
    names = in_order(names_in([relation]) & set(values))
    shown = ", ".join(f"{name} = {brief(values[name])}" for name in names)
    fix = f"change {' or '.join(names)}"
    small, large = relation.lts, relation.gts
    if small.is_Symbol and large.is_Symbol:
        fix = f"raise {large} or lower {small}"
    return InputError(f"{source} needs {text(relation)}, but {shown}; {fix}")


def require(
    source: str,
    hypotheses: Iterable[sp.Rel],
    values: Mapping[str, Any],
    definitions: Definitions | None = None,
) -> None:
    """Refuse values that break a hypothesis. One with a symbol left free is passed over."""
    for relation in hypotheses:
        program = Program([relation], definitions)
        if program.inputs <= set(values) and program.run(high_precision, values)[0] < 0:
            known = [s for s in relation.free_symbols if s in (definitions or {})]
            derived = Program(known, definitions).run(high_precision, values)
            raise broken(
                source, relation, {**values, **dict(zip(map(str, known), derived, strict=True))}
            )
