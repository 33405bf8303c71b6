"""``bc.fit``."""

from __future__ import annotations

from typing import Any

from boundcalc.api.comparing import Comparison
from boundcalc.api.shown import Shown
from boundcalc.base.typedefs import Axes
from boundcalc.fitting import estimates
from boundcalc.render import fits
from boundcalc.render.page import Page


class Fit(Shown, estimates.Fit):
    __doc__ = estimates.Fit.__doc__

    def _page(self) -> Page:
        return fits.fit(self)

    def plot(self, *, ax: Any = None) -> Axes:
        """Draw on ``ax``, or on a new figure outside pyplot, and return the first axes."""
        from boundcalc.plots import fit_figure

        return fit_figure.draw(self, ax)

    def _table(self) -> dict[str, Any]:
        from boundcalc.plots import fit_figure

        return fit_figure.table(self)

    def compare(self, **values: Any) -> Comparison:
        return Comparison._of(super().compare(**values))


def fit(data: Any, /, **options: Any) -> Fit:
    return Fit._of(estimates.fit(data, **options))
