"""The picture of a fit: each threshold's gain, the norms over the steps, and their tail."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from boundcalc.base.rounding import counted
from boundcalc.base.typedefs import Array
from boundcalc.display.figures import canvas
from boundcalc.display.figures.canvas import GREY, TEXT_HUE, colour
from boundcalc.display.figures.figure_text import escaped
from boundcalc.display.figures.frames import Frame
from boundcalc.display.figures.looks import Look
from boundcalc.features.fit import thresholds
from boundcalc.features.fit.statistics import drift, tail_curve
from boundcalc.simulator.laws import tail_estimate

if TYPE_CHECKING:
    from boundcalc.features.fit.result import Fit

_MAX_POINTS = 20_000
_SIZE = (9.6, 8.0)  # inches
_MIN_LENGTH = 4.5  # inches, for two panels
_THRESHOLDS = 300

Curves = dict[str, tuple[Array, Array]]


def _shown_positions(norms: Array) -> Array:
    """All of a short log. Of a long one, an even sample and the largest norm of each stretch."""
    stride = 1 + norms.size // _MAX_POINTS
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
    return np.sort(positions[np.argsort(result.norms[positions])[-_MAX_POINTS:]])


def _marked(result: Fit) -> list[float]:
    return list(filter(None, (result.suggestion.lam, result._plan.lam)))


def _speedup_curves(result: Fit) -> Curves:
    """From below the median to beyond the largest norm, and out to the user's own threshold."""
    sample = result._evidence.sample
    if not sample.norms.size:
        return {}
    marked = _marked(result)
    ends = [sample.median / 2, sample.norms.max(), *marked]
    levels = np.union1d(np.geomspace(min(ends) / 1.5, max(ends) * 1.5, _THRESHOLDS), marked)
    effects = sample.effects(levels.tolist())
    return {
        "worth-low": (levels, np.array([each.worth.low for each in effects])),
        "worth-high": (levels, np.array([each.worth.high for each in effects])),
        "worth-worst": (levels, np.array([each.worst(result.horizon) for each in effects])),
    }


def _tail_curves(result: Fit) -> Curves:
    sample = drift.tail_sample(result.norms, result.warm_up, result.levelled)
    curves = {"survival": tail_estimate.survival(sample), "hill": tail_estimate.hill_curve(sample)}
    if result.tail_index:
        curve = tail_curve.fitted(sample, result.tail_index)
        levels = np.geomspace(curve.start, sample.max(), 100)
        curves["fitted"] = levels, curve.survival(levels)
    return curves


def table(result: Fit) -> dict[str, Array]:
    curves, (steps, _) = _speedup_curves(result) | _tail_curves(result), _step_axis(result)
    shown = _shown_positions(result.norms)
    parts = {"norms": shown, "warm-up": shown[shown < result.warm_up], "spikes": _spikes(result)}
    curves |= {name: (steps[at], result.norms[at]) for name, at in parts.items()}
    x, y = (np.concatenate(column) for column in zip(*curves.values(), strict=True))
    names = np.repeat(list(curves), [at.size for at, _ in curves.values()])
    return {"plot": names, "x": x, "y": y}


def _marks(frame: Frame, result: Fit, draw_line: Callable[..., Artist]) -> list[Artist]:
    """Draw a line at the suggested threshold, and at the user's own."""
    lines = []
    for each in result.thresholds:
        styles = [("suggested", 2, "-")] * (each.lam == result.suggestion.lam)
        for name, hue, dashes in styles + [("yours", 3, "--")] * each.given:
            share = "" if result.clipped_at else f": clips {thresholds.percent(each.share_settled)}"
            label = escaped(f"{name}, {each.lam:g}{share}")
            lines.append(
                draw_line(each.lam, color=colour(hue), ls=dashes, lw=frame.line_width, label=label)
            )
    return lines


def _draw_speedup(frame: Frame, ax: Axes, result: Fit) -> list[Artist]:
    ax.set(xlabel="threshold", ylabel="gain (below 1: a loss)", xscale="log")
    key = _marks(frame, result, ax.axvline)
    if result.suggestion.lam is None:
        ax.text(0.5, 0.5, "this log\ncannot tell", ha="center", va="center", transform=ax.transAxes)
        ax.set_yticks([])
        return key
    (levels, low), (_, high), (_, worst) = _speedup_curves(result).values()
    band = ax.fill_between(levels, low, high, color=colour(0), alpha=0.25, lw=0, label="at best")
    ax.plot(levels, low, color=colour(0), lw=frame.line_width)
    label = f"at worst, after {counted(result.horizon, 'step')}"
    line = ax.plot(levels, worst, color=colour(1), lw=frame.line_width, label=label)
    ax.axhline(1, color=GREY, lw=frame.line_width / 2)
    top = 1.3 * max(high[levels >= result._evidence.sample.median].max(), 1.5)
    ax.set(xlim=(levels[0], levels[-1]), yscale="log", ylim=(min(0.1, 1 / top), top))
    canvas.plain_ticks(ax)
    canvas.plain_ticks(ax, "y")
    return [band, *line, *key]


def _draw_steps(frame: Frame, ax: Axes, result: Fit) -> list[Artist]:
    (steps, unit), norms = _step_axis(result), result.norms
    shown, spikes = _shown_positions(norms), _spikes(result)
    size = frame.line_width * (4 if shown.size < 300 else 1.7)
    ax.plot(steps[shown], norms[shown], ".", markersize=size, color=colour(0), rasterized=True)
    key = _marks(frame, result, ax.axhline)
    if result.warm_up:
        label = f"warm-up: {result.warm_up:,} of {result.count:,} values"
        ends = (steps[0], steps[result.warm_up])
        key.append(ax.axvspan(*ends, color=GREY, alpha=0.25, lw=0, label=label))
    if spikes.size:
        style = {"ms": 3.3 * frame.line_width, "mfc": "none", "color": colour(1), "label": "spikes"}
        key += ax.plot(steps[spikes], norms[spikes], "o", **style)
    ax.set(xlabel=unit, ylabel="gradient norm")
    ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    heights = [result.median, result.largest, *_marked(result)]
    if norms.min() > 0 and max(heights) > 20 * min(heights):
        ax.set_yscale("log")
    return key


def _draw_survival(frame: Frame, ax: Axes, result: Fit, curves: Curves) -> list[Artist]:
    name = "norm, rescaled to the last level" if result.levelled else "gradient norm"
    ax.set(xlabel=name, ylabel="share of norms at or above")
    levels, shares = curves["survival"]
    if not levels.size:
        return []
    ax.loglog(levels, shares, ".", markersize=2.7 * frame.line_width, color=colour(0))
    ax.set_xlim(left=max(ax.get_xlim()[0], np.median(levels) / 300))
    canvas.plain_ticks(ax)
    if "fitted" not in curves:
        return []
    ax.set_ylim(ax.get_ylim())
    return [
        *ax.plot(*curves["fitted"], "-.", lw=frame.line_width, c=colour(4), label="fitted tail")
    ]


def _draw_hill(frame: Frame, ax: Axes, result: Fit, curves: Curves) -> list[Artist]:
    ax.set(xlabel="largest values used", ylabel="tail index")
    (counts, estimates), ceiling, index = curves["hill"], 3.0, result.tail_index
    if counts.size:
        ax.semilogx(counts, estimates, color=colour(0), lw=frame.line_width)
        canvas.plain_ticks(ax)
        ceiling = max(ceiling, 1.6 * float(np.median(estimates)))
    if index and index.high < tail_estimate.MAX_INDEX:
        ceiling = max(ceiling, 1.2 * index.high)
        ax.axhspan(index.low, index.high, color=colour(4), alpha=0.15, linewidth=0)
        ax.axhline(index.estimate, color=colour(4), linestyle="-.", lw=frame.line_width)
    ax.set_ylim(0, ceiling)
    label = "index 2: no variance below"
    return [ax.axhline(2, color=colour(TEXT_HUE), linestyle=":", lw=frame.line_width, label=label)]


def _panels(ax: object, look: Look) -> tuple[Frame, dict[str, Axes]]:
    """The axes by title. The gain and the norms go on top; a small figure has only those."""
    given = canvas.given_axes(ax, look)
    titles = ["Survival", "Hill plot", "Norms over the steps", "Gain"]
    size = canvas.size_in_inches(given[0]) if len(given) == 1 else look.size or _SIZE
    if len(given) > 1:
        titles = titles[: len(given)]
    elif given or min(size) < _MIN_LENGTH:
        titles = titles[::-1][: 1 if max(size) < _MIN_LENGTH else 2]
    frame = Frame(ax, len(titles), look, _SIZE)
    if frame.own and len(titles) == 4:
        grid = canvas.root_figure(frame.axes[0]).add_gridspec(2, 2)
        for each, cell in zip(frame.axes, (2, 3, 1, 0), strict=True):
            each.set_subplotspec(grid[cell])
    return frame, dict(zip(titles, frame.axes, strict=True))


def draw(result: Fit, ax: object, look: Look) -> Axes:
    (frame, panels), key = _panels(ax, look), []
    if "Gain" in panels:
        key += _draw_speedup(frame, panels["Gain"], result)
    if "Norms over the steps" in panels:
        key += _draw_steps(frame, panels["Norms over the steps"], result)
    if "Survival" in panels:
        curves = _tail_curves(result)
        key += _draw_survival(frame, panels["Survival"], result, curves)
        key += _draw_hill(frame, panels["Hill plot"], result, curves)
    for title, each in panels.items() if len(panels) > 1 else []:
        frame.title_panel(each, title)
    frame.grid()
    notes = [
        each.replace("$", r"\$") for each in (result.suggestion.text, *result.suggestion.caveats)
    ]
    caption = f"Estimates from {result.count:,} values, not guarantees."
    return frame.finish(
        "What clipping gains on this log, at best and at worst", [caption], notes, key
    )
