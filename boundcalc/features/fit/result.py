"""From a log of gradient norms to a suggestion, its tail, p and the moment scales."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from boundcalc.base.numerals import exact, whole
from boundcalc.base.quantities import LEAST_P
from boundcalc.base.record import Record
from boundcalc.base.rounding import DOWN, brief
from boundcalc.base.typedefs import Array, NumberLike
from boundcalc.features.fit import advice, caveats, clipping
from boundcalc.features.fit.advice import Plan, Suggestion
from boundcalc.features.fit.clipping import Threshold
from boundcalc.features.fit.noise_sample import NoiseSample
from boundcalc.features.fit.statistics import diagnostics, drift, moments, tail_estimate
from boundcalc.features.fit.statistics.tail_estimate import LEAST_COUNT, TailIndex
from boundcalc.features.fit.suggestion import Decision, Evidence
from boundcalc.readers.logs.series import Log

_HIGHEST_ORDER = 6  # beyond it a sample moment is little more than the sample's maximum
_SAFETY = 0.8  # the share of the way from 2, or from 1, to the interval's low end
MEANING = (
    "estimates, not guarantees: a log cannot show the rare values that it has not met, and the "
    "bounds need moments that hold at every step"
)


@dataclass(frozen=True)
class Stage:
    """The ``count`` norms from step ``first`` to step ``last``."""

    first: int
    last: int
    count: int
    median: float
    largest: float
    G_2: float
    tail_index: TailIndex | None


@dataclass(frozen=True)
class Fit(Record):
    """Estimates from a log. ``suggestion`` is the answer, and ``thresholds`` has some others.

    ``skipped`` counts the rows left out, and ``skipped_as`` says why. ``intervals`` has a 95%
    interval for each scale. The sigmas need gradient vectors. Steps are the log's own if
    ``steps_logged``, and otherwise count its values from 1.

    The first ``warm_up`` values are left out of every worth, ``tail_index`` and ``compare``.
    ``stages`` is empty unless the level keeps moving after them; ``levelled`` says that the tail
    index then took that movement out. ``clipped_at`` is the cap of a log that looks clipped
    already. ``p_assumed`` says that p is 2 for want of a tail index, and ``p`` is ``None`` where
    the tail is too heavy for any.
    """

    suggestion: Suggestion
    source: str
    column: str | None
    count: int
    skipped: int
    skipped_as: dict[str, int]
    median: float
    percentiles: dict[str, float]
    largest: float
    largest_step: int
    steps_logged: bool
    thresholds: list[Threshold]
    clipped_at: float | None
    warm_up: int
    stages: list[Stage]
    levelled: bool
    tail_index: TailIndex | None
    p: float | None
    p_assumed: bool
    G_2: float
    G_p: float | None
    sigma_2: float | None
    sigma_p: float | None
    intervals: dict[str, tuple[float, float] | None]
    warnings: list[str]
    notes: list[str]
    norms: Array = field(repr=False, compare=False)
    deviations: Array | None = field(repr=False, compare=False)
    steps: Array | range = field(repr=False, compare=False)
    _evidence: Evidence = field(repr=False, compare=False)
    _plan: Plan = field(repr=False, compare=False)
    guaranteed: bool = False
    meaning: str = MEANING


def tail_sample(norms: Array, warm_up: int, levelled: bool) -> Array:
    """The values behind the tail index. A level that moves would otherwise pass for a tail."""
    return drift.levelled(norms[warm_up:]) if levelled else norms[warm_up:]


def _supported_order(index: TailIndex | None) -> float | None:
    if index is None:
        return 2.0
    if index.estimate <= LEAST_P:
        return None
    base, least, grid = (2, 2.0, 10) if index.estimate > 2 else (1, float(LEAST_P), 20)
    safe = math.floor(grid * (base + _SAFETY * (index.low - base))) / grid
    return min(max(safe, least), _HIGHEST_ORDER)


def order_warnings(index: TailIndex | None, order: float | None) -> list[str]:
    if index is None or order is None:
        return []
    if order >= index.low:
        return [
            f"The moment of order p = {order:g} may not exist: the tail index could be as low as "
            f"{brief(index.low, 3, DOWN)}."
        ]
    if index.estimate <= 2 * order:
        return ["The tail index is below 2p, so a longer log may raise G_p past its interval."]
    return []


def _why_no_tail(count: int, cap: tuple[float, int] | None) -> str:
    if cap:
        return f"The norms look clipped already, at {brief(cap[0])}, which hides the tail."
    cause = f"it has {count:,} values, and a tail index needs {LEAST_COUNT} or more"
    if count >= LEAST_COUNT:
        cause = "too few of its large values are distinct; log more digits or more steps"
    return f"The log is too short for a tail: {cause}."


def _tail_warnings(index: TailIndex) -> list[str]:
    if index.estimate > 2:
        return []
    return [
        f"The tail index {brief(index.estimate, 3)} is at or below 2: the variance looks infinite, "
        "so a longer run may meet larger spikes, and gain more from clipping."
    ]


def _level_warnings(settled: Array, stages: list[Stage], levelled: bool) -> list[str]:
    if not stages:
        return diagnostics.correlation(settled)
    tail = "measures each norm against the level around it" if levelled else "does too"
    return [f"The level never settles, so the scales mix its stages. Any tail index {tail}."]


def _stage(norms: Array, steps: Array | range, with_tail: bool) -> Stage:
    long_enough = with_tail and norms.size >= LEAST_COUNT
    return Stage(
        first=int(steps[0]),
        last=int(steps[-1]),
        count=norms.size,
        median=float(np.median(norms)),
        largest=float(norms.max()),
        G_2=moments.scale(norms, 2),
        tail_index=tail_estimate.tail_index(drift.levelled(norms)) if long_enough else None,
    )


def _skip_count(skip: NumberLike | None, size: int) -> int:
    if isinstance(skip, str) and skip.strip().endswith("%"):
        skip = int(exact("skip", skip) * size)
    return 0 if skip is None else whole("skip", skip, 0, size - 1)


def _norms(values: Array) -> tuple[Array, Array | None]:
    """The norms, and for vectors also their distances from the mean."""
    if values.ndim == 1:
        return values, None
    return np.linalg.norm(values, axis=1), np.linalg.norm(values - values.mean(axis=0), axis=1)


def _moments(
    norms: Array, deviations: Array | None, order: float | None
) -> dict[str, tuple[Array, float]]:
    """The sample and the order of each scale that can be estimated."""
    parts = {"G_2": (norms, 2.0), "G_p": (norms, order)}
    if deviations is not None:
        parts |= {"sigma_2": (deviations, 2.0), "sigma_p": (deviations, order)}
    return {name: (sample, power) for name, (sample, power) in parts.items() if power}


def _evidence(log: Log, norms: Array, dropped: int, skip: NumberLike | None) -> Evidence:
    """Vectors, at one point, have no warm-up and no drift. Nor has a log with skip 0."""
    steps = (range(1, len(log.values) + 1) if log.steps is None else log.steps)[dropped:]
    over_time = log.values.ndim == 1
    starts = [start - dropped for start in log.run_starts if start > dropped]
    runs = drift.settled_runs(norms, starts, warm=over_time and skip is None)
    may_drift = over_time and (skip is None or dropped > 0)
    return Evidence(
        norms=norms,
        steps=steps,
        runs=runs,
        may_drift=may_drift,
        sample=NoiseSample.of(norms, steps, runs, may_drift),
        percentiles=clipping.percentiles(norms),
        cap=diagnostics.clipping_level(norms),
        averaged=log.averaged,
        unit="value" if log.steps is None else "step",
    )


def estimate(log: Log, p: float | None, skip: NumberLike | None, plan: Plan) -> Fit:
    dropped = _skip_count(skip, len(log.values))
    norms, deviations = _norms(log.values[dropped:])
    seen = _evidence(log, norms, dropped, skip)
    steps, cap, warm_up = seen.steps, seen.cap, seen.runs[0].start
    settled, later_steps = norms[warm_up:], steps[warm_up:]
    stages = [_stage(settled[part], later_steps[part], not cap) for part in drift.stages(settled)]

    index, levelled = None, bool(stages) and seen.may_drift
    if not cap:
        index = tail_estimate.tail_index(
            tail_sample(norms, warm_up, levelled), LEAST_COUNT - warm_up
        )
    order = p or _supported_order(index)
    fallback = "" if p else " Without a tail index, p is 2 unless you give it."
    warnings = _tail_warnings(index) if index else [_why_no_tail(norms.size, cap) + fallback]
    warnings += order_warnings(index, order) + _level_warnings(settled, stages, levelled)

    known = _moments(norms, deviations, order)
    scales = {name: moments.scale(*part) for name, part in known.items()}
    doubts = caveats.of_the_worth(seen, bool(stages)) + caveats.of_the_log(log, scales, seen.ruling)
    if index and seen.ruling.decision is Decision.EITHER:
        doubts += _tail_warnings(index)
    suggestion = advice.suggested(seen, plan, doubts)
    effects = seen.sample.effects(clipping.tabled(seen.percentiles, plan.lam, suggestion.lam))
    skipped = {"no_value": log.missing, "not_finite": log.non_finite, "skip": dropped}
    return Fit(
        suggestion=suggestion,
        source=log.name,
        column=log.column,
        count=norms.size,
        skipped=sum(skipped.values()),
        skipped_as=skipped,
        median=seen.percentiles["50"],
        percentiles=seen.percentiles,
        largest=float(norms.max()),
        largest_step=int(steps[int(norms.argmax())]),
        steps_logged=log.steps is not None,
        thresholds=[clipping.threshold(norms, each, each.lam == plan.lam) for each in effects],
        clipped_at=cap[0] if cap else None,
        warm_up=warm_up,
        stages=stages,
        levelled=levelled,
        tail_index=index,
        p=order,
        p_assumed=p is None and index is None,
        G_2=scales["G_2"],
        G_p=scales.get("G_p"),
        sigma_2=scales.get("sigma_2"),
        sigma_p=scales.get("sigma_p"),
        intervals={name: moments.interval(*part) for name, part in known.items()},
        warnings=list(dict.fromkeys(warnings + doubts + log.warnings)),
        notes=log.notes,
        norms=norms,
        deviations=deviations,
        steps=steps,
        _evidence=seen,
        _plan=plan,
    )
