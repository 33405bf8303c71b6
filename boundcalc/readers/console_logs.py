"""The norms in console output, among progress bars, settings and summaries."""

from __future__ import annotations

import functools
import itertools
import re
from array import array
from collections import Counter, deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from boundcalc.base import progress
from boundcalc.base.errors import InputError
from boundcalc.base.typedefs import Array
from boundcalc.readers import columns, console_lines, file_limits
from boundcalc.readers.cells import Column
from boundcalc.readers.console_lines import Layout, Pair
from boundcalc.readers.series import Log, Place, Request
from boundcalc.readers.sources import Source

_NO_STEP = 2**32 - 1
_LOOK_BACK = 60  # lines above a norm that may hold its step
_LONGEST_RECORD = 100_000  # characters; a longer line is a dump of data
_MOST_KEPT = 4  # series held in memory; another one takes a second pass
_MOST_KINDS = 255
_LAYOUTS = 512
_BATCH = 4096
_REPORT_EVERY = 20_000  # lines
_MAY_COUNT = re.compile(r"step|iter|update|\d/\s*\d", re.IGNORECASE)
# After a number these change its meaning. They are kept with it, so that it is refused.
_SCALED, _LIST = re.compile(r"[kKMB](?!\w)|\.\d"), re.compile(r",\s*$")


class _Kind(NamedTuple):
    """What tells the lines of a training loop from other lines with the same key."""

    keys: frozenset[str]
    mark: str
    counted: bool
    remarks: frozenset[str]

    def belongs_with(self, usual: _Kind) -> bool:
        same_keys = 2 * len(self.keys & usual.keys) > len(usual.keys)
        alike = same_keys or (self.counted and usual.counted)
        counted = self.counted or not usual.counted
        return alike and counted and self.mark == usual.mark and self.remarks <= usual.remarks


class _Field(NamedTuple):
    """A pair that may be the norm. A line repeats another if its numbers at ``identity`` do."""

    key: str
    position: int
    kind: _Kind
    identity: tuple[int, ...]
    suffix: str
    ends_line: bool


def _field(texts: tuple[str, ...], layout: Layout, pair: Pair) -> _Field:
    keys = frozenset(each.key for each in layout.pairs)
    identity: list[int | None] = []
    if layout.counted:
        identity = [layout.step, pair.position, layout.loss]
    elif layout.bar:
        identity = [pair.position, layout.loss]
    before, after = texts[pair.position : pair.position + 2]
    suffix = (_LIST if before.endswith("[") else _SCALED).match(after)
    return _Field(
        key=pair.key,
        position=pair.position,
        kind=_Kind(keys, pair.mark, layout.counted, layout.remarks),
        identity=tuple(each for each in identity if each is not None),
        suffix=suffix[0] if suffix else "",
        ends_line=pair.position == len(texts) - 2 and not texts[-1].strip(),
    )


class _Series:
    """One key's values. Unless it is ``kept``, they are only counted."""

    def __init__(self, source: Source, request: Request, kept: bool):
        self.kept, self.count, self.repeats, self.varies = kept, 0, 0, False
        self.in_loop = self.ends_line = False
        self._first = ""
        self._recent: deque[list[str]] = deque(maxlen=1)
        self._lines, self._steps, self._kinds = array("I"), array("I"), array("B")
        self._kind_numbers: dict[_Kind, int] = {}
        self._pending: list[str] = []
        self._name = source.name
        self._cells = Column(_places(source.name, self._lines), request.decimal)

    def add(self, field: _Field, numbers: list[str], line: int, step: int) -> None:
        if field.identity:
            identity = [numbers[position] for position in field.identity]
            if identity in self._recent:
                self.repeats += 1
                return
            self._recent.append(identity)
        value = numbers[field.position] + field.suffix
        self._first = self._first or value
        self.varies = self.varies or value != self._first
        self.ends_line = field.ends_line
        self.count += 1
        if not self.kept:
            return
        self._lines.append(line)
        self._steps.append(step)
        self._kinds.append(self._kind_number(field.kind))
        self._pending.append(value)
        if len(self._pending) == _BATCH:
            self._cells.add(self._pending)
            self._pending.clear()

    def _kind_number(self, kind: _Kind) -> int:
        if len(self._kind_numbers) < _MOST_KINDS:
            return self._kind_numbers.setdefault(kind, len(self._kind_numbers))
        return self._kind_numbers.get(kind, _MOST_KINDS)

    def _usual_lines(self) -> tuple[_Kind, Array]:
        """The most common kind of line, and which values stand on lines like it."""
        kinds, numbers = list(self._kind_numbers), np.frombuffer(self._kinds, np.uint8)
        counts = [np.count_nonzero(numbers == number) for number in range(len(kinds))]
        usual = max(kinds, key=lambda kind: (counts[self._kind_numbers[kind]], kind.counted))
        return usual, np.array([*(kind.belongs_with(usual) for kind in kinds), True])[numbers]

    def finish(self, key: str) -> Log:
        self._cells.add(self._pending)
        values, _ = self._cells.finish()
        lines, steps = (np.frombuffer(each, np.uintc) for each in (self._lines, self._steps))
        usual, wanted = self._usual_lines()
        notes = []
        if self.repeats:
            notes.append(
                f"Lines that only repeat the value before were left out: {self.repeats:,}."
            )
        if not wanted.all():
            notes.append(
                f"Lines that have {key!r} but look like a summary or a setting were left out: "
                f"{np.count_nonzero(~wanted):,}, first line {lines[wanted.argmin()]}."
            )
            values, lines, steps = (_compacted(each, wanted) for each in (values, lines, steps))
        trusted = steps.max() < _NO_STEP and (usual.counted or np.all(steps[1:] > steps[:-1]))
        place = _places(self._name, lines)
        return Log(values, place, column=key, steps=steps if trusted else None, notes=notes)


def _places(name: str, lines: array[int] | Array) -> Place:
    return lambda index: f"{name}, line {lines[index]}"


def _compacted(values: Array, wanted: Array) -> Array:
    """The wanted values, moved to the front so that no second copy outlives the call."""
    count = np.count_nonzero(wanted)
    values[:count] = values[wanted]
    return values[:count]


def _lines(source: Source) -> Iterator[tuple[int, str]]:
    """Each redraw of a progress bar is a line of its own, under the number that an editor shows."""
    source.check_lines()
    number, line_end = 1, "\n" if b"\n" in source.head else "\r"
    with source.text(newline="") as text:
        for line in text:
            if len(line) <= _LONGEST_RECORD:
                yield number, line
            number += line[-1] == line_end


def _hint(wanted: str | None) -> re.Pattern[str]:
    """A quick test that every line with a fitting key passes, once it is in lower case."""
    if not wanted:
        return re.compile(r"norm|grad|[|‖][g∇]")
    first_letters = re.split(r"\d", columns.name_key(wanted))[0][:4]
    return re.compile(r"[\W_]{0,3}".join(first_letters))


class _Scan:
    """One pass over a file, which collects every series that might be the wanted one."""

    def __init__(self, source: Source, request: Request, only: str | None = None):
        self._source, self._request, self._only = source, request, only
        self._plan = functools.lru_cache(_LAYOUTS)(self._work_out)
        self.series: dict[str, _Series] = {}
        self.cut_off = False
        mentions = _hint(request.column).search
        above: deque[str] = deque(maxlen=_LOOK_BACK)
        for number, line in _lines(source):
            if number % _REPORT_EVERY == 0:
                progress.report("reading", min(number / source.extent.lines, 0.99))
            if mentions(line.casefold()) and self._take(number, line, above):
                above.clear()
            else:
                above.append(line)
        progress.report("reading", 1)

    def _work_out(self, texts: tuple[str, ...]) -> tuple[Layout, list[_Field]]:
        layout, wanted = console_lines.layout(texts), self._request.column
        pairs = [pair for pair in layout.pairs if self._only in (None, pair.key)]
        if wanted:
            pairs = [pair for pair in pairs if columns.might_be_chosen(pair.key, wanted)]
        else:
            pairs = [pair for pair in pairs if columns.looks_like_norm(pair.key.split(" #")[0])]
        return layout, [_field(texts, layout, pair) for pair in pairs]

    def _step_above(self, above: deque[str]) -> str:
        for line in reversed(above):
            if line.rstrip().endswith("{"):
                break  # the record starts here
            if _MAY_COUNT.search(line):
                texts, numbers = console_lines.split(line)
                if (position := self._plan(texts)[0].step) is not None:
                    return numbers[position]
        return ""

    def _take(self, number: int, line: str, above: deque[str]) -> bool:
        texts, numbers = console_lines.split(line)
        layout, fields = self._plan(texts)
        if not fields:
            return False
        digits = self._step_above(above) if layout.step is None else numbers[layout.step]
        digits = digits.replace(",", "")
        step = int(digits) if digits.isdecimal() and len(digits) < 10 else _NO_STEP
        for field in fields:
            series = self.series.get(field.key) or self._start(field.key)
            if not texts[-1] and field.ends_line and series.count and not series.ends_line:
                self.cut_off = True  # the file stops in the middle of the number
                continue
            series.in_loop = series.in_loop or layout.counted or layout.bar
            series.add(field, numbers, number, step)
        return True

    def _start(self, key: str) -> _Series:
        file_limits.check_names(self._source.name, len(self.series))
        rivals = sum(each.kept for each in itertools.islice(self.series.values(), 100))
        kept = len(self.series) < 100 and rivals < _MOST_KEPT
        self.series[key] = _Series(self._source, self._request, kept)
        return self.series[key]


def _is_setting(key: str, series: _Series) -> bool:
    return not series.varies and (columns.looks_like_limit(key) or not series.in_loop)


def _without_summaries(found: dict[str, _Series]) -> list[str]:
    """The keys, less any that is a rarer form of the most common, as train_gnorm is of gnorm."""
    usual = max(found, key=lambda key: found[key].count)
    ending, most = columns.name_key(usual), found[usual].count
    return [
        key
        for key, series in found.items()
        if series.count == most or not columns.name_key(key).endswith(ending)
    ]


def from_console(source: Source, request: Request) -> Log | None:
    """``None`` if no key fits."""
    scan = _Scan(source, request)
    measured = {key: each for key, each in scan.series.items() if not _is_setting(key, each)}
    if request.column:
        keys = [key for key in scan.series if key in measured or key == request.column]
    else:
        keys = _without_summaries(measured) if measured else []
    if not keys:
        return None
    key = keys[columns.pick(source.name, keys, request.column, "key")]
    others = [each for each in measured if each != key and columns.looks_like_norm(each)]
    if not scan.series[key].kept:
        scan = _Scan(source, request, only=key)
    found = scan.series[key].finish(key)
    if others:
        found.notes.append(f"Other keys that column can name: {columns.listed(others)}.")
    if scan.cut_off:
        found.warnings.append("The last line is cut off, and was left out.")
    return found


def without_norms(source: Source, request: Request) -> InputError | None:
    """The refusal that lists the most common keys near the start, if there are any."""
    layout = functools.lru_cache(_LAYOUTS)(console_lines.layout)
    counts: Counter[str] = Counter()
    size = 0
    for _, line in _lines(source):
        counts.update(pair.key for pair in layout(console_lines.split(line)[0]).pairs)
        if (size := size + len(line)) > file_limits.MB:
            break
    if not counts:
        return None
    keys = [key for key, _ in counts.most_common()]
    error = columns.lacking(source.name, keys, request.column, "key")
    if settings := [key for key in keys if columns.looks_like_norm(key) and not request.column]:
        return InputError(
            f"{error}. Constant, and so taken as settings: {columns.listed(settings)}"
        )
    return error
