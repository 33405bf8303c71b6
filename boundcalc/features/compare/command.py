"""``boundcalc compare``."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import click

from boundcalc.base.errors import InputError
from boundcalc.commandline.options import (
    Command,
    constants_option,
    json_option,
    log_options,
    symbol_options,
    used_flags,
)
from boundcalc.commandline.output import print_message, print_result
from boundcalc.commandline.pictures import look_options, take_look
from boundcalc.display.figures import files
from boundcalc.features.compare import screen as comparisons
from boundcalc.features.compare.api import compare
from boundcalc.features.compare.settings import SYMBOLS

_READING = ("column", "skip", "vectors", "symmetric", "decimal")


@click.command("compare", cls=Command)
@click.option(
    "--setting",
    default="convex",
    show_default=True,
    metavar="NAME",
    help="convex, mean or quadratic.",
)
@symbol_options(SYMBOLS)
@click.option(
    "--from",
    "log",
    metavar="FILE",
    help="Suggest a threshold from a log, as fit does, and take p and the scales from it.",
)
@log_options
@click.option(
    "--plot", metavar="FILE", help="Draw the map around this problem: .png, .svg, .pdf or .csv."
)
@look_options
@click.option("--verbose", is_flag=True, help="Add every term, and the paper's crossovers.")
@constants_option
@json_option
def compare_command(
    as_json: bool, verbose: bool, log: str | None, plot: str | None, **values: Any
) -> None:
    """Compare the guarantees of averaged SGD with and without clipping.

    --p and --delta are required, unless you give a log. Give --eps (default 0.01) for sample
    sizes, or --N for errors. --D inf means no projection.
    A scale that is left out copies its nearest neighbour, or is 1, and is shown as assumed.
    """
    look = take_look(values, plot, "--plot")
    reading = {k: v for k in _READING if (v := values.pop(k)) is not None}
    if reading and log is None:
        raise click.UsageError(f"--{next(iter(reading))} is about a log; give --from FILE too")
    path = None if plot is None else files.destination(plot, log)
    if log is None:
        result = compare(**used_flags(values))
        page = partial(comparisons.comparison, result)
    else:
        from boundcalc.features.fit import screen
        from boundcalc.features.fit.api import fit

        result = from_log = fit(log, p=values["p"], **reading).compare(**used_flags(values))
        page = partial(screen.from_a_log, from_log)
        if look.title is True:  # the map is about the bounds, and must not read as the suggestion
            look = replace(look, title="The worst noise with this log's moments")
    print_result(result, as_json, None if as_json else page(verbose=verbose))
    if path and not result.methods:
        raise InputError(f"no bound applies to this log, so there is no map; use fit -o {plot}")
    if path:
        from boundcalc.features.maps.around_comparison import map_around
        from boundcalc.features.maps.figure.drawing import draw

        found = map_around(result)
        files.save(path, lambda: draw(found, look=look), found.table)
        print_message(f"Wrote {plot}")
