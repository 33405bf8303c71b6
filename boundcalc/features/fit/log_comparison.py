"""``compare --from``: the worst-case bounds, with p and the scales estimated from a log."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import fields
from fractions import Fraction

from boundcalc.base.numerals import read_exact
from boundcalc.base.quantities import MIN_P, read_value
from boundcalc.base.rounding import format_number
from boundcalc.base.typedefs import Array, NumberLike
from boundcalc.features.compare.assembly import build_comparison
from boundcalc.features.compare.problem import build_problem
from boundcalc.features.compare.result import Comparison, with_changes
from boundcalc.features.compare.settings import CERTIFICATE, MEAN, setting_named
from boundcalc.features.fit.decision import Plan
from boundcalc.features.fit.estimation import order_warnings
from boundcalc.features.fit.result import ComparisonFromLog, Fit
from boundcalc.features.fit.statistics import moments
from boundcalc.features.fit.suggestion import suggest
from theorems.notation import SECOND_MOMENTS

USUAL_DELTA = Fraction(1, 100)
_MEANING = "estimates, not guarantees: a log cannot show what it has not met"
_Values = Mapping[str, NumberLike]


def _why_no_bounds(fit: Fit, given: _Values) -> str:
    """Why no bound applies to this log, if none does."""
    if "p" not in given and fit.p is None and fit.tail_index:
        return (
            "There is no worst-case guarantee: the tail index is about "
            f"{format_number(fit.tail_index.estimate, 3)}, and the bounds need a finite "
            "moment of order "
            f"{format_number(MIN_P)} or more. Give p to assume one."
        )
    if not fit.norms[fit.warm_up :].any() or fit.sigma_2 == 0:
        return "There is no worst-case guarantee: the log shows no noise to take scales from."
    return ""


def _without_bounds(setting: str, constants: str, given: _Values) -> Comparison:
    """An empty comparison, whose inputs are still validated."""
    problem = build_problem(setting, constants, {"p": 3, **given})
    return Comparison(
        setting=problem.setting.name,
        constants=problem.constants,
        guaranteed=False,
        meaning=_MEANING,
        winner=None,
        factor=None,
        methods={},
        regime=None,
        advice="",
        inputs={name: value for name, value in problem.inputs.items() if name in given},
        assumed=[],
        statements=[],
        _problem=problem,
    )


def _with_bounds(fit: Fit, setting: str, constants: str, given: _Values) -> Comparison:
    order = read_value("p", given.get("p", fit.p))
    scales = _scales(fit, order, {k: read_value(k, given[k]) for k in MEAN.scales if k in given})
    used = {"p": order} | {k: v for k, v in scales.items() if k in setting_named(setting).scales}
    found = _answer(setting, constants, {**used, **given})

    p_assumed = fit.p_assumed and "p" not in given
    assumed = ["p"] * p_assumed + found.assumed
    cautions = order_warnings(fit.tail_index, float(order))
    on_show = fit.warnings[:1] if p_assumed else []  # why there is no tail index
    if (index := fit.tail_index) and order >= (index.low if "p" in given else index.estimate):
        on_show = cautions
    return with_changes(
        found,
        assumed=assumed,
        estimated=[name for name in used if name not in given and name not in assumed],
        _main_notes=(*on_show, *found._main_notes),
        _minor_notes=(_origin(fit), *cautions),
    )


def _answer(setting: str, constants: str, values: _Values) -> Comparison:
    """A training run has no projection unless D says so. Only the paper's rows assume one."""
    problem = build_problem(setting, constants, values)
    if not problem.setting.may_project or "D" in values or not problem.has_guarantees:
        return build_comparison(problem, _MEANING)
    free = build_comparison(build_problem(setting, constants, {**values, "D": math.inf}), _MEANING)
    if not problem.has_variance:
        return with_changes(free, assumed=list(problem.assumed))
    usual = build_comparison(problem, _MEANING)
    return with_changes(
        free,
        methods=usual.methods,
        winner=usual.winner,
        factor=usual.factor,
        regime=usual.regime,
        advice=usual.advice,
        assumed=usual.assumed,
    )


def compare_on_log(
    fit: Fit, plan: Plan, setting: str, constants: str, values: Mapping[str, NumberLike | None]
) -> ComparisonFromLog:
    """Any of ``values`` that is given overrides the fit's estimate."""
    given = {name: value for name, value in values.items() if value is not None}
    defaults = {"delta": USUAL_DELTA}
    if (fit.p or 0) < 2 and given.keys() & {*SECOND_MOMENTS, *CERTIFICATE}:
        defaults["p"] = Fraction(2)  # a given second moment implies a variance
    completed = {**defaults, **given}
    if absence := _why_no_bounds(fit, completed):
        found = _without_bounds(setting, constants, completed)
    else:
        found = _with_bounds(fit, setting, constants, completed)
    parts = {each.name: getattr(found, each.name) for each in fields(found) if each.init}
    parts["assumed"] = [name for name in defaults if name not in given] + found.assumed
    parts["_minor_notes"] = (*found._minor_notes, *fit.warnings, *fit.notes)
    suggestion = suggest(fit._evidence, plan)
    return ComparisonFromLog(**parts, suggestion=suggestion, _fit=fit, _no_bounds=absence)


def _origin(fit: Fit) -> str:
    where = f"{fit.column!r} in {fit.source}" if fit.column else fit.source
    text = f"Scales come from {fit.count - fit.warm_up:,} values of {where}"
    if fit.deviations is None:
        text += ", with sigma_2 <= G_2 and sigma_p <= 2 G_p"
    return f"{text}."


def _scales(found: Fit, order: Fraction, stated: dict[str, Fraction]) -> dict[str, Fraction]:
    """The scales of this order. An estimate that would contradict a stated value is adjusted."""

    def moment(sample: Array, power: Fraction | int) -> Fraction:
        return read_exact("a moment", moments.scale(sample, float(power)))

    def consistent(
        name: str, value: Fraction, below: tuple[str, ...], above: tuple[str, ...]
    ) -> Fraction:
        floor = max([value, *(stated[k] for k in below if k in stated)])
        return stated.get(name, min([floor, *(stated[k] for k in above if k in stated)]))

    if order < 2:
        G_p = stated.get("G_p", moment(found.norms[found.warm_up :], order))
        noise_p = 2 * G_p if found.deviations is None else moment(found.deviations, order)
        return {"sigma_p": noise_p, "G_p": G_p}
    if order == 2:
        stated = {name.replace("_p", "_2"): value for name, value in stated.items()}
    G_2 = consistent("G_2", moment(found.norms[found.warm_up :], 2), ("sigma_2",), ("G_p",))
    G_p = stated.get("G_p", max(G_2, moment(found.norms[found.warm_up :], order)))
    noise = (G_2, 2 * G_p)
    if found.deviations is not None:
        noise = min(G_2, moment(found.deviations, 2)), moment(found.deviations, order)
    sigma_2 = consistent("sigma_2", noise[0], (), ("sigma_p",))
    if order == 2:
        return {"sigma_2": sigma_2, "sigma_p": sigma_2, "G_2": G_2, "G_p": G_2}
    return {"sigma_2": sigma_2, "sigma_p": max(sigma_2, noise[1]), "G_2": G_2, "G_p": G_p}
