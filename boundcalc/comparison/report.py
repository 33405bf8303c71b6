"""What ``compare`` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import sympy as sp

from boundcalc.base.record import Record
from boundcalc.base.rounding import Number


@dataclass(frozen=True)
class Epoch:
    """``length`` steps bring the gap to ``target``, failing with probability ``delta``."""

    length: Number
    target: Number
    delta: Number
    lam: Number | None


@dataclass(frozen=True)
class MethodResult:
    """One method's guarantee: at most ``error`` after ``N`` samples, at ``eta`` and ``lam``."""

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


@dataclass(frozen=True)
class Dominance:
    """The least N at which the Gaussian term leads the unclipped mean's radius."""

    N: Number | sp.Expr | None


@dataclass(frozen=True)
class ThresholdWindow:
    """The exponents for lam = N^beta, and the interval for lam at one horizon."""

    beta_low: Number
    beta_high: Number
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


@dataclass(frozen=True)
class Comparison(Record):
    """Each method's guarantee, and a verdict. ``factor`` is the winner's advantage."""

    setting: str
    constants: str
    guaranteed: bool
    meaning: str
    verdict: str
    winner: str | None
    factor: Number | None
    methods: dict[str, MethodResult]
    regime: str | None
    advice: str
    gaussian_dominance: Dominance
    threshold_window: ThresholdWindow
    inputs: dict[str, Number]
    assumed: list[str]
    statements: list[str]
    notes: list[str]
    attained: Attained | None = None
    proved: bool = False
    estimated: list[str] = field(default_factory=list)
