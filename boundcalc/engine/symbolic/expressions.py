"""A whole statement as one sympy object, with the tuning and the given numbers written in."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import sympy as sp

from boundcalc.base.typedefs import Exact
from boundcalc.engine.forms import SUMS, Form, orders_at, worded
from boundcalc.engine.results import Evaluation
from boundcalc.engine.scalar import high_precision
from boundcalc.engine.scalar.evaluation import proviso_notes, sides
from boundcalc.engine.symbolic.budget import limited, require_modest_numbers
from boundcalc.engine.symbolic.building import tuned
from boundcalc.engine.symbolic.enclosures import Box
from boundcalc.engine.symbolic.given_numbers import printable, with_numbers
from boundcalc.engine.symbolic.simplification import simplify
from theorems.plain import by_case, joined
from theorems.records import Statement

Writer = Callable[[Form, sp.Basic], sp.Basic]


def numbered(
    statement: Statement,
    item: sp.Basic,
    values: Exact,
    simplified: bool,
    when: Sequence[sp.Rel] = (),
) -> sp.Basic:
    """One of a statement's formulas at the given numbers. ``when`` is its case's range of p."""
    result = with_numbers(item, values)
    orders = orders_at(values, (*when, *statement.hypotheses))
    if statement.constants == "custom":
        require_modest_numbers(result)
    if simplified and result.has(sp.Float):  # like terms must merge before rounding parts them
        result = with_numbers(simplify(item, orders), values)
    return printable(simplify(result, orders)) if simplified else result


def filled(form: Form, item: sp.Basic, values: Exact, simplified: bool = False) -> sp.Basic:
    """The same, with the tuning written in."""
    return numbered(form.statement, tuned(item, form.tuning), values, simplified, form.case.when)


def unmet(form: Form, values: Exact) -> list[str]:
    """A sentence for each proviso that the given values break, whatever the free symbols are."""
    if notes := proviso_notes(form, values):
        return notes
    statement = form.statement
    with limited(statement), high_precision.precision(values.values()):
        limits = [tuned(each, form.tuning) for each in (*form.case.when, *statement.hypotheses)]
        box = Box(values, limits)
        return [
            f"Not a guarantee here: it needs {worded(each, statement.in_words)}, which these "
            "values rule out."
            for each in form.case.provided
            if box.rules_out([tuned(each, form.tuning)])
        ]


def expression(forms: Sequence[Form], shown: Writer) -> sp.Basic:
    """The value of a bound, or the inequalities of a condition."""
    with limited(forms[0].statement):
        if forms[0].statement.kind in SUMS:
            parts = [shown(form, sp.Add(*form.terms.values())) for form in forms]
        else:
            parts = [tuple(shown(form, goal) for goal in form.goals) for form in forms]
        return joined([form.case for form in forms], parts)


def terms(forms: Sequence[Form], shown: Writer) -> dict[str, sp.Expr]:
    """The named terms, or the sides of a condition. A term is 0 in a case that lacks it."""
    cases = [form.case for form in forms]
    tables = [(form, form.terms or sides(form.goals)) for form in forms]
    with limited(forms[0].statement):
        return {
            name: by_case(cases, [shown(form, each.get(name, sp.S.Zero)) for form, each in tables])
            for name in dict.fromkeys(name for _, table in tables for name in table)
        }


def tuning(forms: Sequence[Form], shown: Writer) -> dict[str, sp.Expr]:
    """The steps and thresholds that the formulas assume, in the cases that assume one."""
    tables = [(form, {**form.tuning, **form.case.fixed}) for form in forms]
    found = {}
    with limited(forms[0].statement):
        for symbol in dict.fromkeys(symbol for _, table in tables for symbol in table):
            having = [(form, table[symbol]) for form, table in tables if symbol in table]
            parts = [shown(form, value) for form, value in having]
            found[symbol.name] = by_case([form.case for form, _ in having], parts)
    return found


def evaluate(form: Form, values: Exact) -> Evaluation:
    """Numbers for everything but the symbols that are left free."""

    def numeric(expr: sp.Expr) -> sp.Expr:
        parts = sp.Add.make_args(filled(form, expr, values))
        pairs = (part.as_independent(*part.free_symbols, as_Add=False) for part in parts)
        return sp.Add(*(rest * (c if c.is_Integer else c.evalf(10)) for c, rest in pairs))

    with limited(form.statement):
        terms = {name: numeric(term) for name, term in (form.terms or sides(form.goals)).items()}
        if form.statement.kind in SUMS:
            value = sp.Add(*terms.values())
        else:
            goals = (goal.func(*map(numeric, goal.args)) for goal in form.goals)
            value = sp.And(*goals, evaluate=False)
        return Evaluation(value, terms, tuning={s.name: numeric(s) for s in form.case.tuning})
