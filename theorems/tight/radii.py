"""Radii of a mean with free parameters to optimise. docs/theory/tight.md has the proofs.

Every choice of the free parameters gives a valid radius. Each parameter is a positive factor on an
initial guess. Intermediate quantities are symbols with definitions, to keep formulas small.
"""

from __future__ import annotations

from enum import Enum, auto
from fractions import Fraction

import sympy as sp

from theorems.methods import Method
from theorems.notation import bias_constant, total, truncated_spread
from theorems.paper.concentration import balanced_threshold, chebyshev_radius, moment_radius
from theorems.records import Terms
from theorems.symbols import (
    G_2,
    S_2,
    D_p,
    G_p,
    N,
    anchor_error,
    lam,
    p,
    sigma_2,
    sigma_p,
)
from theorems.unevaluated import greatest, least

# p rounded down, and the next whole number. They come with the inputs, so that they are exact.
whole_p, next_p = sp.symbols("whole_p next_p", positive=True)

_USUAL_SURPLUS = 20  # caps the guess for q - 2 in ``comparison``: the best q does not grow with p


class ExpTerms(sp.Function):
    """``ExpTerms(a, b, x)`` is the sum of x^j / j! over a <= j <= b, or j >= a if b < 0."""

    nargs = 3


def largest_noise(failure: sp.Expr, has_variance: bool) -> sp.Expr:
    """No noise of the run exceeds this, except with that probability."""
    by_p = sigma_p * (N / failure) ** (1 / p)
    return least(by_p, sigma_2 * sp.sqrt(N / failure)) if has_variance else by_p


class OrderCase(Enum):
    """Where p lies. Each range has its own recipes."""

    BELOW_2 = auto()
    AT_2 = auto()
    ABOVE_2 = auto()

    @classmethod
    def at(cls, order: Fraction) -> OrderCase:
        return cls.BELOW_2 if order < 2 else cls.AT_2 if order == 2 else cls.ABOVE_2


class RecipeBuilder:
    """Collects one recipe's definitions and free parameters."""

    def __init__(self, inequality: str, tail: OrderCase, given: frozenset[str]):
        self.inequality = inequality  # "chernoff", "comparison" or "chebyshev"
        self.has_variance = tail is not OrderCase.BELOW_2
        self.endpoint = tail is not OrderCase.ABOVE_2  # no moment above the second is known
        self.signal = G_2 if self.has_variance else G_p  # bounds the exact gradient
        self.given = given  # the tuning that the user has fixed
        self.provided: list[sp.Rel] = []
        self.definitions: dict[sp.Symbol, sp.Expr] = {}
        self.free: dict[str, tuple[float, float]] = {}
        self.excess = self.let(p - 2)  # sympy is slow to take powers of a sum, and not of a symbol

    def let(self, value: sp.Expr) -> sp.Symbol:
        symbol = sp.Symbol(f"step_{len(self.definitions)}", positive=True)
        self.definitions[symbol] = value
        return symbol

    def root(self, value: sp.Expr) -> sp.Expr:
        """A square root of a named value, which skips sympy's slow automatic evaluation."""
        return sp.sqrt(self.let(value))

    def tune(self, symbol: sp.Symbol, value: sp.Expr) -> None:
        if symbol.name not in self.given:
            self.definitions[symbol] = value

    def factor(self, name: str, low: float, high: float) -> sp.Expr:
        """A free positive number, whose logarithm lies in the range."""
        self.free[name] = (low, high)
        return sp.Symbol(name, positive=True)

    def split(self, name: str, whole: sp.Expr, low: float, high: float) -> tuple[sp.Expr, sp.Expr]:
        odds = self.factor(name, low, high)
        rest = self.let(whole / self.let(1 + odds))
        return self.let(odds * rest), rest

    def spread(self, cap: sp.Expr) -> sp.Expr:
        """The root mean square of the noise, once its norm is cut at ``cap``."""
        return sigma_2 if self.has_variance else self.let(truncated_spread(sigma_p, cap))

    def clipped_spread(self) -> sp.Expr:
        """The root mean square of a clipped gradient's centred part."""
        by_noise = self.spread(lam + least(lam, self.signal))
        return (
            by_noise if self.has_variance else self.let(least(by_noise, truncated_spread(G_p, lam)))
        )

    def growth(self, second: sp.Expr, higher: sp.Expr) -> sp.Expr:
        """g with E|X|^q <= second^2 g^(q - 2) for 2 <= q <= p, by Holder's inequality."""
        if self.endpoint:
            return higher
        return self.let(higher * (higher / second) ** (2 / self.excess))

    def bias(self, threshold: sp.Expr, second: sp.Expr, higher: sp.Expr) -> sp.Expr:
        """The bias of clipping, at the best order between 2 and p, or else at p."""
        if not self.has_variance:
            return self.let(bias_constant(p) * higher * (higher / threshold) ** (p - 1))
        growth = self.growth(second, higher)
        order = self.let(greatest(2, 1 / greatest(1 - threshold / growth, 1 / p)))
        ratio = (growth / threshold) ** (order - 2)
        return self.let(bias_constant(order) * second**2 * ratio / threshold)

    def moment_series(
        self, first: int, second: sp.Expr, higher: sp.Expr, bound: sp.Expr, level: sp.Expr
    ) -> tuple[sp.Expr, sp.Expr]:
        """A tilt t, and a bound on the sum over j >= first of E (t min(|u|/bound, 1))^j / j!."""
        higher = higher if self.has_variance else second  # a lower order does not bound the square
        low = self.let((least(second, higher, bound) / bound) ** 2)
        high = low if self.endpoint else self.let(least((higher / bound) ** p, low))
        tilt_cap = self.let(least(2 + sp.log(1 + level / (N * high)), 3000))
        guess = 1 / (self.root(N * low / (2 * level)) + 1 / tilt_cap)
        tilt = self.let(self.factor("tilt", -1.5, 1.5) * guess)
        if self.endpoint:
            return tilt, self.let(low * ExpTerms(first, -1, tilt))
        decay = self.let((high / low) ** (1 / self.excess))
        head = low * ExpTerms(first, whole_p, tilt * decay) / decay**2
        return tilt, self.let(head + high * ExpTerms(next_p, -1, tilt))

    def chernoff(
        self, second: sp.Expr, higher: sp.Expr, bound: sp.Expr, failure: sp.Expr
    ) -> sp.Expr:
        """Pinelis's exponential bound on the mean of centred vectors of norm at most ``bound``."""
        level = self.let(sp.log(2 / failure))
        tilt, excess = self.moment_series(2, second, higher, bound, level)
        return bound * (level / N + excess / self.root(1 + excess)) / tilt

    def comparison(self, second: sp.Expr, higher: sp.Expr, failure: sp.Expr) -> sp.Expr:
        """Markov's inequality for (|sum| - shift)_+^q, compared with a Gaussian sum."""
        second = self.let(least(second, higher))
        guess = least(p - 2, _USUAL_SURPLUS)
        surplus = self.let(least(p - 2, guess * self.factor("order", -3, 0.5)))
        order, beyond = self.let(surplus + 2), self.let(greatest(surplus - 1, 0))
        mix = self.factor("mix", -4, 6)
        width = self.let(second * self.root(N * self.let(1 + mix) ** beyond))
        shift = self.factor("shift", -1.5, 2.5)
        slope = self.let(2 * (order + 1) / (self.root(shift**2 + 4 * (order + 1)) + shift))
        exponent = self.let((slope**2 - shift**2) / 2 + sp.loggamma(order + 1, evaluate=False))
        gaussian = self.root(2 / sp.pi) * sp.exp(exponent) / self.let(shift + slope) ** (order + 1)
        jumps = self.let(1 + 1 / mix) ** beyond * N * self.growth(second, higher) ** surplus
        roughness = greatest(1 - surplus, 0) * (1 + 1 / (4 * surplus))
        steps = order * (order - 1) * roughness * width**surplus
        moment = self.let(width**order * gaussian + second**2 * (jumps + steps))
        return (shift * width + self.let(moment / failure) ** (1 / order)) / N

    def centred(
        self, second: sp.Expr, higher: sp.Expr, bound: sp.Expr, failure: sp.Expr
    ) -> sp.Expr:
        """The radius of a mean of centred vectors, by this recipe's inequality."""
        if self.inequality == "chernoff":
            return self.let(self.chernoff(second, higher, bound, failure))
        if self.inequality == "comparison":
            return self.let(self.comparison(second, higher, failure))
        return self.let(total(chebyshev_radius(second / sp.sqrt(N), failure)))

    def clipped(self, method: Method, threshold: sp.Expr, failure: sp.Expr) -> Terms:
        if method == Method.WG:
            bias, centre = self.bias(threshold, G_2, G_p), self.let(least(threshold, self.signal))
            second, higher = self.clipped_spread(), least(sigma_p + sigma_2, G_p + centre)
        elif method == Method.DC:
            bias = anchor_error + self.bias(threshold, D_p, D_p)
            centre = self.let(least(threshold, D_p))
            second, higher = S_2, D_p + centre
        else:
            bias = self.bias(threshold, sigma_2, sigma_p)
            centre = self.let(least(threshold, bias))
            second, higher = self.spread(threshold), sigma_p + centre
        bound = self.let(threshold + centre)
        return {"deviation": self.centred(second, self.let(higher), bound, failure), "bias": bias}

    def threshold(self, second: sp.Expr, higher: sp.Expr) -> sp.Expr:
        """A free threshold, around the one that is balanced at the better of the orders 2 and p."""
        balanced = balanced_threshold(True, higher)
        guess = balanced
        if self.has_variance:
            guess = least(balanced, balanced.xreplace({p: sp.Integer(2), higher: second}))
        return self.let(guess * self.factor("threshold", -3, 6))

    def radius(self, method: Method, failure: sp.Expr) -> Terms:
        """The terms of a radius for the mean."""
        if method != Method.U:
            if "lam" not in self.given:
                moments = {
                    Method.WG: (G_2, G_p),
                    Method.NC: (sigma_2, sigma_p),
                    Method.DC: (D_p, D_p),
                }
                self.tune(lam, self.threshold(*moments[method]))
            return self.clipped(method, lam, failure)
        if self.inequality != "chernoff" and not self.has_variance:
            return {"deviation": total(moment_radius(failure))}
        if self.inequality != "chernoff":
            return {"deviation": self.centred(sigma_2, sigma_p, sp.oo, failure)}
        jump, rest = self.split("truncation", failure, -12, 6)
        return self.clipped(Method.NC, self.let(largest_noise(jump, self.has_variance)), rest)
