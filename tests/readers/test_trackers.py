"""The files of experiment trackers, frames, and the sample logs in data/logs."""

import gzip
import json
import struct
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from oracle import ROOT
from tensorboardX import SummaryWriter
from tensorboardX.proto.summary_pb2 import Summary
from tensorboardX.proto.tensor_pb2 import TensorProto

import boundcalc as bc

LOGS = ROOT / "tests/data/logs"
EVENTS = "events.out.tfevents.1900000000.host"
NORMS = [0.5, 3.0, 96.0, 0.0625]


def warned(found, words):
    return any(words in warning for warning in found.warnings)


def refusal(data, **options):
    with pytest.raises(bc.InputError) as raised:
        bc.fit(data, **options)
    return str(raised.value)


@pytest.mark.parametrize(
    ("name", "column", "taken", "step"),
    [
        ("trainer-console.out", None, "grad_norm", 1),
        ("bars.log", None, "norm", 1),
        ("spaced-key.log", None, "grad norm", 1),
        ("prefixed-json.log", None, "gnorm", 100),
        ("two-series.log", "actor", "actor/grad_norm", 1),
        ("mlflow/metrics/grad_norm", None, None, 10),
        ("mlflow", None, "grad_norm", 10),
        ("tensorboard-export.json", None, "Value", 100),
        ("tensorboard-run", None, "train/grad_norm", 1),  # written by tensorboardX
        (f"tensorboard-run/{EVENTS}", None, "train/grad_norm", 1),
        ("tensorboard-tensors", None, "train/grad_norm", 1),  # by tensorboard.summary.Writer
        ("wandb-two-runs.csv", "clip-1.0", "clip-1.0 - train/grad_norm", 1),
        ("wandb-one-run.csv", None, "max_lr_3e-4 - train/grad_norm", 1),
        ("wandb-grouped.csv", None, "Group: sweep - train/grad_norm", 1),
        ("commented.jsonl", None, "grad_norm", 1),
    ],
)
def test_the_sample_logs(name, column, taken, step):
    found = bc.fit(LOGS / name, column=column)
    assert (found.count, found.column, found.largest_step) == (12, taken, step)
    assert (found.G_2, found.largest) == pytest.approx((2.32111, 4.0895), abs=5e-6)
    assert warned(found, "hides their spikes") == ("grouped" in name)


def test_several_series_are_listed():
    assert "'critic/grad_norm', 'actor/grad_norm'" in refusal(LOGS / "two-series.log")
    assert bc.fit(LOGS / "two-series.log", column="critic").G_2 == pytest.approx(6.96333, abs=1e-5)
    runs = "'clip-1.0 - train/grad_norm', 'baseline - train/grad_norm';"
    assert runs in refusal(LOGS / "wandb-two-runs.csv")


def test_the_name_of_a_run_never_decides():
    frame = pd.DataFrame({"grad_norm_test - loss": [9], "run-1 - gnorm": [1]})
    assert bc.fit(frame).largest == 1
    frame["total-run-10 - gnorm"] = 2
    assert "several" in refusal(frame)
    assert [bc.fit(frame, column=part).largest for part in ("run-1", "tot", "loss")] == [1, 2, 9]


@pytest.mark.slow
@pytest.mark.parametrize("size", [999, 1000])
def test_a_sample_of_1000_points_is_noticed(tmp_path, size):
    rows = [[1.9e9 + step, step, 1 + step % 7] for step in range(size)]
    (tmp_path / "a.json").write_text(json.dumps(rows))
    pd.DataFrame(rows, columns=["Wall time", "Step", "Value"]).to_csv(tmp_path / "a.csv")
    for name in ("a.json", "a.csv"):
        assert warned(bc.fit(tmp_path / name), "sample of 1,000") == (size == 1000)
    assert not warned(bc.fit([row[2] for row in rows]), "sample of")


def write_events(folder, norms=NORMS, first=1, encode=None, suffix=""):
    with SummaryWriter(str(folder), filename_suffix=suffix) as writer:
        writer.add_text("grad_norm_notes", "words")
        for step, norm in enumerate(norms, first):
            writer.add_scalar("loss", 1 / step, step)
            writer.add_histogram("grad_norms", np.arange(9), step)
            if encode is None:
                writer.add_scalar("grad_norm", norm, step)
            else:
                value = Summary.Value(tag="grad_norm", tensor=TensorProto(**encode(norm)))
                writer.file_writer.add_summary(Summary(value=[value]), step)
    return max(folder.iterdir())


@pytest.mark.parametrize(
    "encode",
    [
        None,
        lambda x: {"dtype": "DT_FLOAT", "tensor_content": struct.pack("<f", x)},
        lambda x: {"dtype": "DT_DOUBLE", "double_val": [x]},
        lambda x: {"dtype": "DT_HALF", "half_val": struct.unpack("<H", struct.pack("<e", x))},
        lambda x: {"dtype": 14, "tensor_content": struct.pack("<f", x)[2:]},  # bfloat16
    ],
)
def test_each_encoding_of_a_scalar(tmp_path, encode):
    found = bc.fit(write_events(tmp_path, first=5, encode=encode))
    assert (found.norms.tolist(), found.largest_step) == (NORMS, 7)


def test_event_files_that_are_cut_off_or_damaged(tmp_path):
    content, path = write_events(tmp_path / "run").read_bytes(), tmp_path / "copy"
    for cut in (1, 4, 20, 40):
        path.write_bytes(content[:-cut])
        found = bc.fit(path)
        assert found.norms.tolist() == NORMS[:-1]
        assert warned(found, "cut off")
    path.write_bytes(gzip.compress(content))
    assert bc.fit(path).norms.tolist() == NORMS
    path.write_bytes(content.replace(struct.pack("<f", 96), struct.pack("<f", 97)))
    assert "damaged at byte" in refusal(path)


def test_folders_of_runs(tmp_path):
    assert "no TensorBoard event files" in refusal(tmp_path)
    write_events(tmp_path / "clip")
    write_events(tmp_path / "clip", [97.0, 7.0], first=3, suffix=".resumed")
    found = bc.fit(tmp_path)
    assert found.norms.tolist() == [0.5, 3, 97, 7]
    assert warned(found, "resumed")
    write_events(tmp_path / "plain", [2.0])
    assert "'clip - grad_norm', 'plain - grad_norm'" in refusal(tmp_path)
    assert bc.fit(tmp_path, column="plain").norms.tolist() == [2]


def test_event_files_name_their_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "tensorboardX", None)
    assert ".[tensorboard]" in refusal(LOGS / "tensorboard-run")


def test_a_wandb_file_is_named(tmp_path):
    (tmp_path / "run.wandb").write_bytes(b":W&B\xe1\xbe\x00" + b"a;b;c\n1;2\n" * 50)
    assert "Weights & Biases' own binary" in refusal(tmp_path / "run.wandb")
    assert "as CSV" in refusal(tmp_path / "run.wandb")


@pytest.mark.parametrize("library", [pd, pl])
def test_frames_and_series(library):
    columns = {"run": list("abcde"), "step": [10, 20, 30, 40, 50], "grad_norm": [None, *NORMS]}
    frame = library.DataFrame(columns)
    found = bc.fit(frame)
    assert (found.norms.tolist(), found.column, found.largest_step) == (NORMS, "grad_norm", 40)
    assert found.skipped_as["no_value"] == 1
    assert bc.fit(frame["grad_norm"]).norms.tolist() == NORMS
    assert bc.fit(library.Series(["0.5", "3"])).norms.tolist() == [0.5, 3]
    assert bc.fit(frame, column="ste").largest == 50
    assert "row 1: 'a' is not a number" in refusal(frame, column="run")
    vectors = library.DataFrame({"weight": [3, -3], "bias": [-4, 4]})
    assert "Its columns are 'weight', 'bias'" in refusal(vectors)
    assert bc.fit(vectors, vectors=True).sigma_2 == 5
    assert "empty" in refusal(library.DataFrame())


def test_what_only_one_library_has():
    frame = pd.DataFrame({"step": [10, 20, 30], "gnorm": pd.array([1, None, 3], "Int64")})
    assert bc.fit(frame.set_index("step")["gnorm"]).largest_step == 30
    assert bc.fit(pd.DataFrame([[3, -4], [-3, 4]])).sigma_2 == 5
    assert bc.fit(pl.LazyFrame({"gnorm": NORMS})).norms.tolist() == NORMS
