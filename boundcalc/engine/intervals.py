"""Interval arithmetic for programs, written once for single numbers and for arrays.

Every result lies between two ends, which are rounded outward. Where they are far apart, digits
were lost, and the caller must work more precisely.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import partial, reduce
from itertools import product
from typing import Any, NamedTuple, SupportsFloat

from boundcalc.engine.program import Arithmetic, Operation

_RISING = ("exp", "expm1", "log", "log1p", "Pi", "Exp1")


class Enclosure(NamedTuple):
    """The ends are numbers of some plain arithmetic. ``exact`` is the value, if that is known."""

    low: Any
    high: Any
    exact: Any = None

    def __float__(self) -> float:
        """So that a high-precision one can stand among a program's inputs."""
        return float(self.low)


class Intervals(ABC):
    """The rules that hold for any kind of number, on top of a ``plain`` arithmetic."""

    plain: Arithmetic[Any]

    @abstractmethod
    def number(self, value: SupportsFloat | Enclosure) -> Enclosure: ...

    @abstractmethod
    def widened(self, low: Any, high: Any) -> Enclosure:
        """Two ends, moved apart by more than one operation's rounding."""

    @abstractmethod
    def is_positive(self, x: Enclosure) -> bool: ...

    @abstractmethod
    def crosses_zero(self, x: Enclosure) -> bool: ...

    @abstractmethod
    def whole(self, x: Enclosure, *, upward: bool) -> Enclosure:
        """A ceiling or a floor."""

    @abstractmethod
    def slack(self, small: Enclosure, large: Enclosure, *, strict: bool) -> Enclosure: ...

    def operation(self, name: Operation) -> Callable[..., Enclosure]:
        if name == "Add":
            return lambda *terms: reduce(partial(self._rising, name), terms)
        if name == "Mul":
            return self._product
        if name in ("Min", "Max"):
            return partial(self._extreme, name)
        if name in ("ceiling", "floor"):
            return partial(self.whole, upward=name == "ceiling")
        if name in ("slack", "strict_slack"):
            return partial(self.slack, strict=name == "strict_slack")
        if name == "Piecewise":
            return self._piecewise
        if callable(name):
            return partial(self._supplied, name)
        return partial(self._rising if name in _RISING else self._at_corners, name)

    def _at_ends(self, name: Operation, arguments: Iterable[Enclosure]) -> tuple[Any, Any]:
        function = self.plain.operation(name)
        return function(*[x.low for x in arguments]), function(*[x.high for x in arguments])

    def _extreme(self, name: Operation, *parts: Enclosure) -> Enclosure:
        """A part that is surely the least, or the greatest, keeps its exact value."""
        low, high = self._at_ends(name, parts)
        return next((x for x in parts if x.low is low and x.high is high), Enclosure(low, high))

    def _rising(self, name: Operation, *arguments: Enclosure) -> Enclosure:
        return self.widened(*self._at_ends(name, arguments))

    def _supplied(self, name: Operation, *arguments: Enclosure) -> Enclosure:
        """A noise law's moment is a float, whatever the precision."""
        value = self.plain.operation(name)(*(x.low for x in arguments))
        return self.widened(value, value)

    def hull(self, values: list[Any]) -> tuple[Any, Any]:
        return self.plain.operation("Min")(*values), self.plain.operation("Max")(*values)

    def _corners(self, x: Enclosure) -> list[Any]:
        if not self.crosses_zero(x):
            return [x.low] if x.low is x.high else [x.low, x.high]
        least, greatest = map(self.plain.operation, ("Min", "Max"))
        return [x.low, x.high, greatest(x.low, least(x.high, self.plain.number(0)))]

    def _at_corners(self, name: Operation, *arguments: Enclosure) -> Enclosure:
        """Over a short interval, a function is monotone in each argument, or turns at 0."""
        function, corners = self.plain.operation(name), product(*map(self._corners, arguments))
        return self.widened(*self.hull([function(*each) for each in corners]))

    def _product(self, *factors: Enclosure) -> Enclosure:
        others = [x for x in factors if not self.is_positive(x)]
        if not others:
            return self._rising("Mul", *factors)
        positive = [x for x in factors if self.is_positive(x)]
        merged = [self._rising("Mul", *positive)] if len(positive) > 1 else positive
        return reduce(partial(self._at_corners, "Mul"), merged + others)

    def _piecewise(self, *parts: Enclosure) -> Enclosure:
        """Where a condition is in doubt, the result covers both of its outcomes."""
        choose, always = self.plain.operation("Piecewise"), self.plain.number(1)
        result = Enclosure(choose(), choose())
        for value, condition in zip(parts[-2::-2], parts[::-2], strict=True):
            slacks = condition[:2] if self.crosses_zero(condition) else [condition.low]
            lows = [choose(value.low, slack, result.low, always) for slack in slacks]
            highs = [choose(value.high, slack, result.high, always) for slack in slacks]
            result = Enclosure(self.hull(lows)[0], self.hull(highs)[1])
        return result
