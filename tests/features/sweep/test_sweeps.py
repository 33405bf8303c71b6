import csv
import io
import itertools
import math
import shutil
import subprocess
from fractions import Fraction

import numpy as np
import oracle
import pandas as pd
import polars as pl
import pytest

import boundcalc as bc
from boundcalc.base import progress

MEAN = {"setting": "mean", "constants": "unit"}  # the quickest comparison
HUGE = "1.0000000000000000e+404"


def test_each_row_is_the_comparison_of_its_inputs():
    rows = bc.sweep(p=[2.5, 3], delta=np.array([1e-3, 1e-6]))
    assert [(row["p"], row["delta"]) for row in rows] == [
        (2.5, 1e-3),
        (2.5, 1e-6),
        (3, 1e-3),
        (3, 1e-6),
    ]
    row, found = rows[-1], bc.compare(p=3, delta=1e-6)
    assert (row["U_N"], row["WG_N"], row["winner"]) == (41_169_680, 509_235, "WG")
    assert (row["best_U_N"], row["best_WG_lam"]) == (found.best.U.N, found.best.WG.lam)
    assert (row["decision"], row["unprojected_decision"]) == ("either", "clip")


@pytest.mark.slow
@pytest.mark.parametrize(
    "more",
    [
        {"eps": [0.02]},
        {"N": [10**5], "lam": [3, 3000]},
        {"setting": ["mean"], "sigma_p": [1, 2]},
        {"setting": ["quadratic"], "eps": [0.3], "L": [1, 30]},
    ],
)
def test_rows_that_share_a_search_are_what_compare_gives(more):
    axes = {"p": [1.7, 1.9, 3, 3.6], "delta": [1e-5], **more}
    for row, point in zip(bc.sweep(**axes), itertools.product(*axes.values()), strict=True):
        best = bc.compare(**dict(zip(axes, point, strict=True))).best
        assert (row["decision"], row["proved"]) == (best.decision, best.proved)
        for name, method in (("U", best.U), ("WG", best.WG)):
            assert row[f"best_{name}_N"] == pytest.approx(method.N, rel=1e-9)
            assert row[f"best_{name}_error"] == pytest.approx(method.error, rel=1e-9)
            assert row[f"best_{name}_lower_N"] == pytest.approx(method.lower.N, rel=1e-15)


def test_the_papers_counts_in_a_sweep_are_the_least():
    """U's formula changes just above p = 4, and floats cannot place the largest of the counts."""
    scales = {"sigma_2": 1, "sigma_p": 2, "G_2": 2, "G_p": 3, "D": 2, "R_0": 1}
    for row in bc.sweep(p=[4, 4.5], delta=[1e-3, 1e-9], eps=[0.3, 1e-6], **scales):
        point, (eps,) = {"p": row["p"], "delta": row["delta"]}, oracle.numbers(row["eps"])
        for method in ("U", "WG", "NC"):
            least = int(row[f"{method}_N"])
            gaps = [oracle.convex(method, n, **point, **scales) for n in (least, least - 1)]
            assert gaps[0] <= eps < gaps[1]


def test_a_sweep_shows_where_clipping_is_proved(run):
    lines = run("sweep --p 3 --delta 1e-6,1e-9 --D 1,inf").stdout.splitlines()
    assert [line.split()[-2:] for line in lines[2:6]] == [
        ["either", "false"],
        ["clip", "false"],
        ["either", "false"],
        ["clip", "true"],
    ]


def test_errors_at_a_given_n():
    (row,) = bc.sweep(setting="mean", p=3, delta=0.01, N=1000, sigma_p=2, sigma2=1)
    assert row["U_error"] == pytest.approx(float(oracle.unclipped_radius(3, 0.01, 1000, 1, 2)))
    assert "eps" not in row


def test_frames_get_one_type_a_column():
    """polars reads the types off the first hundred rows, and here those are all refused."""
    with pytest.warns(UserWarning, match="102 of 104"):
        rows = bc.sweep(p=[*np.linspace(0.1, 1, 51), 2], delta=[0.1, "1e-400"], lam=2, **MEAN)
    frame = pl.DataFrame(rows)
    assert set(frame.dtypes) == {pl.Float64, pl.String, pl.Boolean}
    assert pd.DataFrame(rows).dtypes["U_N"] == np.float64
    assert "p > 1" in rows[0]["refusal"]
    assert rows[-2]["U_N"] == 100_000  # 1/(delta eps^2)
    assert (rows[-1]["U_N"], rows[-1]["WG_status"]) == (math.inf, "never")
    assert math.isnan(rows[-1]["WG_N"])
    assert rows[-1]["beyond_float"].startswith(f"delta=1e-400 U_N={HUGE}")


def test_a_count_rounds_up_to_its_float():
    asked = {"p": 2, "delta": Fraction(1, 10**13 + 1), "eps": 0.001, **MEAN}
    assert bc.sweep(**asked)[0]["U_N"] >= bc.compare(**asked).methods["U"].N > 2**53


def test_each_setting_skips_the_scales_of_the_others():
    rows = bc.sweep(setting=["convex", "mean"], constants="unit", p=3, delta=0.01, D=[1, 2])
    assert [row["setting"] for row in rows] == ["convex", "convex", "mean"]
    assert not any(row["refusal"] for row in rows)


def test_workers_give_the_same_rows_and_progress_is_reported(run):
    line = "sweep --setting mean --constants unit --p 2.5,3,4 --delta 0.1,0.01 --csv"
    assert run(line, "--workers", 2).stdout == run(line).stdout
    seen = []
    with progress.listening(lambda task, done: seen.append(done)):
        bc.sweep(p=range(3, 5), delta=0.1, **MEAN)
    assert seen == [0.5, 1]


def test_the_formats_agree(run, run_json):
    line = "sweep --setting mean --constants unit --p 2,1 --delta 0.1,1e-400 --lam 2"
    rows, table = run_json(line), run(line)
    cells = list(csv.DictReader(io.StringIO(run(line, "--csv").stdout)))
    assert [row["U_N"] for row in rows] == [100_000, HUGE, None, None]
    assert [row["U_N"] for row in cells] == ["100000", HUGE, "", ""]
    assert all(word in table.stdout for word in ("100,000", "1e404", "never", "refused"))
    assert "2 of 4" in table.stderr
    assert run_json(line, "--columns", "p,u_n")[0] == {"p": 2, "U_N": 100_000}


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_table_compiles(tmp_path):
    with pytest.warns(UserWarning, match="refused"):
        rows = bc.sweep(p=[1, 2], delta="1e-400", D="inf", constants="unit")
    table = rows.latex(columns=[name for name in rows[0] if name != "beyond_float"])
    assert r"$10^{-400}$" in table
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{table}\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "t.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout[-1500:]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--p 3,4", "delta"),
        ("--p 3,abc --delta 0.1", "abc"),
        ("--p 3 --delta 0,05", "comma"),
        ("--p 3 --delta 0.1 --N 1,000", "comma"),
        ("--p 3 --delta 0.1 --N 10 --eps 0.1", "both given"),
        ("--p 3 --delta 0.1 --mu 1,2", "does not use mu"),
        ("--p 3 --delta 0.1 --columns U_M", "U_N"),
        ("--p 3 --delta 0.1 --constants symbolic", "no numbers"),
        ("--p 3 --delta 0.1 --workers 0", "workers"),
        ("--p 3 --delta 0.1 --csv --json", "choose one"),
    ],
)
def test_bad_sweeps_name_the_cause(refused, line, words):
    assert words in refused(f"sweep {line}")


def test_a_sweep_has_a_size_limit():
    with pytest.raises(bc.InputError, match="over the limit"):
        bc.sweep(p=range(3, 403), delta=0.1, N=range(1, 401))
