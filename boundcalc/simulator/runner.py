"""Runs trials in seeded chunks, here, in worker processes or on a dask cluster.

A chunk advances a segment of steps at a time and carries its generators with it. Chunks and
segments depend only on the job, so one seed gives one result wherever they run on the same numpy.
"""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from boundcalc.base import progress
from boundcalc.base.errors import InputError
from boundcalc.base.numerals import read_integer
from boundcalc.base.typedefs import Array, NumberLike
from boundcalc.simulator import backends

MAX_TRIALS = 10**7
MAX_WORKERS = 512
MAX_WORK = 10**14  # trials times steps times dimensions
_SEGMENT_WORK = 2**24
_SEGMENT_STEPS = 2**14

_State = TypeVar("_State")


class Process(Protocol[_State]):
    """Independent trials of one process."""

    @property
    def steps(self) -> int: ...

    @property
    def dim(self) -> int: ...

    @property
    def chunk(self) -> int:
        """The most trials to hold side by side."""

    def start(self, seed: np.random.SeedSequence, trials: int) -> _State: ...

    def advance(self, state: _State, begin: int, end: int) -> None: ...

    def finish(self, state: _State) -> Array:
        """The results, with trials on the last axis."""


Job = Process[Any]  # the runner only carries the state, whatever it is


def _segment(handle: object, state: Any, begin: int, end: int) -> Any:
    """``state`` is (seed, trials) at first. It is copied, since a cluster may run a task twice."""
    work, state = backends.job_of(handle), copy.deepcopy(state)
    with np.errstate(all="ignore"):
        state = work.start(*state) if begin == 0 else state
        work.advance(state, begin, end)
        return work.finish(state) if end == work.steps else state


@dataclass(frozen=True)
class Runner:
    """How many trials to run, from which seed, and where."""

    trials: int
    seed: int = 0
    workers: int = 1
    scheduler: str | None = None

    @classmethod
    def of(
        cls,
        trials: NumberLike,
        seed: NumberLike | None = None,
        workers: NumberLike | None = None,
        scheduler: str | None = None,
    ) -> Runner:
        if workers is not None and scheduler is not None:
            raise InputError("workers and scheduler are both given; choose one")
        if not isinstance(scheduler, str | None) or scheduler == "":
            raise InputError("scheduler must be an address, such as tcp://127.0.0.1:8786")
        return cls(
            read_integer("trials", trials, 1, MAX_TRIALS),
            0 if seed is None else read_integer("seed", seed, 0, 2**128),
            1 if workers is None else read_integer("workers", workers, 1, MAX_WORKERS),
            scheduler,
        )

    def _executor(self, job: Job, chunks: int) -> AbstractContextManager[backends.Backend]:
        if self.scheduler is not None:
            return backends.on_cluster(job, self.scheduler)
        if (workers := min(self.workers, chunks)) > 1:
            return backends.in_processes(job, workers)
        return nullcontext(backends.Backend(backends.InlineExecutor(), job, 1))

    def run(self, job: Job, label: str = "trials", stream: int = 0) -> Array:
        """Runs on different ``stream`` numbers are independent."""
        work = self.trials * job.steps
        if work * job.dim > MAX_WORK:
            raise InputError(
                f"{self.trials:,} trials of {job.steps:,} steps are beyond the limit of "
                f"{MAX_WORK:.0e} steps; lower N or trials"
            )
        count = math.ceil(self.trials / job.chunk)
        edges = [self.trials * k // count for k in range(count + 1)]
        stride = max(1, min(_SEGMENT_WORK // (edges[1] * job.dim), _SEGMENT_STEPS))
        waiting, done = iter(range(count)), 0
        running: dict[Future[Array], tuple[int, int, int]] = {}
        results = np.empty(0)
        with self._executor(job, count) as (executor, handle, width):

            def submit(index: int, state: object, begin: int) -> None:
                end = min(begin + stride, job.steps)
                running[executor.submit(_segment, handle, state, begin, end)] = index, begin, end

            while done < work:
                for index in itertools.islice(waiting, width - len(running)):
                    seed = np.random.SeedSequence(self.seed, spawn_key=(stream, index))
                    submit(index, (seed, edges[index + 1] - edges[index]), 0)
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    (index, begin, end), outcome = running.pop(future), future.result()
                    done += (end - begin) * (edges[index + 1] - edges[index])
                    progress.report(label, done / work)
                    if end < job.steps:
                        submit(index, outcome, end)
                        continue
                    if not results.size:
                        results = np.empty((*outcome.shape[:-1], self.trials))
                    results[..., edges[index] : edges[index + 1]] = outcome
        return results


def blocks(begin: int, end: int, size: int, marks: Iterable[int] = ()) -> Iterator[tuple[int, int]]:
    """Ranges of at most ``size`` steps that cover a segment and end at every mark inside it."""
    for stop in sorted({end, *(mark for mark in marks if begin < mark < end)}):
        for first in range(begin, stop, max(size, 1)):
            yield first, min(first + max(size, 1), stop)
        begin = stop
