"""The paper's short sample requirements for convex SGD, and the regime in which they hold."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from theorems.notation import (
    P_ABOVE_2,
    P_ABOVE_4,
    P_IS_2,
    P_UP_TO_4,
    ell,
    half,
    horizon,
    scaled,
    total,
)
from theorems.paper import convex
from theorems.paper.concentration import balanced_radius, balanced_threshold, unclipped_radius
from theorems.records import Case, Entry, Kind, Standing, Statement, at_least, entry
from theorems.subjects import About, Subject
from theorems.symbols import (
    G_2,
    R_0,
    C,
    C_p,
    D,
    G_p,
    K_cross,
    N,
    delta,
    eps,
    lam,
    p,
    sigma_2,
    sigma_p,
)

# The explicit heavy-tail corrections of U and of WG
JUMP = D * unclipped_radius(True, delta / 2)["heavy_tail"]
CLIPPING = D * balanced_radius(True, G_p)["clipping"]


def _absorptions() -> dict[str, tuple[sp.Expr, sp.Expr]]:
    """Each squared-gradient remainder with the correction that must absorb it."""
    share = convex.STEP / 2
    high = convex.squared_noise(True, beyond_four=True)
    increment = convex.squared_clipped(True, G_2)["increment"]
    return {
        "low": (share * convex.squared_noise(True, beyond_four=False)["polynomial"], JUMP),
        "high": (share * high["polynomial"], JUMP),
        "gaussian": (share * high["gaussian"], JUMP),
        "clipped": (share * increment.xreplace({lam: balanced_threshold(True, G_p)}), CLIPPING),
    }


def _regime(explicit: bool) -> dict[str, sp.Rel]:
    if explicit:
        ratios = {
            name: (remainder / correction).xreplace({N: sp.S.One})
            for name, (remainder, correction) in _absorptions().items()
        }
    else:
        unit = K_cross * R_0 / (D * G_2)
        polynomial = unit * sigma_p * delta ** (-1 / p)
        ratios = {
            "low": polynomial,
            "high": polynomial,
            "gaussian": unit * sigma_p * delta ** (1 / p) * sp.sqrt(ell),
            "clipped": unit * G_p * ell ** (-1 / p),
        }
    return {
        name: at_least(N ** (1 / p if name == "gaussian" else half - 1 / p), ratio)
        for name, ratio in ratios.items()
    }


@entry("remainder-regime")
def remainder_regime(explicit: bool) -> Statement:
    need = _regime(explicit)
    return Statement(
        title="Where the squared-gradient remainders can be dropped",
        kind=Kind.CONDITION,
        standing=Standing.IDENTITY,
        labels=("eq:convex-remainder-regime",),
        says="Each squared-gradient remainder of the tuned convex bounds is at most its method's "
        "heavy-tail correction. The short formulas for N_U and N_C need this.",
        about=About(Subject.CROSSOVER),
        instead="capped-unclipped",
        assumes=("The step and the threshold are tuned as in convex-clipped.",),
        hypotheses=(*P_ABOVE_2, *convex.HYPOTHESES),
        compares=tuple(
            (sp.Piecewise((pair[0], applies), (0, True), evaluate=False), pair[1])
            for pair, applies in zip(
                _absorptions().values(),
                (P_UP_TO_4[1], P_ABOVE_4[0], P_ABOVE_4[0], P_ABOVE_2[0]),
                strict=True,
            )
        ),
        cases=(
            Case({}, P_UP_TO_4, holds=(need["low"], need["clipped"])),
            Case({}, P_ABOVE_4, holds=(need["high"], need["gaussian"], need["clipped"])),
        ),
    )


def _lengths(correction: sp.Expr) -> dict[str, sp.Expr]:
    """Horizons that bring the base, the Gaussian term and three corrections to eps/3 each.

    Their sum leaves room for a second Gaussian term and a fourth correction, which U needs.
    docs/theory/constants.md has the argument.
    """
    gaussian = D * unclipped_radius(True)["gaussian"]
    return {
        "rounding": sp.S.One,
        "optimisation": horizon(convex.TUNED_BASE, half, eps / 3),
        "gaussian": horizon(gaussian, half, eps / 3),
        "heavy_tail": horizon(3 * correction, 1 - 1 / p, eps / 3),
    }


def _printed(moment: sp.Expr, confidence: sp.Expr) -> dict[str, sp.Expr]:
    terms = {
        "rounding": sp.S.One,
        "optimisation": (R_0 * G_2 / eps) ** 2,
        "gaussian": (D * sigma_2 / eps) ** 2 * ell,
        "heavy_tail": (D * moment / eps) ** (p / (p - 1)) * confidence,
    }
    return scaled(C_p, terms)


def tuned_total(case: Case) -> sp.Expr:
    """A case of a convex bound, at its own step and threshold."""
    return total(case.tuned or case.terms).xreplace(case.tuning)


def rate_at_two(bound: Entry) -> sp.Expr:
    """At p = 2 the whole tuned bound is this over sqrt(N)."""
    tuned = tuned_total(bound().cases[-1]).xreplace({N: sp.S.One})
    return sp.collect(sp.expand(tuned, log=False), R_0 * G_2)


def _endpoint(bound: Entry) -> dict[str, sp.Expr]:
    return {"rounding": sp.S.One, "finite_variance": (rate_at_two(bound) / eps) ** 2}


def _requirement(explicit: bool, title: str, bound: Entry, cases: tuple[Case, ...]) -> Statement:
    """``cases`` match those of the full bound, whose tuning they assume."""
    full = bound("explicit" if explicit else "unit")
    pairs = zip(cases, full.cases, strict=True)
    return replace(
        full,
        title=title,
        kind=Kind.SAMPLES,
        labels=("eq:convex-complexities", "eq:convex-p2-complexities"),
        says=f"This many samples, N, bring {full.id} to eps with probability at least 1 - delta. "
        "For p > 2 that is so only where the remainder regime holds at this N; solving the full "
        "bound always works, and gives less.",
        about=full.about and About(Subject.CONVEX_SAMPLES, full.about.method),
        target=N,
        cases=tuple(replace(case, fixed=source.tuning) for case, source in pairs),
    )


@entry("convex-samples-unclipped")
def convex_samples_unclipped(explicit: bool) -> Statement:
    need = _regime(explicit)
    if explicit:
        terms, endpoint = _lengths(JUMP), _endpoint(convex.convex_unclipped)
    else:
        terms = _printed(sigma_p, delta ** (-1 / (p - 1)))
        variance = ((R_0 * G_2 + D * sigma_2) / eps) ** 2 / delta
        endpoint = {"rounding": C, "finite_variance": C * variance}
    cases = (
        Case(terms, P_UP_TO_4, provided=(need["low"],)),
        Case(terms, P_ABOVE_4, provided=(need["high"], need["gaussian"])),
        Case(endpoint, P_IS_2),
    )
    return _requirement(explicit, "Short formula for N_U", convex.convex_unclipped, cases)


@entry("convex-samples-clipped")
def convex_samples_clipped(explicit: bool) -> Statement:
    if explicit:
        terms, endpoint = _lengths(CLIPPING), _endpoint(convex.convex_clipped)
    else:
        terms = _printed(G_p, ell)
        variance = (R_0 * G_2 / eps) ** 2 + (D * G_2 / eps) ** 2 * ell
        endpoint = {"rounding": C, "finite_variance": C * variance}
    cases = (
        Case(terms, P_ABOVE_2, provided=(_regime(explicit)["clipped"],)),
        Case(endpoint, P_IS_2),
    )
    return _requirement(explicit, "Short formula for N_C (WG)", convex.convex_clipped, cases)
