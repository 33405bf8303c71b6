"""No formula, however it is typed, runs or grows without limit."""

import json
import math
import subprocess
import sys

import pytest
import sympy as sp

import boundcalc as bc
from boundcalc.engine.symbolic import size_limits
from boundcalc.symbols import N

OVERSIZED = [
    ["eval", "N*exp(exp(exp(exp(9))))", "--N", "2"],
    ["show", "N*9^9999"],
    ["eval", "N*exp(10^9*log(9))", "--N", "2"],
    ["show", "N^N^N", "--N", "9"],
    ["show", "exp(N*log(9))", "--N", "1e17"],
    ["show", "exp(exp(exp(N)))", "--N", "1e17"],
    ["show", "N*ceiling(exp(N))", "--N", "1e9"],
    ["show", "N*(1/9)^9^9"],
    ["show", "(2*N)^(10^9)"],
    ["show", "(2^N)^(10^9/N)*N"],
    ["show", "9^N*y", "--N", "K - K + 10^9"],
    ["show", "N^(10^9*K)", "--N", "2*y", "--K", "y/y"],
    ["show", "exp(N*log(9))*y", "--N", "10^9 + y - y"],
    ["show", "N*" + "1e1000*" * 900 + "1"],
    ["show", "N^" * 3000 + "N"],
    ["show", "(" * 5000 + "N" + ")" * 5000],
    ["show", "N+" * 60_000 + "N"],
    ["show", "mean-clipped", "--lam", "N*9^9^9"],
    ["solve", "mu*N^(p^1000000000+1)", "--for", "N", "--p", "3"],
]
CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (1500 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (10, 10))
from click.testing import CliRunner
from boundcalc.cli import cli
done = [CliRunner().invoke(cli, line) for line in json.load(sys.stdin)]
print(json.dumps([(each.exit_code, each.stderr) for each in done]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
def test_oversized_formulas_are_refused_within_a_cap_on_memory_and_time():
    command = [sys.executable, "-c", CAPPED]
    done = subprocess.run(command, input=json.dumps(OVERSIZED), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for line, (status, message) in zip(OVERSIZED, json.loads(done.stdout), strict=True):
        assert status == 2, line[1][:40]
        assert any(word in message for word in ("limit", "over", "cannot read")), message
        assert len(message) < 400


def test_slow_algebra_is_stopped(monkeypatch):
    formula = "N"
    for _ in range(30):
        formula = f"({formula} + 1)^2"
    monkeypatch.setattr(size_limits, "MAX_SECONDS", 0.2)
    with pytest.raises(bc.InputError, match="seconds of algebra"):
        str(bc.theorem(formula).solve("N"))
    assert bc.theorem("1/N").solve("N", eps=0.1).value == 10


def test_a_formula_that_doubles_is_refused_before_it_is_walked():
    doubled = N
    for _ in range(60):
        doubled = sp.Add(doubled, doubled, evaluate=False)
    with pytest.raises(bc.InputError, match="parts"):
        bc.theorem(doubled)
    growing = bc.theorem("sigma_2/N")
    with pytest.raises(bc.InputError, match=r"parts|deep|limits"):
        for _ in range(100):
            growing = growing.subs(sigma_2="K/(1 + sigma_2)")


def test_a_curve_in_one_symbol_with_logarithms_of_numbers_is_written_out():
    given = {"delta": "0.0788139", "N": 25567, "G_2": 9.25656, "G_p": 77.1181, "R_0": 0.776556}
    entry = bc.theorem("free-clipped").subs(lam=2, p=2, **given)
    [noise] = entry.expr.free_symbols
    assert float(entry.expr.subs(noise, 3)) == pytest.approx(entry.evaluate(sigma_2=3), rel=1e-12)


@pytest.mark.parametrize(
    "formula", ["log(4/delta)/N + 1/N", "log(4/delta)/N + 1e12/N^2", "sqrt(log(4/delta)/N + 1/N^2)"]
)
def test_short_formulas_with_logarithms_stay_exact(formula):
    assert "log(400)" in str(bc.theorem(formula).subs(delta=0.01).expr)


def test_large_floats_simplify(run_json):
    given = "--N 9.39e18 --gamma 0.92 --sigma-2 1.87e9 --mu 4.46e6"
    simplified = run_json(f"show growing-bound --simplify {given}")["expression"]
    point = {"p": 3, "delta": 0.01, "sigma_p": 2e9, "C_R": 1, "delta_R": 0.01}
    wanted = bc.theorem("growing-bound").evaluate(
        N=9.39e18, gamma=0.92, sigma_2=1.87e9, mu=4.46e6, **point
    )
    assert bc.theorem(simplified).evaluate(**point) == pytest.approx(wanted, rel=1e-12)


@pytest.mark.parametrize(
    ("formula", "wanted"),
    [
        ("(12*N)^0.123456789", 24**0.123456789),
        ("N*12^(1/997)*12^(1/991)*12^(1/983)", 2 * 12 ** (1 / 997 + 1 / 991 + 1 / 983)),
        ("N*(1 + 1e-9)^(10^9)", 2 * math.exp(1e9 * math.log1p(1e-9))),
    ],
)
def test_a_long_power_of_modest_size_is_rounded(formula, wanted):
    assert bc.theorem(formula).evaluate(N=2) == pytest.approx(wanted, rel=1e-13)


@pytest.mark.parametrize("power", ["p^1000000000", "((p^100)^100)^100", "p^100*" * 99 + "p"])
def test_no_polynomial_has_a_high_degree(power):
    """sympy would list all of its coefficients, on some runs only, in a loop that cannot stop."""
    assert not bc.theorem(f"mu*N^({power} + 1)").expr.atoms(sp.Add).pop().is_polynomial()


def test_an_exponential_of_given_numbers_is_no_polynomial():
    """exp(-N mu/(2 L)) is here exp(1/2003) to a power of minus two billion."""
    given = {"N": 5430408, "mu": "0.8175", "L": "2.003", "sigma_2": 1000, "sigma_p": 66100}
    assert bc.theorem("epoch-centered").solve("delta", p=3, **given).expression is not None


def test_a_root_of_a_float_times_a_root_does_not_hang():
    given = {"p": 1.25, "delta": "2.087280E-20", "N": "4e10", "sigma_p": 0.01, "R_0": 2}
    assert bc.theorem("free-unclipped").solve("G_p", **given).status == "symbolic"


def test_an_entry_that_runs_out_of_time_has_no_closed_form(monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_SECONDS", 0)
    found = bc.theorem("convex-centered").solve("N", delta=0.0123)
    assert (found.status, found.expression) == ("symbolic", None)
    assert "within the limits" in found.reason


def test_a_tiny_step_is_not_rounded_away():
    given = {"p": "4.881", "N": 6517117, "mu": "5e-70", "eta": "4.5e-434"}
    assert not bc.theorem("quadratic-unclipped").subs(**given).simplify().expr.has(sp.zoo)


def test_the_catalogue_shows_at_extreme_values(run):
    run("show mean-clipped --p 9999 --sigma-p 7 --lam 3 --simplify --json")
    run("show outlier-lower --p 3 --delta 0.01 --N 1e9 --json")
    run("show outlier-lower --p 3 --sigma-p 1 --N 1e9 --simplify --json")


@pytest.mark.parametrize(
    "formula", ["N/0", "N*log(-1)", "Piecewise((N, N))", "max(sqrt(1 - N), 1)"]
)
def test_a_formula_without_a_real_value_is_refused(refused, formula):
    assert "formula" in refused("show", formula, "--N", 2)
