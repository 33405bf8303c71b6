"""What every reader is asked for, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from boundcalc.base.typedefs import Array

Place = Callable[[int], str]  # words the position of a row, for a message


def places(name: str, unit: str, numbers: Sequence[int] | Array) -> Place:
    """``numbers`` has each row's line or step, and may still be growing."""
    return lambda index: f"{name}, {unit} {numbers[index]}"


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
class Log:
    """``values`` has one norm or one vector per row, and ``steps`` the log's own number for it.

    ``warnings`` cast doubt on the values. ``notes`` only tell how they were read.

    ``averaged`` says what each value is if it is no single step's norm, as in "a mean of 50 steps".
    ``run_starts`` has the row at which each pooled run but the first begins. ``epochs``,
    ``writers`` (each row's rank or run) and ``beside`` (the names of the other keys) are a reader's
    evidence for those two.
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
    beside: tuple[str, ...] = ()

    def rows(self, wanted: Array) -> Log:
        """Some rows, by a mask or by their indices."""
        steps, epochs, writers = (
            None if each is None else each[wanted]
            for each in (self.steps, self.epochs, self.writers)
        )
        return replace(
            self, values=self.values[wanted], steps=steps, epochs=epochs, writers=writers
        )

    def warned(self, warning: str) -> Log:
        return replace(self, warnings=[*self.warnings, warning])

    def noted(self, note: str) -> Log:
        return replace(self, notes=[*self.notes, note])
