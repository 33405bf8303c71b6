"""Text cells as numbers, in whichever way their column marks decimals and thousands."""

from __future__ import annotations

import math
import re
import unicodedata
from array import array
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.typedefs import Array

Place = Callable[[int], str]  # from a row's index to its position in the file, for a message

_MISSING = re.compile(r"|#?n/a|na|<na>|null|none|--?|\N{EN DASH}|\N{EM DASH}")
_NON_FINITE = re.compile(r"[-+]?(nan|inf|infinity|\N{INFINITY})")
_DIGITS = re.compile(r"[-+]?(?=[.,]?[0-9])[0-9.,]+(?<!,)(e[-+]?[0-9]+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(\{mark}[0-9]{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"(?<=[0-9])[\s'\N{RIGHT SINGLE QUOTATION MARK}](?=[0-9]{3}(?![0-9]))")
_TENSOR = re.compile(r"(?:tensor|np\.float\d+)\(([^,)]{1,40})(?:,.*)?\)")
_OTHER_MARK = {".": ",", ",": "."}


def places(name: str, unit: str, numbers: Sequence[int] | Array) -> Place:
    """``numbers`` has each row's line or step, and may still be growing."""
    return lambda index: f"{name}, {unit} {numbers[index]}"


def _normalised(cell: str) -> str:
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    text = text.strip().strip("'\"=\ufeff\u200b\x1a").strip().lower().replace("\N{MINUS SIGN}", "-")
    return wrapped[1] if (wrapped := _TENSOR.fullmatch(text)) else _SPACED.sub("", text)


def too_large(place: str, number: str) -> InputError:
    shown = number if len(number) <= 20 else f"{number[:12]}... of {len(number):,} digits"
    return InputError(f"{place}: the number {shown} is too large; mend or remove it")


def as_float(value: Any) -> float:
    """A step or an epoch, which is nan unless it is a plain number."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(_normalised(cell)))


def is_number(cell: str) -> bool:
    text = _normalised(cell)
    return bool(_DIGITS.fullmatch(text) or _NON_FINITE.fullmatch(text))


def _certain_mark(text: str) -> str | None:
    """The decimal mark, if this one number leaves no doubt about it."""
    marks = [each for each in text if each in _OTHER_MARK]
    if not marks or not _DIGITS.fullmatch(text):
        return None
    if _GROUPED[marks[-1]].fullmatch(text):
        return _OTHER_MARK[marks[-1]] if len(marks) > 1 else None
    return marks[-1]


def _parse(text: str, mark: str) -> float:
    head, _, tail = text.partition(mark)
    if _OTHER_MARK[mark] in head and not _GROUPED[_OTHER_MARK[mark]].fullmatch(head):
        raise ValueError(text)
    return float(head.replace(_OTHER_MARK[mark], "") + ("." + tail if tail else ""))


class NumberColumn:
    """Collects one column's cells, a batch at a time.

    ``mark`` is the user's decimal mark. ``default_mark`` applies if no cell settles what 1,234 is.
    """

    def __init__(self, place: Place, mark: str | None = None, default_mark: str | None = None):
        self._place, self._mark, self._default_mark = place, mark, default_mark
        self._values = array("d")
        self._deferred: dict[int, str] = {}  # by row: cells that wait for the decimal mark
        self._missing = array("q")
        self._first_with_point: tuple[int, str] | None = None
        self._point_is_decimal = False

    def add(self, cells: Sequence[str]) -> None:
        first = len(self._values)
        try:
            if self._mark == "," or "_" in "".join(cells):  # float() would accept 1_0
                raise ValueError
            values = np.array(list(map(float, cells)))
        except ValueError:
            values = np.array([self._parse_cell(*each) for each in enumerate(cells, first)])
        for index in map(int, np.flatnonzero(np.isinf(values))):
            if _DIGITS.fullmatch(text := _normalised(cells[index])):
                raise too_large(self._place(first + index), text)
        for index, cell in enumerate(cells, first):
            if self._point_is_decimal:
                break
            if "." in cell and index not in self._deferred:
                self._first_with_point = self._first_with_point or (index, cell)
                self._point_is_decimal = _certain_mark(_normalised(cell)) == "."
        self._values.frombytes(values.tobytes())

    def _parse_cell(self, index: int, cell: str) -> float:
        text = _normalised(cell) if cell else ""
        if not text or _MISSING.fullmatch(text):
            self._missing.append(index)
        elif _NON_FINITE.fullmatch(text):
            return float(text.replace("\N{INFINITY}", "inf"))
        elif not _DIGITS.fullmatch(text):
            raise self._unreadable(index, cell)
        elif "," in text or text.count(".") > 1 or self._mark == ",":
            self._deferred[index] = text
        else:
            return float(text)
        return math.nan

    def _unreadable(self, index: int, cell: str) -> InputError:
        return InputError(
            f"{self._place(index)}: {cell.strip()[:40]!r} is not a number; mend or remove it"
        )

    def _decimal_mark(self) -> str:
        marks = {_certain_mark(text) for text in self._deferred.values()} - {None}
        index, text = next(iter(self._deferred.items()))
        if "," in marks and (self._first_with_point or "." in marks):
            index, text = self._first_with_point or (index, text)
            raise InputError(
                f"{self._place(index)}: {text!r} is in a column that mixes decimal points and "
                "commas; use one kind, or give decimal"
            )
        if mark := "." if self._point_is_decimal else next(iter(marks), self._default_mark):
            return mark
        raise InputError(
            f"{self._place(index)}: the comma in {text!r} could mark decimals or thousands; "
            "give decimal as ',' or '.'"
        )

    def finish(self) -> tuple[Array, Array]:
        """The values, and a mask of the empty cells."""
        values = np.frombuffer(self._values)
        mark = self._mark or (self._decimal_mark() if self._deferred else ".")
        for index, text in self._deferred.items():
            try:
                values[index] = _parse(text, mark)
            except ValueError:
                raise self._unreadable(index, text) from None
        missing = np.zeros(values.size, bool)
        missing[np.frombuffer(self._missing, np.int64)] = True
        return values, missing
