"""``bc.simulate``. A step or threshold that is left out is the one that the theorems tune."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from boundcalc.base.errors import InputError, choose
from boundcalc.base.numerals import real, several
from boundcalc.base.quantities import read
from boundcalc.simulator import summary
from boundcalc.simulator.laws import Law
from boundcalc.simulator.models import ERRORS, METHODS, Model, model_from
from boundcalc.simulator.noise import Noise, noise_from
from boundcalc.simulator.runner import Runner
from boundcalc.simulator.summary import Simulation
from boundcalc.solve.forms import forms
from boundcalc.solve.program import Program
from boundcalc.solve.scalar import high_precision
from theorems import concentration, convex, quadratic
from theorems.symbols import eta as step
from theorems.symbols import sigma_p

DEFAULT_TRIALS = 4096
DEFAULT_DELTA = 0.05
DEFAULT_QUANTILES = (0.5, 0.95, 0.99)


def usual_order(noise: Noise) -> float:
    """3, or halfway from 2 to the tail index where a third moment is missing."""
    index = noise.tail_index if isinstance(noise, Law) else np.inf
    return 3.0 if index > 3 else max(round(1 + index / 2, 6), 2.0)


def _value(formula: Any, values: Mapping[str, Any]) -> float:
    return float(Program([formula]).run(high_precision, values)[0])


def _tuned_step(model: Model, method: str, request: Mapping[str, Any]) -> float:
    if model.name != "convex":
        return _value(quadratic.STEP, {"L": model.curvature})
    entry = convex.convex_unclipped if method == "U" else convex.convex_clipped
    values = {
        **request,
        "N": model.lengths[0],
        "R_0": model.options["R_0"] or model.options["D"],
        "G_2": float(np.hypot(model.signal, model.noise.moment(2))),
    }
    return _value(forms(entry(), values)[0].tuning[step], values)


def _tuned_threshold(model: Model, method: str, length: int, request: Mapping[str, Any]) -> float:
    if getattr(model.noise, "tail_index", np.inf) <= 2:
        raise InputError(f"{model.noise.name} has no variance, so no theorem tunes lam; give lam")
    moment = model.noise.moment(float(request["p"])) + (0 if method == "NC" else model.signal)
    formula = concentration.balanced_threshold(True, sigma_p)
    return _value(formula, {**request, "N": length, "sigma_p": moment})


def _notes(model: Model, runs: Mapping[str, summary.MethodRun]) -> list[str]:
    notes = [
        f"{name} diverged in {run.diverged:,} trials; lower eta. They count as infinite errors."
        for name, run in runs.items()
        if run.diverged
    ]
    power = 4 if model.name in ("quadratic", "epochs") else 2
    if "U" in runs and isinstance(model.noise, Law) and model.noise.tail_index <= power:
        notes.append("U's error has no finite variance, so trust its quantiles more than its mean.")
    if "DC" in runs:
        notes.append(
            f"DC anchors at the start of each run or epoch on {model.options['anchor_batch']:,} "
            "extra gradients, and takes two more per step."
        )
    return notes


def simulate(
    *,
    model: str = "mean",
    method: str | Sequence[str] = "U,WG",
    noise: Any = "gaussian",
    scale: Any = None,
    N: Any = None,
    eta: Any = None,
    lam: Any = None,
    p: Any = None,
    delta: Any = None,
    dim: Any = None,
    quantiles: Any = DEFAULT_QUANTILES,
    trials: Any = DEFAULT_TRIALS,
    seed: Any = None,
    workers: Any = None,
    scheduler: str | None = None,
    **options: Any,
) -> Simulation:
    """Run methods on common random numbers, and estimate their errors.

    ``model`` is mean, convex, quadratic, epochs or lsa; docs/simulator.md lists each one's
    options. ``noise`` is a law's name, an array of draws, or a function ``(rng, shape)``. ``p`` and
    ``delta`` only tune the default step and threshold, and shape the outlier law.
    """
    runner = Runner.of(trials, seed, workers, scheduler)
    methods = list(dict.fromkeys(choose("method", name, METHODS) for name in several(method)))
    levels = sorted({real("a quantile", level) for level in several(quantiles)})
    if not methods or not levels or levels[-1] >= 1:
        raise InputError("give at least one method, and quantile levels between 0 and 1")
    request = {
        "delta": read("delta", DEFAULT_DELTA if delta is None else delta),
        "p": read("p", p or 3),
    }
    source = noise_from(noise, scale, request | ({} if N is None else {"N": read("N", N)}))
    request["p"] = read("p", usual_order(source) if p is None else p)
    if p is not None and isinstance(source, Law):
        source.moment(float(request["p"]))
    given = {name: value for name, value in options.items() if value is not None}
    setup = model_from(model, source, N, dim, given)
    if setup.name == "mean" and eta is not None:
        raise InputError("model mean takes no steps, so it does not use eta; leave it out")
    steps = {
        name: 0.0
        if setup.name == "mean"
        else _tuned_step(setup, name, request)
        if eta is None
        else real("eta", eta)
        for name in methods
    }

    @cache
    def threshold(name: str, epoch: int) -> float:
        if lam is None:
            return _tuned_threshold(setup, name, setup.lengths[epoch], request)
        return real("lam", lam)

    job = setup.job(steps, threshold)
    results = runner.run(job)
    last = len(setup.lengths) - 1
    runs = {
        name: summary.method_run(
            rows,
            job.checkpoints,
            levels,
            steps[name] or None,
            None if name == "U" else threshold(name, last),
        )
        for name, rows in zip(methods, results, strict=True)
    }
    tuned = lam is None and methods != ["U"]
    inputs = {"dim": setup.dim, "scale": getattr(source, "scale", 1.0), **setup.options}
    inputs |= {name: float(value) for name, value in request.items() if tuned}
    if "DC" not in methods:
        inputs.pop("anchor_batch", None)
    if not np.any(inputs.get("Xi", 1)):
        del inputs["Xi"]
    inputs = {k: v.item() if getattr(v, "size", 0) == 1 else v for k, v in inputs.items()}
    stated = {
        **given,
        "dim": dim,
        "scale": scale,
        "p": p,
        "delta": delta,
        "H": given.get("H", given.get("mu", given.get("L"))),
    }
    return Simulation(
        model=setup.name,
        error=ERRORS[setup.name],
        noise=source.name,
        N=job.steps,
        trials=runner.trials,
        seed=runner.seed,
        methods=runs,
        ratios=summary.ratios(runs, levels, runner.seed),
        inputs=inputs,
        assumed=[name for name in inputs if stated.get(name) is None],
        notes=_notes(setup, runs),
    )
