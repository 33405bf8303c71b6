"""A file or standard input, unpacked and decoded. Content decides the format, not the name."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO

from boundcalc.base.errors import InputError

_HEAD = 2**18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1251", "cp1250", "cp1253", "cp1254", "cp932", "gbk", "cp949")
_UNREAD = {
    b"PK\x03\x04": "a zip archive, such as .xlsx, .npz or .pt",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    **{bytes([0x80, version]): "a pickle, which could run code" for version in range(2, 6)},
    b"\xfd7zXZ": "packed with xz",
    b"\x28\xb5\x2f\xfd": "packed with zstd",
    b"BZh9": "packed with bzip2",
}


def _legacy_encoding(head: bytes, hint: str) -> str:
    """Digits and delimiters are the same in every code page, so only names rest on this guess."""
    for page in () if hint.isascii() else _CODE_PAGES:
        if hint.casefold() in head.decode(page, "replace").casefold():
            return page
    try:
        from charset_normalizer import from_bytes
    except ImportError:
        return _CODE_PAGES[0]
    guess = from_bytes(head, cp_isolation=list(_CODE_PAGES)).best()
    return guess.encoding if guess else _CODE_PAGES[0]


@dataclass(frozen=True)
class Source:
    """``hint`` is a name that the text should hold. What cannot be read twice is ``content``."""

    name: str
    content: bytes | None = None
    hint: str = ""

    @classmethod
    def of(cls, path: str | os.PathLike[str], hint: str = "") -> Source:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"expected the path of a file, not a {type(path).__name__}")
        if path == "-":
            return cls("standard input", sys.stdin.buffer.read(), hint)
        source = cls(os.path.expanduser(path), None, hint)
        if Path(source.name).is_fifo():
            return cls(source.name, Path(source.name).read_bytes(), hint)
        return source

    @contextmanager
    def binary(self) -> Iterator[IO[bytes] | gzip.GzipFile]:
        try:
            with open(self.name, "rb") if self.content is None else io.BytesIO(self.content) as raw:
                packed = raw.read(2) == b"\x1f\x8b"
                raw.seek(0)
                yield gzip.GzipFile(fileobj=raw) if packed else raw
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise self._unread("a damaged or unfinished gzip file", "copy it again") from None
        except OSError as error:
            raise InputError(f"cannot read {self.name}: {error.strerror or error}") from None

    @cached_property
    def head(self) -> bytes:
        with self.binary() as stream:
            return stream.read(_HEAD)

    @cached_property
    def encoding(self) -> str:
        head = self.head
        for mark, encoding in _MARKS:
            if head.startswith(mark):
                return encoding
        if head.count(0) > max(len(head) / 100, 2):
            even, odd = head[::2].count(0), head[1::2].count(0)
            if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 50:
                return "utf-16-le" if odd > even else "utf-16-be"
            events = b"brain.Event" in head
            raise self._unread("TensorBoard's own event file" if events else "binary")
        try:
            codecs.getincrementaldecoder("utf-8")().decode(head)
        except UnicodeDecodeError:
            return _legacy_encoding(head, self.hint)
        return "utf-8"

    @contextmanager
    def text(self) -> Iterator[IO[str]]:
        """Any line end reads as a newline. A byte that does not decode can never be a digit."""
        encoding = self.encoding
        with self.binary() as stream:
            yield io.TextIOWrapper(stream, encoding, errors="replace")

    def _unread(self, what: str, fix: str = "save it as CSV, JSON, .npy or Parquet") -> InputError:
        return InputError(f"{self.name} is {what}; {fix}")

    @cached_property
    def form(self) -> str:
        """One of npy, parquet, json and table."""
        if self.head.startswith(b"\x93NUMPY"):
            return "npy"
        if self.head.startswith(b"PAR1"):
            return "parquet"
        for magic, what in _UNREAD.items():
            if self.head.startswith(magic):
                raise self._unread(what)
        start = self.head.decode(self.encoding, "replace").lstrip("\ufeff \t\r\n")
        if not start:
            raise InputError(f"{self.name} is empty")
        opens_list = start[0] == "[" and start[1:].lstrip()[:1] in '[]{"-0123456789nNI'
        return "json" if start[0] == "{" or opens_list else "table"
