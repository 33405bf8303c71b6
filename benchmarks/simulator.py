"""Scalar WG on a quadratic, in steps a second, against the rate at which numpy draws noise."""

import numpy as np
from timing import boundcalc, fastest, process

import boundcalc as bc

TRIALS, STEPS = 4096, 100_000
LAWS = {
    "student:3": lambda rng, shape: rng.standard_t(3, shape),
    "gaussian": np.random.Generator.standard_normal,
}


def python_loop(draw, steps):
    x, total = 1.0, 0.0
    for noise in draw(np.random.default_rng(0), steps).tolist():
        total += x
        x -= 0.1 * max(-2.0, min(2.0, x + noise))
    return total / steps


def rates(law):
    def simulate(trials, workers=1):
        """The whole call, with its statistics."""
        options = {"model": "quadratic", "method": "WG", "eta": 0.1, "lam": 2, "noise": law}
        return lambda: bc.simulate(N=STEPS, trials=trials, workers=workers, **options)

    def draw():
        rng = np.random.default_rng(0)
        for _ in range(STEPS // 16):
            LAWS[law](rng, (16, TRIALS))

    runs = {
        "numpy's draws alone": (TRIALS, draw),
        "4,096 trials, one core": (TRIALS, simulate(TRIALS)),
        "4,096 trials, two workers": (TRIALS, simulate(TRIALS, 2)),
        "64 trials, one core": (64, simulate(64)),
        "plain Python loop": (16, lambda: python_loop(LAWS[law], 16 * STEPS)),
    }
    seconds = fastest({name: function for name, (_, function) in runs.items()})
    return {name: trials * STEPS / seconds[name] for name, (trials, _) in runs.items()}


def main():
    for law in LAWS:
        found = rates(law)
        draws, one, two, *_ = found.values()
        print(f"{law}: million steps a second, and the share of the draw rate (target 0.7)")
        for name, rate in found.items():
            print(f"  {name:28}{rate / 1e6:7.1f}{rate / draws:7.2f}")
        print(f"  two workers over one: {two / one:.2f} (target 1.7)")
    print("Peak MB of U and WG (target 500):")
    for trials, steps in ((4096, 1000), (4096, 100_000), (10**6, 200)):
        memory = process(boundcalc(f"simulate --model quadratic --trials {trials} --N {steps}"))[1]
        print(f"  {trials:9,} trials, N = {steps:<8,}{memory:5.0f}")


if __name__ == "__main__":
    main()
