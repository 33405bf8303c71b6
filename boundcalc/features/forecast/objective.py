"""The objective F: a table's mean loss plus a ridge penalty, and its clipped gradients."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from boundcalc.base.typedefs import Array
from boundcalc.features.forecast.design import Rows
from boundcalc.features.forecast.losses import Loss

_BLOCK_VALUES = 2**16  # of the table, in one array operation that stays in cache
_SAMPLED_ROWS, _LEAST_BATCHES, _MOST_BATCHES = 2**20, 2**12, 2**17


def row_blocks(count: int, width: int) -> Iterator[slice]:
    size = max(_BLOCK_VALUES // width, 1)
    return (slice(first, first + size) for first in range(0, count, size))


def mean_outer(vectors: Array, factors: Array) -> Array:
    """The mean over the rows v of factor times v v^T. No factor is negative."""
    total, roots = np.zeros((vectors.shape[1],) * 2), np.sqrt(factors)[:, None]
    for block in row_blocks(len(vectors), min(vectors.shape[1], 64)):
        scaled = vectors[block] * roots[block]
        total += scaled.T @ scaled
    return total / len(vectors)


@dataclass(frozen=True, eq=False)
class Objective:
    """The penalty ``ridge |x|^2 / 2`` spares the intercept, and its gradient is not clipped."""

    rows: Rows
    loss: Loss
    ridge: float = 0.0

    @cached_property
    def penalty(self) -> Array:
        """The diagonal of the penalty's Hessian."""
        return np.r_[0.0, np.full(self.rows.features.shape[1] - 1, self.ridge)]

    @cached_property
    def lengths(self) -> Array:
        return np.sqrt(np.einsum("ij,ij->i", self.rows.features, self.rows.features))

    def losses(self, scores: Array) -> Array:
        return self.rows.weights * self.loss.value(scores, self.rows.targets)

    def slopes(self, scores: Array) -> Array:
        return self.rows.weights * self.loss.slope(scores, self.rows.targets)

    def curvatures(self, scores: Array) -> Array:
        return self.rows.weights * self.loss.curvature(scores, self.rows.targets)

    def hessian(self, scores: Array) -> Array:
        return mean_outer(self.rows.features, self.curvatures(scores)) + np.diag(self.penalty)


class RowGradients:
    """The gradients of single rows at x, clipped at lam. ``mean`` includes the penalty's.

    A row's gradient is its slope times its features, so clipping only cuts the slope off.
    """

    def __init__(self, objective: Objective, x: Array, lam: float):
        self._objective, self._features = objective, objective.rows.features
        self.x, self.lam, self.scores = x, lam, self._features @ x
        slopes, caps = objective.slopes(self.scores), lam / objective.lengths
        self.norms, self._slopes = abs(slopes) * objective.lengths, np.clip(slopes, -caps, caps)
        self.mean = self._slopes @ self._features / len(slopes) + objective.penalty * x

    def derivative(self) -> Array:
        """Of ``mean``. A row on the threshold counts as clipped, so a flat direction shows."""
        curvatures = self._objective.curvatures(self.scores) * (self.norms < self.lam * (1 - 1e-9))
        return mean_outer(self._features, curvatures) + np.diag(self._objective.penalty)

    def second_moment(self) -> Array:
        return mean_outer(self._features, self._slopes**2)


class Batches:
    """A large fixed sample of batches, in which every row occurs equally often.

    Several copies of the table are shuffled together and cut up, so that the mean of the unclipped
    batch gradients is exactly F's. ``averaging`` maps values by row to their means by batch.
    """

    def __init__(self, objective: Objective, size: int):
        count = len(objective.rows.targets)
        wanted = min(max(_SAMPLED_ROWS // size, _LEAST_BATCHES), _MOST_BATCHES)
        copies = math.ceil(wanted * size / count)
        members = np.random.default_rng(0).permutation(copies * count) % count
        starts = np.r_[np.arange(0, members.size, size), members.size]
        self.objective, self.count = objective, starts.size - 1
        shares = np.full(members.size, self.count / members.size)  # the last batch may be short
        self.averaging = sparse.csr_array((shares, members, starts), (self.count, count))


class BatchGradients:
    """As ``RowGradients``, for the mean gradients of batches."""

    def __init__(self, batches: Batches, x: Array, lam: float):
        self._objective, self._averaging = batches.objective, batches.averaging
        self._features = self._objective.rows.features
        self.x, self.lam, self.scores = x, lam, self._features @ x
        by_row = self._objective.slopes(self.scores)[:, None] * self._features
        self._gradients = self._averaging @ by_row
        self.norms = np.sqrt(np.einsum("ij,ij->i", self._gradients, self._gradients))
        self._factors = np.fmin(1, lam / self.norms)
        self.mean = self._factors @ self._gradients / batches.count + self._objective.penalty * x

    def derivative(self) -> Array:
        """A clipped batch gives (lam/|g|) (I - u u^T) times its Hessian, where u = g/|g|."""
        features, curvatures = self._features, self._objective.curvatures(self.scores)
        count, width = self._gradients.shape
        total = mean_outer(features, curvatures * (self._factors @ self._averaging)) * len(features)
        clipped = np.flatnonzero(self._factors < 1)
        for block in row_blocks(clipped.size, width * self._averaging.indptr[1] // 8 + 1):
            chosen = clipped[block]
            part, units = (
                self._averaging[chosen],
                self._gradients[chosen] / self.norms[chosen, None],
            )
            repeated = np.repeat(units, np.diff(part.indptr), axis=0)
            along = np.einsum("ij,ij->i", features[part.indices], repeated)
            part.data *= curvatures[part.indices] * along
            total -= (units * self._factors[chosen, None]).T @ (part @ features)
        return total / count + np.diag(self._objective.penalty)

    def second_moment(self) -> Array:
        return mean_outer(self._gradients, self._factors**2)
