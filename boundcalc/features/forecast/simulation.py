"""Tunes each threshold's step on some runs, and measures its excess loss on others."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from boundcalc.base.rounding import round_numbers
from boundcalc.base.typedefs import Array
from boundcalc.features.forecast.design import Rows
from boundcalc.features.forecast.formula import Formula
from boundcalc.features.forecast.objective import Objective, row_blocks
from boundcalc.features.forecast.result import Simulated
from boundcalc.features.forecast.selection import QUANTILE, Variant, best
from boundcalc.features.forecast.sgd import TableSGD
from boundcalc.simulator import statistics
from boundcalc.simulator.estimate import Estimate
from boundcalc.simulator.runner import Runner

TRIALS = 100
SCORED_ROWS, _TUNING_ROWS = 25_000, 1500
DIVERGED = 1000  # times the excess loss of the start plus the variance of one step
_NANOSECONDS = 12e9  # for the steps; scoring takes a few seconds more
_CHECKPOINTS, _MOST_STEP_SIZES, _ATTEMPTS = 8, 14, 3


@dataclass(frozen=True, eq=False)
class MeanLoss:
    """The mean loss on some rows, of each column of points."""

    objective: Objective

    def __call__(self, points: Array) -> Array:
        rows, total = self.objective.rows, np.zeros(points.shape[1])
        for block in row_blocks(rows.targets.size, points.shape[1]):
            scores, targets = rows.features[block] @ points, rows.targets[block, None]
            total += rows.weights[block] @ self.objective.loss.value(scores, targets)
        return total / rows.targets.size


@dataclass(frozen=True, eq=False)
class ExcessLoss:
    """F - min F of each column of points: ``sample``'s loss, plus a quadratic in x - optimum."""

    optimum: Array
    sample: MeanLoss | None
    constant: float
    linear: Array
    quadratic: Array

    @classmethod
    def of(cls, formula: Formula, most_rows: int) -> ExcessLoss:
        """Exact for a quadratic loss, or for a table of at most ``most_rows``.

        Otherwise it is the height of a sample's loss above its tangent at the optimum. Rows of high
        leverage are the likelier to be in the sample, and are weighted down to match.
        """
        objective, optimum, rows = formula.objective, formula.unclipped.x, formula.objective.rows
        if objective.loss.is_quadratic:
            return cls(optimum, None, 0.0, 0 * optimum, formula.hessian)
        if (count := rows.targets.size) > most_rows:
            inverse = np.linalg.inv(formula.hessian)
            leverage = np.einsum("ij,ij->i", rows.features @ inverse, rows.features)
            leverage *= objective.curvatures(formula.scores) + rows.weights * 1e-300
            chances = np.minimum(most_rows / 2 * (leverage / leverage.sum() + 1 / count), 1)
            kept = np.random.default_rng(0).random(count) < chances
            weights = rows.weights[kept] / chances[kept] * kept.mean()
            rows = Rows(rows.features[kept], rows.targets[kept], weights)
        sample = replace(objective, rows=rows)
        scores = rows.features @ optimum
        tangent = sample.slopes(scores) @ rows.features / scores.size
        height = sample.losses(scores).mean()
        return cls(optimum, MeanLoss(sample), -height, -tangent, np.diag(objective.penalty))

    def __call__(self, points: Array) -> Array:
        errors = points - self.optimum[:, None]
        excess = self.linear @ errors + np.sum(errors * (self.quadratic @ errors), axis=0) / 2
        return excess + self.constant + (self.sample(points) if self.sample else 0)


def _step_sizes(formula: Formula) -> list[float]:
    """From well above what a typical batch tolerates, to below what the most curved row does."""
    objective = formula.objective
    by_row = objective.curvatures(formula.scores) * objective.lengths**2 / formula.batch_size
    typical = by_row.mean() + np.linalg.eigvalsh(formula.hessian)[-1]
    low, high = min(0.002 / typical, 0.5 / by_row.max()), 10 / typical
    sizes = round_numbers(low, high)
    return sizes if len(sizes) <= _MOST_STEP_SIZES else round_numbers(low, high, (1, 3))


def _affordable_steps(formula: Formula, tuned: int, measured: int) -> int:
    """By a fixed model of the nanoseconds that a step takes, so that every machine agrees.

    ``tuned`` and ``measured`` count the runs. The measured ones start anew for each checkpoint.
    """
    objective, batch_size = formula.objective, formula.batch_size
    width, arithmetic = objective.penalty.size, 1 if objective.loss.is_quadratic else 6
    if batch_size == 1 and not objective.ridge:
        update = 8 + arithmetic + 0.35 * width
    else:
        update = 10 + 2 * width + batch_size * (2 + arithmetic + 0.12 * width)
    return max(int(float(f"{_NANOSECONDS / (update * (tuned + 4 * measured)):.1g}")), 1)


def _summary(variant: Variant, steps: int, losses: Array, unclipped: Array, seed: int) -> Simulated:
    """``losses`` has the excess losses by trial, inf where a run diverged, and any test losses."""
    excess, mean = losses[0], statistics.mean(losses[0])
    clips = variant.lam < math.inf
    ratio = statistics.paired_ratio(excess, unclipped, None, seed) if clips else Estimate(1.0)
    return Simulated(
        lam=variant.lam if clips else None,
        N=steps,
        eta=variant.eta,
        mean=mean.estimate,
        low=None if mean.low is None else max(mean.low, 0.0),
        high=mean.high,
        quantile=statistics.quantile(excess, QUANTILE),
        ratio=ratio,
        diverged=int(np.isinf(excess).sum()),
        test_loss=statistics.mean(losses[1]) if len(losses) > 1 else None,
    )


def _tuning_scores(job: TableSGD, runner: Runner, stream: int) -> Array:
    """By variant and checkpoint. Two standard errors count against a step near instability."""
    found = runner.run(job, "tuning the steps", stream)[:, 0]
    return found.mean(axis=-1) + 2 * found.std(axis=-1) / runner.trials**0.5


def simulate(
    formula: Formula,
    lams: Sequence[float],
    steps: int,
    runner: Runner,
    budgeted: bool,
    eta: float | None,
    decay: float,
    test: Objective | None,
) -> list[Simulated]:
    """U and each threshold at each checkpoint. A ``budgeted`` simulation may stop short of N.

    U's step is tuned on the most runs, since its failures are rare and would flatter clipping. A
    tuned step at which a measured run diverges gives way to the next best.
    """
    etas = [eta] if eta else _step_sizes(formula)
    grid = [[Variant(each, lam) for each in reversed(etas)] for lam in (math.inf, *lams)]
    many, few = (replace(runner, trials=max(int(runner.trials * k), 16)) for k in (2, 0.25))
    if budgeted:
        tuned = 0 if eta else len(etas) * (2 * many.trials + few.trials * len(lams))
        steps = min(steps, _affordable_steps(formula, tuned, runner.trials * len(grid)))
    earlier = [int(each) for each in round_numbers(1, steps, (1, 3)) if 10 <= each <= steps / 1.8]
    checkpoints = (*earlier, steps)[-_CHECKPOINTS:]
    job = TableSGD(formula.objective, (), grid[0], checkpoints, formula.batch_size, decay)
    scores = np.zeros((len(grid), len(etas), len(checkpoints)))
    if not eta:
        job = replace(job, measures=[ExcessLoss.of(formula, _TUNING_ROWS)])
        clipped = replace(job, variants=[each for row in grid[1:] for each in row])
        scores[0] = _tuning_scores(job, many, 1)
        scores[1:] = _tuning_scores(clipped, few, 2).reshape(scores[1:].shape)
    excess, results = ExcessLoss.of(formula, SCORED_ROWS), []
    ceiling = DIVERGED * (excess(0 * excess.optimum[:, None])[0] + formula.unclipped.variance)
    for count, table in zip(checkpoints, np.moveaxis(scores, -1, 0), strict=True):
        measures: list[Callable[[Array], Array]] = [excess]
        measures += [MeanLoss(test)] if test and count == steps else []
        for _ in range(1 if eta else _ATTEMPTS):
            variants = list(map(best, grid, table))
            job = replace(job, measures=measures, variants=variants, checkpoints=(count,))
            found = runner.run(job, f"simulating {count:,} steps")[:, :, 0]
            found = np.where(found[:, :1] <= ceiling, found, math.inf)
            if not (failed := np.flatnonzero(np.isinf(found[:, 0]).any(axis=1))).size:
                break
            for index in failed:
                table[index, : grid[index].index(variants[index]) + 1] = math.inf
        results += [
            _summary(variant, count, losses, found[0, 0], runner.seed)
            for variant, losses in zip(variants, found, strict=True)
        ]
    return results
