"""Our own six bounds: published values, and exact error quantiles that share no code with them."""

import itertools

import numpy as np
import oracle
import pytest

import boundcalc as bc

UNIT = dict.fromkeys(["sigma_2", "sigma_p", "G_2", "G_p", "D", "R_0", "mu", "L", "Delta_0"], 1)
OURS = [f"{a}-{b}" for a in ("capped", "free", "quadratic") for b in ("unclipped", "clipped")]


def taken(theorem, values):
    return {name: value for name, value in values.items() if name in theorem.symbols}


def least(name, constants="explicit", **values):
    theorem = bc.theorem(name, constants=constants)
    return theorem.solve("N", eps=0.01, **taken(theorem, UNIT | values)).value


@pytest.mark.slow
@pytest.mark.parametrize(
    ("p", "delta", "closed", "searched"),
    [
        (3, 1e-6, [581_267, 433_193, 11_553_745, 1_456_863], [393_458, 393_470, 4.84e6, 1.23e6]),
        (3, 1e-9, [855_628, 614_668, 231_823_838, 2_101_882], [556_947, 556_970, 1.03e8, 1.79e6]),
        (2, 1e-6, [581_267, 706_942, 40_000_040_000, 3_065_300], [569_971, 569_990, 4.1e10, 3e6]),
    ],
)
def test_convex_reference_values(p, delta, closed, searched):
    assert [least(name, p=p, delta=delta) for name in OURS[:4]] == closed
    for name, most in zip(OURS, searched, strict=False):
        assert least(name, "tight", p=p, delta=delta) <= most


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "closed"),
    [
        ({"p": 3, "delta": 1e-6}, [55_708, 2_944]),
        ({"p": 3, "delta": 1e-6, "L": 100}, [56_728, 26_398]),
        ({"p": 4, "delta": 0.05}, [885, 848]),
        ({"p": 4, "delta": 0.05, "L": 100}, [1_877, 12_391]),
    ],
)
def test_quadratic_reference_values(values, closed):
    assert [least(name, **values) for name in OURS[4:]] == closed


@pytest.mark.slow
@pytest.mark.parametrize("name", OURS)
def test_they_are_marked_as_ours(name, run):
    assert "not the paper's" in " ".join(run(f"show {name}").stdout.split())
    assert bc.theorem(name).labels == ()


def test_the_step_without_a_projection_is_the_best():
    theorem = bc.theorem("free-unclipped")
    values = taken(theorem, UNIT | {"p": 3, "delta": 0.01, "N": 5000})
    found = theorem.breakdown(**values)
    steps = found.tuning["eta"] * np.array([0.99, 1.01])
    assert (theorem.evaluate(eta=steps, **values) > found.value).all()


@pytest.mark.slow
@pytest.mark.parametrize("constants", ["explicit", "tight"])
def test_a_threshold_that_the_signal_can_reach_has_no_guarantee(constants):
    theorem = bc.theorem("quadratic-clipped", constants=constants)
    values = taken(theorem, UNIT | {"p": 3, "delta": 0.01, "lam": 1.2})  # |gradient| starts at 1.41
    assert not theorem.breakdown(N=1000, **values).guaranteed
    assert theorem.solve("N", eps=0.5, **values).status == "never"


def test_a_huge_condition_number_still_contracts():
    found = least("quadratic-unclipped", p=3, delta=0.01, L="1e60")
    assert 1e60 < found < 1e61


# Exact quantiles: every path of a short run, under laws of two and three values.


def laws():
    for rarity, sign in itertools.product((0.5, 0.2, 0.03, 0.004), (1, -1)):
        yield sign * np.array([-rarity, 1 - rarity]), np.array([1 - rarity, rarity]), 11
    for rarity, size in ((0.3, 1), (0.01, 8), (0.01, -8), (0.002, 30)):
        atoms = np.array([-1, 1, size]) - rarity * size
        yield atoms, np.array([(1 - rarity) / 2, (1 - rarity) / 2, rarity]), 7


def paths(atoms, masses, steps):
    picks = np.array(list(itertools.product(range(atoms.size), repeat=steps)))
    return atoms[picks].T, masses[picks].prod(axis=1)


def quantile(gaps, chances, delta):
    """The least gap that is exceeded with probability at most delta."""
    order = np.argsort(-gaps)
    return gaps[order][np.searchsorted(np.cumsum(chances[order]), delta, side="right")]


def scale(values, masses, order):
    return float(masses @ np.abs(values) ** order) ** (1 / order) * (1 + 1e-12)


def convex_gaps(noise, slope, eta, lam, reach):
    """SGD on slope |x| from x = 1."""
    x, total = np.ones(noise.shape[1]), 0
    for draw in noise:
        total = total + x
        x = np.clip(x - eta * np.clip(slope * np.sign(x) + draw, -lam, lam), -reach, reach)
    return slope * np.abs(total) / len(noise)


def quadratic_gaps(noise, start, eta, lam, burn_in):
    """SGD on x^2/2."""
    x, visited = np.full(noise.shape[1], start), []
    for draw in noise:
        x = x - eta * np.clip(x + draw, -lam, lam)
        visited.append(x)
    return np.mean(visited[burn_in:], axis=0) ** 2 / 2


def quantile_over_bound(theorem, atoms, masses, steps, size, p, delta, tuning):
    """The true quantile over the bound, or 0 where the bound claims nothing."""
    atoms = atoms / scale(atoms, masses, 2)
    values = {"p": p, "delta": delta, "N": steps, "D": 1, "R_0": 1, "mu": 1, "L": 1}
    values |= {"Delta_0": size**2 / 2, **tuning}
    for noise, gradient, order in (("sigma_2", "G_2", 2), ("sigma_p", "G_p", p)):
        values[noise] = scale(atoms, masses, order)
        values[gradient] = max(scale(atoms + side * size, masses, order) for side in (-1, 0, 1))
    if p < 2:
        del values["sigma_2"], values["G_2"]
    found = theorem.breakdown(**taken(theorem, values))
    if not found.guaranteed:
        return 0
    draws, chances = paths(atoms, masses, steps)
    eta, lam = found.tuning["eta"], found.tuning.get("lam", np.inf)
    if theorem.id.startswith("quadratic"):
        gaps = quadratic_gaps(draws, float(size), eta, lam, found.tuning["burn_in"])
    else:
        gaps = convex_gaps(draws, size, eta, lam, 1 if "D" in theorem.symbols else np.inf)
    return quantile(gaps, chances, delta) / found.value


@pytest.mark.slow
@pytest.mark.parametrize("constants", ["explicit", "tight"])
@pytest.mark.parametrize("orders", [(2, 3, 6), (1.2, 1.5, 1.9)])
@pytest.mark.parametrize("name", OURS)
def test_no_short_run_breaks_a_bound(name, orders, constants):
    theorem, rng = bc.theorem(name, constants=constants), np.random.default_rng(0)
    ratios = []
    for law, size in itertools.product(laws(), (0.3, 2, 20)):
        p, delta = rng.choice(orders), rng.choice([0.3, 0.03, 0.003])
        tunings = [{}, {"eta": rng.choice([0.001, 0.02, 0.3]), "lam": size + rng.choice([1, 9])}]
        ratios.append(quantile_over_bound(theorem, *law, size, p, delta, tunings[rng.integers(2)]))
    assert max(ratios) <= 1
    tightness = 0.1 if constants == "explicit" else 0.25 if min(orders) >= 2 else 0.2
    assert max(ratios) > tightness  # so the test could fail


@pytest.mark.slow
@pytest.mark.parametrize("name", OURS[1::2])
def test_no_short_run_breaks_a_bound_at_a_very_high_or_very_low_threshold(name):
    theorem, rng = bc.theorem(name, constants="tight"), np.random.default_rng(1)
    ratios = []
    for law, lam in itertools.product(laws(), (0.05, 300)):
        p, delta, size = rng.choice([1.5, 2, 4]), rng.choice([0.3, 0.03]), rng.choice([0.3, 2])
        ratios.append(quantile_over_bound(theorem, *law, size, p, delta, {"lam": lam}))
    assert 0.25 < max(ratios) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("constants", ["explicit", "tight"])
@pytest.mark.parametrize("name", ["mean-unclipped", "mean-whole-gradient", "mean-above-signal"])
def test_no_short_run_breaks_a_radius_below_two(name, constants):
    theorem, rng = bc.theorem(name, constants=constants), np.random.default_rng(2)
    ratios = []
    for (atoms, masses, steps), signal in itertools.product(laws(), (0, 0.3, 5)):
        p, delta = rng.choice([1.2, 1.5, 1.9]), rng.choice([0.3, 0.03, 0.003])
        values = {"p": p, "delta": delta, "N": steps, "lam": rng.choice([None, 0.2, 3, 50])}
        values |= {"sigma_p": scale(atoms, masses, p), "G_p": scale(atoms + signal, masses, p)}
        found = theorem.breakdown(**taken(theorem, values))
        draws, chances = paths(atoms, masses, steps)
        lam = found.tuning.get("lam", np.inf)
        errors = np.abs(np.clip(signal + draws, -lam, lam).mean(axis=0) - signal)
        ratios.append(quantile(errors, chances, delta) / found.value)
    assert 0.25 < max(ratios) <= 1


def test_the_capped_bound_by_hand():
    mp, values = oracle.mp, {"delta": 0.01, "N": 400, "sigma_2": 1, "G_2": 2, "D": 3, "R_0": 1}
    eta, level = mp.mpf("0.05"), mp.log(100)
    reach = mp.sqrt(9 + 4 * eta**2)
    noise = mp.sqrt(2 * level / 400) + reach / (2 * eta) * level / 1200
    bound = 1 / (800 * eta) + 2 * eta + reach * noise
    found = bc.theorem("capped-unclipped").evaluate(eta=0.05, **values)
    assert found == pytest.approx(float(bound), rel=1e-14)
