"""Every entry by its ID, in the order of the topics."""

from __future__ import annotations

from types import MappingProxyType

from theorems import (
    asymptotics,
    concentration,
    constant_step,
    convex,
    convex_crossovers,
    convex_samples,
    crossovers,
    floors,
    lower_bounds,
    polyak_ruppert,
    quadratic,
    restarts,
    sharper,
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
    sharper,
    floors,
    polyak_ruppert,
    asymptotics,
    constant_step,
    weighted,
)

ENTRIES = MappingProxyType(
    {item.id: item for topic in _TOPICS for item in vars(topic).values() if isinstance(item, Entry)}
)
