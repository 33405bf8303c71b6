import re

import numpy as np
import pytest
from scipy import stats

import boundcalc as bc
from boundcalc.features.fit import estimation
from boundcalc.simulator.laws import tail_estimate


def student(df=3, size=20_000, seed=0):
    return np.abs(np.random.default_rng(seed).standard_t(df, size))


def warned(found, words):
    return any(words in warning for warning in found.warnings)


@pytest.mark.parametrize("index", [2.5, 3, 5])
@pytest.mark.parametrize("law", ["pareto", "student"])
@pytest.mark.slow
def test_intervals_cover_the_index(law, index):
    covered = []
    for seed in range(14):
        draws = (
            1 + np.random.default_rng(seed).pareto(index, 100_000)
            if law == "pareto"
            else student(index, 100_000, seed)
        )
        found = tail_estimate.tail_index(draws)
        covered.append(found.low <= index <= found.high < 3 * index)
    assert np.mean(covered) >= 0.85


def test_the_power_1_is_the_generalised_pareto_fit(monkeypatch):
    monkeypatch.setattr(tail_estimate, "POWERS", (1.0,))
    draws = student()
    found = tail_estimate.tail_index(draws)
    top = np.sort(draws)[-found.top - 1 :]
    assert 1 / found.estimate == pytest.approx(
        stats.genpareto.fit(top[1:] - top[0], floc=0)[0], rel=0.01
    )


def test_moments_of_a_known_law():
    found = bc.fit(student(10), p=3)
    assert found.intervals["G_2"][0] < 1.25**0.5 < found.intervals["G_2"][1] < 1.15
    assert found.G_p == pytest.approx(
        stats.t(10).expect(lambda x: abs(x) ** 3) ** (1 / 3), rel=0.02
    )
    assert (found.guaranteed, found.sigma_2) == (False, None)


@pytest.mark.slow
def test_the_order_stays_below_the_interval():
    found = bc.fit(student(4, 100_000))
    assert 2.5 < found.p < found.tail_index.low
    assert warned(bc.fit(student(), p=4), "may not exist")
    assert bc.fit(np.abs(np.random.default_rng(0).normal(size=50_000))).warnings == []


def test_vectors_give_the_noise_scales():
    found = bc.fit(np.random.default_rng(0).normal(size=(20_000, 2)) + np.array([3, 4]), p=4)
    assert (found.G_2, found.sigma_2, found.sigma_p) == pytest.approx(
        (27**0.5, 2**0.5, 8**0.25), rel=0.01
    )
    assert found.compare(delta=0.01).inputs["sigma_p"] == pytest.approx(found.sigma_p)


def test_a_short_log_still_gives_moments():
    found = bc.fit([1, 2, 3], p=3)
    assert (found.tail_index, found.G_p) == (None, pytest.approx(12 ** (1 / 3)))
    assert warned(found, "too short")
    assert bc.fit([7]).p == 2


@pytest.mark.parametrize("index", [1.3, 1.6, 1.9])
def test_a_log_without_a_variance_gets_a_p_below_its_index(index):
    found = bc.fit(student(index))
    assert warned(found, "the variance looks infinite")
    assert 1.05 <= found.p < index
    compared = found.compare(delta=0.01)
    assert set(compared.estimated) == {"p", "sigma_p", "G_p"}
    assert compared.inputs["G_p"] == pytest.approx(np.mean(found.norms**found.p) ** (1 / found.p))
    assert compared.best.WG.N < compared.best.U.N


def test_a_given_second_moment_overrides_a_tail_without_one():
    found = bc.fit(student(1.5)).compare(G_2=5)
    assert (found.inputs["p"], found.inputs["G_2"]) == (2, 5)
    assert "p" in found.assumed
    assert "may not exist" in str(found)


def test_a_given_order_below_2(tmp_path, run_json):
    np.save(path := tmp_path / "a.npy", [1.0, 4.0])
    assert run_json("fit --p 1.5", path)["G_p"] == pytest.approx(4.5 ** (2 / 3))
    assert "G_2" not in run_json("compare --p 1.5 --setting mean --from", path)["inputs"]


@pytest.mark.slow
def test_steady_logs_raise_no_false_alarm():
    for seed, size in enumerate([30, 200, 1000, 50_000] * 5):
        found = bc.fit(student(3, size, seed))
        assert not any(warned(found, words) for words in ("drift", "clipped", "correlated"))


def test_clipped_and_smoothed_logs_are_noticed():
    found = bc.fit(np.minimum(student(), 5))
    assert warned(found, "clipped already")
    assert found.tail_index is None
    assert warned(bc.fit(np.convolve(student(), np.ones(9), "valid")), "correlated")


@pytest.mark.slow
def test_compare_from_a_log(tmp_path, run_json, refused):
    np.save(path := tmp_path / "norms.npy", student(5))
    fit, found = run_json("fit --p 3", path), run_json("compare --delta 1e-4 --p 3 --from", path)
    scales = {
        "G_2": fit["G_2"],
        "G_p": fit["G_p"],
        "sigma_2": fit["G_2"],
        "sigma_p": 2 * fit["G_p"],
    }
    assert {name: found["inputs"][name] for name in found["estimated"]} == pytest.approx(scales)
    assert found["methods"]["U"]["N"] == bc.compare(p=3, delta=1e-4, **scales).methods["U"].N
    free = bc.compare(p=3, delta=1e-4, D="inf", **scales).best
    assert (found["best"]["U"]["N"], found["best"]["WG"]["N"]) == (free.U.N, free.WG.N)
    assert "no projection" in found["verdict"]
    assert not found["guaranteed"]
    assert "guaranteed" not in found["verdict"]
    assert "estimates, not guarantees" in found["meaning"]
    assert "--from" in refused("compare --p 3 --delta 0.1 --skip 3")


@pytest.mark.slow
def test_a_given_diameter_is_a_projection():
    found = bc.fit(student(5)).compare(delta=0.01, D=2)
    assert found.inputs["D"] == 2
    assert found.best.U.statement == "capped-unclipped"
    assert "no projection" not in found.verdict


def test_compare_leaves_out_the_warm_up():
    norms = np.r_[np.full(20, 50.0) + np.arange(20), 1 + student(9, 2000) / 9]
    fit = bc.fit(norms)
    found = fit.compare(delta=0.01, lam=1.3, N=1000)
    assert found.inputs["G_2"] == pytest.approx(np.mean(norms[fit.warm_up :] ** 2) ** 0.5)
    assert found.inputs["G_2"] < 1.2 < 5 < fit.G_2
    assert any("warm-up" in note for note in found.notes)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("norms", "given", "words"),
    [
        (student(9, 2000), {}, "guards only against spikes larger than any logged"),
        (student(9, 30), {}, "too short for a tail"),
        (np.minimum(student(), 1), {}, "clipped already"),
        (student(1.2), {"p": 2}, "order p = 2 may not exist"),
        (4 + student(9, 1000), {"lam": 1}, "lam = 1 is too low, and the best is"),
        (student(0.7), {}, "no worst-case guarantee: the tail index is about 0."),
        (np.zeros(9), {}, "no worst-case guarantee: the log shows no noise"),
    ],
)
def test_compare_leads_with_the_suggestion_and_gives_no_other_advice(norms, given, words):
    fit = bc.fit(norms, lam=given.get("lam"))
    found = bc.fit(norms).compare(delta=1e-6, **given)
    screen = " ".join(str(found).split())
    assert isinstance(found, bc.Comparison)
    assert found.to_dict()["suggestion"] == fit.to_dict()["suggestion"]
    assert found.verdict.startswith(fit.suggestion.text)
    assert screen.startswith(fit.suggestion.text.replace("--vectors", "vectors=True"))
    assert words in screen
    assert not re.search(r"\bclip\b|Either", found.verdict.removeprefix(fit.suggestion.text), re.I)
    assert (found.best is None) == ("no worst-case" in words)
    assert "--" not in found._repr_html_()


@pytest.mark.slow
def test_compare_takes_max_grad_norm_lr_and_steps(tmp_path, run_json):
    np.save(path := tmp_path / "a.npy", 4 + student(9, 1000))
    words = "--max-grad-norm 1 --lr 3e-4 --steps 50k"
    found = run_json(f"compare {words} --from", path)
    assert found["suggestion"] == run_json(f"fit {words}", path)["suggestion"]
    assert [found["inputs"][name] for name in ("lam", "eta", "N")] == [1, 3e-4, 50_000]
    assert "delta" in found["assumed"]


def test_without_bounds_bad_input_is_still_refused_and_no_map_is_drawn(tmp_path, run, refused):
    np.save(path := tmp_path / "a.npy", student(0.7))
    assert "delta = 2 is out of range" in refused("compare --delta 2 --from", path)
    result = run("compare --from", path, "--plot", tmp_path / "a.png", status=2)
    assert result.stdout.startswith("For a run of 20,000 steps, clip no lower")
    assert "there is no map" in result.stderr


@pytest.mark.parametrize("setting", ["convex", "mean", "quadratic"])
@pytest.mark.parametrize(
    "given", [{"sigma_p": 0.1}, {"sigma_2": 9}, {"p": 2, "sigma_p": 0.5}, {"G_p": 0.5}, {"G_2": 9}]
)
def test_flags_override_the_estimates(setting, given):
    if setting == "quadratic":
        given = {key.replace("G_", "sigma_"): value for key, value in given.items()}
    found = bc.fit(student(5, 100), p=3).compare(setting=setting, delta=0.01, **given)
    assert {name: found.inputs[name] for name in given} == given
    assert not set(given) & set(found.estimated)


@pytest.mark.parametrize("norms", [student(), student(3, 30), np.ones(3), np.zeros(600)])
@pytest.mark.slow
def test_the_plots_are_written(tmp_path, run, norms):
    np.save(tmp_path / "a.npy", norms)
    run("fit", tmp_path / "a.npy", "-o", tmp_path / "a.svg")
    assert "Hill plot" in (tmp_path / "a.svg").read_text()


def test_the_log_is_never_overwritten(tmp_path, refused):
    (path := tmp_path / "log.csv").write_text("1\n2\n")
    assert "also an input" in refused("fit", path, "-o", path)
    assert path.read_text() == "1\n2\n"


def test_running_out_of_memory_is_a_refusal(monkeypatch):
    monkeypatch.setattr(estimation, "estimate", lambda *_: np.empty(2**59))
    with pytest.raises(bc.InputError, match="does not fit in memory"):
        bc.fit([1, 2])


def test_a_real_trainer_log(real_data):
    found = bc.fit(real_data / "trainer_state.json", p=3)
    assert (found.count, found.skipped) == (30, 186)
    assert (found.G_2, found.G_p) == pytest.approx((2.85001, 3.25885), abs=5e-6)
    assert warned(found, "too short")
