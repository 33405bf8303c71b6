"""The screens of ``check``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from boundcalc.base.rounding import DOWN, NEAREST, UP
from boundcalc.display.page import Page, format_interval, format_value, input_rows

if TYPE_CHECKING:
    from boundcalc.features.check.result import Check, CheckTable, SideCheck

_SLACK_IS_OVER = {
    "coverage": "the error's 1 - delta quantile",
    "attainment": "the most that such a problem shows",
}


def _evidence(result: Check) -> str:
    found = result.exceedance or result.observed
    if found is None:
        return "-"
    narrow = (
        found.low is None or found.high is None or found.high - found.low <= 1e-6 * abs(found.high)
    )
    if found.low == 0 and not found.estimate and not result.trials:
        return f"at most {format_value(found.high, 3, UP)}"
    if not narrow:
        return format_interval(found.estimate, found.low, found.high)
    return format_value(
        found.estimate, 9 if format_value(found.estimate, 4) == format_value(result.delta, 4) else 4
    )


def _slack(result: Check) -> str:
    figure = format_value(result.slack, 3, DOWN if result.slack_is_floor else NEAREST)
    return f"at least {figure}" if result.slack and result.slack_is_floor else figure


def _side(side: SideCheck) -> list[str]:
    if side.stated is None:
        return [side.name, "", "", "", side.verdict]
    return [
        side.name,
        format_value(side.stated, 5),
        side.relation,
        format_value(side.found, 5),
        side.verdict,
    ]


def _finding(result: Check) -> str:
    """The evidence, and what kind of number it is."""
    if not (found := _evidence(result).strip("-")):
        return ""
    if result.trials:
        return f"{found}, a 99% interval from {result.trials:,} trials"
    return f"{found}, computed without sampling" if result.exceedance else found


def _slack_in_words(result: Check) -> str:
    if not result.slack:
        return ""
    size = format_value(result.quantile, 4, UP if result.slack_is_floor else NEAREST)
    size = f"at most {size}" if result.slack_is_floor else size
    reference = _SLACK_IS_OVER.get(result.kind, "the value found")
    return f"{_slack(result)} times {reference}, which is {size}"


def check(result: Check, *, verbose: bool = False) -> Page:
    room = ""
    if result.verdict == "holds" and result.exceedance and (result.slack or 0) > 1:
        room = f", and would still pass if the bound were {_slack(result)} times smaller"
    page = Page().say(f"{result.id}: {result.verdict}{room}. {result.summary}", strong=True)
    said = result.kind == "crossover"  # its figures are in the summary
    facts = {
        "Value": not (said or result.exceedance or result.bound is None)
        and format_value(result.bound, 6, UP),
        "Probability" if result.exceedance else "Found": not said and _finding(result),
        "Bound": _slack_in_words(result),
        "To settle": result.trials_needed and f"about {format_value(result.trials_needed)} trials",
        "Source": result.ours and "boundcalc's own result, which is not in the paper",
    }
    if verbose:
        facts |= {
            "Check": f"{result.kind}, {result.constants} constants",
            "Estimator": result.estimator + (f", from seed {result.seed}" if result.trials else ""),
            "Tested": result.instance,
        }
    rows = [[label, str(fact)] for label, fact in facts.items() if fact]
    rows += input_rows(result.inputs, result.assumed) + [["Note", note] for note in result.notes]
    page.table(None, rows)
    sides = [_side(side) for side in result.beside if verbose or side.verdict != "holds"]
    page.table(["also checked", "stated", "", "found", "verdict"], sides, right=[1, 3])
    if verbose:
        return page
    more = "the estimator and the further comparisons" if result.beside else "the estimator"
    return page.hint(f"For {more}, add --verbose.", f"For {more}, call details().")


def check_table(result: CheckTable) -> Page:
    rows = []
    for each in result.checks:
        figures = _evidence(each), format_value(each.delta or each.bound, 4), _slack(each)
        rows.append([f"{each.id} *" if each.ours else each.id, each.kind, each.verdict, *figures])
    tally = ", ".join(
        f"{sum(each.verdict == verdict for each in result.checks)} {verdict}"
        for verdict in ("holds", "violated", "inconclusive")
    )
    page = Page().say(f"{tally}.", strong=True)
    page.table(["ID", "check", "verdict", "found", "against", "slack"], rows, right=[4, 5])
    if any(each.ours for each in result.checks):
        page.say("* boundcalc's own result, which is not in the paper")
    return page.hint(
        "For a row's inputs, run: boundcalc check ID", "Each row's result is in .checks."
    )
