"""One key's values in console output, without repeated lines, summaries and settings."""

from __future__ import annotations

import math
import re
from array import array
from typing import NamedTuple

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.readers.cells import NumberColumn, as_float, places
from boundcalc.readers.frameworks import WINDOW_MEDIAN
from boundcalc.readers.logs.console.lines import LineLayout, Pair
from boundcalc.readers.logs.log import LineAsRead, Log, LogRequest
from boundcalc.readers.sources import Source

NO_STEP = 2**32 - 1
_MAX_STYLES = 255
_BATCH = 4096
_EXPONENTS = {"k": "e3", "K": "e3", "M": "e6", "B": "e9", "T": "e12"}
_SHOWN = 45  # characters of a line, on each side of its value
# After a number these change its meaning. They stay with it, so that it is scaled or refused.
_SCALED, _LIST = re.compile(r"[kKMBT](?!\w)|\.\d"), re.compile(r",\s*$")


# A line's number in the file, its layout, and the texts and numbers that it splits into
Line = tuple[int, LineLayout, tuple[str, ...], list[str]]


class _LineStyle(NamedTuple):
    """The traits of a line that tell a training step from a summary with the same key."""

    keys: frozenset[str]
    separator: str
    has_step: bool
    summary_words: frozenset[str]
    windowed: bool

    def resembles(self, usual: _LineStyle) -> bool:
        same_keys = 2 * len(self.keys & usual.keys) > len(usual.keys)
        alike = same_keys or (self.has_step and usual.has_step)
        same_form = self.separator == usual.separator and self.has_step >= usual.has_step
        return alike and same_form and self.summary_words <= usual.summary_words


class Field(NamedTuple):
    """A pair that may be the norm. A line repeats another if its numbers at ``identity`` do.

    ``with_mean`` says that a running mean follows in brackets, as in "0.82 (1.01)".
    """

    key: str
    position: int
    style: _LineStyle
    identity: tuple[int, ...]
    suffix: str
    ends_line: bool
    with_mean: bool


def _has_mean(texts: tuple[str, ...], position: int) -> bool:
    after = texts[position + 1 : position + 3]
    return len(after) == 2 and after[0].strip() == "(" and after[1].startswith(")")


def _is_windowed(texts: tuple[str, ...], layout: LineLayout, pair: Pair) -> bool:
    """Whether the figure before a running mean is a median, as in DeiT's and MAE's MetricLogger.

    Meters that print the last value there have no colon, or capitals, or a mean of the time too,
    or a line for each key.
    """
    others = (
        each.key in ("Loss", "Time") or (each.key == "time" and _has_mean(texts, each.position))
        for each in layout.pairs
    )
    like_deit = pair.separator == ":" and len(layout.pairs) > 1 and not any(others)
    return _has_mean(texts, pair.position) and like_deit


def field_of(texts: tuple[str, ...], layout: LineLayout, pair: Pair) -> Field:
    keys = frozenset(re.sub(r"\d+", "", each.key) for each in layout.pairs)
    identity: list[int | None] = []
    if layout.has_step:
        identity = [layout.epoch, layout.step, pair.position]
    elif layout.bar:
        identity = [pair.position, layout.loss]
    before, after = texts[pair.position : pair.position + 2]
    suffix = (_LIST if before.endswith("[") else _SCALED).match(after)
    windowed = _is_windowed(texts, layout, pair)
    return Field(
        key=pair.key,
        position=pair.position,
        style=_LineStyle(keys, pair.separator, layout.has_step, layout.summary_words, windowed),
        identity=tuple(each for each in identity if each is not None),
        suffix=_EXPONENTS.get(suffix[0], suffix[0]) if suffix else "",
        ends_line=pair.position == len(texts) - 2 and not texts[-1].strip(),
        with_mean=_has_mean(texts, pair.position),
    )


def _as_read(texts: tuple[str, ...], numbers: list[str], position: int) -> str:
    """The part of a line around one of its numbers, which is marked."""
    parts = [part for pair in zip(texts, [*numbers, ""], strict=True) for part in pair]
    before, after = "".join(parts[: 2 * position + 1]), "".join(parts[2 * position + 2 :]).rstrip()
    before = f"...{before[-_SHOWN:]}" if len(before) > _SHOWN else before
    after = f"{after[:_SHOWN]}..." if len(after) > _SHOWN else after
    return " ".join(f"{before}>>{numbers[position]}<<{after}".split())


class _RunLengths:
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

    def expanded(self, wanted: Array, *, if_constant: bool = False) -> Array | None:
        if not (self.varies or (if_constant and self._rows)):
            return None
        return np.repeat(self._numbers, np.diff([0, *self._rows[1:], wanted.size]))[wanted]


class KeySeries:
    """One key's values. Unless it is ``kept``, they are only counted."""

    def __init__(self, source: Source, request: LogRequest, kept: bool):
        self.kept, self.count, self.repeats, self.varies = kept, 0, 0, False
        self.in_loop = self.ends_line = False
        self.lines_before = 0  # the lines of the file up to its last value
        self.other_keys: set[str] = set()  # keys on the other lines of a record
        self.steps_from_bars = False
        self._epochs, self._ranks, self._scales = _RunLengths(), _RunLengths(), _RunLengths()
        self._examples: list[tuple[int, int, str]] = []  # each style's first row, line and text
        self._heading: float | None = None
        self._headings = 0
        self.overflows, self._overflowed = 0, False  # as the running mean shows them
        self._first = ""
        self._previous: list[str] = []
        self._lines, self._steps, self._styles = array("I"), array("I"), array("B")
        self._style_numbers: dict[_LineStyle, int] = {}
        self._pending: list[str] = []
        self._name = source.name
        self._cells = NumberColumn(places(source.name, "line", self._lines), request.decimal)

    def starts_over(self, step: int) -> bool:
        if not self._steps:
            return True
        return step < self._steps[-1] and (step <= self._steps[0] or 4 * step < self._steps[-1])

    def follow_heading(self, epoch: float | None) -> None:
        """When the step restarts: a heading with the next epoch's number means the same run."""
        expected = (0, 1) if self._heading is None else (self._heading + 1,)
        self._headings = self._headings + 1 if self.count and epoch in expected else 0
        self._heading = epoch
        self._epochs.set(self.count, str(self._headings))

    def correct_step(self, step: int) -> None:
        self._steps[-1] = step

    def add(self, line: Line, field: Field, step: int) -> None:
        number, layout, texts, numbers = line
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
        if layout.scale is not None:
            self._scales.set(self.count - 1, numbers[layout.scale])
        self._lines.append(number)
        self._steps.append(step)
        self._styles.append(style := self._style_number(field.style))
        if style == len(self._examples):
            self._examples.append(
                (self.count - 1, number, _as_read(texts, numbers, field.position))
            )
        self._pending.append(value)
        if len(self._pending) == _BATCH:
            self._cells.add(self._pending)
            self._pending.clear()

    def _follow_mean(self, value: float, mean: float) -> None:
        overflowed = not math.isfinite(mean)
        self.overflows += overflowed and not self._overflowed and math.isfinite(value)
        self._overflowed = overflowed

    def _style_number(self, style: _LineStyle) -> int:
        if len(self._style_numbers) < _MAX_STYLES:
            return self._style_numbers.setdefault(style, len(self._style_numbers))
        return self._style_numbers.get(style, _MAX_STYLES)

    def _usual_lines(self) -> tuple[_LineStyle, Array]:
        """The most common style of line, and a mask of the values on lines that resemble it."""
        styles, numbers = list(self._style_numbers), np.frombuffer(self._styles, np.uint8)
        counts = [np.count_nonzero(numbers == number) for number in range(len(styles))]
        usual = max(styles, key=lambda style: (counts[self._style_numbers[style]], style.has_step))
        alike = np.ones(numbers.size, bool)
        for number, style in enumerate(styles):
            if not style.resembles(usual):
                alike[numbers == number] = False
        if 2 * np.count_nonzero(alike) < alike.size:
            alike[:] = True  # no style has a majority, so keep every line
        return usual, alike

    def finish(self, key: str) -> Log:
        self._cells.add(self._pending)
        values, _ = self._cells.finish()
        lines, steps = (np.frombuffer(each, np.uintc) for each in (self._lines, self._steps))
        usual, wanted = self._usual_lines()
        row, line, text = self._examples[self._style_numbers[usual]]
        as_read, notes = LineAsRead(line, text, float(values[row])), []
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
        has_step = usual.has_step or not self.steps_from_bars
        trusted = steps.max() < NO_STEP and (has_step or np.all(steps[1:] > steps[:-1]))
        return Log(
            values,
            places(self._name, "line", lines),
            column=key,
            steps=steps if trusted else None,
            notes=notes,
            averaged=WINDOW_MEDIAN if usual.windowed else None,
            epochs=self._epochs.expanded(wanted),
            # Ranks that print the same norms were merged as repeats, so cannot be told apart.
            writers=self._ranks.expanded(wanted) if 10 * self.repeats < self.count else None,
            scales=self._scales.expanded(wanted, if_constant=True),
            as_read=as_read,
            other_keys=(*usual.keys, *self.other_keys),
        )


def _compacted(values: Array, wanted: Array) -> Array:
    """``values[wanted]``, written over ``values`` to save memory."""
    count = np.count_nonzero(wanted)
    values[:count] = values[wanted]
    return values[:count]
