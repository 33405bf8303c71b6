"""The speed and memory of forecast, against statsmodels and scikit-learn on one core."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import sys
import time
import tracemalloc

import numpy as np
import statsmodels.api as sm
from sklearn.linear_model import SGDRegressor
from timing import fastest

import boundcalc as bc
from boundcalc.features.forecast.design import Rows
from boundcalc.features.forecast.losses import Loss
from boundcalc.features.forecast.objective import Objective
from boundcalc.features.forecast.selection import Variant
from boundcalc.features.forecast.sgd import TableSGD
from boundcalc.simulator.runner import Runner

FAMILIES = {
    "squared": sm.families.Gaussian,
    "logistic": sm.families.Binomial,
    "poisson": sm.families.Poisson,
}


def table(rows, width, loss):
    """Gaussian features, and a skewed count or whether it is large."""
    rng = np.random.default_rng(0)
    features = rng.normal(size=(rows, width))
    counts = rng.poisson(rng.lognormal(features @ rng.normal(size=width) * 0.5 / width**0.5))
    return features, 1.0 * (counts > 4 if loss == "logistic" else counts)


def formula(rows, loss):
    features, y = table(rows, 50, loss)
    design = sm.add_constant(features)
    calls = {
        "ours": lambda: bc.forecast(features, y=y, loss=loss, trials=0),
        "theirs": lambda: sm.GLM(y, design, FAMILIES[loss]()).fit(cov_type="HC0"),
    }
    bc.forecast(loss=loss, trials=0)  # imports are not timed
    seconds = fastest(calls, 1, time.process_time)
    tracemalloc.start()
    count = len(calls["ours"]().thresholds)
    memory = 1 + tracemalloc.get_traced_memory()[1] / features.nbytes
    tracemalloc.stop()
    print(
        f"formula, {loss}, {rows:,} x 50, {count} thresholds: {seconds['ours']:.1f} s, "
        f"{seconds['ours'] / seconds['theirs']:.2f} times statsmodels' GLM (target: at most 2); "
        f"peak memory, with the table, {memory:.1f} times the table's (target: at most 5)",
        flush=True,
    )


def simulation(name, variants, trials):
    features, y = table(20_000, 10, "squared")
    rows = Rows(sm.add_constant(features), y, np.ones(y.size))
    job = TableSGD(Objective(rows, Loss.of("squared")), (), variants, (10_000,))
    theirs = SGDRegressor(
        penalty=None, learning_rate="constant", eta0=0.005, average=True, max_iter=100, tol=None
    )
    calls = {"ours": lambda: Runner(trials).run(job), "theirs": lambda: theirs.fit(features, y)}
    seconds = fastest(calls, 3, time.process_time)
    ours = trials * len(variants) * job.steps / seconds["ours"]
    print(
        f"simulation, {name}: {ours / 1e6:.0f} million updates a second, "
        f"{ours * seconds['theirs'] / (100 * y.size):.1f} times SGDRegressor (target: at least 1.5)"
    )


if __name__ == "__main__":
    thresholds, steps = np.geomspace(5, 1000, 9), np.geomspace(1e-4, 1e-2, 12)
    simulation("9 thresholds, 100 runs", [Variant(0.005, lam) for lam in thresholds], 100)
    grid = [Variant(eta, lam) for lam in thresholds for eta in steps]
    simulation("each at 12 step sizes, 25 runs", grid, 25)
    for each in FAMILIES:
        formula(int(sys.argv[1]) if sys.argv[1:] else 1_000_000, each)
