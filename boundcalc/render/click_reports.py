"""The off-policy experiment."""

from __future__ import annotations

from typing import TYPE_CHECKING

from boundcalc.render.page import Page, interval, shown

if TYPE_CHECKING:
    from boundcalc.clicks.experiment import Horizon, OffPolicy


def _cells(point: Horizon, roles: list[str]) -> list[str]:
    cells = []
    for role in roles:
        cells += [shown(gap.estimate, 3) for gap in getattr(point, role).values()]
        cells.append(
            interval(getattr(point, f"{role}_ratio"), *getattr(point, f"{role}_ratio_interval"))
        )
    return cells


def _story(result: OffPolicy, role: str) -> str:
    if (start := result.crossover[role]) is not None:
        earlier = (getattr(each, f"{role}_ratio_interval")[1] for each in result.checkpoints)
        helps = "helps at first, and " * any((high or 1) < 1 for high in earlier)
        return f"On the {role}, clipping {helps}loses from N = {start:,}."
    if (getattr(result.checkpoints[-1], f"{role}_ratio_interval")[1] or 1) < 1:
        return f"On the {role}, clipping still helps at N = {result.N:,}."
    return f"On the {role}, the methods cannot be told apart at N = {result.N:,}."


def offpolicy(result: OffPolicy) -> Page:
    roles = list(result.crossover)
    lead = "This run uses a generated log. " * result.generated
    page = Page().say(lead + " ".join(_story(result, role) for role in roles), strong=True)
    headers = ["N", *(name for role in roles for name in (f"{role} U", f"{role} WG", "WG/U"))]
    page.table(headers, [[f"{each.N:,}", *_cells(each, roles)] for each in result.checkpoints], [0])
    ratios = {lam: getattr(each, f"{roles[-1]}_ratio") for lam, each in result.sweep.items()}
    share = "none" if result.tail_share is None else f"{result.tail_share:.1%}"
    facts = {
        "Log": f"{result.rows:,} rows, {result.cells:,} cells"
        + (f"; target {result.target_rows:,} rows" if result.target_rows else ""),
        "Weights": f"largest {shown(result.max_weight, 5)}, effective sample fraction "
        + shown(result.effective_sample_fraction, 3),
        "Tail": f"the top thousandth of gradient norms holds {share} of their second moment",
        "Settings": ", ".join(
            f"{name}={shown(value or 'inf')} ({'selected' if name in result.selected else 'given'})"
            for name, value in (("eta", result.eta), ("lam", result.lam))
        ),
        "Sweep": f"{roles[-1]} WG/U at N = {next(iter(result.sweep.values())).N:,}, by lam: "
        + ", ".join(f"{shown(ratio, 3)} at {lam}" for lam, ratio in ratios.items()),
        "Numbers": f"0.95-quantiles of the gap over {result.trials:,} paired runs from seed "
        f"{result.seed}, with 95% bootstrap intervals; estimates on these logs, not guarantees",
    }
    return page.table(None, [*map(list, facts.items()), *(["Note", note] for note in result.notes)])
