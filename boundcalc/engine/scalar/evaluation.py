"""A statement's value at single numbers, in high precision."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.quantities import declaration
from boundcalc.base.rounding import DOWN, NEAREST, UP, brief, is_finite
from boundcalc.engine.forms import SUMS, Form, all_of, in_order, worded
from boundcalc.engine.program import Definitions, Inputs
from boundcalc.engine.results import Evaluation, Span, Value
from boundcalc.engine.scalar import settling
from theorems.records import Kind, Standing, Statement, at_most, below


class Part(NamedTuple):
    """A reported number's place in an answer, and the side that it rounds to.

    One with no side is a truth value.
    """

    group: str
    name: str = ""
    side: int | None = None


Parts = dict[Part, sp.Basic]
MET = Part("met")  # whether a condition holds, or a window has room


def safe_side(statement: Statement) -> int:
    """The direction in which rounding keeps the statement true."""
    return {Standing.UPPER: UP, Standing.LOWER: DOWN}.get(statement.standing, NEAREST)


def missing(source: str, names: Iterable[str]) -> InputError:
    wanted = "; ".join(f"{name} ({declaration(name).meaning})" for name in in_order(names))
    return InputError(f"{source} needs a value for {wanted}")


def not_finite(statement: Statement) -> InputError:
    return InputError(
        f"{statement.id} has no finite value at these inputs, or none below 10^(10^17); change them"
    )


def sides(relations: tuple[sp.Rel, ...]) -> dict[str, sp.Expr]:
    """Both sides of each inequality, as named terms."""
    return {
        name + (f"_{index}" if len(relations) > 1 else ""): side
        for index, relation in enumerate(relations, 1)
        for name, side in (("left", relation.lhs), ("right", relation.rhs))
    }


def is_open_window(statement: Statement, known: Collection[str]) -> bool:
    return statement.kind is Kind.WINDOW and statement.target.name not in known


def tuning_parts(form: Form) -> Parts:
    """A tuned value may sit at a limit, such as eta = 1/(2L), so it rounds to the side within."""
    limits = [r for r in (*form.statement.hypotheses, *form.case.provided) if r.rel_op != "=="]
    within = {r.lts: DOWN for r in limits} | {r.gts: UP for r in limits}
    return {Part("tuning", s.name, within.get(s, NEAREST)): s for s in form.case.tuning}


def parts(form: Form, known: Collection[str]) -> Parts:
    """All that an evaluation reports."""
    side, terms = safe_side(form.statement), form.terms or sides(form.goals)
    found = {Part("terms", name, side): term for name, term in terms.items()}
    if form.statement.kind in SUMS:
        found[Part("value", "", side)] = form.total
    elif is_open_window(form.statement, known):
        low, high = terms["low"], terms["high"]
        found = {Part("terms", "low", UP): low, Part("terms", "high", DOWN): high}
        found[MET] = below(low, high) if form.goals[0].rel_op in "<>" else at_most(low, high)
    else:
        found[MET] = all_of(form.goals)
    found |= {Part("extras", name, side): each for name, each in form.case.extras.items()}
    return found | tuning_parts(form)


def determined(form: Form, known: Collection[str], wanted: Parts) -> Parts:
    return {k: v for k, v in wanted.items() if form.program(v).inputs <= set(known)}


def _reader(form: Form, part: Part) -> settling.Reader[Value]:
    if part.side is None:
        return settling.read_truth
    count = part.group == "value" and form.statement.kind is Kind.SAMPLES
    count |= part.group == "tuning" and declaration(part.name).integer
    return partial(settling.read_number, side=part.side, count=count)


def numbers(form: Form, values: Inputs, wanted: Parts) -> dict[Part, Value]:
    """Those of the parts that the values determine."""
    wanted = determined(form, values, wanted)
    readers = [_reader(form, part) for part in wanted]
    found = settling.required(form.program(*wanted.values()), values, readers)
    return dict(zip(wanted, found, strict=True))


def group(name: str, found: Mapping[Part, Value]) -> dict[str, Value]:
    return {part.name: value for part, value in found.items() if part.group == name}


def at_its_value(form: Form) -> Form:
    """The form with its target set to its value, which is where its provisos must hold."""
    return replace(form, supplied={**form.supplied, form.statement.target: form.total})


def _unmet(form: Form, relation: sp.Rel, values: Inputs) -> str:
    """The note for a proviso that fails."""
    statement, needs = form.statement, worded(relation, form.statement.in_words)
    if statement.kind is Kind.SAMPLES:
        return (
            f"Not a guarantee here: it needs {needs} at this {statement.target}, which fails. "
            "Solve the full bound instead."
        )
    if relation.gts.is_Symbol or relation.lts.is_Symbol:
        symbol, sign, limit, side = relation.lts, "<=", relation.gts, DOWN
        if relation.gts.is_Symbol:
            symbol, sign, limit, side = relation.gts, ">=", relation.lts, UP
        value = settling.number(form.program(limit), values, side)
        needs = f"{symbol} {sign} {brief(value, 6, side)}"
    return f"Not a guarantee here: it needs {needs}."


def proviso_notes(form: Form, values: Inputs) -> list[str]:
    """A sentence for each proviso that fails. One with a symbol left free is passed over."""
    form = at_its_value(form)
    failed = (r for r in form.case.provided if not numbers(form, values, {MET: r}).get(MET, True))
    return [_unmet(form, relation, values) for relation in failed]


def evaluate(form: Form, values: Inputs, extra: Definitions | None = None) -> Evaluation:
    """The value, terms, side values and tuning of one case. ``extra`` defines further symbols."""
    form = replace(form, supplied=extra) if extra else form
    statement, side = form.statement, safe_side(form.statement)
    found = numbers(form, values, parts(form, values))
    terms = group("terms", found)
    if not all(is_finite(term) for term in terms.values()):
        raise not_finite(statement)
    value: Value | Span | None
    if statement.kind in SUMS:
        value = found[Part("value", "", side)]
    elif is_open_window(statement, values):
        value = (terms["low"], terms["high"]) if found[MET] else None
    else:
        value = found[MET]
    notes = proviso_notes(form, values) if statement.kind in SUMS else []
    return Evaluation(value, terms, {**group("extras", found)}, group("tuning", found), notes, side)
