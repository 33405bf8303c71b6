"""The command group: loads one command at a time and turns errors into exit statuses."""

import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib import import_module

import click

from boundcalc import __version__
from boundcalc.base import progress
from boundcalc.base.errors import INTERNAL_ERROR, InputError, internal_error_text, unknown_name
from boundcalc.commandline.output import ProgressBars

BAD_INPUT, INTERRUPTED, READER_LEFT = 2, 130, 141  # 1 means a violation

_COMMANDS = {  # name: (its feature's folder, its line in the help)
    "compare": ("compare", "Should I clip? Sample sizes, thresholds and a verdict."),
    "sweep": ("sweep", "Compare every combination of some inputs, as a table."),
    "list": ("catalogue", "List the statements: the paper's, and our own."),
    "show": ("catalogue", "Print a statement, as text or LaTeX."),
    "eval": ("catalogue", "Evaluate a statement."),
    "solve": ("catalogue", "Solve a statement for any symbol."),
    "check": ("check", "Test a statement against exact laws and simulation."),
    "simulate": ("simulate", "Run SGD, clipped or not."),
    "map": ("maps", "Draw a regime map."),
    "fit": ("fit", "Estimate the tail and moments from a log of gradient norms."),
    "offpolicy": ("offpolicy", "Run the paper's click-prediction experiment."),
}


@contextmanager
def _exit_statuses(ctx: click.Context) -> Iterator[None]:
    """Give every failure its own status. Left to click or Python, most would exit with 1."""
    try:
        yield
    except (click.exceptions.Exit, click.UsageError, SystemExit):
        raise
    except (InputError, click.ClickException) as error:
        click.echo(f"Error: {error}", err=True)
        ctx.exit(BAD_INPUT)
    except (KeyboardInterrupt, click.Abort):
        click.echo("Stopped. No file was changed.", err=True)
        ctx.exit(INTERRUPTED)
    except BrokenPipeError:  # as after "| head"; Python would try the pipe again on its way out
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        ctx.exit(READER_LEFT)
    except BaseException as error:  # a library's panic is not an Exception
        click.echo(internal_error_text(error), err=True)
        ctx.exit(INTERNAL_ERROR)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        name = cmd_name.lower()
        if name not in _COMMANDS:
            if ctx.resilient_parsing or name.startswith("-"):
                return None
            raise unknown_name("command", cmd_name, _COMMANDS)
        module = import_module(f"boundcalc.features.{_COMMANDS[name][0]}.command")
        return getattr(module, f"{name}_command")

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, text) for name, (_, text) in _COMMANDS.items()])

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _exit_statuses(ctx):
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        with _exit_statuses(ctx), closing(ProgressBars()) as bars, progress.listening(bars.update):
            ctx.obj = bars
            return super().invoke(ctx)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="boundcalc %(version)s")
def cli() -> None:
    """Guarantees for averaged SGD under heavy-tailed noise, clipped or not.

    Start with: boundcalc compare --p 3 --delta 1e-6
    """
