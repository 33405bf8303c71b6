"""Gradient norms or vectors from a file, a folder, a frame or an array.

Each format's reader gives a ``Log``. Here it is checked, and every row left out is counted.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from boundcalc.base.errors import InputError, match_choice
from boundcalc.base.typedefs import Array
from boundcalc.readers import file_limits
from boundcalc.readers.columns import NoSuchColumn, pick
from boundcalc.readers.logs import (
    averaged_values,
    mlflow_stores,
    plausibility,
    repeated_steps,
    table_logs,
)
from boundcalc.readers.logs.array_logs import from_array, load_npy, load_npz
from boundcalc.readers.logs.console import reader
from boundcalc.readers.logs.event_files import from_runs
from boundcalc.readers.logs.frame_logs import from_frame, from_parquet, library_of
from boundcalc.readers.logs.json_logs import MixedWithText, from_json, from_records
from boundcalc.readers.logs.log import Log, LogRequest
from boundcalc.readers.sources import Source
from boundcalc.readers.tables import Table

Data = str | os.PathLike[str] | ArrayLike | Mapping[str, Any] | Sequence[Mapping[str, Any]]
LARGEST = 1e150


def _from_text(source: Source, request: LogRequest) -> Log:
    """A table if one of its columns holds the norms, and otherwise console output."""
    source.check_lines()
    try:
        table = Table.of(source, request.decimal)
    except InputError as error:
        if found := reader.from_console(source, request):
            return found
        raise reader.no_norms_error(source, request) or error from None
    if not table_logs.holds_norms(table, request):
        if found := reader.from_console(source, request):
            return found
        refusal = reader.no_norms_error(source, request)
        if refusal and not table_logs.is_numeric(table):
            raise refusal
    return table_logs.from_table(table, request)


def _from_json(source: Source, request: LogRequest) -> Log:
    """Console output may start with JSON, or be wrapped in it, as by Docker or a notebook."""
    refusal: InputError | None
    try:
        return from_json(source, request)
    except NoSuchColumn as error:
        refusal = error.with_traceback(None)
    except MixedWithText:
        refusal = reader.no_norms_error(source, request)
    if found := reader.from_console(source, request):
        return found
    raise refusal or InputError(f"{source.name} starts as JSON, but other text follows; remove it")


def _from_object(data: Any, request: LogRequest, name: str = "the array") -> Log:
    if fields := getattr(getattr(data, "dtype", None), "names", None):
        data = {field: data[field] for field in fields}
    if isinstance(data, Mapping) and list(data) == ["arr_0"]:  # as numpy.savez names one array
        data = data["arr_0"]
    first = data[0] if isinstance(data, list | tuple) and data else data
    if isinstance(first, Mapping):
        return from_records(data, request, name.replace("the array", "the data"))
    return from_array(data, request, name)


_READERS = {  # by Source.form
    "npy": lambda source, request: _from_object(load_npy(source), request, source.name),
    "npz": lambda source, request: _from_object(load_npz(source), request, source.name),
    "parquet": from_parquet,
    "sqlite": mlflow_stores.from_store,
    "events": lambda source, request: from_runs(source.name, {"": [source]}, request),
    "json": _from_json,
    "table": _from_text,
}


def _from_file(path: str | os.PathLike[str], request: LogRequest) -> Log:
    source = Source.of(path, request.column or "")
    return replace(_READERS[source.form](source, request), name=source.name)


def _files(folder: Path) -> Iterator[Path]:
    """The plain files in and under a folder. Links to folders are not followed."""
    seen = 0
    for parent, folders, names in os.walk(folder):
        seen += len(folders) + len(names)
        if seen > file_limits.MAX_FILES:
            limit = f"{file_limits.MAX_FILES:,} files"
            raise file_limits.over_limit(str(folder), limit, "give the folder of one run")
        yield from filter(os.path.isfile, (Path(parent, name) for name in names))


def _from_folder(folder: Path, request: LogRequest) -> Log:
    """TensorBoard's runs, or else MLflow's store, or else MLflow's metric files."""
    store = folder / mlflow_stores.FILE_NAME
    try:
        files = sorted(_files(folder))
    except InputError:
        if not store.is_file():
            raise
        files = []
    runs: dict[str, list[Source]] = {}
    for path in files:
        if "tfevents" in path.name and not path.name.startswith("."):
            run = path.parent.relative_to(folder).as_posix()
            runs.setdefault(run, []).append(Source.of(path))
    if runs:
        found = from_runs(str(folder), runs, request)
        if store.is_file():
            return found.with_note(f"The event files were read. For MLflow's runs, give {store}.")
        return found
    if store.is_file():
        return _from_file(store, request)
    if metrics := mlflow_stores.metric_files(folder, files):
        name = list(metrics)[pick(str(folder), list(metrics), request.column, "metric")]
        return replace(_from_file(metrics[name], replace(request, column=None)), column=name)
    raise InputError(
        f"{folder} is a folder with no TensorBoard event files, {store.name} or MLflow metrics; "
        "give the log file"
    )


def _from_anything(data: Data, request: LogRequest) -> Log:
    if library_of(data):
        return from_frame(data, request)
    if not isinstance(data, str | os.PathLike):
        return _from_object(data, request)
    data = data.removeprefix("sqlite:///") if isinstance(data, str) else data  # a tracking URI
    if data != "-" and os.path.isdir(folder := os.path.expanduser(data)):
        return _from_folder(Path(folder), request)
    return _from_file(data, request)


def _are_whole(steps: Array) -> bool:
    return steps.dtype.kind != "f" or bool(
        np.all((np.abs(steps) < 2**53) & (steps == steps.round()))
    )


def _finite_rows(log: Log) -> Log:
    values = log.values
    finite: Array = np.isfinite(values)
    if values.ndim > 1:
        finite = np.asarray(finite.all(axis=1))
    if not finite.any() or not values.size:
        raise InputError(f"{log.name} has no finite value in its {len(values):,} rows")
    if values.ndim == 1 and (negative := finite & (values < 0)).any():
        index = int(negative.argmax())
        raise InputError(
            f"{log.place(index)}: the norm {values[index]:g} is negative; mend it, choose another "
            "column, or give vectors for signed gradients"
        )
    kept = log if finite.all() else log.rows(finite)
    if max(kept.values.max(), -kept.values.min()) > LARGEST:
        raise InputError(f"{log.name} has values above {LARGEST:g}; rescale them")
    return replace(
        kept,
        place="index {}".format,  # frees the line numbers, which are no longer needed
        steps=kept.steps if kept.steps is not None and _are_whole(kept.steps) else None,
        epochs=kept.epochs if kept.epochs is not None and np.isfinite(kept.epochs).all() else None,
        non_finite=len(values) - len(kept.values) - log.missing,
    )


def read_log(data: Data, column: str | int | None, vectors: bool, decimal: str | None) -> Log:
    """The finite rows, with each step once, and with warnings of what they may hide."""
    decimal = decimal and match_choice("decimal mark", decimal, ".,")
    log = _from_anything(
        data, LogRequest(None if column is None else str(column), vectors, decimal)
    )
    if vectors and log.values.ndim == 1:
        log = replace(log, values=log.values[:, None])
    log = _finite_rows(plausibility.converted(log))  # the same name frees the reader's arrays
    log = repeated_steps.deduplicated(averaged_values.with_average_warning(log))
    return plausibility.checked(log, named=column is not None)
