"""The speed-up that a fixed threshold gives under symmetric noise, in any dimension."""

import sympy as sp

from theorems.methods import Method
from theorems.paper.asymptotics import REGULAR, sandwich
from theorems.paper.polyak_ruppert import DECAYING
from theorems.records import Case, Kind, Standing, Statement, at_most, entry
from theorems.subjects import About, Subject
from theorems.symbols import Sigma, Sigma_lam, a_high, a_low, dim


@entry("clipping-worth")
def clipping_worth(explicit: bool) -> Statement:
    def speedup(slope: sp.Expr) -> sp.Expr:
        return Sigma / sandwich(slope, Sigma_lam)

    slope = a_low / dim + (1 - 1 / dim) * a_high
    extras = {"low": speedup(a_low), "high": speedup(a_high), "step_factor": slope}
    return Statement(
        title="The gain of a threshold on symmetric noise",
        kind=Kind.FORMULA,
        standing=Standing.LIMIT,
        labels=(),
        says="In a long run on a quadratic, U needs this many times the steps of WG for the same "
        "mean square of the gradient at the average. With R the noise's norm, Sigma is E R^2, "
        "Sigma_lam is E min(R, lam)^2 and a_high is E min(1, lam/R). Give lam and a noise law, or "
        "a sample, to have them computed.",
        about=About(Subject.SPEEDUP, Method.WG),
        assumes=(
            "The noise is additive and symmetric.",
            "Its direction is uniform and independent of R. Otherwise the worth lies between low "
            "and high.",
            DECAYING,
            REGULAR,
        ),
        hypotheses=(at_most(a_low, a_high), at_most(a_high, 1)),
        defaults={dim: sp.S.One},
        finite_moment=sp.Integer(2),
        ours=True,
        cases=(Case({"worth": speedup(slope)}, extras=extras),),
    )
