"""The default advice of fit, which allows for large gradients that all point one way."""

import numpy as np
import pytest
import statsmodels.api as sm
from following_advice import Task, fit_advice, ratio

import boundcalc as bc


def light(size=2000, seed=0):
    return np.sqrt(np.random.default_rng(seed).chisquare(30, size) / 30)


def heavy(size=5000, seed=0):
    return np.random.default_rng(seed).lognormal(0, 1.3, size)


def worst_case(norms, lam, steps):
    """The definition, written out."""
    inside = np.mean(norms < lam) + np.mean(norms == lam) / 2
    bias = np.mean(np.maximum(norms - lam, 0))
    clipped_square = np.mean(np.minimum(norms, lam) ** 2)
    return inside**2 * np.mean(norms**2) / (clipped_square + steps * bias**2)


def own(found):
    return next(each for each in found.thresholds if each.given)


@pytest.fixture(scope="module")
def randhie():
    frame = sm.datasets.randhie.load_pandas().data
    return {
        "visits": Task(frame, "mdvis", "squared"),
        "rare class": Task(frame, "hlthp", "logistic", ["hlthg", "hlthf"]),
    }


def test_the_worst_case_by_hand():
    """E R^2 = 103/4, E min(R, 2)^2 = 7/4, a = 3/4 and B = 2."""
    row = own(bc.fit([1, 1, 10, 1], lam=2, N=10))
    assert row.worst_worth == pytest.approx(9 / 16 * 103 / 4 / (7 / 4 + 10 * 4))
    assert row.safe_steps == pytest.approx((9 / 16 * 103 / 4 - 7 / 4) / 4)
    assert own(bc.fit([1, 1, 10, 1], lam=0.5)).safe_steps == 0
    assert own(bc.fit([1, 1, 10, 1], lam=20)).safe_steps is None


@pytest.mark.parametrize("seed", range(4))
def test_the_suggestion_is_the_lowest_cautious_threshold(seed):
    norms, steps = heavy(seed=seed), (30, 300, 1000, 5000)[seed]
    found = bc.fit(norms, N=steps, skip=0).suggestion
    rounds = [float(f"{a}e{b}") for b in range(4) for a in (1, 1.5, 2, 3, 5, 7)]
    risky = max(lam for lam in rounds if worst_case(norms, lam, steps) < 0.8)
    assert found.lam == min(lam for lam in rounds if lam > risky)
    assert found.worst_worth == pytest.approx(worst_case(norms, found.lam, steps))
    assert (found.decision == "clip") == (found.worst_worth > 1.25)
    assert found.basis == "worst-case"


def test_a_run_longer_than_the_log_gets_a_higher_threshold():
    at_length, longer = (bc.fit(heavy(), N=steps) for steps in (5000, 500_000))
    factor = 100 ** (1 / max(longer.tail_index.estimate, 2))
    assert longer.suggestion.lam == pytest.approx(factor * at_length.suggestion.lam, rel=0.05)
    assert any("longer than the log" in each for each in longer.suggestion.caveats)


def test_the_horizon_is_given_or_spanned_or_counted(tmp_path, run, run_json):
    path = tmp_path / "a.csv"
    path.write_text("step,grad_norm\n" + "".join(f"{10 * k},{x}\n" for k, x in enumerate(light())))
    assert run_json("fit --steps 7k", path)["horizon"] == 7000
    assert run_json("fit", path)["horizon"] == 20_000
    assert "20,000 steps, which the log spans" in run("fit", path).stdout
    assert "2,000 steps, the length of the log" in str(bc.fit(light()))
    assert bc.fit(path).compare(N=500).suggestion.horizon == 500


def test_a_gamble_comes_with_both_outcomes_and_a_way_to_find_out(tmp_path, run, run_json):
    np.save(path := tmp_path / "a.npy", heavy())
    found = run_json("fit", path)["suggestion"]
    assert (found["decision"], found["gamble"] < found["lam"]) == ("unknown", True)
    words = (f"{found['lam']:g}", "smaller", "larger", "rare class", "--vectors", "forecast")
    assert [each for each in words if each not in found["text"]] == []
    assert "vectors=True" in str(bc.fit(path))
    assert run_json("compare --from", path)["suggestion"] == found
    assert run_json("compare --symmetric --from", path)["suggestion"]["decision"] == "clip"
    assert "does the work of" not in run("fit --verbose --steps 9k", path).stdout


@pytest.mark.parametrize(
    ("lam", "given", "words"),
    [(0.3, "raise", "smaller learning rate"), (5, "keep", "safe for only"), (1e4, "keep", "")],
)
def test_nobody_is_told_to_lower_a_threshold_on_a_gamble(lam, given, words):
    found = bc.fit(heavy(), lam=lam).suggestion
    assert found.given == given
    assert words in found.text


def test_a_burst_justifies_a_threshold_and_the_same_spikes_apart_do_not():
    together, apart = light(), light()
    together[900:912] *= np.linspace(60, 100, 12)
    apart[100:1900:150] *= np.linspace(60, 100, 12)
    found = bc.fit(together, lam=50).suggestion
    assert (found.decision, found.basis, found.given) == ("clip", "burst", "lower")
    assert "bursts" in found.text.partition(". ")[0]
    assert "Unshuffled data" in found.text
    assert bc.fit(apart).suggestion.lam > 10 * found.lam


@pytest.mark.slow
def test_independent_spikes_are_not_taken_for_bursts():
    logs = (np.random.default_rng(seed).pareto(1.5, 3000) for seed in range(20))
    assert {bc.fit(norms).suggestion.basis for norms in logs} == {"worst-case"}


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(3000, 5), (300, 400)])
def test_vectors_show_a_bias_and_never_lower_the_threshold(shape):
    def vectors(seed, skewed):
        rng = np.random.default_rng(seed)
        sizes = rng.lognormal(0, 1.2, (shape[0], 1))
        if not skewed:
            return sizes * rng.normal(size=shape)
        return sizes - sizes.mean() + rng.normal(size=shape) / 10

    assert sum(bc.fit(vectors(seed, False)).one_sided for seed in range(20)) <= 1
    for skewed, words in ((True, "cuts off signal"), (False, "proves little")):
        found = bc.fit(rows := vectors(0, skewed))
        assert found.one_sided is skewed
        assert words in " ".join(str(found).split())
        assert found.suggestion.lam == bc.fit(np.linalg.norm(rows, axis=1), skip=0).suggestion.lam
    assert bc.fit(vectors(0, True), symmetric=True).suggestion.basis == "worst-case"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "eta", "harmful"), [("visits", 0.003, 10), ("rare class", 0.03, 0.02)]
)
def test_skewed_real_data_is_not_told_to_clip_at_a_harmful_level(randhie, name, eta, harmful):
    task = randhie[name]
    vectors = task.log(eta, 1, 20_000)
    from_norms = bc.fit(np.linalg.norm(vectors, axis=1), lam=harmful).suggestion
    from_vectors = bc.fit(vectors, lam=harmful)
    assert from_vectors.one_sided
    assert from_vectors.suggestion.given == "raise"
    lams = np.array([np.inf, harmful, from_norms.lam, from_vectors.suggestion.lam])
    unclipped, bad, *advised = task.excess([eta] * 4, lams, 1, 20_000, 16, 0)
    assert bad > 10 * unclipped
    assert max(advised) < 1.5 * unclipped


@pytest.mark.slow
@pytest.mark.parametrize("name", ["visits", "rare class"])
@pytest.mark.parametrize("batch_size", [1, 32])
def test_following_the_advice_does_no_harm(randhie, name, batch_size):
    found = fit_advice(randhie[name], batch_size, 1000, logged=3000)
    assert ratio(randhie[name], found.lam, batch_size, 1000) < 1.5


@pytest.mark.slow
def test_symmetric_heavy_noise_gains_as_told():
    rng = np.random.default_rng(0)
    found = bc.fit(abs(rng.standard_t(2.5, 20_000)), symmetric=True).suggestion
    assert found.decision == "clip"
    x, total, lams = np.zeros((2000, 2)), 0, np.array([np.inf, found.lam])
    for _ in range(3000):
        x -= 0.05 * np.clip(x + rng.standard_t(2.5, (2000, 1)), -lams, lams)
        total += x
    unclipped, clipped = np.mean(total**2, axis=0)
    assert unclipped / clipped == pytest.approx(found.worth.low, rel=0.25)


def test_a_log_that_changes_level_gets_the_threshold_for_the_current_one():
    found = bc.fit(light(3000) * np.repeat([100, 0.5], [1200, 1800])).suggestion
    assert any("for that level alone the threshold is 0.7." in each for each in found.caveats)


def test_a_share_of_steps_counts_those_without_a_gradient():
    norms = light(3000) * (np.arange(3000) % 3 > 0)
    assert own(bc.fit(norms, lam=1)).share_settled == pytest.approx(np.mean(norms > 1))


def test_a_short_log_that_ends_high_may_be_blowing_up():
    text = " ".join(str(bc.fit(light(59) * np.repeat([1, 10], [39, 20]))).split())
    assert "too short" in text
    assert "may be blowing up" in text


@pytest.mark.slow
@pytest.mark.parametrize("symmetric", [False, True])
def test_a_short_log_that_only_drifts_is_not_told_to_clip(symmetric):
    for seed in range(12):
        walk = np.exp(np.cumsum(np.random.default_rng(seed).normal(0, 0.15, 120)))
        for norms in (walk, light(120, seed) * np.geomspace(1, 20, 120) ** (-1) ** seed):
            assert bc.fit(norms, symmetric=symmetric).suggestion.decision != "clip"


@pytest.mark.slow
def test_a_real_burst_is_told_to_clip(real_data):
    found = bc.fit(real_data / "series/spikes.txt").suggestion
    assert (found.decision, found.basis, found.lam) == ("clip", "burst", 1)
