"""The norms in console output, among progress bars, settings and summaries.

One pass splits each line that may mention a norm into keys and numbers, and collects a series for
each fitting key. Settings and summaries are then dropped, and one key is picked by its name.
"""

from __future__ import annotations

import functools
import re
from collections import Counter
from collections.abc import Iterator

from boundcalc.base import progress
from boundcalc.base.errors import InputError
from boundcalc.readers import columns, file_limits
from boundcalc.readers.frameworks import NORM_KEYS
from boundcalc.readers.logs.console import lines
from boundcalc.readers.logs.console.key_series import NO_STEP, Field, KeySeries, field_of
from boundcalc.readers.logs.console.lines import LineLayout, Pair
from boundcalc.readers.logs.console.nearby_lines import NearbyLines, step_of
from boundcalc.readers.logs.log import Log, LogRequest
from boundcalc.readers.sources import Source

_LONGEST_RECORD = 100_000  # characters; a longer line is a dump of data
_MAX_KEPT = 4  # series held in memory; another one takes a second pass
_LAYOUTS = 512
_REPORT_EVERY = 20_000  # lines
_SKIPPED_STEP = re.compile(r"overflow.{0,40}(skipping|ignoring)")  # DeepSpeed, Apex, fairseq
_OVERFLOW_MEANING = "Unless loss scaling caused that, the spikes are larger than any shown."


def _lines(source: Source) -> Iterator[tuple[int, str]]:
    """Each redraw of a progress bar is a line of its own, under the number that an editor shows."""
    source.check_lines()
    number, line_end = 1, "\n" if b"\n" in source.head else "\r"
    with source.text(newline="") as text:
        for line in text:
            if len(line) <= _LONGEST_RECORD:
                yield number, line
            number += line[-1] == line_end


def _line_filter(wanted: str | None) -> re.Pattern[str]:
    """A quick test that every line with a fitting key passes, once it is in lower case."""
    if not wanted:
        return re.compile("|".join([r"norm|grad|\bgn\b|[|‖][g∇]", *NORM_KEYS]))
    first_letters = re.split(r"\d", columns.name_key(wanted.strip().partition(" ")[0]))[0][:4]
    return re.compile(r"[\W_]{0,3}".join(first_letters))


def _find_step(
    series: KeySeries, layout: LineLayout, field: Field, numbers: list[str], nearby: NearbyLines
) -> int:
    """A value's step. If the step restarts, also look for the epoch in a heading above."""
    if layout.step is None:
        step = nearby.step(series, boxed=field.style.separator in ("|", "│"))
    else:
        step = step_of(layout, numbers)
        series.steps_from_bars |= not layout.has_step
    if layout.epoch is None and series.starts_over(step):
        series.follow_heading(nearby.epoch(series))
    return step


class _Scan:
    """One pass over a file, which collects every series that might be the wanted one."""

    def __init__(self, source: Source, request: LogRequest, only: str | None = None):
        self._source, self._request, self._only = source, request, only
        self._layout_of = functools.lru_cache(_LAYOUTS)(self._parse_layout)
        self.series: dict[str, KeySeries] = {}
        self._spellings: dict[str, str] = {}
        self.cut_off, self.skipped_steps = False, 0
        mentions = _line_filter(request.column).search
        nearby = NearbyLines(lambda texts: self._layout_of(texts)[0])
        for number, line in _lines(source):
            if number % _REPORT_EVERY == 0:
                progress.report("reading", min(number / source.extent.lines, 0.99))
            if mentions(lower := line.casefold()):
                self._take(number, line, nearby)
            if "overflow" in lower and _SKIPPED_STEP.search(lower):
                self.skipped_steps += 1
            nearby.add(line)
        progress.report("reading", 1)
        del self._layout_of  # break the reference cycle, so that the arrays are freed at once

    def _respelled_pairs(self, layout: LineLayout) -> list[Pair]:
        """On the lines of steps, keys that differ only in case or punctuation are one key."""
        keys = [columns.name_key(pair.key) for pair in layout.pairs]
        if not layout.has_step or len(set(keys)) < len(keys):
            return layout.pairs
        return [
            pair._replace(key=self._spellings.setdefault(key, pair.key)) if "norm" in key else pair
            for key, pair in zip(keys, layout.pairs, strict=True)
        ]

    def _parse_layout(self, texts: tuple[str, ...]) -> tuple[LineLayout, list[Field]]:
        layout, wanted = lines.layout(texts), self._request.column
        pairs = [pair for pair in self._respelled_pairs(layout) if self._only in (None, pair.key)]
        if wanted:
            pairs = [pair for pair in pairs if columns.might_be_chosen(pair.key, wanted)]
        else:
            pairs = [pair for pair in pairs if columns.looks_like_norm(pair.key.split(" #")[0])]
        return layout, [field_of(texts, layout, pair) for pair in pairs]

    def _take(self, number: int, line: str, nearby: NearbyLines) -> None:
        texts, numbers = lines.split(line)
        layout, fields = self._layout_of(texts)
        for field in fields:
            series = self.series.get(field.key) or self._start(field.key)
            if not texts[-1] and field.ends_line and series.count and not series.ends_line:
                self.cut_off = True  # the file stops in the middle of the number
                continue
            step = _find_step(series, layout, field, numbers, nearby) if series.kept else NO_STEP
            series.in_loop = series.in_loop or layout.has_step or layout.bar
            series.add((number, layout, texts, numbers), field, step)
            series.lines_before = nearby.count + 1

    def _start(self, key: str) -> KeySeries:
        file_limits.check_names(self._source.name, len(self.series))
        kept = len(self.series) < _MAX_KEPT
        self.series[key] = KeySeries(self._source, self._request, kept)
        return self.series[key]


def _is_setting(key: str, series: KeySeries) -> bool:
    return not series.varies and (columns.looks_like_limit(key) or not series.in_loop)


def _without_summaries(found: dict[str, KeySeries]) -> list[str]:
    """The keys, less any that is a rarer form of the most common, as train_gnorm is of gnorm."""
    usual = max(found, key=lambda key: found[key].count)
    ending, most = columns.name_key(usual), found[usual].count
    return [
        key
        for key, series in found.items()
        if series.count == most or not columns.name_key(key).endswith(ending)
    ]


def from_console(source: Source, request: LogRequest) -> Log | None:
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
    if not scan.series[key].kept:
        scan = _Scan(source, request, only=key)
    found = scan.series[key].finish(key)
    found.notes.extend(columns.other_norms_note(measured, key))
    if overflows := scan.series[key].overflows:
        found.warnings.append(
            "The running mean in brackets turns inf or NaN, so steps that were not printed "
            f"overflowed: at least {overflows:,}. {_OVERFLOW_MEANING}"
        )
    if scan.cut_off:
        found.warnings.append("The last line is cut off, and was left out.")
    if scan.skipped_steps and not overflows:
        found.warnings.append(
            f"Lines that report a step skipped for an overflow: {scan.skipped_steps:,}. "
            f"{_OVERFLOW_MEANING}"
        )
    return found


def no_norms_error(source: Source, request: LogRequest) -> InputError | None:
    """The refusal that lists the most common keys near the start, if there are any."""
    layout = functools.lru_cache(_LAYOUTS)(lines.layout)
    counts: Counter[str] = Counter()
    size = 0
    for _, line in _lines(source):
        counts.update(pair.key for pair in layout(lines.split(line)[0]).pairs)
        if (size := size + len(line)) > file_limits.MB:
            break
    if not counts:
        return None
    keys = [key for key, _ in counts.most_common()]
    error = columns.not_found(source.name, keys, request.column, "key")
    if settings := [key for key in keys if columns.looks_like_norm(key) and not request.column]:
        return InputError(
            f"{error}. Constant, and so taken as settings: {columns.quoted_list(settings)}"
        )
    return error
