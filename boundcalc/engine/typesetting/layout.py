"""Formulas as lines that fit a page: long sums and maxima break, and other long parts get names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, count, groupby
from typing import NamedTuple

import sympy as sp

from boundcalc.base import printing
from boundcalc.engine.symbolic.size_limits import check_deadline
from boundcalc.engine.typesetting import tree, widths, writing
from boundcalc.engine.typesetting.arranging import Arranger
from boundcalc.engine.typesetting.merging import LEADS, CaseBlock, common, ranges_of_p
from boundcalc.engine.typesetting.tree import Node, Shape

_LETTERS = "ABQTYZuwyz"
# In symbols and numbers: the least parts that are named where they repeat, and what that must save
_SHORT_PART, _LONG_PART, _LEAST_SAVED = 4, 14, 8


class Style(NamedTuple):
    write: Callable[[Node], str]
    width: Callable[[str], float]
    max_width: float  # of a line
    indent: str
    continuation: str  # the further indent of a formula's later lines
    comma: str  # between two remarks on one line
    brackets: tuple[str, str]  # of a maximum that breaks
    typeset: bool  # cases can stand above one another in one row


# LaTeX's article class has lines of 34.5 em.
LATEX = Style(
    writing.latex,
    widths.width,
    34,
    r"\quad ",
    r"\qquad {}",
    r",\quad ",
    (r"\biggl\{", r"\biggr\}"),
    True,
)
TEXT = Style(writing.text, len, 100, "  ", "    ", ", ", ("(", ")"), False)


class Row(NamedTuple):
    formula: Node
    lead: str = ""  # "with", "where" or "provided that"
    depth: int = 0


def _bare_cases(each: Node) -> Iterator[Node]:
    """The cases in a formula that have no brackets, outermost first."""
    for part in each.parts:
        if part.shape is Shape.CASES and (each.shape is not Shape.CALL or each.latex):
            yield part
        yield from _bare_cases(part)


def _end_of(formula: Node) -> Node:
    """The last term of the right-hand side."""
    side = formula.parts[-1] if formula.shape is Shape.CHAIN else formula
    return side.parts[-1] if side.shape is Shape.SUM else side


class _RowFitter:
    """Rows that are being fitted to the line width.

    Repeated parts get a letter first. Then each row that is too wide is broken between the terms
    of a sum or a maximum. Where one term alone is too wide, a part of it gets a letter, too.
    """

    def __init__(self, rows: Sequence[Row], last: Sequence[Row], style: Style):
        self.rows, self.style = list(rows), style
        used = {each.latex[:1] for row in (*rows, *last) for each in row.formula.descendants}
        numbered = (tree.leaf(f"A_{{{index}}}", f"A_{index}") for index in count(1))
        self._unused = chain((tree.leaf(each) for each in _LETTERS if each not in used), numbered)

    def name(self, part: Node) -> None:
        """Write a letter for this part in every row, and say below what it stands for."""
        check_deadline()
        letter = next(self._unused)
        self.rows = [row._replace(formula=row.formula.replaced(part, letter)) for row in self.rows]
        self.rows.append(Row(tree.relation_of(letter, "==", part), "where"))

    def _repeats(self) -> Iterator[Node]:
        """Parts that one block repeats, and long ones that several have."""
        values = {row.formula.parts[-1] for row in self.rows if row.lead in ("with", "where")}
        blocks = [list(rows) for _, rows in groupby(self.rows, lambda row: row.depth)]
        for rows, least in [*((each, _SHORT_PART) for each in blocks), (self.rows, _LONG_PART)]:
            counts = Counter(each for row in rows for each in row.formula.descendants)
            for each, times in counts.items():
                plain = each.shape not in (Shape.CHAIN, Shape.NEGATED, Shape.CASES)
                saves = each.size >= least and (times - 1) * each.size >= _LEAST_SAVED
                if plain and saves and each not in values:
                    yield each

    def name_repeats(self) -> None:
        while longest := max(self._repeats(), key=lambda each: each.size, default=None):
            self.name(longest)

    def _pieces(self, each: Node, max_width: float, broken: bool = False) -> list[tuple[str, Node]]:
        """The text between possible line breaks, each piece with the part that it holds."""
        write, fits = self.style.write, self.style.width(self.style.write(each)) <= max_width
        if fits and not broken:
            return [(write(each), each)]
        if each.shape is Shape.CHAIN:
            found, held = [], ""
            for part in each.parts:
                if tree.is_link(part):
                    held += write(part) + " "
                    continue
                inner = self._pieces(part, max_width - 2, broken=part.shape is Shape.SUM)
                found += [(held + inner[0][0], inner[0][1]), *inner[1:]]
                held = ""
            return found + [(held.rstrip(), tree.ONE)] * bool(held)
        if each.shape is Shape.SUM:
            terms = [writing.signed(term) for term in each.parts]
            heads = [f"{sign} " for sign, _ in terms]
            heads[0] = heads[0].strip("+ ")
            return self._wrapped([term for _, term in terms], heads, [""] * len(terms), max_width)
        if each.shape is Shape.MIN_MAX:
            (left, right), others = self.style.brackets, len(each.parts) - 1
            name = each.latex if self.style.typeset else each.text
            return self._wrapped(
                each.parts, [name + left] + [""] * others, [","] * others + [right], max_width
            )
        return [(write(each), each)]

    def _wrapped(
        self, parts: Sequence[Node], heads: Sequence[str], tails: Sequence[str], max_width: float
    ) -> list[tuple[str, Node]]:
        found = []
        for part, head, tail in zip(parts, heads, tails, strict=True):
            inner = self._pieces(part, max_width - self.style.width(head + tail))
            inner[0] = (head + inner[0][0], inner[0][1])
            inner[-1] = (inner[-1][0] + tail, inner[-1][1])
            found += inner
        return found

    def _to_name(self, wide: Node) -> Node | None:
        """The part of a formula that is best replaced by a letter to make it narrower."""

        def width(each: Node) -> float:
            return self.style.width(self.style.write(each))

        if wide.shape is Shape.CASES:
            return wide
        inner = [
            each for each in wide.descendants if each.size > 1 and each.shape is not Shape.CHAIN
        ]
        inner = [each for each in inner if each.size < wide.size]  # so that naming comes to an end
        breakable = [each for each in inner if each.shape in (Shape.SUM, Shape.MIN_MAX)]
        large = [each for each in breakable if width(each) > width(wide) / 3]
        narrower = [each for each in inner if width(each) < 0.8 * width(wide)]
        return max(large or narrower, key=width, default=None)

    def _case_rows(self, row: Row) -> list[Row]:
        """A row for each case of a formula that ends in cases."""
        cases = _end_of(row.formula)
        return [
            row._replace(
                formula=tree.phrase(
                    row.formula.replaced(cases, value),
                    *(["otherwise"] if when == tree.OTHERWISE else ["for", when]),
                )
            )
            for value, when in zip(cases.parts[::2], cases.parts[1::2], strict=True)
        ]

    def _narrow_row(self, index: int, max_width: float) -> bool:
        """Take one step towards a row that fits. False if none is needed, or none helps."""
        row, style = self.rows[index], self.style
        end = _end_of(row.formula)
        for cases in _bare_cases(row.formula):
            if cases is not end:
                self.name(cases)
                return True
        if end.shape is Shape.CASES and (end is row.formula or end is row.formula.parts[-1]):
            if style.typeset and style.width(style.write(row.formula)) <= max_width:
                return False
            self.rows[index : index + 1] = self._case_rows(row)
            return True
        wide = [
            part
            for text, part in self._pieces(row.formula, max_width)
            if style.width(text) > max_width
        ]
        part = next(filter(None, map(self._to_name, wide)), None)
        if end.shape is Shape.CASES and not style.typeset:
            part = end
        if part:
            self.name(part)
        return part is not None

    def _start(self, row: Row, *, again: bool = False) -> str:
        """A row's indent and its leading word, which is blanked if it comes ``again``."""
        lead = self.style.write(tree.words(f"{row.lead} "))
        if again:
            lead = rf"\phantom{{{lead}}}" if self.style.typeset else " " * len(lead)
        return self.style.indent * row.depth + (lead + " " * self.style.typeset) * bool(row.lead)

    def _continuation(self, row: Row) -> str:
        return self.style.indent * (row.depth + 2 * bool(row.lead)) + self.style.continuation

    def _room_for(self, row: Row) -> float:
        return self.style.max_width - max(
            map(self.style.width, (self._start(row), self._continuation(row)))
        )

    def fit(self) -> None:
        index = 0
        while index < len(self.rows):
            index += not self._narrow_row(index, self._room_for(self.rows[index]))

    def _wrap_row(self, row: Row, start: str) -> list[str]:
        """One row, with as many pieces on each line as fit."""
        style = self.style
        if style.width(whole := start + style.write(row.formula)) <= style.max_width:
            return [whole]
        first, *others = (piece for piece, _ in self._pieces(row.formula, self._room_for(row)))
        lines = [start + first]
        for piece in others:
            if style.width(f"{lines[-1]} {piece}") <= style.max_width:
                lines[-1] += f" {piece}"
            else:
                lines.append(self._continuation(row) + piece)
        return lines

    def lines(self) -> list[str]:
        """Rows with the same leading word share it, and a line if short (in text, only "where")."""
        style, lines, before, is_open = self.style, list[str](), None, False
        for row in self.rows:
            again = before == row[1:] and (
                row.lead == "where" or (style.typeset and row.lead != "")
            )
            own, whole = (
                self._wrap_row(row, self._start(row, again=again)),
                style.write(row.formula),
            )
            short = len(own) == 1 and r"\begin" not in whole
            short = short and not any(part.latex.startswith(r"\text") for part in row.formula.parts)
            both = lines[-1] + style.comma + whole if again and is_open and short else ""
            if both and style.width(both) <= style.max_width:
                lines[-1] = both
            else:
                lines += own
            before, is_open = row[1:], short
        return lines


def block_rows(found: Sequence[CaseBlock], needs: Sequence[Row] = (), *, headed: bool) -> list[Row]:
    """Each block under its range of p, if there are several or it is to be ``headed``.

    What they have in common comes after them, with the rows that all of them need.
    """
    rows, depth, shared = [], int(len(found) > 1), common(found)
    for each in found:
        if headed or depth:
            end = f"({each.credit}):" if each.credit else ":"
            rows.append(Row(tree.phrase("For", ranges_of_p(each.ranges), end)))
        rows += [Row(formula, depth=depth) for formula in each.formulas]
        rows += [Row(e.formula, e.lead, depth) for e in each.remarks if e not in shared]
    after = [*(Row(each.formula, each.lead) for each in shared), *needs]
    return rows + sorted(after, key=lambda row: LEADS.index(row.lead))


def with_opening(opening: Sequence[Node | str], rows: Sequence[Row]) -> list[Row]:
    """The rows after some opening words, which take in a range of p that heads them all."""
    first, *rest = rows
    if [each.text for each in first.formula.parts[:1]] == ["For"] and not rest[0].depth:
        _, orders, end = first.formula.parts
        both = tree.phrase(*opening, ", for", orders, end.text)
        if LATEX.width(LATEX.write(both)) <= LATEX.max_width:
            return [Row(both), *rest]
    return [Row(tree.phrase(*opening, ":")), *rows]


def shorthand_rows(formulas: Iterable[sp.Basic]) -> list[Row]:
    """What the paper's shorthand in some formulas stands for, and which function W is."""
    formulas = list(formulas)
    shorthand = printing.shorthand_in(formulas)
    if any(each.name == "c(p/2)" for each in shorthand):  # c(p) says what c is
        shorthand = printing.shorthand_in([*formulas, sp.Symbol("c(p)", positive=True)])
        shorthand = {each: value for each, value in shorthand.items() if each.name != "c(p/2)"}
    arrange = Arranger([*shorthand, *shorthand.values()])
    rows = [
        Row(tree.relation_of(arrange(s), "==", arrange(v)), "where") for s, v in shorthand.items()
    ]
    if any(each.has(sp.LambertW) for each in formulas):
        function = tree.leaf(r"\operatorname{W}_k", "LambertW(x, k)")
        rows.append(
            Row(tree.phrase(function, "is branch", tree.leaf("k"), "of Lambert's W"), "where")
        )
    return rows


def lines(rows: Sequence[Row], last: Sequence[Row], style: Style) -> list[str]:
    """The rows, the parts of them that get names, and the last rows, which stay as they are."""
    fitter = _RowFitter(rows, last, style)
    fitter.name_repeats()
    fitter.fit()
    fitter.rows += last
    return fitter.lines()


def aligned(rows: Sequence[Row], last: Sequence[Row]) -> str:
    """LaTeX for math mode. A single line needs no environment."""
    found = lines(rows, last, LATEX)
    if len(found) == 1:
        return found[0]
    return "\\begin{aligned}\n" + " \\\\\n".join(f"& {line}" for line in found) + "\n\\end{aligned}"


def formula_latex(expr: sp.Basic) -> str:
    """LaTeX for one formula. Only if it is too long for a line does it get shorthand."""
    whole = writing.latex(Arranger([expr])(expr))
    if widths.width(whole) <= LATEX.max_width:
        return whole
    short = printing.with_shorthand(expr)
    return aligned([Row(Arranger([short])(short))], shorthand_rows([short]))
