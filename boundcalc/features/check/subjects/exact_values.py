"""Checks that need no sampling error: identities, and bounds on quantities known exactly."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import read_integer
from boundcalc.base.rounding import format_number
from boundcalc.base.typedefs import Number
from boundcalc.engine.queries.default_tuning import default_moment_order
from boundcalc.features.check.result import Check, verdict_of
from boundcalc.features.check.setup import ROUNDING, Setup
from boundcalc.features.check.subjects.quadratic_sgd import decaying_job, epochs_job, remainder_size
from boundcalc.simulator.estimate import Estimate
from boundcalc.simulator.geometry import Quadratic
from boundcalc.simulator.laws.noise import noise_from
from boundcalc.simulator.runner import Runner
from boundcalc.simulator.sgd.averages import Average
from boundcalc.simulator.sgd.linear import MAX_GROUPS, impulse_response
from boundcalc.simulator.sgd.recursion import Phase, Recursion
from theorems.methods import Method
from theorems.symbols import N

_NO_NOISE = noise_from(lambda rng, shape: np.zeros(shape))


def _below(true: float, stated: Number, what: str, estimator: str) -> Check:
    bound = float(stated)
    above = true > bound * (1 + ROUNDING)
    return Check(
        verdict_of(not above),
        "exact size",
        estimator,
        f"{'Above' if above else 'Within'} the stated bound: {what}.",
        bound=bound,
        observed=Estimate.exactly(true),
        quantile=true,
        slack=bound / true if true > 1e-15 * bound else None,
    )


def bias(setup: Setup) -> Check:
    """The default law and threshold come close to the bound."""
    law = setup.law("two-point:0.01")
    setup.assume(p=default_moment_order(law))
    setup.assume(lam=float(f"{6.6 * law.scale:.6g}"))
    anchor = 0.0
    if setup.method is Method.DC:
        setup.assume(anchor_error=0.01)
        anchor = setup["anchor_error"]
    result, shift = setup.evaluate(), law.clipped_mean(setup["lam"])
    spread = math.sqrt(max(law.clipped_square(setup["lam"]) - shift**2, 0))
    if "spread" in result.extras:
        largest = np.abs(np.clip(law.support, -setup["lam"], setup["lam"]) - shift).max()
        setup.also_check("spread", result.extras["spread"], spread, ">=")
        setup.also_check("increment", result.extras["increment"], float(largest), ">=")
    else:
        setup.also_check("the clipped spread", law.moment(2), spread, ">=")
    return _below(abs(shift) + anchor, result.value, "the bias", "the law's exact clipped moments")


def moment(setup: Setup) -> Check:
    setup.assume(p=3)
    law = setup.law("rademacher")
    setup.assume(L=1, D=1, G_star=1)
    signal, order = setup["G_star"] + setup["L"] * setup["D"], setup["p"]
    true = max(law.shifted_power(order, side * signal) for side in (1, -1)) ** (1 / order)
    estimator = "the law's exact moment at distance D"
    return _below(true, setup.evaluate().value, "the gradient's moment", estimator)


def filter_budgets(setup: Setup) -> Check:
    setup.assume(p=3, Delta_0=1)
    setup.curvatures(10)
    steps, result = setup.steps(100, MAX_GROUPS), setup.evaluate()
    job, sizes, left = epochs_job(setup, _NO_NOISE, [steps], [math.inf]), np.zeros(steps), 0.0
    for curvature in np.geomspace(setup["mu"], setup["L"], 9):
        carry, weights = impulse_response(
            replace(job, objective=Quadratic(np.array([[curvature]]))), Method.U
        )
        sizes, left = np.maximum(sizes, math.sqrt(curvature) * weights), max(left, carry**2)
    true = {
        "W_1": sizes.sum(),
        "W_2": sizes @ sizes,
        "W_max": sizes.max(),
        "contraction": 2 * setup["Delta_0"] * left,
    }
    for name, value in true.items():
        setup.also_check(name, result.extras[name], float(value), ">=")
    power_sum = float(np.sum(sizes ** setup["p"]))
    return _below(power_sum, result.value, "W_p", "the recursion's exact impulse response")


def remainder(setup: Setup) -> Check:
    law = setup.law()
    job, square, constant = decaying_job(setup, law, 1.0, 1.0), 1.0, 1.0
    for k, step in enumerate(job.step_sizes(Method.U, 0, job.steps), 2):
        square = (1 - step) ** 2 * square + (step * law.moment(2)) ** 2
        constant = max(constant, math.sqrt(square * k ** setup["gamma"]))
    setup.require_at_least(C_e=constant)
    true, stated = remainder_size(job, 1.0, law.moment(2)), setup.evaluate().value
    return _below(true, stated, "the remainder", "the recursion's exact second moments")


def equal(true: float, stated: Number, what: str, estimator: str, scale: float = 0.0) -> Check:
    miss = abs(true - float(stated))
    agree = miss <= ROUNDING * max(abs(true), scale)
    summary = f"The formula misses {what} by {format_number(miss, 3)}."
    return Check(
        verdict_of(agree), "residual", estimator, summary, stated, observed=Estimate.exactly(true)
    )


def decomposition(setup: Setup) -> Check:
    if "zeta_bar" in setup or "R_N" in setup:
        raise InputError("the check takes zeta_bar and R_N from a simulated path; leave them out")
    setup.assume(H=1)
    steps, noise = setup.steps(200, 5000), setup.scalar()
    runner, job = Runner(1, setup.runner(1).seed), decaying_job(setup, noise, setup["H"], 1.0)
    every = replace(job, checkpoints=tuple(range(1, steps + 1)), average="none", measure="point")
    path = np.r_[np.nan, 1.0, runner.run(every)[0, :steps, 0]]
    formula = setup.query.statement.relations[0].rhs.xreplace({N: sp.Integer(steps)}).doit()
    series = {"e": path, "step": np.r_[np.nan, job.step_sizes(Method.U, 0, steps)]}
    rest = formula.xreplace(
        {i: sp.Float(series[i.base.name][int(i.indices[0])]) for i in formula.atoms(sp.Indexed)}
    )
    mean = runner.run(Average(noise, {Method.U: math.inf}, (steps,)))[0, -1, 0]
    setup.give(zeta_bar=mean, R_N=float(rest))
    true, size = runner.run(job)[0, -1, 0], float(np.abs(path[1:]).max())
    return equal(true, setup.evaluate().value, "the path's average", "one simulated path", size)


def budget(setup: Setup) -> Check:
    setup.assume(N_core=1000, N_anchor=300, N_refresh=200)
    stated, core = (
        setup.evaluate().value,
        read_integer("N_core", setup.query.values["N_core"], 2, 10**7),
    )
    if setup["N_pair"] != core:
        raise InputError("the simulator pays two evaluations for a pair; leave N_pair out")
    phases = tuple(
        Phase(
            length,
            {Method.DC: 1.0},
            length // 2,
            read_integer(name, setup.query.values[name], 0, 10**8),
        )
        for length, name in ((core // 2, "N_anchor"), (core - core // 2, "N_refresh"))
    )
    job = Recursion.single(1.0, setup.scalar(), 1.0, Method.DC, 0.5, *phases)
    counted = Runner(1).run(replace(job, average="after", counting=True))[0, -1, 0]
    return equal(counted, stated, "the gradients evaluated", "a counted run of two epochs")


def transit(setup: Setup) -> Check:
    setup.assume(mu=1, lam=1, eta=Fraction(3, 100) / setup.query.values.get("mu", 1))
    setup.assume(x_0=50 * setup.query.values["lam"] / setup.query.values["mu"])
    stated = read_integer("the transit time", math.ceil(setup.evaluate().value), 1, 10**7)
    method, marks = setup.method, tuple(sorted({max(stated - 1, 1), stated}))
    phase = Phase(stated, {method: setup["lam"]})
    job = Recursion.single(setup["mu"], _NO_NOISE, setup["x_0"], method, setup["eta"], phase)
    job = replace(job, checkpoints=marks, average="none", measure="point")
    before, after = np.r_[setup["x_0"], Runner(1).run(job)[0, : len(marks), 0]][-2:]
    edge = setup["lam"] / setup["mu"]
    return Check(
        verdict_of(after <= edge * (1 + ROUNDING) and before > edge * (1 - ROUNDING)),
        "transit",
        "a noiseless run",
        f"Step {stated:,} must cross {format_number(edge)}: it goes from "
        f"{format_number(before)} to "
        f"{format_number(after)}.",
        stated,
    )
