"""From a log to a threshold, where the noise is stated to be symmetric."""

import math

import numpy as np
import pytest

import boundcalc as bc
from boundcalc.features.fit import estimation, noise_sample
from boundcalc.features.fit.decision import Plan
from boundcalc.readers.logs.log import Log


def light(size=2000, seed=0):
    return np.sqrt(np.random.default_rng(seed).chisquare(30, size) / 30)


def spiky(size=2000, seed=0):
    """One step in a hundred is 30 times as large, so the mean square is 10 times the usual."""
    norms = light(size, seed)
    norms[50::100] *= 30
    return norms


def suggestion(norms, **options):
    return bc.fit(norms, symmetric=True, **options).suggestion


def from_log(norms, **fields):
    return estimation.estimate(
        Log(norms, str, **fields), None, None, Plan(symmetric=True)
    ).suggestion


def says(found, words):
    return any(words in each for each in found.caveats)


def test_spikes_are_worth_clipping():
    found = suggestion(spiky())
    assert (found.decision, found.share_clipped, found.given) == ("clip", 0.01, None)
    assert 9 < found.worth.low <= found.worth.high < 11
    assert found.text.startswith(f"Clip at {found.lam:g} for a run of 2,000 steps, since you state")
    assert found.basis == "symmetric"
    assert not says(found, "rests on")


def test_a_light_tail_gets_only_a_guard():
    found = suggestion(light())
    assert (found.decision, found.lam) == ("either", 1.5)
    assert found.worth.high == pytest.approx(1, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(18))
def test_any_log_gets_a_round_threshold_in_its_own_range(seed):
    rng = np.random.default_rng(seed)
    size, unit = int(rng.integers(100, 1500)), 10 ** rng.uniform(-8, 8)
    noise = [light(size, seed), rng.pareto(rng.uniform(0.3, 4), size), rng.lognormal(0, 1, size)]
    norms = (
        unit * noise[seed % 3] * np.geomspace(1, 10 ** rng.uniform(-2, 2) if seed % 2 else 1, size)
    )
    found = suggestion(norms)
    assert np.median(norms) <= found.lam <= 2 * norms.max()
    assert found.lam == float(f"{found.lam:.2g}")
    assert found.worth.low > 1.25 if found.decision == "clip" else found.worth.low <= 1.25
    assert suggestion(norms, lam=found.lam).given == "keep"
    assert suggestion(norms * 1000).lam == pytest.approx(1000 * found.lam)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("norms", "lam", "given"),
    [
        (spiky(), 2, "keep"),
        (spiky(), 0.3, "raise"),
        (spiky(), 1, "raise"),
        (spiky(), 20, "lower"),
        (spiky(), 1e6, "lower"),
        (light(), 0.3, "raise"),
        (light(), 5, "keep"),
        (light(), 500, "lower"),
        (light(20), 0.3, "raise"),
        (light(20), 5, "keep"),
        (np.minimum(light(), 0.5), 0.5, "raise"),
        (np.minimum(spiky(), 5), 5, "keep"),
    ],
)
def test_keep_raise_or_lower(norms, lam, given):
    found = suggestion(norms, lam=lam)
    assert found.given == given
    assert given in found.text.lower()
    assert found.decision == "unknown" or found.text.lower().startswith(given)


def test_a_raised_threshold_comes_with_its_learning_rate(tmp_path, run_json):
    np.save(path := tmp_path / "a.npy", norms := 4 * light())
    found = run_json("fit --max-grad-norm 1 --lr 1e-3 --steps 50k", path)["suggestion"]
    assert found["eta_factor"] == pytest.approx(np.mean(1 / norms), rel=1e-3)
    assert "acts as a smaller learning rate" in found["text"]
    assert "by 0.26, from 0.001 to 0.00026" in found["your_rate"]
    assert "your 50,000 steps" in found["your_run"]
    twin = bc.fit(path, max_grad_norm=1, lr=1e-3, steps="50k")
    assert twin.to_dict()["suggestion"] == found


@pytest.mark.slow
@pytest.mark.parametrize(
    ("norms", "reason"),
    [
        (np.minimum(spiky(), 1), "clipped already"),
        (np.zeros(500), "every norm is 0"),
        (light(60), "too short, with 60 values"),
        (np.r_[light(11), 900], "too short"),
        (light(400) * (np.arange(400) % 10 == 5), "40 positive values"),
        (np.r_[light(200), np.zeros(800)], "nearly every norm after the warm-up is 0"),
    ],
)
def test_where_a_log_cannot_tell(norms, reason):
    found = bc.fit(norms)
    assert reason in found.suggestion.reason
    assert "Log " in found.suggestion.reason
    data = found.to_dict()["suggestion"]
    assert (data["decision"], data["lam"], data["worth"]["low"]) == ("unknown", None, None)
    assert (found.clipped_at is not None) == (reason == "clipped already")


def test_few_digits_are_not_taken_for_clipping():
    norms = np.round(0.3 * light(), 1)
    assert suggestion(norms).decision == "either"
    assert "clipped already" in suggestion(np.minimum(norms, 0.3)).reason


@pytest.mark.slow
def test_a_short_log_can_show_only_a_large_worth():
    assert suggestion(spiky(80)).decision == "clip"
    normal = (np.abs(np.random.default_rng(seed).normal(size=50)) for seed in range(40))
    assert {suggestion(norms).decision for norms in normal} == {"unknown"}


def test_averages_can_show_only_that_clipping_helps():
    assert from_log(spiky(), averaged="a mean of 50 steps").decision == "clip"
    found = from_log(light(), averaged="a mean of 50 steps")
    assert (found.decision, found.lam) == ("unknown", None)
    assert "a mean of 50 steps" in found.reason


LEVELS = {
    "falling": np.arange(1, 3001) ** -0.7,
    "rising": np.geomspace(1, 30, 3000),
    "jumping": np.repeat([1, 1, 9, 2], 750),
    "plateau": np.repeat([1, 20, 1], [1500, 300, 1200]),
    "cycling": np.exp(1.5 * np.sin(np.arange(3000) / 150)),
    "warm-up": np.r_[np.geomspace(80, 1, 40), np.ones(2960)],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", LEVELS)
def test_drift_is_not_noise_and_hides_no_spikes(name):
    found = suggestion(light(3000) * LEVELS[name])
    assert (found.decision, found.worth.high) == ("either", pytest.approx(1, abs=0.05))
    assert says(found, "warm-up" if name == "warm-up" else "drift")
    assert suggestion(spiky(3000) * LEVELS[name]).decision == "clip"


@pytest.mark.slow
def test_only_skip_0_counts_drift_as_noise():
    norms = light(3000) * LEVELS["plateau"]
    assert suggestion(norms, skip=10).decision == "either"
    assert suggestion(norms, skip=0).decision == "clip"


@pytest.mark.slow
def test_spikes_that_no_fixed_threshold_catches_are_mentioned():
    norms = np.r_[light(1700), spiky(1300) / 100]
    found = suggestion(norms)
    assert found.decision == "either"
    assert says(found, "A threshold that follows them")


@pytest.mark.slow
def test_a_run_that_ends_far_above_its_level_may_have_diverged():
    assert says(suggestion(light() * np.r_[np.ones(1600), np.geomspace(1, 1e4, 400)]), "diverged")


@pytest.mark.slow
def test_each_pooled_run_has_its_own_warm_up():
    runs = [light(600, seed) * np.r_[np.geomspace(60, 2, 15), np.ones(585)] for seed in range(3)]
    assert from_log(np.concatenate(runs)).decision == "clip"
    assert from_log(np.concatenate(runs), run_starts=(600, 1200)).decision == "either"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("places", "words"),
    [
        ([700], "one step (value 701)"),
        ([300, 1500], "2 steps (values 301, 1501)"),
        (range(900, 912), "one burst of 12 spikes (values 901 to 912)"),
        (range(900, 970), "one burst of 70 spikes"),
        (range(1985, 2000), "one burst of 15 spikes"),
    ],
)
def test_what_the_worth_rests_on(places, words):
    norms = light()
    norms[list(places)] *= 100
    found = suggestion(norms)
    assert found.decision == "clip"
    assert says(found, f"rests on {words}")
    assert says(found, "otherwise 1.00")


def test_steps_without_a_gradient_make_no_threshold_look_good():
    norms = light() * (np.random.default_rng(1).random(2000) < 0.3)
    found = suggestion(norms)
    assert (found.decision, found.lam) == ("either", 1.5)
    assert says(found, f"leaves out {np.sum(norms == 0):,}")


@pytest.mark.parametrize(("unit", "spike"), [(1e-250, 1e3), (1e140, 1e3), (1e-100, 1e240)])
def test_extreme_sizes_stay_finite(unit, spike):
    norms = unit * light(300)
    norms[200] *= spike
    found = bc.fit(norms, lam=1e-140, symmetric=True)
    assert found.suggestion.decision == "clip"
    assert all(math.isfinite(each.worth.high) for each in found.thresholds)


@pytest.mark.slow
def test_a_log_longer_than_a_chunk(monkeypatch):
    norms = spiky(3000) * LEVELS["rising"]
    norms[2000:2010] *= 300
    whole = suggestion(norms)
    monkeypatch.setattr(noise_sample, "_CHUNK", 667)
    parts = suggestion(norms)
    assert (parts.lam, parts.worth.low) == pytest.approx((whole.lam, whole.worth.low))
    assert parts.caveats[0] == whole.caveats[0]
    assert "one burst" in parts.caveats[0]


def test_a_tail_without_a_variance_is_mentioned_though_it_gains_little_so_far():
    norms = 1 + light(5000) / 30
    norms[50::100] *= (np.arange(1, 51) / 51) ** -0.7  # the quantiles of a tail of index 1/0.7
    found = suggestion(norms)
    assert found.decision == "either"
    assert says(found, "a longer run may meet larger spikes")


def test_the_screen_is_short_and_opens_with_the_answer(tmp_path, run):
    np.save(path := tmp_path / "a.npy", spiky())
    screen, found = run("fit --symmetric", path).stdout, bc.fit(path)
    assert screen.startswith("Clip at")
    assert len(screen.split()) < 160
    assert "Neural networks and Adam" in screen
    assert "G_2" not in screen
    assert "G_2" in run("fit --verbose", path).stdout
    assert "--verbose" in screen
    assert "--" not in found._repr_html_()


REAL = {
    "clip": "series/spikes.txt field/swinv2-heavy.txt.gz",
    "either": "field/llmc.log.gz field/light.json.gz series/steady.txt series/warm-up.txt",
    "unknown": "field/tb-clipped.csv.gz field/mmdet-window-means.log.json.gz",
}


@pytest.mark.slow
def test_real_logs(real_data):
    for decision, names in REAL.items():
        assert {suggestion(real_data / name).decision for name in names.split()} == {decision}
    assert suggestion(real_data / "series/spikes.txt", lam=1).given == "keep"
    assert suggestion(real_data / "series/steady.txt", lam=1).given == "raise"
