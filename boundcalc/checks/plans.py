"""Picks the check that suits what a statement is about."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.rounding import plain
from boundcalc.base.typedefs import Array, Number
from boundcalc.checks import (
    averaging,
    certificates,
    conditions,
    contests,
    covariances,
    descent,
    hardest,
    limits,
    optimisation,
    residuals,
    sums,
)
from boundcalc.checks.exceedance import UNFALSIFIABLE
from boundcalc.checks.outcome import VIOLATED, Check
from boundcalc.checks.setup import Setup
from boundcalc.queries.query import Query
from boundcalc.simulator.models import Options
from boundcalc.solve.forms import in_order
from theorems.records import Kind, Statement
from theorems.symbols import QUANTITIES

RUN_OPTIONS = ("trials", "seed", "workers", "scheduler")
OPTIONS = (*RUN_OPTIONS, "noise", "scale", "weights", "dim", "objective", "signal", "estimator")
LOOSE = 10  # a slack beyond which a run says little about a formula


Instances = Sequence[hardest.Instance]


class _Plan(NamedTuple):
    """``instances`` may go by method, with "" for the others."""

    run: Callable[[Setup], Check]
    options: tuple[str, ...] = ("noise", "scale")
    instances: Instances | Mapping[str, Instances] = ()
    symbols: tuple[str, ...] = ()  # of the instance, beyond the statement's own


_SAMPLED = ("noise", "scale", "estimator")
_VECTORS = (*_SAMPLED, "dim")
_CONVEX = (*_VECTORS, "objective", "signal")
_STEPS = ("N", "eta", "gamma", "k_0")
_SUMS = ("N", "sigma_2", "sigma_p")
_PLANS = {
    "mean": _Plan(sums.mean, _VECTORS, {"U": hardest.MEANS, "": hardest.CLIPPED_MEANS}),
    "signal": _Plan(sums.mean_with_signal, _VECTORS, hardest.CLIPPED_MEANS),
    "sum": _Plan(sums.martingale, _VECTORS, hardest.MEANS, _SUMS),
    "tail": _Plan(sums.running_maximum, _VECTORS, hardest.MAXIMA, _SUMS),
    "weighted": _Plan(
        sums.weighted, (*_VECTORS, "weights"), {"U": hardest.FILTERED, "": hardest.CLIPPED}
    ),
    "attained": _Plan(sums.attainment),
    "convex": _Plan(descent.bound, _CONVEX, hardest.DESCENT),
    "capped": _Plan(descent.bound, _CONVEX, hardest.DESCENT),
    "free": _Plan(descent.bound, _CONVEX, {"U": hardest.FREE, "": hardest.DESCENT}),
    "convex-samples": _Plan(descent.samples, _CONVEX, [hardest.COINS]),
    "single": _Plan(optimisation.single_run, _VECTORS, hardest.SINGLE),
    "epoch": _Plan(optimisation.epoch, _VECTORS, hardest.EPOCH),
    "halving": _Plan(optimisation.halving, _VECTORS, hardest.HALVING),
    "restarts": _Plan(optimisation.restarted, _VECTORS, hardest.HALVING),
    "growing": _Plan(optimisation.growing, _SAMPLED, [hardest.COINS], _STEPS),
    "averaged": _Plan(averaging.averaged, _SAMPLED, hardest.TAILS, _STEPS),
    "first-order": _Plan(averaging.first_order, ()),
    "certified-halving": _Plan(certificates.halving, instances=[hardest.COINS, hardest.DISTANT]),
    "certified-restarts": _Plan(certificates.restarted, instances=[hardest.COINS, hardest.DISTANT]),
    "effective-noise": _Plan(covariances.effective_noise, symbols=("N",)),
    "variance-loss": _Plan(covariances.variance_loss),
    "contest": _Plan(contests.contest),
    "bias": _Plan(residuals.bias),
    "moment": _Plan(residuals.moment, symbols=("p",)),
    "filter": _Plan(residuals.filter_budgets, ()),
    "remainder": _Plan(residuals.remainder),
    "decomposition": _Plan(residuals.decomposition, symbols=_STEPS),
    "budget": _Plan(residuals.budget),
    "transit": _Plan(residuals.transit, ()),
    "variance": _Plan(limits.variance, symbols=("N",)),
    "root": _Plan(limits.shifted_root, symbols=("N",)),
    "crossover": _Plan(conditions.crossover, ("noise", "scale", "weights"), hardest.CROSSOVERS),
    "exponents": _Plan(conditions.exponents, ()),
}
# These checks need more of a statement than one formula: its side values, or the terms it compares.
_CATALOGUE_ONLY = {
    "attained",
    "restarts",
    "certified-halving",
    "certified-restarts",
    "filter",
    "crossover",
    "contest",
    "exponents",
}


def _plan(statement: Statement) -> _Plan:
    subject = statement.about.partition("/")[0]
    if subject not in _PLANS:
        raise InputError(
            f"nothing says what {statement.id} bounds, so it cannot be checked; give a formula "
            "of your own a like=ID"
        )
    if statement.constants == "custom" and subject in _CATALOGUE_ONLY:
        raise InputError("that entry's check needs more than one formula; choose another like=ID")
    return _PLANS[subject]


def instance_symbols(statement: Statement) -> tuple[str, ...]:
    clipped = ("lam", "mu") if statement.about == "variance/WG" else ()
    return _plan(statement).symbols + clipped


def _inputs(setup: Setup) -> tuple[dict[str, Number | Array | str], list[str]]:
    """The completed instance, and which parts of it the user did not give."""
    values, noise = setup.query.values, setup.query.noise
    inputs: dict[str, Number | Array | str] = {
        k: plain(v) if isinstance(v := values[k], Fraction) else v for k in in_order(values)
    }
    assumed = list(setup.query.assumed)
    if noise:
        inputs["noise"] = noise.name
        if (scale := getattr(noise, "scale", 1)) != 1:
            inputs["scale"] = scale
        if not setup.law_given:  # its scale and its moments follow from our choice
            assumed += [name for name in inputs if name not in (*setup.given, *assumed)]
    if setup.dim > 1:
        inputs["dim"] = setup.dim
    details = {name: value for name, value in setup.details.items() if name not in inputs}
    assumed += [name for name in details if name not in setup.given]
    return inputs | details, [*dict.fromkeys(assumed)]


def _looseness(result: Check, setup: Setup) -> list[str]:
    loose = UNFALSIFIABLE in result.summary or (result.slack or 0) > LOOSE
    if not loose or setup.law_given or "eps" in setup.given or result.slack_is_floor:
        return []
    note = "This is too loose for any run that we know to test"
    if setup.parent:
        return [f"{note}, so it is also held against {setup.parent}, from which it is derived."]
    return [f"{note}."]


def _admitted(query: Query, options: Options, plan: _Plan) -> Setup:
    statement = query.statement
    if statement.constants == "symbolic":
        raise InputError("symbolic constants give no number to check; use explicit, tight or unit")
    used = {name for name, value in options.items() if value is not None}
    for name in sorted(used - {*RUN_OPTIONS, *plan.options}):
        raise InputError(f"the check of {statement.id} does not use {name}; leave it out")
    for name, value in query.values.items():
        matrix = statement.matrix and QUANTITIES[name].matrix and np.ndim(np.asarray(value)) > 1
        if not (isinstance(value, Fraction) or matrix):
            raise InputError(f"a check takes a single value for {name}, not an array")
    setup = Setup(query, options, given=frozenset({*query.values, *used}))
    if statement.kind is Kind.SAMPLES and "N" in setup:
        setup.query = query.without("N")
        setup.notes.append("The statement gives N itself, so yours is not used.")
    return setup


def check(query: Query, options: Options) -> Check:
    statement, plan = query.statement, _plan(query.statement)
    setup = _admitted(query, options, plan)
    seed, instances = setup.runner(1).seed, plan.instances
    if isinstance(instances, Mapping):
        instances = instances.get(setup.method, instances[""])
    result, setup = hardest.worst_of(plan.run, setup, instances)
    inputs, assumed = _inputs(setup)
    summary = result.summary
    if failed := [side.name for side in setup.sides if side.verdict == VIOLATED]:
        summary += f" What fails beside it: {'; '.join(dict.fromkeys(failed))}."
    return replace(
        result,
        verdict=setup.verdict(result),
        summary=summary,
        id=statement.id,
        constants="tight" if query.tight else statement.constants,
        seed=seed,
        inputs=inputs,
        assumed=assumed,
        beside=setup.sides,
        derived_from=setup.parent,
        ours=statement.ours,
        notes=setup.notes + _looseness(result, setup),
    )
