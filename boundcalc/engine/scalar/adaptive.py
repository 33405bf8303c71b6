"""Results at single numbers, with as many digits as cancellation calls for.

A program runs on intervals, and a *reader* turns each interval into an answer: a sign, or a rounded
number. If the two ends give different answers, it runs again with more digits. Two numbers that
still cannot be told apart, with far more digits than any part of the formula needs, are equal.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import SupportsFloat, TypeVar

from mpmath import mpf

from boundcalc.base.errors import InputError
from boundcalc.base.rounding import GUARD_DIGITS, NEAREST, rounded
from boundcalc.base.typedefs import Number
from boundcalc.engine.intervals import Enclosure
from boundcalc.engine.program import Inputs, Program
from boundcalc.engine.scalar.high_precision import DIGITS, mp
from boundcalc.engine.scalar.precise_intervals import (
    MOST_DIGITS,
    PreciseIntervals,
    SizeTrackingIntervals,
    TieBreakingIntervals,
)

_TIE_DIGITS = 200  # for a tie between numbers near 1

_Result = TypeVar("_Result")
Reader = Callable[[Enclosure], _Result | None]  # gives None if the interval is too wide
Margin = Callable[[SupportsFloat], mpf]


def _is_within(x: Enclosure, digits: int) -> bool:
    return x.low == x.high or x.high - x.low < abs(x.low) / mp.mpf(10) ** digits


def _with_more_digits(program: Program, values: Inputs, read: Reader[_Result]) -> _Result | None:
    """Read a program's one output at ever higher precision. At the last, break its ties."""
    digits, enough = 0, max(mp.dps, _TIE_DIGITS + DIGITS)
    while digits < enough:
        digits = min(4 * digits, enough) if digits else enough
        with mp.workdps(digits):
            [x] = program.run(arithmetic := SizeTrackingIntervals(), values)
            if (result := read(x)) is not None:
                return result
        largest = max(size for size in arithmetic.sizes if size <= MOST_DIGITS // 2)
        enough = min(_TIE_DIGITS + 4 * largest, MOST_DIGITS)
    if max(arithmetic.sizes) == largest:
        with mp.workdps(digits):
            [x] = program.run(TieBreakingIntervals(), values)
    if _is_within(x, 2 * DIGITS):
        with mp.workdps(DIGITS + GUARD_DIGITS):  # the two ends of a round number become one
            x = Enclosure(+x.low, +x.low)
    with mp.workdps(DIGITS):
        return read(x)


def read_outputs(
    program: Program, values: Inputs, readers: Sequence[Reader[_Result]]
) -> list[_Result | None]:
    """What a reader makes of each output, or None where that is beyond the limit on digits."""
    pairs = enumerate(zip(readers, program.run(PreciseIntervals(), values), strict=True))
    return [
        _with_more_digits(program.single_output(index), values, read)
        if (result := read(x)) is None
        else result
        for index, (read, x) in pairs
    ]


def require_outputs(
    program: Program, values: Inputs, readers: Sequence[Reader[_Result]]
) -> list[_Result]:
    """``read_outputs``, but raises where the limit on digits is reached."""
    results = [each for each in read_outputs(program, values, readers) if each is not None]
    if len(results) < len(readers):
        raise cancellation_error()
    return results


def cancellation_error() -> InputError:
    return InputError(
        f"the formula's terms cancel beyond the limit of {MOST_DIGITS:,} digits at these inputs; "
        "use less extreme inputs, or write the formula without the difference"
    )


def read_sign(x: Enclosure) -> mpf | None:
    """A margin, once its sign is certain."""
    if x.low < 0 <= x.high:
        return None
    return (x.low + x.high) / 2


def read_truth(x: Enclosure) -> bool | None:
    return None if (margin := read_sign(x)) is None else bool(margin >= 0)


def read_estimate(x: Enclosure) -> mpf | None:
    """A value that is good enough for a search or a message."""
    return x.low if mp.isnan(x.low) or _is_within(x, DIGITS // 2) else None


def read_narrow(x: Enclosure) -> Enclosure | None:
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
    return all(require_outputs(program, values, [read_truth] * len(program)))


def number(program: Program, values: Inputs, side: int = NEAREST) -> Number:
    """A program's one output, as a reportable number."""
    return require_outputs(program, values, [partial(read_number, side=side)])[0]


def estimates(program: Program, values: Inputs) -> list[mpf]:
    found = read_outputs(program, values, [read_estimate] * len(program))
    return [mp.nan if each is None else each for each in found]


def margin_function(program: Program, values: Inputs, name: str) -> Margin:
    """The least margin of a program's relations as a function of one symbol; nan if unknown."""
    arithmetic = PreciseIntervals()
    outputs = program.along(arithmetic, values, name)

    def margin(point: SupportsFloat) -> mpf:
        least, doubt = mp.inf, False
        found = sorted(enumerate(outputs(arithmetic.number(point))), key=lambda x: x[1].high)
        for index, x in found:
            if (value := read_sign(x)) is None and least >= 0:
                value = _with_more_digits(
                    program.single_output(index), {**values, name: point}, read_sign
                )
            least, doubt = (least, True) if value is None else (min(least, value), doubt)
        return mp.nan if doubt and least >= 0 else least

    return margin
