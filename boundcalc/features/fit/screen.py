"""The screens of ``fit`` and ``compare --from``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from boundcalc.base.rounding import DOWN, NEAREST, UP, counted, format_number
from boundcalc.base.typedefs import Number
from boundcalc.display.page import Page, format_value
from boundcalc.engine.results import as_number
from boundcalc.features.compare import ranking
from boundcalc.features.compare.screen import add_guarantees
from boundcalc.features.fit.suggestion import Suggestion
from boundcalc.features.fit.thresholds import (
    USUAL_DEFAULT,
    Threshold,
    format_gain,
    format_range,
    percent,
)
from boundcalc.simulator.laws.tail_estimate import MAX_INDEX, TailIndex

if TYPE_CHECKING:
    from boundcalc.features.fit.result import ComparisonFromLog, Fit, Stage

_SKIPPED = {"no_value": "without a value", "not_finite": "NaN or infinite", "skip": "on request"}
_HORIZONS = {"N": "as you gave", "steps": "which the log spans", "length": "the length of the log"}
_GAIN = (
    "squared error, unclipped over clipped. At worst (large gradients point one way) it lasts for "
    "the safe steps."
)
_SCOPE = "Estimates only. Neural networks and Adam lie outside the theory."


def _index(value: float, side: int = NEAREST) -> str:
    return (
        f"{MAX_INDEX:g} or lighter" if value >= 0.95 * MAX_INDEX else format_value(value, 3, side)
    )


def _tail_cells(index: TailIndex | None) -> list[str]:
    if index is None:
        return ["-", "-"]
    return [_index(index.estimate), f"{_index(index.low, DOWN)} to {_index(index.high, UP)}"]


def _largest(result: Fit) -> str:
    unit = "step" if result.steps_logged else "value"
    return f"{format_value(result.largest)} at {unit} {result.largest_step:,}"


def _spread(page: Page, result: Fit) -> None:
    levels = result.percentiles
    page.table(
        [f"{level}th percentile" for level in levels],
        [[format_value(x, 4) for x in levels.values()]],
    )


def _remark(each: Threshold, suggestion: Suggestion) -> str:
    remarks = ["suggested"] * (each.lam == suggestion.lam) + ["yours"] * each.given
    remarks += ["the gamble"] * (each.lam == suggestion.gamble)
    return ", ".join(remarks) or ("the usual default" if each.lam == USUAL_DEFAULT else "")


def _safe_steps(each: Threshold) -> str:
    if each.safe_steps is None:
        return "any"
    return format_value(int(float(format_number(int(each.safe_steps), 2, DOWN))))


def _gains(page: Page, result: Fit) -> None:
    rows = [
        [
            format_value(each.lam),
            percent(each.share_settled),
            format_range(each.worth),
            format_gain(each.worst_worth),
            _safe_steps(each),
            _remark(each, result.suggestion),
        ]
        for each in result.thresholds
        if each.share_settled or _remark(each, result.suggestion)
    ]
    headers = ["threshold", "steps clipped", "gain at best", "gain at worst", "safe steps", ""]
    page.table(headers, rows, right=range(5))


def _counts(page: Page, result: Fit) -> None:
    rows = [
        [
            format_value(each.lam),
            format_value(each.clipped),
            *map(percent, (each.share_clipped, each.share_removed)),
            format_value(each.step_factor, 3),
        ]
        for each in result.thresholds
    ]
    headers = ["clipped in the whole log", "share of steps", "share of norm removed", "step factor"]
    page.table(["threshold", *headers], rows, right=range(5))


def _stage_row(stage: Stage) -> list[str]:
    figures = (format_value(value, 4) for value in (stage.median, stage.largest, stage.G_2))
    return [f"{stage.first:,} to {stage.last:,}", *figures, *_tail_cells(stage.tail_index)]


def _stages(page: Page, result: Fit) -> None:
    unit = "steps" if result.steps_logged else "values"
    headers = [f"stage ({unit})", "median", "largest", "G_2", "tail index", "95% interval"]
    if not any(stage.tail_index for stage in result.stages):
        headers = headers[:4]
    rows = [_stage_row(stage)[: len(headers)] for stage in result.stages]
    page.table(headers, rows, right=[1, 2, 3, 4])


def _estimates(page: Page, result: Fit) -> None:
    order = f"{format_value(result.p)} (assumed)" if result.p_assumed else format_value(result.p)
    rows = [["tail index", *_tail_cells(result.tail_index)], ["p", order, ""]]
    for name, ends in result.intervals.items():
        span = (
            f"{format_value(ends[0], 3, DOWN)} to {format_value(ends[1], 3, UP)}" if ends else "-"
        )
        rows.append([name, format_value(getattr(result, name)), span])
    page.table(["quantity", "estimate", "95% interval"], rows, right=[1])


def _log(result: Fit) -> str:
    column = f" of {result.column!r}" if result.column else ""
    kind = "values" if result.deviations is None else "gradient vectors"
    return (
        f"{result.count:,} {kind}{column} in {result.source}; median "
        f"{format_value(result.median, 4)}, "
        f"largest {_largest(result)}"
    )


def _facts(result: Fit, suggestion: Suggestion) -> list[list[str]]:
    """What a reader must know to trust a suggestion."""
    advises, line = suggestion.lam is not None, result.as_read
    steps = counted(suggestion.horizon, "step")
    reasons = (f"{n:,} {_SKIPPED[why]}" for why, n in result.skipped_as.items() if n)
    facts = {
        "Horizon": advises and f"{steps}, {_HORIZONS[suggestion.horizon_from]}",
        "Learning rate": suggestion.your_rate,
        "Log": _log(result),
        "As read": line and f"{format_value(line.value)} from line {line.line:,}: {line.text}",
        "Rows skipped": ", ".join(reasons),
    }
    notes = [*suggestion.caveats, *result.notes, *[_SCOPE] * advises]
    return [[k, v] for k, v in facts.items() if v] + [["Note", each] for each in notes]


def _opening(suggestion: Suggestion) -> Page:
    in_python = suggestion.text.replace("--vectors", "vectors=True")
    return Page().hint(suggestion.text, in_python, strong=True)


def _with_hint(page: Page, result: Fit, more: str) -> Page:
    flags, python = f"For {more}, add --verbose.", f"For {more}, call details()."
    if not result.warm_up:
        return page.hint(flags, python)
    return page.hint(f"{flags} --skip 0 keeps the warm-up.", f"{python} skip=0 keeps the warm-up.")


def fit(result: Fit, *, verbose: bool = False) -> Page:
    suggestion = result.suggestion
    page, rows = _opening(suggestion), _facts(result, suggestion)
    if suggestion.lam is not None:
        _gains(page, result)
        rows.insert(0, ["Gain", _GAIN])
    if not verbose:
        return _with_hint(page.table(None, rows), result, "the tail and the scales")
    for section in (_counts, _spread, _estimates, _stages):
        section(page, result)
    rows += [["Your run", suggestion.your_run]] if suggestion.your_run else []
    rows += [["Scales", result.meaning]]
    rows += [["Warning", each] for each in result.warnings if each not in suggestion.caveats]
    return page.table(None, rows)


def worst_case(found: ComparisonFromLog) -> str:
    """The bounds answer another question than the suggestion does, so this gives no advice."""
    if found._no_bounds:
        return found._no_bounds
    problem, best = found._problem, found.best
    projection = ", with no projection" if problem.unprojected else ""
    text = (
        "The worst-case guarantees are not for this run, but for any noise with its moments"
        f"{projection}."
    )
    if best is None:
        return text
    if best.threshold and best.threshold.verdict != "good":
        own, better = (
            format_number(problem.values["lam"]),
            format_number(as_number(best.threshold.best.lam), 4),
        )
        side = best.threshold.verdict
        return f"{text} For their bound, lam = {own} is {side}, and the best is {better}."
    if ranking.neither_beats_the_start(problem, best):
        return f"{text} At this N, neither bound beats the start."
    if isinstance(best.WG.lam, Number) and best.WG.lam >= found._fit.largest:
        return f"{text} Their threshold guards only against spikes larger than any logged."
    return text


def from_a_log(result: ComparisonFromLog, *, verbose: bool = False) -> Page:
    """The suggestion with its facts, and then the worst case."""
    log, suggestion = result._fit, result.suggestion
    page = _opening(suggestion).table(None, _facts(log, suggestion))
    if log._evidence.implausible:
        return page
    page.say(worst_case(result))
    if not result.methods:
        return page
    add_guarantees(page, result, verbose=verbose, said=(*suggestion.caveats, *log.notes))
    return page if verbose else _with_hint(page, log, "the statements")
