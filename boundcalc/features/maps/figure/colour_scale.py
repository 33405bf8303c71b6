"""The colours of a map: one scale for ratios, the same on both sides of 1."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_rgba
from numpy.typing import ArrayLike

from boundcalc.base.typedefs import Array
from boundcalc.display.figures.figure_text import math_number

_COLOURS = colormaps["PuOr"]  # orange for U and purple for clipping; safe for colour-blind readers
BLANK = to_rgba("#dddddd")
_LINEAR_UP_TO = (
    0.4  # decades: ratios up to about here are told apart evenly, and larger ones less finely
)
_TICK_GAP = 0.14  # of the bar


def region_colour(tint: float | None) -> tuple[float, float, float, float]:
    """The colour of a whole region."""
    return BLANK if tint is None else _COLOURS(0.5 - 0.2 * tint)


class RatioScale:
    """For ratios given as decimal logarithms. A ratio and its inverse are equally dark."""

    def __init__(self, ratios: Sequence[Array]):
        values = np.concatenate([each[np.isfinite(each)] for each in ratios])
        self._ends = values.min(initial=0), values.max(initial=0.31)
        self._widest = max(-self._ends[0], self._ends[1], 1)

    def _depth(self, ratio: ArrayLike) -> Array:
        return np.asarray(
            np.arcsinh(np.divide(ratio, _LINEAR_UP_TO)) / math.asinh(self._widest / _LINEAR_UP_TO)
        )

    def colours(self, ratio: Array) -> Array:
        return np.where(
            np.isnan(ratio)[..., None], BLANK, _COLOURS(0.5 + 0.34 * self._depth(ratio))
        )

    def _ticks(self) -> list[float]:
        """Round ratios that stand apart, the roundest first."""
        low, high = self._ends
        decades = [*range(1, 7), 8, 10, 12, 15, 20, 30, 50, 100, 200]
        gap, ticks = _TICK_GAP * np.ptp(self._depth(self._ends)), [0.0]
        for size in [*decades, *np.log10([3, 2, 5, 1.5])]:
            for tick in (size, -size):
                if (
                    low <= tick <= high
                    and (abs(self._depth(ticks) - self._depth(tick)) > gap).all()
                ):
                    ticks.append(tick)
        return ticks

    def bar(self, ax: Axes, label: str, size: float) -> None:
        """It belongs to the axes, and so takes no other place in the figure."""
        low, high = self._depth(self._ends)
        colours = ListedColormap(_COLOURS(0.5 + 0.34 * np.linspace(low, high, 128)))
        scale = ScalarMappable(Normalize(low, high), colours)
        bar = ax.figure.colorbar(scale, cax=ax.inset_axes((1.03, 0, 0.045, 1)))
        ticks = self._ticks()
        names = [f"${'1/' * int(each < 0)}{math_number(10.0 ** abs(each))}$" for each in ticks]
        bar.set_ticks(list(self._depth(ticks)), labels=names)
        bar.ax.tick_params(labelsize=size, pad=2, length=2)
        bar.ax.minorticks_off()
        bar.set_label(label, size=ax.yaxis.label.get_fontsize(), labelpad=2)
