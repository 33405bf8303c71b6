"""From a problem to its comparison."""

from boundcalc.base import progress
from boundcalc.comparison import context, ranking, single_run
from boundcalc.comparison.problem import Problem
from boundcalc.comparison.report import Comparison
from boundcalc.comparison.rows import MethodResult
from boundcalc.queries.meanings import standing_of
from theorems import crossovers
from theorems.methods import Method


def paper_rows(problem: Problem) -> dict[str, MethodResult]:
    if problem.setting.restarts:
        from boundcalc.comparison.epochs import run
    else:
        run = single_run.run
    rows = {}
    for done, (method, entry) in enumerate(problem.methods.items()):
        progress.report("methods", done / len(problem.methods))
        if lack := problem.beyond_the_paper:
            reason = f"the paper's bound needs {lack}"
            row = MethodResult(entry.id, method.implementable, "not-applicable", reason=reason)
        else:
            row = run(problem, method, entry)
        rows[method.value] = row
    progress.report("methods", 1)
    return rows


def answer(problem: Problem, doubt: str = "") -> Comparison:
    """``doubt`` says why the inputs themselves are not certain, if they are not."""
    methods = paper_rows(problem)
    sure, meaning = standing_of(problem.query(problem.methods[Method.U]).statement)
    if sure:
        sure, meaning = not doubt, doubt or "guarantees, if these scales are true bounds"
    statements = [method.statement for method in methods.values()]
    if problem.values["p"] > 2:
        statements.append(crossovers.gaussian_dominance.id)
    if problem.has_variance:
        statements.append(crossovers.threshold_window.id)
    regime, standings = context.regime(problem, methods), ranking.rank(problem, methods)
    asides = context.asides(problem, methods)
    return Comparison(
        setting=problem.setting.name,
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
        statements=statements,
        notes=[*context.implied_scales(problem), *asides],
        _problem=problem,
        _asides=tuple(asides),
    )
