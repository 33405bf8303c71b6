"""Reads typeset formulas back as numbers. It shares nothing with the code that writes them."""

import math
import re
import subprocess

from scipy.special import erfinv, lambertw

from theorems.symbols import QUANTITIES

_NAMES = {each.latex: name for name, each in QUANTITIES.items()}
_NAME = r"(?:\\bar ?)?(?:\\mathrm\{[^{}]*\}|\\[a-zA-Z]+|[a-zA-Z])(?:_(?:\{[^{}]*\}|\\[a-z]+|\w))?"
_TOKEN = re.compile(
    r"\\(?:begin|end)\{cases\}|\\\\|\\text\{.*?\}|\\operatorname\{\w+\}(?:[_^]\{-?\d\})?|\\[{}]"
    rf"|[ck]\((?= ?p)|\d+(?:\.\d+)?|{_NAME}|\S"
)
_SILENT = r"\\(?:left|right|bigg?[lr]|displaystyle|q?quad)(?![a-z])|\\,|\[\dex\]|\{,\}"
_SIGNS = {
    r"\le": float.__le__,
    r"\ge": float.__ge__,
    "<": float.__lt__,
    ">": float.__gt__,
    "=": float.__eq__,
}
_FUNCTIONS = {
    r"\log": math.log,
    r"\log_2": math.log2,
    r"\exp": math.exp,
    r"\operatorname{erf}": math.erf,
    r"\operatorname{erf}^{-1}": erfinv,
    r"\operatorname{erfc}": math.erfc,
    r"\operatorname{W}_{0}": lambda x: lambertw(x).real,
    r"\operatorname{W}_{-1}": lambda x: lambertw(x, -1).real,
}
_FENCES = {"(": float, "{": float, r"\lceil": math.ceil, r"\lfloor": math.floor, r"\lvert": abs}
_STOPS = {*_SIGNS, *"+-)},&/", "", r"\}", r"\\", r"\rceil", r"\rfloor", r"\rvert", r"\end{cases}"}


class Reader:
    """Juxtaposition binds more tightly than a slash, so that a/2b would be misread if written."""

    def __init__(self, latex, values, meanings):
        self.tokens = [*_TOKEN.findall(re.sub(_SILENT, "", latex.replace(r"\quad", " "))), ""]
        self.values, self.meanings = values, meanings

    def take(self):
        return self.tokens.pop(0)

    def sides(self):
        found = [self.sum()]
        while self.tokens[0] in _SIGNS:
            found += [self.take(), self.sum()]
        return found

    def holds(self):
        if self.tokens[0] == r"\text{otherwise}":
            return bool(self.take())
        parts = self.sides()
        met = all(_SIGNS[parts[i]](parts[i - 1], parts[i + 1]) for i in range(1, len(parts), 2))
        if self.tokens[0] in (r"\text{ or }", r"\text{ and }"):
            return (any if "or" in self.take() else all)([met, self.holds()])
        return met

    def sum(self):
        found = 0.0 if self.tokens[0] == "-" else self.term()
        while self.tokens[0] in ("+", "-"):
            found += self.term() if self.take() == "+" else -self.term()
        return float(found)

    def term(self):
        found = self.product()
        return found / self.product() if self.tokens[0] == "/" and self.take() else found

    def product(self):
        found = self.power()
        while self.tokens[0] not in _STOPS and not self.tokens[0].startswith(r"\text"):
            if self.tokens[0] == r"\cdot":
                self.take()
            found *= self.power()
        return found

    def power(self):
        found = self.atom()
        if self.tokens[0] == "^" and self.take():
            found = found ** self.atom()
        return math.nan if isinstance(found, complex) else found

    def closed(self, read):
        found = read()
        self.take()
        return found

    def atom(self):
        token = self.take()
        if token[0].isdigit():
            return float(token)
        if token in _FENCES:
            return _FENCES[token](self.closed(self.sum))
        if token in _FUNCTIONS:
            return _FUNCTIONS[token](self.atom())
        if token == r"\frac":
            return self.atom() / self.atom()
        if token == r"\sqrt":
            return math.sqrt(self.atom())
        if token in (r"\max", r"\min"):
            parts = []
            while self.take() != r"\}":
                parts.append(self.sum())
            return (max if token == r"\max" else min)(parts)
        if token == r"\begin{cases}":
            return self.cases()
        if token in ("c(", "k("):
            at = {**self.values, "p": self.closed(self.sum)}
            return Reader(self.meanings[f"{token}p)"], at, self.meanings).sum()
        if token in self.meanings:
            return Reader(self.meanings[token], self.values, self.meanings).sum()
        return {"e": math.e, r"\pi": math.pi}.get(token) or float(self.values[_NAMES[token]])

    def cases(self):
        """Only the value that applies is read, since the others may need other symbols."""
        found = []
        while True:
            cell = self.tokens.index("&")
            while self.tokens[:cell].count(r"\begin{cases}") > self.tokens[:cell].count(
                r"\end{cases}"
            ):
                cell = self.tokens.index("&", cell + 1)
            value, self.tokens = self.tokens[:cell], self.tokens[cell + 1 :]
            found += [value] * self.holds()
            if self.take() == r"\end{cases}":
                return Reader(" ".join(found[0]), self.values, self.meanings).sum()


def read(latex, values):
    """The formulas that apply at these values, each with a function that reads a stretch of it."""
    body = re.sub(r"\\(begin|end)\{aligned\}", "", latex)
    body = re.sub(r" \\\\\n& (\\quad )*\\qquad \{\}", " ", body)
    formulas, meanings, applies = [], {}, True

    def reader(stretch):
        return Reader(stretch, values, meanings)

    for row in body.strip().split(" \\\\\n"):
        row = re.sub(r"\\phantom\{(.*?\})\}", r"\1", row.removeprefix("& "))
        if heading := re.search(r"[Ff]or \} ([^:]*?) \\text\{[^{}]*:\}$", row):
            applies = reader(heading[1]).holds()
        lead, row = re.fullmatch(r"((?:\\quad )?(?:\\text\{[^{}]* \} )?)(.*)", row).groups()
        if row.endswith((":}", ".}")) or (lead.startswith(r"\quad") and not applies):
            continue
        for part in row.split(r",\quad "):
            part, _, when = part.partition(r"\text{ for }")
            if when and not reader(when).holds():
                continue
            if "with" in lead or "where" in lead:
                meanings.setdefault(*part.partition(" = ")[::2])
            elif r"\text" not in lead:
                formulas.append(part)
    return formulas, reader


def overfull(formulas, folder):
    """Compiles the formulas on the pages of a plain article, and returns TeX's complaints."""
    body = "\n".join(f"{name}\n\\[\n{latex}\n\\]\n" for name, latex in formulas.items())
    head = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
    (folder / "all.tex").write_text(f"{head}\n{body}\\end{{document}}\n")
    command = ["pdflatex", "-halt-on-error", "all.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout[-1500:].decode()
    return re.findall(r"Overfull.*", done.stdout.decode())
