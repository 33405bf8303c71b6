"""What the exports of experiment trackers look like, and how they lose spikes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.readers.columns import is_tensorboard_export, looks_like_norm, name_key

TENSORBOARD_COLUMNS = ("Wall time", "Step", "Value")
_TENSORBOARD_SAMPLE = 1000
_WANDB_SAMPLE = 500


def are_clock_times(values: Array, per_second: int = 1) -> bool:
    """Whether these count the time since 1970, and fall between 2001 and 2096."""
    inside = (values > 1e9 * per_second) & (values < 4e9 * per_second)
    return bool(inside.any() and np.all(inside | ~np.isfinite(values)))


def maximum_column(names: Sequence[str], index: int) -> int | None:
    """Where Weights & Biases keeps the largest of the values that it averaged into a column."""
    keys = list(map(name_key, names))
    low, high = keys[index] + "min", keys[index] + "max"
    return keys.index(high) if low in keys and high in keys else None


def averaging_warnings(values: Array, maxima: Array | None) -> list[str]:
    if maxima is None or not np.any(maxima > values * (1 + 1e-6)):
        return []
    return [
        "Each value is a mean over a group of runs or steps, which hides their spikes: the __MAX "
        f"column reaches {np.nanmax(maxima):g}. Export a single run, ungrouped."
    ]


def sampling_warnings(names: Sequence[str], rows: int) -> list[str]:
    if rows == _TENSORBOARD_SAMPLE and is_tensorboard_export(names):
        return [
            "TensorBoard exports a sample of 1,000 points, and this file has exactly that many, "
            "so it may have lost most spikes. Give the event file or the run's folder instead."
        ]
    if rows == _WANDB_SAMPLE and "_step" in names:
        return [
            "Weights & Biases' history() gives a sample of 500 rows, and this log has exactly "
            "that many, so it may have lost most spikes. Export scan_history() instead."
        ]
    return []


def lone_name_warnings(names: Sequence[str], wanted: str | None) -> list[str]:
    if wanted is not None or len(names) != 1 or looks_like_norm(names[0]):
        return []
    return [f"The only column is named {names[0]!r}; check that it is a gradient norm."]
