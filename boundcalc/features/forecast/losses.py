"""Losses of a score z and a target y. Each is one sympy formula, which sympy differentiates."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp
from sympy.codegen.numpy_nodes import logaddexp

from boundcalc.base.errors import InputError, unknown_name
from boundcalc.base.typedefs import Array
from boundcalc.engine.queries.parsing import parse
from boundcalc.engine.symbolic.size_limits import within_limits

z, y = sp.symbols("z y", real=True)
NAMED = {
    "squared": (z - y) ** 2 / 2,
    "logistic": sp.log(1 + sp.exp(z)) - y * z,
    "poisson": sp.exp(z) - y * z,
}
_BISECTIONS = 45


@lru_cache(maxsize=64)
def _compiled(formula: sp.Expr) -> Callable[[Array, Array], Array]:
    function = sp.lambdify((z, y), formula, "numpy")
    if formula.has(z):
        return function
    return lambda scores, targets: function(scores, targets) + np.zeros_like(scores)


def _without_overflow(formula: sp.Expr) -> sp.Expr:
    """The same function, with log(1 + exp(u)) and log(cosh(u)) safe at a large u."""
    u = sp.Wild("u")
    formula = formula.replace(sp.log(1 + sp.exp(u)), logaddexp(0, u))
    return formula.replace(sp.log(sp.cosh(u)), logaddexp(u, -u) - sp.log(2))


@dataclass(frozen=True)
class Loss:
    """``formulas`` are the loss and its first two derivatives in z."""

    name: str
    formulas: tuple[sp.Expr, sp.Expr, sp.Expr]

    @classmethod
    def of(cls, given: object) -> Loss:
        """From a name, or a formula as text or as a sympy expression."""
        if not isinstance(given, str | sp.Expr):
            raise InputError(f"loss must be a name or a formula, not a {type(given).__name__}")
        name = str(given).strip()
        if name.lower() in NAMED:
            name, formula = name.lower(), NAMED[name.lower()]
        elif re.fullmatch(r"[\w-]{4,}", name):
            raise unknown_name("loss", name, [*NAMED, "or a formula in z and y"])
        else:
            formula = parse(name, {"z": z, "y": y, "cosh": sp.cosh})
        if not isinstance(formula, sp.Expr) or formula.free_symbols - {y} != {z}:
            raise InputError(
                f"the loss {name} must be a formula in the score z and the target y, with numbers "
                "for all else, such as sqrt(1 + (z - y)^2)"
            )
        with within_limits(timed=True):
            formula = _without_overflow(formula)
            slope = formula.rewrite([sp.Abs, sp.Min, sp.Max], sp.Piecewise).diff(z)
            return cls(name, (formula, slope, slope.diff(z)))

    def value(self, scores: Array, targets: Array) -> Array:
        return _compiled(self.formulas[0])(scores, targets)

    @property
    def slope(self) -> Callable[[Array, Array], Array]:
        """The derivative in z, as a function of the scores and the targets."""
        return _compiled(self.formulas[1])

    def curvature(self, scores: Array, targets: Array) -> Array:
        """Far out, a formula such as the logistic's gives inf/inf where the true value is 0."""
        return np.fmax(_compiled(self.formulas[2])(scores, targets), 0.0)

    @property
    def is_quadratic(self) -> bool:
        return not self.formulas[2].has(z)

    @property
    def predicts_mean(self) -> bool:
        """Whether the slope is a prediction minus y, as in a generalised linear model."""
        return not (self.formulas[1] + y).has(y)

    def prediction(self, scores: Array) -> Array:
        """The predicted mean of y, or the score itself where the loss defines none."""
        return self.slope(scores, np.zeros_like(scores)) if self.predicts_mean else scores

    def check(self, targets: Array) -> None:
        """Refuse a formula that is undefined, not convex or has a kink, for some of the targets.

        The slope is sampled around 0 and around each target. A kink is a rise in the slope that
        stays when its interval is halved again and again.
        """
        ys = np.unique(np.quantile(targets, np.linspace(0, 1, 17), method="nearest"))[:, None]
        offsets = np.sinh(np.linspace(-15, 15, 300)) / 1000
        grid = np.sort(np.hstack([offsets + 0 * ys, offsets + ys]))
        slopes = self.slope(grid, ys)

        def refuse_any(faults: Array, what: str, fix: str) -> None:
            if faults.any():
                row, cell = np.argwhere(faults)[faults.sum() // 2]
                place = f"z = {round(grid[row, cell], 2) + 0:.3g} for y = {ys[row, 0]:g}"
                raise InputError(f"the loss {self.name} {what} near {place}; {fix}")

        defined = np.isfinite(slopes) & np.isfinite(self.value(grid, ys))
        refuse_any(~defined & (abs(grid) < 2), "is not finite", "SGD needs it for every real z")
        rises, sizes = np.diff(slopes), abs(slopes[:, 1:])
        refuse_any(rises < -1e-9 * (1 + sizes), "is not convex", "use one that is convex in z")
        low, high = grid[:, :-1], grid[:, 1:]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            left = 2 * self.slope(middle, ys) > self.slope(low, ys) + self.slope(high, ys)
            low, high = np.where(left, low, middle), np.where(left, middle, high)
        jumps = self.slope(high, ys) - self.slope(low, ys)
        smooth = "the formula needs a continuous slope, so smooth it, as sqrt(1 + r^2) does abs(r)"
        sizes = np.maximum(sizes, abs(slopes[:, :-1]))  # inf beside an overflow, which is no kink
        refuse_any(jumps > 1e-4 * sizes + 1e-6, "has a kink", smooth)
