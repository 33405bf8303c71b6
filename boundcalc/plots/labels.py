"""Typeset names and numbers, and labels placed inside their regions."""

from __future__ import annotations

import re
from itertools import product
from typing import Any, SupportsFloat

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from boundcalc.base.rounding import brief
from boundcalc.base.typedefs import Array, Number
from boundcalc.maps.shapes import Axis
from boundcalc.plots.canvas import inches, plain_ticks
from theorems.symbols import QUANTITIES

_WORDS = {
    "N": "samples",
    "delta": "failure probability",
    "eps": "target error",
    "rho": "normalised accuracy",
    "p": "moment order",
    "lam": "threshold",
    "chi": "tail ratio",
    "D/R_0": "reach of the projection",
    "G_p": "gradient scale",
    "sigma_p": "noise scale",
}
_RATIOS = {"chi": r"\chi = \sigma_p/\sigma_2", "D/R_0": "D/R_0"}
_RESOLUTION = 90
_SIZES = (10.0, 8.5, 7.5)  # points


def typeset(value: SupportsFloat) -> str:
    """A number for mathtext."""
    text = re.sub(r"^1(0{4,})$", lambda zeros: f"1e{len(zeros[1])}", brief(value, 4))
    return re.sub(r"^1\\times", "", re.sub(r"e(-?\d+)", r"\\times10^{\1}", text))


def assignment(name: str, value: Number | str | list[Number]) -> str:
    if name not in QUANTITIES or isinstance(value, str):
        return f"{name} {value}"
    numbers = value if isinstance(value, list) else [value]
    return f"${QUANTITIES[name].latex}={','.join(map(typeset, numbers))}$"


def lay_axis(ax: Axes, side: str, axis: Axis) -> None:
    symbol = _RATIOS.get(axis.name) or QUANTITIES[axis.name].latex
    settings = {"scale": "log" if axis.log else "linear", "lim": (axis.values[0], axis.values[-1])}
    settings["label"] = f"{_WORDS.get(axis.name, '')} ${symbol}$".strip()
    ax.set(**{side + key: value for key, value in settings.items()})
    if side == "x" and axis.log:
        plain_ticks(ax)


def fractions(ax: Axes, points: ArrayLike) -> Array:
    """Data points as shares of the axes' width and height."""
    return np.asarray(ax.transAxes.inverted().transform(ax.transData.transform(points)))


class Labeller:
    """Puts each label where its box is deepest inside a region and clear of all else."""

    def __init__(self, ax: Axes):
        self._ax, self._free = ax, np.ones((_RESOLUTION, _RESOLUTION), bool)

    def avoid(self, points: ArrayLike, reach: tuple[float, float] = (0, 0)) -> None:
        """Keep clear of data points, and of ``reach`` inches around them."""
        cells = np.ceil(np.divide(reach, inches(self._ax)) * _RESOLUTION).astype(int)
        places = fractions(self._ax, points)
        inside = places[(abs(places - 0.5) <= 0.5).all(axis=1)]
        for x, y in (inside * (_RESOLUTION - 1)).astype(int):
            self._reserve(x, y, cells[0], cells[1], 1)

    def _reserve(self, x: int, y: int, across: int, up: int, extra: int = 0) -> None:
        self._free[max(y - up, 0) : y + up + extra, max(x - across, 0) : x + across + extra] = False

    def _spot(self, room: Array, width: float, height: float) -> tuple[int, int, int, int] | None:
        """The centre and half sizes, in cells, of the box with the widest margin."""
        sums = np.pad(np.cumsum(np.cumsum(~room, 0), 1), ((1, 0), (1, 0)))
        w, h = np.ceil(np.divide((width, height), inches(self._ax)) * _RESOLUTION * 1.08).astype(
            int
        )
        best = None
        for margin in range(2, _RESOLUTION - max(w, h), 2):
            a, b = h + margin, w + margin
            places = np.argwhere(sums[a:, b:] - sums[:-a, b:] - sums[a:, :-b] + sums[:-a, :-b] == 0)
            if not places.size:
                break
            y, x = places[np.abs(places - places.mean(axis=0)).sum(axis=1).argmin()]
            best = x + b // 2, y + a // 2, w // 2 + 1, h // 2 + 1
        return best

    def place(self, text: str, cells: Array, **style: Any) -> bool:
        """``cells`` covers the axes evenly, from the lower left. False if the text fits nowhere."""
        rows, columns = (
            np.linspace(0, n - 1, _RESOLUTION).round().astype(int) for n in cells.shape
        )
        room = cells[np.ix_(rows, columns)] & self._free
        line = text.replace("\n", " ")
        style |= {"ha": "center", "va": "center", "transform": self._ax.transAxes}
        for (words, turn), size in product([(text, 0), (line, 0), (line, 90), (text, 90)], _SIZES):
            label = self._ax.text(0.5, 0.5, words, size=size, rotation=turn, **style)
            box = label.get_window_extent()
            if spot := self._spot(
                room, box.width / self._ax.figure.dpi, box.height / self._ax.figure.dpi
            ):
                x, y, w, h = spot
                label.set_position(((x + 0.5) / _RESOLUTION, (y + 0.5) / _RESOLUTION))
                self._reserve(x, y, w, h)
                return True
            label.remove()
        return False
