"""The best guarantees of compare, and the verdict that follows them."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import boundcalc as bc

MAIN = "compare --p 3 --delta 1e-6"
SEARCH = 1.003  # the search's tolerance


@st.composite
def problems(draw):
    setting = draw(st.sampled_from(["convex", "convex", "mean", "quadratic"]))
    noise, signal, tail, reach = (draw(st.sampled_from([1, 1.5, 4, 40])) for _ in range(4))
    values = {
        "setting": setting,
        "p": draw(st.sampled_from([2.05, 2.5, 3, 4, 7])),
        "delta": draw(st.sampled_from([0.3, 0.02, 1e-4, 1e-9, 1e-30])),
        **draw(st.sampled_from([{"eps": 0.003}, {"eps": 0.2}, {"N": 300}, {"N": 10**7}])),
        "sigma_2": 1,
        "sigma_p": noise,
    }
    if setting == "quadratic":
        return values | {"mu": 1, "L": reach, "Delta_0": tail}
    values |= {"G_2": signal, "G_p": signal * tail}
    return values | {"D": reach, "R_0": 1} if setting == "convex" else values


def cost(row, values):
    return row.error if "N" in values else row.N


def costs(values):
    best = bc.compare(**values).best
    return np.array([cost(best.U, values), cost(best.WG, values)], float)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "most", "decision"),
    [
        ("", (400_000, 400_000), "either"),
        ("--D inf", (4.9e6, 1.25e6), "clip"),
        ("--setting quadratic", (27_000, 2_944), "clip"),
        ("--p 2.1", (569_971, 570_000), "either"),
    ],
)
def test_the_main_job(run_json, flags, most, decision):
    line = f"compare --delta 1e-6 {flags}" if "--p" in flags else f"{MAIN} {flags}"
    best = run_json(line)["best"]
    assert best["U"]["N"] <= most[0]
    assert best["WG"]["N"] <= most[1]
    assert best["decision"] == decision
    assert {"N", "error", "eta", "lam", "statement"} <= set(best["WG"])


@pytest.mark.slow
@settings(max_examples=20)
@given(problems())
def test_best_is_below_the_paper_and_the_same_under_both_constants(values):
    if values["setting"] == "quadratic":
        values |= {"Delta_0": 1, "eps": None, "N": 2000}  # few epochs, to be quick
    explicit, tight = (bc.compare(constants=each, **values) for each in ("explicit", "tight"))
    assert explicit.best == tight.best
    for paper in (explicit.methods, tight.methods):
        for name in {"U", "WG"} & set(paper):
            assert cost(getattr(tight.best, name), values) <= cost(paper[name], values)


@pytest.mark.slow
@settings(max_examples=30)
@given(problems(), st.data())
def test_best_never_grows_as_the_problem_gets_easier(values, data):
    easier = [{"p": values["p"] + 0.3}, {"delta": values["delta"] * 1.5}, {"sigma_2": 0.7}]
    pairs = [("sigma_p", "sigma_2"), ("G_p", "G_2"), ("G_2", "sigma_2"), ("D", "R_0"), ("L", "mu")]
    easier += [{a: values[a] / 1.4} for a, b in pairs if a in values and values[a] > values[b]]
    easier += [{name: values[name] / 2} for name in ("R_0", "Delta_0") if name in values]
    change = data.draw(st.sampled_from(easier))
    assert (costs(values | change) <= SEARCH * costs(values)).all()


def test_a_threshold_below_the_first_gradient_leaves_only_the_start():
    found = bc.compare(setting="quadratic", p=3, delta=0.05, N=10**6, lam=0.5)
    staying = found.best.WG
    assert (staying.N, staying.error, staying.statement) == (0, 1, "quadratic-clipped")
    assert "too low for our bound, which then does not beat the start" in found.verdict


@pytest.mark.slow
@settings(max_examples=15)
@given(problems())
def test_a_best_row_is_what_its_statement_gives(values):
    found = bc.compare(**values)
    if any("cannot exceed" in note for note in found.notes):
        return
    for row in (found.best.U, found.best.WG):
        theorem = bc.theorem(row.statement, constants="tight")
        at = {k: v for k, v in values.items() if k in theorem.symbols and k != "eps"}
        assert row.N == 0 or theorem.evaluate(**at | {"N": row.N}) == pytest.approx(row.error)
        assert row.error <= values.get("eps", math.inf)


@pytest.mark.parametrize("delta", [0.4, 0.01, 1e-8])
@pytest.mark.parametrize(("p", "n"), [(2, 3), (3, 30), (8, 10**9)])
def test_no_skipped_candidate_is_better(p, n, delta):
    values = {"p": p, "delta": delta, "N": n, "sigma_2": 1, "G_2": 1, "D": 2, "R_0": 1}
    best = bc.compare(**values).best
    for row, kind in ((best.U, "unclipped"), (best.WG, "clipped")):
        for family in ("convex", "capped"):
            theorem = bc.theorem(f"{family}-{kind}", constants="tight")
            assert row.error <= theorem.evaluate(sigma_p=1, G_p=1, **values)


def test_scales_that_the_others_imply_are_used():
    loose = bc.compare(p=3, delta=1e-6, D="inf", sigma_2=1, sigma_p=500, G_2=1, G_p=2)
    assert (
        loose.best == bc.compare(p=3, delta=1e-6, D="inf", sigma_2=1, sigma_p=3, G_p=2, G_2=1).best
    )
    assert any("sigma_p cannot exceed G_p + G_2 = 3" in note for note in loose.notes)


def test_an_assumed_scale_never_lowers_a_given_one():
    values = {"p": 3, "delta": 1e-6, "sigma_2": 1, "sigma_p": 10}
    found = bc.compare(setting="mean", G_2=1, **values)
    own = bc.theorem("mean-unclipped", constants="tight").solve("N", eps=0.01, **values)
    assert own.value == found.best.U.N


def test_a_large_signal_does_not_hide_the_gain_of_clipping_a_mean():
    found = bc.compare(setting="mean", p=3, delta=1e-6, sigma_2=1, G_2=1000)
    assert (found.winner, found.best.decision) == ("U", "clip")
    assert found.best.WG.statement == "mean-above-signal"


@pytest.mark.slow
def test_a_given_step_and_threshold_are_respected():
    best = bc.compare(p=3, delta=1e-6, eta=0.001, lam=50).best
    assert (best.U.eta, best.U.lam, best.WG.eta, best.WG.lam) == (0.001, None, 0.001, 50)
    assert best.U.N > 393_458
    stuck = bc.compare(p=3, delta=1e-6, lam=2)  # the bias alone is 1/27
    assert (stuck.best.WG.status, stuck.best.decision) == ("never", "do-not-clip")
    assert stuck.verdict.startswith("Raise the threshold")
    assert bc.compare(p=3, delta=1e-6, eta=1).verdict.startswith("No verdict")


@pytest.mark.slow
@pytest.mark.parametrize("spelling", ["inf", "Infinity", math.inf, np.inf])
def test_no_projection(spelling):
    found = bc.compare(p=3, delta=1e-6, D=spelling)
    assert (found.inputs["R_0"], found.winner) == (1, None)
    assert {row.status for row in found.methods.values()} == {"not-applicable"}
    assert found.best == found.best_unprojected == bc.compare(p=3, delta=1e-6).best_unprojected
    assert "do not apply" in str(found)


@pytest.mark.parametrize("goal", [{"eps": 0.1}, {"N": 1000}])
def test_tight_constants_need_no_projection(goal):
    explicit, tight = (
        bc.compare(p=3, delta=0.01, D="inf", constants=each, **goal)
        for each in ("explicit", "tight")
    )
    assert (tight.best, tight.regime) == (explicit.best, explicit.regime)


@pytest.mark.parametrize("constants", ["unit", "symbolic"])
@pytest.mark.parametrize("flags", ["", "--D inf", "--setting quadratic"])
def test_the_papers_orders_have_no_best(run_json, constants, flags):
    found = run_json(f"{MAIN} --constants {constants} {flags}")
    assert found["best"] is found["best_unprojected"] is None


def test_a_start_within_eps_needs_no_sample():
    found = bc.compare(setting="quadratic", p=3, delta=0.01, eps=2)
    assert (found.best.U.N, found.best.WG.N, found.best.decision) == (0, 0, "either")
    assert found.verdict.startswith("No samples")


def test_the_search_waits_until_it_is_needed(monkeypatch):
    monkeypatch.setattr("boundcalc.features.compare.best.decision.find_all", lambda *_, **__: 1 / 0)
    found = bc.compare(p=3, delta=1e-6)
    assert (found.methods["WG"].N, found.winner) == (509_235, "WG")
    with pytest.raises(ZeroDivisionError):
        found.verdict.lower()
    monkeypatch.undo()
    assert pickle.loads(pickle.dumps(found)).best.U.N == 393_458


def test_the_quadratic_witness_fails_with_the_runs_own_weights(run_json):
    found = run_json(f"{MAIN} --setting quadratic --constants tight --eps 0.05")
    witness, best = found["attained"], found["best"]
    assert best["WG"]["N"] <= witness["N"] < best["U"]["N"] < 1.5 * witness["N"]
    assert found["proved"]

    # Run SGD on x^2/2 once for each place of a single outlier.
    steps, burn_in = witness["N"], int(witness["command"].split()[-1])
    q = float(witness["noise"].split(":")[1])
    usual, outlier = witness["scale"] * np.array([-q, 1 - q]) / math.sqrt(q * (1 - q))
    assert q * outlier**3 + (1 - q) * abs(usual) ** 3 <= 1
    x, total = np.zeros(steps), np.zeros(steps)
    for step in range(steps):
        x -= 0.5 * (x + np.where(np.arange(steps) == step, outlier, usual))
        total += x if step >= burn_in else 0
    failing = ((total / (steps - burn_in)) ** 2 / 2 > 0.05).sum()
    assert failing * q * (1 - q) ** (steps - 1) > 1e-6

    replay = run_json(witness["command"].removeprefix("boundcalc"), status=1)
    assert replay["exceedance"]["low"] > 1e-6
