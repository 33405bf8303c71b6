"""Statements that are made from others: substituted, restricted, leading terms, comparisons."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.printing import format_formula
from boundcalc.base.typedefs import Exact
from boundcalc.engine.cases import SUMS, SpecialisedCase, declared_ranges, names_in
from boundcalc.engine.queries import user_formulas
from boundcalc.engine.scalar import high_precision
from boundcalc.engine.symbolic import expressions, growth, size_limits
from boundcalc.engine.symbolic.box import Box
from boundcalc.engine.symbolic.building import substitute, with_tuning
from boundcalc.engine.symbolic.ranges import merge_by_result
from boundcalc.engine.symbolic.signs import Scope, sign
from boundcalc.engine.symbolic.simplification import expand_in
from theorems.records import ANY_ORDER, Case, Kind, Standing, Statement, bounds_on_p, rewritten
from theorems.symbols import N, p

COMPARISON = "comparison"


def _untuned(case: Case, freed: Mapping[sp.Symbol, sp.Expr]) -> Case:
    tuning = {symbol: value for symbol, value in case.tuning.items() if symbol not in freed}
    return case if tuning == case.tuning else replace(case, tuned=None, tuning=tuning)


def _case_at(statement: Statement, order: sp.Expr) -> Case:
    """The one case that applies wherever p is this formula."""
    for case in statement.cases:
        ranges = rewritten((ANY_ORDER, *case.when, *bounds_on_p(statement.hypotheses)), {p: order})
        evident = (each.rel_op != "==" and sign(each.gts - each.lts) == 1 for each in ranges)
        if not order.has(p) and all(evident):
            return replace(case, when=())
    raise InputError(
        f"p = {format_formula(order)} does not evidently lie in one case of "
        f"{statement.id}; keep p, and "
        'pick its range as in where("p > 4")'
    )


def substituted(statement: Statement, mapping: Mapping[sp.Symbol, sp.Expr]) -> Statement:
    """With formulas in place of symbols. A formula for p picks its case."""
    for symbol, value in mapping.items():
        if not isinstance(value, sp.Expr):
            raise InputError(f"{symbol} cannot be replaced by a condition; use where for that")
    changed = any(symbol != value for symbol, value in mapping.items())
    with size_limits.within_limits():
        cases = [_case_at(statement, mapping[p])] if p in mapping else statement.cases
        freed = replace(
            statement,
            cases=tuple(_untuned(case, mapping) for case in cases),
            about=None if changed else statement.about,
            matrix=None,
        )
        result = rewritten(freed, mapping, substitute)
    for case in result.cases:
        parts = (*case.terms.values(), *case.holds, *case.tuning.values(), *result.hypotheses)
        for part in parts:
            size_limits.require_small(part)
    return result


def restricted(statement: Statement, relations: Sequence[sp.Rel], values: Exact) -> Statement:
    """With further hypotheses, and without the cases that they exclude."""
    hypotheses = tuple(dict.fromkeys((*statement.hypotheses, *relations)))
    with size_limits.within_limits(), high_precision.precision(values.values()):
        cases = [c for c in statement.cases if not Box(values, c.when + hypotheses).rules_out([])]
    if not cases:
        raise InputError(
            f"{statement.id} has no case with {' and '.join(map(format_formula, relations))}"
        )
    return replace(statement, hypotheses=hypotheses, cases=tuple(cases))


def leading(forms: Sequence[SpecialisedCase], symbol: sp.Symbol, values: Exact) -> Statement:
    """The part of the value that leads in a symbol. It is a limit, and no longer a bound."""
    statement = forms[0].statement
    totals = [with_tuning(sp.Add(*form.terms.values()), form.tuning) for form in forms]
    if statement.kind not in SUMS or symbol.name not in names_in(totals):
        raise InputError(f"{statement.id} is not a sum of terms in {symbol}, so none leads")
    if symbol not in growth.TRENDS:
        raise InputError(f"a leading term in {symbol} is not defined; choose N, delta or eps")
    results = []
    with size_limits.within_limits(statement, timed=True):
        for form, total in zip(forms, totals, strict=True):
            scope = Scope((*form.case.when, *statement.hypotheses))
            results += scope.by_order(
                partial(growth.leading, growth.without_zeros(total, values), symbol)
            )
        pieces = merge_by_result(results)
    ranged = p in statement.symbols
    cases = tuple(Case({"leading": part}, at.relations(p) if ranged else ()) for at, part in pieces)
    trend = growth.TRENDS[symbol]
    return replace(
        statement,
        title=f"{statement.title}: leading term as {trend}",
        says=f"The part of the value that leads as {trend}, all else fixed.",
        standing=Standing.LIMIT,
        cases=cases,
        about=None,
        level=None,
    )


def side_of(
    statement: Statement, forms: Sequence[SpecialisedCase], values: Exact
) -> tuple[sp.Expr, list[sp.Rel]]:
    """A bound as one side of a comparison, and the hypotheses that it brings along.

    Where ``forms`` only assume a variance because p is free, a user's formula does not bring that.
    """
    if statement.kind not in SUMS:
        raise InputError(f"{statement.id} is a {statement.kind.value}, with no value to compare")
    value = expressions.expression(
        forms, lambda form, item: expressions.tuned_at_values(form, item, values)
    )
    needed = [*(statement if statement.is_custom else forms[0].statement).hypotheses]
    needed += [*declared_ranges(statement), *(forms[0].case.when if len(forms) == 1 else ())]
    written = (expressions.tuned_at_values(forms[0], each, values) for each in needed)
    return value, [each for each in written if each.free_symbols]


def require_comparable(first: Statement, second: Statement) -> None:
    """Refuse a count of samples against an error, or one name for two different things."""
    for one, other in ((first, second), (second, first)):
        is_error = other.kind is Kind.BOUND and (N in other.symbols or not other.is_custom)
        if one.kind is Kind.SAMPLES and is_error:
            raise InputError(
                f"{one.id} counts samples, but {other.id} bounds an error; solve that for N first"
            )
        if not other.is_custom and (shared := one.own & names_in(other.symbols)):
            raise InputError(
                f"{min(shared)} is your own symbol, but {other.id} uses that name too; rename yours"
            )


def _cancelled(relation: sp.Rel) -> sp.Rel:
    """Without the terms that both sides have. At a large N they would hide all the others."""
    left, right = (
        Counter(term for part in sp.Add.make_args(side) for term in expand_in(part, N))
        for side in relation.args
    )
    if not left & right or left == right:
        return relation
    rests = (sp.Add(*rest.elements()) for rest in (left - right, right - left))
    return relation.func(*rests, evaluate=False)


def comparison(relation: sp.Rel, hypotheses: Sequence[sp.Rel], title: str) -> Statement:
    """The condition that one formula is below another, case by case."""
    statement = user_formulas.statement_from(relation, own=names_in([relation]))
    cases = tuple(replace(c, holds=tuple(map(_cancelled, c.holds))) for c in statement.cases)
    return replace(
        statement,
        id=COMPARISON,
        own=frozenset(),
        title=title,
        says="It compares the two formulas, not actual errors. Terms that both have are cancelled.",
        standing=Standing.IDENTITY,
        cases=cases,
        hypotheses=tuple(dict.fromkeys((*statement.hypotheses, *hypotheses))),
    )
