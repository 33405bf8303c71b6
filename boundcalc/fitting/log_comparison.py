"""From a log's estimates on to a verdict."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction

from boundcalc.base.errors import InputError, choose
from boundcalc.base.numerals import exact
from boundcalc.base.quantities import read
from boundcalc.base.rounding import brief
from boundcalc.base.typedefs import Array, Number, NumberLike
from boundcalc.comparison.assembly import answer
from boundcalc.comparison.problem import METHODS, SCALES, pose
from boundcalc.comparison.report import Comparison, amended
from boundcalc.fitting import clipping, moments
from boundcalc.fitting.estimates import MEANING, Fit, order_warnings


def compared(
    fit: Fit, setting: str, constants: str, values: Mapping[str, NumberLike | None]
) -> Comparison:
    """The comparison on a fit's estimates, which the values override. One of them has a p."""
    setting = choose("setting", setting, METHODS)
    given = {name: value for name, value in values.items() if value is not None}
    order = read("p", given.get("p", fit.p))
    scales = _completed(fit, order, {k: read(k, given[k]) for k in SCALES["mean"] if k in given})
    used = {"p": order} | {k: v for k, v in scales.items() if k in SCALES[setting]}
    found = _answer(setting, constants, used | given)

    p_assumed = fit.p_assumed and "p" not in given
    assumed = ["p", *found.assumed] if p_assumed else found.assumed
    lam = _threshold(found)
    warnings = dict.fromkeys(fit.warnings + order_warnings(fit.tail_index, float(order)))
    return amended(
        found,
        opening=" ".join(_first_facts(fit, p_assumed, lam)),
        assumed=assumed,
        estimated=[name for name in used if name not in given and name not in assumed],
        notes=[*_steps_clipped(fit, lam), _origin(fit), *warnings, *fit.notes, *found.notes],
    )


def _answer(setting: str, constants: str, values: Mapping[str, NumberLike]) -> Comparison:
    """A training run has no projection unless D says so. Only the paper's rows assume one."""
    usual = answer(pose(setting, constants, values), MEANING)
    if setting != "convex" or "D" in values or usual.constants not in ("explicit", "tight"):
        return usual
    free = answer(pose(setting, constants, {**values, "D": math.inf}), MEANING)
    note = (
        f"The paper's rows need a projection, and assume one with D = {brief(usual.inputs['D'])}. "
        "Give D if your run has one."
    )
    return amended(
        free,
        methods=usual.methods,
        winner=usual.winner,
        factor=usual.factor,
        regime=usual.regime,
        advice=usual.advice,
        threshold_window=usual.threshold_window,
        assumed=usual.assumed,
        notes=[note, *free.notes],
    )


def _threshold(found: Comparison) -> Number | None:
    """The threshold of whole-gradient clipping, if it is a number."""
    if "lam" in found.inputs:
        return found.inputs["lam"]  # a method that never reaches eps reports none
    method = found.best.WG if found.best else found.methods.get("WG")
    return method.lam if method and isinstance(method.lam, Number) else None


def _first_facts(fit: Fit, p_assumed: bool, lam: Number | None) -> list[str]:
    """What a reader must know before the advice."""
    facts = []
    if fit.clipped_at is not None:
        facts.append(
            f"The log is clipped already, at {brief(fit.clipped_at)}, so it hides the tail on "
            "which the answer depends."
        )
    if p_assumed:
        cause = "the log is too short for a tail" if fit.clipped_at is None else "no tail shows"
        facts.append(
            f"p = 2 is assumed, not estimated: {cause}. That is the heaviest tail that the bounds "
            "allow, which tends to favour clipping."
        )
    if fit.tail_index and fit.tail_index.estimate <= 2:
        facts.append(
            f"The log's tail index, {brief(fit.tail_index.estimate, 3)}, is at or below 2, so no "
            "guarantee here applies to it, whatever p is given."
        )
    if lam is not None and lam >= fit.largest:
        facts.append(
            f"The threshold lam = {brief(lam)} would have clipped none of the {fit.count:,} logged "
            f"steps, whose largest norm is {brief(fit.largest)}: it guards only against spikes "
            "larger than any seen."
        )
    return facts


def _steps_clipped(fit: Fit, lam: Number | None) -> list[str]:
    """Nothing where no step is clipped, since the verdict opens with that."""
    if lam is None or lam >= fit.largest:
        return []
    effect = clipping.threshold(fit.norms, fit._evidence.effect(float(lam)), False)
    text = (
        f"The threshold lam = {brief(lam)} would have clipped {effect.clipped:,} of the "
        f"{fit.count:,} logged steps ({clipping.percent(effect.share_clipped)})"
    )
    if fit.warm_up:
        early = int((fit.norms[: fit.warm_up] > float(lam)).sum())
        text += f", {early:,} of them in the warm-up"
    return [f"{text}."]


def _origin(fit: Fit) -> str:
    where = f"{fit.column!r} in {fit.source}" if fit.column else fit.source
    text = f"Scales come from {fit.count - fit.warm_up:,} values of {where}"
    if fit.deviations is None:
        text += ", with sigma_2 <= G_2 and sigma_p <= 2 G_p"
    return f"{text}."


def _completed(found: Fit, order: Fraction, stated: dict[str, Fraction]) -> dict[str, Fraction]:
    """All four scales. An estimate gives way where it would contradict a stated value."""

    def moment(sample: Array, power: Fraction | int) -> Fraction:
        if not (value := moments.scale(sample, float(power))):
            raise InputError(f"{found.source} shows no noise: its values are all 0, or all equal")
        return exact("a moment", value)

    def settled(
        name: str, value: Fraction, below: tuple[str, ...], above: tuple[str, ...]
    ) -> Fraction:
        floor = max([value, *(stated[k] for k in below if k in stated)])
        return stated.get(name, min([floor, *(stated[k] for k in above if k in stated)]))

    if order == 2:
        stated = {name.replace("_p", "_2"): value for name, value in stated.items()}
    G_2 = settled("G_2", moment(found.norms[found.warm_up :], 2), ("sigma_2",), ("G_p",))
    G_p = stated.get("G_p", max(G_2, moment(found.norms[found.warm_up :], order)))
    noise = (G_2, 2 * G_p)
    if found.deviations is not None:
        noise = min(G_2, moment(found.deviations, 2)), moment(found.deviations, order)
    sigma_2 = settled("sigma_2", noise[0], (), ("sigma_p",))
    if order == 2:
        return {"sigma_2": sigma_2, "sigma_p": sigma_2, "G_2": G_2, "G_p": G_2}
    return {"sigma_2": sigma_2, "sigma_p": max(sigma_2, noise[1]), "G_2": G_2, "G_p": G_p}
