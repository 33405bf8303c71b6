"""A table as LaTeX that needs no package."""

from __future__ import annotations

import re
from collections.abc import Sequence

_ESCAPES = {each: rf"\{each}" for each in "_%&#${}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"\~{}",
    **{each: f"${each}$" for each in "<>|"},
}


def latex_text(words: str) -> str:
    """Words with their special characters escaped. A formula between dollar signs is kept."""
    special = r"\$[^$]+\$|\\[_%&#$]|."  # what is escaped already stays so
    return re.sub(special, lambda found: _ESCAPES.get(found[0], found[0]), words)


def latex_number(text: str) -> str:
    """A number that has been formatted for the screen, where "-" stands for none."""
    if text == "-":
        return "--"
    text = re.sub(r"e(-?\d+)", r" \\cdot 10^{\1}", text).removeprefix(r"1 \cdot ")
    return "$" + text.replace(",", "{,}").replace("inf", r"\infty") + "$"


def tabular(layout: str, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """``layout`` has a letter for each column, such as l or r."""
    head, *body = (" & ".join(row) + r" \\" for row in (headings, *rows))
    lines = [rf"\begin{{tabular}}{{{layout}}}", r"\hline", head, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}"])
