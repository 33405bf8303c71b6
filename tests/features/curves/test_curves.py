"""curves, against formulas by hand."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from picture_faults import faults

import boundcalc as bc

MINE = bc.theorem("R_0^2/(eta*N) + eta*d*G_2^2", name="Ours_1", own="d").minimise("eta")


def test_values_and_crossings_by_hand():
    found = bc.curves("a/sqrt(N)", "30/N", a=2, x_range=(1, 1e4), points=50)
    first, second = found.curves
    assert first.values == pytest.approx(2 / np.sqrt(found.points))
    assert second.values == pytest.approx(30 / found.points)
    assert [(each.at, each.lower) for each in found.crossings] == [(226, "30/N")]
    assert list(pd.DataFrame(found).columns) == ["N", "a/sqrt(N)", "30/N"]


def test_a_single_bound_shows_terms_that_add_up():
    whole, *terms = bc.curves("Theorem 3.1").curves
    assert len(terms) == 4
    assert sum(each.values for each in terms) == pytest.approx(whole.values)


def test_solved_sample_sizes_are_those_of_the_main_job(run_json):
    found = run_json("curves convex-unclipped convex-clipped --x delta --for N --x-range 1e-6:0.1")
    assert [each["values"][0] for each in found["curves"]] == [41_169_680, 509_235]
    assert (found["x"], len(found["points"]), "eps" in found["assumed"]) == ("delta", 200, True)


def test_a_curve_has_a_gap_where_a_hypothesis_fails():
    found = bc.curves(
        bc.theorem("eta + 1/N").where("eta <= 1"), "2*eta", x="eta", eta=[0.5, 2], N=1
    )
    assert found.to_dict()["curves"][0]["values"] == [1.5, None]
    assert "needs eta <= 1" in found.notes[0]


def test_the_command_with_a_symbol_of_ones_own(tmp_path, run):
    line = "curves 1/(eta*N)+eta*d convex-clipped --own d --d 4 --D 2 --minimise eta --points 3"
    rows = run(line, "--csv", "--x-range", "1:100").stdout.splitlines()
    assert [float(row.split(",")[1]) for row in rows[1:]] == pytest.approx([4, 4 / 10**0.5, 0.4])
    run(line, "-o", tmp_path / "a.csv")
    assert len(pd.read_csv(tmp_path / "a.csv")) == 3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("curves a/N", "needs a value for a"),
        ("curves 1/N --x delta", "none of these statements uses delta"),
        ("curves 1/N --x-range 5:1", "not a range"),
        ("curves convex-samples-unclipped convex-clipped --x delta", "counts samples"),
    ],
)
def test_refusals(refused, line, message):
    assert message in refused(line)


@pytest.mark.slow
@pytest.mark.parametrize("size", [None, (3.3, 2.6)])
def test_the_picture_has_no_overlaps(size):
    found = bc.curves(MINE, "Theorem 3.1", "Theorem 3.2", d=100)
    assert faults(found.plot(size=size).figure) == []


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_table_compiles(tmp_path):
    table = bc.curves(MINE, "Theorem 3.1", "sigma_2/N^2", d=100).latex()
    text = rf"\documentclass{{article}}\begin{{document}}{table}\end{{document}}"
    (tmp_path / "a.tex").write_text(text)
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "a.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_a_law_makes_the_threshold_a_symbol():
    found = bc.curves("break-even", x="lam", lam=[10, 30], noise="lognormal:1")
    assert found.curves[0].values == pytest.approx([869.73, 29_662.2], rel=1e-5)
