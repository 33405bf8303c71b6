"""Sympy expressions as a straight-line program that any of our arithmetics can run.

Unlike ``lambdify`` this costs no code generation, shares subexpressions, and lets a root search
compute once whatever does not depend on its unknown.
"""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Protocol, SupportsFloat, TypeAlias, TypeVar

import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import to_fraction
from theorems.unevaluated import SYMPY_LOCK

Operation = str | Callable[..., float]  # a name that the arithmetics know, or a plain function
_Num = TypeVar("_Num")


class Supplied(NamedTuple):
    """A symbol whose value is a Python function of other symbols, such as a law's moment."""

    function: Callable[..., float]
    arguments: tuple[sp.Symbol, ...]


class Arithmetic(Protocol[_Num]):
    def number(self, value: SupportsFloat | _Num) -> _Num: ...

    def operation(self, name: Operation) -> Callable[..., _Num]: ...


Inputs = Mapping[str, SupportsFloat]  # by name: exact values, reported or working ones, or arrays
Definitions: TypeAlias = Mapping[sp.Symbol, sp.Expr | Supplied]

_MOST_BITS = 20_000
_ALWAYS_MET = Fraction(10**6)  # the margin of a relation that cannot fail
_DIRECT = (sp.Add, sp.Mul, sp.Pow, sp.Min, sp.Max, sp.Function, sp.NumberSymbol)
_MARGINS = {"<=": "margin", "<": "strict_margin", ">=": "margin", ">": "strict_margin"}


def _x_of_one_plus(node: sp.Basic) -> sp.Expr | None:
    """x, where the node is 1 + x."""
    if not node.is_Add or sp.S.One not in node.args:
        return None
    terms = list(node.args)
    terms.remove(sp.S.One)
    return sp.Add(*terms, evaluate=False)


def _x_of_one_minus_exp(node: sp.Basic) -> sp.Expr | None:
    """x, where the node is 1 - exp(x), or 1 - b^a with x = a log(b)."""
    excess = _x_of_one_plus(node)
    if excess is None or not excess.is_Mul or excess.args[0] != -1 or len(excess.args) != 2:
        return None
    power = excess.args[1]
    if isinstance(power, sp.exp):
        return power.args[0]
    if power.is_Pow and not power.exp.is_Number and power.base.is_positive:
        return sp.Mul(power.exp, sp.log(power.base, evaluate=False), evaluate=False)
    return None


def _definition_of(node: sp.Basic, definitions: Definitions) -> sp.Basic:
    meaning = definitions.get(node)
    return _definition_of(meaning, definitions) if isinstance(meaning, sp.Basic) else node


def holds_by_construction(relation: sp.Rel, definitions: Definitions) -> bool:
    """Whether a relation reads x <= max(x, y) or the like, once tuned symbols are written in."""
    if relation.rel_op not in ("<=", ">="):
        return False
    small, large = (_definition_of(side, definitions) for side in (relation.lts, relation.gts))
    lesser = small.args if isinstance(small, sp.Min) else ()
    greater = large.args if isinstance(large, sp.Max) else ()
    return not {small, *lesser}.isdisjoint({large, *greater})


class Program:
    """Computes expressions from named inputs. A relation computes to its margin.

    A *margin* is at least 0 exactly where the relation holds. Between positive sides it is the
    logarithm of their ratio, which keeps root searches well scaled. That of a tuple of relations is
    the least of theirs. Each distinct subexpression has a numbered slot, and each step fills one.
    """

    def __init__(self, outputs: Sequence[sp.Basic], definitions: Definitions | None = None):
        self._formulas, self._definitions = outputs, definitions or {}
        self._single: dict[int, Program] = {}
        self._slots: dict[sp.Basic, int] = {}
        self._needs: list[frozenset[str]] = []  # by slot, the inputs that it depends on
        self._leaves: dict[int, str | Fraction] = {}  # an input's name, or a constant
        self._steps: list[tuple[int, Operation, tuple[int, ...]]] = []
        with SYMPY_LOCK:
            self._outputs = [self._compile(sp.sympify(output, strict=True)) for output in outputs]
        self._operations = {operation for _, operation, _ in self._steps}
        self.inputs = frozenset[str]().union(*(self._needs[slot] for slot in self._outputs))

    def __len__(self) -> int:
        return len(self._outputs)

    def single_output(self, index: int) -> "Program":
        """The program of one output."""
        if len(self) > 1 and index not in self._single:
            self._single[index] = Program([self._formulas[index]], self._definitions)
        return self._single.get(index, self)

    def parts_with(self, name: str) -> list[sp.Basic]:
        """The parts of its formulas and of their definitions that depend on an input."""
        return [node for node, slot in self._slots.items() if name in self._needs[slot]]

    def _compile(self, node: sp.Basic) -> int:
        if node not in self._slots:
            self._slots[node] = self._translate(node)
        return self._slots[node]

    def _leaf(self, content: str | Fraction) -> int:
        self._leaves[len(self._needs)] = content
        self._needs.append(frozenset([content] if isinstance(content, str) else []))
        return len(self._needs) - 1

    def _step(self, operation: Operation, arguments: Sequence[sp.Basic]) -> int:
        return self._combined(operation, *map(self._compile, arguments))

    def _combined(self, operation: Operation, *slots: int) -> int:
        self._steps.append((len(self._needs), operation, slots))
        self._needs.append(frozenset[str]().union(*(self._needs[slot] for slot in slots)))
        return len(self._needs) - 1

    def _relation(self, node: sp.Rel) -> int:
        if holds_by_construction(node, self._definitions):
            return self._leaf(_ALWAYS_MET)
        sides = node.args[::-1] if node.rel_op in (">", ">=") else node.args
        return self._step(_MARGINS[node.rel_op], sides)

    def _condition(self, node: sp.Basic) -> int:
        if node in (sp.true, sp.false):
            return self._leaf(Fraction(1 if node else -1))
        if isinstance(node, sp.Eq):
            both_ways = (self._step("margin", sides) for sides in (node.args, node.args[::-1]))
            return self._combined("Min", *both_ways)
        if node.is_Relational and node.rel_op in _MARGINS:
            return self._relation(node)
        if isinstance(node, sp.And | sp.Or | sp.Tuple):
            return self._step("Max" if isinstance(node, sp.Or) else "Min", node.args)
        raise InputError(f"cannot compute {node}; use arithmetic and standard functions")

    def _power_near_one(self, node: sp.Pow, excess: sp.Expr) -> int:
        """A power of 1 + x. Where that is positive it goes through log1p, which keeps a tiny x."""
        logarithm = self._combined("Mul", self._compile(node.exp), self._step("log1p", [excess]))
        positive = self._step("strict_margin", [sp.S.NegativeOne, excess])
        plain, always = self._step("Pow", node.args), self._compile(sp.true)
        power = self._combined("exp", logarithm)
        return self._combined("Piecewise", power, positive, plain, always)

    def _translate(self, node: sp.Basic) -> int:
        if node in self._definitions:
            meaning = self._definitions[node]
            return self._step(*meaning) if isinstance(meaning, Supplied) else self._compile(meaning)
        if node.is_Symbol:
            return self._leaf(node.name)
        if node.is_Float and abs(node.num.exp) > _MOST_BITS:  # too long to write out as a fraction
            power = sp.Pow(2, node.num.exp, evaluate=False)
            return self._step("Mul", [sp.sign(node) * node.num.man, power])
        if node.is_Rational or node.is_Float:
            return self._leaf(to_fraction(node))
        if node.is_Add and (exponent := _x_of_one_minus_exp(node)) is not None:
            return self._combined("Mul", self._compile(-sp.S.One), self._step("expm1", [exponent]))
        excess = _x_of_one_plus(node.args[0]) if node.is_Pow or isinstance(node, sp.log) else None
        if excess is not None and not node.is_Pow:
            return self._step("log1p", [excess])  # 1 + x would round a tiny x away
        if excess is not None and not node.exp.is_Number and _x_of_one_minus_exp(node.base) is None:
            return self._power_near_one(node, excess)
        if isinstance(node, sp.erfinv):
            return self._step("erfcinv", [1 - node.args[0]])
        if isinstance(node, sp.frac):
            return self._compile(node.args[0] - sp.floor(node.args[0], evaluate=False))
        if isinstance(node, sp.Piecewise):
            return self._step("Piecewise", [part for piece in node.args for part in piece.args])
        if implementation := getattr(node, "_imp_", None):  # from sympy's implemented_function
            return self._step(implementation, node.args)
        if isinstance(node, _DIRECT):
            return self._step(type(node).__name__, node.args)
        return self._condition(node)

    @cached_property
    def _last_read_at(self) -> dict[int, list[int]]:
        """For each step, the slots that no later one reads. Freeing them keeps arrays in cache."""
        last_reader = {each: slot for slot, _, arguments in self._steps for each in arguments}
        finished: dict[int, list[int]] = {slot: [] for slot, _, _ in self._steps}
        for each, slot in last_reader.items():
            if each not in self._outputs:
                finished[slot].append(each)
        return finished

    def run(
        self, arithmetic: Arithmetic[_Num], values: Mapping[str, SupportsFloat | _Num]
    ) -> list[_Num]:
        return self.along(arithmetic, values)()

    def along(
        self,
        arithmetic: Arithmetic[_Num],
        values: Mapping[str, SupportsFloat | _Num],
        *unknowns: str,
    ) -> Callable[..., list[_Num]]:
        """The outputs as a function of the unknowns. All other steps are computed once, here."""
        entries = {s: unknowns.index(leaf) for s, leaf in self._leaves.items() if leaf in unknowns}
        fixed = {
            slot: arithmetic.number(values[leaf] if isinstance(leaf, str) else leaf)
            for slot, leaf in self._leaves.items()
            if slot not in entries
        }
        operations, pending = {name: arithmetic.operation(name) for name in self._operations}, []
        for slot, name, arguments in self._steps:
            if self._needs[slot].isdisjoint(unknowns):
                fixed[slot] = operations[name](*[fixed[each] for each in arguments])
            else:
                pending.append((slot, operations[name], arguments, self._last_read_at[slot]))

        def outputs(*point: _Num) -> list[_Num]:
            memory = fixed | {slot: point[position] for slot, position in entries.items()}
            for slot, operation, arguments, finished in pending:
                memory[slot] = operation(*[memory[each] for each in arguments])
                for each in finished:
                    del memory[each]
            return [memory[slot] for slot in self._outputs]

        return outputs
