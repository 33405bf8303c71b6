"""A table of data as named columns, from a file, a frame, a mapping or an array."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.typedefs import Array
from boundcalc.readers import file_limits
from boundcalc.readers.cells import NumberColumn, is_missing, is_number
from boundcalc.readers.logs.frame_logs import library_of, read_parquet
from boundcalc.readers.sources import Source
from boundcalc.readers.tables import Table

Choice = Callable[[list[str]], list[str]]  # from all the names, those to read
_INDEX = re.compile(r"|Unnamed: \d+|__index_level_\d+__")  # as pandas and R write a row's label


@dataclass(frozen=True, eq=False)
class DataTable:
    """Numbers are floats, with nan for a gap. Text has dtype object, with "" for a gap."""

    name: str
    columns: dict[str, Array]
    place: Callable[[int], str]  # words the position of a row
    notes: list[str] = field(default_factory=list)


def _is_gap(cell: str) -> bool:
    """The word "none" is not a gap here, since it often names a category."""
    return cell.lower() in ("nan", "nat") or (is_missing(cell) and cell.lower() != "none")


def _holds_numbers(cells: Sequence[str]) -> bool:
    """By majority, so that a stray word is reported and does not make numbers into categories."""
    filled = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_number, filled)) >= len(filled)


def _text(cells: Sequence[str]) -> Array:
    gaps = {cell for cell in set(cells) if _is_gap(cell)}
    return np.array(["" if cell in gaps else cell for cell in cells], object)


def column(name: str, values: Any) -> Array:
    """A series, a list or an array, as one column. A categorical series is always text."""
    array = np.ma.filled(values.astype(float), np.nan) if np.ma.isMA(values) else np.asarray(values)
    array = array[:, 0] if array.shape[1:] == (1,) else array
    if array.ndim != 1:
        raise InputError(f"{name} has the shape {array.shape}; give one value for each row")
    categorical = str(getattr(values, "dtype", "")).lower().startswith(("categor", "enum"))
    if array.dtype.kind in "iuf" and not categorical:
        return array.astype(float, copy=False)
    cells = ["" if each is None else str(each).strip() for each in array.tolist()]
    if categorical or not _holds_numbers(cells[:: 1 + len(cells) // 1000]):
        return _text(cells)
    numbers = NumberColumn(lambda row: f"column {name!r}, row {row + 1}")
    numbers.add(cells)
    return numbers.finish()[0]


def _chosen(source: str, names: Sequence[str], choose: Choice) -> dict[str, int]:
    """The position of each column to read. A column of row labels is never on offer."""
    wanted, counts = choose([name for name in names if not _INDEX.fullmatch(name)]), Counter(names)
    if twice := [name for name in wanted if counts[name] > 1]:
        raise InputError(f"{source} has several columns named {twice[0]!r}; rename all but one")
    return {name: names.index(name) for name in wanted}


def _from_columns(
    source: str, names: Sequence[object], values: Callable[[int], object], choose: Choice
) -> DataTable:
    chosen = _chosen(source, list(map(str, names)), choose)
    columns = {name: column(name, values(index)) for name, index in chosen.items()}
    return DataTable(source, columns, lambda row: f"{source}, row {row + 1}")


def _from_text(source: Source, choose: Choice, decimal: str | None) -> DataTable:
    table = Table.of(source, decimal)
    chosen = _chosen(source.name, table.names, choose)
    if source.extent.lines * len(chosen) > file_limits.MAX_CELLS:
        limit = f"{file_limits.MAX_CELLS:,} cells"
        raise file_limits.over_limit(source.name, limit, "use fewer rows or columns")
    numeric = [
        index
        for index in chosen.values()
        if _holds_numbers([row[index] for row in table.sample if index < len(row)])
    ]
    textual = [index for index in chosen.values() if index not in numeric]
    cells = table.read(numeric, textual)
    found = dict(zip(numeric, (values for values, _ in cells.numbers), strict=True))
    found |= dict(zip(textual, map(_text, cells.texts), strict=True))
    columns = {name: found[index] for name, index in chosen.items()}
    return DataTable(source.name, columns, cells.place, cells.notes)


def read(data: Any, choose: Choice, decimal: str | None = None) -> DataTable:
    """The chosen columns. Those of an array are named x1, x2 and so on."""
    name = "the table"
    if isinstance(data, str | os.PathLike):
        source = Source.of(data)
        if source.form == "table":
            return _from_text(source, choose, decimal)
        if source.form != "parquet":
            raise InputError(f"{source.name} is {source.form}, not a table; give CSV or Parquet")
        name, data = source.name, read_parquet(source, list)
    if library := library_of(data):
        data = data.collect() if hasattr(type(data), "collect") else data
        frame = data.to_frame() if hasattr(type(data), "to_frame") else data
        cells = frame.iloc if library == "pandas" else frame
        return _from_columns(name, frame.columns, lambda index: cells[:, index], choose)
    if isinstance(data, Mapping):
        return _from_columns(name, list(data), list(data.values()).__getitem__, choose)
    array = np.asanyarray(data, object if isinstance(data, list | tuple) else None)
    if array.dtype.names:
        return read({each: array[each] for each in array.dtype.names}, choose)
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(
            f"cannot read this {type(data).__name__} as a table; give a file, a frame, or a dense "
            "array with a row for each sample"
        )
    array = array.reshape(len(array), -1)
    names = [f"x{index + 1}" for index in range(array.shape[1])]
    return _from_columns(name, names, lambda index: array[:, index], choose)
