"""The range of p belongs to each statement, and no solver takes p >= 2 for granted."""

import math

import pytest
import sympy as sp

import boundcalc as bc
from boundcalc.symbols import N, p
from theorems.index import ENTRIES
from theorems.records import WITH_A_VARIANCE

T = bc.theorem
RATE = "N^(1/p - 1)"


@pytest.mark.parametrize(
    "name", [k for k, e in ENTRIES.items() if WITH_A_VARIANCE in e().hypotheses]
)
def test_a_statement_that_needs_a_variance_says_so(name):
    for order in (1.5, [3, 1.5]):
        with pytest.raises(bc.InputError, match="needs a variance") as refusal:
            T(name).evaluate(p=order)
        assert ENTRIES[name]().instead in str(refusal.value)


@pytest.mark.parametrize("order", [1.049, [1.049, 3]])
def test_p_has_a_least_value(order):
    with pytest.raises(bc.InputError, match=r"astronomical; use p >= 1\.05"):
        T(RATE).evaluate(p=order, N=9)


def test_each_side_of_two_needs_only_its_own_scales():
    """Below 2 the radius is sigma_p (2^(2 - p) N/delta)^(1/p) / N."""
    entry, values = T("mean-unclipped"), {"delta": 0.01, "N": 10**6, "sigma_p": 1}
    radii = [(2 ** (2 - order) * 1e8) ** (1 / order) / 1e6 for order in (1.05, 1.5)]
    assert entry.evaluate(p=[1.05, 1.5], **values) == pytest.approx(radii)
    below = entry.solve("p", eps=radii[1], **values)
    assert below.intervals == [(pytest.approx(1.5), 2 - 1e-9)]
    assert "sigma_2" in below.reason and below.sufficient
    assert entry.solve("p", eps=0.009, **values).status == "symbolic"  # p = 2 gives 0.01
    assert entry.solve("p", eps=1, sigma_2=1, **values).value == 2
    with pytest.raises(bc.InputError, match="has a variance"):
        entry.evaluate(p=1.5, sigma_2=1, **values)


def test_a_formula_of_your_own_takes_any_p_but_assumes_a_variance():
    assert T(RATE).evaluate(p=1.5, N=1000) == pytest.approx(0.1)
    assert T(RATE).solve("p", N=1000, eps=0.1).intervals == [(2, math.inf)]
    assert T(RATE).where("p > 1").solve("p", N=1000, eps=0.1).intervals == [(1.5, math.inf)]
    assert T(RATE).where("p > 1").solve("p", N=1000, eps=1).intervals == [(1.05, math.inf)]


def test_a_formula_like_an_entry_needs_p_only_for_a_tuning_that_does():
    assert T("sigma_2/sqrt(N)", like="mean-unclipped").evaluate(sigma_2=1, N=4) == 0.5
    values = {"p": 1.5, "delta": 0.01, "N": 1000, "sigma_p": 1, "G_p": 2}
    tuned = T("mean-whole-gradient").breakdown(**values).tuning["lam"]
    assert T("2*lam", like="mean-whole-gradient").evaluate(**values) == pytest.approx(2 * tuned)


def test_signs_follow_the_range_of_p():
    entry = T("sqrt((p - 2)^2)/N")
    assert entry.simplify().expr == (p - 2) / N
    assert entry.where("p < 2").simplify().expr == (2 - p) / N
    assert entry.where("p > 1").simplify().expr.has(sp.Abs)
    power = T("N^(p - 2) <= eps")
    assert power.solve("N", p=2.37).interval[0] == 1
    assert power.solve("N", p=1.63).interval[1] == sp.oo
    assert power.where("p < 2").solve("N").interval[1] == sp.oo
    assert power.where("p > 1").solve("N").conditions == [p - 2 > 0]


def test_a_formula_s_own_case_below_two_is_kept():
    entry = T(f"1/N if p >= 2 else {RATE}")
    assert entry.evaluate(p=[1.5, 3], N=1000) == pytest.approx([0.1, 0.001])
    assert entry.solve("p", N=1000, eps=0.1).intervals == [(1.5, math.inf)]
    holed = T("1 if Eq(p, 2) else 1/N").solve("p", N=10, eps=0.5)
    assert holed.intervals == [(1.05, 2 - 1e-9), (2 + 1e-9, math.inf)]
