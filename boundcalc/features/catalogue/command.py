"""``boundcalc list``, ``show``, ``eval`` and ``solve``."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

import click

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import as_list, read_float
from boundcalc.base.quantities import name_key
from boundcalc.commandline.options import (
    Command,
    complete_id,
    constants_option,
    flag,
    json_option,
    noise_options,
    option_group,
    symbol_options,
    used_flags,
)
from boundcalc.commandline.output import print_result
from boundcalc.display.page import Page
from boundcalc.engine.queries import entry_names
from boundcalc.engine.results import Solution
from boundcalc.features.catalogue.api import Theorem, theorem, theorems
from theorems.index import ENTRIES
from theorems.paper import numbering
from theorems.symbols import QUANTITIES


def _named_in(arguments: Sequence[str]) -> Theorem | None:
    """The entry that a command line names. A flag's value, such as 3.1, names none."""
    symbolic = any(each.lower().endswith("symbolic") for each in arguments)
    for before, each in pairwise(["", *arguments]):
        if each[:1].isalpha() or not before.startswith("--"):
            with suppress(InputError):
                name = entry_names.entry_named(each)
                return theorem(name, constants="symbolic" if symbolic else "explicit")
    return None


class StatementCommand(Command):
    """Its help lists the symbols of the statement that is named on the line."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Takes out the flags of a formula's own symbols, which keep their letter case."""
        if ctx.resilient_parsing:
            return super().parse_args(ctx, args)
        flags = (each.opts for each in self.get_params(ctx) if each.name not in QUANTITIES)
        taken = {name_key(name) for names in flags for name in names}
        words = {w for each in args if not each.startswith("--") for w in re.findall(r"\w+", each)}
        own, rest, tokens = {}, [], iter(args)
        for token in tokens:
            head, equals, value = token.partition("=")
            name = head[2:].replace("-", "_")
            typed_as_own = name in words and name not in QUANTITIES and name_key(name) not in taken
            if not head.startswith("--") or not typed_as_own:
                rest.append(token)
            elif name in own:
                raise click.UsageError(f"{head} is given twice; give it once", ctx)
            elif not (value := value if equals else next(tokens, "")):
                raise click.UsageError(f"{head} needs a value", ctx)
            else:
                own[name] = value
        left = super().parse_args(ctx, rest)
        ctx.params.update(own)
        return left

    def offered(self, ctx: click.Context, args: list[str]) -> list[click.Option]:
        """Also the symbols of the statement that is named on the line."""
        entry = _named_in(args)
        words = {word for each in args for word in re.findall(r"\w+", each)}
        symbols = entry.symbols if entry else words
        options = (each for each in self.get_params(ctx) if isinstance(each, click.Option))
        return [each for each in options if not each.hidden or each.name in symbols]

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if (entry := _named_in(ctx.meta.get("arguments", []))) is None:
            formatter.write_paragraph()
            formatter.write_text(f"For a statement's symbols, run: {ctx.command_path} ID --help")
            return
        declared = [QUANTITIES[symbol] for symbol in entry.symbols]
        with formatter.section(f"Symbols of {entry.id}"):
            formatter.write_dl(
                [(f"{flag(s.name)} X", f"{s.meaning}; {s.domain}") for s in declared]
            )


def _weights(ctx: click.Context, option: click.Parameter, text: str | None) -> list[float] | None:
    if text is None:
        return None
    return [read_float("a weight", each, positive=False) for each in as_list(text.strip("[]"))]


source_options = option_group(
    noise_options,
    click.option(
        "--weights",
        metavar="LIST",
        callback=_weights,
        help="Weights, such as 1,2,3, for the weighted statements.",
    ),
)
statement_options = option_group(symbol_options(), constants_option, json_option)


id_argument = click.argument("name", metavar="ID", shell_complete=complete_id)
own_option = click.option(
    "--own",
    metavar="A,B",
    help="Symbols of your formula that are yours, such as d for a dimension.",
)
formula_options = option_group(
    own_option,
    click.option("--name", "label", metavar="TEXT", help="What to call your formula."),
    click.option(
        "--minimise", "--minimize", metavar="SYMBOL", help="Tune this symbol, such as eta."
    ),
)
latex_option = click.option("--latex", is_flag=True, help="Print LaTeX, which needs only amsmath.")


def take_theorem(source: str, constants: str, values: dict[str, Any]) -> Theorem:
    """The statement that a command is about. It removes the ``formula_options`` from the values."""
    found = theorem(source, constants=constants, name=values.pop("label"), own=values.pop("own"))
    return found.minimise(symbol) if (symbol := values.pop("minimise")) else found


def _display_math(result: Theorem | Solution) -> Page:
    return Page().say(f"\\[\n{result.latex()}\n\\]", verbatim=True)


def _table(page: Page, entries: Sequence[Theorem]) -> Page:
    sources = {each.id: numbering.citation(ENTRIES[each.id]()) or "ours *" for each in entries}
    rows = [[each.id, sources[each.id], each.standing, each.title] for each in entries]
    page.table(["ID", "in the paper", "kind", "title"], rows)
    if any(each.ours for each in entries):
        page.say("* boundcalc's own result, not in the paper")
    return page


@click.command("list", cls=Command)
@click.argument("words", metavar="[WORD]...", nargs=-1)
@constants_option
@json_option
def list_command(words: tuple[str, ...], constants: str, as_json: bool) -> None:
    """List the statements, or those that match a word or one of the paper's numbers.

    With --constants tight, it lists those that have a tight form.
    """
    word = " ".join(words)
    matching = entry_names.matching(word)
    entries = [each for each in theorems(constants=constants) if each.id in matching]
    keys = ("id", "title", "kind", "standing", "labels", "number", "ours")
    page = _table(Page(), entries) if entries else Page().say(f"No statement matches {word!r}.")
    print_result([{key: getattr(each, key) for key in keys} for each in entries], as_json, page)


@click.command("show", cls=StatementCommand)
@id_argument
@latex_option
@click.option("--verbose", is_flag=True, help="Add side values, labels and each symbol's meaning.")
@click.option("--simplify", is_flag=True, help="Write in eta and lam, and merge powers.")
@click.option("--leading", metavar="N|delta|eps", help="Keep the term that leads in this symbol.")
@formula_options
@source_options
@statement_options
def show_command(
    name: str,
    latex: bool,
    verbose: bool,
    simplify: bool,
    leading: str | None,
    constants: str,
    as_json: bool,
    **values: str,
) -> None:
    """Print a statement with its hypotheses. Symbols that you give are substituted.

    ID may also be the paper's number or label, such as "Theorem 3.1" or thm:convex-unclipped.
    """
    try:
        shown = take_theorem(name, constants, values).subs(**used_flags(values))
    except entry_names.SeveralEntries as several:
        if latex or as_json:
            raise
        page = Page().say(f"{several.number} holds several entries. Show one by its ID.")
        print_result(None, False, _table(page, [theorem(each) for each in several.ids]))
        return
    if leading or simplify:
        shown = shown.leading(leading) if leading else shown.simplify()
    print_result(shown, as_json, _display_math(shown) if latex else shown._page(verbose=verbose))


@click.command("eval", cls=StatementCommand)
@id_argument
@formula_options
@source_options
@statement_options
def eval_command(name: str, constants: str, as_json: bool, **values: str) -> None:
    """Evaluate a statement. ID may also be a formula of your own, in quotes."""
    print_result(take_theorem(name, constants, values).breakdown(**used_flags(values)), as_json)


@click.command("solve", cls=StatementCommand)
@id_argument
@click.option("--for", "unknown", required=True, metavar="SYMBOL", help="The symbol to solve for.")
@latex_option
@formula_options
@source_options
@statement_options
def solve_command(
    name: str, unknown: str, latex: bool, constants: str, as_json: bool, **values: str
) -> None:
    """Find where a bound is at most eps, or where a condition holds.

    With every other symbol given, the answer is the whole set. Otherwise it is a closed form.
    """
    found = take_theorem(name, constants, values).solve(unknown, **used_flags(values))
    print_result(found, as_json, _display_math(found) if latex else None)
