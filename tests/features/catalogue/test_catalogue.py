import oracle
import pytest
import sympy as sp

import boundcalc as bc
from boundcalc import symbols as s

ENTRIES = [each.id for each in bc.theorems()]
UNIT = {"sigma_2": 1, "sigma_p": 1}
PAPER = """
    thm:fuk-nagaev cor:weighted-nagaev lem:clipped-mean prop:clipped-average eq:local-Gp
    lem:operator-weighted-nagaev prop:gaussian-boundary prop:accuracy-boundary
    eq:convex-usgd-better eq:convex-remainder-regime thm:convex-unclipped thm:convex-clipped
    eq:convex-p2-optimal eq:convex-p2-clipped eq:convex-complexities eq:convex-p2-complexities
    prop:one-outlier-lower cor:quadratic-usgd-all-p-lower lem:quad-filter lem:one-epoch
    lem:quad-clip-certificate prop:strong-p2-endpoint prop:quad-halving thm:strong-complexities
    cor:quad-restarts-p2 prop:dc-certificate eq:dc-total-budget prop:exact-pr eq:classical-pr-clt
    thm:fixed-clip-clt prop:asymmetric-bias cor:symmetric-variance thm:growing-window
    eq:growing-finite-bound prop:transit thm:mou-correction hyp:accelerated-crossover
    eq:weighted-window
"""


def test_every_result_of_the_paper_has_an_entry(run_json):
    listed = run_json("list")
    assert set(PAPER.split()) <= {label for each in listed for label in each["labels"]}
    assert all(each["title"] and each["kind"] for each in listed)
    unproved = {each["id"] for each in listed if each["standing"] == "hypothesis"}
    assert unproved == {"accelerated-crossover", "weighted-window"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ENTRIES)
def test_each_mode_holds_the_constants_it_should(name, run):
    hidden = {each.symbol for each in s.QUANTITIES.values() if each.hidden}
    for constants in ("explicit", "unit"):
        assert not bc.theorem(name, constants=constants).expr.free_symbols & hidden
    assert bc.theorem(name).title in " ".join(
        run(f"show {name} --constants symbolic").stdout.split()
    )


@pytest.mark.slow
@pytest.mark.parametrize("p", [2, 2.37, 3, 5])
def test_expr_is_plain_sympy(p):
    values = {
        "p": p,
        "delta": 1e-4,
        "N": 10**5,
        "sigma_2": 1,
        "sigma_p": 1 + (p > 2),
        "G_2": 2,
        "G_p": 2 + (p > 2),
        "D": 3,
        "R_0": 2,
    }
    at = {getattr(s, name): sp.nsimplify(value) for name, value in values.items()}
    for method, name in (("U", "unclipped"), ("WG", "clipped"), ("NC", "centered")):
        wanted, entry = float(oracle.convex(method, 10**5, **values)), bc.theorem(f"convex-{name}")
        for form in (entry, entry.simplify(), entry.subs(p=p).simplify()):
            assert float(form.expr.subs(at)) == pytest.approx(wanted, rel=1e-12)


def test_simplify_uses_the_hypotheses():
    merged = bc.theorem(
        "(delta^p)^(1/p) * ((p-2)^2)^(1/2) * log(4/delta)^(1/2) / log(4/delta)"
    ).simplify()
    assert merged.expr == s.delta * (s.p - 2) / sp.sqrt(sp.log(4 / s.delta))


def test_leading_terms():
    radius = bc.theorem("mean-unclipped").subs(p=3)
    for symbol, term in (("N", "gaussian"), ("delta", "heavy_tail")):
        assert sp.simplify(radius.leading(symbol).expr / radius.terms[term]) == 1
    assert not radius.leading("N").breakdown(delta=0.1, N=10, sigma_2=1).guaranteed


def test_a_formula_of_your_own_gets_the_same_methods():
    own = bc.theorem(s.sigma_2 * sp.sqrt(8 * sp.log(1 / s.delta) / s.N))
    found = own.solve("N", sigma_2=1, delta=0.01, eps=0.1)
    assert found.value == 3685  # 800 log(100) = 3684.1
    assert not found.guaranteed
    closed = own.solve("N").expression
    assert sp.simplify(closed - 8 * s.sigma_2**2 * sp.log(1 / s.delta) / s.eps**2) == 0
    assert r"\sigma_2" in own.latex()


def test_eval_gives_value_and_terms(run_json):
    found = run_json("eval mean-unclipped --p 3 --delta 1e-6 --N 1e6 --sigma-2 1 --sigma-p 1")
    assert found["value"] == pytest.approx(0.022732867862830873, rel=1e-15)
    assert sum(found["terms"].values()) == pytest.approx(found["value"])


def test_a_law_supplies_the_moments():
    found = bc.theorem("mean-unclipped").evaluate(
        noise="student:5", scale=2, p=4, delta=0.01, N=100
    )
    wanted = oracle.unclipped_radius(4, 0.01, 100, 2 * (5 / 3) ** 0.5, 2 * 25**0.25)
    assert found == pytest.approx(float(wanted), rel=1e-12)


def test_a_short_formula_outside_its_regime_is_no_guarantee():
    scales = {**UNIT, "G_2": 1, "G_p": 1, "D": 1, "R_0": 1, "p": 3, "delta": 1e-6}
    short = bc.theorem("convex-samples-unclipped")
    assert not short.breakdown(eps=0.01, **scales).guaranteed
    with pytest.warns(UserWarning, match="Not a guarantee"):
        short.evaluate(eps=0.01, **scales)
    assert short.breakdown(eps=1e-9, **scales).guaranteed


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("show mean-uncliped", "mean-unclipped"),
        ("show thm:convex-cliped", "thm:convex-clipped"),
        ("solve mean-unclipped --for sigmap2", "sigma_p"),
        ("eval mean-unclipped --p 3 --delta 0.1 --N 10 --sigma-2 1", "sigma_p"),
        ("eval mean-unclipped --mu 1", "does not use mu"),
        ("eval gaussian-dominance --p 2 --delta 0.1 --N 10 --sigma-2 1 --sigma-p 1", "p > 2"),
        ("eval mean-unclipped --noise pareto:2.5 --p 3 --delta 0.1 --N 10", "no finite moment"),
        ("eval symmetric-variance --noise pareto:4 --lam 1", "symmetric"),
        (
            "eval growing-bound --p 3 --delta 0.1 --N 9 --sigma-2 1 --sigma-p 1 --mu 1 --gamma 0.6",
            "C_R",
        ),
        ("eval pr-covariance --H [[1,2],[2,1]] --Sigma 1", "eigenvalue"),
        ("eval transit-clipped --constants tight", "no tight form"),
        ("solve mean-unclipped --for N --N 5", "both given and solved"),
    ],
)
def test_bad_queries_name_the_cause(refused, line, words):
    assert words in refused(line)
