"""What thresholds are worth on a log's noise: the entry ``clipping-worth`` on a sample.

docs/worth.md explains how a level that moves is kept from counting as noise.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
import sympy as sp

from boundcalc.base.typedefs import Array
from boundcalc.features.fit.statistics import drift
from theorems.paper.asymptotics import clipping_worth
from theorems.symbols import Sigma, Sigma_lam, a_high, a_low

_CHUNK = 2**18
_REACH = 1e50  # sizes are cut this far from the median, so that their squares fit in floats


@dataclass(frozen=True)
class Worth:
    """A run without clipping needs between ``low`` and ``high`` times the steps."""

    low: float
    high: float


@dataclass(frozen=True)
class Effect:
    """``lam`` clips a ``share`` of the steps, and shrinks the mean step by ``step_factor``."""

    lam: float
    share: float
    step_factor: float
    worth: Worth


@cache
def _limits() -> Callable[[Array, Array, float, Array], list[Array]]:
    extras = clipping_worth().cases[0].extras
    return sp.lambdify((a_low, a_high, Sigma, Sigma_lam), [extras["low"], extras["high"]], "math")


@dataclass(frozen=True, eq=False)
class NoiseSample:
    """The positive norms that stand for a run's noise, and the log's step for each.

    ``level`` is ``None`` where the log is steady. The places in ``omitted`` count in no worth.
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
            places = [run.start + np.flatnonzero(norms[run]) for run in runs]
            kept, parts = np.asarray(steps)[np.concatenate(places)], [norms[at] for at in places]
        level = drift.moving_level(parts) if may_drift else None
        return cls(parts[0] if len(parts) == 1 else np.concatenate(parts), kept, level)

    @cached_property
    def outline(self) -> Array:
        """Evenly spread places, which are all of them unless the log is very long."""
        return np.arange(0, self.norms.size, 1 + self.norms.size // _CHUNK)

    @cached_property
    def median(self) -> float:
        return float(np.median(self.norms[self.outline])) if self.norms.size else 0.0

    def chunks(self) -> Iterator[Array]:
        for start in range(0, self.norms.size, _CHUNK):
            places = np.arange(start, min(start + _CHUNK, self.norms.size))
            gone = self.omitted[(start <= self.omitted) & (self.omitted <= places[-1])]
            yield np.delete(places, gone - start)

    def _sized(self, values: Array) -> Array:
        return np.clip(values, self.median / _REACH, self.median * _REACH) / self.median

    def relative(self, places: Array) -> Array:
        """These norms in units of the level around each."""
        sizes = self._sized(self.norms[places])
        return sizes / self._sized(self.level.at(places)) if self.level else sizes

    def levelled(self) -> NoiseSample:
        """All of the norms in those units."""
        sizes = np.empty(self.norms.size)
        for places in self.chunks():
            sizes[places] = self.relative(places)
        return NoiseSample(sizes, self.steps, None)

    def _sums(self, thresholds: Array) -> Array:
        """Five means over the norms in each interval that ends at a threshold, and beyond them."""
        sums, ends = np.zeros((5, thresholds.size + 1)), np.r_[thresholds, np.inf]
        for places in self.chunks():
            norms = self.norms[places]
            sizes, cells = self._sized(norms), np.searchsorted(thresholds, norms)
            weights = self._sized(self.level.at(places)) ** -2 if self.level else None
            squares = sizes**2 if weights is None else sizes**2 * weights
            terms = (None, norms == ends[cells], 1 / sizes, weights, squares)
            sums += [np.bincount(cells, each, ends.size) for each in terms]
        return sums / sums[0].sum()

    def effects(self, thresholds: Sequence[float]) -> list[Effect]:
        """In the order given. One pass over the norms serves all thresholds."""
        if not self.norms.size:
            return [Effect(lam, 0.0, 1.0, Worth(1.0, 1.0)) for lam in thresholds]
        ordered, places = np.unique(thresholds, return_inverse=True)
        sums, sizes = self._sums(ordered), self._sized(ordered)
        share, _, inverses, weights, _ = np.cumsum(sums[:, :0:-1], axis=1)[:, ::-1]  # above each
        within, squares = np.cumsum(sums[0]), np.cumsum(sums[4])
        inside = within[:-1] / within[-1]
        factor = inside + sizes * inverses
        clipped_square = squares[:-1] + sizes**2 * weights
        low, high = _limits()(inside - sums[1, :-1] / 2, factor, squares[-1], clipped_square)
        rows = np.column_stack([ordered, share, factor, low, high])[places].tolist()
        return [Effect(row[0], row[1], row[2], Worth(*row[3:])) for row in rows]
