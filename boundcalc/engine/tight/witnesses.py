"""Noise laws with given moments whose unclipped mean is large with probability above delta.

Such a law is a *witness* that no guarantee can be smaller. A search in floats proposes a two-point
law, or coin flips with rare outliers. Its exact binomial tail must then confirm it.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from boundcalc.base.numerals import to_fraction
from boundcalc.base.rounding import DOWN, rounded
from boundcalc.base.typedefs import Array
from boundcalc.engine.arrays.minimiser import GridMinimiser
from boundcalc.engine.arrays.roots import find_roots
from boundcalc.engine.scalar import searches
from boundcalc.engine.scalar.high_precision import mp

Floats = Array | float

LEAST_DELTA, MOST_N = 1e-140, 1e140  # so that an outlier's probability is a normal float
_MOST_COIN_N = 1e13  # beyond this a float no longer holds the coin's counts finely enough
_OUTLIERS = np.arange(40.0)[:, None]
ROUNDING = 1e-9  # relative; far above the error of a few operations on floats
INSIDE = 1 - ROUNDING  # keeps a law within its moments, and a radius below the attained one
_TAIL_ERROR = 1e-6  # relative; far above the error of scipy's binomial tails
_CLOSE = 1e-4  # relative; how closely a witness's radius or horizon is sought


class NoiseClass(NamedTuple):
    p: float
    delta: float
    sigma_2: float
    sigma_p: float


def at_least(k: Floats, n: Floats, q: Floats) -> Array:
    """``P(Binomial(n, q) >= k)``. scipy.stats takes a second to import, so this uses betainc."""
    inside = special.betainc(np.clip(k, 1, n), np.maximum(n - k + 1, 1), q)
    return np.where(k <= 0, 1.0, np.where(k > n, 0.0, inside))


def _at_most(k: Floats, n: Floats, q: Floats) -> Array:
    inside = special.betaincc(np.maximum(k + 1, 1), np.maximum(n - k, 1), q)
    return np.where(k < 0, 0.0, np.where(k >= n, 1.0, inside))


def _outlier_counts(n: float, q: Floats) -> Array:
    """The binomial probabilities of the first few counts, by their ratios."""
    ratios = np.maximum(n - _OUTLIERS, 0) * q / ((_OUTLIERS + 1) * (1 - q))
    return np.exp(n * np.log1p(-q)) * np.cumprod(
        np.r_[np.ones_like(ratios[:1]), ratios[:-1]], axis=0
    )


def _shape(q: Floats, share: Floats) -> tuple[Array, Array, Array]:
    """The outlier, the centring value and the coin of the law with unit variance."""
    outlier = np.sqrt(share * (1 - q) / q)
    return outlier, -q * outlier / (1 - q), np.sqrt((1 - share) / (1 - q))


def largest_scale(noise_class: NoiseClass, q: Floats, share: Floats) -> Array:
    """The largest factor that keeps that law within both moments."""
    outlier, rest, coin = _shape(q, share)
    logs = [
        np.log(mass) + noise_class.p * np.log(np.abs(value))
        for mass, value in ((q, outlier), ((1 - q) / 2, rest - coin), ((1 - q) / 2, rest + coin))
    ]
    moment = np.exp(np.logaddexp(logs[0], np.logaddexp(*logs[1:])) / noise_class.p)
    return np.minimum(noise_class.sigma_2, noise_class.sigma_p / moment) * INSIDE


@dataclass(frozen=True)
class Witness:
    """A law, as ``--noise`` and ``--scale``, whose mean of N exceeds ``radius`` too often."""

    noise: str
    scale: float
    N: int
    radius: float
    probability: float


def _down(value: Floats, digits: int = 10) -> float:
    return float(rounded(float(value), DOWN, digits))


def _two_point_tail(k: Floats, n: float, q: Floats) -> Array:
    """The probability that the count of outliers is at least as far from its mean as k is."""
    return at_least(k, n, q) + _at_most(np.floor(2 * n * q - k), n, q)


def _least_probability(k: Array, n: float, level: float) -> Array:
    """For each count k among n draws, the least q at which its tail reaches the level."""

    def excess(rows: Array, u: Array) -> Array:
        return np.log(level / _two_point_tail(k[rows, None], n, np.exp(u)))

    least, most = math.log(level / 4 / n), np.log(np.minimum(k / n, 0.999))
    guess = np.log(special.betaincinv(k, n - k + 1, min(level, 1)))  # from the upper tail alone
    return np.exp(
        find_roots(excess, np.arange(k.size), np.fmin(guess, most), least, ROUNDING, most=most).at
    )


def rounded_law(noise_class: NoiseClass, q: float) -> tuple[float, float]:
    """A two-point law's q and scale in few digits, each rounded to the side that keeps it valid."""
    chance = float(f"{q / INSIDE:.10g}")
    return chance, _down(largest_scale(noise_class, chance, 1.0))


def gaussian_scale(noise_class: NoiseClass) -> float:
    p = noise_class.p
    moment = math.sqrt(2) * math.exp((math.lgamma((p + 1) / 2) - math.lgamma(0.5)) / p)
    return _down(min(noise_class.sigma_2, INSIDE * noise_class.sigma_p / moment))


def _two_point(noise_class: NoiseClass, horizon: int) -> Iterator[Witness]:
    """For each k, the rarest outlier of which k are still likely enough."""
    n, level = float(horizon), noise_class.delta * (1 + 10 * _TAIL_ERROR)
    shares = np.ceil(n * np.linspace(0.05, 1, 20)) if n < 1e4 else np.empty(0)
    k = np.unique(np.r_[1:25, np.round(np.geomspace(25, 1e5, 20)), shares])
    k = k[(k >= 1) & (k <= n)]
    q = _least_probability(k, n, level)
    best = int(np.argmax(largest_scale(noise_class, q, 1.0) * (k - n * q) / np.sqrt(q * (1 - q))))
    chance, scale = rounded_law(noise_class, q[best])
    radius = scale * (k[best] / n - chance) / math.sqrt(chance * (1 - chance))
    probability = float(_two_point_tail(k[best], n, chance))
    yield Witness(f"two-point:{chance!r}", scale, horizon, radius * INSIDE, probability)


def _coin_tail(n: float, q: float, share: float, total: float) -> float:
    """A lower bound on ``P(|sum| > total)``: it leaves out runs with many outliers."""
    outlier, rest, coin = _shape(q, share) if q else (0.0, 0.0, 1.0)
    counts = _outlier_counts(n, q)
    k = _OUTLIERS[counts > ROUNDING * min(counts[1, 0], 1)]
    flips, centre = n - k, k * outlier + (n - k) * rest
    tails = (
        at_least(np.floor((flips + (total - side * centre) / coin) / 2) + 1, flips, 0.5)
        for side in (1, -1)
    )
    return float(counts[k.astype(int), 0] @ sum(tails))


def _coin_witness(
    noise_class: NoiseClass, horizon: int, q: float, share: float, guess: float
) -> Witness:
    n, level = float(horizon), noise_class.delta * (1 + 2 * _TAIL_ERROR)
    totals = np.linspace(guess / 2, 1.2 * guess, 2**16)  # the tail falls in steps, with no slope
    beyond = bisect_left(totals, True, 1, key=lambda x: _coin_tail(n, q, share, x) <= level)
    low = float(totals[beyond - 1])
    scale = _down(
        largest_scale(noise_class, q, share) if q else min(noise_class.sigma_2, noise_class.sigma_p)
    )
    noise = f"coin-outlier:{q!r}:{share!r}" if q else "rademacher"
    return Witness(noise, scale, horizon, scale * low / n * INSIDE, _coin_tail(n, q, share, low))


def _normal_total(n: float, q: Floats, share: Floats, level: float) -> Array:
    """The quantile of the sum's size, with the coin flips replaced by a normal law."""
    outlier, rest, coin = _shape(q, share)
    depth = int(min(len(_OUTLIERS), 3 + math.log(level) / min(np.log(n * q).max() - 1.5, -0.5)))
    counts, k = _outlier_counts(n, q)[:depth], _OUTLIERS[:depth]
    centre, spread = k * outlier + (n - k) * rest, coin * math.sqrt(n)

    def excess(rows: Array, t: Array) -> Array:
        shift = (centre / spread)[:, rows, None]
        tails = special.ndtr(shift - t) + special.ndtr(-shift - t)
        return np.log((counts[:, rows, None] * tails).sum(axis=0) / level)

    # Each count of outliers takes at most the whole level, and one takes at least its part.
    least, most = (
        np.nanmax(np.abs(centre) / spread - special.ndtri(level * part / counts), axis=0, initial=0)
        for part in (1, 0.5 / depth)
    )
    return spread * find_roots(excess, np.arange(most.size), least, least, _CLOSE, most=most).at


def _coin_outlier(noise_class: NoiseClass, horizon: int) -> Iterator[Witness]:
    """Coin flips alone, and with the best outliers added."""
    n, delta = float(horizon), noise_class.delta
    normal = -special.ndtri(delta / 2) * math.sqrt(n)
    if n > _MOST_COIN_N:
        scale, total = gaussian_scale(noise_class), normal * (1 - _CLOSE)
        yield Witness(
            "gaussian", scale, horizon, scale * total / n, 2 * special.ndtr(-total / math.sqrt(n))
        )
        return
    yield _coin_witness(noise_class, horizon, 0.0, 0.0, min(normal, n))

    def law(expected: Floats, odds: Floats) -> tuple[Array, Array]:
        return np.minimum(np.exp(np.minimum(expected, 2)) / n, 0.4), special.expit(odds)

    def loss(rows: Array, points: Sequence[Array]) -> Array:
        q, share = law(*map(np.ravel, np.broadcast_arrays(*points)))
        return -np.log(largest_scale(noise_class, q, share) * _normal_total(n, q, share, delta))

    start = math.log(delta)
    grids = [GridMinimiser(loss, [span, (-14, 4)]) for span in ((start, start + 4), (start + 2, 2))]
    for grid in grids:
        grid.refine(0.3)
    best = min(grids, key=lambda grid: grid.value[0])
    best.refine(0.03)
    q, share = (float(f"{x:.7g}") for x in law(*best.point[:, 0]))
    if 0 < share < 1:
        guess = _normal_total(n, np.array([q]), share, delta)[0]
        yield _coin_witness(noise_class, horizon, q, share, guess)


def strongest(noise_class: NoiseClass, horizon: int) -> Witness | None:
    """The verified law with the largest radius at one horizon."""
    if noise_class.delta < LEAST_DELTA or horizon > MOST_N:
        return None
    with np.errstate(all="ignore"):
        found = [*_two_point(noise_class, horizon), *_coin_outlier(noise_class, horizon)]
    return strongest_of(found, noise_class)


def strongest_of(found: list[Witness], noise_class: NoiseClass) -> Witness | None:
    verified = [
        w for w in found if w.probability > noise_class.delta * (1 + _TAIL_ERROR) and w.radius > 0
    ]
    return max(verified, key=lambda witness: witness.radius, default=None)


def at_largest_horizon(
    at: Callable[[int], Witness | None], target: float, guaranteed: int
) -> Witness | None:
    """A witness that misses the target at a horizon close below the last at which one does."""
    found: dict[int, Witness | None] = {}

    def margin(log_n: float) -> float:
        horizon = max(int(to_fraction(math.exp(log_n), 6, DOWN)), 1)
        if horizon not in found:
            found[horizon] = at(horizon)
        return mp.log(witness.radius / target) if (witness := found[horizon]) else -mp.inf

    bad, stride = math.log(min(guaranteed, MOST_N)), math.log(2)
    while margin(bad - stride) <= 0:
        if (bad := bad - stride) <= 0:
            return None
        stride *= 1.2
    searches.find_root(margin, bad, bad - stride, _CLOSE / max(bad, 1))
    missing = [each for each in found.values() if each and each.radius > target]
    return max(missing, key=lambda witness: witness.N)
