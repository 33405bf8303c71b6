"""Polyak-Ruppert limits, and what a fixed threshold does to them."""

from __future__ import annotations

import sympy as sp

from theorems.methods import Method
from theorems.paper.polyak_ruppert import DECAYING, LINEAR
from theorems.records import (
    Case,
    Kind,
    MatrixForm,
    Standing,
    Statement,
    at_most,
    below,
    entry,
)
from theorems.subjects import About, Subject
from theorems.symbols import (
    A_lam,
    H,
    P_lam,
    Sigma,
    Sigma_lam,
    jump,
    lam,
    mu,
    q,
    sigma_2,
)

REGULAR = "The clipped recursion meets the paper's regularity assumption (ass:fixed-clip-pr)."

dimension = sp.Symbol("dimension", integer=True, positive=True)


def as_matrix(symbol: sp.Symbol) -> sp.MatrixSymbol:
    return sp.MatrixSymbol(symbol.name, dimension, dimension)


def sandwich(slope: sp.Expr, covariance: sp.Expr) -> sp.Expr:
    """slope^-1 covariance slope^-T, for scalars or matrices."""
    return slope**-1 * covariance * sp.transpose(slope**-1).doit()


def _matrix_sandwich(slope: sp.Symbol, covariance: sp.Symbol) -> MatrixForm:
    return MatrixForm(sandwich(as_matrix(slope), as_matrix(covariance)), (as_matrix(slope),))


@entry("pr-covariance")
def pr_covariance(explicit: bool) -> Statement:
    return Statement(
        title="Limiting covariance without clipping",
        kind=Kind.FORMULA,
        standing=Standing.LIMIT,
        labels=("eq:classical-pr-clt",),
        says="sqrt(N) times the averaged error tends to a centred normal law of this covariance.",
        about=About(Subject.VARIANCE, Method.U),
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
        about=About(Subject.VARIANCE, Method.WG),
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
        about=About(Subject.VARIANCE, Method.WG),
        assumes=("The noise is scalar and symmetric, with no mass at lam.", DECAYING, REGULAR),
        hypotheses=(at_most(P_lam, 1),),
        defaults={mu: sp.S.One},
        best=lam,
        cases=(Case({"variance": variance}, extras=extras),),
    )


def _gaussian_loss(t: sp.Expr) -> sp.Expr:
    """V_lam over the unclipped variance, less 1, at a threshold of t standard deviations.

    For small t the closed form loses every digit to cancellation, so its series is used where that
    is exact to 15 digits.
    """
    inside, outside = sp.erf(t / sp.sqrt(2)), sp.erfc(t / sp.sqrt(2))
    edge = sp.sqrt(2 / sp.pi) * t * sp.exp(-(t**2) / 2)
    closed = (outside * (inside + t**2) - edge) / inside**2
    series = sp.pi / 2 - 1 - sp.sqrt(2 * sp.pi) * t / 3 + sp.pi * t**2 / 6
    return sp.Piecewise((series, below(t, sp.Rational(1, 10**5))), (closed, True), evaluate=False)


@entry("gaussian-variance-loss")
def gaussian_variance_loss(explicit: bool) -> Statement:
    unclipped, share = (sigma_2 / mu) ** 2, _gaussian_loss(lam / sigma_2)
    extras = {"unclipped": unclipped, "variance": unclipped * (1 + share), "ratio": 1 + share}
    return Statement(
        title="What a fixed threshold costs under Gaussian noise",
        kind=Kind.FORMULA,
        standing=Standing.LIMIT,
        labels=("cor:symmetric-variance", "eq:clipped-asymptotic-variance"),
        says="Under Gaussian noise, symmetric-variance exceeds the unclipped variance by this "
        "much. It is strictly positive at every finite threshold, and tends to 0 as lam grows.",
        about=About(Subject.VARIANCE_LOSS),
        assumes=("The noise is scalar and Gaussian, of deviation sigma_2.", DECAYING, REGULAR),
        law="gaussian",
        defaults={mu: sp.S.One},
        cases=(Case({"loss": unclipped * share}, extras=extras),),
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
        about=About(Subject.ROOT, Method.WG),
        assumes=(
            "The noise is jump with probability q, and otherwise the value that centres it.",
            "The steps have an infinite sum and a finite sum of squares.",
        ),
        hypotheses=(below(other, lam), below(lam, jump)),
        defaults={mu: sp.S.One},
        cases=(Case({"root": root}, extras={"gap": mu * root**2 / 2, "other_value": -other}),),
    )
