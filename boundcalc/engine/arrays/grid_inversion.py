"""Solving a statement for one symbol at every point of a numpy grid.

Find the ends of all sets at once in floating point, then confirm each from both sides with interval
arithmetic. A point at which any step is in doubt is solved again in high precision.
"""

from collections.abc import Sequence

import numpy as np

from boundcalc.base.rounding import DOWN, UP
from boundcalc.base.typedefs import Array, Values
from boundcalc.engine.arrays import grid_evaluation
from boundcalc.engine.arrays.float_intervals import FLOATS, TOLERANCE, fails
from boundcalc.engine.arrays.grid_evaluation import Grid
from boundcalc.engine.arrays.grid_search import Ends, GridSearch
from boundcalc.engine.cases import SpecialisedCase
from boundcalc.engine.program import Program
from boundcalc.engine.results import Solution
from boundcalc.engine.scalar import adaptive, evaluation, inversion
from boundcalc.engine.scalar.relation_scans import jumps_in
from boundcalc.engine.scalar.solution_sets import SearchAxis
from boundcalc.engine.symbolic.size_limits import has_user_formulas

ALWAYS_EXACT = 4e9  # integer ends below this are always exact
FEW_POINTS = 100  # on a grid of at most this many, so are all that a float can hold


def _integer_ends(
    ends: Ends, index: Array, grid: Grid, program: Program, name: str
) -> tuple[Array, Array]:
    """The ends rounded inward, and those that leave more than one whole number in question."""
    inward = np.where(ends.rank % 2 == 0, 1, -1)
    result, other = (inward * np.ceil(inward * x) for x in (ends.inside, ends.outside))
    exact = result < (2**53 if grid.size <= FEW_POINTS else ALWAYS_EXACT)
    in_question = np.where(exact, np.abs(result - other), 0)
    for i in np.flatnonzero(in_question == 1):
        at = {**grid.exact_at(index[ends.point[i]]), name: int(other[i])}
        if adaptive.holds(program, at):
            result[i] = other[i]
    return result + 0.0, in_question > 1  # adding 0 turns -0 into 0


def _may_have_missed_piece(search: GridSearch, restrictions: Program, ends: Ends) -> Array:
    """The points that may have a narrow piece beside a hypothesis's end, which a scan steps over.

    Wherever the goal is met just inside such an end, the set must have an end there too.
    """
    edges, doubtful = GridSearch(restrictions, search.values, search.axis, search.size).ends()
    matched = edges.inside == edges.outside  # the domain's own ends
    for rank in np.unique(ends.rank):
        row = np.full(search.size, np.nan)
        row[ends.point[ends.rank == rank]] = ends.inside[ends.rank == rank]
        matched |= np.isclose(row[edges.point], edges.inside, rtol=5 * TOLERANCE, atol=0)
    point, edge = edges.point[~matched], edges.inside[~matched]
    if point.size:
        at = {**search.values_at(point), search.axis.declared.name: edge}
        failing = [np.broadcast_to(fails(x), point.size) for x in search.program.run(FLOATS, at)]
        doubtful[point[~np.any(failing, axis=0)]] = True
    return doubtful


def _with_rows(table: Array, count: int) -> Array:
    missing = count - len(table)
    return np.vstack([table, np.full((missing, table.shape[1]), np.nan)]) if missing > 0 else table


def _in_floats(
    specs: Sequence[SpecialisedCase], grid: Grid, values: Values, name: str
) -> tuple[Array, Array]:
    """A row for each end of each piece, and the points that floats could not settle."""
    table, doubtful = np.full((2, grid.size), np.nan), np.zeros(grid.size, bool)
    for spec, index in grid.chunks(specs):
        restrictions = inversion.restrictions(spec, values, name)
        program = spec.program(*spec.goals, *restrictions)
        search = GridSearch(program, grid.at(index), SearchAxis(spec.declaration(name)), index.size)
        ends, doubtful[index] = search.ends()
        if name in spec.program(*restrictions).inputs:
            doubtful[index] |= _may_have_missed_piece(search, spec.program(*restrictions), ends)
        found = ends.inside
        if spec.declaration(name).integer:
            found, unsettled = _integer_ends(ends, index, grid, program, name)
            doubtful[index[ends.point[unsettled]]] = True
        table = _with_rows(table, ends.rank.max(initial=0) + 1)
        table[ends.rank, index[ends.point]] = found
    return table, doubtful | (table[::2] > table[1::2]).any(axis=0)


def _suits_floats(spec: SpecialisedCase, name: str) -> bool:
    """False if the unknown is p, which picks the case, or makes a user's formula jump."""
    jumping = has_user_formulas(spec.statement) and any(
        jumps_in(spec, each, name) for each in spec.goals
    )
    return name != "p" and not jumping


def solve(specs: Sequence[SpecialisedCase], values: Values, name: str) -> Solution:
    """Arrays of status and ends. An end is nan where a point lacks that piece."""
    grid = Grid(values)
    grid.require(specs[0])
    table, doubtful = np.full((2, grid.size), np.nan), np.ones(grid.size, bool)
    if all(_suits_floats(spec, name) for spec in specs):
        with np.errstate(all="ignore"):
            table, doubtful = _in_floats(specs, grid, values, name)
    table[:, doubtful], partly = np.nan, False
    for point, at in grid.exact_points(np.flatnonzero(doubtful)):
        found = inversion.solution_set([s for s in specs if s.applies(at)], at, name)
        table, partly = _with_rows(table, 2 * len(found.intervals)), partly or found.sufficient
        for row, end in enumerate(end for piece in found.intervals for end in piece):
            table = grid_evaluation.with_entry(table, (row, point), end, DOWN if row % 2 else UP)
    rows = [row.reshape(grid.shape) for row in table]
    first, *later = zip(rows[::2], rows[1::2], strict=True)
    never = first[0] != first[0]
    tuning = {}
    if name != "p":
        tuning = grid_evaluation.at_answers(
            specs, {**values, name: first[0]}, evaluation.tuning_parts
        )
    return Solution(
        np.where(never, "never", "solved"),
        first[0],
        first,
        reason=f"no solution at {never.sum():,} of {grid.size:,} points" if never.any() else None,
        intervals=[first, *(piece for piece in later if (piece[0] == piece[0]).any())],
        sufficient=partly,
        tuning=evaluation.group("tuning", tuning),
    )
