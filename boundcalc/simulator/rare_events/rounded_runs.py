"""Replaces a run by a similar one on a lattice, whose tail a Markov chain gives sharply.

This is done only where the check, not the user, chose the noise law. The new run has the same
start, and rounds each direction at random, without bias, to a multiple of a unit. Rounding adds
noise, so the law is first scaled down until the moments are no larger than the original's. The new
run then meets the same hypotheses, and a violation on it refutes the statement.
"""

from __future__ import annotations

import bisect
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from boundcalc.base.rounding import format_number
from boundcalc.base.typedefs import Array
from boundcalc.simulator.geometry import Quadratic, Ramp
from boundcalc.simulator.laws.law import Discrete
from boundcalc.simulator.rare_events.chains import MAX_COST
from boundcalc.simulator.rare_events.walks import WHOLE_TOLERANCE, Walk, are_whole, neighbours
from boundcalc.simulator.sgd.recursion import Recursion
from theorems.methods import Method

_CHEAP_STATES = 200  # a chain with fewer gets a finer lattice
_FACTORS = 1024  # a law shrinks by a multiple of one over this


class RoundedRun(NamedTuple):
    """A walk, the same walk for the simulator, and in words how it differs from the job."""

    walk: Walk
    job: Recursion
    changes: str


def _moments(walk: Walk, law: Discrete, order: float, rounded: bool = True) -> Array:
    """The greatest moments of the noise, of order 2 and ``order``, and of the gradient."""
    gradients = np.unique(walk.gradients)[:, None]
    values, chances = gradients + law.atoms, law.masses
    if rounded:
        below, upward = neighbours(values / walk.unit)
        values = walk.unit * np.c_[below, below + 1]
        chances = np.c_[1 - upward, upward] * np.tile(law.masses, 2)
    found = []
    for sizes, power in ((values - gradients, 2), (values - gradients, order), (values, order)):
        sizes = np.where(chances > 0, np.abs(sizes), 0)
        total = (chances * (sizes / sizes.max()) ** power).sum(axis=1).max()
        found.append(sizes.max() * total ** (1 / power))
    return np.array(found)


def _shrinkage(walk: Walk, order: float) -> float | None:
    """A factor on the law, at most 1, under which rounding raises none of those moments."""
    limits = _moments(walk, walk.law, order, rounded=False) * (1 + WHOLE_TOLERANCE)

    def fits(factor: float) -> bool:
        return bool(np.all(_moments(walk, walk.law.times(factor), order) <= limits))

    if fits(1.0):
        return 1.0
    fitting = bisect.bisect_left(range(1, _FACTORS), True, key=lambda k: not fits(k / _FACTORS))
    return fitting / _FACTORS or None


def _threshold_fits_lattice(job: Recursion, law: Discrete, unit: float) -> bool:
    """Whether WG's threshold leaves a rounded gradient on the lattice."""
    if job.method != Method.WG or are_whole(job.threshold / unit):
        return True
    if isinstance(job.objective, Ramp):
        largest = np.abs(job.objective.slope + law.atoms).max()
    else:
        largest = job.largest_gradient + np.abs(law.atoms).max()
    return bool(np.ceil(largest / unit - WHOLE_TOLERANCE) * unit <= job.threshold)


def _units(job: Recursion, law: Discrete) -> list[float]:
    """Units of about the noise's size that divide the start, the one with least rounding first."""
    eta, spread = job.eta[job.method], law.moment(2)
    most, descent = min(spread, (job.radius or math.inf) / (4 * eta)), job.origin.item() / eta

    def dividing(length: float) -> float:
        return length / max(round(length / most), 1)

    units = [dividing(descent or most)]
    if not isinstance(job.objective, Quadratic):
        units.insert(0, dividing(abs(job.objective.slope + law.atoms[np.argmax(law.masses)])))
    found = []
    for unit in (each for each in units if each > most / 10 and are_whole(descent / each)):
        found += [unit / k for k in (1, 2, 4) if _threshold_fits_lattice(job, law, unit / k)][:1]
    return found


def rounded_run(job: Recursion, order: float, probability: float) -> RoundedRun | None:
    """For a law of few values, or ``None`` if no lattice suits it. ``order`` is p."""
    law, walk = job.noise, None
    assert isinstance(law, Discrete)
    for unit in _units(job, law):
        if walk is None or (walk.chain.cost > MAX_COST and unit > 1.5 * walk.unit):
            walk = Walk.with_enough_range(job, law, unit, probability) or walk
    if walk is None:
        return None
    factor, finer = _shrinkage(walk, order), min(_CHEAP_STATES // walk.states, 8)
    if factor != 1 and finer > 1:
        walk = Walk.with_enough_range(job, law, walk.unit / finer, probability) or walk
        factor = _shrinkage(walk, order)
    if factor is None:
        return None
    walk, changes = replace(walk, law=law.times(factor)), []
    if factor != 1:
        changes.append(f"the noise times {factor:.4f}")
    if not are_whole((np.unique(walk.gradients)[:, None] + walk.law.atoms) / walk.unit):
        changes.append(
            f"each direction rounded without bias to a multiple of {format_number(walk.unit, 4)}"
        )
    radius = job.radius and walk.walls[1] * walk.spacing
    if job.radius and not are_whole(job.radius / walk.spacing):
        changes.append(f"the projection at {format_number(walk.walls[1] * walk.spacing, 4)}")
    rounded = replace(job, noise=walk.law, radius=radius, spacing=walk.spacing)
    return RoundedRun(walk, rounded, "; ".join(changes))
