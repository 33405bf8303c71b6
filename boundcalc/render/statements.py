"""Statements as text and as LaTeX."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import sympy as sp

from boundcalc.base import printing
from boundcalc.base.rounding import plain
from boundcalc.render.page import Page, listed, words
from boundcalc.solve.forms import SUMS, Form, accepted_symbols
from boundcalc.solve.symbolic import expressions, simplification
from theorems.records import Kind, Standing, Statement, equal, rewritten
from theorems.symbols import QUANTITIES


class CaseDisplay(NamedTuple):
    when: tuple[sp.Rel, ...]
    terms: Mapping[str, sp.Expr]
    holds: tuple[sp.Rel, ...]
    tuning: Mapping[str, sp.Expr]
    extras: Mapping[str, sp.Expr]
    provided: tuple[sp.Rel, ...]

    def formulas(self) -> Iterator[sp.Basic]:
        for part in self[1:]:
            yield from part.values() if isinstance(part, Mapping) else part


class Display(NamedTuple):
    statement: Statement
    values: Mapping[str, Fraction]
    meaning: str
    cases: Sequence[CaseDisplay]


def case_display(form: Form, values: Mapping[str, Fraction], simplified: bool) -> CaseDisplay:
    """The case in shorthand. Tuning stays beside the terms, unless they are simplified."""
    numbers = expressions.substitutions(values)

    def show(item: sp.Basic) -> sp.Basic:
        item = rewritten(form.written(item) if simplified else item, numbers)
        return printing.shortened(simplification.simplify(item) if simplified else item)

    def table(parts: Mapping[str, sp.Expr] | Mapping[sp.Symbol, sp.Expr]) -> dict[str, sp.Expr]:
        return {str(name): show(part) for name, part in parts.items()}

    extras = {k: v for k, v in form.case.extras.items() if not k.startswith("radius_")}
    return CaseDisplay(
        () if "p" in values else form.case.when,
        table(form.terms) if form.statement.kind in SUMS else {},
        tuple(map(show, form.case.holds)),
        table(form.tuning),
        table(extras),
        tuple(map(show, form.case.provided)),
    )


def _shorthand(display: Display) -> dict[sp.Symbol, sp.Expr]:
    return printing.shorthand_in(each for case in display.cases for each in case.formulas())


def _case_lines(case: CaseDisplay) -> str:
    text = printing.text
    lines = [f"For {' and '.join(map(text, case.when))}:"] if case.when else []
    width = max((len(words(name)) for name in case.terms), default=0)
    for index, (name, term) in enumerate(case.terms.items()):
        lines.append(f"  {words(name):<{width}}  {'+' if index else ' '} {text(term)}")
    lines += [f"  {text(each)}" for each in case.holds]
    lines += [f"  with {name} = {text(value)}, unless given" for name, value in case.tuning.items()]
    lines += [f"  provided that {text(each)}" for each in case.provided]
    lines += [f"  {words(name)}: {text(value)}" for name, value in case.extras.items()]
    return "\n".join(lines)


def _matrix_identities(statement: Statement) -> list[sp.Basic]:
    if not (form := statement.matrix):
        return []
    found = [equal(sp.MatrixSymbol("covariance", *form.value.shape), form.value)]
    if form.residual is not None:
        found.append(equal(form.residual, sp.ZeroMatrix(*form.value.shape)))
    return found


def page(display: Display) -> Page:
    statement = display.statement
    result = Page().say(f"{statement.id}: {statement.title}", strong=True)
    if statement.says:
        result.say(statement.says)
    for case in display.cases:
        result.say(_case_lines(case), verbatim=True)
    lines = [f"where {s} = {printing.text(value)}" for s, value in _shorthand(display).items()]
    lines += [printing.text(each) for each in statement.relations]
    lines += [f"matrices: {printing.text(each)}" for each in _matrix_identities(statement)]
    if lines:
        result.say("\n".join(lines), verbatim=True)
    hypotheses = ", ".join(map(printing.text, statement.hypotheses))
    facts = {
        "Given": listed({name: plain(value) for name, value in display.values.items()}),
        "Standing": f"{statement.standing.value}, {statement.constants} constants; its value is "
        + display.meaning,
        "Hypotheses": "\n".join(filter(None, [hypotheses, *statement.assumes])),
        "Defaults": listed({s.name: printing.text(v) for s, v in statement.defaults.items()}),
        "Paper": ", ".join(statement.labels),
    }
    result.table(None, [[label, fact] for label, fact in facts.items() if fact])
    names = [name for name in accepted_symbols(statement) if name not in display.values]
    return result.table(None, [[name, QUANTITIES[name].meaning] for name in names])


def latex(display: Display) -> str:
    tex, statement, rows = printing.latex, display.statement, []
    head = {Standing.UPPER: r"\text{bound}", Standing.LOWER: r"\text{lower bound}"}
    label = head.get(statement.standing, r"\text{value}")
    if statement.kind is Kind.SAMPLES:
        label = r"\text{count}"
    for case in display.cases:
        if case.when:
            rows.append(r"& \text{for } " + r",\ ".join(map(tex, case.when)) + ":")
        parts = [tex(term) for term in case.terms.values()]
        if parts:
            joint = r" \\ & \qquad + " if sum(map(len, parts)) > 260 else " + "
            rows.append(rf"& {label} = " + joint.join(parts))
        rows += [f"& {tex(each)}" for each in case.holds]
        if case.tuning:
            pairs = (
                f"{QUANTITIES[name].latex} = {tex(value)}" for name, value in case.tuning.items()
            )
            rows.append(r"& \qquad \text{with } " + r",\quad ".join(pairs))
        rows += [r"& \qquad \text{provided that } " + tex(each) for each in case.provided]
    shorthand = printing.shorthand_in(
        each for case in display.cases for each in case._replace(extras={}).formulas()
    )
    rows += [rf"& \text{{where }} {tex(s)} = {tex(value)}" for s, value in shorthand.items()]
    rows += [f"& {tex(each)}" for each in (*statement.relations, *_matrix_identities(statement))]
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"
