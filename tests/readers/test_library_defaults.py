"""Whatever pandas, polars and numpy write by default for a column of norms is read."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pytest

import boundcalc as bc

NORMS = np.random.default_rng(0).lognormal(size=40).round(3)
STEPS = np.arange(1, 41)
PANDAS = {
    "frame": pd.DataFrame({"grad_norm": NORMS}),
    "wide frame": pd.DataFrame({"step": STEPS, "loss": NORMS[::-1], "grad_norm": NORMS}),
    "indexed frame": pd.DataFrame({"grad_norm": NORMS}, pd.Index(STEPS, name="step")),
    "unnamed frame": pd.DataFrame(NORMS),
    "series": pd.Series(NORMS, name="grad_norm"),
    "unnamed series": pd.Series(NORMS),
}
AS_TEXT = {
    "csv": lambda data: data.to_csv(),
    "csv without an index": lambda data: data.to_csv(index=False),
    "tabs": lambda data: data.to_csv(sep="\t"),
    "semicolons": lambda data: data.to_csv(sep=";", decimal=","),
    "json": lambda data: data.to_json(),
    "json records": lambda data: data.to_json(orient="records"),
    "json lines": lambda data: data.to_json(orient="records", lines=True),
    "json split": lambda data: data.to_json(orient="split"),
    "json index": lambda data: data.to_json(orient="index"),
    "json table": lambda data: data.to_json(orient="table"),
    "string": lambda data: data.to_string(),
    "string without an index": lambda data: data.to_string(index=False),
    "markdown": lambda data: data.to_markdown(),
}
PAIRS = np.c_[STEPS, NORMS]
RECORDS = np.rec.fromarrays([STEPS, NORMS], names="step,grad_norm")
WRITERS = {
    "savetxt": lambda path: np.savetxt(path, NORMS),
    "savetxt, one name": lambda path: np.savetxt(path, NORMS, header="grad_norm"),
    "savetxt, a row": lambda path: np.savetxt(path, NORMS[None]),
    "savetxt, steps": lambda path: np.savetxt(path, PAIRS),
    "savetxt, names": lambda path: np.savetxt(path, PAIRS, header="step grad_norm"),
    "savetxt, commas": lambda path: np.savetxt(path, PAIRS, "%g", ",", header="step,grad_norm"),
    "savetxt, a title": lambda path: np.savetxt(path, PAIRS, "%g", header="my run"),
    "savetxt, both": lambda path: np.savetxt(path, PAIRS, header="my run\nstep grad_norm"),
    "tofile": lambda path: NORMS.tofile(path, sep=","),
    "save, a row": lambda path: np.save(path, NORMS[None]),
    "save, records": lambda path: np.save(path, RECORDS),
    "savez": lambda path: np.savez(path, NORMS),
    "savez, names": lambda path: np.savez_compressed(path, loss=STEPS, grad_norm=NORMS),
    "pandas, no header": lambda path: PANDAS["series"].to_csv(path, header=False),
    "polars csv": lambda path: pl.DataFrame(NORMS).write_csv(path),
    "polars index": lambda path: pl.DataFrame(NORMS).with_row_index().write_csv(path),
    "polars json": lambda path: pl.DataFrame({"grad_norm": NORMS}).write_json(path),
    "polars json lines": lambda path: pl.DataFrame(NORMS).write_ndjson(path),
    "nested json": lambda path: path.write_text(
        json.dumps({"tags": ["a"], "history": {"grad_norm": NORMS.tolist()}})
    ),
}


def assert_read(data):
    found = bc.fit(data)
    assert found.norms == pytest.approx(NORMS)
    assert found.deviations is None
    return found


@pytest.mark.parametrize("form", AS_TEXT)
@pytest.mark.parametrize("name", PANDAS)
def test_what_pandas_writes(tmp_path, name, form):
    (path := tmp_path / "a").write_text(AS_TEXT[form](PANDAS[name]))
    assert_read(path)


@pytest.mark.parametrize("name", WRITERS)
def test_what_numpy_and_polars_write(tmp_path, name):
    WRITERS[name](tmp_path / "a")
    assert_read(next(tmp_path.iterdir()))


@pytest.mark.parametrize(
    "data",
    [
        {"grad_norm": NORMS.tolist()},
        {"step": STEPS, "grad_norm": NORMS},
        {"history": {"grad_norm": tuple(NORMS)}},
        [*({"loss": 1, "grad_norm": x} for x in NORMS), {"eval_loss": 2}],
        PANDAS["wide frame"].to_dict(),
        RECORDS,
        NORMS[None],
    ],
)
def test_objects_that_people_hold(data):
    assert_read(data)


def test_masked_entries_are_left_out():
    found = assert_read(np.ma.masked_greater(np.r_[NORMS, 1e9], 1e6))
    assert found.skipped_as["no_value"] == 1


def test_mlflow_folders_and_metrics_logged_with_a_dataset(tmp_path):
    def write(run, metric):
        (folder := tmp_path / "mlruns" / "0" / run / "metrics").mkdir(parents=True, exist_ok=True)
        rows = (
            f"{1900000000000 + k} {x} {k}" + " my train set 1a2b" * (k > 9)
            for k, x in enumerate(NORMS)
        )
        (folder / metric).write_text("\n".join(rows))

    write("first", "grad_norm")
    write("second", "loss")
    assert_read(tmp_path / "mlruns")
    assert_read(tmp_path / "mlruns" / "0")
    write("second", "grad_norm")
    with pytest.raises(bc.InputError, match="'first - grad_norm', 'second - grad_norm'"):
        bc.fit(tmp_path / "mlruns")


def test_a_first_line_of_0_is_not_dropped_in_silence(tmp_path):
    PANDAS["unnamed series"].to_csv(tmp_path / "a", index=False)
    assert "taken for the header" in assert_read(tmp_path / "a").notes[0]
