"""The step and the threshold that the theorems would give a simulated model."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

import numpy as np
import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.quantities import MIN_P
from boundcalc.engine.cases import specialise
from boundcalc.engine.program import Program
from boundcalc.engine.scalar import high_precision
from boundcalc.simulator.laws.law import Law
from boundcalc.simulator.laws.noise import Noise
from boundcalc.simulator.sgd.models import Model
from theorems.methods import Method
from theorems.ours import upper_bounds
from theorems.paper import concentration, convex, quadratic
from theorems.symbols import eta, sigma_p


def default_moment_order(noise: Noise) -> float:
    """3, or where that moment is missing, halfway to the tail index from 2, or else from 1."""
    index = noise.tail_index if isinstance(noise, Law) else np.inf
    if index > 3:
        return 3.0
    return max(round(1 + index / 2 if index > 2 else (1 + index) / 2, 6), float(MIN_P))


def _value(formula: sp.Expr, values: Mapping[str, Fraction | float]) -> float:
    return float(Program([formula]).run(high_precision, values)[0])


def _scales(model: Model, request: Mapping[str, Fraction]) -> dict[str, Fraction | float]:
    """The request, with the noise's p-th moment scale and a bound on the gradient's."""
    if isinstance(model.noise, Law) and model.noise.tail_index <= MIN_P:
        raise InputError(f"no theorem tunes a run under {model.noise.name}; give lam, and any eta")
    noise = model.noise.moment(float(request["p"]))
    return {**request, "sigma_p": noise, "G_p": noise + model.signal}


def step(model: Model, method: Method, request: Mapping[str, Fraction]) -> float:
    """Below p = 2, where the paper has no step, it is that of our own bound on such a run."""
    if model.name == "mean":
        return 0.0
    if model.name != "convex":
        return _value(quadratic.STEP, {"L": model.curvature})
    values = {**request, "N": model.lengths[0], "R_0": model.options["R_0"] or model.size}
    if request["p"] >= 2:
        values["G_2"] = float(np.hypot(model.signal, model.noise.moment(2)))
        entry = convex.convex_clipped if method.clips else convex.convex_unclipped
    elif model.radius:
        values |= {**_scales(model, request), "D": model.radius}
        entry = upper_bounds.capped_clipped if method.clips else upper_bounds.capped_unclipped
    else:
        values |= _scales(model, request)
        entry = upper_bounds.free_clipped if method.clips else upper_bounds.free_unclipped
    if method.clips and request["p"] < 2:
        values["lam"] = threshold(model, method, model.lengths[0], request)
    return _value(specialise(entry(), values)[0].tuning[eta], values)


def threshold(model: Model, method: Method, length: int, request: Mapping[str, Fraction]) -> float:
    moment = _scales(model, request)["sigma_p" if method is Method.NC else "G_p"]
    formula = concentration.balanced_threshold(True, sigma_p)
    return _value(formula, {**request, "N": length, "sigma_p": moment})
