"""The tail index of a sample of norms, by profile likelihood.

Hill's estimator assumes an exact power law, and is biased where a tail only tends to one. So the
largest values x are mapped to (x^tau + c)^(1/tau), and a power law is fitted to those. With c = 0
this is Hill's estimator, and with tau = 1 the generalised Pareto fit. For each tau, a coarse grid
of c finds where the likelihood is high, and a fine grid there gives the profile of the index.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from boundcalc.base.rounding import DOWN, format_number
from boundcalc.base.typedefs import Array
from boundcalc.simulator.statistics import LEVEL

MIN_COUNT = 500
MAX_INDEX = 100.0  # an index that stands for any lighter tail
_MIN_TOP = 50
_CHUNK = 2**20  # a long log is searched in parts, to spare its memory
POWERS = (1.0, 1.5, 2.0)
_INDICES = np.geomspace(0.05, MAX_INDEX, 4000)


@dataclass(frozen=True)
class TailIndex:
    """A 95% profile-likelihood interval, from the ``top`` largest values."""

    estimate: float
    low: float
    high: float
    top: int


def largest(norms: Array, count: int) -> Array:
    """The largest values, in falling order."""
    chunks = np.array_split(norms, 1 + norms.size // max(_CHUNK, 4 * count))
    tops = [np.partition(chunk, -count)[-count:].copy() for chunk in chunks]
    return np.sort(np.concatenate(tops))[-count:][::-1]


def log_excess(logs: Array, power: float) -> Array:
    """log(x^tau - 1) from log(x)."""
    with np.errstate(divide="ignore"):
        return power * logs + np.log(-np.expm1(-power * logs))


def likelihood_terms(logs: Array, power: float, log_shifts: Array) -> tuple[Array, Array]:
    """For each log(1 + c), two sums: the logs of the mapped values, and the log Jacobians."""
    above = log_excess(logs, power)
    sums = np.array([np.logaddexp(0, above - log_shift).sum() for log_shift in log_shifts])
    return sums / power, (power - 1) * logs.sum() - logs.size * log_shifts - sums


def tail_index(norms: Array, least: int = MIN_COUNT) -> TailIndex | None:
    """``None`` with fewer than ``least`` values, or too few that are distinct and positive."""
    count = min(int(norms.size**0.72), int(np.count_nonzero(norms)) // 5)
    top = largest(norms, count + 1)
    logs = np.log(top[top > top[-1]] / top[-1]) if count else top[:0]
    if norms.size < least or np.unique(logs).size < _MIN_TOP:
        return None

    profile = np.full(_INDICES.size, -np.inf)
    for power in POWERS:
        coarse = math.log(np.median(logs)) + np.linspace(-6, 9, 31)
        sums, log_jacobians = likelihood_terms(logs, power, coarse)
        best = np.minimum(logs.size / sums, MAX_INDEX)
        log_likelihoods = logs.size * np.log(best) - best * sums + log_jacobians
        near = coarse[log_likelihoods > log_likelihoods.max() - 8]
        log_shifts = np.linspace(near[0] - 0.5, near[-1] + 0.5, 120)
        sums, log_jacobians = likelihood_terms(logs, power, log_shifts)
        likelihood = (
            logs.size * np.log(_INDICES) - np.outer(sums, _INDICES) + log_jacobians[:, None]
        )
        profile = np.maximum(profile, likelihood.max(axis=0))
    inside = _INDICES[profile >= profile.max() - special.chdtri(1, 1 - LEVEL) / 2]
    estimate = float(_INDICES[profile.argmax()])
    return TailIndex(estimate, float(inside[0]), float(inside[-1]), logs.size)


def missing_moment(index: TailIndex | None, order: float) -> list[str]:
    """A warning, if the tail may be too heavy for a moment of this order."""
    if index is None or order < index.low:
        return []
    return [
        f"The moment of order p = {order:g} may not exist: the tail index could be as low as "
        f"{format_number(index.low, 3, DOWN)}."
    ]


def hill_curve(norms: Array, points: int = 200) -> tuple[Array, Array]:
    """Hill's estimate of the index against the number of largest values used."""
    positive = int(np.count_nonzero(norms))
    logs = np.log(largest(norms, positive // 2 + 1)[:positive])
    counts = np.unique(np.geomspace(1, max(logs.size - 1, 1), points).astype(int))
    counts = counts[(counts >= 3) & (counts < logs.size)]
    gaps = np.cumsum(logs)[counts - 1] / counts - logs[counts]
    return counts[gaps > 1e-12], 1 / gaps[gaps > 1e-12]


def survival(values: Array, points: int = 400) -> tuple[Array, Array]:
    """Some positive values, and the share of the sample at or above each."""
    ordered = np.sort(values)
    ranks = np.unique(
        np.r_[np.geomspace(1, values.size, points), np.linspace(1, values.size, 100)].astype(int)
    )
    levels = np.unique(ordered[-ranks])
    levels = levels[levels > 0]
    return levels, 1 - np.searchsorted(ordered, levels) / values.size
