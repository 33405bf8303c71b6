"""Lower bounds that are not in the paper: for every method (the "floors"), and for U alone.

docs/theory/lower-bounds.md has the proofs. They have no unspecified constant.
"""

from collections.abc import Callable
from functools import partial

import sympy as sp

from theorems.methods import Method
from theorems.notation import (
    CURVATURE_ORDER,
    MOMENT_ORDERS,
    NOISE_ORDER,
    P_ABOVE_2,
    P_BELOW_2,
    P_FROM_2,
    P_IS_2,
    START_INSIDE,
    half,
)
from theorems.records import Case, Standing, Statement, above, at_most, below, entry, own_bound
from theorems.subjects import About, Subject
from theorems.symbols import G_2, R_0, D, Delta_0, G_p, N, delta, mu, p, sigma_2, sigma_p
from theorems.unevaluated import greatest, least

_ANY_METHOD = (
    "The method sees N stochastic gradients and nothing else. NC and DC are given more, so this "
    "does not cover them."
)
_SCALE_ORDERS = (*MOMENT_ORDERS, at_most(sigma_2, G_p))  # the last matters where G_2 is left out
_TWO = sp.Integer(2)

_lower = partial(own_bound, standing=Standing.LOWER)


# Every method


def _floor_cases(error: Callable[[sp.Expr], sp.Expr], moment: sp.Expr) -> tuple[Case, ...]:
    """``error`` is a function of the largest m at which no test tells mean +m from -m.

    ``moment`` is the least p-th moment scale. With a variance, no scale is below sigma_2.
    """
    quantile = sp.sqrt(2) * sp.erfinv(1 - 2 * delta, evaluate=False)
    rarity = 1 - (2 * delta) ** (1 / N)
    coin = quantile / (quantile + sp.sqrt(quantile**2 + N + 1))
    rare_value = rarity ** (1 - 1 / p) / (1 + rarity ** (p - 1)) ** (1 / p)
    shift, names = greatest(coin, rare_value), {"z": quantile, "r": rarity}
    return tuple(
        Case({"floor": error(scale * shift)}, when, shorthand={"m": scale * shift, **names})
        for scale, when in ((sigma_2, P_FROM_2), (moment, P_BELOW_2))
    )


def _no_method(error: str) -> str:
    return (
        f"No method, clipped or not, can guarantee {error} below this with probability 1 - delta "
        "on every problem with these scales."
    )


@entry("floor-mean")
def floor_mean(explicit: bool) -> Statement:
    return _lower(
        title="What no estimate of a mean can beat",
        says=_no_method("an error"),
        about=About(Subject.FLOOR_MEAN),
        assumes=(_ANY_METHOD,),
        hypotheses=(below(delta, half), *_SCALE_ORDERS),
        cases=_floor_cases(lambda shift: shift, least(sigma_p, G_p)),
    )


@entry("floor-convex")
def floor_convex(explicit: bool) -> Statement:
    return _lower(
        title="What no method can beat on a convex objective",
        says=_no_method("an objective gap") + " With no projection, give D = 2 R_0 or more.",
        about=About(Subject.FLOOR_CONVEX),
        assumes=(_ANY_METHOD,),
        hypotheses=(below(delta, half), *_SCALE_ORDERS, START_INSIDE),
        cases=_floor_cases(lambda shift: shift * least(R_0, D / 2), least(sigma_p, G_p)),
    )


@entry("floor-quadratic")
def floor_quadratic(explicit: bool) -> Statement:
    return _lower(
        title="What no method can beat on a quadratic",
        says=_no_method("an objective gap"),
        about=About(Subject.FLOOR_QUADRATIC),
        assumes=(_ANY_METHOD,),
        hypotheses=(below(delta, half), NOISE_ORDER, CURVATURE_ORDER),
        cases=_floor_cases(lambda shift: least(Delta_0, shift**2 / (2 * mu)), sigma_p),
    )


# U against one outlier


def _outlier_size(odds: sp.Expr, order: sp.Expr) -> sp.Expr:
    """The outlier of a centred two-point law with these odds against it, and a unit moment."""
    return (odds * (1 + 1 / odds) / (1 + odds ** (1 - order))) ** (1 / order)


def _by_given_orders(
    factor: sp.Expr,
    second: tuple[sp.Expr, ...],
    higher: tuple[sp.Expr, ...],
    shorthand: dict[str, sp.Expr],
) -> tuple[Case, ...]:
    """A factor times the least of the limits that the second and the p-th moments set."""
    ranges = ((P_ABOVE_2, (*second, *higher)), (P_IS_2, second), (P_BELOW_2, higher))
    return tuple(
        Case({"one_jump": factor * least(*limits)}, when, shorthand=shorthand)
        for when, limits in ranges
    )


@entry("mean-lower")
def mean_lower(explicit: bool) -> Statement:
    odds = (1 - delta) * N / delta - 1
    second, higher = _outlier_size(odds, _TWO), _outlier_size(odds, p)
    return _lower(
        title="Error that one outlier forces on the unclipped mean (U)",
        says="Under a law with these scales, the mean of N gradients errs by at least this with "
        "probability above delta.",
        about=About(Subject.MEAN_LOWER, Method.U),
        assumes=("The noise is i.i.d. and takes two values. There is no signal.",),
        hypotheses=(below(delta, half), *_SCALE_ORDERS),
        cases=_by_given_orders(
            (1 - (N - 1) / odds) / N,
            (sigma_2 * second,),
            (least(sigma_p, G_p) * higher,),
            {"K": odds},
        ),
    )


@entry("free-lower")
def free_lower(explicit: bool) -> Statement:
    odds = (1 - delta) * N / ((p + 1) * delta) - 1
    margin = p / (p + 1) - 1 / N - N / odds / 2
    second, higher = (2 * _outlier_size(odds, order) * margin / N for order in (_TWO, p))

    def slopes(ratio: sp.Expr, noise: sp.Expr, gradient: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """``ratio`` is the slope over the noise's scale. Unevaluated, it prints by name."""
        by_noise = sp.Mul(noise, ratio, evaluate=False)
        return by_noise, sp.Mul(gradient, ratio, 1 / (1 + ratio), evaluate=False)

    hypotheses = above(odds, 1), above(margin, 0)
    words = "N > 2 (p + 1) delta/(1 - delta)", "t_p > 0, which takes a small delta and N >= 2"
    return _lower(
        title="Without a projection, no constant step saves U",
        says="On one convex problem with these scales, the average of U's first N iterates has at "
        "least this objective gap with probability above delta, at every constant step.",
        about=About(Subject.FREE_LOWER, Method.U),
        assumes=("There is no projection, however distant.",),
        hypotheses=(*hypotheses, *_SCALE_ORDERS),
        cases=_by_given_orders(
            R_0,
            slopes(second, sigma_2, G_2),
            slopes(higher, sigma_p, G_p),
            {"t_2": second, "t_p": higher, "M": margin, "K": odds},
        ),
        in_words=dict(zip(hypotheses, words, strict=True)),
    )
