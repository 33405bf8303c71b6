"""What a centred scalar noise law provides, and the laws of finitely many values."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from boundcalc.base.errors import InputError
from boundcalc.base.typedefs import Array

Shape = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Law(ABC):
    """A standard law times ``scale``. Subclasses describe the standard law."""

    name: str
    scale: float
    draws: Array | None = field(default=None, kw_only=True)  # the sample that it resamples, if any

    @cached_property
    def symmetric(self) -> bool:
        return False

    @property
    def tail_index(self) -> float:
        """Moments exist below this order."""
        return math.inf

    @property
    def support(self) -> Array:
        """The least and the greatest value, or infinity where a law does not tell."""
        return np.array([-math.inf, math.inf])

    @cached_property
    def mean_size(self) -> float:
        return self.moment(1)

    @cached_property
    def variance(self) -> float:
        return self.moment(2) ** 2

    @abstractmethod
    def _draw(self, rng: Generator, shape: Shape) -> Array: ...

    @abstractmethod
    def _log_moment(self, order: float) -> float: ...

    @abstractmethod
    def _above(self, x: Array) -> Array: ...

    @abstractmethod
    def _upper_mean(self, x: Array) -> Array: ...

    @abstractmethod
    def _outer_square(self, x: Array) -> Array:
        """``E[X^2; X > x]`` for x >= 0, and ``E[X^2; X <= x]`` for x < 0."""

    def _at_most(self, x: Array) -> Array:
        return self._above(-x)

    def _below(self, x: Array) -> Array:
        return self._at_most(x)

    def draw(self, rng: Generator, shape: Shape) -> Array:
        values = self._draw(rng, shape)
        if self.scale != 1:
            values *= self.scale
        return values

    def moment(self, order: float) -> float:
        """``(E|X|^order)^(1/order)``."""
        if order >= self.tail_index:
            raise InputError(
                f"{self.name} has no finite moment of order {order:g}; use an order below "
                f"{self.tail_index:g}, or a lighter tail"
            )
        log = self._log_moment(order) / order
        if log > 300:
            raise InputError(f"the moment of order {order:g} of {self.name} overflows; lower p")
        return self.scale * math.exp(log)

    def _standard(self, x: ArrayLike) -> Array:
        return np.asarray(x, float) / self.scale

    def above(self, x: ArrayLike) -> Array:
        """``P(X > x)``."""
        return self._above(self._standard(x))

    def below(self, x: ArrayLike) -> Array:
        """``P(X < x)``."""
        return self._below(self._standard(x))

    def at_most(self, x: ArrayLike) -> Array:
        """``P(X <= x)``, accurate far to the left."""
        return self._at_most(self._standard(x))

    def between(self, nodes: Array) -> Array:
        """The mass of each cell ``(node, next node]``, accurate in both tails."""
        masses = np.where(nodes[1:] > 0, -np.diff(self.above(nodes)), np.diff(self.at_most(nodes)))
        return np.maximum(masses, 0)

    def upper_mean(self, x: ArrayLike) -> Array:
        """``E[X; X > x]``, which is also ``-E[X; X <= x]``."""
        return self.scale * self._upper_mean(self._standard(x))

    def inside(self, lam: float) -> float:
        """``P(|X| < lam)``."""
        return float(self.below(lam) - self.at_most(-lam))

    def outside(self, lam: float, signal: float = 0.0) -> float:
        """``P(|signal + X| > lam)``."""
        return float(self.above(lam - signal) + self.below(-lam - signal))

    def clipped_mean(self, lam: float, signal: float = 0.0) -> float:
        """``E clip(signal + X) - signal``: the bias of clipping."""
        high, low = lam - signal, -lam - signal
        excess = self.upper_mean(high) - high * self.above(high)
        shortfall = self.upper_mean(low) + low * self.at_most(low)
        return float(shortfall - excess)

    def clipped_square(self, lam: float) -> float:
        """``E min(X^2, lam^2)``."""
        return self.shifted_power(2, 0.0, lam)

    def removed_square(self, lam: float, signal: float) -> float:
        """``E max((signal + X)^2 - lam^2, 0)``, for a law with a variance."""
        total = 0.0
        for side, mass in ((1, self.above(lam - signal)), (-1, self.at_most(-lam - signal))):
            edge = side * lam - signal
            square = self.scale**2 * self._outer_square(self._standard(edge))
            square = square if (edge >= 0) == (side > 0) else self.variance - square
            total += float(square + 2 * side * signal * self.upper_mean(edge))
            total += float((signal**2 - lam**2) * mass)
        return total

    def shifted_power(self, order: float, signal: float, cap: float = math.inf) -> float:
        """``E min(|signal + X|, cap)^order``, by integrating the tails."""
        from scipy.integrate import quad

        def tail(u: float) -> float:
            mass = self.outside(math.exp(u), signal)
            return order * math.exp(order * u + math.log(mass)) if mass > 0 else 0.0

        centre, top = math.log(self.mean_size + abs(signal)), min(math.log(cap), 600)
        cuts = [min(centre, top) - 40, *(centre + k for k in (-5, 0, 2, 5, 20, 80)), top]
        cuts = sorted({min(cut, top) for cut in cuts})
        return sum(
            quad(tail, a, b, limit=200, epsabs=0, epsrel=1e-10)[0] for a, b in pairwise(cuts)
        )


@dataclass(frozen=True, eq=False)
class Discrete(Law):
    """Finitely many values, in increasing order."""

    values: Array
    masses: Array

    @cached_property
    def symmetric(self) -> bool:
        mirrored = np.allclose(self.values, -self.values[::-1], 1e-12, 0)
        return bool(mirrored and np.allclose(self.masses, self.masses[::-1], 1e-12, 0))

    @property
    def atoms(self) -> Array:
        return self.scale * self.values

    @property
    def support(self) -> Array:
        return self.atoms[[0, -1]]

    def times(self, factor: float) -> Discrete:
        return Discrete(self.name, factor * self.scale, self.values, self.masses)

    def mirrored(self) -> Discrete:
        return Discrete(f"{self.name}, mirrored", self.scale, -self.values[::-1], self.masses[::-1])

    def shifted(self, mean: float) -> Discrete:
        """The law of a gradient that has this noise."""
        scale = max(self.scale, abs(mean))
        return Discrete(self.name, scale, (self.atoms + mean) / scale, self.masses)

    def given(self, kept: Array) -> Discrete:
        """The law conditioned on some of its values. It is no longer centred."""
        masses = self.masses[kept]
        return Discrete(self.name, self.scale, self.values[kept], masses / masses.sum())

    @cached_property
    def _tails(self) -> tuple[Array, Array, Array]:
        """Mass from each atom up, mass below it, and the partial mean from it up."""

        def upward(x: Array) -> Array:
            return np.r_[np.cumsum(x[::-1])[::-1], 0]

        below = np.r_[0, np.cumsum(self.masses)]
        return upward(self.masses), below, upward(self.masses * self.values)

    def _draw(self, rng: Generator, shape: Shape) -> Array:
        if self.values.size == 1:
            return np.full(shape, self.values[0])
        uniform = rng.random(shape)
        if self.values.size == 2:
            return np.where(uniform < self.masses[1], self.values[1], self.values[0])
        return self.values[np.searchsorted(self._tails[1][1:-1], uniform, side="right")]

    def _log_moment(self, order: float) -> float:
        top = np.abs(self.values).max()
        if not top:
            return -math.inf
        return order * math.log(top) + math.log(self.masses @ np.abs(self.values / top) ** order)

    def _above(self, x: Array) -> Array:
        return self._tails[0][np.searchsorted(self.values, x, side="right")]

    def _at_most(self, x: Array) -> Array:
        return self._tails[1][np.searchsorted(self.values, x, side="right")]

    def _below(self, x: Array) -> Array:
        return self._tails[1][np.searchsorted(self.values, x, side="left")]

    def _upper_mean(self, x: Array) -> Array:
        return self._tails[2][np.searchsorted(self.values, x, side="right")]

    def _outer_square(self, x: Array) -> Array:
        return (self.masses * self.values**2) @ ((self.values > x) == (x >= 0))

    def clipped_mean(self, lam: float, signal: float = 0.0) -> float:
        shifted = signal + self.atoms
        kept = np.clip(shifted, -lam, lam)
        if self.masses @ np.abs(kept) < self.masses @ np.abs(kept - shifted):  # fewer digits cancel
            return float(self.masses @ kept - signal)
        return float(self.masses @ (kept - shifted))

    def shifted_power(self, order: float, signal: float, cap: float = math.inf) -> float:
        return float(self.masses @ np.minimum(np.abs(signal + self.atoms), cap) ** order)


@dataclass(frozen=True, eq=False)
class CoinOutlier(Discrete):
    """``outlier`` with probability q; else the value that centres it, plus or minus ``coin``."""

    q: float
    outlier: float
    coin: float

    @classmethod
    def make(cls, name: str, scale: float, q: float, share: float = 1.0) -> CoinOutlier:
        """Of unit variance, with ``share`` of it from the two-point part."""
        outlier, coin = math.sqrt(share * (1 - q) / q), math.sqrt((1 - share) / (1 - q))
        rest = -q * outlier / (1 - q)
        values, index = np.unique([rest - coin, rest + coin, outlier], return_inverse=True)
        masses = np.bincount(index, [(1 - q) / 2, (1 - q) / 2, q])
        return cls(name, scale, values, masses, q, outlier, coin)
