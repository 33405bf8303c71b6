"""``bc.compare``."""

from __future__ import annotations

from typing import Any

from boundcalc import progress
from boundcalc.compare import context, verdict
from boundcalc.compare.problem import Problem, pose
from boundcalc.compare.results import Comparison
from boundcalc.query import standing_of
from boundcalc.rounding import plain


def compare(*, setting: str = "convex", constants: str = "explicit", **values: Any) -> Comparison:
    """Should averaged SGD clip, at what threshold, and how many samples does it need?

    ``p`` and ``delta`` are required. Give ``eps`` (default 0.01) to get each method's least N, or
    ``N`` to get each method's error. A scale that is left out copies its nearest neighbour, or is
    1, and is reported as assumed.

    ========= ==================================== ===============================
    setting   scales                               optional
    ========= ==================================== ===============================
    convex    sigma_2, sigma_p, G_2, G_p, D, R_0   eta, lam
    mean      sigma_2, sigma_p, G_2, G_p           lam
    quadratic sigma_2, sigma_p, mu, L, Delta_0     lam; anchor_error, S_2 and D_p
    ========= ==================================== ===============================

    Raises ``InputError`` on bad input.
    """
    return answer(pose(setting, constants, values))


def answer(problem: Problem, doubt: str = "") -> Comparison:
    """``doubt`` says why the inputs themselves are not certain, if they are not."""
    if problem.setting == "quadratic":
        from boundcalc.compare.epochs import run
    else:
        from boundcalc.compare.single import run
    methods = {}
    for done, (name, entry) in enumerate(problem.methods.items()):
        progress.report("methods", done / len(problem.methods))
        methods[name] = run(problem, name, entry)
    progress.report("methods", 1)
    sure, meaning = standing_of(problem.query(problem.methods["U"]).statement)
    if sure:
        sure, meaning = not doubt, doubt or "guarantees, if the scales above are true bounds"
    attained, proved, notes = None, False, context.notes(problem, methods)
    if problem.constants == "tight" and problem.setting == "mean" and sure:
        from boundcalc.compare import worst_case

        attained, proved = worst_case.attained(problem, methods)
        if attained is None:
            notes.append("No law that defeats U was found: none exists, or it is beyond floats.")
    regime = context.regime(problem)
    decision = verdict.decide(problem, methods, sure, proved)
    crossovers = ["gaussian-dominance"] * (problem.values["p"] > 2) + ["threshold-window"]
    return Comparison(
        setting=problem.setting,
        constants=problem.constants,
        guaranteed=sure,
        meaning=meaning,
        verdict=decision.text,
        winner=decision.winner,
        factor=decision.factor,
        methods=methods,
        regime=regime,
        advice=context.ADVICE[regime],
        gaussian_dominance=context.dominance(problem),
        threshold_window=context.window(problem, methods),
        inputs={name: plain(value) for name, value in problem.values.items()},
        assumed=list(problem.assumed),
        statements=[method.statement for method in methods.values()] + crossovers,
        notes=notes,
        attained=attained,
        proved=proved,
    )
