"""Frames and series of pandas or polars, and Parquet files. pandas is never imported."""

from __future__ import annotations

import functools
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from boundcalc.base.errors import InputError, import_extra
from boundcalc.base.typedefs import Array
from boundcalc.readers import file_limits
from boundcalc.readers.columns import step_column
from boundcalc.readers.logs import named_columns, trackers
from boundcalc.readers.logs.array_logs import from_array, from_objects
from boundcalc.readers.logs.log import Log, LogRequest
from boundcalc.readers.sources import Source

if TYPE_CHECKING:
    from polars import DataFrame, Series


class _Polars:
    """``series`` gives a column by its index, so that a file need load only those in use."""

    def __init__(self, name: str, names: list[str], series: Callable[[int], Series]):
        self.name, self.names, self._series = name, names, functools.cache(series)

    def gaps(self, index: int) -> Array:
        return self._series(index).is_null().to_numpy()

    def numbers(self, index: int) -> Array | None:
        series = self._series(index)
        return series.cast(float).to_numpy() if series.dtype.is_numeric() else None

    def objects(self, index: int) -> list[object]:
        return self._series(index).to_list()


class _Pandas:
    """pandas has no mark for a gap in a column of floats but NaN, so NaN counts as a gap."""

    def __init__(self, frame: Any, name: str):
        self._frame, self.name, self.names = frame, name, list(map(str, frame.columns))

    def gaps(self, index: int) -> Array:
        return np.asarray(self._frame.iloc[:, index].isna())

    def numbers(self, index: int) -> Array | None:
        series = self._frame.iloc[:, index]
        return series.astype(float).to_numpy() if series.dtype.kind in "iuf" else None

    def objects(self, index: int) -> list[object]:
        pairs = zip(self._frame.iloc[:, index], self.gaps(index), strict=True)
        return [None if gap else value for value, gap in pairs]


def _column(
    frame: _Polars | _Pandas, index: int, request: LogRequest, rows: Array | None = None
) -> Log:
    def place(row: int) -> str:
        return f"{frame.name}, row {(row if rows is None else rows[row]) + 1}"

    if (values := frame.numbers(index)) is not None:
        wanted = slice(None) if rows is None else rows
        return Log(values[wanted], place, frame.name, missing=int(frame.gaps(index)[wanted].sum()))
    cells = frame.objects(index)
    cells = cells if rows is None else [cells[row] for row in rows]
    return from_objects(frame.name, cells, place, replace(request, column=None))


def _vectors(frame: _Polars | _Pandas, request: LogRequest) -> Log:
    taken = named_columns.coordinates(frame.name, frame.names)
    columns = [_column(frame, index, request) for index in taken]
    missing = int(np.any([frame.gaps(index) for index in taken], axis=0).sum())
    values = np.column_stack([each.values for each in columns])
    log = Log(values, columns[0].place, frame.name, missing=missing)
    return named_columns.as_vectors(log, frame.names, taken)


def _norms(frame: _Polars | _Pandas, request: LogRequest, single: bool = False) -> Log:
    if single and request.column is None:
        warnings = trackers.lone_name_warnings(frame.names, None)
        chosen = named_columns.Selection(frame.names, 0, frame.names[0], None, warnings)
    else:
        chosen = named_columns.select(frame.name, frame.names, request.column, frame.objects)
    read = functools.partial(_column, frame, chosen.position, request)
    return named_columns.from_columns(chosen, read, frame.numbers, frame.objects)


def _are_coordinates(names: list[str]) -> bool:
    """Whether the columns are named as a vector's are: g0, g1, g2, or x, y, z."""
    stems = {name.rstrip("0123456789") for name in names}
    numbered = len(stems) == 1 and "norm" not in names[0].lower()
    return len(names) > 1 and (numbered or all(len(name) == 1 for name in names))


def library_of(data: object) -> str | None:
    """The name of the library, for a frame or a series of pandas or polars."""
    for kind in type(data).__mro__:
        library = kind.__module__.partition(".")[0]
        if library in ("pandas", "polars") and kind.__name__.endswith(("Frame", "Series")):
            return library
    return None


def from_frame(data: Any, request: LogRequest) -> Log:
    data = data.collect() if hasattr(type(data), "collect") else data
    single = hasattr(type(data), "to_frame")
    name = "the series" if single else "the frame"
    if not all(data.shape):
        raise InputError(f"{name} has no finite value: it is empty")
    table = data.to_frame(data.name or "") if single else data
    is_polars = library_of(data) == "polars"
    frame = _Polars(name, table.columns, table.to_series) if is_polars else _Pandas(table, name)
    if frame.names == [str(k) for k in range(len(frame.names))]:
        return from_array(_vectors(frame, request).values, request, name)
    if request.whole_rows or (request.column is None and _are_coordinates(frame.names)):
        return _vectors(frame, request)
    found = _norms(frame, request, single)
    indexed = isinstance(frame, _Pandas) and step_column([str(table.index.name)]) is not None
    if indexed and len(table) == len(found.values):
        found = replace(found, steps=_Pandas(table.index.to_frame(), name).numbers(0))
    return found


@contextmanager
def _opened(source: Source) -> Iterator[IO[bytes]]:
    polars = import_extra("polars", "data")
    with source.binary() as stream:
        try:
            yield stream if isinstance(stream, io.BufferedReader) else io.BytesIO(stream.read())
        except polars.exceptions.PolarsError as error:
            raise InputError(f"{source.name} is not a whole Parquet file ({error})") from None


def _names(source: Source) -> list[str]:
    with _opened(source) as content:
        return list(import_extra("polars", "data").read_parquet_schema(content))


def read_parquet(source: Source, choose_columns: Callable[[list[str]], list[str]]) -> DataFrame:
    """Some columns of a Parquet file. A small file can hold a billion rows, so count first."""
    polars, names = import_extra("polars", "data"), choose_columns(_names(source))
    with _opened(source) as content:
        rows = polars.scan_parquet(content).select(polars.len()).collect().item()
        if rows > file_limits.MAX_ROWS or rows * len(names) > file_limits.MAX_CELLS:
            limit = f"{file_limits.MAX_ROWS:,} rows and {file_limits.MAX_CELLS:,} cells"
            raise file_limits.over_limit(source.name, limit)
        content.seek(0)
        frame: DataFrame = polars.read_parquet(content, columns=names)
    return frame


def from_parquet(source: Source, request: LogRequest) -> Log:
    if request.whole_rows:
        whole = read_parquet(source, list)
        return _vectors(_Polars(source.name, whole.columns, whole.to_series), request)

    def series(index: int) -> Series:
        return read_parquet(source, lambda names: [names[index]]).to_series()

    return _norms(_Polars(source.name, _names(source), series), request)
