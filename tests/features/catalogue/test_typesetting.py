"""LaTeX is read back as numbers, held against the paper's spelling, and compiled."""

import random
import re
import shutil
from functools import cache

import latex_reader
import pytest
import sympy as sp

import boundcalc as bc
from boundcalc.symbols import (
    G_2,
    QUANTITIES,
    R_0,
    N,
    burn_in,
    delta,
    eps,
    lam,
    p,
    sigma_2,
)

ENTRIES = [each.id for each in bc.theorems()]
ELL = sp.Symbol("l", positive=True)
SOLVED = [
    *(("convex-unclipped", name) for name in ("N", "delta")),
    *(("mean-whole-gradient", name) for name in ("N", "delta")),
    ("sample-crossover", "delta"),
    ("threshold-window", "N"),
    ("restarts-centered", "N"),
]


@cache
def typeset(name, unknown=None):
    found = bc.theorem(name).solve(unknown) if unknown else bc.theorem(name)
    return found, found.latex()


def point(order):
    """Usual values, with every scale distinct."""
    rng = random.Random(0)
    values = {name: rng.uniform(*each.typical) for name, each in QUANTITIES.items()}
    values |= {"p": order, "N": 40_000.0, "delta": 0.004, "G_p": 30.0}
    return values | ({"sigma_p": values["sigma_2"], "G_p": values["G_2"]} if order == 2 else {})


def value(expr, values):
    return float(expr.xreplace({s: sp.Float(values[s.name]) for s in expr.free_symbols}))


@pytest.mark.parametrize(
    ("formula", "latex"),
    [
        (sp.sqrt(2 * ELL / N), r"\sqrt{2\ell/N}"),
        (delta ** (-1 / p) * N ** (1 / p - 1), r"\delta^{-1/p} N^{-(1-1/p)}"),
        (G_2 * R_0 / sp.sqrt(N), r"\frac{R_0 G_2}{\sqrt{N}}"),
        ((2 * ELL / (3 * N)) ** sp.Rational(2, 3), r"\left(\frac{2 \ell}{3 N}\right)^{2/3}"),
        (sigma_2**p * lam ** (1 - p), r"\frac{\sigma_2^p}{\lambda^{p-1}}"),
        (
            4 * sp.exp(sp.LambertW(-eps, -1)),
            r"4 \exp(\operatorname{W}_{-1}(-\varepsilon))",
        ),
        (sp.And(p > 2, p <= 4), r"2 < p \le 4"),
        (sp.Float("2.5e-30") * N, r"2.5 \cdot 10^{-30} N"),
        (sp.Symbol("b") + burn_in, r"\mathrm{burn\_in} + b"),
        (sp.sqrt(sp.Symbol("x")) * sp.sqrt(sp.Symbol("y")), r"\sqrt{x} \sqrt{y}"),
    ],
)
def test_a_bare_formula_is_written_as_a_person_would(formula, latex):
    assert bc.latex(formula) == latex


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in ENTRIES if name != "pr-identity"])
def test_a_statement_reads_back_as_its_value(name):
    entry, latex = typeset(name)
    allowed = [each for each in entry.hypotheses if each.free_symbols == {p}]
    for order in (1.6, 2, 3.5, 7) if "p" in entry.symbols else (3,):
        if not all(each.subs(p, order) for each in allowed):
            continue
        values = point(order)
        formulas, reader = latex_reader.read(latex, values)
        if entry.kind in ("condition", "window"):
            sides = {side for each in formulas for side in reader(each).sides()[::2]}
            relations = entry.subs(p=order).expr.atoms(sp.Rel)
            wanted = {value(side, values) for each in relations for side in each.args}
            assert sorted(sides) == pytest.approx(sorted(wanted), rel=1e-9)
        else:
            right = re.split(r" (?:\\le|\\ge|=) (?!N\})", formulas[0], maxsplit=1)[1]
            assert reader(right).sum() == pytest.approx(value(entry.expr, values), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "unknown"), SOLVED)
def test_a_closed_form_reads_back_as_its_ends(name, unknown):
    found, latex = typeset(name, unknown)
    for order in (3.5, 7):
        values = point(order) | {"N": 4e6}
        formulas, reader = latex_reader.read(latex, values)
        ends = [value(end, values) for end in found.interval if end.free_symbols]
        sides = [each for each in reader(formulas[0]).sides()[::2] if each != values[unknown]]
        assert sides == pytest.approx(ends, rel=1e-9, abs=0)


def random_formula(rng, depth):
    if depth == 0:
        return rng.choice([N, delta, eps, lam, sigma_2, sp.S(2), sp.S(6), sp.Rational(3, 4)])
    first, second = random_formula(rng, depth - 1), random_formula(rng, depth - 1)
    power = rng.choice([sp.S.Half, -sp.S.Half, sp.Rational(2, 3), 1 / p, 1 / p - 1, 1 - p, 2, -2])
    options = [first + second, first * second, first / second, first**power * second]
    options += [(first / second) ** power, abs(first - second), sp.log(1 + first)]
    return rng.choice([*options, sp.Max(first, second, evaluate=False)])


@pytest.mark.slow
def test_random_formulas_read_back():
    rng, values = random.Random(1), point(3.5) | {"N": 7.0, "delta": 0.3, "eps": 0.6}
    for _ in range(60):
        formula = random_formula(rng, rng.choice([2, 3, 4]))
        if formula.has(sp.zoo, sp.nan):
            continue
        formulas, reader = latex_reader.read(bc.latex(formula), values)
        assert reader(formulas[0]).sum() == pytest.approx(value(formula, values), rel=1e-8), formula


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_everything_fits_a_page(tmp_path):
    formulas = {name: typeset(name)[1] for name in ENTRIES}
    formulas |= {f"{name} for {unknown}": typeset(name, unknown)[1] for name, unknown in SOLVED}
    formulas["bare"] = bc.latex(bc.theorem("convex-unclipped").expr)
    formulas["decimal"] = bc.theorem("convex-unclipped", constants="symbolic").subs(p=2.37).latex()
    assert latex_reader.overfull(formulas, tmp_path) == []
    assert latex_reader.overfull({"sympy": sp.latex(typeset(*SOLVED[0])[0].expression)}, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", ENTRIES)
def test_a_value_has_its_left_hand_side_and_its_probability(name):
    entry, latex = typeset(name)
    formulas, _ = latex_reader.read(latex, point(3))
    assert re.search(r" (\\le|\\ge|=|<) ", formulas[0])
    assert ("probability" in latex) == bool(
        re.search("ith probability", entry.to_dict()["says"]) or entry.standing == "lower bound"
    )


def test_cases_say_once_what_they_share():
    latex = typeset("convex-unclipped")[1]
    assert r"F(\bar x_N) - F(x^\star) \le \frac{R_0 G_2}{\sqrt{N}}" in latex
    assert latex.count(r"\sigma_2 \sqrt{2\ell/N}") == 1
    assert r"+ \left(\begin{cases} p/3" in latex
    assert typeset("sample-crossover", "delta")[1].count(r"\operatorname{W}_{-1}") == 1


def test_a_changed_statement_claims_only_what_still_holds():
    radius = bc.theorem("mean-unclipped").where("p > 2")
    assert r"\zeta_k" in radius.subs(sigma_p="2*sigma_2").latex()
    assert "probability" not in radius.subs(delta="delta/2").latex()
    assert "probability" not in radius.leading("N").latex()
    assert r"1-\delta-\delta_R" in bc.theorem("pr-unclipped").latex()
    assert "Up to constant factors" in bc.theorem("mean-unclipped", constants="unit").latex()


def test_a_case_without_a_variance_is_not_credited_to_the_paper(run):
    assert "For 1 < p < 2 (boundcalc's own" in run("show mean-unclipped").stdout
    assert "boundcalc's own" in run("show mean-unclipped --p 1.5").stdout
    assert "boundcalc's own" not in run("show mean-unclipped --p 3").stdout


@pytest.mark.slow
def test_a_broken_proviso_is_no_guarantee():
    given = {"p": 3, "delta": 1e-3, "N": 1000, "sigma_2": 1, "sigma_p": 1, "mu": 1, "L": 1}
    low = bc.theorem("quadratic-clipped").subs(lam=3, Delta_0=1e6, **given)
    assert "not a guarantee at these inputs" in str(low)
    assert "Not a guarantee" in low.latex()
    assert "5660.9" in low.to_dict()["notes"][0].replace(",", "")
    assert not low.subs(lam=6000).to_dict()["notes"]


@pytest.mark.slow
def test_a_closed_form_says_for_which_p_it_holds():
    boundary = bc.theorem("gaussian-dominance")
    assert r"\text{For } p > 2" in boundary.solve("N").latex()
    assert "For p = 2:\nevery N" in str(bc.theorem("bound-crossover").solve("N"))
    assert "For" not in boundary.solve("N", p=3).latex()


def test_solutions_with_numbers(run):
    assert bc.theorem("1/sqrt(N)").solve("N", eps=0.001).latex() == r"N \ge 1{,}000{,}000"
    assert "no solution" in bc.theorem("1 + 1/N").solve("N", eps=0.5).latex()
    assert run("solve K>A*y --for y --latex").stdout == "\\[\ny < K/A\n\\]\n"
    with pytest.raises(bc.InputError, match="arrays"):
        bc.theorem("1/N").solve("N", eps=[0.1, 0.2]).latex()


@pytest.mark.slow
def test_show_is_short_and_hints_in_the_readers_language(run):
    short, long = (run("show convex-unclipped", *more).stdout for more in ((), ["--verbose"]))
    assert short.index("gap <=") < short.index("Hypotheses")
    assert ("--verbose" in short, "target error" in short, "target error" in long) == (1, 0, 1)
    assert "--" not in str(bc.theorem("convex-unclipped"))
