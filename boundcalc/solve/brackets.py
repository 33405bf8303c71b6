"""The two searches that keep a bracket, written once for single numbers and for arrays.

``where`` picks between two values: ``either`` for single numbers, ``numpy.where`` for arrays.
scipy's elementwise searches take only floats, and importing them doubles a small grid's cost.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

from mpmath import mpf

from boundcalc.base.typedefs import Array

Point: TypeAlias = "mpf | Array"
Where = Callable[..., Point]
_GOLDEN = (5**0.5 - 1) / 2


def either(condition: bool, chosen: mpf, other: mpf) -> mpf:
    return chosen if condition else other


class Bracket(NamedTuple):
    """A point that fails a requirement, one that meets it, and their weights in a secant."""

    bad: Point
    good: Point
    at_bad: Point
    at_good: Point

    def narrowed(self, point: Point, value: Point, met: Point, where: Where) -> Bracket:
        """Move one end to a point. The other loses weight, by the Anderson-Bjorck rule."""
        replaced = where(met, self.at_good, self.at_bad)
        damping = 1 - value / where(replaced == 0, 1, replaced)
        damping = where(damping > 0, damping, 0.5)
        return Bracket(
            where(met, self.bad, point),
            where(met, point, self.good),
            where(met, self.at_bad * damping, value),
            where(met, value, self.at_good * damping),
        )


def climb(
    function: Callable[[Point], Point], low: Point, high: Point, where: Where
) -> Iterator[tuple[Point, Point, Point]]:
    """Golden-section search for a maximum: the best point so far, its value, and the width."""
    far, near, best = low, high, low + _GOLDEN * (high - low)
    top = function(best)
    while True:
        yield best, top, abs(far - near)
        fresh = far + _GOLDEN * (best - far)
        value = function(fresh)
        better = value > top
        far, near = where(better, far, near), where(better, best, fresh)
        best, top = where(better, fresh, best), where(better, value, top)
