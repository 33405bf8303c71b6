"""Checks of halving and restarts under a certified input, with the largest bias that it allows."""

from __future__ import annotations

import math
from dataclasses import replace

from boundcalc.base.errors import InputError
from boundcalc.base.typedefs import Number
from boundcalc.checks.exceedance import Experiment, coverage
from boundcalc.checks.optimisation import GAP, epochs_job
from boundcalc.checks.outcome import Check
from boundcalc.checks.setup import Setup
from boundcalc.simulator.laws import Law
from boundcalc.simulator.linear import linear_output
from theorems import concentration, quadratic, restarts
from theorems.methods import Method

_ANCHOR_SHARE = 0.5  # of the largest anchor error that the statement allows


def _instance(setup: Setup, least_gap: float) -> None:
    """For DC the anchor follows the iterate, so the gradient difference is the noise itself."""
    setup.assume(delta=1e-6, mu=min(setup.query.values.get("L", 1), 1))
    setup.assume(L=2 * setup.query.values["mu"])
    if setup.method is Method.DC:
        setup.assume(anchor_error=_ANCHOR_SHARE * math.sqrt(setup["mu"] * least_gap / 12))
    if setup.law_given:
        _law(setup)
        return
    names = ("S_2", "D_p") if setup.method is Method.DC else ("sigma_2", "M_p")
    given = [setup[name] for name in names if name in setup]
    scale = min(given, default=setup.options.get("scale") or 1)
    setup.assume(p=3, **dict.fromkeys(names, scale))


def _law(setup: Setup) -> Law:
    law = setup.law()
    if setup.method is Method.DC:
        setup.at_least(S_2=law.moment(2), D_p=law.moment(setup["p"]))
    return law


def _halves(setup: Setup, steps: int, lam: float, gap: float, level: float) -> Check:
    """One epoch from ``gap``, in which the start and the bias push the same way."""
    law = _law(setup)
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


def _parent_gap(setup: Setup, steps: int, lam: float) -> Number:
    """The bound of epoch-difference. A certified input is one with no anchor and the same bias."""
    if steps < 4 * setup["L"] / setup["mu"]:
        return math.inf
    if setup.method is Method.DC:
        return setup.related(quadratic.epoch_difference, N=steps, lam=lam).value
    unit_bias = float(setup.related(concentration.clipping_bias, M_p=1, lam=1).value)
    moment = setup["M_p"] * (setup["c_cert"] / unit_bias) ** (1 / setup["p"])
    scales = {"S_2": setup["sigma_2"], "D_p": moment, "anchor_error": 0}
    return setup.related(quadratic.epoch_difference, N=steps, lam=lam, **scales).value


def halving(setup: Setup) -> Check:
    setup.assume(Delta_0=1)
    _instance(setup, setup["Delta_0"])
    result = setup.evaluate()
    steps, lam, gap = setup.count(result.value), result.tuning["lam"], setup["Delta_0"]
    setup.details |= result.tuning
    name = "half of Delta_0, against the bound at this N"
    setup.derived(quadratic.epoch_difference, name, gap / 2, _parent_gap(setup, steps, lam))
    return _halves(setup, steps, lam, gap, setup["delta"])


def restarted(setup: Setup) -> Check:
    """The count must pay for every epoch, and the last one, as reported, must halve its gap."""
    setup.assume(Delta_0=1)
    setup.assume(eps=0.06 * setup["Delta_0"])
    _instance(setup, setup["eps"])
    result, gap = setup.evaluate(), setup["Delta_0"]
    entry = restarts.halving_difference if setup.method is Method.DC else restarts.halving_certified
    lengths: list[int] = []
    while gap > setup["eps"]:
        failure = 6 * setup["delta"] / (math.pi * (len(lengths) + 1)) ** 2
        lengths.append(math.ceil(setup.related(entry, delta=failure, Delta_0=gap).value))
        gap /= 2
    tuning = result.tuning
    setup.derived(entry, "the updates, against all the epochs", result.value, sum(lengths))
    setup.beside("epochs", result.extras["epochs"], len(lengths))
    if setup.proved:
        setup.beside("delta_last", tuning["delta_last"], failure)
        setup.beside("N_last", int(tuning["N_last"]), lengths[-1])
    setup.details |= {"eta": tuning["eta"], "lam": tuning["lam"]}
    return _halves(setup, setup.count(tuning["N_last"]), tuning["lam"], 2 * gap, failure)
