import csv
import gzip

import numpy as np
import polars as pl
import pytest
from picture_faults import faults

import boundcalc as bc
from boundcalc.features.forecast.selection import crossover
from boundcalc.features.offpolicy import click_logs
from boundcalc.features.offpolicy.scorer import Risk, Scorer
from boundcalc.simulator.estimate import Estimate
from boundcalc.simulator.runner import Runner

ITEMS = ",item_id,item_feature_1\n0,7,b\n1,3,a\n2,9,a\n3,4,b\n"
LOG = ",timestamp,item_id,position,click,propensity_score\n" + "".join(
    f"0,2019-11-24 00:00:00,{row}\n"
    for row in ("3,1,1,0.5", "9,1,0,0.125", "7,2,1,0.01", "4,2,0,0.25", "4,1,0,1")
)
QUICK = {"eta": 0.1, "lam": 1, "N": 64, "trials": 80}


@pytest.fixture
def files(tmp_path):
    def write(log=LOG, items=ITEMS):
        for name, content in (("source", log), ("items", items)):
            (tmp_path / name).write_bytes(
                content if isinstance(content, bytes) else content.encode()
            )
        return {"source": tmp_path / "source", "items": tmp_path / "items"}

    return write


@pytest.mark.parametrize(
    "log",
    [
        LOG,
        gzip.compress(LOG.encode(), mtime=0),
        LOG.encode("utf-16"),
        "Log\n\n" + LOG.upper().replace(",", ";").replace(".", ","),
        LOG.replace("\n", "\r\n\r\n"),
    ],
)
def test_weights_and_cells(files, log):
    logs = click_logs.load(**files(log))
    assert (logs.cells, logs.source.cells.tolist()) == (4, [0, 0, 3, 3, 2])
    assert logs.source.weights == pytest.approx([0.5, 2, 25, 1, 0.25])
    assert Risk.of(logs.source, 4).optimum == pytest.approx([0.2, 0, 0, 25 / 26])


def test_blocks_and_parquet_agree(files, monkeypatch):
    paths = files()
    whole = click_logs.load(**paths).source.weights
    monkeypatch.setattr(click_logs, "_BLOCK_BYTES", 50)
    assert np.array_equal(click_logs.load(**paths).source.weights, whole)
    pl.read_csv(paths["source"]).drop("").write_parquet(parquet := paths["source"].with_name("p"))
    assert np.array_equal(click_logs.load(parquet, paths["items"]).source.weights, whole)


@pytest.mark.parametrize(
    ("log", "items", "words"),
    [
        (LOG.replace("0.125", "0"), ITEMS, "line 3: propensity_score is 0"),
        (LOG.replace("7,2,1", "7,2,2"), ITEMS, "line 4: click is 2"),
        (LOG.replace("7,2,1", "7,,1"), ITEMS, "line 4: position is missing"),
        (LOG.replace("7,2,1", "8,2,1"), ITEMS, "item 8"),
        (LOG.replace("click", "tap"), ITEMS, "'click'"),
        (LOG, ITEMS + "4,3,c\n", "item 3 twice"),
    ],
)
def test_bad_logs_name_the_cause(files, log, items, words):
    with pytest.raises(bc.InputError, match=words):
        bc.offpolicy(**files(log, items), **QUICK)


def test_lazy_averaging_matches_the_plain_algorithm():
    log, variants = click_logs.generate(3000).source, [(0.4, np.inf), (0.4, 0.3)]
    found = Runner(1, seed=5).run(Scorer(log, [Risk.of(log, 36)], variants, (700, 2000), 8))
    rows = np.random.default_rng(np.random.SeedSequence(5, spawn_key=(0, 0))).integers(
        3000, size=2000
    )

    def risk(w):
        return np.mean(log.weights * (w[log.cells] - log.clicks) ** 2) / 2

    best = np.array(
        [
            np.average(log.clicks[log.cells == j], weights=log.weights[log.cells == j])
            for j in range(36)
        ]
    )
    for (eta, lam), gaps in zip(variants, found[:, 0, :, 0], strict=True):
        w, path = np.zeros(36), []
        for i in rows:
            gradient = log.weights[i] * (w[log.cells[i]] - log.clicks[i]) * np.eye(36)[log.cells[i]]
            w = np.clip(w - eta * np.clip(gradient, -lam, lam), 0, 1)
            path.append(w)
        assert gaps == pytest.approx(
            [risk(np.mean(path[:n], axis=0)) - risk(best) for n in (700, 2000)]
        )


def test_diagnostics_by_hand(files):
    found, weights = bc.offpolicy(**files(), **QUICK), np.array([0.5, 2, 25, 1, 0.25])
    assert (found.rows, found.cells, found.max_weight, found.generated) == (5, 4, 25, False)
    assert found.effective_sample_fraction == pytest.approx(
        weights.sum() ** 2 / (5 * weights @ weights)
    )
    assert [point.N for point in found.checkpoints] == [1, 2, 4, 8, 16, 32, 64]
    assert found.checkpoints[-1].target_ratio is None


def test_selection_never_sees_the_target(files, tmp_path):
    (tmp_path / "target").write_text(LOG.replace(",0,0.", ",1,0."))
    alone, both = (
        bc.offpolicy(**files(), target=target, N=512, trials=80)
        for target in (None, tmp_path / "target")
    )
    assert (alone.eta, alone.lam, alone.selected) == (both.eta, both.lam, ["eta", "lam"])
    assert (
        alone.checkpoints[-1].source == both.checkpoints[-1].source != both.checkpoints[-1].target
    )


def test_the_crossover_is_where_the_lower_end_stays_above_one():
    ratios = [(n, Estimate(1.0, low, 9)) for n, low in enumerate([0.5, 1.1, 0.9, 1.2, 1.3])]
    assert (crossover(dict(ratios)), crossover(dict(ratios[:3]))) == (3, None)


@pytest.mark.slow
def test_on_the_generated_log_clipping_helps_and_then_loses(run_json, tmp_path):
    line = "offpolicy --eta 0.3 --lam 0.5 --N 65536 --trials 100 -o"
    found = run_json(line, tmp_path / "out.csv")
    assert found["generated"]
    assert "generated" in found["notes"][0]
    assert (
        found["checkpoints"][0]["source_ratio"]
        < 0.6
        < 1.5
        < found["checkpoints"][-1]["source_ratio"]
    )
    assert 256 < found["crossover"]["target"] <= 65_536
    first = next(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert float(first["target_ratio"]) == found["checkpoints"][0]["target_ratio"]


@pytest.mark.slow
def test_workers_and_the_figure():
    here, apart = (bc.offpolicy(**{**QUICK, "trials": 300}, workers=workers) for workers in (1, 2))
    assert here.to_dict() == apart.to_dict()
    assert [each.get_title()[:3] for each in here.plot().figure.axes] == ["(a)", "(b)", "(c)"]


@pytest.mark.slow
def test_the_figure_marks_where_its_curves_cross():
    result = bc.offpolicy(eta=0.3, lam=0.5, N=2**16, trials=80)
    ax = result.plot(size=(3.3, 2.6))
    plain, clipped, mark = ax.lines
    at = np.log(mark.get_xdata()[0])
    heights = [np.interp(at, *np.log(each.get_xydata()).T) for each in (plain, clipped)]
    assert heights[0] == pytest.approx(heights[1], abs=1e-9)
    assert np.exp(at) < result.crossover["target"]
    assert faults(ax.figure) == faults(result.plot().figure) == []


@pytest.mark.slow
def test_the_open_bandit_samples(real_data):
    folder = real_data / "obd"
    found = bc.offpolicy(
        source=folder / "bts.csv.gz",
        items=folder / "item_context.csv",
        eta=0.03,
        lam=1,
        trials=128,
        N=2**18,
    )
    assert (found.cells, round(found.max_weight, 2), round(found.effective_sample_fraction, 4)) == (
        36,
        277.78,
        0.034,
    )
    assert found.checkpoints[0].source_ratio < 0.3 < 1.5 < found.checkpoints[-1].source_ratio


def test_the_generated_weights_undo_the_logging_policy():
    """Of a uniform policy's items a tenth are liked, and of the logging policy's 64 in 150.4."""
    logs = click_logs.generate()
    plain_rate = 0.008 * np.mean(1 + np.arange(80) % 12 / 2) * np.mean(np.arange(1, 4) ** -0.5)
    assert logs.source.weights.mean() == pytest.approx(1, rel=0.02)
    for rate in (logs.target.clicks.mean(), np.mean(logs.source.weights * logs.source.clicks)):
        assert rate == pytest.approx(1.4 * plain_rate, rel=0.03)
    assert logs.source.clicks.mean() == pytest.approx((1 + 4 * 64 / 150.4) * plain_rate, rel=0.02)
