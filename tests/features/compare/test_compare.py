import subprocess
import sys

import oracle
import pytest
from hypothesis import given, strategies as st

import boundcalc as bc

MAIN = "compare --p 3 --delta 1e-6"
UNIT = {"sigma_2": 1, "sigma_p": 1, "G_2": 1, "G_p": 1, "D": 1, "R_0": 1}


@pytest.mark.slow
@pytest.mark.parametrize("case", oracle.REFERENCE["compare"])
def test_reference_values(case):
    inputs = dict(case["inputs"])
    found = bc.compare(setting=case["setting"], **inputs)
    assert {name: row.N for name, row in found.methods.items()} == case["N"]
    del inputs["eps"]
    at_horizon = bc.compare(setting=case["setting"], N=10**6, **inputs)
    for name, error in case.get("error_at_N_1e6", {}).items():
        assert at_horizon.methods[name].error == pytest.approx(error, rel=1e-14)


def assert_least(setting, inputs):
    bound, (eps,) = getattr(oracle, setting), oracle.numbers(inputs["eps"])
    scales = {k: v for k, v in inputs.items() if setting == "convex" or k not in ("D", "R_0")}
    for name, row in bc.compare(setting=setting, **scales).methods.items():
        assert bound(name, row.N, **inputs) <= eps * (1 + oracle.mp.mpf("1e-100"))
        assert row.N == 1 or bound(name, row.N - 1, **inputs) > eps
        assert oracle.numbers(row.error)[0] >= bound(name, row.N, **inputs) * (1 - 1e-30)


@pytest.mark.slow
@given(
    setting=st.sampled_from(["convex", "mean"]),
    p=st.sampled_from([2, 2.05, 2.37, 3, 3.01, 4, 4.5, 6, 6.5, 12]),
    digits=st.integers(1, 30),
    eps=st.floats(1e-5, 3),
    ratios=st.tuples(*[st.floats(1, 5)] * 4),
)
def test_sample_sizes_are_the_least_that_meet_eps(setting, p, digits, eps, ratios):
    noise, signal, tail, reach = ratios
    scales = {
        "sigma_2": 0.7,
        "sigma_p": 0.7 * (noise if p > 2 else 1),
        "G_2": 0.7 * signal,
        "G_p": 0.7 * signal * (tail if p > 2 else 1),
        "D": reach,
        "R_0": 1,
    }
    assert_least(setting, {"p": p, "delta": f"3e-{digits}", "eps": eps, **scales})


@pytest.mark.parametrize("setting", ["convex", "mean"])
@pytest.mark.parametrize(
    "extreme", [{"delta": "1e-100"}, {"p": 2.001}, {"p": 500}, {"eps": 1e-30}, {"eps": 100}]
)
def test_extreme_inputs_get_exact_answers(setting, extreme):
    assert_least(setting, {"p": 3, "delta": 1e-6, "eps": 0.01, **UNIT, **extreme})


@pytest.mark.slow
def test_numbers_beyond_a_double_are_strings(run_json):
    found = run_json("compare --p 3 --delta 1e-400")
    huge, inputs = found["methods"]["U"]["N"], {"p": 3, "delta": "1e-400", **UNIT}
    assert isinstance(huge, str)
    assert float(oracle.convex("U", huge, **inputs)) == pytest.approx(0.01, rel=1e-14)


@pytest.mark.parametrize("p", [2, 3, 5])
def test_given_step_and_threshold_enter_the_bound(p):
    inputs = {"p": p, "delta": 0.01, **UNIT, "eta": 0.003, "lam": 7}
    for name, row in bc.compare(N=5000, **inputs).methods.items():
        assert row.error == pytest.approx(float(oracle.convex(name, 5000, **inputs)), rel=1e-14)
        assert sum(row.terms.values()) == pytest.approx(row.error)


def test_each_epoch_is_the_shortest_that_halves_the_gap():
    found = bc.compare(setting="quadratic", p=3, delta=0.01, eps=0.1, mu=0.5, L=5, Delta_0=10)
    for name, radius in (("U", oracle.unclipped_radius), ("NC", oracle.clipped_radius)):
        epochs = found.methods[name].epochs
        assert len(epochs) == 7
        assert sum(epoch.delta for epoch in epochs) <= 0.01
        for epoch in epochs:
            gaps = [
                4 * epoch.target * oracle.mp.exp(-m / 20) + 8 * radius(3, epoch.delta, m, 1, 1) ** 2
                for m in (epoch.length, epoch.length - 1)
            ]
            assert gaps[0] <= epoch.target < gaps[1]


def test_a_certificate_adds_difference_clipping():
    problem = {"setting": "quadratic", "p": 3, "delta": 1e-6, "S_2": 0.2, "D_p": 0.3}
    assert bc.compare(anchor_error=1e-3, **problem).winner == "DC"
    stuck = bc.compare(anchor_error=0.1, **problem).methods["DC"]  # 4 a^2/mu = 0.04 > eps
    assert stuck.status == "never"
    assert "halve" in stuck.reason


@pytest.mark.slow
def test_the_screen_opens_with_the_verdict_and_keeps_the_papers_numbers(run):
    text = run(MAIN).stdout
    verdict = " ".join(text.split("\n\n")[0].split())
    for part in ("Clipping is optional", "393,458 samples guarantee", "D = 1"):
        assert part in verdict
    for part in (
        "41,169,680",
        "509,235",
        "54,227",
        "80.8 times",
        "no projection",
        "Assumed",
        "minibatches",
    ):
        assert part in text
    assert len(text.split()) <= 160
    assert len(run(f"{MAIN} --setting quadratic").stdout.split()) <= 160
    for part in ("term  (largest) 0.00717", "927,385,180", "lam from 10.29", "short formula"):
        assert part not in text
        assert part in run(f"{MAIN} --verbose").stdout


@pytest.mark.slow
def test_hints_suit_the_reader(run):
    found = bc.compare(p=3, delta=1e-6)
    for text in (str(found), found._repr_html_()):
        assert "details()" in text
        assert "--verbose" not in text
        assert "--D" not in text
    assert "details()" not in run(MAIN).stdout


def test_results_hold_plain_strings():
    found = bc.compare(p=3, delta=1e-6)
    assert {type(each) for each in (*found.methods, found.winner, found.setting)} == {str}


def test_json_is_the_python_result(run_json):
    found = run_json(MAIN)
    assert found == bc.compare(p=3, delta=1e-6).to_dict()
    assert (found["setting"], found["constants"], found["guaranteed"]) == (
        "convex",
        "explicit",
        True,
    )
    assert found["gaussian_dominance"]["N"] == 927_385_180
    assert set(found["assumed"]) == {"eps", *UNIT}
    assert {"N", "error", "terms", "eta", "lam"} <= set(found["methods"]["U"])


@pytest.mark.parametrize(
    ("values", "regime"),
    [
        ({"p": 2}, "finite-variance"),
        ({"p": 3}, "heavy-tail"),
        ({"p": 8}, "gaussian"),
        ({"p": 3, "N": 10**9, "setting": "mean"}, "gaussian"),
        ({"p": 3, "N": 10**9}, "heavy-tail"),  # the convex bound spends delta/2 on the jump
        ({"p": 3, "N": 10**10}, "gaussian"),
    ],
)
def test_regimes(values, regime):
    assert bc.compare(delta=1e-6, **values).regime == regime


@pytest.mark.parametrize("n", [3000, 6636, 9000, 30_000, 10**6])
def test_the_regime_agrees_with_the_terms_shown(n):
    found = bc.compare(p=3, delta=1e-3, N=n)
    terms = found.methods["U"].terms
    assert (found.regime == "gaussian") == (terms["gaussian"] >= terms["heavy_tail"])
    leads = terms["gaussian"] >= max(terms["heavy_tail"], terms["squared_gradient"])
    assert ("Gaussian term leads" in found.advice) == leads


def test_a_misspelt_scale_gets_the_flag_that_was_meant(refused):
    assert "--sigma-2" in refused(f"{MAIN} --sigma 2")


@pytest.mark.slow
def test_the_most_epochs_each_halve_the_gap():
    found = bc.compare(setting="quadratic", p=3, delta=1e-6, eps="1e-451")
    for name, radius in (("U", oracle.unclipped_radius), ("NC", oracle.clipped_radius)):
        epochs = found.methods[name].epochs
        assert len(epochs) == 1499
        assert found.methods[name].N == sum(epoch.length for epoch in epochs)
        for epoch in epochs[20::150]:
            (target,) = oracle.numbers(epoch.target)
            noise = 4 * radius(3, epoch.delta, epoch.length, 1, 1) ** 2
            assert 1 - 1e-8 < noise / target <= 1


@pytest.mark.slow
@pytest.mark.parametrize("constants", ["explicit", "tight"])
def test_a_budget_buys_the_most_epochs_that_fit(constants):
    problem = {"setting": "quadratic", "constants": constants, "p": 3, "delta": 0.05}
    row = bc.compare(N=5000, **problem).methods["U"]
    assert row.N <= 5000 < bc.compare(eps=row.error / 2, **problem).methods["U"].N


def test_a_strong_signal_turns_the_papers_comparison():
    found = bc.compare(p=6, delta=0.05, sigma_2=1, sigma_p=1.5, G_2=10, G_p=40, D=2, R_0=1)
    assert found.winner == "U"
    assert found.factor == pytest.approx(3_080_224 / 2_582_605)


@pytest.mark.parametrize("constants", ["unit", "symbolic"])
@pytest.mark.parametrize("setting", ["convex", "mean", "quadratic"])
def test_printed_constants_are_not_guarantees(run_json, constants, setting):
    found = run_json(f"{MAIN} --constants {constants} --setting {setting}")
    assert found["guaranteed"] is False
    assert "guaranteed" not in found["verdict"]


def test_a_fixed_threshold_has_a_floor():
    row = bc.compare(setting="mean", p=3, delta=0.01, lam=2).methods["WG"]
    assert (row.status, row.N) == ("never", None)
    assert "bias" in row.reason
    assert "0.03704" in row.reason  # k(3)/lam^2 = 1/27


def test_trivial_bounds_are_noted():
    assert any("trivial" in note for note in bc.compare(p=3, delta=1e-6, N=10).notes)
    assert not any("trivial" in note for note in bc.compare(p=3, delta=1e-6).notes)


@pytest.mark.parametrize(
    ("given", "copied"),
    [
        ({"sigma_p": 3}, {"sigma_2": 3, "G_p": 3}),
        ({"G_2": 4}, {"G_p": 4, "sigma_2": 4}),
        ({"D": 5}, {"R_0": 5, "G_2": 1}),
        ({"sigma_2": 1, "sigma_p": 10, "G_2": 1}, {"G_p": 10}),
        ({"sigma_2": 1, "sigma_p": 10}, {"G_2": 1, "G_p": 10}),
        ({"sigma_2": 1, "G_2": 3, "G_p": 10}, {"sigma_p": 7}),
    ],
)
def test_missing_scales_copy_their_neighbours(given, copied):
    found = bc.compare(p=3, delta=0.01, **given)
    assert {name: found.inputs[name] for name in copied} == copied
    assert set(copied) <= set(found.assumed)


@pytest.mark.slow
def test_the_main_job_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "boundcalc", *MAIN.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "sympy" in loaded
    assert not loaded & {"scipy", "matplotlib"}


def test_one_sample_is_singular(run):
    line = "compare --setting mean --p 1.3 --delta 0.0349 --sigma-p 0.0601 --G-p 0.072 --eps 0.343"
    assert "1 sample guarantees" in run(line).stdout


def test_a_batch_size_gets_a_pointer_to_forecast(refused):
    message = refused("compare --batch-size 32")
    assert "scales are those of a batch" in message
    assert "forecast" in message
