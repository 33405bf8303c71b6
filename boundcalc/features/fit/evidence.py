"""A log as the decision sees it: its noise, its tail, and whatever keeps it from giving advice."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from boundcalc.base.rounding import counted, format_number
from boundcalc.base.typedefs import Array
from boundcalc.features.fit.noise_sample import Effect, NoiseSample
from boundcalc.features.fit.statistics import bursts, diagnostics, drift
from boundcalc.simulator.laws import tail_estimate
from boundcalc.simulator.laws.tail_estimate import MIN_COUNT, TailIndex

MIN_VALUES = 30
SHORT_LOG = 100  # values; a shorter log can show only a large gain
_SAME_LEVEL, _OTHER_LEVEL = 1.5, 3  # ratios to the level at which a log ends


@dataclass(frozen=True, eq=False)
class Evidence:
    """``runs`` are the parts of the ``norms`` after each warm-up, and ``sample`` is their noise.

    ``span`` is the number of steps that the log covers, and ``unit`` says what ``steps`` counts.
    ``averaged``, ``implausible`` and ``warnings`` are the log's. ``one_sided`` is ``None`` without
    gradient vectors.
    """

    norms: Array
    steps: Array | range
    runs: list[slice]
    may_drift: bool
    sample: NoiseSample
    median: float
    span: int
    unit: str
    averaged: str | None
    implausible: str | None
    warnings: list[str]
    one_sided: bool | None

    @cached_property
    def count(self) -> int:
        """Of the positive norms."""
        return int(np.count_nonzero(self.norms))

    @cached_property
    def cap(self) -> tuple[float, int] | None:
        """The threshold at which the log is clipped already, and the count of norms at it."""
        return diagnostics.clipping_level(self.norms)

    @cached_property
    def stages(self) -> list[slice]:
        """Parts of the norms after the first warm-up, if their level keeps moving."""
        return drift.stages(self.norms[self.runs[0].start :])

    @cached_property
    def tail_index(self) -> TailIndex | None:
        if self.cap:
            return None
        warm_up = self.runs[0].start
        values = drift.tail_sample(self.norms, warm_up, bool(self.stages) and self.may_drift)
        return tail_estimate.tail_index(values, MIN_COUNT - warm_up)

    @property
    def usable(self) -> bool:
        enough = self.count >= MIN_VALUES and self.sample.norms.size >= MIN_VALUES / 2
        return enough and not self.cap and not self.implausible

    @property
    def shortcoming(self) -> str:
        """Why the log gives no threshold, where it gives none, and what to log instead."""
        count = self.count
        if self.implausible:
            return self.implausible
        if not count or (count >= MIN_VALUES and self.sample.norms.size < MIN_VALUES / 2):
            which = "nearly every norm after the warm-up" if count else "every norm"
            return (
                f"{which} is 0, so the logging or the run is broken. Log the norm after the "
                "backward pass, before the gradients are zeroed."
            )
        if self.cap:
            return (
                f"it is clipped already, with {self.cap[1]:,} norms at "
                f"{format_number(self.cap[0])}. Log the norm before clipping, which is what "
                "clip_grad_norm_ returns."
            )
        kind = "value" if count == self.norms.size else "positive value"
        reason = f"it is too short, with {counted(count, kind)}"
        if self.averaged:
            reason = f"each value is {self.averaged}, which hides spikes"
        return f"{reason}. Log every step's own norm, for {SHORT_LOG} steps or far more."

    @cached_property
    def without_bursts(self) -> tuple[NoiseSample, TailIndex | None] | None:
        """The noise that may come from single rows, and its tail, if there are bursts beside it.

        Vectors may be in any order, and smoothing turns each spike into a burst.
        """
        sample = self.sample
        if self.one_sided is not None or not sample.bursts:
            return None
        if diagnostics.correlated(sample.relative(sample.subsample)):
            return None
        members = [each[~bursts.triggers(sample.relative(each))] for each in sample.bursts]
        rest = sample.without(np.concatenate(members))
        sizes = sample.relative(np.setdiff1d(sample.subsample, rest.omitted))
        return rest, tail_estimate.tail_index(sizes)

    @cached_property
    def current(self) -> Evidence | None:
        """The last stretch of a run, if the norms were once at quite another level."""
        level = self.sample.level
        if level is None or len(self.runs) > 1:
            return None
        distances = np.abs(np.log(level.values) - np.log(level.values[-1]))
        if distances.max() < np.log(_OTHER_LEVEL):
            return None
        start = level.ends[distances > np.log(_SAME_LEVEL)][-1]
        start = np.flatnonzero(self.norms)[start - self.sample.norms.size]
        norms, steps = self.norms[start:], self.steps[start:]
        runs = [slice(0, norms.size)]
        sample = NoiseSample.of(norms, steps, runs, may_drift=True)
        return replace(
            self, norms=norms, steps=steps, runs=runs, sample=sample, median=sample.median
        )

    def effects(self, thresholds: Sequence[float]) -> list[Effect]:
        """In a log that is clipped already, the norms at the threshold were above it."""
        factor = diagnostics.AT_CAP if self.cap else 1
        found = self.sample.effects([factor * lam for lam in thresholds])
        return [replace(each, lam=lam) for each, lam in zip(found, thresholds, strict=True)]
