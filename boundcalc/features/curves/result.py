"""What ``curves`` returns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from boundcalc.base.typedefs import Array, Axes, Number
from boundcalc.display.figures.looks import Look, Size
from boundcalc.display.figures.records import Axis
from boundcalc.display.page import Page
from boundcalc.display.result import PrintableResult
from boundcalc.features.curves import screen


@dataclass(frozen=True)
class Curve:
    """A value at each point, or nan. ``term`` says that it is a part of the first curve."""

    name: str
    values: Array
    guaranteed: bool
    meaning: str
    term: bool = False
    side: int = field(default=0, repr=False)  # the direction of rounding
    formula: sp.Expr | None = field(default=None, repr=False)  # typeset in place of the name


@dataclass(frozen=True)
class Crossing:
    """From ``at`` on, the curve named ``lower`` is below the one named ``higher``."""

    at: float
    value: float
    lower: str
    higher: str


@dataclass(frozen=True)
class Curves(PrintableResult):
    """Bounds against one symbol, from ``bc.curves``. It prints as a table.

    Iterating gives a dict for each point, so ``pandas.DataFrame(result)`` works.

    Attributes:
        x: The symbol that varies, and ``points`` its values.
        y: What the values are: ``bound``, ``value``, or the symbol that was solved for.
        curves: Each has a ``name`` and ``values``, which are nan where the statement does not
            hold or has no solution. ``guaranteed`` and ``meaning`` say what the others are, and
            ``term`` marks the terms of a single bound.
        crossings: From ``at`` on, ``lower`` is below ``higher``; they meet at ``value``. For the
            terms of a single bound, these are the points where the largest term changes.
        inputs: The fixed values, of which ``assumed`` names those that were left out.
        notes: Why a curve has gaps, and the statements' own caveats.

    >>> found = bc.curves("1/sqrt(N)", "30/N", x="N")
    >>> found.crossings[0].at, found.crossings[0].lower
    (901.0, '30/N')
    """

    x: str
    y: str
    points: Array
    curves: list[Curve]
    crossings: list[Crossing]
    inputs: dict[str, Number | str]
    assumed: list[str]
    notes: list[str]
    _axis: Axis = field(repr=False)
    _shown: Array = field(repr=False)  # the indices of the points in a table

    def _table(self) -> dict[str, list[Number]]:
        columns = {self.x: self.points, **{each.name: each.values for each in self.curves}}
        return {name: values.tolist() for name, values in columns.items()}

    @property
    def rows(self) -> list[dict[str, Number]]:
        """A dict for each point, with the symbol and every curve by name."""
        table = self._table()
        return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self.rows)

    def latex(self) -> str:
        r"""The table as a LaTeX tabular, rounded to the safe side. It needs no package.

        >>> print(bc.curves("1/N", "25/N", x="N", N=[2, 4]).latex())
        \begin{tabular}{rrr}
        ...
        $2$ & $0.5$ & $12.5$ \\
        ...
        """
        return screen.latex(self)

    def plot(
        self,
        *,
        ax: Axes | None = None,
        size: Size | None = None,
        title: str | bool | None = True,
        caption: str | bool | None = True,
    ) -> Axes:
        """Draw the curves, with a ring at each crossing.

        Args:
            ax, size, title, caption: As for ``regime_map``.

        >>> bc.curves("1/sqrt(N)", "30/N", x="N").plot(size=(3.3, 2.6)).get_xlabel()
        'samples $N$'
        """
        from boundcalc.features.curves import figure

        return figure.draw(self, ax, Look.of(size, title, caption))

    def _page(self) -> Page:
        return screen.page(self)
