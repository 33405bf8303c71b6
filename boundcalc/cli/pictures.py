"""Commands that print a result and may also draw it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol

import click

from boundcalc.base.typedefs import Axes
from boundcalc.cli.output import emit
from boundcalc.plots import files

output_option = click.option(
    "-o", "--output", metavar="FILE", help="Draw to .png, .svg or .pdf; .csv gets the numbers."
)


class Drawable(Protocol):
    def plot(self) -> Axes: ...
    def _table(self) -> Mapping[str, Iterable[object]]: ...


def report(
    work: Callable[..., Drawable], values: dict[str, Any], inputs: Sequence[str | None]
) -> None:
    """The result is printed before it is drawn, so a failed write does not lose it."""
    output, as_json = values.pop("output"), values.pop("as_json")
    path = files.destination(output, *inputs) if output is not None else None
    result = work(**{name: value for name, value in values.items() if value is not None})
    emit(result, as_json)
    if path:
        files.save(path, result.plot, result._table)
        click.echo(f"Wrote {output}", err=True)
