"""Calls share nothing: not with each other, and not with the caller's mpmath."""

import ast
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mpmath
import pytest
from ledger import unguarded_precision_changes

import boundcalc as bc
from boundcalc.base import progress

UNIT = {"sigma_2": 1, "sigma_p": 1}
CALLS = [
    lambda: bc.compare(p=3, delta=1e-6),
    lambda: bc.compare(p=2.5, delta="1e-300", setting="mean"),
    lambda: bc.compare(p=3, delta=0.01, eps=0.2, setting="quadratic"),
    lambda: bc.theorem("mean-unclipped").solve("N", p=2.2, delta=0.1, eps="1e-200", **UNIT),
    lambda: bc.theorem("mean-clipped").solve("lam", p=3, delta=0.1, N=[50, 900], eps=0.2, **UNIT),
    lambda: bc.theorem("mean-clipped", constants="tight").breakdown(p=3, delta=0.1, N=99, **UNIT),
    lambda: bc.theorem("gaussian-dominance").solve("delta", p=3, N=10**6, sigma_2=1),
    lambda: bc.theorem("N*(log(5) - exp(1/3)) + sigma_2*max(log(3), 1)").solve("N"),
    lambda: bc.theorem("gaussian-variance-loss").subs(lam=2, sigma_2=1).simplify(),
    lambda: bc.theorem("convex-clipped", constants="symbolic").breakdown(
        p=3, delta=0.1, N=99, G_2=1, G_p=1, D=1, R_0=1, sigma_2=1
    ),
]


def answer(call):
    result = call()
    return str(result), result.to_dict()


@pytest.fixture(scope="module")
def alone():
    return [answer(call) for call in CALLS]


@pytest.mark.slow
def test_threads_get_the_answers_that_they_get_alone(alone):
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    try:
        with ThreadPoolExecutor(4) as pool, unguarded_precision_changes() as changes:
            together = list(pool.map(answer, 2 * CALLS))
    finally:
        sys.setswitchinterval(interval)
    assert together == 2 * alone
    assert (changes, mpmath.mp.prec) == ([], 53)


@pytest.mark.slow
def test_the_callers_precision_plays_no_part(alone):
    with mpmath.workdps(5):
        assert [answer(call) for call in CALLS] == alone
        assert mpmath.mp.dps == 5


@pytest.mark.slow
def test_threads_may_make_the_first_calls():
    """Each then imports its own part of the package, and of numpy, scipy and sympy."""
    script = """
from concurrent.futures import ThreadPoolExecutor
import boundcalc as bc
calls = [
    lambda: bc.compare(p=3, delta=1e-6).methods["WG"].N,
    lambda: bc.theorem("chebyshev").evaluate(v=[1], delta=0.25, noise="student:9", scale=0.1).size,
    lambda: len(bc.simulate(model="mean", method="U", noise="gaussian", N=9, trials=9).methods),
    lambda: bc.fit(range(1, 999)).count,
]
with ThreadPoolExecutor(4) as pool:
    print(*pool.map(lambda call: call(), calls))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split()[:3] == ["509235", "1", "1"], done.stderr


def test_a_listener_hears_only_its_own_thread():
    heard = []
    with progress.listening(lambda task, done: heard.append(task)), ThreadPoolExecutor(1) as pool:
        pool.submit(progress.report, "theirs", 0.5).result()
        progress.report("ours", 0.5)
    assert heard == ["ours"]


@pytest.mark.slow
def test_only_one_module_computes_with_mpmath():
    """The others may name its number type, in annotations."""
    uses = set()
    for path in Path(bc.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                uses |= {(path.name, a.name) for a in node.names if a.name.startswith("mpmath")}
            elif isinstance(node, ast.ImportFrom) and node.module.startswith("mpmath"):
                uses |= {(path.name, a.name) for a in node.names if a.name != "mpf"}
            elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "mpf":
                uses.add((path.name, "mpf()"))
    assert uses == {("high_precision.py", "MPContext")}
