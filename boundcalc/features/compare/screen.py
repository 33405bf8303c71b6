"""The screen of ``compare``: the verdict, one table, and what the reader must know to trust it."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from boundcalc.base.rounding import DOWN, UP, counted, format_count, format_exact, format_number
from boundcalc.base.typedefs import Number
from boundcalc.display.page import Page, format_inputs, format_name, format_value, input_rows
from boundcalc.features.compare import ranking, verdict
from boundcalc.features.compare.problem import Problem
from boundcalc.features.compare.rows import Best, LowerBound, MethodResult, ThresholdWindow
from theorems.methods import Method

if TYPE_CHECKING:
    from boundcalc.features.compare.result import Comparison

_SHOWN_EPOCHS = 12
_HEADINGS: dict[str, str] = {
    Method.U: "unclipped (U)",
    Method.WG: "clipped (WG)",
    Method.NC: "noise clipped (NC)",
    Method.DC: "differences (DC)",
}
_TUNING = {"eta": "step size eta", "lam": "threshold lam", "burn_in": "burn-in"}


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def _cost(problem: Problem, row: MethodResult) -> str:
    """A row's error at the given N, or else its N."""
    if row.status != "solved":
        return "no guarantee" if row.status == "never" else ""
    return format_value(ranking.cost(problem, row), 4 if problem.at_given_N else 6, UP)


def _too_low(problem: Problem, lower: LowerBound | None) -> str:
    """A lower bound's error at the given N, or else its N. Nothing, where none is known."""
    reach = lower and ranking.cost(problem, lower)
    return format_value(reach, 4 if problem.at_given_N else 6, DOWN) if reach else ""


def _table(page: Page, headers: list[str], rows: list[list[str]]) -> None:
    """Without the rows that have only a label."""
    page.table(headers, [row for row in rows if any(row[1:])], range(1, len(headers)))


def _paper_rows(result: Comparison, suffices: str, clipped: Method) -> list[list[str]]:
    """A cell names its method where that is not the column's."""
    problem = result._problem
    cells = {name: _cost(problem, row) for name, row in result.methods.items()}
    rival = problem.setting.rival
    for name in (rival, Method.DC):
        if cells.get(name) and name is not clipped:
            cells[name] = f"({name}) {cells[name]}"
    label = f"{suffices} by the paper"
    return [
        [label + ("" if problem.at_given_N else " (N_U, N_C)"), cells[Method.U], cells[rival]],
        [f"{label}, with a certificate", "", cells.get(Method.DC, "")],
    ]


def _our_rows(result: Comparison, best: Best, suffices: str) -> list[list[str]]:
    problem = result._problem
    ours, floor = [_cost(problem, row) for row in (best.U, best.WG)], _too_low(problem, best.floor)
    own = _too_low(problem, best.U.lower)
    labels = ["too few without clipping", "too few for any method"]
    if problem.at_given_N:
        labels = ["U cannot guarantee less than", "no method can guarantee less than"]
    rows = [
        [f"{suffices} by our best bounds", *ours],
        [labels[0], own if own != floor else "", ""],
        [labels[1], floor, floor],
    ]
    if (free := result.best_unprojected) and not verdict.no_verdict(problem, best):
        cells = [_cost(problem, row) for row in (free.U, free.WG)]
        rows += [[f"{suffices} with no projection", *cells]] if cells != ours else []
    return rows


def _main_table(page: Page, result: Comparison) -> None:
    """The paper's bounds, ours, and the lower bounds, each unclipped and clipped."""
    problem, best = result._problem, result.best
    if problem.at_given_N:
        title, suffices = f"error after {counted(problem.inputs['N'], 'sample')}", "at most,"
    else:
        title, suffices = f"samples for error {format_exact(problem.values['eps'])}", "enough,"
    if not result.guaranteed:
        title = f"estimated {title}"
    clipped = Method.WG if best else problem.setting.rival
    rows = _paper_rows(result, suffices, clipped)
    rows += _our_rows(result, best, suffices) if best else []
    _table(page, [title, _HEADINGS[Method.U], _HEADINGS[clipped]], rows)


def _breakdown(problem: Problem, row: MethodResult) -> dict[str, str]:
    """One bound's statement, cost and tuning, by the label of each."""
    cells = {"statement": row.statement}
    cells["error" if problem.at_given_N else "samples"] = _cost(problem, row)
    for name, label in _TUNING.items():
        cells[label] = "" if (value := getattr(row, name)) is None else format_value(value)
    return cells


def _bounds(page: Page, problem: Problem, title: str, bounds: Mapping[str, MethodResult]) -> None:
    """A column for each method, with its tuning and the terms that its error is the sum of."""
    columns = [_breakdown(problem, row) for row in bounds.values()]
    for cells, row in zip(columns, bounds.values(), strict=True):
        for name, term in row.terms.items():
            mark = "(largest) " if name == row.largest else ""
            cells[f"{format_name(name)} term"] = mark + format_value(term, 3, UP)
    labels = dict.fromkeys(label for cells in columns for label in cells)
    rows = [[label, *(cells.get(label, "") for cells in columns)] for label in labels]
    lower = [row.lower for row in bounds.values()]
    rows.append(["lower bound", *(each.statement if each and each.error else "" for each in lower)])
    _table(page, [title, *(_HEADINGS[name] for name in bounds)], rows)
    page.table(None, [[name, _sentence(row.reason)] for name, row in bounds.items() if row.reason])


def _schedule(page: Page, result: Comparison) -> None:
    plans = {name: method.epochs for name, method in result.methods.items() if method.epochs}
    if not plans:
        return
    longest = max(plans.values(), key=len)
    clipped = [name for name, plan in plans.items() if plan[0].lam is not None]
    rows = [
        [str(s + 1), format_value(epoch.target, 4, UP)]
        + [format_count(plan[s].length) if s < len(plan) else "" for plan in plans.values()]
        + [format_value(plans[name][s].lam) if s < len(plans[name]) else "" for name in clipped]
        for s, epoch in enumerate(longest)
    ]
    if len(rows) > _SHOWN_EPOCHS:
        rows[3:-8] = [["..."] + [""] * (len(rows[0]) - 1)]
    headers = ["epoch", "gap after", *(f"{n} steps" for n in plans), *(f"{n} lam" for n in clipped)]
    page.table(headers, rows, range(1, len(headers)))


def _window(window: ThresholdWindow) -> str:
    assert window.beta_low is not None
    assert window.beta_high is not None
    text = "At p = 2, no threshold N^beta is known to keep the unclipped limit."
    if window.beta_low < window.beta_high:
        least = format_number(window.beta_low, 3, UP)
        text = f"A threshold N^beta with {least} < beta < 0.5 keeps the unclipped limit."
    if window.N is None:
        return text
    ends = f"a lam from {format_value(window.low, 4, UP)} to {format_value(window.high, 4, DOWN)}"
    return (
        f"{text} At N = {format_count(window.N)}, {'no lam' if window.empty else ends} keeps each "
        "of NC's clipping terms within sigma_2/sqrt(N)."
    )


def _crossovers(result: Comparison) -> list[list[str]]:
    start = result.gaussian_dominance.N
    dominance = "At p = 2, the bound on an unclipped mean has no separate Gaussian term."
    if start is not None:
        dominance = (
            "In the bound on an unclipped mean, the Gaussian term is the largest from "
            f"N = {format_value(start, side=UP)} on (gaussian-dominance)."
        )
    return [
        ["Regime", f"{result.regime}. {result.advice}" if result.regime else result.advice],
        ["Dominance", dominance],
        ["Window", _window(result.threshold_window)],
    ]


def _tuning(problem: Problem, best: Best) -> str:
    """The step size and threshold of each guarantee that the verdict offers."""
    given = best.threshold
    clipped = given.best if given and given.verdict != "good" else best.WG
    runs = {"without clipping": best.U, "with clipping": clipped}
    if verdict.gains_nothing(problem, best.U, clipped) and not (given and clipped is best.WG):
        del runs["with clipping"]
    elif best.decision != "either" or clipped is not best.WG:
        del runs["without clipping"]
    lines = []
    for name, row in runs.items():
        used = {label: getattr(row, key) for key, label in _TUNING.items() if getattr(row, key)}
        if text := ", ".join(f"{label} = {format_value(value)}" for label, value in used.items()):
            lines.append(f"{name}: {text}")
    return "\n".join(lines)


def _room(problem: Problem, best: Best) -> str:
    """How much the lower bound for every method leaves to gain over U's guarantee."""
    if not (best.floor and best.U.status == "solved" and ranking.cost(problem, best.floor)):
        return ""
    most = ranking.ratio(ranking.cost(problem, best.U), ranking.cost(problem, best.floor), UP)
    factor = format_number(most, 3, UP)
    return f"No method can beat our unclipped guarantee by more than a factor of {factor}."


def _meaning(result: Comparison) -> str:
    text = _sentence(result.meaning)
    if result.guaranteed:
        text = (
            f"Guarantees bound the {result._problem.setting.error} with probability 1 - delta, "
            "if these scales hold."
        )
    return f"{text} With minibatches, a sample is one batch."


def _facts(result: Comparison, verbose: bool, said: Collection[str]) -> list[list[str]]:
    problem, best = result._problem, result.best
    rows = [["Paper", verdict.paper_view(problem, result.methods, best)]]
    if best and not verdict.no_verdict(problem, best):
        rows.append(
            ["Room", _room(problem, best)] if verbose else ["Tuning", _tuning(problem, best)]
        )
    if verbose and problem.has_variance:
        rows += _crossovers(result)
    if result.attained:
        rows.append(["Worst case", result.attained.summary])
    elif problem.wants_a_witness and result.guaranteed:
        rows.append(["Worst case", "A search for noise that is harder for U found no further law."])
    inputs: dict[str, Number | str] = {"setting": result.setting, **result.inputs}
    if result.constants != "explicit":
        inputs["constants"] = result.constants
    rows.append(["Estimated", format_inputs({name: inputs.pop(name) for name in result.estimated})])
    rows += input_rows(inputs, result.assumed)
    if problem.has_guarantees or not problem.beyond_the_paper:
        rows.append(["Meaning", _meaning(result)])
    notes = result.notes if verbose else result._main_notes
    return [row for row in rows if row[1]] + [["Note", note] for note in notes if note not in said]


def add_guarantees(
    page: Page, result: Comparison, *, verbose: bool = False, said: Collection[str] = ()
) -> Page:
    """All of the screen between its verdict and its hint, without the notes already ``said``."""
    problem, best = result._problem, result.best
    _main_table(page, result)
    if verbose and best:
        clipped = best.WG
        if clipped.lam and not best.threshold and verdict.gains_nothing(problem, best.U, clipped):
            clipped = replace(clipped, reason="this threshold is too high to matter")
        _bounds(page, problem, "our best bounds", {Method.U: best.U, Method.WG: clipped})
    applies = result.methods[Method.U].status != "not-applicable"
    if applies and (verbose or result.constants == "symbolic"):
        _bounds(page, problem, "the paper's bounds", result.methods)
    if verbose:
        _schedule(page, result)
    page.table(None, _facts(result, verbose, said))
    if result.attained:
        page.say(f"To replay that worst case:\n{result.attained.command}", verbatim=True)
    return page


def comparison(result: Comparison, *, verbose: bool = False) -> Page:
    page = add_guarantees(Page().say(result.verdict, strong=True), result, verbose=verbose)
    if verbose:
        return page
    flags, python = "--verbose shows each bound.", "details() shows each bound."
    if result.best and "D" in result._problem.values:
        flags += " --D inf drops the projection."
        python += ' D="inf" drops the projection.'
    return page.hint(flags, python)
