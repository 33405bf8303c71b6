"""The manual's examples and the notebooks run, and print what they show."""

import doctest
import re
import runpy
import shlex
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from oracle import ROOT

import boundcalc as bc

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def examples(page):
    return re.findall(r"```(pycon|console)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples(page, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, block in examples(page):
        if language == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed == 0
            names = test.globs
            continue
        for line, shown in re.findall(
            r"^\$ boundcalc (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE
        ):
            printed = run("", *shlex.split(line), status=int(": violated" in shown)).stdout
            assert doctest.OutputChecker().check_output(shown, printed, FLAGS), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(
        r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
            ]


@pytest.mark.slow
def test_the_generated_pages_cover_every_entry_export_and_command():
    generated = runpy.run_path(str(ROOT / "docs/generated.py"))
    catalogue = "".join(generated["catalogue"]().values())
    assert [each.id for each in bc.theorems() if f"$$\n{each.latex()}\n$$" not in catalogue] == []
    assert {Path(name).stem for name in generated["api"]()} == {*bc.__all__, "index"} - {"symbols"}
    assert {Path(name).stem for name in generated["commands"]()} > {"compare", "eval", "map"}


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_notebooks_run_and_keep_their_outputs(path, tmp_path):
    def shown(notebook):
        outputs = [each for cell in notebook.cells for each in cell.get("outputs", [])]
        return [sorted(each["data"]) for each in outputs if each.output_type == "execute_result"]

    notebook = nbformat.read(path, as_version=4)
    stored = shown(notebook)
    client = NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}})
    # nbclient's stand-in for the Output widget can stall until the timeout, and hides errors.
    client.comm_open_handlers.clear()
    client.execute()
    kinds = {each.output_type for cell in notebook.cells for each in cell.get("outputs", [])}
    assert "error" not in kinds
    assert stored
    assert shown(notebook) == stored
