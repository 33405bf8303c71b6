"""From a problem to its comparison."""

from collections.abc import Sequence

from boundcalc.base import progress
from boundcalc.engine.queries.meanings import standing_of
from boundcalc.features.compare import context, ranking
from boundcalc.features.compare.paper import single_run
from boundcalc.features.compare.problem import Problem
from boundcalc.features.compare.result import Comparison
from boundcalc.features.compare.rows import MethodResult
from theorems.methods import Method
from theorems.paper import crossovers


def _rows_of(problems: Sequence[Problem], method: Method) -> list[MethodResult]:
    first = problems[0]
    if lack := first.beyond_the_paper:
        entry, reason = first.methods[method], f"the paper's bound needs {lack}"
        row = MethodResult(entry.id, method.implementable, "not-applicable", reason=reason)
        return [row] * len(problems)
    if first.setting.restarts:
        from boundcalc.features.compare.paper import epochs

        return [epochs.run(problem, method) for problem in problems]
    return single_run.rows(problems, method)


def paper_rows(problems: Sequence[Problem]) -> list[dict[str, MethodResult]]:
    """The paper's bounds for problems that are alike."""
    found: list[dict[str, MethodResult]] = [{} for _ in problems]
    for done, method in enumerate(methods := problems[0].methods):
        progress.report("methods", done / len(methods))
        for rows, row in zip(found, _rows_of(problems, method), strict=True):
            rows[method.value] = row
    progress.report("methods", 1)
    return found


def answer(problem: Problem, doubt: str = "") -> Comparison:
    """``doubt`` says why the inputs themselves are not certain, if they are not."""
    [methods] = paper_rows([problem])
    sure, meaning = standing_of(problem.query(problem.methods[Method.U]).statement)
    if sure:
        sure, meaning = not doubt, doubt or "guarantees, if these scales are true bounds"
    statements = [method.statement for method in methods.values()]
    if problem.values["p"] > 2:
        statements.append(crossovers.gaussian_dominance.id)
    if problem.has_variance:
        statements.append(crossovers.threshold_window.id)
    regime, standings = context.regime(problem, methods), ranking.rank(problem, methods)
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
        inputs=problem.inputs,
        assumed=list(problem.assumed),
        statements=statements,
        _problem=problem,
        _cautions=tuple(context.implied_scales(problem)),
    )
