"""A researcher's own bound: its symbols, its name and its tuning."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy import optimize

import boundcalc as bc
from theorems.symbols import QUANTITIES

T = bc.theorem
SCALES = dict.fromkeys(("sigma_2", "sigma_p", "G_2", "G_p", "D", "R_0"), 1)


def words(result):
    return " ".join(str(result).split())


def test_a_step_called_gamma_has_no_range_of_ours():
    """The roots of gamma^2 - gamma/10 + 1e-4."""
    found = T("gamma*sigma_2^2 + R_0^2/(gamma*N)").solve("gamma", sigma_2=1, R_0=1, N=1e4, eps=0.1)
    assert found.interval == pytest.approx((0.05 - 0.0024**0.5, 0.05 + 0.0024**0.5))
    assert T("sqrt((gamma - 1)^2)").simplify().evaluate(gamma=3) == 2


@pytest.mark.parametrize(
    "name",
    [k for k, each in QUANTITIES.items() if k != "N" and (each.integer or each.low or each.high)],
)
def test_only_p_delta_and_n_bring_their_ranges(name):
    bound = T(f"{name}/N")
    if name in ("p", "delta"):
        with pytest.raises(bc.InputError, match="out of range"):
            bound.evaluate(N=1, **{name: 1})
        return
    assert bound.evaluate(N=1, **{name: 2.5}) == 2.5
    assert bound.evaluate(N=1, **{name: np.array([0.25, 7])}) == pytest.approx([0.25, 7])
    assert bound.solve(name, N=1, eps=2.5).interval == (0, 2.5)


def test_an_entry_brings_its_ranges_into_a_comparison():
    entry = next(each for each in bc.theorems() if "gamma" in each.symbols and each.kind == "bound")
    assert "gamma < 1" in map(str, (T("gamma/N") <= entry).hypotheses)


def test_two_spellings_in_one_formula_are_two_symbols(run_json):
    assert T("D*sigma_2*sqrt(d/N)").evaluate(D=3, d=4, sigma_2=1, N=1) == 6
    assert T(sp.Symbol("L") * sp.Symbol("l") / sp.Symbol("N")).evaluate(L=2, l=5, N=1) == 10
    assert run_json("eval L*l/N --L 2 --l 5 --N 1")["value"] == 10


def test_a_spelling_that_is_read_as_ours_says_so(run, run_json):
    assert "d is read as D" in words(T("sigma_2*sqrt(d/N)").breakdown(sigma_2=1, d=4, N=1))
    assert "sigma is read as Sigma" in run("show sigma/sqrt(N)").stdout
    found = run_json("eval sigma_2*sqrt(d/N) --own d --sigma-2 1 --d 4 --N 1")
    assert (found["inputs"]["d"], found["notes"]) == (4, [])


def test_an_own_symbol_stays_so_in_further_formulas():
    mine = T("sqrt(d/N) + eta", own="d", name="Ours & co")
    assert {"d", "D"} <= {*(mine <= T("Theorem 3.1")).symbols}
    assert "D" not in (mine.subs(eta="d/N").where("d < N") <= "d").symbols
    assert words(mine).startswith("Ours & co:")
    assert r"\text{Ours \& co:}" in mine.latex()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: T("d/N", own="k"), "no formula of yours has that symbol"),
        (lambda: T("p/N", own="p"), "fixed meaning"),
        (lambda: T("D/N", own="D") <= T("Theorem 3.1"), "uses that name too"),
        (lambda: T("convex-samples-unclipped") <= T("convex-clipped"), "counts samples"),
        (lambda: T("eta/N").minimise("eta"), "keeps falling as eta shrinks"),
        (lambda: T("eta + 1/eta").subs(eta=2).minimise("eta"), "is fixed"),
        (lambda: T("gaussian-dominance").minimise("sigma_2"), "no value to minimise"),
        (lambda: T("N*1e5000"), "1e4000"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(bc.InputError, match=message):
        call()


def test_numbers_in_a_formula_have_the_stated_limit(run):
    assert T("N*1e2000").expr == 10**2000 * bc.symbols.N
    assert T("ln(1/delta)/N").expr == T("log(1/delta)/N").expr
    assert "term" not in run("eval 1-(1-delta)^N --delta 1e-6 --N 1000").stdout


def test_two_powers_are_tuned_in_closed_form():
    mine = T("R_0^2/(eta*N) + eta*d*G_2^2", own="d").minimise("eta")
    found = mine.breakdown(R_0=3, G_2=2, d=4, N=100)
    assert (found.value, found.tuning["eta"]) == pytest.approx((2.4, 0.075))
    assert mine.solve("N", R_0=3, G_2=2, d=4, eps=2.4).value == 100
    assert str(mine.solve("N").expression) == "4*G_2**2*R_0**2*d/eps**2"


@pytest.mark.parametrize("seed", range(4))
def test_any_other_formula_is_tuned_numerically(seed):
    a, b = 10 ** np.random.default_rng(seed).uniform(-3, 3, 2)
    mine = T("a/(eta*N) + b*eta*log(2 + 1/eta) + eta^2").minimise("eta")

    def least(steps):
        def bound(u):
            eta = math.exp(u)
            return a / (eta * steps) + b * eta * math.log(2 + 1 / eta) + eta**2

        return optimize.minimize_scalar(bound, bounds=(-40, 20), options={"xatol": 1e-9}).fun

    assert mine.evaluate(a=a, b=b, N=50) == pytest.approx(least(50), rel=1e-9)
    grid = np.array([1, 1e4, 1e8])
    assert mine.evaluate(a=a, b=b, N=grid) == pytest.approx(list(map(least, grid)), rel=1e-8)


@pytest.mark.slow
def test_a_numerical_tuning_keeps_the_hypotheses_and_solves():
    mine = T("1/(eta*N) + eta").where("eta <= 1/L").minimise("eta")
    assert mine.breakdown(N=4, L=10).tuning["eta"] == pytest.approx(0.1, rel=1e-5)
    assert mine.solve("N", L=10, eps=0.02001).value == math.ceil(4 / 0.02001**2)
    assert mine.solve("N").status == "symbolic"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "symbol"), [("Theorem 3.1", "eta"), ("Theorem 3.2", "lam"), ("mean-clipped", "lam")]
)
def test_a_tuned_entry_is_its_least_over_a_dense_grid(name, symbol):
    entry = T(name)
    values = {k: v for k, v in SCALES.items() if k in entry.symbols} | {
        "p": 3,
        "delta": 1e-6,
        "N": 10**6,
    }
    found = entry.minimise(symbol).breakdown(**values)
    grid = found.tuning[symbol] * np.geomspace(0.5, 2, 2001)
    assert found.guaranteed
    assert found.value == pytest.approx(entry.evaluate(**values, **{symbol: grid}).min(), rel=1e-6)


@pytest.mark.slow
def test_a_comparison_without_a_variance():
    condition = T("sigma_p*N^(1/p-1)") <= T("free-unclipped")
    assert condition.solve("N", p=1.5, delta=0.01, sigma_p=1, G_p=1, R_0=1).value == 1


def test_exact_ends_are_shown_as_fractions(run):
    assert "1/6 < beta < 1/2" in run("solve threshold-exponents --for beta --p 4").stdout
    assert "<= 1/3" in str(T("3*eta").solve("eta", eps=1))
    assert "/" not in str(T("pi*eta").solve("eta", eps=1)).splitlines()[0]


def test_a_hypothesis_that_sets_the_answer_is_named():
    values = {"p": 3, "delta": 1e-6, "eps": 0.01, **SCALES}
    assert "a hypothesis sets this N" in T("convex-samples-unclipped").solve("N", **values).reason
    assert T("Theorem 3.1").solve("N", **values).reason is None


def test_draws_give_a_guarantee_only_for_resampling_them():
    rng, values = np.random.default_rng(0), {"p": 4, "delta": 1e-3, "eps": 0.1}
    heavy = T("mean-unclipped").solve("N", noise=rng.standard_t(1.5, 5000), **values)
    light = T("mean-unclipped").solve("N", noise=rng.normal(size=5000), **values)
    assert (heavy.guaranteed, light.guaranteed, light.notes) == (False, True, [])
    assert "may not exist" in heavy.notes[0]
    assert "a guarantee only for noise that resamples" in light.meaning


@pytest.mark.slow
def test_a_check_opens_with_the_room_that_it_leaves():
    assert "would still pass if the bound were 5" in words(T("Theorem 3.1").check())[:100]


@pytest.mark.slow
def test_a_tuned_entry_passes_its_check():
    assert T("Theorem 3.1").minimise("eta").check().verdict == "holds"


def test_a_search_that_finds_no_minimum_says_so():
    found = T("1/log(2 + eta) + 1/N").minimise("eta").breakdown(N=1)
    assert "may be no least value" in found.notes[0]


@pytest.mark.slow
def test_a_sign_that_changes_with_p_does_not_stop_the_tuning():
    assert "best lam" in T("epoch-difference").minimise("lam").title


def test_draws_keep_a_statements_own_failure_probability():
    entry, draws = T("pr-unclipped"), np.random.default_rng(0).normal(size=5000)
    values = dict.fromkeys({*entry.symbols} - {"eps", "sigma_2", "sigma_p"}, 1)
    values |= {"p": 3, "N": 10**6, "delta": 0.01, "delta_R": 0.1, "gamma": 0.6}
    assert "may fail with probability 0.11" in entry.breakdown(noise=draws, **values).meaning


@pytest.mark.slow
def test_a_doubt_about_draws_does_not_stop_a_check():
    draws = np.random.default_rng(0).standard_t(2.5, 5000)
    assert T("convex-samples-clipped").check(noise=draws, p=3, trials=200).verdict == "holds"


def test_a_further_formula_also_says_how_it_was_read():
    for found in (T("Theorem 3.1").subs(eta="d/N"), T("Theorem 3.1") <= "sqrt(d/N)"):
        assert "d is read as D" in words(found)
