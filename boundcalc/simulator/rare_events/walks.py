"""A scalar SGD run with its moves rounded to a lattice, which makes it a finite Markov chain.

Two such walks can enclose the real run on every path. The upper one rounds the start, the walls,
the noise and every move upward, and the lower one downward. This works because an SGD step keeps
the order of two points. At a cone's kink it does not, so there each walk takes the farther of the
two possible moves. A walk covers only a range of positions, which grows until it is seldom left.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from boundcalc.base.typedefs import Array
from boundcalc.simulator.geometry import Cone, Quadratic, Ramp
from boundcalc.simulator.laws.law import Discrete
from boundcalc.simulator.rare_events.chains import Chain
from boundcalc.simulator.rare_events.cut_laws import CutLaw
from boundcalc.simulator.sgd.recursion import Recursion
from theorems.methods import Method

WHOLE_TOLERANCE = 1e-9  # a position that is this close to a whole number is that number

_MAX_ENTRIES = 1.5e6  # states times values of the law
_MAX_SKIPPED_WORK = 1e9
_EXIT_SHARE = 2e-3  # of the probability in question, that a walk may spend on leaving by one side
_MARGIN = 8  # states around the start and the optimum, to begin with
_FARTHEST = 10**6  # of a start, in positions; beyond it floats round a move too coarsely
_COARSEST = 2  # units in the true gradient; rounding costs half a unit a step, on average
_CELLS = 40, 400  # the fewest and the most values of a rounded law
_CELLS_IN_A_UNIT = 24  # with so many, rounding the law costs about a quarter of a unit


def neighbours(points: Array) -> tuple[Array, Array]:
    """The whole number below each point, and the chance of rounding to the one above."""
    below = np.floor(points + WHOLE_TOLERANCE)
    return below, np.where(points - below > WHOLE_TOLERANCE, points - below, 0.0)


def are_whole(points: ArrayLike) -> bool:
    return not neighbours(np.asarray(points, float))[1].any()


def _toward(round_toward: int, points: ArrayLike) -> Array:
    """The next whole number in that direction."""
    return round_toward * np.ceil(round_toward * np.asarray(points) - WHOLE_TOLERANCE)


@dataclass(frozen=True, eq=False)
class Walk:
    """A run of one method and one phase, with directions in multiples of ``unit``.

    A position is a number of such steps from the optimum, from ``low`` to ``high``.
    ``round_toward`` is 1 to round up, -1 to round down, and 0 to round at random, without bias.
    """

    job: Recursion
    law: Discrete
    unit: float
    start: int
    low: int
    high: int
    round_toward: int = 0

    @classmethod
    def with_enough_range(
        cls, job: Recursion, law: Discrete, unit: float, probability: float, round_toward: int = 0
    ) -> Walk | None:
        """With a range that the walk seldom leaves, if that is small enough to work with."""
        if not (position := job.origin.item() / (job.eta[job.method] * unit)) < _FARTHEST:
            return None
        start = int(_toward(round_toward, position)) if round_toward else round(position)
        walk = cls(job, law, unit, start, start, start, round_toward)
        (bottom, top), (low, high) = walk.walls, walk._first_range()
        while True:
            walk = replace(walk, low=int(max(low, bottom)), high=int(min(high, top)))
            entries = walk.states * max(law.values.size, 5)
            if entries > _MAX_ENTRIES:
                return None
            if walk.chain.skipped * (walk.chain.moves.nnz + 3000) > _MAX_SKIPPED_WORK:
                return None
            down, up = (
                each > _EXIT_SHARE * probability for each in walk.exit_probability(probability)
            )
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
        """The distance that the mean drift covers, plus the longest move on either side."""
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
        """Where the projection stops the walk. Under random rounding they are moved inward."""
        reach = (self.job.radius or math.inf) / self.spacing
        bottom = (
            0 if isinstance(self.job.objective, Ramp) else _toward(self.round_toward or 1, -reach)
        )
        return float(bottom), float(_toward(self.round_toward or -1, reach))

    @cached_property
    def gradients(self) -> Array:
        points = self.spacing * np.arange(self.low, self.high + 1.0)
        return self.job.objective.gradient_function(1)(points)

    def _next_positions(self, positions: Array) -> tuple[Array, Array]:
        """Where each position leads before the projection, and with which probabilities."""
        job, round_toward, atoms = self.job, self.round_toward, self.law.atoms
        points = positions[:, None] - job.directions(self.gradients[:, None], atoms) / self.unit
        if not round_toward:
            below, upward = neighbours(points)
            return np.c_[below, below + 1], np.c_[1 - upward, upward] * np.tile(self.law.masses, 2)
        if isinstance(job.objective, Cone):  # a run just across the kink may overtake the walk
            across = (
                -job.directions(np.array(-round_toward * job.objective.slope), atoms) / self.unit
            )
            overtaken = (round_toward * positions[:, None] >= 0) & (
                round_toward * across > round_toward * points
            )
            points = np.where(overtaken, across, points)
        return _toward(round_toward, points), np.broadcast_to(self.law.masses, points.shape)

    @cached_property
    def chain(self) -> Chain:
        (phase,), positions = self.job.phases, np.arange(self.low, self.high + 1)
        next_positions, chances = self._next_positions(positions)
        next_positions = np.clip(next_positions, *self.walls)
        exits = [
            (chances * out).sum(axis=1)
            for out in (next_positions < self.low, next_positions > self.high)
        ]
        kept = (next_positions >= self.low) & (next_positions <= self.high) & (chances > 0)
        entries = np.nonzero(kept)[0], next_positions[kept].astype(int) - self.low
        moves = sparse.csr_array((chances[kept], entries), shape=(positions.size, positions.size))
        skipped = phase.burn_in + 1 if self.job.average == "after" else 0
        summed = phase.length - phase.burn_in
        return Chain(moves, np.transpose(exits), positions, self.start - self.low, skipped, summed)

    def exit_probability(self, probability: float) -> list[float]:
        """Bounds on leaving the range, downward and upward."""
        return [self.chain.exit_probability(side, 1e-6 * probability) for side in (0, 1)]


def keeps_order(job: Recursion) -> bool:
    """Whether two walks can enclose the run. On a quadratic, no step may overshoot."""
    if not isinstance(job.objective, Quadratic):
        return True
    return bool(job.eta[job.method] * job.objective.hessian.item() <= 1)


def coarsest_unit(job: Recursion, law: CutLaw, radius: float) -> float:
    """A unit that needs no rounding, or else one well below the gradient at ``radius``."""
    pull = float(job.objective.gradient_function(1)(np.array([radius]))[0])
    small = law.small
    if isinstance(job.objective, Ramp) and isinstance(small, Discrete):
        directions = job.directions(np.array(pull), small.atoms)
        if (unit := np.abs(directions).min()) and are_whole(directions / unit):
            return float(unit)
    if job.method == Method.WG:
        pull = min(pull, job.threshold)
    return pull / _COARSEST


def enclosing_walk(
    job: Recursion, law: CutLaw, unit: float, round_toward: int, probability: float
) -> Walk | None:
    """The walk above (``round_toward`` 1) or below (-1) a run that meets no big draw."""
    if not 0 < job.eta[job.method] * unit < math.inf:
        return None
    cells = np.clip(_CELLS_IN_A_UNIT * law.law.moment(1) / unit, *_CELLS)
    rounded = law.rounded(int(cells), upward=round_toward < 0)  # a run moves against its noise
    return Walk.with_enough_range(job, rounded, unit, probability, round_toward)
