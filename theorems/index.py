"""Every entry by its ID, in the order of the topics."""

from __future__ import annotations

from types import MappingProxyType

from theorems.ours import lower_bounds as floors, upper_bounds
from theorems.paper import (
    asymptotics,
    concentration,
    constant_step,
    convex,
    convex_crossovers,
    convex_samples,
    crossovers,
    lower_bounds,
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
    lower_bounds,
    quadratic,
    restarts,
    upper_bounds,
    floors,
    polyak_ruppert,
    asymptotics,
    constant_step,
    weighted,
)

ENTRIES = MappingProxyType(
    {item.id: item for topic in _TOPICS for item in vars(topic).values() if isinstance(item, Entry)}
)
