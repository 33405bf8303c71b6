"""A file or standard input, unpacked and decoded. Content decides the format, not the name."""

from __future__ import annotations

import codecs
import gzip
import io
import itertools
import json
import os
import re
import sys
import tempfile
import weakref
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import IO

from boundcalc.base.errors import InputError
from boundcalc.readers import file_limits

COMMENT_MARKS = ("#", "//", "```")
_HEAD = 2**18
_GZIP = b"\x1f\x8b"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1251", "cp1250", "cp1253", "cp1254", "cp932", "gbk", "cp949")
_UNSUPPORTED = {
    b"PK\x03\x04": "a zip archive, such as .xlsx or .pt",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    **{bytes([0x80, version]): "a pickle, which could run code" for version in range(2, 6)},
    b"\xfd7zXZ": "packed with xz",
    b"\x28\xb5\x2f\xfd": "packed with zstd",
    b"BZh9": "packed with bzip2",
    b"\x89HDF": "an HDF5 file",
    b"ARROW1": "an Arrow file",
    b"\x89PNG": "a picture",
    b"%PDF": "a PDF document",
}
_WANDB = b":W&B"
_CONTROL_BYTES = bytes([*range(1, 7), *range(14, 26), *range(28, 32)])
_OPENS_JSON = re.compile(r'\{\s*["}]|\[\s*([\[\]{"]|(-?[\d.eE+-]+|null|NaN|-?Infinity)\s*(,\s|\]))')


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{name} is a damaged or unfinished gzip file; copy it again") from None
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None


def _copied(blocks: Iterator[bytes], copy: IO[bytes]) -> Iterator[bytes]:
    for block in blocks:
        copy.write(block)
        yield block


def _legacy_encoding(head: bytes, hint: str) -> str:
    """Digits and delimiters are the same in every code page, so this guess affects only names."""
    for page in () if hint.isascii() else _CODE_PAGES:
        if hint.casefold() in head.decode(page, "replace").casefold():
            return page
    try:
        from charset_normalizer import from_bytes
    except ImportError:
        return _CODE_PAGES[0]
    guess = from_bytes(head, cp_isolation=list(_CODE_PAGES)).best()
    return guess.encoding if guess else _CODE_PAGES[0]


def _is_json(start: str) -> bool:
    """Whether text starts with JSON, and not with a prefix such as "[0]" or "[12:30:00]"."""
    if not start.startswith(("[", "{")):
        return False
    try:
        _, end = json.JSONDecoder().raw_decode(start)
    except json.JSONDecodeError as error:  # broken, or longer than this start
        return error.pos > 100 or bool(_OPENS_JSON.match(start))
    except (ValueError, RecursionError):
        return True
    return not start[end:].partition("\n")[0].strip("\x1a \t")


@dataclass(frozen=True)
class Source:
    """``hint``, a name expected in the text, helps to guess its encoding. ``path`` is no pipe."""

    name: str
    path: str
    hint: str = ""

    @classmethod
    def of(cls, path: str | os.PathLike[str], hint: str = "") -> Source:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"expected the path of a file, not a {type(path).__name__}")
        name = "standard input" if path == "-" else os.path.expanduser(path)
        with _reading(name):
            if path == "-":
                source = cls._copy_of(sys.stdin.buffer, name, hint)
            elif os.path.isfile(name):
                source = cls(name, name, hint)
            else:
                with open(name, "rb") as pipe:
                    source = cls._copy_of(pipe, name, hint)
            source._check_size()
        return source

    @classmethod
    def _copy_of(cls, pipe: IO[bytes], name: str, hint: str) -> Source:
        """What can be read only once goes to a temporary file, kept as long as its source."""
        handle, path = tempfile.mkstemp(prefix="boundcalc-")
        source = cls(name, path, hint)
        weakref.finalize(source, os.unlink, path)
        limit = f"{file_limits.megabytes(file_limits.MAX_PIPED)} for a pipe"
        refusal = file_limits.over_limit(name, limit, "save it to a file, and give that")
        with open(handle, "wb") as copy:
            blocks = file_limits.blocks(pipe.read, file_limits.MAX_PIPED, refusal)
            file_limits.measure(name, _copied(blocks, copy))
        return source

    def _blocks(self) -> Iterator[bytes]:
        """The unpacked content, up to the size that a file as large as this one may have."""
        size = os.path.getsize(self.path)
        most = max(file_limits.MAX_EXPANSION * size, file_limits.ALWAYS_UNPACKED)
        most = min(most, file_limits.MAX_BYTES)
        limit = f"{file_limits.megabytes(most)} that a gzip file of {size:,} bytes may expand to"
        refusal = file_limits.over_limit(self.name, limit, "if it is a real log, unpack it first")
        with self.binary() as stream:
            yield from file_limits.blocks(stream.read, most, refusal)

    def _check_size(self) -> None:
        if os.path.getsize(self.path) > file_limits.MAX_BYTES:
            raise file_limits.over_limit(self.name, file_limits.megabytes(file_limits.MAX_BYTES))
        if self.gzipped and self.form == "table":
            self.check_lines()
        elif self.gzipped:
            deque(self._blocks(), maxlen=0)

    @cached_property
    def gzipped(self) -> bool:
        with open(self.path, "rb") as raw:
            return raw.read(len(_GZIP)) == _GZIP

    @cached_property
    def extent(self) -> file_limits.Extent:
        """The size of a text, which is refused if it has too many lines."""
        return file_limits.measure(self.name, self._blocks())

    def check_lines(self) -> None:
        """Refuse a text that cannot be read a line at a time."""
        if self.extent.longest_line > file_limits.MAX_LINE_BYTES:
            limit = f"{file_limits.megabytes(file_limits.MAX_LINE_BYTES)} for a line"
            raise file_limits.over_limit(self.name, limit, "put each step on a line of its own")

    @contextmanager
    def binary(self) -> Iterator[IO[bytes] | gzip.GzipFile]:
        with _reading(self.name), open(self.path, "rb") as raw:
            yield gzip.GzipFile(fileobj=raw) if self.gzipped else raw

    @cached_property
    def head(self) -> bytes:
        with self.binary() as stream:
            return stream.read(_HEAD)

    @cached_property
    def encoding(self) -> str:
        head = self.head
        for mark, encoding in _BYTE_ORDER_MARKS:
            if head.startswith(mark):
                return encoding
        head = re.sub(rb"\0{64,}", b"", head) or head  # a crash can leave a run of zeros in text
        if head.count(0) > max(len(head) / 100, 2):
            even, odd = head[::2].count(0), head[1::2].count(0)
            if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 50:
                return "utf-16-le" if odd > even else "utf-16-be"
            raise self._unsupported("binary")
        if len(head) - len(head.translate(None, _CONTROL_BYTES)) > max(len(head) / 20, 2):
            raise self._unsupported("binary")
        try:
            codecs.getincrementaldecoder("utf-8")().decode(head)
        except UnicodeDecodeError:
            return _legacy_encoding(head, self.hint)
        return "utf-8"

    @contextmanager
    def text(self, newline: str | None = None) -> Iterator[IO[str]]:
        """``newline`` is as for ``open``. A byte that does not decode can never be a digit."""
        encoding = self.encoding
        with self.binary() as stream:
            yield io.TextIOWrapper(stream, encoding, errors="replace", newline=newline)

    def _unsupported(self, what: str) -> InputError:
        return InputError(f"{self.name} is {what}; save it as CSV, JSON, .npy or Parquet")

    @cached_property
    def form(self) -> str:
        """One of npy, npz, parquet, sqlite, events, json and table, which is any other text."""
        if self.head.startswith(b"\x93NUMPY"):
            return "npy"
        if re.match(rb"PK\x03\x04.{26}[\w./ -]+\.npy", self.head, re.DOTALL):
            return "npz"
        if self.head.startswith(b"PAR1"):
            return "parquet"
        if self.head.startswith(b"SQLite format 3\0"):
            return "sqlite"
        if self.head[4:8] == bytes(4) and self.head[12:13] == b"\t":  # a length, then a time
            return "events"
        if self.head.startswith(_WANDB):
            raise InputError(
                f"{self.name} is Weights & Biases' own binary record of a run; save its "
                "scan_history() as CSV, or give the run's files/output.log"
            )
        for magic, what in _UNSUPPORTED.items():
            if self.head.startswith(magic):
                raise self._unsupported(what)
        start = self.head.decode(self.encoding, "replace").lstrip("\ufeff \t\r\n")
        if not start:
            raise InputError(f"{self.name} is empty")
        lines = re.split(r"\r\n?|\n", start)
        content = itertools.dropwhile(
            lambda line: line.startswith(COMMENT_MARKS) or not line, lines
        )
        return "json" if _is_json("\n".join(content).lstrip()) else "table"
