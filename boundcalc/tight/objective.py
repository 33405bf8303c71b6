"""A recipe's bound in floats, for one problem or for many at once."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
import sympy as sp

from boundcalc.base.typedefs import Array, Exact
from boundcalc.solve.arrays import log_floats
from boundcalc.solve.arrays.log_floats import Signed
from boundcalc.solve.program import Program
from boundcalc.tight import plain_floats
from theorems import tight_recipes
from theorems.subjects import About
from theorems.tight_radii import Tail
from theorems.tight_recipes import TUNING, Recipe

_ROOM = 600  # e-folds that a formula's parts may span in ordinary floats
_HIGHEST_ORDER = 30  # for the same reason


@dataclass(frozen=True)
class Cells:
    """Problems that share the ``fixed`` inputs, p among them. ``logs`` has the others'."""

    fixed: Exact
    logs: Mapping[str, Array] = field(default_factory=dict)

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

    def distinct(self, names: Collection[str]) -> tuple[Cells, Array]:
        """The cells that differ in some inputs, and for each of ours its place among them."""
        logs = {name: each for name, each in self.logs.items() if name in names}
        if not logs:
            return Cells(self.fixed), np.zeros(self.size, int)
        table, places = np.unique(np.array([*logs.values()]), axis=1, return_inverse=True)
        return Cells(self.fixed, dict(zip(logs, table, strict=True))), places.ravel()


@dataclass(frozen=True)
class Compiled:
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
        """The terms, then the tuning, then the slack of each proviso."""
        outputs = [*self.recipe.terms.values(), *self.tuned, *self.recipe.provided]
        return Program(outputs, self.recipe.definitions)


@cache
def _compiled(about: About, tail: Tail, given: frozenset[str]) -> list[Compiled]:
    return [Compiled(recipe) for recipe in tight_recipes.recipes(about, tail, given)]


def options(about: About, cells: Cells) -> list[Compiled]:
    """The recipes that compete on one subject."""
    return _compiled(about, Tail.at(cells.fixed["p"]), cells.given_tuning)


class Objective:
    """The logarithm of a bound, as a function of log N and of the parameters' logarithms."""

    def __init__(self, program: Program, parameters: Collection[str], cells: Cells):
        self._program, self._cells = program, cells
        self._varying = [name for name in cells.logs if name in program.inputs and name != "N"]
        self._unknowns = ("N", *self._varying, *parameters)
        self._power = float(cells.fixed["p"])
        scales = program.inputs - {"N", "p", "delta", *parameters}
        spans = np.abs([cells.log(name) for name in scales])
        self._span = 3 + 2 * spans.max(initial=0, where=np.isfinite(spans))
        self._depth = -cells.log("delta").min()

    def _floats_suffice(self, log_n: Array) -> bool:
        order = self._power
        roots = 0 if order <= 2 else 2 * self._span / (order - 2)
        powers = order * (2 * self._span + log_n.max()) + 2 * self._depth
        return order <= _HIGHEST_ORDER and max(roots, powers) < _ROOM

    @cached_property
    def _in_floats(self) -> Callable[..., list[Array]]:
        return self._program.along(plain_floats, self._cells.fixed, *self._unknowns)

    @cached_property
    def _in_logs(self) -> Callable[..., list[Signed]]:
        return self._program.along(log_floats, self._cells.fixed, *self._unknowns)

    def __call__(self, rows: Array, log_n: Array, points: Array) -> Array:
        """``log_n`` is by row and trial, and ``points`` by parameter, row and trial."""
        logs = [log_n, *(self._cells.logs[name][rows, None] for name in self._varying), *points]
        with np.errstate(all="ignore"):
            if self._floats_suffice(log_n):
                values = np.log(self._in_floats(*map(np.exp, logs))[0])
            else:
                values = np.asarray(self._in_logs(*(Signed(1, each) for each in logs))[0].log)
        return np.broadcast_to(values, (rows.size, max(log_n.shape[1], points.shape[2])))
