"""How often the manual's off-policy example shows clipping help and then lose, over 20 seeds.

It helps if the ratio's interval lies below 1 at N/16, where the threshold was selected. It loses
if there is a crossover.
"""

import boundcalc as bc

SEEDS = range(20)


def shows_the_effect(result, role):
    selection = next(point for point in result.checkpoints if point.N == result.N // 16)
    return selection.ratio(role).high < 1 and result.crossover[role] is not None


if __name__ == "__main__":
    counts = {"source": 0, "target": 0}
    for seed in SEEDS:
        result = bc.offpolicy(trials=256, seed=seed)
        for role in counts:
            counts[role] += shows_the_effect(result, role)
        early, late = (result.checkpoints[k].target_ratio for k in (-5, -1))
        print(
            f"seed {seed}: eta {result.eta}, lam {result.lam}, target ratio {early:.2f} then "
            f"{late:.2f}, crossover {result.crossover}",
            flush=True,
        )
    for role, count in counts.items():
        print(f"{role}: {count} of {len(SEEDS)} seeds")
