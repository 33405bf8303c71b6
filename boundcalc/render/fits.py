"""What a log of gradient norms shows."""

from __future__ import annotations

from boundcalc.base.rounding import DOWN, UP
from boundcalc.fitting.estimates import Fit
from boundcalc.fitting.tail_estimate import LIGHTEST
from boundcalc.render.page import Page, shown

_SKIPPED = {"no_value": "without a value", "not_finite": "NaN or infinite", "skip": "by --skip"}


def _index(value: float, side: int = 0) -> str:
    return f"{LIGHTEST:g} or lighter" if value >= 0.99 * LIGHTEST else shown(value, 3, side)


def fit(result: Fit) -> Page:
    column = f" of {result.column!r}" if result.column else ""
    kind = "values" if result.deviations is None else "gradient vectors"
    page = Page().say(f"{result.count:,} {kind}{column} in {result.source}", strong=True)
    rows = [["tail index", "-", "-"]]
    if index := result.tail_index:
        span = f"{_index(index.low, DOWN)} to {_index(index.high, UP)}"
        rows = [["tail index", _index(index.estimate), span]]
    rows.append(["p", shown(result.p), ""])
    for name, ends in result.intervals.items():
        span = f"{shown(ends[0], 3, DOWN)} to {shown(ends[1], 3, UP)}" if ends else "-"
        rows.append([name, shown(getattr(result, name)), span])
    page.table(["quantity", "estimate", "95% interval"], rows, right=[1])
    skipped = ", ".join(f"{n:,} {_SKIPPED[why]}" for why, n in result.skipped_as.items() if n)
    facts = [["Rows skipped", skipped or "none"], ["Numbers", result.meaning]]
    return page.table(None, facts + [["Warning", each] for each in result.warnings])
