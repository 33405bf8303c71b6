"""What a simulation reports."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from boundcalc.base.record import Record
from boundcalc.simulator import statistics
from boundcalc.simulator.laws import Array
from boundcalc.simulator.statistics import Estimate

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
class Simulation(Record):
    """Monte Carlo estimates, not guarantees. ``ratios`` compare each method with the first."""

    model: str
    error: str
    noise: str
    N: int
    trials: int
    seed: int
    methods: dict[str, MethodRun]
    ratios: dict[str, dict[str, Estimate]]
    inputs: dict[str, Any]
    assumed: list[str]
    notes: list[str]
    guaranteed: bool = False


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
    rows: Array,
    checkpoints: Sequence[int],
    levels: Sequence[float],
    eta: float | None,
    lam: float | None,
) -> MethodRun:
    points = [_checkpoint(n, errors, levels) for n, errors in zip(checkpoints, rows, strict=False)]
    position = Estimate(None) if points[-1].diverged else statistics.mean(rows[len(points)])
    return MethodRun(
        **vars(points[-1]),
        position=position,
        eta=eta,
        lam=lam,
        checkpoints=points,
        errors=rows[len(points) - 1],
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
