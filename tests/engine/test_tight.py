import math

import numpy as np
import oracle
import pytest
from hypothesis import given, strategies as st
from scipy import integrate, stats

import boundcalc as bc
from boundcalc.engine.arrays import log_floats
from boundcalc.engine.scalar import high_precision, searches
from boundcalc.engine.scalar.high_precision import mp
from boundcalc.engine.tight import objective
from boundcalc.engine.tight.witnesses import NoiseClass, strongest
from boundcalc.simulator.laws.noise import noise_from
from boundcalc.simulator.rare_events import exact
from boundcalc.simulator.sgd.linear import LinearSum
from theorems.methods import Method
from theorems.subjects import About, Subject

orders = st.sampled_from([2, 2.01, 2.3, 2.9, 3, 3.2, 4, 5.5, 6, 10])
failures = st.floats(0.5, 30).map(lambda digits: float(f"{10**-digits:.3g}"))
horizons = st.floats(0, 11).map(lambda digits: int(10**digits))
SCALES = {
    "sigma_2": 1,
    "sigma_p": 2,
    "G_2": 2,
    "G_p": 3,
    "D": 2,
    "R_0": 1,
    "mu": 1,
    "L": 3,
    "Delta_0": 1,
    "anchor_error": 0.001,
    "S_2": 0.5,
    "D_p": 1,
}
TIGHT = [each.id for each in bc.theorems(constants="tight")]


def tight(name="mean-unclipped"):
    return bc.theorem(name, constants="tight")


def scales(name):
    return {key: value for key, value in SCALES.items() if key in tight(name).symbols}


@pytest.mark.slow
@given(p=orders, delta=failures, n=horizons, chi=st.floats(1, 6))
def test_attained_tight_and_explicit_are_in_order(p, delta, n, chi):
    values = {"p": p, "delta": delta, "N": n, "sigma_2": 1, "sigma_p": chi if p > 2 else 1}
    witness, radius = (
        strongest(NoiseClass(p, delta, 1, values["sigma_p"]), n),
        tight().evaluate(**values),
    )
    assert witness.radius <= radius <= bc.theorem("mean-unclipped").evaluate(**values)
    law = noise_from(witness.noise, witness.scale)
    assert law.moment(2) <= 1 + 1e-12
    assert law.moment(p) <= values["sigma_p"] * (1 + 1e-12)
    assert (
        exact.tail(LinearSum(law, np.array([1 / n]), np.array([float(n)])), witness.radius).low
        > delta
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["mean-unclipped", "mean-clipped", "mean-whole-gradient", "mean-above-signal"]
)
@given(p=orders, delta=failures, n=horizons, rarity=st.floats(0, 1), signal=st.floats(-3, 3))
def test_two_point_laws_never_beat_a_tight_radius(name, p, delta, n, rarity, signal):
    q = 0.5 * (delta / n) ** rarity
    atoms, masses = np.array([-q, 1 - q]) / math.sqrt(q * (1 - q)), np.array([1 - q, q])
    signal = 0 if name.endswith("clipped") else signal

    def moment(shift, order):
        return float(masses @ np.abs(atoms + shift) ** order) ** (1 / order) * (1 + 1e-12)

    values = {
        "sigma_2": 1,
        "sigma_p": moment(0, p),
        "G_2": moment(signal, 2),
        "G_p": max(moment(signal, p), moment(signal, 2)),
    }
    found = tight(name).breakdown(
        p=p, delta=delta, N=n, **{key: values[key] for key in scales(name)}
    )
    lam = found.tuning.get("lam", math.inf)
    low, high = np.clip(atoms + signal, -lam, lam) - signal
    if high > low:
        least, most = (n * (side * found.value - low) / (high - low) for side in (-1, 1))
        assert (
            stats.binom.sf(np.floor(most), n, q) + stats.binom.cdf(np.ceil(least) - 1, n, q)
            <= delta
        )
    else:
        assert abs(low) <= found.value


@pytest.mark.parametrize("p", [2.01, 2.2, 2.6, 3, 3.01, 4, 6, 10])
def test_the_separate_argument_stays_below_fuk_nagaev(p):
    """The quoted inequality is never needed: the self-contained recipes alone do better."""
    for delta, n, chi in [
        (0.3, 3, 1),
        (0.01, 100, 5),
        (1e-6, 10**6, 1),
        (1e-12, 10**4, 2),
        (1e-3, 10**12, 1),
    ]:
        found = tight().breakdown(p=p, delta=delta, N=n, sigma_2=1, sigma_p=chi)
        assert found.extras["inequality"] != "explicit"
        assert found.value < oracle.unclipped_radius(p, delta, n, 1, chi)


@pytest.mark.slow
@pytest.mark.parametrize("name", TIGHT)
def test_tight_is_below_explicit_and_does_not_jump(name):
    for delta, n in ((1e-6, 10**5), (0.05, 300)):
        values = {"delta": delta, "N": n, **scales(name)}
        for p in (3, 4, 6):
            around = tight(name).evaluate(p=[p - 1e-7, p, p + 1e-7], **values)
            assert around.max() < around.min() * 1.001
            assert around[1] <= bc.theorem(name).evaluate(p=p, **values)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["mean-unclipped", "mean-clipped", "convex-unclipped", "convex-clipped"]
)
def test_curves_fall_without_zigzag(name):
    values = {"p": 3.3, **scales(name)}
    assert (
        np.diff(tight(name).evaluate(delta=1e-5, N=np.round(np.geomspace(30, 1e11, 30)), **values))
        < 0
    ).all()
    assert (
        np.diff(tight(name).evaluate(delta=np.geomspace(1e-14, 0.1, 20), N=10**6, **values)) < 0
    ).all()


@pytest.mark.parametrize(("p", "n"), [(2.5, 10**3), (3, 10**8), (6, 10**5)])
def test_the_search_matches_a_dense_grid(p, n):
    values = {"p": p, "delta": 1e-6, "N": n, "sigma_2": 1, "sigma_p": 2}
    best, inputs = math.inf, objective.with_whole_p(values)
    with np.errstate(all="ignore"):
        for option in objective.candidate_recipes(
            About(Subject.MEAN, Method.U), objective.Cells(values)
        ):
            axes = np.meshgrid(
                *(np.exp(np.linspace(*ends, 45)) for ends in option.recipe.free.values())
            )
            grid = dict(zip(option.recipe.free, axes, strict=True))
            best = min(best, np.nanmin(np.exp(option.total.run(log_floats, inputs | grid)[0].log)))
    assert tight().evaluate(**values) <= best * 1.002


def test_the_series_tail_is_bounded_from_above():
    mp = oracle.mp
    for first, x in ((2, "0.001"), (4, "3"), (7, "200")):
        with high_precision.precision():
            found = mp.mpf(
                str(
                    high_precision.operation("ExpTerms")(
                        *map(high_precision.number, (first, -1, x))
                    )
                )
            )
        true = mp.exp(x) - sum(mp.mpf(x) ** j / mp.factorial(j) for j in range(first))
        assert abs(found / true - 1) < 1e-45


@pytest.mark.parametrize("order", [2.2, 3, 5])
@pytest.mark.parametrize("shift", [0.5, 4])
def test_the_gaussian_partial_moment_bound(order, shift):
    """Step 5 of the comparison inequality in docs/theory/tight.md."""
    true = 2 * integrate.quad(lambda x: x**order * stats.norm.pdf(x + shift), 0, np.inf)[0]
    c = (math.sqrt(shift**2 + 4 * (order + 1)) - shift) / 2
    bound = (
        2
        * stats.norm.pdf(shift)
        * math.exp(c * c / 2)
        * math.gamma(order + 1)
        / (shift + c) ** (order + 1)
    )
    assert true <= bound < 1.4 * true


@pytest.mark.parametrize("name", ["convex-clipped", "convex-centered", "epoch-centered"])
def test_the_bound_holds_at_the_reported_tuning(name):
    values = {"p": 3, "delta": 1e-4, "N": 10**5, **scales(name)}
    found = tight(name).breakdown(**values)
    tuning = {key: value for key, value in found.tuning.items() if key in tight(name).symbols}
    assert tight(name).evaluate(**values, **tuning) == pytest.approx(found.value, rel=1e-3)
    assert tight(name).evaluate(**values, lam=found.tuning["lam"] / 9) > 1.01 * found.value


def test_solving_is_on_the_safe_side():
    values = {"p": 3, "sigma_2": 1, "sigma_p": 2}
    n = tight().solve("N", delta=1e-4, eps=0.01, **values).value
    assert (
        tight().evaluate(delta=1e-4, N=n, **values)
        <= 0.01
        < tight().evaluate(delta=1e-4, N=n - 1, **values)
    )
    assert tight().solve("delta", N=n, eps=0.01, **values).value == pytest.approx(1e-4, rel=1e-3)


@pytest.mark.slow
def test_a_set_with_several_dips_is_right():
    values = {"p": 2, "delta": 0.1, "N": 1000, "sigma_2": 3}
    pieces = tight("mean-clipped").solve("lam", eps=0.3255, **values).intervals
    assert len(pieces) == 2
    assert pieces[0][1] < 76.5 < pieces[1][0]
    for lam in np.geomspace(20, 2000, 40):
        inside = any(low <= lam <= high for low, high in pieces)
        assert inside == (tight("mean-clipped").evaluate(lam=lam, **values) <= 0.3255)
    together = tight("mean-clipped").solve("lam", eps=[0.3255], **values).intervals
    assert [(low[0], high[0]) for low, high in together] == pieces


def test_a_plateau_has_no_upper_end():
    values = {"p": 4, "delta": 0.01, "eps": 0.05, "N": 10**4, "sigma_2": 1}
    assert tight("mean-clipped").solve("sigma_p", **values).intervals == [(1, math.inf)]


def test_a_very_high_order_is_no_worse_than_a_low_one():
    values = {"delta": 0.002, "N": 4 * 10**7, "sigma_2": 0.8, "sigma_p": 1.7}
    low, *higher = tight("mean-unclipped").evaluate(p=[5, 100, 3000, 10_000], **values)
    assert max(higher) <= low


def test_noise_far_below_the_signal_keeps_chebyshevs_radius():
    values = {"p": 4.5, "delta": 0.01, "N": 10**6, "sigma_p": 1.4, "G_2": 1.7, "G_p": 2.5}
    for noise in (1e-10, 1e-40, 1e-300):
        radius = tight("mean-above-signal").evaluate(sigma_2=noise, **values)
        assert radius <= 1.001 * noise / math.sqrt(10**6 * 0.01)


def test_solving_and_evaluating_refine_the_same_recipes():
    """At so small a delta, the best recipe trails by 9% until it is refined."""
    values = {"p": 3, "delta": 1.8e-59, "N": 1.15883e258, "sigma_p": 0.7738, "mu": 1e-92}
    values |= {"L": 0.512, "Delta_0": 2.5e44}
    entry = tight("epoch-unclipped")
    radius = entry.evaluate(sigma_2=0.001, **values)
    most = entry.solve("sigma_2", eps=radius, **values).interval[1]
    assert most == pytest.approx(0.001, rel=1e-5)


@pytest.mark.slow
def test_a_set_of_burn_ins_just_below_the_horizon_is_found():
    values = {"p": 3.569, "delta": 0.009, "N": 2_050_000_000, "sigma_2": 1.8e-5, "sigma_p": 2}
    values |= {"mu": 0.096, "L": 1.25e5, "Delta_0": 3.76e6}
    entry = tight("quadratic-clipped")
    [(low, high)] = entry.solve("burn_in", eps=0.006, **values).intervals
    bounds = entry.evaluate(burn_in=[low - 10**5, low, high, high + 10**5], **values)
    assert list(bounds <= 0.006) == [False, True, True, False]


@pytest.mark.slow
def test_a_huge_horizon_is_the_least_that_evaluation_allows():
    values = {"p": 4, "delta": 0.004673, "mu": 0.9547, "L": 2.836, "Delta_0": 1.61663e194}
    values |= {"anchor_error": 9e-89, "S_2": 8.81115e217, "D_p": 7e33}
    entry = tight("epoch-difference")
    least = entry.solve("N", eps=9.57e-96, **values).value
    shorter = least - least // 5000
    assert entry.evaluate(N=least, **values) <= 9.57e-96 < entry.evaluate(N=shorter, **values)


def test_the_edge_of_a_plateau_takes_no_longer_than_bisection():
    asked = []

    def margin(x):
        asked.append(x)
        return min(0, 3 - x)

    _, good = searches.find_root(margin, mp.mpf(100), mp.mpf(-900), 1e-7)
    assert 3 - 1e-6 < good <= 3
    assert len(asked) < 5 + math.log2(1000 / 1e-7)


@pytest.mark.slow
def test_a_fixed_tuning_can_end_the_set_of_horizons():
    theorem, values = tight("free-clipped"), {"p": 3, "delta": 0.01, "eta": 1e-3, "lam": 20}
    values |= {"sigma_2": 1, "sigma_p": 1, "G_2": 1, "G_p": 1, "R_0": 1}
    ((low, high),) = theorem.solve("N", eps=0.05, **values).intervals
    bounds = theorem.evaluate(N=[low - 1, low, high, 1.01 * high], **values)
    assert list(bounds <= 0.05) == [False, True, True, False]


@pytest.mark.parametrize(("p", "delta", "n"), [(200, 0.3, 2), (50, 0.2, 3), (2, 0.3, 2)])
def test_a_witness_stays_within_its_moments_exactly(p, delta, n):
    witness = strongest(NoiseClass(p, delta, 1, 1), n)
    kind, _, rarity = witness.noise.partition(":")
    assert kind == "two-point"
    q, scale = oracle.numbers(rarity, witness.scale)
    moment = q * ((1 - q) / q) ** (p / 2) + (1 - q) * (q / (1 - q)) ** (p / 2)
    assert scale**p * moment <= 1


@pytest.mark.slow
def test_the_worst_case_brackets_the_sample_size_and_replays(run_json):
    found = run_json("compare --setting mean --p 3 --delta 1e-6 --constants tight")
    assert 0.999e6 < found["attained"]["N"] < found["methods"]["U"]["N"] < 1.64e6
    assert found["methods"]["WG"]["N"] <= found["attained"]["N"]
    assert found["proved"]
    assert found["guaranteed"]
    assert "proved better in the worst case" in found["verdict"]
    replay = run_json(found["attained"]["command"].removeprefix("boundcalc"), status=1)
    assert replay["exceedance"]["low"] > 1e-6
    assert max(replay["inputs"]["sigma_2"], replay["inputs"]["sigma_p"]) <= 1


@pytest.mark.slow
def test_nothing_is_proved_where_the_gaussian_term_leads():
    found = bc.compare(setting="mean", p=6, delta=0.05, constants="tight")
    assert found.attained.N < found.methods["WG"].N
    assert not found.proved
    assert "is proved" not in found.verdict


@pytest.mark.slow
@pytest.mark.parametrize("setting", ["convex", "quadratic"])
def test_other_settings_gain_and_projected_sgd_has_no_witness(setting):
    loose, found = (
        bc.compare(setting=setting, p=3, delta=1e-6, eps=0.1, constants=c)
        for c in ("explicit", "tight")
    )
    assert all(row.N < loose.methods[name].N and row.eta > 0 for name, row in found.methods.items())
    assert setting == "quadratic" or (found.attained, found.proved) == (None, False)
    assert sum(epoch.delta for epoch in found.methods["U"].epochs) <= 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("name", TIGHT)
def test_tight_bounds_pass_their_checks(name):
    options = (
        {"trials": 1000}
        if name.startswith("convex")
        else {"noise": "two-point:0.001" if name.startswith("mean") else "rademacher"}
    )
    assert tight(name).check(**options).verdict == "holds"
