"""Picks the check that suits what a statement is about."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.rounding import to_number
from boundcalc.base.typedefs import Array, Number
from boundcalc.engine.cases import in_order
from boundcalc.engine.queries.query import Query
from boundcalc.features.check import hardest, instances
from boundcalc.features.check.exceedance import UNFALSIFIABLE
from boundcalc.features.check.result import VIOLATED, Check
from boundcalc.features.check.setup import Setup
from boundcalc.features.check.subjects import (
    break_even,
    certificates,
    convex_sgd,
    crossovers,
    decaying_steps,
    exact_values,
    limits,
    lower_bounds,
    quadratic_sgd,
    speedup,
    sums,
)
from boundcalc.simulator.sgd.models import Options
from theorems.methods import Method
from theorems.records import Kind, Statement
from theorems.subjects import About, Subject
from theorems.symbols import QUANTITIES

RUN_OPTIONS = ("trials", "seed", "workers", "scheduler")
OPTIONS = (*RUN_OPTIONS, "noise", "scale", "weights", "dim", "objective", "signal", "estimator")
LOOSE = 10  # a slack beyond which a run says little about a formula


Instances = Sequence[instances.Instance]


class _Plan(NamedTuple):
    """``hard`` may go by method, with None for the others."""

    run: Callable[[Setup], Check]
    options: tuple[str, ...] = ("noise", "scale")
    hard: Instances | Mapping[Method | None, Instances] = ()
    symbols: tuple[str, ...] = ()  # of the instance, beyond the statement's own


_SAMPLED = ("noise", "scale", "estimator")
_VECTORS = (*_SAMPLED, "dim")
_CONVEX = (*_VECTORS, "objective", "signal")
_STEPS = ("N", "eta", "gamma", "k_0")
_SUMS = ("N", "sigma_2", "sigma_p")
_PLANS = {
    Subject.MEAN: _Plan(
        sums.mean, _VECTORS, {Method.U: instances.MEANS, None: instances.CLIPPED_MEANS}
    ),
    Subject.SIGNAL: _Plan(sums.mean_with_signal, _VECTORS, instances.CLIPPED_MEANS),
    Subject.SUM: _Plan(sums.martingale, _VECTORS, instances.MEANS, _SUMS),
    Subject.TAIL: _Plan(sums.running_maximum, _VECTORS, instances.MAXIMA, _SUMS),
    Subject.WEIGHTED: _Plan(sums.weighted, (*_VECTORS, "weights"), instances.WEIGHTED),
    Subject.ATTAINED_MEAN: _Plan(sums.attainment),
    Subject.ATTAINED_QUADRATIC: _Plan(sums.attainment),
    Subject.FLOOR_MEAN: _Plan(lower_bounds.mean, ()),
    Subject.FLOOR_CONVEX: _Plan(lower_bounds.convex, ()),
    Subject.FLOOR_QUADRATIC: _Plan(lower_bounds.quadratic, ()),
    Subject.MEAN_LOWER: _Plan(lower_bounds.unclipped_mean, ()),
    Subject.FREE_LOWER: _Plan(lower_bounds.unprojected, ()),
    Subject.CONVEX: _Plan(convex_sgd.bound, _CONVEX, instances.PROJECTED),
    Subject.CAPPED: _Plan(convex_sgd.bound, _CONVEX, instances.PROJECTED),
    Subject.FREE: _Plan(convex_sgd.bound, _CONVEX, instances.FREE),
    Subject.CONVEX_SAMPLES: _Plan(convex_sgd.samples, _CONVEX, instances.SAMPLES),
    Subject.QUADRATIC_RUN: _Plan(quadratic_sgd.single_run, _VECTORS, instances.QUADRATIC_RUN),
    Subject.EPOCH: _Plan(quadratic_sgd.epoch, _VECTORS, instances.EPOCH),
    Subject.HALVING: _Plan(quadratic_sgd.halving, _VECTORS, instances.HALVING),
    Subject.RESTARTS: _Plan(quadratic_sgd.restarted, _VECTORS, instances.HALVING),
    Subject.GROWING: _Plan(decaying_steps.growing, _SAMPLED, instances.GROWING, _STEPS),
    Subject.AVERAGED: _Plan(decaying_steps.averaged, _SAMPLED, instances.AVERAGED, _STEPS),
    Subject.FIRST_ORDER: _Plan(decaying_steps.first_order, ()),
    Subject.CERTIFIED_HALVING: _Plan(certificates.halving, hard=instances.CERTIFIED),
    Subject.CERTIFIED_RESTARTS: _Plan(certificates.restarted, hard=instances.CERTIFIED),
    Subject.EFFECTIVE_NOISE: _Plan(limits.constant_step, symbols=("N",)),
    Subject.VARIANCE_LOSS: _Plan(limits.variance_loss),
    Subject.SAMPLE_CROSSOVER: _Plan(crossovers.comparison),
    Subject.BOUND_CROSSOVER: _Plan(crossovers.comparison),
    Subject.BIAS: _Plan(exact_values.bias),
    Subject.MOMENT: _Plan(exact_values.moment, symbols=("p",)),
    Subject.FILTER: _Plan(exact_values.filter_budgets, ()),
    Subject.REMAINDER: _Plan(exact_values.remainder),
    Subject.DECOMPOSITION: _Plan(exact_values.decomposition, symbols=_STEPS),
    Subject.BUDGET: _Plan(exact_values.budget),
    Subject.TRANSIT: _Plan(exact_values.transit, ()),
    Subject.VARIANCE: _Plan(limits.variance, symbols=("N",)),
    Subject.CONSTANT_STEP: _Plan(limits.constant_step, symbols=("N",)),
    Subject.ROOT: _Plan(limits.shifted_root, symbols=("N",)),
    Subject.BREAK_EVEN: _Plan(break_even.steps, symbols=("N", "lam")),
    Subject.SPEEDUP: _Plan(speedup.worth, ("noise", "scale", "dim"), symbols=("N", "lam")),
    Subject.CROSSOVER: _Plan(
        crossovers.crossover, ("noise", "scale", "weights"), instances.CROSSOVERS
    ),
    Subject.EXPONENTS: _Plan(crossovers.exponents, ()),
}
# These checks need more of a statement than one formula: its side values, or the terms it compares.
_CATALOGUE_ONLY = {
    Subject.ATTAINED_MEAN,
    Subject.ATTAINED_QUADRATIC,
    Subject.RESTARTS,
    Subject.CERTIFIED_HALVING,
    Subject.CERTIFIED_RESTARTS,
    Subject.FILTER,
    Subject.CROSSOVER,
    Subject.SAMPLE_CROSSOVER,
    Subject.BOUND_CROSSOVER,
    Subject.EXPONENTS,
    Subject.SPEEDUP,
}


def _plan(statement: Statement) -> _Plan:
    subject = statement.about.subject if statement.about else None
    if subject not in _PLANS:
        raise InputError(
            f"nothing says what {statement.id} bounds, so it cannot be checked; give a formula "
            "of your own a like=ID"
        )
    if statement.is_custom and subject in _CATALOGUE_ONLY:
        raise InputError("that entry's check needs more than one formula; choose another like=ID")
    return _PLANS[subject]


def instance_symbols(statement: Statement) -> tuple[str, ...]:
    clipped = ("lam", "mu") if statement.about == About(Subject.VARIANCE, Method.WG) else ()
    return _plan(statement).symbols + clipped


def _inputs(setup: Setup) -> tuple[dict[str, Number | Array | str], list[str]]:
    """The completed instance, and which parts of it the user did not give."""
    values, noise = setup.query.values, setup.query.noise
    inputs: dict[str, Number | Array | str] = {
        k: to_number(v) if isinstance(v := values[k], Fraction) else v for k in in_order(values)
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


def _looseness_note(result: Check, setup: Setup) -> list[str]:
    loose = UNFALSIFIABLE in result.summary or (result.slack or 0) > LOOSE
    if not loose or setup.law_given or "eps" in setup.given or result.slack_is_floor:
        return []
    note = "This is too loose for any run that we know to test"
    if setup.parent:
        return [f"{note}, so it is also held against {setup.parent}, from which it is derived."]
    return [f"{note}."]


def _validated_setup(query: Query, options: Options, plan: _Plan) -> Setup:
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
    setup = _validated_setup(query, options, plan)
    seed, hard = setup.runner(1).seed, plan.hard
    if isinstance(hard, Mapping):
        hard = hard.get(statement.topic.method, hard[None])
    result, setup = hardest.worst_of(plan.run, setup, hard)
    inputs, assumed = _inputs(setup)
    summary = result.summary + hardest.described(result, setup)
    if failed := [side.name for side in setup.side_checks if side.verdict == VIOLATED]:
        summary += f" What fails beside it: {'; '.join(dict.fromkeys(failed))}."
    return replace(
        result,
        verdict=setup.verdict(result),
        summary=summary,
        id=statement.name or statement.id,
        constants="tight" if query.tight else statement.constants,
        seed=seed,
        inputs=inputs,
        assumed=assumed,
        beside=setup.side_checks,
        derived_from=setup.parent,
        ours=statement.ours,
        notes=[*setup.notes, *statement.readings, *_looseness_note(result, setup)],
    )
