"""What ``bc.offpolicy`` returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from boundcalc.base.typedefs import Array, Axes
from boundcalc.display.figures.looks import Look, Size
from boundcalc.display.page import Page
from boundcalc.display.result import PrintableResult
from boundcalc.features.offpolicy import screen
from boundcalc.simulator.estimate import Estimate

Interval = tuple[float | None, float | None]


@dataclass(frozen=True)
class Checkpoint:
    """After N steps: each method's 0.95-quantile of the excess risk, and WG's over U's.

    Intervals are at 95%. The target's fields are ``None`` without a log of the target policy.
    """

    N: int
    source: dict[str, Estimate]
    source_ratio: float | None
    source_ratio_interval: Interval
    target: dict[str, Estimate] | None = None
    target_ratio: float | None = None
    target_ratio_interval: Interval | None = None

    def gaps(self, role: str) -> dict[str, Estimate]:
        """The quantiles by method, on the "source" or on the "target"."""
        return getattr(self, role)

    def ratio(self, role: str) -> Estimate:
        """WG's quantile over U's, on the "source" or on the "target"."""
        return Estimate(getattr(self, f"{role}_ratio"), *getattr(self, f"{role}_ratio_interval"))


@dataclass(frozen=True)
class OffPolicy(PrintableResult):
    """Monte Carlo estimates on fixed logs, not guarantees.

    ``lam`` is ``None`` where selection chose no clipping. ``crossover`` is the first checkpoint
    from which the ratio's lower end stays above 1. ``sweep`` has each threshold of the paper's
    grid. ``tail_share`` is the part of the gradient's second moment in its top thousandth.
    """

    generated: bool
    rows: int
    target_rows: int | None
    cells: int
    max_weight: float
    effective_sample_fraction: float
    tail_share: float | None
    eta: float
    lam: float | None
    selected: list[str]
    N: int
    trials: int
    seed: int
    checkpoints: list[Checkpoint]
    crossover: dict[str, int | None]
    sweep: dict[str, Checkpoint]
    notes: list[str]
    survival: dict[str, tuple[Array, Array]] = field(repr=False, compare=False)
    guaranteed: bool = False

    def _page(self) -> Page:
        return screen.page(self)

    def plot(
        self,
        *,
        ax: Axes | Sequence[Axes] | None = None,
        size: Size | None = None,
        title: str | bool | None = True,
        caption: str | bool | None = True,
    ) -> Axes:
        """Draw the tails, the gaps by horizon and the gaps by threshold.

        Args:
            ax: One axes to split, or three. Left out, a new figure is made outside pyplot.
            size, title, caption: As for ``regime_map``. A picture under 4.5 inches each way has
                only the gaps by horizon.

        Returns:
            The first panel.

        >>> bc.offpolicy(eta=0.3, lam=0.5, N=64, trials=8).plot().get_title()
        '(a) Tails'
        """
        from boundcalc.features.offpolicy import figure

        return figure.draw(self, ax, Look.of(size, title, caption))

    def _table(self) -> dict[str, list[float | str | None]]:
        from boundcalc.features.offpolicy import figure

        return figure.table(self)
