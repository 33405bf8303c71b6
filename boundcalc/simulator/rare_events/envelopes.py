"""Two walks on a lattice that keep a scalar run between them, on every path.

The upper one rounds the start, the walls and every move upward, and the lower one downward. This
needs a step that keeps the order of two points, or on a cone the least such step above or below.
"""

from __future__ import annotations

import math

import numpy as np

from boundcalc.simulator.geometry import Quadratic, Ramp
from boundcalc.simulator.laws.law import Discrete
from boundcalc.simulator.rare_events.cuts import CutLaw
from boundcalc.simulator.rare_events.walks import Walk, are_whole
from boundcalc.simulator.sgd.recursion import Recursion
from theorems.methods import Method

_COARSEST = 2  # units in the pull: rounding costs half a unit of it, on average
_CELLS = 40, 400  # the fewest and the most values of a rounded law
_CELLS_IN_A_UNIT = 24  # with so many, rounding the law costs about a quarter of a unit


def applies(job: Recursion) -> bool:
    if not isinstance(job.objective, Quadratic):
        return True
    return bool(job.eta[job.method] * job.objective.hessian.item() <= 1)


def coarsest_unit(job: Recursion, law: CutLaw, radius: float) -> float:
    """One that needs no rounding, or else one well below the pull at ``radius``."""
    pull = float(job.objective.field(1)(np.array([radius]))[0])
    small = law.small
    if isinstance(job.objective, Ramp) and isinstance(small, Discrete):
        directions = job.directions(np.array(pull), small.atoms)
        if (unit := np.abs(directions).min()) and are_whole(directions / unit):
            return float(unit)
    if job.method == Method.WG:
        pull = min(pull, job.threshold)
    return pull / _COARSEST


def walk(job: Recursion, law: CutLaw, unit: float, lean: int, probability: float) -> Walk | None:
    """Of a job whose draws are all small: the upper one if ``lean`` is 1, and else the lower."""
    if not 0 < job.eta[job.method] * unit < math.inf:
        return None
    cells = np.clip(_CELLS_IN_A_UNIT * law.law.moment(1) / unit, *_CELLS)
    rounded = law.rounded(int(cells), upward=lean < 0)  # a run moves against its noise
    return Walk.ranging(job, rounded, unit, probability, lean)
