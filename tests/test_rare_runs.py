"""The estimator for scalar SGD, against exact enumeration and against plain trials."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from boundcalc.simulator import chain_tails, lattice, rare_runs
from boundcalc.simulator.geometry import Quadratic
from boundcalc.simulator.laws import Discrete
from boundcalc.simulator.models import model_from
from boundcalc.simulator.noise import noise_from
from boundcalc.simulator.recursion import Phase, Recursion
from boundcalc.simulator.runner import Runner


def convex(noise, steps, eta, method="U", lam=math.inf, **options):
    model = model_from("convex", noise_from(noise), {"N": steps, **options})
    return model.job({method: eta}, lambda *_: lam)


def tail(job, radius, probability):
    return rare_runs.tail(job, radius, probability, 3, Runner(400), 0.99)


def law_of_the_sum(steps, start, places, moves):
    """P(|sum of the places| > s) for each s, from the joint law of place and sum, step by step."""
    reach = steps * max(map(abs, places))
    joint = {place: np.zeros(2 * reach + 1) for place in places}
    joint[start][reach] = 1
    for _ in range(steps):
        after = {place: np.zeros(2 * reach + 1) for place in places}
        for place, sums in joint.items():
            shifted = np.roll(sums, place)
            for landing, chance in moves(place):
                after[min(max(landing, places[0]), places[-1])] += chance * shifted
        joint = after
    sizes = np.bincount(np.abs(np.arange(-reach, reach + 1)), sum(joint.values()))
    return np.cumsum(sizes[::-1])[::-1][1:]


def whole_numbers(*pairs):
    return Discrete("whole", 1.0, *(np.array(column, float) for column in zip(*pairs, strict=True)))


def signs_on_a_ramp():
    """Gradients of 1 or -1, with mean 0.4."""
    noise = whole_numbers((-1.4, 0.3), (0.6, 0.7))
    job = convex(noise, 120, 0.1, objective="linear", signal=0.4)
    return job, law_of_the_sum(120, 10, range(11), lambda x: [(x - 1, 0.7), (x + 1, 0.3)])


def skewed_on_a_cone(lam=math.inf):
    pairs = (-3, 0.2), (0, 0.2), (1, 0.6)
    job = convex(whole_numbers(*pairs), 60, 0.1, "U" if lam == math.inf else "WG", lam, signal=1)

    def moves(x):
        return [(x - int(np.clip((1 if x >= 0 else -1) + z, -lam, lam)), m) for z, m in pairs]

    return job, law_of_the_sum(60, 10, range(-10, 11), moves)


@pytest.fixture(
    scope="module", params=[signs_on_a_ramp, skewed_on_a_cone, lambda: skewed_on_a_cone(2)]
)
def enumerated(request):
    return request.param()


@pytest.mark.parametrize("level", [0.3, 1e-3, 1e-9])
def test_the_bracket_holds_the_enumerated_tail(enumerated, level):
    job, tails = enumerated
    total = int(np.argmax(tails <= level))
    unit = 0.1 / job.steps
    found = tail(job, (total + 0.5) * unit, level)
    assert "rounding" not in found.instance
    assert found.found.low <= tails[total] <= found.found.high <= 1.5 * tails[total]
    assert found.found.estimate == pytest.approx(tails[total], rel=0.05)
    assert found.sharp
    assert found.quantile == pytest.approx(total * unit, rel=0.01)


@pytest.mark.parametrize("level", [1e-3, 1e-9])
def test_a_chain_that_is_only_bounded_stays_above_the_truth(enumerated, level, monkeypatch):
    monkeypatch.setattr(chain_tails, "MOST_COST", 0)
    job, tails = enumerated
    total = int(np.argmax(tails <= level))
    found = tail(job, (total + 0.5) * 0.1 / job.steps, level)
    assert "Chernoff" in found.estimator
    assert found.found.low <= tails[total] <= found.found.high
    assert not found.sharp
    assert total <= found.quantile * job.steps / 0.1 <= 2 * total


def test_leaving_the_range_is_bounded_by_the_gamblers_ruin():
    """A walk that steps up with probability 0.3 ever gains 10 places with probability (3/7)^10."""
    job = convex(
        whole_numbers((-1.4, 0.3), (0.6, 0.7)), 500, 1, objective="linear", signal=0.4, D="inf"
    )
    chain = lattice.Walk(job, job.noise, 1.0, 200, 0, 209).chain
    assert (3 / 7) ** 10 <= chain.leaving(1, 1e-15) <= 3 * (3 / 7) ** 10


def on_a_quadratic(method):
    phase = Phase(100, {method: 2.0}, 20)
    job = Recursion.single(1.0, noise_from("pareto:3.5"), 1.0, method, 0.1, phase)
    return replace(job, average="after")


RUNS = [
    convex("rademacher", 100, 0.1, objective="linear", signal=0.3),
    convex("student:3.5", 100, 0.1, signal=0.4),
    convex("lognormal:0.7", 100, 0.1, "WG", 2.0, signal=0.5, objective="smooth"),
    convex("gaussian", 100, 0.1, "NC", 1.0, signal=0.3, objective="linear"),
    convex("student:3.5", 100, 0.1, "WG", 3.0, signal=0.4, D="inf"),
    convex("student:3.5", 100, 0.1, signal=0.5, D="inf"),
    convex("two-point:3e-4", 100, 0.1, signal=0.5, D="inf"),
    on_a_quadratic("U"),
    on_a_quadratic("WG"),
]


def sizes(job, trials=30_000):
    return Runner(trials).run(replace(job, checkpoints=(job.steps,), measure="norm"))[0, 0]


@pytest.mark.parametrize("job", RUNS)
def test_against_plain_trials_at_one_in_a_hundred(job):
    """The trials run the job as it was given, so this also measures what the lattice changes."""
    radius = np.quantile(sizes(job), 0.99)
    found = tail(job, radius, 0.01)
    assert found.found.low <= 0.012 and found.found.high >= 0.007
    assert found.found.high <= 0.02
    assert found.quantile == pytest.approx(radius, rel=0.08)


@pytest.mark.parametrize("job", [RUNS[1], RUNS[2], RUNS[8]])
def test_the_chain_is_the_rounded_run(job):
    law = lattice.few_values(job.noise, 1e-7, 200)
    plain = sizes(lattice.on_lattice(job, law, law, 3, 0.01).walk.run())
    radius = np.quantile(plain, 0.99) * (1 + 1e-9)
    seen = stats.binomtest(int(np.sum(plain > radius)), plain.size).proportion_ci(0.999)
    assert seen.low <= tail(job, radius, 0.01).found.estimate <= seen.high


@pytest.mark.parametrize("job", RUNS[:3] + RUNS[-1:])
def test_rounding_raises_no_moment_of_the_noise(job):
    """From the chain's own moves, at a place from which no wall is within reach of most draws."""
    job = replace(job, radius=None, eta={"U": 0.1}, origin=np.array([2.0]))
    if isinstance(job.objective, Quadratic):
        job = replace(job, origin=np.array([0.7]))
    law = lattice.few_values(job.noise, 1e-6, 200)
    walk = lattice.on_lattice(job, law, law, 3, 1e-4).walk
    chain = walk.chain
    chances = chain.moves[[chain.start]].toarray()[0]
    noise = (walk.start - chain.places) * walk.unit - walk.gradients[chain.start]
    assert abs(chances @ noise) < 1e-3
    for order in (2, 3):
        assert (
            0.8 < (chances @ np.abs(noise) ** order) ** (1 / order) / job.noise.moment(order) <= 1
        )


def test_one_outlier_in_a_billion_runs():
    """From the optimum, an outlier in the first half lifts the average by half its size or more."""
    noise = noise_from("two-point:4e-12")
    job = convex(noise, 1000, 1e-6, signal=1e-3, R_0=0, D="inf")
    found = tail(job, 1e-6 * noise.atoms[1] / 2, 1e-9)
    assert (found.instance, found.trials) == ("", 400)
    assert 1.5e-9 < found.found.low < 2e-9 < found.found.high < 2.5e-9
    assert found.quantile == pytest.approx(0.75e-6 * noise.atoms[1], rel=0.06)
