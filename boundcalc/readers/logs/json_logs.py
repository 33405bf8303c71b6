"""JSON and JSON Lines logs, such as a trainer_state.json, and such objects in memory."""

from __future__ import annotations

import functools
import itertools
import json
import re
from array import array
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.typedefs import Array
from boundcalc.readers import file_limits
from boundcalc.readers.cells import as_float, too_large
from boundcalc.readers.columns import is_unnamed, last_part, looks_like_norm, might_be_chosen
from boundcalc.readers.logs import named_columns
from boundcalc.readers.logs.array_logs import from_objects
from boundcalc.readers.logs.log import Log, LogRequest
from boundcalc.readers.sources import COMMENT_MARKS, Source

_HISTORIES = ("log_history", "history", "data", "records", "logs")
_PADDING = "\ufeff\x1a \t\n"
_OPENS_RECORD = re.compile(r'\{\s*("|\}|$)|\[\s*([-\d.eE+]+\s*(,|\]$)|[\[\]{]|NaN|null|-?Inf)')


class MixedWithText(Exception):
    """The file starts as JSON, and goes on as console output."""


def _parsed(source: Source, text: str, line: int) -> object:
    """``text`` starts on this line of the file."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data":
            raise MixedWithText from None
        line, cause = line + error.lineno - 1, error.msg
    except RecursionError:
        cause = "too deeply nested"
    except ValueError:  # Python converts no integer of some thousand digits
        longest = max(re.finditer(r"\d{600,}", text), key=lambda match: len(match[0]))
        line += text.count("\n", 0, longest.start())
        raise too_large(f"{source.name}, line {line}", longest[0]) from None
    raise InputError(f"{source.name}, line {line}: not valid JSON ({cause}); mend or remove it")


def _is_content(line: str) -> bool:
    text = line.lstrip(_PADDING)
    return bool(text) and not text.startswith(COMMENT_MARKS)


def _lines(source: Source, warnings: list[str]) -> Iterator[tuple[int, object]]:
    source.check_lines()
    with source.text() as text:
        for number, line in enumerate(text, 1):
            if not _is_content(line):
                continue
            content = line.strip(_PADDING)
            try:
                yield number, _parsed(source, content, number)
            except InputError:
                if not _OPENS_RECORD.match(content):
                    raise MixedWithText from None
                if line.endswith("\n") or content.endswith(("}", "]")):
                    raise
                warnings.append("The last line is cut off, and was left out.")


def _is_json_lines(source: Source) -> bool:
    """Whether a whole value on the first line has more after it."""
    if source.extent.longest_line > file_limits.MAX_LINE_BYTES:
        return False
    with source.text() as text:
        first = [line.strip(_PADDING) for line in itertools.islice(filter(_is_content, text), 2)]
    if len(first) < 2:
        return False
    opened, closed = (sum(map(first[0].count, brackets)) for brackets in ("[{", "]}"))
    return opened == closed or (first[0].endswith("}") and first[1].startswith("{"))


def _whole_text(source: Source) -> str:
    """The file with its leading comments blanked, if it is small enough to parse at once."""
    fix = "write it as JSON Lines, with a record on each line"
    if source.extent.size > file_limits.MAX_JSON_BYTES:
        limit = file_limits.megabytes(file_limits.MAX_JSON_BYTES)
        raise file_limits.over_limit(source.name, f"{limit} for one JSON value", fix)
    with source.text() as stream:
        blanks = 0
        while (first := stream.readline()) and not _is_content(first):
            blanks += 1
        text = "\n" * blanks + first.lstrip(_PADDING) + stream.read()
    if sum(map(text.count, ",[{")) > file_limits.MAX_JSON_ITEMS:
        limit = f"{file_limits.MAX_JSON_ITEMS:,} items in one JSON value"
        raise file_limits.over_limit(source.name, limit, fix)
    return text.rstrip(_PADDING + "`")


def _as_lists(data: Any, depth: int = 4) -> Any:
    """With a list for each array, and for each mapping from row numbers, as pandas writes one."""
    if hasattr(data, "tolist") or hasattr(data, "to_list"):
        return data.tolist() if hasattr(data, "tolist") else data.to_list()
    if not isinstance(data, Mapping) or not depth:
        return list(data) if isinstance(data, tuple) else data
    found = {str(key): _as_lists(value, depth - 1) for key, value in data.items()}
    return list(found.values()) if found and all(map(str.isdecimal, found)) else found


def _records(data: object) -> Iterable[object]:
    if not isinstance(data := _as_lists(data), dict):
        return data if isinstance(data, list) else [data]
    lists = {key: value for key, value in _flat(data) if isinstance(value, list)}
    if {"columns", "data"} <= lists.keys():  # pandas' orient="split"
        rows: Iterable[Any] = (row for row in lists["data"] if isinstance(row, list))
        return (dict(zip(map(str, lists["columns"]), row, strict=False)) for row in rows)
    nested = [] if any(map(looks_like_norm, lists)) else list(lists)
    for key in (*_HISTORIES, *(key for key in nested if last_part(key) in _HISTORIES)):
        if key in lists:
            return lists[key]
    return _rows_of(lists) if lists else [data]


def _rows_of(lists: dict[str, list[object]]) -> Iterator[dict[str, object]]:
    """A record for each position in some lists, which may differ in length."""
    position = 0
    while lists := {key: items for key, items in lists.items() if position < len(items)}:
        yield {key: items[position] for key, items in lists.items()}
        position += 1


def _flat(record: object, prefix: str = "") -> Iterator[tuple[str, object]]:
    if not isinstance(record, dict) or len(prefix) > file_limits.MAX_NAME_LENGTH:
        yield prefix[:-1], record
        return
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}/")
        else:
            yield f"{prefix}{key}", value


class _Fields:
    """Every field's name, and the values of those that might be needed."""

    def __init__(self, source: str, wanted: str | None):
        self._source, self._wanted = source, wanted
        self.numbers = array("q")  # each record's line, or its place in a list
        self.columns: dict[str, tuple[array[int], list[object]] | None] = {}

    def add(self, number: int, record: object) -> None:
        for name, value in _flat(record):
            if name not in self.columns:
                needed = might_be_chosen(name, self._wanted) or is_unnamed(name)
                needed = needed or named_columns.is_context(name)
                self.columns[name] = (array("q"), []) if needed or not self.columns else None
                file_limits.check_names(self._source, len(self.columns))
            if kept := self.columns[name]:
                kept[0].append(len(self.numbers))
                kept[1].append(value)
        self.numbers.append(number)

    def column(self, name: str) -> list[object]:
        """A field's value in each record, which is ``None`` where it is absent."""
        if (kept := self.columns[name]) is None:
            raise InputError(f"{self._source} has named fields; give column as {name!r}")
        values: list[object] = [None] * len(self.numbers)
        for row, value in zip(*kept, strict=True):
            values[row] = value
        return values


def _place_in_document(text: str, name: str, values: list[object], index: int) -> str:
    """The line of a record's field, if each mention of its name in the text is one."""
    keys = list(re.finditer(re.escape(json.dumps(name)) + r"\s*:", text))
    present = [row for row, value in enumerate(values) if value is not None]
    if len(keys) != len(present):
        return f"entry {index + 1}"
    line = text.count("\n", 0, keys[present.index(index)].start()) + 1
    return f"line {line}"


def _from_entries(
    source: str, entries: Iterable[tuple[int, object]], request: LogRequest, text: str | None
) -> Log:
    """``text`` is the whole document. It is ``None`` where the entries' numbers are lines."""
    fields = _Fields(source, request.column)
    for number, record in entries:
        fields.add(number, record)
    names = list(fields.columns)

    def cells(index: int) -> list[object]:
        return fields.column(names[index])

    def numbers(index: int) -> Array | None:
        kept = fields.columns[names[index]]
        return np.array(list(map(as_float, cells(index)))) if kept else None

    def norms(name: str, options: LogRequest, rows: Array | None) -> Log:
        values = fields.column(name)

        def place(index: int) -> str:
            row = index if rows is None else rows[index]
            if text is not None:
                return f"{source}, {_place_in_document(text, name, values, row)}"
            return f"{source}, line {fields.numbers[row]}"

        wanted = values if rows is None else [values[row] for row in rows]
        return from_objects(source, wanted, place, options)

    if names == [""]:
        return norms("", request, None)
    chosen = named_columns.select(source, names, request.column, cells)
    read = functools.partial(norms, names[chosen.position], replace(request, column=None))
    return named_columns.from_columns(chosen, read, numbers, cells)


def from_records(data: object, request: LogRequest, name: str = "the data") -> Log:
    """A dict of lists, or a list of dicts."""
    return _from_entries(name, enumerate(_records(data)), request, "")


def from_json(source: Source, request: LogRequest) -> Log:
    text, warnings = None if _is_json_lines(source) else _whole_text(source), list[str]()
    if text:
        entries = enumerate(_records(_parsed(source, text, 1)))
        return _from_entries(source.name, entries, request, text)
    found = _from_entries(source.name, _lines(source, warnings), request, None)
    return replace(found, warnings=found.warnings + warnings)
