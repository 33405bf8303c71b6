import pytest
from mutants import spoiled, usual_case, with_spoiled_extra

import boundcalc as bc
from theorems.index import ENTRIES

COINS = "check mean-clipped --noise rademacher --p 3 --delta 1e-6 --N 1e8"


@pytest.mark.slow
@pytest.mark.parametrize("name", ENTRIES)
def test_every_entry_holds(name):
    found = bc.theorem(name).check()
    assert found.verdict == "holds", str(found)
    if "could not have failed" in found.summary or (found.slack or 0) > 10:
        assert f"held against {found.derived_from}" in " ".join(found.notes)
    assert found.ours == ("boundcalc's own" in str(found)) == ENTRIES[name]().ours
    for extra in usual_case(name).extras:
        assert any(side.name.startswith(extra) for side in found.beside), extra


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("fuk-nagaev-tail", {"eps": 5}),
        ("convex-unclipped", {"N": 3}),
        ("mean-unclipped", {"N": 10, "noise": "rademacher"}),
        ("mean-clipped", {"lam": 0.01, "noise": "two-point:0.01"}),
    ],
)
def test_a_check_that_could_not_fail_says_so(name, values):
    assert "could not have failed" in bc.theorem(name).check(**values).summary


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "factor", "values"),
    [
        ("mean-unclipped", "1/2", {}),
        ("chebyshev", "0.99", {}),
        ("mean-above-signal", "2/3", {}),
        ("fuk-nagaev", "1/2", {}),
        ("capped-unclipped", "1/3", {}),
        ("capped-clipped", "2/5", {}),
        ("free-unclipped", "1/7", {"N": 500}),
        ("free-clipped", "2/5", {}),
        ("quadratic-unclipped", "1/4", {}),
        ("quadratic-clipped", "2/5", {}),
        ("convex-unclipped", "0.9", {}),
        ("restarts-unclipped", "1/2", {}),
        ("mean-clipped", "1/2", {"noise": "gaussian"}),
        ("chebyshev", "1/999", {"noise": "gaussian"}),
        ("fuk-nagaev-tail", "1/999", {"eps": 40}),
        ("weighted-clipped", "1/3", {}),
        ("convex-clipped", "1/9", {"trials": 500}),
        ("convex-samples-clipped", "1/9999", {"trials": 500, "eps": 0.1, "G_2": 1.6, "p": 2}),
        ("epoch-centered", "1/20", {}),
        ("epoch-difference", "1/20", {}),
        ("growing-bound", "1/9", {}),
        ("halving-centered", "1/99", {}),
        ("restarts-centered", "1/400", {}),
        ("outlier-lower", "1.01", {}),
        ("quadratic-lower", "1.01", {}),
        ("clipping-bias", "0.99", {}),
        ("dc-certificate", "0.99", {}),
        ("local-moment", "1/2", {}),
        ("quadratic-filter", "1/5", {}),
        ("pr-remainder", "1/7", {}),
        ("pr-identity", "1.001", {}),
        ("dc-budget", "1.001", {}),
        ("transit-clipped", "1.001", {}),
        ("transit-unclipped", "0.99", {}),
        ("pr-covariance", "1.4", {"trials": 2000}),
        ("symmetric-variance", "0.7", {"trials": 2000}),
        ("constant-step-covariance", "0.7", {"trials": 2000}),
        ("shifted-root", "1.2", {"trials": 99}),
        ("break-even", "1.5", {"trials": 2000}),
        ("break-even", "0.6", {"trials": 2000}),
        ("gaussian-dominance", "1.01", {}),
        ("accuracy-unclipped", "0.99", {}),
        ("threshold-window", "1.01", {}),
        ("threshold-exponents", "1.05", {}),
    ],
)
def test_a_spoiled_formula_fails_its_check(name, factor, values):
    assert spoiled(name, factor).check(**values).verdict == "violated"


@pytest.mark.slow
@pytest.mark.parametrize("index", [0, 1, 2])
def test_each_inequality_of_a_condition_is_checked(index):
    """The third applies only above p = 4."""
    assert spoiled("remainder-regime", 0.9, index).check().verdict == "violated"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "extra"),
    [
        ("outlier-lower", "outlier_value"),
        ("epoch-centered", "radius_bias"),
        ("centered-certificate", "increment"),
        ("quadratic-filter", "W_max"),
        ("threshold-window", "beta_low"),
        ("weighted-window", "balanced"),
        ("accelerated-crossover", "N_p"),
    ],
)
def test_a_spoiled_side_value_fails_its_check(name, extra):
    found = with_spoiled_extra(name, extra, 0.4).check()
    assert found.verdict == "violated"
    assert extra in found.summary


@pytest.mark.parametrize(("name", "most"), [("chebyshev", 1.01), ("fuk-nagaev", 2.2)])
def test_the_default_law_is_hard(name, most):
    assert 1 < bc.theorem(name).check().slack < most


def test_a_hard_law_fits_within_the_given_moments():
    found = bc.theorem("mean-unclipped").check(p=3, delta=0.01, N=10**4, sigma_2=2, sigma_p=3)
    again = {name: found.inputs[name] for name in ("noise", "scale", "p", "delta", "N")}
    own = bc.theorem("mean-unclipped").check(**again)
    assert own.quantile == pytest.approx(found.quantile)
    assert max(own.inputs["sigma_2"] / 2, own.inputs["sigma_p"] / 3) == pytest.approx(1)


@pytest.mark.slow
def test_the_main_job_is_settled_at_its_own_delta(run_json):
    """A saddle-point inversion of the same walk puts its quantile at 0.0051."""
    line = "check capped-unclipped --constants tight --p 3 --delta 1e-6 --N 393458 --R-0 1"
    found = run_json(f"{line} --eps 0.004", status=1)
    assert found["quantile"] == pytest.approx(0.0051, rel=0.02)
    assert found["ours"] and found["instance"] is None


@pytest.mark.slow
def test_the_default_slope_is_the_hardest():
    entry, values = bc.theorem("convex-clipped"), {"delta": 1e-9, "N": 1600}
    found = entry.check(**values)
    for factor in (0.6, 1.6):
        assert (
            entry.check(**values, signal=factor * found.inputs["signal"]).quantile < found.quantile
        )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["capped-clipped", "free-unclipped", "quadratic-clipped"])
def test_the_run_has_the_reported_tuning_and_both_estimators_agree_on_it(name):
    entry, values = (
        bc.theorem(name, constants="tight"),
        {"noise": "gaussian", "delta": 0.02, "N": 300},
    )
    plain, rare = (entry.check(**values, estimator=each) for each in ("plain", "rare"))
    assert "Clopper" in plain.estimator and "Clopper" not in rare.estimator
    assert rare.quantile >= 0.95 * plain.quantile
    assert rare.slack_is_floor or rare.quantile <= 1.1 * plain.quantile
    given = {k: v for k, v in plain.inputs.items() if k not in ("eta", "lam", "burn_in")}
    stated = entry.breakdown(**{k: v for k, v in given.items() if k in entry.symbols})
    assert {key: plain.inputs[key] for key in stated.tuning} == pytest.approx(stated.tuning)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("convex-unclipped", {"noise": "student:3.5", "objective": "smooth"}),
        ("capped-clipped", {"noise": "pareto:3.5"}),
        ("free-unclipped", {"noise": "gaussian"}),
        ("free-clipped", {"noise": "student:3.5", "objective": "linear"}),
        ("quadratic-clipped", {"noise": "student:3.5"}),
    ],
)
def test_sgd_is_settled_at_one_in_a_billion(name, values):
    found = bc.theorem(name).check(p=3, delta=1e-9, N=200, **values)
    assert found.verdict == "holds"
    assert found.instance is None
    eps = bc.theorem(name).check(p=3, delta=0.01, N=200, **values).quantile
    eps = min(eps, found.quantile / 3)
    assert bc.theorem(name).check(p=3, delta=1e-9, N=200, eps=eps, **values).verdict == "violated"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("quadratic-unclipped", {"Delta_0": 1e140, "burn_in": 1}),  # the run attains the bound
        ("quadratic-unclipped", {"noise": [[1, 2], [3, 1]], "delta": 0.1, "N": 50}),
        ("convex-samples-clipped", {"N": 2}),
        ("dc-certificate", {"D_p": 1e140, "lam": 0.3}),
        ("chebyshev", {"sigma_p": 0.01, "N": 1}),
    ],
)
def test_odd_instances_hold(name, values):
    assert bc.theorem(name).check(**values).verdict == "holds"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["restarts-centered", "restarts-certified"])
@pytest.mark.parametrize(
    ("gap", "eps", "epochs"), [(1, 0.125, 3), (1, "0.12499999999999999999", 4), (1 / 7, 1 / 56, 4)]
)
def test_epochs_are_counted_exactly(name, gap, eps, epochs):
    """As decimals, the last two are a little more than a factor of 8 apart."""
    found = bc.theorem(name).check(Delta_0=gap, eps=eps, noise="rademacher")
    assert found.verdict == "holds"
    assert next(side.found for side in found.beside if side.name == "epochs") == epochs


def test_unit_constants_fail_on_coin_flips(run_json):
    assert run_json(COINS)["verdict"] == "holds"
    found = run_json(f"{COINS} --constants unit", status=1)
    assert (found["verdict"], found["estimator"]) == ("violated", "exact binomial tail")
    assert found["exceedance"]["estimate"] == pytest.approx(2.9e-5, rel=0.02)
    assert found["bound"] == pytest.approx(4.18e-4, rel=0.002)
    assert found["slack"] == pytest.approx(4.18e-4 / 4.8916e-4, rel=0.002)


@pytest.mark.slow
def test_one_in_a_billion_is_settled(run_json):
    found = run_json("check mean-unclipped --noise student:3.5 --p 3 --delta 1e-9 --N 1e4")
    assert found["verdict"] == "holds"
    assert 0 < found["exceedance"]["low"] < found["exceedance"]["high"] <= 1e-9
    assert "tilting" in found["estimator"]


def test_too_few_trials_are_inconclusive_and_say_how_many_would_do():
    entry = bc.theorem("convex-clipped")
    found = entry.check(delta=1e-3, N=50, trials=100)
    assert (found.verdict, found.exceedance.estimate) == ("inconclusive", 0)
    assert "Clopper-Pearson" in found.estimator
    verdicts = [
        entry.check(delta=1e-3, N=50, trials=found.trials_needed - k).verdict for k in (0, 1)
    ]
    assert verdicts == ["holds", "inconclusive"]


def test_a_formula_of_your_own_can_be_checked():
    values = {"noise": "gaussian", "delta": 1e-9, "N": 100}
    for factor, verdict in ((2, "holds"), (1, "violated")):
        own = bc.theorem(f"sigma_2*sqrt({factor}*log(2/delta)/N)", like="mean-unclipped")
        assert own.check(**values).verdict == verdict


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["gaussian-variance-loss", "symmetric-variance", "clipping-bias", "dc-certificate"]
)
def test_a_formula_of_your_own_needs_no_side_values(name):
    assert bc.theorem("lam/1e9", like=name).check().verdict == "violated"


@pytest.mark.slow
def test_other_instances():
    assert (
        bc.theorem("mean-whole-gradient").check(delta=0.05, N=200, dim=4, G_2=3).verdict == "holds"
    )
    sampler = {
        "noise": lambda rng, shape: rng.laplace(size=shape),
        "sigma_2": 1.42,
        "sigma_p": 1.82,
    }
    assert bc.theorem("mean-unclipped").check(p=3, delta=0.05, N=200, **sampler).verdict == "holds"
    assert bc.theorem("pr-covariance").check(H=[[2, 0.5], [0.5, 1]], N=3000).verdict == "holds"


def test_the_table_of_all_checks(run, monkeypatch):
    some = [bc.theorem("transit-clipped"), spoiled("dc-budget", 2)]
    monkeypatch.setattr("boundcalc.features.check.command.theorems", lambda constants: some)
    assert "1 holds, 1 violated, 0 inconclusive" in run("check --all", status=1).stdout


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "ID"),
        ("--all --p 3", "leave out p"),
        ("mean-clipped --noise gaussian --sigma-2 0.5", "below"),
        ("mean-clipped --delta 1e-400", "floats"),
        ("transit-clipped --dim 2", "does not use dim"),
        ("sigma_2/N", "like"),
        ("sigma_p/N --like outlier-lower", "more than one formula"),
        ("quadratic-filter --L [1,2]", "single value for L"),
        ("restarts-centered --delta 1e-400", "floats"),
        ("accelerated-crossover --W-2 2", "W_p"),
        ("free-clipped --objective smooth", "hypotheses"),
        ("convex-clipped --signal 2", "no room"),
        ("convex-clipped --dim 2 --estimator rare", "no rare estimator"),
        ("convex-clipped --dim 2 --N 1e9", "give trials"),
        ("pr-covariance --Sigma 1e140 --H 1e-200", "floats"),
        ("bound-crossover --D 1e200 --sigma-2 1e140", "floats"),
        ("mean-clipped --dim 0", "dim = 0"),
        ("mean-unclipped --noise rademacher --N 1e30", "no estimator reaches"),
    ],
)
def test_bad_checks_are_refused(refused, flags, words):
    assert words in refused(f"check {flags}")
