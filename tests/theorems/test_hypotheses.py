"""No entry claims more than its hypotheses give: a law, a tuning, a probability."""

import math

import numpy as np
import oracle
import pytest
from scipy import stats

import boundcalc as bc
from theorems.index import ENTRIES

UNIT = {"sigma_2": 1, "sigma_p": 1}
CONVEX = {**UNIT, "G_2": 1, "G_p": 1, "D": 1, "R_0": 1}
QUADRATIC = {**UNIT, "p": 3, "delta": 0.01, "mu": 1, "L": 4, "Delta_0": 1}


def said(result):
    return " ".join(result.stdout.split())


@pytest.mark.parametrize(("name", "eps"), [("outlier-lower", 0.1), ("quadratic-lower", 0.005)])
def test_a_necessary_horizon_names_its_level(name, eps, run, run_json):
    line = f"solve {name} --for N --p 2 --delta 0.01 --eps {eps} --sigma-p 1"
    found = run_json(line)
    level = found["failure_probability"]
    assert (found["value"], level) == (39_801, 7 * 0.01 / 32)
    assert "0.0021875" in said(run(line))
    assert stats.binom.pmf(1, 39_800, 0.01 / (4 * 39_800)) > level
    enough = bc.theorem("mean-unclipped").solve("N", p=2, delta=level, eps=0.1, sigma_2=1)
    assert enough.value >= found["value"]


def test_unit_constants_make_nothing_necessary():
    entry = bc.theorem("outlier-lower", constants="unit")
    assert "necessary" not in entry.solve("N", p=2, delta=0.01, eps=0.1, sigma_p=1).meaning


@pytest.mark.parametrize("name", ["growing-bound", "pr-unclipped"])
def test_two_events_add_their_failure_probabilities(name, run, run_json):
    flags = "--p 3 --delta 0.4 --sigma-2 1 --sigma-p 1 --mu 1 --gamma 0.6 --C-R 1"
    assert "probability 0.8" in said(run(f"eval {name} {flags} --N 1000"))
    found = run_json(f"solve {name} --for N {flags} --eps 0.1 --delta-R 0.05")
    assert found["failure_probability"] == pytest.approx(0.45)


@pytest.mark.parametrize("p", [2.5, 3, 5])
def test_convex_dominance_agrees_with_the_convex_terms(p):
    values = {"p": p, "delta": 1e-3, **UNIT}
    least = bc.theorem("convex-dominance").solve("N", **values).value
    for size, leads in ((least, True), (least - 1, False)):
        terms = bc.theorem("convex-unclipped").breakdown(**{**CONVEX, **values}, N=size).terms
        assert (terms["heavy_tail"] <= terms["gaussian"]) == leads


def test_the_convex_accuracy_boundary_spends_half_of_delta():
    rho = bc.theorem("accuracy-convex").solve("rho", p=3, delta=1e-3, **UNIT).interval[1]
    size = round(2 * math.log(4e3) / rho**2)
    terms = bc.theorem("convex-unclipped").breakdown(p=3, delta=1e-3, N=size, **CONVEX).terms
    assert terms["heavy_tail"] == pytest.approx(terms["gaussian"], rel=1e-4)
    assert "accuracy-convex" in bc.theorem("accuracy-unclipped").to_dict()["says"]


def test_the_convex_regime_agrees_with_the_terms_shown():
    found = bc.compare(p=3, delta=1e-3, N=6636)
    assert found.methods["U"].terms["heavy_tail"] > found.methods["U"].terms["gaussian"]
    assert found.regime == "heavy-tail"


@pytest.mark.parametrize("name", ["halving-centered", "restarts-centered"])
def test_an_assumed_threshold_is_shown(name, run, refused):
    assert "with lam = " in run(f"show {name}").stdout
    assert r"\lambda" in bc.theorem(name).latex()
    assert "does not use lam" in refused(f"eval {name} --lam 1")


def test_the_reported_tuning_halves_the_gap():
    entry = bc.theorem("halving-centered")
    found = entry.breakdown(**QUADRATIC)
    size = math.ceil(found.value)
    wanted = {"eta": 1 / 8, "lam": float(oracle.threshold(3, 0.01, size, 1))}
    assert found.tuning == pytest.approx(wanted)
    assert entry.solve("N", **QUADRATIC).tuning == pytest.approx(wanted)
    assert bc.theorem("epoch-centered").evaluate(N=size, lam=wanted["lam"], **QUADRATIC) <= 0.5


def test_restarts_report_the_last_epoch():
    """From 1 to 0.1 takes four epochs, and the last starts at 1/8."""
    found = bc.theorem("restarts-centered").breakdown(eps=0.1, **QUADRATIC).tuning
    last = {**QUADRATIC, "Delta_0": 1 / 8, "delta": 0.06 / (4 * math.pi) ** 2}
    size = math.ceil(bc.theorem("halving-centered").evaluate(**last))
    lam = float(oracle.threshold(3, last["delta"], size, 1))
    wanted = {"eta": 1 / 8, "delta_last": last["delta"], "N_last": size, "lam": lam}
    assert found == pytest.approx(wanted)


def test_a_short_formula_reports_the_tuning_that_it_assumes():
    found = bc.theorem("convex-samples-clipped").breakdown(p=3, delta=0.01, eps=0.01, **CONVEX)
    size = math.ceil(found.value)
    wanted = {"eta": size**-0.5, "lam": float(oracle.threshold(3, 0.01, size, 1))}
    assert found.tuning == pytest.approx(wanted)


@pytest.mark.parametrize("name", ENTRIES)
def test_a_guarantee_with_clipping_names_its_threshold(name):
    statement, entry = ENTRIES[name](), bc.theorem(name)
    clips = statement.about.method in ("WG", "NC", "DC")
    if clips and entry.standing == "upper bound":
        for case in statement.cases:
            assert "lam" in (*entry.symbols, *map(str, case.fixed))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("outlier-lower --noise gaussian --p 3 --delta 1e-6 --N 1000", "own law"),
        ("quadratic-lower --noise student:4 --p 3 --delta 1e-6 --N 1000", "own law"),
        ("gaussian-variance-loss --noise student:3 --lam 1", "gaussian"),
        ("chebyshev --noise student:1.5 --v 1 --delta 0.01", "variance"),
        ("fuk-nagaev --noise student:3 --p 3 --v 9 --a-p 9 --delta 0.01", "moment"),
        ("fuk-nagaev-tail --noise pareto:2.5 --p 3 --v 9 --a-p 9 --eps 99", "moment"),
        ("threshold-exponents --noise student:3 --p 4", "moment"),
        ("pr-remainder --noise student:2 --N 9 --gamma 0.6 --eta 1 --C-e 1", "variance"),
        ("constant-step-covariance --noise student:4 --A-bar 1 --Xi 0.6 --eta 0.1", "moment"),
        ("dc-certificate --noise student:3 --p 3 --lam 1 --D-p 1 --anchor-error 0", "moment"),
        ("symmetric-variance --noise rademacher --lam 1", "threshold"),
        ("constant-step-covariance --A-bar 1 --Xi 0.6 --eta 1.4 --Sigma 1", "contraction"),
        ("effective-noise-covariance --A-bar 1 --Xi 0.6 --eta 1.4 --Sigma 1", "contraction"),
        (
            "halving-difference --p 3 --delta 0.1 --mu 1 --L 1 --Delta-0 1 --S-2 1 --D-p 1 "
            "--anchor-error 0.3",
            "anchor_error",
        ),
    ],
)
def test_a_broken_hypothesis_is_refused(refused, line, words):
    assert words in refused(f"eval {line}")


@pytest.mark.parametrize("drift", [1, np.eye(2)], ids=["scalar", "matrix"])
def test_the_contraction_ends_where_the_fourth_moment_reaches_one(drift):
    entry, model = bc.theorem("constant-step-covariance"), {"Xi": 0.6, "Sigma": 1}
    edge = entry.solve("eta", A_bar=1, eps=99, **model).interval[1]
    assert ((1 - 1.6 * edge) ** 4 + (1 - 0.4 * edge) ** 4) / 2 == pytest.approx(1)
    for eta in (1e-60, 0.999 * edge):
        found = np.max(entry.evaluate(A_bar=drift, eta=eta, **model))
        assert found == pytest.approx((2 - eta) / (2 - 1.36 * eta))
    with pytest.raises(bc.InputError, match="contraction"):
        entry.evaluate(A_bar=drift, eta=1.001 * edge, **model)


def test_stable_eigenvalues_are_not_yet_a_contraction():
    shear = np.array([[1, 5], [0, 1.0]])
    with pytest.raises(bc.InputError, match="contraction"):
        bc.theorem("constant-step-covariance").evaluate(A_bar=shear, Xi=0, Sigma=1, eta=0.01)
