"""Writes WG's output on a scalar quadratic as a linear sum of the noise, with an error margin.

With the true gradient g, WG steps along ``g + clip(noise, -lam - g, lam - g)``. That differs from
NC's direction, which is linear, by at most ``|g|``, and only where the noise exceeds ``lam - |g|``.
Chernoff's inequality bounds ``|g|`` over the run, and a binomial tail bounds the number of such
steps. Their product, times the largest weight, is the margin. The probability that either bound
fails is reported with it.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import special

from boundcalc.simulator.geometry import Quadratic
from boundcalc.simulator.laws.law import Discrete, Law
from boundcalc.simulator.rare_events.cut_laws import CutLaw
from boundcalc.simulator.rare_events.tails import SMALLEST
from boundcalc.simulator.sgd.linear import LinearSum, linear_output
from boundcalc.simulator.sgd.recursion import Recursion
from theorems.methods import Method

_CELLS = 2000
_MAX_NEAR = 10_000  # steps


def _noise_in_gradient(law: Law, lam: float, rate: float, steps: int, failure: float) -> float:
    """How far the noise moves g, except with probability ``failure``, while ``|g| <= lam/2``.

    g averages the clipped noise with the weights ``rate (1 - rate)^j``. Each log-generating
    function is convex, so together they are at most the first over ``rate``. Chernoff's bound then
    goes to each step and side.
    """
    kept = CutLaw.at_chance(law, max(failure / (2 * steps), SMALLEST))
    tilts, largest = np.geomspace(0.01 / lam, 100 / min(law.moment(1), lam), 200), 0.0
    for side in (1, -1):
        rounded = kept.rounded(_CELLS, upward=side > 0)
        pushes = np.clip(side * rounded.atoms, -lam / 2, 3 * lam / 2)
        logs = np.maximum(special.logsumexp(np.outer(tilts, pushes), 1, rounded.masses), 0)
        largest = max(largest, np.min((logs + rate * math.log(4 * steps / failure)) / tilts))
    return largest


def _largest_gradient(job: Recursion, law: Law, failure: float) -> tuple[float, float]:
    """A bound on every ``|g|`` of a run, and the probability that it fails."""
    assert isinstance(job.objective, Quadratic)
    curvature, lam = job.objective.hessian.item(), job.threshold
    start = curvature * abs(job.origin.item())
    # Each step moves g part of the way to minus the noise.
    certain = max(start, np.abs(law.atoms).max()) if isinstance(law, Discrete) else math.inf
    if isinstance(law, Discrete) and certain + np.abs(law.atoms).max() <= lam:
        return certain, 0.0
    likely = start + _noise_in_gradient(
        law, lam, job.eta[job.method] * curvature, job.steps, failure
    )
    return (likely, failure) if likely <= min(lam / 2, certain) else (certain, 0.0)


def whole_gradient_output(job: Recursion, failure: float) -> LinearSum | None:
    """Minus WG's output, for a job of one phase. It is off with at most about ``failure``."""
    (phase,), lam = job.phases, job.threshold

    def output(method: Method) -> LinearSum | None:
        phases = (replace(phase, lam={method: lam} if method.clips else {}),)
        return linear_output(replace(job, eta={method: job.eta[job.method]}, phases=phases), method)

    if (total := output(Method.NC)) is None:
        return None
    gradient, extra_failure_probability = _largest_gradient(job, total.law, failure / 2)
    if gradient >= lam:
        return None
    near = float(total.law.above(lam - gradient) + total.law.below(gradient - lam))
    counts = np.arange(min(job.steps, _MAX_NEAR))
    beyond = special.betainc(counts + 1, job.steps - counts, near)  # P(more than so many are near)
    if beyond[-1] > failure / 2:
        return None
    count = int(np.argmax(beyond <= failure / 2))
    total = total if count else output(Method.U)
    assert total
    error_margin = count * gradient * total.weights.max()
    return replace(
        total,
        error_margin=error_margin,
        extra_failure_probability=extra_failure_probability + float(beyond[count]),
    )
