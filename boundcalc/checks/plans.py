"""Picks the check that suits what a statement is about."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from boundcalc.base.errors import InputError
from boundcalc.base.rounding import plain
from boundcalc.checks import conditions, limits, optimisation, residuals, sums
from boundcalc.checks.outcome import Check
from boundcalc.checks.setup import Setup
from boundcalc.queries.query import Query
from boundcalc.simulator.models import Options
from boundcalc.solve.forms import in_order
from theorems.records import Statement

RUN_OPTIONS = ("trials", "seed", "workers", "scheduler")
OPTIONS = (*RUN_OPTIONS, "noise", "scale", "weights", "dim", "objective")


class _Plan(NamedTuple):
    run: Callable[[Setup], Check]
    options: tuple[str, ...] = ("noise", "scale")
    symbols: tuple[str, ...] = ()  # of the instance, beyond the statement's own


_VECTORS = ("noise", "scale", "dim")
_STEPS = ("N", "eta", "gamma", "k_0")
_PLANS = {
    "mean": _Plan(sums.mean, _VECTORS),
    "sum": _Plan(sums.martingale, _VECTORS, ("N", "sigma_2", "sigma_p")),
    "tail": _Plan(sums.running_maximum, _VECTORS, ("N", "sigma_2", "sigma_p")),
    "weighted": _Plan(sums.weighted, (*_VECTORS, "weights")),
    "attained": _Plan(sums.attainment),
    "convex": _Plan(optimisation.convex, (*_VECTORS, "objective")),
    "convex-samples": _Plan(optimisation.convex_samples, (*_VECTORS, "objective")),
    "epoch": _Plan(optimisation.epoch, _VECTORS),
    "halving": _Plan(optimisation.halving, _VECTORS),
    "restarts": _Plan(optimisation.restarted, _VECTORS),
    "growing": _Plan(optimisation.growing, symbols=_STEPS),
    "bias": _Plan(residuals.bias),
    "moment": _Plan(residuals.moment, symbols=("p",)),
    "filter": _Plan(residuals.filter_budgets, ()),
    "remainder": _Plan(residuals.remainder),
    "decomposition": _Plan(residuals.decomposition, symbols=_STEPS),
    "budget": _Plan(residuals.budget),
    "transit": _Plan(residuals.transit, ()),
    "variance": _Plan(limits.variance, symbols=("N",)),
    "root": _Plan(limits.shifted_root, symbols=("N",)),
    "crossover": _Plan(conditions.crossover, ("noise", "scale", "weights")),
    "exponents": _Plan(conditions.exponents, ()),
}


def _plan(statement: Statement) -> _Plan:
    if not statement.about:
        raise InputError(
            f"nothing says what {statement.id} bounds, so it cannot be checked; give a formula "
            "of your own a like=ID"
        )
    return _PLANS[statement.about.split("/")[0]]


def instance_symbols(statement: Statement) -> tuple[str, ...]:
    clipped = ("lam", "mu") if statement.about == "variance/WG" else ()
    return _plan(statement).symbols + clipped


def check(query: Query, options: Options) -> Check:
    statement, plan = query.statement, _plan(query.statement)
    if statement.constants == "symbolic":
        raise InputError("symbolic constants give no number to check; use explicit, tight or unit")
    for name, value in options.items():
        if value is not None and name not in (*RUN_OPTIONS, *plan.options):
            raise InputError(f"the check of {statement.id} does not use {name}; leave it out")
    setup = Setup(query, options)
    seed, result = setup.runner(1).seed, plan.run(setup)
    values, noise = setup.query.values, setup.query.noise
    inputs = {k: plain(v) if isinstance(v := values[k], Fraction) else v for k in in_order(values)}
    if noise:
        scale = getattr(noise, "scale", 1)
        inputs |= {"noise": noise.name} | ({} if scale == 1 else {"scale": scale})
    if setup.dim > 1:
        inputs["dim"] = setup.dim
    details = {name: value for name, value in setup.details.items() if name not in inputs}
    return replace(
        result,
        id=statement.id,
        constants="tight" if query.tight else statement.constants,
        seed=seed,
        inputs=inputs | details,
        assumed=[*dict.fromkeys(setup.query.assumed), *details],
    )
