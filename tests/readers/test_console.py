"""Console output. The text is made up, in the layouts that training frameworks print."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

import boundcalc as bc
from boundcalc.readers.logs import loading

NORMS = [0.5, 3.0, 1234.25, 0.0625, 12.75]
BAR = "\r {i}0%|██▌   | {i}/9 [00:0{i}<00:09,  1.2it/s"
DICT = "{{'loss': 2.{i}, 'grad_norm': {x}, 'learning_rate': 2e-05, 'epoch': 0.{i}}}\n"
PLAIN = "step {i} | loss 2.{i} | grad_norm {x} | lr 1e-4\n"

LAYOUTS = {  # the key, whether the steps are found, and one step's text
    "dicts after bars": ("grad_norm", True, BAR + "]\r    \r" + DICT),
    "dicts joined to bars": ("grad_norm", True, BAR + "]" + DICT),
    "dicts alone": ("grad_norm", False, DICT),
    "quoted values": ("grad_norm", False, DICT.replace("{x}", "'{x}'")),
    "tensors": ("grad_norm", False, DICT.replace("{x}", "tensor({x}, device='cuda:0')")),
    "numpy scalars": ("a/grad_norm", True, "step:{i} - a/kl:0.1 - a/grad_norm:np.float64({x})\n"),
    "jax arrays": ("grad_norm", True, "step={i}, grad_norm=Array({x}, dtype=float32)\n"),
    "short keys": ("norm", False, "s:{i} trl:3.{i} lr:0.001 norm:{x}\n"),
    "after a unit": ("norm", True, "iter {i}: time 41.5ms norm {x}\n"),
    "after a word": ("grad_norm", True, "step={i} state=s{i} grad_norm={x}\n"),
    "words": ("Gradient Norm", True, "Epoch [1/3], Step [{i}/9], Gradient Norm: {x}\n"),
    "a remark": ("grad norm (pre-clip)", True, "it {i} step {i} grad norm (pre-clip) = {x}\n"),
    "bars around g": ("|g|", True, "step {i}  loss 2.0  |g| {x}\n"),
    "a date": (
        "grad_norm",
        True,
        "01/08 08:55:0{i} - run - INFO - Epoch(train) [1][ {i}/9]  eta: 0:00:46  grad_norm: {x}\n",
    ),
    "running means": (
        "grad_norm",
        True,
        "[2030-01-02 03:04:05 net](a.py 22): INFO Train: [3/30][{i}/9]\tloss 6.3 (6.1)\t"
        "grad_norm {x} (inf)\tmem 118MB\n",
    ),
    "colours": (
        "grad_norm",
        True,
        "[rank0]:\x1b[31mstep: {i:2}  \x1b[32mloss: 3  \x1b[38;2;9;6;0mgrad_norm: {x:7}\x1b[39m\n",
    ),
    "every rank prints": ("grad_norm", True, "[0] " + PLAIN + "[1] " + PLAIN),
    "an MPI prefix": ("grad_norm", True, "[1,0]<stdout>:" + PLAIN),
    "a bar's postfix": ("gnorm", True, 2 * (BAR + ", loss=2.{i}, gnorm={x}]")),
    "a key on each line": (
        "optim/total_grad_norm",
        True,
        "INFO\t[step={i}/9]\n    train/loss=2.{i}\n    optim/total_grad_norm={x:,}\n",
    ),
    "boxes": ("grad_norm", False, "---------\n| loss      | 2.{i} |\n| grad_norm | {x} |\n"),
    "exponents": ("grad norm", True, " iteration {i}/ 9 | grad norm: {x:.6E} | num zeros: 0 |\n"),
    "JSON among text": ("grad_norm", True, '{{"step": {i}, "grad_norm": {x}}}\nsaving {i}\n'),
    "JSON in JSON": ("grad_norm", True, 'log: "{{\\"step\\": {i}, \\"grad_norm\\": {x}}}"\n'),
    "wrapped in JSON": ("grad_norm", True, '{{"log": "step {i} grad_norm {x}\\n", "t": 1}}\n'),
    "no-break spaces": ("grad norm", True, "step\xa0{i}\xa0|\xa0grad\xa0norm:\xa0{x}\n"),
    "a loss for each rank": ("gn", True, "step {i} loss 1 gn {x}\nstep {i} loss 2 gn {x}\n"),
    "numbers inside words": ("gnorm", False, "job{i} loss: 1.0 gnorm: {x}\n"),
    "zeros after a crash": ("grad_norm", True, PLAIN + "\0" * 99 + "\n"),
    "other norms": (
        "grad norm",
        True,
        "step {i} | weight norm 8{i} | grad norm {x} | max grad norm 1.0 | embedding_norm {i}\n",
    ),
}

ASIDES = [  # the loop's line, and another line with its key
    (PLAIN, "Namespace(lr=0.1, loss=1, step=5, grad_norm=7.0)\n"),
    (PLAIN, "grad_norm 7.0\n"),
    (DICT, "  grad_norm: 7.0\n"),
    (DICT, '{\n  "grad_norm": 7.0,\n  "seed": 1\n}\n'),
    ("num_updates={i}, loss=2, gnorm={x}\n", "| loss 2 | num_updates 5 | gnorm 7.0 | wall 4\n"),
    ("1epoch:train:{i}batch: loss=2, grad_norm={x}\n", "1epoch results: loss=2, grad_norm=7.0\n"),
    ("Epoch: [0] [{i}/9] loss: 2 grad_norm: {x}\n", "Averaged stats: loss: 2 grad_norm: 7.0\n"),
]


def printed(pattern, norms=NORMS):
    return "".join(pattern.format(i=i, x=x) for i, x in enumerate(norms, 1))


@pytest.fixture
def fitted(tmp_path):
    def fit(text, **options):
        (tmp_path / "log").write_bytes(text.encode())
        return bc.fit(tmp_path / "log", **options)

    return fit


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_norms(fitted, name):
    key, has_steps, pattern = LAYOUTS[name]
    found = fitted(printed(pattern))
    assert (found.norms.tolist(), found.column) == (NORMS, key)
    assert (found.largest_step, found.steps_logged) == (3, has_steps)


@pytest.mark.parametrize(("pattern", "aside"), ASIDES)
def test_summaries_and_settings_are_left_out_and_counted(fitted, pattern, aside):
    for text in (aside + printed(pattern), printed(pattern) + aside):
        found = fitted(text)
        assert found.norms.tolist() == NORMS
        assert "left out: 1," in found.notes[0]


def test_a_line_with_more_keys_is_still_a_step(fitted):
    more = "step 6 | loss 2 | grad_norm 9 | " + " | ".join(f"val/{k} 1" for k in "abcdefghij")
    assert fitted(printed(PLAIN) + more + "\n").norms.tolist() == [*NORMS, 9]


def test_equal_norms_at_different_steps_are_all_kept(fitted):
    assert fitted(printed(PLAIN, [1.0] * 9)).count == 9
    assert fitted(printed(BAR + ", loss=2.{i}, gnorm={x}]", [1.0] * 9)).count == 9


def test_overflows_are_counted(fitted):
    found = fitted(printed(PLAIN, [1, "nan", 2, "inf", "-nan"]))
    assert (found.norms.tolist(), found.skipped_as["not_finite"]) == ([1, 2], 3)


def test_a_number_that_is_cut_off_is_left_out(fitted):
    found = fitted(printed(PLAIN) + "step 6 | loss 2.6 | grad_norm 1.2")
    assert found.norms.tolist() == NORMS
    assert "cut off" in found.warnings[-1]
    assert fitted(printed("step {i} norm {x}\n").rstrip()).norms.tolist() == NORMS


def test_column_names_any_key(fitted):
    text = printed("step {i} | time/update_actor 9{i} | actor/grad_norm {x} | gn {i}\n")
    assert fitted(text, column="actor").norms.tolist() == NORMS
    assert fitted(text, column="gn").norms.tolist() == [1, 2, 3, 4, 5]
    layers = printed("step {i} " + " ".join(f"grad_norm/l{k}={k}.{{i}}" for k in range(9)) + "\n")
    assert fitted(layers.replace("/l8", "_total")).norms.tolist() == [8.1, 8.2, 8.3, 8.4, 8.5]
    nested = printed("out {{'a': {{'grad_norm': {i}}}, 'b': {{'grad_norm': {x}}}}}\n")
    assert fitted(nested, column="#2").norms.tolist() == NORMS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (printed("step {i} | loss {x} | lr 0.1\n"), "Its keys are 'step', 'loss', 'lr'"),
        ("max_grad_norm=1.0\n" + printed("step {i} loss {x}\n"), "settings: 'max_grad_norm'"),
        ("grad_norm: 1.0\n" + printed("step {i} loss {x}\n"), "settings: 'grad_norm'"),
        (printed("step {i} G grad_norm {x}\nstep {i} D grad_norm {i}\n"), "'G grad_norm', 'D "),
        (printed("out {{'a': {{'gnorm': {i}}}, 'b': {{'gnorm': {x}}}}}\n"), "'gnorm', 'gnorm #2'"),
        ("a\rb\n" + printed(PLAIN, [1, -2]), "line 3: the norm -2 is negative"),
        (printed(PLAIN, [1, "1.2.3"]), "line 2: '1.2.3' is not a number"),
        (printed(PLAIN, ["[1.5, 2]", "[2.5, 1]"]), "line 1: '1.5,' is not a number"),
        (printed(PLAIN, ["1,234", "2,345"]), "decimals or thousands"),
    ],
)
def test_doubt_gets_a_message_with_its_cause(fitted, text, words):
    with pytest.raises(bc.InputError) as raised:
        fitted(text)
    assert words in str(raised.value)


@given(
    norms=st.lists(st.floats(0, 1e30), min_size=2, max_size=20),
    key=st.sampled_from(["grad_norm", "gnorm", "grad norm", "train/grad-norm", "GradNorm"]),
    mark=st.sampled_from([": ", ":", "=", " = ", " ", "\t"]),
    joint=st.sampled_from([" | ", ", ", " ", "  ", "\t", " - ", "; "]),
    order=st.permutations(range(3)),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_pairs_read_back(tmp_path_factory, norms, key, mark, joint, order, end):
    pairs = [f"step{mark}{{i}}", f"loss{mark}-0.{{i}}", f"{key}{mark}{{x}}"]
    path = tmp_path_factory.mktemp("console") / "log"
    path.write_bytes(printed(joint.join(pairs[k] for k in order) + end, norms).encode())
    log = loading.read_log(path, None, False, None)
    assert (log.column, log.values.tolist()) == (key, norms)
    assert np.array_equal(log.steps, range(1, len(norms) + 1))
