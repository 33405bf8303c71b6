"""What the exports of experiment trackers look like, and how they lose spikes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.readers.columns import is_tensorboard_export, looks_like_norm, name_key
from boundcalc.readers.logs.log import Log

GROUP_MEAN = "a mean over a group of runs"
TENSORBOARD_COLUMNS = ("Wall time", "Step", "Value")
_TENSORBOARD_SAMPLE = 1000
_WANDB_SAMPLE = 500
_GROUP = re.compile(r"Grouped runs|.+: ")  # a group is named by a key and its value
_FULL_HISTORY = "full history, from scan_history()"


def are_clock_times(values: Array, per_second: int = 1) -> bool:
    """Whether these count the time since 1970, and fall between 2001 and 2096."""
    inside = (values > 1e9 * per_second) & (values < 4e9 * per_second)
    return bool(inside.any() and np.all(inside | ~np.isfinite(values)))


def maximum_column(names: Sequence[str], index: int) -> int | None:
    """Where Weights & Biases keeps the largest of the values that it averaged into a column."""
    keys = list(map(name_key, names))
    low, high = keys[index] + "min", keys[index] + "max"
    return keys.index(high) if low in keys and high in keys else None


def _from_chart(log: Log, maxima: Array | None) -> Log:
    """A chart of Weights & Biases draws random points, or one point for each bucket of steps."""
    if maxima is not None and np.any(maxima > log.values * (1 + 1e-6)):
        reach = f"the __MAX column reaches {np.nanmax(maxima):g}"
        if _GROUP.match(log.column or ""):
            return replace(log, averaged=GROUP_MEAN).with_warning(
                f"Each value is {GROUP_MEAN}, which hides their spikes: {reach}. Export one "
                f"run's {_FULL_HISTORY}."
            )
        return log.with_warning(
            "This export of a Weights & Biases chart is sampled. One value stands for several "
            f"steps, so spikes are lost: {reach}. Export the {_FULL_HISTORY}."
        )
    if log.steps is not None and np.all(np.diff(log.steps[np.isfinite(log.values)]) == 1):
        return log.with_note(
            "Weights & Biases' chart exports can be sampled, but this one skips no step. For a "
            f"longer run, export the {_FULL_HISTORY}."
        )
    return log.with_warning(
        "Weights & Biases' chart exports are sampled once a run is long, so this one may have lost "
        f"spikes. Export the {_FULL_HISTORY}."
    )


def with_sampling_warning(log: Log, names: Sequence[str], maxima: Array | None = None) -> Log:
    """The log, with what its tracker may have left out."""
    if log.values.ndim > 1:
        return log
    if len(log.values) == _TENSORBOARD_SAMPLE and is_tensorboard_export(names):
        return log.with_warning(
            "TensorBoard exports a sample of 1,000 points, and this file has exactly that many, "
            "so it may have lost most spikes. Give the event file or the run's folder instead."
        )
    if len(log.values) == _WANDB_SAMPLE and "_step" in names:
        return log.with_warning(
            "Weights & Biases' history() gives a sample of 500 rows, and this log has exactly "
            "that many, so it may have lost most spikes. Export scan_history() instead."
        )
    is_chart = maxima is not None or (names[0] == "Step" and " - " in names[-1])
    return _from_chart(log, maxima) if is_chart else log


def lone_name_warnings(names: Sequence[str], wanted: str | None) -> list[str]:
    """A column that has no name is called "" or, in a table with no header, "1"."""
    if wanted is not None or len(names) != 1 or names[0] in ("", "1") or looks_like_norm(names[0]):
        return []
    return [f"The only column is named {names[0]!r}; check that it is a gradient norm."]
