"""``bc.offpolicy``: the paper's click-prediction experiment, from selection to evaluation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import real, whole
from boundcalc.base.record import Record
from boundcalc.clicks import bandit
from boundcalc.clicks.scorer import Risk, Scorer
from boundcalc.fitting import tail_estimate
from boundcalc.simulator import statistics
from boundcalc.simulator.laws import Array
from boundcalc.simulator.runner import Runner
from boundcalc.simulator.statistics import Estimate

QUANTILE = 0.95
THRESHOLDS = (0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 50.0, 200.0, math.inf)  # the paper's
STEPS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0)
_CHECKPOINTS = 9
_STEP_STREAM, _THRESHOLD_STREAM, _SWEEP_STREAM = 1, 2, 3
_MOST_SCORES = 2**22  # held by one chunk
_ROLES = ("source", "target")

Interval = tuple[float | None, float | None]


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


def _horizon(steps: int, plain: Array, clipped: Array, seed: int) -> Horizon:
    """Each method's gaps are indexed by risk and trial."""
    parts: dict[str, Any] = {}
    for role, bottom, top in zip(_ROLES, plain, clipped, strict=False):
        ratio = statistics.paired_ratio(top, bottom, QUANTILE, seed)
        parts[role] = {
            "U": statistics.quantile(bottom, QUANTILE),
            "WG": statistics.quantile(top, QUANTILE),
        }
        parts |= {
            f"{role}_ratio": ratio.estimate,
            f"{role}_ratio_interval": (ratio.low, ratio.high),
        }
    return Horizon(steps, **parts)


def crossover(checkpoints: Sequence[Horizon], role: str) -> int | None:
    found = None
    for point in reversed(checkpoints):
        if (getattr(point, f"{role}_ratio_interval")[0] or 0) <= 1:
            break
        found = point.N
    return found


def _diagnostic(log: bandit.Clicks, risk: Risk) -> dict[str, Any]:
    """The tails of the weights, and of the gradient norms at the source optimum."""
    weights = log.weights
    assert weights is not None
    norms = np.abs(risk.optimum[log.cells] - log.clicks) * weights
    top, curves = norms[norms >= statistics.empirical_quantile(norms, 0.999)], {}
    for name, values in (("importance weight", weights), ("gradient norm", norms)):
        if values.any():
            levels, shares = tail_estimate.survival(values)
            curves[name] = levels / (np.median(values) or np.median(values[values > 0])), shares
    return {
        "max_weight": float(weights.max()),
        "effective_sample_fraction": float(weights.mean() ** 2 / np.mean(weights**2)),
        "tail_share": float(top @ top / (norms @ norms)) if norms.any() else None,
        "survival": curves,
    }


def _logs(source: Any, items: Any, target: Any, feature: str | None) -> bandit.Logs:
    if all(each is None for each in (source, items, target, feature)):
        return bandit.generate()
    if source is None or items is None:
        raise InputError("give both source (the log) and items (its item file), or no files at all")
    return bandit.load(source, items, target, feature or bandit.FEATURE)


def offpolicy(
    *,
    source: Any = None,
    items: Any = None,
    target: Any = None,
    feature: str | None = None,
    eta: Any = None,
    lam: Any = None,
    N: Any = 2**18,
    trials: Any = 512,
    seed: Any = None,
    workers: Any = None,
    scheduler: str | None = None,
) -> OffPolicy:
    """Projected U against fixed WG on logs in the Open Bandit format, or on a generated log.

    ``source`` is the logging policy's file, ``target`` the uniform policy's, and ``items`` the
    item file. A cell is a level of ``feature`` at a position. A step ``eta`` or a threshold ``lam``
    that is left out is chosen on separate runs that see only the source.
    """
    runner, steps = Runner.of(trials, seed, workers, scheduler), whole("N", N, 1, 10**12)
    selected = [name for name, value in (("eta", eta), ("lam", lam)) if value is None]
    eta, lam = (
        None if value is None else real(name, value) for name, value in (("eta", eta), ("lam", lam))
    )
    logs = _logs(source, items, target, feature)
    risks = [Risk.of(log, logs.cells) for log in (logs.source, logs.target) if log]

    def run(variants: Any, marks: Any, label: str, stream: int = 0, share: int = 1) -> Array:
        chunk = min(256, max(_MOST_SCORES // (logs.cells * len(THRESHOLDS)), 1))
        job = Scorer(logs.source, risks[:1] if share > 1 else risks, variants, tuple(marks), chunk)
        count = runner.trials if share == 1 else max(runner.trials // share, 32)
        return replace(runner, trials=count).run(job, label, stream)

    def best(variants: Any, label: str, stream: int, share: int) -> tuple[float, float]:
        """By the source quantile at N/16. Ties go to the last variant."""
        gaps = run(variants, [max(steps // 16, 1)], label, stream, share)[::-1, 0, 0]
        return tuple(variants[::-1][statistics.empirical_quantile(gaps, QUANTILE).argmin()])

    eta = eta or best([(each, math.inf) for each in STEPS], "choosing the step", _STEP_STREAM, 4)[0]
    grid = [(eta, each) for each in THRESHOLDS]
    lam = lam or best(grid, "choosing the threshold", _THRESHOLD_STREAM, 2)[1]
    marks = sorted({max(steps >> k, 1) for k in range(_CHECKPOINTS)})
    plain, clipped = run([(eta, math.inf), (eta, lam)], marks, "evaluation")
    checkpoints = [
        _horizon(n, plain[:, k], clipped[:, k], runner.seed) for k, n in enumerate(marks)
    ]
    shorter = max(steps // 8, 1)
    swept = run(grid, [shorter], "threshold sweep", _SWEEP_STREAM)[:, :, 0]
    notes = ["No files were given, so the logs are generated, not real."] * (source is None)
    notes += ["Selection chose no clipping, so WG is U."] * (lam == math.inf)
    notes += ["The source has no click, so every gradient is 0."] * (not logs.source.clicks.any())
    if unseen := int(np.sum(risks[0].curvature == 0)):
        notes.append(f"{unseen:,} cells never occur in the source, and keep the score 0.")
    if checkpoints[-1].source["U"].high is None:
        notes.append(
            "There are too few trials to bound a 0.95-quantile from above; use 72 or more."
        )
    return OffPolicy(
        generated=source is None,
        rows=logs.source.cells.size,
        target_rows=logs.target.cells.size if logs.target else None,
        cells=logs.cells,
        **_diagnostic(logs.source, risks[0]),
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
        notes=notes,
    )
