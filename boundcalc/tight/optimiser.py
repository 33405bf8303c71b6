"""Choose a recipe's parameters in floats; evaluate the choice again in high precision."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np
import sympy as sp

from boundcalc.base.rounding import UP, rounded
from boundcalc.solve.arrays import log_floats
from boundcalc.solve.arrays.log_floats import Signed
from boundcalc.solve.program import Program
from boundcalc.solve.scalar import high_precision
from boundcalc.solve.scalar.evaluation import Evaluation
from boundcalc.tight.zoom import Zoom
from theorems.records import at_most
from theorems.symbols import eps, eta, lam
from theorems.tight_recipes import Recipe, recipes

_ROUGH, _FINE = 0.7, 0.002
_CONTENDER = 0.08  # how far, in logarithms, a rough optimum may trail and still be refined


@dataclass(frozen=True)
class _Compiled:
    recipe: Recipe
    total: Program
    goal: Program
    parts: Program
    tuned: tuple[str, ...]


@cache
def _compiled(about: str, endpoint: bool, tune_lam: bool, tune_eta: bool) -> list[_Compiled]:
    found = []
    for recipe in recipes(about, endpoint, tune_lam, tune_eta):
        total = sp.Add(*recipe.terms.values(), evaluate=False)
        tuned = [symbol for symbol in (eta, lam) if symbol in recipe.definitions]
        outputs = ([total], [at_most(total, eps)], [*recipe.terms.values(), *tuned])
        total_program, goal, parts = (Program(each, recipe.definitions) for each in outputs)
        found.append(_Compiled(recipe, total_program, goal, parts, tuple(map(str, tuned))))
    return found


def _completed(values: Mapping[str, Fraction]) -> dict[str, Fraction]:
    """Valid stand-ins for the scales that the explicit statement does not need."""
    values = dict(values)
    if values["p"] == 2:
        values |= {
            high: values[low]
            for low, high in (("sigma_2", "sigma_p"), ("G_2", "G_p"))
            if low in values
        }
    if "G_p" in values:
        values.setdefault("G_2", values["G_p"])
        values.setdefault("sigma_p", values["G_p"] + values["G_2"])
    return values


@dataclass(frozen=True)
class Choice:
    """A recipe with its parameters fixed. It is a valid bound at every horizon."""

    compiled: _Compiled
    parameters: Mapping[str, Fraction]

    def inputs(self, values: Mapping[str, Fraction]) -> dict[str, Fraction]:
        return _completed(values) | dict(self.parameters)

    def certify(self, values: Mapping[str, Fraction]) -> Evaluation:
        names = list(self.compiled.recipe.terms)
        with high_precision.precision(values.values()):
            parts = self.compiled.parts.run(high_precision, self.inputs(values))
            terms, tuning = parts[: len(names)], parts[len(names) :]
            return Evaluation(
                rounded(sum(terms), UP),
                {name: rounded(term, UP) for name, term in zip(names, terms, strict=True)},
                {"inequality": self.compiled.recipe.name},
                dict(zip(self.compiled.tuned, map(rounded, tuning), strict=True)),
                side=UP,
            )


def optimise(about: str, values: Mapping[str, Fraction]) -> Choice:
    """The best recipe and parameters that the search finds."""
    values = _completed(values)
    options = _compiled(about, values["p"] == 2, "lam" not in values, "eta" not in values)

    def search(option: _Compiled) -> Zoom:
        outputs = option.total.along(log_floats, values, *option.recipe.free)
        zoom = Zoom(
            lambda *point: outputs(*(Signed(1, u) for u in point))[0].log,
            list(option.recipe.free.values()),
        )
        return zoom.refine(_ROUGH)

    with np.errstate(all="ignore"):
        zooms = [search(option) for option in options]
        lead = min(zoom.value for zoom in zooms)
        for zoom in zooms:
            if zoom.value < lead + _CONTENDER:
                zoom.refine(_FINE)
    option, zoom = min(zip(options, zooms, strict=True), key=lambda pair: pair[1].value)
    chosen = (Fraction(f"{np.exp(u):.9g}") for u in zoom.point)
    return Choice(option, dict(zip(option.recipe.free, chosen, strict=True)))
