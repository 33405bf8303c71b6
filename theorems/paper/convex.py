"""Projected SGD on a convex objective, built from the mean radii as the proofs are."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from theorems.methods import Method
from theorems.notation import (
    GRADIENT,
    MOMENT_ORDERS,
    NOISE,
    ORACLE,
    P_ABOVE_2,
    P_ABOVE_4,
    P_IS_2,
    P_UP_TO_4,
    START_INSIDE,
    at_two,
    ell,
    fuk_nagaev_constant,
    scaled,
    total,
)
from theorems.paper.concentration import (
    balanced_radius,
    chebyshev_radius,
    clipped_radius,
    gaussian_term,
    unclipped_radius,
)
from theorems.records import Case, Kind, Standing, Statement, entry
from theorems.subjects import About, Subject
from theorems.symbols import (
    G_2,
    R_0,
    C,
    C_p,
    D,
    G_p,
    N,
    c_lam,
    delta,
    eta,
    lam,
    p,
    sigma_2,
    sigma_p,
)

CONVEX = "The objective is convex, and every iterate is within D of the optimum."
SAYS = (
    "With probability at least 1 - delta, the average of the first N iterates, the start "
    "included, has at most this objective gap."
)

HYPOTHESES = (*MOMENT_ORDERS, START_INSIDE)


def noiseless_gap(mean_square: sp.Expr) -> sp.Expr:
    """The gap from the initial distance and the step size, at this mean squared gradient."""
    return R_0**2 / (2 * eta * N) + eta * mean_square / 2


STEP = R_0 / (G_2 * sp.sqrt(N))
BASE = noiseless_gap(G_2**2)
TUNED_BASE = R_0 * G_2 / sp.sqrt(N)
NOISE_WEIGHT = D + eta * G_2  # bounds the weights of the noise when the signal is not clipped


def squared_noise(explicit: bool, beyond_four: bool) -> dict[str, sp.Expr]:
    """The parts of Q: how far the mean squared noise exceeds its expectation."""
    decay = sigma_p**2 * N ** (2 / p - 1)
    if not explicit:
        parts = {"polynomial": C_p * decay * delta ** (-2 / p)}
    elif beyond_four:
        parts = {"polynomial": fuk_nagaev_constant(p / 2) * decay * (8 / delta) ** (2 / p)}
    else:
        parts = {"polynomial": decay * (16 / delta) ** (2 / p) / 2}
    if beyond_four:
        parts["gaussian"] = gaussian_term(explicit, sigma_p**2 / sp.sqrt(N))
    return parts


def squared_clipped(explicit: bool, spread: sp.Expr) -> dict[str, sp.Expr]:
    """The same for a clipped vector of root mean square ``spread``, by Bernstein."""
    return {
        "gaussian": gaussian_term(explicit, lam * spread / sp.sqrt(N)),
        "increment": (sp.Rational(1, 3) if explicit else C) * lam**2 * ell / N,
    }


def _unclipped(explicit: bool, beyond_four: bool) -> Case:
    radius = unclipped_radius(explicit, delta / 2)
    squares = {"squared_gradient": eta * total(squared_noise(explicit, beyond_four)) / 2}
    return Case(
        terms={"optimisation": BASE, **scaled(NOISE_WEIGHT, radius), **squares},
        when=P_ABOVE_4 if beyond_four else P_UP_TO_4,
        tuning={eta: STEP},
        tuned={
            "optimisation": TUNED_BASE,
            **scaled(NOISE_WEIGHT if explicit else D, radius),
            **squares,
        },
    )


def _unclipped_endpoint(explicit: bool) -> Case:
    printed = {
        "optimisation": C * TUNED_BASE / sp.sqrt(delta),
        "chebyshev": C * D * sigma_2 / (sp.sqrt(N) * sp.sqrt(delta)),
    }
    return Case(
        terms={
            "optimisation": R_0**2 / (2 * eta * N),
            **chebyshev_radius(D * sigma_2 / sp.sqrt(N), delta / 2),
            "squared_gradient": eta * G_2**2 / delta,
        },
        when=P_IS_2,
        tuning={eta: STEP * sp.sqrt(delta)},
        tuned=None if explicit else printed,
    )


def _clipped(explicit: bool, spread: sp.Expr, moment: sp.Expr, reach: sp.Expr) -> tuple[Case, ...]:
    radius, balanced = clipped_radius(explicit, moment), balanced_radius(explicit, moment)
    squares = eta * total(squared_clipped(explicit, spread)) / (2 if explicit else 1)
    if explicit:
        tuned = {**scaled(reach, balanced), "squared_gradient": squares}
    else:
        tuned = {
            "gaussian": D * balanced["gaussian"],
            "clipping": C_p * D * moment * (ell / N) ** (1 - 1 / p),
            "squared_gradient": C_p * STEP * moment**2 * (ell / N) ** (1 - 2 / p),
        }
    case = Case(
        terms={"optimisation": BASE, **scaled(reach, radius.terms), "squared_gradient": squares},
        when=P_ABOVE_2,
        tuning={eta: STEP, lam: (1 if explicit else c_lam) * radius.tuning[lam]},
        tuned={"optimisation": TUNED_BASE, **tuned},
    )
    endpoint = at_two(case)
    if not explicit:
        gaussian = gaussian_term(False, D * spread / sp.sqrt(N))
        endpoint = replace(endpoint, tuned={"optimisation": C * TUNED_BASE, "gaussian": gaussian})
    return case, endpoint


@entry("convex-unclipped")
def convex_unclipped(explicit: bool) -> Statement:
    return Statement(
        title="Projected SGD without clipping (U)",
        kind=Kind.BOUND,
        standing=Standing.UPPER,
        labels=(
            "thm:convex-unclipped",
            "eq:convex-unclipped-tuned",
            "eq:convex-unclipped-general",
            "eq:convex-p2-optimal",
        ),
        says=SAYS,
        about=About(Subject.CONVEX, Method.U),
        instead="capped-unclipped",
        assumes=(CONVEX, NOISE, "Given the past, the gradient has root mean square G_2."),
        hypotheses=HYPOTHESES,
        cases=(
            _unclipped(explicit, False),
            _unclipped(explicit, True),
            _unclipped_endpoint(explicit),
        ),
    )


@entry("convex-clipped")
def convex_clipped(explicit: bool) -> Statement:
    return Statement(
        title="Projected SGD with whole-gradient clipping (WG)",
        kind=Kind.BOUND,
        standing=Standing.UPPER,
        labels=(
            "thm:convex-clipped",
            "eq:convex-clipped-tuned",
            "eq:convex-clipped-general",
            "eq:convex-p2-clipped",
        ),
        says=SAYS,
        about=About(Subject.CONVEX, Method.WG),
        instead="capped-clipped",
        assumes=(CONVEX, NOISE, GRADIENT),
        hypotheses=HYPOTHESES,
        cases=_clipped(explicit, G_2, G_p, D),
    )


@entry("convex-centered")
def convex_centered(explicit: bool) -> Statement:
    return Statement(
        title="Projected SGD with noise-centred clipping (NC)",
        kind=Kind.BOUND,
        standing=Standing.UPPER,
        labels=("sec:convex", "eq:model-policies"),
        says=SAYS + " The paper only sketches this bound.",
        about=About(Subject.CONVEX, Method.NC),
        instead="capped-clipped",
        assumes=(CONVEX, NOISE, ORACLE),
        hypotheses=HYPOTHESES,
        cases=_clipped(explicit, sigma_2, sigma_p, NOISE_WEIGHT),
    )
