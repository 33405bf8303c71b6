"""Checks of averaged linear SGD without clipping, and of its remainder's order."""

from __future__ import annotations

import math

from boundcalc.checks.exceedance import Experiment
from boundcalc.checks.optimisation import decaying_job, remainder_size
from boundcalc.checks.outcome import Check
from boundcalc.checks.residuals import equal
from boundcalc.checks.setup import Setup
from boundcalc.checks.sums import bounded
from boundcalc.simulator.linear import linear_output
from theorems import polyak_ruppert
from theorems.methods import Method


def averaged(setup: Setup) -> Check:
    """By default every step is close to 1/mu, so that the average is nearly the noise's mean.

    The remainder is then as small as it gets, and the bound's other terms are put to the test.
    """
    setup.assume(delta=1e-3, mu=1, gamma=0.6)
    steps = setup.steps(20_000)
    if "eta" not in setup:
        setup.assume(k_0=10**20)
        setup.assume(eta=max(setup["k_0"], 1) ** setup["gamma"] / setup["mu"])
    law, start = setup.law(), setup.options.get("start", 0.0)
    job = decaying_job(setup, law, setup["mu"], start)
    setup.at_least(
        C_R=remainder_size(job, start, law.moment(2)) / steps ** (setup["gamma"] / 2 - 1)
    )
    result, experiment = setup.evaluate(), Experiment(job, linear_output(job, Method.U))
    level = setup["delta"] + setup["delta_R"]
    return bounded(setup, experiment, result, "the averaged error", level)


def first_order(setup: Setup) -> Check:
    """The formula must be the remainder term of growing-bound, in units of N^(-1/2)."""
    setup.assume(gamma=0.6, delta=0.01)
    steps, stated = setup.steps(10**6), setup.evaluate().value
    ones = dict.fromkeys(("sigma_2", "sigma_p", "mu", "C_R"), 1)
    term = setup.related(polyak_ruppert.growing_bound, p=3, **ones).terms["remainder"]
    what = "sqrt(N) times the remainder term"
    return equal(math.sqrt(steps) * float(term), stated, what, "the terms of growing-bound")
