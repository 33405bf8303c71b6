"""Every entry by its ID, in the order of the topics."""

from __future__ import annotations

from types import MappingProxyType

from theorems.ours import break_even, lower_bounds, speedup, upper_bounds
from theorems.paper import (
    asymptotics,
    concentration,
    constant_step,
    convex,
    convex_crossovers,
    convex_samples,
    crossovers,
    one_outlier,
    polyak_ruppert,
    quadratic,
    restarts,
    weighted,
)
from theorems.records import Entry

_TOPICS = (
    concentration,
    crossovers,
    convex,
    convex_samples,
    convex_crossovers,
    one_outlier,
    quadratic,
    restarts,
    upper_bounds,
    lower_bounds,
    polyak_ruppert,
    asymptotics,
    speedup,
    break_even,
    constant_step,
    weighted,
)


ENTRIES = MappingProxyType(
    {item.id: item for topic in _TOPICS for item in vars(topic).values() if isinstance(item, Entry)}
)
