"""Frames and series of pandas or polars, and Parquet files. A frame brings its own library."""

from __future__ import annotations

import io
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from boundcalc.base.errors import InputError, optional
from boundcalc.base.typedefs import Array
from boundcalc.readers import exports, file_limits
from boundcalc.readers.array_logs import from_array, from_objects
from boundcalc.readers.columns import pick, step_column
from boundcalc.readers.series import Log, LogRequest
from boundcalc.readers.sources import Source

if TYPE_CHECKING:
    from polars import DataFrame


class _Polars:
    def __init__(self, frame: DataFrame, name: str):
        self._frame, self.name, self.names = frame, name, frame.columns

    def gaps(self, index: int) -> Array:
        return self._frame.to_series(index).is_null().to_numpy()

    def numbers(self, index: int) -> Array | None:
        series = self._frame.to_series(index)
        return series.cast(float).to_numpy() if series.dtype.is_numeric() else None

    def objects(self, index: int) -> list[object]:
        return self._frame.to_series(index).to_list()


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


def _column(frame: _Polars | _Pandas, index: int, request: LogRequest) -> Log:
    def place(row: int) -> str:
        return f"{frame.name}, row {row + 1}"

    if (values := frame.numbers(index)) is not None:
        return Log(values, place, frame.name, missing=int(frame.gaps(index).sum()))
    return from_objects(frame.name, frame.objects(index), place, replace(request, column=None))


def _vectors(frame: _Polars | _Pandas, request: LogRequest) -> Log:
    every = range(len(frame.names))
    columns = [_column(frame, index, request) for index in every]
    missing = int(np.any([frame.gaps(index) for index in every], axis=0).sum())
    values = np.column_stack([each.values for each in columns])
    return Log(values, columns[0].place, frame.name, missing=missing)


def _chosen(frame: _Polars | _Pandas, index: int, request: LogRequest) -> Log:
    found = _column(frame, index, request)
    steps, maxima = (
        None if other is None else frame.numbers(other)
        for other in (step_column(frame.names), exports.maximum_column(frame.names, index))
    )
    warnings = exports.sampling_warnings(frame.names, len(found.values))
    if found.values.ndim == 1:
        warnings += exports.averaging_warnings(found.values, maxima)
    return replace(found, column=frame.names[index] or None, steps=steps, warnings=warnings)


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
    frame = _Polars(table, name) if library_of(data) == "polars" else _Pandas(table, name)
    if frame.names == [str(k) for k in range(len(frame.names))]:
        return from_array(_vectors(frame, request).values, request, name)
    if request.whole_rows or (request.column is None and _are_coordinates(frame.names)):
        return _vectors(frame, request)
    index = 0 if single and request.column is None else pick(name, frame.names, request.column)
    found = _chosen(frame, index, request)
    if isinstance(frame, _Pandas) and step_column([str(table.index.name)]) is not None:
        found = replace(found, steps=_Pandas(table.index.to_frame(), name).numbers(0))
    if found.column:
        found.warnings.extend(exports.lone_name_warnings(frame.names, request.column))
    return found


def parquet(source: Source, choose_columns: Callable[[list[str]], list[str]]) -> DataFrame:
    """Some columns of a Parquet file. It can pack a billion equal rows, so they are counted."""
    polars = optional("polars", "data")
    with source.binary() as stream:
        content = stream if isinstance(stream, io.BufferedReader) else io.BytesIO(stream.read())
        try:
            names = choose_columns(list(polars.read_parquet_schema(content)))
            content.seek(0)
            rows = polars.scan_parquet(content).select(polars.len()).collect().item()
            if rows > file_limits.MOST_ROWS or rows * len(names) > file_limits.MOST_CELLS:
                limit = f"{file_limits.MOST_ROWS:,} rows and {file_limits.MOST_CELLS:,} cells"
                raise file_limits.beyond(source.name, limit)
            content.seek(0)
            frame: DataFrame = polars.read_parquet(content, columns=names)
        except polars.exceptions.PolarsError as error:
            raise InputError(f"{source.name} is not a whole Parquet file ({error})") from None
    return frame


def from_parquet(source: Source, request: LogRequest) -> Log:
    def needed(names: list[str]) -> list[str]:
        """The norm's column first."""
        if request.whole_rows:
            return names
        index = pick(source.name, names, request.column)
        step, ends = step_column(names), (f"{names[index]}__MIN", f"{names[index]}__MAX")
        others = [each for i, each in enumerate(names) if i == step or each in ends]
        return list(dict.fromkeys([names[index], *others]))

    frame = _Polars(parquet(source, needed), source.name)
    return _vectors(frame, request) if request.whole_rows else _chosen(frame, 0, request)
