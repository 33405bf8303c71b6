"""Results of every type as long real numbers, and ways of comparing them."""

import math
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import sympy as sp

from boundcalc.engine.program import Program
from boundcalc.engine.scalar import adaptive
from theorems.symbols import QUANTITIES

SCANNED_BITS = 4e16  # numbers beyond 2 to this power, or its inverse, count as the domain's end

precise = mpmath.MPContext()
precise.dps = 1100


def real(value):
    if isinstance(value, int | np.integer):
        return precise.mpf(int(value))
    return precise.mpf(str(value))


def close(a, b, tolerance=1e-9):
    a, b = real(a), real(b)
    return a == b or abs(a - b) <= tolerance * min(abs(a), abs(b))


def typable(name, value):
    """Whether a number is within the limits of an input."""
    x = real(value)
    if name == "p":
        return real("1.05") <= x <= 2 or 2 + real("1e-9") <= x <= 10_000
    declared = QUANTITIES[name]
    if declared.low is not None and not (
        x > float(declared.low) or (x == declared.low and declared.low_closed)
    ):
        return False
    return x < float(declared.high or math.inf) and (
        x == 0 or real("1e-999") < abs(x) < real("1e999")
    )


def typed(value):
    return value if isinstance(value, int) else str(value)


def holds(found, value):
    return any(real(low) <= real(value) <= real(high) for low, high in found.intervals)


def nearly(a, b, tolerance=1e-6):
    """Equal as far as a formula with 15-digit coefficients and exponents can be."""
    a, b = real(a), real(b)
    return a == b or (
        a * b > 0
        and abs(precise.log(a / b)) <= tolerance * (1 + abs(precise.log(abs(b)))) < precise.inf
    )


def within(piece, pieces):
    low, high = map(real, piece)
    return any(
        (real(a) <= low or nearly(a, low)) and (high <= real(b) or nearly(b, high))
        for a, b in pieces
    )


def computed(formula, values):
    """A formula's value or a condition's slack, or None if it needs a symbol that has no value."""
    infinity = sp.Symbol("infinity")
    program = Program([sp.sympify(formula).xreplace({sp.oo: infinity, -sp.oo: -infinity})])
    exact = {name: Fraction(Decimal(each)) for name, each in values.items()}
    exact["infinity"] = math.inf
    read = adaptive.read_estimate if isinstance(formula, sp.Expr | int) else adaptive.read_sign
    if not program.inputs <= set(exact):
        return None
    [value] = adaptive.read_outputs(program, exact, [read])
    if value is None:
        return None
    return within_the_scan(precise.mpf(value))


def within_the_scan(value):
    """Beyond the sizes that a scan reaches, a number counts as infinite or as 0."""
    if value and abs(precise.mag(value)) > SCANNED_BITS:
        return value * precise.inf if abs(value) > 1 else precise.zero
    return value


def sensitive(formula, values, free):
    """Whether the formula's value would change with the 14th digit of some symbol's."""
    nudged = (
        values | {name: precise.nstr(real(values[name]) * (1 + 1e-14), 40)}
        for name in free
        if name != "p"
    )
    value = computed(formula, values)
    return formula.has(sp.Float) and not all(
        nearly(computed(formula, each), value, 1e-7) for each in nudged
    )
