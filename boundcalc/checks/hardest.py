"""The hardest instances that we know, and the one of them on which a statement fares worst."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from boundcalc.base.errors import InputError
from boundcalc.checks.outcome import HOLDS, INCONCLUSIVE, VERDICTS, VIOLATED, Check, Side
from boundcalc.checks.setup import Setup
from boundcalc.simulator.laws import Discrete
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
CLIPPED = (COINS, Instance(jumps), Instance(outlier(1.3)))  # a high threshold lets one through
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
SINGLE = {Method.U: (*TAILS, *EPOCH[Method.U][-2:]), None: CLIPPED}
DISTANT = Instance(coins, {"Delta_0": 1e6}, "where the start leads")
HALVING = {Method.U: (*FILTERED, DISTANT), None: (*CLIPPED, DISTANT)}
_CALM = Instance(
    coins, {"N": 400, "delta": 0.05, "sigma_2": 0.05, "G_2": 1}, "where the start leads"
)
# An outlier must come early in the run. Where something caps it, a likelier and smaller one does.
SGD = (COINS, Instance(outlier(4)), Instance(outlier(40)))
DESCENT = (*SGD, _CALM)
# Some inequalities apply only above p = 4.
CROSSOVERS = (USUAL, Instance(None, {"p": 5, "sigma_2": 1, "sigma_p": 100}, "at p = 5"))


def _is_beyond_reach(check: Check) -> bool:
    """Whether no number of trials would have settled it."""
    return check.verdict == INCONCLUSIVE and check.trials_needed is None


def _ease(outcome: tuple[Check, Setup]) -> tuple[bool, int, float]:
    check, setup = outcome
    verdict = setup.verdict(check)
    unreached = verdict != VIOLATED and _is_beyond_reach(check)
    return unreached, VERDICTS.index(verdict), check.slack or math.inf


def _probed(setup: Setup, instance: Instance) -> dict[str, float]:
    """Below p = 2, a probe's second moments become the p-th ones."""
    names = {"sigma_2": setup.lowest("sigma"), "G_2": setup.lowest("G")}
    return {names.get(name, name): value for name, value in instance.values.items()}


def worst_of(
    run: Callable[[Setup], Check], setup: Setup, instances: Sequence[Instance]
) -> tuple[Check, Setup]:
    """The check, and its completed setup, on the instance with the worst verdict or least slack."""
    if setup.law_given or not instances:
        return run(setup), setup
    if setup.dim > 1:  # only plain trials apply, and they would never meet an outlier
        instances = instances[:1]
    outcomes, probes, refusals, gaps = [], [], [], []
    for instance in instances:
        if instance.values and setup.given - (_NEUTRAL - set(instance.values)):
            continue
        query, notes = setup.query.assuming(_probed(setup, instance)), list(setup.notes)
        trial = Setup(query, setup.options, given=setup.given, hard_law=instance.law, notes=notes)
        try:
            check = run(trial)
        except InputError as error:
            refusals.append(error)
            if not instance.values and instance.law is not witness:
                gaps.append(f"One hard law was not tried: {error}.")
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
    open_ones = [each for found, each in outcomes if each is not chosen and _is_beyond_reach(found)]
    gaps += [f"No estimator could settle {_law_in_words(each)}." for each in open_ones]
    chosen.tried, chosen.notes = (
        len(outcomes) - len(open_ones),
        [*chosen.notes, *dict.fromkeys(gaps)],
    )
    return check, chosen


def _law_in_words(setup: Setup) -> str:
    noise = setup.query.noise
    assert noise is not None
    if (
        setup.law_given
        or not isinstance(noise, Discrete)
        or "N" not in (*setup.query.values, *setup.details)
    ):
        return f"the noise {noise.name}"
    rarest = noise.masses.min()
    if noise.values.size > 2:
        kind = "coin flips and a rare outlier"
    elif noise.symmetric or setup.hard_law is coins:
        kind = "coin flips"
    else:
        kind = "a rare outlier" if rarest * setup.horizon < 1 else "occasional jumps"
    return f"{kind} ({noise.name})"


def described(check: Check, setup: Setup) -> str:
    """A sentence that names the instance, if we chose its law or its objective."""
    objective = setup.details.get("objective")
    if setup.query.noise is None or (
        setup.law_given and (not objective or "objective" in setup.given)
    ):
        return ""
    words = _law_in_words(setup) + (f" on a {objective} objective" if objective else "")
    if check.instance:
        words += ", rounded to a grid"
    among = f", the hardest of {setup.tried} that we tried" if setup.tried > 1 else ""
    return f" The verdict is about one instance{among}: {words}."
