"""Bounds with free parameters, for numerical optimisation. docs/tight.md has the proofs.

Every choice of the free parameters gives a valid bound. Each is a real number, scaled so that
0 is a fair guess. Intermediate quantities are symbols with definitions, to keep formulas small.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import sympy as sp

from theorems import convex, quadratic
from theorems.concentration import balanced_threshold, chebyshev_radius
from theorems.notation import bias_constant, total
from theorems.records import Terms, above, rewritten
from theorems.symbols import (
    G_2,
    R_0,
    S_2,
    D,
    D_p,
    G_p,
    N,
    anchor_error,
    delta,
    eta,
    lam,
    p,
    sigma_2,
    sigma_p,
)


class ExpTerms(sp.Function):
    """``ExpTerms(a, b, x)`` is the sum of x^j / j! over a <= j <= b, or j >= a if b < 0."""

    nargs = 3


@dataclass(frozen=True)
class Recipe:
    """A bound as named terms. ``free`` gives each parameter's range."""

    name: str
    terms: Terms
    definitions: Mapping[sp.Symbol, sp.Expr]
    free: Mapping[str, tuple[float, float]]


def _least(*parts: sp.Expr) -> sp.Expr:
    return sp.Min(*parts, evaluate=False)


def _greatest(*parts: sp.Expr) -> sp.Expr:
    return sp.Max(*parts, evaluate=False)


class _Builder:
    """Collects one recipe's definitions and free parameters."""

    def __init__(self, endpoint: bool):
        self.endpoint = endpoint  # p = 2
        self.definitions: dict[sp.Symbol, sp.Expr] = {}
        self.free: dict[str, tuple[float, float]] = {}

    def let(self, value: sp.Expr) -> sp.Symbol:
        symbol = sp.Symbol(f"step_{len(self.definitions)}", positive=True)
        self.definitions[symbol] = value
        return symbol

    def factor(self, name: str, low: float, high: float) -> sp.Expr:
        """A free positive number, whose logarithm lies in the range."""
        self.free[name] = (low, high)
        return sp.Symbol(name, positive=True)

    def split(self, name: str, whole: sp.Expr, low: float, high: float) -> tuple[sp.Expr, sp.Expr]:
        odds = self.factor(name, low, high)
        rest = self.let(whole / (1 + odds))
        return self.let(odds * rest), rest

    def growth(self, second: sp.Expr, higher: sp.Expr) -> sp.Expr:
        """g with E|X|^q <= second^2 g^(q - 2) for 2 <= q <= p, by Holder's inequality."""
        return higher if self.endpoint else self.let(higher * (higher / second) ** (2 / (p - 2)))

    def bias(self, threshold: sp.Expr, second: sp.Expr, higher: sp.Expr) -> sp.Expr:
        """The bias of clipping, at the best order between 2 and p."""
        growth = self.growth(second, higher)
        order = self.let(_greatest(2, 1 / _greatest(1 - threshold / growth, 1 / p)))
        ratio = (growth / threshold) ** (order - 2)
        return self.let(bias_constant(order) * second**2 * ratio / threshold)

    def chernoff(
        self, second: sp.Expr, higher: sp.Expr, bound: sp.Expr, failure: sp.Expr
    ) -> sp.Expr:
        """Pinelis's exponential bound on the mean of centred vectors of norm at most ``bound``."""
        level = self.let(sp.log(2 / failure))
        low = self.let((_least(second, higher, bound) / bound) ** 2)
        high = low if self.endpoint else self.let(_least((higher / bound) ** p, low))
        wall = _least(2 + sp.log(1 + level / (N * high)), 3000)
        tilt = self.let(
            self.factor("tilt", -1.5, 1.5) / (sp.sqrt(N * low / (2 * level)) + 1 / wall)
        )
        if self.endpoint:
            excess = low * ExpTerms(2, -1, tilt)
        else:
            decay, whole = self.let((high / low) ** (1 / (p - 2))), sp.floor(p)
            head = low * ExpTerms(2, whole, tilt * decay) / decay**2
            excess = head + high * ExpTerms(whole + 1, -1, tilt)
        excess = self.let(excess)
        return bound * (level / N + excess / sp.sqrt(1 + excess)) / tilt

    def comparison(self, second: sp.Expr, higher: sp.Expr, failure: sp.Expr) -> sp.Expr:
        """Markov's inequality for (|sum| - shift)_+^q, compared with a Gaussian sum."""
        second = self.let(_least(second, higher))
        surplus = self.let(_least(p - 2, (p - 2) * self.factor("order", -3, 0.5)))
        order, beyond = self.let(surplus + 2), self.let(_greatest(surplus - 1, 0))
        mix = self.factor("mix", -4, 6)
        width = self.let(second * sp.sqrt(N * (1 + mix) ** beyond))
        shift = self.factor("shift", -1.5, 2.5)
        slope = self.let(2 * (order + 1) / (sp.sqrt(shift**2 + 4 * (order + 1)) + shift))
        gaussian = (
            sp.sqrt(2 / sp.pi)
            * sp.exp((slope**2 - shift**2) / 2 + sp.loggamma(order + 1))
            / (shift + slope) ** (order + 1)
        )
        jumps = (1 + 1 / mix) ** beyond * N * self.growth(second, higher) ** surplus
        roughness = _greatest(1 - surplus, 0) * (1 + 1 / (4 * surplus))
        steps = order * (order - 1) * roughness * width**surplus
        moment = self.let(width**order * gaussian + second**2 * (jumps + steps))
        return (shift * width + (moment / failure) ** (1 / order)) / N

    def centred(
        self, inequality: str, second: sp.Expr, higher: sp.Expr, bound: sp.Expr, failure: sp.Expr
    ) -> sp.Expr:
        if inequality == "chernoff":
            return self.chernoff(second, higher, bound, failure)
        if inequality == "comparison":
            return self.comparison(second, higher, failure)
        return total(chebyshev_radius(second / sp.sqrt(N), failure))

    def clipped(self, inequality: str, method: str, threshold: sp.Expr, failure: sp.Expr) -> Terms:
        if method == "WG":
            bias, centre = self.bias(threshold, G_2, G_p), self.let(_least(threshold, G_2))
            second, higher = sigma_2, _least(sigma_p + sigma_2, G_p + centre)
        elif method == "DC":
            bias, centre = (
                anchor_error + self.bias(threshold, D_p, D_p),
                self.let(_least(threshold, D_p)),
            )
            second, higher = S_2, D_p + centre
        else:
            bias = self.bias(threshold, sigma_2, sigma_p)
            centre = self.let(_least(threshold, bias))
            second, higher = sigma_2, sigma_p + centre
        bound = self.let(threshold + centre)
        deviation = self.centred(inequality, second, self.let(higher), bound, failure)
        return {"deviation": self.let(deviation), "bias": bias}

    def radius(self, inequality: str, method: str, failure: sp.Expr, tuned: bool) -> Terms:
        """The terms of a radius for the mean."""
        if method != "U":
            if tuned:
                moment = {"WG": G_p, "NC": sigma_p, "DC": D_p}[method]
                guess = balanced_threshold(True, moment)
                self.definitions[lam] = guess * self.factor("threshold", -3, 6)
            return self.clipped(inequality, method, lam, failure)
        if inequality != "chernoff":
            return {
                "deviation": self.let(self.centred(inequality, sigma_2, sigma_p, sp.oo, failure))
            }
        jump, rest = self.split("truncation", failure, -12, 6)
        cut = _least(sigma_p * (N / jump) ** (1 / p), sigma_2 * sp.sqrt(N / jump))
        return self.clipped(inequality, "NC", self.let(cut), rest)

    def squared_noise(self, failure: sp.Expr) -> sp.Expr:
        """Q, at the best of several moment orders."""
        options = [sigma_2**2 / failure]
        growth = self.growth(sigma_2, sigma_p)
        for cap in () if self.endpoint else (4, 6, 12, None):
            order = self.let(_least(p, cap)) if cap else p
            moment = self.let((sigma_2 / growth) ** (2 / order) * growth)
            parts = convex.squared_noise(True, beyond_four=cap != 4)
            option = rewritten(total(parts), {p: order, sigma_p: moment, delta: 2 * failure})
            if cap != 4:
                option = sp.Piecewise((option, above(p, 4)), (options[0], True), evaluate=False)
            options.append(option)
        return _least(*options)

    def convex(self, inequality: str, method: str, tune_lam: bool, tune_eta: bool) -> Terms:
        second, first = self.split("split", delta, -8, 8)
        radius = self.radius(inequality, method, first, tune_lam)
        if method == "U":
            merged = G_2 * total(radius) + self.squared_noise(second) / 2
            slope = _least(merged, G_2**2 * (1 / second - 1) / 2)
        else:
            parts = convex.squared_clipped(True, G_2 if method == "WG" else sigma_2)
            slope = rewritten(total(parts), {delta: 2 * second}) / 2
            slope += G_2 * total(radius) if method == "NC" else 0
        slope = self.let(slope)
        if tune_eta:
            self.definitions[eta] = R_0 / sp.sqrt(N * (G_2**2 + 2 * slope))
        scaled = {name: D * term for name, term in radius.items()}
        return {"optimisation": convex.BASE, **scaled, "squared_gradient": eta * slope}


SUBJECTS = ("mean", "convex", "epoch")


@cache
def recipes(about: str, endpoint: bool, tune_lam: bool, tune_eta: bool) -> tuple[Recipe, ...]:
    """The competing bounds on one subject. ``endpoint`` says that p = 2."""
    subject, method = about.split("/")
    found = []
    for inequality in (
        ("chernoff", "chebyshev") if endpoint else ("chernoff", "comparison", "chebyshev")
    ):
        builder = _Builder(endpoint)
        if subject == "convex":
            terms = builder.convex(inequality, method, tune_lam, tune_eta)
        else:
            terms = builder.radius(inequality, method, delta, tune_lam)
        if subject == "epoch":
            terms = quadratic.epoch_gap(total(terms))
        found.append(Recipe(inequality, terms, builder.definitions, builder.free))
    return tuple(found)
