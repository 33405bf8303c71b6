"""Flags that several commands share. Those for symbols come from their declarations."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import Any

import click
from click.shell_completion import CompletionItem

from boundcalc.base.errors import InputError
from boundcalc.base.quantities import flag, name_key
from theorems.symbols import QUANTITIES, Quantity

_Callback = Callable[..., None]
Decorator = Callable[[_Callback], _Callback]


class Command(click.Command):
    """A command whose long flags ignore letter case, dashes and underscores."""

    def offered(self, ctx: click.Context, args: list[str]) -> list[click.Option]:
        """The options that are worth suggesting. A hidden one is there only to be refused."""
        options = (each for each in self.get_params(ctx) if isinstance(each, click.Option))
        return [each for each in options if not each.hidden]

    def _unknown_flag(self, ctx: click.Context, args: list[str], typed: str) -> InputError:
        """With the flags that are spelt much like it, or else whose help has its first word."""
        import difflib

        options, key = self.offered(ctx, args), name_key(typed)
        if key in ("batchsize", "batch", "bs"):
            return InputError(
                f"{ctx.info_name} has no {typed}: a step counts as one sample, so the scales are "
                "those of a batch's gradient. To try a batch size on your data, use forecast"
            )
        flags = {name_key(s): s for each in options for s in each.opts if s.startswith("--")}
        near = [each for each in flags if each.startswith(key)]
        near += difflib.get_close_matches(key, flags, cutoff=0.7)
        found = [flags[each] for each in dict.fromkeys(near)]
        if not found and len(word := re.split("[-_]", typed[2:].lower())[0]) > 3:
            found = [each.opts[0] for each in options if word in (each.help or "").lower()]
        fix = f"nearest: {', '.join(found[:3])}" if found else f"see {ctx.command_path} --help"
        return InputError(f"unknown flag {typed!r}; {fix}")

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if ctx.resilient_parsing:  # the shell asks how an unfinished line may go on
            return super().parse_args(ctx, args)
        options = {
            name_key(spelling): (spelling, option)
            for option in self.get_params(ctx)
            for spelling in option.opts
            if spelling.startswith("--")
        }
        spelled, seen, is_value = [], set(), False
        for token in args:
            head, equals, value = token.partition("=")
            if token.startswith("--") and len(token) > 2 and not is_value:
                if name_key(head) not in options:
                    raise self._unknown_flag(ctx, args, head)
                spelling, option = options[name_key(head)]
                if option.name in seen:
                    raise click.UsageError(f"{spelling} is given twice; give it once", ctx)
                seen.add(option.name)
                token = spelling + equals + value
                is_value = not equals and not getattr(option, "is_flag", False)
            else:
                is_value = False
            spelled.append(token)
        ctx.meta["arguments"] = tuple(spelled)  # click empties the list
        return super().parse_args(ctx, spelled)


def option_group(*decorators: Decorator) -> Decorator:
    return lambda function: reduce(lambda inner, wrap: wrap(inner), reversed(decorators), function)


def symbol_options(shown: Iterable[str] = (), *, others: bool = True) -> Decorator:
    """A flag per symbol. The others are hidden, so that misuse gets a precise message."""
    shown = list(shown)
    names = shown + [name for name in QUANTITIES if others and name not in shown]
    return option_group(*(_symbol_option(QUANTITIES[name], name not in shown) for name in names))


def _symbol_option(declared: Quantity, hidden: bool) -> Decorator:
    flags = map(flag, (declared.name, *declared.aliases))
    return click.option(*flags, declared.name, metavar="X", help=declared.meaning, hidden=hidden)


def used_flags(values: Mapping[str, object]) -> dict[str, Any]:
    """The flags that were used. A matrix is typed as [[1, 0], [0, 2]]."""
    return {name: _nested(name, value) for name, value in values.items() if value is not None}


def _nested(name: str, value: object) -> object:
    if not isinstance(value, str) or not value.lstrip().startswith("["):
        return value
    try:
        return json.loads(value)
    except (ValueError, RecursionError):
        start = value if len(value) <= 60 else f"{value[:60]}..."
        raise InputError(
            f"{name} = {start!r} is not a list or a matrix; write [1, 2] or [[2, 1], [1, 2]]"
        ) from None


def complete_id(ctx: click.Context, option: click.Parameter, start: str) -> list[CompletionItem]:
    """Shell completions: the IDs, or the paper's labels once a colon has been typed."""
    from theorems.index import ENTRIES
    from theorems.paper import numbering

    titles = {name: entry().title for name, entry in ENTRIES.items()}
    if ":" in start:
        titles = {
            label: number for label, number in numbering.NUMBERS.items() if numbering.citing(label)
        }
    return [CompletionItem(k, help=v) for k, v in titles.items() if k.startswith(start)]


json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON value.")
constants_option = click.option(
    "--constants",
    default="explicit",
    show_default=True,
    metavar="MODE",
    help="explicit or tight (guarantees), unit or symbolic (the paper's orders).",
)
objective_option = click.option(
    "--objective", metavar="NAME", help="convex: nonsmooth, smooth or linear."
)
noise_options = option_group(
    click.option(
        "--noise",
        metavar="LAW",
        help="gaussian, rademacher, student:DF, pareto:INDEX, lognormal:S, two-point:Q, "
        "coin-outlier:Q:SHARE or outlier.",
    ),
    click.option("--scale", metavar="X", help="Factor on the standard law.  [default: 1]"),
)
run_options = option_group(
    click.option("--trials", metavar="T", help="Number of independent runs."),
    click.option(
        "--seed",
        metavar="S",
        help="Fixes the result, for one version of numpy.  [default: 0]",
    ),
    click.option("--workers", metavar="K", help="Local worker processes.  [default: 1]"),
    click.option("--scheduler", metavar="ADDRESS", help="A dask.distributed scheduler to use."),
)
log_options = option_group(
    click.option(
        "--column",
        metavar="NAME",
        help="The log's column or key: any unique part of its name, or a number from 1.",
    ),
    click.option(
        "--skip",
        metavar="K",
        help="Leave out the log's first K values, or a share: 10%. Without it a warm-up is found; "
        "0 keeps it.",
    ),
    click.option(
        "--vectors", is_flag=True, default=None, help="Each row is a gradient, all at one point."
    ),
    click.option(
        "--symmetric",
        is_flag=True,
        default=None,
        help="You state that the noise is symmetric, which allows a lower threshold.",
    ),
    click.option("--decimal", metavar="MARK", help="The log's decimal mark, where it is in doubt."),
)
