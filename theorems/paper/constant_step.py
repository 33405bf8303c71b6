"""Effects of a constant step: transit times, and the covariance under multiplicative noise."""

from __future__ import annotations

import sympy as sp

from theorems.methods import Method
from theorems.paper.asymptotics import as_matrix, sandwich
from theorems.records import Case, Kind, MatrixForm, Standing, Statement, above, below, entry
from theorems.subjects import About, Subject
from theorems.symbols import A_bar, N, Sigma, Xi, eta, lam, mu, x_0


def _transit(method: Method, label: str, steps: sp.Expr) -> Statement:
    return Statement(
        title=f"Noiseless transit time ({method})",
        kind=Kind.SAMPLES,
        standing=Standing.IDENTITY,
        labels=("prop:transit", label),
        says="On mu x^2/2 without noise, exactly this many steps lead from x_0 to x <= lam/mu.",
        about=About(Subject.TRANSIT, method),
        hypotheses=(above(x_0, lam / mu), below(eta * mu, 1)),
        target=N,
        defaults={mu: sp.S.One},
        cases=(Case({"steps": sp.ceiling(steps, evaluate=False)}),),
    )


@entry("transit-unclipped")
def transit_unclipped(explicit: bool) -> Statement:
    return _transit(Method.U, "eq:unclip-transit", sp.log(mu * x_0 / lam) / -sp.log(1 - eta * mu))


@entry("transit-clipped")
def transit_clipped(explicit: bool) -> Statement:
    return _transit(Method.WG, "eq:clip-transit-time", (x_0 - lam / mu) / (eta * lam))


STATIONARY = eta * Sigma / (2 * A_bar - eta * (A_bar**2 + Xi**2))
LSA = "For e[t+1] = (1 - eta A[t]) e[t] + eta noise, with A[t] = A_bar + Xi or A_bar - Xi"


def _matrix_form(*, averaged: bool) -> MatrixForm:
    """The covariance of the effective noise, or that of the average which it drives."""
    drift, noise, xi = as_matrix(A_bar), as_matrix(Sigma), as_matrix(Xi)
    stationary = as_matrix(sp.Symbol("stationary"))
    effective = noise + xi * stationary * xi.T
    lyapunov = drift * stationary + stationary * drift.T
    residual = lyapunov - eta * (drift * stationary * drift.T + effective)
    value = sandwich(drift, effective) if averaged else effective
    return MatrixForm(value, (drift,), stationary, residual, (drift + xi, drift - xi))


def _contraction() -> sp.Rel:
    """E (1 - eta A)^4 < 1, multiplied out so that a tiny step loses no digits.

    The paper asks for a contraction in some moment above 4, which by continuity is the same.
    """
    second = A_bar**2 + Xi**2
    third = A_bar**3 + 3 * A_bar * Xi**2
    fourth = A_bar**4 + 6 * A_bar**2 * Xi**2 + Xi**4
    return below(6 * eta * second + eta**3 * fourth, 4 * A_bar + 4 * eta**2 * third)


def _limit(
    title: str, labels: tuple[str, ...], what: str, about: About, matrix: MatrixForm, case: Case
) -> Statement:
    contraction = _contraction()
    return Statement(
        title=title,
        kind=Kind.FORMULA,
        standing=Standing.LIMIT,
        labels=(*labels, "eq:checkable-lsa-contraction"),
        says=f"{LSA}, sqrt(N) times {what} tends to a centred normal law of this covariance. Xi "
        "may be a stack of equally likely matrices.",
        about=about,
        assumes=(
            "Drifts and noises are i.i.d., independent of each other, with a moment above 4.",
        ),
        hypotheses=(contraction,),
        in_words={contraction: "the contraction E|1 - eta A|^4 < 1"},
        finite_moment=sp.Integer(4),
        matrix=matrix,
        cases=(case,),
    )


@entry("constant-step-covariance")
def constant_step_covariance(explicit: bool) -> Statement:
    classical = sandwich(A_bar, Sigma)
    terms = {"classical": classical, "correction": sandwich(A_bar, Xi**2 * STATIONARY)}
    first_order = classical + sandwich(A_bar, Xi**2 * eta * Sigma / (2 * A_bar))
    return _limit(
        "Limiting covariance at a constant step",
        ("thm:mou-correction", "eq:fine-covariance", "eq:fine-expansion"),
        "the average",
        About(Subject.CONSTANT_STEP),
        _matrix_form(averaged=True),
        Case(terms, extras={"stationary": STATIONARY, "first_order": first_order}),
    )


@entry("effective-noise-covariance")
def effective_noise_covariance(explicit: bool) -> Statement:
    terms = {"additive": Sigma, "multiplicative": Xi**2 * STATIONARY}
    return _limit(
        "Limiting covariance of the effective noise at a constant step",
        ("lem:mou-effective-noise-clt", "eq:mou-effective-noise-clt-app"),
        "the mean of the effective noise, noise - (A[t] - A_bar) e[t],",
        About(Subject.EFFECTIVE_NOISE),
        _matrix_form(averaged=False),
        Case(terms, extras={"stationary": STATIONARY}),
    )
