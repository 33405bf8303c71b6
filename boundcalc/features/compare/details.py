"""What only a closer look needs: the paper's crossovers, and the minor notes."""

from __future__ import annotations

from collections.abc import Mapping

from boundcalc.base.numerals import to_fraction
from boundcalc.base.rounding import format_count, format_number
from boundcalc.engine.cases import holds
from boundcalc.engine.results import as_number
from boundcalc.engine.scalar import evaluation, inversion
from boundcalc.features.compare.problem import Problem
from boundcalc.features.compare.rows import Dominance, MethodResult, ThresholdWindow
from theorems.methods import Method
from theorems.paper import convex_samples, crossovers

_STRONG_SIGNAL = 3  # G_2/sigma_2 from which the decision table's last row is worth a note


def dominance(problem: Problem) -> Dominance:
    if problem.values["p"] <= 2:
        return Dominance(None)
    query = problem.query(crossovers.gaussian_dominance, N=None)
    if problem.constants == "symbolic":
        return Dominance(query.solve("N").expression)
    return Dominance(inversion.least_horizon(query.forms("N")[0], query.values))


def window(problem: Problem, methods: Mapping[str, MethodResult]) -> ThresholdWindow:
    """At NC's horizon, or its last epoch, since the window is about noise-centred clipping."""
    if not problem.has_variance:
        return ThresholdWindow()
    centered = methods[Method.NC]
    horizon = centered.epochs[-1].length if centered.epochs else centered.N
    query = problem.query(crossovers.threshold_window, lam=None)
    result = evaluation.evaluate(query.forms()[0], {**query.values, "N": horizon or 1})
    exponents = as_number(result.extras["beta_low"]), as_number(result.extras["beta_high"])
    if not horizon:
        return ThresholdWindow(*exponents)
    low, high = result.terms["low"], result.terms["high"]
    return ThresholdWindow(*exponents, horizon, low, high, empty=result.value is None)


def _short_formula_note(problem: Problem, methods: Mapping[str, MethodResult]) -> list[str]:
    if problem.values["p"] <= 2 or "D" not in problem.values:
        return []
    query, failing = problem.query(convex_samples.remainder_regime), []
    *unclipped, clipped = query.forms()[0].case.holds
    for name, label, provisos in ((Method.U, "N_U", unclipped), (Method.WG, "N_C", [clipped])):
        horizon = methods[name].N
        if horizon and not holds(provisos, {**query.values, "N": horizon}):
            failing.append(label)
    if not failing:
        return []
    return [
        f"The paper's short formula for {' and '.join(failing)} does not apply: the "
        "squared-gradient term that it drops is too large here (remainder-regime)."
    ]


def _trivial_note(problem: Problem, methods: Mapping[str, MethodResult]) -> list[str]:
    values = problem.values
    start = problem.start
    if values.get("eps", 0) >= start:
        return [
            f"eps is no better than the trivial bound G_2 R_0 = {format_number(start)}, which the "
            "starting point meets without a sample."
        ]
    weak = [
        name
        for name, method in methods.items()
        if method.error is not None and to_fraction(as_number(method.error)) >= start
    ]
    if weak:
        return [
            f"The paper's bound for {', '.join(weak)} is no better than the trivial G_2 R_0 = "
            f"{format_number(start)}, which the starting point meets."
        ]
    return []


def _epoch_notes(problem: Problem, methods: Mapping[str, MethodResult]) -> list[str]:
    if problem.constants == "symbolic":
        return ["N is the length of one epoch."]
    found = [
        "The paper restarts in epochs, and each averages its second half. Its threshold and terms "
        "are those of the last epoch."
    ]
    if problem.at_given_N:
        found.append("Only whole epochs count, so the paper's errors move in factors of 2.")
    if (rival := methods.get(Method.DC)) and rival.N:
        found.append(
            f"DC's N counts core updates. Paired gradients double it to "
            f"{format_count(2 * rival.N)}, and anchors cost more (dc-budget)."
        )
    return found


def minor_notes(problem: Problem, methods: Mapping[str, MethodResult]) -> list[str]:
    """The notes that do not bear on the verdict."""
    values, found = problem.values, []
    if not (problem.has_variance and methods):
        return []
    if problem.setting.restarts:
        return _epoch_notes(problem, methods)
    if problem.constants == "symbolic":
        return []
    if problem.setting.may_project:
        found += _short_formula_note(problem, methods) + _trivial_note(problem, methods)
    if values["G_2"] >= _STRONG_SIGNAL * values["sigma_2"]:
        found.append(
            "The signal is large beside the noise, and WG clips it too. A threshold that you keep "
            "for a longer run can then shift its limit, as it can under asymmetric noise."
        )
    return found
