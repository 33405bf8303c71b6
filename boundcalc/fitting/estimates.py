"""From a log of gradient norms to p and the moment scales, and on to a verdict."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from boundcalc.base.errors import InputError, choose
from boundcalc.base.numerals import exact, whole
from boundcalc.base.quantities import read
from boundcalc.base.record import Record
from boundcalc.base.rounding import brief
from boundcalc.base.typedefs import Array, NumberLike
from boundcalc.comparison.assembly import answer
from boundcalc.comparison.problem import METHODS, SCALES, pose
from boundcalc.comparison.report import Comparison
from boundcalc.fitting import diagnostics, moments, tail_estimate
from boundcalc.fitting.tail_estimate import TailIndex
from boundcalc.readers.gradients import Log

_HIGHEST_ORDER = 6  # beyond it a sample moment is little more than the sample's maximum
_SAFETY = 0.8  # the share of the way from 2 to the interval's low end at which p is set
MEANING = (
    "estimates, not guarantees: a log cannot show the rare values that it has not met, and the "
    "bounds need moments that hold at every step"
)


@dataclass(frozen=True)
class Fit(Record):
    """Estimates from a log. ``skipped`` counts the rows left out, and ``skipped_as`` says why.

    ``intervals`` has a 95% interval for each scale. The sigmas need gradient vectors.
    """

    source: str
    column: str | None
    count: int
    skipped: int
    skipped_as: dict[str, int]
    tail_index: TailIndex | None
    p: float | None
    G_2: float
    G_p: float | None
    sigma_2: float | None
    sigma_p: float | None
    intervals: dict[str, tuple[float, float] | None]
    warnings: list[str]
    norms: Array = field(repr=False, compare=False)
    deviations: Array | None = field(repr=False, compare=False)
    guaranteed: bool = False
    meaning: str = MEANING


def compared(
    fit: Fit, setting: str, constants: str, values: Mapping[str, NumberLike | None]
) -> Comparison:
    """The comparison on a fit's estimates, which the values override."""
    setting = choose("setting", setting, METHODS)
    given = {name: value for name, value in values.items() if value is not None}
    if (p := given.get("p", fit.p)) is None:
        raise InputError(f"{fit.warnings[0]} To go on regardless, give p.")
    order = read("p", p)
    scales = _completed(fit, order, {k: read(k, given[k]) for k in SCALES["mean"] if k in given})
    used = {"p": order} | {k: v for k, v in scales.items() if k in SCALES[setting]}
    found = answer(pose(setting, constants, used | given), MEANING)
    origin = f"Scales come from {fit.count:,} values of {fit.source}"
    if fit.deviations is None:
        origin += ", with sigma_2 <= G_2 and sigma_p <= 2 G_p"
    warnings = dict.fromkeys(fit.warnings + _order_warnings(fit.tail_index, float(order)))
    notes = [f"{origin}.", *warnings, *found.notes]
    return replace(found, estimated=[name for name in used if name not in given], notes=notes)


def _completed(found: Fit, order: Fraction, stated: dict[str, Fraction]) -> dict[str, Fraction]:
    """All four scales. An estimate gives way where it would contradict a stated value."""

    def moment(sample: Array, power: Fraction | int) -> Fraction:
        if not (value := moments.scale(sample, float(power))):
            raise InputError(f"{found.source} shows no noise: its values are all 0, or all equal")
        return exact("a moment", value)

    def settled(
        name: str, value: Fraction, below: tuple[str, ...], above: tuple[str, ...]
    ) -> Fraction:
        floor = max([value, *(stated[k] for k in below if k in stated)])
        return stated.get(name, min([floor, *(stated[k] for k in above if k in stated)]))

    if order == 2:
        stated = {name.replace("_p", "_2"): value for name, value in stated.items()}
    G_2 = settled("G_2", moment(found.norms, 2), ("sigma_2",), ("G_p",))
    G_p = stated.get("G_p", max(G_2, moment(found.norms, order)))
    noise = (G_2, 2 * G_p)
    if found.deviations is not None:
        noise = min(G_2, moment(found.deviations, 2)), moment(found.deviations, order)
    sigma_2 = settled("sigma_2", noise[0], (), ("sigma_p",))
    if order == 2:
        return {"sigma_2": sigma_2, "sigma_p": sigma_2, "G_2": G_2, "G_p": G_2}
    return {"sigma_2": sigma_2, "sigma_p": max(sigma_2, noise[1]), "G_2": G_2, "G_p": G_p}


def _supported_order(index: TailIndex | None) -> float | None:
    if index is None:
        return 2.0
    if index.estimate <= 2:
        return None
    return min(max(math.floor(10 * (2 + _SAFETY * (index.low - 2))) / 10, 2.0), _HIGHEST_ORDER)


def _order_warnings(index: TailIndex | None, order: float | None) -> list[str]:
    if index is None or order is None or index.estimate <= 2:
        return []
    if order > 2 and order >= index.low:
        return [
            f"The moment of order p = {order:g} may not exist: the tail index could be as low as "
            f"{brief(index.low, 3)}."
        ]
    if index.estimate <= 2 * order:
        return ["The tail index is below 2p, so a longer log may raise G_p past its interval."]
    return []


def _tail(norms: Array, chosen: bool) -> tuple[TailIndex | None, list[str]]:
    """The tail index if the log can give one, and what a user must know about it."""
    fallback = "" if chosen else " Without a tail index, p is 2 unless you give it."
    if cap := diagnostics.clipping_level(norms):
        return None, [
            f"The norms look clipped already: {cap[1]:,} of them sit at the maximum, "
            f"{brief(cap[0])}. That hides the tail; log them before clipping.{fallback}"
        ]
    if (index := tail_estimate.tail_index(norms)) is None:
        least = tail_estimate.LEAST_COUNT
        cause = f"it has {norms.size:,} values, and a tail index needs {least} or more"
        if norms.size >= tail_estimate.LEAST_COUNT:
            cause = "too few of its large values are distinct; log more digits or more steps"
        return None, [f"The log is too short for a tail: {cause}.{fallback}"]
    if index.estimate <= 2:
        return index, [
            f"The tail index {brief(index.estimate, 3)} is at or below 2: the variance looks "
            "infinite, so the theory does not apply, and the moments describe this sample only."
        ]
    if index.low <= 2:
        return index, ["The tail index may be at or below 2, where the theory does not apply."]
    return index, []


def _skip_count(skip: NumberLike, size: int) -> int:
    if isinstance(skip, str) and skip.strip().endswith("%"):
        skip = int(exact("skip", skip) * size)
    return whole("skip", skip, 0, size - 1)


def estimate(log: Log, order: float | None, skip: NumberLike) -> Fit:
    dropped = _skip_count(skip, len(log.values))
    norms, deviations = log.values[dropped:], None
    if norms.ndim == 2:
        deviations = np.linalg.norm(norms - norms.mean(axis=0), axis=1)
        norms = np.linalg.norm(norms, axis=1)
    index, warnings = _tail(norms, order is not None)
    order = order or _supported_order(index)
    warnings += _order_warnings(index, order)
    if unsteady := diagnostics.drift(norms, dropped) or diagnostics.correlation(norms):
        warnings.append(unsteady)
    if log.non_finite:
        warnings.append(
            f"{log.non_finite:,} NaN or infinite values were left out. If they are true spikes and "
            "not loss-scaling overflows, the tail is heavier than estimated."
        )
    parts = {"G_2": (norms, 2.0), "G_p": (norms, order)}
    if deviations is not None:
        parts |= {"sigma_2": (deviations, 2.0), "sigma_p": (deviations, order)}
    known = {name: (sample, power) for name, (sample, power) in parts.items() if power}
    scales = {name: moments.scale(*part) for name, part in known.items()}
    skipped = {"no_value": log.missing, "not_finite": log.non_finite, "skip": dropped}
    return Fit(
        source=log.name,
        column=log.column,
        count=norms.size,
        skipped=sum(skipped.values()),
        skipped_as=skipped,
        tail_index=index,
        p=order,
        G_2=scales["G_2"],
        G_p=scales.get("G_p"),
        sigma_2=scales.get("sigma_2"),
        sigma_p=scales.get("sigma_p"),
        intervals={name: moments.interval(*part) for name, part in known.items()},
        warnings=warnings + log.notes,
        norms=norms,
        deviations=deviations,
    )
