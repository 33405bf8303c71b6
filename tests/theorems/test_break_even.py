import math

import mpmath
import numpy as np
import pytest

import boundcalc as bc

BREAK_EVEN = bc.theorem("break-even")


@pytest.mark.parametrize(
    ("noise", "lam", "shift", "variance", "steps"),
    [
        ("lognormal:1", 10, 0.0382986, 3.395066, 869.73),
        ("lognormal:1", 30, 0.00290674, 4.420154, 29_662.2),
        ("pareto:3", 10, 0.00378321, 0.588139, 11_308.9),
    ],
)
def test_the_reference_values(noise, lam, shift, variance, steps):
    found = BREAK_EVEN.breakdown(noise=noise, lam=lam)
    values = found.extras["shift"], found.extras["variance"], found.value
    assert values == pytest.approx((shift, variance, steps), rel=1e-5)
    assert not found.guaranteed
    assert "asymptotic" in found.meaning


@pytest.mark.parametrize("q", [0.2, 0.01, 1e-6, 1e-30])
def test_the_two_point_law_has_a_closed_form(q):
    jump = math.sqrt((1 - q) / q)
    lam = jump * np.random.default_rng(0).uniform(q / (1 - q), 1, 12)
    wanted = (1 - q) * (jump**2 - lam**2 / (1 - q) ** 2) / (q * (jump - lam) ** 2)
    found = BREAK_EVEN.evaluate(noise=f"two-point:{q}", lam=lam)
    assert found == pytest.approx(np.maximum(wanted, 0), rel=1e-9)


@pytest.mark.parametrize("lam", [1e-3, 1, 1e3, 1e12])
def test_no_digits_are_lost_at_a_low_or_a_high_threshold(lam):
    """By hand for Y - 3/2, where Y has the density 3/y^4 from 1 on."""

    def power(order, shift):
        centre = 1.5 - shift
        low, high = max(centre - lam, mpmath.mpf(1)), centre + lam
        parts = [(1 / low**k - 1 / high**k) * 3 / k for k in (3, 2, 1)]
        within = sum(math.comb(order, k) * parts[k] * (-centre) ** (order - k) for k in range(3))
        return within, within + (-lam) ** order * (1 - low**-3) + lam**order * high**-3

    with mpmath.workdps(80):
        lam = mpmath.mpf(lam)
        shift = mpmath.findroot(lambda s: power(1, s)[1], (0, 0.3), solver="illinois")
        wanted = (0.75 - power(2, shift)[1] / power(0, shift)[0] ** 2) / shift**2
    assert BREAK_EVEN.evaluate(noise="pareto:3", lam=float(lam)) == pytest.approx(wanted, rel=1e-6)


def test_symmetric_noise_always_wins_or_never(run_json):
    assert run_json("eval break-even --noise student:3 --lam 3")["value"] == "inf"
    assert not BREAK_EVEN.evaluate(noise="gaussian", lam=np.geomspace(1e-9, 1e9, 19)).any()


def test_solving_finds_where_clipping_stops_winning():
    assert BREAK_EVEN.solve("N", noise="lognormal:1", lam=10).value == 870
    assert BREAK_EVEN.solve("N", noise="student:3", lam=3).status == "never"


@pytest.mark.slow
def test_solving_for_the_threshold():
    found = BREAK_EVEN.solve("lam", noise="lognormal:1", N=29_662)
    assert found.interval[1] == pytest.approx(30, rel=1e-5)


def test_noise_without_a_variance_is_refused():
    with pytest.raises(bc.InputError, match="no variance"):
        BREAK_EVEN.evaluate(noise="pareto:2", lam=10)


@pytest.mark.slow
@pytest.mark.parametrize(("noise", "lam"), [("student:3", 2), ("gaussian", 1)])
def test_the_check_tells_always_from_never(noise, lam):
    values = {"noise": noise, "lam": lam, "N": 1000, "trials": 2000}
    assert BREAK_EVEN.check(**values).verdict == "holds"
    wrong = bc.theorem("1000*Sigma_lam + s_lam", like="break-even")
    assert wrong.check(**values).verdict == "violated"
