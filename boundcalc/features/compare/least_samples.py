"""The least N at which a closed form that falls with N reaches eps, for many similar problems.

Find N in floating point, then confirm it with interval arithmetic. Where that is inconclusive,
search in high precision.
"""

import math
from collections.abc import Iterator, Sequence
from typing import SupportsFloat

import numpy as np

from boundcalc.base.typedefs import Array, Exact, Number
from boundcalc.engine.arrays.float_intervals import FLOATS, fails, is_met
from boundcalc.engine.arrays.log_floats import Signed
from boundcalc.engine.arrays.roots import find_roots
from boundcalc.engine.cases import SpecialisedCase, specialise
from boundcalc.engine.intervals import Enclosure
from boundcalc.engine.scalar import inversion
from boundcalc.engine.tight.objective import Cells, LogBound
from boundcalc.engine.tight.optimiser import whole_horizon
from theorems.records import Statement

_TOLERANCE = 1e-9  # of Newton's last step, which leaves log N as exact as floats allow
_MARGIN = 1e-9  # relative; added to an N that need not be exactly the least


def estimated_log_horizons(form: SpecialisedCase, cells: Cells, start: int = 1) -> Array:
    """The logarithm of the least N in each cell, or infinity."""
    value, targets = LogBound(form.program(form.total), (), cells), cells.log("eps")

    def excess(rows: Array, log_n: Array) -> Array:
        return value(rows, log_n) - targets[rows, None]

    least = math.log(start)
    found = find_roots(excess, np.arange(cells.size), np.full(cells.size, least), least, _TOLERANCE)
    return np.where(found.found, found.at, np.inf)


def _in_floats(
    form: SpecialisedCase, cells: Cells, start: int, exact_up_to: float
) -> list[int | None]:
    """Each least N, or None where floating point cannot confirm it."""
    logs = np.nan_to_num(estimated_log_horizons(form, cells, start), posinf=0)
    padded = logs > math.log(exact_up_to)
    horizons = [max(whole_horizon(each), start) for each in logs + _MARGIN * padded]
    tried = np.array([[math.log(max(each - less, start)) for each in horizons] for less in (0, 1)])
    values: dict[str, SupportsFloat | Enclosure] = {**cells.fixed}
    with np.errstate(all="ignore"):
        values |= {k: FLOATS.number(Signed(1, v)) for k, v in {**cells.logs, "N": tried}.items()}
        [margin] = form.program(*form.goals).run(FLOATS, values)
    met, failed = (np.broadcast_to(test(margin), tried.shape) for test in (is_met, fails))
    verified = met[0] & (failed[1] | padded | [each == start for each in horizons])
    return [each if sure else None for each, sure in zip(horizons, verified, strict=True)]


def least_horizons(
    statement: Statement, problems: Sequence[Exact], start: int = 1, exact_up_to: float = math.inf
) -> Iterator[Number | None]:
    """From ``start`` on. Beyond ``exact_up_to``, an N may be a little larger than the least."""
    cases = [specialise(statement, values, ["N"])[0] for values in problems]
    quick: list[int | None] = [None] * len(problems)
    if len(problems) > 1:  # one alone gains nothing
        quick = _in_floats(cases[0], Cells.of(problems), start, exact_up_to)
    for form, values, horizon in zip(cases, problems, quick, strict=True):
        shared = horizon and form.case is cases[0].case
        yield horizon if shared else inversion.least_horizon(form, values, start)
