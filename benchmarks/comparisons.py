"""compare in Python: what reading the verdict adds, and the longest schedules of epochs."""

from timing import fastest

import boundcalc as bc

QUADRATIC = {"setting": "quadratic", "p": 3}
LONG = {
    "1,499 epochs": {"delta": 1e-6, "eps": "1e-451"},
    "1,499 epochs, tight": {"delta": 1e-6, "eps": "1e-451", "constants": "tight"},
    "N = 1e6, tight": {"delta": 0.05, "N": 10**6, "constants": "tight"},
}


def loop(part):
    return lambda: [getattr(bc.compare(p=3, delta=10.0**-k), part) for k in range(2, 12)]


def main():
    seconds = fastest({part: loop(part) for part in ("methods", "verdict")})
    each, ratio = 100 * seconds["methods"], seconds["verdict"] / seconds["methods"]
    print(f"{each:.0f} ms a call for the paper's rows, and {ratio:.1f} times that with the verdict")
    for name, values in LONG.items():
        taken = fastest({name: lambda values=values: bc.compare(**QUADRATIC, **values).verdict}, 2)
        print(f"{taken[name]:.1f} s: {name}")


if __name__ == "__main__":
    main()
