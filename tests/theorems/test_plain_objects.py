"""``from theorems import ...`` gives plain sympy objects."""

import pkgutil
import subprocess
import sys

import pytest

import boundcalc as bc
import theorems
from theorems.index import ENTRIES
from theorems.symbols import QUANTITIES


@pytest.mark.slow
@pytest.mark.parametrize("name", ENTRIES)
def test_an_entry_is_its_theorems_expression(name):
    assert getattr(theorems, name.replace("-", "_")) == bc.theorem(name).expr


def test_no_module_hides_an_entry_or_a_symbol():
    modules = {each.name for each in pkgutil.iter_modules(theorems.__path__)}
    assert "paper" in modules
    assert not modules & set(dir(theorems))
    assert all(getattr(theorems, name) == each.symbol for name, each in QUANTITIES.items())
    with pytest.raises(ImportError, match="mean_uncliped"):
        from theorems import mean_uncliped  # noqa: F401


def test_a_symbol_or_a_topic_does_not_load_the_catalogue():
    code = "from theorems import N; from theorems.paper import convex"
    code += "; import sys; print('theorems.index' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
