"""A statement's value at single numbers, in high precision."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.quantities import declaration
from boundcalc.base.rounding import DOWN, NEAREST, UP, format_number, is_finite
from boundcalc.engine.cases import SUMS, SpecialisedCase, all_of, hypothesis_text, in_order
from boundcalc.engine.program import Definitions, Inputs
from boundcalc.engine.results import Evaluation, Span, Value
from boundcalc.engine.scalar import adaptive
from theorems.records import Kind, Standing, Statement, at_most, below


class Part(NamedTuple):
    """Where a number goes in an answer, and its rounding direction (None for a truth value)."""

    group: str
    name: str = ""
    side: int | None = None


Parts = dict[Part, sp.Basic]
MET = Part("met")  # whether a condition holds, or a window has room


def safe_side(statement: Statement) -> int:
    """The direction in which rounding keeps the statement true."""
    return {Standing.UPPER: UP, Standing.LOWER: DOWN}.get(statement.standing, NEAREST)


def missing_error(source: str, names: Iterable[str]) -> InputError:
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


def tuning_parts(spec: SpecialisedCase) -> Parts:
    """The tuned symbols. Each rounds to the side on which a limit such as eta <= 1/(2L) holds."""
    limits = [r for r in (*spec.statement.hypotheses, *spec.case.provided) if r.rel_op != "=="]
    within = {r.lts: DOWN for r in limits} | {r.gts: UP for r in limits}
    return {Part("tuning", s.name, within.get(s, NEAREST)): s for s in spec.case.tuning}


def parts(spec: SpecialisedCase, known: Collection[str]) -> Parts:
    """All that an evaluation reports."""
    side, terms = safe_side(spec.statement), spec.terms or sides(spec.goals)
    found = {Part("terms", name, side): term for name, term in terms.items()}
    if spec.statement.kind in SUMS:
        found[Part("value", "", side)] = spec.total
    elif is_open_window(spec.statement, known):
        low, high = terms["low"], terms["high"]
        found = {Part("terms", "low", UP): low, Part("terms", "high", DOWN): high}
        found[MET] = below(low, high) if spec.goals[0].rel_op in "<>" else at_most(low, high)
    else:
        found[MET] = all_of(spec.goals)
    found |= {Part("extras", name, side): each for name, each in spec.case.extras.items()}
    return found | tuning_parts(spec)


def computable(spec: SpecialisedCase, known: Collection[str], wanted: Parts) -> Parts:
    return {k: v for k, v in wanted.items() if spec.program(v).inputs <= set(known)}


def _reader(spec: SpecialisedCase, part: Part) -> adaptive.Reader[Value]:
    if part.side is None:
        return adaptive.read_truth
    count = part.group == "value" and spec.statement.kind is Kind.SAMPLES
    count |= part.group == "tuning" and declaration(part.name).integer
    return partial(adaptive.read_number, side=part.side, count=count)


def numbers(spec: SpecialisedCase, values: Inputs, wanted: Parts) -> dict[Part, Value]:
    """Compute the parts whose inputs are all given."""
    wanted = computable(spec, values, wanted)
    readers = [_reader(spec, part) for part in wanted]
    found = adaptive.require_outputs(spec.program(*wanted.values()), values, readers)
    return dict(zip(wanted, found, strict=True))


def group(name: str, found: Mapping[Part, Value]) -> dict[str, Value]:
    return {part.name: value for part, value in found.items() if part.group == name}


def with_target_at_value(spec: SpecialisedCase) -> SpecialisedCase:
    """The case with its target set to its value, which is where its provisos must hold."""
    return replace(spec, supplied={**spec.supplied, spec.statement.target: spec.total})


def _proviso_note(spec: SpecialisedCase, relation: sp.Rel, values: Inputs) -> str:
    """The note for a proviso that fails."""
    statement, needs = spec.statement, hypothesis_text(relation, spec.statement.in_words)
    if statement.kind is Kind.SAMPLES:
        return (
            f"Not a guarantee here: it needs {needs} at this {statement.target}, which fails. "
            "Solve the full bound instead."
        )
    if relation.gts.is_Symbol or relation.lts.is_Symbol:
        symbol, sign, limit, side = relation.lts, "<=", relation.gts, DOWN
        if relation.gts.is_Symbol:
            symbol, sign, limit, side = relation.gts, ">=", relation.lts, UP
        value = adaptive.number(spec.program(limit), values, side)
        needs = f"{symbol} {sign} {format_number(value, 6, side)}"
    return f"Not a guarantee here: it needs {needs}."


def proviso_notes(spec: SpecialisedCase, values: Inputs) -> list[str]:
    """A sentence for each proviso that fails. One with a symbol left free is passed over."""
    spec = with_target_at_value(spec)
    failed = (r for r in spec.case.provided if not numbers(spec, values, {MET: r}).get(MET, True))
    return [_proviso_note(spec, relation, values) for relation in failed]


def evaluate(spec: SpecialisedCase, values: Inputs, extra: Definitions | None = None) -> Evaluation:
    """The value, terms, side values and tuning of one case. ``extra`` defines further symbols."""
    spec = replace(spec, supplied=extra) if extra else spec
    statement, side = spec.statement, safe_side(spec.statement)
    found = numbers(spec, values, parts(spec, values))
    terms = group("terms", found)
    if not statement.may_be_infinite and not all(map(is_finite, terms.values())):
        raise not_finite(statement)
    value: Value | Span | None
    if statement.kind in SUMS:
        value = found[Part("value", "", side)]
    elif is_open_window(statement, values):
        value = (terms["low"], terms["high"]) if found[MET] else None
    else:
        value = found[MET]
    notes = proviso_notes(spec, values) if statement.kind in SUMS else []
    return Evaluation(value, terms, {**group("extras", found)}, group("tuning", found), notes, side)
