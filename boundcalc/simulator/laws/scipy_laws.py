"""A frozen ``scipy.stats`` distribution as a centred noise law.

scipy's higher moments and far tails are not always right: ``pareto(2.5).moment(3)`` is -5. So we
work them out from its density. A tail's index is the density's slope on log-log axes, where that
slope has settled. Moments and tails are Gauss-Legendre sums over cells that widen geometrically,
and beyond the last cell a power tail is integrated in closed form. The sums must give a total
probability of 1 and scipy's own mean, or the distribution is refused.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator
from scipy import special, stats

from boundcalc.base.errors import InputError
from boundcalc.base.typedefs import Array
from boundcalc.simulator.laws.law import Discrete, Law, Shape

Frozen: TypeAlias = Any  # scipy exports no class for it

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_LEAST_LOG = -650.0  # of a density; below it floats lose digits
_MAX_SPLITS = 2000  # cells that are halved at once; more means that the density is noisy
_TOLERANCE = 1e-6  # of the total probability and the mean, and of what a moment may leave out
_EXACT_VALUES = 10_000  # beyond this many from the mean, neighbouring integers are merged


@dataclass(frozen=True, eq=False)
class _Tail:
    """One side of a law, by distance from the mean, up to ``far`` and as a power tail beyond it."""

    frozen: Frozen
    mean: float
    side: int
    width: float  # a typical distance, and the unit of the moments
    far: float = 0.0
    bounded: bool = False
    index: float = math.inf
    mass_beyond: float = 0.0
    _sums: dict[float, Array] = field(default_factory=dict)  # by order, for each cell

    def log_density(self, distance: Array) -> Array:
        points = self.mean + self.side * distance
        with np.errstate(all="ignore"):
            if hasattr(self.frozen, "pmf"):
                logs = self.frozen.logpmf(np.round(points))
            else:
                logs = self.frozen.logpdf(points)
        return np.where(logs < math.inf, logs, -math.inf)

    def measured(self) -> _Tail:
        """With its extent and its index."""
        end = abs(float(self.frozen.support()[self.side > 0]) - self.mean)
        if end < math.inf:  # stop just short, since the density may have a pole there
            far, cdf = end * (1 - 1e-10), self.frozen.sf if self.side > 0 else self.frozen.cdf
            mass = float(cdf(self.mean + self.side * far))
            return replace(self, far=far, bounded=True, mass_beyond=mass)
        probes = self.width * 10 ** np.arange(0, 14 if hasattr(self.frozen, "pmf") else 40, 1 / 8)
        logs = self.log_density(probes)
        count = max(int(np.cumprod(logs > _LEAST_LOG).sum()), 1)
        slopes = -np.diff(logs[:count:4]) / math.log(10**0.5) - 1
        changes = np.where(slopes[1:] > 0, np.abs(np.diff(slopes)), 1)
        changes = np.maximum(changes[1:], changes[:-1])
        if not changes.size or changes.min() > 1e-3:
            return replace(self, far=probes[count - 1])
        best = int(np.argmin(changes))  # further out, scipy's density may lose its digits
        index = round(float(slopes[best + 2]), min(int(-math.log10(changes[best] + 1e-99)), 9) - 1)
        far, log = probes[4 * best + 12], logs[4 * best + 12]
        return replace(self, far=far, index=index, mass_beyond=math.exp(log) * far / (index or 1))

    def _integral(self, order: float, low: Array, high: Array) -> Array:
        half = (high - low)[..., None] / 2
        points = low[..., None] + half * (1 + _NODES)
        logs = self.log_density(points) + special.xlogy(order, points / self.width)
        return (half * np.exp(np.minimum(logs, 690))) @ _WEIGHTS

    @cached_property
    def _edges(self) -> Array:
        """Cells are halved until that no longer changes their mass, as at a kink or a pole."""
        edges = self.width * 1.5 ** np.arange(-4.0, math.log(self.far / self.width, 1.5))
        edges = np.r_[0, edges, self.far]
        low, high = edges[:-1], edges[1:]
        while 0 < low.size < _MAX_SPLITS:
            middle = (low + high) / 2
            whole, *halves = self._integral(
                0, np.array([low, low, middle]), np.array([high, middle, high])
            )
            rough = np.abs(sum(halves) - whole) > 1e-8 * whole + 1e-300
            rough &= high - low > 1e-13 * np.maximum(high, self.width)
            edges = np.r_[edges, middle]
            low, high = np.r_[low[rough], middle[rough]], np.r_[middle[rough], high[rough]]
        return np.unique(edges)

    def remainder(self, order: float) -> float:
        """``E (distance/width)^order`` beyond ``far``."""
        log = math.log(self.mass_beyond or 1) + order * math.log(self.far / self.width)
        return self.mass_beyond and math.exp(min(log, 690)) / (1 - order / self.index)

    def part(self, order: float, distance: Array, *, beyond: bool = True) -> Array:
        """``E (distance/width)^order`` beyond a distance, or else within it."""
        edges, at = self._edges, np.clip(distance, 0, self.far)
        if order not in self._sums:
            self._sums[order] = self._integral(order, edges[:-1], edges[1:])
        sums = self._sums[order]
        cell = np.minimum(np.searchsorted(edges, at, side="right") - 1, sums.size - 1)
        if not beyond:
            return np.r_[0, np.cumsum(sums)][cell] + self._integral(order, edges[cell], at)
        later = np.r_[np.cumsum(sums[:0:-1])[::-1], 0][cell]
        rest = self.remainder(order) * np.maximum(distance / self.far, 1) ** (order - self.index)
        return later + self._integral(order, at, edges[cell + 1]) + rest

    def left_out(self, order: float) -> float:
        """The log of about what a moment misses, where no power tail takes over at ``far``."""
        if self.bounded or self.mass_beyond:
            return -math.inf
        log = float(self.log_density(np.array(self.far))) + math.log(self.far)
        return log + order * math.log(self.far / self.width)


def _require_accuracy(name: str, mass: float, mean: float) -> None:
    if not abs(mass - 1) + abs(mean) < 10 * _TOLERANCE:
        raise InputError(
            f"the density of {name} cannot be summed accurately (its total is {mass:.7g}); pass "
            "an array of its draws instead"
        )


@dataclass(frozen=True, eq=False)
class _FromScipy(Law):
    tails: tuple[_Tail, _Tail]  # the left and the right

    @property
    def tail_index(self) -> float:
        return min(tail.index for tail in self.tails)

    def _draw(self, rng: Generator, shape: Shape) -> Array:
        return self.tails[0].frozen.rvs(size=shape, random_state=rng) - self.tails[0].mean

    def _checked(self, order: float, total: float) -> float:
        """The log of a moment, from its value in units of the width."""
        if total > 1e290 or max(tail.left_out(order) for tail in self.tails) > math.log(
            _TOLERANCE * total
        ):
            raise InputError(
                f"the moment of order {order:g} of {self.name} is too large to compute; lower p"
            )
        return math.log(total) + order * math.log(self.tails[0].width)


@dataclass(frozen=True, eq=False)
class _Continuous(_FromScipy):
    @cached_property
    def _sides(self) -> tuple[_Tail, _Tail]:
        """The tails, once their sums are known to be accurate."""
        masses, means = ([float(t.part(k, np.array(0.0))) for t in self.tails] for k in (0, 1))
        _require_accuracy(self.name, sum(masses), means[1] / means[0] - 1)
        return self.tails

    @cached_property
    def symmetric(self) -> bool:
        left, right = self.tails
        distances = min(left.far, right.far, 30 * left.width) * np.linspace(0.01, 0.99, 40) ** 2
        densities = [np.exp(tail.log_density(distances)) for tail in self.tails]
        return bool(
            left.bounded == right.bounded and np.allclose(densities[0], densities[1], 1e-9, 0)
        )

    @property
    def support(self) -> Array:
        return self.scale * (np.array(self.tails[0].frozen.support()) - self.tails[0].mean)

    def _outward(self, order: int, x: Array) -> Array:
        """``E |X|^order`` beyond x, on the side of 0 where x lies."""
        x, found = np.asarray(x), np.empty(np.shape(x))
        for tail, where in zip(self._sides, (x < 0, ~(x < 0)), strict=True):
            if where.any():
                found[where] = tail.width**order * tail.part(order, np.abs(x[where]))
        return found

    def _log_moment(self, order: float) -> float:
        return self._checked(order, sum(float(t.part(order, np.array(0.0))) for t in self._sides))

    def _above(self, x: Array) -> Array:
        return np.abs((x < 0) - self._outward(0, x))

    def _at_most(self, x: Array) -> Array:
        return np.abs((x >= 0) - self._outward(0, x))

    def _upper_mean(self, x: Array) -> Array:
        return self._outward(1, x)

    def _outer_square(self, x: Array) -> Array:
        return self._outward(2, x)

    def _within(self, order: int, lam: float) -> float:
        parts = (tail.part(order, self._standard(lam), beyond=False) for tail in self._sides)
        return float(sum(parts)) * (self.scale * self.tails[0].width) ** order

    def inside(self, lam: float) -> float:
        outside = float(self.above(lam) + self.at_most(-lam))
        return 1 - outside if outside < 0.5 else self._within(0, lam)

    def clipped_square(self, lam: float) -> float:
        return self._within(2, lam) + lam**2 * float(self.above(lam) + self.at_most(-lam))


@dataclass(frozen=True, eq=False)
class _Integers(_FromScipy, Discrete):
    """The last value of a power tail stands for all beyond it, with their mass and their mean."""

    def _log_moment(self, order: float) -> float:
        width, powers = self.tails[0].width, [tail.index < math.inf for tail in self.tails]
        kept = slice(int(powers[0]), self.values.size - powers[1])
        logs = np.log(self.masses[kept]) + special.xlogy(order, np.abs(self.values[kept]) / width)
        rest = sum(tail.remainder(order) for tail in self.tails if tail.index < math.inf)
        return self._checked(order, math.exp(min(special.logsumexp(logs), 690)) + rest)


def _integer_law(name: str, scale: float, tails: tuple[_Tail, _Tail]) -> Law:
    mean, farthest = tails[0].mean, max(tail.far for tail in tails)
    wide = np.exp(np.arange(0, math.log(farthest / _EXACT_VALUES) + 1, 1 / _EXACT_VALUES))
    distances = np.r_[np.arange(_EXACT_VALUES), np.round(_EXACT_VALUES * wide)]
    ends = [round(mean + tail.side * tail.far) for tail in tails]
    points = np.unique(np.clip(round(mean) + np.r_[-distances, distances], ends[0], ends[1]))
    counts = np.gradient(np.r_[points[0] - 1, points, points[-1] + 1])[1:-1]
    values = points - mean
    masses = counts * np.exp(tails[1].log_density(values))
    for tail in (each for each in tails if each.index < math.inf):
        values = np.r_[values, tail.side * tail.far / (1 - 1 / tail.index)]
        masses = np.r_[masses, tail.mass_beyond]
    order = np.argsort(values)
    kept = order[masses[order] > 0]
    _require_accuracy(name, masses.sum(), masses @ values / (masses @ np.abs(values)))
    return _Integers(name, scale, values[kept], masses[kept] / masses.sum(), tails)


def scipy_law(spec: Frozen, scale: float) -> Law:
    """From a frozen distribution, or one that has no shape parameters."""
    if isinstance(spec, stats.rv_continuous | stats.rv_discrete):
        if spec.numargs:
            raise InputError(f"give {spec.name} its parameters, as in {spec.name}({spec.shapes})")
        spec = spec()
    family = spec.dist
    shown = [*map(str, spec.args), *(f"{key}={value}" for key, value in spec.kwds.items())]
    name = f"scipy's {family.name}({', '.join(shown)})"
    arguments = [0 if k == family.numargs else each for k, each in enumerate(spec.args)]
    frozen = family(*arguments, **{k: v for k, v in spec.kwds.items() if k != "loc"})
    with np.errstate(all="ignore"):
        quartiles = frozen.ppf([0.25, 0.5, 0.75]) if not np.ndim(frozen.support()[0]) else None
        if quartiles is None or not np.isfinite(quartiles).all():
            raise InputError(f"{name} has invalid parameters; give one valid number for each")
        mean = float(frozen.mean())
    if hasattr(frozen, "pmf") and frozen.pmf(mean) == 1:
        raise InputError(f"{name} takes only one value, so it is no noise")
    if hasattr(family, "xk"):  # given by its values, which need not be integers
        kept = family.pk > 0
        return Discrete(name, scale, family.xk[kept] - mean, family.pk[kept])
    centre = mean if math.isfinite(mean) else quartiles[1]
    width = max(np.ptp(quartiles), abs(centre - quartiles[1]), hasattr(frozen, "pmf"))
    left, right = (_Tail(frozen, centre, side, float(width)).measured() for side in (-1, 1))
    if not math.isfinite(mean) or min(left.index, right.index) <= 1:
        raise InputError(f"{name} has no mean, so it cannot be centred; use a lighter tail")
    if hasattr(frozen, "pmf"):
        return _integer_law(name, scale, (left, right))
    return _Continuous(name, scale, (left, right))
