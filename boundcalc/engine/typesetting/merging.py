"""Saying once what several cases of p have in common.

Two cases become one formula if most of it is shared: common terms and factors are written once,
and a brace of cases stands only around the part that differs.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from operator import and_
from typing import NamedTuple

from boundcalc.engine.symbolic.ranges import Range, merge_ranges
from boundcalc.engine.typesetting import tree
from boundcalc.engine.typesetting.arranging import Arranger
from boundcalc.engine.typesetting.tree import Node, Shape
from theorems.symbols import p

_LEAST_SHARED = 4  # the fewest symbols and numbers that are taken out of a brace of cases
_MOST_ADDED = 0.8  # a case joins others if it lengthens them by at most this share of its size

LEADS = ("with", "provided that", "also", "where")  # in the order of their lines
Option = tuple[Node, Range]


class Remark(NamedTuple):
    """A line under a formula. ``lead`` is its first word, and ``key`` is what it defines."""

    lead: str
    key: Node
    formula: Node


class CaseBlock(NamedTuple):
    """The formulas that hold on some ranges of p. Those with another ``credit`` stay apart."""

    ranges: tuple[Range, ...]
    formulas: tuple[Node, ...]
    remarks: tuple[Remark, ...] = ()
    credit: str = ""


def defining(lead: str, name: Node, value: Node) -> Remark:
    return Remark(lead, name, tree.relation_of(name, "==", value))


def ranges_of_p(ranges: Iterable[Range]) -> Node:
    """Ranges of p as inequalities."""
    arrange = Arranger([p])
    return tree.joined(
        tree.OR, (arrange.conditions(e.relations(p))[0] for e in merge_ranges(ranges))
    )


def _sharing(
    options: Sequence[Option], shape: Shape, build: Callable[[Iterable[Node]], Node], least: int
) -> Node | None:
    """The terms or factors that all have, followed by the cases of the rest."""
    lists = [Counter(each.parts if each.shape is shape else [each]) for each, _ in options]
    shared = reduce(and_, lists)
    if sum(each.size for each in shared) < least or (shape is Shape.MIN_MAX and shared in lists):
        return None
    rests = [
        (build((each - shared).elements()), at)
        for each, (_, at) in zip(lists, options, strict=True)
    ]
    return build([*shared.elements(), _merged(rests)])


def _merged(options: Sequence[Option]) -> Node:
    """One formula for all of the options, with cases where they differ."""
    nodes = list(dict.fromkeys(each for each, _ in options))
    first = nodes[0]
    if len(nodes) == 1:
        return first

    def extreme(parts: Iterable[Node]) -> Node:
        return first.with_parts(parts) if len(parts := list(parts)) > 1 else parts[0]

    alike = len({(each.shape, each.latex) for each in nodes}) == 1
    found = _sharing(options, Shape.SUM, tree.total, 2)
    found = found or _sharing(options, Shape.PRODUCT, tree.product, _LEAST_SHARED)
    if alike and first.shape is Shape.MIN_MAX:
        found = _sharing(options, Shape.MIN_MAX, extreme, 1)
    if not found and alike and len({len(each.parts) for each in nodes}) == 1:
        columns = [[(e.parts[i], at) for e, at in options] for i in range(len(first.parts))]
        if sum(len({part for part, _ in column}) > 1 for column in columns) == 1:
            within = first.with_parts(map(_merged, columns))
            saved = sum(each.size for each in nodes) - within.size
            found = within if first.shape is Shape.CHAIN or saved >= _LEAST_SHARED else None
    rows = ((each, ranges_of_p(at for other, at in options if other == each)) for each in nodes)
    return found or tree.node(Shape.CASES, *(part for row in rows for part in row))


def _formulas(group: Sequence[CaseBlock]) -> tuple[Node, ...]:
    return tuple(
        _merged([(each.formulas[index], at) for each in group for at in each.ranges])
        for index in range(len(group[0].formulas))
    )


def _values_size(formulas: Iterable[Node]) -> int:
    """Without the names and ranges that any way of writing them repeats."""

    def size(each: Node) -> int:
        parts = each.parts[::2] if each.shape is Shape.CASES else each.parts
        return bool(each.latex) + sum(map(size, parts))

    return sum(map(size, formulas))


def _joins(block: CaseBlock, group: Sequence[CaseBlock]) -> bool:
    if (block.credit, len(block.formulas)) != (group[0].credit, len(group[0].formulas)):
        return False
    together = _formulas([*group, block])
    if any(each.shape is Shape.CASES for each in together):
        return False
    added = _values_size(together) - _values_size(_formulas(group))
    own = _values_size(block.formulas) - 2 * len(block.formulas)  # less "N >="
    return added <= _MOST_ADDED * own


def _remarks(group: Sequence[CaseBlock]) -> Iterable[Remark]:
    options: dict[tuple[str, Node], list[Option]] = {}
    for each in group:
        for lead, key, formula in each.remarks:
            options.setdefault((lead, key), []).extend((formula, at) for at in each.ranges)
    everywhere = {at for each in group for at in each.ranges}
    for lead, key in sorted(options, key=lambda each: LEADS.index(each[0])):
        formula, ranges = _merged(options[lead, key]), {at for _, at in options[lead, key]}
        if ranges != everywhere and lead != "where":
            formula = tree.phrase(formula, "for", ranges_of_p(ranges))
        yield Remark(lead, key, formula)


def merged(blocks: Sequence[CaseBlock]) -> list[CaseBlock]:
    """The blocks, with those made one that share a good part of their formulas."""
    groups: list[list[CaseBlock]] = []
    for block in blocks:
        if group := next((each for each in groups if _joins(block, each)), None):
            group.append(block)
        else:
            groups.append([block])
    return [
        group[0]._replace(
            ranges=tuple(at for each in group for at in each.ranges),
            formulas=_formulas(group),
            remarks=tuple(_remarks(group)),
        )
        for group in groups
    ]


def common(blocks: Sequence[CaseBlock]) -> list[Remark]:
    """The remarks that all blocks make, and the names that mean the same wherever they stand."""
    remarks = Counter(remark for each in blocks for remark in each.remarks)
    keys = Counter(remark.key for remark in remarks)
    return [
        each
        for each, times in remarks.items()
        if times == len(blocks) or (each.lead == "where" and keys[each.key] == 1)
    ]
