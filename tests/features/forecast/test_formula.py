"""The formula of forecast, against reference values, statsmodels and real runs."""

import numpy as np
import pytest
import statsmodels.api as sm
from following_advice import Task, forecast_advice, ratio
from scipy import optimize

import boundcalc as bc
from boundcalc.features.forecast import objective

RANDHIE = sm.datasets.randhie.load_pandas().data
FAMILIES = {
    "squared": sm.families.Gaussian,
    "logistic": sm.families.Binomial,
    "poisson": sm.families.Poisson,
}


def row(found, lam):
    return next(each for each in found.thresholds if each.lam == lam)


def skewed(rows=3000, seed=0):
    rng = np.random.default_rng(seed)
    features = rng.normal(size=(rows, 2))
    return features, features @ [1, -0.5] + rng.lognormal(size=rows)


@pytest.mark.parametrize(
    ("loss", "unclipped", "lam", "share", "expected"),
    [
        ("squared", 125.9041, 10, 0.1970, (0.376761, 42.0760, 222.50)),
        ("squared", 125.9041, 100, 0.00421, (0.00673225, 94.4980, 4665.0)),
        ("poisson", 35.89660, 50, 0.01535, (0.00605771, 23.9597, 1970.5)),
    ],
)
def test_reference_values(loss, unclipped, lam, share, expected):
    found = bc.forecast(RANDHIE, y="mdvis", loss=loss, lam=lam, trials=0)
    each = row(found, lam)
    assert (found.rows, found.N, found.features[0]) == (20_190, 20_190, "intercept")
    assert found.unclipped.variance == pytest.approx(unclipped, rel=1e-6)
    assert each.share_clipped == pytest.approx(share, rel=2e-3)
    assert (each.bias, each.variance) == pytest.approx(expected[:2], rel=1e-5)
    assert each.break_even == pytest.approx(expected[2], rel=3e-5)  # it is given to five digits


@pytest.mark.parametrize("loss", FAMILIES)
def test_the_unclipped_variance_is_the_robust_covariance(loss):
    features = RANDHIE.drop(columns="mdvis").to_numpy(float)
    y = RANDHIE.mdvis.to_numpy(float)
    y = 1.0 * (y > 3) if loss == "logistic" else y
    model = sm.GLM(y, sm.add_constant(features), FAMILIES[loss]())
    theirs = model.fit(cov_type="HC0", tol=1e-12)
    hessian = -model.hessian(theirs.params, scale=1)
    found = bc.forecast(features, y=y, loss=loss, raw=True, trials=0).unclipped
    assert found.variance == pytest.approx(np.trace(hessian @ theirs.cov_params()) / 2, rel=1e-6)
    assert found.coefficients == pytest.approx(theirs.params, rel=1e-5, abs=1e-8)


def test_weights_and_a_ridge_against_a_general_root_finder():
    features, y = skewed(300)
    weights, design = np.random.default_rng(1).uniform(0.2, 3, 300), sm.add_constant(features)
    penalty = np.array([0, 0.1, 0.1])

    def mean_gradient(x, lam):
        gradients = (weights * (design @ x - y))[:, None] * design
        factors = np.minimum(1, lam / np.linalg.norm(gradients, axis=1))
        return factors @ gradients / 300 + penalty * x

    def loss(x):
        return np.mean(weights * (design @ x - y) ** 2) / 2 + penalty @ x**2 / 2

    optimum, root = (optimize.fsolve(mean_gradient, np.ones(3), lam) for lam in (np.inf, 4))
    found = row(bc.forecast(features, y=y, weight=weights, ridge=0.1, raw=True, lam=4, trials=0), 4)
    assert found.coefficients == pytest.approx(root, rel=1e-6)
    assert found.bias == pytest.approx(loss(root) - loss(optimum), rel=1e-6)


def test_a_formula_of_ones_own_goes_the_same_way():
    features, y = skewed()
    named, own = (
        bc.forecast(features, y=abs(y), loss=loss, lam=5, trials=0)
        for loss in ("poisson", "exp(z) - y*z")
    )
    assert row(own, 5) == row(named, 5)
    gamma = bc.forecast(features, y=abs(y), loss="y*exp(-z) + z", raw=True, trials=0)
    family = sm.families.Gamma(sm.families.links.Log())
    theirs = sm.GLM(abs(y), sm.add_constant(features), family).fit(tol=1e-12)
    assert gamma.unclipped.coefficients == pytest.approx(theirs.params, rel=1e-4)


def simulated_over_formula(batch_size, lam, steps):
    """Without clipping and with it. The noise is symmetric, so that the variance leads."""
    rng = np.random.default_rng(0)
    features, noise = np.tile(rng.normal(size=(500, 2)), (2, 1)), rng.standard_t(4, 500)
    y = np.r_[noise, -noise]
    options = {"batch_size": batch_size, "lam": lam, "N": steps, "eta": 0.1, "decay": 30}
    found = bc.forecast(features, y=y, trials=300, **options)
    means = {each.lam: each.mean for each in found.simulated}
    return means[None] / found.unclipped.error, means[lam] / row(found, lam).error


@pytest.mark.slow
@pytest.mark.parametrize(
    ("batch_size", "lam", "steps", "gradients"),
    [(1, 1.5, 10_000, objective.RowGradients), (32, 0.3, 3000, objective.BatchGradients)],
)
def test_decaying_steps_meet_the_formula(batch_size, lam, steps, gradients, monkeypatch):
    unclipped, clipped = simulated_over_formula(batch_size, lam, steps)
    assert (unclipped, clipped) == pytest.approx((1, 1), abs=0.15)

    monkeypatch.setattr(gradients, "derivative", lambda self: self._objective.hessian(self.scores))
    assert simulated_over_formula(batch_size, lam, 1000)[1] > 1.4


@pytest.mark.slow
def test_a_skewed_target_ends_at_its_floor():
    features, y = skewed()
    found = bc.forecast(features, y=y, lam=3, N=20_000, eta=0.05, decay=100, trials=40)
    last = [each for each in found.simulated if each.lam == 3][-1]
    assert last.mean == pytest.approx(row(found, 3).error, rel=0.15)
    assert last.low < last.mean < last.high < last.quantile.estimate


@pytest.mark.slow
@pytest.mark.parametrize(("loss", "most"), [("squared", 1.15), ("poisson", 0.5)])
def test_following_the_advice_in_another_sgd(loss, most):
    task = Task(RANDHIE, "mdvis", loss)
    assert ratio(task, forecast_advice(task, 1, 1000).lam, 1, 1000) < most
