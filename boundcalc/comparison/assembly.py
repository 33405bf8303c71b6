"""``bc.compare``."""

from __future__ import annotations

from boundcalc.base import progress
from boundcalc.base.rounding import plain
from boundcalc.comparison import context, verdict
from boundcalc.comparison.problem import Problem
from boundcalc.comparison.report import Comparison
from boundcalc.queries.query import standing_of


def answer(problem: Problem, doubt: str = "") -> Comparison:
    """``doubt`` says why the inputs themselves are not certain, if they are not."""
    if problem.setting == "quadratic":
        from boundcalc.comparison.epochs import run
    else:
        from boundcalc.comparison.single_run import run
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
        from boundcalc.comparison import worst_case

        attained, proved = worst_case.attained(problem, methods)
        if attained is None:
            notes.append("No law that defeats U was found: none exists, or it is beyond floats.")
    regime = context.regime(problem)
    decision = verdict.decide(problem, methods, sure, proved)
    statements = [method.statement for method in methods.values()]
    if problem.values["p"] > 2:
        statements.append("gaussian-dominance")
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
        statements=[*statements, "threshold-window"],
        notes=notes,
        attained=attained,
        proved=proved,
    )
