"""Weighted sums of noise, and the paper's hypotheses about accelerated methods."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from theorems.methods import Method
from theorems.notation import NOISE, NOISE_ORDER, P_ABOVE_2, P_IS_2, chi, ell
from theorems.paper.concentration import (
    bias_term,
    chebyshev_radius,
    gaussian_term,
    increment_term,
    jump_term,
)
from theorems.paper.crossovers import dominance_constant, threshold_case
from theorems.records import Case, Kind, Standing, Statement, at_least, entry
from theorems.subjects import About, Subject
from theorems.symbols import W_1, W_2, K_cross, W_max, W_p, delta, lam, p, sigma_2, sigma_p

WEIGHTS = (
    "The weights are predictable scalars or linear maps, and W_1, W_2, W_p and W_max are "
    "deterministic bounds on their norms' sums and maximum."
)
UNPROVED = (
    "Unproved: the accelerated method's error is a predictable weighted mean of its noise. "
    "The result does not depend on the weights' normalisation."
)
SPREAD = sigma_2 * sp.sqrt(W_2)


def _radius(explicit: bool) -> dict[str, sp.Expr]:
    return {
        "gaussian": gaussian_term(explicit, SPREAD),
        "heavy_tail": jump_term(explicit, sigma_p * W_p ** (1 / p)),
    }


@entry("weighted-unclipped")
def weighted_unclipped(explicit: bool) -> Statement:
    return Statement(
        title="Radius of a weighted sum of noise",
        kind=Kind.BOUND,
        standing=Standing.UPPER,
        labels=(
            "cor:weighted-nagaev",
            "lem:operator-weighted-nagaev",
            "eq:operator-nagaev",
            "eq:quad-weighted-second-moment",
        ),
        says="With probability at least 1 - delta, the weighted sum has at most this norm.",
        about=About(Subject.WEIGHTED, Method.U),
        instead="mean-unclipped",
        assumes=(NOISE, WEIGHTS),
        hypotheses=(NOISE_ORDER,),
        cases=(Case(_radius(explicit), P_ABOVE_2), Case(chebyshev_radius(SPREAD), P_IS_2)),
    )


@entry("weighted-clipped")
def weighted_clipped(explicit: bool) -> Statement:
    terms = {
        "gaussian": gaussian_term(explicit, SPREAD),
        "increment": increment_term(explicit, lam * W_max),
    }
    return Statement(
        title="Radius of a weighted sum of clipped, re-centred noise",
        kind=Kind.BOUND,
        standing=Standing.UPPER,
        labels=("lem:operator-weighted-nagaev", "eq:operator-freedman"),
        says="With probability at least 1 - delta, the weighted sum has at most this norm. The "
        "clipping bias is not included.",
        about=About(Subject.WEIGHTED, Method.NC),
        assumes=("The summands are centred, of scale sigma_2 and norm at most 2 lam.", WEIGHTS),
        cases=(Case(terms),),
    )


@entry("accelerated-crossover")
def accelerated_crossover(explicit: bool) -> Statement:
    radius = _radius(True)
    constant = dominance_constant(True) if explicit else K_cross
    condition = at_least(delta * ell ** (p / 2), constant * chi**p * W_p / W_2 ** (p / 2))
    extras = {"N_2": W_1**2 / W_2, "N_p": (W_1**p / W_p) ** (1 / (p - 1))}
    return Statement(
        title="Gaussian dominance under acceleration (hypothesis)",
        kind=Kind.CONDITION,
        standing=Standing.HYPOTHESIS,
        labels=("hyp:accelerated-crossover", "eq:accelerated-crossover", "eq:accelerated-nagaev"),
        says="The heavy-tail term of the weighted radius is at most its Gaussian term, so an "
        "unclipped accelerated method should match a clipped one in leading order.",
        about=About(Subject.CROSSOVER),
        instead="mean-unclipped",
        assumes=(UNPROVED,),
        hypotheses=(*P_ABOVE_2, NOISE_ORDER),
        defaults={W_1: sp.S.One},
        compares=((radius["heavy_tail"], radius["gaussian"]),),
        cases=(Case({}, holds=(condition,), extras=extras),),
    )


@entry("weighted-window")
def weighted_window(explicit: bool) -> Statement:
    balanced = {"balanced": sigma_p * (W_max * ell / W_1) ** (-1 / p)}
    return Statement(
        title="Threshold window under acceleration (hypothesis)",
        kind=Kind.WINDOW,
        standing=Standing.HYPOTHESIS,
        labels=("eq:weighted-window",),
        says="For lam in this interval, the bias and increment terms of the weighted mean are "
        "each at most its standard deviation. Concentrated weights can empty it.",
        about=About(Subject.CROSSOVER),
        instead="mean-unclipped",
        assumes=(UNPROVED,),
        hypotheses=(NOISE_ORDER,),
        target=lam,
        defaults={W_1: sp.S.One},
        compares=(
            (W_1 * bias_term(True, sigma_p), SPREAD),
            (increment_term(True, lam * W_max), SPREAD),
        ),
        cases=(replace(threshold_case(explicit, SPREAD, W_1, W_max), extras=balanced),),
    )
