"""One method's row in the quadratic setting, by the paper's restarts."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from boundcalc.base import progress
from boundcalc.base.errors import InputError
from boundcalc.base.numerals import fraction
from boundcalc.base.rounding import UP, brief, rounded
from boundcalc.base.typedefs import Exact, Number
from boundcalc.comparison import least_samples, single_run
from boundcalc.comparison.problem import Problem
from boundcalc.comparison.rows import Epoch, MethodResult
from boundcalc.comparison.schedules import Schedule
from boundcalc.queries.query import Query
from boundcalc.solve.forms import Form
from boundcalc.solve.program import Program
from boundcalc.solve.results import Evaluation, single
from boundcalc.solve.scalar import evaluation, high_precision
from boundcalc.tight import optimiser, tight_values
from theorems import quadratic
from theorems.methods import Method

MAX_EPOCHS = 1500
_EXACT_EPOCHS, _EXACT_LOG_N = 64, 138  # other lengths may exceed the least by a share of 1e-9


class _Step(NamedTuple):
    values: Exact
    length: int
    lam: Number | None
    tight: Evaluation | None = None


class _Epochs(NamedTuple):
    steps: list[_Step]
    stuck: Exact | None = None  # the inputs of an epoch that cannot halve the gap

    @property
    def cost(self) -> int:
        return sum(step.length for step in self.steps)


def _epoch_count(start: Fraction, target: Fraction) -> int:
    count = (math.ceil(start / target) - 1).bit_length()
    if count > MAX_EPOCHS:
        raise InputError(
            f"Delta_0/eps = {brief(start / target)} takes {count} epochs; raise eps, so that "
            f"there are at most {MAX_EPOCHS}"
        )
    return count


class _Verifier:
    """Turns a schedule's rough lengths into whole ones, each verified in high precision."""

    def __init__(self, schedule: Schedule):
        self._schedule, self._form = schedule, schedule.base.forms("N")[0]
        threshold = [symbol for symbol in self._form.case.tuning if symbol.name == "lam"]
        self._program = self._form.program(*self._form.goals, *threshold)

    def _explicit(self, values: Exact, length: int) -> _Step | None:
        with high_precision.precision():
            slack, *threshold = self._program.run(high_precision, {**values, "N": length})
            lam = rounded(threshold[0]) if threshold else None
        return _Step(values, length, lam) if slack >= 0 else None

    def _tight(self, s: int) -> _Step | None:
        schedule, about = self._schedule, self._form.statement.topic
        values, log_n, shortest = schedule.values(s), schedule.log_lengths[s], schedule.shortest
        found = None
        if math.log(optimiser.EXACT_UP_TO) < log_n < math.inf:  # the schedule's own search serves
            length = max(optimiser.whole_horizon(log_n + 1e-8), shortest)
            choice = schedule.choice(s)
            bound = choice.certify({**values, "N": Fraction(length)})
            if bound and fraction(single(bound.value)) <= values["eps"]:
                found = optimiser.Proof(length, bound, choice)
        if not (found := found or optimiser.settled(about, values, log_n, shortest)):
            return None
        bound = tight_values.with_given_tuning(found.bound, values)
        lam = single(bound.tuning["lam"]) if "lam" in bound.tuning else None
        return _Step(values, found.N, lam, bound)

    def step(self, s: int) -> _Step | None:
        schedule = self._schedule
        if s >= schedule.first_tight and (step := self._tight(s)):
            return step
        values, log_n, shortest = schedule.values(s), schedule.log_lengths[s], schedule.shortest
        if log_n < math.inf and (s < schedule.count - _EXACT_EPOCHS or log_n > _EXACT_LOG_N):
            length = max(optimiser.whole_horizon(log_n + 1e-9), shortest)
            if step := self._explicit(values, length):
                return step
        least = least_samples.least_horizon(self._form, values, log_n, shortest)
        return self._explicit(values, math.ceil(fraction(least))) if least else None


def _verified(schedule: Schedule) -> _Epochs:
    """Epochs in order, up to the first one that cannot be completed."""
    steps: list[_Step] = []
    task, verifier = f"{schedule.base.statement.id}: epochs", _Verifier(schedule)
    for s in range(schedule.count):
        if (step := verifier.step(s)) is None:
            progress.report(task, 1)
            return _Epochs(steps, schedule.values(s))
        steps.append(step)
        progress.report(task, (s + 1) / schedule.count)
    return _Epochs(steps)


def _cheapest(schedules: Iterable[Schedule]) -> Schedule:
    return min(schedules, key=lambda each: each.log_cost)


def _within(base: Query, budget: int, rates: list[float | None]) -> _Epochs:
    """The most epochs that fit in a number of samples."""
    limit = math.log(budget) + 1e-8
    for most in (_EXACT_EPOCHS, MAX_EPOCHS):
        count = int((np.logaddexp.accumulate(Schedule(base, most).log_lengths) <= limit).sum())
        if count < most:
            break
    steps = _verified(Schedule(base, count)).steps if count else []
    steps = steps[: bisect_right(list(accumulate(step.length for step in steps)), budget)]
    if not rates:
        return _Epochs(steps)

    @cache
    def schedule(count: int, rate: float | None) -> Schedule:
        return Schedule(base, count, rate)

    def too_long(count: int) -> bool:
        return count > MAX_EPOCHS or all(schedule(count, rate).log_cost > limit for rate in rates)

    fits, stride = len(steps), 2
    while not too_long(fits + stride):
        fits, stride = fits + stride, stride * 2
    fits += bisect_left(range(fits + 1, fits + stride), True, key=too_long)
    for count in range(fits, len(steps), -1):
        plan = _verified(_cheapest(schedule(count, rate) for rate in rates))
        if plan.stuck is None and plan.cost <= budget:
            return plan
    return _Epochs(steps)


def _plan(problem: Problem, base: Query, method: Method) -> _Epochs:
    values, rates = problem.values, list[float | None]()
    if problem.constants == "tight":
        rates = [0.5, 1.0] if method is Method.U else [1.0]
    if "N" in values:
        return _within(base, int(values["N"]), rates)
    count = _epoch_count(values["Delta_0"], values["eps"])
    if not count:
        return _Epochs([])
    return _verified(_cheapest(Schedule(base, count, rate) for rate in [None, *rates]))


def _terms(form: Form, step: _Step) -> dict[str, Number]:
    """An epoch's terms, with the squared radius shared out among the radius's own terms."""
    result = step.tight or evaluation.evaluate(form, {**step.values, "N": step.length})
    terms = {name: single(term) for name, term in result.terms.items()}
    with high_precision.precision():
        radius = {
            name.removeprefix("radius_"): high_precision.number(single(part))
            for name, part in result.extras.items()
            if name.startswith("radius_")
        }
        if radius:
            unit = high_precision.number(terms.pop("noise")) / sum(radius.values())
            terms |= {name: rounded(unit * part, UP) for name, part in radius.items()}
    return terms


def run(problem: Problem, method: Method) -> MethodResult:
    entry = problem.methods[method]
    base = problem.query(entry, N=None)
    row = MethodResult(entry.id, method.implementable)
    if problem.constants == "symbolic":
        return single_run.symbolic_row(base, row)
    plan = _plan(problem, base, method)
    if plan.stuck:
        why = single_run.why_never(base.given(plan.stuck))
        reason = f"epoch {len(plan.steps) + 1} cannot halve the gap: {why}"
        return replace(row, status="never", reason=reason)
    epochs = [
        Epoch(
            optimiser.reportable(step.length),
            rounded(step.values["eps"], UP),
            rounded(step.values["delta"]),
            step.lam,
        )
        for step in plan.steps
    ]
    terms = _terms(base.forms("N")[0], plan.steps[-1]) if epochs else {}
    with high_precision.precision():
        eta = rounded(Program([quadratic.STEP]).run(high_precision, problem.values)[0])
    return replace(
        row,
        N=optimiser.reportable(plan.cost),
        error=rounded(problem.values["Delta_0"] / 2 ** len(epochs), UP),
        terms={**terms},
        largest=single_run.largest(terms),
        eta=eta,
        lam=epochs[-1].lam if epochs else None,
        epochs=epochs,
    )
