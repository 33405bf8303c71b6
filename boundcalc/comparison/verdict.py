"""Which implementable method has the better guarantee, in plain sentences."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from boundcalc.base.rounding import UP, Number, brief, count, rounded
from boundcalc.comparison.problem import Problem
from boundcalc.comparison.report import MethodResult
from boundcalc.solve.scalar import high_precision

_NAMES = {
    "U": "no clipping (U)",
    "WG": "whole-gradient clipping (WG)",
    "DC": "difference clipping (DC)",
}
_ORACLE = "NC is an oracle benchmark: it needs the exact gradient."
_MARGINAL = 1.1


class Verdict(NamedTuple):
    text: str
    winner: str | None = None
    factor: Number | None = None


def _ratio(larger: Number, smaller: Number) -> Number:
    with high_precision.precision():
        return rounded(high_precision.number(larger) / high_precision.number(smaller))


def _factor(ratio: Number) -> str:
    return brief(ratio, 3 if ratio > 1.01 else 6)


def _recipe(problem: Problem, name: str, method: MethodResult) -> str:
    settings = [] if method.eta is None else [f"step eta = {brief(method.eta)}"]
    if method.lam is not None:
        last = " in the last epoch" if problem.setting == "quadratic" else ""
        settings.insert(0, f"threshold lam = {brief(method.lam)}{last}")
    return _NAMES[name] + (f" with {' and '.join(settings)}" if settings else "")


def _achievement(problem: Problem, method: MethodResult, sure: bool) -> str:
    values, verb = problem.values, "is guaranteed" if sure else "is estimated"
    size = int(values["N"]) if "N" in values else method.N
    samples = "1 sample" if size == 1 else f"{count(size)} samples"
    if "N" in values:
        return f"{verb} error {brief(method.error, 4, UP)} after {samples}"
    return f"{verb} to reach error {brief(values['eps'])} in {samples}"


def decide(
    problem: Problem, methods: Mapping[str, MethodResult], sure: bool, proved: bool
) -> Verdict:
    """``sure`` says that the numbers are guarantees; ``proved`` that a law defeats U."""
    if problem.constants == "symbolic":
        return Verdict(f"No verdict: these upper bounds hold unspecified constants. {_ORACLE}")
    by_error = "N" in problem.values
    costs: dict[str, Number] = {
        name: (method.error if by_error else method.N) or 0
        for name, method in methods.items()
        if method.status == "solved"
    }
    caveat = f"This compares upper bounds, not actual errors. {_ORACLE}"
    if proved:
        caveat = (
            "Clipping is provably better in the worst case: a noise law within your moments "
            f"defeats U where WG is already guaranteed. The factor compares upper bounds. {_ORACLE}"
        )
    ranked = sorted((name for name in costs if name != "NC"), key=costs.__getitem__)
    if not ranked:
        return Verdict(
            f"No implementable method is guaranteed to reach eps at the given eta and lam. {caveat}"
        )
    best = ranked[0]
    if costs[best] == 0:
        return Verdict(
            f"No samples are needed: the initial gap is already within eps. {caveat}", best
        )
    claim = f"{_recipe(problem, best, methods[best])} {_achievement(problem, methods[best], sure)}"
    rivals = [name for name in methods if name not in (best, "NC")]
    if not rivals:
        gain = (
            f" The oracle NC is better by a factor of {_factor(_ratio(costs[best], costs['NC']))}."
            if costs.get("NC", costs[best]) < costs[best]
            else ""
        )
        return Verdict(
            f"Only U is both implementable and covered by a bound here: {claim}.{gain} {caveat}",
            best,
        )
    rival, advice = rivals[0], "Do not clip" if best == "U" else "Clip"
    if rival not in costs:
        return Verdict(
            f"{advice}: {claim}; the bound for {_NAMES[rival]} never gets there. {caveat}", best
        )
    ratio = _ratio(costs[rival], costs[best])
    if ratio == 1:
        return Verdict(f"It is a tie: {claim}, as is {_NAMES[rival]}. {caveat}", best, ratio)
    margin = ", by a narrow margin" if ratio < _MARGINAL else ""
    size = f"{_factor(ratio)} times" if ratio > 1.0001 else "under 0.01%"
    gain = f"{size} {'less' if by_error else 'fewer'} than with {_NAMES[rival]}"
    return Verdict(f"{advice}{margin}: {claim}, {gain}. {caveat}", best, ratio)
