"""A symbol along an axis, and the mark at the user's own value of it."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from boundcalc.display.figures.canvas import STAR, plain_ticks
from boundcalc.display.figures.figure_text import math_number, math_symbol
from boundcalc.display.figures.frames import Frame
from boundcalc.display.figures.records import Axis

_WORDS = {
    "N": "samples",
    "delta": "failure probability",
    "eps": "target error",
    "rho": "normalised accuracy",
    "p": "moment order",
    "lam": "threshold",
    "eta": "step size",
    "chi": "tail ratio",
    "D/R_0": "size of the projection set",
    "G_p": "gradient scale",
    "sigma_p": "noise scale",
}


def set_up_axis(ax: Axes, side: str, axis: Axis) -> None:
    symbol = f"${math_symbol(axis.name)}$"
    settings = {"scale": "log" if axis.log else "linear", "lim": (axis.values[0], axis.values[-1])}
    settings["label"] = axis.label or f"{_WORDS.get(axis.name, '')} {symbol}".strip()
    ax.set(**{side + key: value for key, value in settings.items()})
    if axis.log:
        plain_ticks(ax, side)


def mark(
    frame: Frame, ax: Axes, names: tuple[str, str], x: float | None, y: float | None
) -> Line2D | None:
    """A star at the user's point, or a dotted line at the one value that they gave."""
    if x is not None and y is not None:
        size = 1.6 * frame.small_font
        return ax.plot(x, y, ms=size, label="your point", clip_on=False, in_layout=False, **STAR)[0]
    for name, value, line in zip(names, (x, y), (ax.axvline, ax.axhline), strict=True):
        if value is not None:
            label = f"${math_symbol(name)}={math_number(value)}$"
            return line(
                value, color="#555555", linestyle=":", lw=0.7 * frame.line_width, label=label
            )
    return None
