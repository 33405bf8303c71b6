"""A statement's value at single numbers, in high precision."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import mpmath
import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.printing import text
from boundcalc.base.rounding import DOWN, NEAREST, UP, Number, rounded
from boundcalc.solve.forms import SUMS, Form, in_order
from boundcalc.solve.program import Definitions, Program
from boundcalc.solve.results import Evaluation
from boundcalc.solve.scalar import high_precision
from theorems.records import Kind, Standing, Statement
from theorems.symbols import QUANTITIES


def safe_side(statement: Statement) -> int:
    """The direction in which rounding keeps the statement true."""
    return {Standing.UPPER: UP, Standing.LOWER: DOWN}.get(statement.standing, NEAREST)


def missing(source: str, names: set[str] | frozenset[str]) -> InputError:
    wanted = "; ".join(f"{name} ({QUANTITIES[name].meaning})" for name in in_order(names))
    return InputError(f"{source} needs a value for {wanted}")


def sides(relations: tuple[sp.Rel, ...]) -> dict[str, sp.Expr]:
    """Both sides of each inequality, as named terms."""
    return {
        name + (f"_{index}" if len(relations) > 1 else ""): side
        for index, relation in enumerate(relations, 1)
        for name, side in (("left", relation.lhs), ("right", relation.rhs))
    }


def _available(
    parts: Mapping[Any, sp.Expr], values: Mapping[str, Any], definitions: Definitions, side: int
) -> dict[str, Number]:
    """Those of the parts that the values determine."""
    programs = {str(name): Program([part], definitions) for name, part in parts.items()}
    return {
        name: rounded(program.run(high_precision, values)[0], side)
        for name, program in programs.items()
        if program.inputs <= set(values)
    }


def evaluate(form: Form, values: Mapping[str, Any], extra: Definitions | None = None) -> Evaluation:
    """The value, terms, side values and tuning of one case. ``extra`` defines further symbols."""
    statement, definitions = form.statement, {**(extra or {}), **form.tuning}
    terms, side = form.terms or sides(form.goals), safe_side(statement)
    program = Program(list(terms.values()), definitions)
    if not program.inputs <= set(values):
        raise missing(statement.id, program.inputs - set(values))
    with high_precision.precision(values.values()):
        parts = dict(zip(terms, program.run(high_precision, values), strict=True))
        if not all(mpmath.isfinite(part) for part in parts.values()):
            raise InputError(f"{statement.id} has no finite value at these inputs; change them")
        reported = {name: rounded(part, side) for name, part in parts.items()}
        notes = []
        value: Any
        if statement.kind in SUMS:
            total = mpmath.fsum(parts.values())
            value = rounded(total, side)
            if statement.kind is Kind.SAMPLES and mpmath.isint(total) and total < 10**30:
                value = int(total)
            at = {**values, statement.target.name: total}
            slacks = Program(form.case.provided, definitions).run(high_precision, at)
            notes = [
                f"Not a guarantee here: it needs {text(relation)} at this "
                f"{statement.target}, which fails. Solve the full bound instead."
                for relation, slack in zip(form.case.provided, slacks, strict=True)
                if slack < 0
            ]
        elif statement.kind is Kind.WINDOW and statement.target.name not in values:
            reported = {"low": rounded(parts["low"], UP), "high": rounded(parts["high"], DOWN)}
            strict = form.goals[0].rel_op in "<>"
            slack = high_precision.operation("strict_slack" if strict else "slack")
            value = tuple(reported.values()) if slack(parts["low"], parts["high"]) >= 0 else None
        else:
            value = all(
                s >= 0 for s in Program(form.goals, definitions).run(high_precision, values)
            )
        return Evaluation(
            value,
            reported,
            _available(form.case.extras, values, definitions, side),
            _available({s: s for s in form.case.tuning}, values, definitions, NEAREST),
            notes=notes,
            side=side,
        )
