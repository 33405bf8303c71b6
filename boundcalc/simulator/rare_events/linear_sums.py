"""Tails of weighted sums of independent draws, far below 1/trials.

A draw is big if it exceeds a cut, and the event is split by the number of big draws. With none, the
draws are bounded, and we use importance sampling with an exponential tilt. With one, we sample the
others, and take the big one's tail from the law. Two or more are so rare that a bound will do.

Each part is a known factor times the mean of a variable in [0, 1]. Comparing that variable with a
uniform draw gives a binomial count, and so an exact interval with no normal approximation. Small
draws are rounded onto a grid without bias, which makes a sum of any length one multinomial draw.
Hoeffding's lemma bounds the total rounding error, and that bound widens the interval.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import special
from scipy.optimize import brentq

from boundcalc.base import progress
from boundcalc.base.typedefs import Array
from boundcalc.simulator.laws.law import Discrete
from boundcalc.simulator.rare_events.tails import SMALLEST, Probability
from boundcalc.simulator.sgd.linear import LinearSum
from boundcalc.simulator.statistics import proportion

NAME = "exponential tilting with conditional Monte Carlo for one big jump"
MAX_DRAWS = 1e12

_SPACING = 0.008  # of the grid, relative to a value's size or the law's
_MAX_ATOMS = 3000  # a law with fewer values needs no grid
_BIG_SHARE = 1e-3  # the expected number of big draws is at most this
_ROUNDING_SHARE = 1e-4  # of the probability, spent on the bound for the rounding
_BATCH_VALUES = 2**21


class _SmallDraw(NamedTuple):
    """The law of a draw that is not big. Masses add up to less than 1."""

    atoms: Array
    masses: Array
    cell_widths: Array
    cell_masses: Array


def _grid(total: LinearSum, cut: float) -> _SmallDraw:
    law, low, high = total.law, max(total.low, -cut), min(total.high, cut)
    if isinstance(law, Discrete) and law.values.size <= _MAX_ATOMS:
        values = np.clip(law.atoms, total.low, total.high)
        small = np.abs(values) <= cut
        return _SmallDraw(values[small], law.masses[small], np.zeros(1), np.ones(1))
    unit = min(law.moment(1), high - low)
    ends = np.arcsinh(np.array([low, high]) / unit)
    cells = min(math.ceil((ends[1] - ends[0]) / _SPACING), 2 * _MAX_ATOMS)
    nodes = unit * np.sinh(np.linspace(ends[0], ends[1], cells + 1))
    nodes[[0, -1]] = low, high
    # Far cells are wide. Where that would blur the sum's bulk, cut them to its scale as well.
    step = 2 * _SPACING * unit * math.sqrt(total.power_sum(2)) / total.weights.max()
    if high - low < _MAX_ATOMS * 2 * step:
        cuts = np.ceil(np.diff(nodes) / step).astype(int)
        nodes = np.interp(np.arange(cuts.sum() + 1), np.r_[0, np.cumsum(cuts)], nodes)
    mass, widths = law.between(nodes), np.diff(nodes)
    upward = np.clip((-np.diff(law.upper_mean(nodes)) - nodes[:-1] * mass) / widths, 0, mass)
    masses = np.r_[mass - upward, 0] + np.r_[0, upward]
    masses[0] += law.at_most(low) - (law.below(low) if total.low < -cut else 0)
    masses[-1] += law.above(high) if total.high <= cut else 0
    return _SmallDraw(nodes[masses > 0], masses[masses > 0], widths[mass > 0], mass[mass > 0])


def _tilted(grid: _SmallDraw, tilt: float, lost: float) -> tuple[float, Array]:
    """The log of E[exp(tilt X); not big], and the tilted masses. ``lost`` is P(big)."""
    exponents = tilt * grid.atoms
    masses = special.softmax(exponents + np.log(grid.masses))
    if exponents.max() < 600 and (excess := grid.masses @ np.expm1(exponents) - lost) > -0.5:
        return math.log1p(excess), masses  # stays accurate when multiplied by N
    return float(special.logsumexp(exponents, b=grid.masses)), masses


@dataclass(frozen=True, eq=False)
class _CutSum:
    """A linear sum with its draws split at ``cut`` into small and big."""

    total: LinearSum
    cut: float
    grid: _SmallDraw
    big: float

    def best_tilt(self, side: int, level: float) -> tuple[float, float]:
        """The tilt that centres ``side * sum`` on a level, and Chernoff's bound there, roughly."""
        rough, atoms = self.total.binned(48), self.grid.atoms
        groups = list(zip(rough.weights, rough.counts, strict=True))

        def shortfall(log_tilt: float) -> float:
            means = (
                n * w * _tilted(self.grid, side * math.exp(log_tilt) * w, 0)[1] @ atoms
                for w, n in groups
            )
            return side * sum(means) - level

        top = math.log(3000 / (rough.weights.max() * np.abs(atoms).max()))
        if shortfall(top - 60) >= 0:
            return 0.0, 1.0
        tilt = math.exp(top if shortfall(top) <= 0 else brentq(shortfall, top - 60, top, xtol=1e-3))
        log = sum(n * _tilted(self.grid, side * tilt * w, self.big)[0] for w, n in groups)
        return tilt, math.exp(min(log - tilt * level, 0))

    def rounding(self, failure: float) -> float:
        """A bound on the sum of the rounding errors, from Hoeffding's lemma in each cell."""
        widths, rough = self.grid.cell_widths, self.total.binned(6, upward=True)
        if not widths.any():
            return 0.0
        best = math.inf
        for tilt in np.geomspace(1e-7, 70, 70) / (widths.max() * rough.weights.max()):
            excess = (
                np.expm1(np.outer(tilt * rough.weights, widths) ** 2 / 8) @ self.grid.cell_masses
            )
            best = min(best, (rough.counts @ np.log1p(excess) - math.log(failure)) / tilt)
        return best

    def sample(
        self, rng: Generator, tilt: float, trials: int, without: Array | None = None
    ) -> tuple[Array, float]:
        """Sums of tilted small draws, and the log of the tilt's normaliser.

        ``without`` names, for each trial, a group that has one draw fewer.
        """
        sums, log, atoms = np.zeros(trials), 0.0, self.grid.atoms
        for group, (weight, count) in enumerate(
            zip(self.total.weights, self.total.counts, strict=True)
        ):
            own, masses = _tilted(self.grid, tilt * weight, self.big)
            log += count * own
            fewer = np.zeros(trials, bool) if without is None else without == group
            if count * 3 < atoms.size:
                edges = np.cumsum(masses)[:-1]
                for draw in range(int(count)):
                    values = weight * atoms[np.searchsorted(edges, rng.random(trials))]
                    sums += np.where(fewer, 0, values) if draw == 0 else values
            else:
                order = np.argsort(masses)  # rare values first: numpy gives the last what is left
                for batch in np.array_split(
                    np.arange(trials), 1 + trials * atoms.size // _BATCH_VALUES
                ):
                    counts = rng.multinomial(int(count) - fewer[batch], masses[order])
                    sums[batch] += weight * (counts @ atoms[order])
            if self.total.weights.size > 100:
                progress.report("rare-event trials", (group + 1) / self.total.weights.size)
        return sums, log

    def big_beyond(self, side: int, level: Array) -> Array:
        """``P(side * clamp(X) > level, X big)``."""
        law, cut = self.total.law, self.cut
        near, far = (self.total.high, -self.total.low)[::side]
        outward, inward = (law.above, lambda x: law.below(-x))[::side]
        mass = np.where(level < near, outward(np.maximum(level, cut)), 0) * (near > cut)
        if far > cut:
            mass = mass + np.maximum(inward(cut) - np.where(level < -far, 0, inward(-level)), 0)
        return mass


def _split(total: LinearSum, radius: float) -> _CutSum:
    law = total.law

    def big(cut: float) -> float:
        return float(law.above(cut) * (total.high > cut) + law.below(-cut) * (total.low < -cut))

    cut = max((radius - abs(total.offset)) / (2 * total.weights.max()), law.moment(1))
    while total.draws * big(cut) > _BIG_SHARE:
        cut *= 1.2
    while big(cut / 2) < 1e-305 and cut / 2 < max(total.high, -total.low):
        cut /= 2  # a light tail: keep the grid where the mass is
    return _CutSum(total, cut, _grid(total, cut), big(cut))


def _part(rng: Generator, factor: float, shares: list[Array], confidence: float) -> Array:
    """``factor`` times a mean, with its interval, from the middle, least and greatest shares."""
    coin = rng.random(shares[0].size)
    low = proportion(int(np.sum(coin < shares[1])), coin.size, confidence)[0]
    high = proportion(int(np.sum(coin < shares[2])), coin.size, confidence)[1]
    return factor * np.array([min(max(shares[0].mean(), low), high), low, high])


def tail(
    total: LinearSum, radius: float, trials: int, rng: Generator, confidence: float
) -> Probability:
    """``P(|sum| > radius)``, with an interval at that confidence."""
    with np.errstate(over="ignore", under="ignore", divide="ignore"):
        split, confidence = _split(total, radius), 1 - (1 - confidence) / 3  # for three samples
        levels = {side: radius - side * total.offset for side in (1, -1)}
        small = [split.best_tilt(side, levels[side])[1] for side in levels]
        one_big = total.draws * split.big * math.exp((total.draws - 1) * math.log1p(-split.big))
        failure = max(_ROUNDING_SHARE * max(one_big, *small), SMALLEST)
        margin = split.rounding(failure) + total.error_margin
        shifts = (0.0, margin, -margin)
        rounding_failure = 4 * failure * split.grid.cell_widths.any()
        result = np.array(
            [0.0, -rounding_failure, rounding_failure + (total.draws * split.big) ** 2 / 2]
        )
        for side in levels:
            if total.power_sum(1) * np.max(side * split.grid.atoms) <= levels[side] - margin:
                continue
            tilt = split.best_tilt(side, levels[side] - margin)[0]
            sums, log = split.sample(rng, side * tilt, trials)
            beyond = side * sums - levels[side]
            weight = np.exp(-tilt * np.maximum(beyond + margin, 0))
            factor = math.exp(min(log - tilt * (levels[side] - margin), 700))
            result += _part(
                rng, factor, [weight * (beyond > shift) for shift in shifts], confidence
            )
        if one_big:
            group = rng.choice(total.weights.size, trials, p=total.counts / total.draws)
            sums, _ = split.sample(rng, 0.0, trials, group)
            shares = [
                sum(
                    split.big_beyond(
                        side, (levels[side] + shift - side * sums) / total.weights[group]
                    )
                    for side in levels
                )
                / split.big
                for shift in shifts
            ]
            result += _part(rng, one_big, [np.minimum(share, 1) for share in shares], confidence)
    return Probability(*np.clip(result, [0, 0, SMALLEST], 1).tolist())
