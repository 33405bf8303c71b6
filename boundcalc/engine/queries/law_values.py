"""Values that a noise law or a list of weights gives to a statement's symbols."""

import math
from collections.abc import Collection
from fractions import Fraction
from functools import lru_cache

import numpy as np
import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import read_exact
from boundcalc.base.rounding import UP, format_number
from boundcalc.base.typedefs import Array, Values
from boundcalc.engine.cases import accepted_symbols
from boundcalc.engine.program import Definitions, Supplied
from boundcalc.simulator.laws import tail_estimate
from boundcalc.simulator.laws.clipping import break_even_parts, clipped_limit
from boundcalc.simulator.laws.law import CoinOutlier, Discrete, Law
from boundcalc.simulator.laws.noise import Noise, Sampler
from theorems.records import Statement
from theorems.symbols import A_lam, P_lam, Sigma_lam, lam, mu, s_lam

# The order of each stated scale (None for p), and the share of the law's own that it must reach.
# Centring a gradient can at most double its p-th moment scale.
_SCALES = {"v": (2, 1.0), "a_p": (None, 1.0), "G_2": (2, 1.0), "G_p": (None, 0.5)}


def _floats(value: Fraction | Array) -> Array:
    return np.asarray(min(value, 1e300) if isinstance(value, Fraction) else value, float)


def _order(values: Values, source: str) -> float:
    if not isinstance(values.get("p"), Fraction):
        raise InputError(f"the p-th moment of {source} needs a single value of p; give one")
    return float(values["p"])


def _require_moment(noise: Noise, statement: Statement, values: Values) -> None:
    if statement.finite_moment is None or not isinstance(noise, Law):
        return
    if statement.finite_moment.is_Number:
        order = float(statement.finite_moment)
    elif "p" in values:
        order = float(np.max(_floats(values["p"])))
    elif noise.tail_index < math.inf:
        order = _order(values, noise.name)
    else:
        return
    if noise.tail_index <= order:
        lacking = "variance" if noise.tail_index <= 2 else f"finite moment of order {order:g}"
        raise InputError(
            f"{noise.name} has no {lacking}, which {statement.id} needs; use a law with a tail "
            f"index above {order:g}"
        )


def _require_scales(noise: Noise, values: Values) -> None:
    """Refuse a stated scale that no sum or gradient with this noise in it can have."""
    if isinstance(noise, Sampler):
        return
    for name, (order, share) in _SCALES.items():
        if name not in values or (order is None and not isinstance(values.get("p"), Fraction)):
            continue
        least = share * noise.moment(order or _order(values, noise.name))
        if np.any(values[name] < least * (1 - 1e-9)):
            raise InputError(
                f"{name} is below {format_number(least, 6, UP)}, the least that it can be under "
                f"{noise.name}; raise it, or change the law's scale"
            )


def require_suitable(noise: Noise, statement: Statement, values: Values) -> None:
    """Refuse a law under which the statement says nothing."""
    if statement.law and noise.name != statement.law:
        raise InputError(
            f"{statement.id} is about its own law ({statement.law}), not {noise.name}; leave "
            "noise out"
        )
    _require_moment(noise, statement, values)
    _require_scales(noise, values)


def moments(noise: Noise, wanted: Collection[str], values: Values) -> Values:
    """The law's own values. A user may state a larger moment, but not a smaller one."""
    found: dict[str, float] = {}
    for name in {"sigma_2", "sigma_p", "M_p", "Sigma"} & set(wanted):
        clipped_only = "Sigma_lam" in wanted and getattr(noise, "tail_index", np.inf) <= 2
        if isinstance(noise, Sampler) or clipped_only:
            continue
        second = (
            noise.moment(2) if name == "Sigma" or (name != "M_p" and "sigma_2" in wanted) else 0.0
        )
        if name in ("sigma_p", "M_p"):
            found[name] = max(second, noise.moment(_order(values, noise.name)))
        else:
            found[name] = second**2 if name == "Sigma" else second
    for name in set(found) & set(values):
        if np.any(values[name] < (own := found.pop(name)) * (1 - 1e-9)):
            raise InputError(
                f"{name} is below the value {format_number(own, 6, UP)} that {noise.name} "
                "has; leave it "
                "out, or change the law's scale"
            )
    if "jump" in wanted:
        if not isinstance(noise, CoinOutlier) or noise.coin or noise.q >= 0.5:
            raise InputError(f"this statement is about two-point:Q with Q < 1/2, not {noise.name}")
        if {"q", "jump"} & set(values):
            raise InputError("the law already fixes q and jump; give either the law or those")
        found |= {"q": noise.q, "jump": noise.scale * noise.outlier}
    return {name: read_exact(name, value) for name, value in found.items()}


def _shifted_moments(law: Law) -> Definitions:
    """For ``break-even``. The law supplies the variance that clipping saves, not the variance
    that is left, so that their difference keeps its digits under a high threshold.
    """
    at, saved = break_even_parts(law), sp.Symbol("saved")
    return {
        s_lam: Supplied(lambda threshold: at(threshold)[0], (lam,)),
        P_lam: Supplied(lambda threshold: at(threshold)[1], (lam,)),
        saved: Supplied(lambda threshold: at(threshold)[2], (lam,)),
        Sigma_lam: sp.S(read_exact("Sigma", law.variance)) * P_lam**2 - saved,
    }


def clipped_moments(noise: Noise, wanted: Collection[str], values: Values) -> Definitions:
    """The symbols that depend on both the law and the threshold."""
    if "Sigma_lam" not in wanted:
        return {}
    shifts = "s_lam" in wanted
    if shifts and not isinstance(noise, Law):
        raise InputError("this statement needs a scalar law; give a law, or a flat array of draws")
    if not isinstance(noise, Law) or ("P_lam" in wanted and not (noise.symmetric or shifts)):
        raise InputError(
            f"this statement needs a symmetric scalar law, and {noise.name} is not one; use "
            "gaussian or student:DF, or the statement clipped-covariance"
        )
    for name in ("P_lam", "Sigma_lam", "A_lam", *(("s_lam", "Sigma") if shifts else ())):
        if name in values:
            raise InputError(f"the law already fixes {name}; give one or the other")

    @lru_cache(maxsize=4096)
    def field(threshold: float) -> tuple[float, float, float]:
        # Beyond this range both limits are reached to the last digit.
        return clipped_limit(noise, min(max(threshold, 1e-40 * noise.scale), 1e40 * noise.scale))

    if isinstance(noise, Discrete) and "lam" in values:
        for threshold in np.unique(_floats(values["lam"])):
            root = field(threshold)[0]
            if np.isclose(np.abs(root + noise.atoms), threshold, 1e-12, 0).any():
                raise InputError(
                    f"{noise.name} has mass exactly at the threshold lam = "
                    f"{format_number(threshold)}, so "
                    "the clipped mean field has no slope there; change lam"
                )
    if shifts:
        return _shifted_moments(noise)
    return {
        P_lam: Supplied(lambda threshold: field(threshold)[1], (lam,)),
        Sigma_lam: Supplied(lambda threshold: field(threshold)[2], (lam,)),
        A_lam: mu * P_lam,
    }


def read_weights(weights: object, statement: Statement) -> Array:
    if not {"W_1", "W_2", "W_p", "W_max"} & set(accepted_symbols(statement)):
        raise InputError(f"{statement.id} does not use weights; leave them out")
    try:
        array = np.asarray(weights, dtype=float)
    except (TypeError, ValueError):
        raise InputError("weights must be a list of numbers") from None
    if array.ndim != 1 or not np.isfinite(array).all() or not array.any():
        raise InputError("weights must be a flat list of finite numbers, not all of them 0")
    return array


def weight_sums(weights: Array, wanted: Collection[str], values: Values) -> Values:
    sizes = np.abs(weights)
    peak = read_exact("weights", sizes.max())
    sums = {"W_max": peak}
    for name in {"W_1", "W_2", "W_p"} & set(wanted):
        order = _order(values, "the weights") if name == "W_p" else int(name[-1])
        total = read_exact(name, np.sum((sizes / sizes.max()) ** order))
        sums[name] = total * peak ** int(order) * read_exact(name, float(peak) ** (order % 1))
    if repeated := sorted(set(sums) & set(values)):
        raise InputError(f"the weights already fix {repeated[0]}; give one or the other")
    return {name: value for name, value in sums.items() if name in wanted}


def doubts_of_draws(draws: Array, values: Values) -> list[str]:
    """A sample has every moment, though the noise that it came from may not."""
    order = float(np.max(_floats(values["p"]))) if "p" in values else 2
    return tail_estimate.missing_moment(tail_estimate.tail_index(np.abs(draws)), order)
