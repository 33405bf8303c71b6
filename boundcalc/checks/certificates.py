"""Checks of halving and restarts under a certified input, with the largest bias that it allows."""

from __future__ import annotations

import math
from dataclasses import replace

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import fraction
from boundcalc.checks.exceedance import Experiment, coverage
from boundcalc.checks.optimisation import GAP, epochs_job
from boundcalc.checks.outcome import HOLDS, Check
from boundcalc.checks.residuals import below
from boundcalc.checks.setup import Setup
from boundcalc.simulator.laws import Law
from boundcalc.simulator.linear import linear_output
from theorems import restarts

_ANCHOR_SHARE = 0.5  # of the largest anchor error that the statement allows


def _instance(setup: Setup) -> None:
    setup.assume(delta=1e-6, Delta_0=1, mu=min(setup.query.values.get("L", 1), 1))
    setup.assume(L=2 * setup.query.values["mu"])


def _law(setup: Setup, least_gap: float) -> Law:
    """For DC the anchor follows the iterate, so the gradient difference is the noise itself."""
    law = setup.law()
    if setup.method == "DC":
        setup.assume(anchor_error=_ANCHOR_SHARE * math.sqrt(setup["mu"] * least_gap / 12))
        setup.at_least(S_2=law.moment(2), D_p=law.moment(setup["p"]))
    return law


def _halves(setup: Setup, law: Law, steps: int, lam: float, gap: float, level: float) -> Check:
    """One epoch from ``gap``, in which the start and the bias push the same way."""
    if setup.method == "DC":
        bias = setup["anchor_error"]
    else:
        allowed = setup["c_cert"] * lam * (setup["M_p"] / lam) ** setup["p"]
        bias = allowed - law.clipped_mean(lam)
    total = linear_output(epochs_job(setup, law, [steps], [lam]), "NC")
    if total is None:
        raise InputError("the epoch's filter is too long to list; lower L/mu")
    start = abs(total.offset) * math.sqrt(gap / setup["Delta_0"])
    pushed = replace(total, offset=start + bias * total.power_sum(1))
    experiment = Experiment(None, pushed, setup["mu"])
    return coverage(setup, experiment, gap / 2, level, f"{GAP} after {steps:,} steps")


def halving(setup: Setup) -> Check:
    _instance(setup)
    law = _law(setup, setup["Delta_0"])
    result = setup.evaluate()
    steps = setup.details["N"] = math.ceil(result.value)
    setup.details |= result.tuning
    return _halves(setup, law, steps, result.tuning["lam"], setup["Delta_0"], setup["delta"])


def restarted(setup: Setup) -> Check:
    """The count must pay for every epoch, and the last one, as reported, must halve its gap."""
    _instance(setup)
    setup.assume(eps=setup.query.values["Delta_0"] * fraction(0.06))
    law = _law(setup, setup["eps"])
    result, gap, lengths = setup.evaluate(), setup["Delta_0"], []
    entry = restarts.halving_difference if setup.method == "DC" else restarts.halving_certified
    while gap > setup["eps"]:
        failure = 6 * setup["delta"] / (math.pi * (len(lengths) + 1)) ** 2
        lengths.append(math.ceil(setup.related(entry, delta=failure, Delta_0=gap).value))
        gap /= 2
    tuning = result.tuning
    setup.details |= tuning
    last = _halves(setup, law, int(tuning["N_last"]), tuning["lam"], 2 * gap, failure)
    if last.verdict != HOLDS:
        return last
    pairs = {
        "the updates of all epochs": (sum(lengths), float(result.value)),
        "the number of epochs": (len(lengths), result.extras["epochs"]),
    }
    paid = below(pairs, "the epochs' lengths, and the last epoch's error")
    return replace(paid, summary=f"{paid.summary} In the last epoch: {last.summary}")
