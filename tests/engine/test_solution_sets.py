"""The ends of solution sets, on arrays and at single numbers: steps, ties and strict ends."""

import math
from decimal import Decimal
from fractions import Fraction
from statistics import NormalDist

import numpy as np
import pytest

import boundcalc as bc
from boundcalc import symbols as s
from boundcalc.base.numerals import to_fraction

T = bc.theorem
UNIT = {"sigma_2": 1, "sigma_p": 1}


def pieces_at(found, index=0):
    ends = [(low[index], high[index]) for low, high in found.intervals]
    return [piece for piece in ends if piece[0] == piece[0]]


def test_a_step_in_the_value_is_not_overshot():
    """11 steps shrink 1000 to 1 from eta = 1 - 1000^(-1/11)."""
    found = T("transit-unclipped").solve("eta", N=[11], mu=1, x_0=1000, lam=1)
    assert 1 - 1000 ** (-1 / 11) <= found.value[0] == pytest.approx(0.46633007687937, rel=1e-11)


@pytest.mark.parametrize(
    ("total", "core"), [(108_029, 29), (108_000, 0), (10**15, 10**15 - 108_000)]
)
def test_a_whole_end_is_exact(total, core):
    values = {"N": total, "N_anchor": 24_200, "N_refresh": 78_300}
    assert T("dc-budget").solve("N_core", N_pair=5500, **values).interval == (0, core)
    assert pieces_at(T("dc-budget").solve("N_core", N_pair=[5500], **values)) == [(0, core)]


@pytest.mark.parametrize(("eps", "hessian"), [(2.62e23, 5.35e19), (1e-30, 1e-30), (0.5, 2)])
def test_a_signed_end_is_on_its_safe_side(eps, hessian):
    """(R_N - zeta_bar)/H <= eps from zeta_bar = R_N - eps H."""
    found = T("pr-identity").solve("zeta_bar", eps=eps, H=hessian, R_N=[1])
    true = 1 - to_fraction(eps) * to_fraction(hessian)
    assert true <= to_fraction(found.value[0]) <= true + abs(true) / 10**9 + Fraction(1, 10**30)


def test_an_array_finds_a_set_that_lies_beyond_a_double():
    """x_0/2^10 <= lam < x_0."""
    found = T("transit-unclipped").solve("lam", N=10, mu=[1], x_0="1024e-900", eta=0.5)
    [(low, high)] = pieces_at(found)
    assert (low, high < Decimal("1024e-900") < high + Decimal("1e-910")) == (
        Decimal("1e-900"),
        True,
    )


def test_an_array_finds_a_narrow_piece_at_the_end_of_a_hypothesis():
    """Just above mu = lam/x_0 the start is nearly there already, so few steps are needed."""
    entry, values = T("transit-unclipped"), {"N": 10**23, "x_0": 6e5, "lam": 3.85e-24}
    sliver, rest = pieces_at(entry.solve("mu", eta=[1], **values))
    assert sliver[0] == pytest.approx(3.85e-24 / 6e5, rel=1e-12, abs=0)
    assert [sliver, rest] == entry.solve("mu", eta=1, **values).intervals


@pytest.mark.parametrize("target", [3, [3]])
def test_a_tiny_term_is_not_rounded_to_zero(target):
    assert T("3 + sigma_2^2").solve("sigma_2", eps=target).status == "never"


@pytest.mark.parametrize("order", [3, [3]])
def test_terms_that_are_tiny_everywhere_are_not_rounded_to_zero(order):
    """The formula is 1 for its rounding, plus positive terms that stay below 1e-1000."""
    values = {"eps": "6.25e977", "N": 1, "sigma_2": "2e-483", "sigma_p": 1, "G_2": 2}
    values |= {"G_p": "9.57e694", "D": "2.5e-172", "R_0": "5e-350"}
    entry = T("convex-samples-unclipped", constants="unit")
    assert entry.solve("delta", p=order, **values).status == "never"


@pytest.mark.parametrize(("name", "point"), [("lam", 3), ("lam", 2.5), ("N", 5)])
def test_a_term_that_vanishes_at_one_point_leaves_that_point(name, point):
    assert T(f"3 + ({name} - {point})^2").solve(name, eps=3).intervals == [(point, point)]


def test_an_end_beside_a_strict_hypothesis_is_on_its_side():
    """With x = (eta Xi)^2, the contraction starts at A_bar = 3 eta Xi^2 (1 - 7x/12 + ...) / 2."""
    entry, values = T("effective-noise-covariance"), {"eta": 1.85075e-10, "Sigma": 1, "Xi": 2e-12}
    assert entry.solve("A_bar", eps=2, **values).value == 1.11045e-33
    start, x = Fraction("1.11045e-33"), Fraction("3.7015e-22") ** 2
    assert entry.evaluate(A_bar=start * (1 - x / 2), **values) == pytest.approx(1.5)
    with pytest.raises(bc.InputError, match="contraction"):
        entry.evaluate(A_bar=start * (1 - 2 * x / 3), **values)


def test_an_array_has_every_piece():
    """The roots of (N - 3)(N - 20)(N - 500) <= eps - 1, with eps = 1, by hand."""
    entry = T("N^3 + 11560*N + 1 <= 523*N^2 + 30000 + eps")
    found = entry.solve("N", eps=[1, 1e7])
    assert pieces_at(found, 0) == [(1, 3), (20, 500)]
    assert pieces_at(found, 1) == entry.solve("N", eps=1e7).intervals


def test_the_float_after_three_is_above_three():
    """c(p) jumps there, and numpy.arange lands on such floats."""
    orders, values = (
        [3, math.nextafter(3, 4), 4, math.nextafter(4, 5)],
        {"delta": 0.1, "N": 99, **UNIT},
    )
    grid = T("mean-unclipped").evaluate(p=orders, **values)
    assert grid == pytest.approx(
        [T("mean-unclipped").evaluate(p=p, **values) for p in orders], rel=1e-12
    )
    assert grid[1] > 1.1 * grid[0]


def test_an_array_survives_cancellation():
    found = T("(sigma_2 + delta)^2 - sigma_2^2").evaluate(sigma_2=[1, 1e20], delta=1e-12)
    assert found == pytest.approx([2e-12, 2e8], rel=1e-9)


def test_a_hypothesis_broken_by_one_float_is_refused():
    with pytest.raises(bc.InputError, match="sigma_2 <= sigma_p"):
        T("mean-unclipped").evaluate(p=3, delta=0.1, N=9, sigma_2=[math.nextafter(1, 2)], sigma_p=1)


def test_a_set_of_p_that_excludes_two_starts_above_it():
    values = {"delta": 0.00837, "sigma_2": 0.59, "sigma_p": 1.6, "W_2": 1.2e-6, "W_p": 8e-14}
    assert T("accelerated-crossover", constants="unit").solve("p", **values).value == 2.000000001


def test_a_small_chance_over_many_trials(run_json):
    """1 - (1 - delta)^N is just below N delta."""
    found = run_json("solve 1-(1-delta)^N --for delta --N 1000 --eps 1e-60")
    assert found["interval"] == [0, 1e-63]
    assert run_json("eval 1-(1-delta)^N --delta 1e-60 --N 1000")["value"] == 1e-57
    assert T("(1 - (1 - delta)^N)/delta").solve("delta", N=1000, eps=5).interval[0] > 0.19
    most = T("1 - (1 - delta)^N").solve("N", delta=1e-60).expression
    assert float(most.subs(s.eps, 0.5)) == pytest.approx(1e60 * math.log(2))
    least = T("K*(1 - (1 - delta)^N) >= eps").solve("K", delta=1e-60, N=1000).expression
    assert float(least.subs(s.eps, 1)) == pytest.approx(1e57)


@pytest.mark.parametrize("shape", [str, lambda text: [float(text)]])
def test_equal_sides_meet_only_a_non_strict_inequality(shape):
    values = {"sigma_2": shape("0.1"), "sigma_p": "0.2", "G_2": "0.3"}
    assert T("sigma_2 + sigma_p - G_2").evaluate(**values) == 0
    assert T("sigma_2 + sigma_p <= G_2").evaluate(**values)
    assert not T("sigma_2 + sigma_p < G_2").evaluate(**values)
    assert not T("sigma_2 + sigma_p + delta <= G_2").evaluate(delta="1e-900", **values)
    assert T("ceiling(log(1/sigma_2^3)/log(10))").evaluate(sigma_2=values["sigma_2"]) == 3


def test_cancellation_beyond_the_limit_is_refused():
    with pytest.raises(bc.InputError, match="cancel beyond the limit"):
        T("sqrt(2 + exp(-N)) - sqrt(2)").evaluate(N=10**6)


STEPPED = {
    "(1 + (N/7 - floor(N/7)))/sqrt(N)": lambda n: (1 + Fraction(n % 7, 7)) ** 2 <= Fraction(n, 25),
    "(ceiling(N/9) + 7)/N": lambda n: 5 * (math.ceil(n / 9) + 7) <= n,
    "(N - floor(sqrt(N))^2 + 1)/N": lambda n: 5 * (n - math.isqrt(n) ** 2 + 1) <= n,
    "(1 if 50 < N < 53 else 1/N)": lambda n: n >= 5 and n not in (51, 52),
}


@pytest.mark.slow
@pytest.mark.parametrize("formula", STEPPED)
def test_a_stepped_formula_has_every_piece_and_no_failing_point(formula):
    found = T(formula).solve("N", eps=0.2)
    claimed = [n for n in range(1, 999) if any(low <= n <= high for low, high in found.intervals)]
    assert claimed == [n for n in range(1, 999) if STEPPED[formula](n)]
    assert not found.sufficient
    assert pieces_at(T(formula).solve("N", eps=[0.2])) == found.intervals


def test_a_pole_between_two_nodes_is_kept_out():
    found = T("1/abs(lam - 3.3)").solve("lam", eps=1e9)
    assert found.intervals == [(0, 3.299999999), (3.300000001, math.inf)]


def test_too_many_steps_are_left_out_and_named():
    """Whatever the fraction, 2/sqrt(N) <= 0.01 is enough."""
    found = T("(1 + (N/7 - floor(N/7)))/sqrt(N)").solve("N", eps=0.01)
    assert (found.intervals, found.sufficient) == ([(40_000, math.inf)], True)
    assert "steps" in found.reason
    with pytest.raises(bc.InputError, match="steps"):
        T("N/7 - floor(N/7)").solve("N", eps=0.5)


@pytest.mark.parametrize(
    ("formula", "name", "strict"),
    [
        ("K > A*y", "y", [(False, True)]),
        ("K >= A*y", "y", [(False, False)]),
        ("A <= y < K", "y", [(False, True)]),
        ("1/y + y < K", "y", [(True, True)]),
        ("delta*log(4/delta)^2 < K", "delta", [(False, True), (True, False)]),
        ("threshold-exponents", "beta", [(True, True)]),
    ],
)
def test_a_strict_end_stays_strict(formula, name, strict):
    assert T(formula).solve(name).strict == strict


def test_strictness_is_kept_through_a_step_and_at_a_point(run):
    found = T("ceiling(y) < K").solve("y")
    [limit] = found.expression.free_symbols
    assert [found.expression.subs(limit, each) for each in (3, 3.5)] == [2, 3]
    assert found.strict == [(False, False)]
    assert T("(lam - 3)^2 > 0").solve("lam").intervals == [
        (0, math.nextafter(3, 0)),
        (math.nextafter(3, 4), math.inf),
    ]
    assert "y < K/A" in run("solve K>A*y --for y").stdout


def test_a_short_run_from_a_far_start_misses_eps_under_gaussian_noise():
    """The recursion on x^2/2, run directly on its weights, gives the average's exact law."""
    values = {"p": 2.2, "delta": 0.05, "eps": 0.05, "mu": 1, "L": 10, "Delta_0": 50}
    found = bc.compare(setting="quadratic", constants="tight", **values).attained
    assert found.noise == "gaussian" and found.N >= 80
    burn_in, state, iterates = int(found.command.split()[-1]), np.eye(found.N + 1)[0] * 10, []
    for draw in np.eye(found.N + 1)[1:]:
        iterates.append(state := 0.95 * state - 0.05 * found.scale * draw)
    mean, *weights = np.mean(iterates[burn_in:], axis=0)
    assert NormalDist(mean, math.hypot(*weights)).cdf(math.sqrt(2 * 0.05)) < 0.95


def test_a_floor_above_the_target_is_never(run_json):
    """The step alone costs eta G_2^2/2 = 0.45."""
    found = run_json("solve convex-unclipped --for N --p 3 --eta 0.1 --G-2 3 --R-0 1 --eps 0.01")
    assert (found["status"], "0.45" in found["reason"]) == ("never", True)


def test_an_epochs_threshold_has_a_closed_form():
    values = {"p": 3, "delta": 1e-6, "eps": 0.25, "N": 10**5, "mu": 1, "L": 8, **UNIT}
    ends = T("epoch-centered").solve("lam", **values).interval
    low, high = T("epoch-centered").solve("lam", Delta_0=1, **values).interval
    first, last = (float(end.subs(s.Delta_0, 1)) for end in ends)
    assert low <= first < last <= high


def test_neither_end_of_a_step_is_lost_to_cancellation():
    """1/eta + K eta <= eps from about 1/eps to about eps/K."""
    ends = T("1/eta + K*eta").solve("eta", eps=2.85178567675e40).interval
    low, high = (float(end.subs(dict.fromkeys(end.free_symbols, 3.0))) for end in ends)
    assert (low * 2.85178567675e40, 3 * high / 2.85178567675e40) == pytest.approx((1, 1))
