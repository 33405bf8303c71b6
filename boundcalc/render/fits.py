"""What a log of gradient norms shows."""

from __future__ import annotations

from boundcalc.base.rounding import DOWN, NEAREST, UP
from boundcalc.fitting.clipping import CUSTOMARY, Threshold, percent
from boundcalc.fitting.estimates import Fit, Stage
from boundcalc.fitting.tail_estimate import LIGHTEST, TailIndex
from boundcalc.render.page import Page, shown

_SKIPPED = {"no_value": "without a value", "not_finite": "NaN or infinite", "skip": "by --skip"}


def _index(value: float, side: int = NEAREST) -> str:
    return f"{LIGHTEST:g} or lighter" if value >= 0.95 * LIGHTEST else shown(value, 3, side)


def _tail_cells(index: TailIndex | None) -> list[str]:
    if index is None:
        return ["-", "-"]
    return [_index(index.estimate), f"{_index(index.low, DOWN)} to {_index(index.high, UP)}"]


def _spread(page: Page, result: Fit) -> None:
    upper = {level: value for level, value in result.percentiles.items() if level != "50"}
    where = f"at {'step' if result.steps_logged else 'value'} {result.largest_step:,}"
    cells = [shown(value, 4) for value in (result.median, *upper.values())]
    page.table(
        ["median", *(f"{level}th percentile" for level in upper), "largest"],
        [[*cells, f"{shown(result.largest)} {where}"]],
    )


def _threshold_row(each: Threshold) -> list[str]:
    remark = "the usual default" if each.lam == CUSTOMARY else ""
    shares = map(percent, (each.share_clipped, each.share_removed))
    return [shown(each.lam), shown(each.clipped), *shares, "yours" if each.given else remark]


def _thresholds(page: Page, result: Fit) -> Page:
    headers = ["threshold", "steps clipped", "share of steps", "share of norm removed", ""]
    return page.table(headers, list(map(_threshold_row, result.thresholds)), right=[0, 1, 2, 3])


def _stage_row(stage: Stage) -> list[str]:
    figures = (shown(value, 4) for value in (stage.median, stage.largest, stage.G_2))
    return [f"{stage.first:,} to {stage.last:,}", *figures, *_tail_cells(stage.tail_index)]


def _stages(page: Page, result: Fit) -> None:
    unit = "steps" if result.steps_logged else "values"
    headers = [f"stage ({unit})", "median", "largest", "G_2", "tail index", "95% interval"]
    if not any(stage.tail_index for stage in result.stages):
        headers = headers[:4]
    rows = [_stage_row(stage)[: len(headers)] for stage in result.stages]
    page.table(headers, rows, right=[1, 2, 3, 4])


def _estimates(page: Page, result: Fit) -> None:
    order = f"{shown(result.p)} (assumed)" if result.p_assumed else shown(result.p)
    rows = [["tail index", *_tail_cells(result.tail_index)], ["p", order, ""]]
    for name, ends in result.intervals.items():
        span = f"{shown(ends[0], 3, DOWN)} to {shown(ends[1], 3, UP)}" if ends else "-"
        rows.append([name, shown(getattr(result, name)), span])
    page.table(["quantity", "estimate", "95% interval"], rows, right=[1])


def fit(result: Fit) -> Page:
    column = f" of {result.column!r}" if result.column else ""
    kind = "values" if result.deviations is None else "gradient vectors"
    page = Page().say(f"{result.count:,} {kind}{column} in {result.source}", strong=True)
    _spread(page, result)
    _thresholds(page, result)
    _estimates(page, result)
    _stages(page, result)
    skipped = ", ".join(f"{n:,} {_SKIPPED[why]}" for why, n in result.skipped_as.items() if n)
    facts = [["Rows skipped", skipped or "none"], ["Numbers", result.meaning]]
    facts += [["Note", each] for each in result.notes]
    return page.table(None, facts + [["Warning", each] for each in result.warnings])


def refusal(result: Fit) -> Page:
    """Why a log without a variance gets no verdict, and what can be said all the same."""
    estimate, interval = _tail_cells(result.tail_index)
    page = Page().say(
        f"no guarantee here applies to {result.source}. Its tail index is {estimate} (95% "
        f"interval {interval}), at or below 2: the variance looks infinite, so the theory does "
        f"not apply. This is what a threshold would have done to its {result.count:,} steps:"
    )
    _thresholds(page, result)
    page.table(None, [["Warning", each] for each in result.warnings[1:]])
    return page.say("To go on regardless, give p.")
