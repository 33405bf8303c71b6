"""A verdict is about the run that was asked for, and says which run that is."""

import runpy

import pytest
from mutants import spoiled, without_heavy_tail
from oracle import ROOT

import boundcalc as bc

AGREEMENT = runpy.run_path(str(ROOT / "benchmarks/agreement.py"))
ONES = dict.fromkeys(["sigma_2", "sigma_p", "G_2", "G_p", "R_0"], 1)


@pytest.mark.slow
@pytest.mark.parametrize("estimator", [None, "rare"])
def test_a_far_start_stays_far(estimator):
    """Even with no noise, the average is at 63, where the gap is near 2,000."""
    found = bc.theorem("quadratic-clipped").check(
        noise="student:3.5", p=3, delta=1e-3, N=300, Delta_0=1e6, eps=2, estimator=estimator
    )
    assert found.verdict == "violated"
    assert found.exceedance.low > 0.99


@pytest.mark.slow
def test_a_small_usual_value_is_not_rounded_away():
    """No run fails in 50,000 plain trials."""
    values = {"noise": "two-point:0.001", "signal": 0.05, "p": 3, "N": 1000, "eps": 0.026}
    entry = bc.theorem("capped-unclipped")
    assert entry.check(**values, delta=1e-3).verdict == "holds"
    assert entry.check(**values, delta=1e-3, estimator="rare").exceedance.low < 1e-4


def test_an_outlier_is_tried_under_a_distant_projection():
    formula = "R_0*G_2/sqrt(N)+D*sigma_2*sqrt(2*log(1/delta)/N)"
    entry = bc.theorem(formula, like="convex-unclipped")
    found = entry.check(p=3, delta=1e-9, N=1000, D=100, **ONES)
    assert found.verdict == "violated"
    assert "a rare outlier" in found.summary


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "like", "values"),
    [
        ("3*sigma_2*sqrt(log(4/delta)/N)", "mean-whole-gradient", {}),
        ("9*sigma_2^2*log(4/delta)/(mu*N)", "quadratic-clipped", {}),
        ("2*D*sigma_2*sqrt(log(4/delta)/N)", "capped-clipped", {"D": 100, "R_0": 1}),
        ("9*R_0*sigma_2*sqrt(log(4/delta)/N)", "free-clipped", {"eta": 0.03}),
    ],
)
def test_an_outlier_is_tried_under_a_high_threshold(formula, like, values):
    entry, values = bc.theorem(formula, like=like), {**values, "N": 300, "delta": 1e-12}
    found = entry.check(**values, lam=1e9)
    assert found.verdict == "violated"
    assert "a rare outlier" in found.summary


@pytest.mark.slow
@pytest.mark.parametrize("name", ["convex-unclipped", "free-unclipped", "quadratic-unclipped"])
def test_a_run_refutes_a_bound_with_no_heavy_tail(name):
    mutant = without_heavy_tail(name)
    own = bc.theorem(sum(mutant.subs(p=3).terms.values()), like=name)  # it has no parent to fail
    found = own.check()
    assert found.exceedance.low > found.delta


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "term"),
    [
        ("capped-unclipped", "increment"),
        ("capped-clipped", "bias"),
        ("free-unclipped", "excursion"),
        ("pr-unclipped", "heavy_tail"),
        ("convex-samples-unclipped", "heavy_tail"),
        ("mean-clipped", "clipping"),
    ],
)
def test_a_deleted_term_is_noticed(name, term):
    assert spoiled(name, 0, term).check().verdict == "violated"


@pytest.mark.slow
@pytest.mark.parametrize("seed", [3, 4, 6, 8, 14, 18, 29, 34, 43, 47])
def test_the_estimators_agree_with_plain_trials(seed):
    found = AGREEMENT["compared"](seed)
    for name in ("default", "rare"):
        assert AGREEMENT["meet"](found[name], found["plain"])
        assert not AGREEMENT["opposite"](found[name], found["plain"])


def test_what_cannot_be_settled_says_why():
    """The slope is far below what rounding the noise would add."""
    found = bc.theorem("free-clipped").check(
        noise="gaussian", objective="linear", p=3, delta=1e-9, N=10**8
    )
    assert (found.verdict, found.instance) == ("inconclusive", None)
    assert "too far apart" in found.summary


def test_enough_plain_trials_settle_a_small_delta():
    found = bc.theorem("free-clipped").check(noise="gaussian", delta=1e-4, N=10, trials=60_000)
    assert (found.verdict, found.slack_is_floor) == ("holds", False)
    assert "Clopper" in found.estimator


def test_the_headline_names_an_instance_of_ours(run):
    headline = run("check free-clipped --p 3 --delta 1e-6 --N 200").stdout.split("\n\n")[0]
    headline = " ".join(headline.split())
    assert headline.startswith("free-clipped: holds")
    assert "the hardest of 3 that we tried: coin flips" in headline
    assert headline.endswith("rounded to a grid.")


def test_the_estimator_waits_behind_verbose(run):
    line = "check convex-unclipped --delta 1e-6 --N 200"
    short, long = run(line).stdout, run(f"{line} --verbose").stdout
    for words in ("Markov", "also checked"):
        assert words in long and words not in short
    assert "--verbose" in short
    assert "details()" in bc.theorem("chebyshev").check()._repr_html_()
