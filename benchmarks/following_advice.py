"""Follow the default advice of fit in real runs of averaged SGD, and measure the excess loss.

The tables ship with statsmodels and scikit-learn. The SGD here shares no code with boundcalc.
Each method's constant step is tuned on some runs, and its loss is measured on others.
With "forecast" as the argument, the advice is that of forecast.
"""

import sys
from functools import cache

import numpy as np
import statsmodels.api as sm
from scipy import optimize, special
from sklearn import datasets

import boundcalc as bc

HORIZONS, BATCH_SIZES, LOGGED = (1000, 10_000, 100_000), (1, 32), 10_000
TUNING_RUNS, MEASURED_RUNS = 16, 32
STEP_SIZES = np.geomspace(3e-4, 1, 8)
LOSSES = {  # the loss and its slope, in the score z
    "squared": (lambda z, y: (z - y) ** 2 / 2, lambda z, y: z - y),
    "logistic": (lambda z, y: np.logaddexp(0, z) - y * z, lambda z, y: special.expit(z) - y),
    "poisson": (lambda z, y: np.exp(z) - y * z, lambda z, y: np.exp(z) - y),
}


class Task:
    """A linear model with an intercept, on standardised features."""

    def __init__(self, frame, target, loss, without=()):
        self.frame, self.target, self.loss_name = frame.drop(columns=list(without)), target, loss
        columns = self.frame.drop(columns=target).to_numpy(float)
        self.features = sm.add_constant((columns - columns.mean(axis=0)) / columns.std(axis=0))
        self.y, (self.loss, self.slope) = frame[target].to_numpy(float), LOSSES[loss]
        start = np.zeros(self.features.shape[1])
        self.least = optimize.minimize(self.mean_loss, start, jac=self.gradient, tol=1e-10).fun

    def mean_loss(self, x):
        return self.loss(self.features @ x, self.y).mean()

    def gradient(self, x):
        return self.slope(self.features @ x, self.y) @ self.features / self.y.size

    def steps(self, etas, lam, batch_size, runs, seed):
        """Each step's gradients and iterates, by run, feature and step size, from 0."""
        rng = np.random.default_rng(seed)
        x = np.zeros((runs, self.features.shape[1], len(etas)))
        while True:
            rows = rng.integers(self.y.size, size=(runs, batch_size))
            batch = self.features[rows]
            slopes = self.slope(batch @ x, self.y[rows, None])
            gradients = batch.transpose(0, 2, 1) @ slopes / batch_size
            norms = np.sqrt(np.einsum("rfs,rfs->rs", gradients, gradients))[:, None]
            x = x - gradients * (etas * np.fmin(1, lam / norms))
            yield gradients, x

    def log(self, eta, batch_size, count=LOGGED, seed=1):
        """The gradient vectors of one unclipped run."""
        run = self.steps(np.array([eta]), np.inf, batch_size, 1, seed)
        with np.errstate(divide="ignore"):
            return np.array([next(run)[0].ravel() for _ in range(count)])

    def excess(self, etas, lam, batch_size, steps, runs, seed):
        """The averaged iterate's mean excess loss, for each step size."""
        run = self.steps(np.asarray(etas), lam, batch_size, runs, seed)
        with np.errstate(all="ignore"):
            averages = sum(next(run)[1] for _ in range(steps)) / steps
            losses = np.apply_along_axis(self.mean_loss, 1, averages) - self.least
        return np.nan_to_num(losses.mean(axis=0), nan=np.inf)

    @cache  # noqa: B019, since the tasks last as long as the program
    def tuned(self, lam, batch_size, steps):
        """The best step size, and its excess loss on other runs."""
        eta = STEP_SIZES[self.excess(STEP_SIZES, lam, batch_size, steps, TUNING_RUNS, 2).argmin()]
        return eta, self.excess([eta], lam, batch_size, steps, MEASURED_RUNS, 3)[0]


def tasks():
    def table(name):
        return getattr(sm.datasets, name).load_pandas().data

    health, fair, cancer = (
        table("randhie"),
        table("fair"),
        datasets.load_breast_cancer(as_frame=True),
    )
    tumours = cancer.frame[["mean radius", "mean texture", "mean smoothness", "target"]]
    return {
        "randhie, visits, squared": Task(health, "mdvis", "squared"),
        "randhie, visits, Poisson": Task(health, "mdvis", "poisson"),
        "randhie, poor health, logistic": Task(health, "hlthp", "logistic", ["hlthg", "hlthf"]),
        "fair, squared": Task(fair, "affairs", "squared"),
        "engel, squared": Task(table("engel") / 500, "foodexp", "squared"),
        "anes96, vote, logistic": Task(table("anes96"), "vote", "logistic", ["popul"]),
        "diabetes, squared": Task(datasets.load_diabetes(as_frame=True).frame, "target", "squared"),
        "breast cancer, logistic": Task(tumours, "target", "logistic"),
    }


def fit_advice(task, batch_size, steps, logged=LOGGED):
    """From the norms of an unclipped run, at the step size that suits a run of that length."""
    eta, _ = task.tuned(np.inf, batch_size, logged)
    return bc.fit(np.linalg.norm(task.log(eta, batch_size, logged), axis=1), N=steps).suggestion


def forecast_advice(task, batch_size, steps):
    options = {"y": task.target, "loss": task.loss_name, "batch_size": batch_size, "N": steps}
    return bc.forecast(task.frame, **options).suggestion


def ratio(task, lam, batch_size, steps):
    """The excess loss with a threshold, over that without."""
    clipped, unclipped = (
        task.tuned(each, batch_size, steps)[1] for each in (lam or np.inf, np.inf)
    )
    return clipped / unclipped


def main(advice):
    print("| task | batch |", " | ".join(f"N = {steps:,}" for steps in HORIZONS), "|")
    print("|---" * (2 + len(HORIZONS)) + "|")
    ratios = []
    for name, task in tasks().items():
        for batch_size in BATCH_SIZES:
            cells = []
            for steps in HORIZONS:
                found = advice(task, batch_size, steps)
                ratios.append(ratio(task, found.lam, batch_size, steps))
                cells.append(f"{ratios[-1]:.2f} ({found.decision}, {found.lam or np.inf:g})")
            print(f"| {name} | {batch_size} |", " | ".join(cells), "|", flush=True)
    within = sum(each <= 1.5 for each in ratios)
    print(f"\n{within} of {len(ratios)} cases are at most 1.5 (target: 85%).")
    print(f"The ratios run from {min(ratios):.2f} to {max(ratios):.2f} (target: at most 3).")


if __name__ == "__main__":
    main(forecast_advice if sys.argv[1:] == ["forecast"] else fit_advice)
