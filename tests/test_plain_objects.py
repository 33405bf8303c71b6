"""``from theorems import ...`` gives plain sympy objects, which print as the paper does."""

import pickle
import pkgutil
import subprocess
import sys

import pytest
import sympy as sp

import boundcalc as bc
import theorems
from theorems.index import ENTRIES
from theorems.symbols import QUANTITIES


@pytest.mark.parametrize("name", ENTRIES)
def test_an_entry_is_its_theorems_expression(name):
    assert getattr(theorems, name.replace("-", "_")) == bc.theorem(name).expr


def test_no_module_hides_an_entry_or_a_symbol():
    modules = {each.name for each in pkgutil.iter_modules(theorems.__path__)}
    assert "convex" in modules
    assert not modules & set(dir(theorems))
    assert all(getattr(theorems, name) == each.symbol for name, each in QUANTITIES.items())
    with pytest.raises(ImportError, match="mean_uncliped"):
        from theorems import mean_uncliped  # noqa: F401


def test_a_symbol_or_a_topic_does_not_load_the_catalogue():
    code = "import sys; from theorems import N, convex; print('theorems.index' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_sympy_prints_our_symbols_as_the_paper_does():
    from theorems import anchor_error, eps, lam, mean_clipped

    assert sp.latex(lam * eps**2) == r"\varepsilon^{2} \lambda"
    assert sp.latex(anchor_error) == r"a_{\rm anc}"
    assert r"\sigma_{2}" in sp.latex(mean_clipped)
    assert sp.latex(lam, symbol_names={lam: "c"}) == "c"
    assert (type(lam), str(lam), lam) == (sp.Symbol, "lam", sp.Symbol("lam", positive=True))
    assert sp.latex(pickle.loads(pickle.dumps(lam))) == r"\lambda"


def test_other_symbols_print_as_before():
    others = [sp.Symbol("lam"), sp.Symbol("eps", real=True), sp.Dummy("jump", positive=True)]
    assert list(map(sp.latex, others)) == ["lam", "eps", "jump"]
    assert not any(hasattr(each, "_latex") for each in others)
