"""The gain of each threshold on a log's noise, at best and at worst.

The best case is the entry ``clipping-worth`` on the sample of norms R. In the worst case all that
clipping removes points one way, so its mean has the length B = E max(R - lam, 0), and N B^2 is
added to the clipped mean square E min(R, lam)^2.

Where the level of the norms drifts, each step's terms are measured in units of its level, while
the threshold stays fixed. Drift alone then gives no gain above 1.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np
import sympy as sp

from boundcalc.base.typedefs import Array
from boundcalc.features.fit.statistics import bursts, drift
from theorems.ours.speedup import clipping_worth
from theorems.symbols import Sigma, Sigma_lam, a_high, a_low

_CHUNK = 2**18
_MAX_RATIO = 1e50  # norms are limited to this factor from the median, so that squares fit in floats
_SPIKE_FACTOR = 3  # times the usual norm
MAX_STEPS = 10**100  # a longer run is treated as this long


@dataclass(frozen=True)
class Speedup:
    """At best, a run without clipping needs between ``low`` and ``high`` times the steps."""

    low: float
    high: float


@dataclass(frozen=True)
class Effect:
    """``lam`` clips a ``share`` of the steps, and shrinks the mean step by ``step_factor``.

    ``worth`` is its gain if the large gradients point every way. If they all point one way, each
    step adds ``bias`` to the ratio of the run's squared bias to its variance.
    """

    lam: float
    share: float
    step_factor: float
    worth: Speedup
    bias: float

    def worst(self, steps: int) -> float:
        """The gain after so many steps, if the large gradients all point one way."""
        return self.worth.low / (1 + min(steps, MAX_STEPS) * self.bias)

    @property
    def safe_steps(self) -> float | None:
        """The number of steps after which ``worst`` is below 1. ``None`` if it never is."""
        if self.worth.low < 1:
            return 0.0
        return (self.worth.low - 1) / self.bias if self.bias else None


@cache
def _speedup_limits() -> Callable[[Array, Array, float, Array], list[Array]]:
    extras = clipping_worth().cases[0].extras
    return sp.lambdify((a_low, a_high, Sigma, Sigma_lam), [extras["low"], extras["high"]], "math")


@dataclass(frozen=True, eq=False)
class NoiseSample:
    """The positive norms that stand for a run's noise, and the log's step for each.

    ``level`` is ``None`` where the log is steady. ``nonzero`` is the share of all steps that these
    are, and the positions in ``omitted`` are left out. A log may fill much of the memory, so all
    work on it goes by chunks.
    """

    norms: Array
    steps: Array | range
    level: drift.Level | None
    nonzero: float = 1.0
    omitted: Array = field(default_factory=lambda: np.empty(0, int))

    @classmethod
    def of(
        cls, norms: Array, steps: Array | range, runs: Sequence[slice], may_drift: bool
    ) -> NoiseSample:
        """A step with a norm of 0 moves nothing, and would make a tiny threshold look good."""
        if len(runs) == 1 and norms[runs[0]].all():
            kept, parts = steps[runs[0]], [norms[runs[0]]]
        else:
            positions = [run.start + np.flatnonzero(norms[run]) for run in runs]
            kept, parts = (
                np.asarray(steps)[np.concatenate(positions)],
                [norms[at] for at in positions],
            )
        level = drift.moving_level(parts) if may_drift else None
        nonzero = len(kept) / sum(run.stop - run.start for run in runs)
        return cls(parts[0] if len(parts) == 1 else np.concatenate(parts), kept, level, nonzero)

    @cached_property
    def subsample(self) -> Array:
        """Evenly spread positions, which are all of them unless the log is very long."""
        return np.arange(0, self.norms.size, 1 + self.norms.size // _CHUNK)

    @cached_property
    def median(self) -> float:
        return float(np.median(self.norms[self.subsample])) if self.norms.size else 0.0

    def chunks(self) -> Iterator[Array]:
        for start in range(0, self.norms.size, _CHUNK):
            positions = np.arange(start, min(start + _CHUNK, self.norms.size))
            gone = self.omitted[(start <= self.omitted) & (self.omitted <= positions[-1])]
            yield np.delete(positions, gone - start)

    def _in_medians(self, values: Array) -> Array:
        return np.clip(values, self.median / _MAX_RATIO, self.median * _MAX_RATIO) / self.median

    def relative(self, positions: Array) -> Array:
        """These norms in units of the level around each."""
        sizes = self._in_medians(self.norms[positions])
        return sizes / self._in_medians(self.level.at(positions)) if self.level else sizes

    def levelled(self) -> NoiseSample:
        """The whole sample in units of its level."""
        sizes = np.empty(self.norms.size)
        for positions in self.chunks():
            sizes[positions] = self.relative(positions)
        return NoiseSample(sizes, self.steps, None, self.nonzero)

    def without(self, positions: Array) -> NoiseSample:
        return replace(self, omitted=positions)

    @cached_property
    def spikes(self) -> Array:
        """The positions of the norms that stand far above their level."""
        fence = _SPIKE_FACTOR * np.median(self.relative(self.subsample))
        return np.concatenate([each[self.relative(each) > fence] for each in self.chunks()])

    @cached_property
    def bursts(self) -> list[Array]:
        return bursts.find(self.spikes, self.relative(self.spikes), self.norms.size)

    def _sums(self, thresholds: Array) -> Array:
        """Sums over the norms in each bin between thresholds, divided by the count of all.

        With w for 1 over the level, the rows sum: 1, ties with the bin's upper end, 1/R, w, w R,
        w^2 and (w R)^2.
        """
        sums, ends = np.zeros((7, thresholds.size + 1)), np.r_[thresholds, np.inf]
        for positions in self.chunks():
            norms = self.norms[positions]
            sizes, bins = self._in_medians(norms), np.searchsorted(thresholds, norms)
            weighted, weights, squared_weights = sizes, None, None
            if self.level:
                weights = 1 / self._in_medians(self.level.at(positions))
                weighted, squared_weights = sizes * weights, weights**2
            ties = norms == ends[bins]
            terms = (None, ties, 1 / sizes, weights, weighted, squared_weights, weighted**2)
            sums += [np.bincount(bins, each, ends.size) for each in terms]
        return sums / sums[0].sum()

    def effects(self, thresholds: Sequence[float]) -> list[Effect]:
        """In the order given. One pass over the norms serves all thresholds."""
        if not self.norms.size:
            return [Effect(lam, 0.0, 1.0, Speedup(1.0, 1.0), 0.0) for lam in thresholds]
        ordered, positions = np.unique(thresholds, return_inverse=True)
        sums, sizes = self._sums(ordered), self._in_medians(ordered)
        above = np.cumsum(sums[:, :0:-1], axis=1)[:, ::-1]
        share, _, inverses, weights, weighted, squared_weights, _ = above
        within, squares = np.cumsum(sums[0]), np.cumsum(sums[-1])
        inside = within[:-1] / within[-1]
        factor = inside + sizes * inverses
        clipped_square = squares[:-1] + sizes**2 * squared_weights
        low, high = _speedup_limits()(
            inside - sums[1, :-1] / 2, factor, squares[-1], clipped_square
        )
        bias = self.nonzero * (weighted - sizes * weights) ** 2 / clipped_square
        rows = np.column_stack([ordered, self.nonzero * share, factor, low, high, bias])
        return [
            Effect(row[0], row[1], row[2], Speedup(row[3], row[4]), row[5])
            for row in rows[positions].tolist()
        ]
