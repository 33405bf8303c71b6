"""The explicit bounds of docs/theory/constants.md, typed out in mpmath. It imports no boundcalc."""

import json
from pathlib import Path

import mpmath

ROOT = Path(__file__).parents[2]
REFERENCE = json.loads((ROOT / "tests/data/reference-values.json").read_text())

mp = mpmath.mp.clone()
mp.dps = 120
sqrt, log = mp.sqrt, mp.log


def numbers(*values):
    return [mp.mpf(str(value)) for value in values]


def c(p):
    return 1 + 1 / (2 * p) + min(1 / p, mp.mpf(1) / 5) + (p / 3 if p > 3 else 0)


def unclipped_radius(p, delta, n, sigma_2, sigma_p):
    p, delta, n, sigma_2, sigma_p = numbers(p, delta, n, sigma_2, sigma_p)
    if p == 2:
        return sigma_2 / sqrt(n * delta)
    jump = c(p) * sigma_p * (2 / delta) ** (1 / p) * n ** (1 / p - 1)
    return sigma_2 * sqrt(2 * log(4 / delta) / n) + jump


def threshold(p, delta, n, moment):
    p, delta, n, moment = numbers(p, delta, n, moment)
    return (1 - 1 / p) * moment * (3 * n / (2 * log(4 / delta))) ** (1 / p)


def clipped_radius(p, delta, n, sigma_2, moment, lam=None):
    lam = lam or threshold(p, delta, n, moment)
    p, delta, n, sigma_2, moment, lam = numbers(p, delta, n, sigma_2, moment, lam)
    level, k = log(4 / delta), (p - 1) ** (p - 1) / p**p
    return (
        sigma_2 * sqrt(2 * level / n) + 2 * lam * level / (3 * n) + k * moment**p / lam ** (p - 1)
    )


def mean(method, n, *, p, delta, sigma_2, sigma_p, G_p, lam=None, **_):
    if method == "U":
        return unclipped_radius(p, delta, n, sigma_2, sigma_p)
    return clipped_radius(p, delta, n, sigma_2, G_p if method == "WG" else sigma_p, lam)


def convex(method, n, *, p, delta, sigma_2, sigma_p, G_2, G_p, D, R_0, eta=None, lam=None, **_):
    n, p, delta, s2, sp, G_2, D, R_0 = numbers(n, p, delta, sigma_2, sigma_p, G_2, D, R_0)
    endpoint, level = method == "U" and p == 2, log(4 / delta)
    (eta,) = numbers(eta or R_0 / (G_2 * sqrt(n)) * (sqrt(delta) if endpoint else 1))
    if endpoint:
        return R_0**2 / (2 * eta * n) + eta * G_2**2 / delta + D * s2 * sqrt(2 / (n * delta))
    base, reach = R_0**2 / (2 * eta * n) + eta * G_2**2 / 2, D + eta * G_2
    if method == "U":
        radius = s2 * sqrt(2 * level / n) + c(p) * sp * (4 / delta) ** (1 / p) * n ** (1 / p - 1)
        squares = (16 / delta) ** (2 / p) * n ** (2 / p - 1) / 2
        if p > 4:
            squares = sqrt(2 * level / n) + c(p / 2) * (8 / delta) ** (2 / p) * n ** (2 / p - 1)
        return base + reach * radius + eta * sp**2 * squares / 2
    moment, spread, reach = (G_p, G_2, D) if method == "WG" else (sp, s2, reach)
    (lam,) = numbers(lam or threshold(p, delta, n, moment))
    squares = lam * spread * sqrt(2 * level / n) + lam**2 * level / (3 * n)
    return base + reach * clipped_radius(p, delta, n, s2, moment, lam) + eta * squares / 2
