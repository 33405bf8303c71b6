"""The paper's lower bounds: under a two-point law, one outlier makes the unclipped error large."""

from __future__ import annotations

import sympy as sp

from theorems.notation import half
from theorems.records import Case, Kind, Standing, Statement, at_least, at_most, entry
from theorems.subjects import About, Subject
from theorems.symbols import N, c_prob, c_size, delta, eta, p, sigma_p

OUTLIER_CHANCE = delta / (4 * N)
OUTLIER = sigma_p * (OUTLIER_CHANCE + OUTLIER_CHANCE**p / (1 - OUTLIER_CHANCE) ** (p - 1)) ** (
    -1 / p
)
EXACT_MEAN = (
    OUTLIER * (1 - N * OUTLIER_CHANCE) / (N * (1 - OUTLIER_CHANCE))
)  # given exactly one outlier
PRINTED_MEAN = sigma_p * delta ** (-1 / p) * N ** (1 / p - 1)
LEAST_PROBABILITY = (
    7 * delta / 32
)  # the chance of exactly one outlier is at least this, for every N
_NAMES = {"A": OUTLIER, "q": OUTLIER_CHANCE}


def _lower(
    explicit: bool, title: str, labels: tuple[str, ...], says: str, about: About, size: sp.Expr
) -> Statement:
    extras = {
        "probability": N * OUTLIER_CHANCE * (1 - OUTLIER_CHANCE) ** (N - 1)
        if explicit
        else c_prob * delta,
        "probability_floor": LEAST_PROBABILITY,
        "outlier_probability": OUTLIER_CHANCE,
        "outlier_value": OUTLIER,
        "other_value": -OUTLIER_CHANCE * OUTLIER / (1 - OUTLIER_CHANCE),
    }
    step = {eta: sp.S.One} if about.subject is Subject.ATTAINED_QUADRATIC else {}
    return Statement(
        title=title,
        kind=Kind.BOUND,
        standing=Standing.LOWER,
        labels=labels,
        says=f"{says} That happens with the probability given below: at least 7 delta/32, but "
        "less than delta. So it rules out a guarantee at a failure probability below 7 delta/32, "
        "and not at delta.",
        about=about,
        instead="mean-lower",
        assumes=("The noise is i.i.d. and takes the two values given below.",),
        hypotheses=(at_least(N, 2), at_most(delta, half)),
        level=LEAST_PROBABILITY,
        law="outlier",
        cases=(Case({"one_jump": size}, extras=extras, fixed=step, shorthand=_NAMES),),
    )


@entry("outlier-lower")
def outlier_lower(explicit: bool) -> Statement:
    return _lower(
        explicit,
        "One-outlier lower bound for the mean",
        ("prop:one-outlier-lower", "eq:general-p-lower-law"),
        "Under a centred law with moment scale sigma_p, one outlier makes the mean this large.",
        About(Subject.ATTAINED_MEAN),
        EXACT_MEAN if explicit else c_size * PRINTED_MEAN,
    )


@entry("quadratic-lower")
def quadratic_lower(explicit: bool) -> Statement:
    return _lower(
        explicit,
        "One-outlier lower bound for averaged SGD",
        ("cor:quadratic-usgd-all-p-lower", "eq:all-p-quadratic-gap-lower"),
        "On x^2/2 with step 1, averaging after each update, one outlier makes the gap this large.",
        About(Subject.ATTAINED_QUADRATIC),
        EXACT_MEAN**2 / 2 if explicit else c_size * PRINTED_MEAN**2,
    )
