"""``bc.fit``."""

from __future__ import annotations

from collections.abc import Sequence

from boundcalc.api.comparing import Comparison
from boundcalc.api.keywords import any_spelling
from boundcalc.api.shown import Shown
from boundcalc.base.quantities import read
from boundcalc.base.typedefs import Array, Axes, NumberLike
from boundcalc.fitting import estimates
from boundcalc.readers import gradients
from boundcalc.render import fits
from boundcalc.render.page import Page


class Fit(Shown, estimates.Fit):
    __doc__ = estimates.Fit.__doc__

    def _page(self) -> Page:
        return fits.fit(self)

    def plot(self, *, ax: Axes | Sequence[Axes] | None = None) -> Axes:
        """Draw the survival and Hill plots, and return the first axes.

        ``ax`` is one axes to divide, or one for each panel. Without it, the figure is a new one
        outside pyplot.

        >>> bc.fit([1, 2, 3]).plot().get_title()
        'Survival'
        """
        from boundcalc.plots import fit_figure

        return fit_figure.draw(self, ax)

    def _table(self) -> dict[str, Array]:
        from boundcalc.plots import fit_figure

        return fit_figure.table(self)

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
    ) -> Comparison:
        """``bc.compare`` on this log's estimates, with the same arguments and result.

        ``delta`` is required. The log gives ``p``, ``G_2``, ``G_p``, ``sigma_2`` and ``sigma_p``,
        unless you do. The result is an estimate, never a guarantee.

        >>> bc.fit([1, 2, 3]).compare(delta=0.01).guaranteed
        False
        """
        values = {k: v for k, v in locals().items() if k not in ("self", "setting", "constants")}
        return Comparison._of(estimates.compared(self, setting, constants, values))


def fit(
    data: gradients.Data,
    /,
    *,
    column: str | int | None = None,
    p: NumberLike | None = None,
    skip: NumberLike = 0,
    vectors: bool = False,
    decimal: str | None = None,
) -> Fit:
    """Estimate the tail index and the moment scales of a log of gradients, as a ``Fit``.

    ``data`` is a path ("-" for standard input), an array of norms, or an array with a row per
    gradient taken at one point. ``vectors`` reads a table's rows in that way. ``column`` is a name,
    or a number from 1. ``p`` is the order of ``G_p``, by default one that the tail supports.
    ``skip`` drops the first values, as a count or as "10%". ``decimal`` is the file's decimal
    mark, if in doubt.

    >>> bc.fit([1, 7]).G_2
    5.0
    """
    order = None if p is None else float(read("p", p))
    return Fit._of(estimates.estimate(gradients.read(data, column, vectors, decimal), order, skip))
