"""Text in figures: symbols and numbers as mathtext, and wrapping or shrinking to fit."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping
from decimal import Decimal
from itertools import groupby
from typing import SupportsFloat

import sympy as sp
from matplotlib import rcParams
from matplotlib.figure import Figure
from matplotlib.text import Text

from boundcalc.base.rounding import format_number
from boundcalc.base.typedefs import Number
from theorems.symbols import QUANTITIES

MIN_FONT_SIZE = 6.0  # points
LINE_FILL = 0.94  # of a line: the formats set the same text at slightly different widths
_MAX_OPERATIONS = 25  # in a formula that is shown
_RATIOS = {"chi": r"\chi = \sigma_p/\sigma_2", "D/R_0": "D/R_0"}
_OPENINGS = {"Given": "We take", "Estimated": "We estimate", "Assumed": "We assume"}
_PHRASES = {"sqrt(N)": r"$\sqrt{N}$", "1 - delta": r"$1-\delta$", "1/delta": r"$1/\delta$"}
_WORD = re.compile(r"(?:\\\$|\$[^$]*\$|\S)+")  # a formula is never broken
_NAME = re.compile(r"\$[^$]*\$|\b(delta|eps|rho|lam|\w+_[02p]|[DLNp]|mu)\b(?: = (inf|[\d.e-]*\d))?")


def math_number(value: SupportsFloat) -> str:
    """A number for mathtext."""
    if value == math.inf:
        return r"\infty"
    text = re.sub(r"^1(0{4,})$", lambda zeros: f"1e{len(zeros[1])}", format_number(value, 4))
    return re.sub(r"^1\\times", "", re.sub(r"e(-?\d+)", r"\\times10^{\1}", text))


def math_symbol(name: str) -> str:
    """One of our symbols, or one of the user's own, for mathtext."""
    if name in QUANTITIES:
        return QUANTITIES[name].latex
    return _RATIOS.get(name) or str(sp.latex(sp.Symbol(name)))


def can_typeset(words: str) -> bool:
    try:
        _width(words, Figure().text(0, 0, "", usetex=False))
    except ValueError:
        return False
    return True


def math_formula(formula: sp.Basic) -> str | None:
    """A formula between dollar signs, unless it is too long for a label or beyond mathtext."""
    names = {each: math_symbol(each.name) for each in formula.free_symbols}
    words = f"${sp.latex(formula, symbol_names=names, fold_short_frac=True)}$"
    return words if sp.count_ops(formula) <= _MAX_OPERATIONS and can_typeset(words) else None


def math_assignment(name: str, value: Number | str | list[Number]) -> str:
    if isinstance(value, str) or name == "scale":
        return f"{name} {value:g}" if isinstance(value, float) else f"{name} {value}"
    numbers = value if isinstance(value, list) else [value]
    return f"${math_symbol(name)}={','.join(map(math_number, numbers))}$"


def _assignments(inputs: Mapping[str, Number | str | list[Number]]) -> str:
    """A list in words, in which neighbours with one value are joined, as in a = b = 1."""
    parts: list[str] = []
    for _, equal in groupby(inputs.items(), key=lambda item: item[1]):
        run = [math_assignment(*item) for item in equal]
        if all(each.startswith("$") for each in run):
            run = ["$" + "".join(each[1 : each.rindex("=") + 1] for each in run[:-1]) + run[-1][1:]]
        parts += run
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def input_sentences(
    inputs: Mapping[str, Number | str | list[Number]], sources: Mapping[str, Collection[str]]
) -> str:
    """The inputs by where they came from. Those under none of the ``sources`` were given."""
    groups: dict[str, dict[str, Number | str | list[Number]]] = {k: {} for k in ("Given", *sources)}
    for name, value in inputs.items():
        label = next((label for label, names in sources.items() if name in names), "Given")
        groups[label][name] = value
    return " ".join(f"{_OPENINGS[k]} {_assignments(each)}." for k, each in groups.items() if each)


def with_symbols(sentence: str) -> str:
    """A sentence for the terminal, with its names of symbols typeset."""

    def symbol(found: re.Match[str]) -> str:
        name, value = found.groups()
        if name not in QUANTITIES:
            return found[0]
        return math_assignment(name, Decimal(value)) if value else f"${math_symbol(name)}$"

    for plain, typeset in _PHRASES.items():
        sentence = sentence.replace(plain, typeset)
    return _NAME.sub(symbol, sentence)


def for_latex(words: str) -> str:
    return re.sub(r"(?<!\\)%", r"\\%", words)


def escaped(words: str) -> str:
    """Our text, escaped if the user's style sends text through LaTeX."""
    return for_latex(words) if rcParams["text.usetex"] else words


def _width(words: str, like: Text) -> float:
    probe = Text(text=words, fontproperties=like.get_fontproperties(), usetex=False)
    if like.get_usetex():  # LaTeX would run once for each word, and its fonts are narrower
        probe.set(family="DejaVu Sans", text=re.sub(r"\\[a-zA-Z]+|[$\\{}^_]", "", words) + "x")
    probe.set_figure(like.figure)
    return probe.get_window_extent().width


def wrap(text: Text, words: str, width: float) -> bool:
    """Set the words in lines of at most ``width`` pixels. False if one word is wider."""
    space, width = _width("x x", text) - _width("xx", text), LINE_FILL * width
    rows: list[str] = []
    widest = 0.0
    for paragraph in words.splitlines():
        used = width
        for word in _WORD.findall(paragraph):
            size = _width(word, text)
            if used + space + size > width:
                rows.append(word)
                used = size
            else:
                rows[-1] += f" {word}"
                used += space + size
            widest = max(widest, size)
    text.set_text("\n".join(rows))
    return widest <= width


def sizes_from(size: float) -> list[float]:
    """A font size, then smaller ones to fall back on."""
    least = min(size, MIN_FONT_SIZE)
    return list(dict.fromkeys(max(share * size, least) for share in (1, 0.9, 0.8, 0.7, 0.6)))


def fit_text(text: Text, words: str, size: float, length: float) -> None:
    """Fit a title or an axis's label to ``length`` pixels: a little smaller, or on two lines."""
    sizes = sizes_from(size)
    for points, lines in [*((each, 1) for each in sizes[:4]), *((each, 2) for each in sizes)]:
        text.set(text=words, fontsize=points)
        box = text.get_window_extent()
        if (box.height if text.get_rotation() else box.width) <= LINE_FILL * length:
            return
        if lines > 1 and wrap(text, words, length) and text.get_text().count("\n") < lines:
            return
