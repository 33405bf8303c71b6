"""Each model against a plain loop over the same noise, and the paper's three costs of clipping."""

import tracemalloc

import numpy as np
import pytest

import boundcalc as bc


class Tape:
    """A sampler for one trial that remembers what it gave."""

    def __init__(self):
        self.draws = []

    def __call__(self, rng, shape):
        values = rng.standard_t(3, shape)
        self.draws.extend(values[:, 0].copy())
        return values


def clip(x, limit):
    return x * min(1, limit / max(np.linalg.norm(x), 1e-300))


def direction(method, gradient, noise, lam):
    return {
        "U": gradient + noise,
        "WG": clip(gradient + noise, lam),
        "NC": gradient + clip(noise, lam),
    }[method]


def errors(**options):
    tape = Tape()
    found = bc.simulate(noise=tape, method="U,WG,NC", lam=1.5, trials=1, **options)
    return {name: run.mean for name, run in found.methods.items()}, tape.draws


@pytest.mark.parametrize("dim", [1, 3])
def test_mean(dim):
    found, draws = errors(model="mean", N=300, dim=dim, signal=0.8)
    signal = 0.8 * np.eye(dim)[0]
    for method, error in found.items():
        average = np.mean([direction(method, signal, z, 1.5) for z in draws], axis=0)
        assert error == pytest.approx(np.linalg.norm(average - signal))


@pytest.mark.parametrize("dim", [1, 3])
@pytest.mark.parametrize("objective", ["smooth", "nonsmooth"])
def test_projected_sgd_averages_from_the_start(dim, objective):
    found, draws = errors(
        model="convex", N=300, dim=dim, eta=0.4, D=2, R_0=1.5, signal=0.8, objective=objective
    )
    for method, error in found.items():
        x, path = np.full(dim, 1.5 / dim**0.5), []
        for z in draws:
            path.append(x)
            gradient = 0.4 * x if objective == "smooth" else 0.8 * x / np.linalg.norm(x)
            x = clip(x - 0.4 * direction(method, gradient, z, 1.5), 2)
        size = np.linalg.norm(np.mean(path, axis=0))
        assert error == pytest.approx(0.2 * size**2 if objective == "smooth" else 0.8 * size)


@pytest.mark.parametrize("dim", [1, 3])
@pytest.mark.parametrize("radius", [2, "inf"])
def test_a_linear_objective_with_a_planted_outlier(dim, radius):
    options = {"model": "convex", "objective": "linear", "signal": 0.3, "R_0": 1.5, "eta": 0.4}
    found, draws = errors(N=300, dim=dim, D=radius, plant=-90, plant_at=7, **options)
    axis = np.eye(dim)[0]
    draws[6] = -90 * axis
    for method, error in found.items():
        x, path = 1.5 * axis, []
        for z in draws:
            path.append(x)
            x = x - 0.4 * direction(method, 0.3 * axis, z, 1.5)
            x = clip(np.r_[max(x[0], 0), x[1:]], float(radius))
        assert error == pytest.approx(0.3 * np.mean(path, axis=0)[0])


def test_planting_leaves_the_other_noise_as_it_was(run_json):
    runs = [bc.simulate(method="U", N=50, trials=9, plant=size, plant_at=50) for size in (1e3, 2e3)]
    assert runs[1].methods["U"].errors - runs[0].methods["U"].errors == pytest.approx(20)
    line = "simulate --model convex --N 400 --signal 0.2 --plant 5000 --plant-at 9 --trials 50"
    free, projected = (run_json(f"{line} --D {radius}")["methods"] for radius in ("inf", 1))
    assert free["U"]["mean"] > 100 * max(projected["U"]["mean"], free["WG"]["mean"])


def test_a_faulty_noise_function_is_bad_input():
    with pytest.raises(bc.InputError, match="rng, shape"):
        bc.simulate(noise=lambda shape: 0, method="U", N=5)


@pytest.mark.parametrize("gamma", [0, 0.6])
def test_polyak_ruppert_on_a_quadratic(gamma):
    hessian = np.array([[2, 0.5], [0.5, 1]])
    found, draws = errors(model="quadratic", N=300, H=hessian, eta=0.3, gamma=gamma, k_0=2)
    for method, error in found.items():
        x, path = np.full(2, 0.5**0.5), []
        for k, z in enumerate(draws, 1):
            path.append(x)
            x = x - 0.3 * (k + 2) ** -gamma * direction(method, hessian @ x, z, 1.5)
        assert error == pytest.approx(np.mean(path, axis=0) @ hessian @ np.mean(path, axis=0) / 2)


def test_epochs_restart_from_the_average_of_their_second_half():
    found, draws = errors(model="epochs", lengths=[9, 20, 41], H=2)
    for method, error in found.items():
        x, noise = np.ones(1), iter(draws)
        for length in (9, 20, 41):
            path = []
            for _ in range(length):
                x = x - direction(method, 2 * x, next(noise), 1.5) / 4
                path.append(x)
            x = np.mean(path[length // 2 :], axis=0)
        assert error == pytest.approx(x[0] ** 2)


def test_difference_clipping_cancels_additive_noise():
    found = bc.simulate(
        model="quadratic",
        method="DC",
        N=50,
        eta=0.1,
        lam=0.6,
        anchor_batch=0,
        trials=3,
        average="none",
    )
    x = 1.0
    for _ in range(50):
        x -= 0.1 * (1 + max(x - 1, -0.6))
    assert found.methods["DC"].errors == pytest.approx(x * x / 2)


def test_multiplicative_noise_has_the_stationary_variance():
    run = bc.simulate(
        model="lsa", method="U", N=200, eta=0.5, average="none", trials=20_000
    ).methods["U"]
    assert np.mean(run.errors**2) == pytest.approx(0.5 / (2 - 0.5 * 1.36), rel=0.04)


@pytest.mark.slow
def test_quantile_intervals_cover_the_exact_law(run_json):
    found = run_json(
        "simulate --model mean --method U,WG --noise gaussian --N 400 --lam 99 --seed 3"
    )
    low, high = found["methods"]["U"]["quantile_intervals"]["0.95"]
    assert low < 1.959964 / 20 < high < 1.1 * low
    assert found["methods"]["U"]["mean"] == pytest.approx((2 / np.pi) ** 0.5 / 20, rel=0.03)
    assert found["ratios"]["WG/U"]["0.95"] == {"estimate": 1, "low": 1, "high": 1}
    assert (found["seed"], found["guaranteed"]) == (3, False)


@pytest.mark.slow
@pytest.mark.parametrize(("noise", "ratio"), [("gaussian", 1.2625), ("student:3", 0.5265)])
def test_clipping_costs_variance_under_light_tails_only(noise, ratio):
    """E min(z^2, 1/4) / P(|z| < 1/2)^2 over the variance, from each law's distribution function."""
    found = bc.simulate(
        model="quadratic", noise=noise, N=4000, lam=0.5, eta=0.1, R_0=0, trials=4000
    )
    assert found.ratios["WG/U"]["0.5"].estimate == pytest.approx(ratio, rel=0.12)


def test_clipping_shifts_the_root_under_asymmetric_noise():
    runs = bc.simulate(
        model="quadratic",
        noise="two-point:0.1",
        N=20_000,
        lam=1,
        eta=1,
        gamma=0.7,
        R_0=0,
        trials=200,
    ).methods
    assert runs["WG"].position.estimate == pytest.approx(0.1 * (3 - 1) / 0.9, rel=0.01)
    assert abs(runs["U"].position.estimate) < 0.002


def test_clipped_transit_is_linear():
    runs = bc.simulate(
        model="quadratic", scale=1e-9, N=256, lam=1, eta=0.1, R_0=100, average="none", trials=2
    ).methods
    for clipped, free in zip(runs["WG"].checkpoints, runs["U"].checkpoints, strict=True):
        assert (2 * clipped.mean) ** 0.5 == pytest.approx(100 - 0.1 * clipped.N)
        assert (2 * free.mean) ** 0.5 == pytest.approx(100 * 0.9**free.N, abs=1e-8)


def test_divergence_is_reported(run, run_json):
    line = "simulate --model quadratic --N 3000 --eta 2.5 --trials 30"
    found = run_json(line)["methods"]
    assert (found["U"]["diverged"], found["U"]["mean"], found["WG"]["diverged"]) == (30, None, 0)
    text = run(line).stdout
    assert "diverged in 30 trials" in text
    assert "nan" not in text


def test_memory_does_not_grow_with_the_horizon():
    peaks = []
    for steps in (100, 2000, 16_000):
        tracemalloc.start()
        bc.simulate(model="quadratic", method="WG", N=steps, trials=256)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "needs a value for N"),
        ("--N 9 --model mean --method DC", "another model"),
        ("--N 9 --method XY", "XY"),
        ("--N 9 --trials 0", "trials = 0"),
        ("--N 9 --eta 1", "eta"),
        ("--N 9 --plant 5 --plant-at 10", "plant_at = 10"),
        ("--N 9 --plant-at 3", "give its size"),
        ("--N 9 --noise student:2.5 --p 3", "no finite moment"),
        ("--N 1e12 --trials 1e7", "limit"),
        ("--N 9 --model quadratic --H [[1,2],[0,1]]", "symmetric"),
        ("--N 9 --D 2", "does not use D"),
        ("--N 9 --workers 2 --scheduler x", "choose one"),
    ],
)
def test_bad_simulations_are_refused(refused, flags, words):
    assert words in refused(f"simulate {flags}")
