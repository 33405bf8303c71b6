"""Checks of asymptotic values, against long runs and a law's exact clipped moments."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.rounding import format_number
from boundcalc.base.typedefs import Array
from boundcalc.engine.results import as_number
from boundcalc.features.check.result import (
    CONFIDENCE,
    HOLDS,
    INCONCLUSIVE,
    VIOLATED,
    Check,
    verdict_of,
    worst,
)
from boundcalc.features.check.setup import Setup, require_float_range
from boundcalc.features.check.subjects.exact_values import equal
from boundcalc.simulator import statistics
from boundcalc.simulator.estimate import Estimate
from boundcalc.simulator.laws.clipping import clipped_limit
from boundcalc.simulator.laws.law import Discrete, Law
from boundcalc.simulator.laws.noise import Noise, Sampler
from boundcalc.simulator.sgd.recursion import Phase, Recursion
from theorems.methods import Method
from theorems.subjects import Subject

TOLERANCE = 0.1  # a finite run never equals its limit
TRIALS = 10_000
STEPS = 6000
GAMMA = 0.55
IS = {HOLDS: "is", VIOLATED: "is not", INCONCLUSIVE: "may or may not be"}


def near_limit(
    found: Estimate,
    trials: int,
    stated: float,
    what: str,
    span: tuple[float, float] | None = None,
) -> Check:
    """Whether an estimate is within the tolerance of the limit, or of a ``span`` in its place."""
    least, most = span or (stated, stated)
    target = f"the range from {format_number(least)} to" if span else "the limit"
    target += f" {format_number(most)}"
    least, most = least - TOLERANCE * abs(least), most + TOLERANCE * abs(most)
    verdict = INCONCLUSIVE
    if found.low is not None and found.high is not None:
        inside = least <= found.low and found.high <= most
        verdict = verdict_of(inside, found.high < least or most < found.low)
    summary = f"At this N, {what} {IS[verdict]} within {TOLERANCE:.0%} of {target}."
    estimator = "plain trials with a normal interval"
    return Check(verdict, "limit", estimator, summary, stated, observed=found, trials=trials)


def _mean_near(sample: Array, stated: float, what: str) -> Check:
    """``near_limit`` for a sample's mean. If inconclusive, it says how many trials would do."""
    found = statistics.mean(sample, CONFIDENCE)
    check = near_limit(found, sample.size, stated, what)
    if check.verdict != INCONCLUSIVE or found.estimate is None or found.high is None:
        return check
    room, half_width = TOLERANCE * abs(stated), found.high - found.estimate
    margin = max(abs(room - abs(found.estimate - stated)), room / 20)
    return replace(check, trials_needed=math.ceil(1.2 * sample.size * (half_width / margin) ** 2))


def long_run(
    setup: Setup, hessian: Array | float, noise: Noise, start: float, eta: float
) -> Recursion:
    method, dim = Method.WG if setup.method is Method.WG else Method.U, len(np.atleast_2d(hessian))
    phase = Phase(setup.steps(STEPS), {Method.WG: setup["lam"]} if method is Method.WG else {})
    return Recursion.single(hessian, noise, np.full(dim, start), method, eta, phase)


def outputs_of(setup: Setup, job: Recursion, trials: int = TRIALS) -> Array:
    return setup.runner(trials).run(replace(job, coordinates=job.dim))[0, 1:]


def _covariance(setup: Setup, job: Recursion, through: Array | None = None) -> Check:
    """Compares variances along the stated covariance's own axes, and reports the worst."""
    stated = np.atleast_2d(np.asarray(setup.evaluation().value, float))
    require_float_range("limit", np.abs(stated).max())
    deviations = outputs_of(setup, job) - job.origin[:, None]
    if through is not None:
        deviations = through @ deviations
    values, axes = np.linalg.eigh(stated)
    checks = [
        _mean_near(setup["N"] * (axis @ deviations) ** 2, value, "N times the average's variance")
        for value, axis in zip(values[::-1], axes.T[::-1], strict=True)
        if value > 1e-9 * values[-1]
    ]
    verdict = worst(each.verdict for each in checks)
    return next(each for each in checks if each.verdict == verdict)


def _correlated(covariance: Array, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Gaussian noise of a given covariance."""
    values, axes = np.linalg.eigh(covariance)
    return rng.standard_normal(shape) @ (axes * np.sqrt(np.maximum(values, 0))).T


def _linear_model(setup: Setup, *names: str) -> tuple[Noise, list[Array]]:
    """The noise and the named matrices. A given covariance means Gaussian noise."""
    values = setup.query.values
    size = max(
        np.atleast_1d(np.asarray(values.get(name, 1))).shape[-1] for name in (*names, "Sigma")
    )
    if "Sigma" in values and setup.options.get("noise") is not None:
        raise InputError("the law already fixes Sigma; give one or the other")
    if size > 1:
        setup.assume(Sigma=1)

    def square(name: str) -> Array:
        value = np.asarray(setup.query.values[name], float)
        if value.ndim > 2:
            raise InputError(f"the check simulates one matrix {name} with a random sign; give one")
        return value if value.ndim else value * np.eye(size)

    if "Sigma" in setup:
        setup.evaluation()
        noise = Sampler("gaussian", 1.0, partial(_correlated, square("Sigma")))
        return noise, list(map(square, names))
    return setup.law("gaussian"), list(map(square, names))


def _variance_at(setup: Setup, law: Law, lam: float) -> float:
    """The asymptotic variance, from the clipped moments that the simulator integrates."""
    _, slope, square = clipped_limit(law, lam)
    return square / (setup["mu"] * slope) ** 2 if slope else math.inf


def _check_other_thresholds(setup: Setup, law: Law) -> None:
    """The variance without clipping and at other thresholds."""
    extras, variance_at = setup.evaluate().extras, partial(_variance_at, setup, law)
    if "unclipped" in extras:
        unclipped = (setup["Sigma"] if "Sigma" in setup else law.moment(2) ** 2) / setup["mu"] ** 2
        setup.also_check("unclipped", extras["unclipped"], unclipped)
        setup.also_check("ratio", extras["ratio"], variance_at(setup["lam"]) / unclipped)
    if "best_value" in extras:
        least = min(map(variance_at, law.moment(1) * np.geomspace(1e-3, 1e3, 61)))
        at_best = variance_at(min(max(extras["best_lam"], 1e-40 * law.scale), 1e40 * law.scale))
        setup.also_check("best_value", extras["best_value"], at_best, tolerance=1e-6)
        setup.also_check("best_lam, by its variance", at_best, least, "<=", 1e-6)


def _check_stationary_moment(setup: Setup, drift: Array, xi: Array) -> None:
    """From the fixed point of the exact recursion for the second moment of an iterate."""
    result, eye = setup.evaluation(), np.eye(len(drift))
    extras = result.extras
    if "stationary" not in extras:
        return
    sigma = np.asarray(setup.query.values["Sigma"], float)
    sigma = sigma if sigma.ndim else sigma * eye

    def stationary(eta: float) -> Array:
        step = sum(np.kron(m, m) for m in (eye - eta * (drift + xi), eye - eta * (drift - xi))) / 2
        return np.linalg.solve(np.eye(eye.size) - step, eta**2 * sigma.ravel())

    stated, found = np.ravel(np.asarray(extras["stationary"], float)), stationary(setup["eta"])
    if eye.size == 1:
        setup.also_check("stationary", stated.item(), found.item(), tolerance=1e-6)
    else:
        miss = float(np.linalg.norm(stated - found) / np.linalg.norm(found))
        setup.also_check("stationary, by its relative error", miss, 1e-6, "<=")
    if "first_order" in extras:  # the correction may be smaller than a run's tolerance
        limit = (sigma + xi**2 * found) / drift**2
        setup.also_check(
            "the value, from that moment", as_number(result.value), limit.item(), tolerance=1e-6
        )
        slope = stationary(1e-6 * setup["eta"]).item() * 1e6
        found = (sigma + xi**2 * slope) / drift**2
        setup.also_check(
            "first_order", as_number(extras["first_order"]), found.item(), tolerance=1e-4
        )


def _clipped_variance(setup: Setup) -> Check:
    setup.assume(mu=1)
    law = setup.law("student:3")
    setup.assume(lam=law.scale)
    root, slope, _ = clipped_limit(law, setup["lam"])
    if slope == 0:
        raise InputError("no noise falls inside the threshold, so there is no limit; raise lam")
    _check_other_thresholds(setup, law)
    root, eta = root / setup["mu"], 0.7 / (setup["mu"] * slope)
    return _covariance(setup, replace(long_run(setup, setup["mu"], law, root, eta), gamma=GAMMA))


def variance(setup: Setup) -> Check:
    if setup.method is Method.WG:
        return _clipped_variance(setup)
    setup.assume(H=2)
    noise, (hessian,) = _linear_model(setup, "H")
    eta = 1 / np.linalg.eigvalsh(hessian)[0]
    offset = (eta * np.linalg.norm(hessian, 2)) ** (1 / GAMMA) - 1  # so that no step overshoots
    return _covariance(
        setup, replace(long_run(setup, hessian, noise, 0.0, eta), gamma=GAMMA, k_0=offset)
    )


def variance_loss(setup: Setup) -> Check:
    if "sigma_2" in setup and setup.options.get("scale") is None:
        setup.options = {**setup.options, "scale": setup["sigma_2"]}
    law = setup.law("gaussian")
    setup.assume(lam=law.scale, mu=1)
    clipped, unclipped = _variance_at(setup, law, setup["lam"]), (law.moment(2) / setup["mu"]) ** 2
    stated = setup.evaluate()
    found = {"unclipped": unclipped, "variance": clipped, "ratio": clipped / unclipped}
    for name, value in stated.extras.items():
        setup.also_check(name, value, found[name])
    estimator = "the law's exact clipped moments"
    return equal(clipped - unclipped, stated.value, "the loss", estimator, unclipped)


def constant_step(setup: Setup) -> Check:
    """The mean of the effective noise is A_bar times the average, up to two end points.

    By default the multiplicative part is two fifths of that noise's covariance.
    """
    effective = setup.subject is Subject.EFFECTIVE_NOISE
    strong = effective and "A_bar" not in setup and "eta" not in setup
    setup.assume(A_bar=1, Xi=1.5 if strong else 0.6, eta=0.3 if effective else 0.5)
    noise, (drift, xi) = _linear_model(setup, "A_bar", "Xi")
    _check_stationary_moment(setup, drift, xi)
    job = replace(long_run(setup, drift, noise, 0.0, setup["eta"]), xi=xi)
    return _covariance(setup, job, drift if effective else None)


def shifted_root(setup: Setup) -> Check:
    if ("q" in setup) != ("jump" in setup):
        raise InputError("give both q and jump, or a two-point noise law")
    if "q" in setup and setup.options.get("noise") is None:
        q, jump = setup["q"], setup["jump"]
        scale = jump * math.sqrt(q / (1 - q))
        setup.options = {**setup.options, "noise": f"two-point:{q!r}", "scale": scale}
        setup.query = setup.query.without("q", "jump")
    law = setup.law("two-point:0.1")
    setup.assume(mu=1, lam=law.scale)
    result, mu = setup.evaluate(), setup["mu"]
    assert isinstance(law, Discrete)
    stated, root = float(result.value), clipped_limit(law, setup["lam"])[0] / mu
    facts = {"gap": mu * root**2 / 2, "other_value": float(law.atoms[0])}
    for name, value in result.extras.items():
        setup.also_check(name, value, facts[name], tolerance=1e-6)
    outputs = outputs_of(
        setup, replace(long_run(setup, setup["mu"], law, 0.0, 1 / setup["mu"]), gamma=0.7)
    )
    return _mean_near(outputs[0], stated, "the mean of the average")
