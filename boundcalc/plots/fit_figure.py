"""The survival and Hill plots of a fit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from boundcalc.base.typedefs import Array
from boundcalc.fitting import tail_estimate
from boundcalc.fitting.estimates import Fit
from boundcalc.plots import canvas
from boundcalc.plots.canvas import COLOURS, GREY, SMALL


def table(result: Fit) -> dict[str, Array]:
    curves = {
        "survival": tail_estimate.survival(result.norms),
        "hill": tail_estimate.hill_curve(result.norms),
    }
    x, y = (np.concatenate(column) for column in zip(*curves.values(), strict=True))
    return {
        "plot": np.array([name for name, (at, _) in curves.items() for _ in at]),
        "x": x,
        "y": y,
    }


def draw(result: Fit, ax: Axes | Sequence[Axes] | None = None) -> Axes:
    left, right = axes = canvas.panels(ax, 2)
    index, (levels, shares) = result.tail_index, tail_estimate.survival(result.norms)
    left.set(title="Survival", xlabel="gradient norm $x$", ylabel="share of norms at or above $x$")
    right.set(title="Hill plot", xlabel="largest values used", ylabel="tail index")
    if levels.size:
        left.loglog(levels, shares, ".", markersize=4, color=COLOURS[0], label="the log")
        left.set_xlim(left=max(left.get_xlim()[0], np.median(levels) / 300))
        canvas.plain_ticks(left)
    counts, estimates = tail_estimate.hill_curve(result.norms)
    if counts.size:
        right.semilogx(counts, estimates, color=COLOURS[0], label="Hill's estimate")
        canvas.plain_ticks(right)
    right.axhline(2, color=GREY, linestyle=":", label="2: the theory's limit")
    ceiling = max(3.0, 1.6 * float(np.median(estimates)) if counts.size else 0)
    if index and index.high < tail_estimate.LIGHTEST:
        ceiling = max(ceiling, 1.2 * index.high)
        right.axhspan(index.low, index.high, color=COLOURS[1], alpha=0.15, linewidth=0)
        right.axhline(
            index.estimate, color=COLOURS[1], linestyle="--", label="fit, with its 95% interval"
        )
        start = np.flatnonzero(shares <= index.top / result.count / 4)[0]
        slope = shares[start] * (levels[start:] / levels[start]) ** -index.estimate
        label = f"slope $-{index.estimate:.3g}$"
        left.plot(levels[start:], slope, "--", color=COLOURS[1], label=label, scaley=False)
    right.set_ylim(0, 1.25 * ceiling)
    for each in axes:
        each.grid(alpha=0.2)
        if each.lines:
            each.legend(fontsize=SMALL, loc="lower left" if each is left else "upper right")
    lines = [f"{result.count:,} values. Estimates, not guarantees.", *result.warnings[:2]]
    caption = [line.replace("$", r"\$") for line in lines]
    canvas.annotate(axes, "The tail of the gradient norms", caption)
    return left
