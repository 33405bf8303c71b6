"""Clipping helps first and loses later: the number of steps at which it stops being better."""

from __future__ import annotations

import sympy as sp

from theorems.methods import Method
from theorems.paper.asymptotics import REGULAR, sandwich
from theorems.paper.polyak_ruppert import DECAYING
from theorems.records import Case, Kind, Standing, Statement, at_most, below, entry
from theorems.subjects import About, Subject
from theorems.symbols import N, P_lam, Sigma, Sigma_lam, s_lam


@entry("break-even")
def break_even(explicit: bool) -> Statement:
    """By Theorem D.4, WG's average is about normal, centred at the root of the clipped mean field.

    So mu times it has the mean square ``s_lam^2 + V/N``, and without clipping ``Sigma/N``. The two
    are equal at this N. Terms that vanish faster than 1/N there are left out.
    """
    variance = sandwich(P_lam, Sigma_lam)
    steps = sp.Piecewise(
        ((Sigma - variance) / s_lam**2, below(variance, Sigma)), (0, True), evaluate=False
    )
    extras = {"shift": s_lam, "variance": variance, "unclipped": Sigma}
    return Statement(
        title="Steps until a fixed threshold stops helping",
        kind=Kind.FORMULA,
        standing=Standing.LIMIT,
        labels=(),
        says="On mu x^2/2, clipping the whole gradient at lam gives the average a smaller mean "
        "square error for fewer steps than this, and a larger one for more. It is 0 if clipping "
        "never wins, and infinite if it always does. Solving tells where N has reached it, so that "
        "clipping no longer wins. Here s_lam solves E clip(s_lam + noise) = 0, P_lam is "
        "P(|s_lam + noise| < lam), and Sigma_lam is E clip(s_lam + noise)^2. Give lam and a noise "
        "law, or a sample, to have them computed.",
        may_be_infinite=True,
        about=About(Subject.BREAK_EVEN, Method.WG),
        assumes=("The noise is additive, scalar and i.i.d.", DECAYING, REGULAR),
        hypotheses=(at_most(P_lam, 1),),
        target=N,
        finite_moment=sp.Integer(2),
        ours=True,
        cases=(Case({"steps": steps}, extras=extras),),
    )
