"""Side checks for bounds that are too loose for any run to test.

Each repeats the step of the proof that derives the bound from another entry, which a run can test.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import to_fraction
from boundcalc.features.check.setup import Setup, StatedValues
from theorems.methods import Method
from theorems.paper import concentration, quadratic
from theorems.records import Entry


def convex_from_mean(setup: Setup, result: StatedValues) -> None:
    """Regret adds up the start's cost, D times the mean noise, and the squared gradients."""
    if not setup.proved:
        return
    eta, steps, parent = result.tuning["eta"], setup["N"], concentration.mean_unclipped
    terms = {name: float(term) for name, term in result.terms.items()}
    start, squares = terms.pop("optimisation", 0.0), terms.pop("squared_gradient", 0.0)
    radius = setup.related(parent).terms
    for name, term in radius.items():
        setup.check_derived(
            parent, f"the {name} term", terms.get(name, 0.0), setup["D"] * float(term)
        )
    usual = setup["R_0"] ** 2 / (2 * eta * steps) + eta * setup["G_2"] ** 2 / 2
    outlier = setup["sigma_p"] * (steps / setup["delta"]) ** (1 / setup["p"])
    setup.check_derived(
        parent, "the start and the mean square", start if setup["p"] > 2 else start + squares, usual
    )
    setup.check_derived(
        parent, "the square of one outlier", squares, eta * outlier * (outlier / steps) / 2
    )


def epoch_from_mean(setup: Setup, result: StatedValues) -> None:
    """An epoch's gap is the filter's contraction, plus its gain on a mean's radius, squared."""
    if not setup.proved:
        return
    parent = (
        concentration.mean_unclipped if setup.method is Method.U else concentration.mean_clipped
    )
    moments = (
        {"sigma_2": setup["S_2"], "sigma_p": setup["D_p"]} if setup.method is Method.DC else {}
    )
    try:
        mean = setup.related(parent, **moments, **result.tuning)
    except InputError:  # DC's moments need not be in the order that a mean's are
        return
    parts = {name: float(term) for name, term in mean.terms.items()}
    if setup.method is Method.DC:
        parts["anchor"] = setup["anchor_error"]
    for name, part in parts.items():
        setup.also_check(f"radius_{name}", result.extras.get(f"radius_{name}", 0.0), part)
    budgets = setup.related(quadratic.quadratic_filter).extras
    root = budgets["W_1"] * sum(parts.values())
    needed = {"contraction": budgets["contraction"], "noise": root * root}
    for name, least in needed.items():
        setup.check_derived(parent, f"the {name} term", result.terms.get(name, 0.0), least)


def halving_from_epoch(setup: Setup, parent: Entry, steps: int, **values: float) -> None:
    too_short = steps < 4 * setup["L"] / setup["mu"]
    gap = math.inf if too_short else setup.related(parent, N=steps, **values).value
    setup.check_derived(
        parent, "half of Delta_0, against the bound at this N", setup["Delta_0"] / 2, gap
    )


class StatedEpoch(NamedTuple):
    """The gap that it halves, its share of delta, and its stated length."""

    gap: float
    failure: float
    length: Fraction


def restarts_from_halving(setup: Setup, parent: Entry, result: StatedValues) -> list[StatedEpoch]:
    """The count must pay for every epoch, and the last one must be as reported."""
    values, epochs = setup.query.values, list[StatedEpoch]()
    while values["Delta_0"] > values["eps"] * 2 ** len(epochs):  # exactly, since it may be a tie
        gap = setup["Delta_0"] / 2 ** len(epochs)
        failure = 6 * setup["delta"] / (math.pi * (len(epochs) + 1)) ** 2
        length = setup.related(parent, delta=failure, Delta_0=gap).value
        epochs.append(StatedEpoch(gap, failure, to_fraction(length)))
    lengths = [math.ceil(each.length) for each in epochs]
    setup.also_check("epochs", result.extras["epochs"], len(epochs))
    setup.check_derived(parent, "the updates, against all the epochs", result.value, sum(lengths))
    if setup.proved:
        setup.also_check("delta_last", result.tuning["delta_last"], epochs[-1].failure)
        setup.also_check("N_last", int(result.tuning["N_last"]), lengths[-1])
    return epochs
