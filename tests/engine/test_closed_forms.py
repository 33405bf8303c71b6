import math
import random
from collections import Counter

import pytest
import sympy as sp
from closed_form_trials import random_inequality, trial

import boundcalc as bc
from boundcalc.symbols import D, G_p, N, delta, eps, mu

UNIT = {"sigma_2": 1, "sigma_p": 1}


def test_a_difference_keeps_its_sign(run_json):
    found = bc.theorem("1/sqrt(delta) <= (G_p - D)*log(4/delta)").solve("delta")
    assert not found.interval[0].has(sp.Abs)
    assert found.conditions[0] == (G_p - D > 0)
    assert all(each.subs({G_p: 3, D: 1}) for each in found.conditions)
    low = float(found.interval[0].subs({G_p: 3, D: 1}))
    assert 1 / math.sqrt(low) == pytest.approx(2 * math.log(4 / low))
    printed = run_json("solve", "1/sqrt(delta) <= (G_p - D)*log(4/delta)", "--for", "delta")
    assert "-D + G_p > 0" in printed["reason"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("mean-clipped --for N --p 3 --lam 2 --sigma-p 1 --eps 0.001", "at least 0.03703"),  # 1/27
        # sqrt(2 log(4)/100), which no delta below 1 reaches
        ("mean-unclipped --for delta --p 3 --N 100 --sigma-2 1 --eps 0.001", "at least 0.1665"),
        ("mean-clipped --for N --p 2 --lam 2 --sigma-2 1 --eps 0.125", "no N"),  # the bias exactly
        # Only sigma_p >= sigma_2 rules this out, and only at the best lam.
        ("mean-clipped --for lam --p 3 --N 100 --delta 0.01 --sigma-2 1 --eps 0.4", "sigma_p"),
        ("mean-unclipped --for sigma_p --N 100 --sigma-2 1 --eps 0.001", "no sigma_p"),
        ("gaussian-dominance --for sigma_p --p 3 --N 1 --sigma-2 1", "whatever delta"),
        ("1/sqrt(delta)<=(2-D)*log(4/delta)*mu --for delta --D 3", "no delta"),
        ("N*mu/(1+mu)<=-D --for N", "no N"),
    ],
)
def test_what_the_given_numbers_rule_out_is_never(run_json, line, words):
    found = run_json(f"solve {line}")
    assert (found["status"], found["expression"]) == ("never", None)
    assert words in found["reason"]


def test_an_empty_sufficient_condition_is_not_called_never():
    """Half of eps is too little for the Gaussian term, though all of it is enough."""
    radius, given = bc.theorem("mean-unclipped"), {"p": 3, "N": 100, "sigma_2": 1, "eps": 0.3}
    found = radius.solve("delta", **given)
    assert (found.status, found.expression) == ("symbolic", None)
    assert radius.solve("delta", sigma_p=1, **given).status == "solved"


def test_a_given_number_picks_the_direction():
    line = bc.theorem("(mu - 1)*lam <= D - 5")
    assert line.solve("lam", mu=3).interval == (0, D / 2 - sp.Rational(5, 2))
    assert line.solve("lam", mu=0.5).interval == (10 - 2 * D, sp.oo)
    assert line.solve("lam", mu=1).conditions == [sp.Le(0, D - 5)]
    free = line.solve("lam")
    assert free.conditions == [mu - 1 > 0]
    assert "another form" in free.reason


def test_an_unknown_sign_is_taken_at_typical_values():
    assert bc.theorem("gaussian-variance-loss").solve("mu").interval[0].has(eps)


def test_long_counts_keep_their_digits():
    found = bc.theorem("dc-budget").solve("N_refresh", N=10**28 + 7, N_core=10**28)
    assert found.expression.subs(dict.fromkeys(found.expression.free_symbols, 0)) == 7


@pytest.mark.parametrize(
    ("name", "symbol", "point"),
    [
        ("transit-unclipped", "eta", {"N": 11, "mu": 1, "x_0": 1000, "lam": 1}),
        ("constant-step-covariance", "Xi", {"eps": 1.01, "Sigma": 1, "A_bar": 1, "eta": 0.1}),
    ],
)
def test_powers_of_a_base_whose_sign_is_unknown(name, symbol, point):
    entry = bc.theorem(name)
    at = {getattr(bc.symbols, key): value for key, value in point.items()}
    closed = float(entry.solve(symbol).expression.subs(at))
    assert any(end == pytest.approx(closed) for end in entry.solve(symbol, **point).interval)


def test_a_symbol_that_may_be_zero_is_not_ruled_out():
    found = bc.theorem("constant-step-covariance").solve("Xi", eps=1, Sigma=1, A_bar=1)
    assert found.status == "symbolic"


def test_a_set_outside_lambert_s_branches_has_both_pieces():
    found = bc.theorem("delta*log(4/delta)^4 <= eps").solve("delta")
    ends = [float(end.subs(eps, 10)) for piece in found.intervals for end in piece]
    assert (ends[0], ends[3]) == (0, 1)
    assert [d * math.log(4 / d) ** 4 for d in ends[1:3]] == pytest.approx([10, 10])
    assert ends[1] < ends[2]


def test_other_logarithms_are_solved_too():
    assert float(bc.theorem("N*log(N) >= eps").solve("N").expression.subs(eps, math.e)) == (
        pytest.approx(math.e)
    )
    low = float(bc.theorem("log(1/delta)/delta").solve("delta").expression.subs(eps, 100))
    assert math.log(1 / low) / low == pytest.approx(100)


def test_a_root_that_is_squared_away_is_still_stated():
    found = bc.theorem("sqrt(G_p - D)*sqrt(lam) <= 1").solve("lam")
    assert (found.expression, found.conditions) == (1 / (G_p - D), [G_p - D > 0])
    always = bc.theorem("exp(sqrt(lam - 2)) >= -D").solve("lam")
    assert always.conditions == [bc.symbols.lam - 2 > 0]


@pytest.mark.parametrize("name", ["delta", "sigma_p", "G_p"])
@pytest.mark.parametrize(("p", "target"), [(2.37, 1e-8), (5, 0.01)])
def test_the_sample_crossover_has_exact_closed_forms(name, p, target):
    entry = bc.theorem("sample-crossover")
    point = {"delta": 0.01, "eps": target, "sigma_2": 1, "sigma_p": 20, "G_p": 400, "D": 2}
    others = {key: value for key, value in point.items() if key != name}
    closed = entry.solve(name, p=p)
    assert not closed.sufficient
    at = {getattr(bc.symbols, key): value for key, value in others.items()}
    ends = entry.solve(name, p=p, **others).interval
    assert any(end == pytest.approx(float(closed.expression.subs(at))) for end in ends)


def test_a_case_without_a_closed_form_does_not_lose_the_others():
    found = bc.theorem("sample-crossover").solve("delta")
    assert found.expression.subs(bc.symbols.p, 3).has(sp.LambertW)
    assert found.expression.subs(bc.symbols.p, 2) is sp.nan
    assert "For p = 2: no closed form" in found.reason
    assert found.conditions[0].subs({bc.symbols.p: 2, delta: 0.1}) is sp.false


@pytest.mark.slow
def test_the_catalogue_on_both_sides_of_the_conditions():
    rng, kinds = random.Random(0), Counter()
    for name in ("mean-clipped", "gaussian-dominance", "sample-crossover", "threshold-window"):
        entry = bc.theorem(name)
        unused = ("p", "R_0", "G_2", *(("eps", "sigma_2", "D") if "sample" in name else ()))
        for symbol in (each for each in entry.symbols if each not in unused):
            kinds += trial(entry, symbol, random.Random(f"{name} {symbol}"), points=2)
    for _ in range(12):
        kinds += trial(bc.theorem(random_inequality(rng)), "lam", rng, points=2)
    assert min(kinds[each] for each in ("conditions hold", "conditions fail", "never")) > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [each.id for each in bc.theorems() if each.ours and "p" in each.symbols]
)
def test_our_own_bounds_show_simplify_and_solve(name):
    entry = bc.theorem(name).subs(p=3)
    assert "own result" in " ".join(str(entry.simplify()).split())
    assert entry.solve("N").status == "symbolic"
    assert entry.solve("eps").expression.has(N)


def test_a_rate_under_a_count_of_steps_is_not_split_into_primes():
    decay = sp.Rational(9999, 10000) ** sp.ceiling(N * mu)
    assert bc.theorem(decay).simplify().expr.as_base_exp()[0] == sp.Rational(9999, 10000)


def test_each_case_is_headed_by_the_range_that_the_hypotheses_leave():
    found = bc.theorem("1/N if p > 3 else 2/sqrt(N)").where("2.5 < p < 5").solve("N")
    assert "For 5/2 < p <= 3:" in str(found)
    assert "For 3 < p < 5:" in str(found)


def test_cases_in_another_symbol_are_not_shown_as_cases_of_p():
    shown = str(bc.theorem("N >= (2 if D > 1 else 3)").solve("N"))
    assert "For" not in shown
    assert "D > 1" in shown


@pytest.mark.parametrize("formula", ["erf(K)*N", "-min(-D, -K)*N"])
def test_a_sign_that_follows_from_the_parts_is_not_stated(formula):
    assert bc.theorem(formula).solve("N").conditions == []


def test_a_closed_form_for_p_keeps_to_the_range_of_the_statement():
    """At eps = 1 the end is p = 1, but the formula is taken to need a variance."""
    found = bc.theorem("1/p").solve("p")
    assert (found.expression, found.conditions) == (1 / eps, [bc.symbols.p >= 2])
    assert bc.theorem("1/p").solve("p", eps=1).value == 2
    assert bc.theorem("epoch-difference").solve("p").conditions.count(bc.symbols.p >= 2) == 1


@pytest.mark.slow
@pytest.mark.parametrize("burn_in", [7, 20, 49])
def test_a_curve_of_high_degree_under_a_square(burn_in):
    entry = bc.theorem("quadratic-unclipped", constants="unit")
    given = {"eps": "2.93205446031e-6", "N": 3930758, "sigma_2": "0.000581743"}
    given |= {"sigma_p": "1.457", "L": 800, "Delta_0": "0.001", "burn_in": burn_in}
    closed = entry.solve("delta", **given).expression.subs({mu: 100, bc.symbols.p: 2})
    assert float(closed) == pytest.approx(entry.solve("delta", mu=100, p=2, **given).value)


@pytest.mark.slow
def test_a_long_multiple_of_a_logarithm_deep_in_an_exponent():
    entry = bc.theorem("restarts-certified")
    given = {"p": "2.001", "eps": "0.0000324", "sigma_2": "0.0005", "mu": "0.000003", "L": 1000}
    given |= {"c_cert": "0.8575"}
    closed = entry.solve("Delta_0", **given).expression
    farthest = float(sp.lambdify((N, delta, bc.symbols.M_p), closed, "mpmath")(2e10, 0.01, 0.001))
    assert farthest == pytest.approx(0.0000324 * 2**4)  # four epochs, at 6 log(12) L/mu steps each
    assert entry.evaluate(Delta_0=farthest, delta=0.01, M_p=0.001, **given) <= 2e10
