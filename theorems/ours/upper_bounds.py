"""Upper bounds that are not in the paper. docs/theory/upper-bounds.md has the proofs.

They have no unspecified constant, so they are the same under every choice of constants. For p < 2
the noise has no variance: a truncated one replaces sigma_2, and G_p bounds the exact gradient.
"""

from dataclasses import replace
from functools import partial

import sympy as sp

from theorems.methods import Method
from theorems.notation import (
    CURVATURE_ORDER,
    GRADIENT,
    MOMENT_ORDERS,
    NOISE,
    NOISE_ORDER,
    P_ABOVE_2,
    P_BELOW_2,
    P_FROM_2,
    P_IS_2,
    bias_constant,
    ell,
    half,
    total,
    truncated_spread,
    with_endpoint,
)
from theorems.paper import concentration, convex, quadratic
from theorems.paper.concentration import bias_term
from theorems.records import (
    Case,
    Standing,
    Statement,
    Terms,
    at_least,
    at_most,
    below,
    entry,
    own_bound,
)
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
from theorems.unevaluated import ceiling, greatest, least

PROJECTED = (
    "The objective is convex, and a projection keeps every iterate within D of the optimum, "
    "whatever the noise does. A run that merely happens to stay there needs a free- bound."
)
UNPROJECTED = (
    "The objective is convex. No projection is needed, and one does no harm. The moment bounds "
    "hold wherever the iterates go."
)
SECOND_MOMENT = "Given the past, the gradient has root mean square G_2, or for p < 2 the scale G_p."
UNCONSTRAINED = "An unconstrained quadratic with Hessian eigenvalues in [mu, L]."
ONE_SIDED = sp.log(1 / delta)

_bound = partial(own_bound, standing=Standing.UPPER, says=convex.SAYS)


# The projection caps an outlier


def capped_distance(bias: sp.Expr, signal: sp.Expr) -> sp.Expr:
    """W: how far from the optimum a step can lead before its noise is added."""
    return sp.sqrt(D**2 + 2 * eta * D * bias + eta**2 * signal**2)


def capped_step(has_variance: bool) -> sp.Expr:
    share = (R_0**2 + D**2 * ONE_SIDED / 3) / N
    if has_variance:
        return sp.sqrt(share) / G_2
    for_noise = D * (share / D**2) ** (1 / p) / ((p - 1) ** 2 * sigma_p)
    return least(sp.sqrt(share) / G_p, for_noise)


def capped_mean_square(cap: sp.Expr) -> sp.Expr:
    """For p < 2: what stands in for G_2^2 where a projection caps U's noise at ``cap``."""
    noise, gradient = (truncated_spread(moment, 4 * cap) ** 2 for moment in (sigma_p, G_p))
    return least(G_p**2 + noise, gradient)


def clipped_mean_square(spread: sp.Expr) -> sp.Expr:
    """For p < 2: the mean square of a clipped gradient whose centred part has this spread."""
    return least(G_p**2 + spread**2, truncated_spread(G_p, lam) ** 2)


def _capped_terms(reach: sp.Expr, cap: sp.Expr, spread: sp.Expr, mean_square: sp.Expr) -> Terms:
    return {
        "optimisation": convex.noiseless_gap(mean_square),
        "gaussian": reach * spread * sp.sqrt(2 * ONE_SIDED / N),
        "increment": reach * cap * ONE_SIDED / (3 * N),
    }


def _capped_unclipped(has_variance: bool) -> Case:
    reach = capped_distance(sp.S.Zero, G_2 if has_variance else G_p)
    cap, tuning = reach / (2 * eta), {eta: capped_step(has_variance)}
    if has_variance:
        return Case(_capped_terms(reach, cap, sigma_2, G_2**2), P_FROM_2, tuning=tuning)
    terms = _capped_terms(reach, cap, truncated_spread(sigma_p, cap), capped_mean_square(cap))
    return Case(terms, P_BELOW_2, tuning=tuning, shorthand={"W": reach})


@entry("capped-unclipped")
def capped_unclipped(explicit: bool) -> Statement:
    return _bound(
        title="The projection caps an outlier (U)",
        about=About(Subject.CAPPED, Method.U),
        assumes=(PROJECTED, NOISE, SECOND_MOMENT),
        hypotheses=convex.HYPOTHESES,
        cases=(_capped_unclipped(True), _capped_unclipped(False)),
        defaults={p: sp.Integer(2)},
    )


def _capped_clipped(spread: sp.Expr, signal: sp.Expr, mean_square: sp.Expr) -> Case:
    bias = bias_term(True, G_p)
    reach = capped_distance(bias, signal)
    terms = _capped_terms(reach, least(reach / (2 * eta), lam + signal), spread, mean_square)
    tuning = {
        eta: R_0 / (sp.sqrt(mean_square) * sp.sqrt(N)),
        lam: (1 - 1 / p) * G_p * (3 * N / ONE_SIDED) ** (1 / p),
    }
    return Case({**terms, "bias": D * bias}, tuning=tuning, shorthand={"W": reach})


@entry("capped-clipped")
def capped_clipped(explicit: bool) -> Statement:
    spread = truncated_spread(concentration.clipped_moment(), lam)
    below_two = _capped_clipped(spread, G_p, clipped_mean_square(spread))
    return _bound(
        title="The projection and the threshold cap an outlier (WG)",
        about=About(Subject.CAPPED, Method.WG),
        assumes=(PROJECTED, NOISE, GRADIENT),
        hypotheses=convex.HYPOTHESES,
        cases=(
            *with_endpoint(_capped_clipped(sigma_2, G_2, G_2**2)),
            replace(below_two, when=P_BELOW_2),
        ),
    )


# No projection, or a distant one


def free_gap(radius: sp.Expr, signal: sp.Expr) -> Terms:
    return {
        "optimisation": convex.noiseless_gap(signal**2),
        "deviation": radius * sp.sqrt(R_0**2 + eta**2 * signal**2 * N),
        "excursion": eta * N * radius**2 / 2,
    }


def free_step(radius: sp.Expr, signal: sp.Expr) -> sp.Expr:
    """The step that minimises ``free_gap``."""
    y = radius * sp.sqrt(N) / signal
    return sp.sqrt(2) * R_0 / (signal * sp.sqrt(N)) * (y**2 + 2 + y * sp.sqrt(y**2 + 8)) ** -half


def _free(mean: Case) -> Case:
    radius, signal = total(mean.terms), G_p if mean.when == P_BELOW_2 else G_2
    tuning = {eta: free_step(radius, signal), **mean.tuning}
    return Case(free_gap(radius, signal), mean.when, tuning=tuning, shorthand={"r": radius})


@entry("free-unclipped")
def free_unclipped(explicit: bool) -> Statement:
    return _bound(
        title="SGD with neither a projection nor clipping (U)",
        about=About(Subject.FREE, Method.U),
        assumes=(UNPROJECTED, NOISE, SECOND_MOMENT),
        hypotheses=MOMENT_ORDERS,
        cases=tuple(map(_free, concentration.mean_unclipped().cases)),
    )


@entry("free-clipped")
def free_clipped(explicit: bool) -> Statement:
    return _bound(
        title="SGD with whole-gradient clipping and no projection (WG)",
        about=About(Subject.FREE, Method.WG),
        assumes=(UNPROJECTED, NOISE, GRADIENT),
        hypotheses=MOMENT_ORDERS,
        cases=tuple(map(_free, concentration.mean_whole_gradient().cases)),
    )


# The mean of clipped gradients


def noise_room(signal: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The noise norm that is never clipped, and how much of the exact gradient may be clipped."""
    return greatest(lam - signal, lam / 1000), greatest(signal - lam * sp.Rational(999, 1000), 0)


def _above_signal(spread: sp.Expr, signal: sp.Expr) -> Case:
    room, cut_signal = noise_room(signal)
    terms = {
        "gaussian": spread * sp.sqrt(2 * ell / N),
        "increment": (lam + signal) * ell / (3 * N),
        "bias": bias_term(True, sigma_p).xreplace({lam: room}) + cut_signal,
    }
    return Case(terms, tuning={lam: signal + (1 - 1 / p) * sigma_p * (3 * N / ell) ** (1 / p)})


@entry("mean-above-signal")
def mean_above_signal(explicit: bool) -> Statement:
    below_two = _above_signal(truncated_spread(sigma_p, lam + G_p), G_p)
    return _bound(
        title="Radius of the mean of gradients clipped above the signal (WG)",
        says=concentration.mean_whole_gradient().says,
        about=About(Subject.SIGNAL, Method.WG),
        assumes=(NOISE, SECOND_MOMENT),
        hypotheses=MOMENT_ORDERS,
        cases=(*with_endpoint(_above_signal(sigma_2, G_2)), replace(below_two, when=P_BELOW_2)),
    )


# One run on a quadratic

_ONE_RUN = (
    "Start with a gap of at most Delta_0 and take N steps. With probability at least 1 - delta, "
    "the average of the last N - burn_in iterates, each taken after its update, has at most this "
    "gap."
)
BURN_IN_FITS = below(burn_in, N)


def initial_gradient() -> sp.Expr:
    """The largest exact gradient of a run with no noise."""
    return sp.sqrt(2 * L * Delta_0)


def bias_amplification(alpha: sp.Expr) -> sp.Expr:
    """What an error of 1 at every step adds to the exact gradient, where eta L is alpha."""
    return alpha + sp.log(1 + alpha * N)


def decay_rate() -> sp.Expr:
    """The start's part of the error shrinks by exp(-rate) in each step."""
    return -sp.log(1 - eta * mu)


def root_gap_parts(radius: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """What the start and the noise each add to the root of the gap, times N - burn_in."""
    start = sp.sqrt(Delta_0) * (1 - eta * mu) ** (burn_in + 1) / (eta * mu)
    return start, N * radius / sp.sqrt(2 * mu)


def log_start_over_noise(radius: sp.Expr) -> sp.Expr:
    """The logarithm of the start's part of the error over the noise's, before any step."""
    return sp.log(sp.sqrt(2 * Delta_0 / mu) / (eta * N * radius))


def lambert_argument(lead: sp.Expr) -> sp.Expr:
    """The best burn-in needs the omega with omega + log(omega) equal to this."""
    return decay_rate() * (N + 1) - 1 - lead


def best_burn_in(lead: sp.Expr, omega: sp.Expr) -> sp.Expr:
    """The nearest whole number to the minimiser, leaving the run time to average."""
    steps = least((lead + sp.log(omega)) / decay_rate() - 1, N - 1 / (eta * mu))
    return ceiling(greatest(steps - half, 0))


def _quadratic_run(radius: sp.Expr, tuning: dict[sp.Symbol, sp.Expr]) -> Case:
    lead = log_start_over_noise(radius)
    x = greatest(lambert_argument(lead), 1)
    omega = x - sp.log(x) / (1 + 1 / x)  # one step of Newton's method
    return Case(
        {"gap": sp.Add(*root_gap_parts(radius)) ** 2 / (N - burn_in) ** 2},
        tuning={**tuning, burn_in: best_burn_in(lead, omega)},
        shorthand={"x": x, "h": lead, "r": radius},
    )


_one_run = partial(
    _bound,
    says=_ONE_RUN,
    assumes=(UNCONSTRAINED, NOISE),
    hypotheses=(NOISE_ORDER, CURVATURE_ORDER, at_most(eta, quadratic.STEP), BURN_IN_FITS),
)


@entry("quadratic-unclipped")
def quadratic_unclipped(explicit: bool) -> Statement:
    cases = tuple(
        replace(_quadratic_run(total(mean.terms), {eta: quadratic.STEP}), when=mean.when)
        for mean in concentration.mean_unclipped().cases
    )
    return _one_run(
        title="One run on a quadratic (U)",
        about=About(Subject.QUADRATIC_RUN, Method.U),
        cases=cases,
    )


def _clipped_alpha() -> sp.Expr:
    """WG's largest eta L."""
    return 1 / (2 * sp.log(4 * N / delta))


def _least_threshold(has_variance: bool) -> sp.Expr:
    """From this lam on, the exact gradient stays below lam/2."""
    alpha = _clipped_alpha()
    drift = sp.Rational(1, 6) + bias_amplification(alpha)
    if has_variance:
        usual = initial_gradient() + sigma_2 * sp.sqrt(1 + alpha)
        return 2 * usual + sp.sqrt(4 * usual**2 + 2 * sigma_2**2 * drift)
    spread = sp.sqrt(1 + alpha) * sp.Rational(3, 2) ** (1 - p / 2)
    root = spread + sp.sqrt(spread**2 + bias_constant(p) * 2 ** (p - 1) * drift)
    return 8 * initial_gradient() / p + sigma_p * (2 * root) ** (2 / p)


def _clipped_quadratic_run(order: sp.Expr, moment: sp.Expr, when: tuple[sp.Rel, ...]) -> Case:
    has_variance = when != P_BELOW_2
    alpha, lowest = _clipped_alpha(), _least_threshold(has_variance)
    spread = sigma_2 if has_variance else truncated_spread(sigma_p, 3 * lam / 2)
    bias = bias_constant(order) * moment**order * (2 / lam) ** (order - 1)
    if when == P_ABOVE_2:
        bias = least(bias, sigma_2**2 / (2 * lam))
    radius = spread * sp.sqrt(2 * ell / N) + lam * ell / (2 * N) + bias * (1 + ell / (3 * N))
    balanced = 2 * (1 - 1 / order) * moment * (N / ell + sp.Rational(1, 3)) ** (1 / order)
    case = _quadratic_run(radius, {eta: alpha / L, lam: greatest(lowest, balanced)})
    return replace(
        case,
        when=when,
        provided=(at_least(lam, lowest), at_most(eta, alpha / L)),
        shorthand={**case.shorthand, "B": bias, "lam_min": lowest, "alpha": alpha},
    )


@entry("quadratic-clipped")
def quadratic_clipped(explicit: bool) -> Statement:
    return _one_run(
        title="One run on a quadratic with whole-gradient clipping (WG)",
        about=About(Subject.QUADRATIC_RUN, Method.WG),
        cases=(
            _clipped_quadratic_run(p, sigma_p, P_ABOVE_2),
            _clipped_quadratic_run(sp.S(2), sigma_2, P_IS_2),
            _clipped_quadratic_run(p, sigma_p, P_BELOW_2),
        ),
    )
