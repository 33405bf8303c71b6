"""What a map holds before it is drawn."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from boundcalc.base.typedefs import Array, Number
from boundcalc.display.figures.records import Axis, CurvePanel


@dataclass(frozen=True)
class Region:
    """``tint`` runs from -1 (favours clipping) to 1 (does not); ``None`` is grey, for no answer."""

    label: str
    cells: Array
    tint: float | None
    hatch: str = ""


@dataclass(frozen=True)
class Boundary:
    """The curve on which ``field`` is 0. ``dashes`` picks a line style, and 0 is solid."""

    field: Array
    label: str = ""
    dashes: int = 0


@dataclass(frozen=True)
class Ratio:
    """``values`` are decimal logarithms. Those within ``tie`` of 0 favour neither side."""

    label: str
    values: Array
    tie: float = 0


@dataclass(frozen=True)
class RegionPanel:
    """Arrays are indexed by y, then x."""

    x: Axis
    y: Axis
    regions: list[Region]
    boundaries: list[Boundary]
    ratio: Ratio | None = None
    title: str = ""
    crowded: bool = False  # whether the boundaries run so close that only the key can name them


class CompactForm(NamedTuple):
    """What replaces these fields of a map in a picture that is too small for its panels."""

    panels: Callable[[], Sequence[CurvePanel]]
    shows: str


@dataclass(frozen=True)
class Map:
    """``columns`` are the numbers. ``panels`` is called only for a picture, since it takes time.

    The caption is made of ``shows``, the inputs, ``meaning`` (whether the numbers are guarantees)
    and ``notes``. These are plain text, and ``typeset`` has mathtext for any formulas in them.
    ``hint`` is for the terminal alone.
    """

    title: str
    panels: Callable[[], Sequence[RegionPanel | CurvePanel]]
    columns: Mapping[str, Array]
    shows: str
    meaning: str
    notes: list[str] = field(default_factory=list)
    hint: str = ""
    typeset: Mapping[str, str] = field(default_factory=dict)
    compact: CompactForm | None = None
    kind: str = ""
    constants: str = ""
    inputs: dict[str, Number | str | list[Number]] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)
    estimated: list[str] = field(default_factory=list)

    def table(self) -> dict[str, Array]:
        """The columns at one length, with the fixed inputs beside them."""
        fixed = {k: v for k, v in self.inputs.items() if not isinstance(v, list)}
        columns = dict(self.columns)
        for name, value in {**fixed, "constants": self.constants}.items():
            columns.setdefault(name, np.asarray(value))
        shape = np.broadcast_shapes(*map(np.shape, columns.values()))
        return {name: np.broadcast_to(each, shape).ravel() for name, each in columns.items()}
