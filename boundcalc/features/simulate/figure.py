"""A simulation's error quantiles over N, with their intervals."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from boundcalc.base.typedefs import Array
from boundcalc.display.figures import canvas
from boundcalc.display.figures.estimate_curves import EstimateCurve, draw_estimates, method_style
from boundcalc.display.figures.figure_text import input_sentences, math_assignment
from boundcalc.display.figures.frames import Frame
from boundcalc.display.figures.looks import Look
from theorems.methods import Method

if TYPE_CHECKING:
    from boundcalc.features.simulate.result import MethodRun, Simulation

_SHORT = {"mean": "error of the mean direction"}  # by model, where its own name is too long


def _quantiles(run: MethodRun, level: str) -> Array:
    """N, the estimate and its interval's ends, by checkpoint. What is unknown is nan."""
    rows = [(at.N, at.quantiles[level], *at.quantile_intervals[level]) for at in run.checkpoints]
    return np.array(rows, float)


def table(result: Simulation) -> dict[str, list[object]]:
    rows = [
        (str(name), float(level), *row)
        for name, run in result.methods.items()
        for level in run.quantiles
        for row in _quantiles(run, level).tolist()
    ]
    names = ("method", "level", "N", "quantile", "low", "high")
    return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))


def _caption(result: Simulation) -> tuple[list[str], list[str]]:
    facts = [
        f"Model {result.model}, noise {result.noise}; {result.trials:,} trials from seed "
        f"{result.seed}. Bands are 95% intervals. Estimates, not guarantees."
    ]
    notes = []
    for name, run in result.methods.items():
        if run.diverged:
            facts.append(f"{name} diverged in {run.diverged:,} trials, whose errors are infinite.")
        if used := [math_assignment(k, v) for k, v in (("eta", run.eta), ("lam", run.lam)) if v]:
            notes.append(f"{name}: {', '.join(used)}.")
    inputs = {k: v for k, v in result.inputs.items() if isinstance(v, float | int | str)}
    return facts, [*notes, input_sentences(inputs, {"Assumed": result.assumed})]


def draw(result: Simulation, ax: object, look: Look) -> Axes:
    frame = Frame(ax, 1, look)
    panel, runs = frame.axes[0], {Method(name): run for name, run in result.methods.items()}
    levels = list(next(iter(runs.values())).quantiles)[::-1]
    dashes = dict(zip(levels, cycle(canvas.DASHES)))
    tracks = [
        EstimateCurve(
            name, _quantiles(run, level), {"ls": dashes[level], "label": f"{name}, {level}"}
        )
        for name, run in runs.items()
        for level in levels
    ]
    draw_estimates(panel, tracks, frame.line_width)
    panel.set(xlabel="samples $N$", ylabel=_SHORT.get(result.model, result.error))
    frame.grid()
    ink = {"color": canvas.colour(canvas.TEXT_HUE), "linewidth": 0.7 * frame.line_width}
    key = [Line2D([], [], ls="", label=str(k), **method_style(k, frame.line_width)) for k in runs]
    key += [Line2D([], [], ls=dashes[each], label=f"quantile {each}", **ink) for each in levels]
    return frame.finish("Simulated error quantiles", *_caption(result), key=key)
