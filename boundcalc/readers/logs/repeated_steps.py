"""Steps that come more than once: copies from other ranks, resumed runs, and pooled runs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.readers.logs.series import Log

_OPENING = 0.02  # steps that go back into this share of a run begin another run
_FEW_RESUMES = 2  # more, if they replace a third of the rows, may be runs that take turns
_STEPS_COMPARED = 10**6


def _counts_within_epochs(log: Log) -> bool:
    if log.steps is None or log.epochs is None:
        return False
    return bool(np.any((log.steps[1:] < log.steps[:-1]) & (log.epochs[1:] > log.epochs[:-1])))


def _ranks(values: Array) -> Array:
    return np.unique(values, return_inverse=True)[1]


def _moments(log: Log) -> Array | None:
    """Numbers that rise as a run goes on."""
    if log.steps is None or log.epochs is None:
        return log.epochs if log.steps is None else log.steps
    if _counts_within_epochs(log) or np.ptp(log.steps) == 0:
        return _ranks(log.epochs) * len(log.steps) + _ranks(log.steps)
    return log.steps


def _rise(moments: Array) -> bool:
    return bool(np.all(moments[1:] > moments[:-1]))


def _places(moments: Array) -> Array:
    """The moments as ranks, where neighbours that share one are told apart by their order."""
    rows = np.arange(moments.size)
    first_of_its_moment = np.maximum.accumulate(rows * np.r_[True, moments[1:] != moments[:-1]])
    return _ranks(_ranks(moments) * moments.size + rows - first_of_its_moment)


def _stretches(places: Array) -> list[tuple[int, int]]:
    """The start and the end of each stretch that rises."""
    starts = (np.flatnonzero(places[1:] <= places[:-1]) + 1).tolist()
    return list(zip([0, *starts], [*starts, places.size], strict=True))


def _without_echoes(log: Log, moments: Array) -> tuple[Log, Array]:
    """Neighbours with one step are copies if most of them have one norm too."""
    tied = np.r_[False, moments[1:] == moments[:-1]]
    echoes = tied & np.r_[False, log.values[1:] == log.values[:-1]]
    if 2 * echoes.sum() > tied.sum():
        note = f"Rows that only repeat the step and norm before were left out: {echoes.sum():,}."
        log, moments, tied = log.rows(~echoes).noted(note), moments[~echoes], tied[~echoes]
    if tied.any():
        shared = f"Values that share their step with another were all kept: {tied.sum():,}."
        if 3 * tied.sum() < tied.size:
            return log.noted(shared), moments
        log = log.warned(f"{shared} If they come from several runs or models, give only one.")
    return log, moments


def _copies(places: Array, values: Array, of_any_run: bool) -> Array:
    """Rows that go back only to repeat their run. Runs with one seed start alike, but then part."""
    order = np.lexsort((values, places))
    alike = (np.diff(places[order]) == 0) & (np.diff(values[order]) == 0)
    original = np.full(places.size, -1)
    original[order[1:][alike]] = order[:-1][alike]
    copies, reached, run_start = np.zeros(places.size, bool), -1, 0
    for start, end in _stretches(places):
        known = original[start:end] >= run_start
        fresh = end if known.all() else start + int(known.argmin())
        if fresh == end or places[fresh] > reached:
            copies[start:fresh] = True
        elif not of_any_run:
            run_start = start
        if fresh < end:
            reached = places[end - 1]
    return copies


def _runs(log: Log, places: Array) -> Array:
    """Each row's run, from 0. A run that was resumed stays one run."""
    begins, from_zero = np.zeros((2, places.size), bool)
    if log.steps is not None and not _counts_within_epochs(log):
        from_zero[:-1] = log.steps[:-1] <= log.steps[1:] / 2
    first = last = places[0]
    for start, end in _stretches(places):
        if start and (from_zero[start] or places[start] <= first + _OPENING * (last - first)):
            begins[start], first, last = True, places[start], places[start]
        last = max(last, places[end - 1])
    return np.cumsum(begins)


def _last_of_each(places: Array, runs: Array, *preferences: Array) -> Array:
    """The last row at each place of each run, in order."""
    order = np.lexsort((*preferences, places, runs))
    return order[np.r_[(np.diff(places[order]) != 0) | (np.diff(runs[order]) != 0), True]]


def _by_runs(log: Log, places: Array, runs: Array, latest: Array) -> Log:
    """A spike may be why a run was rolled back, so no later value replaces it."""
    spikes = log.values > log.values[latest].max()
    kept = _last_of_each(places, runs, np.where(spikes, log.values, 0))
    starts = tuple((np.flatnonzero(np.diff(runs[kept])) + 1).tolist())
    result = replace(log.rows(kept), run_starts=starts)
    if repeats := places.size - kept.size:
        but = f", but for spikes up to {log.values.max():g} before" if spikes.any() else ""
        result = result.warned(
            f"Steps repeat with other norms, {repeats:,} in all: the run was resumed. Each counts "
            f"once, with its later value{but}."
        )
    if starts:
        result = result.warned(
            f"The steps start again at value {starts[0] + 1:,}: {len(starts) + 1:,} runs are "
            "pooled, unless the step counts within an epoch. Their levels may differ; give one run."
        )
    return result


def _untangled(log: Log, places: Array) -> Log:
    """For places that go back although no row is a copy."""
    backs = np.count_nonzero(places[1:] <= places[:-1])
    erratic = 3 * backs > places.size
    gaps = None if log.steps is None else np.diff(np.sort(log.steps))
    if gaps is not None and gaps.all() and (erratic or np.ptp(gaps) == 0):
        return log.rows(np.argsort(places)).noted("The rows were sorted by step.")
    if not erratic:
        runs = _runs(log, places)
        latest = _last_of_each(places, runs)
        if backs - runs[-1] <= _FEW_RESUMES or 3 * latest.size >= 2 * places.size:
            return _by_runs(log, places, runs, latest)
    return replace(log, steps=None).warned(
        "The steps go back and forth: they count something else, or several runs or ranks share "
        "this log. All values were kept."
    )


def _each_step_once(log: Log) -> Log:
    if (moments := _moments(log)) is None or _rise(moments) or np.ptp(moments) == 0:
        return log
    by_writer = log.writers is not None and 1 < np.unique(log.writers).size <= moments.size / 2
    if by_writer and log.writers is not None:
        order = np.argsort(log.writers, kind="stable")
        log, moments = log.rows(order), moments[order]
    if log.steps is not None and np.ptp(log.steps):
        log, moments = _without_echoes(log, moments)
    if np.all(moments[1:] >= moments[:-1]):
        return log
    places = _places(moments)
    if (copies := _copies(places, log.values, by_writer)).any():
        log, places = log.rows(~copies), places[~copies]
        repeats = f"Steps repeat with the same norms, {copies.sum():,} in all, and each counts once"
        if by_writer:
            log = log.noted(f"{repeats}.")
        else:
            log = log.warned(f"{repeats}: the run was resumed, or several ranks print.")
    return log if _rise(places) else _untangled(log, places)


def _name_the_rows(steps: Array) -> bool:
    some = steps[:_STEPS_COMPARED]
    return 3 * np.unique(some).size > 2 * some.size


def settled(log: Log) -> Log:
    """A log of finite rows, with each run's steps once and in order.

    It keeps its steps only if they tell the rows apart.
    """
    if log.values.ndim == 1:
        log = _each_step_once(log)
    telling = log.steps is not None and _name_the_rows(log.steps) and not _counts_within_epochs(log)
    return replace(log, steps=log.steps if telling else None, epochs=None, writers=None)
