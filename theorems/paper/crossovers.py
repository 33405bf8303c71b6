"""Where one term of a radius overtakes another, and the window for growing thresholds."""

from __future__ import annotations

import sympy as sp

from theorems.methods import Method
from theorems.notation import (
    NOISE,
    NOISE_ORDER,
    ORACLE,
    P_ABOVE_2,
    bias_constant,
    c_fn,
    chi,
    ell,
    half,
)
from theorems.paper.concentration import clipped_radius, radius_terms, unclipped_radius
from theorems.records import Case, Kind, Standing, Statement, Terms, at_least, at_most, below, entry
from theorems.subjects import About, Subject
from theorems.symbols import (
    C,
    C_p,
    G_p,
    K_cross,
    N,
    beta,
    delta,
    lam,
    p,
    rho,
    sigma_2,
    sigma_p,
)

CONVEX_FAILURE = delta / 2  # convex SGD spends the other half on the squared gradients
BALANCED = "The threshold is the balanced one, to which mean-clipped is tuned."


def dominance_constant(explicit: bool) -> sp.Expr:
    """K_p = (C_p / C)^p, with the two coefficients of the unclipped radius."""
    return 2 ** (1 - p / 2) * c_fn**p if explicit else (C_p / C) ** p


def _at_accuracy(name: str, terms: Terms) -> tuple[tuple[sp.Expr, sp.Expr]]:
    """A correction and the Gaussian term at the N where the latter equals rho sigma_2."""
    at = {N: 2 * ell / rho**2}
    return ((terms[name].xreplace(at), terms["gaussian"].xreplace(at)),)


def _dominance(explicit: bool, failure: sp.Expr, title: str, says: str) -> Statement:
    """``failure`` is the probability that the bound spends on the one big jump."""
    radius = unclipped_radius(True, failure)
    constant = dominance_constant(explicit) * (delta / failure if explicit else 1)
    condition = at_least(delta * ell ** (p / 2), constant * chi**p * N ** (1 - p / 2))
    return Statement(
        title=title,
        kind=Kind.CONDITION,
        standing=Standing.IDENTITY,
        labels=("prop:gaussian-boundary", "eq:gaussian-boundary"),
        says=says,
        about=About(Subject.CROSSOVER),
        instead="mean-unclipped" if failure == delta else "capped-unclipped",
        hypotheses=(*P_ABOVE_2, NOISE_ORDER),
        compares=((radius["heavy_tail"], radius["gaussian"]),),
        cases=(Case({}, holds=(condition,)),),
    )


@entry("gaussian-dominance")
def gaussian_dominance(explicit: bool) -> Statement:
    says = "The heavy-tail term of the unclipped mean's radius is at most its Gaussian term."
    return _dominance(explicit, delta, "Gaussian dominance", says)


@entry("convex-dominance")
def convex_dominance(explicit: bool) -> Statement:
    says = (
        "The heavy-tail term of convex-unclipped is at most its Gaussian term. That bound spends "
        "only delta/2 on the jump, so this comes later than for the mean. Its squared-gradient "
        "term may still be the largest."
    )
    return _dominance(explicit, CONVEX_FAILURE, "Gaussian dominance in convex SGD", says)


def _accuracy_unclipped(explicit: bool, failure: sp.Expr, title: str, scope: str) -> Statement:
    constant = dominance_constant(True) * 2 ** (1 - p / 2) * delta / failure
    limit = (constant if explicit else K_cross) * chi**p * rho ** (p - 2)
    return Statement(
        title=title,
        kind=Kind.CONDITION,
        standing=Standing.IDENTITY,
        labels=("prop:accuracy-boundary", "eq:accuracy-U-boundary", "tab:decision"),
        says="At the N where the radius's Gaussian term is rho sigma_2, U's heavy-tail term is no "
        f"larger. {scope}",
        about=About(Subject.CROSSOVER),
        instead="mean-unclipped" if failure == delta else "capped-unclipped",
        hypotheses=(*P_ABOVE_2, NOISE_ORDER),
        compares=_at_accuracy("heavy_tail", unclipped_radius(True, failure)),
        cases=(Case({}, holds=(at_least(delta * ell ** (p - 1), limit),)),),
    )


@entry("accuracy-unclipped")
def accuracy_unclipped(explicit: bool) -> Statement:
    scope = (
        "rho is eps/sigma_2 for a mean and sqrt(mu eps)/sigma_2 for a quadratic. It does not "
        "cover convex SGD, which spends only delta/2 on the jump: use accuracy-convex."
    )
    return _accuracy_unclipped(explicit, delta, "Accuracy boundary without clipping (U)", scope)


@entry("accuracy-convex")
def accuracy_convex(explicit: bool) -> Statement:
    scope = "This is for convex SGD, which spends delta/2 on the jump; rho is eps/(D sigma_2)."
    title = "Accuracy boundary of convex SGD without clipping (U)"
    return _accuracy_unclipped(explicit, CONVEX_FAILURE, title, scope)


def _accuracy_clipped(explicit: bool, method: Method, moment: sp.Expr) -> Statement:
    limit = 3 ** (p - 1) if explicit else K_cross
    return Statement(
        title=f"Accuracy boundary with clipping ({method})",
        kind=Kind.CONDITION,
        standing=Standing.IDENTITY,
        labels=("prop:accuracy-boundary", "eq:accuracy-C-boundary"),
        says=f"At the N where the radius's Gaussian term is rho sigma_2, {method}'s clipping term "
        "is no larger. rho is eps/sigma_2 for a mean, eps/(D sigma_2) for convex SGD and "
        "sqrt(mu eps)/sigma_2 for a quadratic.",
        about=About(Subject.CROSSOVER),
        instead="mean-whole-gradient",
        assumes=(BALANCED,),
        hypotheses=(*P_ABOVE_2, at_most(sigma_2, moment)),
        compares=_at_accuracy("clipping", radius_terms(moment)),
        cases=(Case({}, holds=(at_most((moment / sigma_2) ** p * rho ** (p - 2), limit),)),),
    )


@entry("accuracy-centered")
def accuracy_centered(explicit: bool) -> Statement:
    return _accuracy_clipped(explicit, Method.NC, sigma_p)


@entry("accuracy-clipped")
def accuracy_clipped(explicit: bool) -> Statement:
    return _accuracy_clipped(explicit, Method.WG, G_p)


def smaller_correction(explicit: bool, failure: sp.Expr) -> sp.Rel:
    """That U's jump, on which its bound spends ``failure``, is at most WG's clipping term."""
    constant = 2 * (delta / failure) * sp.Rational(3, 2) ** (p - 1) * c_fn**p
    limit = (constant if explicit else K_cross) * (sigma_p / G_p) ** p
    return at_least(delta * ell ** (p - 1), limit)


@entry("correction-crossover")
def correction_crossover(explicit: bool) -> Statement:
    terms = radius_terms(G_p)
    return Statement(
        title="Where U's correction is the smaller",
        kind=Kind.CONDITION,
        standing=Standing.IDENTITY,
        labels=("eq:convex-usgd-better", "app:crossover-algebra"),
        says="The heavy-tail term of the unclipped mean is at most the clipping term of the "
        "clipped one, whatever N. With G_p = sigma_p this compares U with NC. For convex SGD "
        "use sample-crossover or bound-crossover.",
        about=About(Subject.CROSSOVER),
        instead="mean-whole-gradient",
        assumes=(BALANCED,),
        hypotheses=P_ABOVE_2,
        defaults={G_p: sigma_p},
        compares=((terms["heavy_tail"], terms["clipping"]),),
        cases=(Case({}, holds=(smaller_correction(explicit, delta),)),),
    )


def threshold_case(explicit: bool, noise: sp.Expr, mass: sp.Expr, peak: sp.Expr) -> Case:
    """Thresholds at which the bias and increment terms of a weighted sum are at most ``noise``.

    The weights add up to ``mass``, and the largest is ``peak``.
    """
    bias = (bias_constant(p) if explicit else 1) * sigma_p**p * mass
    low = (bias / noise) ** (1 / (p - 1))
    high = (sp.Rational(3, 2) if explicit else 1) * noise / (ell * peak)
    return Case({"low": low, "high": high}, holds=(at_least(lam, low), at_most(lam, high)))


@entry("threshold-window")
def threshold_window(explicit: bool) -> Statement:
    noise = sigma_2 / sp.sqrt(N)
    terms = clipped_radius(True, sigma_p).terms
    case = threshold_case(explicit, noise, sp.S.One, 1 / N)
    exponents = {f"beta_{end}": at for end, at in threshold_exponents().cases[0].terms.items()}
    return Statement(
        title="Threshold window at a finite horizon",
        kind=Kind.WINDOW,
        standing=Standing.IDENTITY,
        labels=("thm:growing-window", "eq:growing-rigorous-conditions", "eq:growing-window"),
        says="For lam in this interval, the bias and increment terms of the clipped mean are each "
        "at most sigma_2/sqrt(N). The interval may be empty.",
        about=About(Subject.CROSSOVER),
        assumes=(NOISE, ORACLE),
        hypotheses=(NOISE_ORDER,),
        instead="mean-whole-gradient",
        target=lam,
        compares=((terms["bias"], noise), (terms["increment"], noise)),
        cases=(Case(case.terms, holds=case.holds, extras=exponents),),
    )


@entry("threshold-exponents")
def threshold_exponents(explicit: bool) -> Statement:
    low = 1 / (2 * (p - 1))
    return Statement(
        title="Exponent window for growing thresholds",
        kind=Kind.WINDOW,
        standing=Standing.LIMIT,
        labels=("thm:growing-window", "eq:growing-window", "eq:growing-same-clt"),
        says="With lam = N^beta and beta strictly inside this interval, noise-centred clipping "
        "keeps the unclipped Polyak-Ruppert limit. At p = 2 the interval is empty.",
        about=About(Subject.EXPONENTS),
        assumes=(
            "A linear model with i.i.d. additive noise; log(4/delta) is at most polylogarithmic "
            "in N.",
            ORACLE,
        ),
        finite_moment=p,
        instead="mean-whole-gradient",
        target=beta,
        cases=(Case({"low": low, "high": half}, holds=(below(low, beta), below(beta, half))),),
    )
