"""The one screen of ``compare``."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

from boundcalc.base.rounding import DOWN, UP, format_count, format_number
from boundcalc.base.typedefs import Number
from boundcalc.display.page import Page, format_inputs, format_value, input_rows
from boundcalc.engine.results import as_number
from boundcalc.features.compare.ranking import neither_beats_the_start
from boundcalc.features.compare.rows import Best, LowerBound, MethodResult, ThresholdWindow
from boundcalc.features.compare.verdict import ADVICE, Wording, paper_sentence
from theorems.methods import Method

if TYPE_CHECKING:
    from boundcalc.features.compare.result import Comparison

_SHOWN_EPOCHS = 12
_NUMBERS = ("N", "error", "fails at", "at least", "guaranteed", "estimated", "the paper")
_TUNING = ("eta", "lam", "burn-in")
_STEPS = "N counts steps. With minibatches, the scales are those of a batch's gradient."


def _terms(row: MethodResult) -> str:
    terms = ", ".join(
        f"{'*' if name == row.largest else ''}{name}={format_value(term, 3, UP)}"
        for name, term in row.terms.items()
    )
    return "; ".join(filter(None, [terms, row.reason])) or "-"


def _cost(result: Comparison, row: MethodResult | None) -> str:
    if row is None or row.status == "not-applicable":
        return "-"
    if row.status == "never":
        return "never"
    return format_value(row.error, 6, UP) if "N" in result.inputs else format_value(row.N, side=UP)


def _failure(result: Comparison, lower: LowerBound | None) -> str:
    reach = lower and Wording(result._problem).reach(lower)
    return format_value(reach or None, 6, DOWN)


def _name(method: str) -> str:
    return method if Method(method).implementable else f"{method} (oracle)"


def _tuning(row: MethodResult | None) -> dict[str, str]:
    values = (row.eta, row.lam, row.burn_in) if row else (None, None, None)
    return {name: format_value(value) for name, value in zip(_TUNING, values, strict=True)}


def _table(page: Page, rows: list[dict[str, str]]) -> None:
    """Without the columns that no row fills."""
    headers = [name for name in rows[0] if any(row[name] != "-" for row in rows)]
    right = [index for index, name in enumerate(headers) if name in (*_NUMBERS, *_TUNING)]
    page.table(headers, [[row[name] for name in headers] for row in rows], right)


def _both_sides(page: Page, result: Comparison, best: Best) -> None:
    """Where each method is known to fail, our best guarantee and its tuning, and the paper's."""
    ours: dict[str, MethodResult] = {Method.U: best.U, Method.WG: best.WG}
    applies = [name for name, row in result.methods.items() if row.status != "not-applicable"]
    failing = "at least" if "N" in result.inputs else "fails at"
    rows = []
    for method in dict.fromkeys([*ours, *applies]):
        row = ours.get(method)
        label = {Method.U: "U (unclipped)", Method.WG: "WG (clipped)"}.get(Method(method))
        rows.append(
            {
                "worst error" if "N" in result.inputs else "samples": label or _name(method),
                failing: _failure(result, row.lower if row else None),
                "guaranteed" if result.guaranteed else "estimated": _cost(result, row),
                **_tuning(row),
                "the paper": _cost(result, result.methods.get(method)),
            }
        )
    _table(page, rows)


def _paper_table(page: Page, result: Comparison, with_terms: bool) -> None:
    last = " of the last epoch" if any(each.epochs for each in result.methods.values()) else ""
    rows = []
    for method, row in result.methods.items():
        cells = {"the paper's": _name(method)}
        if row.status != "symbolic" or "N" in result.inputs:
            cells["error" if "N" in result.inputs else "N"] = _cost(result, row)
        cells |= _tuning(row)
        if with_terms:
            cells[f"terms{last} (* largest)"] = _terms(row)
        rows.append(cells)
    if not result._problem.beyond_the_paper or any(row.N for row in result.methods.values()):
        _table(page, rows)


def _our_terms(page: Page, best: Best) -> None:
    rows = [
        {
            "our best": method.value,
            "statement": row.statement,
            "lower bound": row.lower.statement if row.lower and row.lower.error else "-",
            "terms (* largest)": _terms(row),
        }
        for method, row in ((Method.U, best.U), (Method.WG, best.WG))
    ]
    _table(page, rows)


def _unprojected(result: Comparison, best: Best) -> str:
    """The case of no projection, in one line."""
    if neither_beats_the_start(result._problem, best):
        return "no verdict"
    advice = ADVICE[best.decision].lower()
    if best.threshold and best.threshold.verdict != "good":
        advice = f"lam is {best.threshold.verdict}"
    elif best.decision == "clip":
        proof = "proved" if best.proved else "not proved"
        advice += f" at lam = {format_number(as_number(best.WG.lam), 4)} ({proof})"
    return f"{advice}: U {_cost(result, best.U)}, WG {_cost(result, best.WG)}"


def _schedule(page: Page, result: Comparison) -> None:
    plans = {name: method.epochs for name, method in result.methods.items() if method.epochs}
    if not plans:
        return
    longest = max(plans.values(), key=len)
    clipped = [name for name, plan in plans.items() if plan[0].lam is not None]
    rows = [
        [str(s + 1), format_value(epoch.target, 4, UP)]
        + [format_count(plan[s].length) if s < len(plan) else "-" for plan in plans.values()]
        + [format_value(plans[name][s].lam) if s < len(plans[name]) else "-" for name in clipped]
        for s, epoch in enumerate(longest)
    ]
    if len(rows) > _SHOWN_EPOCHS:
        rows[3:-8] = [["..."] + [""] * (len(rows[0]) - 1)]
    headers = ["epoch", "gap after", *(f"{n} steps" for n in plans), *(f"{n} lam" for n in clipped)]
    page.table(headers, rows, range(1, len(headers)))


def _window(window: ThresholdWindow) -> str:
    if window.beta_low is None or window.beta_high is None:
        return "none"
    powers = (
        f"lam = N^beta with {format_number(window.beta_low, 3, UP)} < beta < 0.5 keeps the "
        "unclipped limit"
    )
    if window.beta_low >= window.beta_high:
        powers = "at p = 2 no power of N is known to keep the unclipped limit"
    if window.N is None:
        return powers
    finite = "empty"
    if not window.empty:
        finite = (
            f"lam from {format_value(window.low, 4, UP)} to {format_value(window.high, 4, DOWN)}"
        )
    return f"for NC at N = {format_count(window.N)}: {finite}; {powers}"


def _crossovers(result: Comparison) -> list[list[str]]:
    start = result.gaussian_dominance.N
    dominance = (
        f"from N = {format_value(start, side=UP)} on, the Gaussian term leads U's mean radius"
    )
    if start is None:
        dominance = "never: at p = 2, U's radius has no separate Gaussian term"
    return [
        ["Regime", f"{result.regime}. {result.advice}" if result.regime else result.advice],
        ["Dominance", dominance],
        ["Window", _window(result.threshold_window)],
        ["Statements", f"{', '.join(result.statements)}; {result.constants} constants"],
        ["Oracle", "NC clips the noise alone, so it needs the exact gradient."],
    ]


def _facts(result: Comparison, verbose: bool, said: Collection[str]) -> list[list[str]]:
    problem, best, rows = result._problem, result.best, []
    if best:
        rows.append(["The paper", paper_sentence(problem, result.methods, best)])
    if result.best_unprojected and not problem.unprojected:
        rows.append(["No projection", _unprojected(result, result.best_unprojected)])
    if verbose and problem.has_variance:
        rows += _crossovers(result)
    if result.attained:
        rows.append(["Worst case", result.attained.summary])
    elif problem.wants_a_witness and result.guaranteed:
        rows.append(["Worst case", "The search found no further law that defeats U."])
    inputs: dict[str, Number | str] = {"setting": result.setting, **result.inputs}
    if result.constants != "explicit":
        inputs["constants"] = result.constants
    if result.estimated:
        rows.append(
            ["Estimated", format_inputs({name: inputs.pop(name) for name in result.estimated})]
        )
    rows += [*input_rows(inputs, result.assumed), ["Numbers", f"{result.meaning}. {_STEPS}"]]
    notes = result.notes if verbose else result._main_notes
    return rows + [["Note", note] for note in notes if note not in said]


def add_guarantees(
    page: Page, result: Comparison, *, verbose: bool = False, said: Collection[str] = ()
) -> Page:
    """All of the screen between its verdict and its hint, without the notes already ``said``."""
    if result.best:
        _both_sides(page, result, result.best)
    if result.best and verbose:
        _our_terms(page, result.best)
    if verbose or not result.best:
        _paper_table(page, result, verbose or result.constants == "symbolic")
    if verbose:
        _schedule(page, result)
    page.table(None, _facts(result, verbose, said))
    if result.attained:
        page.say(f"Replay the failure of U:\n{result.attained.command}", verbatim=True)
    return page


def comparison(result: Comparison, *, verbose: bool = False) -> Page:
    page = add_guarantees(Page().say(result.verdict, strong=True), result, verbose=verbose)
    if verbose:
        return page
    flags, python = "--verbose adds the statements.", "details() adds the statements."
    if result.best and "D" in result._problem.values:
        flags += " --D inf drops the projection."
        python += ' D="inf" drops the projection.'
    return page.hint(flags, python)
