"""Results at single numbers that no cancellation has spoiled.

A program runs on intervals, with more and more digits, until its results are *settled*: the ends
of each interval give the same answer. Two numbers that still cannot be told apart, with far more
digits than any part of the formula calls for, are equal.
"""

import numbers
from collections.abc import Callable, Sequence
from typing import SupportsFloat, TypeVar

from mpmath import mpf

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import fraction
from boundcalc.base.rounding import GUARD_DIGITS, rounded
from boundcalc.base.typedefs import Number
from boundcalc.solve.intervals import Enclosure, Intervals
from boundcalc.solve.program import Inputs, Operation, Program
from boundcalc.solve.scalar import high_precision
from boundcalc.solve.scalar.high_precision import DIGITS, digits_in, mp

MOST_DIGITS = 4000
_TIE_DIGITS = 200  # for a tie between numbers near 1
_SPARE_BITS = 8  # an operation is off by less than this many of the last bits
_ELEMENTARY = ("Mul", "Pow", "Abs", "erfcinv")

_Result = TypeVar("_Result")
Reader = Callable[[Enclosure], _Result | None]  # gives None while a result is not settled
Slack = Callable[[SupportsFloat], mpf]


class PreciseIntervals(Intervals):
    """At the precision of the moment. Both ends are nan where a result is surely undefined."""

    plain = high_precision

    def __init__(self) -> None:
        rounding = mp.ldexp(1, _SPARE_BITS - mp.prec)
        self._less, self._more = 1 - rounding, 1 + rounding

    def number(self, value: SupportsFloat | Enclosure) -> Enclosure:
        if isinstance(value, Enclosure):
            return value
        x = high_precision.number(value)
        if not isinstance(value, numbers.Rational | float):
            return (
                Enclosure(x, x) if isinstance(value, mp.mpf) and x == value else self.widened(x, x)
            )
        exact = fraction(value) if mp.isfinite(x) else None
        if exact is None or (
            exact.denominator.bit_count() == 1 and exact.numerator.bit_length() <= mp.prec
        ):
            return Enclosure(x, x, exact)
        return self.widened(x, x)._replace(exact=exact)

    def widened(self, low: mpf, high: mpf) -> Enclosure:
        if mp.isnan(low) != mp.isnan(high):
            return Enclosure(-mp.inf, mp.inf)
        return Enclosure(
            low * (self._less if low > 0 else self._more),
            high * (self._more if high > 0 else self._less),
        )

    def hull(self, values: list[mpf]) -> tuple[mpf, mpf]:
        defined = [value for value in values if not mp.isnan(value)]
        if len(defined) < len(values):
            return (-mp.inf, mp.inf) if defined else (mp.nan, mp.nan)
        return min(values), max(values)

    def is_positive(self, x: Enclosure) -> bool:
        return x.low > 0

    def crosses_zero(self, x: Enclosure) -> bool:
        return x.low < 0 <= x.high

    def whole(self, x: Enclosure, *, upward: bool) -> Enclosure:
        return Enclosure(*map(mp.ceil if upward else mp.floor, x[:2]))

    def _gaps(self, small: Enclosure, large: Enclosure) -> Enclosure:
        gap = high_precision.gap
        return self.widened(gap(small.high, large.low), gap(small.low, large.high))

    def slack(self, small: Enclosure, large: Enclosure, *, strict: bool) -> Enclosure:
        tied = small.exact is not None and small.exact == large.exact
        low, high, _ = Enclosure(mp.zero, mp.zero) if tied else self._gaps(small, large)
        return Enclosure(low or -mp.eps, high or -mp.eps) if strict else Enclosure(low, high)

    def operation(self, name: Operation) -> Callable[..., Enclosure]:
        return self._power if name == "Pow" else super().operation(name)

    def _power(self, base: Enclosure, exponent: Enclosure) -> Enclosure:
        """Through the logarithm, it takes half the work of four corners."""
        if base.high < 0 and mp.ceil(exponent.low) == (whole := mp.floor(exponent.high)):
            exponent = Enclosure(whole, whole)  # no other power of a negative base is defined
        if not self.is_positive(base) or exponent.low == exponent.high:
            return self._at_corners("Pow", base, exponent)
        return self._rising("exp", self._product(exponent, self._rising("log", base)))


class _Measuring(PreciseIntervals):
    """It notes the length of each input and the magnitude of each part, in digits."""

    def __init__(self) -> None:
        super().__init__()
        self.sizes = {0}

    def number(self, value: SupportsFloat | Enclosure) -> Enclosure:
        if isinstance(value, numbers.Rational):
            self.sizes.add(digits_in(int(value.numerator).bit_length()))
        return self.measured(super().number(value))

    def measured(self, x: Enclosure) -> Enclosure:
        if (x.low > 0 or x.high < 0) and mp.isfinite(x.high) and x.high:
            self.sizes.add(digits_in(abs(mp.mag(x.high))))
        return x

    def widened(self, low: mpf, high: mpf) -> Enclosure:
        return self.measured(super().widened(low, high))

    def _at_corners(self, name: Operation, *arguments: Enclosure) -> Enclosure:
        if name not in _ELEMENTARY and not mp.isnan(x := arguments[0].high):
            self.sizes.add(int(min(x * x / 2, MOST_DIGITS)))  # how near erf comes to its limit
        return super()._at_corners(name, *arguments)


class _Tying(PreciseIntervals):
    """What may be 0 is 0, and what may be whole is whole."""

    def widened(self, low: mpf, high: mpf) -> Enclosure:
        if low <= 0 <= high and mp.isfinite(high - low):
            return Enclosure(mp.zero, mp.zero)
        return super().widened(low, high)

    def whole(self, x: Enclosure, *, upward: bool) -> Enclosure:
        step = mp.ceil(x.low) if upward else mp.floor(x.high)
        return Enclosure(step, step) if x.high - x.low < 1 else x


def _is_within(x: Enclosure, digits: int) -> bool:
    return x.low == x.high or x.high - x.low < abs(x.low) / mp.mpf(10) ** digits


def _deepened(program: Program, values: Inputs, read: Reader[_Result]) -> _Result | None:
    """A program's one output, with ever more digits, and at last with its ties taken as such."""
    digits, enough = 0, max(mp.dps, _TIE_DIGITS + DIGITS)
    while digits < enough:
        digits = min(4 * digits, enough) if digits else enough
        with mp.workdps(digits):
            [x] = program.run(arithmetic := _Measuring(), values)
            if (result := read(x)) is not None:
                return result
        in_reach = max(size for size in arithmetic.sizes if size <= MOST_DIGITS // 2)
        enough = min(_TIE_DIGITS + 4 * in_reach, MOST_DIGITS)
    if max(arithmetic.sizes) == in_reach:
        with mp.workdps(digits):
            [x] = program.run(_Tying(), values)
    if _is_within(x, 2 * DIGITS):
        with mp.workdps(DIGITS + GUARD_DIGITS):  # the two ends of a round number become one
            x = Enclosure(+x.low, +x.low)
    with mp.workdps(DIGITS):
        return read(x)


def settled(
    program: Program, values: Inputs, readers: Sequence[Reader[_Result]]
) -> list[_Result | None]:
    """What a reader makes of each output, or None where that is beyond the limit on digits."""
    pairs = enumerate(zip(readers, program.run(PreciseIntervals(), values), strict=True))
    return [
        _deepened(program.alone(index), values, read) if (result := read(x)) is None else result
        for index, (read, x) in pairs
    ]


def required(program: Program, values: Inputs, readers: Sequence[Reader[_Result]]) -> list[_Result]:
    """The same, or else a refusal."""
    results = [each for each in settled(program, values, readers) if each is not None]
    if len(results) < len(readers):
        raise unsettled()
    return results


def unsettled() -> InputError:
    return InputError(
        f"the formula's terms cancel beyond the limit of {MOST_DIGITS:,} digits at these inputs; "
        "use less extreme inputs, or write the formula without the difference"
    )


def read_sign(x: Enclosure) -> mpf | None:
    """A slack, as far as it takes to tell whether it is met."""
    if x.low < 0 <= x.high:
        return None
    return x.low if mp.isinf(x.low) and x.low == x.high else (x.low + x.high) / 2


def read_truth(x: Enclosure) -> bool | None:
    return None if (slack := read_sign(x)) is None else bool(slack >= 0)


def read_estimate(x: Enclosure) -> mpf | None:
    """A value that is good enough for a search or a message."""
    return x.low if mp.isnan(x.low) or _is_within(x, DIGITS // 2) else None


def read_fully(x: Enclosure) -> Enclosure | None:
    """An interval that is nearly as narrow as that of an input."""
    return x if _is_within(x, DIGITS - 6) else None


def read_number(x: Enclosure, side: int, *, count: bool = False) -> Number | None:
    """A reportable number on one side of a value. A ``count`` is an int if it is whole."""
    if count and mp.ceil(x.low) <= x.high and abs(x.high) < 10**30:
        return int(x.low) if x.low == x.high else None
    if x.exact is not None:
        return rounded(x.exact, side)
    with mp.extradps(GUARD_DIGITS):  # every digit of an end is good
        low, high = rounded(x.low, side), rounded(x.high, side)
    return low if low == high or mp.isnan(x.low) else None


def holds(program: Program, values: Inputs) -> bool:
    """Whether all of a program's relations hold."""
    return all(required(program, values, [read_truth] * len(program)))


def estimates(program: Program, values: Inputs) -> list[mpf]:
    found = settled(program, values, [read_estimate] * len(program))
    return [mp.nan if each is None else each for each in found]


def slack_of(program: Program, values: Inputs, name: str) -> Slack:
    """The least slack of a program's relations as a function of one symbol; nan if unsettled."""
    arithmetic = PreciseIntervals()
    outputs = program.along(arithmetic, values, name)

    def slack(point: SupportsFloat) -> mpf:
        least, doubt = mp.inf, False
        found = sorted(enumerate(outputs(arithmetic.number(point))), key=lambda x: x[1].high)
        for index, x in found:
            if (value := read_sign(x)) is None and least >= 0:
                value = _deepened(program.alone(index), {**values, name: point}, read_sign)
            least, doubt = (least, True) if value is None else (min(least, value), doubt)
        return mp.nan if doubt and least >= 0 else least

    return slack
