"""Outputs that are linear in the noise: the mean, and scalar recursions without WG."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.simulator.geometry import Quadratic
from boundcalc.simulator.laws.law import Law
from boundcalc.simulator.sgd.recursion import Phase, Recursion
from theorems.methods import Method

MAX_GROUPS = 300_000
_NEGLIGIBLE = 1e-15  # a geometric transient below this is rounding


@dataclass(frozen=True, eq=False)
class LinearSum:
    """``offset + sum of weight * clamp(X, low, high)``, within ``error_margin``.

    Each weight is positive and stands for ``counts`` independent draws. With a probability of at
    most ``extra_failure_probability``, the run's real output is further off than the margin.
    """

    law: Law
    weights: Array
    counts: Array
    low: float = -math.inf
    high: float = math.inf
    offset: float = 0.0
    error_margin: float = 0.0
    extra_failure_probability: float = 0.0

    @property
    def draws(self) -> float:
        return float(self.counts.sum())

    @property
    def max_size(self) -> float:
        """A size that the sum cannot exceed."""
        if self.extra_failure_probability:
            return math.inf
        extremes = self.offset + self.power_sum(1) * np.clip(self.law.support, self.low, self.high)
        return float(np.abs(extremes).max() + self.error_margin)

    def power_sum(self, order: float) -> float:
        return float(self.counts @ self.weights**order)

    def binned(self, bins: int, *, upward: bool = False) -> LinearSum:
        """With few distinct weights: each bin's root mean square, or its largest."""
        if self.weights.size <= bins:
            return self
        index = np.unique(np.ceil(bins * self.weights / self.weights.max()), return_inverse=True)[1]
        counts, weights = np.bincount(index, self.counts), np.zeros(index.max() + 1)
        np.maximum.at(weights, index, self.weights)
        if not upward:
            weights = np.sqrt(np.bincount(index, self.counts * self.weights**2) / counts)
        return replace(self, weights=weights, counts=counts)


def grouped(weights: Array, counts: Array | None = None) -> tuple[Array, Array]:
    """The distinct weights that are not negligible, and how many draws have each."""
    counts = np.ones(weights.size) if counts is None else counts
    keep = (weights > _NEGLIGIBLE * weights.max()) & (counts > 0)
    distinct, index = np.unique(weights[keep], return_inverse=True)
    return distinct, np.bincount(index, counts[keep])


def impulse_response(job: Recursion, method: Method) -> tuple[float, Array]:
    """``(c, w)`` with output = c start - sum of w[k] noise[k], for a job of one phase."""
    assert isinstance(job.objective, Quadratic)
    (phase,), curvature = job.phases, job.objective.hessian.item()
    steps = job.step_sizes(method, 0, phase.length).tolist()
    share, before = 1 / (phase.length - phase.burn_in), job.average == "before"
    weights, influence = np.empty(phase.length), 0.0
    for k in range(phase.length - 1, -1, -1):  # the influence of the iterate after step k
        influence += share * (k < phase.length - 1 if before else k >= phase.burn_in)
        weights[k] = steps[k] * influence
        influence *= 1 - steps[k] * curvature
    return influence + share * before, weights


def _epoch(phase: Phase, step: float, curvature: float) -> tuple[float, Array, Array] | None:
    """``impulse_response`` at a constant step, with the long run of equal weights grouped."""
    decay, kept = 1 - step * curvature, phase.length - phase.burn_in
    if decay > 1 - 1e-7:  # the closed forms below would lose their digits
        return None
    memory = math.ceil(math.log(_NEGLIGIBLE) / math.log(decay)) if decay > 0 else 1
    if min(memory, phase.length) > MAX_GROUPS // 2:
        return None
    plateau = 1 / (kept * curvature)
    rising = plateau * (1 - decay ** np.arange(1.0, min(memory, kept) + 1))
    entering = plateau * (1 - decay**kept)
    fading = entering * decay ** np.arange(1.0, min(memory, phase.burn_in) + 1)
    counts = np.r_[np.ones(rising.size + fading.size), float(kept - rising.size)]
    carry = entering * decay ** (phase.burn_in + 1) / step
    return carry, np.r_[rising, fading, plateau], counts


def linear_output(job: Recursion, method: Method) -> LinearSum | None:
    """Minus the job's output as a linear sum, if it is one with few enough distinct weights."""
    law, objective = job.noise, job.objective
    if (
        method not in (Method.U, Method.NC)
        or not isinstance(law, Law)
        or not isinstance(objective, Quadratic)
        or (job.dim, job.radius, job.xi is None, job.average == "none") != (1, None, True, False)
        or job.step_sizes(method, 0, 1)[0] * objective.hessian.item() > 1
    ):
        return None
    limits = [phase.lam.get(method, math.inf) for phase in job.phases]
    if job.gamma or job.average == "before":
        if job.steps > MAX_GROUPS or len(job.phases) > 1:
            return None
        carry, weights = impulse_response(job, method)
        return LinearSum(law, *grouped(weights), -limits[0], limits[0], -carry * job.origin.item())
    carry, error_margin, parts = 1.0, 0.0, []
    for phase, limit in zip(job.phases[::-1], limits[::-1], strict=True):
        if (found := _epoch(phase, job.eta[method], objective.hessian.item())) is None:
            return None
        if limit == limits[-1]:
            parts.append((carry * found[1], found[2]))
        else:  # an earlier epoch with its own threshold: its whole effect is bounded
            error_margin += carry * limit * float(found[1] @ found[2])
        carry *= found[0]
    weights, counts = grouped(*(np.concatenate(column) for column in zip(*parts, strict=True)))
    return LinearSum(
        law, weights, counts, -limits[-1], limits[-1], -carry * job.origin.item(), error_margin
    )
