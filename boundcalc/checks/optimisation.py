"""Checks of the bounds on SGD, each running the theorem's own step, threshold and averaging."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import fraction
from boundcalc.checks.exceedance import Experiment, coverage
from boundcalc.checks.outcome import Check
from boundcalc.checks.setup import Setup, Stated
from boundcalc.checks.sums import bounded
from boundcalc.simulator.geometry import Quadratic
from boundcalc.simulator.linear import MAX_GROUPS, linear_output, response
from boundcalc.simulator.models import model_from
from boundcalc.simulator.noise import Noise
from boundcalc.simulator.recursion import Phase, Recursion
from boundcalc.solve.program import Program
from boundcalc.solve.scalar import high_precision
from theorems import convex as convex_bounds
from theorems import quadratic, restarts

GAP = "the objective gap"


def _convex_instance(setup: Setup) -> tuple[Noise, float]:
    setup.assume(delta=0.05, D=setup.query.values.get("R_0", 1))
    setup.assume(R_0=setup.query.values["D"])
    noise = setup.noise()
    if not (signal := setup.signal(setup.moment(2))):
        raise InputError(
            "these gradient moments leave no room for a signal, so the objective is flat and the "
            "check could not fail; raise G_2 and G_p, or leave them out"
        )
    return noise, signal


def _convex_run(setup: Setup, noise: Noise, signal: float, steps: int, tuned: Stated) -> Experiment:
    objective = setup.options.get("objective") or "nonsmooth"
    options = {"signal": signal, "D": setup["D"], "R_0": setup["R_0"], "objective": objective}
    model = model_from("convex", noise, options | {"N": steps, "dim": setup.dim})
    setup.details |= tuned.tuning | {"objective": model.options["objective"]}
    return Experiment(
        model.job({setup.method: tuned.tuning["eta"]}, lambda *_: tuned.tuning["lam"])
    )


def convex(setup: Setup) -> Check:
    steps = setup.steps(2000)
    instance, result = _convex_instance(setup), setup.evaluate()
    experiment = _convex_run(setup, *instance, steps, result)
    return bounded(setup, experiment, result, GAP)


def convex_samples(setup: Setup) -> Check:
    noise, signal = _convex_instance(setup)
    setup.assume(eps=float(f"{0.6 * signal * setup['R_0']:.2g}"))
    result = setup.evaluate()
    if result.notes:
        raise InputError(f"{result.notes[0]} Or lower eps.")
    steps = setup.details["N"] = math.ceil(result.value)
    entry = convex_bounds.convex_unclipped if setup.method == "U" else convex_bounds.convex_clipped
    experiment = _convex_run(setup, noise, signal, steps, setup.related(entry, N=steps))
    return coverage(setup, experiment, setup["eps"], setup["delta"], f"{GAP} after {steps:,} steps")


def _quadratic_instance(setup: Setup) -> Noise:
    setup.assume(delta=1e-6, Delta_0=1, mu=min(setup.query.values.get("L", 1), 1))
    setup.assume(L=2 * setup.query.values["mu"])
    return setup.law() if setup.method == "DC" else setup.noise()


def epochs_job(
    setup: Setup, noise: Noise, lengths: Sequence[int], lams: Sequence[float]
) -> Recursion:
    """Start at gap Delta_0 along the flattest direction, where the noise costs most."""
    method = "U" if setup.method in ("U", "") else "NC"
    hessian = np.diag(np.linspace(setup["mu"], setup["L"], setup.dim))
    start = np.eye(setup.dim)[0] * math.sqrt(2 * setup["Delta_0"] / setup["mu"])
    phases = (Phase(m, {method: lam}, m // 2) for m, lam in zip(lengths, lams, strict=True))
    job = Recursion.single(hessian, noise, start, method, 1 / (2 * setup["L"]), *phases)
    return replace(job, average="after")


def _epochs(
    setup: Setup, noise: Noise, lengths: Sequence[int], lams: Sequence[float]
) -> Experiment:
    job = epochs_job(setup, noise, lengths, lams)
    return Experiment(job, linear_output(job, next(iter(job.eta))), setup["mu"])


def epoch(setup: Setup) -> Check:
    steps, noise = setup.steps(1e4), _quadratic_instance(setup)
    if setup.method == "DC":
        setup.assume(anchor_error=0.01)
        setup.at_least(S_2=noise.moment(2), D_p=noise.moment(setup["p"]))
    result = setup.evaluate()
    setup.details |= result.tuning
    experiment = _epochs(setup, noise, [steps], [result.tuning.get("lam", math.inf)])
    if setup.method == "DC":
        # With an anchor that follows the iterate, the gradient difference is the noise itself.
        total = experiment.linear
        shift = total and total.offset - setup["anchor_error"] * total.power_sum(1)
        experiment = replace(
            experiment, job=None, linear=total and replace(total, offset=shift or 0.0)
        )
    return bounded(setup, experiment, result, GAP)


def _threshold(setup: Setup, length: int, failure: float) -> float:
    if setup.method == "U":
        return math.inf
    longest = max(length, math.ceil(4 * setup.query.values["L"] / setup.query.values["mu"]))
    return float(setup.related(quadratic.epoch_centered, N=longest, delta=failure).tuning["lam"])


def halving(setup: Setup) -> Check:
    noise = _quadratic_instance(setup)
    steps = setup.details["N"] = math.ceil(setup.evaluate().value)
    experiment = _epochs(setup, noise, [steps], [_threshold(setup, steps, setup["delta"])])
    return coverage(
        setup, experiment, setup["Delta_0"] / 2, setup["delta"], f"{GAP} after {steps:,} steps"
    )


def restarted(setup: Setup) -> Check:
    """Spends the stated number of updates on epochs in the proportions of the paper's lengths."""
    noise = _quadratic_instance(setup)
    setup.assume(eps=setup.query.values["Delta_0"] / 20)
    result, values = setup.evaluate(), setup.query.values
    budget, count = math.ceil(result.value), int(result.extras["epochs"])
    share = Program([restarts.EPOCH_FAILURE])
    failures = [
        float(share.run(high_precision, {**values, "epoch_number": s + 1})[0]) for s in range(count)
    ]
    entry = restarts.halving_unclipped if setup.method == "U" else restarts.halving_centered
    parts = [
        fraction(setup.related(entry, delta=failure, Delta_0=values["Delta_0"] / 2**s).value)
        for s, failure in enumerate(failures)
    ]
    lengths = [max(budget * part // sum(parts), 1) for part in parts]
    lams = [_threshold(setup, *pair) for pair in zip(lengths, failures, strict=True)]
    setup.details |= {"N": sum(lengths), "epochs": count}
    experiment = _epochs(setup, noise, lengths, lams)
    return coverage(
        setup, experiment, setup["eps"], setup["delta"], f"{GAP} after {sum(lengths):,} steps"
    )


def decaying_job(
    setup: Setup, noise: Noise, curvature: float, start: float, lam: float = math.inf
) -> Recursion:
    steps, method = setup.steps(1000, MAX_GROUPS), "U" if lam == math.inf else "NC"
    setup.assume(gamma=0.6, k_0=0, eta=1 / curvature)
    phase = Phase(steps, {method: lam})
    job = Recursion.single(curvature, noise, start, method, setup["eta"], phase)
    return replace(job, gamma=setup["gamma"], k_0=setup["k_0"], measure="norm")


def remainder_size(job: Recursion, start: float, spread: float) -> float:
    """The exact root mean square of ``H average + mean noise``."""
    assert isinstance(job.objective, Quadratic)
    curvature = job.objective.hessian.item()
    carry, weights = response(job, next(iter(job.eta)))
    return math.hypot(
        curvature * carry * start, spread * np.linalg.norm(1 / job.steps - curvature * weights)
    )


def growing(setup: Setup) -> Check:
    setup.assume(delta=1e-4, mu=1, gamma=0.6)
    steps, law = setup.steps(1000), setup.law()
    lam = Stated.of(setup.query.given({"C_R": fraction(1)}).evaluate()).tuning["lam"]
    job = decaying_job(setup, law, setup["mu"], 0.0, lam)
    size = remainder_size(job, law.clipped_mean(lam) / setup["mu"], law.moment(2))
    setup.at_least(C_R=size / steps ** (setup["gamma"] / 2 - 1))
    result, setup.details["lam"] = setup.evaluate(), lam
    level = setup["delta"] + setup["delta_R"]
    return bounded(
        setup, Experiment(job, linear_output(job, "NC")), result, "the averaged error", level
    )
