"""``bc.offpolicy``."""

from __future__ import annotations

from typing import Any

from boundcalc.api.shown import Shown
from boundcalc.base.typedefs import Axes
from boundcalc.clicks import experiment
from boundcalc.render import click_reports
from boundcalc.render.page import Page


class OffPolicy(Shown, experiment.OffPolicy):
    __doc__ = experiment.OffPolicy.__doc__

    def _page(self) -> Page:
        return click_reports.offpolicy(self)

    def plot(self, *, ax: Any = None) -> Axes:
        """Draw on ``ax``, or on a new figure outside pyplot, and return the first axes."""
        from boundcalc.plots import click_figure

        return click_figure.draw(self, ax)

    def _table(self) -> dict[str, Any]:
        from boundcalc.plots import click_figure

        return click_figure.table(self)


def offpolicy(**options: Any) -> OffPolicy:
    return OffPolicy._of(experiment.offpolicy(**options))
