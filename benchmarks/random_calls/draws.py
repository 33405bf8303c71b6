"""Valid inputs, ordinary and extreme. Every value is text or an int, as a user would type it."""

from decimal import Decimal
from fractions import Fraction

import boundcalc as bc
from boundcalc.engine.cases import formula_symbols
from theorems.index import ENTRIES
from theorems.symbols import QUANTITIES

ORDERS = ["2", "2.000000001", "2.001", "2.37", "3", "3.0000000000000004", "4", "4.000001", "6"]
ORDERS += ["40", "500", "10000"]
LOW_ORDERS = ["1.05", "1.1", "1.25", "1.5", "1.5", "1.63", "1.9", "1.999", "1.999999999"]
ROUND = ["0.001", "0.01", "0.1", "0.5", "1", "1", "2", "10", "1000"]
LAWS = [
    "gaussian",
    "rademacher",
    "student:1.5",
    "pareto:1.8",
    "student:3.5",
    "student:9",
    "pareto:4.5",
]
LAWS += ["lognormal:1", "two-point:0.05", "outlier"]
# The decades that a value may stray from 1, and how often. None keeps to the typical range.
REACHES = {None: 3, 2: 3, 6: 3, 25: 2, 290: 1, 990: 0.3}


def reach(rng):
    return rng.choices(list(REACHES), list(REACHES.values()))[0]


def _size(rng, least, most):
    return Decimal(f"{rng.uniform(1, 9.99):.{rng.choice([0, 2, 5])}f}e{rng.randint(least, most)}")


def value(rng, name, decades):
    declared = QUANTITIES[name]
    if name == "p" and rng.random() < 0.3:
        return rng.choice(LOW_ORDERS)
    if decades is None or rng.random() < 0.3:
        typical = rng.uniform(*declared.typical)
        return int(typical) if declared.integer else f"{typical:.4g}"
    if name == "p":
        return rng.choice(ORDERS)
    if declared.low_closed and rng.random() < 0.1:
        return int(declared.low)
    if declared.integer:
        return int(_size(rng, 0, decades + 3))
    if declared.high is not None:
        low, high = (Decimal(float(end)) for end in (declared.low, declared.high))
        near_top = rng.random() < 0.15
        share = _size(rng, -min(decades, 12 if near_top or low else 990) - 1, -2) * 9
        return str(high - (high - low) * share if near_top else low + (high - low) * share)
    size = rng.choice(ROUND) if rng.random() < 0.25 else str(_size(rng, -decades, decades))
    return f"-{size}" if declared.low is None and rng.random() < 0.5 else size


def fitting(values):
    """Without the second moments, which do not exist below p = 2."""
    absent = ("sigma_2", "G_2") if Fraction(values.get("p", 2)) < 2 else ()
    return {name: each for name, each in values.items() if name not in absent}


def in_order(values):
    """The same values, swapped where a larger scale was drawn below a smaller one."""
    pairs = [("sigma_2", "sigma_p"), ("sigma_2", "G_2"), ("G_2", "G_p"), ("R_0", "D"), ("mu", "L")]
    for small, large in pairs:
        if {small, large} <= set(values):
            values[small], values[large] = sorted((values[small], values[large]), key=Fraction)
    return values


def point(rng, entry, wanted):
    """Values at which an entry's hypotheses hold, ``wanted`` among them. None if none is found."""
    constants = "explicit" if entry.constants == "tight" else entry.constants
    statement, formula = ENTRIES[entry.id](constants), bc.theorem(entry.id, constants=constants)
    tuned = {symbol.name for case in statement.cases for symbol in case.tuning}
    needed = set(entry.symbols if entry.constants == "tight" else formula_symbols(statement))
    needed = (needed - tuned) | {wanted}
    names = [name for name in entry.symbols if name in needed or rng.random() < 0.4]
    decades = reach(rng)
    for attempt in range(60):
        values = {name: value(rng, name, decades if attempt < 30 else None) for name in names}
        values = in_order(fitting(values))
        try:
            formula.subs(**values)
        except bc.InputError:
            continue
        if wanted in values:
            return values
    return None


def problem(rng, setting):
    """The arguments of one comparison."""
    scales = {
        "mean": ["sigma_2", "sigma_p", "G_2", "G_p", "lam"],
        "convex": ["sigma_2", "sigma_p", "G_2", "G_p", "D", "R_0", "eta", "lam"],
        "quadratic": ["sigma_2", "sigma_p", "mu", "L", "Delta_0", "lam"],
    }[setting]
    names = ["p", "delta", rng.choice(["eps", "N"])]
    names += [name for name in scales if rng.random() < (0.15 if name in ("eta", "lam") else 0.5)]
    if setting == "quadratic" and rng.random() < 0.15:
        names += ["anchor_error", "S_2", "D_p"]
    decades = reach(rng)
    return in_order(fitting({name: value(rng, name, decades) for name in names}))
