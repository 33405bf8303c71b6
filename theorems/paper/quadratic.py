"""One epoch of tail-averaged SGD on a strongly convex quadratic. N is the epoch's length."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from theorems.methods import Method
from theorems.notation import (
    CURVATURE_ORDER,
    NOISE,
    NOISE_ORDER,
    ORACLE,
    P_ABOVE_2,
    P_IS_2,
    at_two,
    ell,
    half,
    kappa,
    total,
)
from theorems.paper.concentration import (
    bias_term,
    chebyshev_radius,
    clipped_radius,
    unclipped_radius,
)
from theorems.records import (
    Case,
    Kind,
    Standing,
    Statement,
    Terms,
    at_least,
    below,
    entry,
    rewritten,
)
from theorems.subjects import About, Subject
from theorems.symbols import (
    S_2,
    C,
    C_p,
    D_p,
    Delta_0,
    L,
    N,
    N_anchor,
    N_core,
    N_pair,
    N_refresh,
    anchor_error,
    delta,
    eta,
    lam,
    mu,
    p,
    sigma_2,
    sigma_p,
)

QUADRATIC = "An unconstrained quadratic with Hessian eigenvalues in [mu, L]; the step is 1/(2L)."
CERTIFICATE = (
    "At every step the anchor's gradient is within anchor_error of the truth, and the gradient "
    "difference has scales S_2 (centred) and D_p. You must verify this for your implementation."
)

STEP = 1 / (2 * L)
FIXED_STEP = {eta: STEP}
SHORTEST = 4 * kappa
CONFIDENT = below(delta, half)
CONTRACTION = 2 * Delta_0 * sp.exp(-N / (2 * kappa))
GAIN = 4 / mu  # the filter turns a mean's radius r into an objective gap GAIN r^2


def one_run(method: Method) -> str:
    """Our entry for a run without restarts, which also covers p < 2."""
    return "quadratic-clipped" if method.clips else "quadratic-unclipped"


def epoch_gap(radius: sp.Expr) -> dict[str, sp.Expr]:
    return {"contraction": CONTRACTION, "noise": GAIN * radius**2}


def _from_radius(radius: Case) -> Case:
    """The explicit epoch bound. The radius's own terms are kept as extras."""
    return replace(
        radius,
        terms=epoch_gap(total(radius.terms)),
        tuned=radius.tuned and epoch_gap(total(radius.tuned)),
        extras={f"radius_{name}": term for name, term in radius.terms.items()},
    )


def _printed(spread: sp.Expr, **rest: sp.Expr) -> Terms:
    return {"contraction": CONTRACTION, "gaussian": C * spread**2 * ell / (mu * N), **rest}


def _certified(explicit: bool, spread: sp.Expr, moment: sp.Expr, offset: Terms) -> Case:
    radius = clipped_radius(explicit, moment, spread)
    if explicit:
        tuned = {**(radius.tuned or {}), **offset}
        return _from_radius(replace(radius, terms={**radius.terms, **offset}, tuned=tuned))
    general = C * (lam * ell / N + radius.terms["bias"] + total(offset)) ** 2 / mu
    balanced = C_p * moment**2 * (ell / N) ** (2 - 2 / p) / mu
    return replace(
        radius,
        terms=_printed(spread, clipping=general),
        tuned=None if offset else _printed(spread, clipping=balanced),
    )


def _epoch(
    method: Method, labels: tuple[str, ...], assumes: tuple[str, ...], cases: tuple[Case, ...]
) -> Statement:
    moments = () if method == Method.DC else (NOISE_ORDER,)
    return Statement(
        title=f"One epoch on a quadratic ({method})",
        kind=Kind.BOUND,
        standing=Standing.UPPER,
        labels=("lem:one-epoch", *labels),
        says="Start with a gap of at most Delta_0 and take N steps. With probability at least "
        "1 - delta, the average of the second half has at most this gap.",
        about=About(Subject.EPOCH, method),
        instead=one_run(method),
        assumes=(QUADRATIC, *assumes),
        hypotheses=(CURVATURE_ORDER, at_least(N, SHORTEST), CONFIDENT, *moments),
        finite_moment=p,
        cases=tuple(replace(case, fixed=FIXED_STEP) for case in cases),
    )


@entry("epoch-unclipped")
def epoch_unclipped(explicit: bool) -> Statement:
    if explicit:
        heavy = _from_radius(Case(unclipped_radius(True), P_ABOVE_2))
        endpoint = _from_radius(Case(chebyshev_radius(sigma_2 / sp.sqrt(N)), P_IS_2))
    else:
        jump = C_p * sigma_p**2 * delta ** (-2 / p) * N ** (2 / p - 2) / mu
        heavy = Case(_printed(sigma_2, heavy_tail=jump), P_ABOVE_2)
        variance = C * sigma_2**2 / (mu * N * delta)
        endpoint = Case({"contraction": CONTRACTION, "chebyshev": variance}, P_IS_2)
    labels = ("eq:epoch-unclipped", "prop:strong-p2-endpoint", "eq:epoch-unclipped-p2")
    return _epoch(Method.U, labels, (NOISE,), (heavy, endpoint))


@entry("epoch-centered")
def epoch_centered(explicit: bool) -> Statement:
    case = replace(_certified(explicit, sigma_2, sigma_p, {}), when=P_ABOVE_2)
    endpoint = at_two(case)
    labels = ("eq:epoch-clipped", "prop:strong-p2-endpoint", "eq:epoch-clipped-p2")
    return _epoch(Method.NC, labels, (NOISE, ORACLE), (case, rewritten(endpoint, {C_p: C})))


@entry("epoch-difference")
def epoch_difference(explicit: bool) -> Statement:
    case = _certified(explicit, S_2, D_p, {"anchor": anchor_error})
    labels = ("eq:epoch-certified-general", "prop:dc-certificate")
    return _epoch(Method.DC, labels, (CERTIFICATE,), (case,))


@entry("quadratic-filter")
def quadratic_filter(explicit: bool) -> Statement:
    peak = sp.sqrt(GAIN) / N
    budgets = {"W_1": N * peak, "W_2": N * peak**2, "W_max": peak, "contraction": CONTRACTION}
    return Statement(
        title="Norm budgets of the epoch's filter",
        kind=Kind.BOUND,
        standing=Standing.UPPER,
        labels=("lem:quad-filter", "eq:pr-filter-budgets", "eq:pr-stable-reduction"),
        says="An epoch of N steps passes its noise through fixed linear maps. The p-th powers of "
        "their norms add up to at most this, and the final gap is at most the contraction plus "
        "the squared norm of the filtered noise.",
        about=About(Subject.FILTER),
        instead="quadratic-unclipped",
        assumes=(QUADRATIC,),
        hypotheses=(CURVATURE_ORDER, at_least(N, SHORTEST)),
        defaults={Delta_0: sp.S.One, L: mu},
        cases=(Case({"W_p": N * peak**p}, extras=budgets, fixed=FIXED_STEP),),
    )


def _certificate(spread: sp.Expr, terms: Terms) -> tuple[Case]:
    return (Case(terms, extras={"spread": spread, "increment": 2 * lam}),)


@entry("centered-certificate")
def centered_certificate(explicit: bool) -> Statement:
    return Statement(
        title="Certificate of noise-centred clipping (NC)",
        kind=Kind.BOUND,
        standing=Standing.UPPER,
        labels=("lem:quad-clip-certificate", "ass:certified-centered-input"),
        says="Clipped noise is a bias of at most this size plus a centred part, whose root mean "
        "square is at most the spread and whose norm is at most the increment.",
        about=About(Subject.BIAS, Method.NC),
        instead="quadratic-clipped",
        assumes=(NOISE,),
        hypotheses=(NOISE_ORDER,),
        defaults={sigma_2: sigma_p},
        cases=_certificate(sigma_2, {"bias": bias_term(explicit, sigma_p)}),
    )


@entry("dc-certificate")
def dc_certificate(explicit: bool) -> Statement:
    return Statement(
        title="Certificate of difference clipping (DC)",
        kind=Kind.BOUND,
        standing=Standing.UPPER,
        labels=("prop:dc-certificate", "eq:dc-certificate-conclusion"),
        says="The error of the DC direction is a bias of at most this size plus a centred part, "
        "whose root mean square is at most the spread and whose norm is at most the increment.",
        about=About(Subject.BIAS, Method.DC),
        instead="quadratic-clipped",
        assumes=(CERTIFICATE,),
        finite_moment=p,
        defaults={S_2: D_p},
        cases=_certificate(S_2, {"anchor": anchor_error, "bias": bias_term(explicit, D_p)}),
    )


@entry("dc-budget")
def dc_budget(explicit: bool) -> Statement:
    terms = {"core": N_core, "anchor": N_anchor, "refresh": N_refresh, "pair": N_pair}
    return Statement(
        title="Total gradient count of difference clipping",
        kind=Kind.SAMPLES,
        standing=Standing.IDENTITY,
        labels=("eq:dc-total-budget", "rem:dc-budget"),
        says="DC evaluates this many stochastic gradients. N_pair is N_core unless a coupled pair "
        "costs one evaluation.",
        about=About(Subject.BUDGET, Method.DC),
        target=N,
        defaults={N_pair: N_core},
        cases=(Case(terms),),
    )
