"""A statement with checked inputs, ready to be evaluated or solved."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING

import sympy as sp

from boundcalc.base import quantities
from boundcalc.base.errors import InputError
from boundcalc.base.numerals import read_exact, scalars_in
from boundcalc.base.quantities import declaration
from boundcalc.base.rounding import to_number
from boundcalc.base.typedefs import Array, Number, NumberLike, Values
from boundcalc.engine.cases import (
    SpecialisedCase,
    accepted_symbols,
    in_order,
    names_in,
    needed_symbols,
    require_hypotheses,
    specialise,
)
from boundcalc.engine.program import Definitions, Program
from boundcalc.engine.queries import solvers
from boundcalc.engine.queries.meanings import AnyAnswer, with_meaning
from boundcalc.engine.results import Evaluation, Solution
from boundcalc.engine.scalar import inversion, set_ends
from theorems.notation import SECOND_MOMENTS
from theorems.records import Entry, Kind, Statement
from theorems.symbols import A_lam

if TYPE_CHECKING:
    from boundcalc.simulator.laws.noise import Noise, NoiseLike

    Source = Noise | NoiseLike | None

CONSTANTS = ("explicit", "tight", "unit", "symbolic")
_Optional = Mapping[str, Fraction | Array | None]


def _without_variance(values: Values) -> bool:
    """Whether p is given, and below 2 throughout."""
    order = values.get("p", 2)
    return bool((order.max() if hasattr(order, "max") else order) < 2)


def read_values(statement: Statement, raw: Mapping[str, object], taken: Collection[str]) -> Values:
    """The user's values as fractions and arrays. ``taken`` are the symbols that may be given."""
    values: dict[str, Fraction | Array] = {}
    for name, value in quantities.by_symbol_name(raw, taken).items():
        if name not in taken:
            hint = " (it needs constants symbolic)" if declaration(name).hidden else ""
            raise InputError(
                f"{statement.id} does not use {name}{hint}; its symbols are {', '.join(taken)}"
                + quantities.did_you_mean(name, taken)
            )
        if isinstance(value, list | tuple | range) or len(getattr(value, "shape", ())):
            from boundcalc.engine.arrays import grid_evaluation

            matrix = bool(statement.matrix and declaration(name).matrix)
            values[name] = grid_evaluation.read(name, value, statement.is_custom, matrix=matrix)
        else:
            values[name] = quantities.read_value(name, value, statement.is_custom)
    return values


@dataclass(frozen=True)
class Query:
    """A statement with values for some of its symbols.

    ``supplied`` defines the symbols that a noise law turns into functions of others. ``assumed``
    names the values that the user did not give.
    """

    statement: Statement
    values: Values
    tight: bool = False
    noise: Noise | None = None
    weights: Array | None = None
    supplied: Definitions = field(default_factory=dict)
    assumed: tuple[str, ...] = ()

    @classmethod
    def on(cls, entry: Entry, constants: str, values: _Optional, *, tight: bool = False) -> Query:
        """A query on those of the values that an entry takes. ``None`` leaves a symbol free.

        Under tight constants it is explicit, unless ``tight`` says that the entry has such a form.
        """
        statement = entry("explicit" if constants == "tight" else constants)
        taken = {k: v for k in accepted_symbols(statement) if (v := values.get(k)) is not None}
        return cls(statement, taken, tight and constants == "tight")

    def with_sources(
        self, noise: Source = None, scale: NumberLike | None = None, weights: object = None
    ) -> Query:
        """Take moments from a noise law, and weight sums from weights."""
        if noise is None and scale is not None:
            raise InputError("scale multiplies a noise law; give noise too, or leave scale out")
        if noise is None and weights is None:
            return self
        from boundcalc.engine.queries import law_values, norm_values
        from boundcalc.simulator.laws.noise import noise_from

        query, wanted = self, accepted_symbols(self.statement)
        if _without_variance(self.values):
            wanted = [name for name in wanted if name not in SECOND_MOMENTS]
        if weights is not None:
            array = law_values.read_weights(weights, self.statement)
            sums = law_values.weight_sums(array, wanted, self.values)
            query = replace(query, weights=array).given(sums)
        if noise is not None and {"a_low", "a_high"} & set(wanted):
            mirrored = norm_values.symmetric_noise(noise, scale, self.values)
            law_values.require_suitable(mirrored, self.statement, self.values)
            query = replace(query, noise=mirrored, supplied=norm_values.clipped_norms(mirrored))
            query = query.given(norm_values.fixed(mirrored, self.values))
        elif noise is not None:
            law = noise_from(noise, scale, self.values)
            law_values.require_suitable(law, self.statement, self.values)
            supplied = law_values.clipped_moments(law, wanted, self.values)
            query = replace(query, noise=law, supplied=supplied)
            query = query.given(law_values.moments(law, wanted, self.values))
        return query

    def given(self, values: Values) -> Query:
        return replace(self, values={**self.values, **values})

    def without(self, *names: str) -> Query:
        values = {name: value for name, value in self.values.items() if name not in names}
        assumed = tuple(name for name in self.assumed if name not in names)
        return replace(self, values=values, assumed=assumed)

    def assuming(self, values: Mapping[str, NumberLike]) -> Query:
        """Fill in the values that are missing, and remember that they were assumed."""
        fresh = {k: read_exact(k, v) for k, v in values.items() if k not in self.values}
        return replace(self.given(fresh), assumed=(*self.assumed, *fresh))

    def forms(self, *free: str) -> list[SpecialisedCase]:
        """The cases that apply, once the hypotheses are known to hold."""
        cases = specialise(self.statement, self.values, free, self.supplied)
        statement, numbers = self.statement, scalars_in(self.values)
        require_hypotheses(
            statement.id, statement.hypotheses, numbers, self.supplied, statement.in_words
        )
        return cases

    def evaluate(self) -> Evaluation:
        query, statement = self._with_defaults(), self.statement
        if statement.matrix and any(
            getattr(v, "ndim", 0) >= 2 and declaration(k).matrix for k, v in self.values.items()
        ):
            from boundcalc.engine.arrays import matrices

            result = matrices.evaluate(statement.id, statement.matrix, query.values)
            return query._with_provenance(result, specialise(statement, {}))
        if best := query._best():
            name = str(statement.best)
            query = query.assuming({name: min(best[f"best_{name}"], 1e100)})
        cases = query.forms()
        result = solvers.evaluate(cases, query.values, self.tight)
        return query._with_provenance(replace(result, extras={**result.extras, **best}), cases)

    def solve(self, symbol: str | sp.Symbol, *, explain: bool = False) -> Solution:
        """``explain`` adds what sets the ends of the set, for an answer that a user will read."""
        taken = accepted_symbols(self.statement)
        name, source = quantities.find_quantity(symbol, taken).name, self.statement.id
        if name in self.values or declaration(name).symbol in self.supplied:
            raise InputError(f"{name} is both given and solved for; leave its value out")
        query = self._with_defaults(name)
        names = needed_symbols(query.forms(name), goals=True)
        if self.tight and name in taken:  # it may use a symbol that the explicit form only accepts
            names.add(name)
        if self.statement.kind is Kind.CONDITION and name in self._in_side_values():
            names.add(name)  # where it cancels, the condition holds for all its values or none
        if name not in names and declaration(name).hidden:
            raise InputError(f"{source} has no constant {name} to solve for here")
        if name not in names:
            raise InputError(
                f"{source} does not depend on {name} here; its symbols are {', '.join(taken)}"
                + quantities.did_you_mean(name, in_order(names))
            )
        if not names <= {*query.values, name}:
            query = self  # a closed form keeps the defaulted symbols free
        cases = query.forms(name)
        result = solvers.solve(cases, query.values, name, self.tight)
        if explain and not self.tight and scalars_in(query.values).keys() == query.values.keys():
            result = set_ends.explained(result, cases, query.values, name)
        return query._with_provenance(replace(result, symbol=name), cases)

    def _in_side_values(self) -> set[str]:
        return names_in(each for case in self.statement.cases for each in case.extras.values())

    def _with_defaults(self, unknown: str = "") -> Query:
        """With the statement's defaults: a number, or another symbol's value."""
        defaults = {s.name: value for s, value in self.statement.defaults.items()}
        if A_lam in self.supplied:
            defaults["mu"] = sp.S.One
        values, supplied, assumed = dict(self.values), dict(self.supplied), list(self.assumed)
        for name, value in defaults.items():
            if name in (*values, unknown) or (name in SECOND_MOMENTS and _without_variance(values)):
                continue
            if value.is_Number:
                values[name] = read_exact(name, value)
            elif value.name in values:
                values[name] = values[value.name]
            elif value.name == unknown:
                supplied[declaration(name).symbol] = value
            else:
                continue
            assumed.append(name)
        return replace(self, values=values, supplied=supplied, assumed=tuple(assumed))

    def _best(self) -> dict[str, Number]:
        """The least value over the statement's ``best`` symbol, where a law makes it computable."""
        symbol = self.statement.best
        others = self.without(str(symbol)).values
        if symbol is None or self.noise is None or len(scalars_in(others)) < len(others):
            return {}
        program = Program([specialise(self.statement, others)[0].total], self.supplied)
        if not program.inputs <= {*others, symbol.name}:
            return {}  # evaluating will name what is missing
        at, value = inversion.minimise(program, others, symbol.name, self.noise.moment(1))
        return {f"best_{symbol}": at, "best_value": value}

    def with_remarks(self, result: AnyAnswer) -> AnyAnswer:
        """An answer for a user, with how their spellings and their sample were taken.

        ``evaluate`` and ``solve`` omit these, since checks take any note for a failed proviso.
        """
        result = replace(result, notes=[*result.notes, *self.statement.readings])
        if (draws := getattr(self.noise, "draws", None)) is None:
            return result
        from boundcalc.engine.queries.law_values import doubts_of_draws

        doubts: list[str] = doubts_of_draws(draws, self.values)
        scope = "for noise that resamples the given draws"
        meaning = f"{result.meaning}; it is {scope}"
        if result.guaranteed:
            meaning = f"{result.meaning}; but a guarantee only {scope}"
        return replace(
            result,
            guaranteed=result.guaranteed and not doubts,
            meaning=meaning,
            notes=[*result.notes, *doubts],
        )

    def _with_provenance(self, result: AnyAnswer, cases: list[SpecialisedCase]) -> AnyAnswer:
        inputs = {k: to_number(v) if isinstance(v, Fraction) else v for k, v in self.values.items()}
        return replace(
            with_meaning(result, cases, self.values),
            id=self.statement.name or self.statement.id,
            constants="tight" if self.tight else self.statement.constants,
            inputs={**inputs, "noise": self.noise.name} if self.noise else {**inputs},
            assumed=list(self.assumed),
        )
