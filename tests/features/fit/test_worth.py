"""The entry clipping-worth, and the worths that fit derives from it."""

import numpy as np
import pytest
from mutants import spoiled, with_spoiled_extra
from scipy import stats

import boundcalc as bc

WORTH = bc.theorem("clipping-worth")


def limits(norms, lam):
    """The definition, written out."""
    ratio = np.mean(norms**2) / np.mean(np.minimum(norms, lam) ** 2)
    inside = np.mean(norms < lam) + np.mean(norms == lam) / 2
    return inside**2 * ratio, np.mean(np.minimum(1, lam / norms)) ** 2 * ratio


def own(found):
    return next(each for each in found.thresholds if each.given)


def test_four_norms_by_hand():
    """E R^2 = 85/4, E min(R, 2)^2 = 13/4, a_low = 3/8 with the tie, and a_high = 11/16."""
    low, high = 85 / 13 * (3 / 8) ** 2, 85 / 13 * (11 / 16) ** 2
    found = WORTH.breakdown(noise=[1, 2, 4, 8], lam=2, dim=5)
    assert found.extras == pytest.approx({"low": low, "high": high, "step_factor": 5 / 8})
    assert found.value == pytest.approx(85 / 13 * (5 / 8) ** 2)
    row = own(bc.fit([1, 2, 4, 8], lam=2))
    assert (row.worth.low, row.worth.high, row.step_factor) == pytest.approx((low, high, 11 / 16))


def test_hubers_efficiency_is_the_worth_in_one_dimension(run_json):
    found = run_json("eval clipping-worth --noise gaussian --lam 1.345")
    assert found["value"] == pytest.approx(0.95, abs=1e-4)
    assert not found["guaranteed"]


@pytest.mark.slow
@pytest.mark.parametrize("lam", [1e-3, 0.7, 40])
def test_a_density_against_its_integrals(lam):
    law = stats.t(4, scale=3)
    inside = 2 * law.cdf(lam) - 1
    factor = inside + 2 * law.expect(lambda x: lam / x, lb=lam)
    square = 2 * law.expect(lambda x: x**2, lb=0, ub=lam) + lam**2 * (1 - inside)
    found = WORTH.evaluate(noise="student:4", scale=3, lam=lam, dim=np.array([1, 3, 30]))
    slopes = inside + (factor - inside) * np.array([0, 2 / 3, 29 / 30])
    assert found == pytest.approx(slopes**2 * 18 / square, rel=1e-5)


def test_vectors_bring_their_dimension():
    found = WORTH.breakdown(noise=[[3, 4, 0], [-3, -4, 0], [0, 0, 1], [0, 0, -1]], lam=2)
    assert found.inputs["dim"] == 3
    assert (found.extras["low"], found.extras["high"]) == pytest.approx(limits(np.array([5, 1]), 2))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--noise pareto:4 --lam 1", "skewed"),
        ("--noise student:2 --lam 1", "no variance"),
        ("--noise gaussian --lam 1 --a-low 0.5", "already fixes a_low"),
        ("--a-low 0.9 --a-high 0.5 --Sigma 2 --Sigma-lam 1", "a_low <= a_high"),
    ],
)
def test_refusals(refused, line, words):
    assert words in refused(f"eval clipping-worth {line}")


@pytest.mark.parametrize(("dim", "noise"), [(3, "pareto:3"), (30, "student:3")])
@pytest.mark.slow
def test_the_simulator_agrees(dim, noise):
    """The default check, in one dimension, runs with those of all entries."""
    found = WORTH.check(dim=dim, noise=noise, N=2000, trials=7500 // dim)
    assert found.verdict == "holds", str(found)


@pytest.mark.slow
def test_given_vectors_lie_between_the_limits():
    rows = np.random.default_rng(0).standard_t(3, (400, 3)) * [1, 1, 0.1]
    assert WORTH.check(noise=rows, lam=2, N=1500, trials=1000).verdict == "holds"


@pytest.mark.slow
def test_the_check_can_fail():
    quick = {"dim": 10, "N": 1000, "trials": 200}
    assert spoiled("clipping-worth", "1.4").check(**quick).verdict == "violated"
    assert with_spoiled_extra("clipping-worth", "low", "1.01").check(**quick).verdict == "violated"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_every_row_follows_the_definition(seed):
    rng = np.random.default_rng(seed)
    norms = np.round(rng.lognormal(0, seed / 2 + 0.2, 700), 1) + 0.5  # with ties
    for row in bc.fit(norms, skip=0, lam=norms[0]).thresholds:
        assert (row.worth.low, row.worth.high) == pytest.approx(limits(norms, row.lam))


@pytest.mark.parametrize(
    ("name", "factor", "ends", "best"),
    [
        ("spikes", 0.9955, (72.23, 72.42), (0.4669, 75.11)),
        ("steady", 0.2392, (0, 1.073), None),
        ("warm-up", 0.3675, (0, 4.872), (6.026, 3.621)),
    ],
)
@pytest.mark.slow
def test_real_series(real_data, name, factor, ends, best):
    norms = np.loadtxt(real_data / "series" / f"{name}.txt")
    row = own(bc.fit(norms, skip=0, lam=1))
    assert (row.step_factor, row.worth.low, row.worth.high) == pytest.approx((factor, *ends), 5e-4)
    levels = norms[norms >= np.median(norms)]
    worths = WORTH.evaluate(noise=norms, lam=levels)
    if best:
        assert (levels[worths.argmax()], worths.max()) == pytest.approx(best, 5e-4)
    else:
        assert worths.max() <= 1
