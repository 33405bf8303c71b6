"""Whole commands against `python -c "import sympy"`."""

from timing import SYMPY, against, boundcalc

MAIN = "compare --p 3 --delta 1e-6"
UNIT = "--sigma-2 1 --sigma-p 1"
CONVEX = f"{UNIT} --G-2 1 --G-p 1 --D 1 --R-0 1"
LIMITS = {
    MAIN: 2.5,
    f"{MAIN} --D inf": 2.5,
    f"{MAIN} --setting quadratic": 2.5,
    f"{MAIN} --constants tight --setting mean": 5,
    f"{MAIN} --constants tight": 5,
    "list": 3,
    "show convex-unclipped --latex": 3,
    "show convex-centered --simplify": 3,
    "solve gaussian-dominance --for delta": 3,
    f"solve mean-unclipped --for N --p 2.37 --delta 1e-6 --eps 0.01 {UNIT}": 3,
    f"solve convex-unclipped --for p --delta 1e-6 --eps 0.1 --N 1e6 {CONVEX}": 3,
    f"solve convex-centered --constants tight --for N --p 3 --delta 1e-6 --eps 0.01 {CONVEX}": 3,
    f"solve convex-centered --constants tight --for delta --p 3 --N 1e6 --eps 0.01 {CONVEX}": 3,
    "eval symmetric-variance --noise student:3": 3,
    "eval clipped-covariance --noise pareto:3 --lam 1": 3,
    "eval mean-unclipped --noise lognormal:1 --p 3 --delta 1e-6 --N 1e6": 3,
    "eval constant-step-covariance --A-bar [[2,1],[0,1]] --Xi 0.5 --Sigma 1 --eta 0.1": 3,
}


def main():
    print("seconds  ratio  target   MB  command")
    for line, limit in LIMITS.items():
        seconds, ratio, memory = against(SYMPY, boundcalc(line), 15 if line == MAIN else 5)
        print(f"{seconds:7.2f}{ratio:7.2f}{limit:8}{memory:5.0f}  {line[:70]}")


if __name__ == "__main__":
    main()
