"""What ``compare`` returns."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from boundcalc.base.record import Record
from boundcalc.base.typedefs import Number
from boundcalc.comparison import verdict as wording
from boundcalc.comparison.problem import Problem
from boundcalc.comparison.rows import Attained, Best, Dominance, MethodResult, ThresholdWindow

_SEARCHED = ("best", "best_unprojected")


@dataclass(frozen=True)
class Comparison(Record):
    """The best guarantees that we can prove, the paper's own, and a verdict.

    ``verdict`` follows ``best``. In the setting convex, ``best_unprojected`` is the same with no
    projection. Both are ``None`` under unit and symbolic constants, and all three are worked out
    when they are first read.

    ``methods`` are the paper's bounds. ``winner`` has the least of them, by ``factor``.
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
    gaussian_dominance: Dominance
    threshold_window: ThresholdWindow
    inputs: dict[str, Number]
    assumed: list[str]
    statements: list[str]
    notes: list[str]
    _problem: Problem = field(repr=False, compare=False)
    _opening: str = field(default="", repr=False, compare=False)
    attained: Attained | None = None
    proved: bool = False
    estimated: list[str] = field(default_factory=list)

    def _work_out(self) -> None:
        found, problem = vars(self), self._problem
        if "best" not in found and self.constants in ("explicit", "tight"):
            from boundcalc.comparison import best

            found["best"], found["best_unprojected"] = best.find(problem)
        for name in _SEARCHED:
            found.setdefault(name, None)
        case = wording.Case(problem, self.methods, self.guaranteed, self.proved)
        found["verdict"] = wording.verdict(case, self.best, self._opening)

    if not TYPE_CHECKING:  # checkers go on seeing misspelt names

        def __getattr__(self, name: str) -> object:
            if name not in (*_SEARCHED, "verdict"):
                raise AttributeError(f"a Comparison has no attribute {name!r}")
            self._work_out()
            return vars(self)[name]


def amended(found: Comparison, *, opening: str = "", **changes: Any) -> Comparison:
    """A copy that keeps the search already done. ``opening`` leads the verdict."""
    result = replace(found, _opening=opening, **changes)
    vars(result).update({name: vars(found)[name] for name in _SEARCHED if name in vars(found)})
    return result
