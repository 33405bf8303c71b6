"""``bc.sweep``."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, TypeAlias

from boundcalc.base.errors import InputError
from boundcalc.base.keywords import any_spelling
from boundcalc.base.numerals import whole
from boundcalc.base.record import jsonable
from boundcalc.base.rounding import DOWN, UP
from boundcalc.base.typedefs import NumberLike
from boundcalc.features.sweep import grid, screen
from boundcalc.features.sweep.grid import Cell
from boundcalc.simulator.runner import MAX_WORKERS

Numbers: TypeAlias = NumberLike | Iterable[NumberLike] | None


def _is_beyond(value: Cell) -> bool:
    return isinstance(value, Decimal) or (isinstance(value, int) and value >= 10**308)


def _as_float(column: str, value: Cell) -> float:
    if value is None or isinstance(value, str):
        return math.nan
    nearest = math.inf if _is_beyond(value) and value > 1 else float(value)
    side = screen.side_of(column)
    if (side == UP and nearest < value) or (side == DOWN and nearest > value):
        return math.nextafter(nearest, side * math.inf)
    return nearest


class _Row(dict[str, Any]):
    """Each column has one type in every row. ``exact`` has the cells as ``compare`` gave them."""

    def __init__(self, cells: Mapping[str, Cell]):
        self.exact = cells
        for name, value in cells.items():
            if grid.is_text(name):
                self[name] = value or ""
            else:
                self[name] = bool(value) if grid.is_truth(name) else _as_float(name, value)
        huge = (f"{name}={jsonable(value)}" for name, value in cells.items() if _is_beyond(value))
        self["beyond_float"] = " ".join(huge)


class Sweep(list[_Row]):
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


def exact_rows(values: Mapping[str, object], workers: NumberLike | None) -> list[dict[str, Cell]]:
    count = 1 if workers is None else whole("workers", workers, 1, MAX_WORKERS)
    return grid.rows(values, count)


def refusals(rows: Sequence[Mapping[str, Cell]]) -> str:
    """A warning about the combinations that were refused, if any were."""
    refused = [row["refusal"] for row in rows if row["refusal"]]
    if not refused:
        return ""
    return f"{len(refused)} of {len(rows)} combinations are refused. The first: {refused[0]}"


@any_spelling
def sweep(
    *,
    setting: str | Iterable[str] = "convex",
    constants: str | Iterable[str] = "explicit",
    p: Numbers = None,
    delta: Numbers = None,
    eps: Numbers = None,
    N: Numbers = None,
    sigma_2: Numbers = None,
    sigma_p: Numbers = None,
    G_2: Numbers = None,
    G_p: Numbers = None,
    D: Numbers = None,
    R_0: Numbers = None,
    mu: Numbers = None,
    L: Numbers = None,
    Delta_0: Numbers = None,
    eta: Numbers = None,
    lam: Numbers = None,
    anchor_error: Numbers = None,
    S_2: Numbers = None,
    D_p: Numbers = None,
    workers: NumberLike | None = None,
) -> Sweep:
    """Compare every combination of the inputs. Each is one value or several, as for ``compare``.

    A combination that ``compare`` refuses keeps its row, with the reason under ``refusal``, and a
    warning says how many there are.

    Args:
        setting: "convex", "mean" or "quadratic". Each setting skips the scales of the others.
        constants: "explicit" or "tight" (guarantees), or "unit" (the paper's orders).
        p, delta: The highest finite moment's order, and the failure probability. Required.
        eps, N: Target errors, for the least N, or else sample counts, for the errors.
        sigma_2, sigma_p, G_2, G_p: The moment scales of the noise and of the whole gradient.
        D, R_0: Convex: distances to the optimum. ``D="inf"`` means no projection.
        mu, L, Delta_0: Quadratic: the Hessian's extreme eigenvalues, and the initial gap.
        eta, lam: Steps and thresholds, to use in place of the tuned ones.
        anchor_error, S_2, D_p: Quadratic: the certificate that adds difference clipping.
        workers: The number of processes to spread the rows over. It is 1 by default.

    Returns:
        Flat rows that ``pandas.DataFrame`` and ``polars.DataFrame`` take as they are: the inputs,
        each method's N and error, the best ones, the lower bounds, and the decision.

    Raises:
        InputError: A value is no number, or every combination is refused.

    >>> rows = bc.sweep(p=[2.5, 3], delta=[1e-3, 1e-6])
    >>> len(rows), rows[-1]["WG_N"]
    (4, 509235.0)
    """
    values = dict(locals())
    del values["workers"]
    rows = exact_rows(values, workers)
    if warning := refusals(rows):
        warnings.warn(warning, stacklevel=3)
    return Sweep(map(_Row, rows))
