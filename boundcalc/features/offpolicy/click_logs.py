"""Click logs in the Open Bandit format, read from files or generated."""

from __future__ import annotations

import unicodedata
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import islice
from os import PathLike

import numpy as np

from boundcalc.base.errors import InputError, import_extra
from boundcalc.base.typedefs import Array
from boundcalc.readers.columns import name_key
from boundcalc.readers.logs.frame_logs import read_parquet
from boundcalc.readers.sources import Source
from boundcalc.readers.tables import Table

File = str | PathLike[str]

FEATURE = "item_feature_1"
MAX_CELLS = 100_000
_COLUMNS = {
    "item_id": np.int32,
    "position": np.int16,
    "click": np.int8,
    "propensity_score": np.float64,
}
_RULES = {
    "item_id": ("a whole number from 0", lambda x: _is_integer_below(2**31, x)),
    "position": ("a whole number from 0 to 9999", lambda x: _is_integer_below(10**4, x)),
    "click": ("0 or 1", lambda x: _is_integer_below(2, x)),
    "propensity_score": ("a probability above 0", lambda x: (x > 1e-100) & (x <= 1)),
}
_BLOCK_BYTES = 2**23
_THREADS = 2


@dataclass(frozen=True, eq=False)
class Clicks:
    """A row per impression. ``weights`` is ``None`` for a log of the target policy itself."""

    cells: Array
    clicks: Array
    weights: Array | None


@dataclass(frozen=True, eq=False)
class Logs:
    source: Clicks
    target: Clicks | None
    cells: int
    generated: bool = False


def _is_integer_below(limit: int, values: Array) -> Array:
    return (values >= 0) & (values < limit) & (values == np.floor(values))


def _column_indices(source: Source, names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    keys = list(map(name_key, names))
    for name in wanted:
        if keys.count(name_key(name)) != 1:
            raise InputError(
                f"{source.name} needs exactly one column {name!r}; its columns start "
                f"{', '.join(map(repr, names[:8]))}"
            )
    return [keys.index(name_key(name)) for name in wanted]


def _blocks(source: Source, start: int) -> Iterator[bytes]:
    """Whole lines, a few megabytes at a time, so that the file is never in memory at once."""
    with source.binary() as stream:
        for _ in range(start):
            stream.readline()
        while block := stream.read(_BLOCK_BYTES):
            yield block + stream.readline()


def _in_threads(
    work: Callable[[bytes], list[Array]], blocks: Iterator[bytes]
) -> Iterator[list[Array]]:
    """``map`` that reads ahead by only a few blocks."""
    with ThreadPoolExecutor(_THREADS) as pool:
        pending = deque(pool.submit(work, block) for block in islice(blocks, _THREADS))
        while pending:
            pending.extend(pool.submit(work, block) for block in islice(blocks, 1))
            yield pending.popleft().result()


def _read_with_polars(table: Table, wanted: Sequence[str]) -> list[Array] | None:
    """The columns by polars, or ``None`` where the slower reader must take over or name a fault."""
    polars, source = import_extra("polars", "data"), table.source
    plain_lines = source.encoding.startswith("utf-8") and b"\n" in source.head
    if table.delimiter == " " or not plain_lines:
        return None
    indices = dict(zip(wanted, _column_indices(source, table.names, wanted), strict=True))
    schema = {str(k): polars.String for k in range(len(table.names))}
    for name, index in indices.items():
        schema[str(index)] = polars.Float64 if _COLUMNS[name] is np.float64 else polars.Int32

    def parse(block: bytes) -> list[Array]:
        frame = polars.read_csv(
            block,
            has_header=False,
            separator=table.delimiter,
            schema=schema,
            columns=sorted(indices.values()),
        )
        columns = {name: frame[str(index)].to_numpy() for name, index in indices.items()}
        if not all(_RULES[name][1](values).all() for name, values in columns.items()):
            raise ValueError
        return [values.astype(_COLUMNS[name]) for name, values in columns.items()]

    try:
        parts = list(_in_threads(parse, _blocks(source, table.start)))
    except (polars.exceptions.PolarsError, ValueError):
        return None
    return [np.concatenate(column) for column in zip(*parts, strict=True)] or None


def _read_columns(
    path: File, wanted: Sequence[str], label: str | None = None
) -> tuple[list[Array], list[str], str]:
    """The wanted numeric columns, checked; the text column ``label``; and the file's name."""
    source, every = Source.of(path), [*wanted, *filter(None, [label])]
    if source.form == "parquet":
        frame = read_parquet(
            source, lambda names: [names[i] for i in _column_indices(source, names, every)]
        )
        series = [frame[:, i] for i in _column_indices(source, frame.columns, every)]
        columns = [each.cast(float, strict=False).to_numpy() for each in series[: len(wanted)]]
        labels = ["" if each is None else str(each) for each in series[-1]] if label else []
        place = lambda index: f"{source.name}, row {index + 1}"  # noqa: E731
    elif source.form == "table":
        table = Table.of(source)
        if not label and (found := _read_with_polars(table, wanted)):
            return found, [], source.name
        indices = _column_indices(source, table.names, every)
        cells = table.read(indices[: len(wanted)], indices[len(wanted) :])
        columns, place = [values for values, _ in cells.numbers], cells.place
        labels = cells.texts[0] if label else []
    else:
        raise InputError(f"{source.name} is {source.form}, not a table; give CSV or Parquet")
    if not columns[0].size:
        raise InputError(f"{source.name} has no rows")
    for name, values in zip(wanted, columns, strict=True):
        rule, test = _RULES[name]
        if not (valid := test(values)).all():
            value = values[valid.argmin()]
            shown = "missing or NaN" if np.isnan(value) else f"{value:g}"
            raise InputError(f"{place(int(valid.argmin()))}: {name} is {shown}, but must be {rule}")
    if "" in labels:
        raise InputError(f"{place(labels.index(''))}: {label} is missing")
    typed = [values.astype(_COLUMNS[name]) for name, values in zip(wanted, columns, strict=True)]
    return typed, labels, source.name


def _categories(name: str, items: Array, ids: Array, categories: Array) -> Array:
    """Each impression's category. ``ids`` is sorted."""
    consecutive = ids[-1] == ids.size - 1
    rows = items if consecutive else np.searchsorted(ids, items)
    if rows.max() >= ids.size or not (consecutive or np.array_equal(ids[rows], items)):
        raise InputError(
            f"{name} shows item {np.setdiff1d(items, ids)[0]}, which the item file lacks"
        )
    return categories[rows]


def _joined(logs: dict[str, tuple[list[Array], str]], ids: Array, labels: Sequence[str]) -> Logs:
    """The target policy is uniform over the items; a cell is a category at a position."""
    order = np.argsort(ids)
    normalised = np.array([unicodedata.normalize("NFKC", label).casefold() for label in labels])
    names, categories = np.unique(normalised[order], return_inverse=True)
    seen = np.zeros(10**4, bool)
    for columns, _ in logs.values():
        seen[columns[1]] = True
    slots, width = (np.cumsum(seen) - 1).astype(np.int32), int(seen.sum())
    if names.size * width > MAX_CELLS:
        raise InputError(
            f"there are {names.size * width:,} cells; choose a feature with at most {MAX_CELLS:,}"
        )
    found = {}
    for role, ((items, positions, clicks, *propensity), name) in logs.items():
        cells = _categories(name, items, ids[order], (categories * width).astype(np.int32))
        cells += slots[positions]
        weights = np.divide(1 / ids.size, propensity[0], propensity[0]) if propensity else None
        found[role] = Clicks(cells, clicks, weights)
    return Logs(found["source"], found.get("target"), names.size * width)


def load(source: File, items: File, target: File | None = None, feature: str = FEATURE) -> Logs:
    (ids,), labels, name = _read_columns(items, ["item_id"], feature)
    distinct, counts = np.unique(ids, return_counts=True)
    if counts.max() > 1:
        raise InputError(
            f"{name} lists item {distinct[counts.argmax()]} twice; is it the item file?"
        )
    logs = {"source": _read_columns(source, list(_COLUMNS))[::2]}
    if target is not None:
        logs["target"] = _read_columns(target, list(_COLUMNS)[:3])[::2]
    return _joined(logs, ids, labels)


def generated_columns(rows: int, rng: np.random.Generator, *, uniform: bool = False) -> list[Array]:
    """A log of 80 items in 12 categories, at 3 positions.

    Each visitor likes 8 of the items, and clicks those five times as often. The logging policy is
    Dirichlet, with concentration 8 on them and 1.2 on the rest, so the weights have tail index 2.2.
    It must know something of the clicks: otherwise dropping the weights would cost nothing, and a
    large step, which the projection cuts short, would beat every threshold.
    """
    liked_mass, other_mass = 8 * 8.0, 72 * 1.2
    total = liked_mass + other_mass
    items, positions = rng.integers(80, size=rows), rng.integers(1, 4, size=rows)
    liked = rng.random(rows) < (8 / 80 if uniform else liked_mass / total)
    rates = np.where(liked, 0.04, 0.008) * (1 + items % 12 / 2) / positions**0.5
    columns: list[Array] = [items, positions, (rng.random(rows) < rates).astype(np.int8)]
    if uniform:
        return columns
    concentration = np.where(liked, 8.0, 1.2)
    return [*columns, rng.beta(concentration + 1, total - concentration)]


def generate(rows: int = 1_000_000) -> Logs:
    rng = np.random.default_rng(0)
    logs = {
        role: (generated_columns(rows, rng, uniform=role == "target"), role)
        for role in ("source", "target")
    }
    categories = [str(item % 12) for item in range(80)]
    return replace(_joined(logs, np.arange(80), categories), generated=True)
