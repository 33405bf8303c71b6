"""The hardest instances that we know, for each kind of statement."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from boundcalc.base.errors import InputError
from boundcalc.engine.tight import witnesses
from boundcalc.features.check.setup import Setup
from boundcalc.simulator.sgd.models import Options
from theorems.methods import Method


@dataclass(frozen=True)
class Instance:
    """A law for a check that was given none. ``law`` names it once N and delta are known;
    ``None`` leaves it to the check.

    One with ``values`` is a probe of a term that the usual values leave small. It runs only if the
    user gave no more than p and delta, and is the one reported only if it finds a violation.
    Its ``options`` replace the check's own.
    """

    law: Callable[[Setup], str] | None
    values: Mapping[str, float] = field(default_factory=dict)
    label: str = ""
    options: Options = field(default_factory=dict)


def coins(setup: Setup) -> str:
    return "rademacher"


def outlier(odds: float) -> Callable[[Setup], str]:
    """One large value, which a run meets with ``odds`` times the probability delta."""

    def law(setup: Setup) -> str:
        chance = -math.expm1(math.log1p(-min(odds * setup["delta"], 0.99)) / setup.horizon)
        return f"two-point:{min(chance, 0.25):.6g}"

    return law


def jumps(setup: Setup) -> str:
    """Some forty large values in a run: about the size of a balanced threshold."""
    return f"two-point:{min(40 / setup.horizon, 0.25):.6g}"


def witness(setup: Setup) -> str:
    """Where both moments are given, the mix of coins and outliers that does best within them."""
    if all(name in setup for name in ("sigma_2", "sigma_p")):
        setup.assume(p=3)
        budget = witnesses.NoiseClass(*(setup[name] for name in witnesses.NoiseClass._fields))
        if found := witnesses.strongest(budget, setup.horizon):
            return found.noise
    raise InputError("no witness applies here")


def _probe(
    leading_term: str,
    law: Callable[[Setup], str],
    options: Options | None = None,
    /,
    **values: float,
) -> Instance:
    return Instance(law, values, f"where {leading_term} leads", options or {})


def _two_point(chance: float) -> Callable[[Setup], str]:
    return lambda _: f"two-point:{chance}"


_FEW_TRIALS = {"estimator": "plain", "trials": 400}  # for a probe at a large delta
_GAUSSIAN, _START, _BIAS = "the Gaussian term", "the start", "the bias"
_OUTLIER, _INCREMENT, _MOMENT = "one outlier", "the increment", "the p-th moment"
COINS, USUAL = Instance(coins), Instance(None)

# Sums. A high threshold lets an outlier through, so a clipped sum meets one too.
_ONE_OUTLIER = outlier(1.3)
MEANS = (
    COINS,
    Instance(outlier(1.001)),
    Instance(witness),
    _probe(_GAUSSIAN, coins, N=1e12, delta=0.01),
)
TAILS = (COINS, Instance(_ONE_OUTLIER))
MAXIMA = (
    *TAILS,
    USUAL,
    _probe(_OUTLIER, outlier(2), delta=0.005),
    _probe(_GAUSSIAN, coins, {"trials": 1000}, p=6, N=1000),
)
CLIPPED = (*TAILS, Instance(jumps))
CLIPPED_MEANS = (
    *CLIPPED,
    _probe(_BIAS, _two_point(0.01), N=1e8, lam=6.6),
    _probe(_INCREMENT, outlier(1.001), N=1e4, delta=1e-6, lam=1e5),
    _probe(_MOMENT, _ONE_OUTLIER, N=100, delta=1e-30),
)

# A filter gives its full weight to a part of the draws only, so the outlier must be likelier.
_LIKELIER = outlier(2.6)
_FILTERED = (COINS, Instance(_LIKELIER), Instance(outlier(6)))
WEIGHTED = {
    Method.U: (*_FILTERED, _probe(_GAUSSIAN, coins, _FEW_TRIALS, p=8, delta=0.05)),
    None: (*CLIPPED, _probe(_INCREMENT, _LIKELIER, delta=1e-6, lam=1e4)),
}
_FAR_START = _probe(_START, coins, N=8, Delta_0=1e4)
_LONG_RUN = _probe(_GAUSSIAN, coins, N=1e10, delta=0.01)
EPOCH = {Method.U: (*_FILTERED, _FAR_START, _LONG_RUN), None: (*CLIPPED, _FAR_START)}
QUADRATIC_RUN = {Method.U: (*TAILS, _FAR_START, _LONG_RUN), None: CLIPPED}
_VERY_FAR_START = _probe(_START, coins, Delta_0=1e16)
_LARGE_MOMENT = _probe(_MOMENT, coins, sigma_2=1, sigma_p=1e4)
HALVING = {
    Method.U: (
        *_FILTERED,
        _VERY_FAR_START,
        _probe(_GAUSSIAN, coins, p=6, delta=0.05, Delta_0=1e-8),
    ),
    None: (*CLIPPED, _VERY_FAR_START, _LARGE_MOMENT),
}
CERTIFIED = {
    Method.DC: (*TAILS, _VERY_FAR_START, _probe(_MOMENT, coins, S_2=1, D_p=1e4)),
    None: (*TAILS, _VERY_FAR_START, _probe(_MOMENT, coins, sigma_2=1, M_p=1e4)),
}

# Decaying steps. These bounds fail with twice delta, and with k_0 so large every step is near 1/mu.
_NEARLY_CONSTANT_STEP = {"k_0": 1e20, "eta": 9e11, "N": 1000}
AVERAGED = (
    COINS,
    Instance(_LIKELIER),
    _probe(_GAUSSIAN, coins, _FEW_TRIALS, p=6, delta=0.05, **_NEARLY_CONSTANT_STEP),
    _probe(_START, coins, {**_FEW_TRIALS, "start": 1e4}, delta=0.05, **_NEARLY_CONSTANT_STEP),
)
GROWING = (
    *AVERAGED,
    _probe(_BIAS, _two_point(0.2), _FEW_TRIALS, delta=0.05, lam=0.5, **_NEARLY_CONSTANT_STEP),
    _probe(_INCREMENT, _LIKELIER, delta=1e-6, lam=1e4, **_NEARLY_CONSTANT_STEP),
)

# Convex SGD. An outlier must come early. Where it is capped, a likelier and smaller one will do.
_EARLY = outlier(4)
_SGD = (COINS, Instance(_EARLY), Instance(outlier(40)))
_LOW_NOISE = _probe(_START, coins, N=400, delta=0.05, sigma_2=0.05, G_2=1)
_NEARLY_NO_NOISE = _probe(
    "the start alone", coins, _FEW_TRIALS, p=8, N=2500, delta=0.4, sigma_2=0.001, G_2=1
)
_LOW_THRESHOLD = _probe(
    _BIAS, _two_point(0.9), {**_FEW_TRIALS, "signal": 0.12}, N=4000, delta=0.05, lam=0.2
)
_DISTANT_PROJECTION = {
    "N": 1000,
    "delta": 1e-9,
    "D": 100,
    "R_0": 1,
    "eta": 0.03,
}  # a distant projection
PROJECTED = {
    Method.U: (
        *_SGD,
        _LOW_NOISE,
        _NEARLY_NO_NOISE,
        _probe(_OUTLIER, _EARLY, **_DISTANT_PROJECTION),
    ),
    None: (
        *_SGD,
        _LOW_NOISE,
        _NEARLY_NO_NOISE,
        _LOW_THRESHOLD,
        _probe(_OUTLIER, _EARLY, **_DISTANT_PROJECTION, lam=1e4),
    ),
}
_TINY_DELTA = {"N": 1e6, "delta": 1e-15, "sigma_2": 0.006, "G_2": 1}
FREE = {
    Method.U: (
        *_SGD,
        _LOW_NOISE,
        _probe("one outlier at a short step", _EARLY, **_TINY_DELTA, p=3, eta=3e-6),
        _probe("one outlier at a long step", _EARLY, **_TINY_DELTA, p=3, eta=0.01),
    ),
    None: (
        *_SGD,
        _LOW_NOISE,
        _NEARLY_NO_NOISE,
        _probe(
            "the noise at a short step", coins, _FEW_TRIALS, p=8, N=2000, delta=0.05, eta=0.0024
        ),
    ),
}
SAMPLES = (
    *_SGD,
    _probe(_START, _EARLY, p=10, delta=0.05, eps=0.01, sigma_2=0.001, G_2=1),
    _probe(_GAUSSIAN, _EARLY, p=10, delta=0.05, eps=1, D=30, R_0=1),
    _probe(_MOMENT, _EARLY, p=3, delta=1e-3, eps=1e5, D=1e6, R_0=1, sigma_2=1, sigma_p=100),
)

# Some inequalities apply only above p = 4.
CROSSOVERS = (USUAL, Instance(None, {"p": 5, "sigma_2": 1, "sigma_p": 100}, "at p = 5"))
