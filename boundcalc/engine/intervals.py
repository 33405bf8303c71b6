"""Interval arithmetic for programs, written once for every kind of number.

Each operation returns an interval that contains the true result. A wide interval means that digits
were lost, and the caller must retry with more precision.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import partial, reduce
from itertools import product
from typing import Any, NamedTuple, SupportsFloat

from boundcalc.engine.program import Arithmetic, Operation

_INCREASING = ("exp", "expm1", "log", "log1p", "Pi", "Exp1")


class Enclosure(NamedTuple):
    """An interval that contains a number. ``exact`` is the number itself, where that is known."""

    low: Any
    high: Any
    exact: Any = None

    def __float__(self) -> float:
        """Lets an interval of mpmath numbers be one of a program's inputs."""
        return float(self.low)


class Intervals(ABC):
    """The rules that hold for any kind of number, on top of a ``plain`` arithmetic."""

    plain: Arithmetic[Any]

    @abstractmethod
    def number(self, value: SupportsFloat | Enclosure) -> Enclosure: ...

    @abstractmethod
    def widened(self, low: Any, high: Any) -> Enclosure:
        """The interval rounded outward, by more than the error of one operation."""

    @abstractmethod
    def is_positive(self, x: Enclosure) -> bool: ...

    @abstractmethod
    def crosses_zero(self, x: Enclosure) -> bool: ...

    @abstractmethod
    def to_integer(self, x: Enclosure, *, upward: bool) -> Enclosure:
        """A ceiling or a floor."""

    @abstractmethod
    def margin(self, small: Enclosure, large: Enclosure, *, strict: bool) -> Enclosure: ...

    def operation(self, name: Operation) -> Callable[..., Enclosure]:
        if name == "Add":
            return lambda *terms: reduce(partial(self._increasing, name), terms)
        if name == "Mul":
            return self._product
        if name in ("Min", "Max"):
            return partial(self._min_or_max, name)
        if name in ("ceiling", "floor"):
            return partial(self.to_integer, upward=name == "ceiling")
        if name in ("margin", "strict_margin"):
            return partial(self.margin, strict=name == "strict_margin")
        if name == "Piecewise":
            return self._piecewise
        if callable(name):
            return partial(self._supplied, name)
        return partial(self._increasing if name in _INCREASING else self._at_corners, name)

    def _at_ends(self, name: Operation, arguments: Iterable[Enclosure]) -> tuple[Any, Any]:
        function = self.plain.operation(name)
        return function(*[x.low for x in arguments]), function(*[x.high for x in arguments])

    def _min_or_max(self, name: Operation, *parts: Enclosure) -> Enclosure:
        """An argument that is certainly the least, or the greatest, keeps its exact value."""
        low, high = self._at_ends(name, parts)
        return next((x for x in parts if x.low is low and x.high is high), Enclosure(low, high))

    def _increasing(self, name: Operation, *arguments: Enclosure) -> Enclosure:
        return self.widened(*self._at_ends(name, arguments))

    def _supplied(self, name: Operation, *arguments: Enclosure) -> Enclosure:
        """Call a Python function, such as a noise law's moment. It has only a float's accuracy."""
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
        """For a function that is monotone in each argument, on either side of 0."""
        function, corners = self.plain.operation(name), product(*map(self._corners, arguments))
        return self.widened(*self.hull([function(*each) for each in corners]))

    def _product(self, *factors: Enclosure) -> Enclosure:
        others = [x for x in factors if not self.is_positive(x)]
        if not others:
            return self._increasing("Mul", *factors)
        positive = [x for x in factors if self.is_positive(x)]
        merged = [self._increasing("Mul", *positive)] if len(positive) > 1 else positive
        return reduce(partial(self._at_corners, "Mul"), merged + others)

    def _piecewise(self, *parts: Enclosure) -> Enclosure:
        """Where a condition is in doubt, the result covers both of its outcomes."""
        choose, always = self.plain.operation("Piecewise"), self.plain.number(1)
        result = Enclosure(choose(), choose())
        for value, condition in zip(parts[-2::-2], parts[::-2], strict=True):
            margins = condition[:2] if self.crosses_zero(condition) else [condition.low]
            lows = [choose(value.low, margin, result.low, always) for margin in margins]
            highs = [choose(value.high, margin, result.high, always) for margin in margins]
            result = Enclosure(self.hull(lows)[0], self.hull(highs)[1])
        return result
