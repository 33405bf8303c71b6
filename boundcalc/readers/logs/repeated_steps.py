"""Steps that come more than once: copies from other ranks, resumed runs, and pooled runs.

Rows are ordered by a clock: the step, the epoch, or both. Rows that repeat an earlier step and its
norm are dropped first. Where the clock still goes back, a return to about the start begins a new
run, and any other return is a resumed run, whose later values replace the earlier. If it goes back
too often for either, every row is kept and the steps are ignored.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.readers.logs.log import Log

_RESTART_SHARE = 0.02  # steps that go back into this share of a run begin another run
_FEW_RESUMES = 2  # more, if they replace a third of the rows, may be runs that take turns
_STEPS_COMPARED = 10**6


def _counts_within_epochs(log: Log) -> bool:
    if log.steps is None or log.epochs is None:
        return False
    return bool(np.any((log.steps[1:] < log.steps[:-1]) & (log.epochs[1:] > log.epochs[:-1])))


def _dense_ranks(values: Array) -> Array:
    return np.unique(values, return_inverse=True)[1]


def _clock(log: Log) -> Array | None:
    """For each row, a number that rises as the run goes on."""
    if log.steps is None or log.epochs is None:
        return log.epochs if log.steps is None else log.steps
    if _counts_within_epochs(log) or np.ptp(log.steps) == 0:
        return _dense_ranks(log.epochs) * len(log.steps) + _dense_ranks(log.steps)
    return log.steps


def _is_increasing(clock: Array) -> bool:
    return bool(np.all(clock[1:] > clock[:-1]))


def _positions(clock: Array) -> Array:
    """The clock as 0, 1, 2 and so on. Adjacent rows that tie get consecutive numbers."""
    rows = np.arange(clock.size)
    first_of_tie = np.maximum.accumulate(rows * np.r_[True, clock[1:] != clock[:-1]])
    return _dense_ranks(_dense_ranks(clock) * clock.size + rows - first_of_tie)


def _increasing_stretches(positions: Array) -> list[tuple[int, int]]:
    starts = (np.flatnonzero(positions[1:] <= positions[:-1]) + 1).tolist()
    return list(zip([0, *starts], [*starts, positions.size], strict=True))


def _without_adjacent_copies(log: Log, clock: Array) -> tuple[Log, Array]:
    """Neighbours with one step are copies if most of them have one norm too."""
    tied = np.r_[False, clock[1:] == clock[:-1]]
    copies = tied & np.r_[False, log.values[1:] == log.values[:-1]]
    if 2 * copies.sum() > tied.sum():
        note = f"Rows that only repeat the step and norm before were left out: {copies.sum():,}."
        log, clock, tied = log.rows(~copies).with_note(note), clock[~copies], tied[~copies]
    if tied.any():
        shared = f"Values that share their step with another were all kept: {tied.sum():,}."
        if 3 * tied.sum() < tied.size:
            return log.with_note(shared), clock
        log = log.with_warning(f"{shared} If they come from several runs or models, give only one.")
    return log, clock


def _replayed_rows(positions: Array, values: Array, of_any_run: bool) -> Array:
    """A mask of rows that repeat earlier ones. A stretch that later differs is a new run."""
    order = np.lexsort((values, positions))
    alike = (np.diff(positions[order]) == 0) & (np.diff(values[order]) == 0)
    original = np.full(positions.size, -1)
    original[order[1:][alike]] = order[:-1][alike]
    copies, reached, run_start = np.zeros(positions.size, bool), -1, 0
    for start, end in _increasing_stretches(positions):
        known = original[start:end] >= run_start
        fresh = end if known.all() else start + int(known.argmin())
        if fresh == end or positions[fresh] > reached:
            copies[start:fresh] = True
        elif not of_any_run:
            run_start = start
        if fresh < end:
            reached = positions[end - 1]
    return copies


def _run_numbers(log: Log, positions: Array) -> Array:
    """Each row's run, from 0. A run that was resumed stays one run."""
    begins, from_zero = np.zeros((2, positions.size), bool)
    if log.steps is not None and not _counts_within_epochs(log):
        from_zero[:-1] = log.steps[:-1] <= log.steps[1:] / 2
    first = last = positions[0]
    for start, end in _increasing_stretches(positions):
        near_first = positions[start] <= first + _RESTART_SHARE * (last - first)
        if start and (from_zero[start] or near_first):
            begins[start], first, last = True, positions[start], positions[start]
        last = max(last, positions[end - 1])
    return np.cumsum(begins)


def _last_of_each(positions: Array, runs: Array, *preferences: Array) -> Array:
    """The last row at each position of each run, in order."""
    order = np.lexsort((*preferences, positions, runs))
    return order[np.r_[(np.diff(positions[order]) != 0) | (np.diff(runs[order]) != 0), True]]


def _latest_of_each_run(log: Log, positions: Array, runs: Array, latest: Array) -> Log:
    """A spike may be why a run was rolled back, so no later value replaces it."""
    spikes = log.values > log.values[latest].max()
    kept = _last_of_each(positions, runs, np.where(spikes, log.values, 0))
    starts = tuple((np.flatnonzero(np.diff(runs[kept])) + 1).tolist())
    result = replace(log.rows(kept), run_starts=starts)
    if repeats := positions.size - kept.size:
        but = f", but for spikes up to {log.values.max():g} before" if spikes.any() else ""
        result = result.with_warning(
            f"Steps repeat with other norms, {repeats:,} in all: the run was resumed. Each counts "
            f"once, with its later value{but}."
        )
    if starts:
        result = result.with_warning(
            f"The steps start again at value {starts[0] + 1:,}: {len(starts) + 1:,} runs are "
            "pooled, unless the step counts within an epoch. Their levels may differ; give one run."
        )
    return result


def _in_step_order(log: Log, positions: Array) -> Log:
    """For a clock that goes back although no row is a copy."""
    backs = np.count_nonzero(positions[1:] <= positions[:-1])
    erratic = 3 * backs > positions.size
    gaps = None if log.steps is None else np.diff(np.sort(log.steps))
    if gaps is not None and gaps.all() and (erratic or np.ptp(gaps) == 0):
        return log.rows(np.argsort(positions)).with_note("The rows were sorted by step.")
    if not erratic:
        runs = _run_numbers(log, positions)
        latest = _last_of_each(positions, runs)
        if backs - runs[-1] <= _FEW_RESUMES or 3 * latest.size >= 2 * positions.size:
            return _latest_of_each_run(log, positions, runs, latest)
    return replace(log, steps=None).with_warning(
        "The steps go back and forth: they count something else, or several runs or ranks share "
        "this log. All values were kept."
    )


def _each_step_once(log: Log) -> Log:
    if (clock := _clock(log)) is None or _is_increasing(clock) or np.ptp(clock) == 0:
        return log
    by_writer = log.writers is not None and 1 < np.unique(log.writers).size <= clock.size / 2
    if by_writer and log.writers is not None:
        order = np.argsort(log.writers, kind="stable")
        log, clock = log.rows(order), clock[order]
    if log.steps is not None and np.ptp(log.steps):
        log, clock = _without_adjacent_copies(log, clock)
    if np.all(clock[1:] >= clock[:-1]):
        return log
    positions = _positions(clock)
    if (copies := _replayed_rows(positions, log.values, by_writer)).any():
        log, positions = log.rows(~copies), positions[~copies]
        repeats = f"Steps repeat with the same norms, {copies.sum():,} in all, and each counts once"
        if by_writer:
            log = log.with_note(f"{repeats}.")
        else:
            log = log.with_warning(f"{repeats}: the run was resumed, or several ranks print.")
    return log if _is_increasing(positions) else _in_step_order(log, positions)


def deduplicated(log: Log) -> Log:
    """Each run's steps once and in order. Step numbers that mostly repeat are dropped."""
    if log.values.ndim == 1:
        log = _each_step_once(log)
    some = np.empty(0) if log.steps is None else log.steps[:_STEPS_COMPARED]
    useful = 3 * np.unique(some).size > 2 * some.size and not _counts_within_epochs(log)
    return replace(log, steps=log.steps if useful else None, epochs=None, writers=None)
