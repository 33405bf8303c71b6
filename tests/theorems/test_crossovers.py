"""U against WG in convex SGD, against hand derivations and against ``compare``."""

import math

import oracle
import pytest
import sympy as sp
from hypothesis import given, strategies as st

import boundcalc as bc
from theorems import symbols as s

SCALES = {"sigma_2": 1, "sigma_p": 1.5, "G_2": 2, "G_p": 30, "D": 2, "R_0": 1}
ORDERS = st.sampled_from([2, 2.5, 3, 4, 5, 9])


def scales(p, signal):
    heavy = p > 2
    return {**SCALES, "p": p, "sigma_p": 1 + heavy / 2, "G_p": 2 * signal if heavy else 2}


@pytest.mark.slow
@given(p=ORDERS, digits=st.floats(0.1, 9), accuracy=st.integers(1, 6), signal=st.floats(1, 300))
def test_sample_crossover_compares_the_short_formulas(p, digits, accuracy, signal):
    values = {**scales(p, signal), "delta": 10**-digits, "eps": 10.0**-accuracy}
    for constants in ("explicit", "unit"):
        plain, clipped = (
            bc.theorem(f"convex-samples-{name}", constants=constants).breakdown(**values).value
            for name in ("unclipped", "clipped")
        )
        found = bc.theorem("sample-crossover", constants=constants).breakdown(**values)
        assert found.value == (plain <= clipped)
        assert found.extras == pytest.approx({"N_U": plain, "N_C": clipped})


def test_sample_crossover_by_hand():
    """At p = 3, N_U <= N_C is 2 (41/30)^(3/2)/sqrt(delta) <= (2 l/3) 10^(3/2), whatever eps."""
    values = {"p": 3, "sigma_2": 1, "sigma_p": 1, "G_2": 3, "G_p": 10, "D": 1, "R_0": 1}
    for eps in (0.1, 1e-4, 1e-12):
        delta = bc.theorem("sample-crossover").solve("delta", eps=eps, **values).value
        assert delta * math.log(4 / delta) ** 2 == pytest.approx(9 * (41 / 300) ** 3)
        assert delta == pytest.approx(2.4e-4, rel=0.02)


@pytest.mark.parametrize("p", [2.5, 3, 6])
def test_the_short_formulas_share_their_leading_term(p):
    values = {**SCALES, "p": p, "delta": 1e-3, "eps": 1e-40}
    counts = bc.theorem("sample-crossover").breakdown(**values).extras
    assert counts["N_U"] / counts["N_C"] == pytest.approx(1, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("p", [3, 6])
@pytest.mark.parametrize("start", [1e-9, 2])
def test_bound_crossover_approaches_sample_crossover_as_eps_shrinks(p, start):
    """WG's full bound keeps a term in lam G_2, which acts as a G_p that is larger by a factor."""
    values = {**SCALES, "p": p, "R_0": start}
    short, full = bc.theorem("sample-crossover"), bc.theorem("bound-crossover")
    misses = []
    for eps in (1e-6, 1e-12, 1e-40):
        turn = short.solve("delta", eps=eps, **values).value
        N = math.ceil(short.breakdown(delta=turn, eps=eps, **values).extras["N_U"])
        delta = full.solve("delta", N=N, **values).value
        factor = 1 + start / values["D"] * (1 - 1 / p) * 3 / math.sqrt(8 * math.log(4 / delta))
        wanted = short.solve("delta", eps=eps, **{**values, "G_p": factor * values["G_p"]}).value
        misses.append(abs(delta / wanted - 1))
    assert misses[-1] < 1e-6
    assert misses[0] >= misses[1] >= misses[2] or misses[0] < 1e-6


@pytest.mark.parametrize("name", ["delta", "sigma_p", "G_p"])
def test_sample_crossover_has_closed_forms(name):
    values = {**SCALES, "delta": 1e-3, "eps": 0.01}
    at = {getattr(s, key): sp.Float(value, 30) for key, value in values.items() if key != name}
    closed = bc.theorem("sample-crossover").solve(name, p=3)
    assert not closed.sufficient
    at[getattr(s, name)] = sp.N(closed.expression.subs(at), 30)
    plain, clipped = (
        bc.theorem(f"convex-samples-{method}").subs(p=3).expr.subs(at)
        for method in ("unclipped", "clipped")
    )
    assert float(plain / clipped) == pytest.approx(1, abs=1e-12)


def test_sample_crossover_says_when_the_remainder_regime_fails(run):
    entry, ones = bc.theorem("sample-crossover"), dict.fromkeys(SCALES, 1)
    (note,) = entry.breakdown(p=3, delta=1e-6, eps=0.01, **ones).notes
    assert "remainder regime fails at N_U" in note
    assert not entry.breakdown(p=3, delta=1e-6, eps=1e-9, **ones).notes
    line = "solve sample-crossover --for delta --p 3 --eps 0.01 --sigma-2 1 --sigma-p 1 --G-p 99"
    assert "remainder regime fails" in " ".join(run(line, "--D", 1).stdout.split())


@given(p=ORDERS, digits=st.floats(0.1, 9), size=st.integers(0, 40), signal=st.floats(1, 30))
def test_bound_crossover_compares_the_full_bounds(p, digits, size, signal):
    values = {**scales(p, signal), "delta": 10**-digits}
    plain, clipped = (oracle.convex(method, 10**size, **values) for method in ("U", "WG"))
    found = bc.theorem("bound-crossover").breakdown(N=10**size, **values)
    assert found.value == (plain <= clipped)
    assert (found.extras["U"], found.extras["WG"]) == pytest.approx((plain, clipped))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "p", "given"),
    [
        ("N", 3, {"delta": 1e-3, "G_p": 12}),
        ("N", 5, {"delta": 1e-4, "G_p": 8}),
        ("delta", 2.5, {"N": 10**4}),
        ("delta", 3, {"N": 10**6}),
        ("delta", 6, {"N": 100, "G_p": 5}),
        ("delta", 2, {"N": 100, "G_p": 2, "sigma_p": 1, "R_0": 0.5}),
    ],
)
def test_bound_crossover_is_where_the_winner_turns(name, p, given):
    values = {**SCALES, "p": p, **given}
    pieces = bc.theorem("bound-crossover").solve(name, **values).intervals
    ends = [(end, out) for piece in pieces for end, out in zip(piece, (-1, 1), strict=True)]
    turns = [(end, out) for end, out in ends if end not in (0, 1, math.inf)]
    assert turns
    for end, outward in turns:
        step = 1 if name == "N" else end * 1e-9
        winners = [bc.compare(**values, **{name: x}).winner for x in (end, end + outward * step)]
        assert winners == ["U", "WG"]


def test_the_shared_terms_do_not_hide_the_loser_at_a_huge_horizon():
    ones = dict.fromkeys(SCALES, 1)
    assert bc.theorem("bound-crossover").solve("N", p=3, delta=1e-6, **ones).status == "never"


@pytest.mark.parametrize(("delta", "status"), [(1e-3, "solved"), (1e-6, "never")])
def test_a_symbol_that_cancels_can_still_be_solved_for(delta, status):
    scales = {"sigma_2": 1, "sigma_p": 1, "G_2": 3, "G_p": 10, "D": 1, "R_0": 1}
    found = bc.theorem("sample-crossover").solve("eps", p=3, delta=delta, **scales)
    assert found.status == status
    assert status == "never" or found.interval == (0, float("inf"))
