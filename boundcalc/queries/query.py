"""A statement with checked inputs, and the choice of solver that suits them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import mpmath
import sympy as sp

from boundcalc.base import quantities as reading
from boundcalc.base.errors import InputError
from boundcalc.base.numerals import exact
from boundcalc.base.rounding import plain
from boundcalc.solve.forms import Form, accepted_symbols, forms, require
from boundcalc.solve.program import Program
from boundcalc.solve.scalar import evaluation, high_precision, inversion
from boundcalc.solve.scalar.evaluation import Evaluation
from boundcalc.solve.scalar.inversion import Solution
from theorems.records import Entry, Standing, Statement
from theorems.symbols import QUANTITIES

if TYPE_CHECKING:
    from boundcalc.simulator.noise import Noise

CONSTANTS = ("explicit", "tight", "unit", "symbolic")

_MEANINGS = {
    Standing.UPPER: "a guarantee, under the statement's hypotheses",
    Standing.LOWER: "a proven lower bound, not a guarantee of accuracy",
    Standing.IDENTITY: "exact for the formulas it is about, not a guarantee of accuracy",
    Standing.LIMIT: "an asymptotic value, not a finite-sample guarantee",
    Standing.HYPOTHESIS: "not a guarantee: it rests on an unproved hypothesis",
}
_UNPROVED = {
    "unit": "not a guarantee: an order of magnitude, with every hidden constant set to 1",
    "symbolic": "not a guarantee: it depends on constants that the paper leaves unspecified",
    "custom": "not a guarantee of ours: it comes from your own formula",
}


def standing_of(statement: Statement) -> tuple[bool, str]:
    """Whether a statement's numbers are guarantees, and what they are in words."""
    if statement.constants in _UNPROVED and statement.standing is not Standing.HYPOTHESIS:
        return False, _UNPROVED[statement.constants]
    return statement.standing is Standing.UPPER, _MEANINGS[statement.standing]


def read_values(
    statement: Statement, raw: Mapping[str, Any], accepted: Collection[str]
) -> dict[str, Any]:
    """Fractions and arrays under declared names."""
    values: dict[str, Any] = {}
    for name, value in reading.named(raw).items():
        if name not in accepted:
            hint = " (it needs constants symbolic)" if QUANTITIES[name].hidden else ""
            raise InputError(
                f"{statement.id} does not use {name}{hint}; its symbols are {', '.join(accepted)}"
            )
        if isinstance(value, list | tuple | range) or len(getattr(value, "shape", ())):
            from boundcalc.solve.arrays import grid_evaluation

            matrix = bool(statement.matrix and QUANTITIES[name].matrix)
            values[name] = grid_evaluation.read(name, value, matrix=matrix)
        else:
            values[name] = reading.read(name, value)
    return values


@dataclass(frozen=True)
class Query:
    """``supplied`` defines the symbols that a noise law turns into functions of others."""

    statement: Statement
    values: Mapping[str, Any]
    tight: bool = False
    noise: Noise | None = None
    weights: Any = None
    supplied: Mapping[sp.Symbol, Any] = field(default_factory=dict)
    assumed: tuple[str, ...] = ()

    @classmethod
    def on(
        cls, entry: Entry, constants: str, values: Mapping[str, Any], *, tight: bool = False
    ) -> Query:
        """A query on those of the values that an entry takes. ``None`` leaves a symbol free.

        Under tight constants it is explicit, unless ``tight`` says that the entry has such a form.
        """
        statement = entry("explicit" if constants == "tight" else constants)
        taken = {k: values[k] for k in accepted_symbols(statement) if values.get(k) is not None}
        return cls(statement, taken, tight and constants == "tight")

    def with_sources(self, noise: Any = None, scale: Any = None, weights: Any = None) -> Query:
        """Take moments from a noise law, and weight sums from weights."""
        if noise is None and scale is not None:
            raise InputError("scale multiplies a noise law; give noise too, or leave scale out")
        if noise is None and weights is None:
            return self
        from boundcalc.queries import supplies
        from boundcalc.simulator.noise import noise_from

        query, wanted = self, accepted_symbols(self.statement)
        if weights is not None:
            if "W_2" not in wanted:
                raise InputError(f"{self.statement.id} does not use weights; leave them out")
            weights = supplies.read_weights(weights)
            sums = supplies.weight_sums(weights, wanted, self.values)
            query = replace(query, weights=weights).given(sums)
        if noise is not None:
            law = noise_from(noise, scale, self.values)
            supplied = supplies.clipped_moments(law, wanted)
            if repeated := [s.name for s in supplied if s.name in self.values]:
                raise InputError(f"the law already fixes {repeated[0]}; give one or the other")
            query = replace(query, noise=law, supplied=supplied)
            query = query.given(supplies.moments(law, wanted, self.values))
        return query

    def given(self, values: Mapping[str, Any]) -> Query:
        return replace(self, values={**self.values, **values})

    def without(self, *names: str) -> Query:
        values = {name: value for name, value in self.values.items() if name not in names}
        return replace(
            self, values=values, assumed=tuple(n for n in self.assumed if n not in names)
        )

    def assuming(self, values: Mapping[str, Any]) -> Query:
        """Fill in the values that are missing, and remember that they were assumed."""
        fresh = {k: exact(k, v) for k, v in values.items() if k not in self.values}
        return replace(self.given(fresh), assumed=(*self.assumed, *fresh))

    def _defaulted(self, unknown: str = "") -> Query:
        query = self
        defaults = {s.name: value for s, value in self.statement.defaults.items()}
        if self.supplied:
            defaults["mu"] = sp.S.One
        for name, value in defaults.items():
            if name in (*query.values, unknown):
                continue
            if value.is_Number:
                query = query.assuming({name: value})
            elif value.name in query.values:
                query = replace(
                    query.given({name: query.values[value.name]}), assumed=(*query.assumed, name)
                )
            elif value.name == unknown:
                query = replace(
                    query,
                    supplied={**query.supplied, QUANTITIES[name].symbol: value},
                    assumed=(*query.assumed, name),
                )
        return query

    @property
    def _singles(self) -> dict[str, Fraction]:
        return {k: v for k, v in self.values.items() if isinstance(v, Fraction)}

    def forms(self, *free: str) -> list[Form]:
        """The cases that apply, once the hypotheses are known to hold."""
        with high_precision.precision(self._singles.values()):
            require(self.statement.id, self.statement.hypotheses, self._singles, self.supplied)
        return forms(self.statement, self.values, free)

    def _absent(self, cases: list[Form], *, goals: bool) -> set[str]:
        needed: set[str] = set()
        for form in cases:
            parts = form.goals if goals or not form.terms else form.terms.values()
            needed |= Program([*parts, *form.case.when], {**self.supplied, **form.tuning}).inputs
        return needed - set(self.values)

    def _described(self, result: Any) -> Any:
        guaranteed, meaning = standing_of(self.statement)
        if guaranteed and getattr(result, "notes", None):
            guaranteed, meaning = False, "not a guarantee at these inputs"
        inputs = {k: plain(v) if isinstance(v, Fraction) else v for k, v in self.values.items()}
        return replace(
            result,
            id=self.statement.id,
            constants="tight" if self.tight else self.statement.constants,
            guaranteed=guaranteed,
            meaning=meaning,
            inputs=inputs | ({"noise": self.noise.name} if self.noise else {}),
            assumed=list(self.assumed),
        )

    def evaluate(self) -> Evaluation:
        query = self._defaulted()
        best = query._best()
        if best and (name := str(self.statement.best)) not in query.values:
            query = query.assuming({name: min(best[f"best_{name}"], 1e100)})
        result = query._evaluate()
        return query._described(replace(result, extras={**result.extras, **best}))

    def _evaluate(self) -> Evaluation:
        statement, values = self.statement, self.values
        if statement.matrix and any(
            getattr(v, "ndim", 0) >= 2 and QUANTITIES[k].matrix for k, v in values.items()
        ):
            from boundcalc.solve.arrays import matrices

            return matrices.evaluate(statement.id, statement.matrix, values)
        cases, scalar = self.forms(), len(self._singles) == len(values)
        if absent := self._absent(cases, goals=False):
            if scalar and all(QUANTITIES[name].hidden for name in absent):
                from boundcalc.solve.symbolic import expressions

                return expressions.evaluate(cases[0], values)
            raise evaluation.missing(statement.id, absent)
        if self.tight:
            from boundcalc.tight import tight_solver

            return tight_solver.evaluate(statement, values)
        if scalar:
            return evaluation.evaluate(cases[0], values, self.supplied)
        from boundcalc.solve.arrays import grid_evaluation

        return grid_evaluation.evaluate(cases, values, self.supplied)

    def _best(self) -> dict[str, Any]:
        """The least value over the statement's ``best`` symbol, where a law makes it computable."""
        symbol = self.statement.best
        if symbol is None or self.noise is None:
            return {}
        others = {k: v for k, v in self.values.items() if k != symbol.name}
        if not all(isinstance(value, Fraction) for value in others.values()):
            return {}
        form = forms(self.statement, others)[0]
        scale = self.noise.moment(1)
        at, value = inversion.minimise(
            Program([form.total], self.supplied), others, symbol.name, scale
        )
        return {f"best_{symbol}": at, "best_value": value}

    def solve(self, symbol: Any) -> Solution:
        name = reading.quantity(symbol).name
        if name in self.values or QUANTITIES[name].symbol in self.supplied:
            raise InputError(f"{name} is both given and solved for; leave its value out")
        query = self._defaulted(name)
        cases = query.forms(name)
        absent = query._absent(cases, goals=True)
        if name not in absent and QUANTITIES[name].hidden:
            raise InputError(f"{self.statement.id} has no constant {name} to solve for here")
        if name not in absent:
            others = ", ".join(accepted_symbols(self.statement))
            raise InputError(
                f"{self.statement.id} does not depend on {name} here; its symbols are {others}"
            )
        result = (
            self._solve_freely(name, absent - {name})
            if len(absent) > 1
            else query._solve(cases, name)
        )
        result = (self if len(absent) > 1 else query)._described(replace(result, symbol=name))
        if self.statement.standing is Standing.LOWER:
            return replace(result, meaning="a necessary condition, not a guarantee")
        return result

    def _solve_freely(self, name: str, absent: set[str]) -> Solution:
        if self.tight or self.supplied or len(self._singles) < len(self.values):
            raise evaluation.missing(self.statement.id, absent)
        from boundcalc.solve.symbolic import expressions

        return expressions.solve(self.forms(name), self.values, name)

    def _solve(self, cases: list[Form], name: str) -> Solution:
        if self.tight:
            from boundcalc.tight import tight_solver

            return tight_solver.solve(self.statement, self.values, name)
        if len(self._singles) < len(self.values):
            from boundcalc.solve.arrays import grid_inversion

            return grid_inversion.solve(cases, self.values, name, self.supplied)
        result = inversion.solve(cases, self.values, name, self.supplied)
        if result.status == "solved" and cases[0].tuning and name != "p":
            at = {**self.values, name: result.value}
            if 0 < result.value < mpmath.inf:
                return replace(
                    result, tuning=evaluation.evaluate(cases[0], at, self.supplied).tuning
                )
        return result
