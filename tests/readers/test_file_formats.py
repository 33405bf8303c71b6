"""Logs as tools write them and as people save them."""

import gzip
import json
import pickle

import numpy as np
import polars as pl
import pytest

import boundcalc as bc

NORMS = [0.5, 1234.25, 3.0, 0.0625, 12.75]
TABLE = "step,größe,grad_norm\n" + "".join(f"{i},é,{x}\n" for i, x in enumerate(NORMS))


def rows(header, pattern):
    return header + "".join(
        pattern.format(i=i, x=x, c=str(x).replace(".", ",")) for i, x in enumerate(NORMS)
    )


def fitted(tmp_path, content, **options):
    path = tmp_path / "log"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return bc.fit(path, **options)


FILES = {
    "clean": TABLE,
    "wandb": rows(
        '"Step","a - train/grad_norm","a - train/grad_norm__MIN","a - train/grad_norm__MAX"\n',
        '"{i}","{x}","0","9"\n',
    ),
    "tensorboard": rows("Wall time,Step,Value\n", "1700000000.5,{i},{x}\n"),
    "tabs": rows("step\tgnorm\n", "{i}\t{x}\n"),
    "aligned": rows("step   grad_norm\n", "  {i}    {x}\n"),
    "lines": rows("", "{x}\n"),
    "tensors": rows("", "tensor({x})\n"),
    "json lines": rows("", '{{"step": {i}, "train": {{"grad_norm": {x}}}}}\n'),
    "json list": json.dumps(NORMS),
    "json columns": json.dumps({"step": [1, 2, 3, 4, 5], "grad_norm": NORMS}, indent=1),
    "fenced json": f"```json\n{json.dumps(NORMS, indent=1)}\n```\n",
    "gzip": gzip.compress(TABLE.encode(), mtime=0),
    "byte-order mark": TABLE.encode("utf-8-sig"),
    "utf-16": TABLE.encode("utf-16"),
    "utf-16 unmarked": TABLE.encode("utf-16-be"),
    "code page": TABLE.encode("cp1252"),
    "semicolons": rows("sep=;\nstep;grad_norm\n", "{i};{c}\n"),
    "quoted commas": rows("step,grad_norm\n", '{i},"{c}"\n'),
    "comma lines": rows("", "{c}\n"),
    "headed comma lines": rows("grad_norm\n", "{c}\n"),
    "thousands": TABLE.replace("1234.25", '"1,234.25"'),
    "title": "Gradient norms of run 7\nExported,2024\n\n" + TABLE,
    "empty rows": TABLE.replace("\n", "\n,,\n  \n"),
    "upper case": TABLE.upper().replace("GRAD_NORM", " Grad Norm "),
    "windows": TABLE.replace("\n", "\r\n"),
    "old mac": TABLE.replace("\n", "\r"),
    "repeated header": TABLE.replace("2,é", "step,größe,grad_norm\n2,é"),
    "total row": TABLE + "Total,,1250.5625\n",
}


@pytest.mark.parametrize("form", FILES)
def test_every_form_gives_the_same_norms(tmp_path, form):
    found = fitted(tmp_path, FILES[form])
    assert (found.norms.tolist(), found.skipped) == (NORMS, 0)


def test_binary_formats_and_standard_input(tmp_path, run_json):
    np.save(tmp_path / "a.npy", np.float32(NORMS))
    pl.DataFrame({"step": range(6), "grad_norm": [*NORMS, None]}).write_parquet(
        tmp_path / "a.parquet"
    )
    assert bc.fit(tmp_path / "a.npy").norms.tolist() == NORMS
    found = bc.fit(tmp_path / "a.parquet")
    assert (found.norms.tolist(), found.skipped) == (NORMS, 1)
    assert run_json("fit -", stdin=FILES["gzip"])["G_2"] == pytest.approx(found.G_2)


@pytest.mark.parametrize(
    "content",
    [
        "step,loss,grad_2.0_norm/fc.weight,grad_2.0_norm_total\n0,1,,\n0,,7,3\n1,,7,NaN\n2,,7,inf\n3,,7,4\n",
        json.dumps(
            {
                "log_history": [
                    {"eval_loss": 1},
                    *({"grad_norm": x} for x in (3, np.nan, np.inf, 4)),
                ]
            },
            indent=2,
        ),
        "n/a\n3\nnan\nInfinity\n4\n",
    ],
)
def test_skipped_rows_are_counted(tmp_path, content):
    found = fitted(tmp_path, content)
    assert (found.count, found.skipped, found.G_2) == (2, 3, pytest.approx(12.5**0.5))
    assert found.skipped_as == {"no_value": 1, "not_finite": 2, "skip": 0}
    assert "1 without a value, 2 NaN or infinite" in str(found)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("title\n\nstep,grad_norm\n1,2\n\n2,-3\n", "line 6: the norm -3 is negative"),
        ('{"grad_norm": 1}\n\n{"grad_norm": -1}\n', "line 3"),
        (
            json.dumps({"log_history": [{"grad_norm": 1}, {}, {"grad_norm": -1}]}, indent=1),
            "line 8",
        ),
        ("1.5\noops\n2.5\n", "line 2: 'oops' is not a number"),
        ("grad_norm\n#DIV/0!\n2.5\n", "line 2"),
        ("a/grad_norm,b/grad_norm\n1,2\n", "'a/grad_norm', 'b/grad_norm'"),
        ("step,loss\n1,2\n", "Its columns are 'step', 'loss'"),
        ('step,grad_norm\n1,"1,234"\n', "decimals or thousands"),
        ("step;grad_norm\n1;1,5\n2;2.5\n", "mixes decimal points and commas"),
        ("1,5\n2,25\n", "one number or two columns"),
        ("step,grad_norm\n1,2.5\n2,2,5\n3,1.5\n", "line 3: 3 cells"),
        ('{"grad_norm": 1}\n{"grad_norm": 2\n', "line 2: not valid JSON"),
        (json.dumps([[i, 0.5] for i in range(20)]), "counts up"),
        ("", "empty"),
        ("grad_norm\n", "no row of numbers"),
        ("nan\nnan\n", "no finite value"),
        (gzip.compress(TABLE.encode(), mtime=0)[:-9], "gzip"),
        (pickle.dumps(NORMS), "pickle"),
        (b"PK\x03\x04" + bytes(40), "zip"),
        (b"PAR1" + bytes(40), "Parquet"),
        (b"\x93NUMPY\x01", "damaged"),
    ],
)
def test_doubt_gets_a_message_with_its_cause(tmp_path, content, words):
    with pytest.raises(bc.InputError) as raised:
        fitted(tmp_path, content)
    assert words in str(raised.value)


def test_what_tensorboard_and_a_running_job_leave(tmp_path):
    found = fitted(tmp_path, '[[1.9e9, 5, 2.5], [1.9e9, 6, "NaN"], [1.9e9, 7, 3]]')
    assert (found.norms.tolist(), found.skipped, found.largest_step) == ([2.5, 3], 1, 7)
    found = fitted(tmp_path, '{"gnorm": 1}\n{"gnorm": 2}\n{"gnorm": 3.')
    assert found.norms.tolist() == [1, 2]
    assert "cut off" in found.warnings[-1]


def test_pickled_arrays_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([1.0, None]), allow_pickle=True)
    with pytest.raises(bc.InputError, match="pickled"):
        bc.fit(tmp_path / "a.npy")


def test_options_settle_the_doubt(tmp_path, refused):
    assert fitted(tmp_path, "1,5\n2,25\n", decimal=",").norms.tolist() == [1.5, 2.25]
    assert fitted(tmp_path, "1,5\n2,25\n", decimal=".", column=2).norms.tolist() == [5, 25]
    assert fitted(tmp_path, "a/grad_norm,b/grad_norm\n1,2\n", column="B/Grad Norm").G_2 == 2
    assert fitted(tmp_path, "шаг,норма\n1,2\n".encode("cp1251"), column="норма").G_2 == 2
    assert fitted(tmp_path, "x,y\n3,-4\n-3,4\n", vectors=True).sigma_2 == 5
    assert fitted(tmp_path, '{"g": [3, -4]}\n{"g": [-3, 4]}\n').sigma_2 == 5
    assert "No such file" in refused("fit", tmp_path / "absent.csv")


@pytest.mark.parametrize("names", [["g0", "g1"], ["x", "y"]])
def test_a_frame_of_coordinates_holds_a_gradient_in_each_row(names):
    import pandas

    found = bc.fit(pandas.DataFrame([[3.0, 4.0], [-4.0, 3.0]], columns=names))
    assert (found.count, found.G_2) == (2, 5)
