"""Where segments of trials run: here, in local processes, or on a dask cluster."""

from __future__ import annotations

import multiprocessing
import pickle
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from boundcalc.base.errors import InputError, import_extra

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 5
_MAX_WINDOWS_WORKERS = 61  # its wait call takes no more handles

_Result = TypeVar("_Result")
_UNSENDABLE = (pickle.PicklingError, AttributeError, TypeError)


class Backend(NamedTuple):
    """An executor, the job as its tasks must name it, and how many chunks to keep going."""

    executor: Executor
    handle: object
    width: int


class InlineExecutor(Executor):
    def submit(
        self, function: Callable[..., _Result], /, *arguments: object, **keywords: object
    ) -> Future[_Result]:
        future: Future[_Result] = Future()
        future.set_result(function(*arguments, **keywords))
        return future


def _unsendable(error: Exception) -> InputError:
    return InputError(
        f"cannot send the noise function to the workers ({error}); define it at the top level of "
        "a module that they can import, or leave out workers and scheduler"
    )


_worker_job: object = None  # a worker process's job, sent once and not with every segment


def _start_worker(job: object) -> None:
    global _worker_job
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops the run
    _worker_job = job


def job_of(handle: object) -> Any:
    """In a task, the job that a backend's handle stands for."""
    global _worker_job
    if handle is not None:
        return handle
    if isinstance(_worker_job, bytes):
        try:
            _worker_job = pickle.loads(_worker_job)
        except (AttributeError, ImportError) as error:  # defined at a prompt or in a notebook
            raise _unsendable(error) from None
    return _worker_job


@contextmanager
def in_processes(job: object, workers: int) -> Iterator[Backend]:
    from concurrent.futures import ProcessPoolExecutor

    if sys.platform == "win32":
        workers = min(workers, _MAX_WINDOWS_WORKERS)
    method = multiprocessing.get_start_method(allow_none=True)
    context = multiprocessing.get_context(method or multiprocessing.get_all_start_methods()[0])
    if context.get_start_method() != "fork":
        try:
            job = pickle.dumps(job)
        except _UNSENDABLE as error:
            raise _unsendable(error) from None
    pool = ProcessPoolExecutor(workers, context, _start_worker, (job,))
    try:
        yield Backend(pool, None, 2 * workers)
    except BrokenExecutor:
        raise InputError(
            "a worker process died; lower workers if memory is short, and in a script call this "
            "under `if __name__ == '__main__':`"
        ) from None
    except BlockingIOError as error:
        raise InputError(f"cannot start {workers} processes ({error}); lower workers") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _require_boundcalc(client: Client, address: str) -> None:
    """The scheduler unpacks tasks too, so it needs the package as much as the workers do."""

    def version() -> str | None:  # a local function travels whole, and needs nothing of ours
        try:
            return import_module("boundcalc").__version__
        except ImportError:
            return None

    found = {"the scheduler": client.run_on_scheduler(version)}
    found |= {f"the worker {name}": each for name, each in client.run(version).items()}
    for name, theirs in found.items():
        if theirs != version():
            has = "lacks boundcalc" if theirs is None else f"has boundcalc {theirs}"
            raise InputError(
                f"in the cluster at {address!r}, {name} {has}; install boundcalc {version()} on "
                "the scheduler and on every worker"
            )


@contextmanager
def on_cluster(job: object, address: str) -> Iterator[Backend]:
    distributed = import_extra("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, AssertionError) as error:
        raise InputError(
            f"cannot reach a dask scheduler at {address!r} ({error}); check the address"
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"the scheduler at {address!r} has no workers; start some") from None
        try:
            _require_boundcalc(client, address)
            handle = _send_job(client, job)
            yield Backend(
                client.get_executor(pure=False), handle, 2 * sum(client.nthreads().values())
            )
        except (OSError, CancelledError, ImportError, distributed.KilledWorker) as error:
            raise InputError(
                f"the cluster at {address!r} could not finish the work ({error!r}); see its logs"
            ) from error


def _send_job(client: Client, job: object) -> object:
    """As a task's result, unlike scattered data, the job is restored if its worker dies."""
    try:
        packed = import_module("cloudpickle").dumps(job)
    except _UNSENDABLE as error:
        raise _unsendable(error) from None
    with import_module("dask").config.set(
        {"distributed.admin.large-graph-warning-threshold": "1TB"}
    ):
        handle = client.submit(pickle.loads, packed, pure=False)
    if isinstance(failure := handle.exception(), Exception):
        raise _unsendable(failure)
    return handle
