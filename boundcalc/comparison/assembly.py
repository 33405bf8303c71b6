"""From a problem to its comparison."""

from boundcalc.base import progress
from boundcalc.comparison import context, ranking, single_run
from boundcalc.comparison.problem import Problem
from boundcalc.comparison.report import Comparison, amended
from boundcalc.comparison.rows import MethodResult
from boundcalc.queries.meanings import standing_of
from theorems.methods import Method


def _paper_rows(problem: Problem) -> dict[str, MethodResult]:
    if problem.setting == "quadratic":
        from boundcalc.comparison.epochs import run
    else:
        run = single_run.run
    methods = {}
    for done, (name, entry) in enumerate(problem.methods.items()):
        progress.report("methods", done / len(problem.methods))
        methods[name] = run(problem, name, entry)
    progress.report("methods", 1)
    return methods


def _with_worst_case(found: Comparison, problem: Problem) -> Comparison:
    from boundcalc.comparison import worst_case

    if problem.setting == "mean":
        attained, proved = worst_case.for_the_mean(problem, found.methods[Method.U])
    else:
        attained, proved = worst_case.for_one_run(problem, found.best)
    notes = list(found.notes)
    if attained is None:
        notes.append("No law that defeats U was found: none exists, or it is beyond floats.")
    return amended(found, attained=attained, proved=proved, notes=notes)


def answer(problem: Problem, doubt: str = "") -> Comparison:
    """``doubt`` says why the inputs themselves are not certain, if they are not."""
    methods = _paper_rows(problem)
    sure, meaning = standing_of(problem.query(problem.methods[Method.U]).statement)
    if sure:
        sure, meaning = not doubt, doubt or "guarantees, if the scales above are true bounds"
    statements = [method.statement for method in methods.values()]
    if problem.values["p"] > 2:
        statements.append("gaussian-dominance")
    regime, standings = context.regime(problem, methods), ranking.rank(problem, methods)
    found = Comparison(
        setting=problem.setting,
        constants=problem.constants,
        guaranteed=sure,
        meaning=meaning,
        winner=standings.winner,
        factor=standings.factor,
        methods=methods,
        regime=regime,
        advice=context.advice(regime, methods),
        gaussian_dominance=context.dominance(problem),
        threshold_window=context.window(problem, methods),
        inputs=problem.inputs,
        assumed=list(problem.assumed),
        statements=[*statements, "threshold-window"],
        notes=context.notes(problem, methods),
        _problem=problem,
    )
    if problem.constants == "tight" and problem.setting != "convex" and sure:
        return _with_worst_case(found, problem)
    return found
