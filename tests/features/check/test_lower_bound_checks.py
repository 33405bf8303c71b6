"""The checks of the lower bounds, and of noise with no variance."""

import math

import numpy as np
import pytest
from mutants import spoiled
from scipy import stats

import boundcalc as bc
from boundcalc.simulator.laws.noise import noise_from
from boundcalc.simulator.rare_events.hinge import HingeRun

LOWER = ["floor-mean", "floor-convex", "floor-quadratic", "mean-lower", "free-lower"]
UPPER = ["mean-unclipped", "mean-whole-gradient", "mean-above-signal"]
UPPER += [f"{a}-{b}" for a in ("capped", "free", "quadratic") for b in ("unclipped", "clipped")]


@pytest.mark.slow
@pytest.mark.parametrize("name", LOWER)
@pytest.mark.parametrize(
    "values",
    [
        {"p": 3, "delta": 1e-9, "N": 28_612_753},
        {"p": 1.5, "delta": 1e-6, "N": 2.6827e17},
        {"p": 2, "delta": 0.05, "N": 7},
        {"p": 6, "delta": 1e-3, "N": 1000, "sigma_2": 0.5, "sigma_p": 4},
    ],
)
def test_a_lower_bound_holds_and_ten_times_it_does_not(name, values):
    assert bc.theorem(name).check(**values).verdict == "holds"
    assert spoiled(name, 10).check(**values).verdict == "violated"


@pytest.mark.parametrize("steps", [101, 102])
def test_the_best_test_is_the_majority(steps):
    """At p = 2 the gradient is 1 or -1, so a mean of 0.3 makes it 1 with probability 0.65."""
    found = bc.theorem("floor-mean").check(p=2, delta=1e-6, N=steps, eps=0.3)
    wrong = stats.binom.cdf((steps - 1) // 2, steps, 0.65)
    wrong += stats.binom.pmf(steps / 2, steps, 0.65) / 2
    assert found.exceedance.estimate == pytest.approx(wrong, rel=1e-5)


def test_a_floor_on_a_quadratic_cannot_exceed_the_start():
    found = bc.theorem("floor-quadratic").check(N=10, Delta_0=1e-6, eps=1e-5)
    assert found.verdict == "violated"
    assert "Delta_0" in found.summary


@pytest.mark.parametrize("start", [0.01, 3, 20, 1000])
def test_the_hinge_is_bounded_from_below_step_by_step(start):
    law, steps, slope = noise_from("two-point:0.001").mirrored(), 60, 0.5
    run, times = HingeRun(slope, law, steps, start), np.arange(steps)
    points, total = np.full(steps, float(start)), np.zeros(steps)
    for step in range(steps):
        total += points
        points = points - slope * (points > 0) - np.where(times == step, *law.atoms)
    lifts = total / steps - start
    assert np.all(run.average_rise(times.astype(float)) <= lifts + 1e-9)
    early = int(run.early_steps())
    assert early > 0 and np.all(lifts[:early] >= 0)
    if start == 1000:  # it never reaches the kink, so the bound is exact
        assert lifts[early] < 0


@pytest.mark.slow
@pytest.mark.parametrize("name", UPPER)
def test_with_no_variance_a_bound_holds_and_a_tenth_of_it_does_not(name):
    values = {"p": 1.5, "N": 300} if name.startswith("quadratic") else {"p": 1.5}
    found = bc.theorem(name).check(**values)
    assert found.verdict == "holds"
    assert not {"sigma_2", "G_2"} & set(found.inputs)
    assert spoiled(name, "1/10").check(**values).verdict == "violated"


@pytest.mark.slow
@pytest.mark.parametrize("name", UPPER)
def test_a_law_with_no_variance_can_be_checked(name):
    noise, order = ("student:1.7", 1.35) if UPPER.index(name) % 2 else ("pareto:1.6", 1.3)
    found = bc.theorem(name).check(noise=noise, delta=0.05, N=50, trials=500)
    assert (found.verdict, found.inputs["p"]) == ("holds", order)


@pytest.mark.parametrize(("setting", "radius"), [("capped", 2), ("free", "inf")])
def test_a_simulation_with_no_variance_takes_the_step_of_our_bound(setting, radius):
    values = {"p": 1.5, "delta": 0.01, "N": 200, "R_0": 1}
    run = bc.simulate(model="convex", noise="student:1.7", D=radius, trials=20, **values)
    moment = stats.t(1.7).expect(lambda x: abs(x) ** 1.5) ** (1 / 1.5)
    values |= {"sigma_p": moment, "G_p": moment + 1} | ({"D": 2} if setting == "capped" else {})
    lam = (moment + 1) / 3 * (300 / math.log(400)) ** (1 / 1.5)
    assert run.methods["WG"].lam == pytest.approx(lam, rel=1e-3)
    for method, name, more in (("U", "unclipped", {}), ("WG", "clipped", {"lam": lam})):
        tuning = bc.theorem(f"{setting}-{name}").breakdown(**values, **more).tuning
        assert run.methods[method].eta == pytest.approx(tuning["eta"], rel=1e-3)
