import math

import numpy as np
import oracle
import pytest
import sympy as sp

import boundcalc as bc
from boundcalc.symbols import G_2, R_0, D, Delta_0, N, delta, eps, mu, p, sigma_2, sigma_p

UNIT = {"sigma_2": 1, "sigma_p": 1}
ELL = sp.log(4 / delta)
plain, clipped = bc.theorem("mean-unclipped"), bc.theorem("mean-clipped")


def test_a_theorem_goes_where_sympy_takes_an_expression():
    chebyshev = plain.subs(p=2)
    assert sp.sympify(chebyshev, strict=True) == sigma_2 / sp.sqrt(N * delta)
    assert sp.diff(chebyshev, N) == -sigma_2 / (2 * N ** sp.Rational(3, 2) * sp.sqrt(delta))
    assert sp.limit(chebyshev, N, sp.oo) == 0
    assert sp.series(chebyshev, N, 1, 1).removeO() == sigma_2 / sp.sqrt(delta)
    assert sp.solve(chebyshev - eps, N) == [sigma_2**2 / (delta * eps**2)]
    assert sp.latex(chebyshev) == r"\frac{\sigma_{2}}{\sqrt{N} \sqrt{\delta}}"


@pytest.mark.parametrize("module", ["numpy", "math", "mpmath", None])
def test_lambdify(module):
    radius = sp.lambdify((p, delta, N, sigma_2, sigma_p), plain, module)
    wanted = float(oracle.unclipped_radius(3.5, 0.01, 1000, 1, 2))
    assert float(radius(3.5, 0.01, 1000, 1, 2)) == pytest.approx(wanted)


def test_arithmetic_gives_plain_sympy():
    root, at = bc.theorem("1/sqrt(N)"), {N: 4}
    results = [root + 1, 1 - root, N * root, root / root, 1 / root, root**2, 4**root, -root]
    assert [each.subs(at) for each in results] == [
        3 / sp.S(2),
        sp.S.Half,
        2,
        1,
        2,
        1 / sp.S(4),
        2,
        -sp.S.Half,
    ]
    assert float((np.float64(3) * root).subs(at)) == 1.5
    with pytest.raises(TypeError):
        root + "N"


def test_two_bounds_compare_to_a_condition():
    whole = bc.theorem("mean-whole-gradient")
    given = {"p": 3, "N": 10**6, "G_p": 20, **UNIT}
    low = (plain <= whole).solve("delta", **given).value
    radii = oracle.unclipped_radius(3, low, 10**6, 1, 1), whole.evaluate(delta=low, **given)
    assert float(radii[0]) == pytest.approx(radii[1], rel=1e-12)
    assert (whole > plain).solve("delta", **given).value == pytest.approx(low)
    closed = (plain <= whole).solve("delta", p=3, G_p=20).expression
    assert float(closed.subs(sigma_p, 1)) == pytest.approx(low)
    assert isinstance(sp.sympify(plain.subs(p=3) <= whole.subs(p=3)), sp.Le)


def test_shared_terms_do_not_tie_a_comparison_at_large_n():
    given = {"p": 3, "delta": 1e-3, "G_2": 1, "G_p": 1, "D": 1, "R_0": 1, **UNIT}
    contest = bc.theorem("convex-unclipped") <= bc.theorem("convex-clipped")
    assert contest.solve("N", **given).status == "never"


def test_each_side_keeps_its_own_values():
    fixed = clipped.subs(p=3, delta=0.01, **UNIT)
    # (2/3) l (20 - 10)/N against (4/27) (1/100 - 1/400)
    wanted = math.ceil(20 / 3 * math.log(400) / (4 / 27 * 0.0075))
    assert (fixed.subs(lam=20) <= fixed.subs(lam=10)).solve("N").value == wanted
    assert (fixed <= 0.01).solve("N").value == fixed.solve("N", eps=0.01).value


def test_a_comparison_is_true_only_with_numbers():
    fixed = plain.subs(p=2, delta=0.01, N=100, sigma_2=1)
    assert (bool(fixed <= 1.5), bool(fixed <= 0.5)) == (True, False)
    with pytest.raises(bc.InputError, match="needs a value"):
        bool(plain <= clipped)


def test_picking_a_case_keeps_p_free():
    heavy = plain.where("p > 2")
    assert heavy.expr == plain.expr.args[0].expr
    with pytest.raises(bc.InputError, match="p > 2"):
        heavy.evaluate(p=2, delta=0.1, N=9, **UNIT)
    assert len(bc.theorem("convex-unclipped").where(p > 2).expr.args) == 2
    with pytest.raises(bc.InputError, match="no case"):
        bc.theorem("gaussian-dominance").where("p <= 2")


def test_a_limit_for_every_p_above_two():
    s = sp.Symbol("s", positive=True)
    found = sp.limit(plain.subs(p=2 + s) * sp.sqrt(N), N, sp.oo)
    assert sp.simplify(found**2 - 2 * sigma_2**2 * ELL) == 0
    with pytest.raises(bc.InputError, match="p > 4"):
        bc.theorem("convex-unclipped").subs(p=2 + s)


def test_a_plain_symbol_of_our_name_is_ours():
    theirs = sp.Symbol("N")
    assert bc.theorem(1 / theirs).expr == 1 / N
    assert bc.theorem("1/N").subs(theirs, 4).expr == sp.Rational(1, 4)
    assert bc.theorem("1/N").solve(theirs, eps=0.25).value == 4


def test_a_formula_may_bring_its_own_symbols(run_json, refused):
    K = sp.Symbol("K")
    own = bc.theorem(K * sigma_2 / sp.sqrt(N))
    assert own.solve("N").expression == K**2 * sigma_2**2 / eps**2
    assert own.solve(K, N=100, sigma_2=2, eps=1).interval == (0, 5)
    assert own.evaluate(K=[1, 2], sigma_2=1, N=4).tolist() == pytest.approx([0.5, 1])
    assert run_json("solve K*kappa/sqrt(N) --for N --K 3 --kappa=2 --eps 0.1")["value"] == 3600
    assert "needs a value for K" in refused("eval K/N --N 2")
    assert "unknown flag" in refused("eval K/N --N 2 --Z 2")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("dleta", "delta"), ("sigma_3", "sigma_2"), ("esp", "eps"), ("lamda", "lam")],
)
def test_a_typo_gets_the_nearest_name(typed, meant):
    with pytest.raises(bc.InputError, match=f"nearest: {meant}"):
        bc.theorem(f"{typed}/N")


@pytest.mark.slow
@pytest.mark.parametrize("entry", bc.theorems(), ids=lambda entry: entry.id)
def test_the_printed_expression_reads_back(entry):
    if entry.ours and "p" in entry.symbols:
        entry = entry.subs(p=3)
    again = bc.theorem(str(entry.expr))
    if again.expr != entry.expr:  # sympy may order or merge its parts in another way
        names = sorted(map(str, entry.free_symbols))
        point = {name: bc.symbols.QUANTITIES[name].typical[0] for name in names}
        assert again.evaluate(**point) == pytest.approx(entry.evaluate(**point))


def test_a_closed_form_reads_back():
    found = bc.theorem("gaussian-dominance").solve("delta")
    assert bc.theorem(found.to_dict()["expression"]).expr == found.expression


@pytest.mark.slow
def test_subs_takes_a_law():
    student = plain.subs(noise="student:5", scale=2)
    wanted = float(oracle.unclipped_radius(4, 0.01, 100, 2 * (5 / 3) ** 0.5, 2 * 25**0.25))
    assert student.evaluate(p=4, delta=0.01, N=100) == pytest.approx(wanted)
    assert float(student.subs(p=4).expr.subs({delta: 0.01, N: 100})) == pytest.approx(wanted)
    assert student.free_symbols == {p, delta, N, sigma_p}
    checked = plain.subs(noise="rademacher").check(p=3, delta=0.01, N=100)
    assert checked.inputs["noise"] == "rademacher"


def test_the_leading_term_in_eps():
    short = bc.theorem("convex-samples-clipped", constants="unit").subs(p=3)
    wanted = (R_0**2 * G_2**2 + D**2 * sigma_2**2 * ELL) / eps**2
    assert sp.expand(short.leading("eps").expr - wanted) == 0
    restarts = bc.theorem("restarts-unclipped").subs(p=2)
    at = {eps: sp.Rational(1, 10**400), delta: 0.01, sigma_2: 1, mu: 1, Delta_0: 1, bc.symbols.L: 2}
    assert float((restarts.leading("eps") / restarts).subs(at)) == pytest.approx(1, rel=0.01)
    with pytest.raises(bc.InputError, match="none leads"):
        plain.leading("eps")


def test_terms_that_cancel_do_not_lead():
    assert bc.theorem("(N + 1)^2 - N^2").leading("N").expr == 2 * N
    with pytest.raises(bc.InputError, match="growth"):
        bc.theorem("N*(sqrt(N + 1) - sqrt(N))").leading("N")
