"""Deviation bounds for sums and means of noise, and the bias of clipping."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from theorems.methods import Method
from theorems.notation import (
    GRADIENT,
    MOMENT_ORDERS,
    NOISE,
    NOISE_ORDER,
    ORACLE,
    P_ABOVE_2,
    P_BELOW_2,
    P_IS_2,
    bias_constant,
    c_fn,
    ell,
    truncated_spread,
    with_endpoint,
)
from theorems.records import ANY_ORDER, Case, Kind, Standing, Statement, Terms, entry
from theorems.subjects import About, Subject
from theorems.symbols import (
    G_2,
    C,
    C_p,
    D,
    G_p,
    G_star,
    L,
    M_p,
    N,
    a_p,
    delta,
    eps,
    lam,
    p,
    sigma_2,
    sigma_p,
    v,
)
from theorems.unevaluated import least

MARTINGALE = "Martingale differences in a Hilbert space, with almost sure moment budgets."


def gaussian_term(explicit: bool, spread: sp.Expr) -> sp.Expr:
    """The deviation of a sum whose conditional variances add up to ``spread**2``."""
    return (sp.sqrt(2) if explicit else C) * spread * sp.sqrt(ell)


def jump_term(explicit: bool, budget: sp.Expr, failure: sp.Expr = delta) -> sp.Expr:
    """The one big jump of a sum whose conditional p-th moments add up to ``budget**p``."""
    if explicit:
        return c_fn * budget * (2 / failure) ** (1 / p)
    return C_p * budget * delta ** (-1 / p)


def increment_term(explicit: bool, threshold: sp.Expr) -> sp.Expr:
    """Bernstein's correction for increments of norm at most twice the threshold."""
    return (sp.Rational(2, 3) if explicit else C) * threshold * ell


def bias_term(explicit: bool, moment: sp.Expr) -> sp.Expr:
    return (bias_constant(p) if explicit else 1) * moment**p * lam ** (1 - p)


def unclipped_radius(explicit: bool, failure: sp.Expr = delta) -> dict[str, sp.Expr]:
    """The terms of r_U for p > 2. The Gaussian term already allows ``failure = delta/2``."""
    return {
        "gaussian": gaussian_term(explicit, sigma_2 / sp.sqrt(N)),
        "heavy_tail": jump_term(explicit, sigma_p * N ** (1 / p - 1), failure),
    }


def chebyshev_radius(spread: sp.Expr, failure: sp.Expr = delta) -> dict[str, sp.Expr]:
    return {"chebyshev": spread / sp.sqrt(failure)}


def moment_radius(failure: sp.Expr = delta) -> dict[str, sp.Expr]:
    """r_U for p <= 2, by Markov's inequality at order p. At p = 2 it is Chebyshev's."""
    return {"heavy_tail": sigma_p * (2 ** (2 - p) / failure) ** (1 / p) * N ** (1 / p - 1)}


def balanced_threshold(explicit: bool, moment: sp.Expr) -> sp.Expr:
    """The threshold that minimises the increment term plus the bias."""
    if explicit:
        return (1 - 1 / p) * moment * (3 * N / (2 * ell)) ** (1 / p)
    return moment * (N / ell) ** (1 / p)


def balanced_radius(explicit: bool, moment: sp.Expr, spread: sp.Expr = sigma_2) -> Terms:
    """The terms of r_C at the balanced threshold."""
    rate = (2 * ell / (3 * N)) ** (1 - 1 / p) if explicit else C * (ell / N) ** (1 - 1 / p)
    return {"gaussian": gaussian_term(explicit, spread / sp.sqrt(N)), "clipping": moment * rate}


def clipped_radius(explicit: bool, moment: sp.Expr, spread: sp.Expr = sigma_2) -> Case:
    """r_C for p >= 2, at any threshold and at the balanced one."""
    tuned = balanced_radius(explicit, moment, spread)
    terms = {
        "gaussian": tuned["gaussian"],
        "increment": increment_term(explicit, lam / N),
        "bias": bias_term(explicit, moment),
    }
    return Case(terms, tuning={lam: balanced_threshold(explicit, moment)}, tuned=tuned)


def clipped_moment() -> sp.Expr:
    """For p < 2: a gradient clipped at lam varies no more than a clipped vector of this scale."""
    return least(G_p, 2 ** (2 / p - 1) * sigma_p)


def _whole_gradient_below_two() -> Case:
    """r_C with the truncated variance, which at the balanced threshold decays as the bias does."""
    case = clipped_radius(True, G_p, truncated_spread(clipped_moment(), lam))
    clipping = balanced_radius(True, G_p)["clipping"]
    share = sp.sqrt(3) * truncated_spread(clipped_moment() / G_p, 1 - 1 / p)
    return replace(case, when=P_BELOW_2, tuned={"gaussian": share * clipping, "clipping": clipping})


def radius_terms(moment: sp.Expr) -> Terms:
    """The explicit Gaussian term of a mean, with U's correction and the clipped one."""
    return {**unclipped_radius(True), **balanced_radius(True, moment)}


@entry("mean-unclipped")
def mean_unclipped(explicit: bool) -> Statement:
    return Statement(
        title="Radius of the unclipped mean (U)",
        kind=Kind.BOUND,
        standing=Standing.UPPER,
        labels=("eq:setting-unclipped-mean", "eq:unclipped-mean-radius", "cor:weighted-nagaev"),
        says="With probability at least 1 - delta, the mean of N noise vectors has at most this "
        "norm.",
        about=About(Subject.MEAN, Method.U),
        orders=ANY_ORDER,
        assumes=(NOISE,),
        hypotheses=(NOISE_ORDER,),
        cases=(
            Case(unclipped_radius(explicit), P_ABOVE_2),
            Case(chebyshev_radius(sigma_2 / sp.sqrt(N)), P_IS_2),
            Case(moment_radius(), P_BELOW_2),
        ),
    )


_CLIPPED_LABELS = (
    "prop:clipped-average",
    "eq:clip-mean-general",
    "eq:clip-optimal-mean",
    "eq:setting-clipped-tuned",
)


@entry("mean-clipped")
def mean_clipped(explicit: bool) -> Statement:
    return Statement(
        title="Radius of the noise-centred clipped mean (NC)",
        kind=Kind.BOUND,
        standing=Standing.UPPER,
        labels=_CLIPPED_LABELS,
        says="With probability at least 1 - delta, the mean of N noise vectors, each clipped at "
        "lam, has at most this norm.",
        about=About(Subject.MEAN, Method.NC),
        instead="mean-whole-gradient",
        assumes=(NOISE, ORACLE),
        hypotheses=(NOISE_ORDER,),
        cases=with_endpoint(clipped_radius(explicit, sigma_p)),
    )


@entry("mean-whole-gradient")
def mean_whole_gradient(explicit: bool) -> Statement:
    return Statement(
        title="Radius of the mean of clipped gradients (WG)",
        kind=Kind.BOUND,
        standing=Standing.UPPER,
        labels=_CLIPPED_LABELS,
        says="With probability at least 1 - delta, the mean of N gradients, each clipped at lam, "
        "is within this distance of the mean of their expectations.",
        about=About(Subject.MEAN, Method.WG),
        orders=ANY_ORDER,
        assumes=(NOISE, GRADIENT),
        hypotheses=MOMENT_ORDERS,
        defaults={G_2: G_p},
        cases=(*with_endpoint(clipped_radius(explicit, G_p)), _whole_gradient_below_two()),
    )


@entry("fuk-nagaev")
def fuk_nagaev(explicit: bool) -> Statement:
    terms = {"gaussian": gaussian_term(explicit, v), "heavy_tail": jump_term(explicit, a_p)}
    return Statement(
        title="Fuk-Nagaev inequality, as a radius",
        kind=Kind.BOUND,
        standing=Standing.UPPER,
        labels=("thm:fuk-nagaev",),
        says="With probability at least 1 - delta, the sum has at most this norm.",
        about=About(Subject.SUM, Method.U),
        assumes=(MARTINGALE,),
        instead="mean-unclipped",
        hypotheses=P_ABOVE_2,
        finite_moment=p,
        cases=(Case(terms),),
    )


@entry("fuk-nagaev-tail")
def fuk_nagaev_tail(explicit: bool) -> Statement:
    terms = {
        "gaussian": 2 * sp.exp(-(eps**2) / ((8 if explicit else C) * v**2)),
        "heavy_tail": 2 * (2 * (c_fn * a_p) / eps) ** p if explicit else (C_p * a_p / eps) ** p,
    }
    return Statement(
        title="Fuk-Nagaev inequality, as a tail",
        kind=Kind.BOUND,
        standing=Standing.UPPER,
        labels=("thm:fuk-nagaev",),
        says="The probability that some partial sum has norm above eps is at most this.",
        about=About(Subject.TAIL, Method.U),
        assumes=(MARTINGALE,),
        instead="mean-unclipped",
        hypotheses=P_ABOVE_2,
        finite_moment=p,
        target=delta,
        cases=(Case(terms),),
    )


@entry("chebyshev")
def chebyshev(explicit: bool) -> Statement:
    return Statement(
        title="Chebyshev's inequality",
        kind=Kind.BOUND,
        standing=Standing.UPPER,
        labels=("app:concentration",),
        says="With probability at least 1 - delta, the sum has at most this norm.",
        about=About(Subject.SUM, Method.U),
        assumes=(MARTINGALE,),
        finite_moment=sp.Integer(2),
        cases=(Case(chebyshev_radius(v)),),
    )


@entry("clipping-bias")
def clipping_bias(explicit: bool) -> Statement:
    return Statement(
        title="Bias of clipping",
        kind=Kind.BOUND,
        standing=Standing.UPPER,
        labels=("lem:clipped-mean", "eq:clip-bias-raw", "eq:clip-bias-centered"),
        says="Clipping a random vector at lam moves its mean by at most this, and does not raise "
        "its variance. M_p is G_p for a whole gradient and sigma_p for noise.",
        about=About(Subject.BIAS, Method.WG),
        instead="mean-whole-gradient",
        assumes=("The vector has p-th moment scale M_p.",),
        cases=(Case({"bias": bias_term(explicit, M_p)}),),
    )


@entry("local-moment")
def local_moment(explicit: bool) -> Statement:
    factor = sp.S.One if explicit else C_p
    terms = {"noise": factor * sigma_p, "optimum": factor * G_star, "signal": factor * L * D}
    return Statement(
        title="Gradient moment near the optimum",
        kind=Kind.BOUND,
        standing=Standing.UPPER,
        labels=("eq:local-Gp",),
        says="Within distance D of the optimum, G_p is at most this (Minkowski's inequality).",
        about=About(Subject.MOMENT),
        assumes=(NOISE, "The objective is L-smooth."),
        target=G_p,
        defaults={G_star: sp.S.Zero},
        cases=(Case(terms),),
    )
