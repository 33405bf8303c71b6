"""The slowest of all closed-form queries, and solving on a grid against sympy.nsolve."""

import time

import numpy as np
import sympy as sp
from timing import SYMPY, against, boundcalc, fastest

import boundcalc as bc

UNIT = {"sigma_2": 1, "sigma_p": 1, "eps": 0.01}


def slowest_queries():
    """Every entry solved for every symbol; the five slowest are then timed as commands."""
    seconds = {}
    for entry in bc.theorems():
        for symbol in entry.symbols:
            sp.core.cache.clear_cache()
            start = time.perf_counter()
            try:
                str(entry.solve(symbol))
            except bc.InputError:
                continue
            seconds[f"solve {entry.id} --for {symbol}"] = time.perf_counter() - start
    print(f"The slowest of {len(seconds)} queries over `import sympy` (target 3):")
    for line in sorted(seconds, key=seconds.get)[-5:]:
        print(f"{against(SYMPY, boundcalc(line), 5)[1]:6.2f}  {line}")


def grid():
    entry, s = bc.theorem("mean-unclipped"), bc.symbols
    p, delta = np.meshgrid(np.linspace(2.1, 8, 500), np.geomspace(1e-12, 0.1, 500))
    found = entry.solve("N", p=p, delta=delta, **UNIT).value
    some = np.random.default_rng(0).integers(500, size=(100, 2))
    radius = entry.subs(sigma_2=1, sigma_p=1).expr
    equations = [radius.subs({s.p: p[i, j], s.delta: delta[i, j]}) - 0.01 for i, j in some]

    def nsolve():  # with the numbers already substituted, and a start near the root
        for equation, (i, j) in zip(equations, some, strict=True):
            sp.nsolve(equation, s.N, 0.9 * found[i, j])

    seconds = fastest(
        {"grid": lambda: entry.solve("N", p=p, delta=delta, **UNIT), "nsolve": nsolve}
    )
    ours, theirs = seconds["grid"] / p.size, seconds["nsolve"] / len(some)
    error = max(
        abs(found[i, j] / entry.solve("N", p=p[i, j], delta=delta[i, j], **UNIT).value - 1)
        for i, j in some
    )
    print(f"500 x 500 grid: {ours * 1e6:.2f} us a point, nsolve {theirs * 1e6:.0f} us")
    print(
        f"  {theirs / ours:.0f} times faster (target 100); relative error {error:.1e} (target 1e-9)"
    )


if __name__ == "__main__":
    grid()
    slowest_queries()
