"""Bounds that are too loose for any run to test, held against the entries that they come from."""

from __future__ import annotations

import math

from boundcalc.base.errors import InputError
from boundcalc.checks.setup import Setup, Stated
from theorems import concentration, quadratic
from theorems.methods import Method


def convex_from_mean(setup: Setup, result: Stated) -> None:
    """Regret adds up the start's cost, D times the mean noise, and the squared gradients."""
    if not setup.proved:
        return
    eta, steps, parent = result.tuning["eta"], setup["N"], concentration.mean_unclipped
    terms = {name: float(term) for name, term in result.terms.items()}
    start, squares = terms.pop("optimisation", 0.0), terms.pop("squared_gradient", 0.0)
    radius = setup.related(parent).terms
    for name, term in radius.items():
        setup.derived(parent, f"the {name} term", terms.get(name, 0.0), setup["D"] * float(term))
    usual = setup["R_0"] ** 2 / (2 * eta * steps) + eta * setup["G_2"] ** 2 / 2
    outlier = setup["sigma_p"] * (steps / setup["delta"]) ** (1 / setup["p"])
    setup.derived(
        parent, "the start and the mean square", start if setup["p"] > 2 else start + squares, usual
    )
    setup.derived(
        parent, "the square of one outlier", squares, eta * outlier * (outlier / steps) / 2
    )


def epoch_from_mean(setup: Setup, result: Stated) -> None:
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
        setup.beside(f"radius_{name}", result.extras.get(f"radius_{name}", 0.0), part)
    budgets = setup.related(quadratic.quadratic_filter).extras
    root = budgets["W_1"] * sum(parts.values())
    needed = {"contraction": budgets["contraction"], "noise": root * root}
    for name, least in needed.items():
        setup.derived(parent, f"the {name} term", result.terms.get(name, 0.0), least)


def halving_from_epoch(setup: Setup, steps: int) -> None:
    parent = quadratic.epoch_unclipped if setup.method is Method.U else quadratic.epoch_centered
    too_short = steps < 4 * setup["L"] / setup["mu"]
    gap = math.inf if too_short else setup.related(parent, N=steps).value
    setup.derived(parent, "half of Delta_0, against the bound at this N", setup["Delta_0"] / 2, gap)
