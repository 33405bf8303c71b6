"""Builds a ``Comparison``: the paper's bounds at once, and ours when they are first read."""

from collections.abc import Sequence

from boundcalc.base import progress
from boundcalc.base.rounding import format_number
from boundcalc.engine.queries.meanings import meaning_of
from boundcalc.features.compare import ranking
from boundcalc.features.compare.paper import regimes, single_run
from boundcalc.features.compare.problem import Problem
from boundcalc.features.compare.result import Comparison
from boundcalc.features.compare.rows import MethodResult
from boundcalc.features.compare.settings import signal_scale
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
    """The paper's bounds for similar problems."""
    found: list[dict[str, MethodResult]] = [{} for _ in problems]
    for done, method in enumerate(methods := problems[0].methods):
        progress.report("methods", done / len(methods))
        for rows, row in zip(found, _rows_of(problems, method), strict=True):
            rows[method.value] = row
    progress.report("methods", 1)
    return found


def _implied_scales(problem: Problem) -> list[str]:
    """A note for each scale that the best bounds lower to what the others imply."""
    values = problem.values
    if "G_p" not in values or not problem.has_guarantees:
        return []
    signal = signal_scale(values)
    pairs = [("sigma_p", "G_p"), *([("G_p", "sigma_p")] if problem.has_variance else [])]
    return [
        f"{name} cannot exceed {other} + {signal} = {format_number(limit)}, so the best "
        "bounds use that."
        for name, other in pairs
        if values[name] > (limit := values[other] + values[signal])
    ]


def build_comparison(problem: Problem, doubt: str = "") -> Comparison:
    """``doubt`` says why the inputs themselves are not certain, if they are not."""
    [methods] = paper_rows([problem])
    sure, meaning = meaning_of(problem.query(problem.methods[Method.U]).statement)
    if sure:
        sure, meaning = not doubt, doubt or "guarantees, if these scales are true bounds"
    statements = [method.statement for method in methods.values()]
    if problem.values["p"] > 2:
        statements.append(crossovers.gaussian_dominance.id)
    if problem.has_variance:
        statements.append(crossovers.threshold_window.id)
    row, (winner, factor) = regimes.regime(problem, methods), ranking.rank(problem, methods)
    return Comparison(
        setting=problem.setting.name,
        constants=problem.constants,
        guaranteed=sure,
        meaning=meaning,
        winner=winner,
        factor=factor,
        methods=methods,
        regime=row,
        advice=regimes.advice(row, methods),
        inputs=problem.inputs,
        assumed=list(problem.assumed),
        statements=statements,
        _problem=problem,
        _main_notes=tuple(_implied_scales(problem)),
    )
