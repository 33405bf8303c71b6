"""From a scalar run to a nearby one on a lattice, which is a finite Markov chain.

The nearby run draws from a law of few values, and rounds each direction at random, without bias,
to a multiple of a unit. The law is shrunk until the rounded noise has no larger moments than the
original, so that whatever is claimed of every such run is claimed of this one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from boundcalc.base.rounding import brief
from boundcalc.base.typedefs import Array
from boundcalc.simulator.chains import MOST_COST, Chain
from boundcalc.simulator.geometry import Quadratic, Ramp
from boundcalc.simulator.laws import Discrete, Law
from boundcalc.simulator.recursion import Recursion
from theorems.methods import Method

_ROOMY_STATES = 200  # a chain with fewer gets a finer lattice
_MOST_ENTRIES = 3e6  # states times values of the law
_MOST_SKIPPED_WORK = 4e9
_EXIT_SHARE = 2e-3  # of the probability in question, that a walk may spend on leaving by one side
_MARGIN = 8  # states around the start and the optimum, to begin with
_FARTHEST = 10**6  # of a start, in places; further out a float cannot round a move finely enough
_SNAP = 1e-9


def few_values(law: Law, least: float, cells: int) -> Discrete:
    """Each cell's mass at its own mean, out to tails of mass ``least``. No moment grows."""
    if isinstance(law, Discrete) and law.values.size <= cells:
        return law
    unit = low = high = law.moment(1)
    while law.at_most(-low) > least:
        low *= 1.3
    while law.above(high) > least:
        high *= 1.3
    nodes = unit * np.sinh(np.linspace(-math.asinh(low / unit), math.asinh(high / unit), cells - 1))
    masses = np.r_[law.at_most(nodes[0]), law.between(nodes), law.above(nodes[-1])]
    sums, kept = -np.diff(np.r_[0, law.upper_mean(nodes), 0]), masses > 0
    values = np.clip(
        sums[kept] / masses[kept], np.r_[-np.inf, nodes][kept], np.r_[nodes, np.inf][kept]
    )
    return Discrete(f"{law.name} in {values.size} values", 1.0, values, masses[kept] / masses.sum())


def _neighbours(points: Array) -> tuple[Array, Array]:
    """The whole number below each point, and the chance of rounding to the one above."""
    below = np.floor(points + _SNAP)
    return below, np.where(points - below > _SNAP, points - below, 0.0)


@dataclass(frozen=True, eq=False)
class Walk:
    """A run of one method and one phase, with directions in multiples of ``unit``.

    Places count steps of that size from the optimum. ``law`` leaves out any draws that are
    planted instead.
    """

    job: Recursion
    law: Discrete
    unit: float
    start: int
    low: int
    high: int

    @property
    def spacing(self) -> float:
        return self.job.eta[self.job.method] * self.unit

    @property
    def walls(self) -> tuple[float, float]:
        """The places at which the projection stops the walk."""
        top = float(np.floor((self.job.radius or math.inf) / self.spacing + _SNAP))
        return 0 if isinstance(self.job.objective, Ramp) else -top, top

    @cached_property
    def gradients(self) -> Array:
        points = self.spacing * np.arange(self.low, self.high + 1.0)
        return self.job.objective.field(1)(points)

    @cached_property
    def chain(self) -> Chain:
        job, (phase,) = self.job, self.job.phases
        lam, places = phase.lam.get(job.method, math.inf), np.arange(self.low, self.high + 1)
        noise = np.clip(self.law.atoms, -lam, lam) if job.method == Method.NC else self.law.atoms
        directions = self.gradients[:, None] + noise
        if job.method == Method.WG:
            directions = np.clip(directions, -lam, lam)
        below, upward = _neighbours(places[:, None] - directions / self.unit)
        landings = np.clip(np.c_[below, below + 1], *self.walls)
        chances = np.c_[1 - upward, upward] * np.tile(self.law.masses, 2)
        exits = [(chances * out).sum(axis=1) for out in (landings < self.low, landings > self.high)]
        kept = (landings >= self.low) & (landings <= self.high) & (chances > 0)
        entries = np.nonzero(kept)[0], landings[kept].astype(int) - self.low
        moves = sparse.csr_array((chances[kept], entries), shape=(places.size, places.size))
        skipped = phase.burn_in + 1 if job.average == "after" else 0
        summed = phase.length - phase.burn_in
        return Chain(moves, np.transpose(exits), places, self.start - self.low, skipped, summed)

    def leaving(self, probability: float) -> list[float]:
        """Bounds on leaving the range, downward and upward."""
        return [self.chain.leaving(side, 1e-6 * probability) for side in (0, 1)]

    def widened(self, probability: float) -> Walk | None:
        """With a range that the walk seldom leaves, if that is small enough to work with."""
        bottom, top = self.walls
        low, high = self.start - _MARGIN, self.start + _MARGIN
        while True:
            walk = replace(self, low=int(max(low, bottom)), high=int(min(high, top)))
            entries = (walk.high - walk.low + 1) * max(self.law.values.size, 10)
            if entries > _MOST_ENTRIES:
                return None
            if walk.chain.skipped * (walk.chain.moves.nnz + 3000) > _MOST_SKIPPED_WORK:
                return None
            down, up = (each > _EXIT_SHARE * probability for each in walk.leaving(probability))
            if not (down or up):
                return walk
            growth = 1.4 if entries < 2e5 else 2
            if up:
                high = self.start + math.ceil(growth * (high - self.start))
            if down and low > -_MARGIN:  # on its way to the optimum, which a run may never reach
                low = max(self.start - 4 * (self.start - low), -_MARGIN)
            elif down:
                low = math.floor(growth * low)

    def moments(self, law: Discrete, order: float, rounded: bool = True) -> Array:
        """The greatest moments of the noise, of order 2 and ``order``, and of the gradient."""
        gradients = np.unique(self.gradients)[:, None]
        values, chances = gradients + law.atoms, law.masses
        if rounded:
            below, upward = _neighbours(values / self.unit)
            values = self.unit * np.c_[below, below + 1]
            chances = np.c_[1 - upward, upward] * np.tile(law.masses, 2)
        found = []
        for sizes, power in ((values - gradients, 2), (values - gradients, order), (values, order)):
            sizes = np.where(chances > 0, np.abs(sizes), 0)
            total = (chances * (sizes / sizes.max()) ** power).sum(axis=1).max()
            found.append(sizes.max() * total ** (1 / power))
        return np.array(found)

    def shrinkage(self, whole: Discrete, order: float) -> float | None:
        """A factor on the law, at most 1, under which rounding raises none of those moments."""
        limits = self.moments(whole, order, rounded=False) * (1 + _SNAP)

        def fits(factor: float) -> bool:
            return bool(np.all(self.moments(whole.times(factor), order) <= limits))

        if fits(1.0):
            return 1.0
        low, high = 0.0, 1.0
        for _ in range(10):
            middle = (low + high) / 2
            low, high = (middle, high) if fits(middle) else (low, middle)
        return low or None

    def run(self) -> Recursion:
        """The same walk as a job for the simulator."""
        radius = self.job.radius and self.walls[1] * self.spacing
        origin = np.array([self.start * self.spacing])
        return replace(self.job, noise=self.law, origin=origin, radius=radius, spacing=self.spacing)


def _units(job: Recursion, law: Discrete) -> list[float]:
    """Units of about the noise's size, the one that needs the least rounding first."""
    spread, lam = law.moment(2), job.phases[0].lam.get(job.method, math.inf)
    eta = job.eta[job.method]
    most = min(spread, job.radius / (4 * eta)) if job.radius else spread

    def dividing(length: float) -> float:
        return length / max(round(length / most), 1)

    if job.method == Method.WG and lam < job.largest_gradient + np.abs(law.atoms).max() + 2 * most:
        return [dividing(lam)]  # so that rounding and clipping commute
    descent = job.origin.item() / eta
    units = [dividing(descent) if descent > most / 2 else most]
    if law.values.size <= 3 and not isinstance(job.objective, Quadratic):
        usual = abs(job.objective.slope + law.atoms[np.argmax(law.masses)])
        if usual > most / 10:
            units.insert(0, dividing(usual))
    return units


def _walk(job: Recursion, law: Discrete, unit: float, probability: float) -> Walk | None:
    """On a quadratic, whose start fades, one that is too far for the lattice moves closer."""
    start = math.floor(min(job.origin.item() / (job.eta[job.method] * unit), _FARTHEST) + _SNAP)
    walk = Walk(job, law, unit, start, 0, 0).widened(probability) if start < _FARTHEST else None
    fades = isinstance(job.objective, Quadratic) and job.average == "after"
    if fades and start > _ROOMY_STATES and (walk is None or walk.chain.cost > MOST_COST):
        return Walk(job, law, unit, _ROOMY_STATES, 0, 0).widened(probability)
    return walk


@dataclass(frozen=True, eq=False)
class Rounded:
    """A walk, the whole law that it stands on, and what was changed, in words."""

    walk: Walk
    law: Discrete
    changes: str


def on_lattice(
    job: Recursion, whole: Discrete, small: Discrete, order: float, probability: float
) -> Rounded | None:
    """``small`` is ``whole`` without the draws that are planted. ``order`` is that of p."""
    walk = None
    for unit in _units(job, whole):
        if walk is None or (walk.chain.cost > MOST_COST and unit > 1.5 * walk.unit):
            walk = _walk(job, small, unit, probability) or walk
    if walk is None:
        return None
    factor = walk.shrinkage(whole, order)
    finer = min(_ROOMY_STATES // walk.chain.places.size, 8)
    if factor != 1 and finer > 1:
        walk = _walk(job, small, walk.unit / finer, probability) or walk
        factor = walk.shrinkage(whole, order)
    if factor is None:
        return None
    walk = replace(walk, law=small.times(factor))
    run, law = walk.run(), whole.name if factor == 1 else f"{whole.name}, times {factor:.4f}"
    changes = f"{law}, with each direction on multiples of {brief(walk.unit, 4)}"
    if _neighbours((np.unique(walk.gradients)[:, None] + whole.atoms) / walk.unit)[1].any():
        changes += " by unbiased rounding"
    changes += f"; the start at {brief(run.origin.item(), 4)}"
    if run.radius:
        changes += f" and the projection at {brief(run.radius, 4)}"
    return Rounded(walk, whole.times(factor), changes)
