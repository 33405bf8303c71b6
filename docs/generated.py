"""The pages that are written from the code: the catalogue, the Python API and the commands.

Each function returns its pages as {path in the site: text}.
"""

import inspect
from collections import defaultdict

import click

import boundcalc as bc
from boundcalc.cli import cli
from theorems.index import ENTRIES
from theorems.paper import numbering
from theorems.symbols import QUANTITIES

TOPICS = {
    "theorems.paper.concentration": "Means of heavy-tailed noise",
    "theorems.paper.crossovers": "Crossovers and threshold windows",
    "theorems.paper.convex": "Convex SGD",
    "theorems.paper.convex_samples": "Sample sizes for convex SGD",
    "theorems.paper.convex_crossovers": "Clipped against unclipped convex SGD",
    "theorems.paper.one_outlier": "The paper's lower bounds",
    "theorems.paper.quadratic": "One epoch on a quadratic",
    "theorems.paper.restarts": "Restarts on a quadratic",
    "theorems.paper.polyak_ruppert": "Polyak-Ruppert averaging",
    "theorems.paper.asymptotics": "Long runs with a fixed threshold",
    "theorems.paper.constant_step": "A constant step",
    "theorems.paper.weighted": "Weighted sums and acceleration",
    "theorems.ours.upper_bounds": "Our upper bounds",
    "theorems.ours.lower_bounds": "Our lower bounds",
    "theorems.ours.speedup": "What a threshold gains",
    "theorems.ours.break_even": "The break-even point",
}


def toctree(names, caption=None):
    """Lists pages in the sidebar."""
    options = [":hidden:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["```{toctree}", *options, "", *names, "```"])


def _table(head, rows):
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join("| " + " | ".join(c.replace("|", r"\|") for c in row) + " |" for row in lines)


def _page(*blocks):
    return "\n\n".join(blocks) + "\n"


def _source(entry):
    return numbering.citation(ENTRIES[entry.id]()) or "ours"


def _literal(text):
    """Text in which Markdown finds no markup."""
    return "".join(f"\\{c}" if c in "*_<[`$\\" else c for c in text)


def _statement(entry):
    facts = entry.to_dict()
    needs = [_literal(each) if each.endswith(".") else f"`{each}`" for each in facts["hypotheses"]]
    blocks = [
        f"## {entry.id}",
        f"**{_literal(entry.title)}** ({_source(entry)}; {entry.standing}). "
        + _literal(facts["says"]),
        f"$$\n{entry.latex()}\n$$",
    ]
    if needs:
        blocks += ["Hypotheses and notes:", "\n".join(f"- {each}" for each in needs)]
    if entry.labels:
        blocks.append("The paper's labels: " + ", ".join(f"`{label}`" for label in entry.labels))
    return _page(*blocks)


def catalogue():
    by_module = defaultdict(list)
    for entry in bc.theorems():
        by_module[ENTRIES[entry.id].build.__module__].append(entry)
    pages, tables = {}, []
    for module in sorted(by_module, key=list(TOPICS).index):
        name, entries = module.removeprefix("theorems.").replace(".", "-"), by_module[module]
        pages[f"{name}.md"] = _page(f"# {TOPICS[module]}", *map(_statement, entries))
        rows = [[f"[{e.id}]({name}.md#{e.id})", _source(e), _literal(e.title)] for e in entries]
        tables += [f"## {TOPICS[module]}", _table(["ID", "source", "title"], rows)]
    symbols = [[f"`{q.name}`", f"`{q.domain}`", _literal(q.meaning)] for q in QUANTITIES.values()]
    pages["symbols.md"] = _page("# Symbols", _table(["name", "range", "meaning"], symbols))
    pages["index.md"] = _page(
        "# The catalogue",
        "Every statement, with explicit constants, and [every symbol](symbols.md). "
        "`boundcalc show ID` prints a statement in the terminal.",
        *tables,
        toctree(pages),
    )
    return {f"reference/catalogue/{name}": text for name, text in pages.items()}


def api():
    pages, rows = {}, []
    for name in sorted(bc.__all__, key=lambda name: (name[0].isupper(), name)):
        item = getattr(bc, name)
        if inspect.ismodule(item):
            continue
        if inspect.isclass(item):  # a folder of its own, for file systems that ignore case
            path = f"classes/{name}.rst"
            directive = f"autoclass:: boundcalc.{name}()\n   :members:"
            directive += "\n   :inherited-members: Exception"
        else:
            path, directive = f"{name}.rst", f"autofunction:: boundcalc.{name}"
        pages[path] = _page(f"{name}\n{'=' * len(name)}", f".. {directive}")
        rows.append([f"[`{name}`]({path})", inspect.getdoc(item).splitlines()[0]])
    pages["index.md"] = _page(
        "# Python API",
        "The examples assume `import boundcalc as bc` and `import numpy as np`. "
        "`boundcalc.symbols` holds [every symbol](../catalogue/symbols.md) as a sympy object.",
        _table(["name", "what it is"], rows),
        toctree(pages),
    )
    return {f"reference/api/{name}": text for name, text in pages.items()}


def commands():
    context, pages, rows = click.Context(cli), {}, []
    for name in cli.list_commands(context):
        command = cli.get_command(context, name)
        directive = f".. click:: {command.callback.__module__}:{name}_command"
        pages[f"{name}.rst"] = f"{directive}\n   :prog: boundcalc {name}\n"
        rows.append([f"[`{name}`]({name}.rst)", _literal(command.get_short_help_str(200))])
    pages["index.md"] = _page(
        "# Commands",
        "Flags ignore case, `-` and `_`. `boundcalc COMMAND --help` prints the same text.",
        _table(["command", "what it does"], rows),
        toctree(pages),
    )
    return {f"reference/commands/{name}": text for name, text in pages.items()}
