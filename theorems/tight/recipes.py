"""Bounds on SGD with free parameters, built from the tight radii.

A *recipe* is one such bound, by one concentration inequality. docs/theory/tight.md proves those
that follow the paper, and docs/theory/upper-bounds.md our own.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache

import sympy as sp

from theorems.methods import Method
from theorems.notation import half, total
from theorems.ours import upper_bounds
from theorems.paper import convex, quadratic
from theorems.records import Terms, above, rewritten
from theorems.subjects import About, Subject
from theorems.symbols import (
    G_2,
    R_0,
    D,
    G_p,
    L,
    N,
    burn_in,
    delta,
    eta,
    lam,
    p,
    sigma_2,
    sigma_p,
)
from theorems.tight.radii import OrderCase, RecipeBuilder, largest_noise
from theorems.unevaluated import greatest, least

TUNING = (eta, lam, burn_in)
AS_U = "as U"  # marks a recipe for WG at a threshold that is too high to clip


@dataclass(frozen=True)
class Recipe:
    """A bound as named terms, valid where ``provided`` holds.

    ``free`` gives the range of each parameter's logarithm.
    """

    name: str
    terms: Terms
    definitions: Mapping[sp.Symbol, sp.Expr]
    free: Mapping[str, tuple[float, float]]
    provided: tuple[sp.Rel, ...] = ()


def _mean(builder: RecipeBuilder, method: Method) -> Terms:
    return builder.radius(method, delta)


def _epoch(builder: RecipeBuilder, method: Method) -> Terms:
    return quadratic.epoch_gap(total(builder.radius(method, delta)))


def _squared_noise(builder: RecipeBuilder, failure: sp.Expr) -> sp.Expr:
    """Q, at the best of several moment orders."""
    options = [sigma_2**2 / failure]
    growth = builder.growth(sigma_2, sigma_p)
    for cap in () if builder.endpoint else (4, 6, 12, None):
        order = builder.let(least(p, cap)) if cap else p
        moment = builder.let((sigma_2 / growth) ** (2 / order) * growth)
        parts = convex.squared_noise(True, beyond_four=cap != 4)
        option = rewritten(total(parts), {p: order, sigma_p: moment, delta: 2 * failure})
        if cap != 4:
            option = sp.Piecewise((option, above(p, 4)), (options[0], True), evaluate=False)
        options.append(builder.let(option))
    return least(*options)


def _convex(builder: RecipeBuilder, method: Method) -> Terms:
    second, first = builder.split("split", delta, -8, 8)
    radius = builder.radius(method, first)
    if method == Method.U:
        merged = G_2 * total(radius) + _squared_noise(builder, second) / 2
        slope = least(merged, G_2**2 * (1 / second - 1) / 2)
    else:
        parts = convex.squared_clipped(True, G_2 if method == Method.WG else sigma_2)
        slope = rewritten(total(parts), {delta: 2 * second}) / 2
        if method == Method.NC:
            slope += G_2 * total(radius)
    slope = builder.let(slope)
    builder.tune(eta, R_0 / builder.root(N * (G_2**2 + 2 * slope)))
    scaled = {name: D * term for name, term in radius.items()}
    return {"optimisation": convex.BASE, **scaled, "squared_gradient": eta * slope}


def _bias_from_order_one(builder: RecipeBuilder) -> sp.Expr:
    """The bias of clipping a gradient, at the best order from 1. It never exceeds the signal."""
    kink = G_2 / 2 if builder.has_variance else (1 - 1 / p) * G_p
    return builder.bias(greatest(lam, kink), G_2, G_p) + greatest(kink - lam, 0)


def _whole_gradient(builder: RecipeBuilder) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """WG's bias, and the p-th moment scale and the largest norm of its centred part.

    Only the room that the signal leaves below the threshold clips the noise, so a large threshold
    gives U's own scales.
    """
    signal = builder.signal
    if "lam" in builder.given:
        by_gradient = _bias_from_order_one(builder)
    else:
        least_room = signal / 990  # with less, noise_room gives up some of the signal
        builder.tune(lam, signal + greatest(builder.threshold(sigma_2, sigma_p), least_room))
        by_gradient = builder.bias(lam, G_2, G_p)
    room, cut_signal = map(builder.let, upper_bounds.noise_room(signal))
    bias = builder.let(least(builder.bias(room, sigma_2, sigma_p) + cut_signal, by_gradient))
    centre = builder.let(least(lam, signal))
    higher = least(sigma_p + least(sigma_2, bias + cut_signal), G_p + centre)
    return bias, builder.let(higher), builder.let(lam + centre)


def _capped(builder: RecipeBuilder, method: Method) -> Terms:
    bias, higher, top = _whole_gradient(builder) if method.clips else (sp.S.Zero, sigma_p, None)
    if "eta" not in builder.given:
        builder.tune(
            eta, upper_bounds.capped_step(builder.has_variance) * builder.factor("step", -5, 1)
        )
    reach = builder.let(upper_bounds.capped_distance(bias, builder.signal))
    cap = builder.let(reach / (2 * eta) if top is None else least(reach / (2 * eta), top))
    spread = builder.clipped_spread() if method.clips else builder.spread(cap)
    if builder.has_variance:
        mean_square = G_2**2
    elif method.clips:
        mean_square = upper_bounds.clipped_mean_square(spread)
    else:
        mean_square = upper_bounds.capped_mean_square(cap)
    level = builder.let(upper_bounds.ONE_SIDED)
    tilt, rest = builder.moment_series(3, spread, higher, cap, level)
    deviation = builder.let(cap * (level / N + rest) / tilt + tilt * spread**2 / (2 * cap))
    terms = {"optimisation": convex.noiseless_gap(mean_square), "deviation": reach * deviation}
    return terms | {"bias": D * bias} if method.clips else terms


def _above_signal(builder: RecipeBuilder, method: Method) -> Terms:
    bias, higher, top = _whole_gradient(builder)
    deviation = builder.centred(builder.clipped_spread(), higher, top, delta)
    return {"deviation": deviation, "bias": bias}


def _free(builder: RecipeBuilder, method: Method) -> Terms:
    mean = _above_signal if method.clips else _mean
    radius = builder.let(total(mean(builder, method)))
    builder.tune(eta, upper_bounds.free_step(radius, builder.signal))
    return upper_bounds.free_gap(radius, builder.signal)


def _positive_root(square: sp.Expr, linear: sp.Expr, value: sp.Expr) -> sp.Expr:
    """The x at which square x^2 + linear x equals the value."""
    return 2 * value / (linear + sp.sqrt(linear**2 + 4 * square * value))


def _step_for_share(
    builder: RecipeBuilder, allowance: sp.Expr, bias: sp.Expr, top: sp.Expr
) -> sp.Expr:
    """Tune the step so that the gradient stays within ``allowance``. Return the rest of delta."""
    staying, failure = builder.split("split", delta, -7, 1)
    level = builder.let(sp.log(2 * N / staying))
    jump = builder.let(level * top / 3)
    larger = builder.let(least(allowance / jump, half))  # for eta L, in the slowly varying parts
    left = builder.let(allowance - bias * upper_bounds.bias_amplification(larger))
    spread = builder.let(builder.spread(top) * sp.sqrt(2 * level * (1 + larger)))
    builder.tune(eta, least(_positive_root(jump, spread, left) ** 2, half) / L)
    builder.provided.append(above(left, 0))
    return failure


def _share_for_step(
    builder: RecipeBuilder, allowance: sp.Expr, bias: sp.Expr, top: sp.Expr
) -> sp.Expr:
    """The same at a given step, where the inequality fixes the share of delta that is spent."""
    alpha = builder.let(eta * L)
    left = builder.let(allowance - bias * upper_bounds.bias_amplification(alpha))
    spread = builder.let(builder.spread(top) * sp.sqrt(2 * alpha * (1 + alpha)))
    level = builder.let(_positive_root(alpha * top / 3, spread, left) ** 2)
    failure = builder.let(delta - 2 * N * sp.exp(-level))
    builder.provided += [above(left, 0), above(failure, 0)]
    return failure


def _least_allowance(builder: RecipeBuilder, start: sp.Expr) -> sp.Expr:
    """The allowance that a given step needs with no bias and all of delta."""
    alpha, level = builder.let(eta * L), builder.let(sp.log(2 * N / delta))
    spread = builder.spread(lam + start) * sp.sqrt(2 * level * alpha * (1 + alpha))
    share = alpha * level / 3
    return builder.let((spread + share * (lam + start)) / (1 - share))


def _clipped_on_a_quadratic(builder: RecipeBuilder) -> sp.Expr:
    """WG's radius. lam is the initial gradient, an allowance for growth, and room for noise."""
    start = builder.let(upper_bounds.initial_gradient())
    if "lam" in builder.given:
        certain = _least_allowance(builder, start) if "eta" in builder.given else sp.S.Zero
        room, margin = builder.split("room", lam - start - certain, -5, 5)
        allowance = builder.let(certain + margin)
        bias = builder.bias(room, sigma_2, sigma_p)
        builder.provided.append(above(room, 0))
    else:
        room = builder.threshold(sigma_2, sigma_p)
        bias = builder.bias(room, sigma_2, sigma_p)
        margin = (start + builder.spread(room) + room) * builder.factor("allowance", -4, 3)
        allowance = builder.let(bias * upper_bounds.bias_amplification(half) + margin)
        builder.tune(lam, start + allowance + room)
    top = builder.let(lam + start + allowance + bias)
    staying = _share_for_step if "eta" in builder.given else _step_for_share
    failure = staying(builder, allowance, bias, top)
    higher = builder.let(sigma_p + least(bias, sigma_2))
    return builder.centred(builder.spread(top), higher, top, failure) + bias


def _quadratic_run(builder: RecipeBuilder, method: Method) -> Terms:
    if method == Method.U:
        builder.tune(eta, quadratic.STEP)
        radius = builder.let(total(builder.radius(Method.U, delta)))
    else:
        radius = builder.let(_clipped_on_a_quadratic(builder))
    lead = builder.let(upper_bounds.log_start_over_noise(radius))
    x = builder.let(greatest(upper_bounds.lambert_argument(lead), -5))
    omega = builder.let(greatest(x, 0) + sp.log(1 + sp.exp(-sp.Abs(x, evaluate=False))))
    for _ in range(2):  # Newton's method
        omega = builder.let((1 + x - sp.log(omega)) / (1 + 1 / omega))
    builder.tune(burn_in, upper_bounds.best_burn_in(lead, omega))
    builder.provided.append(upper_bounds.BURN_IN_FITS)
    start, noise = (
        builder.let(root / (N - burn_in)) for root in upper_bounds.root_gap_parts(radius)
    )
    return {"contraction": start * (start + 2 * noise), "noise": noise**2}


_SUBJECTS: Mapping[Subject, Callable[[RecipeBuilder, Method], Terms]] = {
    Subject.MEAN: _mean,
    Subject.CONVEX: _convex,
    Subject.EPOCH: _epoch,
    Subject.SIGNAL: _above_signal,
    Subject.CAPPED: _capped,
    Subject.FREE: _free,
    Subject.QUADRATIC_RUN: _quadratic_run,
}
SUBJECTS = tuple(_SUBJECTS)


def _inequalities(about: About, tail: OrderCase) -> tuple[str, ...]:
    if about.subject is Subject.CAPPED or about == About(Subject.QUADRATIC_RUN, Method.WG):
        return ("chernoff",)
    if tail is OrderCase.ABOVE_2:
        return ("chernoff", "comparison", "chebyshev")
    return ("chernoff", "chebyshev")


# A threshold that never clips

_UNCLIPPED_SUBJECT = {
    Subject.SIGNAL: Subject.MEAN,
    Subject.CAPPED: Subject.CAPPED,
    Subject.FREE: Subject.FREE,
    Subject.QUADRATIC_RUN: Subject.QUADRATIC_RUN,
}


def _headroom(subject: Subject, tail: OrderCase) -> tuple[sp.Expr, sp.Expr]:
    """(a, b) such that no gradient of U's run exceeds a + b y while no noise exceeds y."""
    if subject is Subject.QUADRATIC_RUN:
        return upper_bounds.initial_gradient(), 1 + upper_bounds.bias_amplification(eta * L)
    return G_p if tail is OrderCase.BELOW_2 else G_2, sp.S.One


@cache
def inactive_threshold(subject: Subject, tail: OrderCase) -> sp.Expr:
    """Except with probability delta, this threshold clips nothing, so that WG's run is U's."""
    signal, gain = _headroom(subject, tail)
    return signal + gain * largest_noise(delta, tail is not OrderCase.BELOW_2)


def _never_clipping(unclipped: Recipe, subject: Subject, tail: OrderCase) -> Recipe:
    """U's recipe as one for WG at a given threshold. The chance of a clip comes out of delta."""
    signal, gain = _headroom(subject, tail)
    room, left = (lam - signal) / gain, sp.Symbol("delta_left", positive=True)
    chance = (sigma_p / room) ** p
    if tail is OrderCase.ABOVE_2:
        chance = least(chance, (sigma_2 / room) ** 2)
    return replace(
        unclipped,
        name=f"{unclipped.name}, {AS_U}",
        terms=rewritten(unclipped.terms, {delta: left}),
        definitions={**rewritten(unclipped.definitions, {delta: left}), left: delta - N * chance},
        provided=(*unclipped.provided, above(room, 0), above(left, 0)),
    )


@cache
def recipes(about: About, tail: OrderCase, given: frozenset[str]) -> tuple[Recipe, ...]:
    """The competing bounds on one subject."""
    subject, method = about
    assert method is not None
    found = []
    for inequality in _inequalities(about, tail):
        builder = RecipeBuilder(inequality, tail, given)
        terms = _SUBJECTS[subject](builder, method)
        provided = tuple(builder.provided)
        found.append(Recipe(inequality, terms, builder.definitions, builder.free, provided))
    if method is Method.WG and "lam" in given and subject in _UNCLIPPED_SUBJECT:
        for_U = recipes(About(_UNCLIPPED_SUBJECT[subject], Method.U), tail, given - {"lam"})
        found += [_never_clipping(each, subject, tail) for each in for_U]
    return tuple(found)


def lowest_possible(about: About) -> Recipe:
    """A value below every tuning of a bound that needs D, to skip a search that cannot win."""
    radius = sigma_2 * sp.sqrt(upper_bounds.ONE_SIDED / N)
    radius = sp.sqrt(2) * radius if about.subject is Subject.CAPPED else least(radius, sigma_2 / 2)
    if about == About(Subject.CONVEX, Method.U):
        jump = least(sigma_p * (N / delta) ** (1 / p), sigma_2 * sp.sqrt(N / delta)) / N
        radius = greatest(radius, jump * sp.Rational(7, 10))
    return Recipe("lowest", {"lowest": convex.TUNED_BASE + D * radius}, {}, {})
