"""The three panels of the off-policy experiment."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import astuple

import numpy as np
from matplotlib.axes import Axes

from boundcalc.clicks.experiment import Horizon, OffPolicy
from boundcalc.plots import canvas
from boundcalc.plots.canvas import COLOURS, GREY, SMALL
from boundcalc.plots.labels import typeset
from theorems.methods import Method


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


def _gaps(ax: Axes, points: Mapping[float, Horizon], role: str, wg: str, u_style: str) -> None:
    """Both methods' quantiles with their bands. ``wg`` is WG's label."""
    for method, hue, label, style in ((Method.U, 1, Method.U, u_style), (Method.WG, 0, wg, "s-")):
        found = [astuple(point.gaps(role)[method]) for point in points.values()]
        middle, low, high = np.array(found, float).T
        ax.plot(list(points), middle, style, markersize=4, color=COLOURS[hue], label=label)
        ax.fill_between(list(points), low, high, color=COLOURS[hue], alpha=0.2, linewidth=0)
    least, most = ax.dataLim.intervaly
    ax.set(xscale="log", ylabel=f"{role} gap, 0.95-quantile")
    if 0 < 10 * least < most:
        ax.set_yscale("log")
    else:  # a gap that varies less than tenfold reads better on a linear axis
        ax.yaxis.set_major_formatter(lambda value, _: f"${typeset(value)}$")


def draw(result: OffPolicy, ax: Axes | Sequence[Axes] | None = None) -> Axes:
    spread, horizons, sweep = axes = canvas.panels(ax, 3)
    role = list(result.crossover)[-1]
    for (name, curve), hue, style in zip(
        result.survival.items(), (2, 3), ("-", "--"), strict=False
    ):
        spread.loglog(*curve, style, color=COLOURS[hue], label=name)
    spread.set(title="(a) Tails", xlabel="value over its median", ylabel="share at or above")
    spread.set_xlim(left=max(spread.get_xlim()[0], 0.05))
    clipped = rf"WG, $\lambda={result.lam:g}$" if result.lam else r"WG, $\lambda=\infty$"
    _gaps(horizons, {each.N: each for each in result.checkpoints}, role, clipped, "o--")
    if start := result.crossover[role]:
        horizons.axvline(start, color=GREY, linestyle=":", label="crossover")
    horizons.set(title="(b) One fixed threshold", xlabel="samples $N$")
    _gaps(sweep, {float(lam): each for lam, each in result.sweep.items()}, role, Method.WG, "--")
    shorter = next(iter(result.sweep.values())).N
    sweep.set(title=f"(c) Each threshold at N = {shorter:,}", xlabel=r"threshold $\lambda$")
    for each in axes:
        each.grid(alpha=0.2)
        each.legend(fontsize=SMALL)
    caption = (
        f"{'A generated log' if result.generated else 'A log'} of {result.rows:,} rows; "
        f"largest weight {result.max_weight:.5g}; "
        rf"$\eta={result.eta:g}$; {result.trials:,} paired runs. Bands are 95% order-statistic "
        "intervals. Lower is better in (b) and (c). Estimates, not guarantees."
    )
    canvas.annotate(axes, "Off-policy click prediction", [caption])
    return spread
