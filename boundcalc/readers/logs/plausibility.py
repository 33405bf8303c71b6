"""Whether a series, from a log of any format, can be the gradient norms of a healthy run.

Its name may show that it is something else, and so may its values. A series that fails is still
read and shown, but it supports no advice.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.typedefs import Array
from boundcalc.readers import columns
from boundcalc.readers.logs.log import Log

_HARMLESS = re.compile(  # words that leave a name that of a whole gradient's norm
    r"(g|grad|gradient)?s?(norms?)?|grdn|gn|l|total|global|overall|full|all|the|of|is|param(eter)?s?"
    r"|train(ing|er)?|current|step|iter(ation)?|batch|epoch|val(ue)?|optim(izer)?|model|net(work)?"
    r"|actor|critic|policy|gen(erator)?|d|disc(riminator)?|raw|unscaled|orig(inal)?|min(i)batch"
    r"|(pre|before|un|no|post|after)?(clip(ped|ping)?)?|per|sample|example|and|last"
)
_PART = re.compile(
    r"layers?|blocks?|embed(ding)?s?|head|attn|attention|mlp|conv|fc|linear|bias|(en|de)coder"
)
_PER_SAMPLE = re.compile(r"per(sample|example)")
_CONVERSIONS: dict[str, tuple[str, Callable[[Array], Array]]] = {
    r"(?<![a-z])(sq|sqr|squared?)(?![a-z])|\^2|\*\*2|²": ("square root", np.sqrt),
    r"(?<![a-z])log_?10": ("power of 10", lambda values: 10.0**values),
    r"(?<![a-z])log_?2": ("power of 2", np.exp2),
    r"(?<![a-z])ln(?=[\W_]+grad)": ("exponential", np.exp),
}
_COMPARED = 10**5  # values, from the end of a log
_MIN_STUCK = 10


def _own_name(name: str) -> str:
    """A name from its norm on, without a run's name, groups such as "train/", or loose words."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name.rpartition(" - ")[2]).lower().split(" #")[0]
    start = re.search(r"((squared|log|min|max|per.sample) )?[^\s/]*(grad|norm|grdn)", name)
    return name[start.start() :] if start else ""


def converted(log: Log) -> Log:
    """Squared norms, and logarithms to a stated base, become norms."""
    name = _own_name(log.column or "")
    for pattern, (what, function) in _CONVERSIONS.items():
        if re.search(pattern, name):
            with np.errstate(all="ignore"):
                values = function(log.values)
            note = f"The norms are the {what} of each value of {log.column!r}."
            values = np.where(np.isnan(values), log.values, values)  # a negative one is reported
            return replace(log, values=values).with_note(note)
    if re.search(r"(?<![a-z])log(?![a-z])", name):
        raise InputError(
            f"{log.name}: {log.column!r} is a logarithm, and its base is in doubt; log the norm "
            "itself, or start the name with ln_ or log10_"
        )
    return log


def _fault_of_name(name: str) -> str | None:
    own = _own_name(name)
    for pattern in _CONVERSIONS:
        own = re.sub(pattern, " ", own)
    words = re.findall(r"[a-z]+", own)
    if any(map(_PART.fullmatch, re.findall(r"[a-z]+", name.rpartition(" - ")[2].lower()))):
        return (
            f"{name!r} is the norm of one layer, and a threshold for the whole gradient cannot "
            "come from it. Log the total norm."
        )
    if columns.QUANTILES.search(own):
        return (
            f"{name!r} holds quantiles of a window of steps, of which the last was read. Log the "
            "norm of single steps."
        )
    known = (_HARMLESS, columns.AVERAGE)
    if unknown := [word for word in words if not any(each.fullmatch(word) for each in known)]:
        return (
            f"the name {name!r} says {unknown[0]!r}, so it may not be the whole gradient's norm at "
            "one step. If it is, name it with column."
        )
    return None


def _counts_up(values: Array) -> bool:
    """Evenly, as a step does between restarts, or in whole numbers, as an epoch does."""
    moves = np.diff(values)
    usual = np.median(moves)
    even = usual > 0 and np.mean(np.isclose(moves, usual, rtol=1e-6, atol=0)) >= 0.9
    whole = values.size >= 10 and (moves >= 0).all() and (values == values.round()).all()
    return bool(even or whole)


def _stuck_from(values: Array) -> int | None:
    """Where the values turn constant for good, unless rounding or clipping could explain it."""
    start = int(np.flatnonzero(values != values[-1])[-1]) + 1
    count, before = values.size - start, values[:start]
    if count < _MIN_STUCK or (not values[-1] and count > start):  # fit words a log of zeros
        return None
    repeats = np.mean(before[1:] == before[:-1]) if start > 1 else 0
    clipped = values[-1] >= before.max() and values[-1] == float(f"{values[-1]:.2g}")
    return None if clipped or repeats**count > 1e-9 else start


def _follows_loss_scale(values: Array, scales: Array) -> bool:
    """Whether the norms are as large as the loss scale, or rise and fall in proportion to it."""
    known = (values > 0) & (scales > 0)
    values, scales = values[known], scales[known]
    if values.size < 5 or scales.max() < 256:
        return False
    size = np.median(values / scales)
    if scales.min() == scales.max():
        return bool(scales[0] >= 1024 and size > 0.05)
    slope = np.polyfit(np.log(scales), np.log(values), 1)[0]
    return bool(size > 1e-3 and (0.6 < slope < 1.4 or (size > 0.05 and scales.min() >= 1024)))


def _fault_of_values(log: Log) -> str | None:
    values = log.values[-_COMPARED:]
    if values.size < 3 or not values.any():
        return None
    if (values == values[0]).all():
        return (
            f"every value is {values[0]:g}, so it is a setting, the run is broken, or it is "
            "clipped already at every step. Log the norm before clipping."
        )
    if _counts_up(values):
        return "the values count up, as a step does, so they are no norms. Name the right column."
    if (start := _stuck_from(values)) is not None:
        start += log.values.size - values.size
        where = f"value {start + 1:,}" if log.steps is None else f"step {int(log.steps[start]):,}"
        return (
            f"the run is broken, since from {where} on the norm stays at {values[-1]:g}. Find the "
            "cause, or give only the part before."
        )
    if log.scales is not None and _follows_loss_scale(values, log.scales[-_COMPARED:]):
        return (
            "the values follow the loss scale, so they were logged before unscaling. Log the norm "
            "after the scaler's unscale_."
        )
    return None


def checked(log: Log, named: bool) -> Log:
    """If the user ``named`` the series, a doubt about its name is only a warning."""
    if log.values.ndim > 1:
        return log
    name = log.column if log.column and columns.looks_like_norm(log.column) else ""
    if _PER_SAMPLE.search(columns.name_key(name)):
        log = log.with_warning(
            "These are norms of single samples. Under differential privacy the threshold also sets "
            "the added noise, which this advice does not weigh."
        )
    doubt = _fault_of_name(name)
    if fault := _fault_of_values(log) or (None if named else doubt):
        log, doubt = replace(log, implausible=fault), None if fault == doubt else doubt
    return log.with_warning(f"Take care: {doubt.partition(' If it is,')[0]}") if doubt else log
