"""What a map holds before it is drawn."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from boundcalc.base.typedefs import Array, Number


@dataclass(frozen=True)
class Axis:
    """``own`` is the user's value of this symbol, to be marked."""

    name: str
    values: Array
    log: bool = True
    own: float | None = None

    @classmethod
    def between(cls, name: str, ends: Sequence[float], count: int, own: float | None) -> Axis:
        if name == "p":  # rounded, so that a point meant to be 2 is not a hair to one side
            return cls(name, np.linspace(ends[0], ends[-1], count).round(12), False, own)
        return cls(name, np.geomspace(ends[0], ends[-1], count), True, own)

    def halved(self) -> Axis:
        return Axis.between(self.name, list(self.values), 2 * self.values.size - 1, self.own)


@dataclass(frozen=True)
class Region:
    """``lean`` runs from -1 (clipping is favoured) to 1 (it is not); ``None`` is no answer."""

    label: str
    cells: Array
    lean: float | None
    hatch: str = ""


@dataclass(frozen=True)
class Boundary:
    """The curve on which ``field`` is 0. ``dashes`` picks a line style, and 0 is solid."""

    field: Array
    label: str = ""
    dashes: int = 0


@dataclass(frozen=True)
class Plane:
    """Arrays are indexed by y, then x."""

    x: Axis
    y: Axis
    regions: list[Region]
    boundaries: list[Boundary]
    shade: tuple[str, Array] | None = None  # a labelled ratio, as its decimal logarithm
    title: str = ""


@dataclass(frozen=True)
class Curve:
    """``style`` is "main", "part", "faint" or "points"; ``hue`` picks a colour."""

    label: str
    values: Array
    style: str = "main"
    hue: int = 0


@dataclass(frozen=True)
class Panel:
    """``band`` shades between the first two curves, and names below, between and above."""

    title: str
    x: Axis
    y_label: str
    curves: list[Curve]
    y_log: bool = True
    y_range: tuple[float, float] | None = None
    band: tuple[str, str, str] | None = None
    own_y: float | None = None
    y_name: str = ""  # the symbol of own_y


@dataclass(frozen=True)
class Map:
    """``columns`` are the numbers, and ``standing`` says what they are.

    ``panels`` is called only for a picture, since locating boundaries takes time.
    """

    title: str
    panels: Callable[[], Sequence[Plane | Panel]]
    columns: Mapping[str, Array]
    standing: str
    notes: list[str] = field(default_factory=list)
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
