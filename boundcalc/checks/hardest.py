"""The hardest instances that we know, and the one of them on which a statement fares worst."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from boundcalc.base.errors import InputError
from boundcalc.checks.outcome import HOLDS, VERDICTS, VIOLATED, Check, Side
from boundcalc.checks.setup import Setup
from boundcalc.tight import witnesses
from theorems.methods import Method


@dataclass(frozen=True)
class Instance:
    """A law for a check that was given none. ``law`` names it once N and delta are known;
    ``None`` leaves it to the check.

    One with ``values`` is a probe of a term that the usual values leave small. It runs only if the
    user gave no more than p and delta, and is the one reported only if it finds a violation.
    """

    law: Callable[[Setup], str] | None
    values: Mapping[str, float] = field(default_factory=dict)
    label: str = ""


def coins(setup: Setup) -> str:
    return "rademacher"


def outlier(odds: float) -> Callable[[Setup], str]:
    """One large value, which a run meets with ``odds`` times the probability delta."""

    def law(setup: Setup) -> str:
        chance = -math.expm1(math.log1p(-min(odds * setup["delta"], 0.99)) / setup.horizon)
        return f"two-point:{min(chance, 0.25):.6g}"

    return law


def jumps(setup: Setup) -> str:
    """Some forty large values in a run: about the size of a balanced threshold."""
    return f"two-point:{min(40 / setup.horizon, 0.25):.6g}"


def witness(setup: Setup) -> str:
    """Where both moments are given, the mix of coins and outliers that does best within them."""
    if all(name in setup for name in ("sigma_2", "sigma_p")):
        setup.assume(p=3)
        budget = witnesses.Budget(*(setup[name] for name in witnesses.Budget._fields))
        if found := witnesses.strongest(budget, setup.horizon):
            return found.noise
    raise InputError("no witness applies here")


_NEUTRAL = {"p", "delta", "trials", "seed", "workers", "scheduler"}  # what a probe can live with
COINS, USUAL = Instance(coins), Instance(None)
_LONG = "where the Gaussian term leads"
_FAR = Instance(coins, {"N": 8, "Delta_0": 1e4}, "where the start leads")
MEANS = (
    COINS,
    Instance(outlier(1.001)),
    Instance(witness),
    Instance(coins, {"N": 1e12, "delta": 0.01}, _LONG),
)
TAILS = (COINS, Instance(outlier(1.3)))
MAXIMA = (*TAILS, USUAL, Instance(outlier(2), {"delta": 0.005}, "where one outlier leads"))
CLIPPED = (COINS, Instance(jumps))
_THRESHOLDS = (
    Instance(lambda _: "two-point:0.01", {"N": 1e8, "lam": 6.6}, "where the bias leads"),
    Instance(outlier(1.001), {"N": 1e4, "delta": 1e-6, "lam": 1e5}, "where the increment leads"),
)
CLIPPED_MEANS = (*CLIPPED, *_THRESHOLDS)
# A filter gives its full weight to a part of the draws only, so the outlier must be likelier.
FILTERED = (COINS, Instance(outlier(2.6)), Instance(outlier(6)))
EPOCH = {
    Method.U: (*FILTERED, _FAR, Instance(coins, {"N": 1e10, "delta": 0.01}, _LONG)),
    None: (*CLIPPED, _FAR),
}
SINGLE = {Method.U: (*TAILS, *EPOCH[Method.U][-2:]), None: (COINS,)}
DISTANT = Instance(coins, {"Delta_0": 1e6}, "where the start leads")
HALVING = {Method.U: (*FILTERED, DISTANT), None: (*CLIPPED, DISTANT)}
_CALM = Instance(
    coins, {"N": 400, "delta": 0.05, "sigma_2": 0.05, "G_2": 1}, "where the start leads"
)
DESCENT = (COINS, _CALM)
FREE = (*DESCENT, Instance(outlier(4)))
# Some inequalities apply only above p = 4.
CROSSOVERS = (USUAL, Instance(None, {"p": 5, "sigma_2": 1, "sigma_p": 100}, "at p = 5"))


def _ease(outcome: tuple[Check, Setup]) -> tuple[int, float]:
    check, setup = outcome
    return VERDICTS.index(setup.verdict(check)), check.slack or math.inf


def worst_of(
    run: Callable[[Setup], Check], setup: Setup, instances: Sequence[Instance]
) -> tuple[Check, Setup]:
    """The check, and its completed setup, on the instance with the worst verdict or least slack."""
    if setup.law_given or not instances:
        return run(setup), setup
    if setup.dim > 1:  # only plain trials apply, and they would never meet an outlier
        instances = instances[:1]
    outcomes, probes, refusals = [], [], []
    for instance in instances:
        if instance.values and setup.given - (_NEUTRAL - set(instance.values)):
            continue
        query, notes = setup.query.assuming(instance.values), list(setup.notes)
        trial = Setup(query, setup.options, given=setup.given, hard_law=instance.law, notes=notes)
        try:
            check = run(trial)
        except InputError as error:
            refusals.append(error)
            continue
        if instance.values and trial.verdict(check) != VIOLATED:
            if check.verdict == HOLDS:
                stated = check.bound if check.quantile else None
                probes.append(Side(instance.label, stated, check.quantile, ">=", HOLDS))
        else:
            outcomes.append((check, trial))
    if not outcomes:
        raise refusals[0]
    check, chosen = min(outcomes, key=_ease)
    chosen.sides += probes
    return check, chosen
