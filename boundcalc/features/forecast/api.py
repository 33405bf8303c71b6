"""``bc.forecast``."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from boundcalc.base import progress
from boundcalc.base.errors import InputError, match_choice
from boundcalc.base.numerals import as_list, read_float, read_integer
from boundcalc.base.rounding import round_numbers
from boundcalc.base.typedefs import NumberLike
from boundcalc.features.forecast import advice, design, simulation
from boundcalc.features.forecast.formula import Formula
from boundcalc.features.forecast.losses import NAMED, Loss
from boundcalc.features.forecast.objective import Objective
from boundcalc.features.forecast.result import Forecast, Threshold
from boundcalc.simulator.runner import MAX_TRIALS, Runner

MAX_BATCH_SIZE, MAX_GIVEN = 4096, 30
_CURVE_POINTS, _CURVE_WORK = 60, 2e8  # in all, and multiplications in one Hessian of each


def _default_thresholds(formula: Formula) -> list[float]:
    """Round numbers, from about the median gradient norm to one that clips nothing."""
    high = formula.norms.max()
    low = max(float(np.quantile(formula.norms, 0.4)), high / 1e6)
    for digits in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)):
        if len(found := round_numbers(low, high, digits)) <= 10:
            break
    return found


def _threshold(formula: Formula, lam: float, steps: int, test: Objective | None) -> Threshold:
    share, objective = float(np.mean(formula.norms > lam)), formula.objective
    if (limit := formula.limit(lam)) is None:
        return Threshold(lam, share)
    saved = formula.unclipped.variance - limit.variance
    predictions = objective.loss.prediction(objective.rows.features @ limit.x)
    return Threshold(
        lam=lam if lam < math.inf else None,
        share_clipped=share,
        unique=True,
        bias=limit.bias,
        variance=limit.variance,
        break_even=0 if saved <= 0 else saved / limit.bias if limit.bias else None,
        error=limit.bias + limit.variance / steps,
        mean_prediction=float(np.average(predictions, weights=objective.rows.weights)),
        coefficients=limit.x.tolist(),
        test_loss=float(simulation.MeanLoss(test)(limit.x[:, None])[0]) if test else None,
    )


def _thresholds(
    formula: Formula, lams: Sequence[float], steps: int, test: Objective | None
) -> list[Threshold]:
    """In rising order. They are found from the top, so that each root is near the last."""
    found: list[Threshold] = []
    for lam in sorted(lams, reverse=True):
        found.append(_threshold(formula, lam, steps, test))
        progress.report("solving for each threshold", len(found) / len(lams))
    return found[::-1]


def _notes(formula: Formula, steps: int, simulated: bool) -> list[str]:
    rows, batches, batch_size = formula.scores.size, formula.batches, formula.batch_size
    exact = formula.objective.loss.is_quadratic or rows <= simulation.SCORED_ROWS
    notes = []
    if steps * batch_size > 1.5 * rows:
        notes.append(
            f"The run passes {steps * batch_size / rows:.3g} times over the table. After one pass, "
            "the table's own sampling error matters more on new data than this excess loss."
        )
    if batches and steps > batches.count:
        notes.append(f"Each bias is estimated on {batches.count:,} batches, which is fewer than N.")
    if simulated and not exact:
        notes.append(f"Simulated losses are estimated on about {simulation.SCORED_ROWS:,} rows.")
    return notes


def forecast(
    data: Any = None,
    *,
    y: Any = None,
    x: str | Sequence[str] | None = None,
    drop: str | Sequence[str] | None = None,
    loss: Any = "squared",
    weight: Any = None,
    ridge: NumberLike = 0,
    raw: bool = False,
    batch_size: NumberLike = 1,
    N: NumberLike | None = None,
    lam: NumberLike | Sequence[NumberLike] | None = None,
    eta: NumberLike | None = None,
    decay: NumberLike | None = None,
    test: Any = None,
    decimal: str | None = None,
    trials: NumberLike | None = None,
    seed: NumberLike | None = None,
    workers: NumberLike | None = None,
    scheduler: str | None = None,
) -> Forecast:
    """Whether clipping helps averaged SGD on a table of data, and for how many steps.

    The model is linear, with an intercept. Numbers are standardised, text is one-hot without its
    first level, and the target is left as it is.

    Args:
        data: A CSV or Parquet file, a pandas or polars frame, a mapping of columns, or an array
            with a row for each sample. Left out, a table is generated.
        y: The target: a column's name, or an array.
        x: The columns to use as features. Left out, all the others.
        drop: Columns not to use.
        loss: "squared", "logistic", "poisson", or a convex formula in the score ``z`` and ``y``.
        weight: A factor on each row's loss: a column's name, or an array.
        ridge: Adds ``ridge |x|^2 / 2`` to the loss, for all coefficients but the intercept.
        raw: Whether to leave numeric features unstandardised.
        batch_size: The rows in each step. Their mean gradient is what is clipped.
        N: The number of steps. Left out, one pass over the table.
        lam: Thresholds to add to the default ones. The advice is on the first.
        eta: The step size of every simulated run. Left out, each threshold's is tuned.
        decay: Makes step k ``eta (1 + k/decay)^-0.6``. Left out, the step is constant.
        test: Held-out rows, in the form of ``data``, or a pair of features and targets.
        decimal: A file's decimal mark, where it is in doubt.
        trials: The number of simulated runs, each of N steps; 0 for none. Left out, there are 100,
            of as many steps as about 15 seconds allow.
        seed: The seed of the runs, 0 unless given.
        workers: The number of processes.
        scheduler: The address of a dask scheduler, in place of ``workers``.

    Returns:
        Each threshold's bias, variance and break-even N, the simulated losses, and a suggestion.

    >>> result = bc.forecast(N=100_000, lam=5, trials=0)
    >>> result.features, result.suggestion.given
    (['intercept', 'x1', 'x2', 'x3', 'x4'], 'raise')
    """
    function, batch = Loss.of(loss), read_integer("batch_size", batch_size, 1, MAX_BATCH_SIZE)
    given = list(
        dict.fromkeys(read_float("lam", each) for each in as_list(() if lam is None else lam))
    )
    if len(given) > MAX_GIVEN:
        raise InputError(f"lam has {len(given):,} thresholds; give at most {MAX_GIVEN}")
    if (penalty := read_float("ridge", ridge, positive=False)) < 0:
        raise InputError(f"ridge = {penalty:g} is out of range; use ridge >= 0")
    runs = simulation.TRIALS if trials is None else read_integer("trials", trials, 0, MAX_TRIALS)
    runner = Runner.of(runs or 1, seed, workers, scheduler)
    steps = None if N is None else read_integer("N", N, 1, 10**15)
    step = None if eta is None else read_float("eta", eta)
    slowing = math.inf if decay is None else read_float("decay", decay)
    if generated := data is None:
        if y is not None and not (isinstance(y, str) and y == "y"):
            raise InputError("y is given without data; give the table too, or neither")
        data, y = design.generated(function.name), "y"
    mark = None if decimal is None else match_choice("decimal mark", decimal, ".,")
    encoder = design.Encoder(weight, x, drop, bool(raw), function.name, mark)
    with np.errstate(all="ignore"):
        rows, held_out = encoder.rows(data, y, training=True), None
        if test is not None:
            pair = test if isinstance(test, tuple) and len(test) == 2 else (test, y)
            try:
                held_out = Objective(encoder.rows(*pair, training=False), function)
            except InputError as error:
                raise InputError(f"in the test rows: {error}") from None
        if function.name not in NAMED:
            function.check(rows.targets)
        steps = steps or math.ceil(rows.targets.size / batch)
        formula = Formula(Objective(rows, function, penalty), encoder.names, batch)
        lams = sorted({*_default_thresholds(formula), *given})
        *thresholds, unclipped = _thresholds(formula, [*lams, math.inf], steps, held_out)
        work = formula.norms.size * batch * max(len(encoder.names), 8) ** 2
        finer = np.geomspace(lams[0], lams[-1], min(_CURVE_POINTS, int(_CURVE_WORK / work)))
        curve = _thresholds(formula, finer[1:-1].tolist(), steps, None)
        simulated = []
        if runs:
            simulated = simulation.simulate(
                formula, lams, steps, runner, trials is None, step, slowing, held_out
            )
    mean = float(np.average(rows.targets, weights=rows.weights))
    return Forecast(
        generated=generated,
        rows=rows.targets.size,
        target=encoder.target,
        features=encoder.names,
        loss=function.name,
        raw=bool(raw),
        ridge=penalty,
        batch_size=batch,
        N=steps,
        given=given,
        mean_target=mean if function.predicts_mean else None,
        unclipped=unclipped,
        thresholds=thresholds,
        best=min(unclipped, *thresholds, key=lambda each: each.error or math.inf).lam,
        suggestion=advice.suggest(unclipped, thresholds, simulated, steps, next(iter(given), None)),
        simulated=simulated,
        eta=step,
        trials=runs,
        seed=runner.seed,
        notes=[*encoder.notes, *_notes(formula, steps, bool(runs))],
        curve=sorted([*curve, *thresholds], key=lambda each: each.lam or 0),
    )
