"""Progress of slow work, reported to the command line's bars or else to a Python prompt."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float], None]

_DELAY, _INTERVAL = 2.0, 0.5  # seconds before a line shows, and between its updates


class _Line(threading.local):
    """One line on stderr that rewrites itself, in a notebook or at a prompt. Scripts stay quiet.

    Each thread times its own tasks.
    """

    def __init__(self) -> None:
        self._due: dict[str, float] = {}
        self._width = 0

    def __call__(self, task: str, done: float) -> None:
        now = time.monotonic()
        if not hasattr(sys, "ps1"):
            return
        if done >= 1:
            self._due.pop(task, None)
            self._show("")
        elif now >= self._due.setdefault(task, now + _DELAY):
            self._due[task] = now + _INTERVAL
            self._show(f"{task}: {done:.0%}")

    def _show(self, text: str) -> None:
        if text or self._width:
            line, end = f"\r{text:{self._width or 1}}", "" if text else "\r"
            sys.stderr.write(line + end)  # in one piece, so that threads do not mix their lines
            sys.stderr.flush()
        self._width = len(text)


_listener: ContextVar[Listener | None] = ContextVar("boundcalc_progress", default=None)
_line = _Line()


def report(task: str, done: float) -> None:
    """Say that a task is ``done`` of the way, from 0 to 1."""
    (_listener.get() or _line)(task, done)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
