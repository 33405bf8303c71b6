"""One statement along the axis, with gaps where it does not hold, and where two lines cross."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.quantities import declaration
from boundcalc.base.typedefs import Array
from boundcalc.engine.results import Evaluation, Solution
from boundcalc.features.catalogue.theorem import Theorem
from theorems.notation import SECOND_MOMENTS

VALUE, GREATEST = "", "at most"  # lines, beside those that are named for a term
TIE = 1e-9  # values that are this close, relatively, count as equal

Answer = Evaluation | Solution


def _lines_of(answer: Answer) -> Mapping[str, object]:
    if isinstance(answer, Solution):
        low, high = answer.interval or (np.nan, np.nan)
        return {VALUE: low, GREATEST: high}
    is_number = not isinstance(answer.value, tuple | bool | None)
    if is_number and np.asarray(answer.value).dtype != bool:
        return {VALUE: answer.value, **answer.terms}
    return answer.terms  # the sides of a condition, or the ends of a window


def _valid(answer: Answer) -> Array:
    """Where the provisos hold, and the failure probability is below 1."""
    valid = np.array(True)
    if isinstance(answer, Evaluation):
        refusal = any(note.startswith("Not a guarantee") for note in answer.notes)
        valid = np.asarray(answer.extras.get("guaranteed", not refusal))
    level = answer.failure_probability
    known = level is not None and not hasattr(level, "free_symbols")
    return np.asarray(valid & ~(np.asarray(level if known else 0, float) >= 1))


@dataclass(frozen=True)
class Trace:
    """A statement's value as a function of ``x``, or with ``unknown``, its solution."""

    bound: Theorem
    x: str
    unknown: str | None
    values: Mapping[str, object]

    def _answer(self, points: Array) -> Answer:
        values = dict(self.values)
        if self.x in self.bound.symbols:
            values[self.x] = points if points.size > 1 else points.item()
        if self.x == "p" and points.max() < 2 and self.bound.constants != "custom":
            values |= dict.fromkeys(set(SECOND_MOMENTS) & set(values))  # they serve from p = 2 on
        if self.unknown is None:
            return self.bound.breakdown(**values)
        answer = self.bound.solve(self.unknown, **values)
        if isinstance(answer.status, str) and answer.status == "symbolic":
            self.bound.breakdown(**values, **{self.unknown: 1})  # raises, naming what is missing
            raise InputError(f"solving for {self.unknown} needs a value for every other symbol")
        return answer

    def answers(self, points: Array) -> Iterator[tuple[Array, Answer | str | InputError]]:
        """Runs of points, each with its answer or with why it has none.

        The engine refuses a whole array for one point that breaks a hypothesis. Halving the array
        isolates those points.
        """
        try:
            answer = self._answer(points)
        except InputError as error:
            outcome: str | InputError = error
        else:
            if _valid(answer).all():
                yield points, answer
                return
            outcome = " ".join(answer.notes) or answer.meaning
        if points.size == 1:
            yield points, outcome
        else:
            for half in np.array_split(points, 2):
                yield from self.answers(half)

    def at(self, points: Array) -> dict[str, Array]:
        return lines(list(self.answers(points)))


def lines(runs: list[tuple[Array, Answer | str | InputError]]) -> dict[str, Array]:
    """Each line over all the runs. It is nan where there is no answer."""
    found = [(at.size, _lines_of(each) if isinstance(each, Answer) else {}) for at, each in runs]
    names = dict.fromkeys(name for _, each in found for name in each)
    return {
        name: np.concatenate([np.full(size, each.get(name, np.nan)) for size, each in found])
        for name in names
    }


def _order(first: Array, second: Array, tie: float) -> Array:
    """-1 where the first is lower, 1 where it is higher, 0 at a tie, and nan at a gap."""
    a, b = np.asarray(first, float), np.asarray(second, float)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.sign(a - b) * ~np.isclose(a, b, rtol=tie, atol=0))


def crossings(
    x: str, points: Array, pair: tuple[Array, Array], at: Callable[[Array], Array], *, slow: bool
) -> Iterator[tuple[float, float, bool]]:
    """Where two lines change places: x, their value there, and whether the first becomes lower.

    ``at`` computes both at new points. A bracket from the grid is narrowed to one part in 1e9 (in
    1e4 if ``slow``), and its far end is reported.
    """
    order = _order(*pair, TIE)
    apart = np.flatnonzero(order != 0)
    for i, j in pairwise(apart):
        if order[i] != -order[j]:
            continue
        low, high, height = points[i], points[j], min(pair[0][j], pair[1][j])
        for _ in range(20):
            inner = np.linspace(low, high, 3 if slow else 33)
            inner = np.unique(np.rint(inner) if declaration(x).integer else inner)[1:-1]
            if not inner.size or high - low < (1e-4 if slow else TIE) * abs(high):
                break
            first, second = at(inner)
            passed = np.r_[_order(first, second, 0) == order[j], True].argmax()
            low, high = np.r_[low, inner, high][passed : passed + 2]
            height = np.r_[np.minimum(first, second), height][passed]
        yield float(high), float(height), bool(order[j] < 0)
