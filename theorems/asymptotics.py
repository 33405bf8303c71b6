"""Polyak-Ruppert limits, and what a fixed or growing threshold does to them."""

from __future__ import annotations

import sympy as sp

from theorems.concentration import clipped_radius
from theorems.notation import NOISE_ORDER, ORACLE, P_ABOVE_2, half, scaled
from theorems.records import (
    Case,
    Kind,
    MatrixForm,
    Standing,
    Statement,
    at_most,
    below,
    entry,
    equal,
)
from theorems.symbols import (
    C_R,
    R_N,
    A_lam,
    C,
    C_e,
    H,
    N,
    P_lam,
    Sigma,
    Sigma_lam,
    delta,
    delta_R,
    eta,
    gamma,
    jump,
    k_0,
    lam,
    mu,
    q,
    sigma_p,
    zeta_bar,
)

LINEAR = "Linear SGD: e[k+1] = e[k] - step[k] (H e[k] + noise)."
DECAYING = "The steps are eta (k + k_0)^(-gamma)."
REGULAR = "The clipped recursion meets the paper's regularity assumption (ass:fixed-clip-pr)."

dimension = sp.Symbol("dimension", integer=True, positive=True)


def as_matrix(symbol: sp.Symbol) -> sp.MatrixSymbol:
    return sp.MatrixSymbol(symbol.name, dimension, dimension)


def sandwich(slope: sp.Expr, covariance: sp.Expr) -> sp.Expr:
    """slope^-1 covariance slope^-T, for scalars or matrices."""
    return slope**-1 * covariance * sp.transpose(slope**-1).doit()


def _matrix_sandwich(slope: sp.Symbol, covariance: sp.Symbol) -> MatrixForm:
    return MatrixForm(sandwich(as_matrix(slope), as_matrix(covariance)), (as_matrix(slope),))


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
        about="decomposition",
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
        about="remainder",
        assumes=(LINEAR, DECAYING, "The root mean square of e[k] is at most C_e k^(-gamma/2)."),
        defaults={k_0: sp.S.Zero},
        cases=(Case({"remainder": constant * N ** (gamma / 2 - 1)}),),
    )


@entry("pr-covariance")
def pr_covariance(explicit: bool) -> Statement:
    return Statement(
        title="Limiting covariance without clipping",
        kind=Kind.FORMULA,
        standing=Standing.LIMIT,
        labels=("eq:classical-pr-clt",),
        says="sqrt(N) times the averaged error tends to a centred normal law of this covariance.",
        about="variance/U",
        assumes=(LINEAR, DECAYING, "The noise meets the martingale central limit conditions."),
        matrix=_matrix_sandwich(H, Sigma),
        cases=(Case({"variance": sandwich(H, Sigma)}),),
    )


@entry("clipped-covariance")
def clipped_covariance(explicit: bool) -> Statement:
    return Statement(
        title="Limiting covariance at a fixed threshold",
        kind=Kind.FORMULA,
        standing=Standing.LIMIT,
        labels=("thm:fixed-clip-clt", "eq:fixed-clip-clt"),
        says="sqrt(N) times the average's distance from the root of the clipped mean field tends "
        "to a centred normal law of this covariance. That root need not be the optimum.",
        about="variance/WG",
        assumes=(DECAYING, REGULAR),
        matrix=_matrix_sandwich(A_lam, Sigma_lam),
        cases=(Case({"variance": sandwich(A_lam, Sigma_lam)}),),
    )


@entry("symmetric-variance")
def symmetric_variance(explicit: bool) -> Statement:
    variance = sandwich(mu * P_lam, Sigma_lam)
    extras = {"unclipped": sandwich(mu, Sigma), "ratio": variance / sandwich(mu, Sigma)}
    return Statement(
        title="Limiting variance under symmetric noise",
        kind=Kind.FORMULA,
        standing=Standing.LIMIT,
        labels=("cor:symmetric-variance", "eq:clipped-asymptotic-variance"),
        says="On mu x^2/2, whole-gradient clipping at lam keeps the optimum, and N times the "
        "variance of the average tends to this. Sigma_lam is E min(noise^2, lam^2). Give a noise "
        "law to have both, and the best threshold, computed.",
        about="variance/WG",
        assumes=("The noise is scalar and symmetric, with no mass at lam.", DECAYING, REGULAR),
        hypotheses=(at_most(P_lam, 1),),
        defaults={mu: sp.S.One},
        best=lam,
        cases=(Case({"variance": variance}, extras=extras),),
    )


@entry("shifted-root")
def shifted_root(explicit: bool) -> Statement:
    root, other = q * (jump - lam) / ((1 - q) * mu), q * jump / (1 - q)
    return Statement(
        title="Shifted limit under asymmetric noise",
        kind=Kind.FORMULA,
        standing=Standing.LIMIT,
        labels=("prop:asymmetric-bias", "eq:asym-root", "eq:asym-gap"),
        says="On mu x^2/2, whole-gradient clipping at lam converges to this point, not to 0.",
        about="root/WG",
        assumes=(
            "The noise is jump with probability q, and otherwise the value that centres it.",
            "The steps have an infinite sum and a finite sum of squares.",
        ),
        hypotheses=(below(other, lam), below(lam, jump)),
        defaults={mu: sp.S.One},
        cases=(Case({"root": root}, extras={"gap": mu * root**2 / 2, "other_value": -other}),),
    )


@entry("growing-bound")
def growing_bound(explicit: bool) -> Statement:
    radius = clipped_radius(explicit, sigma_p)
    terms = {**radius.terms, "remainder": C_R * N ** (gamma / 2 - 1) / sp.sqrt(delta_R)}
    return Statement(
        title="Averaged error with a horizon-dependent threshold (NC)",
        kind=Kind.BOUND,
        standing=Standing.UPPER,
        labels=("thm:growing-window", "eq:growing-finite-bound"),
        says="With probability at least 1 - delta - delta_R, the averaged error has at most this "
        "norm. The proof gives no value for C_R, so the guarantee rests on yours.",
        about="growing/NC",
        assumes=(LINEAR, DECAYING, "The noise is i.i.d., and H has least eigenvalue mu.", ORACLE),
        hypotheses=(*P_ABOVE_2, below(delta, half), NOISE_ORDER),
        defaults={delta_R: delta},
        cases=(Case(scaled(1 / mu, terms), tuning=radius.tuning),),
    )
