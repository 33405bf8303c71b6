"""MLflow's SQLite store. MLflow itself wrote the file, run by data/write_mlflow_store.py."""

import gzip
import shutil
import sqlite3
from contextlib import closing

import pytest
from oracle import ROOT

import boundcalc as bc

PACKED = ROOT / "tests/data/logs/mlflow.db.gz"
BASELINE = [0.5, 3, 96, 0.0625]
ONE_MORE = """
    INSERT INTO metrics (key, value, timestamp, run_uuid, step, is_nan)
    SELECT 'train/grad_norm', 42, 2e12, run_uuid, 7, 0 FROM runs WHERE name = 'baseline'"""


@pytest.fixture
def store(tmp_path):
    (folder := tmp_path / "my project #1?").mkdir()
    (folder / "mlflow.db").write_bytes(gzip.decompress(PACKED.read_bytes()))
    return folder / "mlflow.db"


def connected(path):
    return closing(sqlite3.connect(path, isolation_level=None))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}, folder.stat().st_mtime_ns


def untouched_norms(folder):
    """The baseline's norms, read from a folder that is read-only and stays as it is."""
    before = contents(folder)
    folder.chmod(0o555)
    try:
        norms = bc.fit(folder, column="baseline").norms.tolist()
    finally:
        folder.chmod(0o755)
    assert contents(folder) == before
    return norms


def refusal(data, **options):
    with pytest.raises(bc.InputError) as raised:
        bc.fit(data, **options)
    return str(raised.value)


def test_the_file_its_folder_and_its_address(store):
    for data in (store, store.parent, f"sqlite:///{store}", PACKED):
        found = bc.fit(data, column="baseline")
        assert (found.norms.tolist(), found.column) == (BASELINE, "baseline - train/grad_norm")
        assert (found.largest_step, found.skipped_as["not_finite"]) == (4, 2)


def test_runs_and_metrics_are_chosen_by_name_or_id(store):
    message = refusal(store)
    assert "'baseline - train/grad_norm', 'resumed - train/grad_norm'" in message
    assert "loss" not in message and "deleted" not in message
    assert bc.fit(store, column="baseline loss").norms.tolist() == [9, 8, 7, 6, 5, 4]
    assert bc.fit(store, column="resumed").norms.tolist() == [1, 2, 3.5, 4.5, 5]
    assert bc.fit(store, column="no steps").norms.tolist() == [3, 1, 1, 2]
    with connected(store) as database:
        twins = "SELECT run_uuid FROM runs WHERE name = 'twin' ORDER BY start_time"
        ids = [run for (run,) in database.execute(twins)]
    assert f"twin ({ids[0][:8]})" in refusal(store, column="twin")
    assert [bc.fit(store, column=run).largest for run in (ids[0], ids[1][:8])] == [7, 8]


def test_deleted_runs_are_left_out(store):
    assert "Deleted runs were left out: 1" in refusal(store, column="deleted")
    with connected(store) as database:
        database.execute("UPDATE runs SET lifecycle_stage = 'deleted' WHERE name != 'baseline'")
        for column in (None, "baseline"):
            found = bc.fit(store, column=column)
            assert (found.norms.tolist(), found.column) == (BASELINE, "train/grad_norm")
        database.execute("UPDATE runs SET lifecycle_stage = 'deleted'")
    assert "no metrics. Deleted runs were left out: 6" in refusal(store)


def test_nothing_is_written_and_rows_in_a_write_ahead_log_are_seen(store, tmp_path):
    assert untouched_norms(store.parent) == BASELINE
    with connected(store) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute(ONE_MORE)
        copy = shutil.copytree(store.parent, tmp_path / "copy", ignore=lambda *_: ["mlflow.db-shm"])
        assert (copy / "mlflow.db-wal").stat().st_size
        assert untouched_norms(copy) == untouched_norms(store.parent) == [*BASELINE, 42]
    assert list(store.parent.iterdir()) == [store]
    assert untouched_norms(store.parent) == [*BASELINE, 42]


def test_a_change_that_a_crash_cut_short_is_not_seen(store, tmp_path):
    with connected(store) as database:
        database.execute("PRAGMA cache_size = 1")  # so that the change reaches the file
        database.execute("BEGIN")
        database.execute(ONE_MORE)
        database.execute("CREATE TABLE filler AS SELECT zeroblob(1000000)")
        crashed = shutil.copytree(store.parent, tmp_path / "crashed")
    assert (crashed / "mlflow.db").stat().st_size > store.stat().st_size
    assert untouched_norms(crashed) == BASELINE


def test_other_and_damaged_databases_are_named(store, tmp_path):
    with connected(tmp_path / "other.db") as database:
        database.execute("CREATE TABLE norms (value)")
    assert "not MLflow's" in refusal(tmp_path / "other.db")
    store.write_bytes(store.read_bytes()[:9000])
    assert "malformed" in refusal(store)
