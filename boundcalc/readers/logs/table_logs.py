"""The norms in delimited text, with their steps."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from boundcalc.readers import file_limits
from boundcalc.readers.cells import as_float, is_missing, is_number
from boundcalc.readers.columns import candidates
from boundcalc.readers.logs import named_columns, trackers
from boundcalc.readers.logs.log import Log, LogRequest
from boundcalc.readers.tables import Table, TableCells


def _is_mlflow(table: Table) -> bool:
    """MLflow writes a metric as lines of milliseconds, value and step, with no header."""
    times = [row[0] for row in table.sample]
    if table.headed or len(table.names) < 2 or not all(map(str.isdecimal, times)):
        return False
    return trackers.are_clock_times(np.array(times, float), per_second=1000)


def _has_index(table: Table) -> bool:
    """Whether it has no header, and two columns of which the first counts up in whole numbers."""
    if table.headed or len(table.names) != 2 or len(table.sample) < 2:
        return False
    first = np.array([as_float(row[0]) for row in table.sample])
    return bool(np.all(first == first.round()) and np.all(np.diff(first) > 0))


def holds_norms(table: Table, request: LogRequest) -> bool:
    """Whether a column that could be chosen holds numbers, which console output's would not."""
    if request.vectors or _is_mlflow(table):
        return True
    long = named_columns.long_columns(table.names)
    for index in [long[1]] if long else candidates(table.names, request.column):
        cells = [row[index] for row in table.sample if index < len(row)]
        filled = [cell for cell in cells if not is_missing(cell)]
        numbers = sum(map(is_number, filled))
        if 2 * len(cells) > len(table.sample) and 2 * numbers >= len(filled) > 0:
            return True
    return False


def is_numeric(table: Table) -> bool:
    """Whether nearly all its rows have a number, or without a header most of its cells are one."""
    if table.headed:
        return sum(any(map(is_number, row)) for row in table.sample) > 0.8 * len(table.sample)
    cells = [cell for row in table.sample for cell in row if not is_missing(cell)]
    return sum(map(is_number, cells)) >= 0.6 * len(cells)


def _vectors(table: Table) -> Log:
    if table.source.extent.lines * len(table.names) > file_limits.MAX_CELLS:
        raise file_limits.over_limit(table.source.name, f"{file_limits.MAX_CELLS:,} cells")
    taken = named_columns.coordinates(table.source.name, table.names)
    cells = table.read(taken)
    values, missing = (np.array(part).T for part in zip(*cells.numbers, strict=True))
    log = Log(values, cells.place, missing=int(missing.any(axis=1).sum()), warnings=cells.notes)
    return named_columns.as_vectors(log, table.names, taken)


def _norms(cells: TableCells) -> Log:
    values, missing = cells.numbers[0]
    return Log(values, cells.place, missing=int(missing.sum()), warnings=cells.notes)


def from_table(table: Table, request: LogRequest) -> Log:
    if request.whole_rows:
        return _vectors(table)
    if request.column is None and _is_mlflow(table):
        cells = replace(table, ragged=True).read([1], extras=[2 if len(table.names) > 2 else None])
        log = replace(_norms(cells), steps=cells.extras[0])
        return log.with_note("The file was read as an MLflow metric: time, value and step.")
    if request.column is None and _has_index(table):
        cells = table.read([1], extras=[0])
        log = replace(_norms(cells), steps=cells.extras[0])
        return log.with_note("The first column was read as the step, and the second as the norm.")
    if request.column is None and not table.headed and len(table.sample) == 1:
        row = _vectors(table)
        return replace(row, values=row.values[0], place=lambda _: row.place(0), missing=0)
    chosen = named_columns.select(
        table.source.name, table.names, request.column, lambda i: table.read([], [i]).texts[0]
    )
    writer = [] if chosen.writer_column is None else [chosen.writer_column]
    cells = table.read([chosen.position], writer, chosen.numeric_columns, chosen.rows)
    log = named_columns.with_context(
        _norms(cells), chosen, cells.extras, cells.texts[0] if writer else None
    )
    if table.headed and table.names == ["0"]:
        return log.with_note("The first line, 0, was taken for the header that pandas writes.")
    return log if table.headed else replace(log, column=None)
