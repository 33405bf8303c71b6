"""Builds a ``Fit`` from a log: the suggestion, the tail index, p and the moment scales."""

from __future__ import annotations

import math

import numpy as np

from boundcalc.base.numerals import read_exact, read_integer
from boundcalc.base.quantities import MIN_P
from boundcalc.base.rounding import format_number
from boundcalc.base.typedefs import Array, NumberLike
from boundcalc.features.fit import caveats, decision
from boundcalc.features.fit.decision import Plan
from boundcalc.features.fit.evidence import Evidence
from boundcalc.features.fit.noise_sample import NoiseSample
from boundcalc.features.fit.result import Fit, Stage
from boundcalc.features.fit.statistics import diagnostics, drift, moments
from boundcalc.features.fit.suggestion import suggest
from boundcalc.features.fit.thresholds import percentiles, table_row, table_thresholds
from boundcalc.readers.logs.log import Log
from boundcalc.simulator.laws import tail_estimate
from boundcalc.simulator.laws.tail_estimate import MIN_COUNT, TailIndex

_HIGHEST_ORDER = 6  # beyond it a sample moment is little more than the sample's maximum
_SAFETY = 0.8  # p lies this far from 2 (or 1) towards the low end of the tail index's interval


def _supported_order(index: TailIndex | None) -> float | None:
    if index is None:
        return 2.0
    if index.estimate <= MIN_P:
        return None
    base, least, grid = (2, 2.0, 10) if index.estimate > 2 else (1, float(MIN_P), 20)
    safe = math.floor(grid * (base + _SAFETY * (index.low - base))) / grid
    return min(max(safe, least), _HIGHEST_ORDER)


def order_warnings(index: TailIndex | None, order: float | None) -> list[str]:
    if index is None or order is None:
        return []
    if missing := tail_estimate.missing_moment(index, order):
        return missing
    if index.estimate <= 2 * order:
        return ["The tail index is below 2p, so a longer log may raise G_p past its interval."]
    return []


def _why_no_tail(count: int, cap: tuple[float, int] | None) -> str:
    if cap:
        return f"The norms look clipped already, at {format_number(cap[0])}, which hides the tail."
    cause = f"it has {count:,} values, and a tail index needs {MIN_COUNT} or more"
    if count >= MIN_COUNT:
        cause = "too few of its large values are distinct; log more digits or more steps"
    return f"The log is too short for a tail: {cause}."


def _level_warnings(settled: Array, stages: list[Stage], levelled: bool) -> list[str]:
    if not stages:
        text = "Neighbouring norms are correlated or smoothed, so the intervals are too narrow."
        return [text] if diagnostics.correlated(settled) else []
    tail = "measures each norm against the level around it" if levelled else "does too"
    return [f"The level never settles, so the scales mix its stages. Any tail index {tail}."]


def _stage(norms: Array, steps: Array | range, with_tail: bool) -> Stage:
    long_enough = with_tail and norms.size >= MIN_COUNT
    return Stage(
        first=int(steps[0]),
        last=int(steps[-1]),
        count=norms.size,
        median=float(np.median(norms)),
        largest=float(norms.max()),
        G_2=moments.scale(norms, 2),
        tail_index=tail_estimate.tail_index(drift.detrended(norms)) if long_enough else None,
    )


def _skip_count(skip: NumberLike | None, size: int) -> int:
    if isinstance(skip, str) and skip.strip().endswith("%"):
        skip = int(read_exact("skip", skip) * size)
    return 0 if skip is None else read_integer("skip", skip, 0, size - 1)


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


def _span(log: Log) -> int:
    """The steps that a log covers, where each value stands for the usual gap between two."""
    if log.steps is None or not (gaps := np.diff(log.steps)).any():
        return len(log.values)
    span = int(np.ptp(log.steps) + np.median(abs(gaps[gaps != 0])))
    return max(span, len(log.values) // (1 + len(log.run_starts)))


def _evidence(
    log: Log, norms: Array, deviations: Array | None, median: float, skip: NumberLike | None
) -> Evidence:
    """Warm-up and drift are not looked for in vectors (taken at one point), or with skip 0."""
    dropped, over_time = len(log.values) - norms.size, deviations is None
    steps = (range(1, len(log.values) + 1) if log.steps is None else log.steps)[dropped:]
    starts = [start - dropped for start in log.run_starts if start > dropped]
    runs = drift.settled_runs(norms, starts, drop_warm_up=over_time and skip is None)
    may_drift = over_time and (skip is None or dropped > 0)
    one_sided = None if deviations is None else decision.one_sided(log.values[dropped:], deviations)
    return Evidence(
        norms=norms,
        steps=steps,
        runs=runs,
        may_drift=may_drift,
        sample=NoiseSample.of(norms, steps, runs, may_drift),
        median=median,
        span=_span(log),
        unit="value" if log.steps is None else "step",
        averaged=log.averaged,
        implausible=log.implausible,
        warnings=caveats.of_log(log, norms, deviations),
        one_sided=one_sided,
    )


def estimate(log: Log, p: float | None, skip: NumberLike | None, plan: Plan) -> Fit:
    dropped = _skip_count(skip, len(log.values))
    norms, deviations = _norms(log.values[dropped:])
    levels = percentiles(norms)
    evidence = _evidence(log, norms, deviations, levels["50"], skip)
    steps, cap, warm_up = evidence.steps, evidence.cap, evidence.runs[0].start
    settled, later_steps = norms[warm_up:], steps[warm_up:]
    stages = [_stage(settled[part], later_steps[part], not cap) for part in evidence.stages]

    index, levelled = evidence.tail_index, bool(stages) and evidence.may_drift
    order = p or _supported_order(index)
    fallback = "" if p else " Without a tail index, p is 2 unless you give it."
    warnings = caveats.no_variance(index) if index else [_why_no_tail(norms.size, cap) + fallback]
    warnings += order_warnings(index, order) + _level_warnings(settled, stages, levelled)

    known = _moments(norms, deviations, order)
    scales = {name: moments.scale(*part) for name, part in known.items()}
    suggestion = suggest(evidence, plan)
    horizon = suggestion.horizon
    effects = evidence.sample.effects(
        table_thresholds(levels, plan.lam, suggestion.lam, suggestion.gamble)
    )
    doubt = [f"No advice: {log.implausible}"] if log.implausible else []
    skipped = {"no_value": log.missing, "not_finite": log.non_finite, "skip": dropped}
    return Fit(
        suggestion=suggestion,
        source=log.name,
        column=log.column,
        count=norms.size,
        skipped=sum(skipped.values()),
        skipped_as=skipped,
        median=evidence.median,
        percentiles=levels,
        largest=float(norms.max()),
        largest_step=int(steps[int(norms.argmax())]),
        steps_logged=log.steps is not None,
        thresholds=[table_row(norms, each, horizon, each.lam == plan.lam) for each in effects],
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
        warnings=list(dict.fromkeys([*doubt, *warnings, *suggestion.caveats, *log.warnings])),
        notes=log.notes,
        norms=norms,
        deviations=deviations,
        steps=steps,
        _evidence=evidence,
        _plan=plan,
        horizon=horizon,
        one_sided=evidence.one_sided,
        as_read=log.as_read,
    )
