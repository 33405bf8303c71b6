"""forecast as a user meets it: data, advice, errors, the screen and the picture."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from picture_faults import faults

import boundcalc as bc

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {"a": RNG.normal(size=400), "b": RNG.normal(size=400), "g": RNG.choice(list("uvw"), 400)}
)
TABLE["y"] = TABLE.a + RNG.lognormal(size=400)


def formula(data=TABLE, **options):
    return bc.forecast(data, **{"y": "y", "trials": 0, **options})


@pytest.mark.slow
def test_randhie_from_the_command_line(tmp_path, run, run_json):
    sm.datasets.randhie.load_pandas().data.to_csv(path := tmp_path / "randhie.csv")
    line = "forecast --y mdvis --N 20000 --lam 10 --trials 0"
    screen = " ".join(run(line, path, "-o", tmp_path / "a.png").stdout.split())
    assert screen.startswith("Raise your threshold of 10 to about 200")
    for words in (
        "about 220 steps",
        "60 times the excess loss",
        "standardised",
        "true mean is 2.86",
    ):
        assert words in screen
    found = run_json(line, path)
    assert (found["suggestion"]["given"], found["simulated"]) == ("raise", [])
    assert (found["unclipped"]["lam"], len(found["features"])) == (None, 10)
    assert (tmp_path / "a.png").stat().st_size > 10_000


def test_every_form_of_a_table_gives_the_same(tmp_path):
    expected = formula()
    assert expected.features == ["intercept", "a", "b", "g=v", "g=w"]
    columns = {name: list(values) for name, values in TABLE.items()}
    TABLE.to_csv(tmp_path / "index.csv")
    TABLE.to_csv(tmp_path / "excel.csv", index=False, sep=";", decimal=",", encoding="utf-8-sig")
    TABLE.to_csv(tmp_path / "unicode.txt", index=False, sep="\t", encoding="utf-16")
    pl.DataFrame(columns).write_parquet(tmp_path / "a.parquet")
    for data in (columns, pl.DataFrame(columns), TABLE.to_records(False), *tmp_path.iterdir()):
        assert formula(data).unclipped.variance == pytest.approx(expected.unclipped.variance)
    arrays = formula(TABLE[["a", "b"]].to_numpy(), y=TABLE.y.to_numpy())
    assert arrays.unclipped == formula(x="a,b").unclipped == formula(drop="g").unclipped


def test_two_classes_may_be_words():
    words = formula(TABLE.assign(y=np.where(TABLE.y > 2, "yes", "no")), loss="logistic")
    assert words.unclipped == formula(TABLE.assign(y=1 * (TABLE.y > 2)), loss="logistic").unclipped
    assert "1 for yes" in str(words)


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"a": TABLE.a.where(TABLE.index != 7)}, {}, "row 8: column 'a' is missing"),
        ({"c": 1}, {}, "'c' is constant"),
        ({"c": TABLE.a + 2 * TABLE.b}, {}, "'c' is collinear with 'a', 'b'"),
        ({"user": [f"u{k}" for k in range(400)]}, {}, "'user' .* identifier"),
        ({}, {"loss": "logistic"}, "'y' .* needs two classes"),
        ({}, {"loss": "poisson"}, "'y' .* at least 0"),
        ({"y": TABLE.a > 0}, {"loss": "logistic"}, "separable, most of all by 'a'; give a ridge"),
        ({"y": 2 * TABLE.a}, {}, "fit the target exactly"),
        ({}, {"loss": "log(1 + (z - y)^2)"}, "not convex"),
        ({}, {"loss": "abs(z - y)"}, "has a kink"),
        ({}, {"weight": "a"}, "'a' .* weights above 0"),
        ({}, {"y": "visits"}, "unknown column 'visits'"),
        ({}, {"test": TABLE[["a", "y"]]}, "in the test rows: unknown column 'b'"),
    ],
)
def test_bad_data_names_the_column_and_the_remedy(changes, options, words):
    with pytest.raises(bc.InputError, match=words):
        formula(TABLE.assign(**changes), **options)


@pytest.mark.slow
def test_a_table_past_the_limit():
    with pytest.raises(bc.InputError, match="1,000 features"):
        formula(RNG.normal(size=(5, 1001)), y=np.arange(5))


def test_a_threshold_with_no_unique_root_says_so():
    found = formula({"y": [0, 0, 10, 10]}, lam=1)
    assert not next(each for each in found.thresholds if each.lam == 1).unique
    assert "no unique limit" in str(found)


def test_with_no_file_the_table_is_generated(run):
    assert "generated table" in run("forecast --trials 0").stdout


def test_diverging_runs_are_reported():
    found = formula(eta=5, trials=20)
    assert [each for each in found.simulated if each.lam is None][-1].diverged == 20
    assert "20 of 20 simulated runs diverge" in " ".join(str(found).split())


def test_the_test_loss_is_that_of_the_held_out_rows():
    train, test = TABLE[:300].drop(columns="g"), TABLE[300:].drop(columns="g")
    model = sm.OLS(train.y, sm.add_constant(train[["a", "b"]])).fit()
    errors = model.predict(sm.add_constant(test[["a", "b"]])) - test.y
    assert formula(train, test=test).unclipped.test_loss == pytest.approx(np.mean(errors**2) / 2)


@pytest.mark.slow
def test_workers_change_nothing():
    one, two = (formula(trials=300, N=100, eta=0.05, workers=count) for count in (1, 2))
    assert one.simulated == two.simulated


@pytest.mark.slow
@pytest.mark.parametrize("size", [None, (3.3, 2.6)])
def test_the_picture_has_no_overlaps(size):
    assert faults(formula(trials=20, lam=3).plot(size=size).figure) == []


def test_levels_are_merged_by_encoding_and_a_lone_one_is_pointed_out():
    spelt = TABLE.g.replace({"u": "caf\u00e9"})
    mixed = spelt.where((TABLE.index % 2 == 0) | (TABLE.g != "u"), "cafe\u0301")
    assert formula(TABLE.assign(g=mixed)).unclipped == formula(TABLE.assign(g=spelt)).unclipped
    assert "'v.'" in formula(TABLE.assign(g=TABLE.g.where(TABLE.index != 5, "v."))).notes[0]


def test_a_level_with_no_weight_is_refused():
    with pytest.raises(bc.InputError, match="'g=w' is collinear"):
        formula(weight=1.0 * (TABLE.g != "w"))
