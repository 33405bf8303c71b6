"""Checks of SGD on a convex objective, at the statement's own step, threshold and averaging."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from scipy.optimize import brentq

from boundcalc.base.errors import InputError, match_choice
from boundcalc.base.numerals import read_float
from boundcalc.features.check import derivations, fitted_laws
from boundcalc.features.check.exceedance import Experiment, coverage
from boundcalc.features.check.result import Check
from boundcalc.features.check.setup import Setup, StatedValues
from boundcalc.features.check.slopes import biased_coin, hardest_slope, hardest_under_outlier
from boundcalc.features.check.subjects.quadratic_sgd import GAP
from boundcalc.features.check.subjects.sums import bounded
from boundcalc.simulator.laws.law import Discrete
from boundcalc.simulator.laws.noise import Noise, noise_from
from boundcalc.simulator.rare_events.walks import WHOLE_TOLERANCE
from boundcalc.simulator.sgd.models import OBJECTIVES, model_from
from boundcalc.simulator.sgd.recursion import Recursion
from theorems.methods import Method
from theorems.paper import convex
from theorems.records import Entry
from theorems.subjects import About, Subject


class _Tuned(NamedTuple):
    """The horizon, and the bound that tunes the run."""

    steps: int
    bound: StatedValues

    @property
    def eta(self) -> float:
        return self.bound.tuning["eta"]


Tuner = Callable[[Setup], _Tuned]

_LONGEST_PLANTED = 10**5  # steps
_KEPT = 0.93  # of the noise's size, where it is fitted to the start
_STEEPEST = 0.9  # of the gradient's scale: a slope must leave room for noise


def _is_free(setup: Setup) -> bool:
    return setup.subject is Subject.FREE


def _radius(setup: Setup) -> float:
    return math.inf if _is_free(setup) else setup["D"]


def _objective(setup: Setup, usual: str) -> str:
    objective = match_choice("objective", setup.options.get("objective") or usual, OBJECTIVES)
    if objective == "smooth" and _is_free(setup):
        raise InputError(
            "with no projection a smooth objective's gradient has no bound, so it breaks the "
            "hypotheses; use objective nonsmooth or linear"
        )
    setup.details["objective"] = objective
    return objective


def _job(setup: Setup, run: _Tuned, noise: Noise, slope: float, objective: str) -> Recursion:
    options = {"signal": slope, "D": _radius(setup), "R_0": setup["R_0"], "objective": objective}
    model = model_from("convex", noise, options | {"N": run.steps, "dim": setup.dim})
    job = model.job({setup.method: run.eta}, lambda *_: run.bound.tuning["lam"])
    assert isinstance(job, Recursion)
    return job


def _hardest(setup: Setup, run: _Tuned, spread: float) -> float:
    slope = hardest_slope(run.steps, run.eta, spread, setup["R_0"], _radius(setup), setup["delta"])
    return float(f"{slope:.3g}")


def _slope_for_law(setup: Setup, tuner: Tuner, slope: float | None) -> float:
    """The gradient moments follow from the slope and set the step, so this takes two passes."""
    setup.noise()
    spread = setup.moment(setup.lowest_order)
    if _objective(setup, "nonsmooth") == "linear" and slope is None:
        draft = Setup(setup.query, setup.options)
        draft.signal(1e-3 * spread)
        slope = min(_hardest(draft, tuner(draft), spread), setup.largest_signal(4 * spread))
    if not (slope := setup.signal(setup.largest_signal(spread) if slope is None else slope)):
        raise InputError(
            "these gradient moments leave no room for a signal, so the objective is flat and the "
            "check could not fail; raise them, or leave them out"
        )
    return slope


def _signs(setup: Setup, run: _Tuned, slope: float) -> Discrete:
    """Gradients of one size, about as large as the stated moments allow, with the slope as mean.

    If it costs little, the start is a whole number of their steps, so that nothing is rounded.
    """

    def excess(size: float) -> float:
        return fitted_laws.moment_ratio(setup, biased_coin(slope / size, size), (slope,)) - 1

    least = slope * (1 + 1e-12)
    if excess(least) >= 0:
        return fitted_laws.largest(setup, biased_coin(0.0), (slope,))
    size = brentq(excess, least, 1.01 * setup[setup.lowest("G")], xtol=1e-14 * slope)
    places = math.ceil(setup["R_0"] / (run.eta * size) - WHOLE_TOLERANCE)
    whole = setup["R_0"] / (run.eta * places) if places else size
    size = whole if max(least, _KEPT * size) < whole and excess(whole) <= WHOLE_TOLERANCE else size
    return biased_coin(slope / size, size)


def _slope_for_outlier(setup: Setup, run: _Tuned, unit: Discrete) -> float:
    def job(slope: float) -> Recursion:
        return _job(setup, run, fitted_laws.largest(setup, unit, (slope,)), slope, "linear")

    steepest = _STEEPEST * setup[setup.lowest("G")]
    return float(f"{hardest_under_outlier(job, steepest, setup['delta']):.3g}")


def _slope_and_law(setup: Setup, tuner: Tuner, slope: float | None) -> float:
    """With no law given, the moments come first, and the hard law is fitted within them."""
    setup.scales("sigma_2", "sigma_p", "G_2", "G_p")
    run, gradient = tuner(setup), setup.lowest("G")
    setup.details["N"] = run.steps
    assert setup.hard_law
    law = noise_from(setup.hard_law(setup))
    assert isinstance(law, Discrete)
    coins = law.symmetric
    objective = _objective(setup, "nonsmooth" if _is_free(setup) and coins else "linear")
    if not coins and objective != "linear" and run.steps > _LONGEST_PLANTED:
        raise InputError("a run of this length takes an outlier only on the linear objective")
    if not coins:  # an outlier must throw the run away from the optimum
        law = law.mirrored()
    if slope is None and not coins:
        slope = _slope_for_outlier(setup, run, law)
    elif slope is None and objective == "smooth":
        slope = setup[gradient] / 2
    elif slope is None:
        slope = min(_hardest(setup, run, setup[setup.lowest("sigma")]), _STEEPEST * setup[gradient])
    elif slope >= setup[gradient]:
        raise InputError(f"signal = {slope:g} leaves no room for noise; use one below {gradient}")
    if objective != "linear":
        setup.adopt(fitted_laws.largest(setup, law, (slope, -slope)))
    else:
        setup.adopt(
            _signs(setup, run, slope) if coins else fitted_laws.largest(setup, law, (slope,))
        )
    setup.details["signal"] = slope
    return slope


def _experiment(setup: Setup, tuner: Tuner) -> tuple[Experiment, StatedValues]:
    if not _is_free(setup):
        setup.assume(D=setup.query.values.get("R_0", 1))
    setup.assume(R_0=setup.query.values.get("D", 1))
    given = setup.options.get("signal")
    choice = _slope_for_law if setup.law_given else _slope_and_law
    slope = choice(setup, tuner, None if given is None else read_float("signal", given))
    run, noise, objective = tuner(setup), setup.query.noise, str(setup.details["objective"])
    assert noise is not None
    setup.details |= run.bound.tuning
    experiment = Experiment(_job(setup, run, noise, slope, objective))
    if given is None and objective == "linear":
        experiment = replace(experiment, family_max_error=setup[setup.lowest("G")] * _radius(setup))
    return experiment, run.bound


def bound(setup: Setup) -> Check:
    # At a small delta, the paper's bound for U is above every gap that a short run can have.
    loose = setup.query.statement.about == About(Subject.CONVEX, Method.U)
    setup.assume(delta=0.05 if loose or setup.law_given or setup.dim > 1 else 1e-6)
    steps = setup.steps(500 if _is_free(setup) else 2000)
    experiment, result = _experiment(setup, lambda each: _Tuned(steps, each.evaluate()))
    if loose:
        derivations.convex_from_mean(setup, result)
    return bounded(setup, experiment, result, GAP)


def _counted(setup: Setup) -> _Tuned:
    setup.assume(eps=float(f"{0.6 * setup['sigma_2'] * setup['R_0']:.2g}"))
    result = setup.evaluate()
    if result.notes:
        raise InputError(f"{result.notes[0]} Or lower eps.")
    steps = setup.count(result.value)
    return _Tuned(steps, setup.related(_full_bound(setup), N=steps, **result.tuning))


def _full_bound(setup: Setup) -> Entry:
    return convex.convex_unclipped if setup.method is Method.U else convex.convex_clipped


def samples(setup: Setup) -> Check:
    setup.assume(delta=0.05)
    experiment, full = _experiment(setup, _counted)
    setup.check_derived(
        _full_bound(setup), "eps, against the bound at this N", setup["eps"], full.value
    )
    what = f"{GAP} after {setup.horizon:,} steps"
    return coverage(setup, experiment, setup["eps"], setup["delta"], what)
