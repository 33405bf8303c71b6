"""``boundcalc list``, ``show``, ``eval`` and ``solve``."""

from __future__ import annotations

import re

import click

from boundcalc.api.catalogue import theorem, theorems
from boundcalc.base.numerals import real, several
from boundcalc.base.quantities import name_key
from boundcalc.cli.options import (
    Command,
    constants_option,
    flag,
    given,
    json_option,
    noise_options,
    stacked,
    symbol_options,
)
from boundcalc.cli.output import emit
from boundcalc.render.page import Page
from theorems.index import ENTRIES
from theorems.symbols import QUANTITIES


class StatementCommand(Command):
    """Its help lists the symbols of the statement that is named on the line."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Takes out the flags of a formula's own symbols, which keep their letter case."""
        taken = {name_key(name) for option in self.get_params(ctx) for name in option.opts}
        words = {w for each in args if not each.startswith("--") for w in re.findall(r"\w+", each)}
        own, rest, tokens = {}, [], iter(args)
        for token in tokens:
            head, equals, value = token.partition("=")
            name = head[2:].replace("-", "_")
            if not head.startswith("--") or name_key(name) in taken or name not in words:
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

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        arguments = [each.lower() for each in ctx.meta.get("arguments", [])]
        name = next((each for each in arguments if each in ENTRIES), None)
        if name is None:
            formatter.write_paragraph()
            formatter.write_text(f"For a statement's symbols, run: {ctx.command_path} ID --help")
            return
        symbolic = any(each.endswith("symbolic") for each in arguments)
        symbols = theorem(name, constants="symbolic" if symbolic else "explicit").symbols
        declared = [QUANTITIES[symbol] for symbol in symbols]
        with formatter.section(f"Symbols of {name}"):
            formatter.write_dl(
                [(f"{flag(s.name)} X", f"{s.meaning}; {s.domain}") for s in declared]
            )


def _weights(ctx: click.Context, option: click.Parameter, text: str | None) -> list[float] | None:
    if text is None:
        return None
    return [real("a weight", each, positive=False) for each in several(text.strip("[]"))]


source_options = stacked(
    noise_options,
    click.option(
        "--weights",
        metavar="LIST",
        callback=_weights,
        help="Weights, such as 1,2,3, for the weighted statements.",
    ),
)
statement_options = stacked(symbol_options(), constants_option, json_option)


@click.command("list", cls=Command)
@constants_option
@json_option
def list_command(constants: str, as_json: bool) -> None:
    """List the statements. With --constants tight, those that have a tight form."""
    entries = [
        {key: getattr(each, key) for key in ("id", "title", "kind", "standing", "labels", "ours")}
        for each in theorems(constants=constants)
    ]
    rows = [
        [each["id"], each["standing"], each["title"] + (" *" if each["ours"] else "")]
        for each in entries
    ]
    page = Page().table(["ID", "standing", "title"], rows)
    if any(each["ours"] for each in entries):
        page.say("* boundcalc's own result, not in the paper")
    emit(entries, as_json, page)


@click.command("show", cls=StatementCommand)
@click.argument("name", metavar="ID")
@click.option("--latex", is_flag=True, help="Print LaTeX, which needs only amsmath.")
@click.option("--simplify", is_flag=True, help="Write in eta and lam, and merge powers.")
@click.option("--leading", metavar="N|delta|eps", help="Keep the term that leads in this symbol.")
@source_options
@statement_options
def show_command(
    name: str,
    latex: bool,
    simplify: bool,
    leading: str | None,
    constants: str,
    as_json: bool,
    **values: str,
) -> None:
    """Print a statement with its hypotheses. Symbols that you give are substituted."""
    shown = theorem(name, constants=constants).subs(**given(values))
    if leading or simplify:
        shown = shown.leading(leading) if leading else shown.simplify()
    emit(shown, as_json, Page().say(f"\\[\n{shown.latex()}\n\\]", verbatim=True) if latex else None)


@click.command("eval", cls=StatementCommand)
@click.argument("name", metavar="ID")
@source_options
@statement_options
def eval_command(name: str, constants: str, as_json: bool, **values: str) -> None:
    """Evaluate a statement. ID may also be a formula of your own, in quotes."""
    emit(theorem(name, constants=constants).breakdown(**given(values)), as_json)


@click.command("solve", cls=StatementCommand)
@click.argument("name", metavar="ID")
@click.option("--for", "unknown", required=True, metavar="SYMBOL", help="The symbol to solve for.")
@source_options
@statement_options
def solve_command(name: str, unknown: str, constants: str, as_json: bool, **values: str) -> None:
    """Find where a bound is at most eps, or where a condition holds.

    With every other symbol given, the answer is the whole set. Otherwise it is a closed form.
    """
    emit(theorem(name, constants=constants).solve(unknown, **given(values)), as_json)
