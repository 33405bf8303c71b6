"""Results on stdout, progress on stderr."""

from __future__ import annotations

import json
import shutil
import sys
import time
from typing import TYPE_CHECKING, Any

import click

from boundcalc.base.errors import escape_controls
from boundcalc.base.record import jsonable
from boundcalc.display.page import WIDTH, Page

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_DELAY = 1.0  # seconds of work before progress shows
_LOG_INTERVAL = 5.0  # seconds between lines where stderr is not a terminal


class ProgressBars:
    """Bars in a terminal and occasional lines elsewhere, once the work has taken a while."""

    def __init__(self) -> None:
        self._due: float | None = None
        self._bars: Progress | None = None
        self._tasks: dict[str, TaskID] = {}

    def update(self, task: str, done: float) -> None:
        now = time.monotonic()
        self._due = self._due or now + _DELAY
        if self._bars and done >= 1 and task in self._tasks:
            self._bars.remove_task(self._tasks.pop(task))
        if now < self._due or done >= 1:
            return
        if not sys.stderr.isatty():
            click.echo(f"{task}: {done:.0%}", err=True)
            self._due = now + _LOG_INTERVAL
            return
        if self._bars is None:
            from rich.console import Console
            from rich.progress import Progress

            console = Console(stderr=True)
            self._bars = Progress(
                console=console, transient=True, auto_refresh=False, redirect_stdout=False
            )
            self._bars.start()
        if task not in self._tasks:
            self._tasks[task] = self._bars.add_task(task, total=1)
        self._bars.update(self._tasks[task], completed=done, refresh=True)
        self._due = now + 0.1

    def close(self) -> None:
        if self._bars:
            self._bars.stop()
        self._bars, self._tasks = None, {}


def print_result(result: Any, as_json: bool, page: Page | None = None) -> None:
    """Print a record, or plain data with its page."""
    click.get_current_context().obj.close()
    if as_json:
        data = result.to_dict() if hasattr(result, "to_dict") else jsonable(result)
        click.echo(json.dumps(data, indent=2, allow_nan=False))
        return
    terminal = sys.stdout is not None and sys.stdout.isatty()
    width = min(max(shutil.get_terminal_size().columns, 60), 120) if terminal else WIDTH
    click.echo((page or result._page()).text(width, styled=terminal, command_line=True))


def print_message(text: str) -> None:
    """Print an error, a warning or a note on stderr."""
    click.echo(escape_controls(text), err=True)
