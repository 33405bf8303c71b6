"""What a check reports."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from boundcalc.base.typedefs import Array, Number
from boundcalc.display.page import Page
from boundcalc.display.result import PrintableResult
from boundcalc.features.check import screen
from boundcalc.simulator.estimate import Estimate

CONFIDENCE = 0.99
HOLDS, VIOLATED, INCONCLUSIVE = "holds", "violated", "inconclusive"
VERDICTS = (VIOLATED, INCONCLUSIVE, HOLDS)  # the worst first


@dataclass(frozen=True)
class SideCheck:
    """A further comparison: ``stated`` must be "=", ">=" or "<=" what was ``found``."""

    name: str
    stated: Number | None
    found: Number | None
    relation: str
    verdict: str


@dataclass(frozen=True)
class Check(PrintableResult):
    """A statement against independent evidence, on one instance.

    Checks of a probability fill ``exceedance`` and compare it with ``delta``; the others fill
    ``observed`` and compare it with ``bound``. ``slack`` is the bound over the observed quantile;
    if ``slack_is_floor``, that quantile is an upper bound. ``instance`` says how a law of our own
    choice was rounded, if it was. ``beside`` has the further comparisons that the verdict covers,
    and ``derived_from`` the entry, if any, against which some of them were made.
    """

    verdict: str
    kind: str
    estimator: str
    summary: str
    bound: Number | None = None
    exceedance: Estimate | None = None
    delta: float | None = None
    observed: Estimate | None = None
    quantile: float | None = None
    slack: float | None = None
    trials: int | None = None
    trials_needed: int | None = None
    seed: int | None = None
    id: str = ""
    constants: str = ""
    inputs: dict[str, Number | str | Array] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)
    slack_is_floor: bool = False
    instance: str | None = None
    beside: list[SideCheck] = field(default_factory=list)
    derived_from: str | None = None
    ours: bool = False
    notes: list[str] = field(default_factory=list)

    def details(self) -> str:
        """The text of ``check --verbose``, with the estimator and every further comparison.

        >>> "exact binomial tail" in bc.theorem("chebyshev").check(noise="rademacher").details()
        True
        """
        return screen.check(self, verbose=True).text()

    def _page(self) -> Page:
        return screen.check(self)


def worst(verdicts: Iterable[str]) -> str:
    return min(verdicts, key=VERDICTS.index)


def verdict_of(true: bool, false: bool = True) -> str:
    """From whether the evidence shows a statement to be true, and failing that, to be false."""
    if true:
        return HOLDS
    return VIOLATED if false else INCONCLUSIVE


@dataclass(frozen=True)
class CheckTable(PrintableResult):
    """Several checks. ``verdict`` is the worst of theirs."""

    verdict: str
    checks: Sequence[Check]

    def _page(self) -> Page:
        return screen.check_table(self)
