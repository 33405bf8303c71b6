"""Checks of the bounds on sums and means of noise."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.rounding import UP, format_number
from boundcalc.base.typedefs import Array
from boundcalc.engine.queries.law_values import read_weights
from boundcalc.engine.results import as_number
from boundcalc.features.check.exceedance import Experiment, coverage
from boundcalc.features.check.result import Check, verdict_of
from boundcalc.features.check.setup import Setup, StatedValues
from boundcalc.simulator.estimate import Estimate
from boundcalc.simulator.laws.law import Discrete, Law
from boundcalc.simulator.laws.noise import Noise, noise_from
from boundcalc.simulator.rare_events import exact
from boundcalc.simulator.sgd.averages import Average
from boundcalc.simulator.sgd.linear import LinearSum, grouped, linear_output
from boundcalc.simulator.sgd.recursion import Phase, Recursion
from theorems.methods import Method
from theorems.subjects import Subject

_STRONG_SIGNAL = 10


def bounded(
    setup: Setup,
    experiment: Experiment,
    result: StatedValues,
    what: str,
    level: float | None = None,
) -> Check:
    """The coverage of a bound, or of the user's own eps in its place."""
    level = setup["delta"] if level is None else level
    if "eps" not in setup:
        return coverage(setup, experiment, result.value, level, what)
    found = coverage(setup, experiment, setup["eps"], level, what)
    aside = (
        f"This tests your eps, not the statement's bound of {format_number(result.value, 6, UP)}."
    )
    return replace(found, summary=f"{found.summary} {aside}")


def _sum(
    setup: Setup,
    noise: Noise,
    steps: int,
    weights: Array | float | None,
    lam: float = math.inf,
    signal: float = 0.0,
    offset: float = 0.0,
) -> Experiment:
    """``weights`` is one number for all steps, an array, or ``None`` for the mean."""
    each = np.broadcast_to(weights, steps) if weights is not None and steps <= 1e12 else None
    job = Average(noise, {setup.method: lam}, (steps,), setup.dim, signal, each, offset)
    if not isinstance(noise, Law) or setup.dim > 1 or np.min(1 if weights is None else weights) < 0:
        return Experiment(job)
    if isinstance(weights, np.ndarray):
        groups = grouped(weights)
    else:
        groups = np.array([1 / steps if weights is None else weights]), np.array([float(steps)])
    return Experiment(job, LinearSum(noise, *groups, -lam - signal, lam - signal, offset))


def mean(setup: Setup, usual_signal: float = 0.0) -> Check:
    """``usual_signal`` is WG's true gradient over the noise's size, unless G_2 or G_p sets it."""
    setup.assume(delta=1e-6)
    steps, noise = setup.steps(1e4, 1e150), setup.noise()
    signal = 0.0
    if setup.method is Method.WG:
        signal = setup.signal(setup.largest_signal(usual_signal * setup.moment(setup.lowest_order)))
    result = setup.evaluate()
    setup.details |= result.tuning
    experiment = _sum(setup, noise, steps, None, result.tuning.get("lam", math.inf), signal)
    return bounded(setup, experiment, result, "the mean's error")


def mean_with_signal(setup: Setup) -> Check:
    """A signal well above the noise takes up the threshold, which is what this bound allows for."""
    gradient = setup.lowest("G")
    if gradient in setup and not setup.given & {"noise", "scale", "sigma_2", "sigma_p"}:
        setup.assume(**{setup.lowest("sigma"): setup[gradient] / _STRONG_SIGNAL})
    return mean(setup, _STRONG_SIGNAL)


def _budgets(setup: Setup, steps: int) -> Noise:
    noise = setup.noise()
    setup.require_at_least(v=setup.moment(2) * math.sqrt(steps))
    if "p" in setup:
        setup.require_at_least(a_p=setup.moment(setup["p"]) * steps ** (1 / setup["p"]))
    return noise


def martingale(setup: Setup) -> Check:
    setup.assume(delta=1e-6)
    steps = setup.steps(1e4)
    experiment = _sum(setup, _budgets(setup, steps), steps, 1.0)
    return bounded(setup, experiment, setup.evaluate(), "the sum")


def running_maximum(setup: Setup) -> Check:
    steps = setup.steps(100)
    setup.assume(delta=0.05)
    job = _sum(setup, _budgets(setup, steps), steps, 1.0).job
    assert isinstance(job, Average)
    if "eps" not in setup:
        setup.assume(eps=as_number(setup.query.solve("eps").value))
    elif "delta" not in setup.given:  # it only shaped the law
        setup.query = setup.query.without("delta")
    level = min(float(setup.evaluate().value), 1.0)
    return coverage(
        setup, Experiment(replace(job, peak=True)), setup["eps"], level, "some partial sum"
    )


def _weights(setup: Setup) -> Array:
    """The user's weights, or ones that grow linearly as an accelerated method's do."""
    if (weights := setup.options.get("weights")) is not None:
        return read_weights(weights, setup.query.statement)
    setup.details["weights"] = "1, 2, ..., 400, normalised"
    return np.arange(1, 401) / 80_200


def with_weights(setup: Setup) -> Array:
    setup.query = setup.query.with_sources(weights=(weights := _weights(setup)))
    return weights


def weighted(setup: Setup) -> Check:
    setup.assume(delta=1e-6)
    lam, offset, weights = math.inf, 0.0, _weights(setup)
    setup.details["N"] = weights.size
    noise = setup.law() if setup.method is Method.NC else setup.noise()
    with_weights(setup)
    if setup.method is Method.NC and isinstance(noise, Law):
        setup.assume(lam=3 * noise.scale)
        lam = setup["lam"]
        offset = -weights.sum() * noise.clipped_mean(lam)
    experiment = _sum(setup, noise, weights.size, weights, lam, offset=offset)
    return bounded(setup, experiment, setup.evaluate(), "the weighted sum")


def attainment(setup: Setup) -> Check:
    """A lower bound: the paper's law must reach the stated size with the stated probability."""
    if setup.law_given and str(setup.options["noise"]).strip().lower() != "outlier":
        raise InputError("a lower bound is about its own law; leave noise out, or give outlier")
    setup.assume(p=3, delta=1e-6, sigma_p=setup.options.get("scale") or 1)
    steps, result = setup.steps(1e4), setup.evaluate()
    law = noise_from("outlier", setup["sigma_p"], setup.query.values)
    assert isinstance(law, Discrete)
    chance = float(law.masses[1])
    once = steps * chance * math.exp((steps - 1) * math.log1p(-chance))
    facts = {
        "outlier_probability": chance,
        "outlier_value": law.atoms[1],
        "other_value": law.atoms[0],
    }
    for name, fact in facts.items():
        setup.also_check(name, result.extras[name], float(fact))
    if setup.proved:
        setup.also_check("probability", result.extras["probability"], once)
    setup.also_check("probability_floor", result.extras["probability_floor"], once, "<=")
    experiment = _sum(setup, law, steps, None)
    if setup.subject is Subject.ATTAINED_QUADRATIC:
        job = replace(
            Recursion.single(1.0, law, 0.0, Method.U, 1.0, Phase(steps, {})), average="after"
        )
        experiment = Experiment(job, linear_output(job, Method.U), 1.0)
    assert experiment.linear
    found = exact.tail(experiment.linear, experiment.radius(float(result.value)) * (1 - 1e-9))
    stated = float(result.extras["probability"])
    true = found.high >= stated
    return Check(
        verdict_of(true),
        "attainment",
        "exact binomial tail",
        f"Under the outlier law, the error reaches {format_number(result.value)} with a "
        "probability "
        f"{'of at least' if true else 'below'} the stated {format_number(stated)}.",
        bound=result.value,
        exceedance=Estimate(*found),
        delta=stated,
    )
