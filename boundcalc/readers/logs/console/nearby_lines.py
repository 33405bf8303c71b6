"""The step and the epoch of a norm whose own line does not state them."""

from __future__ import annotations

import itertools
import re
from collections import deque
from collections.abc import Callable, Iterator

from boundcalc.readers.cells import as_float
from boundcalc.readers.logs.console import lines
from boundcalc.readers.logs.console.key_series import NO_STEP, KeySeries
from boundcalc.readers.logs.console.lines import LineLayout

_REACH = 60  # lines above or below a norm
_MAY_COUNT = re.compile(r"step|iter|update|\d/\s*\d", re.IGNORECASE)
_BOX_ROW = re.compile(r"[|│].*\w")


def step_of(layout: LineLayout, numbers: list[str]) -> int:
    if layout.step is None or layout.rounded:
        return NO_STEP
    digits = numbers[layout.step].replace(",", "")
    if not digits.isdecimal():
        digits = re.sub(r"\.0*$", "", digits)
    return int(digits) if digits.isdecimal() and len(digits) < 10 else NO_STEP


class NearbyLines:
    """The lines around the norms. A record of many lines may have its step after its norm."""

    def __init__(self, layout: Callable[[tuple[str, ...]], LineLayout]):
        self._layout = layout
        self._above: deque[str] = deque(maxlen=_REACH)
        self.count = 0
        self._waiting: dict[KeySeries, bool] = {}  # and whether each is in a box, not in braces

    def add(self, line: str) -> None:
        """Call this for every line, after any norm on it has been collected."""
        self._above.append(line)
        self.count += 1
        if self._waiting:
            self._look_below(line)

    def _parsed(self, line: str) -> tuple[LineLayout, list[str]]:
        texts, numbers = lines.split(line)
        return self._layout(texts), numbers

    def _since_last(self, series: KeySeries) -> Iterator[str]:
        return itertools.islice(reversed(self._above), self.count - series.lines_before)

    def _look_below(self, line: str) -> None:
        layout, numbers = self._parsed(line)
        for series, boxed in list(self._waiting.items()):
            closed = not _BOX_ROW.search(line) if boxed else line.lstrip().startswith("}")
            if closed or self.count - series.lines_before > _REACH:
                del self._waiting[series]
                continue
            if series.count == 1:
                series.other_keys.update(pair.key for pair in layout.pairs)
            if layout.has_step:
                series.correct_step(step_of(layout, numbers))
                del self._waiting[series]

    def step(self, series: KeySeries, boxed: bool) -> int:
        """The nearest step above. A step below, in the same box or braces, later replaces it."""
        for line in self._since_last(series):
            if line.rstrip().endswith("{"):
                self._waiting[series] = False
                break
            if boxed and not _BOX_ROW.search(line):
                self._waiting[series] = True
            if _MAY_COUNT.search(line):
                layout, numbers = self._parsed(line)
                if layout.step is not None:
                    series.steps_from_bars |= not layout.has_step and series not in self._waiting
                    return step_of(layout, numbers)
        return NO_STEP

    def epoch(self, series: KeySeries) -> float | None:
        """The nearest epoch above, as in a heading."""
        for line in self._since_last(series):
            if "epoch" in line.casefold():
                layout, numbers = self._parsed(line)
                if layout.epoch is not None:
                    return as_float(numbers[layout.epoch])
        return None
