"""From a log's estimates on to a verdict."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from boundcalc.base.errors import InputError, choose
from boundcalc.base.numerals import exact
from boundcalc.base.quantities import read
from boundcalc.base.typedefs import Array, NumberLike
from boundcalc.comparison.assembly import answer
from boundcalc.comparison.problem import METHODS, SCALES, pose
from boundcalc.comparison.report import Comparison
from boundcalc.fitting import moments
from boundcalc.fitting.estimates import MEANING, Fit, order_warnings


def compared(
    fit: Fit, setting: str, constants: str, values: Mapping[str, NumberLike | None]
) -> Comparison:
    """The comparison on a fit's estimates, which the values override."""
    setting = choose("setting", setting, METHODS)
    given = {name: value for name, value in values.items() if value is not None}
    if (p := given.get("p", fit.p)) is None:
        raise InputError(f"{fit.warnings[0]} To go on regardless, give p.")
    order = read("p", p)
    scales = _completed(fit, order, {k: read(k, given[k]) for k in SCALES["mean"] if k in given})
    used = {"p": order} | {k: v for k, v in scales.items() if k in SCALES[setting]}
    found = answer(pose(setting, constants, used | given), MEANING)
    origin = f"Scales come from {fit.count:,} values of {fit.source}"
    if fit.deviations is None:
        origin += ", with sigma_2 <= G_2 and sigma_p <= 2 G_p"
    warnings = dict.fromkeys(fit.warnings + order_warnings(fit.tail_index, float(order)))
    notes = [f"{origin}.", *warnings, *found.notes]
    return replace(found, estimated=[name for name in used if name not in given], notes=notes)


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
