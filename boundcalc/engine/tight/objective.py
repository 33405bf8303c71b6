"""A recipe's bound in floats, for one problem or for many at once.

A *recipe* is a bound with free parameters, valid for any value of them. A *cell* is one problem.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, cached_property

import numpy as np
import sympy as sp

from boundcalc.base.typedefs import Array, Exact
from boundcalc.engine.arrays import log_floats
from boundcalc.engine.arrays.log_floats import Signed
from boundcalc.engine.program import Program
from boundcalc.engine.tight import plain_floats
from theorems.subjects import About
from theorems.tight import recipes
from theorems.tight.radii import OrderCase, next_p, whole_p
from theorems.tight.recipes import TUNING, Recipe

_MAX_LOG_RANGE = 600  # ordinary floats are used while every part lies within exp(+-600)
_HIGHEST_ORDER = 30  # for the same reason


def order_class(order: Fraction) -> tuple[OrderCase, int]:
    """Values of p that agree in this have the same recipes, and can share a search."""
    return OrderCase.at(order), math.floor(order)


def with_whole_p(values: Exact) -> Exact:
    whole = Fraction(math.floor(values["p"]))
    return {**values, whole_p.name: whole, next_p.name: whole + 1}


@dataclass(frozen=True)
class Cells:
    """Problems that share the ``fixed`` inputs. ``logs`` has the logarithms of the others.

    p is always among the fixed ones. Where it varies within its class, it is in ``logs`` too.
    """

    fixed: Exact
    logs: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, problems: Sequence[Exact]) -> Cells:
        """Problems with the same symbols and the same class of p."""
        first = problems[0]
        varying = [k for k in first if any(each[k] != first[k] for each in problems)]
        if len(problems) > 1 and not varying:
            varying = ["delta"]  # so that there is a cell for each
        logs = {k: np.array([log_floats.number(each[k]).log for each in problems]) for k in varying}
        return cls({k: v for k, v in first.items() if k == "p" or k not in logs}, logs)

    def __contains__(self, name: str) -> bool:
        return name in self.fixed or name in self.logs

    @property
    def size(self) -> int:
        return max((each.size for each in self.logs.values()), default=1)

    @property
    def given_tuning(self) -> frozenset[str]:
        return frozenset(symbol.name for symbol in TUNING if symbol.name in self)

    def log(self, name: str) -> Array:
        """The logarithm of an input, in every cell."""
        if name in self.logs:
            return self.logs[name]
        return np.full(self.size, log_floats.number(self.fixed[name]).log)

    def only(self, rows: Array) -> Cells:
        return Cells(self.fixed, {name: each[rows] for name, each in self.logs.items()})

    def without(self, name: str) -> Cells:
        """The same cells, with an input left open."""
        logs = {k: v for k, v in self.logs.items() if k != name} or {"delta": self.log("delta")}
        return Cells({k: v for k, v in self.fixed.items() if k != name}, logs)

    def distinct(self, names: Collection[str]) -> tuple[Cells, Array]:
        """The cells that differ in some inputs, and for each of ours its place among them."""
        logs = {name: each for name, each in self.logs.items() if name in names}
        if not logs:
            return Cells(self.fixed), np.zeros(self.size, int)
        table, places = np.unique(np.array([*logs.values()]), axis=1, return_inverse=True)
        return Cells(self.fixed, dict(zip(logs, table, strict=True))), places.ravel()


@dataclass(frozen=True)
class CompiledRecipe:
    recipe: Recipe

    @cached_property
    def total(self) -> Program:
        """The bound, or nan where its provisos fail."""
        total = sp.Add(*self.recipe.terms.values(), evaluate=False)
        for proviso in self.recipe.provided:
            total = sp.Piecewise((total, proviso), evaluate=False)
        return Program([total], self.recipe.definitions)

    @cached_property
    def tuned(self) -> list[sp.Symbol]:
        return [symbol for symbol in TUNING if symbol in self.recipe.definitions]

    @cached_property
    def parts(self) -> Program:
        """The terms, then the tuning, then the margin of each proviso."""
        outputs = [*self.recipe.terms.values(), *self.tuned, *self.recipe.provided]
        return Program(outputs, self.recipe.definitions)


@cache
def _compiled(about: About, tail: OrderCase, given: frozenset[str]) -> list[CompiledRecipe]:
    return [CompiledRecipe(recipe) for recipe in recipes.recipes(about, tail, given)]


def candidate_recipes(about: About, cells: Cells) -> list[CompiledRecipe]:
    """The recipes that bound this subject, of which the least wins."""
    return _compiled(about, OrderCase.at(cells.fixed["p"]), cells.given_tuning)


class LogBound:
    """The logarithm of a bound, as a function of log N and of the parameters' logarithms."""

    def __init__(self, program: Program, parameters: Collection[str], cells: Cells):
        self._program, self._cells = program, cells
        self._varying = [name for name in cells.logs if name in program.inputs and name != "N"]
        self._unknowns = ("N", *self._varying, *parameters)
        self._orders = np.exp(cells.logs["p"]) if "p" in cells.logs else [float(cells.fixed["p"])]
        scales = program.inputs - {"N", "p", whole_p.name, next_p.name, "delta", *parameters}
        spans = np.abs([cells.log(name) for name in scales])
        self._span = 3 + 2 * spans.max(initial=0, where=np.isfinite(spans))
        self._depth = -cells.log("delta").min()

    def _floats_suffice(self, log_n: Array) -> bool:
        lowest, order = min(self._orders), max(self._orders)
        roots = 0 if lowest <= 2 else 2 * self._span / (lowest - 2)
        powers = order * (2 * self._span + log_n.max()) + 2 * self._depth
        return order <= _HIGHEST_ORDER and max(roots, powers) < _MAX_LOG_RANGE

    @cached_property
    def _in_floats(self) -> Callable[..., list[Array]]:
        return self._program.along(plain_floats, with_whole_p(self._cells.fixed), *self._unknowns)

    @cached_property
    def _in_logs(self) -> Callable[..., list[Signed]]:
        return self._program.along(log_floats, with_whole_p(self._cells.fixed), *self._unknowns)

    def __call__(self, rows: Array, log_n: Array, points: Sequence[Array] = ()) -> Array:
        """``log_n`` and the parameters have the same axes, of which the first is for the rows."""
        by_row = (rows.size,) + (1,) * (log_n.ndim - 1)
        inputs = [self._cells.logs[name][rows].reshape(by_row) for name in self._varying]
        logs = [log_n, *inputs, *points]
        with np.errstate(all="ignore"):
            if self._floats_suffice(log_n):
                values = np.log(self._in_floats(*map(np.exp, logs))[0])
            else:
                values = np.asarray(self._in_logs(*(Signed(1, each) for each in logs))[0].log)
        return np.broadcast_to(values, np.broadcast(log_n, *points).shape)
