"""One method's row in the quadratic setting, by the paper's restarts.

Each epoch halves the gap, and gets a share of delta. For a target eps the number of epochs is
known, and each one's least length is solved for. For a given N, the most epochs that fit are found
from float estimates of their lengths, and then confirmed.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import scalars_in, to_fraction
from boundcalc.base.rounding import DOWN, UP, format_number, rounded
from boundcalc.base.typedefs import Array, Exact, Number
from boundcalc.engine.cases import SpecialisedCase
from boundcalc.engine.program import Program
from boundcalc.engine.results import Evaluation, as_number
from boundcalc.engine.scalar import adaptive, evaluation, high_precision
from boundcalc.engine.scalar.high_precision import mp
from boundcalc.engine.tight import optimiser
from boundcalc.engine.tight.objective import Cells
from boundcalc.engine.tight.optimiser import CertifiedBound
from boundcalc.features.compare.least_samples import estimated_log_horizons, least_horizons
from boundcalc.features.compare.paper import single_run
from boundcalc.features.compare.problem import Problem
from boundcalc.features.compare.rows import Epoch, MethodResult
from theorems.methods import Method
from theorems.paper import quadratic, restarts
from theorems.symbols import lam

MAX_EPOCHS = 1500
_USUAL_EPOCHS = 64  # a given N is first tried with at most this many
_EXACT_LENGTH = 1e25  # a longer epoch may be a little longer than the least
_ROUNDING = 1e-8  # of an estimate's logarithm
_TIGHT_EPOCHS = 16  # earlier epochs are so short that their explicit lengths serve
_SHARE_DIGITS = 34  # enough that rounding a share cannot change an epoch's exact length


@dataclass(frozen=True)
class Schedule:
    """``count`` epochs of the bound in ``form``.

    With a ``rate``, shares of delta double toward the end at that rate, and the last epochs use
    tight bounds. Without one, the shares are the paper's.
    """

    form: SpecialisedCase
    values: Exact
    count: int
    rate: float | None = None

    @property
    def shortest(self) -> int:
        return math.ceil(4 * self.values["L"] / self.values["mu"])

    @property
    def first_tight(self) -> int:
        return self.count if self.rate is None else max(self.count - _TIGHT_EPOCHS, 0)

    def _failures(self) -> list[Fraction]:
        """Each share of delta, rounded down."""
        total = self.values["delta"]
        if self.rate is not None:
            powers = (self.rate * max(s + 1 - self.count, -900) for s in range(self.count))
            weights = [to_fraction(2**power, 3) for power in powers]
            unit = total / sum(weights)
            return [to_fraction(unit * each, 6, DOWN) for each in weights]
        program = Program([restarts.EPOCH_FAILURE])
        share = program.along(high_precision, {"delta": total}, "epoch_number")
        return [
            to_fraction(share(mp.mpf(s + 1))[0], _SHARE_DIGITS, DOWN) for s in range(self.count)
        ]

    @cached_property
    def problems(self) -> list[Exact]:
        """The inputs of each epoch."""
        start = self.values["Delta_0"]
        return [
            {**self.values, "Delta_0": start / 2**s, "eps": start / 2 ** (s + 1), "delta": failure}
            for s, failure in enumerate(self._failures())
        ]

    @cached_property
    def log_lengths(self) -> Array:
        """Float estimates, infinite where an epoch cannot halve the gap."""
        lengths = estimated_log_horizons(self.form, Cells.of(self.problems), self.shortest)
        if tight := self.problems[self.first_tight :]:
            estimates = optimiser.estimated_horizons(
                self.form.statement.topic, tight, self.shortest
            )
            lengths[self.first_tight :] = np.minimum(lengths[self.first_tight :], estimates)
        return lengths

    @property
    def log_cost(self) -> float:
        """With each length rounded up."""
        short = np.minimum(self.log_lengths, 30)
        whole = np.where(short < 30, np.log(np.ceil(np.exp(short) - 1e-6)), self.log_lengths)
        return float(np.logaddexp.reduce(whole))


class _Step(NamedTuple):
    values: Exact
    length: int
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
            f"Delta_0/eps = {format_number(start / target)} takes {count} epochs; raise "
            "eps, so that "
            f"there are at most {MAX_EPOCHS}"
        )
    return count


def _tight_proofs(schedule: Schedule) -> dict[int, CertifiedBound | None]:
    """By the epoch's index."""
    first, about = schedule.first_tight, schedule.form.statement.topic
    if not (problems := schedule.problems[first:]):
        return {}
    estimates = schedule.log_lengths[first:]
    proofs = optimiser.least_horizons(about, problems, estimates, schedule.shortest)
    return dict(enumerate(proofs, first))


def _verified(schedule: Schedule) -> _Epochs:
    """Epochs in order, up to the first one that cannot be completed."""
    statement, proofs = schedule.form.statement, _tight_proofs(schedule)
    lengths = least_horizons(statement, schedule.problems, schedule.shortest, _EXACT_LENGTH)
    steps: list[_Step] = []
    for s, (values, length) in enumerate(zip(schedule.problems, lengths, strict=True)):
        if proof := proofs.get(s):
            steps.append(_Step(values, proof.N, proof.bound))
        elif length:
            steps.append(_Step(values, math.ceil(to_fraction(length))))
        else:
            return _Epochs(steps, values)
    return _Epochs(steps)


def _cheapest(schedules: Iterable[Schedule]) -> Schedule:
    return min(schedules, key=lambda each: each.log_cost)


def _within(form: SpecialisedCase, values: Exact, budget: int, rates: list[float]) -> _Epochs:
    """The most epochs that fit in a number of samples."""
    schedule, limit = cache(partial(Schedule, form, values)), math.log(budget) + _ROUNDING
    for most in (_USUAL_EPOCHS, MAX_EPOCHS):
        count = int((np.logaddexp.accumulate(schedule(most).log_lengths) <= limit).sum())
        if count < most:
            break
    steps = _verified(schedule(count)).steps
    steps = steps[: bisect_right(list(accumulate(step.length for step in steps)), budget)]
    if not rates:
        return _Epochs(steps)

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


def _plan(problem: Problem, form: SpecialisedCase, values: Exact, method: Method) -> _Epochs:
    rates = []
    if problem.constants == "tight":
        rates = [0.5, 1.0] if method is Method.U else [1.0]
    if problem.at_given_N:
        return _within(form, values, int(problem.values["N"]), rates)
    count = _epoch_count(values["Delta_0"], values["eps"])
    schedules = [Schedule(form, values, count, rate) for rate in (None, *rates)]
    return _verified(_cheapest(schedules) if count and rates else schedules[0])


def _epoch(form: SpecialisedCase, step: _Step) -> Epoch:
    threshold = None
    if step.tight and lam in form.tuning:
        threshold = as_number(step.tight.tuning["lam"])
    elif lam in form.case.tuning:
        threshold = adaptive.number(form.program(lam), {**step.values, "N": step.length})
    target, failure = rounded(step.values["eps"], UP), rounded(step.values["delta"])
    return Epoch(optimiser.reportable(step.length), target, failure, threshold)


def _terms(form: SpecialisedCase, step: _Step) -> dict[str, Number]:
    """An epoch's terms, with the squared radius shared out among the radius's own terms."""
    result = step.tight or evaluation.evaluate(form, {**step.values, "N": step.length})
    terms = {name: as_number(term) for name, term in result.terms.items()}
    radius = {
        name.removeprefix("radius_"): high_precision.number(as_number(part))
        for name, part in result.extras.items()
        if name.startswith("radius_")
    }
    if radius:
        unit = high_precision.number(terms.pop("noise")) / sum(radius.values())
        terms |= {name: rounded(unit * part, UP) for name, part in radius.items()}
    return terms


def run(problem: Problem, method: Method) -> MethodResult:
    entry = problem.methods[method]
    query, row = problem.query(entry, N=None), MethodResult(entry.id, method.implementable)
    if problem.constants == "symbolic":
        return single_run.symbolic_row(query, row)
    [form] = query.forms("N")
    plan = _plan(problem, form, scalars_in(query.values), method)
    if plan.stuck:
        why = single_run.why_never(query.given(plan.stuck))
        reason = f"epoch {len(plan.steps) + 1} cannot halve the gap: {why}"
        return replace(row, status="never", reason=reason)
    epochs = [_epoch(form, step) for step in plan.steps]
    terms = _terms(form, plan.steps[-1]) if epochs else {}
    return replace(
        row,
        N=optimiser.reportable(plan.cost),
        error=rounded(problem.values["Delta_0"] / 2 ** len(epochs), UP),
        terms={**terms},
        largest=single_run.largest(terms),
        eta=adaptive.number(form.program(quadratic.STEP), problem.values),
        lam=epochs[-1].lam if epochs else None,
        epochs=epochs,
    )
