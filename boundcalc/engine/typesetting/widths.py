"""How wide LaTeX sets a formula, in em of Computer Modern. The estimate errs on the wide side."""

from __future__ import annotations

import re
from collections.abc import Iterator

_TOKEN = re.compile(r"\\(?:begin|end)\{cases\}|\\\\(?:\[\w+\])?|\\[a-zA-Z]+|\\.|.")
_SCRIPT = 0.8
_SPACED = dict.fromkeys(("+", "-", r"\cdot"), 0.45) | dict.fromkeys(
    ("=", "<", ">", r"\le", r"\ge", r"\ne"), 0.56
)
_WIDTHS = {
    **dict.fromkeys(("+", "-", "=", "<", ">", r"\le", r"\ge", r"\ne"), 0.78),
    **dict.fromkeys((" ", r"\displaystyle", r"\rm", r"\bar", r"\hat", r"\mathrm", r"\phantom"), 0),
    **dict.fromkeys(("(", ")", ",", r"\ell", r"\cdot"), 0.42),
    **dict.fromkeys((r"\bigl", r"\bigr"), 0.08),
    **dict.fromkeys((r"\left", r"\right", r"\biggl", r"\biggr"), 0.5),
    **dict.fromkeys((r"\log", r"\exp", r"\max", r"\min", r"\sum", r"\Pr"), 1.9),
    **dict.fromkeys(("N", "M", "W", r"\sqrt", r"\quad", r"\Delta", "m"), 1),
    r"\qquad": 2,
    r"\,": 0.17,
    r"\operatorname": 0.17,
    r"\Longrightarrow": 2.2,
}


def _cases(tokens: Iterator[str], scale: float) -> float:
    columns, column, end = [0.0, 0.0], 0, ""
    while end != r"\end{cases}":
        cell, end = _run(tokens, scale)
        columns[column] = max(columns[column], cell)
        column = int(end == "&")
    return sum(columns) + 2.2


def _one(token: str, tokens: Iterator[str], scale: float) -> float:
    if token == "{":
        return _run(tokens, scale)[0]
    if token == r"\frac":
        return max(_one(next(tokens), tokens, scale) for _ in range(2)) + 0.24
    if token in ("^", "_"):
        return _one(next(tokens), tokens, scale * _SCRIPT) + 0.05
    if token == r"\begin{cases}":
        return _cases(tokens, scale)
    usual = 0.8 if token.isupper() else 0.5 if token.isdigit() or token == "/" else 0.56
    return _WIDTHS.get(token, usual) * scale + (_SPACED.get(token, 0) if scale == 1 else 0)


def _run(tokens: Iterator[str], scale: float) -> tuple[float, str]:
    """The width up to the end of a group or a cell, and the token that ends it."""
    found = 0.0
    for token in tokens:
        if token in ("}", "&", r"\end{cases}") or token.startswith("\\\\"):
            return found, token
        found += _one(token, tokens, scale)
    return found, r"\end{cases}"


def width(latex: str) -> float:
    words = re.findall(r"\\text\{(.*?)\}", latex)
    formula = re.sub(r"\\text\{.*?\}", "{}", latex)
    return _run(iter(_TOKEN.findall(formula)), 1)[0] + 0.47 * sum(map(len, words))
