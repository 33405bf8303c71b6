"""Logs without column names: arrays, .npy files, and lists of values."""

from __future__ import annotations

import json
import zipfile
from dataclasses import replace
from typing import Any

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.typedefs import Array
from boundcalc.readers import file_limits
from boundcalc.readers.cells import NumberColumn, Place, places
from boundcalc.readers.columns import pick
from boundcalc.readers.logs import trackers
from boundcalc.readers.logs.log import Log, LogRequest
from boundcalc.readers.sources import Source

_BATCH = 2**16


def _real_rows(data: Any, name: str) -> Array:
    """A row of one or more numbers for each step."""
    try:
        array = np.ma.filled(data.astype(float), np.nan) if np.ma.isMA(data) else np.asarray(data)
        # TensorBoard's rows hold NaN and Infinity as text
        if array.dtype.kind not in ("iufO" if array.ndim < 2 else "iufOU"):
            raise TypeError
        array = np.asarray(array, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold real numbers, in rows of one length") from None
    except OverflowError:
        raise InputError(f"{name} holds a number too large for a float; mend it") from None
    if array.ndim == 0:
        raise InputError(f"{name} is a single value; give a list of norms, or a path")
    if not array.size:
        raise InputError(f"{name} has no finite value: it is empty")
    return array.reshape(len(array), -1)


def _is_tensorboard_export(rows: Array) -> bool:
    if rows.shape[1] != len(trackers.TENSORBOARD_COLUMNS):
        return False
    return trackers.are_clock_times(rows[:, 0]) and np.array_equal(rows[:, 1], rows[:, 1].round())


def from_array(data: Any, request: LogRequest, name: str = "the array") -> Log:
    rows = _real_rows(data, name)
    if len(rows) == 1 and not request.vectors and request.column is None:
        rows = rows.T  # one row of norms
    place = places(name, "index", range(len(rows)))
    if request.column is not None:
        index = pick(name, [str(k + 1) for k in range(rows.shape[1])], request.column)
        return Log(rows[:, index], place, name, request.column)
    if rows.shape[1] == 1:
        masked = int(np.ma.count_masked(data)) if np.ma.isMA(data) else 0
        return Log(rows[:, 0], place, name, missing=masked)
    if request.vectors:
        return Log(rows, place, name)
    if _is_tensorboard_export(rows):
        log = Log(rows[:, 2], place, name, "Value", steps=rows[:, 1])
        return trackers.with_sampling_warning(log, trackers.TENSORBOARD_COLUMNS)
    if len(rows) > 9 and (rows[1:, :2] > rows[:-1, :2]).all(0).any():
        raise InputError(
            f"{name} has a column that counts up like a step or a time; give the norm's column by "
            "its number, or give vectors if each row is a gradient"
        )
    return Log(rows, place, name)


def _as_cell(value: object) -> str:
    if isinstance(value, str | float | np.number):
        return str(value)
    return json.dumps(value, default=str)


def from_objects(name: str, values: list[object], place: Place, request: LogRequest) -> Log:
    """Values as JSON or a frame holds them: numbers, text, lists or nothing."""
    if not any(isinstance(value, list | np.ndarray) for value in values):
        has_text = any(isinstance(value, str) for value in values)
        cells = NumberColumn(place, request.decimal if has_text else None)
        for start in range(0, len(values), _BATCH):
            cells.add(list(map(_as_cell, values[start : start + _BATCH])))
        array, missing = cells.finish()
        return Log(array, place, name, missing=int(missing.sum()))
    missing = np.array([value is None for value in values])
    found = from_array([value for value in values if value is not None], request, name)
    if len(found.values) != len(values) - missing.sum():
        return found
    if missing.sum() * found.values[0].size > file_limits.MAX_CELLS:
        raise file_limits.over_limit(name, f"{file_limits.MAX_CELLS:,} cells")
    array = np.full((len(values), *found.values.shape[1:]), np.nan)
    array[~missing] = found.values
    steps = None if missing.any() else found.steps
    return replace(found, values=array, place=place, steps=steps, missing=int(missing.sum()))


def _read_array(name: str, stream: Any) -> Array:
    try:
        return np.lib.format.read_array(stream, allow_pickle=False)
    except (ValueError, MemoryError) as error:
        cause = "is damaged, or too large for this machine's memory"
        if "allow_pickle" in str(error):
            cause = "holds pickled objects, which could run code"
        raise InputError(f"{name} {cause}; save a plain array of floats") from None


def load_npy(source: Source) -> Array:
    with source.binary() as stream:
        return _read_array(source.name, stream)


def load_npz(source: Source) -> dict[str, Array]:
    try:
        with source.binary() as stream, zipfile.ZipFile(stream) as archive:
            if sum(each.file_size for each in archive.infolist()) > 8 * file_limits.MAX_CELLS:
                raise file_limits.over_limit(source.name, f"{file_limits.MAX_CELLS:,} cells")
            names = archive.namelist()
            return {
                k.removesuffix(".npy"): _read_array(source.name, archive.open(k)) for k in names
            }
    except (zipfile.BadZipFile, NotImplementedError, RuntimeError):
        raise InputError(f"{source.name} is a damaged .npz file; save it again") from None
