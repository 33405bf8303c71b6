"""The step and the threshold that the theorems would give a simulated model."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

import numpy as np
import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.simulator.laws import Law
from boundcalc.simulator.models import Model
from boundcalc.simulator.noise import Noise
from boundcalc.solve.forms import forms
from boundcalc.solve.program import Program
from boundcalc.solve.scalar import high_precision
from theorems import concentration, convex, quadratic
from theorems.methods import Method
from theorems.symbols import eta, sigma_p


def usual_order(noise: Noise) -> float:
    """3, or halfway from 2 to the tail index where a third moment is missing."""
    index = noise.tail_index if isinstance(noise, Law) else np.inf
    return 3.0 if index > 3 else max(round(1 + index / 2, 6), 2.0)


def _value(formula: sp.Expr, values: Mapping[str, Fraction | float]) -> float:
    return float(Program([formula]).run(high_precision, values)[0])


def step(model: Model, method: str, request: Mapping[str, Fraction]) -> float:
    if model.name == "mean":
        return 0.0
    if model.name != "convex":
        return _value(quadratic.STEP, {"L": model.curvature})
    entry = convex.convex_unclipped if method == Method.U else convex.convex_clipped
    values = {
        **request,
        "N": model.lengths[0],
        "R_0": model.options["R_0"] or model.size,
        "G_2": float(np.hypot(model.signal, model.noise.moment(2))),
    }
    return _value(forms(entry(), values)[0].tuning[eta], values)


def threshold(model: Model, method: str, length: int, request: Mapping[str, Fraction]) -> float:
    if getattr(model.noise, "tail_index", np.inf) <= 2:
        raise InputError(f"{model.noise.name} has no variance, so no theorem tunes lam; give lam")
    moment = model.noise.moment(float(request["p"])) + (0 if method == Method.NC else model.signal)
    formula = concentration.balanced_threshold(True, sigma_p)
    return _value(formula, {**request, "N": length, "sigma_p": moment})
