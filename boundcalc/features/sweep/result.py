"""What ``sweep`` returns."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from boundcalc.base.errors import InputError
from boundcalc.base.record import jsonable
from boundcalc.base.rounding import DOWN, UP
from boundcalc.features.sweep import grid, screen
from boundcalc.features.sweep.grid import Cell


def _is_beyond_float(value: Cell) -> bool:
    return isinstance(value, Decimal) or (isinstance(value, int) and value >= 10**308)


def _as_float(column: str, value: Cell) -> float:
    if value is None or isinstance(value, str):
        return math.nan
    nearest = math.inf if _is_beyond_float(value) and value > 1 else float(value)
    side = screen.rounding_side(column)
    if (side == UP and nearest < value) or (side == DOWN and nearest > value):
        return math.nextafter(nearest, side * math.inf)
    return nearest


class Row(dict[str, Any]):
    """Each column has one type in every row. ``exact`` has the cells as ``compare`` gave them."""

    def __init__(self, cells: Mapping[str, Cell]):
        self.exact = cells
        for name, value in cells.items():
            if grid.is_text(name):
                self[name] = value or ""
            else:
                self[name] = bool(value) if grid.is_boolean(name) else _as_float(name, value)
        huge = (
            f"{name}={jsonable(value)}" for name, value in cells.items() if _is_beyond_float(value)
        )
        self["beyond_float"] = " ".join(huge)


class Sweep(list[Row]):
    """A list of flat rows, one dict for each combination, which prints as a table.

    A column holds only floats, only text or only truth values. A missing number is nan, and
    missing text is empty. A number that no float can hold is inf or next to 0, and the column
    ``beyond_float`` has its digits.
    """

    def _exact(self) -> list[Mapping[str, Cell]]:
        return [row.exact for row in self]

    def latex(self, *, columns: Sequence[str] | None = None) -> str:
        r"""A LaTeX tabular, with costs rounded up. It needs no package.

        Args:
            columns: Their names. By default, those that the rows print.

        >>> print(bc.sweep(p=[2.5, 3], delta=1e-6).latex(columns=["p", "WG_N"]))
        \begin{tabular}{rr}
        ...
        $3$ & $509{,}235$ \\
        ...
        """
        if not self:
            raise InputError("there are no rows to tabulate")
        return screen.latex(self._exact(), columns)

    def __str__(self) -> str:
        return screen.page(self._exact()).text()

    def _repr_html_(self) -> str:
        return screen.page(self._exact()).html()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))
