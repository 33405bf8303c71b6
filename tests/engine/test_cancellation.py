"""Reported numbers against Arb's rigorous balls, above all where terms cancel."""

import math
import random
from fractions import Fraction
from functools import reduce

import numpy as np
import pytest
import sympy as sp
from test_solving import SUMS, typical_point

import boundcalc as bc
from theorems.index import ENTRIES

flint = pytest.importorskip("flint")
arb = flint.arb

BITS = 12_000
FUNCTIONS = {
    "Add": lambda *terms: sum(terms),
    "Mul": lambda *factors: math.prod(factors),
    "Min": lambda *parts: reduce(arb.min, parts),
    "Max": lambda *parts: reduce(arb.max, parts),
    "Abs": abs,
    "Pi": arb.pi,
    "Exp1": arb.const_e,
    "ceiling": arb.ceil,
    "loggamma": arb.lgamma,
}
CANCELLING = [
    "1 - (1 - delta)^N",
    "(1 - (1 - delta)^N)/delta",
    "sqrt(N + delta) - sqrt(N)",
    "(exp(delta) - 1 - delta)/delta^2/N",
    "log(N + delta) - log(N)",
    "(N + delta)^3 - N^3",
    "1/N - 1/(N + delta)",
    "N*(1 - delta^(delta/N))",
    "N + delta",
    "(exp(delta) - exp(-delta))/2 - log(delta + sqrt(1 + delta^2)) + delta^4/N",
]


@pytest.fixture(autouse=True)
def many_bits():
    before, flint.ctx.prec = flint.ctx.prec, BITS
    yield
    flint.ctx.prec = before


def exactly(value):
    return arb(flint.fmpq(*Fraction(str(value)).as_integer_ratio()))


def ball(expr, point):
    """A sympy formula's value, by a walk that shares nothing with boundcalc's programs."""
    if expr.is_Symbol or expr.is_Rational:
        return exactly(point[expr.name] if expr.is_Symbol else expr)
    if expr.is_Piecewise:
        exact = {
            each: sp.Rational(str(point[each.name]))
            for each in expr.free_symbols
            if each.name in point
        }
        return ball(next(part for part, when in expr.args if when.subs(exact).doit()), point)
    if expr.is_Pow:
        return ball(expr.base, point) ** ball(expr.exp, point)
    name = type(expr).__name__
    return (FUNCTIONS.get(name) or getattr(arb, name))(*(ball(x, point) for x in expr.args))


def assert_close_on_its_side(value, true, side, tolerance):
    assert true.rad() < abs(true) * 1e-30
    excess = exactly(value) - true
    assert abs(excess) < abs(true) * tolerance
    assert not side * excess < 0


@pytest.mark.slow
@pytest.mark.parametrize("name", [k for k, entry in ENTRIES.items() if entry().kind.value in SUMS])
def test_the_catalogue_against_arb(name):
    entry, (point, result) = bc.theorem(name), typical_point(name, 3)
    side = {"upper bound": 1, "lower bound": -1}.get(entry.standing, 0)
    formula = entry.subs({key: key for key in result.tuning if key in point}).expr
    first, flint.ctx.prec = next(iter(point)), 600
    for extreme in ({}, {"delta": "1e-70"}, {"N": 10**40}):
        at = point | {key: value for key, value in extreme.items() if key in point}
        if extreme and at == point:
            continue
        true = ball(formula, at)
        assert_close_on_its_side(entry.breakdown(**at).value, true, side, 1e-15)
        [value] = entry.breakdown(**{**at, first: [float(at[first])]}).value
        assert_close_on_its_side(value, true, side, 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("formula", CANCELLING)
def test_cancelling_formulas_against_arb(formula):
    entry, rng = bc.theorem(formula), random.Random(formula)
    for depth in (3, 17, 60, 140, 700):
        point = {"delta": f"{rng.randint(1, 99)}e-{depth}", "N": rng.randint(2, 10**9)}
        true = ball(entry.expr, point)
        assert_close_on_its_side(entry.evaluate(**point), true, 1, 1e-15)
        [value] = entry.evaluate(delta=point["delta"], N=[point["N"]])
        assert_close_on_its_side(value, true, 1, 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("formula", [CANCELLING[k] for k in (0, 2, 4, 5, 6)])
@pytest.mark.parametrize("target", ["1e-20", "1e-60", "1e-200"])
def test_the_ends_of_cancelling_formulas_against_arb(formula, target):
    entry = bc.theorem(formula)
    [(low, high)] = entry.solve("delta", N=1000, eps=target).intervals
    [grid] = entry.solve("delta", N=[1000], eps=target).interval[1]
    assert low == 0
    for end, tolerance in ((high, 1e-15), (grid, 1e-9)):
        inside, outside = Fraction(str(end)), Fraction(str(end)) * (1 + Fraction(tolerance))
        inside, outside = (ball(entry.expr, {"delta": x, "N": 1000}) for x in (inside, outside))
        assert inside < exactly(target) < outside


@pytest.mark.parametrize("formula", CANCELLING)
@pytest.mark.parametrize("level", ["3e-9", "7e-30"])
def test_closed_forms_with_cancelling_numbers_against_arb(formula, level):
    point = {"delta": level, "N": 10**6}
    true = ball(bc.theorem(formula).expr, point)
    whole = bc.theorem(f"K*({formula})").expr
    for scaled in (whole, sp.expand_mul(whole, deep=False)):
        most = bc.theorem(scaled).solve("K", **point).expression
        [eps] = most.free_symbols
        assert_close_on_its_side(most.evalf(20, subs={eps: 1}), 1 / true, 0, 1e-12)


@pytest.mark.parametrize("lam", ["30", "1000", "20000.123456789012"])
def test_the_closed_form_of_a_tiny_variance_loss_against_arb(lam):
    t, flint.ctx.prec = exactly(lam), 600
    outside = (t / arb(2).sqrt()).erfc()
    density = (-t * t / 2).exp() * (2 / arb.pi()).sqrt()
    loss = (outside * (1 - outside + t * t) - t * density) / (1 - outside) ** 2
    least = bc.theorem("gaussian-variance-loss").solve("mu", lam=lam, sigma_2=1).expression
    [eps] = least.free_symbols
    assert abs(arb(str(least.subs(eps, 1))) / loss.sqrt() - 1) < 1e-12


@pytest.mark.parametrize(
    ("formula", "room"),
    [
        ("K*R_0 + sqrt(A)", lambda a, eps: eps - a.sqrt()),
        ("(K*R_0 + 1)*sqrt(A)", lambda a, eps: eps / a.sqrt() - 1),
        ("sqrt(K*R_0 + A)", lambda a, eps: eps * eps - a),
        ("sqrt(A)*exp(K*R_0)", lambda a, eps: (eps / a.sqrt()).log()),
    ],
)
def test_closed_forms_whose_two_sides_nearly_cancel_against_arb(formula, room):
    a, eps, flint.ctx.prec = "2.0000000000000001", "1.4142135623730951", 600
    most = bc.theorem(formula).solve("K", A=a, eps=eps).expression.subs(bc.symbols.R_0, 1)
    assert abs(arb(str(most)) / room(exactly(a), exactly(eps)) - 1) < 1e-13


def test_numbers_go_into_a_sum_with_an_undefined_function():
    f, delta = sp.Function("f"), bc.symbols.delta
    written = bc.theorem(f(delta) + delta + bc.symbols.N).subs(delta="2.37e-20").expr
    assert written == f(sp.Float("2.37e-20", 15)) + sp.Float("2.37e-20", 15) + bc.symbols.N


def test_a_function_near_its_limit_is_not_rounded_to_it():
    assert_close_on_its_side(bc.theorem("1 - erf(N)").evaluate(N=30), arb(30).erfc(), 1, 1e-15)


@pytest.mark.parametrize("level", ["0.3", "1e-6", "1e-300", "1e-900"])
def test_the_normal_quantile_against_arb(level):
    entry, true = bc.theorem("N*erfinv(1 - 2*delta)"), (2 * exactly(level)).erfcinv()
    assert_close_on_its_side(entry.evaluate(delta=level, N=1), true, 1, 1e-15)
    assert_close_on_its_side(entry.evaluate(delta=level, N=np.ones(1))[0], true, 1, 1e-9)


@pytest.mark.parametrize("level", ["1.1e-30", "1.1e-990"])
@pytest.mark.parametrize(("argument", "sign"), [("1 - 2*delta", 1), ("2*delta - 1", -1)])
def test_the_normal_quantile_written_into_a_formula_against_arb(level, argument, sign):
    flint.ctx.prec = 600
    written = bc.theorem(f"N*erfinv({argument})").subs(delta=level).expr / bc.symbols.N
    assert abs(arb(str(written)) / (2 * exactly(level)).erfcinv() - sign) < 1e-14
