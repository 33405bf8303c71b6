"""Checks of SGD on a convex objective, at the statement's own step, threshold and averaging."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from scipy.optimize import brentq

from boundcalc.base.errors import InputError, choose
from boundcalc.base.numerals import real
from boundcalc.checks import derivations
from boundcalc.checks.exceedance import Experiment, coverage
from boundcalc.checks.optimisation import GAP
from boundcalc.checks.outcome import Check
from boundcalc.checks.setup import Setup, Stated
from boundcalc.checks.slopes import biased_coin, hardest_slope
from boundcalc.checks.sums import bounded
from boundcalc.simulator.laws import Discrete
from boundcalc.simulator.models import OBJECTIVES, model_from
from boundcalc.simulator.noise import noise_from
from theorems import convex as convex_bounds
from theorems.methods import Method
from theorems.records import Entry
from theorems.subjects import About, Subject

Tuner = Callable[[Setup], tuple[int, Stated]]  # the horizon, and the bound that tunes the run

_LONGEST_PLANTED = 5 * 10**6  # steps
_STEEPEST = 0.9  # of G_2: a slope must leave room for noise


def _is_free(setup: Setup) -> bool:
    return setup.subject is Subject.FREE


def _objective(setup: Setup) -> str:
    usual = "nonsmooth" if setup.law_given or _is_free(setup) else "linear"
    objective = choose("objective", setup.options.get("objective") or usual, OBJECTIVES)
    if objective == "smooth" and _is_free(setup):
        raise InputError(
            "with no projection a smooth objective's gradient has no bound, so it breaks the "
            "hypotheses; use objective nonsmooth or linear"
        )
    return objective


def _hardest(setup: Setup, tuner: Tuner, spread: float, jump: float = 0.0) -> float:
    steps, tuned = tuner(setup)
    radius = math.inf if _is_free(setup) else setup["D"]
    slope = hardest_slope(
        steps, tuned.tuning["eta"], spread, setup["R_0"], radius, setup["delta"], jump
    )
    return float(f"{slope:.3g}")


def _slope_for_law(setup: Setup, tuner: Tuner, slope: float | None) -> float:
    """The gradient moments follow from the slope and set the step, so this takes two passes."""
    setup.noise()
    spread = setup.moment(2)
    if slope is None and _objective(setup) == "linear":
        draft = Setup(setup.query, setup.options)
        draft.signal(1e-3 * spread)
        slope = min(_hardest(draft, tuner, spread), setup.room(4 * spread))
    if not (slope := setup.signal(setup.room(spread) if slope is None else slope)):
        raise InputError(
            "these gradient moments leave no room for a signal, so the objective is flat and the "
            "check could not fail; raise G_2 and G_p, or leave them out"
        )
    return slope


def _excess(setup: Setup, law: Discrete, gradients: tuple[float, ...]) -> float:
    """By how much the law's moments, or a gradient's, exceed the stated ones, as a share."""
    ratios = []
    for order, noise, whole in ((2, "sigma_2", "G_2"), (setup["p"], "sigma_p", "G_p")):
        ratios.append(law.moment(order) / setup[noise])
        for gradient in gradients:
            shifted = Discrete("", 1.0, law.atoms + gradient, law.masses)
            ratios.append(shifted.moment(order) / setup[whole])
    return max(ratios) - 1


def _largest(setup: Setup, unit: Discrete, slope: float) -> Discrete:
    """The largest multiple of a law that the stated moments allow beside the slope."""
    most = setup["sigma_2"] / unit.moment(2)

    def excess(share: float) -> float:
        return _excess(setup, unit.times(share * most), (slope, -slope))

    if excess(1e-150) >= 0:
        raise InputError("these moments leave no room for noise; raise G_p, or lower signal")
    share = math.exp(brentq(lambda log: excess(math.exp(log)), math.log(1e-150), 0.01))
    return unit.times(share * most * (1 - 1e-10))


def _signs(setup: Setup, slope: float) -> Discrete:
    """Gradients of one size, as large as the stated moments allow, with the slope as their mean."""

    def excess(size: float) -> float:
        return _excess(setup, biased_coin(slope / size, size), (slope,))

    least = slope * (1 + 1e-12)
    if excess(least) >= 0:
        return _largest(setup, biased_coin(0.0), slope)
    size = brentq(excess, least, 1.01 * setup["G_2"], xtol=1e-14 * slope)
    return biased_coin(slope / size, size)


def _slope_and_law(setup: Setup, tuner: Tuner, slope: float | None) -> float:
    """With no law given, the moments come first, and the hard law is fitted within them."""
    setup.scales("sigma_2", "sigma_p", "G_2", "G_p")
    setup.details["N"] = tuner(setup)[0]
    assert setup.hard_law
    law, objective = noise_from(setup.hard_law(setup)), _objective(setup)
    assert isinstance(law, Discrete)
    jump = 0.0
    if not law.symmetric:  # an outlier, which must throw the run away from the optimum
        if setup.horizon > _LONGEST_PLANTED:
            raise InputError("this run is too long to plant outliers in")
        law = Discrete(f"{law.name}, mirrored", 1.0, -law.atoms[::-1], law.masses[::-1])
        jump = -_largest(setup, law, 0.0).atoms[0]
    if slope is None and objective == "smooth":
        slope = setup["G_2"] / 2
    elif slope is None:
        slope = min(_hardest(setup, tuner, setup["sigma_2"], jump), _STEEPEST * setup["G_2"])
    elif slope >= setup["G_2"]:
        raise InputError(f"signal = {slope:g} leaves no room for noise; use one below G_2")
    exact = objective == "linear" and not jump
    setup.adopt(_signs(setup, slope) if exact else _largest(setup, law, slope))
    setup.details["signal"] = slope
    return slope


def _experiment(setup: Setup, tuner: Tuner) -> tuple[Experiment, Stated]:
    if not _is_free(setup):
        setup.assume(D=setup.query.values.get("R_0", 1))
    setup.assume(R_0=setup.query.values.get("D", 1))
    given, objective = setup.options.get("signal"), _objective(setup)
    choice = _slope_for_law if setup.law_given else _slope_and_law
    slope = choice(setup, tuner, None if given is None else real("signal", given))
    (steps, tuned), noise = tuner(setup), setup.query.noise
    assert noise is not None
    radius = math.inf if _is_free(setup) else setup["D"]
    options = {"signal": slope, "D": radius, "R_0": setup["R_0"], "objective": objective}
    model = model_from("convex", noise, options | {"N": steps, "dim": setup.dim})
    setup.details |= tuned.tuning | {"objective": objective}
    experiment = Experiment(
        model.job({setup.method: tuned.tuning["eta"]}, lambda *_: tuned.tuning["lam"])
    )
    if given is None and objective == "linear":
        experiment = replace(experiment, rivals=setup["G_2"] * radius)
    return experiment, tuned


def bound(setup: Setup) -> Check:
    # At a small delta, the paper's bound for U is above every gap that a short run can have.
    loose = setup.query.statement.about == About(Subject.CONVEX, Method.U)
    setup.assume(delta=0.05 if loose or setup.law_given or setup.dim > 1 else 1e-6)
    steps = setup.steps(500 if _is_free(setup) else 2000)
    experiment, result = _experiment(setup, lambda each: (steps, each.evaluate()))
    if (
        _is_free(setup)
        and setup.method == Method.U
        and steps > _LONGEST_PLANTED
        and not setup.law_given
    ):
        setup.notes.append(
            "One outlier may be harder still, but this run is too long to plant it in."
        )
    if loose:
        derivations.convex_from_mean(setup, result)
    return bounded(setup, experiment, result, GAP)


def _counted(setup: Setup) -> tuple[int, Stated]:
    setup.assume(eps=float(f"{0.6 * setup['sigma_2'] * setup['R_0']:.2g}"))
    result = setup.evaluate()
    if result.notes:
        raise InputError(f"{result.notes[0]} Or lower eps.")
    steps = setup.count(result.value)
    return steps, setup.related(_full_bound(setup), N=steps, **result.tuning)


def _full_bound(setup: Setup) -> Entry:
    return (
        convex_bounds.convex_unclipped if setup.method == Method.U else convex_bounds.convex_clipped
    )


def samples(setup: Setup) -> Check:
    setup.assume(delta=0.05)
    experiment, full = _experiment(setup, _counted)
    setup.derived(_full_bound(setup), "eps, against the bound at this N", setup["eps"], full.value)
    what = f"{GAP} after {setup.horizon:,} steps"
    return coverage(setup, experiment, setup["eps"], setup["delta"], what)
