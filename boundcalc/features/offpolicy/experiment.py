"""The paper's click-prediction experiment, from selection to evaluation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from boundcalc.base.record import Record
from boundcalc.base.typedefs import Array
from boundcalc.features.fit.statistics import tail_estimate
from boundcalc.features.offpolicy.bandit import Logs
from boundcalc.features.offpolicy.scorer import Risk, Scorer
from boundcalc.simulator import statistics
from boundcalc.simulator.estimate import Estimate
from boundcalc.simulator.runner import Runner
from theorems.methods import Method

QUANTILE = 0.95
THRESHOLDS = (0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 50.0, 200.0, math.inf)  # the paper's
STEPS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0)
_CHECKPOINTS = 9
_STEP_STREAM, _THRESHOLD_STREAM, _SWEEP_STREAM = 1, 2, 3
_MOST_SCORES = 2**22  # held by one chunk
_ROLES = ("source", "target")

Interval = tuple[float | None, float | None]
Variants = Sequence[tuple[float, float]]  # steps with their thresholds


@dataclass(frozen=True)
class Horizon:
    """0.95-quantiles of the gap by method, and WG's over U's, with 95% intervals."""

    N: int
    source: dict[str, Estimate]
    source_ratio: float | None
    source_ratio_interval: Interval
    target: dict[str, Estimate] | None = None
    target_ratio: float | None = None
    target_ratio_interval: Interval | None = None

    def gaps(self, role: str) -> dict[str, Estimate]:
        """The quantiles by method, on the "source" or on the "target"."""
        return getattr(self, role)

    def ratio(self, role: str) -> Estimate:
        """WG's quantile over U's, on the "source" or on the "target"."""
        return Estimate(getattr(self, f"{role}_ratio"), *getattr(self, f"{role}_ratio_interval"))


@dataclass(frozen=True)
class OffPolicy(Record):
    """Monte Carlo estimates on fixed logs, not guarantees.

    ``lam`` is ``None`` where selection chose no clipping. ``crossover`` is the first checkpoint
    from which the ratio's lower end stays above 1. ``sweep`` has each threshold of the paper's
    grid. ``tail_share`` is the part of the gradient's second moment in its top thousandth.
    """

    generated: bool
    rows: int
    target_rows: int | None
    cells: int
    max_weight: float
    effective_sample_fraction: float
    tail_share: float | None
    eta: float
    lam: float | None
    selected: list[str]
    N: int
    trials: int
    seed: int
    checkpoints: list[Horizon]
    crossover: dict[str, int | None]
    sweep: dict[str, Horizon]
    notes: list[str]
    survival: dict[str, tuple[Array, Array]] = field(repr=False, compare=False)
    guaranteed: bool = False


def _contrast(
    plain: Array, clipped: Array, seed: int
) -> tuple[dict[str, Estimate], float | None, Interval]:
    gaps: dict[str, Estimate] = {
        Method.U: statistics.quantile(plain, QUANTILE),
        Method.WG: statistics.quantile(clipped, QUANTILE),
    }
    ratio = statistics.paired_ratio(clipped, plain, QUANTILE, seed)
    return gaps, ratio.estimate, (ratio.low, ratio.high)


def _horizon(steps: int, plain: Array, clipped: Array, seed: int) -> Horizon:
    """Each method's gaps are indexed by risk and trial."""
    target = _contrast(plain[1], clipped[1], seed) if len(plain) > 1 else (None, None, None)
    return Horizon(steps, *_contrast(plain[0], clipped[0], seed), *target)


def crossover(checkpoints: Sequence[Horizon], role: str) -> int | None:
    found = None
    for point in reversed(checkpoints):
        if (point.ratio(role).low or 0) <= 1:
            break
        found = point.N
    return found


def _survival(values: Array) -> tuple[Array, Array]:
    levels, shares = tail_estimate.survival(values)
    return levels / (np.median(values) or np.median(values[values > 0])), shares


def _tail_share(norms: Array) -> float | None:
    top = norms[norms >= statistics.empirical_quantile(norms, 0.999)]
    return float(top @ top / (norms @ norms)) if norms.any() else None


def _notes(logs: Logs, source: Risk, lam: float, last: Horizon) -> list[str]:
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


def _job(logs: Logs, risks: Sequence[Risk], variants: Variants, *marks: int) -> Scorer:
    chunk = min(256, max(_MOST_SCORES // (logs.cells * len(THRESHOLDS)), 1))
    return Scorer(logs.source, risks, variants, marks, chunk)


def run(logs: Logs, runner: Runner, steps: int, eta: float | None, lam: float | None) -> OffPolicy:
    """Select what is ``None`` of the step and the threshold, then evaluate and sweep."""
    selected = [name for name, value in (("eta", eta), ("lam", lam)) if value is None]
    risks = [Risk.of(log, logs.cells) for log in (logs.source, logs.target) if log]

    def best(variants: Variants, label: str, stream: int, share: int) -> tuple[float, float]:
        """By the source quantile at N/16. Ties go to the last variant."""
        fewer = replace(runner, trials=max(runner.trials // share, 32))
        gaps = fewer.run(_job(logs, risks[:1], variants, max(steps // 16, 1)), label, stream)
        quantiles = statistics.empirical_quantile(gaps[:, 0, 0], QUANTILE)
        return variants[-1 - int(quantiles[::-1].argmin())]

    eta = eta or best([(each, math.inf) for each in STEPS], "choosing the step", _STEP_STREAM, 4)[0]
    grid = [(eta, each) for each in THRESHOLDS]
    lam = lam or best(grid, "choosing the threshold", _THRESHOLD_STREAM, 2)[1]
    marks = sorted({max(steps >> k, 1) for k in range(_CHECKPOINTS)})
    pair = _job(logs, risks, [(eta, math.inf), (eta, lam)], *marks)
    plain, clipped = runner.run(pair, "evaluation")
    checkpoints = [
        _horizon(n, plain[:, k], clipped[:, k], runner.seed) for k, n in enumerate(marks)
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
        crossover={role: crossover(checkpoints, role) for role in _ROLES[: len(risks)]},
        sweep={
            f"{each:g}": _horizon(shorter, swept[-1], gaps, runner.seed)
            for each, gaps in zip(THRESHOLDS[:-1], swept, strict=False)
        },
        notes=_notes(logs, risks[0], lam, checkpoints[-1]),
        survival={name: _survival(values) for name, values in tails.items() if values.any()},
    )
