"""Closed forms against the numeric solver, at random points on both sides of their conditions.

The tests run a slice. For every entry and symbol, run: python tests/closed_form_trials.py SEED
"""

import math
import random
import sys
from collections import Counter

import mpmath
import sympy as sp

import boundcalc as bc
from boundcalc.symbols import QUANTITIES

ORDERS = (1.5, 1.63, 2, 2.37, 3, 4, 5.5)
MARGIN = 1e-6
SECOND_MOMENTS = {bc.symbols.sigma_2, bc.symbols.G_2}


def draw(name, rng):
    """A value in the symbol's domain, often far from its typical range."""
    if name == "p":
        return rng.choice(ORDERS)
    declared = QUANTITIES[name]
    while True:
        value = rng.uniform(*declared.typical) * 10 ** rng.choice([0, 0, rng.uniform(-3, 3)])
        value = math.ceil(value) if declared.integer else float(f"{value:.3g}")
        if in_domain(declared, value):
            return value


def in_domain(declared, value):
    above = declared.low is None or value > declared.low or value == declared.low == 1
    return above and (declared.high is None or value < declared.high)


def number(formula, point):
    """A formula's value by sympy's own arithmetic, or nan where it has no real one."""
    found = sp.N(formula.xreplace(point), 30)
    if found in (sp.oo, -sp.oo):
        return mpmath.mpf(float(found))
    return mpmath.mpf(found) if found.is_extended_real else mpmath.nan


def is_met(condition, point):
    if isinstance(condition, sp.And | sp.Or):
        met = (is_met(each, point) for each in condition.args)
        return all(met) if isinstance(condition, sp.And) else any(met)
    if not condition.is_Relational:
        return bool(condition)
    if condition.free_symbols & (SECOND_MOMENTS - set(point)):
        return True  # below p = 2 they have no value, and the solver passes over their hypotheses
    left, right = (number(side, point) for side in condition.args)
    return {"<": left < right, "<=": left <= right, "==": left == right}.get(
        condition.rel_op, left > right or (left == right and condition.rel_op == ">=")
    )


def ends_at(closed, point):
    def end(formula):
        try:
            return number(formula, point)
        except (ValueError, TypeError):  # a maximum of numbers that are not real
            return mpmath.nan

    return [(end(low), end(high)) for low, high in closed.intervals]


def probes(declared, ends, rng):
    """Points on both sides of every end, and others, but none too near an end to tell."""
    ends = [end for end in ends if mpmath.isfinite(end) and 1e-200 < abs(end) < 1e200]
    points = [end * factor for end in ends for factor in (0.5, 0.999, 1.001, 2)]
    points += [mpmath.mpf(draw(declared.name, rng)) for _ in range(4)]
    points = [mpmath.nint(x) if declared.integer else x for x in points]
    clear = [x for x in points if all(abs(x - end) > MARGIN * abs(end) for end in ends)]
    return [x for x in clear if in_domain(declared, float(x))]


def compare(closed, numeric, values, rng):
    """Checks one closed form at one point, and says what kind of point it was."""
    if closed.status == "never":
        assert numeric.status == "never", f"never, but {numeric.intervals} would do"
        return "never"
    if closed.interval is None:
        return "no closed form"
    if any(each.has(sp.exp) for each in closed.expression.atoms(sp.floor)):
        return "not tried"  # sympy would work out every digit of a huge whole number
    declared = QUANTITIES[closed.symbol]
    point = {QUANTITIES[name].symbol: sp.Float(str(value), 30) for name, value in values.items()}
    pieces = ends_at(closed, point)
    truth = [tuple(mpmath.mpf(str(end)) for end in piece) for piece in numeric.intervals]
    reason, kind = closed.reason or "", "conditions fail"
    silent = any(words in reason for words in ("another form", "no closed form", "gives nothing"))
    for x in probes(declared, [end for piece in pieces + truth for end in piece], rng):
        at = {**point, declared.symbol: sp.Float(x, 30)}
        met = all(is_met(each, at) for each in closed.conditions)
        claimed = met and any(low <= x <= high for low, high in pieces)
        true = any(low <= x <= high for low, high in truth)
        assert true or not claimed, f"{x} is claimed by {pieces}, but is outside {truth}"
        if not closed.sufficient and (met or not silent):
            assert claimed or not true, f"{x} is in {truth}, but is missed by {pieces}"
        kind = "conditions hold" if met else kind
    return kind


def trial(entry, name, rng, points=3):
    """Fixes some symbols at random, solves in closed form, and tries that at several points."""
    others = [each for each in entry.symbols if each != name]
    free = {rng.choice(others), *(each for each in others if rng.random() < 0.4)}
    skipped = {each for each in ("eta", "lam", "burn_in") if rng.random() < 0.5}
    tuned = set(entry.to_dict()["tuning"]) & set(others)
    entry = entry.subs({each: each for each in tuned & free - skipped})
    others = [each for each in others if each not in tuned & skipped]
    kinds, closed, given = Counter(), None, {}
    for _ in range(40 * points):
        values = {each: draw(each, rng) for each in others} | given
        if values.get("p", 2) < 2:
            values = {k: v for k, v in values.items() if k not in ("sigma_2", "G_2") or k in given}
        try:
            numeric = entry.solve(name, **values)
            if closed is None:
                given = {each: value for each, value in values.items() if each not in free}
                closed = entry.solve(name, **given)
        except bc.InputError:  # the point breaks a hypothesis
            given = given if closed else {}
            continue
        if closed.status == "solved" or closed.assumed:  # nothing was left free after all
            break
        try:
            kinds[compare(closed, numeric, values, rng)] += 1
        except AssertionError as error:
            raise AssertionError(f"{entry.id} for {name}, {given=}, {values=}: {error}") from None
        if kinds.total() == points or closed.expression is None:
            break
    return kinds


def random_inequality(rng):
    """An inequality in lam whose coefficients can have either sign."""
    coefficients = ["2", "D", "(G_p - D)", "(1 - mu)", "log(mu)", "-D", "1/(D - 3)", "(L - 3)^2"]
    outer = ["{}^2", "{}^3", "sqrt({})", "1/{}", "log({})", "exp({})", "exp(-{})", "abs({})"]
    outer += ["{}^(mu - 1)", "mu^{}", "max({}, L)", "min({}, L)", "({} + lam^2)", "({} + 1/lam)"]
    side = "lam"
    for _ in range(rng.randint(1, 3)):
        factor = rng.choice(coefficients)
        side = rng.choice([f"({factor}*{side})", f"({side} - {factor})", side, side])
        side = f"({rng.choice(outer).format(side)})"
    other = rng.choice(coefficients) + rng.choice(["", "", "", "*lam", "*sqrt(lam)"])
    return f"{side} {rng.choice(['<=', '>='])} {other}*R_0"


if __name__ == "__main__":
    totals, rng = Counter(), random.Random(sys.argv[1])
    for entry in map(bc.theorem, sys.argv[2:]) if sys.argv[2:] else bc.theorems():
        for name in entry.symbols:
            try:
                totals += trial(entry, name, rng)
            except AssertionError as error:
                totals["disagreements"] += 1
                print(error)
        print(entry.id, dict(totals), flush=True)
