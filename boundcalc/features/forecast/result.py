"""What ``bc.forecast`` returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from boundcalc.base.typedefs import Axes
from boundcalc.display.figures.looks import Look, Size
from boundcalc.display.page import Page
from boundcalc.display.result import PrintableResult
from boundcalc.features.forecast import screen
from boundcalc.simulator.estimate import Estimate


@dataclass(frozen=True)
class Threshold:
    """The formula's forecast for one threshold. ``lam`` is ``None`` without clipping.

    ``error`` is the expected excess loss at N, bias + variance/N. ``break_even`` is the N until
    which the threshold is ahead: 0 for never, ``None`` for always. ``share_clipped`` is that of the
    steps at the unclipped optimum. The last three fields describe the point where the run ends up.
    If that is not ``unique``, every field that rests on it is ``None``, and ``break_even`` is 0.
    """

    lam: float | None
    share_clipped: float
    unique: bool = False
    bias: float | None = None
    variance: float | None = None
    break_even: float | None = 0
    error: float | None = None
    mean_prediction: float | None = None
    coefficients: list[float] | None = None
    test_loss: float | None = None

    def error_at(self, N: Any) -> Any:
        """The expected excess loss after N steps, which may be an array."""
        return None if self.variance is None else self.bias + self.variance / N


@dataclass(frozen=True)
class Simulated:
    """The excess loss of one threshold after N steps of size ``eta``, over the trials.

    ``low`` and ``high`` are the mean's 95% interval, and ``quantile`` is the 0.95-quantile.
    ``ratio`` is the mean over the unclipped mean. If any run ``diverged``, there is no mean.
    """

    lam: float | None
    N: int
    eta: float
    mean: float | None
    low: float | None
    high: float | None
    quantile: Estimate
    ratio: Estimate
    diverged: int
    test_loss: Estimate | None


@dataclass(frozen=True)
class Suggestion:
    """``decision`` is "clip", "either" or "unknown", by the ``basis`` "formula" or "simulation".

    ``given`` says whether to "keep", "raise" or "lower" the first threshold that was given.
    """

    decision: str
    lam: float | None
    given: str | None
    basis: str


@dataclass(frozen=True)
class Forecast(PrintableResult):
    """Whether clipping helps on one table: asymptotic and simulated values, not guarantees.

    ``best`` is the threshold with the formula's least error at N, or ``None`` if none beats no
    clipping. ``given`` lists the thresholds that were asked for. ``mean_target`` is ``None`` for a
    loss that predicts no mean. ``eta`` is ``None`` where the steps were tuned.
    """

    generated: bool
    rows: int
    target: str
    features: list[str]
    loss: str
    raw: bool
    ridge: float
    batch_size: int
    N: int
    given: list[float]
    mean_target: float | None
    unclipped: Threshold
    thresholds: list[Threshold]
    best: float | None
    suggestion: Suggestion
    simulated: list[Simulated]
    eta: float | None
    trials: int
    seed: int
    notes: list[str]
    curve: list[Threshold] = field(repr=False, compare=False)  # on a finer grid, for the picture
    guaranteed: bool = False

    def _threshold(self, lam: float | None) -> Threshold:
        return next(each for each in (self.unclipped, *self.thresholds) if each.lam == lam)

    def _runs(self, lam: float | None) -> list[Simulated]:
        return [each for each in self.simulated if each.lam == lam]

    def _page(self, verbose: bool = False) -> Page:
        return screen.page(self, verbose)

    def plot(
        self,
        *,
        ax: Axes | Sequence[Axes] | None = None,
        size: Size | None = None,
        title: str | bool | None = True,
        caption: str | bool | None = True,
    ) -> Axes:
        """Draw the excess loss against N, and the gain against the threshold.

        Args:
            ax: One axes to split, or two. Left out, a new figure is made outside pyplot.
            size, title, caption: As for ``regime_map``. A picture under 4.5 inches each way has
                only the first panel.

        Returns:
            The first panel.

        >>> bc.forecast(trials=0).plot().get_xlabel()
        'steps $N$'
        """
        from boundcalc.features.forecast import figure

        return figure.draw(self, ax, Look.of(size, title, caption))

    def _table(self) -> dict[str, list[float | None]]:
        from boundcalc.features.forecast import figure

        return figure.table(self)
