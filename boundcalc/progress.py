"""How long work reports its progress. Nothing shows unless a front end listens."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float], None]

_listener: ContextVar[Listener | None] = ContextVar("boundcalc_progress", default=None)


def report(task: str, done: float) -> None:
    """Say that a task is ``done`` of the way, from 0 to 1."""
    listener = _listener.get()
    if listener:
        listener(task, done)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
