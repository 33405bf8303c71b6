"""The public surface is typed and documented, and keeps all that was released."""

import doctest
import inspect
import json
import subprocess
import sys
import typing

import click
import numpy as np
import pytest
import surface
from oracle import ROOT

import boundcalc as bc
from boundcalc.cli import cli

PUBLIC = {name: getattr(bc, name) for name in bc.__all__}
CLASSES = [each for each in PUBLIC.values() if inspect.isclass(each)]
FUNCTIONS = {name: each for name, each in PUBLIC.items() if inspect.isfunction(each)}
METHODS = {
    f"{owner.__name__}.{name}": method
    for owner in CLASSES
    for name, method in inspect.getmembers(owner, inspect.isfunction)
    if not name.startswith("_") and method.__module__.startswith("boundcalc")
}


@pytest.mark.slow
def test_nothing_that_was_released_is_gone():
    today = surface.surface()
    lost = {
        name: set(items.split()) - set(today.get(name, "").split())
        for name, items in json.loads(surface.RECORD.read_text()).items()
    }
    assert {name: items for name, items in lost.items() if items} == {}


@pytest.mark.slow
def test_symbols_are_taken_by_any_spelling():
    spelled = bc.compare(P=3, delta=0.01, epsilon=0.1, G2=2, sigmap=1.5, **{"lambda": 90})
    assert spelled == bc.compare(p=3, delta=0.01, eps=0.1, G_2=2, sigma_p=1.5, lam=90)
    with pytest.raises(bc.InputError, match="nearest: delta"):
        bc.compare(p=3, dleta=0.01)
    with pytest.raises(bc.InputError, match="twice"):
        bc.compare(p=3, delta=0.01, eps=0.1, epsilon=0.2)


@pytest.mark.parametrize("name", [*FUNCTIONS, *METHODS])
def test_signatures_are_explicit_and_typed(name):
    function = (FUNCTIONS | METHODS)[name]
    hints = typing.get_type_hints(function)
    for parameter in inspect.signature(function).parameters.values():
        assert parameter.name == "self" or parameter.name in hints
        takes_any_symbol = name.startswith("Theorem.") or name in ("curves", "regime_map")
        assert parameter.kind != parameter.VAR_KEYWORD or takes_any_symbol
    assert "return" in hints


def test_the_fields_of_results_are_typed():
    assert all(typing.get_type_hints(each) for each in CLASSES if each is not bc.InputError)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*FUNCTIONS, *METHODS])
def test_docstrings_name_the_arguments_and_their_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = (FUNCTIONS | METHODS)[name]
    text = inspect.getdoc(function)
    assert [each for each in surface.arguments(function) if each not in f"self {text}"] == []
    test = doctest.DocTestParser().get_doctest(text, {"bc": bc, "np": np}, name, None, 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.DocTestRunner(optionflags=flags).run(test).failed == 0
    assert test.examples or name in METHODS


@pytest.mark.slow
def test_mypy_rejects_a_wrong_call(tmp_path):
    program = tmp_path / "program.py"
    program.write_text(
        "import boundcalc as bc\n"
        'bc.compare(p=[], dleta="x")\n'
        'bc.compare(p=3, delta="1e-400", eps=0.1)\n'
    )
    command = [sys.executable, "-m", "mypy", str(program)]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert 'program.py:2: error: Unexpected keyword argument "dleta"' in printed
    assert 'program.py:2: error: Argument "p"' in printed
    assert "program.py:3" not in printed


def test_no_module_hides_a_public_name():
    modules = {each.stem for each in (ROOT / "boundcalc").iterdir()}
    assert modules & {*PUBLIC} == {"symbols"}


def test_every_command_and_export_stands_in_a_feature_s_folder():
    context = click.Context(cli)
    commands = [cli.get_command(context, name).callback for name in cli.list_commands(context)]
    for item in [*commands, *FUNCTIONS.values()]:
        assert item.__module__.startswith("boundcalc.features.")
