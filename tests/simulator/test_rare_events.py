"""The tail estimators against exact laws and plain sampling."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from boundcalc.simulator.geometry import Quadratic
from boundcalc.simulator.laws.noise import noise_from
from boundcalc.simulator.rare_events import exact, linear_sums
from boundcalc.simulator.runner import Runner
from boundcalc.simulator.sgd.linear import LinearSum, linear_output
from boundcalc.simulator.sgd.recursion import Phase, Recursion


def mean_of(name, n, lam=math.inf):
    return LinearSum(noise_from(name), np.array([1 / n]), np.array([float(n)]), -lam, lam)


def estimate(total, radius, seed=0):
    return linear_sums.tail(total, radius, 3000, np.random.default_rng(seed), 0.99)


def assert_brackets(found, true, width=2.5):
    assert found.low <= true <= found.high <= width * true


@pytest.mark.parametrize("name", ["two-point:0.3", "two-point:0.8", "coin-outlier:0.1:0.5"])
@pytest.mark.parametrize("lam", [math.inf, 1.2])
def test_exact_tails_match_enumeration(name, lam):
    total = mean_of(name, 7, lam)
    outcomes = np.array(list(itertools.product(range(total.law.atoms.size), repeat=7)))
    means, chances = (
        np.clip(total.law.atoms, -lam, lam)[outcomes].mean(1),
        total.law.masses[outcomes].prod(1),
    )
    for radius in (0.111, 0.5123, 1.07):
        assert exact.tail(total, radius).estimate == pytest.approx(
            chances[abs(means) > radius].sum()
        )


@pytest.mark.slow
@pytest.mark.parametrize(("n", "z"), [(10, 3), (10**4, 6.2), (10**9, 9)])
def test_the_gaussian_regime(n, z):
    assert_brackets(estimate(mean_of("gaussian", n), z / n**0.5), 2 * stats.norm.sf(z))


@pytest.mark.parametrize(("q", "jumps"), [(1e-13, 1), (1e-7, 2), (1e-5, 4), (0.01, 170)])
def test_a_count_of_jumps(q, jumps):
    n = 10**4
    radius = ((jumps - 0.5) / n - q) / math.sqrt(q * (1 - q))
    found = estimate(mean_of(f"two-point:{q}", n), radius)
    true = stats.binom.sf(jumps - 1, n, q) + stats.binom.cdf(2 * n * q - jumps, n, q)
    assert found.low <= true <= found.high
    assert found.high <= 2.5 * true or jumps == 2


@pytest.mark.slow
def test_the_one_jump_regime():
    """Far out, a sum of heavy tails exceeds a level as often as its largest term does."""
    assert_brackets(estimate(mean_of("student:3.5", 10**4), 9.0), 2e4 * stats.t.sf(9e4, 3.5))


def test_a_pareto_pair_by_convolution():
    law, level = stats.pareto(2.5), 400 + 2 * 2.5 / 1.5
    true = 2 * law.expect(lambda y: law.sf(level - y), ub=level / 2) + law.sf(level / 2) ** 2
    assert_brackets(estimate(mean_of("pareto:2.5", 2), 200), true, 1.2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "lam"),
    [
        ("student:3", math.inf),
        ("pareto:2.5", math.inf),
        ("lognormal:1", math.inf),
        ("pareto:2.5", 4),
        ("student:2.5", 9),
    ],
)
def test_between_the_regimes_against_plain_sampling(name, lam):
    total = mean_of(name, 30, lam)
    means = np.abs(
        np.clip(total.law.draw(np.random.default_rng(1), (300_000, 30)), -lam, lam).mean(1)
    )
    for level in (0.02, 0.001):
        found = estimate(total, np.quantile(means, 1 - level))
        noise = 3 * math.sqrt(level / means.size)
        assert found.low - noise <= level <= found.high + noise <= 1.8 * level


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"phases": (Phase(60, {"NC": 3.0}),), "gamma": 0.6},
        {"phases": (Phase(21, {"NC": 3.0}, 10), Phase(39, {"NC": 3.0}, 19)), "average": "after"},
    ],
)
@pytest.mark.parametrize("method", ["U", "NC"])
def test_linear_recursions_against_running_them(options, method):
    job = Recursion(
        Quadratic(np.array([[0.5]])),
        noise_from("pareto:3"),
        np.array([2.0]),
        {method: 0.3},
        checkpoints=(60,),
        measure="norm",
        **options,
    )
    radius = np.quantile(Runner(100_000).run(job)[0, 0], 0.99)
    found = estimate(linear_output(job, method), radius)
    assert found.low - 0.001 <= 0.01 <= found.high + 0.001 <= 0.016


@pytest.mark.slow
def test_intervals_keep_their_level():
    total, true = mean_of("gaussian", 100), 2 * stats.norm.sf(5.5)
    found = [
        linear_sums.tail(total, 0.55, 300, np.random.default_rng(seed), 0.99) for seed in range(40)
    ]
    assert sum(not each.low <= true <= each.high for each in found) <= 1
    assert np.mean([each.estimate for each in found]) == pytest.approx(true, rel=0.06)
