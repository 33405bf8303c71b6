"""``bc.fit``."""

from __future__ import annotations

from collections.abc import Sequence

from boundcalc.base.errors import InputError
from boundcalc.base.keywords import any_spelling
from boundcalc.base.numerals import real
from boundcalc.base.quantities import read
from boundcalc.base.typedefs import Array, Axes, NumberLike
from boundcalc.display.figures.looks import Look, Size
from boundcalc.display.page import Page
from boundcalc.display.result import Shown
from boundcalc.features.compare.api import Comparison
from boundcalc.features.fit import log_comparison, result, screen
from boundcalc.features.fit.advice import Plan
from boundcalc.readers.logs import gradients


def _planned(
    earlier: Plan, lam: NumberLike | None, eta: NumberLike | None, N: NumberLike | None
) -> Plan:
    return Plan(
        earlier.lam if lam is None else real("lam", lam),
        earlier.eta if eta is None else real("eta", eta),
        earlier.N if N is None else int(read("N", N)),
    )


class ComparisonFromLog(Comparison, log_comparison.LogComparison):
    __doc__ = log_comparison.LogComparison.__doc__

    def _page(self) -> Page:
        return screen.from_a_log(self)

    def details(self) -> str:
        """The text of ``compare --from FILE --verbose``.

        >>> "too short for a tail" in bc.fit([1, 2, 3]).compare().details()
        True
        """
        return screen.from_a_log(self, verbose=True).text()


class Fit(Shown, result.Fit):
    __doc__ = result.Fit.__doc__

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
        """Draw the survival plot, the Hill plot, the norms over the steps, and the worth.

        Args:
            ax: Two, three or four axes, for that many of these panels. One axes is divided between
                the worth and the norms. Left out, a new figure is made outside pyplot.
            size, title, caption: As for ``regime_map``. A picture under 4.5 inches one way has only
                the worth and the norms, and one under that each way only the worth.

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
        plan = _planned(self._plan, lam, eta, N)
        found = log_comparison.compared(self, plan, setting, constants, values)
        return ComparisonFromLog._of(found)


@any_spelling
def fit(
    data: gradients.Data,
    /,
    *,
    column: str | int | None = None,
    p: NumberLike | None = None,
    lam: NumberLike | None = None,
    eta: NumberLike | None = None,
    N: NumberLike | None = None,
    skip: NumberLike | None = None,
    vectors: bool = False,
    decimal: str | None = None,
) -> Fit:
    """Should this run clip, and at what threshold? Also its log's spread, tail and scales.

    ``data`` is a file ("-" for standard input), a run's folder, a frame or series of pandas or
    polars, an array of norms, or an array with a row per gradient taken at one point.

    ======= ==============================================================================
    column  a name, any unique part of one, or a number from 1; by default found by name
    p       the order of ``G_p``; by default one that the tail supports
    lam     or ``max_grad_norm``: your threshold, to be told to keep, raise or lower it
    eta     or ``lr``: your learning rate, to be told the one that goes with the advice
    N       or ``steps``: the length of your run, to be told what clipping does for it
    skip    values to drop from the start, as a count or as "10%". Without it a warm-up is
            looked for, and left out; 0 takes every value as it stands, drift included
    vectors read each row of a table or frame as a gradient
    decimal the file's decimal mark, if in doubt
    ======= ==============================================================================

    Returns a ``Fit``. Raises ``InputError`` on bad input.

    >>> found = bc.fit([1, 7], lam=5)
    >>> found.G_2, found.largest
    (5.0, 7.0)
    >>> [each.share_clipped for each in found.thresholds if each.given]
    [0.5]
    """
    order = None if p is None else float(read("p", p))
    plan = _planned(Plan(), lam, eta, N)
    try:
        log = gradients.read(data, column, vectors, decimal)
        return Fit._of(result.estimate(log, order, skip, plan))
    except MemoryError:
        raise InputError("the log does not fit in memory; give a part of the run") from None
