"""A whole statement as one sympy object, with the tuning and the given numbers written in."""

from collections.abc import Callable, Sequence

import sympy as sp

from boundcalc.base.typedefs import Exact
from boundcalc.engine.cases import SUMS, SpecialisedCase, hypothesis_text, orders_at
from boundcalc.engine.results import Evaluation
from boundcalc.engine.scalar import high_precision
from boundcalc.engine.scalar.evaluation import proviso_notes, sides
from boundcalc.engine.symbolic.box import Box
from boundcalc.engine.symbolic.building import with_tuning
from boundcalc.engine.symbolic.given_numbers import printable, with_numbers
from boundcalc.engine.symbolic.simplification import simplify
from boundcalc.engine.symbolic.size_limits import require_bounded_numbers, within_limits
from theorems.plain import by_case, joined
from theorems.records import Statement

Writer = Callable[[SpecialisedCase, sp.Basic], sp.Basic]


def at_values(
    statement: Statement,
    item: sp.Basic,
    values: Exact,
    simplified: bool,
    when: Sequence[sp.Rel] = (),
) -> sp.Basic:
    """One of a statement's formulas at the given numbers. ``when`` is its case's range of p."""
    result = with_numbers(item, values)
    orders = orders_at(values, (*when, *statement.hypotheses))
    if statement.is_custom:
        require_bounded_numbers(result)
    if simplified and result.has(sp.Float):  # like terms must merge before rounding parts them
        result = with_numbers(simplify(item, orders), values)
    return printable(simplify(result, orders)) if simplified else result


def tuned_at_values(
    spec: SpecialisedCase, item: sp.Basic, values: Exact, simplified: bool = False
) -> sp.Basic:
    """``at_values``, with the tuning written in too."""
    return at_values(
        spec.statement, with_tuning(item, spec.tuning), values, simplified, spec.case.when
    )


def unmet_provisos(spec: SpecialisedCase, values: Exact) -> list[str]:
    """A sentence for each proviso that the given values break, whatever the free symbols are."""
    if notes := proviso_notes(spec, values):
        return notes
    statement = spec.statement
    with within_limits(statement), high_precision.precision(values.values()):
        limits = [
            with_tuning(each, spec.tuning) for each in (*spec.case.when, *statement.hypotheses)
        ]
        box = Box(values, limits)
        return [
            f"Not a guarantee here: it needs {hypothesis_text(each, statement.in_words)}, which "
            "these values rule out."
            for each in spec.case.provided
            if box.rules_out([with_tuning(each, spec.tuning)])
        ]


def expression(specs: Sequence[SpecialisedCase], write: Writer) -> sp.Basic:
    """The value of a bound, or the inequalities of a condition."""
    with within_limits(specs[0].statement):
        if specs[0].statement.kind in SUMS:
            parts = [write(spec, sp.Add(*spec.terms.values())) for spec in specs]
        else:
            parts = [tuple(write(spec, goal) for goal in spec.goals) for spec in specs]
        return joined([spec.case for spec in specs], parts)


def terms(specs: Sequence[SpecialisedCase], write: Writer) -> dict[str, sp.Expr]:
    """The named terms, or the sides of a condition. A term is 0 in a case that lacks it."""
    cases = [spec.case for spec in specs]
    tables = [(spec, spec.terms or sides(spec.goals)) for spec in specs]
    with within_limits(specs[0].statement):
        return {
            name: by_case(cases, [write(spec, each.get(name, sp.S.Zero)) for spec, each in tables])
            for name in dict.fromkeys(name for _, table in tables for name in table)
        }


def tuning(specs: Sequence[SpecialisedCase], write: Writer) -> dict[str, sp.Expr]:
    """The steps and thresholds that the formulas assume, in the cases that assume one."""
    tables = [(spec, {**spec.tuning, **spec.case.fixed}) for spec in specs]
    found = {}
    with within_limits(specs[0].statement):
        for symbol in dict.fromkeys(symbol for _, table in tables for symbol in table):
            having = [(spec, table[symbol]) for spec, table in tables if symbol in table]
            parts = [write(spec, value) for spec, value in having]
            found[symbol.name] = by_case([spec.case for spec, _ in having], parts)
    return found


def evaluate(spec: SpecialisedCase, values: Exact) -> Evaluation:
    """Numbers for everything but the symbols that are left free."""

    def numeric(expr: sp.Expr) -> sp.Expr:
        parts = sp.Add.make_args(tuned_at_values(spec, expr, values))
        pairs = (part.as_independent(*part.free_symbols, as_Add=False) for part in parts)
        return sp.Add(*(rest * (c if c.is_Integer else c.evalf(10)) for c, rest in pairs))

    with within_limits(spec.statement):
        terms = {name: numeric(term) for name, term in (spec.terms or sides(spec.goals)).items()}
        if spec.statement.kind in SUMS:
            value = sp.Add(*terms.values())
        else:
            goals = (goal.func(*map(numeric, goal.args)) for goal in spec.goals)
            value = sp.And(*goals, evaluate=False)
        return Evaluation(value, terms, tuning={s.name: numeric(s) for s in spec.case.tuning})
