"""Delimited text: finding its delimiter and header, and reading some of its columns."""

from __future__ import annotations

import csv
import itertools
import re
import sys
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from boundcalc.base.errors import InputError
from boundcalc.base.typedefs import Array
from boundcalc.readers import file_limits
from boundcalc.readers.cells import NumberColumn, Place, is_missing, is_number, places
from boundcalc.readers.columns import might_be_chosen
from boundcalc.readers.sources import Source

_SAMPLE_LINES = 200
_SAMPLE_SIZE = 400_000  # characters, past which three lines are enough
_BATCH = 512  # cells; small batches are freed before the garbage collector scans them
_DELIMITERS = ("\t", ";", ",", "|")
_COMMENTS = ("# ", "##", "//", "```")
_SUMMARY = re.compile(r"\W*(grand |sub)?(totals?|sum|mean|average)\W*", re.IGNORECASE)


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row, with the line on which it ends. A ``csv.Error`` gains its line as an argument."""
    lines = (line.strip() if delimiter == " " or line.isspace() else line for line in lines)
    if delimiter == " ":  # a comment's mark would be a cell of its own
        lines = ("" if line.startswith(_COMMENTS) else line for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, row
    except csv.Error as error:
        raise csv.Error(error, reader.line_num) from None


def _is_content(row: Sequence[str]) -> bool:
    filled = bool("".join(row).strip()) or row == [""]
    is_rule = len(row) > 1 and "---" in row[1] and not "".join(row).strip("-: ")  # of Markdown
    return filled and not is_rule and not row[0].startswith(_COMMENTS)


class _Guess(NamedTuple):
    delimiter: str
    header: list[str] | None
    start: int  # lines before the first row of data
    width: int
    rows: list[list[str]]


def _names_norms(row: Sequence[str]) -> bool:
    return any(might_be_chosen(cell, None) for cell in row)


def _numbers_its_columns(row: Sequence[str], below: Sequence[str]) -> bool:
    """Whether a row is the header 0, 1, ... that pandas writes for columns without names."""
    cells = [cell.strip() for cell in row if cell.strip()]
    if not cells or cells != list(map(str, range(len(cells)))):
        return False
    fractions = below and not any(cell.strip().isdecimal() for cell in below)
    return len(cells) > 2 or not row[0].strip() or len(below) > len(row) or bool(fractions)


def _header_in_comment(lines: Sequence[str], delimiter: str, width: int) -> list[str] | None:
    """The names that numpy.savetxt writes in its last comment."""
    comment = next((line for line in reversed(lines) if line.startswith("#")), "").lstrip("# ")
    for names in (comment.split(delimiter), comment.replace(",", " ").split()):
        delimited = delimiter != " " and delimiter in comment
        if len(names) == width > 1 and (delimited or _names_norms(names) or width > 2):
            return names
    return None


def _guess(lines: Sequence[str], delimiter: str) -> _Guess:
    """The header is the widest row of words that no row of numbers precedes."""
    try:
        rows = [(line, row) for line, row in _rows(lines, delimiter) if _is_content(row)]
    except csv.Error:
        rows = []
    header, start, width = None, 0, 0
    for (line, row), (_, below) in itertools.zip_longest(
        rows, rows[1:], fillvalue=(0, list[str]())
    ):
        cells = [cell for cell in row if cell.strip()]
        numbers = sum(map(is_number, cells))
        if not header and _numbers_its_columns(row, below):
            numbers = 0
        if numbers and (numbers == len(cells) or len(cells) >= width > 1):
            break
        if numbers or all(map(is_missing, cells)):
            continue
        named = _names_norms(header or ()) and not _names_norms(cells)
        if len(cells) > width or (len(cells) == width and not named):
            header, start, width = row, line, len(cells)
    data = [row for line, row in rows if line > start]
    if header is None:
        widths = [sum(bool(cell.strip()) for cell in row) for row in data if row != [""]]
        width = min(widths, default=0)
        if rows and (header := _header_in_comment(lines[: rows[0][0] - 1], delimiter, width)):
            start = rows[0][0] - 1
    elif data and all(len(row) == len(header) + 1 and row[0].isdecimal() for row in data[1:]):
        labels = [row[0] for row in data[1:]]
        if delimiter == " " and len(set(labels)) == len(labels) > 0:  # an index with no heading
            header, width = ["", *header], width + 1
    elif len(header) == width + 1 and "" in (header[0], header[-1]):
        width += 1
    return _Guess(delimiter, header, start, width, data)


def _score(guess: _Guess) -> tuple[bool, bool, int]:
    """Ranks delimiters: are there numbers, are their rows as wide as the header, and how wide."""
    filled = [row for row in guess.rows if any(map(is_number, row))]
    size = len(guess.header) if guess.header else guess.width
    even = sum(len(row) >= size and not any(row[size:]) for row in filled) > len(filled) / 2
    return bool(filled), even and guess.width > 1, guess.width if even else 0


def _first_lines(source: Source) -> tuple[list[str], bool]:
    """A sample of lines, and whether it is the whole file."""
    lines: list[str] = []
    size = 0
    with source.text() as text:
        while line := text.readline(file_limits.MAX_LINE_BYTES):
            lines.append(line[:1_000_000])
            size += len(line)
            if len(lines) == _SAMPLE_LINES or (len(lines) >= 3 and size > _SAMPLE_SIZE):
                return lines, False
    return lines, True


def _numbers_if_any(column: NumberColumn) -> Array | None:
    try:
        return column.finish()[0]
    except InputError:
        return None


@dataclass(frozen=True)
class Table:
    """Without a header, the columns are named 1, 2 and so on."""

    source: Source
    delimiter: str
    names: list[str]
    headed: bool
    start: int
    decimal: str | None
    sample: list[list[str]]  # its first rows
    ragged: bool = False  # whether a row may have further cells, which are ignored

    @classmethod
    def of(cls, source: Source, decimal: str | None = None) -> Table:
        lines, whole_file = _first_lines(source)
        best = max((_guess(lines, each) for each in _DELIMITERS), key=_score)
        if not _score(best)[0] and (spaced := _guess(lines, " ")).width > 1:
            starts_with_numbers = all(all(map(is_number, row[:3])) for row in spaced.rows)
            best = spaced if _score(spaced)[1] or starts_with_numbers else best
        if whole_file and not _score(best)[0]:
            raise InputError(f"{source.name} has no row of numbers; is it the right file?")
        if best.delimiter == "," and not best.header and all(len(row) <= 2 for row in best.rows):
            pairs = [row for row in best.rows if len(row) == 2]
            whole = all(
                re.fullmatch(r"-?\d+,\d+([eE][-+]?\d+)?", ",".join(row).strip()) for row in pairs
            )
            if whole and (decimal == "," or any(re.match(r"0\d", row[1]) for row in pairs)):
                best = _guess(lines, "\t")
            elif whole and pairs and decimal is None:
                raise InputError(
                    f"{source.name}: {','.join(pairs[0])!r} could be one number or two columns; "
                    "give decimal as ',' or '.'"
                )
        names = [name.strip().lstrip("\ufeff") for name in best.header or ()]
        filled = (i + 1 for row in (names, *best.rows) for i, cell in enumerate(row) if cell)
        names = names[: max(filled, default=0)]
        headed, numbered = bool(names), [str(k + 1) for k in range(max(best.width, 1))]
        return cls(
            source, best.delimiter, names or numbered, headed, best.start, decimal, best.rows
        )

    def _error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.source.name}, line {line}: {cause}")

    def _numbered_rows(self) -> Iterator[tuple[int, list[str]]]:
        with self.source.text() as text:
            try:
                yield from _rows(itertools.islice(text, self.start, None), self.delimiter)
            except csv.Error as error:
                raise self._error(self.start + error.args[1], error.args[0]) from None

    def _content(self, needed: int, notes: list[str]) -> Iterator[tuple[int, list[str]]]:
        """Each row with its line, padded to the number of cells needed."""
        width = len(self.names)
        for line, row in self._numbered_rows():
            line += self.start
            if not row or not row[0][:1].isdigit():  # most rows start with a digit
                if not _is_content(row) or [c.strip("\ufeff ") for c in row[:width]] == self.names:
                    continue
                if width > 1 and _SUMMARY.fullmatch(row[0]):
                    notes.append(f"Line {line} is a summary row ({row[0]!r}) and was left out.")
                    continue
            if len(row) != width:
                if not self.ragged and "".join(row[width:]).strip():
                    cause = f"{len(row)} cells, where the table has {width}"
                    raise self._error(line, f"{cause}; quote any value with a {self.delimiter!r}")
                row += [""] * (needed - len(row))
            yield line, row

    def read(
        self,
        numeric: Sequence[int],
        textual: Sequence[int] = (),
        extras: Sequence[int | None] = (),
        only: Iterable[bool] | None = None,
    ) -> TableCells:
        """Columns of numbers, columns of text, and extras that are read if they hold numbers.

        ``only`` says of each row whether it is wanted.
        """
        lines, notes = array("q"), list[str]()
        place = places(self.source.name, "line", lines)
        default_mark = "," if self.delimiter == ";" else None
        columns = [NumberColumn(place, self.decimal, default_mark) for _ in numeric]
        texts: list[list[str]] = [[] for _ in textual]
        others = {
            i: NumberColumn(place, self.decimal, default_mark) for i in extras if i is not None
        }
        rows = self._content(1 + max([0, *numeric, *textual, *others]), notes)
        rows = rows if only is None else itertools.compress(rows, only)
        while batch := list(itertools.islice(rows, max(_BATCH // len(self.names), 16))):
            lines.extend(line for line, _ in batch)
            for column, index in zip(columns, numeric, strict=True):
                if cut := next((line for line, row in batch if "\n" in row[index].strip()), None):
                    raise InputError(f"{self.source.name}: a quote is left open before line {cut}")
                column.add([row[index] for _, row in batch])
            for kept, index in zip(texts, textual, strict=True):
                kept += (sys.intern(row[index].strip()) for _, row in batch)
            for index, column in list(others.items()):
                try:
                    column.add([row[index] for _, row in batch])
                except InputError:
                    del others[index]  # an extra that is not numeric is dropped
        numbers = [column.finish() for column in columns]
        found = [_numbers_if_any(others[i]) if i in others else None for i in extras]
        return TableCells(numbers, texts, found, place, notes)


class TableCells(NamedTuple):
    """Each numeric column as its values and its gaps. ``place`` locates a row."""

    numbers: list[tuple[Array, Array]]
    texts: list[list[str]]
    extras: list[Array | None]
    place: Place
    notes: list[str]
