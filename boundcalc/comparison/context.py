"""What surrounds the verdict: the regime, the crossovers and the notes."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

from boundcalc.base.rounding import brief, count
from boundcalc.comparison.problem import Problem
from boundcalc.comparison.report import Dominance, MethodResult, ThresholdWindow
from boundcalc.solve.forms import holds
from boundcalc.solve.scalar import evaluation, high_precision, inversion
from theorems import convex_samples, crossovers

ADVICE = {
    "finite-variance": "With only a variance, the plain average pays polynomially for confidence: "
    "use clipping or robust aggregation.",
    "heavy-tail": "U's heavy-tail term is not yet of lower order, so clipping can help if its "
    "bias is controlled.",
    "gaussian": "U's Gaussian term leads, so clipping can change constants but not the leading "
    "order.",
    None: "The regime depends on the unspecified constants.",
}
_STRONG_SIGNAL = 3  # G_2/sigma_2 from which the decision table's last row is worth a note


def regime(problem: Problem) -> str | None:
    """The row of the paper's decision table."""
    values = problem.values
    if values["p"] == 2:
        return "finite-variance"
    if problem.constants == "symbolic":
        return None
    entry = crossovers.gaussian_dominance if "N" in values else crossovers.accuracy_unclipped
    rho = crossovers.NORMALISED_ACCURACY[problem.setting]
    form = problem.query(entry).forms()[0]
    light = evaluation.evaluate(form, values, {crossovers.rho: rho}).value
    return "gaussian" if light else "heavy-tail"


def dominance(problem: Problem) -> Dominance:
    if problem.values["p"] == 2:
        return Dominance(None)
    query = problem.query(crossovers.gaussian_dominance, N=None)
    if problem.constants == "symbolic":
        return Dominance(query.solve("N").expression)
    return Dominance(inversion.least_horizon(query.forms("N")[0], query.values))


def window(problem: Problem, methods: Mapping[str, MethodResult]) -> ThresholdWindow:
    """At NC's horizon, or its last epoch, since the window is about noise-centred clipping."""
    centered = methods["NC"]
    horizon = centered.epochs[-1].length if centered.epochs else centered.N
    query = problem.query(crossovers.threshold_window, lam=None)
    result = evaluation.evaluate(query.forms()[0], {**query.values, "N": horizon or 1})
    exponents = result.extras["beta_low"], result.extras["beta_high"]
    if not horizon:
        return ThresholdWindow(*exponents)
    return ThresholdWindow(*exponents, horizon, **result.terms, empty=result.value is None)


def _short_formula_note(problem: Problem, methods: Mapping[str, MethodResult]) -> list[str]:
    if problem.values["p"] == 2:
        return []
    query, failing = problem.query(convex_samples.remainder_regime), []
    *unclipped, clipped = query.forms()[0].case.holds
    for name, label, provisos in (("U", "N_U", unclipped), ("WG", "N_C", [clipped])):
        with high_precision.precision():
            if methods[name].N and not holds(provisos, {**query.values, "N": methods[name].N}):
                failing.append(label)
    if not failing:
        return []
    return [
        f"The paper's short formula for {' and '.join(failing)} does not apply: the "
        "squared-gradient term that it drops is too large here (remainder-regime)."
    ]


def _trivial_note(problem: Problem, methods: Mapping[str, MethodResult]) -> list[str]:
    values = problem.values
    trivial = values["G_2"] * values["D"]
    weak = [
        name
        for name, method in methods.items()
        if method.error is not None and Fraction(str(method.error)) >= trivial
    ]
    if values.get("eps", 0) >= trivial:
        return [
            f"eps is no better than the trivial bound G_2 D = {brief(trivial)}, which the "
            "starting point meets without a sample."
        ]
    if weak:
        return [
            f"The bound for {', '.join(weak)} is no better than the trivial G_2 D = "
            f"{brief(trivial)}, which every iterate meets."
        ]
    return []


def notes(problem: Problem, methods: Mapping[str, MethodResult]) -> list[str]:
    values, found = problem.values, []
    if problem.constants == "symbolic":
        return ["N is the length of one epoch."] if problem.setting == "quadratic" else []
    if problem.setting == "convex":
        found += _short_formula_note(problem, methods) + _trivial_note(problem, methods)
    if "G_2" in values and values["G_2"] >= _STRONG_SIGNAL * values["sigma_2"]:
        found.append(
            "The signal is large beside the noise, and WG clips it too. That, like asymmetric "
            "noise, can shift the limit of a fixed threshold: keep U as a candidate."
        )
    if "G_p" in problem.assumed and values["G_p"] < values["sigma_p"]:
        found.append("The assumed G_p is below sigma_p, which flatters WG; give G_p.")
    if problem.setting == "quadratic":
        found.append("The paper gives WG no guarantee here. Each epoch averages its second half.")
        if "N" in values:
            found.append("Only whole epochs count, so errors move in factors of 2.")
        if (rival := methods.get("DC")) and rival.N:
            found.append(
                f"DC's N counts core updates. Paired gradients double it to "
                f"{count(2 * rival.N)}, and anchors cost more (dc-budget)."
            )
    return found
