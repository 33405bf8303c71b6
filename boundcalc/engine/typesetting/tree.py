"""A formula as it is read. Unlike sympy's trees, it keeps its order and its grouping."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property


class Shape(Enum):
    LEAF = auto()
    NEGATED = auto()
    SUM = auto()
    PRODUCT = auto()
    FRACTION = auto()  # numerator and denominator
    POWER = auto()  # base and exponent
    ROOT = auto()
    CALL = auto()  # a named function; without a name, plain brackets
    FENCED = auto()  # a function that LaTeX writes as a pair of delimiters
    MIN_MAX = auto()  # max or min
    CASES = auto()  # values alternate with their conditions
    CHAIN = auto()  # operands alternate with signs, such as <= or "and"


@dataclass(frozen=True)
class Node:
    """``latex`` and ``text`` spell a leaf, or the name of a function."""

    shape: Shape
    parts: tuple[Node, ...] = ()
    latex: str = ""
    text: str = ""

    @cached_property
    def _hash(self) -> int:
        return hash((self.shape, self.parts, self.latex))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def size(self) -> int:
        """The number of its symbols, numbers and function names."""
        return bool(self.latex) + sum(part.size for part in self.parts)

    def with_parts(self, parts: Iterable[Node]) -> Node:
        return replace(self, parts=tuple(parts))

    @cached_property
    def descendants(self) -> tuple[Node, ...]:
        """Every part at every depth, as often as it occurs."""
        return tuple(each for part in self.parts for each in (part, *part.descendants))

    def replaced(self, old: Node, new: Node) -> Node:
        if self == old:
            return new
        parts = tuple(
            part.replaced(old, new) if part.size >= old.size else part for part in self.parts
        )
        return self if parts == self.parts else self.with_parts(parts)


def leaf(latex: str, text: str | None = None) -> Node:
    return Node(Shape.LEAF, (), latex, latex if text is None else text)


ZERO, ONE = leaf("0"), leaf("1")
OTHERWISE = leaf(r"\text{otherwise}", "otherwise")
AND, OR = leaf(r"\text{ and }", "and"), leaf(r"\text{ or }", "or")
SIGNS = {
    "<=": leaf(r"\le", "<="),
    ">=": leaf(r"\ge", ">="),
    "<": leaf("<"),
    ">": leaf(">"),
    "==": leaf("="),
    "!=": leaf(r"\ne", "!="),
}


def node(shape: Shape, *parts: Node) -> Node:
    return Node(shape, parts)


def total(terms: Iterable[Node]) -> Node:
    parts = [part for term in terms for part in (term.parts if term.shape is Shape.SUM else [term])]
    return Node(Shape.SUM, tuple(parts)) if len(parts) > 1 else [*parts, ZERO][0]


def product(factors: Iterable[Node]) -> Node:
    parts = tuple(each for each in factors if each != ONE)
    return Node(Shape.PRODUCT, parts) if len(parts) > 1 else [*parts, ONE][0]


def quotient(above: Iterable[Node], under: Iterable[Node]) -> Node:
    numerator, denominator = product(above), product(under)
    return numerator if denominator == ONE else node(Shape.FRACTION, numerator, denominator)


def factors_of(each: Node) -> tuple[Node, ...]:
    return each.parts if each.shape is Shape.PRODUCT else (each,)


def relation_of(left: Node, sign: str, right: Node) -> Node:
    return node(Shape.CHAIN, left, SIGNS[sign], right)


def joined(word: Node, operands: Iterable[Node]) -> Node:
    parts = [part for operand in operands for part in (word, operand)][1:]
    return parts[0] if len(parts) == 1 else node(Shape.CHAIN, *parts)


def words(text: str) -> Node:
    return leaf(rf"\text{{{text}}}", text)


def phrase(*parts: Node | str) -> Node:
    """Formulas and words in a row. Words that start with a comma or a colon follow at once."""
    runs: list[Node | str] = []
    for part in parts:
        if isinstance(part, str) and runs:
            part = part if part[0] in ",:" else f" {part}"
            part = f"{runs.pop()}{part}" if isinstance(runs[-1], str) else part
        runs.append(part)
    found = []
    for index, run in enumerate(runs, 1):
        after = " " * (index < len(runs))
        found.append(leaf(rf"\text{{{run}{after}}}", run.strip()) if isinstance(run, str) else run)
    return node(Shape.CHAIN, *found)


def is_link(part: Node) -> bool:
    """Whether it is a sign or a word, which stays on one line with what follows it."""
    return part in SIGNS.values() or part.latex.startswith(r"\text")
