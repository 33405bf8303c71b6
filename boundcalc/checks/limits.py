"""Checks of asymptotic values against long runs."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.rounding import brief
from boundcalc.base.typedefs import Array
from boundcalc.checks import outcome
from boundcalc.checks.outcome import CONFIDENCE, HOLDS, INCONCLUSIVE, VIOLATED, Check
from boundcalc.checks.setup import Setup
from boundcalc.simulator import statistics
from boundcalc.simulator.laws import Discrete, Law
from boundcalc.simulator.noise import Noise, Sampler, clipped_field
from boundcalc.simulator.recursion import Phase, Recursion
from boundcalc.solve.results import single
from theorems.methods import Method
from theorems.subjects import Subject

TOLERANCE = 0.1  # a finite run never equals its limit
TRIALS = 10_000
STEPS = 6000
_GAMMA = 0.55


def _close(sample: Array, stated: float, what: str) -> Check:
    """Whether a sample's mean is within the tolerance of the stated limit."""
    found, room = statistics.mean(sample, CONFIDENCE), TOLERANCE * abs(stated)
    verdict, needed = INCONCLUSIVE, None
    if found.estimate is not None and found.low is not None and found.high is not None:
        miss, reach = abs(found.estimate - stated), found.high - found.estimate
        verdict = outcome.verdict_of(miss + reach <= room, miss - reach > room)
        if verdict == INCONCLUSIVE:
            needed = math.ceil(1.2 * sample.size * (reach / max(abs(room - miss), room / 20)) ** 2)
    relation = {HOLDS: "is", VIOLATED: "is not", INCONCLUSIVE: "may or may not be"}[verdict]
    return Check(
        verdict,
        "limit",
        "plain trials with a normal interval",
        f"At this N, {what} {relation} within {TOLERANCE:.0%} of the limit {brief(stated)}.",
        stated,
        observed=found,
        trials=sample.size,
        trials_needed=needed,
    )


def long_run(
    setup: Setup, hessian: Array | float, noise: Noise, start: float, eta: float
) -> Recursion:
    method, dim = Method.WG if setup.method is Method.WG else Method.U, len(np.atleast_2d(hessian))
    phase = Phase(setup.steps(STEPS), {Method.WG: setup["lam"]} if method is Method.WG else {})
    return Recursion.single(hessian, noise, np.full(dim, start), method, eta, phase)


def outputs_of(setup: Setup, job: Recursion) -> Array:
    return setup.runner(TRIALS).run(replace(job, coordinates=job.dim))[0, 1:]


def covariance(setup: Setup, job: Recursion, through: Array | None = None) -> Check:
    """Compares variances along the stated covariance's own axes, and reports the worst."""
    stated = np.atleast_2d(np.asarray(setup.evaluation().value, float))
    if not 1e-150 < np.abs(stated).max() < 1e150:
        raise InputError(
            "a check works in floats; use scales that keep the limit between 1e-150 and 1e150"
        )
    deviations = outputs_of(setup, job) - job.origin[:, None]
    if through is not None:
        deviations = through @ deviations
    values, axes = np.linalg.eigh(stated)
    checks = [
        _close(setup["N"] * (axis @ deviations) ** 2, value, "N times the average's variance")
        for value, axis in zip(values[::-1], axes.T[::-1], strict=True)
        if value > 1e-9 * values[-1]
    ]
    verdict = outcome.worst(each.verdict for each in checks)
    return next(each for each in checks if each.verdict == verdict)


def _correlated(covariance: Array, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Gaussian noise of a given covariance."""
    values, axes = np.linalg.eigh(covariance)
    return rng.standard_normal(shape) @ (axes * np.sqrt(np.maximum(values, 0))).T


def linear_model(setup: Setup, *names: str) -> tuple[Noise, list[Array]]:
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


def _symmetric_sides(setup: Setup, law: Law) -> None:
    """The variance without clipping and at other thresholds, from the law's exact moments."""
    result = setup.evaluate()
    extras = result.extras

    def variance_at(lam: float) -> float:
        _, slope, square = clipped_field(law, lam)
        return square / (setup["mu"] * slope) ** 2 if slope else math.inf

    if "unclipped" in extras:
        unclipped = (setup["Sigma"] if "Sigma" in setup else law.moment(2) ** 2) / setup["mu"] ** 2
        setup.beside("unclipped", extras["unclipped"], unclipped)
        setup.beside("ratio", extras["ratio"], variance_at(setup["lam"]) / unclipped)
    if "best_value" in extras:
        least = min(map(variance_at, law.moment(1) * np.geomspace(1e-3, 1e3, 61)))
        at_best = variance_at(min(max(extras["best_lam"], 1e-40 * law.scale), 1e40 * law.scale))
        setup.beside("best_value", extras["best_value"], at_best, room=1e-6)
        setup.beside("best_lam, by its variance", at_best, least, "<=", 1e-6)


def stationary_sides(setup: Setup, drift: Array, xi: Array) -> None:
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
        setup.beside("stationary", stated.item(), found.item(), room=1e-6)
    else:
        miss = float(np.linalg.norm(stated - found) / np.linalg.norm(found))
        setup.beside("stationary, by its relative error", miss, 1e-6, "<=")
    if "first_order" in extras:  # the correction may be smaller than a run's tolerance
        limit = (sigma + xi**2 * found) / drift**2
        setup.beside("the value, from that moment", single(result.value), limit.item(), room=1e-6)
        slope = stationary(1e-6 * setup["eta"]).item() * 1e6
        found = (sigma + xi**2 * slope) / drift**2
        setup.beside("first_order", single(extras["first_order"]), found.item(), room=1e-4)


def _clipped_variance(setup: Setup) -> Check:
    setup.assume(mu=1)
    law = setup.law("student:3")
    setup.assume(lam=law.scale)
    root, slope, _ = clipped_field(law, setup["lam"])
    if slope == 0:
        raise InputError("no noise falls inside the threshold, so there is no limit; raise lam")
    _symmetric_sides(setup, law)
    root, eta = root / setup["mu"], 0.7 / (setup["mu"] * slope)
    return covariance(setup, replace(long_run(setup, setup["mu"], law, root, eta), gamma=_GAMMA))


def variance(setup: Setup) -> Check:
    if setup.method is Method.WG:
        return _clipped_variance(setup)
    if setup.subject is Subject.CONSTANT_STEP:
        setup.assume(A_bar=1, Xi=0.6, eta=0.5)
        noise, (drift, xi) = linear_model(setup, "A_bar", "Xi")
        stationary_sides(setup, drift, xi)
        return covariance(setup, replace(long_run(setup, drift, noise, 0.0, setup["eta"]), xi=xi))
    setup.assume(H=2)
    noise, (hessian,) = linear_model(setup, "H")
    eta = 1 / np.linalg.eigvalsh(hessian)[0]
    offset = (eta * np.linalg.norm(hessian, 2)) ** (1 / _GAMMA) - 1  # so that no step overshoots
    return covariance(
        setup, replace(long_run(setup, hessian, noise, 0.0, eta), gamma=_GAMMA, k_0=offset)
    )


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
    stated, root = float(result.value), clipped_field(law, setup["lam"])[0] / mu
    facts = {"gap": mu * root**2 / 2, "other_value": float(law.atoms[0])}
    for name, value in result.extras.items():
        setup.beside(name, value, facts[name], room=1e-6)
    outputs = outputs_of(
        setup, replace(long_run(setup, setup["mu"], law, 0.0, 1 / setup["mu"]), gamma=0.7)
    )
    return _close(outputs[0], stated, "the mean of the average")
