"""How large a file may be. A quick pass over its bytes refuses it before any parsing."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from boundcalc.base.errors import InputError

MB = 10**6
MAX_BYTES = 16_000 * MB
MAX_PIPED = 2_000 * MB  # a pipe is copied to a temporary file
MAX_EXPANSION = 200  # real logs shrink by 5 to 50 times under gzip
ALWAYS_UNPACKED = 50 * MB
MAX_ROWS = 50_000_000  # lines of text, or rows of Parquet
MAX_CELLS = 100_000_000  # rows times the columns that are read
MAX_LINE_BYTES = 16 * MB
MAX_JSON_BYTES = 200 * MB  # a single JSON value is parsed whole
MAX_JSON_ITEMS = 10_000_000
MAX_NAMES = 100_000
MAX_NAME_LENGTH = 500
MAX_FILES = 100_000
_CUT_DOWN = "keep only the gradient norms, or a part of the run"


def over_limit(name: str, limit: str, fix: str = _CUT_DOWN) -> InputError:
    return InputError(f"{name} is beyond the limit of {limit}; {fix}")


def megabytes(size: int) -> str:
    return f"{size // MB:,} MB"


def check_names(name: str, count: int) -> None:
    if count > MAX_NAMES:
        raise over_limit(name, f"{MAX_NAMES:,} different keys")


def blocks(read: Callable[[int], bytes], most: int, refusal: InputError) -> Iterator[bytes]:
    """A stream, a megabyte at a time, up to ``most`` bytes."""
    size = 0
    while block := read(MB):
        size += len(block)
        if size > most:
            raise refusal
        yield block


class Extent(NamedTuple):
    """``longest_line`` is rounded down to whole blocks."""

    size: int
    lines: int
    longest_line: int


def measure(name: str, content: Iterator[bytes]) -> Extent:
    size = lines = longest = unbroken = 0
    for block in content:
        ends = block.count(b"\n") or block.count(b"\r")
        unbroken = 0 if ends else unbroken + len(block)
        size, lines, longest = size + len(block), lines + ends, max(longest, unbroken)
        if lines > MAX_ROWS:
            raise over_limit(name, f"{MAX_ROWS:,} lines")
        if unbroken > MAX_JSON_BYTES:
            limits = (
                f"{megabytes(MAX_LINE_BYTES)} for a line, or {megabytes(MAX_JSON_BYTES)} of JSON"
            )
            raise over_limit(name, limits, "put each step on a line of its own, as JSON Lines does")
    return Extent(size, lines, longest)
