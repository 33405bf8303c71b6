"""``boundcalc map``."""

from __future__ import annotations

from typing import Any

import click

from boundcalc.commandline.options import (
    constants_option,
    json_option,
    noise_options,
    run_options,
    symbol_options,
    used_flags,
)
from boundcalc.commandline.output import print_result
from boundcalc.commandline.pictures import look_options, take_look
from boundcalc.display.figures import files
from boundcalc.display.page import Page, input_rows
from boundcalc.features.catalogue.command import StatementCommand, own_option
from boundcalc.features.maps.compute import compute
from boundcalc.features.maps.figure.drawing import draw, latex_caption

_SHOWN = ["p", "delta", "eps", "N", "rho", "sigma_2", "sigma_p", "G_2", "G_p", "D", "R_0", "lam"]


@click.command("map", cls=StatementCommand)
@click.argument("kind")
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="FILE",
    help="A .png, .svg or .pdf, or .csv for the numbers.",
)
@look_options
@symbol_options(_SHOWN)
@click.option("--chi", metavar="X", help="sigma_p/sigma_2")
@click.option("--x", metavar="SYMBOL", help="Region maps: the horizontal axis, such as p or chi.")
@click.option("--y", metavar="SYMBOL", help="Region maps: the vertical axis.")
@click.option("--x-range", metavar="LOW:HIGH")
@click.option("--y-range", metavar="LOW:HIGH")
@click.option("--points", metavar="K", help="Points along each axis.")
@click.option(
    "--setting",
    metavar="NAME",
    help="decision, samples, terms: convex (the default), mean or quadratic.",
)
@click.option("--simulate", is_flag=True, help="terms: add simulated quantiles.")
@own_option
@noise_options
@run_options
@constants_option
@json_option
def map_command(kind: str, output: str, constants: str, as_json: bool, **values: Any) -> None:
    """Draw a map. A value for an axis's own symbol is marked on it.

    \b
    KIND                shows
    decision            the verdict: the best N_U/N_WG, on (D/R_0, delta); --D inf for no projection
    gaussian-dominance  which term leads, on (N, delta); --p may list several, as 2.5,3,4
    accuracy            the paper's decision table, on (rho, delta)
    samples             the paper's N_U/N_C, on (eps, delta)
    threshold-window    the window for lam against N, and for its exponent against p
    terms               each method's bound and its terms against N
    variance            the clipped limiting variance against lam; --noise may list several
    tightness           explicit, tight and attained radii against N
    break-even          where a fixed threshold wins on one --noise, on (N, lam)

    KIND may also be any condition, with --x and --y: an ID, or an inequality in quotes.
    """
    look, path = take_look(values, output), files.destination(output)
    found = compute(kind, constants, used_flags(values))
    files.save(path, lambda: draw(found, look=look), found.table)
    facts = {key: getattr(found, key) for key in ("kind", "constants", "inputs", "assumed")}
    facts |= {"standing": found.meaning, "notes": found.notes, "caption": latex_caption(found)}
    rows = input_rows(found.inputs, found.assumed) + [["Note", note] for note in found.notes]
    page = Page().say(f"Wrote {output}", verbatim=True).table(None, rows)
    if not look.caption:
        page.say(f"\\caption{{{latex_caption(found)}}}", verbatim=True)
    print_result({"file": output, **facts}, as_json, page)
