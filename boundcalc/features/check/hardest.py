"""Runs a check on several hard instances, and names the one on which the statement does worst."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from boundcalc.base.errors import InputError
from boundcalc.features.check.instances import Instance, coins, witness
from boundcalc.features.check.result import (
    HOLDS,
    INCONCLUSIVE,
    VERDICTS,
    VIOLATED,
    Check,
    SideCheck,
)
from boundcalc.features.check.setup import Setup
from boundcalc.simulator.laws.law import Discrete

_NEUTRAL = {"p", "delta", "trials", "seed", "workers", "scheduler"}  # these leave probes on


def _lacks_estimator(check: Check) -> bool:
    """Whether it is inconclusive because no estimator suits it, and not because it is close."""
    unlocated = check.slack_is_floor or check.quantile is None
    return check.verdict == INCONCLUSIVE and check.trials_needed is None and unlocated


def _hardest_first(outcome: tuple[Check, Setup]) -> tuple[bool, int, float]:
    check, setup = outcome
    verdict = setup.verdict(check)
    unreached = verdict != VIOLATED and _lacks_estimator(check)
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
    outcomes: list[tuple[Check, Setup]] = []
    probes, refusals, gaps = [], [], []
    for instance in instances:
        refuted = any(found.verdict == VIOLATED for found, _ in outcomes)
        if instance.values and (refuted or setup.given - (_NEUTRAL - set(instance.values))):
            continue
        query, notes = setup.query.assuming(_probed(setup, instance)), list(setup.notes)
        options = {**setup.options, **instance.options}
        trial = Setup(query, options, given=setup.given, hard_law=instance.law, notes=notes)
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
                probes.append(SideCheck(instance.label, stated, check.quantile, ">=", HOLDS))
        else:
            outcomes.append((check, trial))
    if not outcomes:
        raise refusals[0]
    check, chosen = min(outcomes, key=_hardest_first)
    chosen.side_checks += probes
    open_ones = [each for found, each in outcomes if each is not chosen and _lacks_estimator(found)]
    gaps += [f"No estimator could settle {_law_in_words(each)}." for each in open_ones]
    chosen.tried = len(outcomes) - len(open_ones)
    chosen.notes += dict.fromkeys(gaps)
    return check, chosen


def _law_in_words(setup: Setup) -> str:
    noise = setup.query.noise
    assert noise is not None
    if setup.hard_law is None or not isinstance(noise, Discrete):
        return f"the noise {noise.name}"
    if noise.values.size > 2:
        kind = "coin flips and a rare outlier"
    elif noise.symmetric or setup.hard_law is coins:
        kind = "coin flips"
    else:
        kind = "a rare outlier" if noise.masses.min() * setup.horizon < 1 else "occasional jumps"
    return f"{kind} ({noise.name})"


def described(check: Check, setup: Setup) -> str:
    """A sentence that names the instance, if we chose its law or its objective."""
    objective = setup.details.get("objective")
    chosen = not setup.law_given or (objective and "objective" not in setup.given)
    if setup.query.noise is None or not chosen:
        return ""
    words = _law_in_words(setup) + (f" on a {objective} objective" if objective else "")
    if check.instance:
        words += ", rounded to a grid"
    among = f", the hardest of {setup.tried} that we tried" if setup.tried > 1 else ""
    return f" The verdict is about one instance{among}: {words}."
