"""Writes reference.md, the page of the manual that is generated from the entries."""

from pathlib import Path

import boundcalc as bc
from theorems.index import ENTRIES
from theorems.paper import numbering
from theorems.symbols import QUANTITIES

HERE = Path(__file__).parent
HEAD = """\
# Reference

Every entry, with explicit constants. `python docs/generate.py` writes this page from the entries.
Numbers are the paper's, and labels are those of its LaTeX source.
"""


def source(entry):
    return numbering.citation(ENTRIES[entry.id]()) or "ours"


def section(entry):
    facts = entry.to_dict()
    needs = [f"`{each}`" if "." not in each[-1] else each for each in facts["hypotheses"]]
    lines = [
        f"## {entry.id}",
        f"**{entry.title}** ({source(entry)}; {entry.standing}). {facts['says']}",
        f"```math\n{entry.latex()}\n```",
    ]
    if needs:
        lines.append("\n".join(f"- {each}" for each in needs))
    if entry.labels:
        lines.append("Labels: " + ", ".join(f"`{label}`" for label in entry.labels))
    return "\n\n".join(lines)


def reference():
    entries = bc.theorems()
    index = ["| ID | source | standing | title |", "|---|---|---|---|"]
    for each in entries:
        index.append(
            f"| [{each.id}](#{each.id}) | {source(each)} | {each.standing} | {each.title} |"
        )
    symbols = ["## Symbols", "", "| name | domain | meaning |", "|---|---|---|"]
    for each in QUANTITIES.values():
        meaning = each.meaning.replace("|", r"\|")
        symbols.append(f"| `{each.name}` | `{each.domain}` | {meaning} |")
    return (
        "\n\n".join([HEAD.strip(), "\n".join(index), *map(section, entries), "\n".join(symbols)])
        + "\n"
    )


if __name__ == "__main__":
    (HERE / "reference.md").write_text(reference(), encoding="utf-8")
