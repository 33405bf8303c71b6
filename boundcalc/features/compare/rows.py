"""The records that a ``Comparison`` holds."""

from dataclasses import dataclass, field

import sympy as sp

from boundcalc.base.typedefs import Number

WITNESS = "witness"


@dataclass(frozen=True)
class Epoch:
    """``length`` steps bring the gap to ``target``, failing with probability ``delta``."""

    length: Number
    target: Number
    delta: Number
    lam: Number | None


@dataclass(frozen=True)
class LowerBound:
    """After ``N`` samples, no error below ``error`` can be guaranteed. Both are 0 if none is known.

    ``statement`` is an entry's ID, or "witness" for the law in the comparison's ``attained``.
    """

    N: Number
    error: Number
    statement: str


@dataclass(frozen=True)
class MethodResult:
    """One method's guarantee: at most ``error`` after ``N`` samples, at ``eta`` and ``lam``.

    ``status`` is "solved", "never", "symbolic" or "not-applicable". One run on a quadratic leaves
    its first ``burn_in`` iterates out of the average. A best guarantee comes with ``lower``,
    the strongest lower bound for its method.
    """

    statement: str
    implementable: bool
    status: str = "solved"
    N: Number | None = None
    error: Number | sp.Expr | None = None
    terms: dict[str, Number | sp.Expr] = field(default_factory=dict)
    largest: str | None = None
    eta: Number | sp.Expr | None = None
    lam: Number | sp.Expr | None = None
    epochs: list[Epoch] = field(default_factory=list)
    reason: str | None = None
    burn_in: int | None = None
    lower: LowerBound | None = field(default=None, compare=False)


@dataclass(frozen=True)
class GivenThreshold:
    """Whether a given lam is "too low", "too high" or "good", and WG's guarantee at the best."""

    verdict: str
    best: MethodResult


@dataclass(frozen=True)
class Best:
    """The least guarantee that we can prove for each method, and what follows from it.

    ``decision`` is "clip", "do-not-clip", or "either" within a factor of 1.25. ``factor`` is the
    larger cost over the smaller, or ``None`` where a method never reaches eps. ``floor`` is
    the lower bound for every method. ``proved`` says that U fails where WG is guaranteed.
    """

    decision: str
    factor: Number | None
    U: MethodResult
    WG: MethodResult
    floor: LowerBound | None = None
    proved: bool = field(default=False, compare=False)
    threshold: GivenThreshold | None = None


@dataclass(frozen=True)
class Dominance:
    """The least N at which the Gaussian term leads the unclipped mean's radius."""

    N: Number | sp.Expr | None


@dataclass(frozen=True)
class ThresholdWindow:
    """The exponents for lam = N^beta, and the interval for lam at one horizon. It needs p >= 2."""

    beta_low: Number | None = None
    beta_high: Number | None = None
    N: Number | None = None
    low: Number | sp.Expr | None = None
    high: Number | sp.Expr | None = None
    empty: bool | None = None


@dataclass(frozen=True)
class Attained:
    """Under this noise, U's error at N exceeds ``error`` with this probability or more."""

    N: int
    error: Number
    noise: str
    scale: float
    probability: float
    summary: str
    command: str
