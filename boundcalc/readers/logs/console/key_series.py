"""One key's values in console output, without repeated lines, summaries and settings."""

from __future__ import annotations

import math
import re
from array import array
from typing import NamedTuple

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.readers.cells import Column, as_float
from boundcalc.readers.logs.averaged_values import WINDOW_MEDIAN
from boundcalc.readers.logs.console.lines import LineLayout, Pair
from boundcalc.readers.logs.series import Log, LogRequest, places
from boundcalc.readers.sources import Source

NO_STEP = 2**32 - 1
_MOST_KINDS = 255
_BATCH = 4096
# After a number these change its meaning. They are kept with it, so that it is refused.
_SCALED, _LIST = re.compile(r"[kKMB](?!\w)|\.\d"), re.compile(r",\s*$")


class _Kind(NamedTuple):
    """What tells the lines of a training loop from other lines with the same key."""

    keys: frozenset[str]
    mark: str
    counted: bool
    remarks: frozenset[str]
    windowed: bool

    def belongs_with(self, usual: _Kind) -> bool:
        same_keys = 2 * len(self.keys & usual.keys) > len(usual.keys)
        alike = same_keys or (self.counted and usual.counted)
        counted = self.counted or not usual.counted
        return alike and counted and self.mark == usual.mark and self.remarks <= usual.remarks


class Field(NamedTuple):
    """A pair that may be the norm. A line repeats another if its numbers at ``identity`` do.

    ``with_mean`` says that a running mean follows in brackets, as in "0.82 (1.01)".
    """

    key: str
    position: int
    kind: _Kind
    identity: tuple[int, ...]
    suffix: str
    ends_line: bool
    with_mean: bool


def _has_mean(texts: tuple[str, ...], position: int) -> bool:
    after = texts[position + 1 : position + 3]
    return len(after) == 2 and after[0].strip() == "(" and after[1].startswith(")")


def _is_windowed(texts: tuple[str, ...], layout: LineLayout, pair: Pair) -> bool:
    """Whether the figure before a running mean is a median, as in DeiT's and MAE's MetricLogger.

    Meters that print the last value there have no colon, or capitals, or a mean of the time too.
    """
    others = (
        each.key in ("Loss", "Time") or (each.key == "time" and _has_mean(texts, each.position))
        for each in layout.pairs
    )
    return _has_mean(texts, pair.position) and pair.mark == ":" and not any(others)


def field_of(texts: tuple[str, ...], layout: LineLayout, pair: Pair) -> Field:
    keys = frozenset(re.sub(r"\d+", "", each.key) for each in layout.pairs)
    identity: list[int | None] = []
    if layout.counted:
        identity = [layout.epoch, layout.step, pair.position]
    elif layout.bar:
        identity = [pair.position, layout.loss]
    before, after = texts[pair.position : pair.position + 2]
    suffix = (_LIST if before.endswith("[") else _SCALED).match(after)
    return Field(
        key=pair.key,
        position=pair.position,
        kind=_Kind(
            keys, pair.mark, layout.counted, layout.remarks, _is_windowed(texts, layout, pair)
        ),
        identity=tuple(each for each in identity if each is not None),
        suffix=suffix[0] if suffix else "",
        ends_line=pair.position == len(texts) - 2 and not texts[-1].strip(),
        with_mean=_has_mean(texts, pair.position),
    )


class _Changes:
    """A number for each value, such as its epoch, stored only where it changes."""

    def __init__(self) -> None:
        self._rows, self._numbers, self._last = array("I"), array("d"), ""

    def set(self, row: int, number: str) -> None:
        if number != self._last:
            self._last = number
            self._rows.append(row)
            self._numbers.append(as_float(number))

    @property
    def varies(self) -> bool:
        return len(self._rows) > 1

    def expanded(self, wanted: Array) -> Array | None:
        if not self.varies:
            return None
        return np.repeat(self._numbers, np.diff([0, *self._rows[1:], wanted.size]))[wanted]


class KeySeries:
    """One key's values. Unless it is ``kept``, they are only counted."""

    def __init__(self, source: Source, request: LogRequest, kept: bool):
        self.kept, self.count, self.repeats, self.varies = kept, 0, 0, False
        self.in_loop = self.ends_line = False
        self.lines_before = 0  # the lines of the file up to its last value
        self.beside: set[str] = set()  # keys on the other lines of a record
        self.steps_from_bars = False
        self._epochs, self._ranks = _Changes(), _Changes()
        self._heading: float | None = None
        self._headings = 0
        self.overflows, self._overflowed = 0, False  # as the running mean shows them
        self._first = ""
        self._previous: list[str] = []
        self._lines, self._steps, self._kinds = array("I"), array("I"), array("B")
        self._kind_numbers: dict[_Kind, int] = {}
        self._pending: list[str] = []
        self._name = source.name
        self._cells = Column(places(source.name, "line", self._lines), request.decimal)

    def starts_over(self, step: int) -> bool:
        if not self._steps:
            return True
        return step < self._steps[-1] and (step <= self._steps[0] or 4 * step < self._steps[-1])

    def follow_heading(self, epoch: float | None) -> None:
        """Where the step starts over, the epoch named above tells the next epoch from a new run."""
        expected = (0, 1) if self._heading is None else (self._heading + 1,)
        self._headings = self._headings + 1 if self.count and epoch in expected else 0
        self._heading = epoch
        self._epochs.set(self.count, str(self._headings))

    def correct_step(self, step: int) -> None:
        self._steps[-1] = step

    def add(
        self, layout: LineLayout, field: Field, numbers: list[str], line: int, step: int
    ) -> None:
        if field.identity:
            identity = [numbers[position] for position in field.identity]
            if identity == self._previous:
                self.repeats += 1
                return
            self._previous = identity
        value = numbers[field.position] + field.suffix
        self._first = self._first or value
        self.varies = self.varies or value != self._first
        self.ends_line = field.ends_line
        self.count += 1
        if not self.kept:
            return
        if layout.epoch is not None:
            self._epochs.set(self.count - 1, numbers[layout.epoch])
            self.in_loop = self.in_loop or self._epochs.varies
        if rank := layout.prefix_rank if layout.rank is None else numbers[layout.rank]:
            self._ranks.set(self.count - 1, rank)
        if field.with_mean:
            self._follow_mean(*map(as_float, numbers[field.position : field.position + 2]))
        self._lines.append(line)
        self._steps.append(step)
        self._kinds.append(self._kind_number(field.kind))
        self._pending.append(value)
        if len(self._pending) == _BATCH:
            self._cells.add(self._pending)
            self._pending.clear()

    def _follow_mean(self, value: float, mean: float) -> None:
        overflowed = not math.isfinite(mean)
        self.overflows += overflowed and not self._overflowed and math.isfinite(value)
        self._overflowed = overflowed

    def _kind_number(self, kind: _Kind) -> int:
        if len(self._kind_numbers) < _MOST_KINDS:
            return self._kind_numbers.setdefault(kind, len(self._kind_numbers))
        return self._kind_numbers.get(kind, _MOST_KINDS)

    def _usual_lines(self) -> tuple[_Kind, Array]:
        """The most common kind of line, and which values stand on lines like it."""
        kinds, numbers = list(self._kind_numbers), np.frombuffer(self._kinds, np.uint8)
        counts = [np.count_nonzero(numbers == number) for number in range(len(kinds))]
        usual = max(kinds, key=lambda kind: (counts[self._kind_numbers[kind]], kind.counted))
        alike = np.ones(numbers.size, bool)
        for number, kind in enumerate(kinds):
            if not kind.belongs_with(usual):
                alike[numbers == number] = False
        if 2 * np.count_nonzero(alike) < alike.size:
            alike[:] = True  # no kind is usual, so none can be called a summary
        return usual, alike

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
        counted = usual.counted or not self.steps_from_bars
        trusted = steps.max() < NO_STEP and (counted or np.all(steps[1:] > steps[:-1]))
        return Log(
            values,
            places(self._name, "line", lines),
            column=key,
            steps=steps if trusted else None,
            notes=notes,
            averaged=WINDOW_MEDIAN if usual.windowed else None,
            epochs=self._epochs.expanded(wanted),
            # once their repeats are gone, ranks that agree have only scraps of the run each
            writers=self._ranks.expanded(wanted) if 10 * self.repeats < self.count else None,
            beside=(*usual.keys, *self.beside),
        )


def _compacted(values: Array, wanted: Array) -> Array:
    """The wanted values, moved to the front so that no second copy outlives the call."""
    count = np.count_nonzero(wanted)
    values[:count] = values[wanted]
    return values[:count]
