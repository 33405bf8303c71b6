"""No file can take memory or time without limit. The limits are lowered here, to be quick."""

import gzip
import json
import tempfile

import numpy as np
import polars as pl
import pytest

import boundcalc as bc
from boundcalc.readers import file_limits

MB = file_limits.MB


@pytest.mark.slow
@pytest.mark.parametrize("unit", [b"1.5\n", b"1", b"step 1 grad_norm 1.5\n", b"[1,", b"PAR1"])
def test_a_gzip_that_expands_to_2_gb(tmp_path, refused, unit):
    member = gzip.compress(unit * (4 * MB // len(unit)))
    (tmp_path / "log.gz").write_bytes(member * 500)
    assert "beyond the limit" in refused("fit", tmp_path / "log.gz")


def test_a_well_packed_log_is_read(tmp_path):
    (tmp_path / "log.gz").write_bytes(gzip.compress(b"saving\n" * 10**5 + b"step 1 gnorm 2\n"))
    assert bc.fit(tmp_path / "log.gz").largest == 2


@pytest.mark.parametrize(
    ("limit", "value", "content", "words"),
    [
        ("MAX_BYTES", MB, "1\n" * MB, "1 MB"),
        ("MAX_ROWS", 9, "1\n" * 10, "9 lines"),
        ("MAX_ROWS", 9, '{"gnorm": 1}\r' * 10, "9 lines"),
        ("MAX_LINE_BYTES", MB, "gnorm 1 " * MB, "1 MB for a line"),
        ("MAX_JSON_BYTES", MB, json.dumps([1] * MB), "JSON Lines"),
        ("MAX_JSON_ITEMS", 9, json.dumps([[]] * 9), "9 items"),
        ("MAX_NAMES", 9, "".join(f'{{"k{k}": 1}}\n' for k in range(10)), "9 different keys"),
        ("MAX_NAMES", 9, "".join(f"gnorm_{k}: 1\n" for k in range(20)), "9 different keys"),
        ("MAX_CELLS", 9, '{"g": [1, 2, 3, 4]}\n' * 2 + '{"a": 1}\n' * 9, "9 cells"),
    ],
    ids=lambda each: str(each)[:16],
)
def test_each_limit_is_named(tmp_path, monkeypatch, limit, value, content, words):
    monkeypatch.setattr(file_limits, limit, value)
    (tmp_path / "log").write_bytes(content.encode())
    with pytest.raises(bc.InputError, match=f"beyond the limit.*{words}"):
        bc.fit(tmp_path / "log", column="g" if limit == "MAX_CELLS" else None)


def test_pipes_folders_and_parquet(tmp_path, monkeypatch, refused, run_json):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert run_json("fit -", stdin="1\n7\n")["G_2"] == 5
    assert not list(tmp_path.iterdir())
    for limit in ("MAX_PIPED", "MAX_ROWS", "MAX_FILES"):
        monkeypatch.setattr(file_limits, limit, 1)
    assert "for a pipe" in refused("fit -", stdin="1\n7\n")
    for name in "ab":
        pl.DataFrame({"gnorm": np.ones(2)}).write_parquet(tmp_path / name)
    assert "1 rows" in refused("fit", tmp_path / "a")
    assert "1 files" in refused("fit", tmp_path)


@pytest.mark.parametrize("digits", [400, 5000])
@pytest.mark.parametrize(
    "pattern",
    [
        '{"gnorm": 1}\n{"gnorm": X}\n',
        '[{"gnorm": 1},\n{"gnorm": X}]',
        "1\nX\n",
        "gnorm 1\ngnorm X\n",
    ],
)
def test_a_huge_integer_is_named(tmp_path, refused, pattern, digits):
    (tmp_path / "log").write_text(pattern.replace("X", "9" * digits))
    words = f"line 2: the number 999999999999... of {digits:,} digits is too large"
    assert words in refused("fit", tmp_path / "log")


def test_deep_nesting_is_named(tmp_path, refused):
    (tmp_path / "log").write_text("[" * 200_000)
    assert "too deeply nested" in refused("fit", tmp_path / "log")
