"""The one screen of ``compare``."""

import math
from collections.abc import Mapping

from boundcalc.base.rounding import DOWN, UP, brief, count
from boundcalc.base.typedefs import Number
from boundcalc.comparison.report import Comparison
from boundcalc.comparison.rows import Best, MethodResult, ThresholdWindow
from boundcalc.comparison.verdict import ADVICE, times
from boundcalc.render.page import Page, input_rows, listed, shown, words
from boundcalc.solve.results import single
from theorems.methods import Method

_SHOWN_EPOCHS = 12
_NUMBERS = ("N", "error", "eta", "lam", "burn-in")


def _terms(method: MethodResult) -> str:
    if method.reason:
        return method.reason
    return ", ".join(
        f"{'*' if name == method.largest else ''}{name}={shown(term, 3, UP)}"
        for name, term in method.terms.items()
    )


def _cost(result: Comparison, method: MethodResult) -> str:
    if method.status in ("never", "not-applicable"):
        return "never" if method.status == "never" else "does not apply"
    return shown(method.error, 6, UP) if "N" in result.inputs else shown(method.N, side=UP)


def _methods(
    page: Page, result: Comparison, title: str, methods: Mapping[str, MethodResult], verbose: bool
) -> None:
    """A row per method, without the columns that none of them fills."""
    last = " of the last epoch" if any(each.epochs for each in methods.values()) else ""
    rows = []
    for name, method in methods.items():
        row = {title: name if method.implementable else f"{name} (oracle)"}
        if method.status != "symbolic" or "N" in result.inputs:
            row["error" if "N" in result.inputs else "N"] = _cost(result, method)
        row |= {"eta": shown(method.eta), "lam": shown(method.lam)}
        row |= {"burn-in": shown(method.burn_in), "statement": method.statement}
        if verbose or method.status == "symbolic":
            row[f"terms{last} (* largest)"] = _terms(method) or "-"
        else:
            row["largest term"] = words(method.largest or "-")
        if method.N == 0:
            row["statement"] = "the initial gap"
        rows.append(row)
    headers = [name for name in rows[0] if any(row[name] != "-" for row in rows)]
    if len(headers) > 5 and verbose:
        headers.remove("statement")
    right = [i for i, name in enumerate(headers) if name in _NUMBERS]
    page.table(headers, [[row[name] for name in headers] for row in rows], right)


def _unprojected(result: Comparison, best: Best) -> str:
    """The case of no projection, in one line."""
    costs = [f"{name} {_cost(result, getattr(best, name))}" for name in (Method.U, Method.WG)]
    line = f"{ADVICE[best.decision].lower()}: {', '.join(costs)}"
    if best.decision == "clip":
        line += f" at lam = {brief(single(best.WG.lam), 4)}"
    if best.factor and best.decision != "either":
        line += f" ({times(best.factor)})"
    return f"{line}; see --D inf"


def _schedule(page: Page, result: Comparison) -> None:
    plans = {name: method.epochs for name, method in result.methods.items() if method.epochs}
    if not plans:
        return
    longest = max(plans.values(), key=len)
    clipped = [name for name, plan in plans.items() if plan[0].lam is not None]
    rows = [
        [str(s + 1), shown(epoch.target, 4, UP)]
        + [count(plan[s].length) if s < len(plan) else "-" for plan in plans.values()]
        + [shown(plans[name][s].lam) if s < len(plans[name]) else "-" for name in clipped]
        for s, epoch in enumerate(longest)
    ]
    if len(rows) > _SHOWN_EPOCHS:
        rows[3:-8] = [["..."] + [""] * (len(rows[0]) - 1)]
    headers = ["epoch", "gap after", *(f"{n} steps" for n in plans), *(f"{n} lam" for n in clipped)]
    page.table(headers, rows, range(1, len(headers)))


def _window(window: ThresholdWindow) -> str:
    powers = (
        f"lam = N^beta with {brief(window.beta_low, 3, UP)} < beta < 0.5 keeps the unclipped limit"
    )
    if window.beta_low >= window.beta_high:
        powers = "at p = 2 no power of N is known to keep the unclipped limit"
    if window.N is None:
        return powers
    finite = "empty"
    if not window.empty:
        finite = f"lam from {shown(window.low, 4, UP)} to {shown(window.high, 4, DOWN)}"
    return f"for NC at N = {count(window.N)}: {finite}; {powers}"


def _crossovers(result: Comparison) -> list[list[str]]:
    start = result.gaussian_dominance.N
    dominance = f"from N = {shown(start, side=UP)} on, the Gaussian term leads U's mean radius"
    if start is None:
        dominance = "never: at p = 2, U's radius has no separate Gaussian term"
    best = [each.statement for each in (result.best.U, result.best.WG)] if result.best else []
    return [
        ["Regime", f"{result.regime}. {result.advice}" if result.regime else result.advice],
        ["Dominance", dominance],
        ["Window", _window(result.threshold_window)],
        ["Statements", ", ".join(dict.fromkeys([*best, *result.statements]))],
    ]


def _standing(result: Comparison) -> str:
    if result.best is None:
        return f"{result.constants} constants; {result.meaning}"
    return (
        f"{result.meaning}. The best bounds are ours, optimised numerically; the paper's have "
        f"{result.constants} constants. NC is an oracle: it needs the exact gradient."
    )


def comparison(result: Comparison, *, verbose: bool = False) -> Page:
    page, rows = Page().say(result.verdict, strong=True), []
    if best := result.best:
        _methods(page, result, "our best", {Method.U: best.U, Method.WG: best.WG}, verbose)
    _methods(page, result, "the paper", result.methods, verbose)
    if result.best_unprojected and result.inputs["D"] != math.inf:
        rows.append(["No projection", _unprojected(result, result.best_unprojected)])
    if verbose:
        _schedule(page, result)
        rows += _crossovers(result)
    if result.attained:
        rows.append(["Worst case", result.attained.summary])
    inputs: dict[str, Number | str] = {"setting": result.setting, **result.inputs}
    if result.estimated:
        rows.append(["Estimated", listed({name: inputs.pop(name) for name in result.estimated})])
    rows += [*input_rows(inputs, result.assumed), ["Numbers", _standing(result)]]
    page.table(None, rows + [["Note", note] for note in result.notes])
    if result.attained:
        page.say(f"Replay the failure of U:\n{result.attained.command}", verbatim=True)
    if not verbose:
        page.say("For every term and the paper's crossovers, add --verbose or call details().")
    return page
