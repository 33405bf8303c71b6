"""Reading a formula from text, which is parsed and never executed."""

from __future__ import annotations

import ast
import difflib
import operator
import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from functools import partial
from itertools import pairwise
from typing import Any

import sympy as sp
from sympy.core.alphabets import greeks

from boundcalc.base.errors import InputError, unknown_name
from boundcalc.base.numerals import read_exact
from boundcalc.base.quantities import SPELLINGS, declaration, name_key
from boundcalc.engine.symbolic.building import build_node, power
from boundcalc.engine.symbolic.size_limits import require_bounded_numbers, within_limits
from theorems.records import above, at_least, at_most, below, equal

MAX_CHARACTERS = 100_000

# In a formula these stay the user's own symbols, though as flags and keywords they name ours.
_FREE_NAMES = ("lr", "steps", "maxgradnorm")
_SPELLINGS = {key: each for key, each in SPELLINGS.items() if key not in _FREE_NAMES}
_LAMBDA = "lambda_"  # stands for lambda, which Python reserves
_CONSTANTS = {"pi": sp.pi, "E": sp.E, "e": sp.E}
_KEYWORDS = ("and", "or", "not", "if", "else", "True", "False")
NOT_SYMBOLS = ("nan", "inf", "infinity", "oo", "zoo", "none", "noise", "scale", "weights")


def _piecewise(*pieces: tuple[sp.Expr, sp.Basic]) -> sp.Piecewise:
    if any(when.is_Symbol for _, when in pieces):
        raise InputError("each case of the formula needs an inequality to say where it applies")
    return sp.Piecewise(*pieces, evaluate=False)


_FUNCTIONS: dict[str, Callable[..., sp.Basic]] = {
    "sqrt": lambda value: power(value, sp.S.Half),
    "log": sp.log,
    "ln": sp.log,
    "log2": lambda value: sp.log(value) / sp.log(2),
    "log10": lambda value: sp.log(value) / sp.log(10),
    "exp": partial(build_node, sp.exp),
    "abs": sp.Abs,
    "min": partial(build_node, sp.Min),
    "max": partial(build_node, sp.Max),
    "ceiling": partial(build_node, sp.ceiling),
    "ceil": partial(build_node, sp.ceiling),
    "floor": partial(build_node, sp.floor),
    "lambertw": partial(build_node, sp.LambertW),
    "piecewise": _piecewise,
    "erf": sp.erf,
    "erfc": sp.erfc,
    "erfinv": sp.erfinv,
    "eq": equal,
}
_OPERATORS: dict[type, Callable[..., sp.Basic]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: partial(build_node, sp.Mul),
    ast.Div: lambda top, bottom: build_node(sp.Mul, top, 1 / bottom),
    ast.Pow: power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.LtE: at_most,
    ast.Lt: below,
    ast.GtE: at_least,
    ast.Gt: above,
    ast.And: partial(sp.And, evaluate=False),
    ast.BitAnd: partial(sp.And, evaluate=False),
    ast.Or: partial(sp.Or, evaluate=False),
    ast.BitOr: partial(sp.Or, evaluate=False),
}


def _is_typo(typed: str, ours: str) -> bool:
    """Whether a name is most likely a mistyping of one of ours. Short names are too alike."""
    swapped = len(typed) > 2 and sorted(typed) == sorted(ours)
    return swapped or (len(ours) > 2 and difflib.SequenceMatcher(None, typed, ours).ratio() >= 0.8)


def symbol_named(name: str) -> sp.Symbol:
    """One of our symbols by any spelling, or else a positive symbol of the user's own."""
    key = name_key(name)
    if key in _SPELLINGS:
        return _SPELLINGS[key].symbol
    if key in NOT_SYMBOLS or not name.isidentifier():
        raise InputError(f"{name!r} is neither a finite number nor a name for a symbol")
    near = [_SPELLINGS[each].name for each in _SPELLINGS if _is_typo(key, each)]
    if near and key not in greeks:
        raise InputError(
            f"unknown symbol {name!r}; nearest: {', '.join(dict.fromkeys(near))}. A symbol of your "
            "own needs a name that is less like ours"
        )
    return declaration(name).symbol


def symbols_for(names: Collection[str], own: Collection[str] = ()) -> dict[str, sp.Symbol]:
    """The symbol for each name in one formula. ``own`` names are taken as they are spelt.

    So are two spellings of one of our symbols, such as D and d, which are then two symbols.
    """
    meant = {name: _SPELLINGS.get(name_key(name)) for name in names if name not in own}
    counts: Counter[object] = Counter(each for each in meant.values() if each)
    return {
        name: declaration(name).symbol
        if name in own or counts[meant[name] or name] > 1
        else symbol_named(name)
        for name in names
    }


def readings(symbols: Mapping[str, sp.Symbol]) -> tuple[str, ...]:
    """A note for each name that became one of our symbols only by a change of letter case."""
    return tuple(
        f"{name} is read as {symbol} ({declaration(symbol.name).meaning}). If it is a symbol of "
        "your own, declare it with own."
        for name, symbol in symbols.items()
        if name != symbol.name and name.lower() == symbol.name.lower()
    )


def names_typed(text: str) -> list[str]:
    """The names in a formula that are neither functions, constants nor parts of numbers."""
    found = re.findall(r"(?<![\w.])[^\W\d]\w*\b(?!\s*\()", text[:MAX_CHARACTERS])
    return [name for name in dict.fromkeys(found) if name not in (*_CONSTANTS, *_KEYWORDS)]


def _operator(kind: ast.AST, node: ast.AST) -> Callable[..., sp.Basic]:
    if type(kind) not in _OPERATORS:
        raise _unreadable(node)
    return _OPERATORS[type(kind)]


def _literal(text: str) -> sp.Expr:
    """A number in a formula has the limits of a formula, which are wider than an input's."""
    digits, _, exponent = text.lower().partition("e")
    scale = power(sp.Integer(10), sp.Integer(exponent or 0))
    return build_node(sp.Mul, sp.S(read_exact("a number in the formula", digits)), scale)


def _unreadable(node: ast.AST) -> InputError:
    return InputError(f"cannot read {ast.unparse(node)!r}; use numbers, symbols and + - * / ^")


def _node(
    node: ast.expr, typed: bytes, read: Callable[[ast.expr], sp.Basic], names: Mapping[str, Any]
) -> sp.Basic:
    def each(*nodes: ast.expr) -> list[sp.Basic]:
        return [read(child) for child in nodes]

    match node:
        case ast.Constant(value=True):
            return sp.true
        case ast.Constant(value=int() | float()):
            return _literal(typed.decode())
        case ast.Name(id=name):
            name = "lambda" if name == _LAMBDA else name
            if not isinstance(names.get(name, sp.S.One), sp.Basic):
                raise _unreadable(node)
            return names[name] if name in names else _CONSTANTS.get(name) or symbol_named(name)
        case ast.BinOp(left=left, op=op, right=right):
            return _operator(op, node)(*each(left, right))
        case ast.UnaryOp(op=op, operand=operand):
            return _operator(op, node)(*each(operand))
        case ast.BoolOp(op=op, values=values):
            return _operator(op, node)(*each(*values))
        case ast.Compare(left=left, ops=ops, comparators=others):
            pairs = zip(ops, pairwise(each(left, *others)), strict=True)
            links = [_operator(op, node)(*pair) for op, pair in pairs]
            return links[0] if len(links) == 1 else sp.And(*links, evaluate=False)
        case ast.IfExp(test=test, body=body, orelse=orelse):
            first, when, second = each(body, test, orelse)
            return _piecewise((first, when), (second, sp.true))
        case ast.Tuple(elts=[_, _] as piece):
            return sp.Tuple(*each(*piece))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            if name in names and not isinstance(names[name], sp.Basic):
                return names[name](*each(*arguments))
            if name.lower() not in _FUNCTIONS:
                raise unknown_name("function", name, _FUNCTIONS)
            return _FUNCTIONS[name.lower()](*each(*arguments))
    raise _unreadable(node)


def _formula(source: str, names: Mapping[str, Any]) -> sp.Basic:
    """A part that repeats is built once, and a huge number is refused before it is used."""
    line, known = source.encode(), dict[bytes, sp.Basic]()

    def read(node: ast.expr) -> sp.Basic:
        typed = line[node.col_offset : node.end_col_offset]
        if typed not in known:
            known[typed] = expr = _node(node, typed, read, names)
            if isinstance(expr, sp.Expr) and expr.is_number:
                require_bounded_numbers(expr)
        return known[typed]

    return read(ast.parse(source, mode="eval").body)


def parse(text: str, names: Mapping[str, Any] | None = None) -> sp.Basic:
    """A formula or an inequality, as a person types it or as sympy prints it.

    ``names`` has symbols and functions that come before ours, by their exact spelling.
    """
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"the formula has over {MAX_CHARACTERS:,} characters; use a shorter one")
    source = re.sub(r"\blambda\b", _LAMBDA, " ".join(text.split())).replace("^", "**")
    with within_limits():
        try:
            return _formula(source, names or {})
        except InputError:
            raise
        except (SyntaxError, TypeError, ValueError, AttributeError):
            shown = text if len(text) <= 200 else f"{text[:200]}..."
            raise InputError(
                f"cannot read the formula {shown!r}; write it like sigma_2*sqrt(log(4/delta)/N)"
            ) from None
