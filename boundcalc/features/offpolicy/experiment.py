"""The paper's click-prediction experiment, from selection to evaluation.

The step and then the threshold are chosen on short runs that see only the source log, which the
logging policy collected. U and WG then run to N on the same rows, and are scored on the source and
on the target policy's log. Each stage has its own random numbers.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.features.forecast.selection import QUANTILE, Variant, best, crossover
from boundcalc.features.offpolicy.click_logs import Logs
from boundcalc.features.offpolicy.result import Checkpoint, Interval, OffPolicy
from boundcalc.features.offpolicy.scorer import Risk, Scorer
from boundcalc.simulator import statistics
from boundcalc.simulator.estimate import Estimate
from boundcalc.simulator.laws import tail_estimate
from boundcalc.simulator.runner import Runner
from theorems.methods import Method

THRESHOLDS = (0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 50.0, 200.0, math.inf)  # the paper's
STEPS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0)
_CHECKPOINTS = 9
_STEP_STREAM, _THRESHOLD_STREAM, _SWEEP_STREAM = 1, 2, 3
_MOST_SCORES = 2**22  # held in memory by one chunk of trials
_ROLES = ("source", "target")


def _quantiles_and_ratio(
    unclipped: Array, clipped: Array, seed: int
) -> tuple[dict[str, Estimate], float | None, Interval]:
    gaps: dict[str, Estimate] = {
        Method.U: statistics.quantile(unclipped, QUANTILE),
        Method.WG: statistics.quantile(clipped, QUANTILE),
    }
    ratio = statistics.paired_ratio(clipped, unclipped, QUANTILE, seed)
    return gaps, ratio.estimate, (ratio.low, ratio.high)


def _checkpoint(steps: int, unclipped: Array, clipped: Array, seed: int) -> Checkpoint:
    """Each method's gaps are indexed by risk and trial."""
    target = (
        _quantiles_and_ratio(unclipped[1], clipped[1], seed)
        if len(unclipped) > 1
        else (None, None, None)
    )
    return Checkpoint(steps, *_quantiles_and_ratio(unclipped[0], clipped[0], seed), *target)


def _survival(values: Array) -> tuple[Array, Array]:
    levels, shares = tail_estimate.survival(values)
    return levels / (np.median(values) or np.median(values[values > 0])), shares


def _tail_share(norms: Array) -> float | None:
    top = norms[norms >= statistics.empirical_quantile(norms, 0.999)]
    return float(top @ top / (norms @ norms)) if norms.any() else None


def _notes(logs: Logs, source: Risk, lam: float, last: Checkpoint) -> list[str]:
    unseen = int(np.sum(source.curvature == 0))
    few_trials = "There are too few trials to bound a 0.95-quantile from above; use 72 or more."
    applies = {
        "No files were given, so the logs are generated, not real.": logs.generated,
        "Selection chose no clipping, so WG is U.": lam == math.inf,
        "The source has no click, so every gradient is 0.": not logs.source.clicks.any(),
        f"{unseen:,} cells never occur in the source, and keep the score 0.": unseen > 0,
        few_trials: last.source[Method.U].high is None,
    }
    return [note for note in applies if applies[note]]


def _job(logs: Logs, risks: Sequence[Risk], variants: Sequence[Variant], *horizons: int) -> Scorer:
    chunk = min(256, max(_MOST_SCORES // (logs.cells * len(THRESHOLDS)), 1))
    return Scorer(logs.source, risks, variants, horizons, chunk)


def run(logs: Logs, runner: Runner, steps: int, eta: float | None, lam: float | None) -> OffPolicy:
    """Select what is ``None`` of the step and the threshold, then evaluate and sweep."""
    selected = [name for name, value in (("eta", eta), ("lam", lam)) if value is None]
    risks = [Risk.of(log, logs.cells) for log in (logs.source, logs.target) if log]

    def select(variants: Sequence[Variant], label: str, stream: int, divisor: int) -> Variant:
        """The variant with the least source quantile at N/16, or the last of several."""
        fewer = replace(runner, trials=max(runner.trials // divisor, 32))
        gaps = fewer.run(_job(logs, risks[:1], variants, max(steps // 16, 1)), label, stream)
        return best(variants, statistics.empirical_quantile(gaps[:, 0, 0], QUANTILE))

    eta = eta or select(list(map(Variant, STEPS)), "choosing the step", _STEP_STREAM, 4).eta
    grid = [Variant(eta, each) for each in THRESHOLDS]
    lam = lam or select(grid, "choosing the threshold", _THRESHOLD_STREAM, 2).lam
    horizons = sorted({max(steps >> k, 1) for k in range(_CHECKPOINTS)})
    pair = _job(logs, risks, [Variant(eta), Variant(eta, lam)], *horizons)
    unclipped, clipped = runner.run(pair, "evaluation")
    checkpoints = [
        _checkpoint(n, unclipped[:, k], clipped[:, k], runner.seed) for k, n in enumerate(horizons)
    ]
    shorter = max(steps // 8, 1)
    swept = runner.run(_job(logs, risks, grid, shorter), "threshold sweep", _SWEEP_STREAM)[:, :, 0]
    weights = logs.source.weights
    assert weights is not None
    norms = np.abs(risks[0].optimum[logs.source.cells] - logs.source.clicks) * weights
    tails = {"importance weight": weights, "gradient norm": norms}
    return OffPolicy(
        generated=logs.generated,
        rows=logs.source.cells.size,
        target_rows=logs.target.cells.size if logs.target else None,
        cells=logs.cells,
        max_weight=float(weights.max()),
        effective_sample_fraction=float(weights.mean() ** 2 / np.mean(weights**2)),
        tail_share=_tail_share(norms),
        eta=eta,
        lam=None if lam == math.inf else lam,
        selected=selected,
        N=steps,
        trials=runner.trials,
        seed=runner.seed,
        checkpoints=checkpoints,
        crossover={
            role: crossover({each.N: each.ratio(role) for each in checkpoints})
            for role in _ROLES[: len(risks)]
        },
        sweep={
            f"{each:g}": _checkpoint(shorter, swept[-1], gaps, runner.seed)
            for each, gaps in zip(THRESHOLDS[:-1], swept, strict=False)
        },
        notes=_notes(logs, risks[0], lam, checkpoints[-1]),
        survival={name: _survival(values) for name, values in tails.items() if values.any()},
    )
