"""Commands that print a result and may also draw it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeVar

import click

from boundcalc.base.typedefs import Axes
from boundcalc.commandline.options import option_group, used_flags
from boundcalc.commandline.output import print_message, print_result
from boundcalc.display.figures import files
from boundcalc.display.figures.looks import DEFAULT_LOOK, Look
from boundcalc.display.page import Page

look_options = option_group(
    click.option("--size", metavar="WxH", help="The picture's size in inches, such as 3.3x2.6."),
    click.option("--title", metavar="TEXT", help="Its title, which may hold $formulas$."),
    click.option("--no-title", is_flag=True, help="Leave its title out."),
    click.option("--no-caption", is_flag=True, help="Leave its caption out."),
)
output_option = option_group(
    click.option(
        "-o", "--output", metavar="FILE", help="Draw to .png, .svg or .pdf; .csv gets the numbers."
    ),
    look_options,
)


def take_look(values: dict[str, Any], file: str | None, flag: str = "-o") -> Look:
    """Remove the ``look_options`` from a command's values. ``flag`` names the file."""
    size, title = values.pop("size"), values.pop("title")
    no_title, no_caption = values.pop("no_title"), values.pop("no_caption")
    if no_title and title is not None:
        raise click.UsageError("give --title or --no-title, not both")
    look = Look.of(size, not no_title if title is None else title, not no_caption)
    if file is None and look != DEFAULT_LOOK:
        raise click.UsageError(f"a size, title or caption is for a picture; give {flag} FILE too")
    return look


class Drawable(Protocol):
    @property
    def plot(self) -> Callable[..., Axes]: ...
    def _table(self) -> Mapping[str, Iterable[object]]: ...


_Result = TypeVar("_Result", bound=Drawable)


def print_and_draw(
    work: Callable[..., _Result],
    values: dict[str, Any],
    inputs: Sequence[str | None],
    page: Callable[[_Result], Page] | None = None,
) -> None:
    """The result is printed before it is drawn, so a failed write does not lose it."""
    output, as_json = values.pop("output"), values.pop("as_json")
    look = take_look(values, output)
    path = files.destination(output, *inputs) if output is not None else None
    result = work(**used_flags(values))
    print_result(result, as_json, page(result) if page and not as_json else None)
    if path:
        files.save(path, lambda: result.plot(**vars(look)), result._table)
        print_message(f"Wrote {output}")
