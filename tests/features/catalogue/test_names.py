"""Results by the paper's numbers and labels, the list, and what the command line suggests."""

import re

import pytest
from click.shell_completion import ShellComplete

import boundcalc as bc
from boundcalc.cli import cli
from theorems.paper import numbering


@pytest.mark.parametrize(
    ("name", "entry"),
    [
        *((each, "convex-unclipped") for each in ("Theorem 3.1", "thm. 3.1", "theorem3.1", "3.1")),
        *((each, "convex-unclipped") for each in ("thm:convex-unclipped", "Eq. (16)", "(19)")),
        *((each, "gaussian-dominance") for each in ("Proposition A.5", "prop a.5", "A.5")),
        ("Proposition D.4", "clipped-covariance"),  # the paper also calls this theorem so
        ("Lemma A.3", "clipping-bias"),
        ("Appendix A.3", "correction-crossover"),
        ("eq:local-Gp", "local-moment"),
        ("eq:general-one-outlier-lower", "outlier-lower"),
    ],
)
def test_a_result_is_found_as_the_paper_names_it(name, entry):
    assert bc.theorem(name).id == entry


def test_every_label_has_a_number_that_leads_back_to_it():
    for entry in bc.theorems():
        assert (entry.number is None) == entry.ours
        assert all(numbering.label_of(numbering.NUMBERS[label]) == label for label in entry.labels)


def test_a_number_goes_wherever_an_id_goes(run, run_json):
    assert "[Theorem 3.1]" in run("show", "Theorem 3.1").stdout
    assert run_json("eval --p 2 --M-p 2 --lam 1", "Lemma A.3")["value"] == 1
    assert run_json("solve lem:clipped-mean --for lam --p 2 --M-p 2 --eps 1")["value"] == 1
    assert run_json("check", "Proposition A.5")["verdict"] == "holds"
    assert "Symbols of convex-clipped" in run("solve --p 3.1", "Theorem 3.2", "--help").stdout
    assert "R_0" in bc.theorem("1/sqrt(N)", like="Theorem 3.1").symbols


def test_a_number_that_holds_several_entries_lists_them(run, refused):
    wanted = ["epoch-unclipped", "epoch-centered", "epoch-difference"]
    assert re.findall(r"epoch-\w+", run("show", "Lemma C.6").stdout) == wanted
    assert re.findall(r"epoch-\w+", refused("eval lem:one-epoch")) == wanted
    assert "no entry encodes" in refused("show", "Theorem 3.9")
    assert "no entry encodes" in refused("show ass:noise")


def test_list_takes_a_word(run, run_json):
    def found(*words):
        return [each["id"] for each in run_json("list", *words)]

    assert found("TRANSIT") == ["transit-unclipped", "transit-clipped"]
    assert (
        found("Theorem 3.1") == found("theorem", "3.1") == ["convex-unclipped", "bound-crossover"]
    )
    assert found("lower", "quadratic") == ["quadratic-lower", "floor-quadratic"]
    assert found("nothing-like-it") == []
    assert "Proposition E.1" in run("list transit").stdout


@pytest.mark.parametrize(
    "before", [["show"], ["solve", "--sigma_P", "1"], ["check"], ["check", "1/N", "--like"]]
)
def test_the_shell_completes_ids(before):
    offered = ShellComplete(cli, {}, "boundcalc", "").get_completions(before, "transit")
    assert [each.value for each in offered] == ["transit-unclipped", "transit-clipped"]


@pytest.mark.parametrize(
    ("line", "nearest"),
    [
        ("compare --clip 1", {"--lam"}),
        ("compare --setings mean", {"--setting"}),
        ("compare --c-pro 1", set()),
        ("eval mean-unclipped --sigma-3 1", {"--sigma-2", "--sigma-p"}),
        ("eval mean-unclipped --G-3 1", set()),
    ],
)
def test_only_a_commands_own_flags_are_suggested(refused, line, nearest):
    suggested = set(re.findall(r"--[\w-]+", refused(line).partition("nearest:")[2]))
    assert suggested == nearest
