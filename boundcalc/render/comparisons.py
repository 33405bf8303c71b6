"""The one screen of ``compare``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from boundcalc.base.rounding import DOWN, UP, brief, count
from boundcalc.render.page import Page, input_rows, listed, shown

if TYPE_CHECKING:
    from boundcalc.comparison.report import Comparison, MethodResult, ThresholdWindow

_SHOWN_EPOCHS = 12


def _terms(method: MethodResult) -> str:
    if method.reason:
        return method.reason
    return ", ".join(
        f"{'*' if name == method.largest else ''}{name}={shown(term, 3, UP)}"
        for name, term in method.terms.items()
    )


def _methods(page: Page, result: Comparison) -> None:
    by_error = "N" in result.inputs
    rows = []
    for name, method in result.methods.items():
        answer = shown(method.error, 6, UP) if by_error else shown(method.N, side=UP)
        rows.append(
            [
                name if method.implementable else f"{name} (oracle)",
                "never" if method.status == "never" else answer,
                shown(method.eta),
                shown(method.lam),
                _terms(method),
            ]
        )
    last = " of the last epoch" if result.setting == "quadratic" else ""
    headers = ["method", "error" if by_error else "N", "eta", "lam", f"terms{last} (* largest)"]
    keep = [i for i in range(5) if any(row[i] != "-" for row in rows)]
    right = [position for position, i in enumerate(keep) if 0 < i < 4]
    page.table([headers[i] for i in keep], [[row[i] for i in keep] for row in rows], right)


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


def comparison(result: Comparison) -> Page:
    page = Page().say(result.verdict, strong=True)
    _methods(page, result)
    _schedule(page, result)
    start = result.gaussian_dominance.N
    dominance = f"from N = {shown(start, side=UP)} on, the Gaussian term leads U's mean radius"
    if start is None:
        dominance = "never: at p = 2, U's radius has no separate Gaussian term"
    rows = [
        ["Regime", f"{result.regime}. {result.advice}" if result.regime else result.advice],
        ["Dominance", dominance],
        ["Window", _window(result.threshold_window)],
    ]
    if result.attained:
        rows.append(["Worst case", result.attained.summary])
    inputs = {"setting": result.setting, **result.inputs}
    if result.estimated:
        rows.append(["Estimated", listed({name: inputs.pop(name) for name in result.estimated})])
    rows += input_rows(inputs, result.assumed)
    rows.append(["Statements", ", ".join(result.statements)])
    rows.append(["Numbers", f"{result.constants} constants; {result.meaning}"])
    page.table(None, rows + [["Note", note] for note in result.notes])
    if result.attained:
        page.say(f"Replay the failure of U:\n{result.attained.command}", verbatim=True)
    if result.constants == "explicit":
        kind = "guarantees" if result.guaranteed else "bounds"
        page.say(f"For smaller {kind}, optimised numerically, add --constants tight.")
    return page
