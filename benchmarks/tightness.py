"""Each bound on the unclipped mean over the radius that a verified noise law attains."""

import itertools

import numpy as np

import boundcalc as bc
from boundcalc.engine.tight.witnesses import NoiseClass, strongest

ORDERS = (2.1, 2.5, 3, 3.5, 4, 6, 8)
FAILURES = (0.05, 1e-3, 1e-6, 1e-9, 1e-12)
HORIZONS = (10**2, 10**3, 10**4, 10**6, 10**8, 10**10)
SKEWS = (1, 2, 5)


def main():
    points = list(itertools.product(ORDERS, FAILURES, HORIZONS, SKEWS))
    p, delta, horizon, chi = np.array(points).T
    attained = np.array([strongest(NoiseClass(a, b, 1, d), c).radius for a, b, c, d in points])
    print(f"U's radius over the attained radius, on {len(points)} points")
    print("constants     p   least  median   worst  worst at (p, delta, N, chi)")
    for constants in ("explicit", "tight"):
        bound = bc.theorem("mean-unclipped", constants=constants)
        ratio = bound.evaluate(p=p, delta=delta, N=horizon, sigma_2=1, sigma_p=chi) / attained
        for order in (None, *(ORDERS if constants == "tight" else ())):
            some = ratio if order is None else np.where(p == order, ratio, np.nan)
            figures = "".join(f"{f(some):8.3f}" for f in (np.nanmin, np.nanmedian, np.nanmax))
            print(f"{constants:10}{order or 'all':>5}{figures}  {points[np.nanargmax(some)]}")


if __name__ == "__main__":
    main()
