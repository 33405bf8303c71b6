"""What ``compare`` returns."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from boundcalc.base.typedefs import Number
from boundcalc.display.page import Page
from boundcalc.display.result import PrintableResult
from boundcalc.features.compare import screen, verdict as wording
from boundcalc.features.compare.problem import Problem
from boundcalc.features.compare.rows import Attained, Best, Dominance, MethodResult, ThresholdWindow

_SEARCHED = ("best", "best_unprojected", "attained")
_DETAILS = ("gaussian_dominance", "threshold_window", "notes")


@dataclass(frozen=True)
class Comparison(PrintableResult):
    """The best guarantees that we can prove, lower bounds, and a verdict.

    ``verdict`` follows ``best``. In the setting convex, ``best_unprojected`` is the same with no
    projection. Both are ``None`` under unit and symbolic constants. ``proved`` says that U fails
    where WG is guaranteed, and ``attained`` is the witness that tight constants search for. All
    of these are worked out when one of them is first read.

    ``methods`` are the paper's bounds. ``winner`` has the least of them, by ``factor``. Its
    crossovers and the ``notes`` wait until they are read, too.
    """

    setting: str
    constants: str
    guaranteed: bool
    meaning: str
    verdict: str = field(init=False)
    best: Best | None = field(init=False)
    best_unprojected: Best | None = field(init=False)
    winner: str | None
    factor: Number | None
    methods: dict[str, MethodResult]
    regime: str | None
    advice: str
    gaussian_dominance: Dominance = field(init=False)
    threshold_window: ThresholdWindow = field(init=False)
    inputs: dict[str, Number]
    assumed: list[str]
    statements: list[str]
    notes: list[str] = field(init=False)
    _problem: Problem = field(repr=False, compare=False)
    _main_notes: tuple[str, ...] = field(default=(), repr=False, compare=False)  # always shown
    _minor_notes: tuple[str, ...] = field(default=(), repr=False, compare=False)
    attained: Attained | None = field(init=False)
    proved: bool = field(init=False)
    estimated: list[str] = field(default_factory=list)

    def details(self) -> str:
        """The text of ``compare --verbose``, with every term and the paper's crossovers.

        >>> "927,385,180" in bc.compare(p=3, delta=1e-6).details()
        True
        """
        return screen.comparison(self, verbose=True).text()

    def _page(self) -> Page:
        return screen.comparison(self)

    def _search(self) -> tuple[Best | None, Best | None, Attained | None]:
        if not self._problem.has_guarantees:
            return None, None, None
        from boundcalc.features.compare.best import decision

        [found] = decision.find_all([self._problem], witnesses=self.guaranteed)
        return found

    def _work_out(self) -> None:
        found, problem = vars(self), self._problem
        if "best" not in found:
            found.update(zip(_SEARCHED, self._search(), strict=True))
        if best := self.best:
            text = wording.verdict(problem, best, self.best_unprojected)
        else:
            text = wording.by_the_paper(problem, self.methods)
        found.update(verdict=text, proved=bool(self.guaranteed and best and best.proved))

    def _add_details(self) -> None:
        from boundcalc.features.compare import details

        problem, methods = self._problem, self.methods
        notes = (*self._main_notes, *self._minor_notes, *details.minor_notes(problem, methods))
        vars(self).update(
            gaussian_dominance=details.dominance(problem) if methods else Dominance(None),
            threshold_window=details.window(problem, methods) if methods else ThresholdWindow(),
            notes=list(dict.fromkeys(notes)),
        )

    if not TYPE_CHECKING:  # so that type checkers still catch a misspelt attribute

        def __getattr__(self, name: str) -> object:
            if name in _DETAILS:
                self._add_details()
            elif name in (*_SEARCHED, "verdict", "proved"):
                self._work_out()
            else:
                raise AttributeError(f"a Comparison has no attribute {name!r}")
            return vars(self)[name]


def with_changes(found: Comparison, **changes: Any) -> Comparison:
    """A copy that keeps the search already done."""
    result = replace(found, **changes)
    vars(result).update({name: vars(found)[name] for name in _SEARCHED if name in vars(found)})
    return result
