"""The check of the speed-up from a threshold, against long clipped runs in any dimension."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.typedefs import Array
from boundcalc.features.check.result import CONFIDENCE, Check
from boundcalc.features.check.setup import Setup
from boundcalc.features.check.subjects import limits
from boundcalc.simulator import statistics
from boundcalc.simulator.estimate import Estimate
from boundcalc.simulator.geometry import clipped
from boundcalc.simulator.laws.law import Discrete, Law
from boundcalc.simulator.laws.noise import Noise, Rows

_LEAST_TRIALS = 300
_DIFFERENCE_STEP = 1e-7  # of the threshold, for a difference quotient
_TOLERANCE = 1e-4  # relative, for the sums over a grid of norms


def _noise(setup: Setup) -> Noise:
    """The query makes a sample symmetric, and takes the dimension from its rows."""
    options = setup.options
    if options.get("dim") is not None:
        setup.give(dim=setup.dim)
    if not setup.law_given:
        return setup.noise("student:3")
    setup.query = setup.query.with_sources(options["noise"], options.get("scale"))
    return setup.noise()


def _norms(noise: Noise, lam: float) -> tuple[Array, Array]:
    """Norms with their masses. A density is cut into narrow cells, one of which ends at lam."""
    if isinstance(noise, Rows):
        return np.linalg.norm(noise.rows, axis=1), np.full(len(noise.rows), 1 / len(noise.rows))
    if isinstance(noise, Discrete):
        return np.abs(noise.atoms), noise.masses
    assert isinstance(noise, Law)
    edges = lam * np.exp(np.arange(-20_000, 20_001) / 500)
    masses = (
        noise.between(np.r_[0, edges, np.inf]) + noise.between(-np.r_[np.inf, edges[::-1], 0])[::-1]
    )
    return np.r_[edges[0], np.sqrt(edges[1:] * edges[:-1]), edges[-1]], masses


def _measured(noise: Noise, lam: float) -> tuple[float, float, float]:
    """The simulator's clipping: its mean slope along and across the noise, and its mean square."""
    norms, masses = _norms(noise, lam)
    points, steps = np.outer(norms / lam, [1, 0]), _DIFFERENCE_STEP * np.eye(2)
    along, across = (
        masses
        @ (clipped(points + step, 1) - clipped(points - step, 1))[:, k]
        / (2 * _DIFFERENCE_STEP)
        for k, step in enumerate(steps)
    )
    return along, across, float(masses @ (lam * clipped(points, 1)[:, 0]) ** 2)


def _observed(setup: Setup, noise: Noise, slope: float) -> tuple[Estimate, int]:
    """U's limit, the noise's mean square, over N times that of WG's gradient at its average."""
    curvatures = np.linspace(1, 2, setup.dim)
    job = limits.long_run(setup, np.diag(curvatures), noise, 0.0, 0.7 / slope)
    trials = max(limits.TRIALS // setup.dim, _LEAST_TRIALS)
    averages = limits.outputs_of(setup, replace(job, gamma=limits.GAMMA), trials)
    squares = setup["N"] * np.sum((curvatures[:, None] * averages / noise.moment(2)) ** 2, axis=0)
    found = statistics.mean(squares, CONFIDENCE)
    ends = (found.estimate, found.high, found.low)
    return Estimate(*(1 / end if end and end > 0 else None for end in ends)), squares.size


def worth(setup: Setup) -> Check:
    """Given vectors need not have uniform directions, so they test only the two limits."""
    noise = _noise(setup)
    setup.assume(lam=noise.scale if isinstance(noise, Law) else noise.moment(1))
    if not 1e-12 < setup["lam"] / noise.moment(1) < 1e12:
        raise InputError("this check needs lam within a factor of 1e12 of the noise; change lam")
    stated, (along, across, square) = setup.evaluate(), _measured(noise, setup["lam"])
    slope = (along + (setup.dim - 1) * across) / setup.dim
    if not stated.value:
        raise InputError("no noise falls inside the threshold, so there is no limit; raise lam")
    ratio = noise.moment(2) ** 2 / square
    for name, value in (
        ("low", along**2 * ratio),
        ("high", across**2 * ratio),
        ("step_factor", slope),
    ):
        setup.also_check(name, stated.extras[name], value, tolerance=_TOLERANCE)
    span = (stated.extras["low"], stated.extras["high"]) if isinstance(noise, Rows) else None
    found, trials = _observed(setup, noise, slope)
    return limits.near_limit(found, trials, float(stated.value), "the simulated worth", span)
