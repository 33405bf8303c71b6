"""The screen of ``offpolicy``."""

from __future__ import annotations

from dataclasses import astuple
from typing import TYPE_CHECKING

from boundcalc.display.page import Page, format_interval, format_value
from boundcalc.features.forecast.selection import course

if TYPE_CHECKING:
    from boundcalc.features.offpolicy.result import Checkpoint, OffPolicy


def _cells(point: Checkpoint, roles: list[str]) -> list[str]:
    cells = []
    for role in roles:
        cells += [format_value(gap.estimate, 3) for gap in point.gaps(role).values()]
        cells.append(format_interval(*astuple(point.ratio(role))))
    return cells


def _verdict(result: OffPolicy, role: str) -> str:
    ratios = {each.N: each.ratio(role) for each in result.checkpoints}
    return f"On the {role}, clipping {course(ratios)}."


def page(result: OffPolicy) -> Page:
    roles = list(result.crossover)
    lead = "This run uses a generated log. " if result.generated else ""
    screen = Page().say(lead + " ".join(_verdict(result, role) for role in roles), strong=True)
    names = ("unclipped", "clipped", "ratio")
    headers = ["N", *(f"{role}:\n{name}" for role in roles for name in names)]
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
        "Thresholds": f"the {roles[-1]}'s ratio at N = {next(iter(result.sweep.values())).N:,} is "
        + ", ".join(f"{format_value(ratio, 3)} at {lam}" for lam, ratio in ratios.items()),
        "Numbers": f"0.95-quantiles of the excess loss over {result.trials:,} paired runs from "
        f"seed {result.seed}, with 95% intervals; estimates, not guarantees. The source is the log "
        "trained on, and the target that of the policy to predict for.",
    }
    return screen.table(
        None, [*map(list, facts.items()), *(["Note", note] for note in result.notes)]
    )
