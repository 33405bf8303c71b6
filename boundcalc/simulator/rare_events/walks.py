"""A scalar run whose moves are rounded to a lattice, which makes it a finite Markov chain."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from boundcalc.base.typedefs import Array
from boundcalc.simulator.geometry import Cone, Ramp
from boundcalc.simulator.laws.law import Discrete
from boundcalc.simulator.rare_events.chains import Chain
from boundcalc.simulator.sgd.recursion import Recursion

SNAP = 1e-9  # a place that is this close to a whole number is that number

_MOST_ENTRIES = 1.5e6  # states times values of the law
_MOST_SKIPPED_WORK = 1e9
_EXIT_SHARE = 2e-3  # of the probability in question, that a walk may spend on leaving by one side
_MARGIN = 8  # states around the start and the optimum, to begin with
_FARTHEST = 10**6  # of a start, in places; further out a float cannot round a move finely enough


def neighbours(points: Array) -> tuple[Array, Array]:
    """The whole number below each point, and the chance of rounding to the one above."""
    below = np.floor(points + SNAP)
    return below, np.where(points - below > SNAP, points - below, 0.0)


def are_whole(points: ArrayLike) -> bool:
    return not neighbours(np.asarray(points, float))[1].any()


def _toward(lean: int, points: ArrayLike) -> Array:
    """The next whole number in that direction."""
    return lean * np.ceil(lean * np.asarray(points) - SNAP)


@dataclass(frozen=True, eq=False)
class Walk:
    """A run of one method and one phase, with directions in multiples of ``unit``.

    Places count steps of that size from the optimum, from ``low`` to ``high``. With a ``lean`` of
    1 or -1, everything is rounded that way. With 0, moves are rounded at random, without bias.
    """

    job: Recursion
    law: Discrete
    unit: float
    start: int
    low: int
    high: int
    lean: int = 0

    @classmethod
    def ranging(
        cls, job: Recursion, law: Discrete, unit: float, probability: float, lean: int = 0
    ) -> Walk | None:
        """With a range that the walk seldom leaves, if that is small enough to work with."""
        if not (place := job.origin.item() / (job.eta[job.method] * unit)) < _FARTHEST:
            return None
        start = int(_toward(lean, place)) if lean else round(place)
        walk = cls(job, law, unit, start, start, start, lean)
        (bottom, top), (low, high) = walk.walls, walk._first_range()
        while True:
            walk = replace(walk, low=int(max(low, bottom)), high=int(min(high, top)))
            entries = walk.states * max(law.values.size, 5)
            if entries > _MOST_ENTRIES:
                return None
            if walk.chain.skipped * (walk.chain.moves.nnz + 3000) > _MOST_SKIPPED_WORK:
                return None
            down, up = (each > _EXIT_SHARE * probability for each in walk.leaving(probability))
            if not (down or up):
                return walk
            growth = 1.4 if entries < 2e4 else 2
            if up:
                high = start + math.ceil(growth * (high - start))
            if down and low > 0:  # on its way to the optimum, which a run may never reach
                low = max(start - 4 * (start - low), -_MARGIN)
            elif down:
                low = math.floor(growth * min(low, -_MARGIN))

    def _first_range(self) -> tuple[int, int]:
        """What the pull at the start covers, and the longest move on either side of that."""
        moves = self.job.directions(self.gradients, self.law.atoms) / self.unit
        travel = min(self.job.steps * max(float(self.law.masses @ moves), 0), self.start)
        down, up = (min(max(each, _MARGIN), _FARTHEST) for each in (moves.max(), -moves.min()))
        return math.floor(self.start - travel - down), math.ceil(self.start + up)

    @property
    def spacing(self) -> float:
        return self.job.eta[self.job.method] * self.unit

    @property
    def states(self) -> int:
        return self.high - self.low + 1

    @property
    def walls(self) -> tuple[float, float]:
        """The places at which the projection stops the walk. With no lean they move inward."""
        reach = (self.job.radius or math.inf) / self.spacing
        bottom = 0 if isinstance(self.job.objective, Ramp) else _toward(self.lean or 1, -reach)
        return float(bottom), float(_toward(self.lean or -1, reach))

    @cached_property
    def gradients(self) -> Array:
        points = self.spacing * np.arange(self.low, self.high + 1.0)
        return self.job.objective.field(1)(points)

    def _landings(self, places: Array) -> tuple[Array, Array]:
        """Where each place leads before the projection, and with which chances."""
        job, lean, atoms = self.job, self.lean, self.law.atoms
        points = places[:, None] - job.directions(self.gradients[:, None], atoms) / self.unit
        if not lean:
            below, upward = neighbours(points)
            return np.c_[below, below + 1], np.c_[1 - upward, upward] * np.tile(self.law.masses, 2)
        if isinstance(job.objective, Cone):  # a run just across the kink may overtake the walk
            across = -job.directions(np.array(-lean * job.objective.slope), atoms) / self.unit
            overtaken = (lean * places[:, None] >= 0) & (lean * across > lean * points)
            points = np.where(overtaken, across, points)
        return _toward(lean, points), np.broadcast_to(self.law.masses, points.shape)

    @cached_property
    def chain(self) -> Chain:
        (phase,), places = self.job.phases, np.arange(self.low, self.high + 1)
        landings, chances = self._landings(places)
        landings = np.clip(landings, *self.walls)
        exits = [(chances * out).sum(axis=1) for out in (landings < self.low, landings > self.high)]
        kept = (landings >= self.low) & (landings <= self.high) & (chances > 0)
        entries = np.nonzero(kept)[0], landings[kept].astype(int) - self.low
        moves = sparse.csr_array((chances[kept], entries), shape=(places.size, places.size))
        skipped = phase.burn_in + 1 if self.job.average == "after" else 0
        summed = phase.length - phase.burn_in
        return Chain(moves, np.transpose(exits), places, self.start - self.low, skipped, summed)

    def leaving(self, probability: float) -> list[float]:
        """Bounds on leaving the range, downward and upward."""
        return [self.chain.leaving(side, 1e-6 * probability) for side in (0, 1)]
