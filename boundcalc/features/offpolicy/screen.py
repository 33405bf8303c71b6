"""The screen of ``offpolicy``."""

from __future__ import annotations

from dataclasses import astuple
from typing import TYPE_CHECKING

from boundcalc.display.page import Page, format_interval, format_value

if TYPE_CHECKING:
    from boundcalc.features.offpolicy.result import Checkpoint, OffPolicy


def _cells(point: Checkpoint, roles: list[str]) -> list[str]:
    cells = []
    for role in roles:
        cells += [format_value(gap.estimate, 3) for gap in point.gaps(role).values()]
        cells.append(format_interval(*astuple(point.ratio(role))))
    return cells


def _verdict(result: OffPolicy, role: str) -> str:
    helps = [(each.ratio(role).high or 1) < 1 for each in result.checkpoints]
    if (start := result.crossover[role]) is not None:
        course = "helps at first, and loses" if any(helps) else "loses"
        return f"On the {role}, clipping {course} from N = {start:,}."
    if helps[-1]:
        return f"On the {role}, clipping still helps at N = {result.N:,}."
    return f"On the {role}, the methods cannot be told apart at N = {result.N:,}."


def page(result: OffPolicy) -> Page:
    roles = list(result.crossover)
    lead = "This run uses a generated log. " if result.generated else ""
    screen = Page().say(lead + " ".join(_verdict(result, role) for role in roles), strong=True)
    headers = ["N", *(name for role in roles for name in (f"{role} U", f"{role} WG", "WG/U"))]
    screen.table(
        headers, [[f"{each.N:,}", *_cells(each, roles)] for each in result.checkpoints], [0]
    )
    ratios = {lam: each.ratio(roles[-1]).estimate for lam, each in result.sweep.items()}
    share = "none" if result.tail_share is None else f"{result.tail_share:.1%}"
    facts = {
        "Log": f"{result.rows:,} rows, {result.cells:,} cells"
        + (f"; target {result.target_rows:,} rows" if result.target_rows else ""),
        "Weights": f"largest {format_value(result.max_weight, 5)}, effective sample fraction "
        + format_value(result.effective_sample_fraction, 3),
        "Tail": f"the top thousandth of gradient norms holds {share} of their second moment",
        "Settings": ", ".join(
            f"{name}={format_value(value or 'inf')} "
            f"({'selected' if name in result.selected else 'given'})"
            for name, value in (("eta", result.eta), ("lam", result.lam))
        ),
        "Sweep": f"{roles[-1]} WG/U at N = {next(iter(result.sweep.values())).N:,}, by lam: "
        + ", ".join(f"{format_value(ratio, 3)} at {lam}" for lam, ratio in ratios.items()),
        "Numbers": f"0.95-quantiles of the gap over {result.trials:,} paired runs from seed "
        f"{result.seed}, with 95% bootstrap intervals; estimates on these logs, not guarantees",
    }
    return screen.table(
        None, [*map(list, facts.items()), *(["Note", note] for note in result.notes)]
    )
