"""The norms in delimited text, with their steps."""

from __future__ import annotations

import numpy as np

from boundcalc.readers import exports, file_limits
from boundcalc.readers.cells import is_missing, is_number
from boundcalc.readers.columns import candidates, pick, step_column
from boundcalc.readers.series import Log, LogRequest
from boundcalc.readers.tables import Table


def _is_mlflow(table: Table) -> bool:
    """MLflow writes a metric as lines of milliseconds, value and step, with no header."""
    times = [row[0] for row in table.sample]
    if table.headed or len(table.names) < 2 or not all(map(str.isdecimal, times)):
        return False
    return exports.are_clock_times(np.array(times, float), per_second=1000)


def holds_norms(table: Table, request: LogRequest) -> bool:
    """Whether a column that could be chosen holds numbers, which console output's would not."""
    if request.vectors or _is_mlflow(table):
        return True
    for index in candidates(table.names, request.column):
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
    if table.source.extent.lines * len(table.names) > file_limits.MOST_CELLS:
        raise file_limits.beyond(table.source.name, f"{file_limits.MOST_CELLS:,} cells")
    cells = table.read([index for index, name in enumerate(table.names) if name])
    values, missing = (np.array(part).T for part in zip(*cells.numbers, strict=True))
    return Log(values, cells.place, missing=int(missing.any(axis=1).sum()), warnings=cells.notes)


def from_table(table: Table, request: LogRequest) -> Log:
    if request.whole_rows:
        return _vectors(table)
    names, notes = table.names, []
    if request.column is None and _is_mlflow(table):
        index, step = 1, 2 if len(names) > 2 else None
        notes.append("The file was read as an MLflow metric: time, value and step.")
    else:
        index, step = pick(table.source.name, names, request.column), step_column(names)
    cells = table.read([index], extras=[step, exports.maximum_column(names, index)])
    (values, missing), (steps, maxima) = cells.numbers[0], cells.extras
    warnings = cells.notes + exports.sampling_warnings(names, values.size)
    warnings += exports.averaging_warnings(values, maxima)
    if table.headed:
        warnings += exports.lone_name_warnings(names, request.column)
    return Log(
        values,
        cells.place,
        column=names[index] if table.headed else None,
        steps=steps,
        missing=int(missing.sum()),
        warnings=warnings,
        notes=notes,
    )
