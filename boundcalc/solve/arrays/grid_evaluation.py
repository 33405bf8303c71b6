"""Evaluating a statement on numpy arrays."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray

from boundcalc.base import quantities as reading
from boundcalc.base.errors import InputError
from boundcalc.base.numerals import exact
from boundcalc.base.rounding import DOWN, UP, rounded
from boundcalc.solve.arrays import log_floats
from boundcalc.solve.arrays.log_floats import Signed, floats
from boundcalc.solve.forms import SUMS, Form, broken
from boundcalc.solve.program import Definitions, Program
from boundcalc.solve.scalar import high_precision
from boundcalc.solve.scalar.evaluation import Evaluation, missing, safe_side, sides
from theorems.records import Kind
from theorems.symbols import QUANTITIES

Array = NDArray[Any]

MAX_POINTS = 20_000_000
CHUNK = 16_384  # points that are worked on together, to stay in the processor's cache


def read(name: str, value: Any, *, matrix: bool = False) -> Array:
    """An array of floats within a symbol's domain. A grid for N need not be whole."""
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number or a regular array of numbers") from None
    if array.size == 0:
        raise InputError(f"{name} is an empty array; give at least one value")
    fine = np.isfinite(array)
    if not (matrix and array.ndim >= 2):
        fine &= reading.inside(QUANTITIES[name], array)
    if not fine.all():
        raise InputError(
            f"{name} holds {array[~fine][0]}, which is out of range; use {QUANTITIES[name].domain}"
        )
    if name == "p":
        for extreme in (array.max(), array[array > 2].min(initial=3)):
            reading.read(name, extreme)
    return array


class Grid:
    """Inputs broadcast against each other and flattened."""

    def __init__(self, values: Mapping[str, Any]):
        shapes = {name: np.shape(value) for name, value in values.items() if np.ndim(value)}
        try:
            self.shape = np.broadcast_shapes(*shapes.values())
        except ValueError:
            raise InputError(f"these shapes do not broadcast together: {shapes}") from None
        self.size = int(np.prod(self.shape, dtype=object))
        if self.size > MAX_POINTS:
            raise InputError(f"the grid has {self.size:,} points; use at most {MAX_POINTS:,}")
        self._values = {
            name: np.broadcast_to(value, self.shape).ravel() if name in shapes else value
            for name, value in values.items()
        }

    def at(self, index: Any) -> dict[str, Any]:
        return {k: v[index] if isinstance(v, np.ndarray) else v for k, v in self._values.items()}

    def exact_at(self, index: int) -> dict[str, Fraction]:
        return {name: exact(name, value) for name, value in self.at(index).items()}

    def chunks(self, forms: Sequence[Form]) -> Iterator[tuple[Form, Array]]:
        """The points of each case, a few at a time."""
        for form in forms:
            index = np.flatnonzero(self.met(Program(form.case.when if len(forms) > 1 else ())))
            for start in range(0, index.size, CHUNK):
                yield form, index[start : start + CHUNK]

    def met(self, program: Program) -> Array:
        result = np.ones(self.size, bool)
        for slack in program.run(log_floats, self._values):
            result &= floats(slack) >= 0
        return result

    def require(self, form: Form, definitions: Definitions) -> None:
        for relation in form.statement.hypotheses:
            program = Program([relation], definitions)
            if program.inputs <= set(self._values) and not (met := self.met(program)).all():
                raise broken(form.statement.id, relation, self.at(int(met.argmin())))


def rounding_error(values: Mapping[str, Any], log: Any = 0.0) -> Any:
    """A generous bound on the relative error of logarithmic arithmetic at these inputs."""
    sizes = [np.abs(np.nan_to_num(log_floats.number(v).log, neginf=0)) for v in values.values()]
    order = values.get("p", 2)
    order = order if isinstance(order, np.ndarray) else float(order)
    return 4e-16 * (16 + np.abs(np.nan_to_num(log, neginf=0)) + order * sum(sizes))


def _numbers(sign: Array, log: Array, side: int) -> Array:
    """Floats, or objects with ``Decimal`` entries where a float would overflow or vanish."""
    result = sign * np.exp(log)
    outside = np.flatnonzero(np.isfinite(log) & (np.abs(log) > 706))
    if outside.size:
        result = result.astype(object)
        with high_precision.precision():
            for i in outside:
                size = high_precision.operation("exp")(mpmath.mpf(float(log[i])))
                result[i] = rounded(int(sign[i]) * size, side)
    return result


def evaluate(forms: Sequence[Form], values: Mapping[str, Any], extra: Definitions) -> Evaluation:
    """As for single numbers. A term that a case lacks is 0 there; an empty window is nan."""
    grid, statement = Grid(values), forms[0].statement
    side = safe_side(statement)
    open_window = statement.kind is Kind.WINDOW and statement.target.name not in values
    store: dict[tuple[str, str], Signed] = {}
    truth, unmet = np.ones(grid.size, bool), np.zeros(grid.size, bool)

    def lean(key: tuple[str, str]) -> int:
        if open_window and key[0] == "terms":
            return UP if key[1] == "low" else DOWN
        return 0 if key[0] == "tuning" or statement.kind is Kind.CONDITION else side

    with np.errstate(all="ignore"):
        grid.require(forms[0], extra)
        for form, index in grid.chunks(forms):
            definitions, at = {**extra, **form.tuning}, grid.at(index)
            parts = {
                ("terms", name): term for name, term in (form.terms or sides(form.goals)).items()
            }
            if absent := Program(list(parts.values()), definitions).inputs - set(values):
                raise missing(statement.id, absent)
            if statement.kind in SUMS:
                parts["value", ""] = form.total
                provided = Program(
                    form.case.provided, {**definitions, statement.target: form.total}
                )
                for slack in provided.run(log_floats, at):
                    unmet[index] |= floats(slack) < 0
            elif not open_window:
                for slack in Program(form.goals, definitions).run(log_floats, at):
                    truth[index] &= floats(slack) >= 0
            optional = {("extras", name): part for name, part in form.case.extras.items()}
            optional |= {("tuning", symbol.name): symbol for symbol in form.case.tuning}
            for key, part in optional.items():
                if Program([part], definitions).inputs <= set(values):
                    parts[key] = part
            results = Program(list(parts.values()), definitions).run(log_floats, at)
            error = rounding_error(at)
            for key, (sign, log) in zip(parts, results, strict=True):
                if key not in store:
                    store[key] = Signed(np.ones(grid.size, np.int8), np.full(grid.size, -np.inf))
                store[key].sign[index] = sign
                store[key].log[index] = log + lean(key) * sign * error
        groups: dict[str, dict[str, Array]] = {"value": {}, "terms": {}, "extras": {}, "tuning": {}}
        for key, (sign, log) in store.items():
            groups[key[0]][key[1]] = _numbers(sign, log, lean(key)).reshape(grid.shape)
    value: Any = groups["value"].get("", truth.reshape(grid.shape))
    if open_window:
        low, high = groups["terms"]["low"], groups["terms"]["high"]
        value = (np.where(low <= high, low, np.nan), np.where(low <= high, high, np.nan))
    notes = []
    if unmet.any():
        groups["extras"]["guaranteed"] = ~unmet.reshape(grid.shape)
        notes.append(f"Not a guarantee at {unmet.sum():,} points, where its proviso fails.")
    return Evaluation(
        value, groups["terms"], groups["extras"], groups["tuning"], notes=notes, side=side
    )
