"""Averaged linear SGD at a finite horizon: the mean of the noise, plus a remainder."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from theorems.methods import Method
from theorems.notation import NOISE, NOISE_ORDER, ORACLE, P_ABOVE_2, half, scaled
from theorems.paper.concentration import clipped_radius, unclipped_radius
from theorems.paper.quadratic import one_run
from theorems.records import Case, Kind, Standing, Statement, below, entry, equal
from theorems.subjects import About, Subject
from theorems.symbols import (
    C_R,
    R_N,
    C,
    C_e,
    H,
    N,
    delta,
    delta_R,
    eta,
    gamma,
    k_0,
    mu,
    sigma_p,
    zeta_bar,
)

LINEAR = "Linear SGD: e[k+1] = e[k] - step[k] (H e[k] + noise)."
DECAYING = "The steps are eta (k + k_0)^(-gamma)."


@entry("pr-identity")
def pr_identity(explicit: bool) -> Statement:
    e, step, k = sp.IndexedBase("e"), sp.IndexedBase("step"), sp.Symbol("k", integer=True)
    parts = sp.Sum(e[k] * (1 / step[k] - 1 / step[k - 1]), (k, 2, N))
    return Statement(
        title="Exact Polyak-Ruppert decomposition",
        kind=Kind.FORMULA,
        standing=Standing.IDENTITY,
        labels=("prop:exact-pr", "eq:exact-pr", "eq:pr-remainder"),
        says="On every path, the average of the errors e[1], ..., e[N] equals this.",
        about=About(Subject.DECOMPOSITION),
        assumes=(LINEAR,),
        relations=(equal(R_N, (e[1] / step[1] - e[N + 1] / step[N] + parts) / N),),
        cases=(Case({"noise": -zeta_bar / H, "remainder": R_N / H}),),
    )


@entry("pr-remainder")
def pr_remainder(explicit: bool) -> Statement:
    constant = 2 * C_e * (1 + (1 + k_0) ** gamma) / eta if explicit else C
    return Statement(
        title="Size of the Polyak-Ruppert remainder",
        kind=Kind.BOUND,
        standing=Standing.UPPER,
        labels=("prop:exact-pr", "eq:pr-remainder-rate"),
        says="The root mean square of R_N is at most this.",
        about=About(Subject.REMAINDER),
        assumes=(LINEAR, DECAYING, "The root mean square of e[k] is at most C_e k^(-gamma/2)."),
        finite_moment=sp.Integer(2),
        defaults={k_0: sp.S.Zero},
        cases=(Case({"remainder": constant * N ** (gamma / 2 - 1)}),),
    )


def _averaged(
    title: str, about: About, labels: tuple[str, ...], assumes: tuple[str, ...], radius: Case
) -> Statement:
    """The identity, with a radius for the mean of the noise and a bound on the remainder."""
    markov = C_R * N ** (gamma / 2 - 1) / sp.sqrt(delta_R)
    terms = scaled(1 / mu, {**radius.terms, "remainder": markov})
    return Statement(
        title=title,
        kind=Kind.BOUND,
        standing=Standing.UPPER,
        labels=labels,
        says="With probability at least 1 - delta - delta_R, the averaged error has at most this "
        "norm. The proof gives no value for C_R, so the guarantee rests on yours.",
        about=about,
        instead=one_run(about.method or Method.U),
        assumes=(LINEAR, DECAYING, *assumes),
        hypotheses=(*P_ABOVE_2, below(delta, half), NOISE_ORDER),
        level=delta + delta_R,
        defaults={delta_R: delta},
        cases=(replace(radius, terms=terms, tuned=None),),
    )


@entry("pr-unclipped")
def pr_unclipped(explicit: bool) -> Statement:
    return _averaged(
        "Averaged error without clipping (U)",
        About(Subject.AVERAGED, Method.U),
        ("prop:exact-pr", "eq:pr-remainder-rate", "thm:fuk-nagaev"),
        (NOISE, "H has least eigenvalue mu."),
        Case(unclipped_radius(explicit)),
    )


@entry("growing-bound")
def growing_bound(explicit: bool) -> Statement:
    return _averaged(
        "Averaged error with a horizon-dependent threshold (NC)",
        About(Subject.GROWING, Method.NC),
        ("thm:growing-window", "eq:growing-finite-bound"),
        ("The noise is i.i.d., and H has least eigenvalue mu.", ORACLE),
        clipped_radius(explicit, sigma_p),
    )


@entry("remainder-first-order")
def remainder_first_order(explicit: bool) -> Statement:
    return Statement(
        title="The Polyak-Ruppert remainder on the scale of the limit",
        kind=Kind.FORMULA,
        standing=Standing.IDENTITY,
        labels=("thm:growing-window", "eq:growing-remainder-first-order"),
        says="The remainder term of growing-bound and of pr-unclipped is this times "
        "C_R/(mu sqrt(N)). So it is of lower order than N^(-1/2) exactly if this tends to 0, "
        "that is, if delta_R N^(1 - gamma) grows without limit.",
        about=About(Subject.FIRST_ORDER),
        assumes=(DECAYING,),
        hypotheses=(below(delta, half),),
        defaults={delta_R: delta},
        cases=(Case({"remainder": N ** ((gamma - 1) / 2) / sp.sqrt(delta_R)}),),
    )
