"""The excess loss against N, and the gain against the threshold."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from boundcalc.base.rounding import format_roughly
from boundcalc.display.figures import canvas
from boundcalc.display.figures.canvas import GREY, TEXT_HUE, colour, plain_ticks
from boundcalc.display.figures.figure_text import math_assignment
from boundcalc.display.figures.frames import Frame
from boundcalc.display.figures.looks import Look

if TYPE_CHECKING:
    from boundcalc.features.forecast.result import Forecast, Threshold

_LEAST_LENGTH = 4.5  # inches, for more than one panel
_HUES, _MARKERS = (1, 4, 0), "s^D"
_GAINS, _LOSES = 2, 1  # hues


def open_frame(ax: object, panels: int, look: Look) -> Frame:
    """With one panel only, if the picture is small."""
    given = canvas.given_axes(ax, look)
    size = canvas.size_in_inches(given[0]) if len(given) == 1 else look.size
    return Frame(ax, 1 if size and max(size) < _LEAST_LENGTH else panels, look)


def table(result: Forecast) -> dict[str, list[float | None]]:
    """A row for each threshold at each simulated N, and at the user's."""
    runs, rows = {(each.lam, each.N): each for each in result.simulated}, []
    for steps in sorted({result.N, *(each.N for each in result.simulated)}):
        for each in (result.unclipped, *result.thresholds):
            run = runs.get((each.lam, steps))
            row = {name: getattr(each, name) for name in ("lam", "bias", "variance", "break_even")}
            row |= {"N": steps, "error": each.error_at(steps)}
            row |= {name: getattr(run, name, None) for name in ("eta", "mean", "low", "high")}
            rows.append(row | {"quantile": run.quantile.estimate if run else None})
    return {name: [row[name] for row in rows] for name in rows[0]}


def _drawn(result: Forecast) -> list[Threshold]:
    """The user's threshold and the suggested one, then those farthest from the ones so far."""
    pool = {each.lam: each for each in result.thresholds if each.lam and each.unique}
    wanted = [*result.given[:1], result.suggestion.lam, *result.given[1:]]
    chosen = [lam for lam in dict.fromkeys(wanted) if lam and lam in pool][: len(_HUES)]
    top = max(chosen, default=0) if result.suggestion.lam != min(pool) else max(pool)
    others = [lam for lam, each in pool.items() if lam < top and each.share_clipped < 0.4]
    others = others if len(others) > 1 else [lam for lam in pool if pool[lam].share_clipped]
    while len(chosen) < len(_HUES) and (others := [lam for lam in others if lam not in chosen]):
        gaps = [min((abs(np.log(lam / k)) for k in chosen), default=0) for lam in others]
        chosen.append(others[int(np.argmax(gaps))])
    return [pool[lam] for lam in sorted(chosen)]


def _points(ax: Axes, rows: Sequence[Sequence[float | None]], stroke: float, **style: Any) -> None:
    """Each row has x, an estimate and its interval's ends."""
    x, middle, low, high = np.array(rows, float).reshape(-1, 4).T
    ax.vlines(x, np.fmax(low, middle / 10), high, color=style["color"], lw=0.7 * stroke)
    size = (4.6 if style["marker"] == "o" else 3.4) * stroke  # so that U shows behind the others
    ax.scatter(x, middle, size**2, edgecolors="white", lw=stroke / 3, zorder=3, **style)


def _ring(stroke: float) -> dict[str, Any]:
    return {"marker": "o", "ms": 6.5 * stroke, "mfc": "none", "mew": stroke, "ls": "", "zorder": 4}


def _losses(frame: Frame, ax: Axes, result: Forecast, drawn: Sequence[Threshold]) -> list[Artist]:
    stroke, wide = frame.line_width, len(frame.axes) > 1
    crossings = [each.break_even for each in drawn if (each.break_even or 0) >= 1]
    first = max(min([result.N / 100, *(each / 10 for each in crossings if each)]), 1)
    last = max([5 * result.N, *(3 * each for each in crossings if each and each < 100 * result.N)])
    steps, key = np.geomspace(first, last, 200), list[Artist]()
    for each, hue, marker in zip(
        [result.unclipped, *drawn], (TEXT_HUE, *_HUES), "o" + _MARKERS, strict=False
    ):
        ink, label = colour(hue), math_assignment("lam", each.lam) if each.lam else "no clipping"
        ax.loglog(steps, each.error_at(steps), color=ink, lw=1.3 * stroke)
        runs = [(r.N, r.mean, r.low, r.high) for r in result._runs(each.lam) if r.N >= first]
        _points(ax, runs, stroke, color=ink, marker=marker)
        if each.break_even and first <= each.break_even <= last:
            ax.plot(each.break_even, each.error_at(each.break_even), color=ink, **_ring(stroke))
            label += f": ahead for {format_roughly(each.break_even)} steps" * wide
        if each.bias and each.bias > (result.unclipped.error_at(last) or 0):
            ax.hlines(each.bias, first, last, color=ink, ls=":", lw=0.8 * stroke)
        shape = {"marker": marker if runs else "", "ms": 3.2 * stroke}
        key.append(Line2D([], [], color=ink, lw=1.3 * stroke, label=label, **shape))
    ax.axvline(result.N, color=GREY, ls="--", lw=0.7 * stroke, zorder=1)
    ax.set(xlim=(first, last), xlabel="steps $N$", ylabel="excess loss")
    plain_ticks(ax)
    return key


def _gains(frame: Frame, ax: Axes, result: Forecast, drawn: Sequence[Threshold]) -> None:
    stroke, base = frame.line_width, result.unclipped.error or 1
    lams, errors = np.array([(each.lam, each.error) for each in result.curve], float).T
    ax.loglog(lams, base / errors, color=GREY, lw=1.3 * stroke)
    runs = [each for each in result.simulated if each.N == result.N and each.lam]
    ratios = [(r.lam, r.ratio.estimate, r.ratio.high, r.ratio.low) for r in runs]
    rows = np.array(ratios, float).reshape(-1, 4) ** [1, -1, -1, -1]
    _points(ax, rows.tolist(), stroke, color=colour(TEXT_HUE), marker="o")
    low, high = ax.get_ylim()
    spread = max(high / low, 4) ** 0.12
    low, high = min(low, 1 / spread**1.5), max(high, 1) * spread
    ax.axhline(1, color=colour(TEXT_HUE), lw=0.6 * stroke)
    ax.axhspan(1, high, color=colour(_GAINS), alpha=0.08, lw=0)
    ax.axhspan(low, 1, color=colour(_LOSES), alpha=0.08, lw=0)
    label: dict[str, Any] = {"transform": ax.transAxes, "size": frame.small_font}
    ax.text(0.03, 0.97, "clipping gains", color=colour(_GAINS), va="top", **label)
    ax.text(0.97, 0.03, "clipping costs", color=colour(_LOSES), ha="right", **label)
    for each, hue in zip(drawn, _HUES, strict=False):
        ax.plot(each.lam or 0, base / (each.error or 1), color=colour(hue), **_ring(stroke))
    ax.set(
        ylim=(low, high),
        xlabel=r"threshold $\lambda$",
        ylabel="gain: unclipped loss / clipped loss",
    )
    plain_ticks(ax)
    plain_ticks(ax, "y")


def draw(result: Forecast, ax: object, look: Look) -> Axes:
    frame, drawn = open_frame(ax, 2, look), _drawn(result)
    key = _losses(frame, frame.axes[0], result, drawn)
    if len(frame.axes) > 1:
        _gains(frame, frame.axes[1], result, drawn)
        frame.title_panel(frame.axes[0], "(a) Each threshold has a floor")
        frame.title_panel(frame.axes[1], f"(b) The gain after {result.N:,} steps")
    frame.grid()
    crosses = any(1 <= (each.break_even or 0) for each in drawn)
    title = "Clipping helps first and loses later" if crosses else "Does clipping help?"
    caption = [
        "Lines are the formula for averaged SGD with decaying steps. Dotted lines mark the floors, "
        f"and rings{' in (a)' * (len(frame.axes) > 1)} the break-even points."
    ]
    steps = f"a step of {result.eta:g}" if result.eta else "tuned steps"
    notes = [f"Points are means of {result.trials:,} simulated runs with {steps}."]
    if any(
        run.mean and run.mean < 0.7 * (each.bias or 0)
        for each in drawn
        for run in result._runs(each.lam)
    ):
        notes.append("A large constant step offsets part of the bias, so some lie below a floor.")
    return frame.finish(title, caption, notes if result.simulated else [], key)
