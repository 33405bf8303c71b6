"""The paper's derivations, repeated from the entries with sympy alone, and outside values."""

import math

import numpy as np
import oracle
import pytest
import sympy as sp
from hypothesis import given, strategies as st
from scipy import linalg

import boundcalc as bc
from theorems.symbols import N, beta, delta, delta_R, lam, p, rho, sigma_2, sigma_p

ORDERS = [sp.Rational(5, 2), 3, 6]
ELL = sp.Symbol("ell", positive=True)


def plain(expr):
    return expr.subs(sp.log(4 / delta), ELL)


def margin(name, order):
    """The smaller side of a condition over the larger."""
    condition = bc.theorem(name).subs(p=order).expr
    return condition.lts / condition.gts


def same(left, right):
    return sp.simplify(sp.expand_log(sp.log(plain(left / right)), force=True)) == 0


@pytest.mark.parametrize("order", ORDERS)
def test_gaussian_dominance_follows_from_the_radius(order):
    terms = bc.theorem("mean-unclipped").subs(p=order).terms
    assert same(
        (terms["heavy_tail"] / terms["gaussian"]) ** order, margin("gaussian-dominance", order)
    )


@pytest.mark.parametrize("order", ORDERS)
def test_the_accuracy_boundary_follows_from_dominance(order):
    gaussian = bc.theorem("mean-unclipped").subs(p=order).terms["gaussian"]
    (horizon,) = sp.solve(plain(gaussian) - rho * sigma_2, N)
    assert same(
        margin("gaussian-dominance", order).subs(N, horizon), margin("accuracy-unclipped", order)
    )


@pytest.mark.parametrize("order", [2, *ORDERS])
def test_the_balanced_threshold_is_the_stationary_point(order):
    entry = bc.theorem("mean-clipped").subs(p=order, delta=0.01, N=1000, sigma_2=2, sigma_p=2)
    radius, tuned = entry.subs(lam="lam").expr, entry.breakdown()
    root = sp.nsolve(radius.diff(lam), lam, (0.5, 200), solver="bisect")
    assert float(root) == pytest.approx(tuned.tuning["lam"], rel=1e-10)
    assert float(radius.subs(lam, root)) == pytest.approx(tuned.value, rel=1e-12)


def test_the_window_exponents_follow_from_its_conditions():
    ends = bc.theorem("threshold-window").terms
    exponents = bc.theorem("threshold-exponents").terms
    for end in ("low", "high"):
        assert sp.simplify(N * sp.log(ends[end]).diff(N) - exponents[end]) == 0
    assert exponents["low"] == 1 / (2 * (p - 1))
    assert bc.theorem("threshold-exponents").solve(beta, p=3).interval == pytest.approx((0.25, 0.5))
    assert bc.theorem("threshold-exponents").solve(beta, p=2).status == "never"


def test_equal_weights_give_the_plain_statements():
    values, weights = {"p": 3, "delta": 0.01, "sigma_2": 1, "sigma_p": 2}, np.full(400, 1 / 400)
    for weighted, single in (
        ("weighted-unclipped", "mean-unclipped"),
        ("weighted-window", "threshold-window"),
    ):
        found = bc.theorem(weighted).breakdown(weights=weights, **values).terms
        assert found == pytest.approx(bc.theorem(single).breakdown(N=400, **values).terms)


def test_the_outlier_law_is_centred_and_on_budget():
    found = bc.theorem("outlier-lower").breakdown(p=2.5, delta=0.1, N=50, sigma_p=3)
    q, high, low = (
        found.extras[key] for key in ("outlier_probability", "outlier_value", "other_value")
    )
    assert q * high + (1 - q) * low == pytest.approx(0, abs=1e-15)
    assert q * high**2.5 + (1 - q) * abs(low) ** 2.5 == pytest.approx(3**2.5)
    assert found.value == pytest.approx((high + 49 * low) / 50)
    assert 7 * 0.1 / 32 <= found.extras["probability"] < 0.1
    assert sigma_p in bc.theorem("outlier-lower").expr.free_symbols


@given(
    order=st.sampled_from([2, 2.5, 3, 4, 5, 9]),
    digits=st.integers(1, 9),
    accuracy=st.integers(-2, 12),
    tail=st.floats(1, 9),
    signal=st.floats(1, 9),
)
def test_short_formulas_cover_the_full_bounds_where_they_claim_to(
    order, digits, accuracy, tail, signal
):
    tail = tail if order > 2 else 1
    values = {
        "p": order,
        "delta": 10.0**-digits,
        "sigma_2": 1,
        "sigma_p": tail,
        "G_2": signal,
        "G_p": signal * tail,
        "D": 1,
        "R_0": 1,
    }
    for method, name in (("U", "unclipped"), ("WG", "clipped")):
        short = bc.theorem(f"convex-samples-{name}").breakdown(eps=10.0**-accuracy, **values)
        assert short.notes or oracle.convex(
            method, math.floor(short.value), **values
        ) <= 10.0**-accuracy * (1 + 1e-14)


@pytest.mark.slow
@given(
    order=st.sampled_from([2, 2.5, 3, 6]),
    digits=st.integers(1, 9),
    eps=st.floats(0.003, 0.9),
    L=st.floats(1, 300),
)
def test_the_restart_formula_covers_the_exact_schedule(order, digits, eps, L):
    values = {
        "p": order,
        "delta": 10.0**-digits,
        "eps": eps,
        "mu": 1,
        "L": L,
        "Delta_0": 1,
        "sigma_2": 0.3,
        "sigma_p": 0.3,
    }
    exact = bc.compare(setting="quadratic", **values).methods
    assert exact["U"].N <= bc.theorem("restarts-unclipped").evaluate(**values)
    assert exact["NC"].N <= bc.theorem("restarts-centered").evaluate(**values)


def test_hubers_variance(run_json):
    """statsmodels has 1.0526312909, from a quadrature that is good to about 3e-10."""
    value = run_json("eval symmetric-variance --noise gaussian --lam 1.345")["value"]
    assert value == pytest.approx(1.0526312909, abs=5e-10)
    k, mp = oracle.mp.mpf("1.345"), oracle.mp
    inside = mp.erf(k / mp.sqrt(2))
    assert value == pytest.approx(
        float((inside - 2 * k * mp.npdf(k) + k**2 * (1 - inside)) / inside**2), rel=1e-13
    )


def test_student_variance_tends_to_the_medians_and_the_means():
    entry = bc.theorem("symmetric-variance")
    assert entry.evaluate(noise="student:3", lam=1e-8) == pytest.approx(
        3 * math.pi**2 / 16, rel=1e-7
    )
    assert entry.evaluate(noise="student:3", lam=1e9) == pytest.approx(3, rel=1e-7)
    best, grid = entry.breakdown(noise="student:3").extras, np.linspace(0.5, 1.5, 201)
    curve = entry.evaluate(noise="student:3", lam=grid)
    assert best["best_lam"] == pytest.approx(grid[curve.argmin()], abs=0.005)
    assert best["best_value"] <= curve.min()


@pytest.mark.parametrize("eta", [0.01, 0.5, 1.3])
def test_the_scalar_constant_step_example(eta):
    entry, wanted = bc.theorem("constant-step-covariance"), (2 - eta) / (2 - 1.36 * eta)
    assert entry.evaluate(A_bar=1, Xi=0.6, Sigma=1, eta=eta) == pytest.approx(wanted)
    assert entry.evaluate(A_bar=np.eye(2), Xi=0.6, Sigma=1, eta=eta) == pytest.approx(
        wanted * np.eye(2)
    )


def test_matrix_covariances():
    drift, noise, xi = (
        np.array([[2, 1], [0, 1.0]]),
        np.array([[1, 0.3], [0.3, 2]]),
        np.array([[0, 0.5], [0.2, 0]]),
    )
    inverse, step = np.linalg.inv(drift), np.eye(2) - 0.2 * drift
    assert bc.theorem("clipped-covariance").evaluate(A_lam=drift, Sigma_lam=noise) == pytest.approx(
        inverse @ noise @ inverse.T
    )
    stationary = np.zeros((2, 2))
    for _ in range(40):
        effective = noise + xi @ stationary @ xi.T
        stationary = linalg.solve_discrete_lyapunov(step, 0.04 * effective)
    found = bc.theorem("constant-step-covariance").evaluate(
        A_bar=drift, Xi=xi, Sigma=noise, eta=0.2
    )
    assert found == pytest.approx(inverse @ effective @ inverse.T)


def test_clipping_gives_a_variance_to_a_law_without_one():
    """For t2, P(|z| < 1) = 1/sqrt(3) and E min(z^2, 1) = 2 asinh(1/sqrt(2)) + 1 - sqrt(3)."""
    wanted = 3 * (2 * math.asinh(0.5**0.5) + 1 - 3**0.5)
    assert bc.theorem("symmetric-variance").evaluate(noise="student:2", lam=1) == pytest.approx(
        wanted
    )


def test_the_effective_noise_drives_the_average():
    """With A_bar = 1 and Xi = 0.6, the paper's example has Lambda = eta/(2 - 1.36 eta)."""
    effective, average = map(bc.theorem, ("effective-noise-covariance", "constant-step-covariance"))
    assert effective.evaluate(A_bar=1, Xi=0.6, Sigma=3, eta=0.5) == pytest.approx(
        3 * (1 + 0.36 * 0.5 / 1.32)
    )
    drift = np.array([[2, 1], [0, 1.0]])
    model = {"A_bar": drift, "Xi": np.array([[0, 0.5], [0.2, 0]]), "Sigma": 1, "eta": 0.2}
    assert effective.evaluate(**model) == pytest.approx(drift @ average.evaluate(**model) @ drift.T)


@pytest.mark.parametrize("ratio", ["1e-40", "0.9e-5", "1.1e-5", "0.1", "1.345", "6", "15"])
def test_gaussian_noise_loses_at_every_threshold(ratio):
    mp, t = oracle.mp, oracle.mp.mpf(ratio)
    inside = mp.erf(t / mp.sqrt(2))
    clipped = mp.gammainc(1.5, 0, t**2 / 2, regularized=True) + t**2 * mp.erfc(t / mp.sqrt(2))
    found = bc.theorem("gaussian-variance-loss").breakdown(lam=f"3*{ratio}", sigma_2=3, mu=2)
    assert found.extras["unclipped"] == 2.25
    assert found.value > 0
    assert found.value / float(2.25 * (clipped / inside**2 - 1)) == pytest.approx(1, rel=1e-14)


def test_hubers_threshold_costs_a_twentieth_of_the_efficiency():
    found = bc.theorem("gaussian-variance-loss").solve("lam", sigma_2=1, eps="1/19")
    assert found.interval == (pytest.approx(1.345, abs=1e-4), math.inf)


def test_the_unclipped_average_is_the_mean_plus_a_remainder():
    values = {"p": 3, "delta": 0.01, "N": 10**4, "sigma_2": 1, "sigma_p": 2, "gamma": 0.6}
    found = bc.theorem("pr-unclipped").evaluate(mu=2, C_R=3, delta_R=0.04, **values)
    radius = float(oracle.unclipped_radius(3, 0.01, 10**4, 1, 2))
    assert found == pytest.approx((radius + 3 * 10**-2.8 / 0.2) / 2)


def test_the_remainder_is_of_lower_order_only_if_its_level_falls_slowly():
    scaled = bc.theorem("remainder-first-order").subs(gamma="3/5").expr
    levels = [N ** -sp.Rational(k, 5) for k in (1, 2, 3)]
    assert [sp.limit(scaled.subs(delta_R, each), N, sp.oo) for each in levels] == [0, 1, sp.oo]


@pytest.mark.parametrize("subject", ["halving", "restarts"])
def test_centred_clipping_is_a_certified_input(subject):
    values = {"p": 3, "delta": 0.01, "mu": 2, "L": 8, "Delta_0": 1}
    values |= {"eps": 0.01} if subject == "restarts" else {}
    wanted = bc.theorem(f"{subject}-centered").breakdown(sigma_2=1, sigma_p=2, **values)
    for name, scales in (
        ("certified", {"sigma_2": 1, "M_p": 2, "c_cert": "4/27"}),
        ("difference", {"S_2": 1, "D_p": 2, "anchor_error": 0}),
    ):
        found = bc.theorem(f"{subject}-{name}").breakdown(**scales, **values)
        assert found.value == pytest.approx(wanted.value)
        assert found.tuning == pytest.approx(wanted.tuning)


@given(
    order=st.sampled_from([2, 2.5, 3, 6]),
    digits=st.integers(1, 9),
    eps=st.floats(0.01, 0.9),
    share=st.floats(0, 0.999),
)
def test_difference_clipping_halves_despite_the_anchor(order, digits, eps, share):
    """Each length meets the epoch bound, typed by hand, and the restart count pays for them all."""
    anchor = share * math.sqrt(eps / 12)
    values = {"p": order, "mu": 1, "L": 5, "S_2": 0.3, "D_p": 0.7, "anchor_error": anchor}
    lengths = []
    while (gap := 0.5 ** len(lengths)) > eps:
        failure = 6 * 10.0**-digits / (math.pi * (len(lengths) + 1)) ** 2
        m = math.ceil(
            bc.theorem("halving-difference").evaluate(Delta_0=gap, delta=failure, **values)
        )
        radius = oracle.clipped_radius(order, failure, m, 0.3, 0.7) + anchor
        assert 2 * gap * math.exp(-m / 10) + 4 * radius**2 <= gap / 2
        lengths.append(m)
    restarts = bc.theorem("restarts-difference")
    assert sum(lengths) <= restarts.evaluate(Delta_0=1, delta=10.0**-digits, eps=eps, **values)


@pytest.mark.parametrize("order", [2, 3, 6])
def test_a_certified_epoch_halves_at_the_reported_threshold(order):
    values = {"delta": 1e-3, "mu": 1, "L": 5, "Delta_0": 1, "sigma_2": 0.3, "M_p": 0.7}
    found = bc.theorem("halving-certified").breakdown(p=order, c_cert=5, **values)
    m, threshold, level = math.ceil(found.value), found.tuning["lam"], math.log(4e3)
    radius = 0.3 * math.sqrt(2 * level / m) + 2 * threshold * level / (3 * m)
    radius += 5 * 0.7**order / threshold ** (order - 1)
    assert 0.1 < 2 * math.exp(-m / 10) + 4 * radius**2 <= 0.5
