"""A statement's value at single numbers, in high precision."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace

import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.printing import text
from boundcalc.base.rounding import DOWN, NEAREST, UP, rounded
from boundcalc.solve.forms import SUMS, Form, in_order
from boundcalc.solve.program import Definitions, Inputs
from boundcalc.solve.results import Evaluation, Span, Value
from boundcalc.solve.scalar import high_precision
from boundcalc.solve.scalar.high_precision import mp
from theorems.records import Kind, Standing, Statement, at_most, below
from theorems.symbols import QUANTITIES


def safe_side(statement: Statement) -> int:
    """The direction in which rounding keeps the statement true."""
    return {Standing.UPPER: UP, Standing.LOWER: DOWN}.get(statement.standing, NEAREST)


def missing(source: str, names: Iterable[str]) -> InputError:
    wanted = "; ".join(f"{name} ({QUANTITIES[name].meaning})" for name in in_order(names))
    return InputError(f"{source} needs a value for {wanted}")


def sides(relations: tuple[sp.Rel, ...]) -> dict[str, sp.Expr]:
    """Both sides of each inequality, as named terms."""
    return {
        name + (f"_{index}" if len(relations) > 1 else ""): side
        for index, relation in enumerate(relations, 1)
        for name, side in (("left", relation.lhs), ("right", relation.rhs))
    }


def parts(form: Form, known: Collection[str]) -> dict[tuple[str, str, int], sp.Expr]:
    """All that an evaluation reports, by its group, its name and the side that it rounds to."""
    statement, case, side = form.statement, form.case, safe_side(form.statement)
    found = {("terms", k, side): v for k, v in (form.terms or sides(form.goals)).items()}
    if statement.kind in SUMS:
        found["value", "", side] = form.total
    elif statement.kind is Kind.WINDOW and statement.target.name not in known:
        found = {("terms", k, s): form.terms[k] for k, s in (("low", UP), ("high", DOWN))}
    optional = {("extras", name, side): each for name, each in case.extras.items()}
    optional |= {("tuning", symbol.name, NEAREST): symbol for symbol in case.tuning}
    return found | {k: v for k, v in optional.items() if form.program(v).inputs <= set(known)}


def evaluate(form: Form, values: Inputs, extra: Definitions | None = None) -> Evaluation:
    """The value, terms, side values and tuning of one case. ``extra`` defines further symbols."""
    form = replace(form, supplied=extra) if extra else form
    statement, wanted, side = form.statement, parts(form, values), safe_side(form.statement)
    groups: dict[str, dict[str, Value]] = defaultdict(dict)
    value: Value | Span | None
    notes, precise = [], {}
    with high_precision.precision(values.values()):
        numbers = form.program(*wanted.values()).run(high_precision, values)
        for (group, name, toward), number in zip(wanted, numbers, strict=True):
            if group == "terms" and not mp.isfinite(number):
                raise InputError(f"{statement.id} has no finite value at these inputs; change them")
            precise[group, name], groups[group][name] = number, rounded(number, toward)
        if statement.kind in SUMS:
            total, value = precise["value", ""], groups["value"][""]
            if statement.kind is Kind.SAMPLES and mp.isint(total) and total < 10**30:
                value = int(total)
            at = {**values, statement.target.name: total}
            notes = [
                f"Not a guarantee here: it needs {text(relation)} at this "
                f"{statement.target}, which fails. Solve the full bound instead."
                for relation in form.case.provided
                if form.program(relation).run(high_precision, at)[0] < 0
            ]
        elif statement.kind is Kind.WINDOW and statement.target.name not in values:
            order = below if form.goals[0].rel_op in "<>" else at_most
            span = order(form.terms["low"], form.terms["high"])
            value = groups["terms"]["low"], groups["terms"]["high"]
            value = value if form.program(span).run(high_precision, values)[0] >= 0 else None
        else:
            value = min(form.program(*form.goals).run(high_precision, values)) >= 0
    return Evaluation(value, groups["terms"], {**groups["extras"]}, groups["tuning"], notes, side)
