"""Noise laws that defeat one unclipped run on a quadratic, verified with the run's own weights.

On mu x^2/2, the j-th draw from the end enters the average of n iterates with the weight
(1 - (1 - eta mu)^j) / (mu n). Draws in the burn-in have smaller weights, none is negative, and all
add up to at most 1/mu. Dropping the last few draws leaves a *core* whose weights are nearly full.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from boundcalc.tight import witnesses
from boundcalc.tight.witnesses import Budget, Witness

_CUTS = np.array([0.3, 0.6, 1, 2, 3, 5, 8, 12])  # e-folds of the weight that a core leaves out
_OUTLIERS = np.r_[1:25, np.round(np.geomspace(25, 1e5, 20))]
_EXCESS = 1.05  # over delta, so that a simulation can confirm the failure


class Run(NamedTuple):
    N: int
    burn_in: int
    mu: float
    eta: float
    Delta_0: float


def _outliers(budget: Budget, run: Run, core: float, weight: float) -> Witness:
    """Some outliers fall in the core, and every other draw pulls against them in full."""
    averaged, k = float(run.N - run.burn_in), _OUTLIERS[_OUTLIERS <= core]
    level = budget.delta * _EXCESS
    q = special.betaincinv(k, core - k + 1, min(level, 1))  # at which k are just likely enough
    pull = (k * weight - averaged * q) / np.sqrt(q * (1 - q))
    best = int(np.argmax(np.nan_to_num(witnesses.largest_scale(budget, q, 1.0) * pull)))
    rarity, scale = witnesses.written_law(budget, q[best])
    mean = scale * (k[best] * weight / averaged - rarity) / math.sqrt(rarity * (1 - rarity))
    probability = float(witnesses.at_least(k[best], core, rarity))
    return Witness(f"two-point:{rarity!r}", scale, run.N, mean, probability)


def _gaussian(budget: Budget, run: Run, core: float, weight: float) -> Witness:
    """The weighted sum is Gaussian, and the core alone gives it this much variance."""
    scale, level = witnesses.gaussian_scale(budget), min(budget.delta * _EXCESS, 1)
    spread = scale * weight * math.sqrt(core) / (run.N - run.burn_in)
    return Witness("gaussian", scale, run.N, -special.ndtri(level / 2) * spread, level)


def strongest(budget: Budget, run: Run) -> Witness | None:
    """The best verified law. Its ``radius`` is the square root of the gap, from any start."""
    if budget.delta < witnesses.LEAST_DELTA or run.N > witnesses.MOST_N:
        return None
    averaged, rate = run.N - run.burn_in, -math.log1p(-run.eta * run.mu)
    found = []
    for cut in np.unique(np.ceil(_CUTS / rate)):
        if (core := math.nextafter(averaged - cut + 1, 0)) >= 1:
            weight = -math.expm1(-cut * rate)
            with np.errstate(all="ignore"):
                found += [
                    law(budget, run, math.floor(core), weight) for law in (_outliers, _gaussian)
                ]
    if (best := witnesses.strongest_of(found, budget)) is None:
        return None
    left = math.exp(-(run.burn_in + 1) * rate) / (run.eta * run.mu * averaged)
    root = best.radius / math.sqrt(2 * run.mu) * witnesses.INSIDE - math.sqrt(run.Delta_0) * left
    return Witness(best.noise, best.scale, run.N, root, best.probability) if root > 0 else None
