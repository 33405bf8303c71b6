"""The metrics in MLflow's SQLite store. Nothing is written to it, or beside it."""

from __future__ import annotations

import os
import shutil
import sqlite3
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.readers import columns, file_limits
from boundcalc.readers.cells import places
from boundcalc.readers.logs import trackers
from boundcalc.readers.logs.log import Log, LogRequest
from boundcalc.readers.sources import Source

FILE_NAME = "mlflow.db"
_SHORT_ID = 8
_COPY_ATTEMPTS = 5
_TABLES = "SELECT name FROM sqlite_master WHERE type = 'table'"
_SERIES = """
    SELECT run_uuid, name, key, lifecycle_stage = 'deleted'
    FROM (SELECT DISTINCT run_uuid, key FROM metrics) JOIN runs USING (run_uuid)
    ORDER BY start_time, run_uuid, key"""
_OF_SERIES = "FROM metrics WHERE run_uuid = ? AND key = ?"
_ROW = np.dtype([("step", np.int64), ("value", float), ("is_nan", bool)])


def _connect(path: Path, options: str) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(f"{path.as_uri()}?{options}", uri=True))


def _copy(source: Source, path: Path, copy: Path) -> None:
    """The database and its journals, as they were at one moment."""
    for _ in range(_COPY_ATTEMPTS):
        before = path.stat().st_mtime_ns
        with source.binary() as stream, open(copy, "wb") as target:
            shutil.copyfileobj(stream, target)
            for ending in ("-wal", "-journal"):
                try:
                    shutil.copyfile(f"{path}{ending}", f"{copy}{ending}")
                except FileNotFoundError:
                    Path(f"{copy}{ending}").unlink(missing_ok=True)
        if path.stat().st_mtime_ns == before:
            return
    raise InputError(f"{source.name} keeps changing while it is read; try again")


def _options_in_place(source: Source, path: Path) -> str | None:
    """How to open the file itself, unless SQLite would have to write in order to read it."""
    if source.gzipped:
        return None
    if source.head[18:19] == b"\x02":  # write-ahead mode, where even a reader creates files
        return None if os.path.exists(f"{path}-wal") else "immutable=1"
    try:
        with _connect(path, "mode=ro") as database:
            database.execute(_TABLES).fetchall()
    except sqlite3.OperationalError:
        if os.path.exists(f"{path}-journal"):  # a crash left a change to be undone
            return None
        raise
    return "mode=ro"


@contextmanager
def _opened(source: Source) -> Iterator[sqlite3.Connection]:
    path = Path(source.path).resolve()
    if options := _options_in_place(source, path):
        with _connect(path, options) as database:
            yield database
        return
    with tempfile.TemporaryDirectory(prefix="boundcalc-") as folder:
        _copy(source, path, copy := Path(folder, FILE_NAME))
        with _connect(copy, "mode=rw") as database:
            yield database


def _named(series: list[tuple[str, str, str]]) -> list[str]:
    """With several runs, a metric is named "run - key". Runs with one name show their IDs."""
    runs = {run: name or run for run, name, _ in series}
    uses = Counter(runs.values())
    for run, name in runs.items():
        runs[run] = name if uses[name] == 1 else f"{name} ({run[:_SHORT_ID]})"
    return [f"{runs[run]} - {key}" if len(runs) > 1 else key for run, _, key in series]


def _chosen(
    store: str, series: list[tuple[str, str, str]], wanted: str | None
) -> tuple[str, str, str, list[str]]:
    """A run, a key, their name, and any warning. A run may also be given by its ID."""
    if wanted and wanted not in {key for _, _, key in series}:
        by_id = [each for each in series if each[0].startswith(wanted) and len(wanted) >= _SHORT_ID]
        alone = len({run for run, _, _ in series}) == 1 and wanted == series[0][1]
        if by_id or alone:
            series, wanted = by_id or series, None
    names = _named(series)
    run, _, key = series[found := columns.pick(store, names, wanted, "metric")]
    return run, key, names[found], trackers.lone_name_warnings(names, wanted)


def _read(database: sqlite3.Connection, store: str, wanted: str | None) -> Log:
    if not {"runs", "metrics"} <= {name for (name,) in database.execute(_TABLES)}:
        raise InputError(f"{store} is an SQLite database, but not MLflow's; save the norms as CSV")
    every = database.execute(_SERIES).fetchall()
    series = [(run, name, key) for run, name, key, deleted in every if not deleted]
    deleted_runs = len({run for run, _, _, deleted in every if deleted})
    notes = [f"Deleted runs were left out: {deleted_runs:,}."] if deleted_runs else []
    if not series:
        raise InputError(" ".join([f"{store} has no metrics.", *notes]))
    try:
        run, key, name, warnings = _chosen(store, series, wanted)
    except columns.NoSuchColumn as error:
        raise InputError(". ".join([str(error), *notes])) from None
    (count,) = database.execute(f"SELECT count(*) {_OF_SERIES}", (run, key)).fetchone()
    if count > file_limits.MAX_ROWS:
        raise file_limits.over_limit(store, f"{file_limits.MAX_ROWS:,} rows")
    query = f"SELECT step, value, is_nan {_OF_SERIES} ORDER BY timestamp, step, rowid"
    rows = np.fromiter(database.execute(query, (run, key)), _ROW)
    # MLflow stores NaN as a flagged 0, and an infinity as the largest float
    finite = ~rows["is_nan"] & (np.abs(rows["value"]) < sys.float_info.max)
    values, steps = np.where(finite, rows["value"], np.nan), rows["step"]
    place = places(store, "step", steps)
    return Log(values, place, store, name, steps, warnings=warnings, notes=notes)


def from_store(source: Source, request: LogRequest) -> Log:
    try:
        with _opened(source) as database:
            return _read(database, source.name, request.column)
    except (sqlite3.Error, OSError) as error:
        raise InputError(f"cannot read {source.name} as MLflow's store: {error}") from None


def metric_files(folder: Path, files: list[Path]) -> dict[str, Path]:
    """By name, the metrics of MLflow's file store, or of an experiment or a run in it."""
    series, paths = [], []
    for path in files:
        parts = (folder.name, *path.relative_to(folder).parts)
        if "metrics" in parts[:-1] and ".trash" not in parts:
            key = parts[parts.index("metrics") + 1 :]
            run = path.parents[len(key)]
            tag = run / "tags" / "mlflow.runName"
            name = tag.read_text(errors="replace").strip() if tag.is_file() else ""
            series.append((run.name, name, "/".join(key)))
            paths.append(path)
    return dict(zip(_named(series), paths, strict=True))
