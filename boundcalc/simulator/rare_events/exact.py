"""Exact tails of linear sums, for unclipped Gaussian noise and for laws of two or three values.

With equal weights, a sum of two-valued draws is a linear function of a binomial count. With three
values we condition on the count of the rarest, which leaves the two-valued case.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from boundcalc.base.typedefs import Array
from boundcalc.simulator.laws.densities import Gaussian
from boundcalc.simulator.laws.law import Discrete
from boundcalc.simulator.rare_events.tails import SMALLEST, Probability
from boundcalc.simulator.sgd.linear import LinearSum

_ROUNDING = 1e-9  # relative, of a tail in floats
_MAX_COUNTS = 20_000
_LARGEST_COUNT = 1e15  # beyond it a float cannot tell one count from the next


def _is_gaussian(total: LinearSum) -> bool:
    return isinstance(total.law, Gaussian) and total.high == -total.low == math.inf


def _atoms(total: LinearSum) -> tuple[Array, Array] | None:
    if not isinstance(total.law, Discrete) or total.weights.size > 1:
        return None
    values, index = np.unique(np.clip(total.law.atoms, total.low, total.high), return_inverse=True)
    masses = np.bincount(index, total.law.masses)
    counts = np.sort(total.draws * masses)
    few = values.size <= 2 or (values.size == 3 and counts[0] < _MAX_COUNTS / 2)
    few &= values.size == 1 or counts[-2] <= _LARGEST_COUNT
    return (values * total.weights[0], masses) if few else None


def name(total: LinearSum) -> str | None:
    """The exact method that applies, if one does."""
    if total.error_margin:
        return None
    if _is_gaussian(total):
        return "exact Gaussian tail"
    return "exact binomial tail" if _atoms(total) else None


def _two_valued(
    draws: Array | float, values: Array, masses: Array, offset: Array | float, radius: float
) -> Array:
    from scipy.stats import binom

    common, rare = np.argsort(masses, kind="stable")[::-1]
    chance, base = masses[rare] / masses.sum(), offset + draws * values[common]
    ends = [(side * radius - base) / (values[rare] - values[common]) for side in (-1, 1)]
    low, high = np.minimum(*ends), np.maximum(*ends)
    return binom.sf(np.floor(high), draws, chance) + binom.cdf(np.ceil(low) - 1, draws, chance)


def tail(total: LinearSum, radius: float) -> Probability:
    """``P(|sum| > radius)``. The interval allows for rounding, and for counts left out."""
    from scipy.stats import binom

    rest, draws = 0.0, total.draws
    if _is_gaussian(total):
        spread = total.law.scale * math.sqrt(total.power_sum(2))
        value = sum(special.ndtr((side * total.offset - radius) / spread) for side in (-1, 1))
    else:
        atoms = _atoms(total)
        assert atoms is not None
        values, masses = atoms
        if len(values) == 1:
            value = float(abs(total.offset + draws * values[0]) > radius)
        elif len(values) == 2:
            value = float(_two_valued(draws, values, masses, total.offset, radius))
        else:
            rare = np.argmin(masses)
            others, expected = np.arange(3) != rare, draws * masses[rare]
            counts = np.arange(min(expected + 40 * math.sqrt(expected) + 200, draws) + 1)
            offsets = total.offset + counts * values[rare]
            given = _two_valued(draws - counts, values[others], masses[others], offsets, radius)
            value = binom.pmf(counts, draws, masses[rare]) @ given
            rest = binom.sf(counts[-1], draws, masses[rare])
    value = min(float(value), 1.0)
    high = max(value * (1 + _ROUNDING) + float(rest), SMALLEST)
    return Probability(value, value * (1 - _ROUNDING), min(high, 1.0))
