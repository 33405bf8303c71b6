from decimal import Decimal

import numpy as np
import oracle
import pytest

import boundcalc as bc

SCALES = {"sigma_2": 1, "sigma_p": 2, "G_2": 2, "G_p": 3, "D": 2, "R_0": 1}


def test_evaluate_broadcasts_across_the_cases_of_p():
    p, horizon = np.array([2.5, 3, 3.5, 4, 4.5, 7])[:, None], np.array([10, 10**6, 10**18])
    found = bc.theorem("convex-unclipped").evaluate(p=p, delta=1e-6, N=horizon, **SCALES)
    assert found.shape == (6, 3)
    for (i, j), value in np.ndenumerate(found):
        true = oracle.convex("U", horizon[j], p=p[i, 0], delta=1e-6, **SCALES)
        assert true <= value <= true * (1 + 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["convex-unclipped", "convex-clipped"])
def test_grid_horizons_are_those_of_the_precise_path(name):
    rng, entry = np.random.default_rng(0), bc.theorem(name)
    p, delta, eps = (
        rng.uniform(2.05, 9, 25),
        10 ** rng.uniform(-14, -1, 25),
        10 ** rng.uniform(-5, 1, 25),
    )
    grid = entry.solve("N", p=p, delta=delta, eps=eps, **SCALES).value
    for i, value in enumerate(grid):
        exact = entry.solve("N", p=p[i], delta=delta[i], eps=eps[i], **SCALES).value
        assert exact <= value <= exact * (1 + 1e-9)


def test_a_grid_has_intervals_and_empty_sets():
    entry, values = (
        bc.theorem("mean-clipped"),
        {"p": 3, "delta": 1e-6, "N": 10**6, "sigma_2": 1, "sigma_p": 1},
    )
    found = entry.solve("lam", eps=np.array([0.005, 0.00599, 0.1]), **values)
    assert list(found.status) == ["never", "solved", "solved"]
    for i, eps in ((1, 0.00599), (2, 0.1)):
        assert [end[i] for end in found.interval] == pytest.approx(
            entry.solve("lam", eps=eps, **values).interval, rel=1e-9
        )


def test_values_beyond_a_double_do_not_overflow():
    found = bc.theorem("gaussian-dominance").solve(
        "N", p=[2.001, 3], delta=1e-6, sigma_2=1, sigma_p=1
    )
    assert Decimal("2.35e10280") < found.value[0] < Decimal("2.36e10280")
    assert found.value[1] == 927_385_180


@pytest.mark.slow
@pytest.mark.parametrize("ratio", [4e4, 4e7, 2.27e8])
def test_an_end_beside_the_farthest_node_is_found_where_terms_cancel(ratio):
    """The loss is exp(-t^2/2) times a power of t, at t = lam/sigma_2."""
    entry = bc.theorem("gaussian-variance-loss")
    [least] = entry.solve("eps", lam=[ratio], sigma_2=1, mu=1).value
    assert least == entry.solve("eps", lam=ratio, sigma_2=1, mu=1).value
    assert least.adjusted() == pytest.approx(-(ratio**2) / 2 / np.log(10), rel=1e-7)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"N": [10, np.nan]}, "nan"),
        ({"N": [1, 2], "delta": [0.1, 0.2, 0.3]}, "broadcast"),
        ({"sigma_2": [1, 3]}, "sigma_2 <= sigma_p"),
        ({"N": []}, "empty"),
    ],
)
def test_bad_arrays_are_refused(values, words):
    with pytest.raises(bc.InputError, match=words):
        bc.theorem("mean-unclipped").evaluate(
            **{"p": 3, "delta": 0.1, "N": 10, "sigma_2": 1, "sigma_p": 2, **values}
        )
