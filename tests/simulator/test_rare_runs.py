"""The estimator for scalar SGD, against exact enumeration and against plain trials."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from boundcalc.simulator.laws.law import Discrete
from boundcalc.simulator.laws.noise import noise_from
from boundcalc.simulator.rare_events import (
    chain_tails,
    linear_sums,
    rounded_runs,
    sgd_runs,
)
from boundcalc.simulator.rare_events.cut_laws import CutLaw
from boundcalc.simulator.rare_events.nearly_linear import whole_gradient_output
from boundcalc.simulator.rare_events.sparse_runs import SparseRun
from boundcalc.simulator.rare_events.walks import Walk, coarsest_unit, enclosing_walk
from boundcalc.simulator.runner import Runner
from boundcalc.simulator.sgd.models import model_from
from boundcalc.simulator.sgd.recursion import Phase, Recursion
from theorems.methods import Method


def convex(noise, steps, eta, method="U", lam=math.inf, **options):
    model = model_from("convex", noise_from(noise), {"N": steps, **options})
    return model.job({Method(method): eta}, lambda *_: lam)


def tail(job, radius, probability, moment_order=None, trials=400):
    question = sgd_runs.TailQuestion(radius, probability, 0.99)
    return sgd_runs.tail(job, question, Runner(trials) if trials else None, 0, moment_order)


def law_of_the_sum(steps, start, positions, moves):
    """P(|sum of the places| > s) for each s, from the joint law of place and sum, step by step."""
    reach = steps * max(map(abs, positions))
    joint = {position: np.zeros(2 * reach + 1) for position in positions}
    joint[start][reach] = 1
    for _ in range(steps):
        after = {position: np.zeros(2 * reach + 1) for position in positions}
        for position, sums in joint.items():
            shifted = np.roll(sums, position)
            for landing, chance in moves(position):
                after[min(max(landing, positions[0]), positions[-1])] += chance * shifted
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


@pytest.mark.slow
@pytest.mark.parametrize("level", [0.3, 1e-3, 1e-9])
def test_the_bracket_holds_the_enumerated_tail(enumerated, level):
    job, tails = enumerated
    total = int(np.argmax(tails <= level))
    unit = 0.1 / job.steps
    found = tail(job, (total + 0.5) * unit, level, 3)
    assert not found.instance
    assert found.found.low <= tails[total] <= found.found.high <= 1.5 * tails[total]
    assert found.found.estimate == pytest.approx(tails[total], rel=0.05)
    assert found.sharp
    assert found.quantile == pytest.approx(total * unit, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("level", [1e-3, 1e-9])
def test_the_enclosing_walks_hold_the_enumerated_tail(enumerated, level):
    """With no trials. Asked about a far lower probability, it must find a lower end too."""
    job, tails = enumerated
    total = int(np.argmax(tails <= level))
    found = tail(job, (total + 0.5) * 0.1 / job.steps, level * 1e-9, trials=0).found
    assert found.low <= tails[total] <= found.high
    if job.objective.slope == 0.4:  # nothing is rounded, and there is no kink
        assert found.high <= 1.5 * found.low


@pytest.mark.parametrize("level", [1e-3, 1e-9])
def test_a_chain_that_is_only_bounded_stays_above_the_truth(enumerated, level, monkeypatch):
    monkeypatch.setattr(chain_tails, "MAX_COST", 0)
    job, tails = enumerated
    total = int(np.argmax(tails <= level))
    found = tail(job, (total + 0.5) * 0.1 / job.steps, level, 3)
    assert "Chernoff" in found.estimator
    assert found.found.low <= tails[total] <= found.found.high
    assert not found.sharp
    assert total <= found.quantile * job.steps / 0.1 <= 2 * total


def test_leaving_the_range_is_bounded_by_the_gamblers_ruin():
    """A walk that steps up with probability 0.3 ever gains 10 places with probability (3/7)^10."""
    job = convex(
        whole_numbers((-1.4, 0.3), (0.6, 0.7)), 500, 1, objective="linear", signal=0.4, D="inf"
    )
    chain = Walk(job, job.noise, 1.0, 200, 0, 209).chain
    assert (3 / 7) ** 10 <= chain.exit_probability(1, 1e-15) <= 3 * (3 / 7) ** 10


def on_a_quadratic(method, lam=2.0, start=1.0, noise="pareto:3.5", eta=0.1):
    phase = Phase(100, {Method(method): lam}, 20)
    job = Recursion.single(1.0, noise_from(noise), start, Method(method), eta, phase)
    return replace(job, average="after")


RUNS = [
    convex("rademacher", 100, 0.1, objective="linear", signal=0.3),
    convex("student:3.5", 100, 0.1, signal=0.4),
    convex("lognormal:0.7", 100, 0.1, "WG", 2.0, signal=0.5, objective="smooth"),
    convex("gaussian", 100, 0.1, "NC", 1.0, signal=0.3, objective="linear"),
    convex("student:3.5", 100, 0.1, "WG", 3.0, signal=0.4, D="inf"),
    convex("student:1.7", 100, 0.1, signal=0.5, D="inf"),
    convex("two-point:3e-4", 100, 0.1, signal=0.5, D="inf"),
    convex("two-point:0.001", 300, 0.06, signal=0.05),
    on_a_quadratic("U"),
    on_a_quadratic("WG"),
    on_a_quadratic("WG", lam=0.5, start=30.0),
]


def sizes(job, trials=30_000):
    return Runner(trials).run(replace(job, checkpoints=(job.steps,), measure="norm"))[0, 0]


def seen(errors, radius):
    return stats.binomtest(int(np.sum(errors > radius)), errors.size).proportion_ci(0.999)


@pytest.mark.parametrize("job", RUNS)
def test_the_interval_agrees_with_plain_trials_of_the_same_run(job):
    errors = sizes(job)
    radius = np.quantile(errors, 0.99) * (1 + 1e-9)
    found, truth = tail(job, radius, 0.5), seen(errors, radius)
    assert not found.instance
    assert found.found.low <= truth.high and truth.low <= found.found.high
    assert 0.97 * np.median(errors) <= found.quantile <= 1.3 * radius


@pytest.mark.parametrize("job", [RUNS[k] for k in (0, 1, 2, 3, 9)])
@pytest.mark.parametrize("round_toward", [1, -1])
def test_an_enclosing_walk_stays_on_its_side_of_every_path(job, round_toward):
    """Each draw goes to the cell of the rounded law that holds it."""
    law = CutLaw.at_chance(job.noise, 1e-6)
    walk = enclosing_walk(job, law, coarsest_unit(job, law, 0.5), round_toward, 1e-6)
    next_positions, _ = walk._next_positions(np.arange(walk.low, walk.high + 1))
    atoms, rng = walk.law.atoms, np.random.default_rng(0)
    points, positions = np.full(500, job.origin.item()), np.full(500, walk.start)
    walls, step = (
        (0 if walk.walls[0] == 0 else -(job.radius or np.inf), job.radius),
        job.eta[job.method],
    )
    for _ in range(100):
        noise = law.small.draw(rng, (500,))
        cells = (
            np.searchsorted(atoms, noise, "right") - 1
            if round_toward > 0
            else np.searchsorted(atoms, noise)
        )
        points = np.clip(
            points - step * job.directions(job.objective.gradient_function(1)(points), noise),
            *walls,
        )
        positions = np.clip(next_positions[positions - walk.low, cells], *walk.walls).astype(int)
        assert np.all(round_toward * (positions * walk.spacing - points) > -1e-9)


@pytest.mark.parametrize("name", ["student:1.7", "pareto:3.5"])
def test_big_draws_follow_the_tails(name):
    law = CutLaw.at_chance(noise_from(name), 1e-12)
    draws = law.big.draw(np.random.default_rng(0), (20_000,))
    assert np.abs(draws).min() >= law.cut
    for level in (-2 * law.cut, law.cut, 2 * law.cut):
        tails = law.law.above(level) if level > 0 else law.law.below(level)
        share = np.mean(draws > level if level > 0 else draws < level)
        assert share == pytest.approx(tails / law.chance, abs=0.012)


ROUNDED_RUNS = [
    convex("rademacher", 100, 0.07, signal=0.4),
    convex("rademacher", 100, 0.07, "WG", 2.0, signal=0.5, objective="smooth", R_0=0.8),
    convex("two-point:0.3", 100, 0.07, signal=0.3, objective="linear"),
]


@pytest.mark.parametrize("job", ROUNDED_RUNS)
def test_a_rounded_run_has_the_same_start_and_no_larger_moments(job):
    near = rounded_runs.rounded_run(job, 3, 0.01)
    errors, walk = sizes(near.job), near.walk
    radius = np.quantile(errors, 0.99) * (1 + 1e-9)
    found = tail(job, radius, 0.01, 3)
    assert "rounded" in found.instance
    assert seen(errors, radius).low <= found.found.estimate <= seen(errors, radius).high
    assert walk.start * walk.spacing == pytest.approx(job.origin.item())
    state = walk.start // 2 - walk.low  # from which no wall is within reach
    chances = walk.chain.moves[[state]].toarray()[0]
    noise = (walk.start // 2 - walk.chain.positions) * walk.unit - walk.gradients[state]
    assert abs(chances @ noise) < 1e-9
    for order in (2, 3):
        moment = (chances @ np.abs(noise) ** order) ** (1 / order)
        assert 0.8 < moment / job.noise.moment(order) <= 1


@pytest.mark.parametrize(
    "job",
    [
        convex("two-point:0.01", 200, 0.05, signal=0.3, objective="linear"),
        convex("two-point:0.99", 200, 0.05, signal=0.3, objective="linear", D="inf"),
        convex("two-point:0.99", 200, 0.05, "WG", 3.0, signal=0.2, objective="linear", D=2, R_0=1),
        convex(
            "two-point:0.01", 200, 0.05, "NC", 4.0, signal=0.02, objective="linear", R_0=0.7, D=1
        ),
    ],
)
def test_a_run_from_outlier_to_outlier_is_the_run_step_by_step(job):
    run, errors = SparseRun(job), sizes(job, 8000)
    rng = np.random.default_rng(0)
    averages = np.where(
        rng.random(8000) < run.chance, run.averages(rng, 8000), run.no_outlier_average
    )
    assert stats.ks_2samp(errors.round(9), averages.round(9)).pvalue > 1e-3


@pytest.mark.parametrize(("lam", "start"), [(7.0, 0.5), (5000.0, 1000.0)])
def test_whole_gradient_clipping_is_nearly_linear(lam, start):
    job = on_a_quadratic("WG", lam, start, "student:3.5", 0.04)
    total, errors = whole_gradient_output(job, 1e-4), sizes(job)
    assert (total.error_margin > 0) == (start < 1)
    radius = np.quantile(errors, 0.98)
    found = linear_sums.tail(total, radius, 2000, np.random.default_rng(0), 0.99)
    assert found.low - total.extra_failure_probability <= seen(errors, radius).high
    assert found.high + total.extra_failure_probability >= seen(errors, radius).low
    assert found.estimate == pytest.approx(0.02, rel=0.3)


def test_one_outlier_in_a_billion_runs():
    """From the optimum, an outlier in the first half lifts the average by half its size or more."""
    noise = noise_from("two-point:4e-12")
    job = convex(noise, 1000, 1e-6, signal=1e-3, R_0=0, D="inf")
    found = tail(job, 1e-6 * noise.atoms[1] / 2, 1e-9)
    assert (found.instance, found.trials) == ("", 400)
    assert 1.5e-9 < found.found.low < 2e-9 < found.found.high < 2.5e-9
    assert found.quantile == pytest.approx(0.75e-6 * noise.atoms[1], rel=0.06)
