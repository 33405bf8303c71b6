"""The command group: loads one command at a time and turns errors into exit statuses."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from importlib import import_module
from typing import NoReturn

import click

from boundcalc import __version__
from boundcalc.base import progress
from boundcalc.base.errors import (
    INTERNAL_ERROR,
    InputError,
    escape_controls,
    internal_error_text,
    unknown_name,
)
from boundcalc.commandline.output import ProgressBars, print_message

BAD_INPUT, INTERRUPTED, READER_LEFT = 2, 130, 141  # 1 means a violation
_WRITE_FAILURES = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EBADF, errno.EROFS}

# Under the question that it answers, each command has its feature's folder and a line of help.
_QUESTIONS = {
    "Should I clip, and how many samples do I need?": {
        "compare": (
            "compare",
            "Guaranteed sample sizes and a threshold, for given moments.",
        ),
        "sweep": ("sweep", "The same for every combination of some inputs, as a table."),
    },
    "Does clipping help on my own data?": {
        "forecast": ("forecast", "From a table of data: whether it helps, and for how many steps."),
        "fit": ("fit", "From a log of gradient norms: a cautious threshold for your run."),
        "offpolicy": ("offpolicy", "Run the paper's click-prediction experiment on a click log."),
    },
    "What does a theorem, or a bound of my own, say?": {
        "list": ("catalogue", "List the theorems: the paper's, and ours."),
        "show": ("catalogue", "Print a theorem or formula, as text or LaTeX."),
        "eval": ("catalogue", "Evaluate it."),
        "solve": ("catalogue", "Solve it for N, delta or any other symbol."),
        "curves": ("curves", "Tabulate or draw several against one symbol, with their crossings."),
        "map": ("maps", "Draw where a method or a bound wins, over two symbols."),
    },
    "Does it hold when SGD is really run?": {
        "check": ("check", "Test a theorem against exact laws and simulation."),
        "simulate": ("simulate", "Run SGD, clipped or not, on noise that you choose."),
    },
}
_FOLDERS = {name: folder for group in _QUESTIONS.values() for name, (folder, _) in group.items()}


def _discard_unwritten_output() -> None:
    """After a failed write, Python would try again on its way out, and change the exit status."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _system_error_text(error: OSError) -> str:
    cause = "the disk is full" if error.errno == errno.ENOSPC else error.strerror
    return f"{error.filename or 'cannot write the output'}: {cause}"


def _stop(status: int, message: str = "") -> NoReturn:
    with suppress(OSError):
        if message:
            print_message(message)
    _discard_unwritten_output()
    raise click.exceptions.Exit(status)


@contextmanager
def _exit_statuses() -> Iterator[None]:
    """Give every failure its own status. Left to click or Python, most would exit with 1."""
    try:
        yield
    except (click.exceptions.Exit, click.exceptions.NoArgsIsHelpError, SystemExit):
        raise
    except click.UsageError as error:
        raise click.UsageError(escape_controls(error.format_message()), error.ctx) from None
    except (InputError, click.ClickException) as error:
        _stop(BAD_INPUT, f"Error: {error}")
    except (KeyboardInterrupt, click.Abort):
        _stop(INTERRUPTED, "Stopped. No file was changed.")
    except BrokenPipeError:  # as after "| head"
        _stop(READER_LEFT)
    except BaseException as error:  # a library's panic is not an Exception
        if isinstance(error, OSError) and error.errno in _WRITE_FAILURES:
            _stop(BAD_INPUT, f"Error: {_system_error_text(error)}")
        _stop(INTERNAL_ERROR, internal_error_text(error))


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_FOLDERS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        name = cmd_name.lower()
        if name not in _FOLDERS:
            if ctx.resilient_parsing or name.startswith("-"):
                return None
            raise unknown_name("command", cmd_name, _FOLDERS)
        module = import_module(f"boundcalc.features.{_FOLDERS[name]}.command")
        return getattr(module, f"{name}_command")

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, _FOLDERS))
        for question, group in _QUESTIONS.items():
            formatter.write_paragraph()
            formatter.write_text(question)
            with formatter.indentation():
                formatter.write_dl([(name.ljust(width), text) for name, (_, text) in group.items()])

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _exit_statuses():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        with _exit_statuses(), closing(ProgressBars()) as bars, progress.listening(bars.update):
            ctx.obj = bars
            return super().invoke(ctx)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="boundcalc %(version)s")
def cli() -> None:
    """Should averaged SGD clip, at what threshold, and for how many steps?

    \b
    Start with:  boundcalc compare --p 3 --delta 1e-6
    For a command's flags:  boundcalc COMMAND --help
    """
