"""A log is read right, or it gets no advice and says why."""

import json
from pathlib import Path

import numpy as np
import pytest

import boundcalc as bc
from boundcalc.readers.frameworks import FRAMEWORKS

LOGS = Path(__file__).parents[1] / "data" / "logs"
NORMS = np.sqrt(np.random.default_rng(0).chisquare(30, 200) / 30).round(4)


def words(found):
    return " ".join(str(found).split())


def from_lines(tmp_path, layout, **options):
    lines = (layout.format(k=k, x=x, j=200 * k) for k, x in enumerate(NORMS, 1))
    (path := tmp_path / "a.log").write_text("\n".join(lines) + "\n")
    return bc.fit(path, **options)


@pytest.mark.parametrize(
    "layout",
    [
        "Gradient norm at step {k}: {x}",
        "Gradient norm for batch {k} = {x}",
        "grad_norm step {k}: {x}",
        "The gradient norm at batch {k} is {x}",
        "grad norm (iteration {k}): {x}",
        "grad_norm[{k}] = {x}",
        "Gradient norm after {k} steps: {x}",
        "Gradient norm at iteration {k} - {x}",
        "step {k} grad_norm {x} -> 0.5",
        "Gradient norm at step {k}/200: {x}",
        "Gradient norm at epoch 1, step {k}: {x}",
        "12:30:05 step {k} | grad_norm {x} | lr 0.1",
        "Epoch 1 - |param|=6.40e+02 |g_param|={x}",
    ],
)
def test_an_index_is_not_the_norm(tmp_path, layout):
    found = from_lines(tmp_path, layout)
    assert found.norms.tolist() == NORMS.tolist()
    assert found.suggestion.decision == "either"
    assert (found.as_read.line, found.as_read.value) == (1, NORMS[0])
    assert f">>{NORMS[0]}<<" in words(found)


@pytest.mark.parametrize(
    ("layout", "reason"),
    [
        ("gradient norm of layer 3: {x}", "one layer"),
        ("step {k} grad_norm_min {x}", "says 'min'"),
        ("step {k} grad_norm_wobble {x}", "says 'wobble'"),
        ("step {k} attn_grad_norm {x}", "one layer"),
    ],
)
def test_a_qualifier_stops_the_advice_unless_the_key_is_named(tmp_path, layout, reason):
    found = from_lines(tmp_path, layout)
    assert found.norms.tolist() == NORMS.tolist()
    assert (found.suggestion.decision, found.suggestion.lam) == ("unknown", None)
    assert reason in found.suggestion.reason
    named = from_lines(tmp_path, layout, column=found.column)
    assert named.suggestion.decision == "either"
    assert reason in words(named)


@pytest.mark.parametrize(
    "name", ["train/grad_norm", "losses/gradNorm", "actor_grad_norm", "grad_2.0_norm_total_step"]
)
def test_usual_names_pass(name):
    assert bc.fit({name: NORMS}).suggestion.decision == "either"


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        (np.arange(1, 700), "count up"),
        (np.tile(np.arange(0, 500, 10), 4), "count up"),
        (np.repeat(np.arange(1, 9), 30), "count up"),
        (np.full(600, 3), "every value is 3"),
        (np.r_[NORMS, np.full(30, 2**0.5)], "from value 201 on"),
        (np.r_[NORMS, np.zeros(50)], "run is broken"),
    ],
)
def test_values_that_are_no_norms(values, reason):
    found = bc.fit(values, lam=1)
    assert (found.suggestion.lam, found.suggestion.given) == (None, "keep")
    assert reason in found.suggestion.text
    assert "samples" not in str(found.compare())


@pytest.mark.parametrize("seed", range(8))
def test_real_norms_with_few_digits_pass(seed):
    rng = np.random.default_rng(seed)
    norms = np.round(NORMS[rng.permutation(200)] * rng.choice([0.2, 1, 30]), rng.integers(1, 3))
    assert bc.fit(norms).suggestion.lam is not None


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("grad_norm_squared", NORMS**2),
        ("grad_norm_sq", NORMS**2),
        ("log10_grad_norm", np.log10(NORMS)),
        ("ln_grad_norm", np.log(NORMS)),
    ],
)
def test_a_transformed_norm_is_converted(name, values):
    found = bc.fit({name: values})
    assert found.norms == pytest.approx(NORMS)
    assert found.suggestion.decision == "either"
    assert f"of each value of {name!r}" in words(found)


def test_a_logarithm_with_no_base_is_refused():
    with pytest.raises(bc.InputError, match="base is in doubt"):
        bc.fit({"log_grad_norm": np.log(NORMS)})


def test_norms_that_follow_the_loss_scale_in_a_table():
    scales = np.repeat([65536, 32768], 100)
    assert (
        "loss scale" in bc.fit({"grad_norm": NORMS * scales, "loss_scale": scales}).suggestion.text
    )
    assert bc.fit({"grad_norm": NORMS, "loss_scale": scales}).suggestion.decision == "either"


def test_norms_of_single_samples_come_with_a_word_on_privacy():
    assert "differential privacy" in words(bc.fit({"per_sample_grad_norm": NORMS}))


@pytest.mark.parametrize(
    "layout",
    [
        "INFO | train_inner | epoch 001: {j} / 90000 loss=9.1, num_updates={j}, lr=0.1, gnorm={x}",
        'train_inner | {{"epoch": 1, "update": 0.{k}, "num_updates": "{j}", "gnorm": "{x}"}}',
        "| epoch 001 | loss 9.1 | num_updates {j} | gnorm {x} | wall {k}",
    ],
)
def test_fairseq_logs_means(tmp_path, layout):
    assert "a mean of 200 steps" in from_lines(tmp_path, layout).suggestion.reason


@pytest.mark.parametrize("framework", FRAMEWORKS, ids=lambda each: each.name)
def test_each_framework_is_known_by_its_keys(tmp_path, framework):
    others = dict.fromkeys(framework.keys.split(), 1)
    key = next((each for each in others if "norm" in each), framework.norm_key or "grad_norm")
    steps = [name for name in ("numupdates", "iter", "iteration", "up") if name in others]
    rows = (
        {**others, key: x, **dict.fromkeys(steps or ["step"], 50 * k)} for k, x in enumerate(NORMS)
    )
    (path := tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, rows)))
    reason = bc.fit(path).suggestion.reason or ""
    assert framework.value.format(steps=50) in reason
    assert bool(reason) == bool(framework.value)


@pytest.mark.parametrize(
    ("name", "G_2", "said", "unsaid"),
    [
        ("value-then-mean.txt", 2.40394, "at step", "median over"),
        ("moving-average.log", 2.40394, "a moving average", None),
        ("moving-average.log", 2.40394, "7.4 at step 2,500", None),
        ("short-key.log", 2.40394, "'grdn'", None),
        ("one-layer.jsonl", 2.40394, "whole gradient cannot come from it", None),
        ("suffixes.log", 346_411, "largest 1.2e6", None),
        ("quartiles.log", 2403.94, "quantiles of a window", None),
        ("times-loss-scale.log", None, "follow the loss scale", None),
        ("stuck.log", None, "the run is broken, since from value 21", None),
    ],
)
def test_the_made_up_logs(name, G_2, said, unsaid):
    found = bc.fit(LOGS / name)
    assert G_2 is None or found.G_2 == pytest.approx(G_2, rel=1e-5)
    assert said in words(found)
    assert unsaid is None or unsaid not in words(found)
    assert found.suggestion.lam is None


def test_terminal_codes_in_a_file_name_are_escaped(tmp_path, run):
    np.savetxt(path := tmp_path / "a\x1b[2J.txt", NORMS)
    screen = run("fit", path).stdout
    assert "\x1b" not in screen
    assert r"\x1b[2J" in screen.replace("\n", "").replace(" ", "")
