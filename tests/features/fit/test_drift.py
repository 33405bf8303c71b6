"""Thresholds, warm-ups and stages, and the pictures that show them."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from picture_faults import faults
from scipy import stats

import boundcalc as bc
from boundcalc.features.fit.statistics import drift, tail_curve


def light(size, seed=0):
    return np.sqrt(np.random.default_rng(seed).chisquare(30, size) / 30)


def heavy(size, seed=0, index=3):
    return np.abs(np.random.default_rng(seed).standard_t(index, size))


def with_spikes(size, seed=0):
    """Rare spikes of index 1 on a narrow band."""
    norms, rng = 1 + light(size, seed) / 3, np.random.default_rng(seed)
    norms[rng.choice(size, size // 100, replace=False)] *= 1 + rng.pareto(1, size // 100)
    return norms


def test_thresholds_by_hand(tmp_path, run, run_json):
    (path := tmp_path / "log.csv").write_text("step,grad_norm\n10,1\n20,2\n30,13\n40,4\n")
    found = run_json("fit --lam 2", path)
    assert (found["median"], found["largest"], found["largest_step"]) == (3, 13, 30)
    (mine,) = [each for each in found["thresholds"] if each["given"]]
    assert (mine["lam"], mine["share_clipped"], mine["share_removed"]) == (2, 0.5, 13 / 20)
    assert "13 at step 30" in " ".join(run("fit", path).stdout.split())
    assert "lam" in run("fit --lam 0", path, status=2).stderr


def test_thresholds_of_an_exponential_law():
    found = bc.fit(np.random.default_rng(0).exponential(size=200_000))
    assert found.percentiles["99"] == pytest.approx(np.log(100), rel=0.02)
    for each in found.thresholds:
        shares = (each.share_clipped, each.share_removed)
        assert shares == pytest.approx((np.exp(-each.lam),) * 2, rel=0.15)


@pytest.mark.parametrize("length", [1, 4, 40, 180])
def test_a_warm_up_is_left_out_of_the_tail_alone(length):
    norms = light(600)
    norms[:length] *= np.geomspace(40, 2, length)
    found = bc.fit(norms)
    assert length <= found.warm_up <= length + 10
    assert found.tail_index.low > 3
    assert (found.count, found.skipped) == (600, 0)
    assert found.G_2 == pytest.approx(np.mean(norms**2) ** 0.5)
    assert "warm-up" in str(found)
    assert bc.fit(norms, skip=0).warm_up == 0


def test_a_warm_up_does_not_move_a_heavy_tail():
    norms = heavy(20_000)
    norms[:600] *= 8
    found = bc.fit(norms)
    assert 550 < found.warm_up < 700
    assert found.tail_index.low < 3 < found.tail_index.high
    assert bc.fit(norms, skip="10%").count == 18_000


@pytest.mark.parametrize("start", [100, 500, 2000])
def test_a_burst_of_spikes_is_no_warm_up(start):
    norms = light(2400)
    norms[start : start + 14] *= np.geomspace(3, 400, 14)
    found = bc.fit(norms)
    assert (found.warm_up, found.stages) == (0, [])
    assert found.tail_index.estimate < 2
    assert drift.spikes(norms).tolist() == list(range(start, start + 14))


@pytest.mark.parametrize(
    "level",
    [np.arange(1, 6001) ** -0.7, np.geomspace(1, 300, 6000), np.repeat([1, 1, 9, 2], 1500)],
    ids=["falling", "rising", "jumping"],
)
@pytest.mark.slow
def test_a_level_that_never_settles_is_no_tail(level):
    norms = light(6000) * level
    found = bc.fit(norms)
    assert "never settles" in found.details()
    assert found.tail_index.low > 4
    assert sum(stage.count for stage in found.stages) == 6000 - found.warm_up
    for stage in found.stages:
        assert stage.median == np.median(norms[stage.first - 1 : stage.last])
    index = bc.fit(heavy(6000) * level).tail_index
    assert index.low < 3 < index.high
    assert bc.fit(with_spikes(6000) * level).tail_index.estimate < 2


def test_steady_draws_are_rarely_said_to_move():
    logs = [heavy(size, seed) for seed in range(100) for size in (30, 300, 3000)]
    assert np.mean([drift.warm_up(norms) > 0 for norms in logs]) < 0.02
    assert not any(map(drift.stages, logs))


def test_the_curve_is_near_the_true_law():
    norms, levels = heavy(50_000), np.array([4, 8, 16])
    curve = tail_curve.fitted(norms, bc.fit(norms).tail_index)
    assert curve.survival(levels) == pytest.approx(2 * stats.t(3).sf(levels), rel=0.2)


@pytest.mark.parametrize("norms", [light(5000), heavy(5000), with_spikes(5000)])
def test_the_drawn_curve_follows_its_points(norms):
    table = bc.fit(norms)._table()
    levels, shares = (table[axis][table["plot"] == "fitted"] for axis in "xy")
    seen = np.array([np.mean(norms >= level) for level in levels])
    ratios = (shares / seen)[seen >= 15 / norms.size]
    assert 0.5 < ratios.min() <= ratios.max() < 2


@pytest.mark.slow
def test_the_picture_marks_the_warm_up_the_spikes_and_the_threshold(tmp_path, run):
    norms = light(1000)
    norms[:50] *= 9
    norms[700] = 30
    found = bc.fit(norms, lam=20)
    steps = found.plot().figure.axes[2]
    marks = {line.get_label(): line.get_xydata().tolist() for line in steps.lines}
    assert marks["spikes"] == [[701, 30]]
    assert marks["yours, 20: clips 0.105%"][0][1] == 20
    assert steps.patches[0].get_label().startswith("warm-up: 5")
    assert found.plot(ax=Figure().subplots(1, 2)).get_title() == "Survival"
    np.save(tmp_path / "a.npy", norms)
    run("fit", tmp_path / "a.npy", "-o", tmp_path / "a.csv")
    assert "spikes,701,30\n" in (tmp_path / "a.csv").read_text()


@pytest.mark.parametrize("size", [None, "6.5x3", "3.3x2.6"])
@pytest.mark.slow
def test_the_picture_has_the_worth_with_both_thresholds(size):
    norms = light(1000)
    norms[50::100] *= 30
    found = bc.fit(norms, lam=0.5)
    figure = found.plot(size=size).figure
    (panel,) = [each for each in figure.axes if each.get_xlabel() == "threshold"]
    marks = {line.get_label().partition(",")[0]: line.get_xdata()[0] for line in panel.lines}
    assert (marks["yours"], marks["suggested"]) == (0.5, found.suggestion.lam)
    curve = dict(max((line.get_xydata().tolist() for line in panel.lines), key=len))
    assert curve[found.suggestion.lam] == pytest.approx(found.suggestion.worth.low)
    assert faults(figure) == []


@pytest.mark.slow
def test_real_series(real_data):
    def fit(name, **options):
        return bc.fit(real_data / "series" / f"{name}.txt", **options)

    assert min(fit(name).p for name in ("warm-up", "steady", "uneven")) > 4
    assert fit("warm-up", skip=0).tail_index.estimate < 2
    assert fit("spikes").tail_index.high < 2
    assert fit("steady", lam=1).thresholds[0].share_clipped == 1
    norms = fit("decay-and-spikes").norms
    indices = [bc.fit(norms[start:]).tail_index.estimate for start in (0, 20, 500, 2000, 6000)]
    assert indices == pytest.approx([1.68] * 5, abs=0.1)
