"""What every reader is asked for, and what it gives back."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from boundcalc.base.typedefs import Array
from boundcalc.readers.cells import Place


@dataclass(frozen=True)
class LogRequest:
    """What the user says about a log's layout."""

    column: str | None = None
    vectors: bool = False
    decimal: str | None = None

    @property
    def whole_rows(self) -> bool:
        return self.vectors and self.column is None


@dataclass(frozen=True)
class LineAsRead:
    """One line of a text log, and the ``value`` taken from it, which ``text`` marks as >>0.8<<."""

    line: int
    text: str
    value: float


@dataclass(frozen=True)
class Log:
    """``values`` has one norm or one vector per row, and ``steps`` the log's own number for it.

    ``implausible`` says why the values cannot be a healthy run's norms, and so support no advice.
    ``warnings`` qualify the values. ``notes`` and ``as_read`` only tell how they were read.

    ``averaged`` says what each value is if it is no single step's norm, as in "a mean of 50 steps".
    ``run_starts`` has the row at which each pooled run but the first begins. ``epochs``,
    ``writers`` (each row's rank or run) and ``other_keys`` (what is logged beside the norm) are
    what those two are inferred from. ``scales`` has the loss scale of mixed precision.
    """

    values: Array
    place: Place
    name: str = "the array"
    column: str | None = None
    steps: Array | None = None
    missing: int = 0  # rows that held no value, and are nan in ``values`` until they are dropped
    non_finite: int = 0
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    averaged: str | None = None
    run_starts: tuple[int, ...] = ()
    epochs: Array | None = None
    writers: Array | None = None
    other_keys: tuple[str, ...] = ()
    scales: Array | None = None
    implausible: str | None = None
    as_read: LineAsRead | None = None

    def rows(self, wanted: Array) -> Log:
        """Some rows, by a mask or by their indices."""
        by_row = {name: getattr(self, name) for name in ("steps", "epochs", "writers", "scales")}
        kept = {name: each[wanted] for name, each in by_row.items() if each is not None}
        return replace(self, values=self.values[wanted], **kept)

    def with_warning(self, warning: str) -> Log:
        return replace(self, warnings=[*self.warnings, warning])

    def with_note(self, note: str) -> Log:
        return replace(self, notes=[*self.notes, note])
