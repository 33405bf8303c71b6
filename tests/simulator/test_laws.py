import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats

import boundcalc as bc
from boundcalc.simulator.laws.noise import draw_vectors, noise_from

CONTINUOUS = {
    "gaussian": stats.norm(),
    "student:4.5": stats.t(4.5),
    "pareto:4.5": stats.pareto(4.5, loc=-4.5 / 3.5),
    "lognormal:0.7": stats.lognorm(0.7, loc=-math.exp(0.245)),
}


def expect(law, function):
    cuts = [
        max(law.support()[0], -np.inf),
        *(x for x in (-1.6, 0, 1, 10) if x > law.support()[0]),
        np.inf,
    ]
    pieces = itertools.pairwise(cuts)
    return sum(integrate.quad(lambda x: function(x) * law.pdf(x), a, b)[0] for a, b in pieces)


@pytest.mark.parametrize("name", CONTINUOUS)
def test_moments_and_tails_match_the_density(name):
    law, outside = noise_from(name, 2), CONTINUOUS[name]
    for order in (2, 2.37, 3):
        assert law.moment(order) == pytest.approx(
            2 * expect(outside, lambda x, r=order: abs(x) ** r) ** (1 / order), rel=1e-6
        )
    points = np.array([-0.4, 0, 3, 20])
    assert law.above(points) == pytest.approx(outside.sf(points / 2), rel=1e-9)
    assert law.clipped_mean(2.6, 0.6) == pytest.approx(
        2 * expect(outside, lambda x: np.clip(x + 0.3, -1.3, 1.3)) - 0.6, abs=1e-7
    )
    assert law.clipped_square(2) == pytest.approx(
        4 * expect(outside, lambda x: min(x * x, 1)), rel=1e-6
    )


@pytest.mark.parametrize("name", CONTINUOUS)
def test_draws_follow_the_law(name):
    draws = noise_from(name, 2).draw(np.random.default_rng(0), (20_000,))
    assert stats.kstest(draws / 2, CONTINUOUS[name].cdf).pvalue > 0.01


@pytest.mark.parametrize(
    "name", ["rademacher", "two-point:0.02", "two-point:0.9", "coin-outlier:0.01:0.3"]
)
def test_discrete_laws_are_standard(name):
    law = noise_from(name)
    draws = law.draw(np.random.default_rng(0), (400_000,))
    assert (law.masses @ law.atoms, law.moment(2)) == pytest.approx((0, 1), abs=1e-12)
    assert np.mean(np.abs(draws) ** 3) ** (1 / 3) == pytest.approx(law.moment(3), rel=0.02)


def test_the_outlier_law_has_the_given_moment():
    law = noise_from("outlier", 3, {"p": 2.5, "delta": 0.01, "N": 100})
    assert (law.moment(2.5), law.masses[1]) == pytest.approx((3, 0.01 / 400))


def test_vector_noise_keeps_the_moments():
    vectors = draw_vectors(noise_from("rademacher", 2), np.random.default_rng(0), (5000, 3))
    assert np.linalg.norm(vectors, axis=1) == pytest.approx(2)
    assert vectors.T @ vectors / 5000 == pytest.approx(np.eye(3) * 4 / 3, abs=0.06)


def test_an_array_is_centred_and_resampled():
    law = noise_from([1, 1, 1, 5])
    assert law.moment(2) == pytest.approx(math.sqrt(3))
    assert set(law.draw(np.random.default_rng(0), (99,))) == {-1, 3}


@pytest.mark.parametrize(
    "spec",
    [
        "student",
        "student:0.5",
        "pareto:x",
        "cauchy",
        "two-point:1",
        "gaussian:2",
        [1, 1],
        [1, np.nan],
    ],
)
def test_bad_laws_are_refused(spec):
    with pytest.raises(bc.InputError):
        noise_from(spec)


@pytest.mark.parametrize("name", ["pareto:2.5", "student:3"])
def test_a_moment_that_does_not_exist_is_refused(name):
    with pytest.raises(bc.InputError, match="no finite moment"):
        noise_from(name).moment(3)
