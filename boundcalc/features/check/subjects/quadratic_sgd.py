"""Checks of SGD on a quadratic, at the statement's own step, threshold and averaging."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from boundcalc.features.check import derivations
from boundcalc.features.check.exceedance import Experiment, coverage
from boundcalc.features.check.result import Check
from boundcalc.features.check.setup import Setup
from boundcalc.features.check.subjects.sums import bounded
from boundcalc.simulator.geometry import Quadratic
from boundcalc.simulator.laws.noise import Noise
from boundcalc.simulator.rare_events.nearly_linear import whole_gradient_output
from boundcalc.simulator.sgd.linear import MAX_GROUPS, impulse_response, linear_output
from boundcalc.simulator.sgd.recursion import Phase, Recursion
from theorems.methods import Method
from theorems.paper import quadratic, restarts

GAP = "the objective gap"
_NONLINEAR_SHARE = 1e-3  # of delta, for the runs in which WG is far from linear


def _curvatures(setup: Setup) -> None:
    setup.assume(delta=1e-6, Delta_0=1)
    setup.curvatures()


def epochs_job(
    setup: Setup, noise: Noise, lengths: Sequence[int], lams: Sequence[float]
) -> Recursion:
    """Start at gap Delta_0 along the flattest direction, where the noise costs most."""
    method = Method.U if setup.method is Method.U else Method.NC
    hessian = np.diag(np.linspace(setup["mu"], setup["L"], setup.dim))
    start = np.eye(setup.dim)[0] * math.sqrt(2 * setup["Delta_0"] / setup["mu"])
    phases = (Phase(m, {method: lam}, m // 2) for m, lam in zip(lengths, lams, strict=True))
    job = Recursion.single(hessian, noise, start, method, 1 / (2 * setup["L"]), *phases)
    return replace(job, average="after")


def _epochs(
    setup: Setup, noise: Noise, lengths: Sequence[int], lams: Sequence[float]
) -> Experiment:
    job = epochs_job(setup, noise, lengths, lams)
    return Experiment(job, linear_output(job, job.method), setup["mu"])


def epoch(setup: Setup) -> Check:
    _curvatures(setup)
    steps = setup.steps(1e4)
    noise = setup.law() if setup.method is Method.DC else setup.noise()
    if setup.method is Method.DC:
        setup.assume(anchor_error=0.01)
    result = setup.evaluate()
    setup.details |= result.tuning
    derivations.epoch_from_mean(setup, result)
    experiment = _epochs(setup, noise, [steps], [result.tuning.get("lam", math.inf)])
    if setup.method is Method.DC:  # only the sum can carry the anchor's error
        if total := experiment.linear:
            total = replace(total, offset=total.offset - setup["anchor_error"] * total.power_sum(1))
        experiment = Experiment(None, total, setup["mu"])
    return bounded(setup, experiment, result, GAP)


def single_run(setup: Setup) -> Check:
    """One run, averaged after its burn-in."""
    _curvatures(setup)
    steps, noise, method = setup.steps(1e4), setup.noise(), setup.method
    result = setup.evaluate()
    setup.details |= result.tuning
    eta, lam = result.tuning["eta"], result.tuning.get("lam", math.inf)
    phase = Phase(steps, {method: lam}, round(result.tuning["burn_in"]))
    job = replace(epochs_job(setup, noise, [steps], [lam]), eta={method: eta}, phases=(phase,))
    if method.clips:
        linear = whole_gradient_output(job, _NONLINEAR_SHARE * setup["delta"])
    else:
        linear = linear_output(job, method)
    return bounded(setup, Experiment(job, linear, setup["mu"]), result, GAP)


def _threshold(setup: Setup, length: int, failure: float) -> float:
    if setup.method is Method.U:
        return math.inf
    longest = max(length, math.ceil(4 * setup.query.values["L"] / setup.query.values["mu"]))
    return float(setup.related(quadratic.epoch_centered, N=longest, delta=failure).tuning["lam"])


def halving(setup: Setup) -> Check:
    if not setup.law_given:  # bounded noise could never undo a larger gap
        setup.assume(Delta_0=0.01)
    _curvatures(setup)
    setup.scales()
    result = setup.evaluate()
    steps = setup.count(result.value)
    lam = result.tuning.get("lam") or _threshold(setup, steps, setup["delta"])
    setup.details |= result.tuning
    parent = quadratic.epoch_unclipped if setup.method is Method.U else quadratic.epoch_centered
    derivations.halving_from_epoch(setup, parent, steps)
    experiment = _epochs(setup, setup.noise(), [steps], [lam])
    return coverage(
        setup, experiment, setup["Delta_0"] / 2, setup["delta"], f"{GAP} after {steps:,} steps"
    )


def restarted(setup: Setup) -> Check:
    """Spends the stated number of updates on epochs in the proportions of the paper's lengths."""
    _curvatures(setup)
    setup.scales()
    setup.assume(eps=setup.query.values["Delta_0"] / 20)
    result, eps = setup.evaluate(), setup["eps"]
    entry = restarts.halving_unclipped if setup.method is Method.U else restarts.halving_centered
    budget = setup.count(result.value)
    epochs = derivations.restarts_from_halving(setup, entry, result)
    stated, last = sum(each.length for each in epochs), epochs[-1]
    lengths = [max(budget * each.length // stated, 1) for each in epochs]
    lams = [_threshold(setup, n, each.failure) for n, each in zip(lengths, epochs, strict=True)]
    if setup.proved:
        setup.also_check("eta", result.tuning["eta"], 1 / (2 * setup["L"]))
    if setup.proved and setup.method.clips:
        lam = _threshold(setup, math.ceil(last.length), last.failure)
        setup.also_check("lam", result.tuning["lam"], lam)
    setup.details |= {"N": sum(lengths), "epochs": len(epochs)}
    experiment = _epochs(setup, setup.noise(), lengths, lams)
    return coverage(setup, experiment, eps, setup["delta"], f"{GAP} after {sum(lengths):,} steps")


def decaying_job(
    setup: Setup, noise: Noise, curvature: float, start: float, lam: float = math.inf
) -> Recursion:
    steps, method = setup.steps(1000, MAX_GROUPS), Method.U if lam == math.inf else Method.NC
    setup.assume(gamma=0.6, k_0=0, eta=1 / curvature)
    phase = Phase(steps, {method: lam})
    if "start" in setup.options:  # a probe's
        setup.details["start"] = start
    job = Recursion.single(curvature, noise, start, method, setup["eta"], phase)
    return replace(job, gamma=setup["gamma"], k_0=setup["k_0"], measure="norm")


def remainder_size(job: Recursion, start: float, spread: float) -> float:
    """The exact root mean square of ``H average + mean noise``."""
    assert isinstance(job.objective, Quadratic)
    curvature = job.objective.hessian.item()
    carry, weights = impulse_response(job, job.method)
    return math.hypot(
        curvature * carry * start, spread * np.linalg.norm(1 / job.steps - curvature * weights)
    )
