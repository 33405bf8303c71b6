"""A user's own formula, as a statement. Text is parsed and never executed."""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from boundcalc.base.errors import InputError, unknown
from boundcalc.base.numerals import exact
from boundcalc.base.quantities import quantity
from boundcalc.solve.program import Program
from theorems.records import Case, Kind, Standing, Statement
from theorems.symbols import QUANTITIES, N, eps

MAX_CHARACTERS = 2000

_FUNCTIONS = {
    "sqrt": sp.sqrt,
    "log": sp.log,
    "exp": sp.exp,
    "abs": sp.Abs,
    "min": sp.Min,
    "max": sp.Max,
    "ceiling": sp.ceiling,
    "floor": sp.floor,
}
_OPERATORS: dict[type, Callable[..., sp.Basic]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.LtE: sp.Le,
    ast.Lt: sp.Lt,
    ast.GtE: sp.Ge,
    ast.Gt: sp.Gt,
}


def _build(node: ast.AST, source: str) -> sp.Basic:
    def each(*nodes: ast.AST) -> list[sp.Basic]:
        return [_build(child, source) for child in nodes]

    if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
        return sp.S(exact("a number in the formula", ast.get_source_segment(source, node)))
    if isinstance(node, ast.Name):
        return sp.pi if node.id == "pi" else quantity(node.id).symbol
    if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
        left, right = each(node.left, node.right)
        if isinstance(node.op, ast.Pow) and right.is_Rational:
            sizes = [max(abs(x.p), x.q).bit_length() for x in left.atoms(sp.Rational)]
            if max(abs(right.p), right.q) * max(sizes, default=0) > 100_000:
                raise InputError(f"the power {ast.unparse(node)} is too large to hold exactly")
        return _OPERATORS[type(node.op)](left, right)
    if isinstance(node, ast.UnaryOp) and type(node.op) in _OPERATORS:
        return _OPERATORS[type(node.op)](*each(node.operand))
    if isinstance(node, ast.Compare) and len(node.ops) == 1 and type(node.ops[0]) in _OPERATORS:
        return _OPERATORS[type(node.ops[0])](*each(node.left, *node.comparators), evaluate=False)
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and not node.keywords:
        if node.func.id.lower() not in _FUNCTIONS:
            raise unknown("function", node.func.id, _FUNCTIONS)
        return _FUNCTIONS[node.func.id.lower()](*each(*node.args))
    raise InputError(f"cannot read {ast.unparse(node)!r}; use numbers, symbols and + - * / ^")


def parse(text: str) -> sp.Basic:
    """A formula or an inequality in the declared symbols."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"the formula has {len(text)} characters; use at most {MAX_CHARACTERS}")
    source = re.sub(r"\blambda\b", "lam", text.strip()).replace("^", "**")
    try:
        return _build(ast.parse(source, mode="eval").body, source)
    except InputError:
        raise
    except (SyntaxError, TypeError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"cannot read the formula {text!r}; write it like sigma_2*sqrt(log(4/delta)/N)"
        ) from None


def is_formula(value: object) -> bool:
    """Whether a value holds symbols. The e of 1e-6 is none."""
    if isinstance(value, str):
        return bool(re.search(r"(?<![0-9.])[A-Za-z]", value))
    return bool(getattr(value, "free_symbols", None))


def adopt(formula: str | sp.Basic) -> sp.Basic:
    """A formula in our symbols. Symbols of the same name but other assumptions are replaced."""
    if isinstance(formula, str):
        return parse(formula)
    if not isinstance(formula, sp.Basic):
        raise InputError(f"expected an ID or a sympy expression, not a {type(formula).__name__}")
    return formula.xreplace({s: quantity(s).symbol for s in formula.free_symbols})


def custom(formula: str | sp.Basic, like: Statement | None = None) -> Statement:
    """``like`` is the catalogue entry whose quantity the formula claims to bound."""
    expr = adopt(formula)
    if not expr.free_symbols or not Program([expr]).inputs <= set(QUANTITIES):
        raise InputError(f"the formula {expr} has no symbol to work with")
    blank = Statement("Your formula", Kind.BOUND, Standing.UPPER, labels=(), says="", cases=())
    statement = replace(blank, id="your formula", constants="custom")
    if isinstance(expr, sp.Le | sp.Lt | sp.Ge | sp.Gt | sp.And):
        parts = expr.args if isinstance(expr, sp.And) else (expr,)
        return replace(statement, kind=Kind.CONDITION, cases=(Case({}, holds=parts),))
    if not isinstance(expr, sp.Expr) or {eps, N} <= expr.free_symbols:
        raise InputError(f"say what to solve {expr} against: write it as an inequality")
    terms = {f"term_{i}": term for i, term in enumerate(expr.as_ordered_terms(), 1)}
    statement = replace(statement, cases=(Case(terms),))
    if like:
        return replace(
            like,
            title=f"Your formula, in place of {like.id}",
            labels=(),
            cases=(Case(terms, tuning=like.cases[0].tuning),),
            id=statement.id,
            constants=statement.constants,
            matrix=None,
        )
    return replace(statement, kind=Kind.SAMPLES, target=N) if expr.has(eps) else statement
