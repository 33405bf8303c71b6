"""Writes the two generated files of the manual: reference.md and samples.png."""

from pathlib import Path

import boundcalc as bc
from theorems.index import ENTRIES
from theorems.symbols import QUANTITIES

HERE = Path(__file__).parent
HEAD = """\
# Reference

Every entry, with explicit constants. `python docs/generate.py` writes this page from the entries.
Labels are those of the paper's LaTeX source.
"""


def standing(entry):
    ours = ENTRIES[entry.id]().ours
    return f"{entry.standing}; ours, not in the paper" if ours else entry.standing


def section(entry):
    facts = entry.to_dict()
    needs = [f"`{each}`" if "." not in each[-1] else each for each in facts["hypotheses"]]
    lines = [
        f"## {entry.id}",
        f"**{entry.title}** ({standing(entry)}). {facts['says']}",
        f"```math\n{entry.latex()}\n```",
    ]
    if needs:
        lines.append("\n".join(f"- {each}" for each in needs))
    if entry.labels:
        lines.append("Labels: " + ", ".join(f"`{label}`" for label in entry.labels))
    return "\n\n".join(lines)


def reference():
    entries = bc.theorems()
    index = ["| ID | standing | title |", "|---|---|---|"]
    index += [f"| [{each.id}](#{each.id}) | {standing(each)} | {each.title} |" for each in entries]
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
    axes = bc.regime_map("samples", p=3, sigma_2=1, G_2=3, G_p=10, eps=0.01, delta=1e-6)
    axes.figure.savefig(HERE / "samples.png", dpi=100)
