"""Noise with no variance: 1 < p < 2."""

import oracle
import pytest

import boundcalc as bc
from theorems.index import ENTRIES

SCALES = {"sigma_p": 1, "G_p": 1, "D": 1, "R_0": 1}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("p", "delta", "most"),
    [
        (1.5, 1e-6, [2e18, 9.613e7, 1.234e8, 1.179e8, 1.6e19, 7.691e8]),
        (1.8, 1e-6, [1.189e12, 2.238e6, 2.278e6, 2.673e6, 5.657e12, 1.069e7]),
        (1.5, 0.05, [8e8, 2.771e7, 3.017e7, 3.450e7, 6.4e9, 2.217e8]),
    ],
)
def test_reference_values(p, delta, most):
    """The references have four digits."""
    convex, mean = (bc.compare(p=p, delta=delta, setting=each) for each in ("convex", "mean"))
    pairs = (mean.best, convex.best, convex.best_unprojected)
    for row, limit in zip((row for best in pairs for row in (best.U, best.WG)), most, strict=True):
        assert row.lower.N < row.N <= limit * 1.0005


def test_reference_lower_bounds():
    found = bc.compare(p=1.5, delta=1e-6)
    free = found.best_unprojected
    horizons = [free.floor.N, found.best.floor.N, free.U.lower.N]
    assert horizons == pytest.approx([1.3096e7, 1.631e6, 2.6827e17], rel=1e-4)
    assert (found.best.decision, free.decision, free.proved) == ("either", "clip", True)


@pytest.mark.parametrize("delta", [0.05, 1e-6])
@pytest.mark.parametrize(
    "values",
    [{"G_p": 3, "D": 5, "R_0": 1}, {"setting": "mean", "G_p": 3}, {"setting": "quadratic", "L": 4}],
)
def test_nothing_jumps_as_p_rises_to_two(values, delta):
    below, at = (bc.compare(p=p, delta=delta, sigma_p=1, **values) for p in ("1.999999", 2))
    for first, second in ((below.best, at.best), (below.best_unprojected, at.best_unprojected)):
        for name in ("U", "WG") if first else ():
            ours, theirs = getattr(first, name), getattr(second, name)
            assert ours.N == pytest.approx(theirs.N, rel=5e-3)
            assert ours.lower.N == pytest.approx(theirs.lower.N, rel=5e-3)


def test_the_closed_forms_by_hand():
    mp, p = oracle.mp, oracle.mp.mpf("1.5")
    values = {"p": 1.5, "delta": 0.01, "N": 400, "sigma_p": 2}
    radius = 2 * (2 ** (2 - p) * 400 * 100) ** (1 / p) / 400
    assert bc.theorem("mean-unclipped").evaluate(**values) == pytest.approx(float(radius))
    eta, level = mp.mpf("0.05"), mp.log(100)
    reach = mp.sqrt(9 + 25 * eta**2)
    cap = reach / (2 * eta)
    square = min(25 + 2**p * (4 * cap) ** (2 - p), 5**p * (4 * cap) ** (2 - p))
    noise = mp.sqrt(2 * 2**p * cap ** (2 - p) * level / 400) + cap * level / 1200
    found = bc.theorem("capped-unclipped").evaluate(eta=0.05, G_p=5, D=3, R_0=1, **values)
    assert found == pytest.approx(float(1 / (800 * eta) + eta * square / 2 + reach * noise))


@pytest.mark.parametrize("p", [1.05, 1.5, 1.99])
@pytest.mark.parametrize("start", [1e-9, 1, 1e6])
def test_the_least_threshold_keeps_the_gradient_within_half_of_it(p, start):
    values = {"p": p, "delta": 0.01, "N": 50, "sigma_p": 1, "mu": 1, "L": 2, "Delta_0": start}
    found = bc.theorem("quadratic-clipped").breakdown(**values)
    mp, (lam, p) = oracle.mp, oracle.numbers(found.tuning["lam"], p)
    alpha = 1 / (2 * mp.log(20_000))
    variance, bias = (1.5 * lam) ** (2 - p), (p - 1) ** (p - 1) / p**p * (2 / lam) ** (p - 1)
    drift = bias * (mp.mpf(1) / 6 + alpha + mp.log(1 + 50 * alpha))
    assert found.guaranteed
    assert mp.sqrt(4 * start) + mp.sqrt(variance * (1 + alpha)) + drift <= lam / 4


@pytest.mark.parametrize("setting", ["convex", "mean", "quadratic"])
@pytest.mark.parametrize("constants", ["explicit", "tight", "unit", "symbolic"])
def test_the_screen_shows_no_second_moment(run, setting, constants):
    line = f"compare --p 1.5 --delta 1e-3 --setting {setting} --constants {constants} --verbose"
    text = " ".join(run(line).stdout.split())
    assert text.count("a variance") == 1
    assert "sigma_2" not in text
    assert "G_2" not in text


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--p 1.5 --sigma-2 1", "use p = 2"),
        ("--p 1.5 --G-2 1", "use p = 2"),
        ("--p 1.01", "1.05"),
        ("--p 1.5 --setting quadratic --anchor-error 0 --S-2 1 --D-p 1", "DC needs a variance"),
    ],
)
def test_refusals(refused, flags, words):
    assert words in refused(f"compare --delta 0.01 {flags}")


@pytest.mark.parametrize("name", ENTRIES)
def test_an_entry_has_a_case_below_two_or_names_one_that_has(name):
    theorem, statement = bc.theorem(name), ENTRIES[name]()
    if "p" not in theorem.symbols:
        assert not statement.instead
    elif statement.instead:
        with pytest.raises(bc.InputError, match=f"needs a variance.*{statement.instead}"):
            theorem.evaluate(p=1.5)
        assert not any(ENTRIES[each]().instead for each in statement.instead.split(" and "))
    else:
        values = SCALES | {"p": 1.5, "delta": 0.01, "N": 10**4, "mu": 1, "L": 1, "Delta_0": 1}
        found = theorem.breakdown(**{k: v for k, v in values.items() if k in theorem.symbols})
        assert found.value > 0
        assert found.guaranteed == (theorem.standing == "upper bound")
