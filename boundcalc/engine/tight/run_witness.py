"""Noise laws under which one unclipped run on a quadratic misses its target too often.

On mu x^2/2, the j-th draw from the end enters the average of n iterates with the weight
(1 - (1 - eta mu)^j) / (mu n). Draws in the burn-in have smaller weights, none is negative, and all
add up to at most 1/mu. Dropping the last few draws leaves a *core* whose weights are nearly full.
"""

import math
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from boundcalc.engine.tight import witnesses
from boundcalc.engine.tight.witnesses import NoiseClass, Witness

_CUTS = np.array([0.3, 0.6, 1, 2, 3, 5, 8, 12])  # e-folds of the weight that a core leaves out
_OUTLIERS = np.r_[1:25, np.round(np.geomspace(25, 1e5, 20))]
_OVER_DELTA = 1.05  # over delta, so that a simulation can confirm the failure


class Run(NamedTuple):
    N: int
    burn_in: int
    mu: float
    eta: float
    Delta_0: float

    @property
    def rate(self) -> float:
        return -math.log1p(-self.eta * self.mu)

    @property
    def initial_error_left(self) -> float:
        """The exact gradient at the average of a run without noise, from a gap of Delta_0."""
        averaged = self.N - self.burn_in
        share = -math.expm1(-averaged * self.rate) / (self.eta * self.mu * averaged)
        return (
            math.sqrt(2 * self.mu * self.Delta_0)
            * math.exp(-(self.burn_in + 1) * self.rate)
            * share
        )


def _outliers(noise_class: NoiseClass, run: Run, core: float, weight: float) -> Witness:
    """A two-point law with k outliers in the core. Other draws and the start may oppose them."""
    averaged, k = float(run.N - run.burn_in), _OUTLIERS[_OUTLIERS <= core]
    level = noise_class.delta * _OVER_DELTA
    q = special.betaincinv(k, core - k + 1, min(level, 1))  # at which k are just likely enough
    pull = (k * weight - averaged * q) / np.sqrt(q * (1 - q))
    best = int(np.argmax(np.nan_to_num(witnesses.largest_scale(noise_class, q, 1.0) * pull)))
    rarity, scale = witnesses.rounded_law(noise_class, q[best])
    mean = scale * (k[best] * weight / averaged - rarity) / math.sqrt(rarity * (1 - rarity))
    probability = float(witnesses.at_least(k[best], core, rarity))
    return Witness(
        f"two-point:{rarity!r}", scale, run.N, mean - run.initial_error_left, probability
    )


def _gaussian(noise_class: NoiseClass, run: Run, core: float, weight: float) -> Witness:
    """The weighted sum is Gaussian, and the core alone gives it this much variance."""
    scale, level = witnesses.gaussian_scale(noise_class), min(noise_class.delta * _OVER_DELTA, 1)
    spread = scale * weight * math.sqrt(core) / (run.N - run.burn_in)
    one_sided = run.initial_error_left - special.ndtri(level) * spread if level <= 0.5 else 0
    radius = max(one_sided, -special.ndtri(level / 2) * spread)  # a shift only adds to two tails
    return Witness("gaussian", scale, run.N, radius, level)


def strongest(noise_class: NoiseClass, run: Run) -> Witness | None:
    """The best verified law. Its ``radius`` is the square root of the gap."""
    if noise_class.delta < witnesses.LEAST_DELTA or run.N > witnesses.MOST_N:
        return None
    found = []
    for cut, law in product(np.unique(np.ceil(_CUTS / run.rate)), (_outliers, _gaussian)):
        if (core := math.nextafter(run.N - run.burn_in - cut + 1, 0)) >= 1:
            with np.errstate(all="ignore"):
                each = law(noise_class, run, float(math.floor(core)), -math.expm1(-cut * run.rate))
            root = float(each.radius) / math.sqrt(2 * run.mu) * witnesses.INSIDE
            found.append(replace(each, radius=root))
    return witnesses.strongest_of(found, noise_class)
