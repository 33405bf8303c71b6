"""The three panels of the off-policy experiment."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import astuple
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from boundcalc.base.rounding import format_roughly
from boundcalc.display.figures.canvas import DASHES, GREY, colour, plain_ticks
from boundcalc.display.figures.estimate_curves import EstimateCurve, draw_estimates
from boundcalc.display.figures.figure_text import math_assignment
from boundcalc.display.figures.frames import Frame
from boundcalc.display.figures.looks import Look
from boundcalc.features.forecast.figure import open_frame
from theorems.methods import Method

if TYPE_CHECKING:
    from boundcalc.features.offpolicy.result import Checkpoint, OffPolicy


def table(result: OffPolicy) -> dict[str, list[float | str | None]]:
    points = [("horizon", result.lam, each) for each in result.checkpoints]
    points += [("sweep", float(lam), each) for lam, each in result.sweep.items()]
    rows = []
    for panel, lam, point in points:
        row: dict[str, float | str | None] = {"panel": panel, "lam": lam, "N": point.N}
        for role in result.crossover:
            for name, each in {**point.gaps(role), "ratio": point.ratio(role)}.items():
                key = f"{role}_{name}"
                row |= {key: each.estimate, f"{key}_low": each.low, f"{key}_high": each.high}
        rows.append(row)
    return {name: [row[name] for row in rows] for name in rows[0]}


def _gaps(
    frame: Frame, ax: Axes, points: Mapping[float, Checkpoint], role: str, u_marker: str = "o"
) -> list[Line2D]:
    """U's quantiles, then WG's."""
    styles = {Method.U: {"ls": "--", "marker": u_marker}, Method.WG: {"ls": "-"}}
    tracks = []
    for method, style in styles.items():
        rows = [(x, *astuple(point.gaps(role)[method])) for x, point in points.items()]
        tracks.append(EstimateCurve(method, np.array(rows, float), {**style, "label": str(method)}))
    ax.set_ylabel(f"{role} gap, 0.95-quantile")
    return draw_estimates(ax, tracks, frame.line_width)


def _crossing(ax: Axes, unclipped: Line2D, clipped: Line2D) -> float | None:
    """The N at which WG's curve, as it is drawn, last rises through U's."""
    below, above = (ax.transScale.transform(each.get_xydata()) for each in (unclipped, clipped))
    excess = above[:, 1] - below[:, 1]
    if not (ahead := np.flatnonzero(excess < 0)).size or excess[-1] <= 0:
        return None
    pair = slice(ahead[-1], ahead[-1] + 2)
    return float(10 ** np.interp(0, excess[pair], below[pair, 0]))


def _horizons(frame: Frame, ax: Axes, result: OffPolicy, role: str) -> list[Artist]:
    unclipped, clipped = _gaps(frame, ax, {each.N: each for each in result.checkpoints}, role)
    ax.set(xlabel="samples $N$", xlim=ax.get_xlim())
    key: list[Artist] = [unclipped, clipped]
    if start := result.crossover[role]:
        if crossing := _crossing(ax, unclipped, clipped):
            label = f"curves cross near N = {format_roughly(crossing)}"
            key.append(ax.axvline(crossing, color=GREY, ls=":", lw=frame.line_width, label=label))
        end, label = ax.get_xlim()[1], "WG significantly worse"
        key.append(ax.axvspan(start, end, color=GREY, alpha=0.15, linewidth=0, label=label))
    return key


def _tails(frame: Frame, ax: Axes, result: OffPolicy) -> list[Line2D]:
    lines = []
    for (name, curve), hue, dashes in zip(result.survival.items(), (2, 3), DASHES, strict=False):
        lines += ax.loglog(*curve, ls=dashes, lw=frame.line_width, color=colour(hue), label=name)
    ax.set(xlabel="value over its median", ylabel="share at or above")
    ax.set_xlim(left=max(ax.get_xlim()[0], 0.05))
    plain_ticks(ax)
    return lines


def draw(result: OffPolicy, ax: object, look: Look) -> Axes:
    """Three panels, or only the gaps by N where the picture is small."""
    frame, role = open_frame(ax, 3, look), list(result.crossover)[-1]
    fixed = math_assignment("lam", result.lam or np.inf)
    if len(frame.axes) == 1:
        key = _horizons(frame, frame.axes[0], result, role)
        key[1].set_label(f"WG, {fixed}")
    else:
        tails, horizons, sweep = frame.axes
        key = [*_tails(frame, tails, result), *_horizons(frame, horizons, result, role)]
        _gaps(frame, sweep, {float(lam): each for lam, each in result.sweep.items()}, role, "")
        sweep.set_xlabel(r"threshold $\lambda$")
        shorter = next(iter(result.sweep.values())).N
        titles = (
            "(a) Tails",
            f"(b) One threshold, {fixed}",
            f"(c) Each threshold at N = {shorter:,}",
        )
        for each, title in zip(frame.axes, titles, strict=True):
            frame.title_panel(each, title)
    frame.grid()
    caption = (
        f"{'A generated log' if result.generated else 'A log'} of {result.rows:,} rows; "
        f"largest weight {result.max_weight:.5g}; "
        rf"$\eta={result.eta:g}$; {result.trials:,} paired runs. Bands are 95% order-statistic "
        "intervals. A lower gap is better. Estimates, not guarantees."
    )
    return frame.finish("Off-policy click prediction", [caption], key=key)
