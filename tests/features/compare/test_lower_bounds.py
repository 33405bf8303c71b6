"""Lower bounds beside the guarantees, and a verdict that no loose bound decides."""

import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import boundcalc as bc

UNIT = dict.fromkeys(["sigma_2", "sigma_p", "G_2", "G_p", "D", "R_0", "mu", "Delta_0"], 1)
SLOW_STEP = {"setting": "quadratic", "p": 2.2, "delta": 0.05, "mu": 1, "L": 10, "Delta_0": 50}


def value(name, **values):
    theorem = bc.theorem(name)
    return theorem.evaluate(**{k: v for k, v in (UNIT | values).items() if k in theorem.symbols})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("delta", "mean", "convex", "quadratic", "unclipped", "proved"),
    [
        (1e-6, 221_430, 54_227, 809, 904_809, False),
        (1e-9, 352_541, 86_336, 1_289, 28_612_753, True),
    ],
)
def test_reference_horizons(delta, mean, convex, quadratic, unclipped, proved):
    """The references are the real crossings, to the nearest whole number."""
    found = bc.compare(p=3, delta=delta)
    free = found.best_unprojected
    others = [bc.compare(p=3, delta=delta, setting=each).best for each in ("mean", "quadratic")]
    failing = [others[0].floor, free.floor, found.best.floor, others[1].floor, free.U.lower]
    for lower, crossing in zip(failing, (mean, mean, convex, quadratic, unclipped), strict=True):
        assert lower.N in (crossing - 1, crossing)
    assert (free.proved, found.proved) == (proved, False)
    assert found.best.U.lower == found.best.WG.lower == found.best.floor
    assert bc.compare(p=3, delta=delta, D="inf").proved == proved


@pytest.mark.parametrize("n", [1, 2, 7, 8, 101, 5000])
@pytest.mark.parametrize("delta", [0.3, 0.01, 1e-6])
@pytest.mark.parametrize("p", [2, 3])
def test_no_test_tells_apart_the_two_laws_of_the_floor(p, delta, n):
    shift = value("floor-mean", p=p, delta=delta, N=n) * (1 - 1e-6)
    heads = (1 - shift / (1 - shift)) / 2  # of the coin +-(1 - m), against its mean
    by_coin = stats.binom.sf(n / 2, n, heads) + stats.binom.pmf(n / 2, n, heads) / 2
    q = np.geomspace(1e-9, 1, 2_000_000)  # the rarest value m/q whose moments fit
    fits = (q * (shift / q - shift) ** p + (1 - q) * shift**p <= 1) & (q * (shift / q) ** p <= 1)
    by_rare_value = (1 - q[fits][0]) ** n / 2
    assert max(by_coin if heads >= 0 else 0, by_rare_value) > delta


@pytest.mark.parametrize("eta", [1e-4, 0.03, 1, 50])
def test_one_outlier_spoils_every_step_size_without_a_projection(eta):
    """Run SGD on slope max(x, 0) once for each place of a single outlier."""
    p, delta, n = 3, 1e-3, 400
    slope = value("free-lower", p=p, delta=delta, N=n)
    q = (p + 1) * delta / ((1 - delta) * n)
    size = slope * n / (2 * (p / (p + 1) - 1 / n - n * q / (1 - q) / 2))
    atoms, masses = np.array([-size, size * q / (1 - q)]), np.array([q, 1 - q])
    assert max(masses @ np.abs(atoms + s) ** r for s in (0, slope) for r in (2, p)) <= 1
    x, total = np.ones(n), 0
    for step in range(n):
        total = total + x
        x = x - eta * (slope * (x > 0) + np.where(np.arange(n) == step, *atoms))
    failing = (total / n >= 1).sum()
    assert 1 - (1 - q) ** failing > delta


@pytest.mark.parametrize("name", ["floor-mean", "mean-lower"])
def test_a_lower_bound_refuses_a_gradient_below_its_noise(name):
    with pytest.raises(bc.InputError, match="sigma_2 <= G_p"):
        bc.theorem(name).evaluate(p=3, delta=0.01, N=100, sigma_2=1, sigma_p=1, G_p=0.5)


@st.composite
def problems(draw):
    setting = draw(st.sampled_from(["convex", "convex", "mean", "quadratic"]))
    noise, signal, tail, reach = (draw(st.sampled_from([1, 1.5, 4, 40])) for _ in range(4))
    values = {
        "setting": setting,
        "p": draw(st.sampled_from([1.1, 1.5, 1.95, 2.05, 3, 7])),
        "delta": draw(st.sampled_from([0.4, 0.05, 1e-4, 1e-12])),
        **draw(st.sampled_from([{"eps": 0.02}, {"eps": 0.4}, {"N": 2}, {"N": 300}, {"N": 10**5}])),
        "sigma_2": 1,
        "sigma_p": noise,
    }
    if setting == "quadratic":
        values |= {"mu": 1, "L": reach, "Delta_0": signal}
    else:
        values |= {"G_2": signal, "G_p": signal * tail}
    if setting == "convex":
        values |= {"D": reach, "R_0": 1}
    return values if values["p"] > 2 else values | {"sigma_2": None, "G_2": None}


@pytest.mark.slow
@settings(max_examples=45)
@given(problems())
def test_no_lower_bound_is_above_a_guarantee_and_a_free_threshold_never_loses(values):
    found, cost = bc.compare(**values), "error" if "N" in values else "N"
    for best in filter(None, (found.best, found.best_unprojected)):
        assert best.decision != "do-not-clip"
        assert getattr(best.WG, cost) <= getattr(best.U, cost)
        for row in (best.U, best.WG):
            assert getattr(best.floor, cost) <= getattr(row.lower, cost) <= getattr(row, cost)
        assert not best.proved or getattr(best.U.lower, cost) >= getattr(best.WG, cost)


def test_a_threshold_too_high_to_clip_has_the_bound_of_u():
    best = bc.compare(eps=0.05, **SLOW_STEP).best
    assert (best.decision, best.U.N, best.WG.N) == ("either", 349, 349)
    alpha = best.WG.eta * 10
    room = (best.WG.lam - math.sqrt(1000)) / (1 + alpha + math.log1p(alpha * 349))
    chance = 349 / room**2.2
    theorem = bc.theorem("quadratic-unclipped", constants="tight")
    scales = {"sigma_2": 1, "sigma_p": 1, "mu": 1, "L": 10, "Delta_0": 50}
    assert theorem.evaluate(p=2.2, delta=0.05 - chance, N=349, **scales) <= 0.05
    assert bc.compare(eps=0.05, lam=1e5, **SLOW_STEP).best.WG.N == 349


@pytest.mark.slow
def test_a_witness_is_sought_at_smaller_horizons():
    found = bc.compare(eps=0.05, constants="tight", **SLOW_STEP)
    assert found.best.floor.N < found.attained.N < 349
    assert (found.best.U.lower.N, found.best.U.lower.statement) == (found.attained.N, "witness")
    text = " ".join(str(bc.compare(N=20, constants="tight", **SLOW_STEP)).split())
    assert "found no further law" in text


def test_an_assumed_scale_admits_a_law_that_meets_the_given_ones():
    found = bc.compare(setting="mean", p=6, delta=1e-6, sigma_2=1, sigma_p=10, G_2=1, eps=0.1)
    row, q = found.best.WG, 0.0015
    usual, rare = -math.sqrt(q / (1 - q)), min(math.sqrt((1 - q) / q), row.lam)
    needed = math.floor(row.N * (0.1 - usual) / (rare - usual))
    assert stats.binom.sf(needed, row.N, q) < 1e-6 < stats.binom.sf(15, 3158, q)


@pytest.mark.slow
def test_no_verdict_where_neither_bound_beats_the_start():
    found = bc.compare(p=3, delta=1e-3, eta=100, N=100, D=2, R_0=1)
    assert (found.best.U.error, found.best.WG.error, found.best.decision) == (2, 2, "either")
    for values in ({"eta": 100, "D": "inf"}, {"N": 2}, {"N": 2, "setting": "mean"}):
        found = bc.compare(**{"p": 3, "delta": 1e-3, "N": 100, **values})
        assert found.verdict.startswith("No verdict")
        assert (found.best.decision, found.proved) == ("either", False)
    assert bc.compare(p=3, delta=1e-3, eps=1).verdict.startswith("No samples")


@pytest.mark.parametrize("name", ["capped-clipped", "free-clipped", "mean-above-signal"])
def test_a_bias_never_exceeds_the_signal(name):
    theorem = bc.theorem(name, constants="tight")
    values = {k: v for k, v in UNIT.items() if k in theorem.symbols}
    found = theorem.breakdown(p=3, delta=1e-3, N=10**4, lam=1e-3, **values)
    assert 0.999 < found.value < 2.01  # with no projection, a bias counts twice
    assert found.terms.get("bias", 0.999) == pytest.approx(0.999)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "verdict", "opening"),
    [
        ({"lam": 2}, "too low", "Raise the threshold"),
        ({"lam": 1e-3, "N": 10**4}, "too low", "Raise the threshold"),
        ({"lam": 1e9, "D": "inf"}, "too high", "Lower the threshold"),
        ({"lam": 400, "D": "inf"}, "good", "Clip"),
        ({"lam": 1e4, "setting": "mean"}, "too high", "Lower the threshold"),
        ({"lam": 1, "setting": "quadratic"}, "too low", "Raise the threshold"),
    ],
)
def test_a_given_threshold_is_held_against_the_best(values, verdict, opening):
    found = bc.compare(p=3, delta=1e-6, **values)
    free = bc.compare(p=3, delta=1e-6, **values | {"lam": None}).best.WG
    assert (found.best.threshold.verdict, found.best.threshold.best) == (verdict, free)
    assert found.verdict.startswith(opening)
    assert "Do not clip" not in str(found)


def test_the_keys_of_the_lower_bounds(run_json):
    found = run_json("compare --p 3 --delta 1e-9 --D inf --N 1e7")
    best = found["best"]
    assert best["U"]["lower"]["statement"] == "free-lower"
    assert best["WG"]["lower"] == best["floor"]
    assert best["floor"]["N"] == 10**7
    assert best["floor"]["error"] == pytest.approx(stats.norm.isf(1e-9) / 10**3.5, rel=0.01)
    assert best["floor"]["error"] < best["WG"]["error"] < best["U"]["lower"]["error"]
    assert found["proved"] is True
