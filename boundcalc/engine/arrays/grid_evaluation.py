"""Evaluating a statement on numpy arrays."""

from collections.abc import Callable, Iterator, Sequence, Sized
from decimal import Decimal
from fractions import Fraction

import numpy as np

from boundcalc.base import progress, quantities as reading
from boundcalc.base.errors import InputError
from boundcalc.base.numerals import to_fraction
from boundcalc.base.quantities import declaration
from boundcalc.base.rounding import NEAREST, is_finite, rounded
from boundcalc.base.typedefs import Array, Values
from boundcalc.engine.arrays.float_intervals import FLOATS, reported
from boundcalc.engine.cases import SUMS, SpecialisedCase, all_of, hypothesis_error
from boundcalc.engine.program import Inputs, Program
from boundcalc.engine.results import Evaluation, Span, Value
from boundcalc.engine.scalar import adaptive, evaluation
from boundcalc.engine.scalar.evaluation import MET, Part, Parts, group

MAX_POINTS = 20_000_000
CHUNK = 16_384  # points that are worked on together, to stay in the processor's cache


def read(name: str, value: object, custom: bool = False, *, matrix: bool = False) -> Array:
    """An array of floats within a symbol's domain. A grid for N need not be whole."""
    try:
        size = max(len(value) if isinstance(value, Sized) else 0, getattr(value, "size", 0))
        array = np.asarray(value if size <= MAX_POINTS else (), dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number or a regular array of numbers") from None
    if size > MAX_POINTS:
        raise InputError(f"{name} has {size:,} values; use at most {MAX_POINTS:,}")
    if array.size == 0:
        raise InputError(f"{name} is an empty array; give at least one value")
    fine, declared = np.isfinite(array), declaration(name, custom)
    if not (matrix and array.ndim >= 2):
        fine &= reading.in_domain(declared, array)
    if not fine.all():
        raise InputError(
            f"{name} holds {array[~fine][0]}, which is out of range; use {declared.domain}"
        )
    if name == "p":
        for extreme in (array.min(), array.max(), array[array > 2].min(initial=3)):
            reading.read_value(name, extreme)
    return array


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
        return {name: to_fraction(value) for name, value in self.at(index).items()}

    def exact_points(self, index: Array) -> Iterator[tuple[int, dict[str, Fraction]]]:
        """Yield the exact inputs at points that need high precision, and report progress."""
        for done, point in enumerate(index.tolist(), 1):
            yield point, self.exact_at(point)
            progress.report("points in high precision", done / index.size)

    def where_met(self, condition: Program) -> Array:
        """Where a condition holds."""
        with np.errstate(all="ignore"):
            met, sure = reported(condition.run(FLOATS, self._values)[0], None)
        if not sure.ndim and not sure:  # it is the same at every point
            met, sure = np.array(adaptive.holds(condition, self.exact_at(0))), ~sure
        result = np.broadcast_to(met, self.size).copy()
        for point, at in self.exact_points(np.flatnonzero(~sure)):
            result[point] = adaptive.holds(condition, at)
        return result

    def chunks(self, specs: Sequence[SpecialisedCase]) -> Iterator[tuple[SpecialisedCase, Array]]:
        """The points of each case, a few at a time."""
        for spec in specs:
            index = np.arange(self.size)
            if len(specs) > 1:
                index = index[self.where_met(Program([all_of(spec.case.when)]))]
            for start in range(0, index.size, CHUNK):
                yield spec, index[start : start + CHUNK]

    def require(self, spec: SpecialisedCase) -> None:
        """Refuse the first point that breaks a hypothesis."""
        statement = spec.statement
        for relation in statement.hypotheses:
            program = Program([relation], spec.supplied)
            if program.inputs <= set(self._values) and not (fine := self.where_met(program)).all():
                at = self.at(int(fine.argmin()))
                raise hypothesis_error(statement.id, relation, at, statement.in_words)


def with_entry(array: Array, point: int | tuple[int, int], value: Value, side: int) -> Array:
    """The array with one entry set. It holds objects once an entry is beyond a double."""
    if isinstance(value, int) and abs(value) > 2**53:
        value = rounded(value, side)
    if isinstance(value, Decimal):
        array = array.astype(object, copy=False)
    array[point] = value
    return array


def numbers(
    specs: Sequence[SpecialisedCase], grid: Grid, parts_of: Callable[[SpecialisedCase], Parts]
) -> dict[Part, Array]:
    """Compute the parts whose inputs are all given: in floats, then precisely where those fail.

    Where a case lacks a part, it is 0 or true.
    """
    found: dict[Part, Array] = {}
    for spec, index in grid.chunks(specs):
        at, trusted = grid.at(index), np.ones(index.size, bool)
        wanted = evaluation.computable(spec, at, parts_of(spec))
        with np.errstate(all="ignore"):
            results = spec.program(*wanted.values()).run(FLOATS, at)
            for part, result in zip(wanted, results, strict=True):
                if part not in found:
                    found[part] = np.full(grid.size, True if part.side is None else 0.0)
                found[part][index], fine = reported(result, part.side)
                trusted &= fine
        for point, exact in grid.exact_points(index[~trusted]):
            for part, value in evaluation.numbers(spec, exact, wanted).items():
                found[part] = with_entry(found[part], point, value, part.side or NEAREST)
    return {part: array.reshape(grid.shape) for part, array in found.items()}


def at_answers(
    specs: Sequence[SpecialisedCase], values: Inputs, parts_of: Callable[[SpecialisedCase], Parts]
) -> dict[Part, Array]:
    """``numbers`` at the ends of solution sets. A point with no finite end gets nan or true."""
    floats = {k: v if isinstance(v, Fraction) else np.asarray(v, float) for k, v in values.items()}
    grid = Grid(floats)
    usable = np.ones(grid.size, bool)
    for name, value in grid.at(np.arange(grid.size)).items():
        if isinstance(value, np.ndarray):
            usable &= np.isfinite(value) & reading.in_domain(specs[0].declaration(name), value)
    found = {}
    for part, some in numbers(specs, Grid(grid.at(usable)), parts_of).items():
        found[part] = np.full(grid.shape, True if part.side is None else np.nan, some.dtype)
        found[part][usable.reshape(grid.shape)] = some
    return found


def _all_finite(array: Array) -> bool:
    if array.dtype == object:
        return all(map(is_finite, array.flat))
    return bool(np.isfinite(array).all())


def _proviso_parts(spec: SpecialisedCase) -> Parts:
    return {MET: all_of(spec.case.provided)} if spec.case.provided else {}


def evaluate(specs: Sequence[SpecialisedCase], values: Values) -> Evaluation:
    """As for single numbers. A term that a case lacks is 0 there; an empty window is nan."""
    grid, statement = Grid(values), specs[0].statement
    grid.require(specs[0])
    found = numbers(specs, grid, lambda spec: evaluation.parts(spec, values))
    side, terms = evaluation.safe_side(statement), group("terms", found)
    extras = group("extras", found)
    if not statement.may_be_infinite and not all(
        _all_finite(np.asarray(term)) for term in terms.values()
    ):
        raise evaluation.not_finite(statement)
    notes = []
    value: Value | Span
    if statement.kind in SUMS:
        value = found[Part("value", "", side)]
        provided = numbers(
            [*map(evaluation.with_target_at_value, specs)], grid, _proviso_parts
        ).get(MET)
        if provided is not None and not provided.all():
            extras["guaranteed"] = provided
            notes = [f"Not a guarantee at {(~provided).sum():,} points, where its proviso fails."]
    elif evaluation.is_open_window(statement, values):
        low, high = (np.where(found[MET], np.asarray(terms[e]), np.nan) for e in ("low", "high"))
        value = low, high
    else:
        value = found[MET]
    return Evaluation(value, terms, {**extras}, group("tuning", found), notes, side)
