"""What evaluating and solving a statement return."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal, TypeAlias

import sympy as sp

from boundcalc.base.record import Record
from boundcalc.base.rounding import NEAREST
from boundcalc.base.typedefs import Array, Number
from theorems.unevaluated import SYMPY_LOCK

# An array where an input was one, and a formula where a symbol was left free.
Value: TypeAlias = Number | Array | sp.Expr
Span: TypeAlias = tuple[Value, Value]


def single(value: Value | Span | str | None) -> Number:
    """A part of an answer, for a caller that gave a single number for every symbol."""
    if not isinstance(value, int | float | Decimal):
        raise TypeError(f"expected a single number, not {value!r}")
    return value


@dataclass(frozen=True, kw_only=True)
class Answer(Record):
    """Which statement an answer comes from, at which inputs, and what its numbers are.

    ``failure_probability`` is given where it is not simply delta. For a lower bound it is the
    level below which a guarantee is ruled out.
    """

    id: str = ""
    constants: str = ""
    guaranteed: bool = False
    meaning: str = ""
    inputs: dict[str, Number | Array | str] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)
    failure_probability: Value | None = None

    def to_dict(self) -> dict[str, Any]:
        """The value that ``--json`` prints."""
        with SYMPY_LOCK:  # formulas are printed
            return super().to_dict()


@dataclass(frozen=True)
class Evaluation(Answer):
    """A statement's value with its parts.

    ``value`` is a number for a bound or a formula and a truth value for a condition. For a window
    it is the pair of ends (``None`` when empty), or a truth value once the target is given.
    """

    value: Value | Span | None
    terms: dict[str, Value]
    extras: dict[str, Value | str] = field(default_factory=dict)
    tuning: dict[str, Value] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    side: int = field(default=NEAREST, repr=False)


@dataclass(frozen=True)
class Solution(Answer):
    """Where a statement holds, as a set of values of one symbol.

    ``interval`` is the first piece of the set, ``intervals`` all pieces and ``value`` the least
    point. An end that is also an end of the symbol's domain is open if the domain is. With status
    ``symbolic`` the ends are formulas, ``conditions`` are what they need, and ``strict`` says which
    of each piece's ends are not in it. ``sufficient`` says that the pieces are only a part of the
    set. With arrays, an end is nan where a point lacks that piece.
    """

    status: Literal["solved", "never", "symbolic"] | Array
    value: Value | None = None
    interval: Span | None = None
    expression: sp.Expr | None = None
    reason: str | None = None
    intervals: list[Span] = field(default_factory=list)
    sufficient: bool = False
    symbol: str = ""
    tuning: dict[str, Value] = field(default_factory=dict)
    conditions: list[sp.Basic] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    strict: list[tuple[bool, bool]] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """The value that ``--json`` prints. An infinite end is ``null``."""

        def finite(item: object) -> object:
            if isinstance(item, list):
                return [finite(each) for each in item]
            return None if item in ("inf", "-inf", "oo", "-oo") else item

        result = super().to_dict()
        return result | {key: finite(result[key]) for key in ("value", "interval", "intervals")}
