"""The screen of ``simulate``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from boundcalc.base.rounding import counted
from boundcalc.display.page import Page, format_inputs, format_interval, input_rows
from theorems.methods import Method

if TYPE_CHECKING:
    from boundcalc.features.simulate.result import Checkpoint, MethodRun, Simulation


def _cell(value: float | None, ends: Sequence[float | None]) -> str:
    return "diverged" if value is None else format_interval(value, *ends)


def _cells(point: Checkpoint) -> list[str]:
    quantiles = (
        _cell(value, point.quantile_intervals[key]) for key, value in point.quantiles.items()
    )
    return [_cell(point.mean, point.mean_interval), *quantiles]


def _settings(run: MethodRun) -> str:
    used = format_inputs({k: v for k, v in (("eta", run.eta), ("lam", run.lam)) if v is not None})
    where = run.position
    position = f"mean first coordinate {_cell(where.estimate, (where.low, where.high))}"
    return f"{used}, {position}" if used else position


def _opening(result: Simulation) -> str:
    """Each method against the first, if there are several."""
    run = (
        f"after {counted(result.N, 'step')} on the model {result.model}, with {result.noise} noise "
        f"({counted(result.trials, 'trial')} from seed {result.seed})."
    )
    means = {name: next(iter(each.values())).estimate for name, each in result.ratios.items()}
    if not (ratios := [f"{m:.3g} times for {k.partition('/')[0]}" for k, m in means.items() if m]):
        return f"This is the {result.error} {run}"
    first = Method(next(iter(result.methods)))
    against = f"Against {first.in_words} ({first})"
    return f"{against}, the mean {result.error} is {' and '.join(ratios)}, {run}"


def simulation(result: Simulation) -> Page:
    page = Page().say(_opening(result), strong=True)
    runs = result.methods
    levels = list(next(iter(runs.values())).quantiles)
    cells = {name: _cells(run) for name, run in runs.items()}
    for name, ratios in result.ratios.items():
        cells[name] = [format_interval(e.estimate, e.low, e.high) for e in ratios.values()]
    rows = [[name, *(cell.replace(" [", "\n[") for cell in row)] for name, row in cells.items()]
    page.table(["method", "mean", *(f"quantile {level}" for level in levels)], rows)
    level, roomy = levels[len(levels) // 2], len(runs) <= 3

    def along(point: Checkpoint) -> str:
        return _cell(
            point.quantiles[level], point.quantile_intervals[level] if roomy else (None, None)
        )

    rows = [
        [f"{points[0].N:,}", *map(along, points)]
        for points in zip(*(run.checkpoints for run in runs.values()), strict=True)
    ]
    page.table(["N", *(f"{name}: quantile {level}" for name in runs)], rows, right=[0])
    facts = [[name, _settings(run)] for name, run in runs.items()]
    facts += input_rows(result.inputs, result.assumed)
    facts.append(["Numbers", "Monte Carlo estimates with 95% intervals, not guarantees"])
    return page.table(None, facts + [["Note", note] for note in result.notes])
