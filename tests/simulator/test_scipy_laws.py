"""Frozen scipy distributions as noise laws."""

import pytest
from scipy import stats

import boundcalc as bc
from boundcalc.simulator.laws.noise import noise_from


@pytest.mark.parametrize(
    ("frozen", "name"),
    [
        (stats.t(3.5), "student:3.5"),
        (stats.pareto(4), "pareto:4"),
        (stats.lognorm(1, loc=7), "lognormal:1"),
        (stats.norm(5), "gaussian"),
    ],
)
def test_it_agrees_with_the_closed_forms_of_a_named_law(frozen, name):
    for entry, values in [
        ("mean-unclipped", {"p": 3, "delta": 0.01, "N": 100}),
        ("break-even", {"lam": 3}),
        ("clipping-worth", {"lam": 2, "dim": 30}),
    ]:
        ours, theirs = (bc.theorem(entry).evaluate(noise=each, **values) for each in (name, frozen))
        assert theirs == pytest.approx(ours, rel=1e-6)


@pytest.mark.parametrize(
    ("frozen", "variance"),
    [(stats.gamma(0.3), 0.3), (stats.poisson(3), 3), (stats.beta(0.5, 0.5), 1 / 8)],
)
def test_it_is_centred(frozen, variance):
    assert noise_from(frozen).moment(2) ** 2 == pytest.approx(variance)


@pytest.mark.parametrize(
    "frozen", [stats.pareto(2.5), stats.t(3), stats.invgamma(3), stats.zipf(3.5), stats.cauchy()]
)
def test_a_moment_that_does_not_exist_is_refused(frozen):
    with pytest.raises(bc.InputError, match=r"no finite moment|no mean"):
        bc.theorem("mean-unclipped").evaluate(noise=frozen, p=3, delta=0.01, N=100)


@pytest.mark.slow
def test_it_is_simulated_and_checked():
    law = stats.t(3.5)
    assert bc.theorem("mean-clipped").check(noise=law, p=3, delta=1e-6, N=1000).verdict == "holds"
    found = bc.simulate(model="mean", method="U", noise=stats.norm(9), N=100, trials=4000)
    assert found.to_dict()["methods"]["U"]["mean"] == pytest.approx(0.0798, rel=0.05)
