import csv
import itertools

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import boundcalc as bc
from boundcalc.maps.kinds import KINDS, compute
from boundcalc.maps.surroundings import around

SCALES = ("p", "delta", "eps", "sigma_2", "sigma_p", "G_2", "G_p", "D", "R_0", "mu", "L", "Delta_0")


def cells(kind, count=25, **options):
    """Some rows of a map's numbers, as they are written to CSV."""
    table = compute(kind, "explicit", {"points": 40, **options}).table()
    rows = np.random.default_rng(0).integers(len(table["constants"]), size=count)
    return [{name: column[row].item() for name, column in table.items()} for row in rows]


def some(row, *names):
    return {name: row[name] for name in names if name in row}


@pytest.mark.parametrize(
    "options", [{}, {"p": [2.5, 4]}, {"x": "p", "y": "N"}, {"y": "chi", "p": 5}]
)
def test_dominance_cells_agree_with_solve(options):
    rows = cells("gaussian-dominance", **options)
    assert {row["leading"] for row in rows} == {"gaussian", "heavy_tail"}
    for row in rows:
        start = (
            bc.theorem("gaussian-dominance")
            .solve("N", **some(row, "p", "delta", "sigma_2", "sigma_p"))
            .value
        )
        assert row["N"] > start - 1 if row["leading"] == "gaussian" else row["N"] < start


@pytest.mark.parametrize("options", [{}, {"p": 2}, {"x": "chi", "y": "p"}])
def test_accuracy_cells_agree_with_compare(options):
    for row in cells("accuracy", **options):
        found = bc.compare(setting="mean", eps=row["rho"] * row["sigma_2"], **some(row, *SCALES))
        assert found.regime == row["regime"]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"p": 2},
        {"setting": "mean", "x": "G_p"},
        {"x": "p", "y": "chi"},
        {"setting": "quadratic", "L": 9, "mu": 1},
    ],
)
def test_samples_cells_agree_with_compare(options):
    for row in cells("samples", 10, **options):
        methods = bc.compare(setting=row["setting"], **some(row, *SCALES)).methods
        sizes = methods["U"].N, methods.get("WG", methods["NC"]).N
        assert (row["N_U"], row["N_C"], row["ratio"]) == pytest.approx(
            (*sizes, sizes[0] / sizes[1]), rel=1e-9
        )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"D": "inf", "N": 1000},
        {"setting": "mean", "x": "p", "y": "chi"},
        {"setting": "quadratic", "x": "L", "mu": 1},
        {"x": "eps", "lam": 30},
    ],
)
def test_decision_cells_agree_with_compare(options):
    for row in cells("decision", 4, points=5, **options):
        inputs = some(row, *SCALES, "N", "lam") | some(options, "D")
        best = bc.compare(setting=row["setting"], **inputs).best
        found = [row["U"], row["WG"]] if "N" in row else [row["N_U"], row["N_C"]]
        exact = [each.error if "N" in row else each.N or np.inf for each in (best.U, best.WG)]
        assert found == pytest.approx(exact, rel=0.01)
        assert row["decision"] == best.decision or best.factor == pytest.approx(1.25, rel=0.02)


@pytest.mark.parametrize("values", [{"D": 3, "R_0": 1}, {"D": "inf"}, {"setting": "quadratic"}])
def test_the_plot_of_a_comparison_shows_its_decision(values):
    found = bc.compare(p=3, delta=1e-5, **values)
    table = around(found).table()
    here = np.isclose(table["delta"] / 1e-5, 1) & np.isclose(table["eps"], 0.01)
    here &= np.isclose(table.get("D", 3), 3)
    assert set(table["decision"][here]) == {found.best.decision}


def test_curves_agree_with_the_catalogue():
    for row in cells("threshold-window", 5, x_range="1e4:1e8"):
        window = bc.theorem("threshold-window").solve(
            "lam", N=round(row["N"]), **some(row, *SCALES)
        )
        assert (row["lam_low"], row["lam_high"]) == pytest.approx(window.interval, rel=1e-4)
    for row in cells("terms", 5):
        assert row["WG"] == pytest.approx(
            bc.compare(N=row["N"], **some(row, *SCALES)).methods["WG"].error
        )
    for row in cells("variance", 5):
        ratio = (
            bc.theorem("symmetric-variance")
            .breakdown(noise="student:5", lam=row["lam"])
            .extras["ratio"]
        )
        assert row["student:5"] == pytest.approx(ratio)
    assert all(
        row["attained"] < row["tight"] < row["explicit"] for row in cells("tightness", 5, points=5)
    )


def test_simulated_quantiles_lie_below_the_bounds():
    table = compute(
        "terms", "explicit", {"simulate": True, "trials": 500, "x_range": "10:300"}
    ).table()
    for name in ("U", "WG", "NC"):
        known = ~np.isnan(table[f"{name}_quantile"])
        assert known.sum() == 5
        assert (table[f"{name}_quantile"][known] < table[name][known]).all()


def texts(figure):
    return " ".join(" ".join(each.get_text() for each in figure.findobj(Text)).split())


@pytest.mark.parametrize("p", [None, 2, 2.1, 8])
@pytest.mark.parametrize("kind", KINDS)
def test_no_label_overlaps_or_is_cut_off(kind, p):
    figure = bc.regime_map(kind, p=p, points={"tightness": 6, "decision": 9}.get(kind, 80)).figure
    figure.draw_without_rendering()
    labels = [*figure.texts]
    for ax in figure.axes:
        labels += [
            *ax.texts,
            ax.title,
            ax.xaxis.label,
            ax.yaxis.label,
            *filter(None, [ax.get_legend()]),
        ]
    boxes = [
        each.get_window_extent() for each in labels if not isinstance(each, Text) or each.get_text()
    ]
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("gaussian-dominance", {"p": 2}, "no Gaussian regime"),
        ("accuracy", {"p": 2}, "finite-variance"),
        (
            "gaussian-dominance",
            {"x_range": (1, 10), "y_range": (1e-9, 1e-6)},
            "leads nowhere in view",
        ),
        ("threshold-window", {"p": 2}, "empty for every $N$"),
        ("samples", {"G_p": 1}, "No crossover in view"),
        ("samples", {}, "equal"),
        ("decision", {"D": "inf", "x": "R_0"}, "either"),
        ("terms", {"delta": "1e-400", "setting": "mean"}, "out of view"),
        ("accuracy", {"x": "p", "y": "G_p", "x_range": (2, 4)}, "finite-variance"),
        ("samples", {"eps": 0.01, "delta": 1e-20}, "your point"),
        ("samples", {"lam": 20}, "never reaches"),
        ("terms", {"constants": "unit"}, "not guarantees"),
    ],
)
def test_the_picture_explains_itself(kind, options, words):
    assert words in texts(
        bc.regime_map(kind, points=9 if kind == "decision" else 60, **options).figure
    )


@pytest.mark.parametrize("kind", ["samples", "threshold-window"])
def test_the_users_axes_are_used_and_global_state_is_not(kind):
    import matplotlib.pyplot as plt

    before = dict(dict.items(mpl.rcParams)), plt.get_fignums()
    ax = Figure().add_subplot()
    assert bc.regime_map(kind, ax=ax, points=30) is ax
    assert ax.has_data()
    ax.figure.draw_without_rendering()
    assert min(each.get_window_extent().y0 for each in ax.texts) >= 0
    bc.regime_map(kind, points=30)
    assert (dict(dict.items(mpl.rcParams)), plt.get_fignums()) == before


@pytest.mark.parametrize(
    ("name", "start"),
    [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF"), ("a.csv", b"N,delta,")],
)
def test_the_extension_sets_the_format(run_json, tmp_path, name, start):
    assert run_json("map gaussian-dominance --p 2.5,3,4 --points 20 -o", tmp_path / name)["inputs"][
        "p"
    ] == [2.5, 3, 4]
    assert (tmp_path / name).read_bytes().startswith(start)
    assert [each.name for each in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize(
    ("flags", "name", "words"),
    [
        ("samples", "a.jpg", ".png"),
        ("samples", "absent/a.png", "does not exist"),
        ("sample", "old.png", "samples"),
        ("samples --x N", "old.png", "cannot be an axis"),
        ("terms --x p", "old.png", "does not use x"),
        ("accuracy --x-range 2:1", "old.png", "LOW:HIGH"),
        ("variance --delta 0.1", "old.png", "does not use delta"),
        ("gaussian-dominance --p 2,5", "old.png", "comma"),
        ("samples --points 1e6", "old.png", "points"),
        ("tightness --delta 1e-200", "old.png", "floats"),
        ("samples --p 2 --x chi", "old.png", "second moments fix"),
        ("terms --simulate --delta 1e-9", "old.png", "trials"),
    ],
)
def test_bad_requests_change_no_file(refused, tmp_path, flags, name, words):
    (tmp_path / "old.png").write_bytes(b"old")
    assert words in refused(f"map {flags} -o", tmp_path / name)
    assert [(each.name, each.read_bytes()) for each in tmp_path.iterdir()] == [("old.png", b"old")]


def test_a_failed_write_leaves_the_old_file_whole(refused, tmp_path, monkeypatch):
    def full(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (path := tmp_path / "old.csv").write_text("old")
    monkeypatch.setattr(type(path), "write_bytes", full)
    assert "No space" in refused("map accuracy --points 5 -o", path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(("flag", "axis"), [("--eps 1e-7 --D inf", "eps"), ("--N 1e14", "N")])
def test_compare_plots_around_its_problem(run_json, tmp_path, flag, axis):
    found = run_json(f"compare --p 4 --delta 1e-6 --G-2 2 {flag} --plot", tmp_path / "a.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert float(rows[0][axis]) < found["inputs"][axis] < float(rows[-1][axis])
    assert (rows[0]["p"], rows[0]["G_p"]) == ("4", "2")


@pytest.mark.parametrize("goal", [{"N": 10**6}, {"eps": 0.01}])
def test_a_map_from_a_log_claims_no_guarantee(goal):
    found = around(bc.fit([1, 2, 3], p=3).compare(delta=0.01, **goal))
    assert "not guarantees" in found.standing
