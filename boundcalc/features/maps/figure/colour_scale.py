"""The colours of a map: bands between round ratios, the same on both sides of 1."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_rgba

from boundcalc.base.typedefs import Array
from boundcalc.display.figures.figure_text import math_number
from boundcalc.features.maps.result import Ratio

_COLOURS = colormaps["PuOr"]  # orange below 1 and purple above; safe for colour-blind readers
_NO_ANSWER = to_rgba("#dddddd")
_SMALL_RATIOS = np.log10([1.01, 1.02, 1.05, 1.1, 1.25, 1.5, 2, 3, 5, 10, 30])
_MAX_LEVELS = 5  # on each side of 1


def region_colour(tint: float | None) -> tuple[float, float, float, float]:
    return _NO_ANSWER if tint is None else _COLOURS(0.5 - 0.2 * tint)


def ratio_text(log_ratio: float) -> str:
    """A ratio below 1 is written as the inverse of one above."""
    size = abs(log_ratio)
    number = math_number(float(f"{10**size:.3g}")) if size < 300 else f"10^{{{size:.0f}}}"
    return f"${'1/' * int(log_ratio < 0)}{number}$"


def _round_ratios(widest: float) -> Array:
    """The logarithms of a few round ratios between 1 and ``widest``."""
    if widest <= 2:
        return _SMALL_RATIOS[widest > _SMALL_RATIOS][-_MAX_LEVELS:]
    step = math.ceil(widest / _MAX_LEVELS)
    return np.unique([math.log10(2), 1, *np.arange(step, widest, step)])


class RatioScale:
    """One scale for several panels. Ratios are given as decimal logarithms.

    ``edges`` part the bands, from the least ratio to the greatest, and ``colours`` fill them.
    ``contours`` are the edges that need a line, since no boundary runs along them.
    """

    def __init__(self, ratios: Sequence[Ratio]):
        self._label, tie = ratios[0].label, ratios[0].tie
        values = np.concatenate([each.values[np.isfinite(each.values)] for each in ratios])
        low, high = (values.min() - 1e-9, values.max() + 1e-9) if values.size else (-1e-9, 1e-9)
        sizes = _round_ratios(np.quantile(np.abs(values), 0.98) if values.size else 0)
        sizes = np.r_[tie, sizes[sizes > 1.01 * tie]]
        inner = [each for each in np.unique([*-sizes, *sizes]) if low < each < high]
        self.edges = np.array([low, *inner, high])
        self.contours = [each for each in inner if abs(each) > tie]
        middles = (self.edges[:-1] + self.edges[1:]) / 2
        rank = np.searchsorted(sizes, np.abs(middles))  # 0 within the tie
        depth = np.where(rank > 0, 0.04 + 0.3 * rank / max(sizes.size, 3), 0)
        self.colours = _COLOURS(0.5 + np.sign(middles) * depth)

    def bar(self, ax: Axes, size: float) -> None:
        """Bands of equal height. The bar belongs to the axes, and takes no other place."""
        count = len(self.colours)
        scale = ScalarMappable(Normalize(0, count), ListedColormap(self.colours))
        bar = ax.figure.colorbar(scale, cax=ax.inset_axes((1.03, 0, 0.045, 1)))
        ticks = range(1, count) if count > 2 else range(count + 1)
        bar.set_ticks(ticks, labels=[ratio_text(self.edges[each]) for each in ticks])
        bar.ax.tick_params(labelsize=size, pad=2, length=2)
        bar.ax.minorticks_off()
        bar.set_label(self._label, size=ax.yaxis.label.get_fontsize(), labelpad=2)
