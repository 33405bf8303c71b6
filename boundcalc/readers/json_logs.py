"""JSON and JSON Lines logs, such as a Hugging Face trainer_state.json."""

from __future__ import annotations

import itertools
import json
import re
from collections.abc import Callable, Iterator

from boundcalc.base.errors import InputError
from boundcalc.readers.columns import might_be_chosen, pick
from boundcalc.readers.sources import Source

_HISTORIES = ("log_history", "history", "data", "records", "logs")


def _broken(source: Source, line: int, error: Exception) -> InputError:
    cause = getattr(error, "msg", "too deeply nested")
    return InputError(f"{source.name}, line {line}: not valid JSON ({cause}); mend or remove it")


def _lines(source: Source) -> Iterator[tuple[int, object]]:
    with source.text() as text:
        for number, line in enumerate(text, 1):
            if line := line.strip("\ufeff\x1a \t\n"):
                try:
                    yield number, json.loads(line)
                except (ValueError, RecursionError) as error:
                    raise _broken(source, number, error) from None


def _is_lines(source: Source) -> bool:
    """Whether a whole value on the first line has more after it."""
    with source.text() as text:
        first = list(itertools.islice(filter(str.strip, text), 2))
    try:
        return len(first) == 2 and json.loads(first[0]) is not None
    except (ValueError, RecursionError):
        return False


def _document(source: Source) -> tuple[str, list[object]]:
    with source.text() as stream:
        text = stream.read()
    try:
        data = json.loads(text.rstrip("\x1a"))
    except (ValueError, RecursionError) as error:
        raise _broken(source, getattr(error, "lineno", 1), error) from None
    if isinstance(data, list):
        return text, data
    for key in _HISTORIES:
        if isinstance(data.get(key), list):
            return text, data[key]
    if lists := {key: value for key, value in data.items() if isinstance(value, list)}:
        rows = itertools.zip_longest(*lists.values())
        return "", [dict(zip(lists, row, strict=True)) for row in rows]
    return text, [data]


def _flat(record: object, prefix: str = "") -> Iterator[tuple[str, object]]:
    if not isinstance(record, dict):
        yield prefix[:-1], record
        return
    for key, value in record.items():
        yield from _flat(value, f"{prefix}{key}/")


def read(source: Source, wanted: str | None) -> tuple[str, list[object], Callable[[int], str]]:
    """The column's name, its value in each record (``None`` if absent), and a record's place."""
    text, entries = "", _lines(source)
    if not (by_line := _is_lines(source)):
        text, listed = _document(source)
        entries = iter(enumerate(listed, 1))
    numbers: list[int] = []
    columns: dict[str, dict[int, object] | None] = {}
    for number, record in entries:
        for name, value in _flat(record):
            if name not in columns:
                columns[name] = {} if not columns or might_be_chosen(name, wanted) else None
            if (kept := columns[name]) is not None:
                kept[len(numbers)] = value
        numbers.append(number)
    name = "" if list(columns) == [""] else list(columns)[pick(source.name, list(columns), wanted)]
    if (values := columns[name]) is None:
        raise InputError(f"{source.name} has named fields; give column as {name!r}")

    def place(index: int) -> str:
        if by_line:
            return f"{source.name}, line {numbers[index]}"
        keys = list(re.finditer(re.escape(json.dumps(name)) + r"\s*:", text))
        if len(keys) != len(values):
            return f"{source.name}, entry {index + 1}"
        line = text.count("\n", 0, keys[list(values).index(index)].start()) + 1
        return f"{source.name}, line {line}"

    return name, [values.get(index) for index in range(len(numbers))], place
