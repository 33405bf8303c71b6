"""Checks of averaged linear SGD at decaying steps, and of its remainder's order."""

from __future__ import annotations

import math

from boundcalc.base.numerals import to_fraction
from boundcalc.features.check.exceedance import Experiment
from boundcalc.features.check.result import Check
from boundcalc.features.check.setup import Setup, StatedValues
from boundcalc.features.check.subjects.exact_values import equal
from boundcalc.features.check.subjects.quadratic_sgd import decaying_job, remainder_size
from boundcalc.features.check.subjects.sums import bounded
from boundcalc.simulator.laws.law import Law
from boundcalc.simulator.sgd.linear import linear_output
from theorems.paper import polyak_ruppert


def _averaged_error(setup: Setup, law: Law, lam: float = math.inf) -> Check:
    """The remainder's constant is the run's own."""
    start = setup.options.get("start", 0.0)
    job = decaying_job(setup, law, setup["mu"], start, lam)
    shift = law.clipped_mean(lam) / setup["mu"] if lam < math.inf else 0.0
    size = remainder_size(job, start + shift, law.moment(2))
    setup.require_at_least(C_R=size / job.steps ** (setup["gamma"] / 2 - 1))
    result, experiment = setup.evaluate(), Experiment(job, linear_output(job, job.method))
    level = setup["delta"] + setup["delta_R"]
    return bounded(setup, experiment, result, "the averaged error", level)


def averaged(setup: Setup) -> Check:
    """By default every step is close to 1/mu, so that the average is nearly the noise's mean.

    The remainder is then as small as it gets, and the bound's other terms are put to the test.
    """
    setup.assume(delta=1e-3, mu=1, gamma=0.6)
    setup.steps(20_000)
    if "eta" not in setup:
        setup.assume(k_0=10**20)
        setup.assume(eta=max(setup["k_0"], 1) ** setup["gamma"] / setup["mu"])
    return _averaged_error(setup, setup.law())


def growing(setup: Setup) -> Check:
    setup.assume(delta=1e-4, mu=1, gamma=0.6)
    setup.steps(1000)
    law = setup.law()
    lam = StatedValues.of(setup.query.given({"C_R": to_fraction(1)}).evaluate()).tuning["lam"]
    setup.details["lam"] = lam
    return _averaged_error(setup, law, lam)


def first_order(setup: Setup) -> Check:
    """The formula must be the remainder term of growing-bound, in units of N^(-1/2)."""
    setup.assume(gamma=0.6, delta=0.01)
    steps, stated = setup.steps(10**6), setup.evaluate().value
    ones = dict.fromkeys(("sigma_2", "sigma_p", "mu", "C_R"), 1)
    term = setup.related(polyak_ruppert.growing_bound, p=3, **ones).terms["remainder"]
    what = "sqrt(N) times the remainder term"
    return equal(math.sqrt(steps) * float(term), stated, what, "the terms of growing-bound")
