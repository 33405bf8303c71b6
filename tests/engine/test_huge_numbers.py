"""Numbers beyond a double's range are computed, and those beyond our limits are refused."""

import math
from decimal import Decimal

import numpy as np
import oracle
import pytest
import sympy as sp

import boundcalc as bc
from boundcalc import symbols as s
from boundcalc.base.numerals import to_fraction

T = bc.theorem
UNIT = {"sigma_2": 1, "sigma_p": 1}


def test_an_answer_beyond_a_double(run_json):
    found = run_json(
        "solve mean-clipped --for delta --p 3 --eps 0.1 --N 1e6 --sigma-2 1 --sigma-p 1"
    )
    least = Decimal(found["value"])
    assert 0 < least < Decimal("1e-400")
    radius = oracle.clipped_radius(3, found["value"], 10**6, 1, 1, found["tuning"]["lam"])
    assert float(radius) == pytest.approx(0.1, rel=1e-12)


@pytest.mark.parametrize("horizon", [99, [99]])
@pytest.mark.parametrize("formula", ["exp(exp(exp(N)))", "N^N^N^N", "exp(N^9)"])
def test_a_tower_of_exponentials_is_refused(formula, horizon):
    with pytest.raises(bc.InputError, match="no finite value"):
        T(formula).evaluate(N=horizon)


def test_a_tower_of_exponentials_is_solved_where_it_is_small():
    assert T("exp(exp(exp(N)))").solve("N", eps="1e1000").interval == (1, 2)
    assert T("exp(-exp(exp(N)))").evaluate(N=99) > 0


@pytest.mark.parametrize(
    ("formula", "most"),
    [(sp.gamma(s.N), 5), (sp.loggamma(s.N), 19), (30 * sp.erf(s.N / 9), math.inf)],
)
def test_special_functions_are_scanned_at_once(formula, most):
    """4! = 24 <= 37 < 5!, and log(18!) = 36.4 <= 37 < log(19!)."""
    assert T(formula).solve("N", eps=37).interval == (1, most)


def test_an_undefined_part_is_not_hidden_by_a_maximum():
    assert T("max(sqrt(lam - 9), L)").solve("lam", L=1, eps=2).intervals == [(9, 13)]


def test_a_power_of_nearly_one_keeps_its_size():
    for step in ("1e-70", [1e-70]):
        assert T("(1 - eta)^N").evaluate(eta=step, N="1e70") == pytest.approx(math.exp(-1))


def test_a_number_too_long_to_hold_is_refused():
    with pytest.raises(bc.InputError, match="too long"):
        to_fraction(Decimal("1e9000000000"))


@pytest.mark.parametrize(
    "text",
    ["[" * 5000 + "]" * 5000, "[" * 99 + "1" + "]" * 99, f"[{'9' * 5000}]", "[{}]"],
    ids=range(4),
)
def test_an_oversized_matrix_gets_a_short_error(refused, text):
    assert len(refused("eval pr-covariance --Sigma 1 --H", text)) < 200


def test_an_oversized_array_is_refused_before_it_is_allocated():
    for horizon in (range(1, 10**12), np.broadcast_to(1.0, (10**6, 10**6))):
        with pytest.raises(bc.InputError, match="at most 20,000,000"):
            T("mean-unclipped").evaluate(p=3, delta=0.1, N=horizon, **UNIT)
