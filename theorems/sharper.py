"""Bounds of our own, which are not in the paper. docs/sharper.md has the proofs.

They hide no constant, so they read the same under every choice of constants.
"""

from dataclasses import replace

import sympy as sp

from theorems import concentration, convex, quadratic
from theorems.concentration import bias_term
from theorems.methods import Method
from theorems.notation import (
    CURVATURE_ORDER,
    GRADIENT,
    GRADIENT_ORDER,
    NOISE,
    NOISE_IN_GRADIENT,
    NOISE_ORDER,
    P_ABOVE_2,
    P_IS_2,
    bias_constant,
    ell,
    half,
    total,
    with_endpoint,
)
from theorems.patient import ceiling, greatest, least
from theorems.records import Case, Kind, Standing, Statement, Terms, at_least, at_most, below, entry
from theorems.subjects import About, Subject
from theorems.symbols import (
    G_2,
    R_0,
    D,
    Delta_0,
    G_p,
    L,
    N,
    burn_in,
    delta,
    eta,
    lam,
    mu,
    p,
    sigma_2,
    sigma_p,
)

PROJECTED = (
    "The objective is convex, and a projection keeps every iterate within D of the optimum, "
    "whatever the noise does. A run that merely happens to stay there needs a free- bound."
)
UNPROJECTED = (
    "The objective is convex. No projection is needed, and one does no harm. The moment bounds "
    "hold wherever the iterates go."
)
SECOND_MOMENT = "Given the past, the gradient has root mean square G_2."
UNCONSTRAINED = "An unconstrained quadratic with Hessian eigenvalues in [mu, L]."
ONE_SIDED = sp.log(1 / delta)


def _bound(
    title: str,
    about: About,
    assumes: tuple[str, ...],
    hypotheses: tuple[sp.Rel, ...],
    cases: tuple[Case, ...],
) -> Statement:
    return Statement(
        title=title,
        kind=Kind.BOUND,
        standing=Standing.UPPER,
        labels=(),
        says=convex.SAYS,
        about=about,
        assumes=assumes,
        hypotheses=hypotheses,
        cases=cases,
        ours=True,
    )


# The projection caps an outlier


def capped_reach(bias: sp.Expr) -> sp.Expr:
    """W: how far from the optimum a step can lead before its noise is added."""
    return sp.sqrt(D**2 + 2 * eta * D * bias + eta**2 * G_2**2)


def capped_step() -> sp.Expr:
    return sp.sqrt((R_0**2 + D**2 * ONE_SIDED / 3) / N) / G_2


def _capped_terms(reach: sp.Expr, cap: sp.Expr) -> dict[str, sp.Expr]:
    return {
        "optimisation": convex.BASE,
        "gaussian": reach * sigma_2 * sp.sqrt(2 * ONE_SIDED / N),
        "increment": reach * cap * ONE_SIDED / (3 * N),
    }


@entry("capped-unclipped")
def capped_unclipped(explicit: bool) -> Statement:
    reach = capped_reach(sp.S.Zero)
    case = Case(_capped_terms(reach, reach / (2 * eta)), tuning={eta: capped_step()})
    return _bound(
        "The projection caps an outlier (U)",
        About(Subject.CAPPED, Method.U),
        (PROJECTED, NOISE, SECOND_MOMENT),
        (at_least(p, 2), *convex.HYPOTHESES),
        (case,),
    )


@entry("capped-clipped")
def capped_clipped(explicit: bool) -> Statement:
    bias = bias_term(True, G_p)
    reach = capped_reach(bias)
    terms = _capped_terms(reach, least(reach / (2 * eta), lam + G_2)) | {"bias": D * bias}
    threshold = (1 - 1 / p) * G_p * (3 * N / ONE_SIDED) ** (1 / p)
    case = Case(terms, tuning={eta: convex.STEP, lam: threshold}, shorthand={"W": reach})
    return _bound(
        "The projection and the threshold cap an outlier (WG)",
        About(Subject.CAPPED, Method.WG),
        (PROJECTED, NOISE, GRADIENT),
        convex.HYPOTHESES,
        with_endpoint(case),
    )


# No projection, or a distant one

_MOMENT_ORDERS = (NOISE_ORDER, NOISE_IN_GRADIENT, GRADIENT_ORDER)


def free_gap(radius: sp.Expr) -> Terms:
    return {
        "optimisation": convex.BASE,
        "deviation": radius * sp.sqrt(R_0**2 + eta**2 * G_2**2 * N),
        "excursion": eta * N * radius**2 / 2,
    }


def free_step(radius: sp.Expr) -> sp.Expr:
    """The step that minimises ``free_gap``."""
    y = radius * sp.sqrt(N) / G_2
    return sp.sqrt(2) * convex.STEP * (y**2 + 2 + y * sp.sqrt(y**2 + 8)) ** -half


def _free(mean: Case) -> Case:
    radius = total(mean.terms)
    tuning = {eta: free_step(radius), **mean.tuning}
    return Case(free_gap(radius), mean.when, tuning=tuning, shorthand={"r": radius})


@entry("free-unclipped")
def free_unclipped(explicit: bool) -> Statement:
    return _bound(
        "SGD with neither a projection nor clipping (U)",
        About(Subject.FREE, Method.U),
        (UNPROJECTED, NOISE, SECOND_MOMENT),
        _MOMENT_ORDERS,
        tuple(map(_free, concentration.mean_unclipped().cases)),
    )


@entry("free-clipped")
def free_clipped(explicit: bool) -> Statement:
    return _bound(
        "SGD with whole-gradient clipping and no projection (WG)",
        About(Subject.FREE, Method.WG),
        (UNPROJECTED, NOISE, GRADIENT),
        _MOMENT_ORDERS,
        tuple(map(_free, concentration.mean_whole_gradient().cases)),
    )


# The mean of clipped gradients


def noise_room() -> tuple[sp.Expr, sp.Expr]:
    """How much noise passes the threshold unclipped, and how much of the signal that gives up."""
    return greatest(lam - G_2, lam / 1000), greatest(G_2 - lam * sp.Rational(999, 1000), 0)


@entry("mean-above-signal")
def mean_above_signal(explicit: bool) -> Statement:
    room, cut_signal = noise_room()
    terms = {
        "gaussian": sigma_2 * sp.sqrt(2 * ell / N),
        "increment": (lam + G_2) * ell / (3 * N),
        "bias": bias_term(True, sigma_p).xreplace({lam: room}) + cut_signal,
    }
    threshold = G_2 + (1 - 1 / p) * sigma_p * (3 * N / ell) ** (1 / p)
    statement = _bound(
        "Radius of the mean of gradients clipped above the signal (WG)",
        About(Subject.SIGNAL, Method.WG),
        (NOISE, SECOND_MOMENT),
        _MOMENT_ORDERS,
        with_endpoint(Case(terms, tuning={lam: threshold})),
    )
    return replace(statement, says=concentration.mean_whole_gradient().says)


# One run on a quadratic

_ONE_RUN = (
    "Start with a gap of at most Delta_0 and take N steps. With probability at least 1 - delta, "
    "the average of the last N - burn_in iterates, each taken after its update, has at most this "
    "gap."
)
BURN_IN_FITS = below(burn_in, N)


def decay_rate() -> sp.Expr:
    """Each step forgets this many e-folds of the start."""
    return -sp.log(1 - eta * mu)


def single_roots(radius: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """What the start and the noise each add to the root of the gap, times N - burn_in."""
    start = sp.sqrt(Delta_0) * (1 - eta * mu) ** (burn_in + 1) / (eta * mu)
    return start, N * radius / sp.sqrt(2 * mu)


def head_start(radius: sp.Expr) -> sp.Expr:
    """The logarithm of the start's part over the noise's, before any step."""
    return sp.log(sp.sqrt(2 * Delta_0 / mu) / (eta * N * radius))


def lambert_argument(lead: sp.Expr) -> sp.Expr:
    """The best burn-in needs the omega with omega + log(omega) equal to this."""
    return decay_rate() * (N + 1) - 1 - lead


def best_burn_in(lead: sp.Expr, omega: sp.Expr) -> sp.Expr:
    """The nearest whole number to the minimiser, leaving the run time to average."""
    steps = least((lead + sp.log(omega)) / decay_rate() - 1, N - 1 / (eta * mu))
    return ceiling(greatest(steps - half, 0))


def _single(radius: sp.Expr, tuning: dict[sp.Symbol, sp.Expr]) -> Case:
    lead = head_start(radius)
    x = greatest(lambert_argument(lead), 1)
    omega = x - sp.log(x) / (1 + 1 / x)  # one step of Newton's method
    return Case(
        {"gap": sp.Add(*single_roots(radius)) ** 2 / (N - burn_in) ** 2},
        tuning={**tuning, burn_in: best_burn_in(lead, omega)},
        shorthand={"x": x, "r": radius},
    )


def _one_run(title: str, about: About, cases: tuple[Case, ...]) -> Statement:
    hypotheses = (NOISE_ORDER, CURVATURE_ORDER, at_most(eta, quadratic.STEP), BURN_IN_FITS)
    return replace(_bound(title, about, (UNCONSTRAINED, NOISE), hypotheses, cases), says=_ONE_RUN)


@entry("quadratic-unclipped")
def quadratic_unclipped(explicit: bool) -> Statement:
    cases = tuple(
        replace(_single(total(mean.terms), {eta: quadratic.STEP}), when=mean.when)
        for mean in concentration.mean_unclipped().cases
    )
    return _one_run("One run on a quadratic (U)", About(Subject.SINGLE, Method.U), cases)


def _single_clipped(order: sp.Expr, moment: sp.Expr, when: tuple[sp.Rel, ...]) -> Case:
    alpha = 1 / (2 * sp.log(4 * N / delta))
    usual = sp.sqrt(2 * L * Delta_0) + sigma_2 * sp.sqrt(1 + alpha)
    drift = sp.Rational(1, 6) + alpha + sp.log(1 + alpha * N)
    lowest = 2 * usual + sp.sqrt(4 * usual**2 + 2 * sigma_2**2 * drift)
    bias = bias_constant(order) * moment**order * (2 / lam) ** (order - 1)
    if order != 2:
        bias = least(bias, sigma_2**2 / (2 * lam))
    radius = sigma_2 * sp.sqrt(2 * ell / N) + lam * ell / (2 * N) + bias * (1 + ell / (3 * N))
    balanced = 2 * (1 - 1 / order) * moment * (N / ell + sp.Rational(1, 3)) ** (1 / order)
    case = _single(radius, {eta: alpha / L, lam: greatest(lowest, balanced)})
    return replace(
        case,
        when=when,
        provided=(at_least(lam, lowest), at_most(eta, alpha / L)),
        shorthand={**case.shorthand, "B": bias, "lam_min": lowest},
    )


@entry("quadratic-clipped")
def quadratic_clipped(explicit: bool) -> Statement:
    cases = _single_clipped(p, sigma_p, P_ABOVE_2), _single_clipped(sp.S(2), sigma_2, P_IS_2)
    return _one_run(
        "One run on a quadratic with whole-gradient clipping (WG)",
        About(Subject.SINGLE, Method.WG),
        cases,
    )
