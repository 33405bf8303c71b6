import csv

import numpy as np
import pytest
from picture_faults import boundaries, faults, words as texts

import boundcalc as bc
from boundcalc.features.maps.around_comparison import map_around
from boundcalc.features.maps.compute import compute
from boundcalc.features.maps.figure.drawing import draw, latex_caption

SCALES = ("p", "delta", "eps", "sigma_2", "sigma_p", "G_2", "G_p", "D", "R_0", "mu", "L", "Delta_0")


def cells(kind, count=25, **options):
    """Some rows of a map's numbers, as they are written to CSV."""
    table = compute(kind, "explicit", {"points": 40, **options}).table()
    rows = np.random.default_rng(0).integers(len(table["constants"]), size=count)
    return [{name: column[row].item() for name, column in table.items()} for row in rows]


def present(row, *names):
    return {name: row[name] for name in names if name in row and row[name] == row[name]}


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"p": [2.5, 4]}, {"x": "p", "y": "N"}, {"y": "chi", "p": 5}]
)
def test_dominance_cells_agree_with_solve(options):
    rows = cells("gaussian-dominance", **options)
    assert {row["leading"] for row in rows} == {"gaussian", "heavy_tail"}
    for row in rows:
        start = (
            bc.theorem("gaussian-dominance")
            .solve("N", **present(row, "p", "delta", "sigma_2", "sigma_p"))
            .value
        )
        assert row["N"] > start - 1 if row["leading"] == "gaussian" else row["N"] < start


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"p": 2}, {"x": "chi", "y": "p"}])
def test_accuracy_cells_agree_with_compare(options):
    for row in cells("accuracy", **options):
        found = bc.compare(setting="mean", eps=row["rho"] * row["sigma_2"], **present(row, *SCALES))
        assert found.regime == row["regime"]


@pytest.mark.slow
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
        methods = bc.compare(setting=row["setting"], **present(row, *SCALES)).methods
        sizes = methods["U"].N, methods.get("WG", methods["NC"]).N
        assert (row["N_U"], row["N_C"], row["ratio"]) == pytest.approx(
            (*sizes, sizes[0] / sizes[1]), rel=1e-9
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"D": "inf", "N": 1000},
        {"setting": "mean", "x": "p", "y": "chi"},
        {"setting": "quadratic", "x": "L", "mu": 1},
        {"x": "eps", "lam": 30},
        {"x": "p", "D": "inf"},
        {"x": "p", "setting": "quadratic", "x_range": (1.5, 2.5), "N": 1e9},
        {"x": "sigma_2", "x_range": (0.1, 10), "setting": "mean"},
    ],
)
def test_decision_cells_agree_with_compare(options):
    for row in cells("decision", 3, points=5, **options):
        inputs = present(row, *SCALES, "N", "lam") | present(options, "D")
        result = bc.compare(setting=row["setting"], **inputs)
        best = result.best
        assert row["proved"] == bool(result.proved)
        found = [row["U"], row["WG"]] if "N" in row else [row["N_U"], row["N_C"]]
        exact = [each.error if "N" in row else each.N or np.inf for each in (best.U, best.WG)]
        assert found == pytest.approx(exact, rel=0.01)
        assert row["decision"] == best.decision or best.factor == pytest.approx(1.25, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("values", [{"D": 3, "R_0": 1}, {"D": "inf"}, {"setting": "quadratic"}])
def test_the_plot_of_a_comparison_shows_its_decision(values):
    found = bc.compare(p=3, delta=1e-5, **values)
    table = map_around(found).table()
    here = np.isclose(table["delta"] / 1e-5, 1) & np.isclose(table["eps"], 0.01)
    here &= np.isclose(table.get("D", 3), 3)
    assert set(table["decision"][here]) == {found.best.decision}


def test_the_boundaries_of_a_comparisons_plot_are_refined():
    """Its grid steps by 6 in delta. Each drawn boundary must part verdicts that are 5% apart."""
    projected, free = draw(map_around(bc.compare(p=3, delta=1e-6))).figure.axes

    def at(ax, index, x):
        points = np.concatenate(boundaries(ax)[index])
        return points[np.abs(np.log(points[:, 0] / x)).argmin()]

    reach, delta = at(projected, 0, 100)
    assert 8e-5 < delta < 1e-4
    sides = [bc.compare(p=3, delta=delta * k, D=reach, R_0=1) for k in (1 / 1.05, 1.05)]
    assert [each.best.decision for each in sides] == ["clip", "either"]
    eps, delta = at(free, 1, 0.01)
    sides = [bc.compare(p=3, delta=delta * k, eps=eps, D="inf") for k in (1 / 1.05, 1.05)]
    assert [bool(each.proved) for each in sides] == [True, False]
    assert {"clip\n(proved better)", "your point"} <= {each.get_text() for each in free.texts}
    assert faults(free.figure) == []


def test_a_boundary_from_three_points_a_side_is_where_solve_puts_it():
    [[curve]] = boundaries(bc.regime_map("gaussian-dominance", p=4, points=3, x_range=(1e3, 1e12)))
    scales = {"p": 4, "sigma_2": 1, "sigma_p": 1}
    for N, delta in curve[::60]:
        start = bc.theorem("gaussian-dominance").solve("N", delta=delta, **scales).value
        assert N == pytest.approx(start, rel=2e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"D": 1, "delta": 1e-6},
        {"D": 0.5},
        {"x": "R_0", "R_0": 2, "D": 2},
        {"x": "G_2", "G_2": 2, "sigma_2": 1, "G_p": 3},
        {"x": "sigma_2", "sigma_2": 5},
        {"x": "mu", "mu": 1, "setting": "quadratic"},
    ],
)
def test_a_usual_view_has_no_inconsistent_inputs(options):
    assert "" not in compute("decision", "tight", {"points": 3, **options}).table()["decision"]


def test_no_second_moment_is_shown_below_two():
    across = compute("decision", "tight", {"x": "p", "points": 3}).table()
    assert across["p"].min() < 2 < across["p"].max()
    assert (np.isnan(across["sigma_2"]) == (across["p"] < 2)).all()
    below = compute(
        "decision", "tight", {"x": "p", "x_range": (1.05, 1.9), "points": 3, "D": "inf"}
    )
    assert not {"sigma_2", "G_2"} & {*below.inputs, *below.table()}


def test_a_count_beyond_floats_is_written_as_compare_finds_it():
    view = {"p": 1.05, "eps": 1e-6, "D": "inf", "x": "R_0", "points": 3}
    table = compute("decision", "tight", view).table()
    exact = bc.compare(
        **present(view, "p", "eps", "D"), delta=table["delta"][0], R_0=table["R_0"][0]
    )
    assert exact.best.U.N > 10**308
    assert float(table["N_U"][0] / exact.best.U.N) == pytest.approx(1, rel=0.01)


def test_curves_agree_with_the_catalogue():
    for row in cells("threshold-window", 5, x_range="1e4:1e8"):
        window = bc.theorem("threshold-window").solve(
            "lam", N=round(row["N"]), **present(row, *SCALES)
        )
        assert (row["lam_low"], row["lam_high"]) == pytest.approx(window.interval, rel=1e-4)
    for row in cells("terms", 5):
        assert row["WG"] == pytest.approx(
            bc.compare(N=row["N"], **present(row, *SCALES)).methods["WG"].error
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


@pytest.mark.slow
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
        ("samples", {"G_p": 1}, "No crossover is in view"),
        ("terms", {"delta": "1e-400", "setting": "mean"}, "out of view"),
        ("accuracy", {"x": "p", "y": "G_p", "x_range": (2, 4)}, "finite-variance"),
        ("samples", {"lam": 20}, "never reaches"),
        ("terms", {"constants": "unit"}, "not guarantees"),
    ],
)
def test_the_picture_explains_itself(kind, options, words):
    assert words in texts(bc.regime_map(kind, points=51, **options).figure)


@pytest.mark.slow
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
        ("samples --p 1.5", "old.png", "use the map decision"),
        ("gaussian-dominance --p 1.5,3,4", "old.png", "need a variance"),
        ("accuracy --x p --x-range 1.5:3", "old.png", "need a variance"),
        ("variance --p 1.9", "old.png", "need a variance"),
        ("decision --p 1.01", "old.png", "1.05"),
        ("decision --p 1.5 --G-2 2", "old.png", "has a variance"),
        ("decision --p 1.5 --x chi", "old.png", "chi needs a variance"),
        ("decision --x p --x-range 1.5:3 --sigma-2 1", "old.png", "sigma_2 needs a variance"),
        ("decision --D 1 --R-0 2", "old.png", "R_0"),
        ("samples --size 3.3", "old.png", "3.3x2.6"),
        ("samples --size 330x260", "old.png", "inches"),
        ("samples --title $\\nosuch$", "old.png", "cannot typeset"),
        ("samples --title a --no-title", "old.png", "not both"),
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


@pytest.mark.slow
@pytest.mark.parametrize(("flag", "axis"), [("--eps 1e-7 --D inf", "eps"), ("--N 1e14", "N")])
def test_compare_plots_around_its_problem(run_json, tmp_path, flag, axis):
    found = run_json(f"compare --p 4 --delta 1e-6 --G-2 2 {flag} --plot", tmp_path / "a.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert float(rows[0][axis]) < found["inputs"][axis] < float(rows[-1][axis])
    assert (rows[0]["p"], rows[0]["G_p"]) == ("4", "2")


@pytest.mark.parametrize("goal", [{"N": 10**6}, {"eps": 0.01}])
def test_a_map_from_a_log_claims_no_guarantee(goal):
    found = map_around(bc.fit([1, 2, 3], p=3).compare(delta=0.01, **goal))
    assert "not guarantees" in found.meaning
    assert "G_2" in latex_caption(found).split("We estimate")[1].split("We assume")[0]
