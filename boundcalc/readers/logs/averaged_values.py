"""Which logs hold averages, where one would expect the norms of single steps."""

from __future__ import annotations

from dataclasses import replace
from string import digits

import numpy as np

from boundcalc.readers.columns import last_part, looks_like_average, name_key
from boundcalc.readers.frameworks import FRAMEWORKS, SINCE_LAST_RECORD, WINDOW_MEAN
from boundcalc.readers.logs.log import Log
from boundcalc.readers.logs.trackers import GROUP_MEAN

_EPOCH_MEAN = "most likely a mean over an epoch"
_STEPS_COMPARED = 10**4


def _stride(log: Log) -> int | None:
    """The usual number of steps from one value to the next."""
    if log.steps is None:
        return None
    moves = np.diff(log.steps[:_STEPS_COMPARED].astype(float))
    sizes, counts = np.unique(moves[moves > 0], return_counts=True)
    return int(sizes[counts.argmax()]) if sizes.size else None


def _one_an_epoch(log: Log) -> bool:
    if log.epochs is None or log.epochs.size < 3:
        return False
    return bool(np.all(log.epochs == log.epochs.round()) and np.all(np.diff(log.epochs) != 0))


def _kind_of_average(log: Log) -> str | None:
    name, stride = log.column or "", _stride(log)
    keys = {name_key(last_part(key)).rstrip(digits) for key in log.other_keys}
    if looks_like_average(name):
        return "an average, to judge by its name"
    for each in (each for each in FRAMEWORKS if {*each.keys.split()} <= keys):
        if each.value != SINCE_LAST_RECORD:
            return each.value or None
        if stride != 1 and (stride or not _one_an_epoch(log)):
            return each.value.format(steps=f"{stride:,}") if stride else WINDOW_MEAN
    summary = log.steps is None or (stride != 1 and name.startswith("train_"))
    return _EPOCH_MEAN if summary and _one_an_epoch(log) else None


def with_average_warning(log: Log) -> Log:
    """The log with ``averaged`` set and a warning, if its reader or its keys show an average."""
    if log.values.ndim > 1 or not (kind := log.averaged or _kind_of_average(log)):
        return log
    if kind == GROUP_MEAN:
        return log  # its reader has warned, with the largest value hidden
    return replace(log, averaged=kind).with_warning(
        f"Each value is {kind}, which hides spikes. Log the norm of single steps."
    )
