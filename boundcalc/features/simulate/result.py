"""What a simulation reports."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from boundcalc.base.typedefs import Array, Axes
from boundcalc.display.figures.looks import Look, Size
from boundcalc.display.page import Page
from boundcalc.display.result import PrintableResult
from boundcalc.features.simulate import screen
from boundcalc.simulator import statistics
from boundcalc.simulator.estimate import Estimate
from boundcalc.simulator.laws.law import Discrete, Law
from boundcalc.simulator.sgd.models import Model
from theorems.methods import Method

DIVERGED = 1e100  # an error above this, or not a number, counts as divergence


@dataclass(frozen=True)
class Checkpoint:
    """The error after N steps. Quantiles are keyed by their level; intervals are at 95%."""

    N: int
    mean: float | None
    mean_interval: tuple[float | None, float | None]
    quantiles: dict[str, float | None]
    quantile_intervals: dict[str, tuple[float | None, float | None]]
    diverged: int


@dataclass(frozen=True)
class MethodRun(Checkpoint):
    """The last checkpoint, and the whole run. ``position`` is the mean first coordinate."""

    position: Estimate
    eta: float | None
    lam: float | None
    checkpoints: list[Checkpoint]
    errors: Array = field(repr=False, compare=False)


@dataclass(frozen=True)
class Simulation(PrintableResult):
    """Monte Carlo estimates, not guarantees. ``ratios`` compare each method with the first."""

    model: str
    error: str
    noise: str
    N: int
    trials: int
    seed: int
    methods: dict[str, MethodRun]
    ratios: dict[str, dict[str, Estimate]]
    inputs: dict[str, float | str | Array]
    assumed: list[str]
    notes: list[str]
    guaranteed: bool = False

    def _page(self) -> Page:
        return screen.simulation(self)

    def plot(
        self,
        *,
        ax: Axes | None = None,
        size: Size | None = None,
        title: str | bool | None = True,
        caption: str | bool | None = True,
    ) -> Axes:
        """Draw each method's error quantiles over N, with their 95% intervals.

        Args:
            ax, size, title, caption: As for ``regime_map``.

        >>> bc.simulate(N=100, trials=500).plot(size=(3.3, 2.6), caption=False).get_xlabel()
        'samples $N$'
        """
        from boundcalc.features.simulate import figure

        return figure.draw(self, ax, Look.of(size, title, caption))

    def _table(self) -> dict[str, list[object]]:
        from boundcalc.features.simulate import figure

        return figure.table(self)


def _checkpoint(steps: int, errors: Array, levels: Sequence[float]) -> Checkpoint:
    errors[~(errors < DIVERGED)] = np.inf
    mean = statistics.mean(errors)
    quantiles = {f"{level:.12g}": statistics.quantile(errors, level) for level in levels}
    return Checkpoint(
        steps,
        mean.estimate,
        (mean.low, mean.high),
        {key: each.estimate for key, each in quantiles.items()},
        {key: (each.low, each.high) for key, each in quantiles.items()},
        int(np.isinf(errors).sum()),
    )


def method_run(
    rows: Array, marks: Sequence[int], levels: Sequence[float], eta: float | None, lam: float | None
) -> MethodRun:
    points = [_checkpoint(n, errors, levels) for n, errors in zip(marks, rows, strict=False)]
    position = Estimate(None) if points[-1].diverged else statistics.mean(rows[len(points)])
    errors = rows[len(points) - 1]
    return MethodRun(
        **vars(points[-1]), position=position, eta=eta, lam=lam, checkpoints=points, errors=errors
    )


def ratios(
    runs: Mapping[str, MethodRun], levels: Sequence[float], seed: int
) -> dict[str, dict[str, Estimate]]:
    first, *others = runs
    shares = {"mean": None, **{f"{level:.12g}": level for level in levels}}
    return {
        f"{name}/{first}": {
            key: statistics.paired_ratio(runs[name].errors, runs[first].errors, share, seed)
            for key, share in shares.items()
        }
        for name in others
    }


def notes(model: Model, runs: Mapping[str, MethodRun]) -> list[str]:
    notes = [
        f"{name} diverged in {run.diverged:,} trials; lower eta. They count as infinite errors."
        for name, run in runs.items()
        if run.diverged
    ]
    power = 4 if model.name in ("quadratic", "epochs") else 2
    if Method.U in runs and isinstance(model.noise, Law) and model.noise.tail_index <= power:
        notes.append("U's error has no finite variance, so trust its quantiles more than its mean.")
    if Method.DC in runs:
        notes.append(
            f"DC anchors at the start of each run or epoch on {model.options['anchor_batch']:,} "
            "extra gradients, and takes two more per step."
        )
    return notes


def inputs(model: Model, methods: Sequence[str]) -> dict[str, float | str | Array]:
    """The model's options that bore on the run."""
    values = {"dim": model.dim, "scale": getattr(model.noise, "scale", 1.0), **model.options}
    if model.outlier and isinstance(model.outlier.sizes, Discrete):
        values |= {"plant": model.outlier.sizes.values, "plant_at": model.outlier.step or "uniform"}
    if Method.DC not in methods:
        values.pop("anchor_batch", None)
    if not np.any(values.get("Xi", 1)):
        del values["Xi"]
    return {k: v.item() if getattr(v, "size", 0) == 1 else v for k, v in values.items()}
