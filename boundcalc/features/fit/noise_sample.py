"""The speed-up of each threshold on a log's noise: the entry ``clipping-worth`` on a sample.

Where the level of the norms drifts, each step's terms in both mean squares are divided by its
level squared, while the threshold stays fixed. Drift alone then gives no speed-up above 1.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
import sympy as sp

from boundcalc.base.typedefs import Array
from boundcalc.features.fit.statistics import drift
from theorems.ours.speedup import clipping_worth
from theorems.symbols import Sigma, Sigma_lam, a_high, a_low

_CHUNK = 2**18
_MAX_RATIO = 1e50  # norms are limited to this factor from the median, so that squares fit in floats


@dataclass(frozen=True)
class Speedup:
    """A run without clipping needs between ``low`` and ``high`` times the steps."""

    low: float
    high: float


@dataclass(frozen=True)
class Effect:
    """``lam`` clips a ``share`` of the steps, and shrinks the mean step by ``step_factor``."""

    lam: float
    share: float
    step_factor: float
    worth: Speedup


@cache
def _speedup_limits() -> Callable[[Array, Array, float, Array], list[Array]]:
    extras = clipping_worth().cases[0].extras
    return sp.lambdify((a_low, a_high, Sigma, Sigma_lam), [extras["low"], extras["high"]], "math")


@dataclass(frozen=True, eq=False)
class NoiseSample:
    """The positive norms that stand for a run's noise, and the log's step for each.

    ``level`` is ``None`` where the log is steady. The positions in ``omitted`` are left out.
    A log may fill much of the memory, so all work on it goes by chunks.
    """

    norms: Array
    steps: Array | range
    level: drift.Level | None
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
        return cls(parts[0] if len(parts) == 1 else np.concatenate(parts), kept, level)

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
        return NoiseSample(sizes, self.steps, None)

    def _sums(self, thresholds: Array) -> Array:
        """Sums over the norms in each bin between thresholds, divided by the count of all.

        The rows are: 1, ties with the bin's upper end, 1/R, the weight, and the weighted R^2.
        """
        sums, ends = np.zeros((5, thresholds.size + 1)), np.r_[thresholds, np.inf]
        for positions in self.chunks():
            norms = self.norms[positions]
            sizes, bins = self._in_medians(norms), np.searchsorted(thresholds, norms)
            weights = self._in_medians(self.level.at(positions)) ** -2 if self.level else None
            squares = sizes**2 if weights is None else sizes**2 * weights
            terms = (None, norms == ends[bins], 1 / sizes, weights, squares)
            sums += [np.bincount(bins, each, ends.size) for each in terms]
        return sums / sums[0].sum()

    def effects(self, thresholds: Sequence[float]) -> list[Effect]:
        """In the order given. One pass over the norms serves all thresholds."""
        if not self.norms.size:
            return [Effect(lam, 0.0, 1.0, Speedup(1.0, 1.0)) for lam in thresholds]
        ordered, positions = np.unique(thresholds, return_inverse=True)
        sums, sizes = self._sums(ordered), self._in_medians(ordered)
        share, _, inverses, weights, _ = np.cumsum(sums[:, :0:-1], axis=1)[:, ::-1]  # above each
        within, squares = np.cumsum(sums[0]), np.cumsum(sums[4])
        inside = within[:-1] / within[-1]
        factor = inside + sizes * inverses
        clipped_square = squares[:-1] + sizes**2 * weights
        low, high = _speedup_limits()(
            inside - sums[1, :-1] / 2, factor, squares[-1], clipped_square
        )
        rows = np.column_stack([ordered, share, factor, low, high])[positions].tolist()
        return [Effect(row[0], row[1], row[2], Speedup(*row[3:])) for row in rows]
