"""What a log hides: averages, overflows, samples, repeated steps and pooled runs.

The values are made up, in the layouts that frameworks and trackers write.
"""

import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, strategies as st
from oracle import ROOT

import boundcalc as bc
from boundcalc.readers.logs import loading

LOGS = ROOT / "tests/data/logs"
TWELVE = [0.82, 0.91, 0.77, 1.04, 0.88, 0.95, 2.6, 0.73, 0.86, 0.99, 0.81, 0.93]
NORMS = [0.5, 3.0, 96.0, 0.0625]
PLAIN = "step {i} | grad_norm {x}\n"


def read(data, column=None, vectors=False):
    return loading.read_log(data, column, vectors, None)


def printed(pattern, steps=(10, 20, 30, 40), norms=NORMS):
    rows = enumerate(zip(steps, norms, strict=True), 1)
    return "".join(pattern.format(e=e, i=i, x=x) for e, (i, x) in rows)


def step_of_largest(log):
    return None if log.steps is None else log.steps[log.values.argmax()]


def has_only(log, *words):
    """Whether it has one warning for each of these words, and no other."""
    pairs = zip(words, log.warnings, strict=False)
    return len(log.warnings) == len(words) and all(word in warning for word, warning in pairs)


@pytest.fixture
def logged(tmp_path):
    def log(text, **options):
        (tmp_path / "log").write_text(text, encoding="utf-8")
        return read(tmp_path / "log", **options)

    return log


@pytest.mark.parametrize(
    ("name", "norms", "step", "words"),
    [
        ("window-median.log", TWELVE, 700, ["median over a window"]),
        ("window-mean.log.json", TWELVE, 280, ["a mean of 40 steps"]),
        ("epoch-mean.txt", TWELVE, None, ["mean over an epoch"]),
        ("long-table.csv", TWELVE[:8], 7, []),
        ("step-as-coordinate.csv", TWELVE, 70, []),
        ("resumed.log", TWELVE, 7, ["Steps repeat"]),
        ("ranks-buffered.log", TWELVE[:8], 7, []),
        ("three-runs.log", TWELVE, None, ["3 runs are pooled"]),
        ("hidden-inf.txt", TWELVE, 70, ["not printed overflowed: at least 1."]),
        ("weight-norm-rival.json", TWELVE, 7, []),
        ("all-zero.log", [0] * 12, 1, []),
        ("step-unused.log", TWELVE, 175, []),
        ("step-in-box.txt", TWELVE[4:8], 140, []),
    ],
)
def test_the_sample_logs(name, norms, step, words):
    log = read(LOGS / name)
    assert (log.values.tolist(), step_of_largest(log)) == (norms, step)
    assert has_only(log, *words)
    assert set(log.warnings) <= set(bc.fit(LOGS / name).warnings)
    assert bool(log.averaged) == name.startswith(("window", "epoch"))
    assert log.run_starts == ((4, 8) if name == "three-runs.log" else ())


@pytest.mark.parametrize(
    ("name", "column", "count", "words"),
    [
        ("llmc.log.gz", None, 7225, []),
        ("light.json.gz", None, 750, []),
        ("spiky.json.gz", None, 2000, []),
        ("trainer.out.gz", None, 28, []),
        ("output.log.gz", None, 81, []),
        ("verl.log.gz", "actor", 435, []),
        ("wandb.csv.gz", "GEPO", 1295, []),
        ("events.out.tfevents.1.host.gz", None, 527, []),
        ("../trainer_state.json", None, 30, []),
        ("tb.json.gz", None, 1000, ["sample of 1,000"]),
        ("tb-clipped.csv.gz", None, 1000, ["sample of 1,000"]),
        ("many-runs.log.gz", None, 320, ["16 runs are pooled"]),
        ("mmdet-window-means.log.json.gz", None, 562, ["a mean of 50 steps"]),
        ("fairseq.log.gz", None, 23, ["overflow: 19", "a mean of 200 steps"]),
        ("swinv2-heavy.txt.gz", None, 6278, ["overflowed"]),
        ("swin-hidden-inf.txt.gz", None, 722, ["overflowed", "2 in all: the run was resumed"]),
    ],
)
def test_real_logs(real_data, name, column, count, words):
    if not (path := real_data / "field" / name).exists():
        pytest.skip(f"{name} is absent")
    log = read(path, column)
    assert len(log.values) == count
    assert has_only(log, *words)


AVERAGES = {  # one record, and what each value then is
    "MAE": (
        "Epoch: [0]  [ {i}/99]  eta: 0:34:19  loss: 1.6 (1.7)  grad_norm: {x} (2.4)  time: 0.6\n",
        "median",
    ),
    "VideoMAE": ("Epoch: [1]  [{i}/99]  grad_norm: {x} (0.1)  time: 3.4 (0.4 -- 9.7)\n", "median"),
    "MMCV": (
        "Epoch [1][{i}/99]\tlr: 1e-3, time: 1.6, data_time: 0.9, memory: 4, grad_norm: {x}\n",
        "a mean of 10 steps",
    ),
    "MMEngine": ("Iter(train) [{e}/99]  data_time: 0.1  grad_norm: {x}\n", "mean over a window"),
    "ESPnet": (
        "INFO: 1epoch:train:1-{i}batch: iter_time=0.1, forward_time=0.1, grad_norm={x}, "
        "optim_step_time=0.1\n",
        "mean over a window",
    ),
    "fairseq": ("epoch 001:  {i} / 99 loss=7.6, num_updates={i}, gnorm={x}\n", "mean of 10 steps"),
    "diffusion": (
        "-----\n| grad_norm | {x} |\n| loss_q0 | 1 |\n| samples | 8{i} |\n| step | {i} |\n-----\n",
        "mean of 10 steps",
    ),
    "Detectron2": (
        '{{"data_time": 1, "eta_seconds": 9, "grad_norm": {x}, "iteration": {i}}}\n',
        "median",
    ),
    "epochs": ("Epoch {e}/9 - loss: 0.3 - grad_norm: {x}\n", "epoch"),
    "a name": ("step {i} avg grad norm {x}\n", "name"),
    "Lightning's epochs": ('{{"step": {i}, "grad_norm_epoch": {x}}}\n', "name"),
    "Swin": ("Train: [{e}/9][10/99]\tloss 3.1 (3.2)\tgrad_norm {x} (0.8)\n", None),
    "last values": ("Train: 3 [{i}/99]  Loss: 3.1 (3.2)  GradNorm: {x} (0.8)\n", None),
    "fairseq at each step": ("epoch 001: loss=7.6, num_updates={e}, gnorm={x}\n", None),
    "Hugging Face by epoch": (
        "{{'loss': 2, 'grad_norm': {x}, 'learning_rate': 2e-05, 'epoch': {e}.0}}\n",
        None,
    ),
    "every tenth step": ('{{"epoch": 1, "iter": {i}, "grad_norm": {x}}}\n', None),
    "a step an epoch": ('{{"epoch": {e}, "step": {e}, "train_grad_norm": {x}}}\n', None),
    "beside its mean": ('{{"a/grad_norm_mean": {e}, "a/grad_norm": {x}}}\n', None),
    "another model": ('{{"ema_student/grad_norm": {x}}}\n', None),
    "a word before": ("Epoch 1 step {i} of this epoch grad_norm {x}\n", None),
    "before clipping": ("step: {i}, raw_grad_norm: {x}, grad_norm: 0.{e}\n", None),
    "a z-score": ("step {i}/99 | norm {x} (+1.23z)| lr 8e-07\n", None),
}


@pytest.mark.parametrize("name", AVERAGES)
def test_averages_are_told_from_samples(logged, name):
    pattern, kind = AVERAGES[name]
    log = logged(printed(pattern))
    assert log.values.tolist() == NORMS
    assert has_only(log, kind) and kind in log.averaged if kind else has_only(log)
    assert bool(log.averaged) == bool(kind)


def test_overflows_that_have_no_row(logged):
    rows = ["1 (1)", "2 (inf)", "3 (inf)", "4 (4)", "inf (inf)", "5 (inf)", "6 (6)", "7 (nan)"]
    log = logged(printed(PLAIN, range(8), rows))
    assert has_only(log, "overflowed: at least 2.") and log.non_finite == 1
    log = logged(printed(PLAIN) + "[deepspeed] OVERFLOW! Rank 0 Skipping step. Loss scale: 8\n")
    assert has_only(log, "skipped for an overflow: 1")
    assert has_only(logged("check_overflow: True\n" + printed(PLAIN)))


@pytest.mark.parametrize(
    ("steps", "norms", "kept", "starts", "words"),
    [
        ([1, 2, 3, 4, 3, 4, 5], [9, 2, 3, 4, 5, 6, 7], [9, 2, 5, 6, 7], (), ["its later value."]),
        ([1, 2, 3, 4, 3, 4, 5], [1, 2, 3, 99, 5, 6, 7], [1, 2, 5, 99, 7], (), ["spikes up to 99"]),
        ([1, 2, 3, 4, 2], [9, 2, 3, 4, 5], [9, 5, 3, 4], (), ["resumed"]),
        ([1, 2, 3, 1, 2, 3], [1, 2, 3, 1, 2, 4], [1, 2, 3, 1, 2, 4], (3,), ["2 runs"]),
        ([1, 2, 1, 2, 3], [1, 2, 1, 2, 3], [1, 2, 3], (), ["same norms"]),
        ([1, 2, 3] * 3, [1, 2, 3, 4, 5, 6, 1, 2, 3], [1, 2, 3, 4, 5, 6, 1, 2, 3], (3, 6), ["3 r"]),
        ([1, 2, 3, 4, 2, 4], [1, 2, 3, 4, 5, 6], [1, 2, 3, 4, 5, 6], (4,), ["2 runs"]),
        ([4, 3, 2, 1], [1, 2, 3, 4], [4, 3, 2, 1], (), []),
        ([1, 2, 4, 3, 5], [1, 2, 4, 3, 5], [1, 2, 3, 4, 5], (), []),
        ([1, 1, 2, 2], [1, 2, 3, 4], [1, 2, 3, 4], (), ["share their step"]),
        ([0, 0, 0, 0], [1, 1, 1, 2], [1, 1, 1, 2], (), []),
        ([5, 2, 7, 2, 9, 5], [1, 2, 3, 4, 5, 6], [1, 2, 3, 4, 5, 6], (), ["back and forth"]),
    ],
)
def test_steps_that_go_back_in_any_format(logged, steps, norms, kept, starts, words):
    frame = pd.DataFrame({"step": steps, "grad_norm": norms})
    texts = [frame.to_csv(index=False), frame.to_json(orient="records")]
    texts += [printed(PLAIN, steps, norms)] if len(set(steps)) > 1 else []
    for log in (read(frame), *map(logged, texts)):
        assert (log.values.tolist(), log.run_starts) == (kept, starts)
        assert has_only(log, *words)


@given(
    lengths=st.lists(st.integers(4, 30), min_size=1, max_size=4),
    ranks=st.integers(1, 4),
    block=st.integers(1, 9),
    labelled=st.booleans(),
)
def test_runs_are_recovered_from_ranks_that_print_in_blocks(lengths, ranks, block, labelled):
    norms = np.random.default_rng(0).random(sum(lengths))
    starts = np.cumsum(lengths)[:-1]
    rows = [
        (rank, step, run[step])
        for run in np.split(norms, starts)
        for first in range(0, run.size, block)
        for rank in range(ranks)
        for step in range(first, min(first + block, run.size))
    ]
    frame = pd.DataFrame(rows, columns=["rank" if labelled else "x1", "step", "grad_norm"])
    log = read(frame)
    assert (log.values.tolist(), log.run_starts) == (norms.tolist(), tuple(starts))


def test_ranks_with_norms_of_their_own_are_pooled_and_lose_nothing(logged):
    blocks = [(0, [1, 2]), (1, [1, 2]), (0, [3, 4]), (1, [3, 4])]
    for prefix in ("[rank{r}] ", "rank {r} | "):
        log = logged(
            "".join(
                printed(prefix.format(r=r) + PLAIN, steps, [10 * r + step for step in steps])
                for r, steps in blocks
            )
        )
        assert (log.values.tolist(), log.run_starts) == ([1, 2, 3, 4, 11, 12, 13, 14], (4,))


@pytest.mark.parametrize(
    "epoch",
    [
        lambda e: "Epoch [E/9], Step [{i}/99], grad_norm {x}\n".replace("E/", f"{e}/"),
        lambda e: f"Train: [{e}/9]" + "[{i}/99] grad_norm {x}\n",
        lambda e: f'DLLL "step": [{e}, ' + '{i}], "grad_norm": {x}\n',
        lambda e: '{{"epoch": E, "step": {i}, "grad_norm": {x}}}\n'.replace("E", str(e)),
    ],
)
def test_a_step_that_counts_within_an_epoch_is_no_new_run(logged, epoch):
    def run(epochs, shift):
        return "".join(printed(epoch(e), norms=np.add(NORMS, e + shift)) for e in epochs)

    log = logged(run([1, 2, 3], 0))
    assert (len(log.values), log.steps, log.warnings) == (12, None, [])
    assert logged(run([1, 2], 0) + run([1, 2], 0.5)).run_starts == (8,)
    log = logged(run([1, 2, 3], 0) + run([3, 4], 0.5))
    assert len(log.values) == 16 and has_only(log, "resumed")


def test_an_epoch_in_a_heading_or_a_footer(logged):
    bodies = {e: printed(PLAIN, norms=np.add(NORMS, e)) for e in (1, 2, 3)}
    for layout in ("Epoch {e}/3\n{body}", "{body}finished epoch {e}\n"):
        log = logged("".join(layout.format(e=e, body=body) for e, body in bodies.items()))
        assert (len(log.values), log.warnings) == (12, [])
        log = logged("".join(layout.format(e=1, body=body) for body in bodies.values()))
        assert len(log.values) == 12 and log.run_starts


def test_epochs_stand_in_for_steps(logged):
    line = "{{'loss': 2, 'grad_norm': {x}, 'learning_rate': 2e-05, 'epoch': {i}}}\n"
    epochs = [0.1, 0.1, 0.2, 0.2, 0.3, 0.3]
    assert logged(printed(line, epochs, [1] * 6)).values.size == 6
    assert logged(printed(line, epochs * 2, range(12))).run_starts == (6,)
    assert logged(printed(line, epochs + epochs[2:], range(10))).values.size == 6


@pytest.mark.parametrize(
    "pattern",
    [
        "eval at step 7\n-----\n| grad_norm | {x} |\n| step | {i} |\n-----\n",
        "-----\n| iterations | {i} |\n| train/ |  |\n| grad_norm | {x} |\n-----\n",
        "step {i}\n-----\n| grad_norm | {x} |\n| loss | 1 |\n-----\n",
        "step {i}\n  actor_grad_norm: {e}\n  total_grad_norm: {x}\n",
        'saved\n{{\n  "grad_norm": {x},\n  "step": {i}\n}}\n',
        ':::LOG {{"key": "grad_norm", "value": {x}, "step": {i}}}\n'
        ':::LOG {{"key": "loss", "value": 1, "step": {i}}}\n',
    ],
)
def test_a_step_elsewhere_in_the_record(logged, pattern):
    log = logged(printed(pattern))
    assert (log.values.tolist(), log.steps.tolist()) == (NORMS, [10, 20, 30, 40])


def test_a_key_whose_spelling_changes_is_one_series(logged):
    assert logged(printed(PLAIN).replace("grad_norm", "Grad Norm", 1)).values.tolist() == NORMS


def test_a_rounded_step_is_not_used(logged):
    log = logged(printed(PLAIN, [600, 800, "1K", "1K"]))
    assert (log.values.tolist(), log.steps, log.warnings) == (NORMS, None, [])


def test_long_tables_in_any_format(logged, tmp_path):
    rows = [
        {"run": run, "step": step, "tag": tag, "value": value}
        for step, norm in enumerate(NORMS, 1)
        for run, scale in (("a", 1), ("b", 2))
        for tag, value in (("loss", -1.0), ("train/grad_norm", scale * norm))
    ]
    frame = pd.DataFrame(rows)
    pl.DataFrame(rows).write_parquet(tmp_path / "a.parquet")
    frame.to_csv(tmp_path / "a.csv")
    (tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, rows)))
    for data in (frame, pl.DataFrame(rows), *tmp_path.iterdir()):
        log = read(data, "a - train")
        assert (log.values.tolist(), step_of_largest(log), log.missing) == (NORMS, 3, 0)
        for column in (None, "value"):
            with pytest.raises(bc.InputError, match="'a - train/grad_norm', 'b - train/grad_norm'"):
                read(data, column)
        with pytest.raises(bc.InputError, match=r"(row|line) [34]: the norm -1 is negative"):
            read(data, "b loss")
    assert read(LOGS / "long-table.csv", "value").values.tolist() == TWELVE[:8]
    assert logged("key,value\nnote,text\ngnorm,2\nnote,more\n").values.tolist() == [2]
    assert has_only(logged("name,value\na,1\nb,2\n", column="value"), "mix the keys 'a', 'b'")


def test_a_step_and_a_total_are_no_coordinates():
    path = LOGS / "step-as-coordinate.csv"
    for data in (path, pd.read_csv(path)):
        log = read(data, vectors=True)
        assert log.values == pytest.approx(np.outer(TWELVE, [0.6, 0.8]))
        assert "'step', 'grad_total'" in log.notes[0]
    frame = pd.DataFrame({"global_bias": [1.0], "a/value": [3.0], "b/value": [4.0]})
    assert read(frame, vectors=True).values.tolist() == [[1, 3, 4]]


@pytest.mark.parametrize(
    ("run", "steps", "spread", "averaged", "words"),
    [
        ("a", range(600), 0, False, []),
        ("a", range(0, 6000, 10), 0, False, ["scan_history"]),
        ("a", np.arange(600) ** 2, 0, False, ["sampled"]),
        ("a", range(0, 6000, 10), 1, False, ["stands for several steps"]),
        ("Group: a", range(600), 1, True, ["a mean over a group"]),
        ("lr: 0.1", range(600), 1, True, ["a mean over a group"]),
    ],
)
def test_charts_of_weights_and_biases(run, steps, spread, averaged, words):
    name = f"{run} - grad_norm"
    columns = {name: 2, f"{name}__MIN": 2 - spread, f"{name}__MAX": 2 + spread}
    log = read(pd.DataFrame({"Step": steps, **columns}))
    assert bool(log.averaged) == averaged
    assert has_only(log, *words)
    said = " ".join(log.warnings + log.notes)
    assert "full history" in said and ("mean" in said) == averaged


@pytest.mark.parametrize("name", ["reward", "grad_norm"])
def test_every_format_doubts_a_lone_column_with_another_name(tmp_path, name):
    frame, words = pl.DataFrame({name: NORMS}), ["only column is named"] * (name == "reward")
    for write in (frame.write_csv, frame.write_json, frame.write_ndjson, frame.write_parquet):
        write(tmp_path / "log")
        assert has_only(read(tmp_path / "log"), *words)
        assert has_only(read(tmp_path / "log", name))
    for data in (frame, frame[name], pd.Series(NORMS, name=name)):
        assert has_only(read(data), *words)
    frame.write_csv(tmp_path / "log", include_header=False)
    assert has_only(read(tmp_path / "log")) and has_only(read(pd.Series(NORMS)))
