"""Runs trials in seeded chunks, here, in worker processes or on a dask cluster.

A chunk advances a segment of steps at a time and carries its generators with it. Chunks and
segments depend only on the job, so one seed gives one result wherever they run.
"""

from __future__ import annotations

import copy
import itertools
import math
import pickle
import signal
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from boundcalc.base import progress
from boundcalc.base.errors import InputError, optional
from boundcalc.base.numerals import whole
from boundcalc.base.typedefs import Array, NumberLike

MAX_TRIALS = 10**7
MAX_WORKERS = 512
MAX_WORK = 10**14  # trials times steps times dimensions
_SEGMENT_WORK = 2**24
_SEGMENT_STEPS = 2**14
_CONNECT_SECONDS = 5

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
# An executor, the job as its tasks must name it, and how many chunks to keep going.
_Backend = tuple[Executor, Job | None, int]

_resident: Job  # a worker process's job, sent once and not with every segment


def _settle(job: Job) -> None:
    global _resident
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops the run
    _resident = job


def _same(job: Job) -> Job:
    return job


def _segment(job: Job | None, state: Any, begin: int, end: int) -> Any:
    """``state`` is (seed, trials) at first. It is copied, since a cluster may run a task twice."""
    work, state = job or _resident, copy.deepcopy(state)
    with np.errstate(all="ignore"):
        state = work.start(*state) if begin == 0 else state
        work.advance(state, begin, end)
        return work.finish(state) if end == work.steps else state


class _Here(Executor):
    def submit(
        self, function: Callable[..., _State], /, *arguments: object, **keywords: object
    ) -> Future[_State]:
        future: Future[_State] = Future()
        future.set_result(function(*arguments, **keywords))
        return future


@contextmanager
def _on_cluster(job: Job, address: str) -> Iterator[_Backend]:
    distributed = optional("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a dask scheduler at {address!r} ({error}); check the address"
        ) from error
    with client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"the scheduler at {address!r} has no workers; start some") from None
        # As a task's result, unlike scattered data, the job is restored if its worker dies.
        handle = client.submit(_same, job, pure=False)
        yield client.get_executor(pure=False), handle, 2 * sum(client.nthreads().values())


@contextmanager
def _in_processes(job: Job, workers: int) -> Iterator[_Backend]:
    from concurrent.futures import ProcessPoolExecutor

    pool = ProcessPoolExecutor(workers, initializer=_settle, initargs=(job,))
    try:
        yield pool, None, 2 * workers
    except BrokenExecutor:
        raise InputError(
            "a worker process died; lower workers if memory is short, and in a script call this "
            "under `if __name__ == '__main__':`"
        ) from None
    except pickle.PicklingError as error:
        raise InputError(
            f"cannot send the sampler to workers ({error}); define it in a module"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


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
        return cls(
            whole("trials", trials, 1, MAX_TRIALS),
            0 if seed is None else whole("seed", seed, 0, 2**128),
            1 if workers is None else whole("workers", workers, 1, MAX_WORKERS),
            scheduler,
        )

    def _executor(self, job: Job, chunks: int) -> AbstractContextManager[_Backend]:
        if self.scheduler is not None:
            return _on_cluster(job, self.scheduler)
        if (workers := min(self.workers, chunks)) > 1:
            return _in_processes(job, workers)
        return nullcontext((_Here(), job, 1))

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
