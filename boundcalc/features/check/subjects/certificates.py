"""Checks of halving and restarts for clipped noise of bounded bias, at the largest such bias."""

from __future__ import annotations

import math
from dataclasses import replace

from boundcalc.base.errors import InputError
from boundcalc.features.check import derivations
from boundcalc.features.check.exceedance import Experiment, coverage
from boundcalc.features.check.result import Check
from boundcalc.features.check.setup import Setup
from boundcalc.features.check.subjects.quadratic_sgd import GAP, epochs_job
from boundcalc.simulator.sgd.linear import linear_output
from theorems.methods import Method
from theorems.paper import concentration, quadratic, restarts

_ANCHOR_SHARE = 0.5  # of the largest anchor error that the statement allows


def _instance(setup: Setup, least_gap: float) -> None:
    setup.assume(delta=1e-6)
    setup.curvatures()
    if setup.method is Method.DC:
        setup.assume(anchor_error=_ANCHOR_SHARE * math.sqrt(setup["mu"] * least_gap / 12))
    if setup.law_given:
        setup.law()
        return
    names = ("S_2", "D_p") if setup.method is Method.DC else ("sigma_2", "M_p")
    given = [setup[name] for name in names if name in setup]
    scale = min(given, default=setup.options.get("scale") or 1)
    setup.assume(p=3, **dict.fromkeys(names, scale))


def _halves(setup: Setup, steps: int, lam: float, gap: float, level: float) -> Check:
    """One epoch from ``gap``, in which the start and the bias push the same way."""
    law = setup.law()
    if setup.method is Method.DC:
        bias = setup["anchor_error"]
    else:
        allowed = setup["c_cert"] * lam * (setup["M_p"] / lam) ** setup["p"]
        bias = allowed - law.clipped_mean(lam)
    total = linear_output(epochs_job(setup, law, [steps], [lam]), Method.NC)
    if total is None:
        raise InputError("the epoch's filter is too long to list; lower L/mu")
    start = abs(total.offset) * math.sqrt(gap / setup["Delta_0"])
    pushed = replace(total, offset=start + bias * total.power_sum(1))
    experiment = Experiment(None, pushed, setup["mu"])
    return coverage(setup, experiment, gap / 2, level, f"{GAP} after {steps:,} steps")


def _as_difference(setup: Setup) -> dict[str, float]:
    """A certified input is a clipped difference with no anchor and the same bias."""
    unit_bias = float(setup.related(concentration.clipping_bias, M_p=1, lam=1).value)
    moment = setup["M_p"] * (setup["c_cert"] / unit_bias) ** (1 / setup["p"])
    return {"S_2": setup["sigma_2"], "D_p": moment, "anchor_error": 0}


def halving(setup: Setup) -> Check:
    setup.assume(Delta_0=1)
    _instance(setup, setup["Delta_0"])
    result = setup.evaluate()
    steps, lam, gap = setup.count(result.value), result.tuning["lam"], setup["Delta_0"]
    setup.details |= result.tuning
    scales = {} if setup.method is Method.DC else _as_difference(setup)
    derivations.halving_from_epoch(setup, quadratic.epoch_difference, steps, lam=lam, **scales)
    return _halves(setup, steps, lam, gap, setup["delta"])


def restarted(setup: Setup) -> Check:
    """The last epoch, as reported, must halve its gap."""
    setup.assume(Delta_0=1)
    setup.assume(eps=0.06 * setup["Delta_0"])
    _instance(setup, setup["eps"])
    result = setup.evaluate()
    entry = restarts.halving_difference if setup.method is Method.DC else restarts.halving_certified
    last, tuning = derivations.restarts_from_halving(setup, entry, result)[-1], result.tuning
    setup.details |= {"eta": tuning["eta"], "lam": tuning["lam"]}
    steps = setup.count(tuning["N_last"])
    return _halves(setup, steps, tuning["lam"], last.gap, last.failure)
