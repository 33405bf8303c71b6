"""Evaluating a statement on numpy arrays."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce

import numpy as np

from boundcalc.base import quantities as reading
from boundcalc.base.errors import InputError
from boundcalc.base.numerals import exact
from boundcalc.base.rounding import rounded
from boundcalc.base.typedefs import Array, Values
from boundcalc.solve.arrays import log_floats
from boundcalc.solve.arrays.log_floats import Floats, floats
from boundcalc.solve.forms import SUMS, Form, broken
from boundcalc.solve.program import Program
from boundcalc.solve.results import Evaluation, Span, Value
from boundcalc.solve.scalar import high_precision
from boundcalc.solve.scalar.evaluation import parts, safe_side
from theorems.records import Kind
from theorems.symbols import QUANTITIES

MAX_POINTS = 20_000_000
CHUNK = 16_384  # points that are worked on together, to stay in the processor's cache
_ZERO = [[1], [-np.inf]]  # a sign and a logarithm


def read(name: str, value: object, *, matrix: bool = False) -> Array:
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


def met(program: Program, values: Values, size: int) -> Array:
    """Where all of a program's relations hold."""
    slacks = program.run(log_floats, values)
    return reduce(np.logical_and, (floats(slack) >= 0 for slack in slacks), np.ones(size, bool))


class Grid:
    """Inputs broadcast against each other and flattened."""

    def __init__(self, values: Values):
        arrays = {name: v for name, v in values.items() if isinstance(v, np.ndarray)}
        shapes = {name: v.shape for name, v in arrays.items()}
        try:
            self.shape = np.broadcast_shapes(*shapes.values())
        except ValueError:
            raise InputError(f"these shapes do not broadcast together: {shapes}") from None
        self.size = int(np.prod(self.shape, dtype=object))
        if self.size > MAX_POINTS:
            raise InputError(f"the grid has {self.size:,} points; use at most {MAX_POINTS:,}")
        flat = {name: np.broadcast_to(v, self.shape).ravel() for name, v in arrays.items()}
        self._values = {**values, **flat}

    def at(self, index: int | Array) -> Values:
        return {k: v[index] if isinstance(v, np.ndarray) else v for k, v in self._values.items()}

    def exact_at(self, index: int) -> dict[str, Fraction]:
        return {name: exact(name, value) for name, value in self.at(index).items()}

    def chunks(self, forms: Sequence[Form]) -> Iterator[tuple[Form, Array]]:
        """The points of each case, a few at a time."""
        for form in forms:
            when = Program(form.case.when if len(forms) > 1 else ())
            index = np.flatnonzero(met(when, self._values, self.size))
            for start in range(0, index.size, CHUNK):
                yield form, index[start : start + CHUNK]

    def require(self, form: Form) -> None:
        for relation in form.statement.hypotheses:
            program = Program([relation], form.supplied)
            if program.inputs <= set(self._values):
                fine = met(program, self._values, self.size)
                if not fine.all():
                    raise broken(form.statement.id, relation, self.at(int(fine.argmin())))


def rounding_error(values: Values, log: Floats = 0.0) -> Array:
    """A generous bound on the relative error of logarithmic arithmetic at these inputs."""
    sizes = [np.abs(np.nan_to_num(log_floats.number(v).log, neginf=0)) for v in values.values()]
    order = np.asarray(values.get("p", 2), float)
    return 4e-16 * (16 + np.abs(np.nan_to_num(log, neginf=0)) + order * sum(sizes))


def _numbers(sign: Array, log: Array, side: int) -> Array:
    """Floats, or objects with ``Decimal`` entries where a float would overflow or vanish."""
    outside = np.flatnonzero(np.isfinite(log) & (np.abs(log) > 706))
    result = (sign * np.exp(log)).astype(object if outside.size else float, copy=False)
    with high_precision.precision():
        for i in outside:
            size = high_precision.operation("exp")(high_precision.mp.mpf(float(log[i])))
            result[i] = rounded(int(sign[i]) * size, side)
    return result


def evaluate(forms: Sequence[Form], values: Values) -> Evaluation:
    """As for single numbers. A term that a case lacks is 0 there; an empty window is nan."""
    grid, statement, side = Grid(values), forms[0].statement, safe_side(forms[0].statement)
    open_window = statement.kind is Kind.WINDOW and statement.target.name not in values
    store: dict[tuple[str, str, int], Array] = defaultdict(lambda: np.full((2, grid.size), _ZERO))
    groups: dict[str, dict[str, Value]] = defaultdict(dict)
    truth, unmet = np.ones(grid.size, bool), np.zeros(grid.size, bool)
    with np.errstate(all="ignore"):
        grid.require(forms[0])
        for form, index in grid.chunks(forms):
            wanted, at = parts(form, values), grid.at(index)
            if statement.kind in SUMS:
                summed = replace(form, supplied={**form.supplied, statement.target: form.total})
                unmet[index] = ~met(summed.program(*form.case.provided), at, index.size)
            elif not open_window:
                truth[index] = met(form.program(*form.goals), at, index.size)
            results, error = form.program(*wanted.values()).run(log_floats, at), rounding_error(at)
            for key, (sign, log) in zip(wanted, results, strict=True):
                store[key][0, index], store[key][1, index] = sign, log + key[2] * sign * error
        for (group, name, toward), (signs, logs) in store.items():
            groups[group][name] = _numbers(signs, logs, toward).reshape(grid.shape)
    value: Value | Span = groups["value"].get("", truth.reshape(grid.shape))
    if open_window:
        low, high = np.asarray(groups["terms"]["low"]), np.asarray(groups["terms"]["high"])
        value = (np.where(low <= high, low, np.nan), np.where(low <= high, high, np.nan))
    notes = []
    if unmet.any():
        groups["extras"]["guaranteed"] = ~unmet.reshape(grid.shape)
        notes.append(f"Not a guarantee at {unmet.sum():,} points, where its proviso fails.")
    return Evaluation(value, groups["terms"], {**groups["extras"]}, groups["tuning"], notes, side)
