"""The screen of ``forecast``: the advice, one table of thresholds, and what it rests on."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from boundcalc.base.rounding import counted, format_roughly
from boundcalc.display.page import Page, format_interval, format_value
from boundcalc.features.forecast.selection import course

if TYPE_CHECKING:
    from boundcalc.features.forecast.result import Forecast, Simulated, Threshold

_DISAGREEMENT = 1.5  # the factor between the two ratios from which it is pointed out


def _name(lam: float | None) -> str:
    return "none" if lam is None else format_value(lam)


def _formula_ratio(result: Forecast, threshold: Threshold, steps: int) -> float | None:
    error = threshold.error_at(steps)
    return error and error / result.unclipped.error_at(steps)


def _advice(result: Forecast) -> str:
    advice, steps = result.suggestion, counted(result.N, "step")
    if advice.decision == "unknown":
        return "The runs diverge, clipped or not. Lower eta, or leave it out to have it tuned."
    if advice.lam is None:
        return f"Do not clip: every threshold costs something over {steps}."
    lam = result.given[0] if advice.given == "keep" else advice.lam
    action = f"Clip at about {_name(lam)}"
    if advice.given == "keep":
        action = f"Keep your threshold of {_name(lam)}"
    elif advice.given:
        yours = _name(result.given[0])
        action = f"{advice.given.title()} your threshold of {yours} to about {_name(lam)}"
    if advice.decision == "either":
        if advice.given:
            return f"{action}, where clipping neither gains nor costs much over {steps}."
        return (
            f"Clipping is optional over {steps}: no threshold gains much. If you clip, use about "
            f"{_name(lam)} or more, which costs little."
        )
    if advice.basis == "formula":
        gain = format_roughly(1 / (_formula_ratio(result, result._threshold(lam), result.N) or 1))
        return f"{action}. By the formula, that makes the excess loss {gain} times smaller."
    run, unclipped = result._runs(lam)[-1], result._runs(None)[-1]
    if unclipped.diverged:
        return (
            f"{action}. Without it, {unclipped.diverged} of {result.trials} simulated runs diverge."
        )
    gain = format_roughly(1 / (run.ratio.estimate or 1))
    return (
        f"{action}. Simulated for {steps} of size {format_value(run.eta)}, it makes the excess "
        f"loss {gain} times smaller than without clipping."
    )


def _formula_says(result: Forecast, threshold: Threshold) -> str:
    name, ratio = _name(threshold.lam), _formula_ratio(result, threshold, result.N)
    if ratio is None:
        return f"A threshold of {name} clips so much that the run has no unique limit."
    if not threshold.share_clipped:
        return f"A threshold of {name} clips nothing at the optimum."
    if threshold.break_even is None:
        lead = "stays ahead of no clipping for ever"
    elif threshold.break_even < 1:
        lead = "is never ahead of no clipping"
    else:
        steps = format_roughly(threshold.break_even)
        lead = f"is ahead of no clipping for at most about {steps} steps"
    size = "about the same" if 0.95 < ratio < 1.05 else f"{format_roughly(ratio)} times the"
    return (
        f"By the formula, a threshold of {name} {lead}, and after your {result.N:,} it leaves "
        f"{size} excess loss."
    )


def _disagreement(result: Forecast, threshold: Threshold) -> str:
    """Where the simulation contradicts the formula, in the ratio or else in U's own loss."""
    run, unclipped = result._runs(threshold.lam)[-1], result._runs(None)[-1]
    expected, ratio = _formula_ratio(result, threshold, run.N), run.ratio
    if expected is None or not (ratio.estimate and ratio.low and ratio.high):
        return ""
    factor = 1.1 if (expected - 1) * (ratio.estimate - 1) < 0 else _DISAGREEMENT
    factor = 1.25 if result.suggestion.decision == "clip" else factor
    if ratio.low / factor <= expected <= ratio.high * factor:
        return ""
    if ratio.estimate > expected:
        cause = "The formula ignores the start, which clipping makes slower to forget."
    elif expected > 1.1:
        cause = "A constant step can offset part of the bias, and the formula's steps decay."
    elif run.eta > unclipped.eta:
        cause = "A clipped run tolerates a larger step, which the formula ignores."
    else:
        cause = "Clipping also steadies the run, which the formula ignores."
    return (
        f"The simulation disagrees: after {run.N:,} steps, {_name(threshold.lam)} leaves "
        f"{format_roughly(ratio.estimate)} times the excess loss, not "
        f"{format_roughly(expected)}. {cause}"
    )


def _mean(result: Forecast, run: Simulated) -> str:
    if run.mean is None:
        return f"{run.diverged} of {result.trials} diverge"
    margin = f" ±{run.high / run.mean - 1:.0%}" if run.high and run.mean else ""
    return format_value(run.mean, 3) + margin


def _row(result: Forecast, threshold: Threshold) -> dict[str, str]:
    until = "always" if threshold.break_even is None else format_roughly(threshold.break_even)
    until = "never" if (threshold.break_even or 0) < 1 and until != "always" else until
    row = {
        "threshold": _name(threshold.lam) + " (yours)" * (threshold.lam in result.given[:1]),
        "steps\nclipped": f"{format_value(100 * threshold.share_clipped, 2)}%",
        "bias": format_value(threshold.bias, 2),
        "variance": format_value(threshold.variance, 3),
        "ahead\nuntil N": until if threshold.share_clipped and threshold.unique else "",
        "formula's\nexcess loss": format_value(threshold.error, 3)
        if threshold.unique
        else "no limit",
    }
    for run in result._runs(threshold.lam)[-1:]:
        row["simulated\nmean" + f" at\nN = {run.N:,}" * (run.N < result.N)] = _mean(result, run)
        row["0.95-\nquantile"] = format_value(run.quantile.estimate, 3)
        row |= {} if result.eta else {"tuned\nstep": format_value(run.eta)}
    return row


def _effect(result: Forecast, threshold: Threshold) -> str:
    """What the bias does to the model."""
    if not (threshold.bias and threshold.coefficients and result.unclipped.coefficients):
        return ""
    before, after = np.array(result.unclipped.coefficients), np.array(threshold.coefficients)
    moves = ", ".join(
        f"{result.features[k]} {format_value(before[k], 3)} to {format_value(after[k], 3)}"
        for k in np.argsort(-abs(after - before))[:3]
    )
    kind, truth = "prediction", f"the true mean is {format_value(result.mean_target, 4)}"
    if result.mean_target is None:
        kind, truth = (
            "score",
            f"unclipped it is {format_value(result.unclipped.mean_prediction, 4)}",
        )
    return (
        f"at {_name(threshold.lam)} the mean {kind} ends at "
        f"{format_value(threshold.mean_prediction, 4)}, "
        f"and {truth}. Coefficients that move most: {moves}."
    )


def _held_out(result: Forecast) -> str:
    """The test loss without clipping, at the user's threshold and at the suggested one."""
    lams = dict.fromkeys([None, *result.given[:1], result.suggestion.lam])
    if result.unclipped.test_loss is None:
        return ""
    losses = {lam: format_value(result._threshold(lam).test_loss, 5) for lam in lams}
    for run in result.simulated:
        if run.lam in lams and run.test_loss:
            losses[run.lam] = format_value(run.test_loss.estimate, 5) if run.mean else "diverged"
    when = f"after {result.simulated[-1].N:,} steps" if result.simulated else "in the limit"
    parts = (f"{loss} {f'at {_name(lam)}' if lam else 'unclipped'}" for lam, loss in losses.items())
    return f"on the held-out rows {when}: {', '.join(parts)}."


def _facts(result: Forecast, focus: Threshold) -> list[list[str]]:
    scaling = "left as they are" if result.raw else "standardised"
    model = f"{result.loss.replace('poisson', 'Poisson')} loss"
    model += f", ridge {format_value(result.ridge)}" * bool(result.ridge)
    model += f", batches of {result.batch_size:,}" * (result.batch_size > 1)
    simulation = ""
    if runs := result._runs(focus.lam):
        steps = (
            f"a step of {format_value(result.eta)}" if result.eta else "steps tuned on other runs"
        )
        ratios = {each.N: each.ratio for each in runs}
        simulation = f"{result.trials:,} runs from 0 with {steps}, and 95% intervals."
        if all(each.high for each in ratios.values()):
            simulation += f" In them {_name(focus.lam)} {course(ratios)}."
        if runs[-1].N < result.N:
            simulation += " It stops short of N, so the formula decides; give trials to go on."
    facts = {
        "Bias": _effect(result, focus),
        "Test loss": _held_out(result),
        "Model": f"{result.target} from {len(result.features):,} features on {result.rows:,} rows; "
        f"{model}. Numbers are {scaling}, text is one-hot, there is an intercept, and the target "
        "is not scaled. A threshold holds only for this scaling.",
        "Formula": "excess loss is the training loss above its minimum: bias + variance/N, for a "
        "long run with decaying steps. Nothing here is a guarantee.",
        "Simulation": simulation,
    }
    notes = list(result.notes)
    if flat := [_name(each.lam) for each in result.thresholds if not each.unique]:
        notes.append(
            f"The formula finds no unique limit at {', '.join(flat)}: too much is clipped."
        )
    return [[k, v] for k, v in facts.items() if v] + [["Note", note] for note in notes]


def _details(screen: Page, result: Forecast) -> None:
    headers = ["N", "threshold", "step", "simulated mean", "0.95-quantile", "over unclipped"]
    rows = [
        [
            *(f"{run.N:,}", _name(run.lam), format_value(run.eta), _mean(result, run)),
            format_value(run.quantile.estimate, 3),
            format_interval(run.ratio.estimate, run.ratio.low, run.ratio.high),
        ]
        for run in result.simulated
    ]
    screen.table(headers, rows, range(len(headers)))
    limits = [each for each in (result.unclipped, *result.thresholds) if each.coefficients]
    columns = [[format_value(value, 3) for value in each.coefficients or ()] for each in limits]
    headers = ["coefficient, by threshold", *(_name(each.lam) for each in limits)]
    rows = [list(row) for row in zip(result.features, *columns, strict=True)]
    screen.table(headers, rows, range(1, len(headers)), unbroken=True)


def page(result: Forecast, verbose: bool = False) -> Page:
    advice = result.suggestion
    focus = result._threshold(next(iter(result.given), advice.lam or result.thresholds[-1].lam))
    lead = "No file was given, so this is a generated table. " * result.generated
    screen = Page().say(lead + _advice(result), strong=True)
    compared = dict.fromkeys([focus.lam, advice.lam or focus.lam] if result.simulated else [])
    disputes = filter(None, (_disagreement(result, result._threshold(lam)) for lam in compared))
    screen.say(f"{_formula_says(result, focus)} {next(disputes, '')}".strip())
    rows = [_row(result, each) for each in (*result.thresholds, result.unclipped)]
    screen.table(list(rows[0]), [list(row.values()) for row in rows], range(1, len(rows[0])))
    if verbose:
        _details(screen, result)
    return screen.table(None, _facts(result, focus))
