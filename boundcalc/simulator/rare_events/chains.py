"""A Markov chain on a range of integers, and ``E exp(z S)`` for the sum S of its positions.

With the transition matrix P and ``D = diag(exp(z position))``, that expectation is ``(D P)^n 1``. A
small chain computes it by repeated squaring, and rescales at each product to avoid overflow. For a
large chain, one sparse solve gives a positive vector h with ``D P h <= r h``. That inequality is
verified entry by entry, and bounds the n-th power by ``r^n``. The same argument bounds the
probability that the chain leaves its range.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from boundcalc.base.typedefs import Array

MAX_COST = 3.5e9  # of one value of the generating function; a costlier chain is only bounded

_SPARSE_SHARE = 0.08  # of nonzero entries, beyond which a dense product is the faster
_WIDEST_SPREAD = 1e90  # between rows of a power; within it, underflow loses nothing that counts
_WIDEST_BAND = 100  # of the moves that are factorised; longer ones are iterated
_MAX_SWEEPS = 40


@dataclass(frozen=True, eq=False)
class Chain:
    """The walk makes ``skipped`` moves from ``start``, and then sums ``summed`` positions.

    ``exits`` has each state's probability of leaving the range downward and upward. A walk that
    leaves counts in no generating function.
    """

    moves: sparse.csr_array
    exits: Array
    positions: Array
    start: int
    skipped: int
    summed: int

    @property
    def float_error(self) -> float:
        """An allowance for floating-point error, relative to a generating function."""
        return 1e-12 + 1e-14 * (self.skipped + self.summed)

    @cached_property
    def cost(self) -> float:
        """Roughly the multiplications that one value of the generating function takes."""
        size, band = self.positions.size, self.moves.nnz / self.positions.size
        sparse_rounds = max(math.log2(_SPARSE_SHARE * size / band), 0)
        return max(_squarings(size, self.summed) - sparse_rounds, 2) * size**3 + 4e6

    @cached_property
    def first(self) -> Array:
        """The law of the first position that is summed."""
        law, backward = np.zeros(self.positions.size), self.moves.T.tocsr()
        law[self.start] = 1
        for _ in range(self.skipped):
            law = backward @ law
        return law

    def _weighted(self, exponents: Array) -> sparse.csr_array:
        return sparse.csr_array(sparse.diags_array(np.exp(exponents)) @ self.moves)

    def log_generating(self, z: complex) -> complex:
        """``log E exp(z sum)``, or infinity where floats cannot hold the matrix powers."""
        top = float(np.max(z.real * self.positions))
        matrix, log_scale = self._weighted(z * self.positions - top), top
        vector, log, remaining = np.ones(self.positions.size), 0.0, self.summed
        squarings = _squarings(self.positions.size, self.summed)
        for done in range(squarings + 1):
            rows = abs(matrix).sum(axis=1)
            if not z.imag and not rows.max() < _WIDEST_SPREAD * rows.min():
                return math.inf
            matrix, log_scale = matrix / rows.max(), log_scale + math.log(rows.max())
            for _ in range(remaining if done == squarings else remaining % 2):
                vector = matrix @ vector
                sizes = np.abs(vector)
                if not z.imag and not sizes.max() < _WIDEST_SPREAD * sizes.min():
                    return math.inf
                vector, log = vector / sizes.max(), log + log_scale + math.log(sizes.max())
            if done < squarings:
                matrix, log_scale, remaining = _squared(matrix), 2 * log_scale, remaining // 2
        return log + complex(np.log(self.first @ vector))

    @cached_property
    def _band(self) -> int:
        """A length that about one move in a walk exceeds, at most."""
        entries = self.moves.tocoo()
        likeliest = np.zeros(self.positions.size)
        np.maximum.at(likeliest, np.abs(entries.row - entries.col), entries.data)
        longer = np.cumsum(likeliest[::-1]) * self.summed > 0.3
        return min(int(longer.sum()), _WIDEST_BAND)

    @cached_property
    def _near_and_far(self) -> tuple[sparse.csc_array, sparse.csr_array]:
        near = sparse.csr_array(sparse.tril(sparse.triu(self.moves, -self._band), self._band))
        return near.tocsc(), self.moves - near

    def _resolvent(self, weights: Array, rate: float, source: Array) -> Array | None:
        """A positive ``h`` close to ``(rate - weights moves)^-1 source``. Its user verifies it."""
        near, far = self._near_and_far
        system, source = sparse.diags_array(rate / weights, format="csc") - near, source / weights
        try:  # without pivoting, even the smallest entries of h are accurate
            solve = splu(system, permc_spec="NATURAL", diag_pivot_thresh=0).solve
        except RuntimeError:
            return None
        h = solve(source)
        for _ in range(_MAX_SWEEPS):
            if not (h.min() > 0 and h.max() < 1e290):
                return None
            before, h = h, solve(source + far @ h)
            if np.all(h < 1.001 * before):
                break
        return h if h.min() > 0 and h.max() < 1e290 else None

    def log_upper_bound(self, exponents: Array, growth: float) -> float:
        """An upper bound on ``log E exp(sum of exponents)``, or infinity if none is found.

        If ``A h <= r h`` for a positive h, then ``A^n 1 <= r^n h / min h``. ``growth`` is the
        ``n log r`` that is tried.
        """
        if max(exponents.max(), growth / self.summed) > 300:
            return math.inf
        weights = np.exp(np.maximum(exponents, -300))
        h = self._resolvent(weights, math.exp(growth / self.summed), np.ones(weights.size))
        if h is None:
            return math.inf
        rate = np.max(weights * (self.moves @ h) / h)
        return self.summed * math.log(rate) + math.log(self.first @ h) - math.log(h.min())

    def _exit_bound(self, exits: Array, floor: float, growth: float) -> float:
        """If ``exits + P h <= r h`` with r >= 1, at most ``r^n h`` of walks leave in n moves."""
        moves = self.skipped + self.summed
        source = exits + floor * math.exp(-growth) / moves
        if (h := self._resolvent(np.ones(exits.size), math.exp(growth / moves), source)) is None:
            return 1.0
        rate = max(np.max((exits + self.moves @ h) / h), 1)
        return math.exp(min(moves * math.log(rate) + math.log(h[self.start]) + self.float_error, 0))

    def exit_probability(self, side: int, floor: float) -> float:
        """A bound on the probability of leaving by one side, no lower than about ``floor``."""
        if not (exits := self.exits[:, side]).any():
            return 0.0
        bound = self._exit_bound(exits, floor, 1.0)
        if bound > 1e3 * floor:  # the walk may head that way, yet be too short to get there
            bound = min(bound, self._exit_bound(exits, floor, min(-2 * math.log(floor), 200)))
        return bound


def _squarings(size: int, power: int) -> int:
    """How often to square a matrix before products with a vector finish its power more cheaply."""
    return max(math.ceil(math.log2(power / max(size / 3, 1))), 0)


def _squared(matrix: sparse.csr_array | Array) -> sparse.csr_array | Array:
    if isinstance(matrix, sparse.csr_array):
        size = matrix.shape[0]
        if size < 100 or matrix.nnz > _SPARSE_SHARE * size**2:
            matrix = matrix.toarray()
    return matrix @ matrix
