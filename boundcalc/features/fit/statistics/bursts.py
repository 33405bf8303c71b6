"""Spikes that lie closer together than rows drawn at random would put them.

At each of a doubling series of heights, the spikes above it are grouped by their gaps. A scan
statistic gives the number of groups as tight as each that chance would make. The tightest groups
are bursts, as long as chance explains neither their count nor more than a tenth of them.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from boundcalc.base.typedefs import Array

_MAX_GAP = 20  # values between two spikes of one burst
_MIN_SPIKES = 3
_MAX_LENGTH = 0.05  # of the log; anything longer is a change of level
_MAX_COVERAGE = 0.2  # of the log, for all bursts together
_P_VALUE = 1e-4
_FALSE_SHARE = 0.1
_ABRUPT, _DOMINANT = 10, 3


def _clustered(spikes: Array, length: int) -> Array:
    """A mask of the spikes, given by position, that lie in bursts."""
    rate = spikes.size / length
    gap = min(max(int(_FALSE_SHARE / rate), 1), _MAX_GAP)
    starts = np.flatnonzero(np.r_[True, np.diff(spikes) > gap])
    counts = np.diff(starts, append=spikes.size)
    spans = spikes[starts + counts - 1] - spikes[starts]
    groups = np.flatnonzero(
        (counts >= _MIN_SPIKES) & (spans <= max(_MAX_LENGTH * length, _MAX_GAP))
    )
    by_chance = spikes.size * special.bdtrc(counts[groups] - 2, spans[groups], rate)
    order, ranks = np.argsort(by_chance), np.arange(1, groups.size + 1)
    unlikely = special.pdtrc(ranks - 1, by_chance[order]) < _P_VALUE
    accepted = ranks[unlikely & (by_chance[order] <= _FALSE_SHARE * ranks)]
    bursts = groups[order[: accepted.max(initial=0)]]
    is_burst = np.zeros(counts.size, bool)
    is_burst[bursts] = spans[bursts].sum() <= _MAX_COVERAGE * length
    return np.repeat(is_burst, counts)


def find(spikes: Array, sizes: Array, length: int) -> list[Array]:
    """The positions of each burst, given those of all spikes in a log and their sizes."""
    found, height = np.zeros(spikes.size, bool), sizes.min(initial=np.inf)
    while np.count_nonzero(above := sizes >= height) >= _MIN_SPIKES:
        found[above] |= _clustered(spikes[above], length)
        height *= 2
    members = spikes[found]
    return np.split(members, 1 + np.flatnonzero(np.diff(members) > _MAX_GAP)) if found.any() else []


def triggers(sizes: Array) -> Array:
    """A mask of a burst's spikes that come without a build-up and stand far above the others.

    One extreme row throws the iterate off, so large gradients follow it. That row may be signal.
    """
    earlier = np.r_[0, np.maximum.accumulate(sizes)[:-1]]
    return (sizes > _ABRUPT * earlier) & (sizes > _DOMINANT * np.median(sizes))
