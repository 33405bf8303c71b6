"""What ``fit`` and ``compare --from`` return."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from boundcalc.base.keywords import any_spelling
from boundcalc.base.typedefs import Array, Axes, NumberLike
from boundcalc.display.figures.looks import Look, Size
from boundcalc.display.page import Page
from boundcalc.display.result import PrintableResult
from boundcalc.features.compare.result import Comparison
from boundcalc.features.compare.rows import Attained, Best
from boundcalc.features.fit import screen
from boundcalc.features.fit.decision import Plan
from boundcalc.features.fit.evidence import Evidence
from boundcalc.features.fit.suggestion import Suggestion
from boundcalc.features.fit.thresholds import Threshold
from boundcalc.readers.logs.log import LineAsRead
from boundcalc.simulator.laws.tail_estimate import TailIndex

MEANING = (
    "estimates, not guarantees: a log cannot show the rare values that it has not met, and the "
    "bounds need moments that hold at every step"
)


@dataclass(frozen=True)
class Stage:
    """The ``count`` norms from step ``first`` to step ``last``."""

    first: int
    last: int
    count: int
    median: float
    largest: float
    G_2: float
    tail_index: TailIndex | None


@dataclass(frozen=True)
class Fit(PrintableResult):
    """Estimates from a log. ``suggestion`` is the answer, and ``thresholds`` has some others.

    Both are for a run of ``horizon`` steps. With gradient vectors, ``one_sided`` says whether the
    large ones were seen to point one way. ``as_read`` has one line of a text log, with its value.

    ``skipped`` counts the rows left out, and ``skipped_as`` says why. ``intervals`` has a 95%
    interval for each scale. The sigmas need gradient vectors. Steps are the log's own if
    ``steps_logged``, and otherwise count its values from 1.

    The first ``warm_up`` values are left out of every worth, ``tail_index`` and ``compare``.
    ``stages`` is empty unless the level keeps moving after them; ``levelled`` says that the tail
    index then took that movement out. ``clipped_at`` is the cap of a log that looks clipped
    already. ``p_assumed`` says that p is 2 for want of a tail index, and ``p`` is ``None`` where
    the tail is too heavy for any.
    """

    suggestion: Suggestion
    source: str
    column: str | None
    count: int
    skipped: int
    skipped_as: dict[str, int]
    median: float
    percentiles: dict[str, float]
    largest: float
    largest_step: int
    steps_logged: bool
    thresholds: list[Threshold]
    clipped_at: float | None
    warm_up: int
    stages: list[Stage]
    levelled: bool
    tail_index: TailIndex | None
    p: float | None
    p_assumed: bool
    G_2: float
    G_p: float | None
    sigma_2: float | None
    sigma_p: float | None
    intervals: dict[str, tuple[float, float] | None]
    warnings: list[str]
    notes: list[str]
    norms: Array = field(repr=False, compare=False)
    deviations: Array | None = field(repr=False, compare=False)
    steps: Array | range = field(repr=False, compare=False)
    _evidence: Evidence = field(repr=False, compare=False)
    _plan: Plan = field(repr=False, compare=False)
    guaranteed: bool = False
    meaning: str = MEANING
    horizon: int = 0
    one_sided: bool | None = None
    as_read: LineAsRead | None = None

    def _page(self) -> Page:
        return screen.fit(self)

    def details(self) -> str:
        """The text of ``fit --verbose``, with the percentiles, the tail, the scales and the stages.

        >>> "tail index" in bc.fit([1, 2, 3]).details()
        True
        """
        return screen.fit(self, verbose=True).text()

    def plot(
        self,
        *,
        ax: Axes | Sequence[Axes] | None = None,
        size: Size | None = None,
        title: str | bool | None = True,
        caption: str | bool | None = True,
    ) -> Axes:
        """Draw the survival plot, the Hill plot, the norms over the steps, and the gain.

        Args:
            ax: Two, three or four axes, for that many of these panels. One axes is divided between
                the gain and the norms. Left out, a new figure is made outside pyplot.
            size, title, caption: As for ``regime_map``. A picture under 4.5 inches one way has only
                the gain and the norms, and one under that each way only the gain.

        Returns:
            The first panel.

        >>> bc.fit([1, 2, 3]).plot().get_title()
        'Survival'
        """
        from boundcalc.features.fit import figure

        return figure.draw(self, ax, Look.of(size, title, caption))

    def _table(self) -> dict[str, Array]:
        from boundcalc.features.fit import figure

        return figure.table(self)

    @any_spelling
    def compare(
        self,
        *,
        setting: str = "convex",
        constants: str = "explicit",
        p: NumberLike | None = None,
        delta: NumberLike | None = None,
        eps: NumberLike | None = None,
        N: NumberLike | None = None,
        sigma_2: NumberLike | None = None,
        sigma_p: NumberLike | None = None,
        G_2: NumberLike | None = None,
        G_p: NumberLike | None = None,
        D: NumberLike | None = None,
        R_0: NumberLike | None = None,
        mu: NumberLike | None = None,
        L: NumberLike | None = None,
        Delta_0: NumberLike | None = None,
        eta: NumberLike | None = None,
        lam: NumberLike | None = None,
        anchor_error: NumberLike | None = None,
        S_2: NumberLike | None = None,
        D_p: NumberLike | None = None,
    ) -> ComparisonFromLog:
        """The suggestion, and then ``bc.compare`` on this log's estimates.

        The log gives ``p``, ``G_2``, ``G_p``, ``sigma_2`` and ``sigma_p``, unless you do; the
        scales leave out its warm-up. ``delta`` is 0.01, and there is no projection, unless you say
        otherwise. The result is an estimate, never a guarantee. Its ``suggestion`` takes ``lam``,
        ``eta`` and ``N`` as ``fit`` does.

        Args:
            setting, constants, delta, eps, N, D, R_0, mu, L, Delta_0, eta, lam: As for ``compare``.
            anchor_error, S_2, D_p: As for ``compare``.
            p, sigma_2, sigma_p, G_2, G_p: Values to use in place of the log's estimates.

        >>> bc.fit([1, 2, 3]).compare(delta=0.01).guaranteed
        False
        """
        values = {k: v for k, v in locals().items() if k not in ("self", "setting", "constants")}
        from boundcalc.features.fit.log_comparison import compare_on_log

        return compare_on_log(self, self._plan.updated(lam, eta, N), setting, constants, values)


@dataclass(frozen=True, kw_only=True)
class ComparisonFromLog(Comparison):
    """A comparison on a log's estimates. Its ``verdict`` opens with the ``suggestion``.

    The other fields are about the worst noise with the log's moments. Where no bound applies,
    ``methods`` is empty, ``best`` is ``None``, and the verdict says why.
    """

    suggestion: Suggestion
    _fit: Fit = field(repr=False, compare=False)
    _no_bounds: str = field(default="", repr=False, compare=False)

    def _search(self) -> tuple[Best | None, Best | None, Attained | None]:
        return (None, None, None) if self._no_bounds else super()._search()

    def _work_out(self) -> None:
        found = vars(self)
        if "best" not in found:
            found["best"], found["best_unprojected"], found["attained"] = self._search()
        found.update(verdict=f"{self.suggestion.text} {screen.worst_case(self)}", proved=False)

    def _page(self) -> Page:
        return screen.from_a_log(self)

    def details(self) -> str:
        """The text of ``compare --from FILE --verbose``.

        >>> "too short for a tail" in bc.fit([1, 2, 3]).compare().details()
        True
        """
        return screen.from_a_log(self, verbose=True).text()
