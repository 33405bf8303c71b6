"""``bc.simulate``."""

from __future__ import annotations

from collections.abc import Sequence

from numpy.typing import ArrayLike

from boundcalc.base.errors import InputError, match_choice
from boundcalc.base.keywords import any_spelling
from boundcalc.base.numerals import as_list, read_float
from boundcalc.base.quantities import read_value
from boundcalc.base.typedefs import NumberLike
from boundcalc.engine.queries import default_tuning
from boundcalc.features.simulate import result
from boundcalc.features.simulate.result import Simulation
from boundcalc.simulator.laws.law import Law
from boundcalc.simulator.laws.noise import NoiseLike, noise_from
from boundcalc.simulator.runner import Runner
from boundcalc.simulator.sgd.models import ERRORS, METHODS, model_from
from theorems.methods import Method


@any_spelling
def simulate(
    *,
    model: str = "mean",
    method: str | Sequence[str] = "U,WG",
    noise: NoiseLike = "gaussian",
    scale: NumberLike | None = None,
    N: NumberLike | None = None,
    eta: NumberLike | None = None,
    lam: NumberLike | None = None,
    p: NumberLike | None = None,
    delta: NumberLike | None = None,
    dim: NumberLike | None = None,
    quantiles: ArrayLike = (0.5, 0.95, 0.99),
    trials: NumberLike = 4096,
    seed: NumberLike | None = None,
    workers: NumberLike | None = None,
    scheduler: str | None = None,
    signal: NumberLike | None = None,
    objective: str | None = None,
    D: NumberLike | None = None,
    R_0: NumberLike | None = None,
    H: ArrayLike | None = None,
    mu: NumberLike | None = None,
    L: NumberLike | None = None,
    Xi: ArrayLike | None = None,
    gamma: NumberLike | None = None,
    k_0: NumberLike | None = None,
    average: str | None = None,
    epochs: NumberLike | None = None,
    lengths: ArrayLike | None = None,
    anchor_batch: NumberLike | None = None,
    plant: NumberLike | None = None,
    plant_at: NumberLike | None = None,
) -> Simulation:
    """Run methods on common random numbers, and estimate their errors.

    Args:
        model: mean, convex, quadratic, epochs or lsa. Each refuses the options of the others.
        method: Any of U, WG, NC and DC. Ratios are taken to the first.
        noise: A law's name, an array of draws, or a function ``(rng, shape)``.
        scale: A factor on the noise.
        N: The number of steps.
        eta, lam: The step and the threshold. Left out, they are the theorems' own.
        p, delta: They only tune ``eta`` and ``lam``, and shape the outlier law.
        dim: The dimension.
        quantiles: The levels at which to report the error.
        trials, seed: How many independent runs to make, and from which seed.
        workers, scheduler: A number of local processes, or the address of a dask scheduler.
        signal: The true gradient's norm, in the models mean and convex.
        objective: nonsmooth, smooth or linear, in the model convex.
        D: The radius of the ball onto which the model convex projects; ``"inf"`` for none.
        R_0: The start's distance from the optimum.
        H, mu, L: The Hessian, or else the ends of its spectrum.
        Xi: A matrix that is added to ``H`` with a random sign at each step.
        gamma, k_0: Step k has the size ``eta (k + k_0)^(-gamma)``.
        average: Average the iterates before or after each update, or none for the last iterate.
        epochs, lengths: How many doubling epochs share ``N``, or else their lengths.
        anchor_batch: The gradients that DC spends on an anchor. With 0 the anchor is exact.
        plant, plant_at: An outlier that replaces one step's noise in every trial, and that step,
            from 1. Without ``plant_at``, each trial draws its own step.

    Returns:
        Each method's mean and quantiles with 95% intervals. They are estimates, not guarantees.

    >>> run = bc.simulate(method="U", noise="gaussian", N=100)
    >>> round(run.methods["U"].quantiles["0.95"], 1)
    0.2
    """
    given = {name: value for name, value in locals().items() if value is not None}
    runner = Runner.of(trials, seed, workers, scheduler)
    methods = [
        *dict.fromkeys(Method(match_choice("method", name, METHODS)) for name in as_list(method))
    ]
    levels = sorted({read_float("a quantile", level) for level in as_list(quantiles)})
    if not methods or not levels or levels[-1] >= 1:
        raise InputError("give at least one method, and quantile levels between 0 and 1")
    request = {
        "delta": read_value("delta", given.get("delta", 0.05)),
        "p": read_value("p", given.get("p", 3)),
    }
    source = noise_from(noise, scale, request | ({} if N is None else {"N": read_value("N", N)}))
    request["p"] = read_value("p", given.get("p", default_tuning.default_moment_order(source)))
    if p is not None and isinstance(source, Law):
        source.moment(float(request["p"]))
    setup = model_from(model, source, given)

    def step(name: Method) -> float:
        return default_tuning.step(setup, name, request) if eta is None else read_float("eta", eta)

    def threshold(name: Method, length: int) -> float:
        return (
            default_tuning.threshold(setup, name, length, request)
            if lam is None
            else read_float("lam", lam)
        )

    job = setup.job({name: step(name) for name in methods}, threshold)
    runs = {}
    for name, rows in zip(methods, runner.run(job), strict=True):
        last = threshold(name, setup.lengths[-1]) if name.clips else None
        runs[str(name)] = result.method_run(rows, job.checkpoints, levels, step(name) or None, last)
    inputs = result.inputs(setup, methods)
    if lam is None and methods != [Method.U]:
        inputs |= {name: float(value) for name, value in request.items()}
    stated = {*given, "H"} if {"mu", "L"} & set(given) else set(given)
    return Simulation(
        model=setup.name,
        error=ERRORS[setup.name],
        noise=source.name,
        N=job.steps,
        trials=runner.trials,
        seed=runner.seed,
        methods=runs,
        ratios=result.ratios(runs, levels, runner.seed),
        inputs=inputs,
        assumed=[name for name in inputs if name not in stated],
        notes=result.notes(setup, runs),
    )
