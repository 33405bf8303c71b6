from dataclasses import replace

import pytest
import sympy as sp

import boundcalc as bc
from boundcalc.queries.query import Query
from theorems.index import ENTRIES

COINS = "check mean-clipped --noise rademacher --p 3 --delta 1e-6 --N 1e8"


@pytest.mark.parametrize("name", ENTRIES)
def test_every_entry_holds(name):
    found = bc.theorem(name).check()
    assert found.verdict == "holds", str(found)
    assert "could not have failed" not in found.summary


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


def spoiled(name, factor):
    """The entry with its value, or the right side of each inequality, multiplied."""
    statement = ENTRIES[name]()

    def times(terms):
        return terms and {key: sp.Rational(factor) * term for key, term in terms.items()}

    def moved(relation):
        return relation.func(relation.lhs, sp.Rational(factor) * relation.rhs, evaluate=False)

    cases = [
        replace(
            case,
            terms=times(case.terms),
            tuned=times(case.tuned),
            holds=tuple(map(moved, case.holds)),
        )
        for case in statement.cases
    ]
    return bc.Theorem(Query(replace(statement, cases=tuple(cases)), {}))


@pytest.mark.parametrize(
    ("name", "factor", "values"),
    [
        ("mean-unclipped", "1/12", {}),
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
        ("gaussian-dominance", "1.01", {}),
        ("accuracy-unclipped", "0.99", {}),
        ("threshold-window", "1.01", {}),
        ("threshold-exponents", "1.05", {}),
    ],
)
def test_a_spoiled_formula_fails_its_check(name, factor, values):
    assert spoiled(name, factor).check(**values).verdict == "violated"


def test_unit_constants_fail_on_coin_flips(run_json):
    assert run_json(COINS)["verdict"] == "holds"
    found = run_json(f"{COINS} --constants unit", status=1)
    assert (found["verdict"], found["estimator"]) == ("violated", "exact binomial tail")
    assert found["exceedance"]["estimate"] == pytest.approx(2.9e-5, rel=0.02)
    assert found["bound"] == pytest.approx(4.18e-4, rel=0.002)
    assert found["slack"] == pytest.approx(4.18e-4 / 4.8916e-4, rel=0.002)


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
    monkeypatch.setattr("boundcalc.cli.simulator_commands.theorems", lambda constants: some)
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
        ("mean-unclipped --noise rademacher --N 1e30", "no estimator reaches"),
    ],
)
def test_bad_checks_are_refused(refused, flags, words):
    assert words in refused(f"check {flags}")
