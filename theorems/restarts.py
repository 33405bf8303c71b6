"""Epoch lengths that halve the gap, and the cost of restarting until it reaches eps."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from theorems.concentration import radius_terms
from theorems.notation import (
    CURVATURE_ORDER,
    NOISE,
    NOISE_ORDER,
    ORACLE,
    P_ABOVE_2,
    P_IS_2,
    at_two,
    ell,
    half,
    horizon,
    kappa,
)
from theorems.quadratic import CONFIDENT, GAIN, QUADRATIC
from theorems.records import Case, Kind, Standing, Statement, below, entry, rewritten
from theorems.symbols import (
    C,
    C_p,
    Delta_0,
    K_epoch,
    K_tail,
    N,
    delta,
    eps,
    mu,
    p,
    sigma_2,
    sigma_p,
)

EPOCHS = sp.ceiling(sp.log(Delta_0 / eps) / sp.log(2), evaluate=False)
TAIL_RATE = p / (2 * (p - 1))

epoch_number = sp.Symbol("epoch_number", positive=True)  # counts from 1
EPOCH_FAILURE = 6 * delta / (sp.pi**2 * epoch_number**2)


def _halving(explicit: bool, method: str) -> tuple[Case, Case]:
    """The parts of a length that halves the gap, for p > 2 and at p = 2."""
    hardness = sigma_2**2 / (mu * Delta_0)
    if explicit:
        # The contraction gets Delta_0/6 and the noise Delta_0/3, split evenly in the radius.
        share = sp.sqrt(Delta_0 / (3 * GAIN)) / 2
        radius = radius_terms(sigma_p)
        burn_in = 2 * sp.log(12) * kappa
        gaussian = horizon(radius["gaussian"], half, share)
        tail = horizon(radius["heavy_tail" if method == "U" else "clipping"], 1 - 1 / p, share)
        chebyshev = 3 * GAIN * mu * hardness / delta
    else:
        burn_in, gaussian = K_epoch * kappa, K_epoch * hardness * ell
        confidence = delta ** (-1 / (p - 1)) if method == "U" else ell
        tail = K_tail * (sigma_p**2 / (mu * Delta_0)) ** TAIL_RATE * confidence
        chebyshev = K_epoch * hardness / delta
    heavy = Case({"burn_in": burn_in, "gaussian": gaussian, "heavy_tail": tail}, P_ABOVE_2)
    if method == "U":
        return heavy, Case({"burn_in": burn_in, "chebyshev": chebyshev}, P_IS_2)
    return heavy, rewritten(at_two(heavy), {K_tail: K_epoch})


def _summed(explicit: bool, case: Case, method: str) -> Case:
    """Sum the lengths over the epochs: each noise part is a geometric series."""
    last = EPOCH_FAILURE.xreplace({epoch_number: EPOCHS})
    terms = {}
    for name, part in case.terms.items():
        if name == "burn_in":
            terms[name] = EPOCHS * (part + 1) if explicit else C * kappa * EPOCHS
        elif explicit:
            rate = TAIL_RATE if name == "heavy_tail" and case.when == P_ABOVE_2 else sp.S.One
            terms[name] = part.xreplace({Delta_0: eps, delta: last}) / (1 - 2**-rate)
        else:
            polynomial = method == "U" and name != "gaussian"
            failure = delta / EPOCHS**2 if polynomial else last
            terms[name] = part.xreplace({Delta_0: eps, delta: failure, K_epoch: C, K_tail: C_p})
    return replace(case, terms=terms, extras={"epochs": EPOCHS})


def _halving_statement(explicit: bool, method: str, *labels: str) -> Statement:
    return Statement(
        title=f"Epoch length that halves the gap ({method})",
        kind=Kind.SAMPLES,
        standing=Standing.UPPER,
        labels=("prop:quad-halving", *labels),
        says="An epoch of this length, rounded up, takes a gap of Delta_0 to Delta_0/2 with "
        "probability at least 1 - delta.",
        about=f"halving/{method}",
        assumes=(QUADRATIC, NOISE, ORACLE) if method == "NC" else (QUADRATIC, NOISE),
        hypotheses=(CURVATURE_ORDER, CONFIDENT, NOISE_ORDER),
        target=N,
        cases=_halving(explicit, method),
    )


def _restart_statement(explicit: bool, method: str, *labels: str) -> Statement:
    one = _halving_statement(explicit, method)
    return replace(
        one,
        title=f"Updates of the restarted scheme ({method})",
        labels=("thm:strong-complexities", "cor:quad-restarts-p2", *labels),
        says="Restarted epochs, each halving the gap, reach eps with probability at least "
        "1 - delta in at most this many updates. `compare` finds the shorter, exact schedule.",
        about=f"restarts/{method}",
        hypotheses=(*one.hypotheses, below(eps, Delta_0)),
        cases=tuple(_summed(explicit, case, method) for case in one.cases),
    )


@entry("halving-unclipped")
def halving_unclipped(explicit: bool) -> Statement:
    return _halving_statement(explicit, "U", "eq:epoch-complexity-U", "eq:quad-epoch-length-u2")


@entry("halving-centered")
def halving_centered(explicit: bool) -> Statement:
    return _halving_statement(explicit, "NC", "eq:epoch-complexity-C", "eq:quad-epoch-length-c2")


@entry("restarts-unclipped")
def restarts_unclipped(explicit: bool) -> Statement:
    return _restart_statement(explicit, "U", "eq:strong-U-complexity", "eq:restart-u-p2")


@entry("restarts-centered")
def restarts_centered(explicit: bool) -> Statement:
    return _restart_statement(explicit, "NC", "eq:strong-C-complexity", "eq:restart-c-p2")
