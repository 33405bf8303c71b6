"""Maps of any condition, and of the break-even point."""

import numpy as np
import pandas as pd
import pytest
from picture_faults import faults
from scipy import stats

import boundcalc as bc


@pytest.fixture
def table(tmp_path, run):
    def numbers(line, *more):
        run("map", *more, *line.split(), "-o", tmp_path / "a.csv")
        return pd.read_csv(tmp_path / "a.csv")

    return numbers


def test_the_ratio_of_a_users_inequality(table):
    cells = table("--x N --y d --own d --a 3 --points 9", "sqrt(d/N) + 1/N <= a/sqrt(N) + 1/N")
    ratio = (3 / cells.N**0.5 + 1 / cells.N) / (np.sqrt(cells.d / cells.N) + 1 / cells.N)
    assert cells.ratio.to_numpy() == pytest.approx(ratio)
    assert ((cells.region == "holds") == (cells.d <= 9)).all()


@pytest.mark.slow
def test_an_entry_is_mapped_as_it_evaluates(table):
    cells = table("bound-crossover --x G_p --y delta --points 5 --N 1000")
    entry = bc.theorem("bound-crossover")
    truths = [entry.evaluate(**{k: row[k] for k in entry.symbols}) for _, row in cells.iterrows()]
    assert (cells.region == "holds").tolist() == truths
    assert len(set(truths)) == 2


@pytest.mark.slow
def test_the_map_says_where_a_hypothesis_fails():
    condition = bc.theorem("eta + 1/N").where("eta <= 1") <= "1/sqrt(N)"
    ax = bc.regime_map(condition, x="N", y="eta", y_range=(1e-4, 100))
    texts = " ".join(" ".join(each.get_text() for each in ax.texts).split())
    assert "a hypothesis fails" in texts
    assert "this fails: eta <= 1" in texts.replace(r"$\eta$", "eta")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("map bound-crossover", "give x and y"),
        ("map convex-unclipped --x p --y N --noise student:4", "need one value of p"),
        ("map a/N<=delta --x N --y delta", "needs a value for a"),
        ("map 1/N<=delta --x N --y mu", "cannot be an axis"),
    ],
)
def test_refusals(refused, tmp_path, line, message):
    assert message in refused(line, "-o", tmp_path / "a.png")


@pytest.mark.slow
def test_the_break_even_map_meets_the_reference_values(table):
    cells = table(
        "break-even --noise lognormal:1 --y-range 10:30 --x-range 869.73:29662.2 --points 3"
    )
    assert cells.break_even[[0, 8]].tolist() == pytest.approx([869.73, 29_662.2], rel=1e-5)
    assert cells.gain[[0, 8]].tolist() == pytest.approx([1, 1], rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("size", [None, (3.3, 2.6)])
def test_the_pictures_have_no_overlaps(size):
    mine = bc.theorem("2*R_0*G_2*sqrt(d/N)", name="Ours", own="d")
    for ax in (
        bc.regime_map(mine <= bc.theorem("Theorem 3.1"), x="N", y="delta", d=100, size=size),
        bc.regime_map("break-even", noise=stats.gamma(0.3), size=size),
    ):
        assert faults(ax.figure) == []
