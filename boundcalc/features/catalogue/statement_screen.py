"""The screen of ``show``, and a statement's LaTeX."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from boundcalc.base import printing
from boundcalc.base.quantities import declaration
from boundcalc.base.rounding import to_number
from boundcalc.base.typedefs import Exact
from boundcalc.display.page import Page, format_inputs, format_name, format_value
from boundcalc.display.tabular import latex_text
from boundcalc.engine.cases import SUMS, SpecialisedCase, accepted_symbols
from boundcalc.engine.queries.meanings import OUR_CREDIT, meaning_of
from boundcalc.engine.symbolic import expressions
from boundcalc.engine.symbolic.building import with_tuning
from boundcalc.engine.symbolic.ranges import Range, orders_covered
from boundcalc.engine.typesetting import layout, merging, shorthand, tree, writing
from boundcalc.engine.typesetting.arranging import Arranger, number
from boundcalc.engine.typesetting.layout import Row
from boundcalc.engine.typesetting.merging import CaseBlock, Remark
from boundcalc.engine.typesetting.tree import Node
from boundcalc.features.catalogue import claims
from theorems import notation
from theorems.paper import numbering
from theorems.records import BELOW_TWO, Standing, Statement, bounds_on_p, equal, order_range
from theorems.subjects import About
from theorems.symbols import delta, p

# The symbols' definitions imply these, so a typeset statement omits them.
_IMPLIED = (
    notation.NOISE_ORDER,
    notation.GRADIENT_ORDER,
    notation.NOISE_IN_GRADIENT,
    notation.START_INSIDE,
    notation.CURVATURE_ORDER,
)


class StatementView(NamedTuple):
    """A statement as it is to be shown. ``about`` picks its left-hand side."""

    forms: Sequence[SpecialisedCase]
    values: Exact
    about: About | None
    simplified: bool

    @property
    def statement(self) -> Statement:
        return self.forms[0].statement

    def numbered(self, item: sp.Basic, when: Sequence[sp.Rel] = ()) -> sp.Basic:
        found = expressions.at_values(self.statement, item, self.values, self.simplified, when)
        return printing.with_shorthand(found)

    def unmet(self) -> list[str]:
        """Why the given values make it no guarantee, if they do in every case."""
        if set(self.values) <= {"p"}:
            return []
        notes = []
        for form in self.forms:
            if not (found := expressions.unmet_provisos(form, self.values)):
                return []
            notes += found
        return list(dict.fromkeys(notes))


class _CaseFormulas(NamedTuple):
    """One case in shorthand, at the given numbers."""

    ranges: tuple[Range, ...]
    terms: Sequence[sp.Expr]
    holds: Sequence[sp.Rel]
    tuning: Mapping[sp.Symbol, sp.Expr]
    named: Mapping[sp.Symbol, sp.Expr]  # long parts of the other formulas
    provided: Sequence[sp.Rel]
    extras: Mapping[str, sp.Expr]

    def formulas(self) -> Iterator[sp.Basic]:
        for part in self[1:]:
            yield from part.values() if isinstance(part, Mapping) else part


def _case_formulas(
    view: StatementView, form: SpecialisedCase, ranges: tuple[Range, ...], extras: bool
) -> _CaseFormulas:
    """Tuning stays beside the terms, unless they are simplified."""
    case = form.case
    names = shorthand.names_for(case.shorthand)
    written = {k: v for k, v in form.tuning.items() if not v.has(*names)}  # the rest is long

    def show(item: sp.Basic, defining: sp.Symbol | None = None) -> sp.Basic:
        item = shorthand.abbreviated(item, names, defining)
        return view.numbered(with_tuning(item, written) if view.simplified else item, case.when)

    side_values = {k: v for k, v in case.extras.items() if extras and not k.startswith("radius_")}
    found = _CaseFormulas(
        ranges,
        terms=[show(term) for term in form.terms.values() if form.statement.kind in SUMS],
        holds=list(map(show, case.holds)),
        tuning={symbol: show(value) for symbol, value in {**form.tuning, **case.fixed}.items()},
        named={},
        provided=list(map(show, case.provided)),
        extras={name: show(value) for name, value in side_values.items()},
    )
    waiting = {name: show(part, name) for part, name in names.items()}
    named: dict[sp.Symbol, sp.Expr] = {}
    while used := [
        s for s in waiting if any(e.has(s) for e in (*found.formulas(), *named.values()))
    ]:
        named |= {name: waiting.pop(name) for name in used}
    return found._replace(named=named)


def _cases(view: StatementView, extras: bool) -> list[_CaseFormulas]:
    """At p = 2, a case or a tuning is not said again if the one for p > 2 gives the same."""
    found: list[tuple[SpecialisedCase, list[Range]]] = []
    for form in view.forms:
        own, case = orders_covered(form), form.case
        if found and (found[-1][0].case.when, case.when) == (notation.P_ABOVE_2, notation.P_IS_2):
            general = found[-1][0].case
            if (limit := notation.at_two(general)) == case:
                found[-1][1].append(own)
                continue
            same = {
                s: general.tuning[s] for s, v in case.tuning.items() if limit.tuning.get(s) == v
            }
            form = replace(form, case=replace(case, tuning={**case.tuning, **same}))
        found.append((form, [own]))
    return [_case_formulas(view, form, tuple(ranges), extras) for form, ranges in found]


def _is_extension(statement: Statement, ranges: Sequence[Range]) -> bool:
    """Whether it is a case without a variance, of a statement that the paper has only with one."""
    return bool(statement.labels) and order_range(ranges[0].relations(p)) == BELOW_TWO


def _block(
    view: StatementView, case: _CaseFormulas, arrange: Arranger, side: claims.Claim
) -> CaseBlock:
    formulas = arrange.conditions(case.holds)
    if case.terms:
        value = tree.total(arrange.part(term) for term in case.terms if term != 0)
        formulas = [tree.relation_of(side.side, side.sign, value) if side.side else value]
    remarks = [
        *(merging.defining("with", arrange(s), arrange(v)) for s, v in case.tuning.items()),
        *(merging.defining("where", arrange(s), arrange(v)) for s, v in case.named.items()),
        *(Remark("provided that", each, each) for each in map(arrange, case.provided)),
        *(
            merging.defining("also", tree.words(format_name(k)), arrange(v))
            for k, v in case.extras.items()
        ),
    ]
    credit = OUR_CREDIT if _is_extension(view.statement, case.ranges) else ""
    return CaseBlock(case.ranges, tuple(formulas), tuple(remarks), credit)


def _identities(statement: Statement) -> list[tuple[str, sp.Basic]]:
    found = [("where", each) for each in statement.relations]
    if form := statement.matrix:
        name = sp.MatrixSymbol("variance", *form.value.shape)
        found.append(("for matrices,", equal(name, form.value)))
        if form.residual is not None:
            found.append(("where", equal(form.residual, sp.ZeroMatrix(*form.value.shape))))
    return found


def _rows(
    view: StatementView, *, extras: bool = False, needs: Sequence[sp.Basic] = ()
) -> tuple[list[Row], list[Row]]:
    """The formulas of each case with the identities that go with them, and their shorthand."""
    statement, side = view.statement, claims.claim(view.about)
    cases, identities = _cases(view, extras), _identities(statement)
    formulas = [*(each for case in cases for each in case.formulas()), *needs]
    arrange = Arranger([*formulas, *(each for _, each in identities)])
    if side.side:
        arrange.spellings["variance"] = side.side.latex
    blocks = merging.merged([_block(view, case, arrange, side) for case in cases])
    ranged = p in statement.symbols and "p" not in view.values
    p_is_incidental = statement.is_custom and len(blocks) == 1
    needed = [Row(each, "provided that") for each in arrange.conditions(needs)]
    rows = layout.block_rows(blocks, needed, headed=ranged and not p_is_incidental)
    rows += [Row(arrange(each), lead) for lead, each in identities]
    return rows, layout.shorthand_rows(formulas)


def _opening(view: StatementView) -> list[Node | str]:
    """What the statement says before its formula: above all, its probability."""
    statement, level = view.statement, view.statement.level
    failure = view.numbered(delta if level is None else level)
    chance = Arranger([failure])(failure)
    if level is None or statement.standing is not Standing.LOWER:
        terms = chance.parts if chance.shape is tree.Shape.SUM else [chance]
        chance = tree.total([tree.ONE, *(tree.node(tree.Shape.NEGATED, each) for each in terms)])
    text = claims.claim(view.about).opening
    if view.about is None and "leading" in statement.cases[0].terms:
        text = "The " + statement.title.rpartition(": ")[2]
    return claims.opening(text, writing.latex(chance, True))


def latex(view: StatementView) -> str:
    statement = view.statement
    omitted = (*_IMPLIED, *bounds_on_p(statement.hypotheses))
    names = shorthand.names_for(view.forms[0].case.shorthand)
    stated = (each for each in statement.hypotheses if each not in omitted)
    stated = (view.numbered(shorthand.abbreviated(each, names)) for each in stated)
    rows, last = _rows(view, needs=[each for each in stated if each.free_symbols])
    if opening := _opening(view):
        rows = layout.with_opening(opening, rows)
    if statement.constants == "unit" and not statement.ours:
        rows.insert(0, Row(tree.words("Up to constant factors.")))
    if statement.standing is Standing.HYPOTHESIS:
        rows.insert(0, Row(tree.words("An unproved hypothesis.")))
    if statement.name:
        rows.insert(0, Row(tree.words(f"{latex_text(statement.name)}:")))
    arrange = Arranger([])
    for name, value in view.values.items():
        given = tree.relation_of(
            arrange(sp.Symbol(name)), "==", number(format_value(to_number(value), 15))
        )
        last.append(Row(given, "at"))
    last += [Row(tree.words("Not a guarantee at these values."))] * bool(view.unmet())
    return layout.aligned(rows, last)


def _hypotheses(statement: Statement, verbose: bool) -> str:
    worded, on_p = statement.in_words, bounds_on_p(statement.hypotheses)
    bare = [writing.text(merging.ranges_of_p([Range.of(p, on_p)]))] if on_p else []
    bare += [
        printing.format_formula(each)
        for each in statement.hypotheses
        if each not in (*worded, *on_p)
    ]
    named = [name + f": {printing.format_formula(each)}" * verbose for each, name in worded.items()]
    return "\n".join(filter(None, [", ".join(bare), *named, *statement.assumes]))


def _level(view: StatementView) -> dict[str, str]:
    statement = view.statement
    if statement.level is None:
        return {}
    level = printing.format_formula(view.numbered(statement.level))
    if statement.standing is Standing.LOWER:
        return {"Level": f"rules out a guarantee only at a failure probability below {level}"}
    return {"Fails": f"with probability at most {level}"}


def _standing(view: StatementView) -> str:
    statement, unmet = view.statement, view.unmet()
    meaning = meaning_of(statement, below_two=view.values.get("p", 2) < 2)[1]
    meaning = "not a guarantee at these inputs" if unmet else meaning
    return "\n".join([meaning, *unmet])


def _details(view: StatementView) -> dict[str, str]:
    statement, forms = view.statement, view.forms
    terms = dict.fromkeys(format_name(name) for form in forms for name in form.terms)
    return {
        "Terms": ", ".join(terms),
        "Tuned": ", ".join(dict.fromkeys(s.name for form in forms for s in form.tuning)),
        "Defaults": format_inputs(
            {s.name: printing.format_formula(v) for s, v in statement.defaults.items()}
        ),
        "Paper": "\n".join(f"{numbering.NUMBERS[label]}: {label}" for label in statement.labels),
    }


def page(view: StatementView, *, verbose: bool = False) -> Page:
    """The statement, then what it rests on. A lower bound's side values are its hard problem."""
    statement = view.statement
    cited = "our own result" if statement.ours else numbering.citation(statement)
    source = f" [{cited}]" if cited else ""
    result = Page().say(f"{statement.name or statement.id}: {statement.title}{source}", strong=True)
    if statement.says:
        result.say(statement.says)
    rows, last = _rows(view, extras=verbose or statement.standing is Standing.LOWER)
    result.say("\n".join(layout.lines(rows, last, layout.TEXT)), verbatim=True)
    facts = {
        "Given": format_inputs({name: to_number(value) for name, value in view.values.items()}),
        "Hypotheses": _hypotheses(statement, verbose),
        **_level(view),
        "This is": _standing(view),
        "Note": "\n".join(dict.fromkeys(statement.readings)),
        **(_details(view) if verbose else {}),
    }
    result.table(None, [[label, fact] for label, fact in facts.items() if fact])
    if not verbose:
        return result.hint(
            "--verbose explains each symbol; --latex typesets it.",
            ".details() explains each symbol; .latex() typesets it.",
        )
    names = [name for name in accepted_symbols(statement) if name not in view.values]
    return result.table(
        None, [[name, declaration("" if name in statement.own else name).meaning] for name in names]
    )
