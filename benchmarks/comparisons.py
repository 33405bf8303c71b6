"""compare in Python: what reading the verdict adds, what a sweep saves, and long schedules."""

import itertools
import time

from timing import fastest

import boundcalc as bc

QUADRATIC = {"setting": "quadratic", "p": 3}
LONG = {
    "1,499 epochs": {"delta": 1e-6, "eps": "1e-451"},
    "1,499 epochs, tight": {"delta": 1e-6, "eps": "1e-451", "constants": "tight"},
    "N = 1e6, tight": {"delta": 0.05, "N": 10**6, "constants": "tight"},
}
DELTAS = [10.0**-k for k in range(2, 12)]
SWEEPS = {
    "40 values of delta": {"p": [3], "delta": [10 ** (-k / 4) for k in range(8, 48)]},
    "4 of p by 10 of delta": {"p": [2.2, 2.5, 3, 4], "delta": DELTAS},
    "40 values of p": {"p": [2.05 + k / 20 for k in range(40)], "delta": [1e-6]},
    "the same grid, for a mean": {"setting": ["mean"], "p": [2.2, 2.5, 3, 4], "delta": DELTAS},
    "and for a quadratic": {"setting": ["quadratic"], "p": [2.2, 2.5, 3, 4], "delta": DELTAS},
}


def loop(part, axes):
    points = [dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values())]
    return lambda: [getattr(bc.compare(**point), part) for point in points]


def main():
    axes = {"p": [3], "delta": DELTAS}
    seconds = fastest({part: loop(part, axes) for part in ("methods", "verdict")})
    each, ratio = 100 * seconds["methods"], seconds["verdict"] / seconds["methods"]
    print(f"{each:.0f} ms a call for the paper's rows, and {ratio:.1f} times that with the verdict")
    for name, axes in SWEEPS.items():
        rivals = {"sweep": lambda axes=axes: bc.sweep(**axes), "loop": loop("verdict", axes)}
        seconds = fastest(rivals, 2, time.process_time)
        each, ratio = 25 * seconds["sweep"], seconds["sweep"] / seconds["loop"]
        print(f"{each:.0f} ms a point, or {ratio:.2f} of a compare: {name}")
    for name, values in LONG.items():
        taken = fastest({name: lambda values=values: bc.compare(**QUADRATIC, **values).verdict}, 2)
        print(f"{taken[name]:.1f} s: {name}")


if __name__ == "__main__":
    main()
