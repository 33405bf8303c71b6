"""Sympy expressions as a straight-line program that either kind of arithmetic can run.

Unlike ``lambdify`` this costs no code generation, shares subexpressions, and lets a root search
compute once whatever does not depend on its unknown.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

import sympy as sp

from boundcalc.base.errors import InputError


class Supplied(NamedTuple):
    """A symbol whose value is a Python function of other symbols, such as a law's moment."""

    function: Callable[..., float]
    arguments: tuple[sp.Symbol, ...]


class Arithmetic(Protocol):
    def number(self, value: Any) -> Any: ...

    def operation(self, name: str | Callable[..., float]) -> Callable[..., Any]: ...


Definitions = Mapping[sp.Symbol, Any]

_SLACKS = {"<=": "slack", "<": "strict_slack", ">=": "slack", ">": "strict_slack", "==": "match"}


class Program:
    """Computes expressions from named inputs. A relation computes to its slack.

    A slack is at least 0 where the relation holds. Between positive sides it is the logarithm of
    their ratio, which keeps root searches well scaled.
    """

    def __init__(self, outputs: Sequence[sp.Basic], definitions: Definitions | None = None):
        self._definitions = definitions or {}
        self._slots: dict[sp.Basic, int] = {}
        self._steps: list[tuple[Any, Any]] = []
        self._needs: list[frozenset[str]] = []
        self._outputs = [self._compile(sp.sympify(output, strict=True)) for output in outputs]
        self.inputs = frozenset[str]().union(*(self._needs[slot] for slot in self._outputs))

    def _compile(self, node: sp.Basic) -> int:
        if node not in self._slots:
            self._slots[node] = self._translate(node)
        return self._slots[node]

    def _leaf(self, kind: str, payload: Any) -> int:
        self._steps.append((kind, payload))
        self._needs.append(frozenset([payload] if kind == "input" else []))
        return len(self._steps) - 1

    def _step(self, operation: Any, arguments: Sequence[sp.Basic]) -> int:
        slots = tuple(self._compile(argument) for argument in arguments)
        self._steps.append((operation, slots))
        self._needs.append(frozenset[str]().union(*(self._needs[slot] for slot in slots)))
        return len(self._steps) - 1

    def _translate(self, node: sp.Basic) -> int:
        if node in self._definitions:
            meaning = self._definitions[node]
            return self._step(*meaning) if isinstance(meaning, Supplied) else self._compile(meaning)
        if node.is_Symbol:
            return self._leaf("input", node.name)
        if node.is_Rational:
            return self._leaf("constant", Fraction(node.p, node.q))
        if node.is_Float:
            return self._leaf("constant", Fraction(str(node)))
        if node in (sp.true, sp.false):
            return self._leaf("constant", Fraction(1 if node else -1))
        if node.is_NumberSymbol:
            return self._step(type(node).__name__, ())
        if node.is_Relational and node.rel_op in _SLACKS:
            sides = node.args[::-1] if node.rel_op in (">", ">=") else node.args
            return self._step(_SLACKS[node.rel_op], sides)
        if isinstance(node, sp.Piecewise):
            return self._step("Piecewise", [part for piece in node.args for part in piece.args])
        if isinstance(node, sp.log) and node.args[0].is_Add and sp.S.One in node.args[0].args:
            return self._step("log1p", [node.args[0] - 1])  # 1 + x would round a tiny x away
        if isinstance(node, sp.And | sp.Or):
            return self._step("Min" if isinstance(node, sp.And) else "Max", node.args)
        if isinstance(node, sp.Add | sp.Mul | sp.Pow | sp.Min | sp.Max | sp.Function):
            return self._step(type(node).__name__, node.args)
        raise InputError(f"cannot compute {node}; use arithmetic and standard functions")

    def run(self, arithmetic: Arithmetic, values: Mapping[str, Any]) -> list[Any]:
        return self.along(arithmetic, values)()

    def along(
        self, arithmetic: Arithmetic, values: Mapping[str, Any], *unknowns: str
    ) -> Callable[..., list[Any]]:
        """The outputs as a function of the unknowns, given in the arithmetic's own numbers."""
        fixed: list[Any] = [None] * len(self._steps)
        pending, entries = [], {}
        for slot, (kind, payload) in enumerate(self._steps):
            if kind == "input" and payload in unknowns:
                entries[slot] = unknowns.index(payload)
            elif kind in ("input", "constant"):
                fixed[slot] = arithmetic.number(values[payload] if kind == "input" else payload)
            elif self._needs[slot].isdisjoint(unknowns):
                fixed[slot] = arithmetic.operation(kind)(*(fixed[each] for each in payload))
            else:
                pending.append((slot, arithmetic.operation(kind), payload))

        def outputs(*point: Any) -> list[Any]:
            memory = fixed.copy()
            for slot, position in entries.items():
                memory[slot] = point[position]
            for slot, operation, arguments in pending:
                memory[slot] = operation(*[memory[each] for each in arguments])
            return [memory[slot] for slot in self._outputs]

        return outputs
