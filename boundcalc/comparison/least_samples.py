"""A closed form's least N for many problems: a float search proposes, and each is verified."""

import math
from collections.abc import Sequence

import numpy as np

from boundcalc.base.typedefs import Array, Exact, Number
from boundcalc.solve.arrays.roots import crossing
from boundcalc.solve.forms import Form, forms
from boundcalc.solve.scalar import high_precision, inversion
from boundcalc.tight.objective import Cells, Objective
from theorems.records import Entry

_TOLERANCE = 1e-9  # of Newton's last step, which leaves log N as exact as floats allow
_CLEAR = 1e-25  # a slack that no rounding explains
_LARGEST_LOG_N = 30  # beyond it, floats miss the last unit


def rough_horizons(form: Form, cells: Cells, start: int = 1) -> Array:
    """The logarithm of the least N in each cell, or infinity. A larger N must only help."""
    value, targets = Objective(form.program(form.total), (), cells), cells.log("eps")

    def excess(rows: Array, log_n: Array) -> Array:
        return value(rows, log_n, np.empty((0, rows.size, 1))) - targets[rows, None]

    least = math.log(start)
    found = crossing(excess, np.arange(cells.size), np.full(cells.size, least), least, _TOLERANCE)
    return np.where(found.found, found.at, np.inf)


def proposals(entry: Entry, problems: Sequence[Exact], start: int = 1) -> list[float]:
    """Those for an entry's explicit form, on problems that are alike. One alone gains nothing."""
    if len(problems) == 1 or "N" in problems[0]:
        return [math.inf] * len(problems)
    [form] = forms(entry(), problems[0], ["N"])
    return list(rough_horizons(form, Cells.of(problems), start))


def least_horizon(form: Form, values: Exact, proposal: float, start: int = 1) -> Number | None:
    """The proposed N if it clearly is the least, and otherwise what a full search finds."""
    if proposal < _LARGEST_LOG_N:
        slacks = form.program(*form.goals).along(high_precision, values, "N")
        horizon = max(math.ceil(math.exp(proposal) * (1 - 1e-15)), start)
        [met], [sooner] = (slacks(high_precision.number(n)) for n in (horizon, horizon - 1))
        if met > _CLEAR and (horizon == start or sooner < -_CLEAR):
            return horizon
    return inversion.least_horizon(form, values, start)
