"""A statement's tight value, and its least N, at single numbers."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import to_fraction
from boundcalc.base.rounding import to_number
from boundcalc.base.typedefs import Array, Exact, Number
from boundcalc.engine.cases import specialise
from boundcalc.engine.results import Evaluation, as_number
from boundcalc.engine.scalar import evaluation, inversion
from boundcalc.engine.tight import optimiser
from theorems.notation import SECOND_MOMENTS
from theorems.records import Statement
from theorems.tight.recipes import TUNING

_Scale = TypeVar("_Scale", Fraction, Array)


def _at_p_two(values: Mapping[str, _Scale]) -> dict[str, _Scale]:
    """At p = 2, the p-th moments are the second moments."""
    pairs = (("sigma_2", "sigma_p"), ("G_2", "G_p"))
    return {**values, **{higher: values[second] for second, higher in pairs if second in values}}


def with_implied_moments(
    values: Mapping[str, _Scale], order: Fraction, smaller: Callable[[_Scale, _Scale], _Scale]
) -> dict[str, _Scale]:
    """The p-th moment scales, lowered to what the others imply. The signal is at most G_2."""
    if order == 2:
        return _at_p_two(values)
    if not {"sigma_p", "G_p"} <= set(values):
        return dict(values)
    if "G_2" not in values:  # with no variance, only G_p bounds the signal
        return {**values, "sigma_p": smaller(values["sigma_p"], 2 * values["G_p"])}
    noise, gradient, signal = values["sigma_p"], values["G_p"], values["G_2"]
    return {
        **values,
        "sigma_p": smaller(noise, gradient + signal),
        "G_p": smaller(gradient, noise + signal),
    }


def completed(statement: Statement, given: Exact) -> Exact:
    """The values, plus valid bounds on the moments that only the tight form needs."""
    values = dict(given)
    if "p" not in values:
        raise evaluation.missing_error(statement.id, {"p"})
    order = values["p"]
    if order < 2:
        return with_implied_moments(
            {k: v for k, v in values.items() if k not in SECOND_MOMENTS}, order, min
        )
    if order == 2:
        values = _at_p_two(values)
    if "G_p" in values:
        values.setdefault("G_2", values["G_p"])
        values.setdefault("sigma_p", values["G_p"] + values["G_2"])
    if statement.ours and "sigma_p" not in values:
        raise evaluation.missing_error(statement.id, {"sigma_p"})
    if statement.ours and "G_2" in values:
        values.setdefault("G_p", values["sigma_p"] + values["G_2"])
    return with_implied_moments(values, order, min) if statement.ours else values


def with_given_tuning(bound: Evaluation, values: Exact) -> Evaluation:
    given = {each.name: to_number(values[each.name]) for each in TUNING if each.name in values}
    return replace(bound, tuning=bound.tuning | given)


def at_point(statement: Statement, values: Exact) -> Evaluation:
    """The smaller of the optimised and the explicit bound, among those that apply."""
    tight = optimiser.least_bound(statement.topic, completed(statement, values))
    try:
        explicit = evaluation.evaluate(specialise(statement, values)[0], values)
    except InputError:  # the explicit tuning may not suit a part that was given
        if tight is None:
            raise
        return with_given_tuning(tight, values)
    if tight is None or (not explicit.notes and as_number(explicit.value) < as_number(tight.value)):
        return replace(explicit, extras={"inequality": "explicit"})
    return with_given_tuning(tight, values)


def closed_form(statement: Statement, values: Exact) -> Evaluation | None:
    """The explicit bound, where it is a guarantee."""
    try:
        bound = evaluation.evaluate(specialise(statement, values)[0], values)
    except InputError:
        return None
    return None if bound.notes else bound


def explicit_horizon(statement: Statement, values: Exact, start: int = 1) -> Number | None:
    spec = specialise(statement, values, ["N"])[0]
    if spec.case.provided or (statement.ours and len(spec.tuning) < len(spec.case.tuning)):
        found = inversion.solve([spec], values, "N")  # a larger N need not help
        return as_number(found.value) if found.status == "solved" else None
    return inversion.least_horizon(spec, values, start)


def least_horizon(statement: Statement, values: Exact, start: int = 1) -> Number | None:
    """The least N from ``start`` at which ``at_point`` meets eps."""
    problems = [completed(statement, values)]
    estimates = optimiser.estimated_horizons(statement.topic, problems, start)
    [tight] = optimiser.least_horizons(statement.topic, problems, estimates, start)
    found = [tight and optimiser.reportable(tight.N), explicit_horizon(statement, values, start)]
    return min((each for each in found if each), key=to_fraction, default=None)
