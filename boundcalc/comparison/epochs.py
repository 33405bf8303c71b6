"""One method's row in the quadratic setting: a schedule of epochs that each halve the gap."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from boundcalc.base import progress
from boundcalc.base.errors import InputError
from boundcalc.base.rounding import DOWN, UP, brief, rounded, to_decimal
from boundcalc.base.typedefs import Number
from boundcalc.comparison import single_run
from boundcalc.comparison.problem import Problem
from boundcalc.comparison.report import Epoch, MethodResult
from boundcalc.queries.query import Query
from boundcalc.solve.program import Program
from boundcalc.solve.scalar import high_precision
from boundcalc.solve.scalar.evaluation import Evaluation
from boundcalc.solve.scalar.high_precision import mp
from theorems import quadratic, restarts
from theorems.records import Entry

MAX_EPOCHS = 1500
_TIGHT_EPOCHS = 16  # earlier epochs are so short that their explicit lengths serve


class _Step(NamedTuple):
    query: Query
    length: Number | None  # None where no length reaches the epoch's target


def _epoch_count(start: Fraction, target: Fraction) -> int:
    count = (math.ceil(start / target) - 1).bit_length()
    if count > MAX_EPOCHS:
        raise InputError(
            f"Delta_0/eps = {brief(start / target)} takes {count} epochs; raise eps, so that "
            f"there are at most {MAX_EPOCHS}"
        )
    return count


def _paper_failures(values: Mapping[str, Fraction]) -> Iterator[Fraction]:
    """The paper's shares of delta, rounded down beyond the digits that a length can feel."""
    sizes = [v for k, v in values.items() if k not in ("p", "eps", "N")]
    bits = sum(max(v.numerator, v.denominator).bit_length() for v in sizes)
    share = Program([restarts.EPOCH_FAILURE])
    for s in range(1, MAX_EPOCHS + 1):
        digits = min(45 + (2 * bits + s) // 3, 1100)
        with mp.workdps(digits + 15):
            exact = share.run(high_precision, {**values, "epoch_number": s})[0]
            failure = Fraction(to_decimal(exact, digits, DOWN))
        yield failure


def _geometric_failures(total: Fraction, count: int, rate: float) -> list[Fraction]:
    """Shares that favour the last, longest epochs."""
    weights = [Fraction(f"{2 ** (rate * max(s + 1 - count, -900)):.3g}") for s in range(count)]
    return [Fraction(to_decimal(total * each / sum(weights), 6, DOWN)) for each in weights]


def _steps(
    base: Query, failures: Iterable[Fraction], count: int, tight_from: int = MAX_EPOCHS
) -> Iterator[_Step]:
    """Epochs in order, up to the first one that cannot be completed."""
    shortest = math.ceil(4 * base.values["L"] / base.values["mu"])
    for s, failure in zip(range(count), failures, strict=False):
        gap = base.values["Delta_0"] / 2**s
        query = replace(base, tight=s >= tight_from).given(
            {"Delta_0": gap, "eps": gap / 2, "delta": failure}
        )
        step = _Step(query, single_run.least_samples(query, shortest))
        progress.report(f"{base.statement.id}: epochs", (s + 1) / count)
        yield step
        if step.length is None:
            return


def _cost(plan: Sequence[_Step]) -> Fraction | float:
    return sum(math.inf if step.length is None else Fraction(step.length) for step in plan)


def _tight_plan(base: Query, count: int, clipped: bool) -> list[_Step]:
    total = base.values["delta"]
    plans = [
        list(_steps(base, _geometric_failures(total, count, rate), count, count - _TIGHT_EPOCHS))
        for rate in ((1.0,) if clipped else (0.5, 1.0))
    ]
    return min(plans, key=_cost)


def _plan(problem: Problem, base: Query, clipped: bool) -> list[_Step]:
    values, tight = problem.values, problem.constants == "tight"
    failures = _paper_failures(values)
    if "eps" in values:
        count = _epoch_count(values["Delta_0"], values["eps"])
        plan = list(_steps(base, failures, count))
        return min(plan, _tight_plan(base, count, clipped), key=_cost) if tight and count else plan
    plan, spent = [], Fraction(0)
    for step in _steps(base, failures, MAX_EPOCHS):
        if step.length is None or (spent := spent + Fraction(step.length)) > values["N"]:
            break
        plan.append(step)
    while tight and len(plan) < MAX_EPOCHS:
        longer = _tight_plan(base, len(plan) + 1, clipped)
        if _cost(longer) > values["N"]:
            break
        plan = longer
    return plan


def _split(result: Evaluation) -> dict[str, Number]:
    """The epoch's terms, with the squared radius shared out among the radius's own terms."""
    radius = {
        k[7:]: high_precision.number(v) for k, v in result.extras.items() if k.startswith("radius_")
    }
    terms = dict(result.terms)
    if radius:
        with high_precision.precision():
            unit = high_precision.number(terms.pop("noise")) / sum(radius.values())
            terms |= {name: rounded(unit * part, UP) for name, part in radius.items()}
    return terms


def run(problem: Problem, name: str, entry: Entry) -> MethodResult:
    base = problem.query(entry, N=None)
    row = MethodResult(entry.id, implementable=name != "NC")
    if problem.constants == "symbolic":
        return single_run.symbolic_row(base, row)
    plan = _plan(problem, base, clipped=name != "U")
    if plan and plan[-1].length is None:
        reason = f"epoch {len(plan)} cannot halve the gap: {single_run.why_never(plan[-1].query)}"
        return replace(row, status="never", reason=reason)
    lengths = [step.length for step in plan if step.length]
    results = [single_run.at_horizon(s.query, n) for s, n in zip(plan, lengths, strict=True)]
    epochs = [
        Epoch(
            length,
            rounded(step.query.values["eps"], UP),
            rounded(step.query.values["delta"]),
            result.tuning.get("lam"),
        )
        for step, length, result in zip(plan, lengths, results, strict=True)
    ]
    terms = _split(results[-1]) if results else {}
    with high_precision.precision():
        eta = rounded(Program([quadratic.STEP]).run(high_precision, problem.values)[0])
    cost = Fraction(_cost(plan))
    return replace(
        row,
        N=int(cost) if cost < 10**1000 else rounded(cost, UP),
        error=rounded(problem.values["Delta_0"] / 2 ** len(plan), UP),
        terms=terms,
        largest=single_run.largest(terms),
        eta=eta,
        lam=epochs[-1].lam if epochs else None,
        epochs=epochs,
    )
