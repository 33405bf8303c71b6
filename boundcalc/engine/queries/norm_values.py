"""Values that the law of the noise's norm gives to ``clipping-worth``."""

from __future__ import annotations

import math
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import read_exact
from boundcalc.base.typedefs import Array, NumberLike, Values
from boundcalc.engine.program import Definitions, Supplied
from boundcalc.simulator.laws.law import Discrete, Law
from boundcalc.simulator.laws.noise import Noise, NoiseLike, Rows, Sampler, noise_from
from theorems.symbols import Sigma_lam, a_high, a_low, lam

_TIE = 1e-12  # relative; an array of thresholds arrives through logarithms
_REACH = 1e40  # this far from the noise's scale, a threshold's limits are reached to the last digit


def _mirrored(name: str, scale: float, values: Array, masses: Array) -> Discrete:
    both, index = np.unique(np.r_[-values, values], return_inverse=True)
    return Discrete(name, scale, both, np.bincount(index, np.r_[masses, masses]) / 2)


def symmetric_noise(
    spec: Noise | NoiseLike, scale: NumberLike | None, values: Values
) -> Law | Rows:
    """A sample gets random signs. One without a negative value holds norms, and is not centred."""
    noise = noise_from(spec, scale, values)
    if isinstance(noise, Sampler):
        raise InputError("a sampler's moments are unknown; pass an array of its draws")
    if isinstance(spec, Noise) or noise.draws is None:
        if isinstance(noise, Law) and not noise.symmetric and np.any(values.get("dim", 1) == 1):
            raise InputError(
                f"{noise.name} is skewed, so clipping shifts the limit (see shifted-root); use a "
                "symmetric law, or dim >= 2, where a law gives only the length"
            )
        return noise
    if isinstance(noise, Rows):
        return Rows(f"{noise.name} and mirrored", np.vstack([noise.rows, -noise.rows]))
    assert isinstance(noise, Discrete)
    draws = np.asarray(spec, float).ravel()
    if draws.min() < 0:
        return _mirrored(f"{noise.name} and mirrored", noise.scale, noise.values, noise.masses)
    masses = np.full(draws.size, 1 / draws.size)
    return _mirrored(f"{draws.size:,} given norms", noise.scale, draws, masses)


def fixed(noise: Law | Rows, values: Values) -> Values:
    """The values that do not depend on the threshold."""
    for name in ("Sigma", "Sigma_lam", "a_low", "a_high"):
        if name in values:
            raise InputError(f"the law already fixes {name}; give one or the other")
    found = {"Sigma": read_exact("Sigma", noise.moment(2)) ** 2}
    if isinstance(noise, Rows):
        found["dim"] = read_exact("dim", noise.rows.shape[1])
        if np.any(values.get("dim", found["dim"]) != found["dim"]):
            raise InputError(f"the noise has {found['dim']} columns; leave dim out")
    return found


def _of_atoms(norms: Array, masses: Array, threshold: float) -> tuple[float, float, float]:
    inside = masses @ np.where(np.isclose(norms, threshold, _TIE, 0), 0.5, norms < threshold)
    factor = masses @ (threshold / np.maximum(norms, threshold))
    return float(inside), float(factor), float(masses @ np.minimum(norms, threshold) ** 2)


def _of_density(law: Law, threshold: float) -> tuple[float, float, float]:
    """E min(1, lam/R) is the chance that R < lam e^u, for a standard exponential u."""
    from scipy.integrate import quad

    def weighted(u: float) -> float:
        return math.exp(-u) * law.inside(threshold * math.exp(u))

    bulk = math.log(law.moment(1) / threshold)
    cuts = sorted({0.0, max(bulk, 0) + 40, *(max(bulk + k, 0) for k in (-5, -1, 0, 1, 5))})
    factor = sum(quad(weighted, a, b, epsabs=0, epsrel=1e-10)[0] for a, b in pairwise(cuts))
    return law.inside(threshold), factor, law.clipped_square(threshold)


def clipped_norms(noise: Law | Rows) -> Definitions:
    """The symbols that depend on both the noise and the threshold."""
    if isinstance(noise, Rows):
        norms = np.linalg.norm(noise.rows, axis=1)
        measure = partial(_of_atoms, norms, np.full(norms.size, 1 / norms.size))
    elif isinstance(noise, Discrete):
        measure = partial(_of_atoms, np.abs(noise.atoms), noise.masses)
    else:
        measure = partial(_of_density, noise)
    size = noise.moment(1)

    @lru_cache(maxsize=4096)
    def at(threshold: float) -> tuple[float, float, float]:
        inside, factor, square = measure(min(max(threshold, size / _REACH), size * _REACH))
        inside = min(inside, 1.0)  # rounding must not break the order of the two slopes
        return inside, min(max(factor, inside), 1.0), square

    return {
        a_low: Supplied(lambda threshold: at(threshold)[0], (lam,)),
        a_high: Supplied(lambda threshold: at(threshold)[1], (lam,)),
        Sigma_lam: Supplied(lambda threshold: at(threshold)[2], (lam,)),
    }
