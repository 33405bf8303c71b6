"""Pictures as they go into a paper: their size, words, fonts and colours."""

import csv
import io
from dataclasses import replace
from functools import cache

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from picture_faults import contour_labels, faults, users_figure, words

import boundcalc as bc
from boundcalc.display.figures.looks import Look
from boundcalc.features.maps.compute import KINDS, compute
from boundcalc.features.maps.figure.drawing import draw

COLUMN = (3.3, 2.6)
POINTS = {
    "decision": {"D": 3, "delta": 1e-6},
    "gaussian-dominance": {"p": [2.5, 3, 4], "N": 1e10, "delta": 1e-6},  # at a curve's middle
    "accuracy": {"rho": 0.01, "delta": 1e-6},
    "samples": {"eps": 0.01, "delta": 1e-4},
    "threshold-window": {"N": 1e6, "lam": 30},
    "terms": {"N": 1e6, "eps": 0.01},
    "variance": {"lam": 2},
    "tightness": {"N": 1e5},
    "break-even": {"N": 1e4, "lam": 10},
}


@cache
def computed(kind, marked=True, p=None):
    points = {"tightness": 4, "decision": 7}.get(kind, 51)
    found = compute(
        kind, "explicit", {"points": points, "p": p, **(POINTS[kind] if marked else {})}
    )
    return replace(found, panels=cache(found.panels))


@pytest.mark.slow
@pytest.mark.parametrize("size", [None, COLUMN])
@pytest.mark.parametrize("marked", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_nothing_overlaps_or_is_cut_off(kind, marked, size):
    figure = draw(computed(kind, marked), look=Look(size)).figure
    assert faults(figure) == []
    assert size in (None, tuple(figure.get_size_inches()))
    for panel in computed(kind, marked).panels():
        for region in getattr(panel, "regions", []):
            assert not region.cells.any() or " ".join(region.label.split()) in words(figure)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "p"),
    [("accuracy", 2), ("gaussian-dominance", 2.1), ("threshold-window", 2.1), ("terms", 8)],
)
def test_other_orders_fit_a_column(kind, p):
    assert faults(draw(computed(kind, False, p), look=Look(COLUMN)).figure) == []


@pytest.mark.slow
def test_the_search_for_faults_finds_them():
    ax = draw(computed("samples"), look=Look(COLUMN))
    labels = {each.get_text(): each for each in ax.texts}
    ax.set_title("a title " * 12)
    labels["your point"].set_position(labels["equal"].get_position())
    found = " ".join(faults(ax.figure))
    assert all(each in found for each in ("is cut off", "overlaps", "lies on 1 curves"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "layout"),
    [("samples", None), ("samples", "later"), ("terms", None), ("decision", "constrained")],
)
def test_the_users_own_column_is_mostly_picture(kind, layout):
    figure = users_figure(COLUMN, layout=None if layout == "later" else layout)
    ax = draw(computed(kind), figure.add_subplot())
    if layout == "later":
        figure.tight_layout()
    assert faults(figure) == []
    [caption] = [each for each in ax.texts if "assume" in each.get_text()]
    assert caption.get_window_extent().height < 0.21 * figure.bbox.height < ax.bbox.height / 1.7


@pytest.mark.slow
def test_the_users_style_and_other_axes_are_left_alone():
    import matplotlib.pyplot as plt

    before = dict(dict.items(mpl.rcParams)), plt.get_fignums()
    cycle = mpl.cycler(color=["red", "green", "blue", "cyan", "gold", "pink"])
    with mpl.rc_context({"font.size": 7, "font.family": "serif", "axes.prop_cycle": cycle}):
        figure = users_figure((9, 2.6))
        left, middle, right = figure.subplots(1, 3)
        place = middle.get_position().bounds
        left.set_title("mine")
        assert bc.regime_map("samples", ax=left, points=9) is left
        draw(computed("variance"), right)
    assert figure.axes == [left, middle, right] and not figure.texts
    assert middle.get_position().bounds == place and not middle.has_data()
    assert left.get_title() == "mine" and right.lines[0].get_color() == "red"
    assert left.xaxis.label.get_fontsize() == 7 >= max(each.get_fontsize() for each in left.texts)
    assert {each.get_fontfamily()[0] for each in left.texts} == {"serif"}
    assert not right.xaxis.get_gridlines()[0].get_visible()
    bc.regime_map("variance", points=5).figure.savefig(io.BytesIO(), format="pdf")
    assert (dict(dict.items(mpl.rcParams)), plt.get_fignums()) == before


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["variance", "tightness"])
def test_the_title_and_caption_can_be_set_or_dropped(kind):
    found = computed(kind)
    bare = words(draw(found, look=Look.of("3.3x2.6", False, False)).figure)
    assert found.title not in bare and found.meaning[:12] not in bare
    own = words(draw(found, look=Look.of(COLUMN, "My $x^2$", "My caption")).figure)
    assert "My $x^2$" in own and "My caption" in own and found.title not in own


def test_a_size_needs_a_figure_of_our_own(refused):
    with pytest.raises(bc.InputError, match="give one of them"):
        bc.regime_map("variance", ax=users_figure(COLUMN).add_subplot(), size=COLUMN)
    assert "give -o FILE" in refused("simulate --N 10 --size 3.3x2.6")


@pytest.mark.slow
def test_a_pdf_has_its_size_and_no_type_3_font(run, tmp_path):
    printed = run(
        "map accuracy --points 9 --size 3.3x2.6 --no-caption -o", tmp_path / "a.pdf"
    ).stdout
    assert r"\caption{The regions show" in printed and "We assume $p=3$" in printed
    written = (tmp_path / "a.pdf").read_bytes()
    assert b"/MediaBox [ 0 0 237.6 187.2 ]" in written
    figure, saved, pages = draw(computed("variance")).figure, io.BytesIO(), io.BytesIO()
    figure.savefig(saved, format="pdf")
    assert all(
        b"/FontFile2" in each and b"/Type3" not in each for each in (written, saved.getvalue())
    )
    with PdfPages(pages) as book:  # the user's own file keeps to the user's setting
        book.savefig(figure)
    assert b"/Type3" in pages.getvalue()


def test_a_ratio_and_its_inverse_are_equally_dark():
    [bands] = [each for each in draw(computed("samples")).collections if each.filled]

    def depth(ratio):
        """How far along its colour map the ratio's band lies from the white middle."""
        colour = bands.get_facecolor()[np.searchsorted(bands.levels, np.log10(ratio)) - 1]
        steps = np.linspace(0, 1, 256)
        return steps[np.abs(mpl.colormaps["PuOr"](steps) - colour).sum(axis=1).argmin()] - 0.5

    assert depth(2.5) == pytest.approx(-depth(1 / 2.5), abs=0.01)
    assert 0.05 < depth(2.5) < depth(2e4) / 2


@pytest.mark.slow
def test_a_contour_lies_where_compare_finds_its_ratio():
    labels = contour_labels(draw(computed("samples", False), look=Look(COLUMN)))
    for label, ratio in {"$1/2$": 0.5, "$2$": 2, "$10$": 10, "$100$": 100}.items():
        eps, delta = labels[label][len(labels[label]) // 2]
        scales = {"sigma_2": 1, "sigma_p": 1, "G_2": 3, "G_p": 10}
        methods = bc.compare(p=3, eps=eps, delta=delta, **scales).methods
        assert pytest.approx(ratio, rel=0.02) == methods["U"].N / methods["WG"].N


@pytest.mark.slow
def test_terms_take_one_wide_panel_in_a_column():
    [ax] = draw(computed("terms"), look=Look(COLUMN)).figure.axes
    assert ax.bbox.width > 0.7 * ax.figure.bbox.width
    assert {"U", "WG", "heavy tail"} <= {each.get_label() for each in ax.lines}
    assert len(draw(computed("terms"), look=Look((7, 2.6))).figure.axes) == 3


def test_terms_that_share_a_key_look_different():
    lines = draw(computed("terms")).get_legend().get_lines()
    assert len({(each.get_color(), each.get_linestyle()) for each in lines}) == len(lines) == 8


def test_a_simulation_draws_its_quantiles_with_their_intervals(run, tmp_path):
    result = bc.simulate(noise="student:3", N=256, trials=200)
    ax = result.plot(size=COLUMN)
    assert faults(ax.figure) == []
    bands = {
        line.get_label(): (line, band) for line, band in zip(ax.lines, ax.collections, strict=True)
    }
    for name, method in result.methods.items():
        line, band = bands[f"{name}, 0.95"]
        assert line.get_xydata().tolist() == [
            [at.N, at.quantiles["0.95"]] for at in method.checkpoints
        ]
        ends = {(at.N, end) for at in method.checkpoints for end in at.quantile_intervals["0.95"]}
        assert {*map(tuple, band.get_paths()[0].vertices)} == ends
    # 200 trials cannot bound a 0.99-quantile from above.
    assert bands["U, 0.99"][1].get_paths()[0].vertices[:, 1].max() == ax.get_ylim()[1]
    run("simulate --noise student:3 --N 256 --trials 200 -o", tmp_path / "a.csv")
    last = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))[-1]
    assert (last["method"], last["level"], last["N"], last["high"]) == ("WG", "0.99", "256", "")
    assert float(last["quantile"]) == result.methods["WG"].quantiles["0.99"]


def test_a_simulation_that_diverges_says_so():
    ax = bc.simulate(model="quadratic", method="U", eta=50, N=400, trials=20).plot(size=COLUMN)
    assert "U diverged in 20 trials" in words(ax.figure)
    assert faults(ax.figure) == []
