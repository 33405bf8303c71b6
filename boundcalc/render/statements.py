"""Statements as text and as LaTeX."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from boundcalc.base import printing
from boundcalc.base.quantities import declaration
from boundcalc.base.rounding import plain
from boundcalc.base.typedefs import Exact
from boundcalc.render.page import Page, listed, words
from boundcalc.solve.forms import SUMS, Form, accepted_symbols
from boundcalc.solve.symbolic import expressions
from boundcalc.solve.symbolic.building import rebuilt, tuned
from theorems.records import Kind, Standing, Statement, equal


class CaseDisplay(NamedTuple):
    when: tuple[sp.Rel, ...]
    terms: Mapping[str, sp.Expr]
    holds: tuple[sp.Rel, ...]
    tuning: Mapping[sp.Symbol, sp.Expr]
    fixed: Mapping[sp.Symbol, sp.Expr]
    named: Mapping[sp.Symbol, sp.Expr]  # long parts of the formulas above
    extras: Mapping[str, sp.Expr]
    provided: tuple[sp.Rel, ...]

    def formulas(self) -> Iterator[sp.Basic]:
        for part in self[1:]:
            yield from part.values() if isinstance(part, Mapping) else part


class Display(NamedTuple):
    statement: Statement
    values: Exact
    meaning: str
    cases: Sequence[CaseDisplay]


def _case_display(form: Form, values: Exact, simplified: bool) -> CaseDisplay:
    """The case in shorthand. Tuning stays beside the terms, unless they are simplified."""
    case = form.case
    names = {part: sp.Symbol(name, positive=True) for name, part in case.shorthand.items()}
    written = {k: v for k, v in form.tuning.items() if not v.has(*names)}  # the rest is long

    def show(item: sp.Basic, defining: sp.Symbol | None = None) -> sp.Basic:
        item = rebuilt(item, {part: name for part, name in names.items() if name != defining})
        item = tuned(item, written) if simplified else item
        return printing.shortened(expressions.numbered(form.statement, item, values, simplified))

    shown = CaseDisplay(
        when=() if "p" in values else case.when,
        terms={k: show(v) for k, v in form.terms.items() if form.statement.kind in SUMS},
        holds=tuple(map(show, case.holds)),
        tuning={symbol: show(value) for symbol, value in form.tuning.items()},
        fixed={symbol: show(value) for symbol, value in case.fixed.items()},
        named={name: show(part, name) for part, name in names.items()},
        extras={k: show(v) for k, v in case.extras.items() if not k.startswith("radius_")},
        provided=tuple(map(show, case.provided)),
    )
    used = {symbol for each in shown.formulas() for symbol in each.free_symbols}
    return shown._replace(named={name: part for name, part in shown.named.items() if name in used})


def display(forms: Sequence[Form], values: Exact, meaning: str, simplified: bool) -> Display:
    cases = [_case_display(form, values, simplified) for form in forms]
    return Display(forms[0].statement, values, meaning, cases)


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
    lines += [f"  with {name} = {text(value)}" for name, value in case.fixed.items()]
    lines += [f"  where {name} = {text(value)}" for name, value in case.named.items()]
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


def _hypotheses(statement: Statement) -> str:
    worded = statement.in_words
    bare = ", ".join(printing.text(each) for each in statement.hypotheses if each not in worded)
    named = [f"{name}: {printing.text(each)}" for each, name in worded.items()]
    return "\n".join(filter(None, [bare, *named, *statement.assumes]))


def _level(display: Display) -> dict[str, str]:
    statement = display.statement
    if statement.level is None:
        return {}
    level = printing.text(expressions.numbered(statement, statement.level, display.values, False))
    if statement.standing is Standing.LOWER:
        return {"Level": f"rules out a guarantee only at a failure probability below {level}"}
    return {"Fails": f"with probability at most {level}"}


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
    facts = {
        "Given": listed({name: plain(value) for name, value in display.values.items()}),
        "Standing": f"{statement.standing.value}, {statement.constants} constants; its value is "
        + display.meaning,
        **_level(display),
        "Hypotheses": _hypotheses(statement),
        "Defaults": listed({s.name: printing.text(v) for s, v in statement.defaults.items()}),
        "Paper": ", ".join(statement.labels),
    }
    result.table(None, [[label, fact] for label, fact in facts.items() if fact])
    names = [name for name in accepted_symbols(statement) if name not in display.values]
    return result.table(None, [[name, declaration(name).meaning] for name in names])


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
        if tuning := {**case.tuning, **case.fixed}:
            pairs = (f"{tex(symbol)} = {tex(value)}" for symbol, value in tuning.items())
            rows.append(r"& \qquad \text{with } " + r",\quad ".join(pairs))
        rows += [rf"& \qquad \text{{where }} {tex(s)} = {tex(v)}" for s, v in case.named.items()]
        rows += [r"& \qquad \text{provided that } " + tex(each) for each in case.provided]
    shorthand = printing.shorthand_in(
        each for case in display.cases for each in case._replace(extras={}).formulas()
    )
    rows += [rf"& \text{{where }} {tex(s)} = {tex(value)}" for s, value in shorthand.items()]
    rows += [f"& {tex(each)}" for each in (*statement.relations, *_matrix_identities(statement))]
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"
