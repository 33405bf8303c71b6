"""What tables, frames and JSON records share: finding the norms, and the columns that go with them.

A wide table has a column for each metric. A long one has a column of keys and a column of values.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.typedefs import Array
from boundcalc.readers import columns, file_limits
from boundcalc.readers.logs import trackers
from boundcalc.readers.logs.log import Log

_KEY = re.compile(r"(metric)?(key|name)|tag|metric|variable")
_VALUE = re.compile(r"(metric|scalar)?value")
_RUN = re.compile(r"run(id|name|uuid)?|dirname")
_WRITER = re.compile(rf"{_RUN.pattern}|(global|local)?rank|seed")
_BOOKKEEPING = re.compile(
    r"(wall|run|relative|elapsed)?time(stamp)?|index|unnamed0|(train)?loss|lr|learningrate"
)
_ROUNDING = 0.01  # of a total that is printed beside its parts

ColumnOf = Callable[[int], Sequence[object]]  # the cells of a column, by its index


def _find(pattern: re.Pattern[str], names: Sequence[str]) -> int | None:
    keys = (columns.name_key(columns.last_part(name)) for name in names)
    return next((index for index, key in enumerate(keys) if pattern.fullmatch(key)), None)


def _identifies_a_row(name: str) -> bool:
    """Whether it is a step, an epoch, a rank or a run."""
    found = columns.step_column([name]), columns.epoch_column([name]), _find(_WRITER, [name])
    return 0 in found


def is_context(name: str) -> bool:
    """Whether a column may be needed beside the norms."""
    found = _find(_KEY, [name]), _find(_VALUE, [name]), columns.loss_scale_column([name])
    return _identifies_a_row(name) or 0 in found


def long_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """The keys and the values, if the table is a long one."""
    others = [name if columns.name_key(name) != "name" else "" for name in names]
    key, value = _find(_KEY, others), _find(_VALUE, names)
    key = _find(_KEY, names) if key is None else key  # "name" may be the run's
    if key is None or value is None or any(map(columns.looks_like_norm, names)):
        return None
    return key, value


def factorise(cells: Sequence[object]) -> tuple[list[str], Array]:
    """The different cells in order of appearance, and each cell's place among them."""
    seen: dict[str, int] = {}
    places = np.fromiter((seen.setdefault(str(cell), len(seen)) for cell in cells), int, len(cells))
    return list(seen), places


class Selection(NamedTuple):
    """The norms are in the column at ``position``; in a long table, only on some ``rows``."""

    names: Sequence[str]
    position: int
    name: str
    rows: Array | None = None
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()

    @property
    def numeric_columns(self) -> tuple[int | None, ...]:
        """The step, the epoch, the loss scale, and Weights & Biases' maximum."""
        finders = columns.step_column, columns.epoch_column, columns.loss_scale_column
        maximum = trackers.maximum_column(self.names, self.position)
        return *(find(self.names) for find in finders), maximum

    @property
    def writer_column(self) -> int | None:
        return _find(_WRITER, self.names)


def _series_of_rows(names: Sequence[str], key: int, cells: ColumnOf) -> tuple[list[str], Array]:
    """A long table's series, and that of each row. With several runs, one is named "run - key"."""
    keys, rows = factorise(cells(key))
    if (run := _find(_RUN, names)) is None or len((runs := factorise(cells(run)))[0]) == 1:
        return keys, rows
    pairs, rows = np.unique(runs[1] * len(keys) + rows, return_inverse=True)
    return [f"{runs[0][pair // len(keys)]} - {keys[pair % len(keys)]}" for pair in pairs], rows


def _of_long_table(
    source: str, names: Sequence[str], long: tuple[int, int], wanted: str | None, cells: ColumnOf
) -> Selection:
    """``wanted`` names a key if it can. To name the column of values leaves the key open."""
    key, value = long
    series, rows = _series_of_rows(names, key, cells)
    file_limits.check_names(source, len(series))
    if wanted and wanted.casefold() in (names[value].casefold(), "value", str(value + 1)):
        if not columns.candidates(series, None):
            mixed = f"The values mix the keys {columns.quoted_list(series)}; name one with column."
            return Selection(names, value, names[value], None, [mixed] if len(series) > 1 else [])
        wanted = None
    if wanted and not columns.candidates(series, wanted) and columns.candidates(names, wanted):
        return _of_wide_table(source, names, wanted)
    name = series[found := columns.pick(source, series, wanted, "key")]
    warnings = trackers.lone_name_warnings(series, wanted)
    return Selection(
        names, value, name, rows == found, warnings, columns.other_norms_note(series, name)
    )


def _of_wide_table(source: str, names: Sequence[str], wanted: str | None) -> Selection:
    position = columns.pick(source, names, wanted)
    warnings = trackers.lone_name_warnings(names, wanted)
    return Selection(names, position, names[position], None, warnings)


def select(source: str, names: Sequence[str], wanted: str | None, cells: ColumnOf) -> Selection:
    if long := long_columns(names):
        return _of_long_table(source, names, long, wanted, cells)
    return _of_wide_table(source, names, wanted)


def with_context(
    log: Log, chosen: Selection, numbers: Sequence[Array | None], writers: Sequence[object] | None
) -> Log:
    """Adds the selection's name, and its ``numeric_columns`` and writers on the rows read."""
    steps, epochs, scales, maxima = numbers
    log = replace(
        log,
        column=chosen.name or None,
        steps=steps,
        epochs=epochs,
        scales=scales,
        writers=None if writers is None else factorise(writers)[1],
        other_keys=tuple(chosen.names),
        warnings=[*log.warnings, *chosen.warnings],
        notes=[*log.notes, *chosen.notes],
    )
    return trackers.with_sampling_warning(log, chosen.names, maxima)


def from_columns(
    chosen: Selection,
    norms: Callable[[Array | None], Log],
    numbers: Callable[[int], Array | None],
    cells: ColumnOf,
) -> Log:
    """A log from columns in memory. ``norms`` reads some rows, by their indices."""
    rows = None if chosen.rows is None else np.flatnonzero(chosen.rows)
    others = [None if index is None else numbers(index) for index in chosen.numeric_columns]
    writers = None if chosen.writer_column is None else cells(chosen.writer_column)
    if rows is not None:
        others = [None if each is None else each[rows] for each in others]
        writers = None if writers is None else [writers[row] for row in rows.tolist()]
    return with_context(norms(rows), chosen, others, writers)


def coordinates(source: str, names: Sequence[str]) -> list[int]:
    """The columns that can be part of a gradient, as a step or a time cannot."""
    found = [
        index
        for index, name in enumerate(names)
        if name and not _identifies_a_row(name) and _find(_BOOKKEEPING, [name]) is None
    ]
    if not found:
        raise InputError(f"{source} has no coordinates, only {columns.quoted_list(names)}")
    return found


def as_vectors(log: Log, names: Sequence[str], taken: Sequence[int]) -> Log:
    """``log`` holds the columns ``taken``. One that is the norm of the others is left out too."""
    for place, index in enumerate(taken):
        if columns.looks_like_total(names[index]) and len(taken) > 2:
            rest = np.delete(log.values, place, axis=1)
            total = np.linalg.norm(rest, axis=1)
            if np.allclose(total, log.values[:, place], _ROUNDING, 0, equal_nan=True):
                log, taken = replace(log, values=rest), [i for i in taken if i != index]
                break
    kept = set(taken)
    if left_out := [name for index, name in enumerate(names) if name and index not in kept]:
        return log.with_note(
            f"Columns that are no coordinates were left out: {columns.quoted_list(left_out)}."
        )
    return log
