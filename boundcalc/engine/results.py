"""What evaluating and solving a statement return.

Their screens are in ``result_screen.py``. It is imported on first use, since it loads the symbolic
machinery, which ``compare`` does not need.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

import sympy as sp

from boundcalc.base.rounding import NEAREST
from boundcalc.base.typedefs import Array, Number
from boundcalc.display.page import Page
from boundcalc.display.result import PrintableResult
from theorems.unevaluated import SYMPY_LOCK

if TYPE_CHECKING:
    from boundcalc.engine.symbolic.pieces import Piece
    from boundcalc.engine.symbolic.ranges import Range

# An array where an input was one, and a formula where a symbol was left free.
Value: TypeAlias = Number | Array | sp.Expr
Span: TypeAlias = tuple[Value, Value]
# For an end of a set that is a rounded fraction: that fraction, and whether it is left out
ExactEnds: TypeAlias = dict[Any, tuple[Fraction, bool]]


def as_number(value: Value | Span | str | None) -> Number:
    """Narrow a value's type, for a caller that gave a single number for every symbol."""
    if not isinstance(value, int | float | Decimal):
        raise TypeError(f"expected a single number, not {value!r}")
    return value


@dataclass(frozen=True, kw_only=True)
class Answer(PrintableResult):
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
    """A statement's value with its parts, from ``Theorem.breakdown``.

    Attributes:
        value: A number for a bound or a formula, and a truth value for a condition. For a window
            it is the pair of ends (``None`` when empty), or a truth value once the target is given.
        terms: The named terms of the value, or the sides of a condition.
        extras: Side values that the statement reports.
        tuning: The ``eta`` and ``lam`` that the value assumes.
        guaranteed: Whether the value is a guarantee. ``meaning`` says what it is in words, and
            ``notes`` says why it is none at these inputs.
        inputs: The values used, of which ``assumed`` names those that were left out.

    >>> found = bc.theorem("mean-unclipped").breakdown(p=3, delta=0.01, N=100, sigma_2=1, sigma_p=1)
    >>> list(found.terms), found.guaranteed
    (['gaussian', 'heavy_tail'], True)
    """

    value: Value | Span | None
    terms: dict[str, Value]
    extras: dict[str, Value | str] = field(default_factory=dict)
    tuning: dict[str, Value] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    side: int = field(default=NEAREST, repr=False)  # the direction of rounding

    def _page(self) -> Page:
        from boundcalc.engine import result_screen

        return result_screen.evaluation(self)


class SolvedCase(NamedTuple):
    """A closed form on one range of p."""

    orders: Range
    pieces: tuple[Piece, ...]
    conditions: tuple[sp.Basic, ...]


@dataclass(frozen=True)
class Solution(Answer):
    """Where a statement holds, as a set of values of one symbol, from ``Theorem.solve``.

    Attributes:
        status: ``solved``, ``never``, or ``symbolic`` where other symbols are left free.
        value: The least point of the set, on the safe side.
        interval: The first piece of the set, and ``intervals`` all its pieces. An end that is also
            an end of the symbol's domain is open if the domain is. Symbolic ends are formulas.
            With arrays, an end is nan where a point lacks that piece.
        strict: For each piece, whether its low and its high end are left out. It is empty where
            none is.
        expression: The closed form: the lower end, or the upper one if there is no other.
        conditions: What a closed form needs.
        sufficient: Whether the answer gives only a part of the set.
        reason: Why the set is empty, or what a closed form needs.

    >>> found = bc.theorem("sigma_2/sqrt(N)").solve("N", sigma_2=1, eps=0.01)
    >>> found.status, found.interval
    ('solved', (10000, inf))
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
    # To print a closed form: the cases of p, which ``intervals`` joins into one formula
    _cases: tuple[SolvedCase, ...] = field(default=(), repr=False)
    _p_is_free: bool = field(default=False, repr=False)
    _exact_ends: ExactEnds = field(default_factory=dict, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The value that ``--json`` prints. An infinite end is ``null``."""

        def finite(item: object) -> object:
            if isinstance(item, list):
                return [finite(each) for each in item]
            return None if item in ("inf", "-inf", "oo", "-oo") else item

        result = super().to_dict()
        return result | {key: finite(result[key]) for key in ("value", "interval", "intervals")}

    def latex(self) -> str:
        r"""The set, with the conditions that it needs, as LaTeX for math mode.

        >>> print(bc.theorem("sigma_2/sqrt(N)").solve("N").latex())
        N \ge \frac{\sigma_2^2}{\varepsilon^2}
        """
        from boundcalc.engine import result_screen

        return result_screen.solution_latex(self)

    def _page(self) -> Page:
        from boundcalc.engine import result_screen

        return result_screen.solution(self)

    def _repr_html_(self) -> str | None:
        return None if self.expression is not None else super()._repr_html_()

    def _repr_latex_(self) -> str | None:
        return f"$${self.latex()}$$" if self.expression is not None else None
