"""Effects of a constant step: transit times, and the covariance under multiplicative noise."""

from __future__ import annotations

import sympy as sp

from theorems.asymptotics import as_matrix, sandwich
from theorems.records import Case, Kind, MatrixForm, Standing, Statement, above, below, entry
from theorems.symbols import A_bar, N, Sigma, Xi, eta, lam, mu, x_0


def _transit(method: str, label: str, steps: sp.Expr) -> Statement:
    return Statement(
        title=f"Noiseless transit time ({method})",
        kind=Kind.SAMPLES,
        standing=Standing.IDENTITY,
        labels=("prop:transit", label),
        says="On mu x^2/2 without noise, exactly this many steps lead from x_0 to x <= lam/mu.",
        about=f"transit/{method}",
        hypotheses=(above(x_0, lam / mu), below(eta * mu, 1)),
        target=N,
        defaults={mu: sp.S.One},
        cases=(Case({"steps": sp.ceiling(steps, evaluate=False)}),),
    )


@entry("transit-unclipped")
def transit_unclipped(explicit: bool) -> Statement:
    return _transit("U", "eq:unclip-transit", sp.log(mu * x_0 / lam) / -sp.log(1 - eta * mu))


@entry("transit-clipped")
def transit_clipped(explicit: bool) -> Statement:
    return _transit("WG", "eq:clip-transit-time", (x_0 - lam / mu) / (eta * lam))


def _matrix_form() -> MatrixForm:
    drift, noise, xi = as_matrix(A_bar), as_matrix(Sigma), as_matrix(Xi)
    stationary = as_matrix(sp.Symbol("stationary"))
    effective = noise + xi * stationary * xi.T
    lyapunov = drift * stationary + stationary * drift.T
    residual = lyapunov - eta * (drift * stationary * drift.T + effective)
    return MatrixForm(sandwich(drift, effective), (drift,), stationary, residual)


@entry("constant-step-covariance")
def constant_step_covariance(explicit: bool) -> Statement:
    damping = eta * (A_bar**2 + Xi**2)
    stationary = eta * Sigma / (2 * A_bar - damping)
    classical = sandwich(A_bar, Sigma)
    extras = {
        "stationary": stationary,
        "first_order": classical + sandwich(A_bar, Xi**2 * eta * Sigma / (2 * A_bar)),
    }
    return Statement(
        title="Limiting covariance at a constant step",
        kind=Kind.FORMULA,
        standing=Standing.LIMIT,
        labels=("thm:mou-correction", "eq:fine-covariance", "eq:fine-expansion"),
        says="For e[t+1] = (1 - eta A[t]) e[t] + eta noise, sqrt(N) times the average tends to a "
        "centred normal law of this covariance. Xi may be a stack of equally likely matrices.",
        about="variance/LSA",
        assumes=(
            "Drifts and noises are i.i.d., independent of each other, with a moment above 4.",
            "1 - eta A[t] contracts in that moment (eq:checkable-lsa-contraction).",
        ),
        hypotheses=(below(damping, 2 * A_bar),),
        matrix=_matrix_form(),
        cases=(
            Case(
                {"classical": classical, "correction": sandwich(A_bar, Xi**2 * stationary)},
                extras=extras,
            ),
        ),
    )
