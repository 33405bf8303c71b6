"""Whether a check's interval is about the user's run: against plain trials from another seed.

Give the number of instances, and the first seed. Two true 99% intervals meet in at least 98%.
"""

import sys
from collections import Counter
from contextlib import suppress

import numpy as np

import boundcalc as bc

CONVEX = ["convex-unclipped", "convex-clipped", "convex-centered"]
CONVEX += ["capped-unclipped", "capped-clipped", "free-unclipped", "free-clipped"]
QUADRATIC = ["quadratic-unclipped", "quadratic-clipped", "epoch-unclipped", "epoch-centered"]
DECAYING = ["pr-unclipped", "growing-bound"]
COUNTS = ["convex-samples-unclipped", "convex-samples-clipped", "halving-unclipped"]
COUNTS += ["halving-centered", "restarts-unclipped", "restarts-centered"]
ENTRIES = [*CONVEX, *QUADRATIC, *DECAYING, *CONVEX, *QUADRATIC[:2], *COUNTS]
LAWS = ["gaussian", "rademacher", "student:3.5", "pareto:3.5", "lognormal:1", "two-point:0.1"]
LAWS += ["two-point:0.001", "two-point:0.99", "two-point:1e-5", "coin-outlier:0.001:0.5"]
WITHOUT_VARIANCE = ["student:1.7", "pareto:1.6"]


def drawn(seed):
    """An entry and its values. Successive seeds take the entries in turn."""
    rng, name = np.random.default_rng(seed), ENTRIES[seed % len(ENTRIES)]

    def between(low, high):
        return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.3g}")

    entry = bc.theorem(name)
    any_order = name.startswith(("capped", "free", "quadratic"))
    values = {"noise": str(rng.choice(LAWS + WITHOUT_VARIANCE * any_order))}
    values["delta"] = between(1e-3, 0.1)
    if name in COUNTS:  # little noise keeps their own N short
        values |= {"scale": between(1e-3, 1e-2)}
        return entry, values | ({"eps": 0.2, "signal": 0.5} if name.startswith("convex") else {})
    values["N"] = int(between(20, 400))
    if name in CONVEX:
        values |= {"signal": between(0.02, 3), "R_0": between(0.1, 100)}
        objectives = ["nonsmooth", "linear"]
        if not name.startswith("free"):
            values["D"] = values["R_0"] * float(rng.choice([1, 1.5, 100]))
            objectives.append("smooth")
        values["objective"] = str(rng.choice(objectives))
    elif name in QUADRATIC:
        values["Delta_0"] = between(0.01, 1e6)
    if "lam" in map(str, entry.symbols) and rng.random() < 0.5:
        values["lam"] = between(0.05, 5)
    return entry, values


def compared(seed):
    """The plain check, and those of the default and the rare estimator, at an eps near the edge."""
    entry, values = drawn(seed)
    trials = max(int(20 / values["delta"]), 4000)
    if entry.id not in COUNTS:
        factor = np.random.default_rng([seed, 1]).choice([0.8, 0.95, 1, 1, 1.05, 1.25])
        pilot = entry.check(**values, estimator="plain", trials=trials, seed=1)
        values["eps"] = (pilot.quantile or 1e-9) * float(factor)
    found = {"plain": entry.check(**values, estimator="plain", trials=trials, seed=2)}
    found["default"] = entry.check(**values, seed=3)
    with suppress(bc.InputError):  # where none applies
        found["rare"] = entry.check(**values, estimator="rare", seed=4)
    return found


def meet(one, other):
    one, other = one.exceedance, other.exceedance
    return one.low <= other.high and other.low <= one.high


def opposite(one, other):
    return {one.verdict, other.verdict} == {"holds", "violated"}


def main(count=300, first=0):
    tallies = {"default": Counter(), "rare": Counter()}
    for seed in range(first, first + count):
        found = compared(seed)
        plain = found.pop("plain")
        for name, check in found.items():
            facts = {
                "instances": True,
                "not by plain trials": check.estimator != plain.estimator,
                "intervals meet": meet(check, plain),
                "opposite verdicts": opposite(check, plain),
                "inconclusive": check.verdict == "inconclusive",
                "inconclusive in plain trials": plain.verdict == "inconclusive",
            }
            tallies[name].update({fact: int(true) for fact, true in facts.items()})
            if not meet(check, plain):
                print(
                    f"seed {seed}, {name}: {check.exceedance} misses {plain.exceedance}", flush=True
                )
    print("| estimator |", " | ".join(tallies["default"]), "|\n|" + "---|" * 7)
    for name, tally in tallies.items():
        print(f"| {name} |", " | ".join(map(str, tally.values())), "|")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
