"""Limits and leading terms with p free, against hand derivations and against large numbers."""

import pytest
import sympy as sp

import boundcalc as bc
from boundcalc.symbols import G_2, R_0, D, N, delta, eta, lam, mu, p, sigma_2, sigma_p

ELL, OO = sp.log(4 / delta), sp.oo
GAUSSIAN = sigma_2 * sp.sqrt(2 * ELL)
plain = bc.theorem("mean-unclipped")


def same(first, second):
    return first == second or sp.simplify(first - second) == 0


def test_the_gaussian_term_is_left_for_every_p_above_two():
    heavy = plain.where("p > 2")
    assert heavy.limit("N", "oo") == 0
    assert heavy.limit(N, OO, times=sp.sqrt(N)) == GAUSSIAN
    assert bc.theorem(sp.sqrt(N) * heavy).where("p > 2").limit("N", "oo") == GAUSSIAN


def test_a_limit_has_the_cases_that_it_needs():
    found = plain.limit("N", "oo", times="sqrt(N)")
    assert [found.subs(p, order) for order in (3, 2, 1.5)] == [
        GAUSSIAN,
        sigma_2 / sp.sqrt(delta),
        OO,
    ]
    found = bc.theorem("N^(3/p - 1)").limit("N", "oo")
    assert [found.subs(p, order) for order in (2, 2.9, 3, 3.1)] == [OO, OO, 1, 0]
    assert bc.theorem("N^(1/p - 1/2)").limit("N", "oo").subs(p, 2) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "symbol", "point", "times", "wanted"),
    [
        ("convex-unclipped", "N", "oo", "sqrt(N)", R_0 * G_2 + D * GAUSSIAN),
        ("convex-clipped", "N", "oo", "sqrt(N)", R_0 * G_2 + D * GAUSSIAN),
        ("free-clipped", "N", "oo", 1, 0),
        ("mean-unclipped", "delta", 0, 1, OO),
        (
            "mean-clipped",
            "delta",
            0,
            "log(4/delta)^(1/p - 1)",
            sigma_p * (2 / (3 * N)) ** (1 - 1 / p),
        ),
        ("mean-clipped", "lam", "oo", 1, OO),
        ("mean-clipped", "p", "oo", 1, GAUSSIAN / sp.sqrt(N) + 2 * sigma_p * ELL / (3 * N)),
        ("mean-clipped", "p", 2, "sqrt(N)", GAUSSIAN + sigma_p * sp.sqrt(2 * ELL / 3)),
        ("epoch-unclipped", "N", "oo", "N", 4 * GAUSSIAN**2 / mu),
        ("floor-mean", "N", "oo", "sqrt(N)", sigma_2 * sp.sqrt(2) * sp.erfinv(1 - 2 * delta)),
        ("restarts-centered", "delta", 0, 1, OO),
        ("pr-unclipped", "N", "oo", "sqrt(N)", GAUSSIAN / mu),
        (
            "convex-samples-unclipped",
            "eps",
            0,
            "eps^2",
            9 * (R_0 * G_2) ** 2 + 9 * (D * GAUSSIAN) ** 2,
        ),
    ],
)
def test_the_catalogue_by_hand(name, symbol, point, times, wanted):
    assert same(bc.theorem(name).where("p > 2").limit(symbol, point, times=times), wanted)


@pytest.mark.parametrize(
    ("formula", "symbol", "point", "wanted"),
    [
        ("(1 + 1/N)^N", "N", "oo", sp.E),
        ("log(4*N/delta)/log(N)", "N", "oo", 1),
        ("max(1 - N, 1/2) + min(N, 3)", "N", "oo", sp.Rational(7, 2)),
        ("sqrt(N)*(sqrt(N + 1) - sqrt(N))", "N", "oo", sp.S.Half),
        ("N^9*exp(-sqrt(N)) + log(log(N + 3))/log(N + 1)", "N", "oo", 0),
        ("(1 - (1 - delta)^N)/delta", "delta", 0, N),
        ("-log(1 - eta*mu)/eta", "eta", 0, mu),
        ("1/log(1/delta)", "delta", 1, OO),
        ("N*(exp(2/N) - 1)", "N", "oo", 2),
        ("1/N - N", "N", "oo", -OO),
    ],
)
def test_formulas_of_your_own(formula, symbol, point, wanted):
    assert bc.theorem(formula).limit(symbol, point) == wanted


def test_a_threshold_under_gaussian_noise():
    loss = bc.theorem("gaussian-variance-loss").subs(sigma_2=1, mu=1)
    assert (loss.limit(lam, 0), loss.limit(lam, "oo")) == (sp.pi / 2 - 1, 0)


def test_given_numbers_are_exact_while_the_limit_is_taken():
    fixed = plain.subs(p=1.37, delta=0.01, sigma_p=1)
    wanted = (2**0.63 / 0.01) ** (1 / 1.37)
    assert float(fixed.limit("N", "oo", times="N^(1 - 1/p)")) == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("formula", "case", "wanted"),
    [
        ("N^(beta - 1/2)", "beta < 1/2", 0),
        ("(G_p - D)*N", "G_p > D", OO),
        ("G_star*N", "G_star > 0", OO),
        ("1/((eta - mu)*N + 1)", "eta < mu", 0),
    ],
)
def test_a_limit_that_depends_on_a_sign_names_the_case_to_pick(formula, case, wanted):
    with pytest.raises(bc.InputError, match=r"depends on the sign of .* where"):
        bc.theorem(formula).limit("N", "oo")
    assert bc.theorem(formula).where(case).limit("N", "oo") == wanted
    with pytest.raises(bc.InputError, match="depends on the sign"):
        bc.theorem(formula).where(case.replace("<", "<=").replace(">", ">=")).limit("N", "oo")


@pytest.mark.parametrize(
    ("entry", "symbol", "point", "words"),
    [
        (plain.subs(N=9), "N", "oo", "is fixed"),
        (plain, "delta", "oo", "cannot tend"),
        (plain, eta, 0, "does not use"),
        (plain, "N", "far", "the point"),
        (bc.theorem("gaussian-dominance"), "N", "oo", "not a condition"),
        (bc.theorem("N - floor(N)"), "N", "oo", "growth"),
    ],
)
def test_a_limit_that_makes_no_sense_is_refused(entry, symbol, point, words):
    with pytest.raises(bc.InputError, match=words):
        entry.limit(symbol, point)


@pytest.mark.parametrize(
    "name", ["mean-unclipped", "mean-whole-gradient", "capped-clipped", "epoch-difference"]
)
def test_the_leading_term_is_right_on_each_side_of_two(name):
    entry = bc.theorem(name)
    entry = entry.subs(anchor_error=0) if "anchor_error" in entry.symbols else entry
    ratio = entry.leading("N").expr / entry.expr
    at = {
        each: sp.Float(bc.symbols.QUANTITIES[each.name].typical[0], 30)
        for each in ratio.free_symbols
    }
    for order in (1.5, 2, 3):
        if all(each.subs(p, order) for each in entry.hypotheses if each.free_symbols == {p}):
            at |= {p: sp.Rational(order), N: sp.Float("1e200", 30)}
            assert float(ratio.xreplace(at)) == pytest.approx(1, rel=1e-9)


def test_a_formula_for_p_picks_its_side_of_two():
    s = sp.Symbol("s", positive=True)
    assert not plain.subs(p=1 + 1 / (1 + s)).expr.has(sigma_2)
    with pytest.raises(bc.InputError, match="one case"):
        bc.theorem("clipping-bias").subs(p=1 + 1 / (1 + s))
