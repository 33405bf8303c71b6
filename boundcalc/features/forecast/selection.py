"""Choosing among variants of SGD, and reading a comparison. ``offpolicy`` uses these too.

A job runs several variants on common rows. Its results are excess losses by variant, table,
checkpoint and trial, where the first table is the one trained on.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.simulator.estimate import Estimate

QUANTILE = 0.95
Ratios = Mapping[int, Estimate]  # the clipped loss over the unclipped, by rising N


class Variant(NamedTuple):
    eta: float
    lam: float = math.inf


def best(variants: Sequence[Variant], scores: Array) -> Variant:
    """The variant with the least score, or the last of several. A score of nan never wins."""
    return variants[-1 - int(np.where(np.isnan(scores), math.inf, scores)[::-1].argmin())]


def crossover(ratios: Ratios) -> int | None:
    """The first N from which clipping is significantly worse at every checkpoint."""
    found = None
    for steps in reversed(list(ratios)):
        if (ratios[steps].low or 0) <= 1:
            break
        found = steps
    return found


def course(ratios: Ratios) -> str:
    """What clipping does as N grows, as the rest of a sentence that starts with it."""
    helps, last = [(each.high or 1) < 1 for each in ratios.values()], max(ratios)
    if (start := crossover(ratios)) is not None:
        return f"{'helps at first, and loses' if any(helps) else 'loses'} from N = {start:,}"
    return f"{'still helps' if helps[-1] else 'makes no clear difference'} at N = {last:,}"
