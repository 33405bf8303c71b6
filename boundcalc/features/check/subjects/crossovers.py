"""Checks of conditions and windows.

We solve the condition for its boundaries, and evaluate what it compares just inside and just
outside each one. The condition must change exactly where the two values change order.
"""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import to_fraction
from boundcalc.base.quantities import in_domain
from boundcalc.base.rounding import format_number
from boundcalc.engine.cases import formula_symbols
from boundcalc.engine.program import Program
from boundcalc.engine.queries.query import Query
from boundcalc.engine.results import as_number
from boundcalc.engine.scalar import high_precision
from boundcalc.features.check.result import INCONCLUSIVE, Check, verdict_of
from boundcalc.features.check.setup import Setup, StatedValues
from boundcalc.features.check.subjects.sums import with_weights
from boundcalc.simulator.estimate import Estimate
from theorems.methods import Method
from theorems.paper import concentration, convex, convex_samples
from theorems.records import Entry, Kind
from theorems.subjects import Subject
from theorems.symbols import QUANTITIES

_USUAL = {"p": 3, "delta": 1e-4, "N": 10**6, "sigma_2": 1, "D": 1, "rho": 0.01}
# Multiples of other scales. With G_p = sigma_p, U's correction is never the smaller one.
_COPIES = {"sigma_p": (1, "sigma_2"), "G_2": (1, "sigma_2"), "G_p": (4, "sigma_p"), "R_0": (1, "D")}
_STEP = Fraction(1, 1000)
_ESTIMATOR = "the explicit terms in high precision"

_COMPARED: dict[Subject, dict[str, Entry]] = {
    Subject.SAMPLE_CROSSOVER: {
        "N_U": convex_samples.convex_samples_unclipped,
        "N_C": convex_samples.convex_samples_clipped,
    },
    Subject.BOUND_CROSSOVER: {Method.U: convex.convex_unclipped, Method.WG: convex.convex_clipped},
}
_COMPARISON_STEP = Fraction(1, 10**6)
_TIE = Fraction(1, 10**15)  # the entries' values are rounded
_BOTH_ENTRIES = "the two entries' explicit values"


def _complete(setup: Setup) -> str:
    """Fill in the statement's symbols, and free the one along which to cross."""
    statement = setup.query.statement
    names = formula_symbols(statement)
    along = next(name for name in ("lam", "N", "rho", "delta") if name in names)
    setup.assume(**{name: _USUAL[name] for name in ("p", "delta") if name in names})
    if setup.law_given:
        setup.noise()
    if "W_2" in names and "W_2" not in setup:
        with_weights(setup)
    setup.assume(**{name: value for name, value in _USUAL.items() if name in names})
    if along == "N" and "G_p" in names:  # only a large G_p gives WG's remainder a boundary
        setup.assume(G_p=100 * setup.query.values.get("sigma_p", 1))
    for name, (factor, source) in _COPIES.items():
        if name in names:
            setup.assume(**{name: factor * setup.query.values.get(source, 1)})
    setup.assume(**{s.name: v for s, v in statement.defaults.items() if v.is_Number})
    setup.query = setup.query.without(along)
    return along


def _parts(query: Query) -> list[Query]:
    """A query for each inequality of a condition, since one may hide another's boundary."""
    if query.statement.kind is not Kind.CONDITION:
        return [query]
    case = query.forms()[0].case
    cases = [replace(case, holds=(each,)) for each in case.holds]
    return [replace(query, statement=replace(query.statement, cases=(each,))) for each in cases]


def _boundaries(query: Query, along: str) -> list[Fraction]:
    declared = QUANTITIES[along]
    if (solution := query.solve(along)).status == "symbolic":
        absent = set(formula_symbols(query.statement)) - {*query.values, along}
        raise InputError(f"the check needs a value for {', '.join(sorted(absent))} as well")
    found = [as_number(end) for piece in solution.intervals for end in piece]
    finite = [to_fraction(end) for end in found if abs(end) != math.inf]
    return [end for end in finite if in_domain(declared, end) and end != declared.low]


def _distance(ratio: float) -> float:
    return abs(math.log(ratio)) if ratio else math.inf


def _check_side_values(setup: Setup, query: Query) -> None:
    """The values that a crossover reports, each from what it means."""
    extras, weights = StatedValues.of(query.evaluate()).extras, query.weights
    if "N_2" in extras and weights is not None:
        shares = np.abs(weights) / np.abs(weights).sum()
        for name, order in (("N_2", 2), ("N_p", setup["p"])):  # as many equal weights would do
            setup.also_check(name, extras[name], float(np.sum(shares**order) ** (1 / (1 - order))))
    if "balanced" in extras:
        lam = extras["balanced"]
        increment = lam * setup["W_max"] * math.log(4 / setup["delta"])
        bias = setup["W_1"] * lam * (setup["sigma_p"] / lam) ** setup["p"]
        setup.also_check("balanced, by its two terms", increment, bias)
    if "beta_low" in extras:
        now, later = (
            query.without("lam").given({"N": Fraction(steps)}).evaluate().terms
            for steps in (10**6, 10**7)
        )
        for end in ("low", "high"):
            growth = math.log10(
                to_fraction(as_number(later[end])) / to_fraction(as_number(now[end]))
            )
            setup.also_check(f"beta_{end}", extras[f"beta_{end}"], growth)


def crossover(setup: Setup) -> Check:
    along, statement = _complete(setup), setup.query.statement
    # Where the condition holds whatever N, its terms still need one.
    declared, values = QUANTITIES[along], {"N": Fraction(_USUAL["N"]), **setup.query.values}
    program = Program([small / large for small, large in statement.compares])
    parts = _parts(setup.query)
    boundaries = [_boundaries(part, along) for part in parts]
    if not (ends := sorted(set().union(*boundaries))):
        summary = f"No value of {along} is a boundary here; change the inputs."
        return Check(INCONCLUSIVE, "crossover", _ESTIMATOR, summary)
    if not all(boundaries):
        setup.notes.append("One of the inequalities has no boundary at these inputs.")
    lines, agree, worst = [], True, 1.0
    for end in ends:
        step, sides = max(end * _STEP, Fraction(1)) if declared.integer else end * _STEP, []
        for point in (each for each in (end - step, end + step) if in_domain(declared, each)):
            with high_precision.precision():
                ratios = [
                    float(each) for each in program.run(high_precision, {**values, along: point})
                ]
            failing = sum(not part.given({along: point}).evaluate().value for part in parts)
            agree &= failing == min(sum(ratio > 1 for ratio in ratios), len(parts))
            ratio = min(ratios, key=_distance)
            worst = max(worst, ratio, key=_distance)
            sides.append(format_number(ratio))
        lines.append(
            f"around {along} = {format_number(end)}, the terms' ratio goes from "
            f"{' to '.join(sides)}"
        )
    _check_side_values(setup, setup.query.given({along: ends[0]}))
    subject = "Each inequality" if len(parts) > 1 else f"The {statement.kind.value}"
    summary = f"{subject} must end where one term passes the other: {'; '.join(lines)}."
    observed = Estimate.exactly(worst)
    return Check(verdict_of(agree), "crossover", _ESTIMATOR, summary, 1.0, observed=observed)


def exponents(setup: Setup) -> Check:
    """Inside the window both clipping terms must shrink faster than N^(-1/2); outside, not."""
    setup.assume(p=3)
    setup.query = setup.query.without("beta")
    ends = {name: float(as_number(end)) for name, end in setup.evaluation().terms.items()}
    agree = True
    step = max(abs(ends["high"] - ends["low"]) / 100, 1e-6)
    for beta in (end + side * step for end in ends.values() for side in (-1, 1)):
        sizes = []
        for power in (20, 40):
            at = {"N": 10**power, "lam": 10 ** (power * beta), "sigma_2": 1, "sigma_p": 1}
            terms = setup.related(concentration.mean_clipped, delta=0.01, **at).terms
            sizes.append(
                [
                    to_fraction(terms[k]) / to_fraction(terms["gaussian"])
                    for k in ("bias", "increment")
                ]
            )
        shrinking = all(late < early for early, late in zip(*sizes, strict=True))
        agree &= shrinking == (ends["low"] < beta < ends["high"])
    summary = (
        f"From N = 1e20 to 1e40, the bias and increment terms {'do' if agree else 'do not'} fall "
        "against the Gaussian term exactly for "
        f"{format_number(ends['low'])} < beta < {format_number(ends['high'])}."
    )
    return Check(verdict_of(agree), "crossover", _ESTIMATOR, summary)


def _complete_comparison(setup: Setup) -> None:
    """By default G_p is so large that every term counts at the turn, and that there is one."""
    setup.assume(p=3, delta=1e-3, D=setup.query.values.get("R_0", 1))
    if setup.law_given:
        setup.noise()
    setup.assume(sigma_2=min(setup.query.values.get(name, 1) for name in ("sigma_p", "G_2")))
    setup.assume(sigma_p=setup.query.values["sigma_2"], R_0=setup.query.values["D"])
    setup.assume(G_2=setup.query.values["sigma_2"])
    tail = max(setup["sigma_p"], setup["G_2"])
    if setup.subject is Subject.SAMPLE_CROSSOVER:
        setup.assume(G_p=20 * tail, eps=setup["D"] * setup["sigma_2"] / 100)
    else:
        setup.assume(G_p=8 * tail, N=10**4)


def _agrees(setup: Setup, along: str, point: Fraction) -> bool:
    """Whether the condition holds just if the first entry's value is at most the second's."""
    holds = setup.query.given({along: point}).evaluate().value
    plain, clipped = (
        to_fraction(setup.related(entry, **{along: point}).value)
        for entry in _COMPARED[setup.subject].values()
    )
    return holds == (plain <= clipped) or abs(plain / clipped - 1) < _TIE


def _check_compared_values(setup: Setup) -> None:
    extras = setup.evaluate().extras
    for name, entry in _COMPARED[setup.subject].items():
        setup.also_check(name, extras[name], setup.related(entry).value)
    if "unclipped_step" in extras:
        step = setup.related(convex.convex_unclipped).tuning["eta"]
        setup.also_check("unclipped_step", extras["unclipped_step"], step)


def comparison(setup: Setup) -> Check:
    """U against WG: the condition must change where one entry's value passes the other's."""
    _complete_comparison(setup)
    _check_compared_values(setup)
    axes = ("delta", "N") if setup.subject is Subject.BOUND_CROSSOVER else ("delta",)
    turns = [
        (along, end) for along in axes for end in _boundaries(setup.query.without(along), along)
    ]
    points = [("delta", to_fraction(setup["delta"]))]
    for along, end in turns:
        step = math.ceil(end * _COMPARISON_STEP) if along == "N" else end * _COMPARISON_STEP
        points += [(along, x) for x in (end - step, end + step) if in_domain(QUANTITIES[along], x)]
    agree = all(_agrees(setup, along, point) for along, point in points)
    if agree and not turns:
        summary = f"No value of {' or '.join(axes)} is a boundary here; change the inputs."
        return Check(INCONCLUSIVE, "crossover", _BOTH_ENTRIES, summary)
    places = [f"on both sides of {along} = {format_number(end)}" for along, end in turns]
    summary = (
        f"The condition {'matches' if agree else 'does not match'} "
        f"{' <= '.join(_COMPARED[setup.subject])} {', '.join(['at these inputs', *places])}."
    )
    return Check(verdict_of(agree), "crossover", _BOTH_ENTRIES, summary)
