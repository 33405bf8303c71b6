"""Shorthand, constants and hypotheses that several topics share."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from theorems.records import Case, Terms, above, at_least, at_most, below, equal, rewritten
from theorems.symbols import G_2, R_0, D, G_p, L, N, delta, mu, p, sigma_2, sigma_p

half = sp.S.Half
ell = sp.log(4 / delta)
chi = sigma_p / sigma_2
kappa = L / mu

P_BELOW_2 = (below(p, 2),)
P_FROM_2 = (at_least(p, 2),)
P_IS_2 = (equal(p, 2),)
P_ABOVE_2 = (above(p, 2),)
P_UP_TO_4 = (above(p, 2), at_most(p, 4))
P_ABOVE_4 = (above(p, 4),)

SECOND_MOMENTS = ("sigma_2", "G_2")  # they exist only for p >= 2
NOISE_ORDER = at_most(sigma_2, sigma_p)
GRADIENT_ORDER = at_most(G_2, G_p)
NOISE_IN_GRADIENT = at_most(sigma_2, G_2)
MOMENT_ORDERS = (NOISE_ORDER, NOISE_IN_GRADIENT, GRADIENT_ORDER)
START_INSIDE = at_most(R_0, D)
CURVATURE_ORDER = at_most(mu, L)

NOISE = "Given the past, the noise is centred and has moment scales sigma_2 and sigma_p."
GRADIENT = "Given the past, the whole gradient has moment scales G_2 and G_p."
ORACLE = "NC clips the noise alone, so it needs the exact gradient: it is an oracle benchmark."


def fuk_nagaev_constant(order: sp.Expr) -> sp.Expr:
    """Mollenhauer and Fiedler's coefficient of the polynomial term. It jumps at order 3."""
    step = sp.Piecewise((order / 3, above(order, 3)), (0, True), evaluate=False)
    return 1 + 1 / (2 * order) + sp.Min(1 / order, sp.Rational(1, 5), evaluate=False) + step


def bias_constant(order: sp.Expr) -> sp.Expr:
    """The least k with (y - lam)_+ <= k y^order / lam^(order - 1) for all y >= 0."""
    return (order - 1) ** (order - 1) / order**order


def truncated_spread(moment: sp.Expr, cap: sp.Expr) -> sp.Expr:
    """For p <= 2, the root mean square of min(|X|, cap), where X has this p-th moment scale."""
    return moment ** (p / 2) * cap ** (1 - p / 2)


c_fn = fuk_nagaev_constant(p)


def total(terms: Terms) -> sp.Expr:
    return sp.Add(*terms.values())


def scaled(factor: sp.Expr, terms: Terms) -> dict[str, sp.Expr]:
    return {name: factor * term for name, term in terms.items()}


def at_two(case: Case) -> Case:
    """The same formulas at p = 2, where the p-th moments are the second moments."""
    return replace(rewritten(case, {p: sp.Integer(2), sigma_p: sigma_2, G_p: G_2}), when=P_IS_2)


def with_endpoint(case: Case) -> tuple[Case, Case]:
    """A case for p > 2 and its limit at p = 2."""
    return replace(case, when=P_ABOVE_2), at_two(case)


def horizon(term: sp.Expr, decay: sp.Expr, target: sp.Expr) -> sp.Expr:
    """The N at which a term proportional to N^(-decay) falls to the target."""
    return (term.xreplace({N: sp.S.One}) / target) ** (1 / decay)
