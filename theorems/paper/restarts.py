"""Epoch lengths that halve the gap, and the cost of restarting until it reaches eps."""

from __future__ import annotations

from dataclasses import dataclass, replace

import sympy as sp

from theorems.methods import Method
from theorems.notation import (
    CURVATURE_ORDER,
    NOISE,
    NOISE_ORDER,
    ORACLE,
    P_ABOVE_2,
    P_IS_2,
    at_two,
    bias_constant,
    ell,
    half,
    horizon,
    kappa,
    total,
)
from theorems.paper.concentration import balanced_radius, balanced_threshold, unclipped_radius
from theorems.paper.quadratic import CERTIFICATE, CONFIDENT, FIXED_STEP, GAIN, QUADRATIC, one_run
from theorems.records import Case, Kind, Standing, Statement, below, entry, rewritten
from theorems.subjects import About, Subject
from theorems.symbols import (
    S_2,
    C,
    C_p,
    D_p,
    Delta_0,
    K_epoch,
    K_tail,
    M_p,
    N,
    N_last,
    anchor_error,
    c_cert,
    delta,
    delta_last,
    eps,
    lam,
    mu,
    p,
    sigma_2,
    sigma_p,
)

EPOCHS = sp.ceiling(sp.log(Delta_0 / eps) / sp.log(2), evaluate=False)
TAIL_RATE = p / (2 * (p - 1))

epoch_number = sp.Symbol("epoch_number", positive=True)  # counts from 1
EPOCH_FAILURE = 6 * delta / (sp.pi**2 * epoch_number**2)

# The largest radius that halves the gap: its contraction gets Delta_0/6, and its noise Delta_0/3.
HALVING_RADIUS = sp.sqrt(Delta_0 / (3 * GAIN))

CERTIFIED = (
    "At the threshold stated here, each step's perturbation is a predictable bias of norm at most "
    "c_cert M_p^p/lam^(p - 1), plus a centred part of root mean square at most sigma_2 and norm at "
    "most 2 lam."
)
CORE_ONLY = "Only core updates are counted; dc-budget adds the anchors and the paired gradients."


@dataclass(frozen=True)
class _Input:
    """What perturbs the gradient in an epoch. ``moment`` is the scale that sets the threshold."""

    method: Method
    assumes: tuple[str, ...]
    hypotheses: tuple[sp.Rel, ...] = ()
    spread: sp.Expr = sigma_2
    moment: sp.Expr = sigma_p
    offset: sp.Expr = sp.S.Zero  # a bias that no threshold removes
    certified: bool = False
    generic: bool = False  # any input that has the certificate, of which NC's is one

    @property
    def name(self) -> str:
        return "certified" if self.generic else self.method


_UNCLIPPED = _Input(Method.U, (NOISE,), (NOISE_ORDER,))
_CENTERED = _Input(Method.NC, (NOISE, ORACLE), (NOISE_ORDER,))


def _certified(explicit: bool) -> _Input:
    """The certificate's bias is that of clipping a vector of this moment scale."""
    moment = M_p * (c_cert / (bias_constant(p) if explicit else 1)) ** (1 / p)
    return _Input(Method.NC, (CERTIFIED,), moment=moment, certified=True, generic=True)


def _difference(explicit: bool) -> _Input:
    assumes = [CERTIFICATE, CORE_ONLY]
    if not explicit:
        assumes.append("anchor_error is at most a constant times D_p^p/lam^(p - 1).")
    room = (below(anchor_error, HALVING_RADIUS),)
    return _Input(Method.DC, tuple(assumes), room, S_2, D_p, anchor_error, certified=True)


def _halving(explicit: bool, source: _Input) -> tuple[Case, Case]:
    """The parts of a length that halves the gap, for p > 2 and at p = 2."""
    clipped, hardness = source.method != Method.U, source.spread**2 / (mu * Delta_0)
    if explicit:
        share = (HALVING_RADIUS - source.offset) / 2
        radius = balanced_radius(True, source.moment, source.spread)
        correction = radius["clipping"] if clipped else unclipped_radius(True)["heavy_tail"]
        burn_in = 2 * sp.log(12) * kappa
        gaussian = horizon(radius["gaussian"], half, share)
        tail = horizon(correction, 1 - 1 / p, share)
        chebyshev = 3 * GAIN * mu * hardness / delta
    else:
        burn_in, gaussian = K_epoch * kappa, K_epoch * hardness * ell
        confidence = ell if clipped else delta ** (-1 / (p - 1))
        tail = K_tail * (source.moment**2 / (mu * Delta_0)) ** TAIL_RATE * confidence
        chebyshev = K_epoch * hardness / delta
    terms = {"burn_in": burn_in, "gaussian": gaussian, "heavy_tail": tail}
    if not clipped:
        endpoint = Case({"burn_in": burn_in, "chebyshev": chebyshev}, P_IS_2, fixed=FIXED_STEP)
        return Case(terms, P_ABOVE_2, fixed=FIXED_STEP), endpoint
    tuning = {**FIXED_STEP, lam: balanced_threshold(explicit, source.moment)}
    heavy = Case(terms, P_ABOVE_2, fixed=tuning)
    return heavy, rewritten(at_two(heavy), {K_tail: K_epoch})


def _last_epoch(case: Case) -> dict[sp.Symbol, sp.Expr]:
    """The tuning of the last of the restarted epochs."""
    at_last = {delta: delta_last, Delta_0: Delta_0 * 2 ** (1 - EPOCHS), N: N_last}
    return {
        delta_last: EPOCH_FAILURE.xreplace({epoch_number: EPOCHS}),
        N_last: sp.ceiling(total(case.terms).xreplace(at_last), evaluate=False),
        **rewritten(case.fixed, at_last),
    }


def _summed(explicit: bool, case: Case, method: Method) -> Case:
    """Sum the lengths over the epochs: each noise part is at most a geometric series."""
    last = EPOCH_FAILURE.xreplace({epoch_number: EPOCHS})
    terms = {}
    for name, part in case.terms.items():
        if name == "burn_in":
            terms[name] = EPOCHS * (part + 1) if explicit else C * kappa * EPOCHS
        elif explicit:
            rate = TAIL_RATE if name == "heavy_tail" and case.when == P_ABOVE_2 else sp.S.One
            terms[name] = part.xreplace({Delta_0: eps, delta: last}) / (1 - 2**-rate)
        else:
            polynomial = method == Method.U and name != "gaussian"
            failure = delta / EPOCHS**2 if polynomial else last
            terms[name] = part.xreplace({Delta_0: eps, delta: failure, K_epoch: C, K_tail: C_p})
    names = {"l_S": ell.xreplace({delta: last}), "S": EPOCHS}
    fixed = _last_epoch(case)
    return replace(case, terms=terms, extras={"epochs": EPOCHS}, fixed=fixed, shorthand=names)


def _halving_statement(explicit: bool, source: _Input, *labels: str) -> Statement:
    says = (
        "An epoch of this length, rounded up to N, takes a gap of Delta_0 to Delta_0/2 with "
        "probability at least 1 - delta."
    )
    if source.method != Method.U:
        says += " It must clip at the balanced threshold lam, stated here."
    return Statement(
        title=f"Epoch length that halves the gap ({source.name})",
        kind=Kind.SAMPLES,
        standing=Standing.UPPER,
        labels=("prop:quad-halving", *labels),
        says=says,
        about=About(
            Subject.CERTIFIED_HALVING if source.certified else Subject.HALVING, source.method
        ),
        instead=one_run(source.method),
        assumes=(QUADRATIC, *source.assumes),
        hypotheses=(CURVATURE_ORDER, CONFIDENT, *source.hypotheses),
        finite_moment=p,
        target=N,
        defaults={c_cert: sp.S.One} if source.moment.has(c_cert) else {},
        cases=_halving(explicit, source),
    )


def _restart_statement(explicit: bool, source: _Input, *labels: str) -> Statement:
    one = _halving_statement(explicit, source)
    says = (
        "Restarted epochs, each halving the gap, reach eps with probability at least 1 - delta in "
        "at most this many updates. Epoch s, counted from 1, has the halving length at failure "
        "probability 6 delta/(pi s)^2."
    )
    if source.method != Method.U:
        says += " It clips at its own balanced threshold; lam is the last epoch's."
    if not source.generic:
        says += " `compare` finds the shorter, exact schedule."
    return replace(
        one,
        title=f"Updates of the restarted scheme ({source.name})",
        labels=("thm:strong-complexities", "cor:quad-restarts-p2", *labels),
        says=says,
        about=About(
            Subject.CERTIFIED_RESTARTS if source.certified else Subject.RESTARTS, source.method
        ),
        hypotheses=(*rewritten(one.hypotheses, {Delta_0: eps}), below(eps, Delta_0)),
        cases=tuple(_summed(explicit, case, source.method) for case in one.cases),
    )


_HALVING = ("eq:epoch-complexity-C", "eq:quad-epoch-length-c2")
_RESTARTS = ("eq:strong-C-complexity", "eq:restart-c-p2")


@entry("halving-unclipped")
def halving_unclipped(explicit: bool) -> Statement:
    labels = ("eq:epoch-complexity-U", "eq:quad-epoch-length-u2")
    return _halving_statement(explicit, _UNCLIPPED, *labels)


@entry("halving-centered")
def halving_centered(explicit: bool) -> Statement:
    return _halving_statement(explicit, _CENTERED, *_HALVING)


@entry("halving-certified")
def halving_certified(explicit: bool) -> Statement:
    labels = (*_HALVING, "ass:certified-centered-input")
    return _halving_statement(explicit, _certified(explicit), *labels)


@entry("halving-difference")
def halving_difference(explicit: bool) -> Statement:
    return _halving_statement(explicit, _difference(explicit), *_HALVING, "prop:dc-certificate")


@entry("restarts-unclipped")
def restarts_unclipped(explicit: bool) -> Statement:
    return _restart_statement(explicit, _UNCLIPPED, "eq:strong-U-complexity", "eq:restart-u-p2")


@entry("restarts-centered")
def restarts_centered(explicit: bool) -> Statement:
    return _restart_statement(explicit, _CENTERED, *_RESTARTS)


@entry("restarts-certified")
def restarts_certified(explicit: bool) -> Statement:
    labels = (*_RESTARTS, "ass:certified-centered-input")
    return _restart_statement(explicit, _certified(explicit), *labels)


@entry("restarts-difference")
def restarts_difference(explicit: bool) -> Statement:
    return _restart_statement(explicit, _difference(explicit), *_RESTARTS, "prop:dc-certificate")
