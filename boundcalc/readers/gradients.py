"""Gradient norms or vectors from a file or an array, with every skipped row accounted for."""

from __future__ import annotations

import io
import json
import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from boundcalc.base.errors import InputError, choose, optional
from boundcalc.base.typedefs import Array
from boundcalc.readers import json_logs
from boundcalc.readers.cells import Column
from boundcalc.readers.columns import looks_like_norm, pick
from boundcalc.readers.sources import Source
from boundcalc.readers.tables import Table

if TYPE_CHECKING:
    from polars import DataFrame

Data = str | os.PathLike[str] | ArrayLike
LARGEST = 1e150


@dataclass(frozen=True)
class Log:
    """``values`` has one norm or one vector per row. ``place`` words a row's position."""

    values: Array
    place: Callable[[int], str]
    name: str = "the array"
    column: str | None = None
    missing: int = 0  # rows that held no value, and are nan in ``values`` until ``read`` drops them
    notes: list[str] = field(default_factory=list)
    non_finite: int = 0


@dataclass(frozen=True)
class Request:
    """What the user says about a log's layout."""

    column: str | None = None
    vectors: bool = False
    decimal: str | None = None


def parquet(source: Source, choose_columns: Callable[[list[str]], list[str]]) -> DataFrame:
    """Some columns of a Parquet file, as a polars frame."""
    polars = optional("polars", "data")
    with source.binary() as stream:
        content = stream if isinstance(stream, io.BufferedReader) else io.BytesIO(stream.read())
        try:
            names = choose_columns(list(polars.read_parquet_schema(content)))
            content.seek(0)
            return polars.read_parquet(content, columns=names)
        except polars.exceptions.PolarsError as error:
            raise InputError(f"{source.name} is not a whole Parquet file ({error})") from None


def _from_array(data: object, request: Request, name: str = "the array") -> Log:
    try:
        array = np.asarray(data)
        if array.dtype.kind not in "iufO":
            raise TypeError
        array = np.asarray(array, float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold real numbers, in rows of one length") from None
    if array.ndim == 0:
        raise InputError(f"{name} is a single value; give a list of norms, or a path")
    if array.ndim > 1 and array.size:
        array = array.reshape(len(array), -1)
    if request.column is not None:
        array = array.reshape(len(array), -1)
        array = array[:, pick(name, [str(k + 1) for k in range(array.shape[1])], request.column)]
    elif array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    unexplained = array.ndim == 2 and len(array) > 9 and not request.vectors
    if unexplained and (array[1:, :2] > array[:-1, :2]).all(0).any():
        raise InputError(
            f"{name} has a column that counts up like a step or a time; give the norm's column by "
            "its number, or give vectors if each row is a gradient"
        )
    return Log(array, lambda index: f"{name}, index {index}", name, request.column)


def _from_objects(
    name: str, values: list[object], place: Callable[[int], str], request: Request
) -> Log:
    """Values as JSON or Parquet hold them: numbers, text, lists or nothing."""
    if any(isinstance(value, list) for value in values):
        missing = np.array([value is None for value in values])
        found = _from_array([value for value in values if value is not None], request, name)
        array = np.full((len(values), *found.values.shape[1:]), np.nan)
        array[~missing] = found.values
    else:
        cells = Column(place, request.decimal if any(isinstance(v, str) for v in values) else None)
        cells.add([v if isinstance(v, str) else json.dumps(v, default=str) for v in values])
        array, missing = cells.finish()
    return Log(array, place, missing=int(missing.sum()))


def _from_json(source: Source, request: Request) -> Log:
    name, values, place = json_logs.read(source, request.column)
    inner = replace(request, column=None) if name else request
    return replace(_from_objects(source.name, values, place, inner), column=name or request.column)


def _from_npy(source: Source, request: Request) -> Log:
    with source.binary() as stream:
        try:
            array = np.lib.format.read_array(stream, allow_pickle=False)
        except (ValueError, MemoryError) as error:
            pickled = "allow_pickle" in str(error)
            cause = "holds pickled objects, which could run code" if pickled else "is damaged"
            raise InputError(f"{source.name} {cause}; save a plain array of floats") from None
    return _from_array(array, request, source.name)


def _from_parquet(source: Source, request: Request) -> Log:
    def chosen(names: list[str]) -> list[str]:
        whole_rows = request.vectors and request.column is None
        return names if whole_rows else [names[pick(source.name, names, request.column)]]

    def place(index: int) -> str:
        return f"{source.name}, row {index + 1}"

    frame = parquet(source, chosen)
    series = frame.to_series()
    if frame.width == 1 and not series.dtype.is_numeric():
        found = _from_objects(source.name, series.to_list(), place, replace(request, column=None))
    else:
        missing = np.any([each.is_null().to_numpy() for each in frame], axis=0)
        values = _from_array(frame.to_numpy(), Request(vectors=True), source.name).values
        found = Log(values, place, missing=int(missing.sum()))
    return replace(found, column=series.name if frame.width == 1 else None)


def _from_table(source: Source, request: Request) -> Log:
    table, column = Table.of(source, request.decimal), request.column
    if request.vectors and column is None:
        cells = table.read([index for index, name in enumerate(table.names) if name])
        values, missing = (np.array(part).T for part in zip(*cells.numbers, strict=True))
        return Log(values, cells.place, missing=int(missing.any(axis=1).sum()), notes=cells.notes)
    index = pick(source.name, table.names, column)
    cells, name = table.read([index]), table.names[index] if table.headed else None
    if name and column is None and len(table.names) == 1 and not looks_like_norm(name):
        cells.notes.append(f"The only column is named {name!r}; check that it is a gradient norm.")
    values, missing = cells.numbers[0]
    return Log(values, cells.place, column=name, missing=int(missing.sum()), notes=cells.notes)


_READERS = {"npy": _from_npy, "json": _from_json, "parquet": _from_parquet, "table": _from_table}


def read(data: Data, column: str | int | None, vectors: bool, decimal: str | None) -> Log:
    """The finite rows."""
    decimal = decimal and choose("decimal mark", decimal, ".,")
    request = Request(None if column is None else str(column), vectors, decimal)
    if isinstance(data, str | os.PathLike):
        source = Source.of(data, request.column or "")
        log = replace(_READERS[source.form](source, request), name=source.name)
    else:
        log = _from_array(data, request)
    values = log.values[:, None] if vectors and log.values.ndim == 1 else log.values
    finite = np.isfinite(values) if values.ndim == 1 else np.isfinite(values).all(axis=1)
    if not finite.any() or not values.size:
        raise InputError(f"{log.name} has no finite value in its {len(values):,} rows")
    if values.ndim == 1 and (negative := finite & (values < 0)).any():
        index = int(negative.argmax())
        raise InputError(
            f"{log.place(index)}: the norm {values[index]:g} is negative; mend it, choose another "
            "column, or give vectors for signed gradients"
        )
    kept = values if finite.all() else values[finite]
    if max(kept.max(), -kept.min()) > LARGEST:
        raise InputError(f"{log.name} has values above {LARGEST:g}; rescale them")
    return replace(log, values=kept, non_finite=len(values) - len(kept) - log.missing)
