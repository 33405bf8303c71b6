"""Checks of U against WG: the condition must turn where one entry's value passes the other's."""

from __future__ import annotations

import math
from fractions import Fraction

from boundcalc.base.numerals import fraction
from boundcalc.base.quantities import inside
from boundcalc.base.rounding import brief
from boundcalc.features.check.result import INCONCLUSIVE, Check, verdict_of
from boundcalc.features.check.setup import Setup
from boundcalc.features.check.subjects.conditions import boundaries_of
from theorems.methods import Method
from theorems.paper import convex, convex_samples
from theorems.records import Entry
from theorems.subjects import Subject
from theorems.symbols import QUANTITIES

_RIVALS: dict[Subject, dict[str, Entry]] = {
    Subject.SAMPLE_CONTEST: {
        "N_U": convex_samples.convex_samples_unclipped,
        "N_C": convex_samples.convex_samples_clipped,
    },
    Subject.BOUND_CONTEST: {Method.U: convex.convex_unclipped, Method.WG: convex.convex_clipped},
}
_STEP = Fraction(1, 10**6)
_TIE = Fraction(1, 10**15)  # the entries' values are rounded
_ESTIMATOR = "the two entries' explicit values"


def _complete(setup: Setup) -> None:
    """By default G_p is so large that every term counts at the turn, and that there is one."""
    setup.assume(p=3, delta=1e-3, D=setup.query.values.get("R_0", 1))
    if setup.law_given:
        setup.noise()
    setup.assume(sigma_2=min(setup.query.values.get(name, 1) for name in ("sigma_p", "G_2")))
    setup.assume(sigma_p=setup.query.values["sigma_2"], R_0=setup.query.values["D"])
    setup.assume(G_2=setup.query.values["sigma_2"])
    tail = max(setup["sigma_p"], setup["G_2"])
    if setup.subject is Subject.SAMPLE_CONTEST:
        setup.assume(G_p=20 * tail, eps=setup["D"] * setup["sigma_2"] / 100)
    else:
        setup.assume(G_p=8 * tail, N=10**4)


def _agrees(setup: Setup, along: str, point: Fraction) -> bool:
    """Whether the condition holds just if the first entry's value is at most the second's."""
    holds = setup.query.given({along: point}).evaluate().value
    plain, clipped = (
        fraction(setup.related(entry, **{along: point}).value)
        for entry in _RIVALS[setup.subject].values()
    )
    return holds == (plain <= clipped) or abs(plain / clipped - 1) < _TIE


def _beside(setup: Setup) -> None:
    extras = setup.evaluate().extras
    for name, entry in _RIVALS[setup.subject].items():
        setup.beside(name, extras[name], setup.related(entry).value)
    if "unclipped_step" in extras:
        step = setup.related(convex.convex_unclipped).tuning["eta"]
        setup.beside("unclipped_step", extras["unclipped_step"], step)


def contest(setup: Setup) -> Check:
    _complete(setup)
    _beside(setup)
    axes = ("delta", "N") if setup.subject is Subject.BOUND_CONTEST else ("delta",)
    turns = [
        (along, end) for along in axes for end in boundaries_of(setup.query.without(along), along)
    ]
    points = [("delta", fraction(setup["delta"]))]
    for along, end in turns:
        step = math.ceil(end * _STEP) if along == "N" else end * _STEP
        points += [(along, x) for x in (end - step, end + step) if inside(QUANTITIES[along], x)]
    agree = all(_agrees(setup, along, point) for along, point in points)
    if agree and not turns:
        summary = f"No value of {' or '.join(axes)} is a boundary here; change the inputs."
        return Check(INCONCLUSIVE, "crossover", _ESTIMATOR, summary)
    places = [f"on both sides of {along} = {brief(end)}" for along, end in turns]
    summary = (
        f"The condition {'matches' if agree else 'does not match'} "
        f"{' <= '.join(_RIVALS[setup.subject])} {', '.join(['at these inputs', *places])}."
    )
    return Check(verdict_of(agree), "crossover", _ESTIMATOR, summary)
