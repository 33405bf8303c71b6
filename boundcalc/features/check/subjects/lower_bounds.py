"""Checks of our own lower bounds. Each builds the proof's hard problem for the claimed error.

A search makes the law as large as the given moments allow, so no formula of the entry enters.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.optimize import brentq

from boundcalc.base.rounding import DOWN, format_number
from boundcalc.features.check import fitted_laws
from boundcalc.features.check.result import Check, verdict_of
from boundcalc.features.check.setup import ROUNDING, Setup, require_float_range
from boundcalc.simulator.estimate import Estimate
from boundcalc.simulator.laws.law import CoinOutlier, Discrete
from boundcalc.simulator.rare_events import exact
from boundcalc.simulator.rare_events.hinge import HingeRun
from boundcalc.simulator.rare_events.tails import quantile_of
from boundcalc.simulator.sgd.linear import LinearSum

_SCALES = ("sigma_2", "sigma_p", "G_2", "G_p")
_OUTLIER = "a rare outlier"
_LONGEST = 1e100
_WIDEST = 250  # the logarithm of a ratio of sizes that floats still hold
_COARSE = 1e-5  # the relative error of the most that a problem shows
_TRAVELS = np.geomspace(1e-6, 1e6, 25)  # of a noiseless run, over R_0: they fix the steps tried


class _HardProblem(NamedTuple):
    """A problem's noise and true gradients, and the probability of failing on it."""

    chance: float
    law: Discrete | None = None
    gradients: tuple[float, ...] = ()


def _two_values(name: str, low: float, high: float, mean: float) -> Discrete:
    """The noise of a gradient that takes these two values."""
    masses = np.array([high - mean, mean - low]) / (high - low)
    return Discrete(name, high, (np.array([low, high]) - mean) / high, masses)


def _widest(setup: Setup, law_of: Callable[[float], Discrete], mean: float) -> float | None:
    """The largest size of a gradient with this mean that the given moments allow."""

    def excess(log: float) -> float:
        return fitted_laws.moment_ratio(setup, law_of(mean * math.exp(log)), (mean,)) - 1

    if excess(1e-12) >= 0:
        return None
    log = _WIDEST if excess(_WIDEST) <= 0 else brentq(excess, 1e-12, _WIDEST, xtol=1e-13)
    return mean * math.exp(log)


def _best_test(setup: Setup, mean: float) -> _HardProblem:
    """How often it mistakes the sign of the mean, under the harder of two pairs of laws."""
    steps, found = setup.horizon, [_HardProblem(0.0)]

    def coin(size: float) -> Discrete:
        return _two_values(
            f"gradients of size {format_number(size)} and either sign", -size, size, mean
        )

    def rare_value(size: float) -> Discrete:
        return _two_values(f"gradients of 0, or rarely {format_number(size)}", 0.0, size, mean)

    if size := _widest(setup, coin, mean):  # the majority is wrong; a tie is tossed for
        wrong = special.betaincc(0.5, float((steps + 1) // 2), (mean / size) ** 2) / 2
        found.append(_HardProblem(wrong, coin(size), (mean,)))
    if size := _widest(setup, rare_value, mean):  # every gradient is 0, and the toss is wrong
        wrong = math.exp(steps * math.log1p(-mean / size)) / 2
        found.append(_HardProblem(wrong, rare_value(size), (mean,)))
    return max(found, key=lambda each: each.chance)


def _instance(setup: Setup, *scales: str) -> None:
    setup.assume(delta=1e-6)
    setup.steps(1e4, _LONGEST)
    setup.scales(*scales)


def _claimed(setup: Setup) -> float:
    stated = setup.evaluate().value
    error = setup["eps"] if "eps" in setup.given else stated
    require_float_range("bound", error, 100)
    return float(error)


def _lower_bound_check(
    setup: Setup, problem_for: Callable[[float], _HardProblem], who: str, how: str
) -> Check:
    """The error is taken a little short, since a lower bound may be reached exactly."""
    error, delta = _claimed(setup), setup["delta"]
    found = problem_for(error * (1 - 10 * ROUNDING))
    true, size = found.chance >= delta * (1 - ROUNDING), format_number(error, 6, DOWN)
    if found.law is None:
        summary = f"No hard problem for an error of {size} fits within these moments."
    else:
        summary = (
            f"On a problem with {found.law.name}, {who} {size} or more with a probability "
            f"{'of at least' if true else 'below'} {format_number(delta)}."
        )
        for name, moment in fitted_laws.moments(setup, found.law, found.gradients).items():
            setup.also_check(name, setup[name], moment, ">=")
    if not true:
        summary += " So the problem that should prove this lower bound does not."
    reached = quantile_of(lambda each: problem_for(each).chance, delta, error, _COARSE)
    return Check(
        verdict_of(true),
        "attainment",
        how,
        summary,
        bound=error,
        exceedance=Estimate.exactly(found.chance),
        delta=delta,
        quantile=reached,
        slack=reached and error / reached,
    )


def _minimax_check(setup: Setup, mean_for: Callable[[float], float], error: str) -> Check:
    """A smaller error on both problems would tell the sign of their mean gradient."""
    return _lower_bound_check(
        setup,
        lambda each: _best_test(setup, mean_for(each)),
        f"the best method has {error} of",
        "the exact error of the likelihood-ratio test",
    )


def mean(setup: Setup) -> Check:
    _instance(setup, *_SCALES)
    return _minimax_check(setup, lambda error: error, "an error")


def convex(setup: Setup) -> Check:
    """Two cones, with optima on either side of the start: within R_0 of it, and D of each other."""
    _instance(setup, *_SCALES)
    setup.assume(D=setup.query.values.get("R_0", 1))
    setup.assume(R_0=setup.query.values["D"])
    return _minimax_check(setup, lambda gap: gap / min(setup["R_0"], setup["D"] / 2), "a gap")


def quadratic(setup: Setup) -> Check:
    """Two parabolas of curvature mu, which cross at the start."""
    _instance(setup)
    setup.assume(Delta_0=1, mu=min(setup.query.values.get("L", 1), 1))
    setup.also_check("Delta_0, against the start's gap", setup["Delta_0"], _claimed(setup), ">=")
    return _minimax_check(setup, lambda gap: math.sqrt(2 * setup["mu"] * gap), "a gap")


def _outlier_law(chance: float) -> Discrete:
    return CoinOutlier.make(_OUTLIER, 1.0, chance)


def unclipped_mean(setup: Setup) -> Check:
    """The outlier is as likely as the moments allow, while one of them still reaches the error."""
    _instance(setup, *_SCALES)
    steps = setup.horizon

    def law_at(log: float) -> Discrete:
        unit = _outlier_law(math.exp(log))
        return unit.times(1 / fitted_laws.moment_ratio(setup, unit, (0.0,)))

    def problem_for(error: float) -> _HardProblem:
        def surplus(log: float) -> float:
            usual, outlier = law_at(log).atoms
            return (outlier + (steps - 1) * usual) / (steps * error) - 1

        rarest, likeliest = -2 * _WIDEST, -math.log(steps) - 1e-12
        if surplus(rarest) <= 0:
            return _HardProblem(0.0)
        if surplus(likeliest) < 0:
            likeliest = brentq(surplus, rarest, likeliest, xtol=1e-12)
        law = law_at(likeliest)
        total = LinearSum(law, np.array([1 / steps]), np.array([float(steps)]))
        return _HardProblem(exact.tail(total, error * (1 - ROUNDING)).estimate or 0.0, law, (0.0,))

    return _lower_bound_check(setup, problem_for, "the mean errs by", "exact binomial tail")


def unprojected(setup: Setup) -> Check:
    """On a hinge whose gap at the start is the error, an early outlier undoes the whole descent."""
    _instance(setup, *_SCALES)
    setup.assume(R_0=1)
    _claimed(setup)  # its hypotheses keep the outlier rare
    steps, delta = setup.horizon, setup["delta"]
    chance = (setup["p"] + 1) * delta / ((1 - delta) * steps)
    unit = replace(_outlier_law(chance).mirrored(), name=_OUTLIER)

    def problem_for(gap: float) -> _HardProblem:
        slope = gap / setup["R_0"]
        if slope >= setup[setup.lowest("G")] * (1 - ROUNDING):
            return _HardProblem(0.0)
        law = fitted_laws.largest(setup, unit, (slope, 0.0))
        early = min(
            HingeRun(slope, law, steps, slope * steps / travel).early_steps() for travel in _TRAVELS
        )
        return _HardProblem(-math.expm1(early * math.log1p(-chance)), law, (slope, 0.0))

    who = f"U at each of {_TRAVELS.size} step sizes, from tiny to huge, has a gap of"
    return _lower_bound_check(
        setup, problem_for, who, "the exact chance that an outlier comes early enough"
    )
