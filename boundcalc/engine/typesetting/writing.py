"""A formula's tree on one line, as LaTeX or as text."""

from __future__ import annotations

import re
from functools import lru_cache

from boundcalc.engine.typesetting import tree
from boundcalc.engine.typesetting.tree import Node, Shape

_LOOSE = (Shape.SUM, Shape.NEGATED, Shape.CHAIN)  # these need brackets as a factor
_LONG_SUM = 8  # symbols and numbers
_SLASHED = 4  # the most symbols and numbers in a fraction that is written a/b under a root


def signed(term: Node) -> tuple[str, Node]:
    """The sign with which a term joins a sum, and what follows that sign."""
    if term.shape is not Shape.NEGATED:
        return "+", term
    (rest,) = term.parts
    return "-", tree.node(Shape.CALL, rest) if rest.shape in _LOOSE else rest


def _is_tall(latex: str) -> bool:
    return r"\frac" in latex or r"\begin" in latex or r"\sum" in latex


def _fenced(latex: str, left: str = "(", right: str = ")") -> str:
    gap = " " * left[-1].isalpha()
    if _is_tall(latex):
        return rf"\left{left}{gap}{latex}\right{right}"
    if re.search(r"\([^)]*[-+] [^)]*\)", latex) and left == "(":
        return rf"\bigl({latex}\bigr)"
    return f"{left}{gap}{latex}{right}"


def _is_slashed(each: Node) -> bool:
    """Whether it is a fraction so simple that a slash reads better, as in log(4/delta)."""
    if each.shape is not Shape.FRACTION:
        return False
    simple = all(part.shape is not Shape.SUM for part in each.descendants)
    return simple and each.size <= _SLASHED and not each.parts[1].parts


def _inner(each: Node, compact: bool) -> str:
    """What stands under a root, or in the brackets of a power or a function."""
    return latex(each, compact or (_is_slashed(each) and not _is_tall(latex(each.parts[0]))))


def _factor(each: Node, compact: bool) -> str:
    written = latex(each, compact)
    loose = each.shape in _LOOSE or (compact and each.shape is Shape.FRACTION)
    return _fenced(written) if loose else written


def _product(factors: tuple[Node, ...], compact: bool) -> str:
    written = _factor(factors[0], compact)
    for each in factors[1:]:
        piece = _factor(each, compact)
        if piece[0].isdigit():
            written += rf" \cdot {piece}"
        elif written.endswith(")") and piece.startswith(("(", r"\bigl(")):
            written += rf"\,{piece}"
        elif compact and not (re.search(r"\\[a-zA-Z]+$", written) and piece[0].isalpha()):
            written += piece
        else:
            written += f" {piece}"
    return written


def _stands_beside(factor: Node) -> bool:
    """Whether a factor follows its fraction, which it would make too tall."""
    inverse = factor.shape is Shape.POWER and factor.parts[1].shape is Shape.NEGATED
    slashed = factor.shape in (Shape.ROOT, Shape.POWER) and factor.parts[0].shape is Shape.FRACTION
    base = factor.parts[0] if factor.shape is Shape.POWER else factor
    long = base.shape is Shape.SUM and base.size >= _LONG_SUM
    return inverse or slashed or long or _is_tall(latex(factor))


def _fraction(each: Node, compact: bool) -> str:
    above, under = each.parts
    if compact:
        bare = (
            under.shape not in (Shape.PRODUCT, Shape.FRACTION, *_LOOSE)
            and r"\cdot" not in under.latex
        )
        denominator = latex(under, True)
        return f"{_factor(above, True)}/{denominator if bare else _fenced(denominator)}"
    beside = [part for part in tree.factors_of(above) if _stands_beside(part)]
    kept = tree.product(part for part in tree.factors_of(above) if part not in beside)
    if not beside or (kept == tree.ONE and above.shape is Shape.SUM and under.size > 2):
        return rf"\frac{{{latex(above)}}}{{{latex(under)}}}"
    return _product((tree.quotient([kept], [under]), *beside), False)


def _power(each: Node, compact: bool) -> str:
    base, exponent = each.parts
    written = _inner(base, compact)
    plain = base.shape is Shape.LEAF and "^" not in written and r"\left" not in written
    closed = base.shape is Shape.FENCED or (base.shape is Shape.CALL and not base.latex)
    power = latex(exponent, True)
    raised = power if len(power) == 1 else f"{{{power}}}"
    return f"{written if plain or closed else _fenced(written)}^{raised}"


def _cases(each: Node) -> str:
    values, conditions = each.parts[::2], each.parts[1::2]
    small = all(value.size <= 2 for value in values)
    cells = [latex(value, small) for value in values]
    tall = any(map(_is_tall, cells))
    rows = [
        r"\displaystyle " * tall + f"{cell}, & {latex(when, True)}"
        for cell, when in zip(cells, conditions, strict=True)
    ]
    gap = "[3ex]" if all(r"\sqrt{\frac" in cell for cell in cells) else "[2ex]" * tall
    return r"\begin{cases} " + rf" \\{gap} ".join(rows) + r" \end{cases}"


@lru_cache(maxsize=4096)
def latex(each: Node, compact: bool = False) -> str:
    """``compact`` is the style of an exponent: fractions get a slash."""
    match each.shape:
        case Shape.LEAF:
            return each.latex
        case Shape.NEGATED:
            return "-" + latex(signed(each)[1], compact)
        case Shape.SUM:
            gap = "" if compact else " "
            later = (f"{sign}{gap}{latex(t, compact)}" for sign, t in map(signed, each.parts[1:]))
            return gap.join([latex(each.parts[0], compact), *later])
        case Shape.PRODUCT:
            return _product(each.parts, compact)
        case Shape.FRACTION:
            return _fraction(each, compact)
        case Shape.POWER:
            return _power(each, compact)
        case Shape.ROOT:
            return rf"\sqrt{{{_inner(each.parts[0], compact)}}}"
        case Shape.CALL:
            return each.latex + _fenced(_inner(each.parts[0], compact))
        case Shape.FENCED:
            return _fenced(latex(each.parts[0], compact), *each.latex.split())
        case Shape.MIN_MAX:
            small = compact or all(part.size <= 2 for part in each.parts)
            listed = ", ".join(latex(part, small) for part in each.parts)
            return each.latex + _fenced(listed, r"\{", r"\}")
        case Shape.CASES:
            return _cases(each)
    return " ".join(latex(part, compact or part.size <= 2) for part in each.parts)


def _enclosed(each: Node, *shapes: Shape) -> str:
    return f"({text(each)})" if each.shape in (*_LOOSE, *shapes) else text(each)


def text(each: Node) -> str:
    """With the operators that a user types."""
    parts, compound = each.parts, (Shape.PRODUCT, Shape.FRACTION, Shape.POWER)
    match each.shape:
        case Shape.LEAF:
            return each.text
        case Shape.NEGATED:
            return "-" + text(signed(each)[1])
        case Shape.SUM:
            later = (f"{sign} {text(term)}" for sign, term in map(signed, parts[1:]))
            return " ".join([text(parts[0]), *later])
        case Shape.PRODUCT:
            return "*".join(map(_enclosed, parts))
        case Shape.FRACTION:
            return f"{_enclosed(parts[0])}/{_enclosed(parts[1], Shape.PRODUCT, Shape.FRACTION)}"
        case Shape.POWER:
            return "^".join(_enclosed(part, *compound) for part in parts)
        case Shape.ROOT:
            return f"sqrt({text(parts[0])})"
        case Shape.CASES:
            pairs = zip(parts[::2], parts[1::2], strict=True)
            return " else ".join(
                text(value) + ("" if when == tree.OTHERWISE else f" if {text(when)}")
                for value, when in pairs
            )
        case Shape.CHAIN:
            return re.sub(" (?=[,:])", "", " ".join(map(text, parts)))
    name, *more = each.text.split(" ")  # Lambert's W has its branch after its name
    return f"{name}({', '.join([*map(text, parts), *more])})"
