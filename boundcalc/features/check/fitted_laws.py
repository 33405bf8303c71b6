"""Scales a discrete law to fit within the moments that a check was given."""

from __future__ import annotations

import math

from scipy.optimize import brentq

from boundcalc.base.errors import InputError
from boundcalc.features.check.setup import Setup
from boundcalc.simulator.laws.law import Discrete


def moments(setup: Setup, law: Discrete, gradients: tuple[float, ...]) -> dict[str, float]:
    """The noise's moment scales, and the greatest of the whole gradient's, where they are given."""
    found = {}
    for order, noise, whole in ((2, "sigma_2", "G_2"), (setup["p"], "sigma_p", "G_p")):
        found[noise] = law.moment(order)
        found[whole] = max(law.shifted(gradient).moment(order) for gradient in gradients)
    return {name: value for name, value in found.items() if name in setup}


def moment_ratio(setup: Setup, law: Discrete, gradients: tuple[float, ...]) -> float:
    """The greatest ratio of those to the given ones."""
    return max(value / setup[name] for name, value in moments(setup, law, gradients).items())


def largest(setup: Setup, unit: Discrete, gradients: tuple[float, ...]) -> Discrete:
    """The largest multiple of a law that the given moments allow beside these true gradients."""
    most = setup[setup.lowest("sigma")] / unit.moment(setup.lowest_order)

    def beyond(log: float) -> float:
        return moment_ratio(setup, unit.times(math.exp(log) * most), gradients) - 1

    if beyond(math.log(1e-150)) >= 0:
        raise InputError("these moments leave no room for noise; raise G_p, or lower signal")
    return unit.times(math.exp(brentq(beyond, math.log(1e-150), 0.01)) * most * (1 - 1e-10))
