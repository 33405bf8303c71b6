from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, strategies as st

import boundcalc as bc
from boundcalc.base.errors import import_extra
from boundcalc.base.numerals import read_exact
from boundcalc.base.rounding import DOWN, UP, format_number, rounded


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-6", Fraction(1, 10**6)),
        ("1/3", Fraction(1, 3)),
        ("10^6", 10**6),
        ("2**20", 2**20),
        ("1_000_000", 10**6),
        ("5%", Fraction(1, 20)),
        ("1e-400", Fraction(1, 10**400)),
        ("10^-3", Fraction(1, 1000)),
        (0.1, Fraction(1, 10)),
        ("3*10^2", 300),
        ("50k", 50_000),
        ("1.5M", 1_500_000),
        ("1/2k", Fraction(1, 2000)),
    ],
)
def test_numbers_are_read_exactly(text, value):
    assert read_exact("x", text) == value


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--p 1 --delta 0.1", ["p = 1", "p > 1"]),
        ("--p 1.02 --delta 0.1", ["p = 1.02", "p >= 1.05"]),
        ("--p 3 --delta 1", ["delta = 1", "0 < delta < 1"]),
        ("--p 3 --delta nan", ["nan", "finite"]),
        ("--p 3 --delta 0,05", ["0,05", "comma"]),
        ("--p 3 --delta 0.1 --N 1,000", ["1,000", "comma"]),
        ("--p 3 --delta 0.1 --N 2.5", ["N = 2.5", "whole"]),
        ("--p 3 --delta 0.1 --N 2m", ["2m", "2M"]),
        ("--p 3 --delta 1/0", ["divides by zero"]),
        ("--p 3 --delta 0.1 --sigma-2 -1", ["sigma_2 = -1", "sigma_2 > 0"]),
        ("--p 3 --delta 0.1 --sigma-2 2 --sigma-p 1", ["sigma_2 <= sigma_p", "raise sigma_p"]),
        ("--p 3 --delta 0.1 --G2 2 --Gp 1", ["G_2 <= G_p"]),
        ("--p 3 --delta 0.1 --G2 1 --sigma2 2", ["sigma_2 <= G_2"]),
        ("--p 3 --delta 0.1 --R0 2 --D 1", ["R_0 <= D"]),
        ("--p 3 --delta 0.1 --setting quadratic --mu 2 --L 1", ["mu <= L"]),
        ("--p 3 --delta 0.7 --setting quadratic", ["delta < 1/2"]),
        ("--p 3 --delta 0.1 --eps 0.1 --N 10", ["both"]),
        ("--p 3 --delta 0.1 --mu 1", ["does not use mu", "quadratic"]),
        ("--p 3 --delta 0.1 --setting quadratic --S2 1", ["anchor_error", "D_p"]),
        ("--p 3 --delta 0.1 --setting convexx", ["convexx", "convex"]),
        ("--p 3 --detla 0.1", ["--detla", "--delta"]),
        ("--p 3 --p 4 --delta 0.1", ["twice"]),
        ("--p 3", ["delta"]),
        ("--p 1e9 --delta 0.1", ["limits"]),
        ("--p 3 --delta 1e-999999999", ["limits"]),
        ("--p 3 --delta 0.1 --N 9^999999999", ["limits"]),
        ("--p 3 --delta 0.1 --setting quadratic --eps 1e-900", ["epochs", "1500"]),
    ],
)
def test_bad_input_names_the_value_and_the_fix(refused, flags, words):
    message = refused(f"compare {flags}")
    assert [word for word in words if word not in message] == []


@pytest.mark.parametrize(
    "values", [{"p": 1}, {"p": float("nan")}, {"p": True}, {"p": [3, 4]}, {"p": 3, "sigma": 1}]
)
def test_python_raises_one_exception_type(values):
    with pytest.raises(bc.InputError):
        bc.compare(delta=0.1, **values)


def test_flags_ignore_case_and_separators(run_json):
    found = run_json("compare --P=3 --DELTA 5% --sigma_P 2 --g2 3 --epsilon 1/8 --lambda 50")
    wanted = {"delta": 0.05, "sigma_p": 2, "G_2": 3, "eps": 0.125, "lam": 50}
    assert {name: found["inputs"][name] for name in wanted} == wanted


def test_an_engineer_s_names_are_ours_except_in_a_formula(run_json):
    found = run_json("compare --p 3 --delta 0.1 --lr 3e-4 --steps 50k --max-grad-norm 9")
    assert [found["inputs"][name] for name in ("eta", "N", "lam")] == [3e-4, 50_000, 9]
    assert bc.theorem("eta*N").evaluate(lr=0.5, steps="2k") == 1000
    assert str(bc.theorem("step*lr/steps").solve("steps").expression) == "lr*step/eps"


def test_help_explains_the_symbols(run):
    assert "not a variance" in " ".join(run("compare --help").stdout.split())
    own = run("solve transit-clipped --help").stdout
    assert "--x-0" in own
    assert "--sigma-p" not in own
    assert run("--version").stdout.split() == ["boundcalc", bc.__version__]


def test_a_formula_is_never_executed(tmp_path):
    with pytest.raises(bc.InputError):
        bc.theorem(f"open({str(tmp_path / 'made')!r}, 'w')")
    assert not (tmp_path / "made").exists()


def test_a_missing_extra_gets_its_install_command():
    with pytest.raises(bc.InputError, match=r'pip install "\.\[data\]"'):
        import_extra("a_module_that_is_absent", "data")


@given(st.fractions(Fraction(1, 1000), 1000), st.integers(-500, 500))
def test_rounding_stays_on_its_side(mantissa, exponent):
    value = mantissa * Fraction(10) ** exponent
    low, high = (Fraction(Decimal(str(rounded(value, side)))) for side in (DOWN, UP))
    assert low <= value <= high <= low * (1 + Fraction(1, 10**15))
    assert Fraction(format_number(value, 3, DOWN)) <= value <= Fraction(format_number(value, 3, UP))
