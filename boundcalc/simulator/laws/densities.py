"""The noise laws that have a density."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from scipy import special

from boundcalc.base.typedefs import Array
from boundcalc.simulator.laws.law import Law, Shape


@dataclass(frozen=True, eq=False)
class Gaussian(Law):
    symmetric = True

    def _draw(self, rng: Generator, shape: Shape) -> Array:
        return rng.standard_normal(shape)

    def _log_moment(self, order: float) -> float:
        if order == 2:
            return 0.0
        return order / 2 * math.log(2) + math.lgamma((order + 1) / 2) - math.lgamma(0.5)

    def _above(self, x: Array) -> Array:
        return special.ndtr(-x)

    def _upper_mean(self, x: Array) -> Array:
        return np.exp(-(np.minimum(np.abs(x), 50) ** 2) / 2) / math.sqrt(2 * math.pi)

    def _outer_square(self, x: Array) -> Array:
        return special.gammaincc(1.5, x**2 / 2) / 2

    def inside(self, lam: float) -> float:
        return math.erf(lam / self.scale / math.sqrt(2))

    def clipped_square(self, lam: float) -> float:
        within = special.gammainc(1.5, (lam / self.scale) ** 2 / 2)
        return float(self.scale**2 * within + 2 * lam**2 * self.above(lam))


@dataclass(frozen=True, eq=False)
class Student(Law):
    df: float
    symmetric = True

    @property
    def tail_index(self) -> float:
        return self.df

    def _draw(self, rng: Generator, shape: Shape) -> Array:
        return rng.standard_t(self.df, shape)

    def _log_moment(self, order: float) -> float:
        ratio = special.betaln((order + 1) / 2, (self.df - order) / 2)
        return float(order / 2 * math.log(self.df) + ratio - special.betaln(0.5, self.df / 2))

    def _above(self, x: Array) -> Array:
        return special.stdtr(self.df, -x)

    def _upper_mean(self, x: Array) -> Array:
        peak = math.sqrt(self.df) / (self.df - 1) / special.beta(0.5, self.df / 2)
        return peak * np.exp((1 - self.df) * np.log(np.hypot(1, x / math.sqrt(self.df))))

    def _outer_square(self, x: Array) -> Array:
        share = special.betainc(self.df / 2 - 1, 1.5, self.df / (self.df + x**2))
        return self.df / (self.df - 2) * share / 2

    def _share(self, lam: float, a: float, b: float) -> float:
        square = (lam / self.scale) ** 2
        if square > self.df:
            return float(special.betaincc(b, a, self.df / (self.df + square)))
        return float(special.betainc(a, b, square / (self.df + square)))

    def inside(self, lam: float) -> float:
        return self._share(lam, 0.5, self.df / 2)

    def clipped_square(self, lam: float) -> float:
        if self.df <= 2:
            return super().clipped_square(lam)
        within = self.moment(2) ** 2 * self._share(lam, 1.5, self.df / 2 - 1)
        return float(within + 2 * lam**2 * self.above(lam))


def _log_integral(log_density: Callable[[float], float], cuts: list[float]) -> float:
    """The logarithm of the integral of ``exp(log_density)``, which may be far from 1."""
    from scipy.integrate import quad

    top = max(log_density(x) for x in np.linspace(cuts[0], cuts[-1], 202)[1:-1])

    def density(x: float) -> float:
        return math.exp(log_density(x) - top)

    pieces = (
        quad(density, a, b, epsabs=1e-14, epsrel=1e-11, full_output=True)[0]
        for a, b in pairwise(cuts)
    )
    return top + math.log(sum(pieces))


@dataclass(frozen=True, eq=False)
class Pareto(Law):
    """``Y - E Y``, where ``P(Y > y) = y^-index`` for y >= 1."""

    index: float

    @property
    def tail_index(self) -> float:
        return self.index

    @property
    def _mean(self) -> float:
        return self.index / (self.index - 1)

    def _draw(self, rng: Generator, shape: Shape) -> Array:
        values = rng.pareto(self.index, shape)
        values -= self._mean - 1
        return values

    def _log_moment(self, order: float) -> float:
        a, mean = self.index, self._mean
        right = (order - a) * math.log(mean) + special.betaln(order + 1, a - order)
        left = _log_integral(
            lambda y: order * math.log(mean - y) - (a + 1) * math.log(y), [1, mean]
        )
        return float(math.log(a) + np.logaddexp(left, right))

    def _log_size(self, x: Array) -> Array:
        return np.log1p(np.maximum(x + (self._mean - 1), 0))

    def _above(self, x: Array) -> Array:
        return np.exp(-self.index * self._log_size(x))

    def _at_most(self, x: Array) -> Array:
        return -np.expm1(-self.index * self._log_size(x))

    def _upper_mean(self, x: Array) -> Array:
        log = self._log_size(x)
        return -self._mean * np.exp((1 - self.index) * log) * np.expm1(-log)

    def _outer_square(self, x: Array) -> Array:
        def above(log: Array | float) -> Array:
            """``E[X^2; Y > exp(log)]``, from the mean and the variance of Y beyond that point."""
            mean = self._mean * np.exp(log)
            spread = mean**2 / (self.index * (self.index - 2))
            return np.exp(-self.index * log) * ((self._mean * np.expm1(log)) ** 2 + spread)

        return np.where(x >= 0, 0, above(0.0)) + np.where(x >= 0, 1, -1) * above(self._log_size(x))


@dataclass(frozen=True, eq=False)
class LogNormal(Law):
    """``exp(s Z) - E exp(s Z)``."""

    s: float

    @property
    def _mean(self) -> float:
        return math.exp(self.s**2 / 2)

    def _draw(self, rng: Generator, shape: Shape) -> Array:
        values = rng.lognormal(0, self.s, shape)
        values -= self._mean
        return values

    def _log_moment(self, order: float) -> float:
        s = self.s

        def log_density(z: float) -> float:
            u = s * z - s * s / 2
            return order * (max(u, 0) + math.log(-math.expm1(-abs(u)) + 1e-300)) - z * z / 2

        reach = 12 + math.sqrt(order)
        peak = max(order * s, s / 2 + 1)
        cuts = [-reach, s / 2, peak, peak + reach]
        return order * s * s / 2 + _log_integral(log_density, cuts) - math.log(2 * math.pi) / 2

    def _score(self, x: Array) -> Array:
        return np.log(np.maximum(x + self._mean, 1e-300)) / self.s

    def _above(self, x: Array) -> Array:
        return special.ndtr(-self._score(x))

    def _at_most(self, x: Array) -> Array:
        return special.ndtr(self._score(x))

    def _upper_mean(self, x: Array) -> Array:
        z = self._score(x)
        right = special.ndtr(self.s - z) - special.ndtr(-z)
        return self._mean * np.where(x > 0, right, special.ndtr(z) - special.ndtr(z - self.s))

    def _outer_square(self, x: Array) -> Array:
        side, z = np.where(x >= 0, 1, -1), self._score(x)
        mass, first, second = (special.ndtr(side * (k * self.s - z)) for k in (0, 1, 2))
        return self._mean**2 * (self._mean**2 * second - 2 * first + mass)
