"""How often `fit`'s 95% intervals cover the truth, on 100,000 draws from each of 200 seeds."""

import numpy as np

import boundcalc as bc

SIZE, SEEDS = 100_000, range(1000, 1200)
LAWS = {  # the draws, and their mean square
    "Pareto": (lambda rng, a: 1 + rng.pareto(a, SIZE), lambda a: a / (a - 2)),
    "Pareto from 0": (lambda rng, a: rng.pareto(a, SIZE), lambda a: 2 / ((a - 1) * (a - 2))),
    "Student": (lambda rng, a: np.abs(rng.standard_t(a, SIZE)), lambda a: a / (a - 2)),
    "10 + Student": (lambda rng, a: 10 + np.abs(rng.standard_t(a, SIZE)), None),
}


def main():
    print("law            index  coverage  median interval  median width  coverage of G_2")
    for name, (draw, square) in LAWS.items():
        for index in (2.5, 3, 5):
            fits = [bc.fit(draw(np.random.default_rng(seed), index), p=2) for seed in SEEDS]
            low, high = np.array([(each.tail_index.low, each.tail_index.high) for each in fits]).T
            row = f"{name:15}{index:5}{np.mean((low <= index) & (index <= high)):10.1%}"
            row += f"{np.median(low):9.2f} to{np.median(high):5.2f}{np.median(high - low):14.2f}"
            if square:
                low, high = np.array([each.intervals["G_2"] for each in fits]).T ** 2
                row += f"{np.mean((low <= square(index)) & (square(index) <= high)):17.1%}"
            print(row, flush=True)


if __name__ == "__main__":
    main()
