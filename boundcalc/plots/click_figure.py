"""The three panels of the off-policy experiment."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from boundcalc.clicks.experiment import OffPolicy
from boundcalc.plots import canvas
from boundcalc.plots.canvas import COLOURS, GREY, SMALL
from boundcalc.plots.labels import typeset
from boundcalc.simulator.statistics import Estimate


def table(result: OffPolicy) -> dict[str, Any]:
    rows = [("horizon", result.lam, each) for each in result.checkpoints]
    rows += [("sweep", float(lam), each) for lam, each in result.sweep.items()]
    columns: dict[str, list[Any]] = {}
    for panel, lam, point in rows:
        cells: dict[str, Any] = {"panel": panel, "lam": lam, "N": point.N}
        for role in result.crossover:
            ratio = Estimate(
                getattr(point, f"{role}_ratio"), *getattr(point, f"{role}_ratio_interval")
            )
            for name, each in {**getattr(point, role), "ratio": ratio}.items():
                cells |= {
                    f"{role}_{name}{end}": value
                    for end, value in zip(("", "_low", "_high"), vars(each).values(), strict=True)
                }
        for name, value in cells.items():
            columns.setdefault(name, []).append(value)
    return columns


def _band(
    ax: Axes, x: Sequence[float], found: Sequence[Estimate], hue: int, label: str, style: str
) -> None:
    middle, low, high = np.array([[each.estimate, each.low, each.high] for each in found], float).T
    ax.plot(x, middle, style, markersize=4, color=COLOURS[hue], label=label)
    ax.fill_between(x, low, high, color=COLOURS[hue], alpha=0.2, linewidth=0)


def _scales(ax: Axes) -> None:
    """A gap that varies less than tenfold reads better on a linear axis."""
    low, high = ax.dataLim.intervaly
    ax.set(xscale="log", yscale="log" if 0 < 10 * low < high else "linear")
    if ax.get_yscale() == "linear":
        ax.yaxis.set_major_formatter(lambda value, _: f"${typeset(value)}$")


def draw(result: OffPolicy, ax: Any = None) -> Axes:
    spread, horizons, sweep = axes = canvas.panels(ax, 3)
    role = list(result.crossover)[-1]
    for (name, curve), hue, style in zip(
        result.survival.items(), (2, 3), ("-", "--"), strict=False
    ):
        spread.loglog(*curve, style, color=COLOURS[hue], label=name)
    spread.set(title="(a) Tails", xlabel="value over its median", ylabel="share at or above")
    spread.set_xlim(left=max(spread.get_xlim()[0], 0.05))
    steps, gap = [each.N for each in result.checkpoints], f"{role} gap, 0.95-quantile"
    clipped = rf"WG, $\lambda={result.lam:g}$" if result.lam else r"WG, $\lambda=\infty$"
    for method, hue, label, style in (("U", 1, "U", "o--"), ("WG", 0, clipped, "s-")):
        _band(
            horizons,
            steps,
            [getattr(each, role)[method] for each in result.checkpoints],
            hue,
            label,
            style,
        )
    if start := result.crossover[role]:
        horizons.axvline(start, color=GREY, linestyle=":", label="crossover")
    horizons.set(title="(b) One fixed threshold", xlabel="samples $N$", ylabel=gap)
    points, thresholds = list(result.sweep.values()), list(map(float, result.sweep))
    for method, hue, style in (("U", 1, "--"), ("WG", 0, "s-")):
        _band(
            sweep, thresholds, [getattr(each, role)[method] for each in points], hue, method, style
        )
    sweep.set(
        title=f"(c) Each threshold at N = {points[0].N:,}",
        xlabel=r"threshold $\lambda$",
        ylabel=gap,
    )
    _scales(horizons)
    _scales(sweep)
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
