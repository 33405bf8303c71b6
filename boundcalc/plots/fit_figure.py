"""The pictures of a fit: the norms over the steps, and their tail."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from boundcalc.base.typedefs import Array
from boundcalc.fitting import clipping, drift, tail_curve, tail_estimate
from boundcalc.fitting.estimates import Fit, tail_sample
from boundcalc.plots import canvas
from boundcalc.plots.canvas import COLOURS, GREY, SMALL

_MOST_POINTS = 20_000
_SIZE = (9.6, 8.0)  # inches


def _shown_positions(norms: Array) -> Array:
    """All of a short log. Of a long one, an even sample and the largest norm of each stretch."""
    stride = 1 + norms.size // _MOST_POINTS
    starts = np.arange(0, norms.size, stride)
    peaks = [start + norms[start : start + stride].argmax() for start in starts]
    return np.union1d(starts, peaks)


def _step_axis(result: Fit) -> tuple[Array, str]:
    steps = result.steps
    if isinstance(steps, range):
        return np.arange(steps.start, steps.stop), "value in the log"
    if np.all(steps[1:] >= steps[:-1]):
        return steps, "step"
    return np.arange(1, result.count + 1), "value in the log"


def _spikes(result: Fit) -> Array:
    """Their positions; if there are too many to draw, those of the largest."""
    positions = result.warm_up + drift.spikes(result.norms[result.warm_up :])
    return np.sort(positions[np.argsort(result.norms[positions])[-_MOST_POINTS:]])


def _threshold(result: Fit) -> clipping.Threshold:
    """The user's, or else the one that comes nearest to clipping one step in a hundred."""
    return min(result.thresholds, key=lambda each: (not each.given, abs(each.share_clipped - 0.01)))


def _tail_curves(result: Fit) -> dict[str, tuple[Array, Array]]:
    sample = tail_sample(result.norms, result.warm_up, result.levelled)
    curves = {"survival": tail_estimate.survival(sample), "hill": tail_estimate.hill_curve(sample)}
    if result.tail_index:
        curve = tail_curve.fitted(sample, result.tail_index)
        levels = np.geomspace(curve.start, sample.max(), 100)
        curves["fitted"] = levels, curve.survival(levels)
    return curves


def table(result: Fit) -> dict[str, Array]:
    curves, (steps, _) = _tail_curves(result), _step_axis(result)
    shown = _shown_positions(result.norms)
    parts = {"norms": shown, "warm-up": shown[shown < result.warm_up], "spikes": _spikes(result)}
    curves |= {name: (steps[at], result.norms[at]) for name, at in parts.items()}
    x, y = (np.concatenate(column) for column in zip(*curves.values(), strict=True))
    names = np.repeat(list(curves), [at.size for at, _ in curves.values()])
    return {"plot": names, "x": x, "y": y}


def _draw_steps(ax: Axes, result: Fit) -> None:
    (steps, unit), norms = _step_axis(result), result.norms
    shown, spikes, threshold = _shown_positions(norms), _spikes(result), _threshold(result)
    size = 6 if shown.size < 300 else 2.5
    ax.plot(steps[shown], norms[shown], ".", markersize=size, color=COLOURS[0], rasterized=True)
    if result.warm_up:
        label = f"warm-up: {result.warm_up:,} of {result.count:,} values"
        ax.axvspan(steps[0], steps[result.warm_up], color=GREY, alpha=0.25, lw=0, label=label)
    if spikes.size:
        ax.plot(steps[spikes], norms[spikes], "o", ms=5, mfc="none", c=COLOURS[1], label="spikes")
    share = clipping.percent(threshold.share_clipped)
    label = f"threshold {threshold.lam:g}: clips {share} of steps"
    ax.axhline(threshold.lam, color=COLOURS[2], linestyle="--", label=label)
    ax.set(title="Norms over the steps", xlabel=unit, ylabel="gradient norm")
    ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if norms.min() > 0 and max(norms.max(), threshold.lam) > 20 * min(result.median, threshold.lam):
        ax.set_yscale("log")
    ax.margins(y=0.2)  # room for the legend
    ax.legend(fontsize=SMALL, loc="upper right", ncols=3 if canvas.inches(ax)[0] > 6 else 1)


def _draw_survival(ax: Axes, result: Fit, curves: dict[str, tuple[Array, Array]]) -> None:
    ax.set(title="Survival", xlabel="gradient norm $x$", ylabel="share of norms at or above $x$")
    levels, shares = curves["survival"]
    if not levels.size:
        return
    label = "after the warm-up" if result.warm_up else "the log"
    if result.levelled:
        label = "rescaled to the last level"
    ax.loglog(levels, shares, ".", markersize=4, color=COLOURS[0], label=label)
    ax.set_xlim(left=max(ax.get_xlim()[0], np.median(levels) / 300))
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    canvas.plain_ticks(ax)
    if "fitted" in curves:
        ax.set_ylim(ax.get_ylim())
        ax.plot(*curves["fitted"], "--", color=COLOURS[1], label="fitted tail")
    ax.legend(fontsize=SMALL, loc="best")


def _draw_hill(ax: Axes, result: Fit, counts: Array, estimates: Array) -> None:
    ax.set(title="Hill plot", xlabel="largest values used", ylabel="tail index")
    ceiling, index = 3.0, result.tail_index
    if counts.size:
        ax.semilogx(counts, estimates, color=COLOURS[0], label="Hill's estimate")
        canvas.plain_ticks(ax)
        ceiling = max(ceiling, 1.6 * float(np.median(estimates)))
    ax.axhline(2, color=GREY, linestyle=":", label="2: the theory's limit")
    if index and index.high < tail_estimate.LIGHTEST:
        ceiling = max(ceiling, 1.2 * index.high)
        ax.axhspan(index.low, index.high, color=COLOURS[1], alpha=0.15, linewidth=0)
        label = "fit, with its 95% interval"
        ax.axhline(index.estimate, color=COLOURS[1], linestyle="--", label=label)
    ax.set_ylim(0, 1.25 * ceiling)
    ax.legend(fontsize=SMALL, loc="best")


def _panels(ax: Axes | Sequence[Axes] | None) -> list[Axes]:
    """Survival, Hill and steps. On our own figure the steps get the whole top row."""
    axes = canvas.panels(ax, 2 if len(canvas.checked(ax)) == 2 else 3)
    if ax is None:
        figure = canvas.root_figure(axes[0])
        figure.set_size_inches(_SIZE)
        grid = figure.add_gridspec(2, 2)
        for each, cell in zip(axes, (grid[1, 0], grid[1, 1], grid[0, :]), strict=True):
            each.set_subplotspec(cell)
    return axes


def draw(result: Fit, ax: Axes | Sequence[Axes] | None = None) -> Axes:
    axes, curves = _panels(ax), _tail_curves(result)
    _draw_survival(axes[0], result, curves)
    _draw_hill(axes[1], result, *curves["hill"])
    if len(axes) == 3:
        _draw_steps(axes[2], result)
    for each in axes:
        each.grid(alpha=0.2)
    lines = [f"{result.count:,} values. Estimates, not guarantees.", *result.warnings[:3]]
    caption = [line.replace("$", r"\$").replace("--skip 0", "skip=0") for line in lines]
    canvas.annotate(axes, "The gradient norms and their tail", caption)
    return axes[0]
