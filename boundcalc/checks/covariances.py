"""Checks of the effective noise at a constant step, and of what clipping Gaussian noise costs."""

from __future__ import annotations

from dataclasses import replace

from boundcalc.checks import limits
from boundcalc.checks.outcome import Check
from boundcalc.checks.residuals import equal
from boundcalc.checks.setup import Setup
from boundcalc.simulator.noise import clipped_field


def effective_noise(setup: Setup) -> Check:
    """The mean of the effective noise is A_bar times the average, up to two end points.

    By default the multiplicative part is two fifths of the covariance.
    """
    setup.assume(A_bar=1, Xi=1.5 if "A_bar" not in setup and "eta" not in setup else 0.6)
    setup.assume(eta=0.3)
    noise, (drift, xi) = limits.linear_model(setup, "A_bar", "Xi")
    limits.stationary_sides(setup, drift, xi)
    job = replace(limits.long_run(setup, drift, noise, 0.0, setup["eta"]), xi=xi)
    return limits.covariance(setup, job, drift)


def variance_loss(setup: Setup) -> Check:
    """Against the sandwich of the law's own clipped moments, which the simulator integrates."""
    if "sigma_2" in setup and setup.options.get("scale") is None:
        setup.options = {**setup.options, "scale": setup["sigma_2"]}
    law = setup.law("gaussian")
    setup.assume(lam=law.scale, mu=1)
    _, slope, spread = clipped_field(law, setup["lam"])
    variance, unclipped = spread / (setup["mu"] * slope) ** 2, (law.moment(2) / setup["mu"]) ** 2
    stated = setup.evaluate()
    found = {"unclipped": unclipped, "variance": variance, "ratio": variance / unclipped}
    for name, value in stated.extras.items():
        setup.beside(name, value, found[name])
    estimator = "the law's exact clipped moments"
    return equal(variance - unclipped, stated.value, "the loss", estimator, unclipped)
